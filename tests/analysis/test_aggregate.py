import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xdma import XdmaError, XdmaWarning, aggregate, open_record
from xdma.errors import OptionError
from xdma.labeled.conventions.bounds import with_bounds
from xdma.timeaxis import regularize


def record(freq, start="2001-01-01", end="2004-01-01", calendar=None, cells=3, missing=0.0):
    options = {"calendar": calendar, "use_cftime": True} if calendar else {}
    times = xr.date_range(start, end, freq=freq, inclusive="left", **options)
    rng = np.random.default_rng(len(times))
    values = rng.normal(size=(len(times), cells))
    values[rng.random(values.shape) < missing] = np.nan
    return xr.DataArray(values, {"time": times}, ("time", "cell"), "tas", {"units": "K"})


def globe(lat, lon, steps=2):
    """sin²(latitude), whose mean over the sphere is 1/3."""
    values = np.sin(np.radians(lat))[:, None] ** 2 * np.ones((steps, 1, len(lon)))
    coords = {"time": pd.date_range("2000", periods=steps), "lat": lat, "lon": lon}
    return xr.DataArray(values, coords, name="tas")


@pytest.mark.parametrize("calendar", [None, "noleap", "360_day", "julian"])
@pytest.mark.parametrize(
    ("average", "rule"), [("1d", "D"), ("1mo", "MS"), ("3mo", "QS"), ("1y", "YS")]
)
def test_means_and_coverage_agree_with_resampling(calendar, average, rule):
    da = record("6h", end="2001-02-01" if rule == "D" else "2003", calendar=calendar, missing=0.3)
    da[:, 0] = da[:, 0].fillna(1)
    share = da.notnull().resample(time=rule).mean()
    expected = da.resample(time=rule).mean().where(share >= 0.7)
    with pytest.warns(XdmaWarning, match=f"^{int(((share > 0) & (share < 0.7)).sum())} of "):
        found = aggregate(da, average=average)
    xr.testing.assert_equal(found.isnull(), expected.isnull())
    xr.testing.assert_allclose(found.where(share == 1), expected.where(share == 1))
    asked = {"xdma_average": average, "xdma_min_coverage": 0.7, "xdma_average_of_anomalies": 1}
    assert found.attrs == {"units": "K", "cell_methods": "time: mean"} | asked


@pytest.mark.parametrize("shift", ["0D", "14D", "end"])
def test_months_weigh_by_their_days_whatever_their_stamps(shift):
    days = record("D", end="2005")
    months = days.resample(time="ME" if shift == "end" else "MS").mean()
    if shift != "end":
        months["time"] = months.time + pd.Timedelta(shift)
    xr.testing.assert_allclose(aggregate(months, average="1y"), days.resample(time="YS").mean())


def test_december_goes_with_the_next_january():
    days = record("D")
    winters = aggregate(days, season="DJF")
    assert winters.time.dt.year.values.tolist() == [2001, 2002, 2003, 2004]
    assert winters.season.item() == "DJF"
    assert winters[[0, -1]].isnull().all()
    assert_allclose(winters[1], days.sel(time=slice("2001-12", "2002-02")).mean("time"))


def test_a_list_of_seasons_gives_a_dimension():
    days = record("D", "2000-10-01", "2003-10-01")
    found = aggregate(days, season=["ONDJFM", "jja", "July"])
    assert found.season.values.tolist() == ["ONDJFM", "JJA", "Jul"]
    periods = [("2001-10", "2002-03"), ("2002-06", "2002-08"), ("2002-07", "2002-07")]
    expected = [days.sel(time=slice(*period)).mean("time") for period in periods]
    assert_allclose(found.sel(time="2002-01-01"), expected)
    assert aggregate(days, season=["JJA"]).sizes["season"] == 1
    xr.testing.assert_identical(aggregate(days, season="ONDJFM,JJA,Jul"), found)


def test_a_period_that_the_record_cuts_short_is_missing_or_warned_of():
    assert aggregate(record("D", "2001-07-01"), average="1y")[0].isnull().all()
    assert aggregate(record("MS", end="2003-11"), average="1y").notnull().all()
    with pytest.warns(XdmaWarning, match="83% of 2001-01-01.*min_coverage=1"):
        assert aggregate(record("MS", end="2001-11"), average="1y").notnull().all()
    assert aggregate(record("MS", end="2003-11"), average="1y", min_coverage=1)[-1].isnull().all()


