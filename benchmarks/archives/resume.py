"""Kill a run with `--resume`, and run it again."""

from __future__ import annotations

import subprocess
import sys
import time
from pathlib import Path

import xarray as xr

from benchmarks.archives.commands import XDMA, hurst, timed
from benchmarks.archives.generate import archive
from benchmarks.measured import write_table

# The command, which also prints how many bytes it has read from the record's files.
COUNTING = """
import sys
from xdma.cli import main
from xdma.io.gridded.stored_array import StoredArray
sizes, read = [], StoredArray.read
def counted(*arguments, **options):
    sizes.append((values := read(*arguments, **options)).nbytes)
    return values
StoredArray.read = counted
status = main()
print(sum(sizes))
sys.exit(status)
"""
# The archive, when the run is killed, and whether an input is changed afterwards.
CASES = [("1 GB", 0.4, False), ("1 GB", 0.7, True), ("10 GB", 0.7, False)]


def measure(root: Path, results: Path) -> None:
    rows, whole_seconds = [], {}
    for label, share, is_changed in CASES:
        folder, whole = archive(root, label), results / f"{label}.nc"
        if label not in whole_seconds:
            whole_seconds[label] = timed([*XDMA, *hurst(folder, whole)]).seconds
        arguments = hurst(folder, results / "resumed.nc", "--resume", "--scratch", str(results))
        with subprocess.Popen([*XDMA, *arguments]) as process:
            time.sleep(share * whole_seconds[label])
            if process.poll() is not None:
                raise SystemExit("The run ended before it could be killed; try again.")
            process.kill()
        staged = sum(path.stat().st_size for path in results.glob(".xdma-resume-*/0/0-*"))
        if is_changed:
            min(folder.glob("*.nc")).touch()
        started = time.perf_counter()
        printed = subprocess.check_output([sys.executable, "-c", COUNTING, *arguments], text=True)
        seconds = time.perf_counter() - started
        found, expected = (xr.load_dataset(path) for path in (results / "resumed.nc", whole))
        for result in (found, expected):
            for name in ("history", "xdma_command"):  # They hold the time and the flags of the run.
                result.attrs.pop(name, None)
        xr.testing.assert_identical(found, expected)
        sizes = [f"{size / 1e6:,.0f}" for size in (staged, int(printed.split()[-1]))]
        case = f"{label}, killed at {share:.0%}" + (", an input changed" if is_changed else "")
        rows.append([case, *sizes, f"{seconds:.1f}", f"{seconds / whole_seconds[label]:.2f}"])
    header = ["run", "staged before (MB)", "read on resuming (MB)", "time (s)", "× a whole run"]
    write_table("resume", [header, *rows])
