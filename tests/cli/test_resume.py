"""A run that is cut short goes on from what it had staged, and only from what is still true."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma.cli.job import Job
from xdma.errors import XdmaError
from xdma.execution import plan
from xdma.execution.budget import Budget
from xdma.execution.staging import Stage
from xdma.io.gridded.stored_array import StoredArray
from xdma.io.output import claimed

LINE = "hurst in --engine numpy --deseasonalize --workers 1 --scratch scratch -o h.nc --resume"
GRID = xr.DataArray(
    np.random.default_rng(4).standard_normal((96, 4, 5)).astype("f4"),
    {"time": pd.date_range("2000", periods=96, freq="MS"), "y": range(4), "x": range(5)},
    name="v",
)


@pytest.fixture(autouse=True)
def values_read(command, monkeypatch):
    """Eight yearly files, a budget of four series, and the sizes that are read from the files."""
    Path("in").mkdir(), Path("scratch").mkdir()
    for year, part in GRID.groupby("time.year"):
        part.to_netcdf(f"in/{year}.nc")
    monkeypatch.setattr(Budget, "of", lambda memory: Budget(10**8, 4 * 96 * 16, 1))
    monkeypatch.setattr(Budget, "values_to_read", lambda self, itemsize: 12 * 20)
    sizes, read = [], StoredArray.read

    def counted(*arguments, **options):
        sizes.append((values := read(*arguments, **options)).size)
        return values

    monkeypatch.setattr(StoredArray, "read", counted)
    return sizes


def cut_short(command, step, after, line=LINE):
    """Run the command, and make it fail once `step` has been done so often."""
    calls, original = [], getattr(Stage, step)

    def failing(*arguments):
        calls.append(step)
        if len(calls) > after:
            raise XdmaError("cut short")
        return original(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Stage, step, failing)
        assert "error: cut short" in command(line).err


def assert_result_of(data):
    expected = data.dma.fluctuation(engine="numpy", deseasonalize=True)
    np.testing.assert_allclose(xr.load_dataset("h.nc").sigma, expected.sigma, rtol=1e-9)
    assert not list(Path("scratch").iterdir())


@pytest.mark.parametrize(
    ("step", "after"), [("read_slab", 3), ("merge", 3), ("use_up", 1), ("read_tile", 2)]
)
def test_no_slab_is_read_twice(command, values_read, monkeypatch, step, after):
    if step in ("merge", "use_up"):
        monkeypatch.setattr(plan, "FEW_READS", 0)
        monkeypatch.setattr(Budget, "values_to_merge", lambda self, itemsize: 0)
    cut_short(command, step, after)
    status, _, err = command(LINE)
    assert (status, sum(values_read)) == (0, GRID.size)
    assert "Going on from an earlier run" in err
    assert_result_of(GRID)


DAMAGE = {
    "emptied": lambda content, other: b"",
    "zeroed": lambda content, other: bytes(len(content)),
    "one bit": lambda content, other: bytes([content[0] ^ 1]) + content[1:],
    "another's": lambda content, other: other,
}


def damage_a_file(pattern, damage):
    first, *_, last = sorted(Path("scratch").glob(pattern))
    first.write_bytes(DAMAGE[damage](first.read_bytes(), last.read_bytes()))


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_slab_is_read_again(command, values_read, damage):
    cut_short(command, "read_tile", 0)
    damage_a_file("*/0/0-*", damage)
    assert (command(LINE).status, sum(values_read)) == (0, GRID.size * 9 / 8)
    assert_result_of(GRID)


def test_damage_in_a_later_pass_starts_anew(command, monkeypatch):
    monkeypatch.setattr(plan, "FEW_READS", 0)
    monkeypatch.setattr(Budget, "values_to_merge", lambda self, itemsize: 0)
    cut_short(command, "read_tile", 0)
    damage_a_file("*/0/[1-9]-*[0-9]", "zeroed")
    assert "starting anew" in command(LINE).err
    assert_result_of(GRID)


def test_a_changed_input_starts_anew(command):
    cut_short(command, "read_tile", 0)
    changed = GRID.copy()
    changed[:12] *= 5
    changed[:12].to_netcdf("in/2000.nc")
    assert "starting anew" in command(LINE).err
    assert_result_of(changed)


def test_changed_options_start_anew(command):
    cut_short(command, "read_tile", 0, f"{LINE} --sel y=0:1")
    assert "starting anew" in command(f"{LINE} --sel y=2:3").err
    assert_result_of(GRID[:, 2:])


def test_only_a_run_with_resume_keeps_its_scratch(command):
    cut_short(command, "read_tile", 0, LINE.removesuffix(" --resume"))
    assert not list(Path("scratch").iterdir())


def test_a_second_run_to_the_same_output_is_refused(command):
    with claimed([Path("h.nc")]):
        status, _, err = command(LINE)
        assert (status, Path("h.nc").exists()) == (1, False)
        assert "Another run is about to write h.nc" in err
        assert command(LINE.replace("h.nc", "other.nc")).status == 0
    assert command(LINE).status == 0


def test_the_order_of_the_options_does_not_matter(command, monkeypatch):
    cut_short(command, "read_tile", 0)
    make = Job.__init__

    def reordered(self, description, options, reading, *more, **named):
        options, reading = (dict(reversed(given.items())) for given in (options, reading))
        make(self, description, options, reading, *more, **named)

    monkeypatch.setattr(Job, "__init__", reordered)
    assert "Going on" in command(LINE).err
