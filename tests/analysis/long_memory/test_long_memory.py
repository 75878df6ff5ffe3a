import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xdma
from tests.records import dated, wave, with_gaps
from xdma import Flag, XdmaError, XdmaWarning
from xdma.analysis.long_memory.findings import findings, method_text
from xdma.analysis.long_memory.long_memory import LONG_MEMORY
from xdma.labeled.results.summary import summarize
from xdma.stats.flags import Treatment
from xdma.synthetic import continued_fgn, fgn

MONTHS = xr.date_range("1970", periods=360, freq="MS")


def monthly(values):
    return xr.DataArray(values, {"time": MONTHS}, ["cell", "time"][-np.ndim(values) :], name="x")


def summary(result):
    return summarize(result, LONG_MEMORY).text


@pytest.mark.parametrize("noise", ["fgn", "fgn_ar1"])
def test_a_walk_and_a_price_are_analysed_by_their_steps(noise):
    steps = 0.01 * fgn(400, 0.7, seed=0)
    expected = xdma.long_memory(steps[1:], noise=noise).hurst.item()
    for kind, values in (("walk", steps.cumsum()), ("price", np.exp(steps.cumsum()))):
        found = xdma.long_memory(values, noise=noise, kind=kind, standardize=None)
        assert found.hurst.item() == pytest.approx(expected, abs=1e-8)


def test_measurement_noise_is_on_the_levels_of_a_walk_or_a_price():
    levels = 0.01 * (xdma.synthetic.fbm(3000, 0.6, seed=1) + 2 * fgn(3000, 0.5, seed=2))
    walk = xdma.long_memory(levels, kind="walk", noise="fgn_white")
    price = xdma.long_memory(np.exp(levels), kind="price", noise="fgn_white")
    assert walk.hurst.item() == pytest.approx(price.hurst.item(), abs=1e-8)
    assert walk.hurst_low < 0.6 < walk.hurst_high < 0.75
    assert xdma.long_memory(levels, kind="walk", noise="fgn").hurst_high < 0.4


def test_a_straight_walk_in_single_precision_is_constant():
    result = xdma.long_memory(np.linspace(1000, 1001, 300, dtype=np.float32), kind="walk")
    assert result.flag == Flag.CONSTANT


def test_short_limit_says_what_counts_as_short():
    slow = lfilter([1], [1, -0.98], fgn(900, 0.5, size=100, seed=3))[:, -len(MONTHS) :]
    usual, generous = (
        xdma.long_memory(monthly(slow), deseasonalize=True, short_limit=limit)
        for limit in (None, "6y")
    )
    assert generous.attrs["short_limit"] == 72
    assert (usual.p_value < 0.05).mean() > 0.25
    assert (generous.p_value < 0.05).mean() < 0.07


def test_short_limit_counts_trading_time_on_bars():
    opens = xr.date_range("2024-01-02 09:30", periods=30, freq="B").values
    time = (opens[:, None] + np.arange(78) * np.timedelta64(5, "m")).ravel()
    bars = xr.DataArray(fgn(len(time), 0.5, seed=1), {"time": time})
    for limit, steps in (("2h", 24), ("1d", 78)):
        assert xdma.long_memory(bars, short_limit=limit).attrs["short_limit"] == steps


def test_the_methods_name_the_false_discovery_rate_only_for_many_series():
    result = xdma.long_memory(monthly(fgn(len(MONTHS), 0.5, size=2, seed=1)))
    assert "false-discovery rate" in method_text(result)
    assert "false-discovery" not in method_text(result.isel({result.hurst.dims[0]: 0}))


def test_a_seasonal_variance_is_flagged_and_standardize_cures_it():
    spread = np.exp(1.2 * np.cos(2 * np.pi * np.arange(len(MONTHS)) / 12))
    data = monthly(fgn(len(MONTHS), 0.85, size=60, seed=4) * spread)
    plain = xdma.long_memory(data, standardize=None)
    assert (plain.flag & Flag.UNEVEN_VARIANCE > 0).mean() > 0.8
    for even in (xdma.long_memory(data), xdma.long_memory(data, standardize="seasonal")):
        assert plain.hurst.mean() + 0.03 < even.hurst.mean() < 0.85
        assert (even.flag & Flag.UNEVEN_VARIANCE > 0).mean() < 0.1


