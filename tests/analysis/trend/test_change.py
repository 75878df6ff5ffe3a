import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.records import dated
from xdma import Flag
from xdma.analysis.trend.change import TREND_CHANGE
from xdma.errors import OptionError
from xdma.labeled.results.summary import summarize

YEAR = np.arange(1900, 2020)
NOISE = xr.DataArray(
    0.1 * xdma.synthetic.fgn(120, 0.7, size=10, seed=0), {"site": np.arange(10), "year": YEAR}
).assign_attrs(units="K")
HINGE, STEP = np.maximum(YEAR - 1970, 0), 1.0 * (YEAR >= 1970)


@pytest.mark.parametrize(("jump", "shape"), [(False, HINGE), (True, STEP)])
def test_a_given_change_is_least_squares(jump, shape):
    result = NOISE.dma.trend_change(at="1970", jump=jump, per="year")
    design = np.column_stack([np.ones(120), YEAR - 1900, shape])
    intercept, slope, change = np.linalg.lstsq(design, NOISE.values.T)[0]
    close = {"rtol": 1e-3, "atol": 1e-6}  # Years are not all of one length.
    np.testing.assert_allclose(result.change, change, **close)
    np.testing.assert_allclose(result.trend_before, slope, **close)
    np.testing.assert_allclose(result.trend_after, slope + change * (not jump), **close)
    np.testing.assert_allclose(result.intercept, intercept, atol=1e-5)
    assert (result.change_time == 1970).all()
    assert result.change.units == ("K" if jump else "K/year")
    assert ("jump" in result.change_low.long_name) == jump


@pytest.mark.parametrize(("jump", "signal", "slack"), [(False, 0.05 * HINGE, 4), (True, STEP, 0)])
def test_the_search_finds_the_time_and_pays_for_it(jump, signal, slack):
    data = NOISE + signal
    data[0, 20:45] = data[1, ::9] = np.nan
    searched = data.dma.trend_change(jump=jump)
    assert (abs(searched.change_time - 1970) <= slack).all()
    for site in range(3):
        found = searched.isel(site=site)
        given = data[site].dma.trend_change(at=float(found.change_time), jump=jump)
        assert float(found.change) == pytest.approx(float(given.change))
        assert found.p_value > 2 * given.p_value
        assert found.change_low < given.change_low


def test_a_searched_interval_excludes_zero_just_when_p_is_small():
    growing = 0.001 * NOISE.site * xr.DataArray(HINGE, dims="year")
    result = (NOISE + growing).dma.trend_change(confidence=0.9)
    is_small = result.p_value < 0.1
    assert 0 < is_small.sum() < 10
    assert (is_small == (result.change_low * result.change_high > 0)).all()


@pytest.mark.parametrize(
    "at",
    [
        "1985-03",
        "1985-03-31 12:00",
        1985.2,
        datetime.date(1985, 3, 2),
        np.datetime64("1985-03"),
        pd.Timestamp("1985-03-10", tz="UTC"),
        xr.DataArray(np.datetime64("1985-03-05")),
    ],
)
@pytest.mark.parametrize("stamp", ["MS", "ME"])
def test_a_time_names_the_step_within_which_it_lies(at, stamp):
    series = pd.Series(NOISE[0], pd.date_range("1980", periods=120, freq=stamp))
    result = xdma.trend_change(series, at=at, deseasonalize=False)
    assert (result.attrs["at"], float(result.change_time)) == ("1985-03", 1985 + 2 / 12)


def test_without_dates_the_time_is_a_value_of_the_coordinate():
    depth = np.arange(120) / 2
    series = xr.DataArray(NOISE.values[0] + STEP, {"depth": depth})
    assert series.dma.trend_change(jump=True, per="step").change_time == 35
    assert series.dma.trend_change(at=35, jump=True, per="step").change > 0.8


@pytest.mark.parametrize(
    ("at", "message"),
    [
        *((at, "from 1903 to 2017") for at in ("1800", 1901, "2019", np.nan)),
        *((at, "not a date") for at in ("soon", "1970-13", "1970-02-30", True, [1970])),
    ],
)
def test_a_time_that_cannot_be_used(at, message):
    with pytest.raises(OptionError, match=message):
        NOISE.dma.trend_change(at=at)


def test_a_series_with_values_on_one_side_only_has_no_result():
    data = NOISE.where((NOISE.site > 0) | (NOISE.year < 1965)).where(NOISE.site != 1)
    for options in ({"at": "1970"}, {"at": "1970", "jump": True}):
        result = data.dma.trend_change(**options, completeness=0)
        assert result.flag[:2].values.tolist() == [Flag.TOO_SHORT, Flag.NO_DATA]
        assert result.change_time.isnull().sum() == result.change.isnull().sum() == 2


def test_a_lazy_search_with_shared_noise_and_a_covariate():
    index = NOISE[0].drop_vars("site")
    data = NOISE[1:] + 2 * index + STEP
    options = {"jump": True, "shared_noise": True, "covariates": {"index": index}}
    result = data.dma.trend_change(**options)
    np.testing.assert_allclose(result.coefficient, 2, atol=0.4)
    lazy = data.chunk(site=4, year=50).dma.trend_change(**options)
    xr.testing.assert_allclose(lazy.compute(), result, rtol=1e-8)


def test_a_large_jump_in_a_long_record_is_dated_to_the_day():
    days = dated(xdma.synthetic.fgn(14_610, 0.5, seed=1), "D", "1980")
    result = xdma.trend_change(days + 50 * (days.time >= np.datetime64("1995-01-06")), jump=True)
    assert float(result.change_time) == pytest.approx(1995 + 5 / 31 / 12, abs=1e-6)
    assert result.change_low < 50 < result.change_high
    assert "1995-01-06" in summarize(result, TREND_CHANGE).text


@pytest.mark.parametrize("at", [None, "1970"])
def test_a_real_bend_is_not_lost_to_the_forced_curve(at):
    bend = 0.02 * np.maximum(np.arange(1900, 2024) - 1970, 0)
    noise = 0.15 * xdma.synthetic.fgn(124, 0.7, size=100, seed=1)
    result = xdma.trend_change(dated(bend + noise, "YS", "1900"), at=at)
    assert (result.p_value < 0.05).mean() > 0.85
    assert ((result.change_low < 0.2) & (result.change_high > 0.2)).mean() > 0.9
    assert (result.flag & Flag.CURVED > 0).mean() < 0.1
