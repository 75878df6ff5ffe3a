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
    with pytest.warns(XdmaWarning, match="2 values that failed.*line 5"):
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
