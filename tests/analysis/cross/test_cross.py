import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import xdma
from tests import reference
from tests.checks import assert_follows_cf, refuse_to_compute
from xdma.errors import OptionError, XdmaError, XdmaWarning
from xdma.stats.flags import Flag
from xdma.synthetic import correlated_fgn, fgn

SCALES = [7, 15, 41]


def cells(values):
    return xr.DataArray(values, dims=["cell", "time"])


def monthly(values, start="1950", **attrs):
    time = xr.date_range(start, periods=len(values), freq="MS")
    return xr.DataArray(values, coords={"time": time}, attrs=attrs)


def by_definition(x, y, scales=SCALES, **detrending):
    """The covariance and rho of two complete series of noise."""
    found = []
    for scale in scales:
        one, other = (
            reference.residuals(reference.profile(v), scale, **detrending) for v in (x, y)
        )
        covariance = np.mean(one * other)
        found.append([covariance, covariance / np.sqrt(np.mean(one**2) * np.mean(other**2))])
    return np.array(found, dtype=float).T


@pytest.fixture
def pair():
    return correlated_fgn(400, 0.7, 0.5, seed=1)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    length=st.integers(45, 300),
    detrending=st.sampled_from(
        [
            {"order": 0},
            {"order": 2},
            {"order": 0, "method": "backward"},
            {"order": 1, "method": "forward"},
            {"order": 2, "method": "dfa"},
            {"order": 1, "method": "dfa", "boxes": "both"},
        ]
    ),
    engine=st.sampled_from(["numba", "numpy"]),
    missing=st.sampled_from([0, 2]),
    unit=st.sampled_from([1e-100, 1.0, 1e12]),
)
def test_against_the_definition(seed, length, detrending, engine, missing, unit):
    x, y = correlated_fgn(length, 0.8, 0.4, seed=seed)
    x = unit * x
    for series, places in zip((x, y), fgn(length, 0.5, size=2, seed=seed).argsort(), strict=True):
        series[places[:missing]] = np.nan
    both = ~np.isnan(x + y)
    result = xdma.cross(x, y, scales=SCALES, engine=engine, **detrending)
    covariance, rho = by_definition(x[both], y[both], **detrending)
    assert_allclose(result.covariance / unit, covariance / unit, rtol=1e-8, atol=1e-10)
    assert_allclose(result.rho, rho, atol=1e-9)
    assert result.sample_count == both.sum()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_series_against_itself_and_its_negative(sign):
    x = fgn(3000, 0.8, seed=1)
    result, alone = xdma.cross(x, sign * x), xdma.fluctuation(x)
    assert_allclose(result.rho, sign, atol=1e-14)
    assert_allclose(result.covariance, sign * alone.sigma**2, rtol=1e-9)
    assert_allclose(result.alpha, alone.alpha_ols, rtol=1e-9)
    assert (result.p_value < 1e-6).all()


@pytest.mark.parametrize("correlation", [-0.7, 0.0, 0.3, 0.9])
def test_a_known_correlation_is_recovered(correlation):
    x, y = correlated_fgn(2**18, 0.9, correlation, seed=2)
    assert_allclose(xdma.cross(x, y, scales=[5, 11, 21]).rho, correlation, atol=0.02)


@pytest.mark.parametrize("options", [{}, {"order": 0}, {"method": "dfa", "order": 1}])
def test_false_alarms_between_independent_series_with_long_memory(options):
    x, y = map(cells, fgn(500, 0.9, size=(2, 1500), seed=3))
    result = xdma.cross(x, y, scales=[5, 15, 45, 125], **options)
    alarms = result.p_value < 0.05
    assert ((alarms.mean("cell") > 0.03) & (alarms.mean("cell") < 0.08)).all()
    assert_array_equal(alarms, (result.rho < result.null_low) | (result.rho > result.null_high))


def test_the_test_allows_for_memory_that_is_no_power_law():
    white = np.random.default_rng(4).standard_normal((2, 1500, 700))
    x, y = map(cells, lfilter([1], [1, -1.8, 0.85], white)[..., 200:])
    alarms = (xdma.cross(x, y, scales=[5, 15, 45, 125]).p_value < 0.05).mean("cell")
    assert ((alarms > 0.03) & (alarms < 0.08)).all()


