"""Public tables against the same tables cleaned with recipes written for each."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import xdma
from xdma.errors import XdmaError
from xdma.io.tables import read_table


@pytest.mark.parametrize(
    "name",
    [
        "csv/fred_DEXUSEU.csv",
        "csv/yahoo_GSPC_1927-2023.csv",
        "csv/yahoo_N225_1990-2001.csv",
        "series/cet_daily.csv",
        "series/nhemi_temp.csv",
    ],
)
def test_dated_columns(real_data, name):
    clean = pd.read_csv(real_data / name, index_col=0, na_values=".", dtype=object).astype(float)
    table = read_table(real_data / name)
    assert list(table) == list(clean)
    assert_array_equal(table.to_dataarray().T, clean)
    assert_array_equal(table.time, np.array(list(clean.index), "datetime64[D]"))


def test_years_and_steps(real_data):
    nile = read_table(real_data / "series/nile_minima.csv")
    clean = np.loadtxt(real_data / "series/nile_minima.csv", delimiter=",", skiprows=1)
    assert_array_equal(np.column_stack([nile.time.dt.year, nile.level]), clean)
    path = real_data / "series/ethernet_traffic.csv"
    assert_array_equal(read_table(path).value, np.loadtxt(path, skiprows=1))


def test_central_england_in_its_original_layout(real_data):
    table = read_table(real_data / "series/cetdl1772on.dat")
    clean = pd.read_csv(real_data / "series/cet_daily.csv")
    assert_array_equal(table.value / 10, clean.t)
    assert_array_equal(table.time, np.array(list(clean.date), "datetime64[D]"))


def test_gistemp(real_data):
    path = real_data / "csv/gistemp_GLB.Ts+dSST.csv"
    clean = np.genfromtxt(path, delimiter=",", skip_header=2)[:, 1:13].ravel()[:-3]
    table = read_table(path)
    assert_array_equal(table.value, clean)
    assert_array_equal(table.time, np.arange("1880-01", "2019-10", dtype="datetime64[M]"))


def test_prague(real_data):
    path = real_data / "csv/prague_klementinum_daily.csv"
    clean = pd.read_csv(path, decimal=",", usecols=range(3, 7))
    table = read_table(path)
    assert_array_equal(table.to_dataarray().T, clean)
    assert_array_equal(table.time, np.arange("1775", "2022", dtype="datetime64[D]"))


def test_north_dakota(real_data):
    path = real_data / "csv/ncdc_north_dakota_monthly.csv"
    with pytest.raises(XdmaError, match=r"rows with it: 183.*missing=.-9999"):
        read_table(path, var="MNTM")
    table = read_table(path, var="MNTM", missing=[-9999])
    clean = pd.read_csv(path, na_values=[-9999]).pivot(
        index="DATE", columns="STATION", values="MNTM"
    )
    assert_array_equal(table.MNTM.sel(station=list(clean)), clean)
    assert_array_equal(table.time.dt.year * 100 + table.time.dt.month, clean.index)


def rows_with(path, pattern):
    """The words of the lines that start with `pattern`."""
    lines = path.read_text(encoding="latin-1").splitlines()
    return [line.split() for line in lines if re.match(pattern, line)]


def monthly(year, values, month=1):
    values = np.array(values, dtype=float).ravel()
    return pd.Series(values, pd.date_range(f"{year}-{month}", periods=len(values), freq="MS"))


def by_year_and_month(path, column, count=None):
    rows = rows_with(path, r" *\d{4} +\d\d? ")[:count]
    dates = pd.to_datetime([f"{row[0]}-{row[1]}-1" for row in rows])
    return pd.Series([row[column].strip("*#").replace("---", "nan") for row in rows], dates, float)


def by_year(path, code, every=1):
    rows = [row for row in rows_with(path, r" *\d{4} ") if len(row) >= 13][::every]
    return monthly(rows[0][0], [row[1:13] for row in rows]).replace(code, np.nan)


def csv_column(path, name, date=0, **options):
    frame = pd.read_csv(path, dtype=str, **options)
    return pd.Series(frame[name].astype(float).values, pd.to_datetime(frame.iloc[:, date]))


def by_age(path, age, column, **options):
    frame = pd.read_csv(path, dtype=str, **options)
    return pd.Series(frame.iloc[:, column].astype(float).values, frame.iloc[:, age].astype(float))


def binance(path):
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    return pd.Series(rows[:, 4], pd.to_datetime(rows[:, 0].astype(int), unit="ms"))


def dome_c(path):
    lines = [line for line in path.read_text().splitlines()[92:] if line.strip()]
    deuterium = [line[36:48].strip() or "nan" for line in lines]
    return pd.Series(np.array(deuterium, dtype=float), [float(line.split()[2]) for line in lines])


def minute_bars(path):
    rows = np.loadtxt(path, dtype=str, delimiter=",", skiprows=1)
    return pd.Series(rows[:, 5].astype(float), pd.to_datetime(rows[:, 0] + " " + rows[:, 1]))


def shiller(path):
    sheet = pd.read_excel(path, "Data", skiprows=7, engine="calamine")
    return monthly(1871, sheet.P[sheet.Date.notna()])


RECIPES = {
    "tables/real/co2_mm_mlo.txt": ("column_4", lambda path: by_year_and_month(path, 3)),
    "tables/real/Land_and_Ocean_complete.txt": ("Anomaly", lambda p: by_year_and_month(p, 2, 2087)),
    "tables/real/heathrowdata.txt": ("sun", lambda path: by_year_and_month(path, 6)),
    "tables/real/uahncdc_lt_6.0.txt": ("Globe", lambda path: by_year_and_month(path, 2)),
    "tables/real/oni.ascii.txt": (
        "ANOM",
        lambda p: monthly(1950, np.loadtxt(p, skiprows=1, usecols=3)),
    ),
    "tables/real/nina34.data": ("value", lambda path: by_year(path, -99.99)),
    "tables/real/meiv2.data": ("value", lambda path: by_year(path, -999)),
    "tables/real/HadCRUT4-gl.dat": ("value", lambda path: by_year(path, -9.999, every=2)),
    "tables/real/BTCUSDT-1h-2023-03.csv": ("close", binance),
    "tables/real/TG_STAID000162.txt": (
        "TG",
        lambda path: csv_column(path, "TG", 1, skiprows=19, skipinitialspace=True),
    ),
    "tables/real/ie_data.xls": ("P", shiller),
    "tables/real/cave_sensor.xlsx": (
        "column_2",
        lambda path: pd.read_excel(path, index_col=0, engine="calamine").iloc[:, 0],
    ),
    "tables/real/usgs_Urban_Rural.parquet": (
        "USGS:01589330:00060:00003",
        lambda path: pd.read_parquet(path).iloc[:, 3].tz_localize(None),
    ),
    "palaeo/GISP2_d18O.csv": ("d18O [permil]", lambda path: by_age(path, 2, 1)),
    "palaeo/LR04.csv": ("column_2", lambda path: by_age(path, 0, 1, skiprows=4)),
    "palaeo/edc3deuttemp2007.txt": ("Deuterium", dome_c),
    "palaeo/spannagel_speleothem.csv": ("d18O", lambda path: by_age(path, 1, 0)),
    "finance/fesx_1min_2006.txt": ("Close", minute_bars),
    "finance/spx_realised_variance.csv": ("rv5", lambda path: csv_column(path, "rv5")),
    "finance/spy.csv": ("SPY", lambda path: csv_column(path, "SPY")),
    "finance/stocks_1989-2023.csv": ("META", lambda path: csv_column(path, "META")),
}


@pytest.mark.filterwarnings("ignore::xdma.errors.XdmaWarning")
@pytest.mark.parametrize("name", RECIPES)
@pytest.mark.filterwarnings("ignore:The default load_merged_cells:DeprecationWarning:pandas.*")
def test_files_as_their_makers_publish_them(real_data, name):
    var, recipe = RECIPES[name]
    clean = recipe(real_data / name).dropna()
    series = read_table(real_data / name, var=var)[var].to_series().dropna()
    assert_array_equal(series, clean)
    assert_array_equal(series.index, clean.index)


def test_antarctic_stations(real_data):
    path = real_data / "tables/real/scar_ghcnm.dat"
    clean = {
        (pd.Timestamp(int(line[11:15]), month + 1, 1), line[:11]): stored / 100
        for line in path.read_text().splitlines()
        for month in range(12)
        if (stored := int(line[19 + 8 * month :][:5])) != -9999
    }
    assert read_table(path).TAVG.to_series().dropna().to_dict() == clean


@pytest.mark.filterwarnings("ignore::xdma.errors.XdmaWarning")
@pytest.mark.parametrize(
    ("name", "var", "count", "first", "last", "mean"),
    [
        ("prose_comment_header.txt", "column_4", 48, "2001-01", "2004-12", 379.3335),
        ("percent_header_repeated_names.txt", "Anomaly", 48, "2001-01", "2004-12", 0.0702),
        ("percent_header_two_tables.txt", "Anomaly", 48, "2001-01", "2004-12", 0.0702),
        ("monthly_then_annual_block.csv", "MKT", 48, "2001-01", "2004-12", -0.3283),
        ("running_seasons.txt", "ANOM", 48, "2001-01", "2004-12", -0.1577),
        ("station_provisional_flags.txt", "tmax", 48, "2001-01", "2004-12", 13.5542),
        ("station_estimated_stars.txt", "tmax", 48, "2001-01", "2004-12", 13.5542),
        ("values_and_coverage_rows.dat", "value", 48, "2001-01", "2004-12", -0.0323),
        ("index_with_trailer.data", "value", 45, "2001-01", "2004-09", 26.0020),
        ("tide_gauge.rlrdata", "column_2", 47, "2001-01", "2004-12", 6993.6170),
        ("daily_fixed_width.dly", "TMAX", 119, "2001-01", "2001-04-30", 10.87311),
        ("monthly_fixed_width.dat", "TAVG", 46, "2001-03", "2004-12", -4.881522),
        ("id_glued_to_year.txt", "tavg", 48, "2001-01", "2004-12", 55.0723),
        ("minus_one_missing.csv", "column_5", 114, "2001-01-04", "2001-04-30", 69.0965),
        ("core_short_first_rows.txt", "Temp", 57, 525.2, 9803.8, -2.4972),
        ("core_uneven_age.csv", "temp", 60, 143.7, 9803.8, -2.3113),
        ("candles_open_time.csv", "close", 72, "2023-03-01", "2023-03-04", 104.0210),
        ("monthly_then_daily_prices.csv", "Close", 1540, "1990-01", "1999-01-29", 90.6933),
        ("monthly.parquet", "value", 48, "2001-01", "2004-12", 0.1515),
        ("monthly.xlsx", "value", 48, "2001-01", "2004-12", 0.1515),
        ("tab_separated.tab", "value", 48, "2001-01", "2004-12", 0.1515),
    ],
)
def test_small_files_of_known_content(real_data, name, var, count, first, last, mean):
    missing = -1 if name.startswith("minus_one") else None
    table = read_table(real_data / "tables/small" / name, var=var, missing=missing)
    series = table[var].to_series().dropna()
    assert (len(series), series.mean()) == (count, pytest.approx(mean, abs=6e-5))
    assert_array_equal(series.index[[0, -1]], np.array([first, last], dtype=series.index.dtype))


@pytest.mark.filterwarnings("ignore::xdma.errors.XdmaWarning")
@pytest.mark.parametrize(
    ("name", "options", "count", "first", "last", "mean"),
    [
        ("year_and_day_in_one.csv", {}, 120, "2015-11-01", "2016-02-28", 49.9979),
        ("modified_julian_day.csv", {}, 105, "2014-12-09", "2015-04-07", 0.645),
        ("two_date_columns.csv", {}, 48, "1971-01-15", "1974-12-15", 42.28125),
        ("bounds_before_data.csv", {}, 40, "1981", "2020", 5.9265),
        (
            "close_decimal_years.csv",
            {"var": "SatB", "irregular": "steps"},
            40,
            "2003",
            "2004",
            4.8935,
        ),
        ("day_month_name_two_digit_year.csv", {}, 400, "2013-01-01", "2014-02-04", 8.014),
        (
            "two_digit_years_out_of_order.csv",
            {"date_order": "dmy"},
            400,
            "2013-01-01",
            "2014-02-04",
            8.014,
        ),
        ("shift_jis.csv", {"encoding": "cp932"}, 40, "2018-04-01", "2018-05-10", 19.885),
        ("names_then_units.csv", {"var": "TMAX"}, 40, "2016-01-01", "2016-02-09", 8.9175),
        ("1364.rlrdata", {}, 446, "19", "20", 7086.77),
        ("annual_1.rlrdata", {}, 190, "1807", "2019", 7001.42),
        ("lowestoftdata.txt", {"var": "tmax"}, 1276, "1914-01", "2024", 13.1414),
        ("ghcn_by_station.csv", {"var": "TMAX"}, 800, "1990-01-01", "1992-03-10", 22.190),
        ("ghcn_access.csv", {}, 799, "1990-01-01", "1992-03-10", 22.180),
    ],
)
def test_files_that_are_easily_misread(real_data, name, options, count, first, last, mean):
    series = xdma.open_record(real_data / "faults" / name, **options).to_series().dropna()
    assert (len(series), series.mean()) == (count, pytest.approx(mean, rel=3e-5, abs=5e-5))
    assert str(series.index[0]).startswith(first)
    assert str(series.index[-1]).startswith(last)
