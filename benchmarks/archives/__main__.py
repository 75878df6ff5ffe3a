"""Time and memory on archives that are larger than the memory limit.

    python -m benchmarks.archives FOLDER [speed] [reads] [cluster] [peak] [resume] [limits]
    python -m benchmarks.archives FOLDER --against CHECKOUT

It writes two archives of 40 yearly zlib files into FOLDER (1 GB and 10 GB unpacked; they are kept
for the next run), needs another 11 GB of scratch space, and runs on Linux or macOS. The table of
speed has a column for `cdo trend` if cdo is on the path. With `--against`, it only compares the
command on the 1 GB archive with that of another checkout of xdma, and writes no table.
"""

from __future__ import annotations

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.archives import lazy_arrays, limits, reads, resume, speed

PARTS = {
    "speed": speed.measure,
    "reads": reads.measure,
    "cluster": lazy_arrays.measure_cluster,
    "peak": lazy_arrays.measure_peak,
    "resume": resume.measure,
    "limits": limits.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    measures = [PARTS[name] for name in arguments.parts or PARTS]
    if arguments.against:
        measures = [partial(speed.compare, checkout=arguments.against.absolute())]
    for measure in measures:
        with tempfile.TemporaryDirectory() as results:
            measure(arguments.folder.absolute(), Path(results))


if __name__ == "__main__":
    main()