def test_the_test_allows_for_shared_volatility():
    volatility = np.exp(0.5 * fgn(500, 0.9, size=1500, seed=4))
    x, y = map(cells, fgn(500, 0.5, size=(2, 1500), seed=5) * volatility)
    alarms = (xdma.cross(x, y, scales=[5, 15, 45, 125]).p_value < 0.05).mean("cell")
    assert ((alarms > 0.03) & (alarms < 0.08)).all()


def test_a_lag_is_a_shift_of_the_other_series():
    x, y = map(monthly, correlated_fgn(400, 0.5, 0.9, seed=5))
    x = x.shift(time=3)
    x[50] = y[90] = np.nan
    options = {"scales": SCALES, "deseasonalize": True}
    result = xdma.cross(x, y, lags=range(-4, 5), **options)
    assert result.rho.sel(scale=7).idxmax("lag") == 3
    for lag in (-4, 0, 3):
        shifted = xdma.cross(x, y.shift(time=lag), **options)
        xr.testing.assert_allclose(result.sel(lag=lag, drop=True), shifted)


def test_the_partial_coefficient_follows_from_the_three_plain_ones():
    z, *noise = fgn(4000, 0.7, size=3, seed=6)
    x, y = noise + 2 * z
    xy, xz, yz = (by_definition(*two)[1] for two in [(x, y), (x, z), (y, z)])
    result = xdma.cross(x, y, given=z, scales=SCALES)
    assert_allclose(result.rho, (xy - xz * yz) / np.sqrt((1 - xz**2) * (1 - yz**2)), atol=1e-10)
    assert (xy > 0.7).all()
    assert (abs(result.rho) < 0.1).all()


def test_nothing_is_left_of_a_series_given_itself(pair):
    result = xdma.cross(*pair, given=3 * pair[0], scales=SCALES)
    assert result.rho.isnull().all()
    assert result.flag == Flag.CONSTANT


def test_a_portfolio_gives_its_matrix_with_each_pair_on_its_own_days():
    returns = fgn(600, 0.5, size=3, seed=7) + fgn(600, 0.5, seed=8)
    days = pd.bdate_range("2020", periods=600)
    prices = pd.DataFrame(np.exp(returns.cumsum(-1).T / 100), days, ["a", "b", "c"])
    prices.iloc[:200, 1] = prices.iloc[300, 2] = np.nan
    result = xdma.cross(prices, kind="price", scales=SCALES)
    assert result.rho.dims == ("scale", "series", "series_other")
    assert_allclose(result.rho, result.rho.values.swapaxes(1, 2), atol=1e-14)
    assert_allclose(np.diagonal(result.rho, axis1=1, axis2=2), 1)
    both = np.log(prices[["b", "c"]].dropna()).diff().fillna(0).to_numpy().T
    assert_allclose(result.rho.sel(series="b", series_other="c"), by_definition(*both)[1])
    assert_array_equal(result.sample_count[1], [400, 400, 399])


def test_series_are_paired_by_label(pair):
    x, y = map(monthly, pair)
    shuffled = y[50:].isel(time=np.random.default_rng(0).permutation(350)).rename(time="date")
    result = xdma.cross(x[:380], shuffled, scales=SCALES, deseasonalize=False)
    assert_allclose(result.rho, by_definition(pair[0][50:380], pair[1][50:380])[1])


def test_a_plain_array_is_paired_by_position_before_the_times_are_sorted(pair):
    result = xdma.cross(monthly(pair[0])[::-1], pair[1][::-1], scales=SCALES, deseasonalize=False)
    assert_allclose(result.rho, by_definition(*pair)[1])


def test_other_dimensions_are_paired_by_label_or_broadcast():
    x, y = fgn(200, 0.6, size=(2, 3), seed=9)
    first = cells(x).assign_coords(cell=["a", "b", "c"])
    second = cells(y).assign_coords(cell=["c", "z", "a"])
    with pytest.warns(XdmaWarning, match="share 2 of 3 labels along 'cell'"):
        paired = xdma.cross(first, second, scales=SCALES)
    assert paired.cell.values.tolist() == ["a", "c"]
    assert_allclose(paired.rho.sel(cell="a"), by_definition(x[0], y[2])[1])
    one_with_all = xdma.cross(first.sel(cell="b"), second, scales=SCALES)
    assert one_with_all.cell.values.tolist() == ["c", "z", "a"]
    assert_allclose(one_with_all.rho.sel(cell="z"), by_definition(x[1], y[1])[1])


