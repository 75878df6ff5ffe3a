import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

import xdma
from tests.checks import assert_follows_cf, refuse_to_compute
from xdma.errors import OptionError, XdmaError
from xdma.stats.flags import Flag
from xdma.synthetic import fbm_surface


def by_definition(field, scale, order, method):
    """Fit a polynomial, of this degree in each coordinate, in every window without a gap."""
    places = np.indices([scale] * field.ndim).reshape(field.ndim, -1).T / scale
    powers = np.indices([order + 1] * field.ndim).reshape(field.ndim, -1).T
    design = np.prod(places[:, None] ** powers, axis=-1)
    windows = sliding_window_view(field, [scale] * field.ndim).reshape(-1, len(places))
    windows = windows[~np.isnan(windows).any(axis=-1)].T
    residuals = windows - design @ np.linalg.lstsq(design, windows)[0]
    point = {"centered": len(places) // 2, "backward": -1, "forward": 0}[method]
    return np.sqrt(np.mean(residuals[point] ** 2))


def surface_of(values):
    return xr.DataArray(values, dims=["y", "x"])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    shape=st.lists(st.integers(9, 16), min_size=2, max_size=3),
    order=st.sampled_from([0, 2]),
    method=st.sampled_from(["centered", "backward", "forward"]),
    engine=st.sampled_from(["numba", "numpy"]),
    gap=st.booleans(),
)
def test_against_the_definition(seed, shape, order, method, engine, gap):
    field = 288 + np.random.default_rng(seed).standard_normal(shape).cumsum(0)
    if gap:
        field[(1,) * len(shape)] = np.nan
    dims = ["a", "b", "c"][: len(shape)]
    result = xr.DataArray(field, dims=dims).dma.surface(
        dims, scales=[5, 7], order=order, method=method, engine=engine
    )
    expected = [by_definition(field, scale, order, method) for scale in (5, 7)]
    assert_allclose(result.sigma, expected, rtol=1e-8)
    assert result.sample_count == field.size - gap


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_the_exponent_of_a_fractional_brownian_surface(hurst):
    result = surface_of(fbm_surface((1024, 1024), hurst, seed=1)).dma.surface()
    assert result.alpha == pytest.approx(hurst, abs=0.05)
    assert result.flag == 0


def test_it_maps_over_the_other_dimensions_lazily():
    stack = xr.DataArray(fbm_surface((40, 50), 0.5, size=3, seed=2), dims=["time", "y", "x"])
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = stack.transpose("x", "time", "y").chunk(x=20, time=2).dma.surface()
    for step in range(3):
        xr.testing.assert_allclose(lazy.isel(time=step).compute(), stack[step].dma.surface())


def test_fields_without_a_number_say_why():
    stack = fbm_surface((40, 40), 0.5, size=4, seed=3)
    stack[1], stack[2], stack[3, 0, 0] = np.nan, np.arange(40) * 0.1, np.nan
    fields = xr.DataArray(stack, dims=["time", "y", "x"])
    assert fields.dma.surface().flag.values.tolist() == [0, Flag.NO_DATA, Flag.CONSTANT, 0]
    strict = fields.dma.surface(gaps="propagate")
    assert strict.alpha.notnull().values.tolist() == [True, False, False, False]
    assert strict.flag[3] == Flag.GAPPY
    with pytest.raises(XdmaError, match="gaps='skip'"):
        fields[3].dma.surface(gaps="raise")


def test_uneven_coordinates_are_refused_unless_taken_as_steps():
    field = surface_of(fbm_surface((40, 40), 0.5, seed=4))
    stretched = field.assign_coords(y=np.arange(40.0) ** 2)
    with pytest.raises(XdmaError, match="'y' is not evenly spaced"):
        stretched.dma.surface()
    assert stretched.dma.surface(irregular="steps").alpha == field.dma.surface().alpha


@pytest.mark.parametrize("dates", [{"tz": "UTC"}, {"calendar": "noleap"}])
def test_a_hole_in_dates_of_any_kind_is_refused(dates):
    field = surface_of(np.eye(40)).assign_coords(y=xr.date_range("2001", periods=40, **dates))
    assert field.dma.surface().alpha.notnull()
    with pytest.raises(XdmaError, match="'y' is not evenly spaced"):
        field.drop_isel(y=[20]).dma.surface()


def test_a_plain_array_and_a_dataset_with_other_variables():
    heights = fbm_surface((40, 40), 0.5, seed=4)
    tree = xr.Dataset({"z": surface_of(heights), "crs": 0}).dma.surface()
    assert list(tree.children) == ["z"]
    assert tree["z"].alpha == xdma.surface(heights).alpha


@pytest.mark.parametrize("dims", ["y", ("y",), ("y", "y"), ("y", "z")])
def test_wrong_dimensions_are_named(dims):
    with pytest.raises(OptionError, match="two or three"):
        surface_of(np.ones((40, 40))).dma.surface(dims)


def test_a_result_has_local_slopes_but_not_the_error_bars_of_a_series():
    result = surface_of(fbm_surface((64, 64), 0.5, seed=5)).dma.surface(scales=[5, 9])
    assert_allclose(result.dma.local_slope(), result.alpha.item())
    for method in (xdma.fit, xdma.crossover):
        with pytest.raises(XdmaError, match="fit_range"):
            method(result)


def test_the_file_follows_cf(tmp_path):
    assert_follows_cf(surface_of(fbm_surface((40, 40), 0.5, seed=6)).dma.surface(), tmp_path)
