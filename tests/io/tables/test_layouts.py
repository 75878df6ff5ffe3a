"""Months across the table, and stations down it."""

import calendar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import xdma
from xdma.errors import XdmaError, XdmaWarning

NAMES = ",".join(calendar.month_abbr[1:])
MONTHS = pd.date_range("1990-01", periods=36, freq="MS")
VALUES = np.arange(36) / 4
YEARS = [f"{1990 + i},{','.join(map(str, row))}" for i, row in enumerate(VALUES.reshape(3, 12))]


@pytest.mark.parametrize(
    "lines",
    [
        [f"Year,{NAMES}", *YEARS],
        [f",{NAMES.upper()}", *YEARS[::-1]],
        ["Jahr,Jan,Feb,Mär,Apr,Mai,Jun,Jul,Aug,Sep,Okt,Nov,Dez", *YEARS],
        ["year,1,2,3,4,5,6,7,8,9,10,11,12", *YEARS],
        ["Title", f"Year,{NAMES},J-D", *(f"{row},7" for row in YEARS), "1993" + ",***" * 13],
        [NAMES.replace(",", " "), *(row.replace(",", " ") for row in YEARS)],
    ],
)
def test_a_row_for_each_year_gives_one_monthly_series(read, lines):
    table = read(lines)
    assert list(table) == ["value"]
    assert_array_equal(table.value, VALUES)
    assert_array_equal(table.time, MONTHS)


def test_one_column_of_such_a_table_is_yearly(read):
    assert_array_equal(read([f"Year,{NAMES}", *YEARS], var="Feb").Feb, VALUES[1::12])


def test_a_climate_index_without_a_header(read):
    lines = [*(row.replace(",", "  ") for row in YEARS), "Index, from 1990"]
    with pytest.warns(XdmaWarning, match="twelve months.*time_column=.column_1"):
        assert_array_equal(read(lines).value, VALUES)
    assert len(read(lines, time_column="column_1")) == 12


def test_a_row_for_each_day_of_the_month_shows_its_own_missing_mark(read):
    days = pd.date_range("1999-01-01", "2000-10-31")
    values = {(day.year, day.month, day.day): i % 50 for i, day in enumerate(days)}
    del values[1999, 1, 3]
    lines = [
        f"{year} {day:4}" + "".join(f"{values.get((year, m, day), -999):5}" for m in range(1, 13))
        for year in (1999, 2000)
        for day in range(1, 32)
    ]
    table = read(lines)
    assert_array_equal(table.time, days)
    assert_array_equal(table.value, np.where(days == "1999-01-03", np.nan, np.arange(670) % 50))


def test_stations_with_a_row_for_each_year(read):
    table = read([f"station,year,{NAMES}", *(f"{s},{row}" for s in "AB" for row in YEARS)])
    assert_array_equal(table.value, np.stack([VALUES, VALUES], axis=1))


STACKED = ["B,1992,3", "B,1990,1", "B,1991,2", "A,1991,4", "A,1992,5"]
SIDE_BY_SIDE = [[1, np.nan], [2, 4], [3, 5]]


@pytest.mark.parametrize("name", ["Station", "ticker", "Messstelle"])
def test_stacked_stations_get_a_dimension(read, name):
    table = read([f"{name},year,x", *STACKED])
    assert_array_equal(table.x, SIDE_BY_SIDE)
    assert_array_equal(table.station, ["B", "A"])
    assert_array_equal(table.time.dt.year, [1990, 1991, 1992])


def test_stations_that_follow_each_other_are_not_joined(read):
    table = read("id,name,year,x\n007,P,1990,1\n007,P,1991,2\n8,Q,1992,3\n8,Q,1993,4\n")
    assert list(table) == ["x"]
    assert_array_equal(table.x.sel(station="007"), [1, 2, np.nan, np.nan])
    assert_array_equal(table["name"], ["P", "Q"])


def test_stations_without_dates(read):
    assert_array_equal(read("site,x\nA,1\nB,2\nA,3\nB,4\n").x, [[1, 2], [3, 4]])


