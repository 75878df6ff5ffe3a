import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import xdma
from xdma.cli.entry import main
from xdma.errors import XdmaError, XdmaWarning

DAYS = pd.date_range("1999-12-20", periods=45)
HOURS = pd.date_range("2024-01-30", periods=60, freq="h")
MONTHS = pd.date_range("1871-01", periods=30, freq="MS")


def table(header, stamps):
    rows = [f"{stamp};{i % 5}.5" for i, stamp in enumerate(stamps)]
    return rows if header is None else [f"{header};x", *rows]


@pytest.mark.parametrize(
    ("times", "header", "spelling"),
    [
        *[
            (DAYS, "when", spelling)
            for spelling in [
                "%d/%m/%Y",
                "%m/%d/%Y",
                "%d.%m.%Y",
                "%d. %m. %Y",
                "%Y/%m/%d",
                "%d %b %Y",
                "%d-%b-%Y",
                "%b %d, %Y",
                "%A, %B %d, %Y",
                "%Y年%m月%d日",
                "%Y-%m-%dT00:00:00Z",
            ]
        ],
        (DAYS[::-1], "Date", "%Y-%m-%d"),
        (DAYS, "Date", "%Y%m%d"),
        (DAYS, None, "%Y%m%d"),
        (DAYS, None, "%Y%j"),
        (DAYS, "yyyyddd", "%Y%j"),
        (DAYS, "Day;Month;Year", "%d;%b;%Y"),
        (DAYS, "Jahr;Monat;Tag", "%Y;%m;%d"),
        (DAYS, "YEAR;DOY", "%Y;%j"),
        (DAYS, None, "%Y;%m;%d"),
        (DAYS, "date;year;month", "%Y-%m-%d;%Y;%m"),
        (HOURS, "time", "%Y-%m-%d %H:%M"),
        (HOURS, "time", "%m/%d/%Y %I:%M:%S %p"),
        (HOURS, "MESS_DATUM", "%Y%m%d%H"),
        (HOURS, "Date;Time", "%d.%m.%Y;%H:%M"),
        (HOURS, "<DATE>;<TIME>", "%Y%m%d;%H%M%S"),
        (HOURS, "Date;Time", "%Y-%m-%d;%H%M"),
        (HOURS, "date;hour", "%Y-%m-%d;%H"),
        (HOURS, "year;month;day;hour;minute", "%Y;%m;%d;%H;%M"),
        (HOURS, None, "%Y;%m;%d;%H"),
        (MONTHS, "Month", "%Y-%m"),
        (MONTHS, "Month", "%m/%Y"),
        (MONTHS, "Month", "%B %Y"),
        (MONTHS, "period", "%YM%m"),
        (MONTHS, "DATE", "%Y%m"),
        (MONTHS, "Date", "%Y.%m"),
        (MONTHS, "yr;mon", "%Y;%m"),
    ],
)
def test_spellings(read, times, header, spelling):
    result = read(table(header, times.strftime(spelling)))
    assert_array_equal(result.time, times)
    (series,) = result.values()
    assert_array_equal(series, np.arange(len(times)) % 5 + 0.5)