def dated_aside(series, dim="t", **coords):
    return xr.DataArray(series.values, {"time": (dim, series.time.values), **coords}, [dim])


def undecoded(series):
    units = f"months since {series.time.dt.year[0].item()}-01-01"
    return series.assign_coords(time=("time", np.arange(len(series)), {"units": units}))


@pytest.mark.parametrize(
    "disguise",
    [
        lambda a, b: {"da": a, "other": b, "given": np.ones(600)},
        lambda a, b: {"da": a.values, "other": a, "given": b * 0},
        lambda a, b: {"da": dated_aside(a), "other": dated_aside(b)},
        lambda a, b: {"da": a, "other": dated_aside(b)},
        lambda a, b: {"da": dated_aside(a), "other": b},
        lambda a, b: {"da": dated_aside(a, t=range(600)), "other": dated_aside(b, t=range(600))},
        lambda a, b: {"da": undecoded(a), "other": undecoded(b)},
    ],
)
def test_dates_pair_the_series_however_they_are_held(disguise):
    series = monthly(fgn(624, 0.5, seed=1))
    result = xdma.cross(**disguise(series[:600], series[24:]), scales=SCALES)
    assert_allclose(result.rho, 1)
    assert (result.sample_count, result.flag) == (576, 0)


def test_hours_with_and_without_a_zone_are_refused(pair):
    zoned = pd.Series(pair[0], pd.date_range("2020", periods=400, freq="h", tz="Asia/Tokyo"))
    assert_allclose(xdma.cross(zoned, zoned.tz_convert("UTC"), scales=SCALES).rho, 1)
    with pytest.raises(XdmaError, match="time zone"):
        xdma.cross(zoned, zoned.tz_localize(None))


def test_steps_that_match_only_by_chance_are_refused(pair):
    steps = np.arange(400)
    with pytest.raises(XdmaError, match="too few to pair"):
        xdma.cross(pd.Series(pair[0], steps * 0.1), pd.Series(pair[1], steps / 10))


def test_beside_a_market_lags_count_trading_days():
    daily = pd.Series(fgn(700, 0.5, seed=1), pd.date_range("2020", periods=700))
    market = daily.shift(7)[daily.index.day_of_week < 5]
    result = xdma.cross(market, daily, lags=[5], scales=SCALES, deseasonalize=False)
    assert_allclose(result.rho, 1)


def test_stations_without_an_index_must_be_in_the_same_order():
    stations = cells(fgn(200, 0.5, size=3, seed=1)).assign_coords(name=("cell", list("abc")))
    assert_allclose(xdma.cross(stations, stations).rho, 1)
    with pytest.raises(XdmaError, match=r"differ in 'name'.*set_index"):
        xdma.cross(stations, stations[::-1])


@pytest.mark.parametrize("dim", ["lat", "cell"])
def test_both_sets_of_places_keep_their_coordinates(dim):
    field = xr.DataArray(fgn(200, 0.5, size=2, seed=1), {"lat": (dim, [1, 2])}, [dim, "time"])
    sites = xr.DataArray(
        fgn(200, 0.5, size=3, seed=2), {"lat": ("site", [7, 8, 9])}, ["site", "time"]
    )
    result = xdma.cross(field, sites)
    assert (result.lat.values.tolist(), result.lat_other.values.tolist()) == ([1, 2], [7, 8, 9])


@pytest.mark.parametrize("chunks", [{"cell": 2}, {"time": 70}, {"cell": 1, "time": 150}])
@pytest.mark.parametrize("against_an_index", [False, True])
def test_any_chunking_stays_lazy_and_gives_the_in_memory_result(chunks, against_an_index):
    field = cells(fgn(200, 0.7, size=5, seed=10))
    other = field.mean("cell") if against_an_index else None
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = field.chunk(chunks).dma.cross(other, lags=[0, 1])
    xr.testing.assert_allclose(lazy.compute(), field.dma.cross(other, lags=[0, 1]))


