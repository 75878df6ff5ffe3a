"""Warming that bends is signal, and not noise."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xdma
from tests.records import dated, wave, with_gaps
from xdma import Flag
from xdma.synthetic import fgn

WARMING = 1.3 * np.linspace(0, 1, 174) ** 4


def yearly(values, start="1850"):
    return dated(values, "YS", start)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_warming_on_a_curve_is_found_and_noise_alone_is_not(missing):
    noise = with_gaps(0.12 * fgn(174, 0.75, size=300, seed=0), missing)
    unforced, forced = (xdma.trend(yearly(one), completeness=0) for one in (noise, noise + WARMING))
    assert (unforced.p_value < 0.05).mean() < 0.08
    assert (unforced.flag & Flag.CURVED > 0).mean() < 0.05
    assert forced.significant.mean() > 0.85
    assert (forced.flag & Flag.CURVED > 0).mean() > 0.8


def test_ten_times_the_warming_does_not_bring_ten_times_the_interval():
    noise = 0.12 * fgn(174, 0.75, size=50, seed=1)
    slight, steep = (xdma.trend(yearly(noise + size * WARMING)) for size in (1, 10))
    assert (steep.trend_high - steep.trend).median() < 3 * (
        slight.trend_high - slight.trend
    ).median()
    assert steep.significant.all()


@settings(max_examples=15, deadline=None)
@given(
    seed=st.integers(0, 1000),
    missing=st.floats(0, 0.5),
    noise=st.sampled_from(["any", "stationary", "ar1", "white"]),
)
def test_the_estimate_stays_that_of_least_squares(seed, missing, noise):
    values = with_gaps(fgn(174, 0.8, seed=seed) + 9 * WARMING + 4 * wave(174), missing, seed)
    valid, steps = np.isfinite(values), np.arange(174)
    design = np.column_stack([steps, np.eye(12)[steps % 12]])
    result = xdma.trend(dated(values), per="step", noise=noise)
    assert float(result.trend) == pytest.approx(np.linalg.lstsq(design[valid], values[valid])[0][0])


@pytest.mark.parametrize("length", [10, 15])
def test_a_few_years_give_a_slope_with_a_wide_and_honest_interval(length):
    values = fgn(length, 0.7, size=500, seed=2)
    result, textbook = (
        xdma.trend(yearly(values, "1998"), per="step", noise=noise) for noise in ("any", "white")
    )
    np.testing.assert_allclose(result.trend, np.polyfit(np.arange(length), values.T, 1)[0])
    assert result.p_value.notnull().all()
    assert (result.p_value < 0.05).mean() < 0.05 < (textbook.p_value < 0.05).mean()
    assert xdma.trend(yearly(values + 2 * np.arange(length))).significant.mean() > 0.9


@pytest.mark.parametrize(("start", "end", "average"), [(1880, 2020, None), (1880, 2012, "1y")])
def test_the_globe_has_warmed(real_data, start, end, average):
    globe = xr.load_dataset(real_data / "series" / "hadcrut5_global_monthly.nc").tas_mean
    globe = globe.sel(time=slice(str(start), str(end)))
    result = xdma.trend(globe.dma.aggregate(average=average) if average else globe)
    assert 0.06 < result.trend < 0.09
    assert result.significant
    assert result.trend_low > 0
