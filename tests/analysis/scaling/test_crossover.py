import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from xdma.errors import OptionError, XdmaError
from xdma.stats.flags import Flag


@pytest.fixture(scope="module")
def data():
    """Short memory over white noise, on a grid with one empty cell."""
    white = np.random.default_rng(1).standard_normal((3030, 2, 3))
    values = np.lib.stride_tricks.sliding_window_view(white, 31, axis=0).mean(axis=-1)
    values[:, 0, 0] = np.nan
    coords = {"time": xr.date_range("2000", periods=3000), "y": [1, 2], "x": [3, 4, 5]}
    return xr.DataArray(values, coords, name="level")


@pytest.fixture(scope="module")
def result(data):
    return data.dma.fluctuation(deseasonalize=False)


def test_maps_with_labels(result):
    found = result.dma.crossover()
    assert found.sizes == {"y": 2, "x": 3}
    assert found.attrs["xdma_analysis"] == "crossover"
    assert all("long_name" in variable.attrs for variable in found.data_vars.values())
    assert found.flag[0, 0] == Flag.NO_DATA
    assert (
        found.drop_vars(["flag", "sample_count", "sample_spacing", "treatment"])
        .isel(y=0, x=0)
        .to_dataarray()
        .isnull()
        .all()
    )
    row = found.isel(y=1)
    assert ((row.p_value < 1e-6) & (row.alpha_short > 1.2) & (row.alpha_long < 1)).all()
    assert ((row.crossover_days > 50) & (row.crossover_days < 200)).all()


def test_it_is_lazy(data, result):
    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = data.chunk(time=500, x=1).dma.fluctuation(deseasonalize=False).dma.crossover()
    xr.testing.assert_allclose(lazy.compute(), result.dma.crossover())


def test_it_works_on_a_selection_a_mask_and_a_file(result, tmp_path):
    found = result.dma.crossover()
    xr.testing.assert_equal(xdma.crossover(result.sel(y=2, x=4)), found.sel(y=2, x=4))
    masked = result.where(result.x > 3).dma.crossover()
    xr.testing.assert_equal(masked.alpha_long, found.alpha_long.where(found.x > 3))
    result.to_netcdf(tmp_path / "result.nc")
    xr.load_dataset(tmp_path / "result.nc").dma.crossover().to_netcdf(tmp_path / "found.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "found.nc"), found)


def test_the_range_is_the_results_own_unless_given(result):
    narrowed = result.isel(y=1, x=0).dma.fit(fit_range=(7, "1y"))
    found = narrowed.dma.crossover()
    assert (found.fit_low, found.fit_high) == (7, narrowed.fit_high)
    assert narrowed.dma.crossover(fit_range=(11, None)).fit_high == 749


def test_what_it_cannot_use_is_named(result):
    with pytest.raises(OptionError, match=r"needs 5 scales.*\[21, 25, 29\].*Widen"):
        result.dma.crossover(fit_range=(21, 30))
    with pytest.raises(XdmaError, match="sigma"):
        result.dma.crossover().dma.crossover()


def test_prague_passes_from_weather_to_long_memory(real_data):
    table = pd.read_csv(real_data / "csv" / "prague_klementinum_daily.csv", decimal=",")
    days = xr.date_range("1775-01-01", periods=len(table))
    tmax = xr.DataArray(table["TMA"].values, {"time": days})
    result, bare = xdma.fluctuation(tmax, fit_range=None), xdma.fluctuation(tmax)
    assert result.flag == Flag.NOT_POWER_LAW
    for climate in (bare, result.dma.fit(fit_range=("6mo", None))):
        assert 0.60 <= climate.alpha <= 0.68
        assert climate.flag == 0
    found = bare.dma.crossover()
    assert found.p_value < 1e-6
    assert 30 < found.crossover_days < 183
    assert found.alpha_short > 0.9
    assert 0.60 <= found.alpha_long <= 0.68


def test_kaplan_shows_the_crossover_of_enso(real_data):
    sst = xr.load_dataset(real_data / "grids" / "kaplan_pacific_1856-2014.nc").sst
    found = sst.dma.fluctuation(deseasonalize=False).dma.crossover()
    nino = found.sel(lat=slice(-5, 5), lon=slice(-170, -120))
    assert (nino.p_value < 0.001).all()
    assert ((nino.crossover_days > 4 * 365) & (nino.crossover_days < 9 * 365)).all()
    assert ((nino.alpha_short > 1.3) & (nino.alpha_long < 0.8)).all()
