"""Intervals and tests mean what they say: a quick form of benchmarks/fit_calibration.py."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xdma
from xdma.stats.flags import Flag

BARS = ["alpha_stderr", "alpha_low", "alpha_high", "fit_p_value"]


def records(alpha, length, size=1500, step="MS", missing=0.0):
    rng = np.random.default_rng([length, round(100 * alpha)])
    values = xdma.synthetic.continued_fgn(length, alpha, size=size, seed=rng)
    values[rng.random(values.shape) < missing] = np.nan
    time = xr.date_range("1900", periods=length, freq=step)
    return xr.DataArray(values, dims=["series", "time"], coords={"time": time})


def analyse(data, **options):
    return xdma.fluctuation(data, **{"deseasonalize": False, **options})


def coverage(result, truth):
    return float(((result.alpha_low <= truth) & (truth <= result.alpha_high)).mean())


def assert_calibrated(result, truth):
    assert 0.925 < coverage(result, truth) < 0.975
    assert result.alpha_stderr.mean() == pytest.approx(float(result.alpha.std()), rel=0.1)
    for p_value in result.fit_p_value, result.dma.crossover().p_value:
        assert 0.015 < (p_value < 0.05).mean() < 0.085


@pytest.mark.parametrize("length", [240, 684])
@pytest.mark.parametrize("alpha", [0.3, 0.5, 0.9, 1.2])
def test_every_estimator_is_calibrated(alpha, length):
    result = analyse(records(alpha, length))
    assert_calibrated(result, alpha)
    assert (result.flag == 0).mean() > 0.97
    for estimator in "corrected", "gls":
        fitted = result.dma.fit(estimator=estimator, fit_range=(5, None))
        assert_calibrated(fitted, alpha)
        assert fitted.alpha.mean() == pytest.approx(alpha, abs=0.005)
    assert fitted.alpha.std() < 0.85 * result.alpha.std()


@pytest.mark.parametrize(
    "options",
    [
        {"order": 0},
        {"order": 8},
        {"method": "backward"},
        {"method": "dfa", "order": 1},
        {"method": "dfa", "boxes": "both"},
    ],
    ids=str,
)
def test_every_method_is_calibrated(options):
    assert_calibrated(analyse(records(0.7, 400), **options), 0.7)


def test_each_cell_is_judged_by_its_own_count():
    data = records(0.7, 600, missing=0.1)
    starts = xr.DataArray(np.linspace(0, 450, data.sizes["series"]), dims="series")
    result = analyse(data.where(xr.DataArray(np.arange(600), dims="time") >= starts))
    assert_calibrated(result, 0.7)
    for part in result.isel(series=slice(500)), result.isel(series=slice(-500, None)):
        assert part.alpha_stderr.mean() == pytest.approx(float(part.alpha.std()), rel=0.1)


def test_a_climatology_of_two_years_is_allowed_for_also_after_a_trip_through_a_file(tmp_path):
    result = analyse(records(0.7, 730, step="D"), deseasonalize=True)
    assert_calibrated(result, 0.7)
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "result.nc").dma.fit(), result)


def test_pairwise_gaps_widen_the_interval_and_leave_no_test():
    result = analyse(records(0.3, 684, size=400, missing=0.1), gaps="pairwise")
    assert 0.87 < coverage(result, 0.3) < 0.99
    assert result.fit_p_value.isnull().all()
    assert result.dma.crossover().p_value.isnull().all()
    xr.testing.assert_equal(result.dma.fit()[BARS], result[BARS])


def test_pairwise_without_gaps_changes_nothing():
    data = records(0.3, 684, size=5)
    xr.testing.assert_allclose(analyse(data, gaps="pairwise")[BARS], analyse(data)[BARS])


def test_short_memory_is_no_power_law():
    data = records(0.5, 1740, size=100)
    result = analyse(data.copy(data=lfilter([1], [1, -0.8], data)), fit_range=(5, None))
    assert (result.flag & Flag.NOT_POWER_LAW != 0).mean() > 0.9


def test_a_spectrum_too_steep_for_the_order_is_saturated():
    data = records(0.7, 684, size=50).cumsum("time").cumsum("time")
    assert (analyse(data, order=0).flag & Flag.SATURATED != 0).mean() > 0.9
    assert not (analyse(data, order=2).flag & Flag.SATURATED).any()


def test_a_cycle_in_ersst_is_flagged_until_it_is_removed(real_data):
    sst = xr.load_dataset(real_data / "grids" / "ersst_v3b_1960-2016.nc").sst
    sst = sst.sel(lat=(abs(sst.lat) >= 20) & (abs(sst.lat) <= 60))[:, ::2, ::3]
    left, removed = (analyse(sst, deseasonalize=choice) for choice in (False, True))
    ocean = left.alpha.notnull().values
    assert (left.flag.values[ocean] & Flag.SEASONAL_CYCLE != 0).mean() > 0.9
    assert (removed.flag.values[ocean] & Flag.SEASONAL_CYCLE != 0).mean() < 0.01