@pytest.mark.parametrize(
    ("header", "stamps", "expected"),
    [
        ("year", [622, 623], ["0622", "0623"]),
        ("rok", ["1 775", "1 776"], ["1775", "1776"]),
        ("year", [1, 2], ["0001", "0002"]),
        ("time", [1850.5, 1851.5], ["1850", "1851"]),
        (None, [1850, 1851, 1852], ["1850", "1851", "1852"]),
        ("date", ["0622-03-01", "1775-01-02"], ["0622-03-01", "1775-01-02"]),
        ("date", ["2020Q4", "2021-Q1"], ["2020-10", "2021-01"]),
        ("date", ["3. März 2020", "1 août 2020"], ["2020-03-03", "2020-08-01"]),
        ("year", [1880.0, 1880.08, 1880.17, 1880.25], ["1880-01", "1880-02", "1880-03", "1880-04"]),
        ("year", [1880.04, 1880.13, 1880.21], ["1880-01", "1880-02", "1880-03"]),
        ("timestamp", [1704067200, 1704153600], ["2024-01-01", "2024-01-02"]),
        ("timestamp", [1704067200000, 1704067200500], ["2024-01-01", "2024-01-01T00:00:00.5"]),
        ("time", ["2024-01-01 23:00", "2024-01-01 24:00"], ["2024-01-01T23", "2024-01-02"]),
        (
            "Date",
            ["2024-03-08 00:00:00-05:00", "2024-03-11 00:00:00-04:00"],
            ["2024-03-08", "2024-03-11"],
        ),
        (
            "time",
            ["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00", "2024-10-27T03:00+01:00"],
            ["2024-10-27T00", "2024-10-27T01", "2024-10-27T02"],
        ),
    ],
)
def test_values(read, header, stamps, expected):
    assert_array_equal(read(table(header, stamps)).time, np.array(expected, "datetime64[us]"))


def test_day_or_month_first_is_never_guessed(read):
    lines = table("date", ["01/01/2024", "01/02/2024", "01/03/2024"])
    with pytest.raises(XdmaError, match=r"line 3: '01/02/2024'.*date_order=.dmy.*'mdy'"):
        read(lines)
    assert_array_equal(read(lines, date_order="dmy").time.dt.month, [1, 2, 3])
    assert_array_equal(read(lines, date_order="mdy").time.dt.day, [1, 2, 3])
    with pytest.raises(XdmaError, match="line 2: '13/01/2024'"):
        read(table("date", ["13/01/2024"]), date_order="mdy")


def test_two_digit_years_follow_the_rows_across_a_century(read):
    with pytest.warns(XdmaWarning, match="read as 1999 to 2000"):
        assert_array_equal(read(table("date", DAYS.strftime("%m/%d/%y"))).time, DAYS)
    years = pd.date_range("1901", "2010", freq="YS")
    lines = table("date", years.strftime("%d-%b-%y"))
    with pytest.warns(XdmaWarning, match="read as 1901 to 2010"):
        assert_array_equal(read(lines, date_order="dmy").time, years)
    with pytest.raises(XdmaError, match=r"date_order=.ymd"):
        read(table("date", ["01/02/03", "01/02/04"]))
    with pytest.raises(XdmaError, match="four digits"):
        read(table("date", [f"1/13/{year * 37 % 100:02}" for year in [0, 2, 1, *range(3, 100)]]))


def test_guesses_from_values_are_reported(read):
    with pytest.warns(XdmaWarning, match="day number, 2018-06-04"):
        read(table("date", [43255, 43256]))
    with pytest.warns(XdmaWarning, match="day number"):
        assert_array_equal(read(table("Zeit", [45321, 45321.0416666667])).time, HOURS[:2])
    lines = table("ev;honap;nap", DAYS.strftime("%Y;%m;%d"))
    with pytest.warns(XdmaWarning, match=r"time_column=.ev,honap,nap"):
        assert_array_equal(read(lines).time, DAYS)
    assert_array_equal(read(lines, time_column="ev,honap,nap").time, DAYS)


def test_numbers_that_are_no_dates_stay_numbers(read):
    assert_array_equal(read(table("time", [0.2, 0.1, 0])).step, [0.2, 0.1, 0])
    assert list(read("a,b\n1500,1\n1510,5\n1570,2\n")) == ["a", "b"]
    assert list(read("year,mm,min\n1990,500,3\n1991,620,4\n")) == ["mm", "min"]
    assert list(read("ar,ma\n0.5,1.5\n-0.25,2.5\n")) == ["ar", "ma"]
    assert read(table("date", ["soon", "later"]), time_column="none").x.dims == ("step",)


