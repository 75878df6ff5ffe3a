import inspect
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdma
from tests import reference
from tests.plain import PLAIN
from xdma import XdmaError, XdmaWarning
from xdma.stats.flags import Flag

ENGINES = ["numba", "numpy"]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def monthly(values):
    return xr.DataArray(
        values, coords={"time": pd.date_range("1950", periods=len(values), freq="MS")}
    )


def test_alpha_and_intercept_are_the_least_squares_line_through_the_definition():
    values, scales = noise(500), [7, 11, 21, 51, 125]
    result = xdma.fluctuation(values, scales=scales, **PLAIN)
    expected = np.asarray(reference.sigma(values, scales), dtype=float)
    slope, intercept = np.polyfit(np.log(scales), np.log(expected), 1)
    np.testing.assert_allclose(result.sigma, expected, rtol=1e-10)
    np.testing.assert_allclose([result.alpha, result.intercept], [slope, intercept], rtol=1e-9)
    assert (result.fit_low, result.fit_high, result.sample_count) == (7, 125, 500)


@pytest.mark.parametrize(
    ("method", "boxes"),
    [("backward", "start"), ("forward", "start"), ("dfa", "start"), ("dfa", "both")],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_every_method_runs_lazily_on_a_grid(method, boxes, engine):
    values, scales = noise(203, 3), [6, 13, 40]
    lazy = xr.DataArray(values, dims=("time", "x")).chunk(time=50, x=2)
    result = lazy.dma.fluctuation(method=method, boxes=boxes, scales=scales, engine=engine)
    expected = [reference.sigma(series, scales, method=method, boxes=boxes) for series in values.T]
    np.testing.assert_allclose(result.sigma.T, np.asarray(expected, dtype=float), rtol=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_alpha_does_not_depend_on_the_unit(factor, engine):
    plain, scaled = (xdma.fluctuation(noise(1000) * f, engine=engine) for f in (1, factor))
    assert float(scaled.alpha) == pytest.approx(float(plain.alpha), abs=1e-11)


@pytest.mark.parametrize("engine", ENGINES)
def test_float32_kelvin_is_analysed_as_if_converted_first(engine):
    kelvin = (noise(1_000_000) + 288).astype(np.float32)
    single, double = (
        xdma.fluctuation(values, scales=[21, 1001, 100_001], engine=engine)
        for values in (kelvin, kelvin.astype(np.float64))
    )
    np.testing.assert_allclose(single.sigma, double.sigma, rtol=1e-12)
    assert float(single.alpha) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("engine", ENGINES)
def test_clean_empty_constant_and_gappy_cells_do_not_disturb_each_other(engine):
    clean = noise(1000)
    one_gap = np.where(np.arange(1000) == 400, np.nan, clean)
    values = np.array([[clean, np.full(1000, np.nan)], [np.full(1000, 0.1), one_gap]])
    result = xr.DataArray(values, dims=("y", "x", "time")).dma.fluctuation(engine=engine)
    exact = np.asarray(reference.sigma(clean, result.scale.values), dtype=float)
    np.testing.assert_allclose(result.sigma[:, 0, 0], exact, rtol=1e-10)
    assert result.sigma[:, 0, 1].isnull().all()
    assert (result.sigma[:, 1, 0] == 0).all()
    assert result.alpha.isnull().values.tolist() == [[False, True], [True, False]]
    assert float(result.alpha[1, 1]) == pytest.approx(float(result.alpha[0, 0]), abs=0.01)
    assert result.flag.values.tolist() == [[0, Flag.NO_DATA], [Flag.CONSTANT, 0]]
    assert result.sample_count.values.tolist() == [[1000, 0], [1000, 999]]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_walk_and_a_price_give_the_sigma_of_their_noise(engine):
    returns = 0.01 * noise(800)
    expected = xdma.fluctuation(returns, engine=engine).sigma
    for kind, values in {"walk": returns.cumsum(), "price": np.exp(returns.cumsum())}.items():
        result = xdma.fluctuation(values, kind=kind, standardize=None, engine=engine)
        np.testing.assert_allclose(result.sigma, expected, rtol=1e-10)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("price", [0.0, -37.63])
def test_a_price_that_is_not_positive_is_named(price, engine):
    prices = np.exp(noise(200))
    prices[50] = price
    with pytest.raises(XdmaError, match=f"(?s)(?=.*positive)(?=.*{price:g})"):
        xdma.fluctuation(prices, kind="price", engine=engine)


def test_gap_rules():
    values = noise(400)
    gappy = np.insert(values, [100] * 60, np.nan)
    scales = [7, 21, 51]
    stitched = xdma.fluctuation(gappy, scales=scales)
    np.testing.assert_allclose(stitched.sigma, xdma.fluctuation(values, scales=scales).sigma)
    propagated = xdma.fluctuation(gappy, gaps="propagate")
    assert stitched.flag == propagated.flag == Flag.GAPPY
    assert propagated.alpha.isnull()
    with pytest.raises(XdmaError, match=r"60 missing.*gaps='stitch'"):
        xdma.fluctuation(gappy, gaps="raise")


def test_one_scale_gives_sigma_and_says_why_there_is_no_alpha():
    with pytest.warns(XdmaWarning, match="at least two scales"):
        result = xdma.fluctuation(noise(100), scales=[5])
    assert result.sigma.item() == pytest.approx(float(reference.sigma(noise(100), [5])[0]))
    assert result.alpha.isnull()


@pytest.mark.parametrize("length", [0, 4, 12])
def test_a_short_record_names_a_least_length_that_works(length):
    with pytest.raises(XdmaError, match="at least") as caught:
        xdma.fluctuation(noise(length))
    least = int(str(caught.value).split("at least ")[1].split()[0].rstrip(".,;"))
    assert xdma.fluctuation(noise(least)).alpha.notnull()
    with pytest.raises(XdmaError):
        xdma.fluctuation(noise(least - 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scales": [7, 10]}, "10 is even.*9 or 11"),
        ({"scales": [3, 7]}, "3 is too small.*use 5 or more"),
        ({"scales": [7, 101]}, "101 is longer.*at most 100"),
        ({"scales": [7, 9.5]}, "9.5 is not a whole number"),
        ({"scales": [7, np.nan]}, "nan is not a whole number"),
        ({"scales": []}, "not a list of window lengths"),
        ({"scales": "7,9"}, "not a list of window lengths"),
        ({"scales": range(5, 10**12, 2)}, "limit of 1,000"),
        ({"dim": "depth"}, "depth.*time"),
        ({"order": 9}, "order=9.*0 to 8"),
        ({"order": 0, "method": "dfa"}, "order=0.*1 to 5"),
        ({"order": 2.0}, "whole number"),
        ({"kind": "return"}, "'return'.*'noise'"),
        ({"gaps": "fill"}, "'fill'.*'stitch'"),
        ({"engine": "cuda"}, "'cuda'.*'numpy'"),
        ({"estimator": "whittle"}, "'whittle'.*'gls'"),
        ({"deseasonalize": "yes"}, "'yes'.*True"),
        ({"deseasonalize": True}, "no dates"),
        ({"fit_range": 21}, "not a pair"),
        ({"fit_range": (21, 7)}, "backwards"),
        ({"fit_range": (500, 900)}, "500 to 900.*Widen"),
        ({"fit_range": ("1y", "5y")}, "dates"),
    ],
)
def test_a_bad_option_is_named_with_the_way_out(options, message):
    with pytest.raises(XdmaError, match=message):
        xdma.fluctuation(noise(100), **options)


def test_given_scales_are_sorted_and_made_unique():
    assert xdma.fluctuation(noise(100), scales=(21, 7.0, 21)).scale.values.tolist() == [7, 21]


def test_an_odd_order_warns_at_the_callers_line_and_equals_the_even_one():
    with pytest.warns(XdmaWarning, match="order 3 equals that of order 2") as caught:
        odd = xr.DataArray(noise(300), dims="time").dma.fluctuation(order=3)
    assert caught[0].filename == __file__
    xr.testing.assert_allclose(odd, xdma.fluctuation(noise(300), order=2))


@pytest.mark.parametrize(
    "fit_range", [(21, 60), ("21mo", "5y"), (timedelta(days=630), np.timedelta64(1830, "D"))]
)
def test_a_fit_range_is_inclusive_in_samples_and_in_durations(fit_range):
    result = monthly(noise(600)).dma.fluctuation(scales=[19, 21, 41, 59, 61], fit_range=fit_range)
    assert (result.fit_low, result.fit_high) == (21, 59)


def test_a_cycle_is_removed_unless_the_user_keeps_it():
    cyclic = monthly(noise(600) + 5 * np.sin(np.arange(600) * np.pi / 6))
    for keep in (False, None):
        assert cyclic.dma.fluctuation(deseasonalize=keep).flag & Flag.SEASONAL_CYCLE
    anomalies = reference.anomalies(cyclic, cyclic.time.dt.month)
    for data in (cyclic, cyclic.chunk()):
        for remove in (True, "auto"):
            removed = data.dma.fluctuation(deseasonalize=remove, standardize=None)
            expected = reference.sigma(anomalies, removed.scale)
            np.testing.assert_allclose(removed.sigma, expected, rtol=1e-10)


@given(
    seed=st.integers(0, 2**32 - 1),
    length=st.integers(60, 400),
    offset=st.floats(-1e3, 1e3),
    factor=st.floats(0.01, 100),
)
def test_sigma_ignores_an_offset_and_follows_a_factor(seed, length, offset, factor):
    values = noise(length, seed=seed)
    moved = xdma.fluctuation(offset - factor * values)
    np.testing.assert_allclose(moved.sigma, factor * xdma.fluctuation(values).sigma, rtol=1e-8)


def test_help_on_the_accessor_shows_the_signature_and_the_docstring():
    method = xr.DataArray([1.0]).dma.fluctuation
    assert list(inspect.signature(method).parameters)[:2] == ["dim", "order"]
    assert "fit_range" in method.__doc__


def test_published_points_of_the_ersst_grid(real_data):
    with xr.open_dataset(real_data / "grids" / "ersst_v3b_1960-2016.nc") as dataset:
        sst = dataset.sst.load()
    # The published points are those of departures from plain monthly means.
    by_month = sst.astype(float).groupby("time.month")
    scales = [21, 31, 45, 67, 99, 145, 171]
    published = (by_month - by_month.mean()).dma.fluctuation(scales=scales, **PLAIN)
    result = sst.dma.fluctuation(scales=scales)
    for (lat, lon), alpha in {(0, 220): 1.10380, (50, 330): 0.86618, (-40, 100): 0.81636}.items():
        assert float(published.alpha.sel(lat=lat, lon=lon)) == pytest.approx(alpha, abs=5e-6)
    assert result.alpha.count() == 10_931
    assert (result.flag == Flag.NO_DATA).sum() == 5_032
    assert (result.flag == Flag.CONSTANT).sum() == 57
