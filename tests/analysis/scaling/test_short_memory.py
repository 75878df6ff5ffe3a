"""`alpha_ar1` and the AR(1) null, against noise made by a plain recursion."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xdma
from xdma.analysis.scaling.fluctuation import FLUCTUATION
from xdma.errors import OptionError
from xdma.labeled.results.summary import summarize
from xdma.stats.ar1 import ar1_coefficient


def ar1(coefficient, length, series=1, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(series, length + 300))
    values = lfilter([1], [1, -coefficient], shocks)[:, 300:]
    time = xr.date_range("1900", periods=length, freq="MS")
    return xr.DataArray(values, dims=["series", "time"], coords={"time": time}).squeeze()


def advice(result):
    return " ".join(summarize(result, FLUCTUATION).advice)


@pytest.mark.parametrize("coefficient", [-0.5, 0.0, 0.7, 0.95])
@pytest.mark.parametrize(
    "options",
    [{}, {"deseasonalize": True}, {"estimator": "corrected"}, {"estimator": "gls"}],
    ids=str,
)
def test_alpha_ar1_is_the_mean_alpha_of_ar1_noise(coefficient, options):
    result = xdma.fluctuation(ar1(coefficient, 684, 400), **{"deseasonalize": False} | options)
    assert float(result.alpha_ar1.mean()) == pytest.approx(float(result.alpha.mean()), abs=0.02)


@pytest.mark.parametrize("coefficient", [-0.6, 0.6])
def test_the_coefficient_has_no_bias_of_first_order(coefficient):
    values = ar1(coefficient, 100, 20_000).values
    values = values - values.mean(axis=1, keepdims=True)
    correlation = np.vecdot(values[:, 1:], values[:, :-1]) / np.vecdot(values, values)
    assert ar1_coefficient(correlation, 100, 0).mean() == pytest.approx(coefficient, abs=0.003)


def test_a_trend_changes_neither_alpha_nor_alpha_ar1():
    noise = ar1(0.5, 684)
    plain, trending = (
        xdma.fluctuation(noise + rise * np.linspace(0, 1, 684) ** 2) for rise in (0, 9)
    )
    xr.testing.assert_allclose(plain.alpha_ar1, trending.alpha_ar1)


def test_a_new_fit_follows_with_alpha_ar1_and_the_confidence():
    data, options = ar1(0.7, 2000), {"fit_range": (100, None), "confidence": 0.68}
    first = xdma.fluctuation(data)
    again = first.dma.fit(**options)
    xr.testing.assert_equal(again, xdma.fluctuation(data, **options))
    assert again.alpha_ar1 < first.alpha_ar1 - 0.1
    assert "68% interval" in again.alpha_low.long_name
    assert float(again.alpha_high - again.alpha_low) == pytest.approx(
        2 * float(again.alpha_stderr), 0.05
    )
    assert again.dma.fit().attrs["confidence"] == 0.68


@pytest.mark.parametrize("confidence", [95, 0, "0.9", np.nan, True])
def test_a_confidence_must_be_a_probability(confidence):
    with pytest.raises(OptionError, match="not a probability"):
        xdma.fluctuation(ar1(0, 100), confidence=confidence)


def test_the_summary_says_when_alpha_is_no_more_than_short_memory_gives():
    assert "long_memory" in advice(xdma.fluctuation(ar1(0.7, 684, 50)))
    assert "AR(1)" not in advice(xdma.fluctuation(ar1(0.0, 684, 50)))
    assert "AR(1)" not in advice(xdma.fluctuation(xdma.synthetic.fgn(20_000, 0.7, seed=1)))


def test_the_ar1_band_holds_ar1_noise_and_not_long_memory():
    result = xdma.fluctuation(ar1(0.7, 500, 60), null="ar1", surrogates=79, seed=1)
    slopes = result.dma.local_slope()
    inside = (result.null_slope_low <= slopes) & (slopes <= result.null_slope_high)
    assert (result.null_p_value <= 0.05).mean() <= 0.1
    assert 0.9 < inside.mean() < 0.99
    assert (result.null_low < result.alpha_ar1).all()
    assert (result.alpha_ar1 < result.null_high).all()
    persistent = xdma.fluctuation(xdma.synthetic.fgn(8000, 0.8, seed=1), null="ar1", seed=1)
    assert persistent.alpha > persistent.null_high
    assert "null_slope_low" not in persistent.dma.fit()


def test_a_series_has_the_same_ar1_band_alone_and_among_others():
    data = ar1(0.5, 300, 3)
    data[1, 40:60], data[2] = np.nan, 1.0
    together = xdma.fluctuation(data, null="ar1", surrogates=39, seed=2)
    alone = xdma.fluctuation(data[1], null="ar1", surrogates=39, seed=2)
    np.testing.assert_allclose(together.null_slope_high[:, 1], alone.null_slope_high)
    assert together.null_slope_low[:, 2].isnull().all()


def test_the_range_that_the_advice_proposes_fits_a_power_law():
    result = xdma.fluctuation(ar1(0.7, 3000).drop_vars("time"))
    assert result.flag == xdma.Flag.NOT_POWER_LAW
    low, high = advice(result).partition("fit_range=(")[2].partition(")")[0].split(", ")
    again = result.dma.fit(fit_range=(int(low), int(high)))
    assert again.flag == 0
    assert int(high) == result.fit_high


def test_a_short_record_is_corrected_and_needs_no_advice():
    bare = xdma.fluctuation(ar1(0, 64))
    xr.testing.assert_equal(bare, xdma.fluctuation(ar1(0, 64), estimator="corrected"))
    assert (bare.alpha_ols - bare.alpha).median() > 0.04
    assert "corrected" not in advice(bare)


@pytest.mark.parametrize(
    "part",
    [
        lambda result: result.sel(scale=slice(5, 15)),
        lambda result: result[["alpha", "alpha_ar1", "flag"]],
    ],
)
def test_a_part_of_a_result_has_a_summary(part):
    result = xdma.fluctuation(xdma.synthetic.fgn(1000, 0.7, seed=1), fit_range=(21, 171))
    assert f"{float(result.alpha):.3f}" in summarize(part(result), FLUCTUATION).text


def test_a_map_too_large_for_memory_gets_the_same_advice():
    values = ar1(0.8, 3000, series=12).values.reshape(3, 4, -1)
    result = xr.DataArray(values, dims=["y", "x", "time"]).dma.fluctuation()
    text = summarize(result, FLUCTUATION).text
    assert "try fit_range" in text
    assert summarize(result.chunk(x=3), FLUCTUATION).text == text


@pytest.mark.parametrize(("bent", "is_sought"), [(1, False), (8, True)])
def test_a_range_is_sought_only_if_enough_series_need_one(bent, is_sought):
    series = xr.concat([ar1(0.0, 8000, 30), ar1(0.9, 8000, 8)[:bent]], "series")
    result = xdma.fluctuation(series)
    assert (result.flag[30:] == xdma.Flag.NOT_POWER_LAW).all()
    words = summarize(result, FLUCTUATION).flag_words[xdma.Flag.NOT_POWER_LAW]
    assert ("where one fits" in words) == ("where one fits" in advice(result)) == is_sought