def test_a_360_day_calendar(read):
    stamps = [f"{2000 + i // 360}-{i // 30 % 12 + 1}-{i % 30 + 1}" for i in range(720)]
    time = read(table("date", stamps)).time
    assert (time.dt.calendar, time.values[59].day, time.values[60].month) == ("360_day", 30, 3)


@pytest.mark.parametrize(
    ("header", "stamps", "message"),
    [
        ("date", ["2023-02-28", "2023-02-29"], "line 3: '2023-02-29'.*time_column="),
        ("date", ["2023-02-27", "", "2023-02-28"], "line 3: ''"),
        ("date", ["13/01/2024", "14/01/2024", "01/15/2024"], "line 4: '01/15/2024'"),
        ("date", ["soon", "later"], "line 2: 'soon'"),
        ("date", ["2023-02-27 10:00", "2023-02-27 10:61", "2023-02-28"], "line 3"),
        ("year;month;day", ["2023;4;30", "2023;4;31"], "line 3: '31' in column 'day'"),
        ("a;b", ["2023-01-01;2023-01-02", "2023-01-02;2023-01-03"], "time_column=.a"),
    ],
)
def test_a_bad_date_is_named(read, header, stamps, message):
    with pytest.raises(XdmaError, match=message):
        read(table(header, stamps))


@pytest.mark.parametrize("time_column", [None, "Year,Quarter"])
@pytest.mark.parametrize("prefix", ["", "Q"])
def test_years_and_quarters(read, prefix, time_column):
    rows = [
        f"{year},{prefix}{quarter},0.5" for year in range(1990, 1995) for quarter in range(1, 5)
    ]
    table = read(["Year,Quarter,x", *rows], time_column=time_column)
    assert list(table) == ["x"]
    assert_array_equal(table.time, pd.date_range("1990", periods=20, freq="QS"))


def test_a_small_discharge_is_not_a_quarter(read):
    table = read(["year,Q", *(f"{1990 + i},{i % 4 + 1}" for i in range(12))])
    assert table.Q.size == 12


@pytest.mark.parametrize("parts", [4, 24, 52, 73])
def test_other_parts_of_a_year_do_not_pass_for_months_or_days(read, parts):
    rows = [f"{year},{part + 1},0.5" for year in range(1990, 1995) for part in range(parts)]
    with pytest.raises(XdmaError, match=r"time_column=.none"):
        read(["year,part,x", *rows])
    assert read(["year,part,x", *rows], time_column="none").x.size == 5 * parts


@pytest.mark.parametrize("form", ["{}-W07", "{}-1999", "5 sty {}"])
def test_dates_that_cannot_be_read_are_reported(read, form):
    lines = ["when,x", *(f"{form.format(year)},0.5" for year in range(1990, 1995))]
    with pytest.warns(XdmaWarning, match="line 2.*cannot be read as a date"):
        assert read(lines).x.dims == ("step",)
    newest_first = [lines[0], *lines[:0:-1]]
    with pytest.raises(XdmaError, match=r"line 2.*not in rising order.*time_column='none'"):
        read(newest_first)
    read(newest_first, time_column="none")


def test_years_before_the_present_do_not_pass_for_calendar_years(read):
    rows = [f"{age},0.5" for age in range(0, 200, 20)]
    assert read(["Year (cal BP),x", *rows]).age.units == "yr BP"
    assert read(["Year (BC/AD),x", *rows]).x.dims == ("time",)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_months_in_the_only_order_that_is_regular(read, spelling):
    assert_array_equal(read(table("date", MONTHS.strftime(spelling))).time, MONTHS)


@pytest.mark.parametrize("header", ["open_time", "ts", None])
def test_unix_time_that_changes_its_unit(read, header):
    seconds = HOURS.as_unit("s").asi8
    assert_array_equal(
        read(table(header, [*seconds[:30] * 1000, *seconds[30:] * 10**6])).time, HOURS
    )


def test_milliseconds_from_1970_keep_one_unit(read):
    days = pd.date_range("1970", "1975", freq="7D")
    assert_array_equal(read(table("timestamp", days.as_unit("ms").asi8)).time, days)