def test_a_record_that_fills_no_period_is_warned_of():
    with pytest.warns(XdmaWarning, match="Every mean.*at most 30%"):
        assert aggregate(record("MS"), average="10y").isnull().all()


def test_closed_markets_leave_no_gaps():
    days = record("B", end="2001-03-06")
    months = aggregate(days, average="1mo")
    assert_allclose(months[:2], days.resample(time="MS").mean()[:2])
    assert months[2].isnull().all()
    hours = record("h", end="2001-01-20")
    bars = hours[(hours.time.dt.dayofweek < 5) & hours.time.dt.hour.isin(range(9, 17))]
    expected = bars.resample(time="D").mean().dropna("time")
    xr.testing.assert_allclose(aggregate(bars, average="1d"), expected)
    expected = bars.resample(time="2h").mean().dropna("time")
    xr.testing.assert_allclose(aggregate(bars, average="2h"), expected)


def test_days_are_those_of_the_time_zone():
    hours = pd.date_range("2021-10-25", "2021-11-05", freq="h", tz="Europe/Rome", inclusive="left")
    series = pd.Series(np.random.default_rng(0).normal(size=len(hours)), hours)
    found, expected = aggregate(series, average="1d"), series.resample("D").mean()
    assert_allclose(found, expected)
    assert (found.time.values == expected.index.tz_localize(None)).all()
    in_utc = series.tz_convert("UTC").resample("2h").mean()
    found = aggregate(series, average="2h")
    assert_allclose(found[:-1], in_utc[:-1])
    assert found.time.attrs["time_reference"] == "UTC"


def test_real_dates_without_leap_days_stay_real_dates():
    days = record("D", "2003", "2005").drop_sel(time="2004-02-29")
    xr.testing.assert_allclose(aggregate(days, average="1mo"), days.resample(time="MS").mean())


@pytest.mark.parametrize("seed", range(8))
def test_chunks_and_slabs_change_nothing(seed):
    rng = np.random.default_rng(seed)
    da = record("D", "2000-12", "2002-12", cells=12, missing=0.2)
    da = da.coarsen(cell=4).construct(cell=("lat", "lon"))
    da = da.assign_coords(lat=[0.0, 30, 60], lon=np.arange(4.0)).transpose("lon", "time", "lat")
    options = [{"average": "1mo"}, {"season": ["DJF", "FMA", "SON"]}][seed % 2]
    options |= {"area_mean": seed % 4 > 1, "min_coverage": 0}
    if seed > 5:
        options["regions"] = {"north": da.lat > 10, "west": da.lon < 1}
    expected = aggregate(da, **options)
    lazy = aggregate(da.chunk(time=rng.integers(10, 200), lat=2, lon=3), **options)
    assert lazy.chunks is not None
    xr.testing.assert_allclose(pickle.loads(pickle.dumps(lazy)).compute(), expected, rtol=1e-8)


def test_area_means_weigh_by_latitude():
    da = globe(np.arange(89.5, -90, -1), np.arange(0, 360, 30.0))
    found = aggregate(da, area_mean=True)
    assert found.dims == ("time",)
    assert_allclose(found, 1 / 3, rtol=1e-4)
    assert_allclose(found, da.weighted(np.cos(np.radians(da.lat))).mean(["lat", "lon"]))
    assert_allclose(aggregate(da.isel(time=0), area_mean=True), found[0])
    assert_allclose(aggregate(da.isel(lon=0), area_mean=True), found)
    in_radians = da.assign_coords(lat=np.radians(da.lat).assign_attrs(units="radians"))
    assert_allclose(aggregate(in_radians, area_mean=True), found)


def test_a_cut_or_a_repeat_in_the_longitudes_adds_no_weight():
    da = globe(np.array([10.0]), np.array([0.0, 10, 20, 340, 350, 360]))
    da[:] = [1, 2, 3, 4, 5, 1]
    assert_allclose(aggregate(da, area_mean=True), 3)


