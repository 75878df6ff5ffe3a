"""Whatever goes wrong, inputs and earlier outputs stay whole and no partial result appears."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import xarray as xr

from xdma.cli import job

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

LINE = "hurst sst.nc --deseasonalize --engine numpy -o h.nc --overwrite"
# Stops for good in the middle of writing, and says so.
STALLING = """
import sys, time
from xdma.cli import job, main
def write_half(result, path, long=False):
    path.write_bytes(b"half")
    print("writing", flush=True)
    time.sleep(60)
job.write_result = write_half
sys.exit(main())
"""
# A limit on the size of files makes writes fail as a full disk does.
FULL_DISK = """
import resource, sys
from xdma.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
sys.exit(main())
"""


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def launch(script, *more):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script, *LINE.split(), *more],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.parametrize("name", ["sst.nc", "./sst.nc", "soft.nc", "hard.nc"])
def test_an_input_is_never_replaced_under_any_name(command, sst, name):
    Path("soft.nc").symlink_to("sst.nc")
    Path("hard.nc").hardlink_to("sst.nc")
    before = snapshot()
    status, _, err = command("hurst sst.nc --overwrite -o", name)
    assert (status, snapshot()) == (2, before)
    assert "an input" in err


def test_an_existing_output_is_replaced_only_when_asked(command, sst):
    Path("h.nc").write_text("earlier")
    status, _, err = command("hurst sst.nc -o h.nc")
    assert (status, Path("h.nc").read_text()) == (1, "earlier")
    assert "--overwrite" in err
    assert command(LINE).status == 0
    assert "alpha" in xr.load_dataset("h.nc")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_while_writing_leaves_the_earlier_output(command, sst, name):
    Path("h.nc").write_text("earlier")
    before = snapshot()
    with launch(STALLING) as process:
        assert process.stdout.readline() == "writing\n"
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert snapshot().items() >= before.items()
    assert name == "SIGKILL" or snapshot() == before
    assert command(LINE).status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["h.nc", "sst.nc"]


@pytest.mark.parametrize("output", ["h.nc", "h.csv"])
def test_a_full_disk_leaves_the_earlier_output(command, sst, output):
    Path(output).write_text("earlier")
    before = snapshot()
    with launch(FULL_DISK, "-o", output) as process:
        err = process.communicate()[1]
    assert (process.returncode, snapshot()) == (1, before)
    assert "disk full" in err
    assert "Traceback" not in err


def test_a_failed_picture_takes_the_result_with_it(command, sst, monkeypatch):
    def fail(result, path, **options):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(job, "save_picture", fail)
    before = snapshot()
    assert (command(LINE, "--plot", "h.png").status, snapshot()) == (1, before)


def test_an_unwritable_folder_is_reported_before_the_input_is_read(command, monkeypatch):
    def refuse(**options):  # Permission bits would not stop root, as whom CI may run.
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    Path("sst.nc").write_text("not even netCDF")
    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    status, _, err = command(LINE)
    assert status == 1
    assert "Cannot write in the folder" in err


def test_a_truncated_input_leaves_the_earlier_output(command, sst):
    Path("h.nc").write_text("earlier")
    Path("sst.nc").write_bytes(Path("sst.nc").read_bytes()[:20_000])
    before = snapshot()
    status, _, err = command(LINE)
    assert (status, snapshot()) == (1, before)
    assert "truncated" in err


@pytest.mark.parametrize("output", ["h.nc", "h.csv"])
def test_a_private_output_stays_private(command, sst, output):
    Path(output).touch(mode=0o600)
    assert command(LINE, "-o", output).status == 0
    assert Path(output).stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "line",
    [
        "hurst loop.nc",
        "hurst .",
        "hurst loop.nc/in.nc",
        "hurst sst.nc -o loop.nc --overwrite",
        "hurst sst.nc -o loop.nc/h.nc",
        "hurst sst.nc --resume --scratch loop.nc",
        "hurst loop.nc --each --out-dir out",
        "hurst loop.nc --group-by source_id --out-dir out",
        "hurst sst.nc --each --out-dir loop.nc",
        "cross sst.nc --other loop.nc -o h.nc",
        "inspect loop.nc",
        "plot loop.nc -o h.png",
    ],
)
def test_a_loop_of_links_is_named(command, sst, line):
    Path("loop.nc").symlink_to("loop.nc")
    status, _, err = command(line)
    assert status != 0
    assert "error" in err
    assert "loop.nc" in err
    assert Path("loop.nc").is_symlink()


# Opens the input, says so, and then waits in C, where Python's own handlers never get to run.
HANGING = """
import ctypes, sys, netCDF4
from xdma.cli import main
def hang(*arguments, **options):
    library, mutex = ctypes.CDLL(None), ctypes.create_string_buffer(128)
    library.pthread_mutex_lock(mutex)
    print("hanging", flush=True)
    library.pthread_mutex_lock(mutex)
netCDF4.Dataset = hang
sys.exit(main("hurst sst.nc --each --out-dir out".split()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a mutex that starts as zeros")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_hang_in_the_netcdf_library_can_be_ended_and_names_the_file(command, sst, name):
    with launch(HANGING) as process:
        try:
            assert process.stdout.readline() == "[1/1] sst.nc: started\n"
            assert process.stdout.readline() == "hanging\n"
            time.sleep(0.2)
            process.send_signal(getattr(signal, name))
            err = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert "interrupted while reading sst.nc" in err
    assert not list(Path("out").iterdir())