def test_dates_that_stand_after_a_number_are_reported(read):
    lines = [f"53131 {day:%Y%m%d} 0.5" for day in DAYS]
    with pytest.warns(XdmaWarning, match="looks like a date.*time_column='column_2'"):
        read(lines)
    assert_array_equal(read(lines, time_column="column_2").time, DAYS)
    with pytest.raises(XdmaError, match=r"not in rising order.*time_column='column_2'"):
        read(lines[::-1])
    assert_array_equal(read(lines[::-1], time_column="column_2").time, DAYS[::-1])


def test_modified_julian_days(read):
    days = DAYS.to_julian_date() - 2_400_000.5
    assert_array_equal(read(table("MJD", days)).time, DAYS)
    assert_array_equal(read(["Time is the modified Julian day", *table("time", days)]).time, DAYS)
    with pytest.raises(
        XdmaError, match=r"2023-02-25 as a modified Julian day.*Head the column MJD"
    ):
        read(table("time", range(60_000, 60_010)))


def test_day_366_of_a_common_year_is_refused(read):
    with pytest.raises(XdmaError, match="line 32: '2015366'"):
        read(table("yyyyddd", range(2015336, 2015367)))


@pytest.mark.parametrize("step", [1 / 365, 0.0271])
@pytest.mark.filterwarnings("ignore:.*steps are absent")
def test_decimal_years_that_differ_get_times_that_differ(tmp_path, step):
    years = [f"{2003 + i // 2 * step + i % 2 * 1e-4:.4f}" for i in range(100)]
    years += [f"{2003 + 50 * step:.4f}"]
    (tmp_path / "a.csv").write_text("\n".join(table("year", years)))
    record = xdma.open_record(tmp_path / "a.csv", irregular="steps")
    assert_array_equal(record.dropna("time"), np.arange(101) % 5 + 0.5)


@pytest.mark.parametrize("start", ["2013", "1999-06"])
def test_two_digit_years_after_a_month_s_name(read, start):
    days = pd.date_range(start, periods=400)
    with pytest.warns(XdmaWarning, match=f"read as {start[:4]} to"):
        assert_array_equal(read(table("DAY", days.strftime("%d-%b-%y").str.upper())).time, days)
    mixed = days[np.random.default_rng(0).permutation(400)]
    with pytest.warns(XdmaWarning, match=f"read as {start[:4]} to"):
        assert_array_equal(
            read(table("DAY", mixed.strftime("%d-%b-%y")), date_order="dmy").time, mixed
        )


CLOCKS = {
    "decimal year": MONTHS.year + (MONTHS.month - 0.5) / 12,
    "year": MONTHS.year,
    "month": MONTHS.month,
    "packed": MONTHS.strftime("%Y%j"),
    "months since the start": np.arange(30),
    "Julian day": MONTHS.to_julian_date() + 14,
    "seconds": MONTHS.as_unit("s").asi8,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_another_form_of_the_time_is_not_data(read, clock):
    stamps = [f"{day:%Y-%m-%d};{other}" for day, other in zip(MONTHS, CLOCKS[clock], strict=True)]
    assert list(read(table("date;abc", stamps))) == ["x"]
    assert_array_equal(
        read(table("date;abc", stamps), var="abc").abc, np.array(CLOCKS[clock], float)
    )


def test_a_steady_rise_is_data(read):
    gas = 316 + np.arange(30) + np.random.default_rng(0).normal(0, 0.1, 30).round(2)
    assert list(read(table("year;gas", [f"{1959 + i};{x}" for i, x in enumerate(gas)]))) == [
        "gas",
        "x",
    ]


def test_a_count_of_time_is_not_suggested_in_a_table_without_dates(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(
        "\n".join(table("abc", [57000 + i + i // 7 for i in range(99)]))
    )
    main(["inspect", str(tmp_path / "a.csv")])
    assert "--var x " in capsys.readouterr().out