def test_area_means_go_by_bounds_and_by_cell_areas():
    da = globe(np.array([-60.0, 0, 45]), np.array([0.0, 180]))
    da[:] = [[1, 1], [2, 2], [4, 4]]
    dataset = da.to_dataset().assign(lat_bnds=(("lat", "side"), [[-90, -30], [-30, 0], [0, 90]]))
    bounded = with_bounds(dataset, "tas")
    assert_allclose(aggregate(bounded, area_mean=True), (0.5 * 1 + 0.5 * 2 + 4) / 2)
    assert_allclose(aggregate(bounded.isel(lat=[2, 0]), area_mean=True), (0.5 + 4) / 1.5)
    dataset["size"] = (("lat", "lon"), [[1, 1], [0, 0], [1, 1]])
    dataset["tas"].attrs["cell_measures"] = "area: size"
    assert_allclose(aggregate(with_bounds(dataset, "tas"), area_mean=True), 2.5)


def test_cell_areas_follow_their_cells_through_a_selection():
    da = globe(np.array([-60.0, 0, 45]), np.array([0.0, 180]))
    da[:] = [[1, 1], [2, 2], [4, 4]]
    dataset = da.assign_attrs(cell_measures="area: size").to_dataset()
    dataset["size"] = (("lat", "lon"), [[3, 3], [1, 1], [0, 0]])
    assert_allclose(open_record(dataset, area_mean=True), (3 * 1 + 2) / 4)
    opened = open_record(dataset)
    for rows in ([0, 1, 2], [2, 1, 0], [1, 0]):
        assert_allclose(aggregate(opened.isel(lat=rows), area_mean=True), (3 * 1 + 2) / 4)


def test_a_curvilinear_grid_has_its_own_areas():
    """On a globe whose pole is tilted, the cosine of the true latitude is the wrong weight."""
    north, east = np.meshgrid(np.radians(np.arange(-89, 90, 2)), np.radians(np.arange(0, 360, 2)))
    x, y, z = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    x, z = 0.6 * x + 0.8 * z, 0.6 * z - 0.8 * x
    lat, lon = np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x))
    coords = {"TLAT": (("j", "i"), lat), "TLONG": (("j", "i"), lon)}
    assert_allclose(aggregate(xr.DataArray(z**2, coords, ("j", "i")), area_mean=True), 1 / 3, 1e-3)


def test_land_does_not_count_against_the_coverage_of_the_sea():
    da = globe(np.array([30.0]), np.arange(10.0), steps=3)
    da[:, :, 4:] = da[1, :, 3] = da[2, :, 2:] = np.nan
    with pytest.warns(XdmaWarning, match="1 of 3 area means"):
        assert_allclose(aggregate(da, area_mean=True), [0.25, 0.25, np.nan])


