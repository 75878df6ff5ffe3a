"""xdma leaves the program that calls it as it found it, from any thread."""

import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import xdma
from xdma.cli import main
from xdma.execution.budget import Budget
from xdma.labeled.mapping import blocks

PACKAGE = Path(xdma.__file__).parent


@pytest.fixture
def path(tmp_path):
    values = np.random.default_rng(0).normal(size=(200, 600))
    time = ("time", np.arange(200), {"units": "months since jan 1899"})
    record = xr.DataArray(values, {"time": time}, ("time", "x"), "v")
    record.to_netcdf(tmp_path / "v.nc", encoding={"v": {"zlib": True, "chunksizes": (1, 600)}})
    return tmp_path / "v.nc"


def test_only_the_command_touches_the_warning_filters_or_the_signals():
    """`catch_warnings` is not safe in threads: two of them can leave each other's filters on."""
    marks = ("catch_warnings(", "simplefilter(", "filterwarnings(", "signal.signal(")
    found = {
        file.relative_to(PACKAGE).as_posix()
        for file in PACKAGE.rglob("*.py")
        if any(mark in file.read_text(encoding="utf-8") for mark in marks)
    }
    assert found == {"_command_start.py", "cli/interruption.py", "cli/messages.py"}


def test_records_opened_in_threads_leave_warnings_on_and_no_file_open(path):
    with ThreadPoolExecutor(4) as pool:
        totals = set(pool.map(lambda _: float(xdma.open_record(path).sum()), range(24)))
    assert len(totals) == 1
    with pytest.raises(UserWarning):  # The tests run with warnings as errors.
        warnings.warn("the host's own", stacklevel=1)
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_staging_leaves_the_callers_file_open(path, monkeypatch):
    monkeypatch.setattr(Budget, "of", lambda memory: Budget(10**6, 10**6, 1))
    monkeypatch.setattr(blocks, "FEW_VALUES", 0)
    with xr.open_dataarray(path, decode_times=False, chunks={"time": 20}) as lazy:
        before = [file for file in psutil.Process().open_files() if file.path == str(path)]
        lazy.drop_vars("time").dma.fluctuation(engine="numpy").compute()
        after = [file for file in psutil.Process().open_files() if file.path == str(path)]
        assert [file.fd for file in after] == [file.fd for file in before] != []


@pytest.mark.parametrize("in_a_thread", [False, True])
def test_the_command_puts_back_what_it_changes(path, in_a_thread):
    def state():
        wakeup = signal.set_wakeup_fd(-1)
        signal.set_wakeup_fd(wakeup)
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return wakeup, handlers, list(warnings.filters), warnings.showwarning

    before, statuses = state(), []
    words = ["hurst", str(path), "--engine", "numpy", "--each", "--out-dir", str(path.parent)]
    runner = threading.Thread(target=lambda: statuses.append(main(words)))
    if in_a_thread:
        runner.start(), runner.join()
    else:
        runner.run()
    assert (statuses, state()) == ([0], before)


def test_importing_and_analysing_change_no_setting_and_block_no_module(path):
    program = """
import gc, os, signal, sys
def state():
    blocked = [name for name, module in sys.modules.items() if module is None]
    threads = os.getenv("OMP_NUM_THREADS")
    return blocked, gc.get_threshold(), signal.getsignal(signal.SIGINT), threads
os.environ.pop("OMP_NUM_THREADS", None)
before = state()
import xdma
xdma.open_record(sys.argv[1]).dma.fluctuation(engine="numpy").compute()
assert state() == before, state()
"""
    subprocess.run([sys.executable, "-c", program, path], check=True)