def test_cells_without_a_number_say_why():
    index, *field = fgn(300, 0.6, size=6, seed=11)
    field = np.array(field) + 2 * index
    field[1], field[2], field[3, 20:], field[4, 7] = np.nan, 0.1, np.nan, np.nan
    result = xdma.cross(cells(field), index, scales=[21, 41])
    assert result.flag.values.tolist() == [0, Flag.NO_DATA, Flag.CONSTANT, Flag.TOO_SHORT, 0]
    assert result.rho.notnull().all("scale").values.tolist() == [True, False, False, False, True]
    assert (result.covariance[:, 2] == 0).all()
    strict = xdma.cross(cells(field), index, scales=[21, 41], gaps="propagate").isel(cell=4)
    assert strict.flag == Flag.GAPPY
    assert strict.rho.isnull().all()
    with pytest.raises(XdmaError, match="gaps='raise'"):
        xdma.cross(index, field[4], gaps="raise")


def test_a_covariance_that_changes_sign_has_no_exponent():
    fast, slow = fgn(5000, [0.1, 0.95], seed=12)
    result = xdma.cross(slow + fast, slow - fast)
    assert result.rho[0] < -0.3 < 0.3 < result.rho[-1]
    refit = xdma.cross(slow + fast, slow - fast, fit_range=(5, None))
    assert refit.alpha.isnull()
    assert refit.flag == Flag.MIXED_SIGNS


def test_a_cycle_in_either_series_is_removed_or_else_flagged(pair):
    first, second = monthly(pair[0]), monthly(pair[1])
    cyclic = second + 5 * np.sin(np.arange(400) * np.pi / 6)
    xr.testing.assert_allclose(xdma.cross(first, cyclic), xdma.cross(first, second))
    assert xdma.cross(first, cyclic, deseasonalize=False).flag & Flag.SEASONAL_CYCLE


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (xr.date_range("1950-01-15", periods=400, freq="MS") + pd.Timedelta("14D"), "share 0"),
        (xr.date_range("1950", periods=400, freq="D"), "share 14 labels"),
        (xr.date_range("1950", periods=400, freq="MS", calendar="360_day"), "360_day"),
        (np.arange(400), "share 0"),
    ],
)
def test_times_that_do_not_match_are_refused(pair, times, message):
    with pytest.raises(XdmaError, match=f"{message}.*resample"):
        xdma.cross(monthly(pair[0]), xr.DataArray(pair[1], coords={"time": times}))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({}, OptionError, "Without other"),
        ({"other": "time"}, OptionError, "dim="),
        ({"other": np.ones(399)}, XdmaError, "400 steps in da and 399 in other"),
        ({"other": xr.Dataset({"a": ("time", np.ones(400))})}, OptionError, r"\['a'\]"),
        ({"other": np.ones(400), "lags": [0.5]}, OptionError, "whole numbers"),
        ({"other": np.ones(400), "lags": [400]}, OptionError, "-398 to 398"),
        ({"other": np.ones(400), "lags": range(10**12)}, OptionError, "limit"),
        ({"other": np.ones(400), "gaps": "pairwise"}, OptionError, "'stitch'"),
        ({"other": xr.DataArray(np.ones((2, 400)), dims=["scale", "time"])}, XdmaError, "Rename"),
    ],
)
def test_wrong_calls_name_the_way_out(pair, arguments, error, message):
    with pytest.raises(error, match=message):
        xdma.cross(pair[0], **arguments)


def test_a_huge_matrix_is_refused():
    with pytest.raises(XdmaError, match="limit of 5,000"):
        cells(np.broadcast_to(1.0, (10**6, 100))).dma.cross()


def test_the_file_follows_cf(pair, tmp_path):
    x, y = monthly(pair[0], units="degC"), monthly(pair[1], units="m s-1", long_name="wind")
    result = xdma.cross(x, y, lags=[0, 1], deseasonalize=True)
    assert result.covariance.units == "degC (m s-1)"
    assert result.other_long_name == "wind"
    assert_follows_cf(result, tmp_path)


def test_the_oceans_against_nino_34_show_the_enso_pattern(real_data):
    sst = xr.load_dataset(real_data / "grids" / "ersst_v3b_1960-2016.nc").sst
    nino = sst.sel(lat=slice(-5, 5), lon=slice(190, 240)).mean(["lat", "lon"])
    result = sst.dma.cross(nino, scales=[21, 45], deseasonalize=True).sel(scale=45)
    tongue, west, north = (
        result.sel(lat=lat, lon=lon) for lat, lon in [(0, 240), (6, 140), (32, 200)]
    )
    assert tongue.rho > 0.9
    for horseshoe in (west, north):
        assert horseshoe.rho < horseshoe.null_low
