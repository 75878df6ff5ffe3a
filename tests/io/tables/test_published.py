"""The formats of NOAA, CRU, the Met Office and others, in files with invented values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from xdma.errors import XdmaError, XdmaWarning

MONTHS = pd.date_range("1991", periods=36, freq="MS")
STORED = np.random.default_rng(0).integers(-900, 900, 36)
VALUES = np.where(np.arange(36) == 5, np.nan, STORED / 100)
NAMES = "YEAR   JAN   FEB   MAR   APR   MAY   JUN   JUL   AUG   SEP   OCT   NOV   DEC"
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]


def by_year(start, spelling, code, values=VALUES):
    cells = [code if np.isnan(value) else spelling.format(value) for value in values]
    return [start.format(1991 + i) + "".join(cells[12 * i :][:12]) for i in range(3)]


def by_month(spelling, code):
    cells = [code if np.isnan(value) else f"{value:.2f}" for value in VALUES]
    return [
        spelling.format(t=t, x=cell, season=SEASONS[t.month - 1])
        for t, cell in zip(MONTHS, cells, strict=True)
    ]


FILES = {
    "PSL": ("value", [" 1991 1993", *by_year(" {}", "{:7.2f}", "  -9.90"), " -9.9", " Index 3.4"]),
    "CPC": ("value", ["An index", NAMES, *by_year("{}", "{:6.2f}", "-999.9")]),
    "CPC seasons": ("ANOM", ["SEAS YR ANOM", *by_month(" {season} {t.year} {x}", "NaN")]),
    "seasons across": ("value", [" ".join(["Year", *SEASONS]), *by_year("{}", " {:.2f}", " NaN")]),
    "CRU": (
        "value",
        [
            line
            for row in by_year(" {}", "{:7.3f}", " -9.999")
            for line in (f"{row}  0.100", row[:5] + "     80" * 12)
        ],
    ),
    "Met Office": (
        "tmin",
        [
            "Nowhere",
            "Estimated data is marked with a * after the value.",
            "   yyyy  mm   tmin     sun",
            "              degC   hours",
            *by_month("   {t.year} {t.month:3} {x:>6}*   50.1#", "---")[:-2],
            *by_month("   {t.year} {t.month:3} {x:>6}    50.1#  Provisional", "---")[-2:],
            "Site closed",
        ],
    ),
    "Berkeley Earth": (
        "Anomaly",
        [
            "% Each Anomaly below was made up for a test",
            "%                  Monthly          Annual",
            "% Year, Month,  Anomaly, Unc.,   Anomaly, Unc.",
            " ",
            *by_month("  {t.year} {t.month:5} {x:>9}  0.2   NaN  NaN", "NaN"),
        ],
    ),
    "GHCN-M": ("TAVG", by_year("ZZM00000001{}TAVG", "{:5.0f}  k", "-9999   ", VALUES * 100)),
    "nClimDiv": ("tmin", by_year("010128{}", "{:7.2f}", " -99.90")),
    "declared code": ("x", ["Missing value: -999", "date x", *by_month("{t:%Y-%m} {x}", "-999.0")]),
}
RESAVED = {
    "as published": lambda text: text.encode(),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "stripped": lambda text: "\r".join(map(str.rstrip, text.splitlines())).encode(),
}


@pytest.mark.parametrize("saved", RESAVED)
@pytest.mark.parametrize("name", FILES)
def test_values_and_dates(read, name, saved):
    var, lines = FILES[name]
    series = read(RESAVED[saved]("\n".join(lines) + "\n"), var=var)[var]
    assert_array_equal(series, VALUES)
    assert_array_equal(series.time, MONTHS)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("name", ["PSL", "CPC seasons", "CRU", "Met Office", "nClimDiv"])
def test_other_separators(read, name, delimiter):
    var, lines = FILES[name]
    assert_array_equal(read([delimiter.join(line.split()) for line in lines], var=var)[var], VALUES)


@pytest.mark.parametrize(
    ("name", "units"), [("CRU", "degC"), ("Met Office", "degC"), ("nClimDiv", "degF")]
)
def test_units(read, name, units):
    var, lines = FILES[name]
    assert read(lines, var=var)[var].units == units


@pytest.mark.parametrize("name", ["CPC", "Berkeley Earth"])
def test_a_second_version_of_the_record_is_left_out(read, name):
    var, lines = FILES[name]
    with pytest.warns(XdmaWarning, match=f"lines {len(lines) + 1} to {2 * len(lines)}"):
        assert_array_equal(read(lines * 2, var=var)[var], VALUES)


def test_the_four_seasons_stay_four_yearly_series(read):
    rows = [f"{season},{year},1.5" for year in (1991, 1992) for season in SEASONS[::3]]
    assert read(["season,year,x", *rows]).x.shape == (2, 4)


def test_a_tide_gauge(read):
    levels = np.where(np.isnan(VALUES), -99999, 7000 + STORED)
    table = read([f" {1991 + (i + 0.5) / 12:10.4f};{x:6}; 0;000" for i, x in enumerate(levels)])
    assert_array_equal(table.column_2, np.where(levels < 0, np.nan, levels))
    assert_array_equal(table.time, MONTHS)


def daily_line(station, month, element, stored, flags="  7"):
    cells = [f"{value:5}{flags}" for value in stored] + ["-9999   "] * (31 - len(stored))
    return f"ZZC0000000{station}{month}{element}{''.join(cells)}"


DAILY = [
    daily_line(1, 200001, "TMAX", range(-15, 16)),
    daily_line(1, 200001, "PRCP", [999] * 31),
    daily_line(1, 200002, "TMAX", range(16, 45)),
    daily_line(1, 200002, "SNOW", [20]),
]


def test_each_daily_element_has_its_own_scale(read):
    table = read(DAILY)
    assert_array_equal(table.time, pd.date_range("2000-01-01", "2000-02-29"))
    assert_allclose(table.TMAX, np.arange(-15, 45) / 10)
    assert_array_equal(table.PRCP, [99.9] * 31 + [np.nan] * 29)
    assert (table.SNOW.sum(), table.SNOW.units, table.TMAX.units) == (20, "mm", "degC")


def test_values_that_failed_a_quality_check(read):
    lines = [*DAILY, daily_line(1, 200003, "TMAX", [900, 910], " X7")]
    with pytest.warns(XdmaWarning, match="failed a quality check.*: 2, the first on line 5"):
        assert read(lines).TMAX.max() == 4.4
    assert read(lines, missing="none").TMAX.max() == 91


def test_stations_are_never_run_together(read, tmp_path):
    other = daily_line(2, 200003, "TMAX", range(31))
    assert read([*DAILY, other]).TMAX.count("time").values.tolist() == [60, 31]
    (tmp_path / "1.dly").write_text("\n".join(DAILY))
    (tmp_path / "2.dly").write_text(other)
    with pytest.raises(XdmaError, match="different stations"):
        xdma.open_record(tmp_path / "*.dly", var="TMAX")


def test_a_damaged_or_repeated_line_of_a_station_record(read, tmp_path):
    with pytest.raises(XdmaError, match=r"line 5.*layout of GHCN-Daily"):
        read([*DAILY, DAILY[0][:100]])
    (tmp_path / "twice.dly").write_text("\n".join([*DAILY, DAILY[0]]))
    with pytest.raises(XdmaError, match="duplicates='first'"):
        xdma.open_record(tmp_path / "twice.dly", var="TMAX")


def test_a_code_of_precipitation_is_a_possible_temperature(read):
    assert read(["0101021991" + "  -9.99" * 12]).tavg.count() == 12
    assert read(["0101011991" + "   1.00" * 11 + "  -9.99"]).precipitation.count() == 11


@pytest.mark.parametrize("annual", [False, True])
def test_a_tide_gauge_is_read_without_the_values_flagged_for_attention(read, annual):
    levels, flags = [7001, -99999, 7003, 7004, 7005], ["000", "001", "001", "010", "011"]
    starts = [f" {1991 + i}" if annual else f"  {1991 + (i + 0.5) / 12:.4f}" for i in range(5)]
    days = "N" if annual else " 0"
    lines = [f"{t};{x:6};{days};{flag}" for t, x, flag in zip(starts, levels, flags, strict=True)]
    with pytest.warns(XdmaWarning, match="PSMSL.*: 2, the first on line 3"):
        (series,) = read(lines).values()
    assert_array_equal(series, [7001, np.nan, np.nan, 7004, np.nan])
    assert_array_equal(series.time, pd.date_range("1991", periods=5, freq="YS" if annual else "MS"))
    assert_array_equal(read(lines, missing="none").column_2, [7001, np.nan, 7003, 7004, 7005])


ACCESS = '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","TMAX","TMAX_ATTRIBUTES"'
OBSERVED = [(1, 117, ""), (2, -5, ""), (3, 900, "X"), (4, 30, "")]
BY_DAY = [
    f"ZZC00000001,2000010{day},{element}"
    for day, x, flag in OBSERVED
    for element in (f"TMAX,{x},,{flag},7,0700", "PRCP,0,T,,7,")
]


@pytest.mark.parametrize(
    "lines",
    [
        BY_DAY,
        ["ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME", *BY_DAY],
        [
            ACCESS,
            *(
                f'"ZZC00000001","2000-01-0{day}","1.5","2.5","3.5","A, B","{x:5}","H,{flag},7"'
                for day, x, flag in OBSERVED
            ),
        ],
        [
            "STATION,NAME,DATE,TMAX,TMAX_ATTRIBUTES",
            *(f'ZZC00000001,A,2000-01-0{day},{x / 10},",{flag},7"' for day, x, flag in OBSERVED),
        ],
    ],
)
def test_daily_station_data_as_csv(read, lines):
    with pytest.warns(XdmaWarning, match="failed a quality check"):
        table = read(lines, var="TMAX")
    assert_array_equal(table.TMAX, [11.7, -0.5, np.nan, 3])
    assert_array_equal(table.time, pd.date_range("2000", periods=4))
    assert read(lines, missing="none").TMAX[2] == 90


def test_summaries_of_the_day_are_not_scaled(read):
    rows = [
        f'"A0000000001","2000-01-0{day}","1.5","2.5","3.5","A","{x}","24"' for day, x, _ in OBSERVED
    ]
    assert_array_equal(read([ACCESS, *rows]).TMAX, [117, -5, 900, 30])


def test_suspect_values_of_european_stations(read):
    notes = [
        "Q_TG : quality (0='valid'; 1='suspect'; 9='missing')",
        "",
        " SOUID,    DATE,   TG, Q_TG",
    ]
    rows = ["1,20000101,12,0", "1,20000102,400,1", "1,20000103,-9999,9", "1,20000104,15,0"]
    with pytest.warns(XdmaWarning, match="ECA&D.*: 1, the first on line 5"):
        assert_array_equal(read([*notes, *rows], var="TG").TG, [12, np.nan, np.nan, 15])


def test_short_rows_and_remarks_of_the_met_office(read):
    lines = FILES["Met Office"][1][:]
    lines[6], lines[7] = lines[6][:-8], lines[7][:-1] + "Change of site"
    lines[8] = lines[8][:11] + " " * 8 + lines[8][19:]
    with pytest.warns(XdmaWarning, match="too few cells, the first on line 7"):
        table = read(lines)
    assert_array_equal(table.tmin, np.where(np.arange(36) == 4, np.nan, VALUES))
    assert_array_equal(table.sun, np.where(np.arange(36) == 2, np.nan, 50.1))


def test_tree_rings_by_decade_are_refused(read):
    rows = [f"OAK01A  {year}" + "   151    42" * 5 for year in range(1700, 1780, 10)]
    with pytest.raises(XdmaError, match="Tucson format"):
        read(["OAK    1 An invented wood", *rows, "OAK01A  1780    12   999"])
