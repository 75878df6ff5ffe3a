"""A map is of one period, and a series that starts late says what it can."""

import dask
import numpy as np
import pytest
import xarray as xr

import xdma
from tests.checks import refuse_to_compute
from tests.records import dated, wave
from xdma import Flag
from xdma.errors import OptionError
from xdma.synthetic import fgn

ANALYSES = {
    "trend": xdma.trend,
    "change": xdma.trend_change,
    "coefficient": lambda da, **options: xdma.regress(
        da, on=fgn(da.sizes["time"], 0.6, seed=9), **options
    ).squeeze("predictor"),
}


@pytest.fixture
def stations():
    """Complete; with 70% and 69%; in and after the first tenth; early to end; empty."""
    values = fgn(100, 0.6, size=7, seed=0) + np.arange(100) / 20
    values[1, 30:60] = values[2, 30:61] = values[3, :9] = values[4, :11] = np.nan
    values[5, -11:] = values[6] = np.nan
    return dated(values, "YS", "1900")


@pytest.mark.parametrize("name", ANALYSES)
def test_a_series_needs_its_share_and_both_ends(stations, name):
    result, each = ANALYSES[name](stations), ANALYSES[name](stations, completeness=0)
    left_out = [2, 4, 5]
    assert np.flatnonzero(result.flag == Flag.PARTIAL_PERIOD).tolist() == left_out
    assert np.flatnonzero(result[name].isnull()).tolist() == [*left_out, 6]
    assert result.flag[6] == Flag.NO_DATA
    assert each[name][:6].notnull().all()
    kept = [0, 1, 3]
    xr.testing.assert_allclose(result.isel(series=kept), ANALYSES[name](stations[kept]))
    xr.testing.assert_equal(result.sample_count, each.sample_count)


def test_the_share_can_be_chosen(stations):
    assert xdma.trend(stations, completeness=0.6).trend[2].notnull()
    assert np.flatnonzero(xdma.trend(stations, completeness=1).trend.notnull()).tolist() == [0]


def test_the_period_is_that_of_the_whole_map_in_any_chunks(stations):
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = xdma.trend(stations.chunk(series=1, time=30))
    xr.testing.assert_allclose(lazy.compute(), xdma.trend(stations))


def test_steps_that_all_series_lack_count_against_none(stations):
    late = stations[:2].where(stations.time.dt.year >= 1950)
    assert xdma.trend(late).trend.notnull().values.tolist() == [True, False]
    months = dated(fgn(360, 0.6, size=2, seed=1))
    months[1, 100:130] = np.nan
    assert xdma.trend(months.where(months.time.dt.season == "DJF")).trend.notnull().all()


def test_series_with_the_same_gaps_are_of_one_period(stations):
    result = xdma.trend(stations[[2, 2, 6]])
    np.testing.assert_allclose(result.trend[:2], xdma.trend(stations[2]).trend)
    assert result.trend[:2].notnull().all()


def test_a_map_without_any_complete_series_names_the_way_out(stations):
    with pytest.raises(xdma.XdmaError, match="completeness=0"):
        xdma.trend(stations[4:6])


@pytest.mark.parametrize("share", [70, -0.1, np.nan, True, None, "0.7"])
def test_it_is_a_share(stations, share):
    with pytest.raises(OptionError, match="from 0 to 1"):
        xdma.trend(stations, completeness=share)


@pytest.mark.parametrize("months", [30, 50])
@pytest.mark.parametrize("name", ANALYSES)
def test_a_late_start_has_a_result_if_its_cycle_can_be_fitted(name, months):
    noise = dated(np.where(np.arange(400) < 400 - months, np.nan, fgn(400, 0.6, seed=2)))
    plain, cyclic = (ANALYSES[name](one) for one in (noise, noise + 9 * wave(400)))
    assert plain.flag & ~Flag.CURVED == Flag.PARTIAL_PERIOD
    assert float(cyclic[f"{name}_high"]) == pytest.approx(float(plain[f"{name}_high"]))


@pytest.mark.parametrize("name", ANALYSES)
def test_a_part_of_one_cycle_does_not_pass_for_a_trend(name):
    values = fgn(4000, 0.6, seed=3) + 9 * wave(4000, 365.25)
    late = dated(np.where(np.arange(4000) < 3800, np.nan, values), "D")
    result = ANALYSES[name](late)
    assert result[name].isnull()
    assert result.flag & Flag.TOO_SHORT
    assert ANALYSES[name](late, deseasonalize=False)[name].notnull()


def test_countries_that_start_a_century_apart_are_not_on_one_map(real_data):
    countries = xr.load_dataset(real_data / "grids" / "berkeley_countries_monthly.nc").anomaly
    result = xdma.trend(countries)
    france, nigeria = (result.sel(country=name) for name in ("france", "nigeria"))
    assert float(france.trend) == pytest.approx(0.048, abs=0.001)
    assert nigeria.trend.isnull()
    assert nigeria.flag == Flag.PARTIAL_PERIOD
    assert result.first_time.where(result.trend.notnull()).max() < 1772
