"""A result's metadata, and the methods that work on it without the data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.checks import assert_follows_cf
from xdma.labeled.results.build import FORMAT_VERSION


@pytest.fixture
def grid():
    grid = xr.DataArray(
        np.random.default_rng(8).standard_normal((360, 2, 3)),
        dims=("time", "lat", "lon"),
        coords={
            "time": pd.date_range("1980", periods=360, freq="MS"),
            "lat": ("lat", [10.0, 20.0], {"units": "degrees_north", "bounds": "lat_bnds"}),
            "lon": ("lon", [0.0, 5.0, 10.0], {"units": "degrees_east"}),
            "height": ((), 2.0, {"units": "m"}),
        },
        name="tas",
        attrs={"units": "degC", "standard_name": "air_temperature", "valid_max": 50.0},
    )
    grid.encoding = {"dtype": "int16", "scale_factor": 0.01}
    return grid


def test_a_result_keeps_the_other_coordinates_and_nothing_else(grid):
    original = grid.copy(deep=True)
    result = grid.dma.fluctuation(deseasonalize=True)
    assert set(result.coords) == {"scale", "scale_days", "lat", "lon", "height"}
    assert result.sigma.dims == ("scale", "lat", "lon")
    assert (result.sigma.units, result.alpha.units, result.scale.dtype) == ("degC", "1", np.int32)
    assert "bounds" not in result.lat.attrs
    for name, variable in result.data_vars.items():
        assert not hasattr(xr.Dataset, name)
        assert not variable.encoding
        assert "valid_max" not in variable.attrs
    np.testing.assert_allclose(result.scale_days, result.scale * 365.25 / 12)
    xr.testing.assert_identical(grid, original)
    assert not grid.lat.encoding


def test_stacked_cells_keep_their_index(grid):
    stacked = grid.stack(cell=["lat", "lon"]).dma.fluctuation()
    np.testing.assert_allclose(stacked.unstack().alpha, grid.dma.fluctuation().alpha)


def test_a_dimension_that_the_analysis_makes_is_refused(grid):
    with pytest.raises(xdma.XdmaError, match=r"'scale'.*Rename"):
        grid.rename(lon="scale").dma.fluctuation()


@pytest.mark.parametrize(
    ("old", "name"), [("lon", "alpha"), ("height", "flag"), ("height", "scale")]
)
def test_a_label_that_the_result_needs_is_renamed(grid, old, name):
    with pytest.warns(xdma.XdmaWarning, match=f"'{name}_in'"):
        result = grid.rename({old: name}).dma.fluctuation()
    xr.testing.assert_equal(result.rename({f"{name}_in": old}), grid.dma.fluctuation())


def test_a_written_result_follows_the_cf_conventions(grid, tmp_path):
    assert_follows_cf(grid.dma.fluctuation(deseasonalize=True), tmp_path)


@pytest.mark.parametrize("estimator", ["ols", "gls"])
@pytest.mark.parametrize("deseasonalize", [False, True])
def test_a_refit_from_a_file_equals_a_fresh_analysis(grid, tmp_path, estimator, deseasonalize):
    grid.dma.fluctuation(deseasonalize=deseasonalize).to_netcdf(tmp_path / "result.nc")
    options = {"fit_range": ("1y", "5y"), "estimator": estimator}
    fresh = grid.dma.fluctuation(deseasonalize=deseasonalize, **options)
    with xr.open_dataset(tmp_path / "result.nc") as stored:
        xr.testing.assert_allclose(stored.dma.fit(**options), fresh)
        one_cell = {"lat": 20, "lon": 5}
        xr.testing.assert_allclose(stored.sel(one_cell).dma.fit(**options), fresh.sel(one_cell))


def test_a_refit_keeps_what_it_is_not_told_to_change(grid):
    narrow = grid.dma.fluctuation(fit_range=(7, 31), estimator="corrected")
    xr.testing.assert_allclose(narrow.dma.fit(), narrow)
    assert narrow.dma.fit(estimator="ols").attrs["fit_range"] == "7:31"
    default = narrow.dma.fit(fit_range=(None, None), estimator="ols")
    xr.testing.assert_allclose(default, grid.dma.fluctuation(estimator="ols"))
    xr.testing.assert_allclose(default.dma.fit(estimator="auto"), grid.dma.fluctuation())


def test_a_refit_takes_masked_cells_and_scales_in_any_order(grid):
    result = grid.dma.fluctuation()
    refit = result.where(result.lon > 0).isel(scale=slice(None, None, -1)).dma.fit()
    xr.testing.assert_allclose(refit.alpha, result.alpha.where(result.lon > 0))


def test_what_is_not_a_whole_result_is_refused(grid):
    result = grid.dma.fluctuation()
    for wrong, message in [
        (grid.to_dataset(), "not a result"),
        (result[["alpha"]], "lacks"),
        (result.sel(scale=21), "several scales"),
        (result.assign_attrs(xdma_format=FORMAT_VERSION + 1), "Upgrade"),
    ]:
        with pytest.raises(xdma.XdmaError, match=message):
            wrong.dma.fit()


def test_local_slope_is_the_derivative_of_a_known_curve(grid):
    result = grid.dma.fluctuation()
    log_scale = np.log(result.scale.astype(float))
    curved = result.assign(sigma=np.exp(0.1 * log_scale**2) * xr.ones_like(result.sigma))
    slope = curved.dma.local_slope().isel(lat=0, lon=0)
    np.testing.assert_allclose(slope[1:-1], 0.2 * log_scale[1:-1])
    assert result.assign(sigma=0 * result.sigma).dma.local_slope().isnull().all()


def test_scales_masked_with_where_are_refused_with_the_way_out(grid):
    result = grid.dma.fluctuation(deseasonalize=True)
    with pytest.raises(xdma.XdmaError, match=r"\.sel\(scale"):
        result.where(result.scale < 60).dma.fit()


def test_labels_as_zarr_gives_them_can_be_written(grid, tmp_path):
    names = np.array(["a", "bc", "d"], np.dtypes.StringDType())
    attrs = {"checked": True, "note": None, "origin": {"by": "hand"}}
    grid.assign_coords(name=("lon", names, attrs)).dma.fluctuation().to_netcdf(tmp_path / "r.nc")
    assert xr.load_dataset(tmp_path / "r.nc")["name"].values.tolist() == ["a", "bc", "d"]
