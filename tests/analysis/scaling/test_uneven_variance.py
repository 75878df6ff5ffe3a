import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.plain import PLAIN
from xdma.analysis.scaling.fluctuation import FLUCTUATION
from xdma.labeled.results.summary import summarize

BARS = 78


def fgn(length, hurst, series):
    values = xdma.synthetic.fgn(length, hurst, size=series, seed=1)
    return xr.DataArray(values, dims=["series", "time"])


def is_uneven(result):
    return (result.flag & xdma.Flag.UNEVEN_VARIANCE) != 0


def covered(result, truth):
    return float(((result.alpha_low <= truth) & (truth <= result.alpha_high)).mean())


def test_a_late_burst_is_flagged_and_standardizing_cures_it():
    returns = fgn(500, 0.5, 400) * np.where(np.arange(500) < 450, 0.01, 0.04)
    prices = np.exp(returns.cumsum("time"))
    plain = xdma.fluctuation(prices, **PLAIN | {"kind": "price"})
    assert plain.alpha.mean() < 0.35
    assert is_uneven(plain).mean() > 0.95
    assert "a variance that changes" in summarize(plain, FLUCTUATION).text
    for standardize in ("auto", "local"):
        cured = xdma.fluctuation(prices, kind="price", standardize=standardize)
        assert cured.alpha.mean() == pytest.approx(0.5, abs=0.03)
        assert covered(cured, 0.5) > 0.92
        assert not is_uneven(cured).any()
    assert is_uneven(plain.dma.fit(estimator="gls")).equals(is_uneven(plain))


def test_the_interval_allows_for_what_local_standardizing_takes_from_the_exponent():
    result = xdma.fluctuation(fgn(10_000, 0.7, 150), standardize="local", confidence=0.8)
    assert result.alpha.mean() < 0.685
    assert (result.alpha_high < 0.7).mean() < 0.16
    xr.testing.assert_equal(result.dma.fit(), result)


def test_a_seasonal_variance_is_flagged_and_standardizing_cures_it():
    season = np.cos(2 * np.pi * np.arange(720) / 12)
    flow = (5 * season + fgn(720, 0.9, 300) * np.exp(1.5 * season)).assign_attrs(units="m3/s")
    flow["time"] = xr.date_range("1950", periods=720, freq="MS")
    plain = flow.dma.fluctuation(**PLAIN | {"deseasonalize": True})
    assert plain.alpha.mean() < 0.83
    assert is_uneven(plain).mean() > 0.9
    assert "a variance that changes" in summarize(plain, FLUCTUATION).text
    for standardize, units in {"auto": "m3/s", "seasonal": "1"}.items():
        cured = flow.chunk().dma.fluctuation(standardize=standardize).compute()
        assert cured.alpha.mean() == pytest.approx(0.9, abs=0.02)
        assert covered(cured, 0.9) > 0.92
        assert (cured.sigma.units, cured.attrs["deseasonalize"]) == (units, 1)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_persistent_series_is_warned_of(lazy):
    data = fgn(2000, 0.9, 1)
    with pytest.warns(xdma.XdmaWarning, match="too persistent for standardize='local'"):
        xdma.fluctuation(data.chunk() if lazy else data, standardize="local").compute()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"standardize": True}, "use 'auto', 'seasonal', 'local'"),
        ({"standardize": "seasonal"}, "dates"),
        ({"overnight": False}, "needs bars within trading days"),
        ({"overnight": "no"}, "use True or False"),
    ],
)
def test_options_that_do_not_suit_are_refused(options, cause):
    with pytest.raises(xdma.XdmaError, match=cause):
        xdma.fluctuation(fgn(200, 0.5, 1), **options)


@pytest.fixture(scope="module")
def bars():
    """Five-minute returns of 60 days, with no memory, and three times as wild at either end."""
    days = pd.bdate_range("2024-01-01", periods=60) + pd.Timedelta("9h30min")
    time = (days.values[:, None] + np.arange(BARS) * np.timedelta64(5, "m")).ravel()
    shape = np.tile(1 + 2 * np.linspace(-1, 1, BARS) ** 2, 60)
    return (1e-3 * fgn(len(time), 0.5, 100) * shape).assign_coords(time=time)


@pytest.mark.parametrize("options", [{"deseasonalize": "day"}, {"standardize": "seasonal"}])
def test_the_sizes_of_returns_have_no_memory_once_the_day_is_removed(bars, options):
    assert abs(xdma.fluctuation(abs(bars), deseasonalize=False).alpha.mean() - 0.5) > 0.05
    result = xdma.fluctuation(abs(bars), **options)
    assert result.alpha.mean() == pytest.approx(0.5, abs=0.03)
    assert result.attrs["deseasonalize"] == "day"


def test_overnight_returns_can_be_left_out(bars):
    opening = np.arange(bars.sizes["time"]) % BARS == 0
    prices = np.exp(
        (bars[:2] + opening * np.random.default_rng(0).normal(0, 0.02, len(opening))).cumsum("time")
    )
    options = {"scales": [11, 41, 161], "deseasonalize": False, "standardize": None}
    found = xdma.fluctuation(
        prices, kind="price", overnight=False, null="signflip", surrogates=39, seed=1, **options
    )
    walk = np.pad(bars.values[:2, ~opening].cumsum(axis=1), [(0, 0), (1, 0)])
    expected = xdma.fluctuation(xr.DataArray(walk, dims=bars.dims), kind="walk", **options)
    np.testing.assert_allclose(found.sigma, expected.sigma)
    assert found.attrs["overnight"] == 0
    assert found.null_p_value.notnull().all()


def test_the_red_river_regains_its_memory(real_data):
    table = pd.read_csv(real_data / "series" / "red_river_daily.csv", index_col=0, parse_dates=True)
    flow = table.iloc[:, 0].resample("MS").mean()
    plain = xdma.fluctuation(flow, **PLAIN | {"deseasonalize": True})
    assert is_uneven(plain)
    assert plain.alpha == pytest.approx(0.60, abs=0.02)
    for standardize in ("auto", "seasonal"):
        cured = xdma.fluctuation(flow, standardize=standardize)
        assert cured.alpha_ols == pytest.approx(0.88, abs=0.02)