@pytest.mark.parametrize(("units", "size"), [("yr BP", 1), ("ka BP", 1000)])
@pytest.mark.parametrize("seed", range(3))
def test_ages_weigh_by_overlap_and_empty_bins_are_missing(seed, units, size):
    rng = np.random.default_rng(seed)
    ages = np.cumsum(2 * rng.choice([3, 10, 40, 150], 80)) - 40
    values = rng.normal(size=80)
    core = xr.DataArray(values, {"age": ("age", ages / size, {"units": units})})
    found = aggregate(core, average="100y")
    # Give each single year the value of the nearest sample.
    years = np.arange(ages[0] - (ages[1] - ages[0]) / 2, ages[-1] + (ages[-1] - ages[-2]) / 2) + 0.5
    yearly = pd.Series(values[np.abs(years[:, None] - ages).argmin(axis=1)]).groupby(years // 100)
    bins = np.arange(ages[-1] // 100, ages[0] // 100 - 1, -1)
    expected = (
        yearly.mean().where(yearly.count() >= 70).reindex(bins).where(np.isin(bins, ages // 100))
    )
    assert_allclose(found, expected)
    assert_allclose(found.age * size, 100 * bins + 50)
    assert found.isnull().any()
    assert regularize(found, "age")[1].step_length.samples("1ka") == 10
    xr.testing.assert_allclose(aggregate(core.chunk(age=7), average="0.1ka").compute(), found)


@pytest.mark.parametrize(("step", "width"), [(20, 20), (1, 2), (20, 50), (1, 10)])
@pytest.mark.parametrize(("units", "size"), [("yr BP", 1), ("ka BP", 1000)])
def test_bins_of_even_ages_share_no_step(step, width, units, size):
    ages, values = step * np.arange(1, 100), np.random.default_rng(0).normal(size=99)
    core = xr.DataArray(values, {"age": ("age", ages / size, {"units": units})})
    bins = pd.Series(values).groupby(ages // width)
    whole = np.bincount(step * np.arange(200) // width)[bins.count().index]
    expected = bins.mean().where(bins.count() >= 0.7 * whole)
    assert_allclose(aggregate(core, average=f"{width}y"), expected[::-1])


def test_bins_of_even_ages_share_no_step_if_one_is_absent():
    ages, values = 20 * np.delete(np.arange(50), 7), np.random.default_rng(0).normal(size=49)
    core = xr.DataArray(values, {"age": ("age", ages, {"units": "yr BP"})})
    assert_allclose(aggregate(core, average="20y")[::-1], np.insert(values, 7, np.nan))


def test_samples_with_bounds_weigh_by_those():
    coords = {"age": ("age", [10, 50, 95, 230], {"units": "yr BP"})}
    dataset = xr.Dataset({"d18O": ("age", [1.0, 2, 4, 8])}, coords)
    dataset["age_bnds"] = ("age", "side"), [[9, 11], [49, 52], [90, 110], [229, 231]]
    found = aggregate(with_bounds(dataset, "d18O"), average="100y")
    assert_allclose(found, [8, np.nan, (2 * 1 + 3 * 2 + 10 * 4) / 15])


def test_uneven_dates_weigh_by_overlap():
    times = pd.Timestamp("2001") + pd.to_timedelta([1, 3, 17, 27, 45, 80], "h")
    found = aggregate(pd.Series([1.0, 2, 3, 4, 5, 6], times), average="1d")
    assert_allclose(found[:3], [(2 * 1 + 8 * 2 + 12 * 3 + 2 * 4) / 24, 4.5, np.nan])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to average"),
        ({"average": "1d"}, "monthly.*nothing is interpolated"),
        ({"average": "45d"}, "whole steps"),
        ({"average": 12}, "not a length of time"),
        ({"average": "0y"}, "not a length of time"),
        ({"average": "1e9y"}, "beyond the limit"),
        ({"average": "1m"}, "ambiguous"),
        ({"season": "DFJ"}, "not a season"),
        ({"season": 1}, "not a season"),
        ({"season": ["DJF", "djf"]}, "once"),
        ({"season": "DJF", "average": "1mo"}, "one mean a year"),
        ({"average": "1y", "min_coverage": 70}, "not a share"),
        ({"area_mean": "lat"}, "True or False"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(OptionError, match=message):
        aggregate(record("MS"), **options)


def test_what_the_labels_lack_is_named():
    with pytest.raises(XdmaError, match="needs a latitude"):
        aggregate(record("MS"), area_mean=True)
    with pytest.raises(OptionError, match="dates or ages"):
        aggregate(np.arange(40.0), average="1y")


def test_a_result_records_the_means_that_were_taken_of_its_record():
    coords = {"time": pd.date_range("1950", periods=720, freq="MS"), "lat": [0, 9], "lon": [0, 9]}
    field = xr.DataArray(np.random.default_rng(0).normal(size=(720, 2, 2)), coords)
    means = field.dma.aggregate(area_mean=True).dma.aggregate(average="1y", min_coverage=0.9)
    expected = {"xdma_average": "1y", "xdma_area_mean": 1, "xdma_min_coverage": 0.9}
    assert expected.items() <= means.dma.trend().attrs.items()
    assert expected.keys().isdisjoint(field.dma.trend().attrs)
    months = field.dma.aggregate(area_mean=True).assign_attrs(source_id="CESM2")
    of_anomalies = months.dma.anomalies().dma.trend()
    assert {"xdma_area_mean": 1, "source_id": "CESM2"}.items() <= of_anomalies.attrs.items()
