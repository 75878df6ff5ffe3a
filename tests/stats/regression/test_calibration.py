"""Quick, seeded versions of benchmarks/trend_calibration.py."""

import numpy as np
import pytest

from benchmarks import trend_calibration as calibration
from benchmarks.trend_calibration import generator, percent_below, power, run
from benchmarks.trend_noises import BEYOND_REACH, GAPS, NOISES
from xdma.stats.flags import Flag


@pytest.mark.parametrize("name", NOISES)
def test_false_alarms_stay_under_9_percent(name):
    assert percent_below(run(NOISES[name](600, 500, generator(name))).p_value) <= 9


@pytest.mark.parametrize(
    "name",
    ["sharp oscillation + ARFIMA 0.3", "ARFIMA 0.4 through AR(1) −0.4", "white + 0.5 × fGn 0.9"],
)
def test_a_long_record_does_not_trust_its_fast_bands_too_much(name):
    assert percent_below(run(NOISES[name](1740, 1000, generator(name))).p_value) <= 9


def test_power_on_persistent_noise_that_fools_the_other_tests():
    null = run(NOISES["fGn 0.7"](1740, 1000, generator()))
    assert 2 <= percent_below(null.p_value) <= 6
    assert percent_below(null.p_value_ols) > percent_below(null.p_value_ar1) > 30
    assert power(null) >= 65
    assert np.mean(null.flag.values & ~Flag.CURVED != 0) < 0.02


@pytest.mark.parametrize("name", ["fGn 0.8 rounded to whole units", "random walk"])
@pytest.mark.parametrize("gaps", GAPS)
def test_gaps_leave_the_test_honest_and_useful(gaps, name):
    rng = generator(name, gaps)
    valid = GAPS[gaps](np.linspace(0, 1, 684)[None], rng)
    noise = np.where(valid, NOISES[name](684, 500, rng), np.nan)
    null = run(noise, "MS")
    assert percent_below(null.p_value) <= 9
    assert power(null) >= 40


@pytest.mark.parametrize("gaps", ["middle 40% missing", "first 1% and last 40% only"])
def test_across_a_long_gap_warming_is_a_curve_and_a_walk_s_jump_is_not(gaps):
    rng, place = generator(gaps), np.linspace(0, 1, 684)
    valid = GAPS[gaps](place[None], rng)
    walks = run(np.where(valid, NOISES["random walk"](684, 200, rng), np.nan))
    assert np.mean(walks.flag.values & Flag.CURVED > 0) < 0.1
    warming = run(np.where(valid, 9 * place**4 + NOISES["fGn 0.7"](684, 200, rng), np.nan))
    assert percent_below(warming.p_value) > 90


@pytest.mark.parametrize(("length", "step"), [(50, None), (730, "D"), (7305, "D")])
def test_short_and_daily_records(length, step):
    noise = NOISES["fGn 0.9"](length, 300, generator(length))
    null = run(noise, step)
    assert percent_below(null.p_value) <= 9
    assert power(null) >= 30


def test_a_spectrum_that_no_model_has_is_flagged():
    smoothed = NOISES["12-step running mean of fGn 0.6"](1740, 50, generator())
    assert np.mean(run(smoothed).flag.values & Flag.NO_NOISE_MODEL > 0) > 0.8


def test_the_power_is_that_of_adding_the_trend():
    noise = NOISES["fGn 0.9"](240, 200, generator())
    null = run(noise)
    rising = run(noise + calibration.SIGNAL * float(null.trend.std()) * np.arange(240))
    assert percent_below(rising.p_value) == pytest.approx(power(null))


def test_shared_noise_gains_power_and_finds_a_faint_walk():
    white = NOISES["fGn 0.5"](684, 300, generator())
    assert power(run(white, shared_noise=True)) > 75 > power(run(white))
    walks = BEYOND_REACH["white + walk, 5 times the spread"](684, 300, generator())
    # The forced curve takes a part of each walk, so the limit is that for unsteady noise.
    assert percent_below(run(walks, shared_noise=True).p_value) < 13
    assert percent_below(run(walks).p_value) > 15


def test_shared_noise_leaves_room_for_a_persistent_minority():
    rng = generator()
    noise = np.vstack([NOISES["fGn 0.9"](240, 200, rng), NOISES["fGn 0.5"](240, 1000, rng)])
    assert percent_below(run(noise, shared_noise=True).p_value[:200]) < 12


def test_copies_of_one_series_teach_nothing():
    noise = NOISES["fGn 0.7"](240, 1, generator())
    copies = run(noise * np.arange(1, 30)[:, None], shared_noise=True)
    np.testing.assert_allclose(copies.p_value, run(noise).p_value.item(), rtol=0.15)


def test_false_discoveries_on_a_correlated_field():
    by_ols, _, ours, found = calibration.discoveries(NOISES["fGn 0.7"], 0.2, 60, generator())
    assert ours <= calibration.FDR < by_ols
    assert found > 0.5