def test_the_local_scale_is_not_for_persistent_series():
    with pytest.warns(XdmaWarning, match="too persistent"):
        xdma.long_memory(fgn(2000, 0.95, seed=5), noise="fgn", standardize="local")


def test_a_cycle_is_fitted_or_else_flagged():
    noise = monthly(fgn(len(MONTHS), 0.5, seed=6))
    cyclic = noise + 3 * np.cos(2 * np.pi * np.arange(len(MONTHS)) / 12)
    assert xdma.long_memory(cyclic, noise="fgn", deseasonalize=False).flag & Flag.SEASONAL_CYCLE
    xr.testing.assert_allclose(*(xdma.long_memory(one, noise="fgn") for one in (cyclic, noise)))


@pytest.mark.parametrize("standardize", ["auto", "seasonal"])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_parabola_a_cycle_and_the_unit_change_nothing_in_evened_seasons(missing, standardize):
    rng, time = np.random.default_rng(6), np.linspace(0, 1, len(MONTHS))
    noise = fgn(len(MONTHS), 0.7, size=5, seed=6)
    noise[rng.random(noise.shape) < missing] = np.nan
    added = 300 + 40 * time - 90 * time**2 + np.resize(10 * rng.random(12), len(MONTHS))
    plain, changed = (
        xdma.long_memory(monthly(values).assign_attrs(xdma_missing="none"), standardize=standardize)
        for values in (noise, -1e150 * (noise + added))
    )
    for name in ("hurst", "hurst_low", "hurst_high", "p_value", "fit_p_value"):
        np.testing.assert_allclose(changed[name], plain[name], atol=1e-4)


def test_confidence_scales_the_interval():
    result = xdma.long_memory(fgn(4000, 0.7, seed=7), noise="fgn", confidence=0.6827)
    width = (result.hurst_high - result.hurst_low).item()
    assert width == pytest.approx(2 * result.hurst_stderr.item(), rel=0.02)


def test_cells_that_no_model_describes_are_not_tested_over_the_map():
    values = continued_fgn(len(MONTHS), 1.2, size=3, seed=8)
    values[0] = np.maximum(values[0], np.median(values[0]))
    result = xdma.long_memory(monthly(values), deseasonalize=True)
    assert result.flag[0] & Flag.MANY_TIES
    assert result.q_value.isnull().values.tolist() == [True, False, False]


def test_a_large_p_value_is_worded_cannot_tell():
    values = monthly(fgn(len(MONTHS), 0.5, size=3, seed=9))
    result = xdma.long_memory(values, deseasonalize=True)
    assert "cannot tell (p =" in summary(result.isel(cell=0))
    assert "established in 0, at a false-discovery rate of 0.1; cannot tell in 3" in summary(result)


def test_one_family_makes_no_claim_of_long_memory():
    result = xdma.long_memory(fgn(500, 0.9, seed=10), noise="fgn")
    assert not {"p_value", "significant", "family", "decay_time"} & set(result)
    assert "only if the noise is fGn" in summary(result)


def test_an_open_interval_is_summarised_as_open():
    result = xdma.long_memory(fgn(300, 0.5, seed=11).cumsum().cumsum(), noise="fgn")
    assert "or more" in summary(result)


