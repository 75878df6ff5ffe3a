"""Records within a memory budget: the same values, however they are cut."""

import contextlib
import shutil
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdma
from tests.checks import assert_same_record
from xdma.execution import budget, compute, plan
from xdma.execution.budget import Budget
from xdma.execution.graph import staged
from xdma.execution.plan import Plan
from xdma.execution.regions import Grid
from xdma.execution.scratch_files import CHECKSUM_BYTES
from xdma.execution.staging import Stage
from xdma.execution.workspace import Workspace
from xdma.io.gridded.lazy_array import whole_series
from xdma.io.gridded.read_metadata import read_metadata

GRID = xr.DataArray(
    np.random.default_rng(1).standard_normal((72, 7, 9)).astype(np.float32),
    {"time": pd.date_range("2000", periods=72, freq="MS"), "y": range(7), "x": range(9)},
    name="v",
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    for year, part in GRID.groupby("time.year"):
        encoding = {"v": {"zlib": True, "chunksizes": (2, 4, 5)}}
        part.to_netcdf(folder / f"{year}.nc", encoding=encoding)
    return sorted(folder.iterdir())


@pytest.fixture
def tight(monkeypatch):
    """Makes any memory limit leave room for ten series only."""
    room = 10 * 72 * budget.ANALYSIS_BYTES_PER_VALUE
    monkeypatch.setattr(Budget, "of", lambda memory: Budget(room // 2, room, 1))


def staged_bytes(files):
    return sum(max(file.stat().st_size - CHECKSUM_BYTES, 0) for file in files)


def cuts(size):
    edges = st.sets(st.integers(1, size - 1), max_size=2)
    return edges.map(lambda inner: tuple(np.diff([0, *sorted(inner), size]).tolist()))


@given(
    dims=st.permutations(GRID.dims),
    steps=st.integers(1, 40),
    cells=st.tuples(*map(cuts, GRID.shape[1:])),
    tile_values=st.integers(200, 2000),
    merged_values=st.integers(200, 2000),
    lazy=st.booleans(),
)
def test_any_slabs_become_tiles_in_any_number_of_passes(
    dims, steps, cells, tile_values, merged_values, lazy
):
    values, axis = GRID.transpose(*dims), dims.index("time")
    source = values.chunk(time=steps, y=cells[0], x=cells[1])
    slabs = Grid.of(source.transpose("time", ...).chunks)
    with pytest.MonkeyPatch.context() as patch, contextlib.closing(Workspace()) as workspace:
        patch.setattr(plan, "FEW_READS", 0)
        passes = Plan.of(slabs, 4, tile_values=tile_values, merged_values=merged_values)
        stage = Stage(passes, axis, GRID.dtype, workspace.open(passes, GRID.nbytes)[0])
        array = staged(source.data if lazy else values.values, stage)
        assert array.numblocks[axis] == 1
        assert np.prod(array.chunksize) <= tile_values
        for _ in range(2):
            np.testing.assert_array_equal(array.compute(scheduler="sync"), values)
        assert staged_bytes(stage.scratch.path.iterdir()) == GRID.nbytes


@pytest.mark.parametrize("series", [1, 10, 25, 1000])
@pytest.mark.parametrize("dims", [("time", "y", "x"), ("y", "time", "x"), ("y", "x", "time")])
@pytest.mark.parametrize(
    "chunks", [None, {"time": 72, "y": 2, "x": 2}, {"time": 5, "y": 7, "x": 9}]
)
def test_blocks_hold_whole_series_within_the_budget(tmp_path, series, dims, chunks):
    encoding = {"chunksizes": [chunks[dim] for dim in dims]} if chunks else {}
    GRID.transpose(*dims).to_netcdf(tmp_path / "v.nc", encoding={"v": encoding})
    room = series * 72 * budget.ANALYSIS_BYTES_PER_VALUE
    stored = read_metadata([tmp_path / "v.nc"], Budget.of(None))[0].stored
    with contextlib.closing(Workspace(tmp_path)) as workspace:
        array = whole_series(stored, Budget(room, room, 1), workspace)
        assert array.chunks[dims.index("time")] == (72,)
        assert np.prod(array.chunksize) <= series * 72
        np.testing.assert_array_equal(array.compute(), GRID.transpose(*dims))


@pytest.mark.usefixtures("tight")
def test_staging_is_lazy_done_once_and_cleaned_up(files, tmp_path):
    copies = [Path(shutil.copy(file, tmp_path)) for file in files]
    (scratch := tmp_path / "scratch").mkdir()
    with xdma.open_record(copies, scratch=scratch) as record:
        assert sum(path.stat().st_size for path in scratch.glob("*/*")) == 0
        assert_same_record(record, GRID)
        for copy in copies:
            copy.unlink()
        assert float(record.max()) == GRID.max()
    assert not list(scratch.iterdir())
    with pytest.raises(xdma.XdmaError):
        record.compute()


@pytest.mark.usefixtures("tight")
@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_result_too_large_for_memory_goes_through_scratch(
    files, tmp_path, request, monkeypatch, on_cluster
):
    monkeypatch.setattr(compute, "MIN_BYTES_PER_THREAD", 0)  # Else so small a result always fits.
    with contextlib.ExitStack() as stack:
        if on_cluster:
            stack.enter_context(request.getfixturevalue("cluster").get_client())
        record = stack.enter_context(xdma.open_record(files, scratch=tmp_path))
        lazy, shares = record.dma.fluctuation(deseasonalize=True), []
        with compute.computed(lazy, None, tmp_path, shares.append) as result:
            assert result.sigma.chunks is not None
            xr.testing.assert_allclose(result, GRID.dma.fluctuation(deseasonalize=True))
    assert (shares[0], shares[-1]) == (0, 1)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("tight")
def test_staging_counts_as_half_of_the_progress(files, tmp_path):
    staged = []

    def note(share):
        staged.append((len(list(folder.glob("0-*"))), share))

    with xdma.open_record(files, scratch=tmp_path) as record, dask.config.set(scheduler="sync"):
        # The result's blocks have such names too, in a folder that is made later.
        (folder,) = (path for path in tmp_path.iterdir() if path.is_dir())
        lazy = record.dma.fluctuation(deseasonalize=True)
        with compute.computed(lazy, None, tmp_path, note):
            pass
    slabs = staged[-1][0]
    assert slabs > 1
    assert all(
        count / slabs / 2 - 0.02 <= share <= 0.5 + count / slabs / 2 for count, share in staged
    )


@pytest.mark.usefixtures("tight")
def test_scratch_space_is_checked_first(files, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(xdma.XdmaError, match=r"19.1 kB of scratch.*1 kB free.*with scratch"):
        xdma.open_record(files, scratch=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_series_longer_than_the_budget_is_refused(files):
    with pytest.raises(xdma.XdmaError, match=r"72 steps.*with memory"):
        whole_series(
            read_metadata(files, Budget.of(None))[0].stored,
            Budget(4000, 4000, 1),
            Workspace(),
        )


@pytest.mark.parametrize(("memory", "message"), [("lots", "not a size"), ("9MB", "at least")])
def test_an_unusable_limit_is_refused(files, memory, message):
    with pytest.raises(xdma.XdmaError, match=message):
        xdma.open_record(files, memory=memory)


@pytest.mark.usefixtures("tight")
def test_packed_values_stay_packed_in_scratch(tmp_path):
    holed = GRID.where(GRID < 2)
    for year, part in holed.groupby("time.year"):
        packing = {"dtype": "i2", "scale_factor": year / 2e6, "add_offset": year - 2003.0}
        if year != 2002:
            part.to_netcdf(tmp_path / f"{year}.nc", encoding={"v": packing | {"_FillValue": -9}})
    files = sorted(tmp_path.glob("*.nc"))
    expected = xr.concat(map(xr.load_dataarray, files), "time").reindex(time=GRID.time)
    with pytest.warns(xdma.XdmaWarning, match="absent"):
        record = xdma.open_record(files, scratch=tmp_path)
    with record:
        np.testing.assert_array_equal(record, expected, strict=True)
        assert staged_bytes(tmp_path.glob(".*/*")) == 2 * GRID.size


@pytest.mark.parametrize(("low_memory", "series"), [(False, 9), (True, 36)])
def test_a_low_memory_analysis_gets_larger_tiles(files, tmp_path, low_memory, series):
    room = 9 * 72 * 64
    stored = read_metadata(files, Budget.of(None))[0].stored
    with contextlib.closing(Workspace(tmp_path, low_memory=low_memory)) as workspace:
        array = whole_series(stored, Budget(room, room, 1), workspace)
        assert np.prod(array.chunksize[1:]) == series
        np.testing.assert_array_equal(array.compute(), GRID)
