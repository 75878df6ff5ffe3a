"""Encodings, separators, titles, headers and footers."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from xdma.errors import OptionError, XdmaError, XdmaWarning
from xdma.io.paths import is_table
from xdma.io.tables import as_record, read_table, text

DAYS = np.arange("2024-01-10", "2024-01-30", dtype="datetime64[D]")
VALUES = np.arange(20) % 7 * 1.25 - 3.5
ROWS = [f"{day},{value}" for day, value in zip(DAYS, VALUES, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "date,t\n" + BODY

SAME = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "uneven tabs": CLEAN.replace(",-", "\t-").replace(",", "\t\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "space after comma": CLEAN.replace(",", ", "),
    "quotes": '"' + CLEAN.rstrip().replace(",", '","').replace("\n", '"\n"') + '"',
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows only": "date,t\n" + BODY.replace("\n", ",\n"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Report of 2024; draft 2,\n,\n" + CLEAN,
    "details": "Latitude,50.1\nExported,2023-03-18\n\n" + CLEAN,
    "comments": "# one, two\n" + CLEAN + "# end, really\n",
    "commented header": "# Made by hand\n# " + CLEAN.replace(",", " "),
    "comment between rows": "\n".join(["date,t", *ROWS[:5], "# sensor moved", *ROWS[5:]]),
    "group names": "When,What\n" + CLEAN,
    "units": "date,t\nUTC,degC\n" + BODY,
    "units with a word for the date": "DAY,t\ndate,Celsius\n" + BODY,
    "underline": "date t\n---- ---\n" + BODY.replace(",", " "),
    "empty rows": "\n".join(["date,t", "", *ROWS[:5], ",", "  ", *ROWS[5:], ",", ""]),
    "header again": "\n".join(["date,t", *ROWS[:5], "date,t", *ROWS[5:]]),
    "footer": CLEAN + "\nSource: a weather service\n",
    "code fence": "```csv\n" + CLEAN + "```\n",
    "remarks": "date,t,note\n" + BODY.replace("\n", ',"wet,\nwindy"\n'),
    "pandas index": ",date,t\n" + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS)),
    "R row names": "date,t\n" + "".join(f"{i + 1},{row}\n" for i, row in enumerate(ROWS)),
    "unnamed dates": ",t\n" + BODY,
    "three header rows": "Price,t\nTicker,AAPL\nDate,\n" + BODY,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("name", SAME)
def test_each_way_of_saving_gives_the_clean_table(read, name):
    table = read(SAME[name])
    assert list(table) == ["t"]
    assert_array_equal(table.t, VALUES)
    assert_array_equal(table.time, DAYS)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    values=st.lists(st.floats(-90, 90), min_size=2, max_size=20),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", ",,"]),
)
def test_what_pandas_writes_is_read_to_the_last_bit(read, values, marks):
    frame = pd.DataFrame({"x": [0.5, *values]}, index=DAYS[0] + np.arange(len(values) + 1))
    assert_array_equal(read(frame.to_csv(sep=marks[0], decimal=marks[1])).x, frame.x)


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from([*',,;\t \n\n\n"#-.:', *ROWS[:2], "1", "2024", "year", "x", "NA"])))
@pytest.mark.filterwarnings("ignore::xdma.errors.XdmaWarning")
def test_any_text_gives_a_table_or_a_message(read, pieces):
    try:
        table = read("".join(pieces))
    except XdmaError as error:
        message = str(error)
    else:
        assert all(variable.dtype == float for variable in table.values())
        return
    assert "table.csv" in message


def test_a_windows_encoding_is_reported_and_can_be_named(read):
    content = ("date,srážky ěř\n" + BODY).encode("cp1250")
    with pytest.warns(XdmaWarning, match="cp1252.*encoding="):
        assert_array_equal(as_record(read(content)), VALUES)
    assert list(read(content, encoding="cp1250")) == ["srážky ěř"]
    with pytest.raises(XdmaError, match="not in the encoding utf-8"):
        read(content, encoding="utf-8")
    with pytest.raises(OptionError, match="not known"):
        read(content, encoding="klingon")


def test_a_row_of_totals_is_left_out(read):
    with pytest.warns(XdmaWarning, match="line 22.*Total"):
        assert_array_equal(read(CLEAN + "Total,12.5\n").t, VALUES)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2.5\n", [1.5, 2.5]),
        ("x\n1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ("A title\nsea level\n1.5\n2.5\n", [1.5, 2.5]),
        ("x\n(m)\n1.5\n  \n", [1.5]),
        ("x\nn/a\n1\n2\n", [np.nan, 1, 2]),
        ("x\n#DIV/0!\n1\n2\n", [np.nan, 1, 2]),
        ('x\n""\n1\n""\n2\n', [np.nan, 1, np.nan, 2]),
        ("NaN\n1\n2\n", [np.nan, 1, 2]),
        (",0\n0,1.5\n1,2.5\n", [1.5, 2.5]),
        ("0\n1\n0\n", [0, 1, 0]),
    ],
)
def test_one_series_without_dates(read, content, expected):
    (series,) = read(content).values()
    assert series.dims == ("step",)
    assert_array_equal(series, expected)


def test_a_header_of_column_numbers_is_not_data(read):
    with pytest.warns(XdmaWarning, match="header of column numbers"):
        assert_array_equal(read("0\n288.1\n287.5\n")["0"], [288.1, 287.5])
    assert list(read("date,7203,6758\n2024-01-04,1,2\n2024-01-05,3,4\n")) == ["7203", "6758"]


def test_years_and_values_under_a_title_are_not_decimal_commas(read):
    table = read(["Nile", *(f"{1900 + i},{1157 - i * i}" for i in range(8))])
    assert_array_equal(table.column_2, 1157 - np.arange(8) ** 2)


def test_an_empty_line_between_undated_values_is_reported(read):
    with pytest.warns(XdmaWarning, match="after line 3.*write NaN"):
        assert_array_equal(read("x\n1\n2\n\n3\n").x, [1, 2, 3])


def test_many_scattered_empty_lines_between_undated_values_are_refused(read):
    lines = ["x", *("" if row in (3, 8, 10, 17, 30) else f"{row}.5" for row in range(40))]
    with pytest.raises(XdmaError, match=r"5 places.*after line 4.*time_column='none'"):
        read(lines)
    with pytest.warns(XdmaWarning, match="were skipped"):
        assert read(lines, time_column="none").x.size == 35
    with pytest.warns(XdmaWarning, match="were skipped"):
        read(["x", *("" if row % 13 == 12 else f"{row}.5" for row in range(130))])


def test_a_short_row_is_reported(read):
    with pytest.warns(XdmaWarning, match="too few cells, the first on line 3"):
        assert_array_equal(read("a,b\n1,2\n3\n5,6\n").b, [2, np.nan, 6])


def test_prices_of_several_tickers_keep_both_names(read):
    table = read("Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-04,1,2\n2024-01-05,3,4\n")
    assert list(table) == ["Close A", "Close B"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,t\n", "no rows of numbers"),
        ("date\n2024-01-01\n", "no column of numbers"),
        (b"PK\x03\x04....", "workbook"),
        (b"<!DOCTYPE html>\n1,2\n", "web page"),
        (bytes(range(20)) * 9, "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
        (CLEAN.replace(".", ","), "line 2 has 3 cells.*decimal"),
        (CLEAN + "2024-02-01,1,2\n", "line 22 has 3 cells"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n1 2 3\n", "line 3 has 2 cells"),
        (CLEAN.replace("14,", '14,"'), "line 6: a quote"),
        (CLEAN.replace("2024-01-10", "2024-01-1O"), "line 2: '2024-01-1O'"),
        (CLEAN.replace("-3.5", "oops", 1), "line 2: 'oops'"),
        (BODY.replace("-3.5", "oops", 1), "line 1: 'oops'"),
        (CLEAN + "2024-02-01,oops\n", "line 22: 'oops'"),
        ("x\nabout 5\n1\n2\n3\n", "line 2: 'about 5'"),
        ("a,b\nabout 5,0.8\n1,2\n3,4\n", "line 2: 'about 5'"),
        ("x\ninf\n1\n2\n3\n", "line 2: 'inf'"),
        ("x\n1\n2\noops\n", "line 4: 'oops'"),
    ],
)
def test_a_broken_file_gets_its_cause_named(read, content, message):
    with pytest.raises(XdmaError, match=message):
        read(content)


def test_columns_are_chosen_by_name(read):
    content = "Adj  Close ,b,b,step\n1,2,3,5\n4,oops,6,1\n7,8,9,2\n"
    assert_array_equal(read(content, var="adj close")["adj close"], [1, 4, 7])
    assert_array_equal(read(content, var="b_3,step").step_value, [5, 1, 2])
    with pytest.raises(XdmaError, match=r"several columns named 'b'.*var=.column_2"):
        read(content, var="b")
    with pytest.raises(OptionError, match=r"no column 'c'\. Its columns are 'Adj Close'"):
        read(content, var="c")
    with pytest.raises(OptionError, match="holds dates"):
        read(CLEAN, var="date")


def test_a_wide_table_becomes_one_array(read):
    table = read("date,AR,SITE,DAY\n2024-01-04,1.5,2.5,3.5\n2024-01-05,4.5,5.5,6.5\n")
    assert_array_equal(as_record(table).series, ["AR", "SITE", "DAY"])
    assert_array_equal(as_record(table), [[1.5, 4.5], [2.5, 5.5], [3.5, 6.5]])


def test_wrong_calls(read, tmp_path):
    with pytest.raises(TypeError, match="'sep'"):
        read(CLEAN, sep=";")
    with pytest.raises(OptionError, match="date_order='ydm'"):
        read(CLEAN, date_order="ydm")
    with pytest.raises(XdmaError, match="Cannot read"):
        read_table(tmp_path / "absent.csv")
    assert not is_table("table.csv.nc")


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(text.MAX_TABLE_BYTES + 1)
    with pytest.raises(XdmaError, match=r"1,000,000,000 bytes.*netCDF"):
        read_table(tmp_path / "huge.csv")


def test_the_limits_hold_after_unpacking_and_unstacking(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_TABLE_BYTES", 5000)
    monkeypatch.setattr("xdma.io.tables.table.MAX_TABLE_CELLS", 700)
    with pytest.raises(XdmaError, match="5,000 bytes"):
        read(gzip.compress(b"1\n" * 3000))
    with pytest.raises(XdmaError, match="700 cells"):
        read("1\n" * 701)
    sparse = ["year,id,x", *(f"{1900 + i},S{i // 2},{i}" for i in range(40))]
    assert read(sparse[:21]).x.shape == (20, 10)
    with pytest.raises(XdmaError, match="700 cells"):
        read(sparse)


def test_a_name_is_found_without_its_brackets_or_units(read):
    assert_array_equal(read("<DATE>,<CLOSE>\n" + BODY, var="close")["close"], VALUES)
    assert_array_equal(read("date,Rain (mm)\n" + BODY, var="rain").rain, VALUES)
    with pytest.raises(OptionError, match="no column"):
        read("date,Rain (mm)\n" + BODY, var="Rain (in)")
