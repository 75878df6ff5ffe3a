"""Durations count real time where gaps are stitched."""

import numpy as np
import pytest
import xarray as xr

import xdma

YEARS = 100
RANGE = {"fit_range": ("2y", "5y"), "deseasonalize": False}


@pytest.fixture(scope="module")
def monthly():
    time = xr.date_range("1900", periods=12 * YEARS, freq="MS")
    values = xdma.synthetic.fgn(12 * YEARS, [0.7, 0.7], seed=1)
    return xr.DataArray(values, dims=["cell", "time"], coords={"time": time})


def winters(data):
    return data.where(data.time.dt.season == "DJF")


@pytest.mark.parametrize("lazy", [False, True])
def test_two_to_five_years_of_winters_are_six_to_fifteen_months(monthly, lazy):
    data = winters(monthly[0])
    result = xdma.fluctuation(data.chunk() if lazy else data, **RANGE).compute()
    assert (result.fit_low, result.fit_high, result.sample_spacing) == (7, 15, 4)
    assert result.scale_days.sel(scale=15) == pytest.approx(5 * 365.25, rel=1e-3)


def test_each_series_counts_its_own_time(monthly):
    data = xr.concat([monthly[0], winters(monthly[1])], "cell")
    result = xdma.fluctuation(data, **RANGE)
    assert result.fit_high[1] == 15
    assert 50 < result.fit_high[0] <= 60
    assert result.scale_days.sel(scale=15) == pytest.approx(15 * 30.44, rel=1e-3)
    xr.testing.assert_equal(
        xdma.fluctuation(data, deseasonalize=False).dma.fit(fit_range=("2y", "5y")), result
    )
    xr.testing.assert_equal(result.dma.fit(), result)


def test_a_map_of_winters_has_their_durations(monthly):
    result = xdma.fluctuation(winters(monthly), deseasonalize=False)
    assert result.scale_days.sel(scale=15) == pytest.approx(5 * 365.25, rel=1e-3)
    found = result.dma.crossover()
    np.testing.assert_allclose(found.crossover_days, found.crossover_scale * 4 * 30.44, 1e-3)


def test_a_range_in_samples_stays_in_samples(monthly):
    result = xdma.fluctuation(winters(monthly[0]), fit_range=("7", 15), deseasonalize=False)
    assert (result.fit_low, result.fit_high) == (7, 15)


@pytest.mark.parametrize("missing", [slice(0, 500), slice(300, 800), slice(5, None, 40)])
def test_a_late_start_one_long_gap_or_a_few_short_ones_stretch_nothing(monthly, missing):
    data = monthly[0].copy()
    data[missing] = np.nan
    assert xdma.fluctuation(data, **RANGE).sample_spacing == 1


def test_gaps_left_in_place_stretch_nothing(monthly):
    data = monthly[0].where(np.random.default_rng(0).random(12 * YEARS) > 0.2)
    assert xdma.fluctuation(data, gaps="pairwise", **RANGE).sample_spacing == 1
    assert xdma.fluctuation(data, **RANGE).sample_spacing == pytest.approx(1.25, abs=0.05)


@pytest.mark.parametrize(
    ("window", "method", "samples"),
    [("10y", "centered", 121), ("9mo", "centered", 9), ("1y", "backward", 12), ("13", "dfa", 13)],
)
def test_moving_trend_takes_a_duration(monthly, window, method, samples):
    found = monthly.dma.moving_trend(window, method=method)
    xr.testing.assert_identical(found, monthly.dma.moving_trend(samples, method=method))