def test_one_station_or_a_column_of_remarks_is_one_series(read):
    rows = [f"A,{1900 + i},{i},{'ok' if i % 3 else 'poor'}" for i in range(20)]
    table = read(["station,year,x,quality", *rows, "A,1900,1,ok"])
    assert table.x.sizes == {"time": 21}


def test_unrecognised_stations_can_be_named(read):
    lines = ["gauge,year,x", *(row.replace("A", "7").replace("B", "9") for row in STACKED)]
    with pytest.raises(XdmaError, match=r"2 of 5 rows repeat.*line 5.*station_column="):
        read(lines)
    assert_array_equal(read(lines, station_column="gauge").x, SIDE_BY_SIDE)
    grid = "lat,lon,year,x\n1,1,1990,1\n1,2,1990,2\n1,1,1991,3\n1,2,1991,4\n"
    assert_array_equal(read(grid, station_column="lat,lon").x.sel(station="1 2"), [2, 4])


def test_a_time_repeated_within_a_station(read):
    lines = ["station,year,x", *STACKED, "A,1991,9"]
    with pytest.raises(XdmaError, match=r"'A' has the same time on lines 5 and 7.*duplicates="):
        read(lines)
    with pytest.warns(XdmaWarning, match="first of each"):
        assert_array_equal(read(lines, duplicates="first").x, SIDE_BY_SIDE)


def test_a_row_without_its_station(read):
    with pytest.raises(XdmaError, match=r"line 7.*names no station"):
        read(["station,year,x", *STACKED, ",1993,9"])


@pytest.mark.parametrize("name", ["Sa\u0303o Paulo", "São  Paulo"])
def test_a_difference_that_does_not_show_makes_no_new_station(read, name):
    rows = ["São Paulo,1990,1", f"{name},1991,2", "Oslo,1990,3", "Oslo,1991,4"]
    table = read(["station,year,x", *rows, "Oslo,1992,5", "São Paulo,1992,6"])
    assert_array_equal(table.x.sel(station="São Paulo"), [1, 2, 6])


@pytest.mark.parametrize("name", ["SÃO PAULO", "São Paulo.", "Sao Paulo", "\uff33ão Paulo"])
def test_a_station_under_two_spellings_is_reported(read, name):
    lines = ["station,year,x", *(f"São Paulo,{year},1" for year in (1990, 1991, 1992))]
    with pytest.warns(XdmaWarning, match=r"line 5\) count as two stations"):
        read([*lines, f"{name},1993,2"])
    assert read([*lines, f"{name},1992,2"]).sizes["station"] == 2  # They overlap, so they are two.


def test_stations_keep_their_positions_across_files(tmp_path):
    places = {"A": "50.1,14.4", "B": "59.9,10.7", "C": "-33.9,151.2"}
    for name, stations, start in (("1.csv", "AB", 1990), ("2.csv", "CB", 1992)):
        rows = [f"{s},{places[s]},{year},1.5" for s in stations for year in (start, start + 1)]
        (tmp_path / name).write_text("\n".join(["station,LATITUDE,lon,year,x", *rows]))
    record = xdma.open_record(tmp_path / "*.csv").sortby("station")
    assert_array_equal(record.lat, [50.1, 59.9, -33.9])
    assert_array_equal(record.lon, [14.4, 10.7, 151.2])
    assert record.lat.units == "degrees_north"


def test_a_ship_has_no_one_position(read):
    rows = [f"{ship},{10.5 * i},{1990 + i},1.5" for ship in "AB" for i in range(4)]
    assert "lat" not in read(["name,lat,year,x", *rows]).coords


def test_the_first_repeat_of_a_station_does_not_stand_in_for_a_mean(read):
    rows = ["2020,a,1", "2020,a,3", "2021,a,2", "2020,b,4", "2021,b,5"]
    with pytest.raises(XdmaError, match="same time"):
        read("\n".join(["year,station,x", *rows]), duplicates="mean")
