"""Means with parts missing, against those of the complete data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.analysis.networks import cut_stations, slope, without_winters
from xdma import XdmaWarning, aggregate, open_record
from xdma.labeled.means import baseline

MONTHS = pd.date_range("1981", periods=360, freq="MS")


def field(rows=12, columns=24):
    """It warms most in the north."""
    coords = {"time": MONTHS, "lat": np.arange(rows) * 5 + 2.5, "lon": np.arange(columns) * 5 + 2.5}
    noise = np.random.default_rng(0).normal(0, 0.3, (MONTHS.size, rows, columns))
    warming = np.arange(MONTHS.size)[:, None, None] / 120 * (0.2 + coords["lat"][:, None] / 200)
    return xr.DataArray(warming + noise, coords, name="tas")


@pytest.mark.parametrize("step", ["MS", "D"])
def test_a_year_without_its_winter_is_unbiased(step):
    whole, holed = without_winters(pd.date_range("1991", "2020-12-31", freq=step), 100)
    errors = aggregate(holed, average="1y") - aggregate(whole, average="1y")
    assert abs(errors[4::5].mean()) < 0.1
    assert_allclose(errors[3::5], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("step", "days", "average", "lost"),
    [("h", 1, "1d", slice(48, 54)), ("D", 365, "1mo", slice(90, 98)), ("D", 365, "1y", slice(59))],
)
def test_a_gap_takes_nothing_of_a_pure_cycle_along(step, days, average, lost):
    times = xr.date_range("2001", periods=1095, freq=step, calendar="noleap", use_cftime=True)
    turns = np.arange(1095) / (days if step == "D" else 24)
    whole = xr.DataArray(10 * np.cos(2 * np.pi * turns), {"time": times})
    holed = whole.copy()
    holed[lost] = np.nan
    assert_allclose(aggregate(holed, average=average), aggregate(whole, average=average), atol=1e-3)


def test_an_unfinished_last_year_is_unbiased():
    cycle = xr.DataArray(np.tile(np.arange(12.0), 30), {"time": MONTHS})
    years = aggregate(cycle[:-3], average="1y")
    assert_allclose(years[-1], years[1], atol=0.01)


def test_a_season_does_not_depend_on_the_others_that_are_asked_for():
    days = without_winters(pd.date_range("2001", "2003-12-31"), 2)[0]
    days[40:60] = days[190:196] = np.nan
    together = aggregate(days, season=["Jul", "JFM", "annual"])
    for season in together.season.values:
        assert_allclose(together.sel(season=season), aggregate(days, season=season))


@pytest.mark.parametrize("seed", range(3))
def test_stations_cut_from_a_field_give_its_trend(seed):
    whole = field()
    found = aggregate(cut_stations(whole, 280, seed), area_mean=True, average="1y", min_coverage=0)
    expected = aggregate(whole, area_mean=True, average="1y")
    assert slope(found) == pytest.approx(slope(expected), rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_baseline_is_that_of_least_squares(seed, monkeypatch):
    monkeypatch.setattr(baseline, "_MAX_UNPACKED_VALUES", 10**6 * (seed % 2))
    rng = np.random.default_rng(seed)
    values, areas = rng.normal(size=(20, 7)) + rng.normal(280, 9, 7), rng.uniform(1, 3, 7)
    values[:, 1:][rng.random((20, 6)) < 0.4] = np.nan
    step, cell = np.nonzero(np.isfinite(values))
    design = np.hstack([np.eye(20)[step], np.eye(7)[cell]]) * np.sqrt(areas[cell, None])
    fit = np.linalg.lstsq(design, values[step, cell] * np.sqrt(areas[cell]))[0]
    da = xr.DataArray(values, {"cell_area": ("x", areas)}, ("time", "x"))
    for data in (da, da.chunk(time=3, x=2)):
        found = aggregate(data, area_mean=True, min_coverage=0)
        assert_allclose(found, fit[:20] + np.average(fit[20:], weights=areas), rtol=1e-10)


def test_a_cluster_counts_as_one_station_however_many_of_it_report():
    coords = {"lat": ("station", [1.0] * 10), "lon": ("station", [*np.linspace(1, 2, 9), 91])}
    values = np.outer([-1.0, 1, -1, 1], [1] * 9 + [0])
    values[2:, 1:9] = np.nan
    da = xr.DataArray(values, coords, ("time", "station"))
    assert_allclose(aggregate(da, area_mean=True), [-0.5, 0.5, -0.5, 0.5])


def test_chunks_change_nothing_for_stations_in_regions():
    stations = cut_stations(field(4, 6), 20, 0).expand_dims(member=2)
    options = {"regions": {"north": stations.lat > 10, "all": stations.lat > 0}, "min_coverage": 0}
    lazy = aggregate(stations.chunk(time=100, station=7, member=1), **options)
    assert_allclose(lazy, aggregate(stations, **options), rtol=1e-8)


def test_networks_that_never_meet_add_no_jump():
    da = xr.DataArray(np.full((4, 2), np.nan), {"lat": [-10.0, 10]}, ("time", "lat"))
    da[:2, 0], da[2:, 1] = [1, 3], [21, 23]
    assert_allclose(aggregate(da, area_mean=True), [11, 13, 11, 13])


@pytest.mark.parametrize("chunks", [None, {"time": 50, "lat": 1}])
def test_dropped_means_are_counted_once(chunks):
    da = field(3, 2)
    da[240:, 1:] = da[:5, 0, 0] = np.nan
    da = da.chunk(chunks) if chunks else da
    for options, words in (
        ({"area_mean": True}, r"12 of 360 area means.*70%.*min_coverage.*fillna\(0\)"),
        ({"average": "1y"}, "1 of 140 means over periods"),
    ):
        with pytest.warns(XdmaWarning, match=words) as caught:
            aggregate(da, **options).compute()
        assert len(caught) == 1


def test_colorado_warms(real_data):
    path = real_data / "grids" / "colorado_stations_1895-1997.nc"
    result = open_record(path, var="tmin", area_mean=True).compute().dma.trend()
    assert 0 < result.trend_low < result.trend < 0.13


def test_the_stations_of_crutem_follow_its_grid(real_data):
    options = {"area_mean": True, "average": "1y", "min_coverage": 0, "sel": {"time": "1901:2009"}}
    stations, grid = (
        open_record(real_data / "grids" / f"crutem3_{name}_1850-2010.nc", **options).compute()
        for name in ("stations", "like_5x5")
    )
    assert slope(stations) == pytest.approx(slope(grid), rel=0.05)
    assert xr.corr(stations, grid) > 0.99


def test_the_bare_mean_of_crutem_keeps_its_century(real_data):
    path = real_data / "grids" / "crutem3_stations_1850-2010.nc"
    mean = open_record(path, area_mean=True, sel={"time": "1901:2000"}).compute()
    assert mean.count() == 1200


@pytest.mark.parametrize("chunks", [None, {"time": 100}])
def test_a_growing_cover_is_kept_but_not_a_sudden_or_a_tiny_one(chunks):
    coords = {"time": MONTHS, "lat": [-1.0, 1.0], "lon": np.arange(100.0)}
    field = xr.DataArray(np.ones((360, 2, 100)), coords)
    cover = np.linspace(10, 100, 360).round()
    cover[300] = 40
    field = field.where(field.lon < xr.DataArray(cover, dims="time"))
    field = field.chunk(chunks) if chunks else field
    with pytest.warns(XdmaWarning, match="within a year"):
        bare = aggregate(field, area_mean=True).compute()
    assert np.array_equal(bare.notnull(), (cover >= 20) & (np.arange(360) != 300))
    with pytest.warns(XdmaWarning, match="70% of the area of the best-covered step. "):
        assert np.array_equal(
            aggregate(field, area_mean=True, min_coverage=0.7).notnull(), cover >= 70
        )