@pytest.mark.parametrize(
    ("length", "options", "message"),
    [
        (49, {}, "at least 50"),
        (50, {"kind": "walk"}, "at least 51"),
        (200, {"noise": "pink"}, "fgn_white"),
        (200, {"short_limit": 51}, "from 1 up to 50"),
        (200, {"short_limit": 0}, "from 1 up to 50"),
        (200, {"short_limit": "1y"}, "no dates"),
        (200, {"short_limit": 5, "noise": "fgn"}, "no effect"),
        (200, {"noise": "fgn_white", "kind": "walk", "standardize": "local"}, "levels"),
        (200, {"noise": "fgn_white", "kind": "price"}, "not positive"),
        (200, {"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(length, options, message):
    with pytest.raises(XdmaError, match=message):
        xdma.long_memory(fgn(length, 0.5, seed=0), **options)


def test_the_nile_has_its_published_whittle_estimate(real_data):
    nile = xdma.open_record(real_data / "series" / "nile_minima.csv", var="level")
    assert xdma.long_memory(nile, noise="fgn").hurst.values == pytest.approx(0.837, abs=0.01)


def red_noise(phi, length, size):
    """Of unit variance."""
    drive = fgn(length + 200, 0.5, size=size, seed=1)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], drive)[:, 200:]


@pytest.mark.parametrize(
    ("phi", "signal"),
    [
        (0.75, lambda place: 9 * place**5 + 2 * place),
        (0.5, lambda place: 1.0 * (place > 0.37)),
        (0.5, lambda place: 10.0 * (place > 0.9)),
    ],
    ids=["forced curve", "jump", "late and large jump"],
)
def test_short_memory_on_a_signal_is_not_called_long(phi, signal):
    values = red_noise(phi, 1500, 60) + signal(np.linspace(0, 1, 1500))
    result = xdma.long_memory(xr.DataArray(values, dims=["cell", "time"]))
    assert (result.p_value < 0.05).mean() <= 0.1
    assert (result.hurst_low <= 0.5).mean() >= 0.9


def test_long_memory_is_still_found_on_a_forced_curve():
    values = fgn(1500, 0.9, size=60, seed=2) + 9 * np.linspace(0, 1, 1500) ** 5
    result = xdma.long_memory(xr.DataArray(values, dims=["cell", "time"]))
    assert (result.p_value < 0.05).mean() > 0.15
    assert covered(result, 0.9) >= 0.9


def covered(result, hurst):
    return float(((result.hurst_low <= hurst) & (hurst <= result.hurst_high)).mean())


@pytest.mark.parametrize(("noise", "bias"), [("any", 0.04), ("fgn", 0.015)])
def test_scattered_gaps_do_not_hide_anti_persistence(noise, bias):
    values = with_gaps(fgn(1500, 0.3, size=100, seed=3), 0.2)
    result = xdma.long_memory(xr.DataArray(values, dims=["cell", "time"]), noise=noise)
    assert (result.treatment == Treatment.PAIRWISE_GAPS).all()
    assert result.sample_count.values.tolist() == np.isfinite(values).sum(axis=1).tolist()
    assert float(result.hurst.mean()) == pytest.approx(0.3, abs=bias)
    assert covered(result, 0.3) >= 0.88


@pytest.mark.parametrize(("length", "step", "period"), [(730, "D", 365), (50, "MS", 12)])
def test_a_record_of_a_few_cycles_loses_them_and_is_covered(length, step, period):
    noise = dated(fgn(length, 0.8, size=100, seed=4), step, "2001")
    result = xdma.long_memory(noise + 5 * wave(length, period), noise="fgn")
    assert float(result.hurst.mean()) == pytest.approx(0.8, abs=0.06)
    assert covered(result, 0.8) >= 0.88
    assert covered(xdma.long_memory(noise + 5 * wave(length, period)), 0.8) >= 0.9


def test_a_late_start_needs_no_more_months_than_a_record_does():
    values = fgn(len(MONTHS), 0.6, size=2, seed=5) + 5 * wave(len(MONTHS))
    values[0, :-50] = values[1, :-49] = np.nan
    result = xdma.long_memory(monthly(values), noise="fgn")
    alone = xdma.long_memory(monthly(values)[0, -50:], noise="fgn")
    assert float(result.hurst[0]) == pytest.approx(float(alone.hurst), abs=0.02)
    assert result.flag.values.tolist() == [0, Flag.TOO_SHORT]


def test_where_neither_ar1_nor_long_memory_fits_nothing_speaks_for_the_latter():
    drive = np.random.default_rng(0).normal(size=14_610)
    oscillation = lfilter([1], [1, -2 * 0.92 * np.cos(2 * np.pi / 46), 0.92**2], drive)
    assert xdma.long_memory(oscillation).ar1_p_value == 1


def test_the_summary_does_not_count_untested_series_as_undecided():
    values = fgn(600, 0.5, size=3, seed=1)
    values[0] = values[0].clip(min=0)
    line = findings(xdma.long_memory(values, dim=1)).lines["Long memory"]
    assert "cannot tell in 2; not tested in 1 " in line
