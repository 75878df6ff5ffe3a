import tracemalloc

import numpy as np
import pytest
import xarray as xr

from xdma.io import inspection


def census_of(path):
    return inspection.take_census(inspection.outline_record([path], var=None, dim=None, sel=None))


@pytest.mark.parametrize("slab_values", [130, 700, 10**6])
@pytest.mark.parametrize("chunks", [None, (1, 120, 7), (4, 9, 2)])
def test_counts_do_not_depend_on_the_slabs(tmp_path, monkeypatch, slab_values, chunks):
    monkeypatch.setattr(inspection, "SLAB_VALUES", slab_values)
    values = np.random.default_rng(0).normal(size=(5, 120, 7))
    values += 9 * np.sin(np.arange(120) * np.pi / 6)[:, None]
    values[0] = np.nan
    values[1, :, :2] = 0.1
    values[2:, :30] = np.nan
    values[1, 7, 4] = np.inf
    months = xr.date_range("2000", periods=120, freq="MS")
    da = xr.DataArray(values, {"time": months}, ["y", "time", "x"], "v")
    da.to_netcdf(tmp_path / "v.nc", encoding={"v": {"chunksizes": chunks}})
    census = census_of(tmp_path / "v.nc")
    assert (census.cells, census.empty, census.constant, census.gappy) == (35, 7, 2, 22)
    assert census.missing_share == pytest.approx((21 * 30 + 1) / (28 * 120))
    finite = values[np.isfinite(values)]
    assert (census.low, census.high) == (finite.min(), finite.max())
    assert census.cyclic == census.sampled > 0


def test_memory_does_not_grow_with_the_record(tmp_path, monkeypatch):
    monkeypatch.setattr(inspection, "SLAB_VALUES", 20_000)
    values = np.random.default_rng(0).random((200, 100, 200), dtype=np.float32)
    xr.DataArray(values, dims=["time", "y", "x"], name="v").to_netcdf(tmp_path / "v.nc")
    census_of(tmp_path / "v.nc")  # What it imports is not to be counted.
    tracemalloc.start()
    try:
        assert census_of(tmp_path / "v.nc").cells == 20_000
        assert tracemalloc.get_traced_memory()[1] < values.nbytes / 4
    finally:
        tracemalloc.stop()
