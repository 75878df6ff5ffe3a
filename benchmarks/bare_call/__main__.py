"""The tables of docs/validation/bare-call.md.

Run as ``python -m benchmarks.bare_call DATA [TABLE ...]``, with the folder of real records.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks.bare_call import cases, cost, held_out, real_records
from benchmarks.bare_call.records import Records
from benchmarks.measured import write_table

TABLES = {
    "cases": lambda data: cases.designed_cases(Records(data, 2000, seed=1)),
    "plain": lambda data: cases.plain_noise(Records(data, 4000, seed=2)),
    "held_out": lambda data: held_out.held_out_cases(Records(data, 2000, seed=3)),
    "expert": real_records.beside_an_expert,
    "refusals": real_records.refusals,
    "cost": lambda data: cost.cost(Records(data, 1000, seed=4)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(TABLES)} (default: all)")
    arguments = parser.parse_args()
    for name in arguments.tables or TABLES:
        write_table(f"bare_{name}", TABLES[name](arguments.data))


if __name__ == "__main__":
    main()
