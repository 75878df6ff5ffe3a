"""Time and memory on archives that are larger than the memory limit.

    python -m benchmarks.archives FOLDER [speed] [reads] [cluster] [peak] [resume] [limits]

It writes two archives of 40 yearly zlib files into FOLDER (1 GB and 10 GB unpacked; they are kept
for the next run), needs another 11 GB of scratch space, and runs on Linux or macOS. The table of
speed has a column for `cdo trend` if cdo is on the path.
"""

from __future__ import annotations

import argparse
import tempfile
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
    arguments = parser.parse_args()
    for measure in [PARTS[name] for name in arguments.parts or PARTS]:
        with tempfile.TemporaryDirectory() as results:
            measure(arguments.folder, Path(results))


if __name__ == "__main__":
    main()
