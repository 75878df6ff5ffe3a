"""No line of data goes missing in silence: headers, joined files, second tables and damage."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from xdma.errors import OptionError, XdmaError, XdmaWarning
from xdma.io.tables import text_columns

DAYS = np.arange("2024-01-01", "2024-03-01", dtype="datetime64[D]")
X, Y = np.arange(60) * 7 % 11 + 0.25, np.arange(60) % 7 - 3.5
ROWS = [f"{day},{x},{y}" for day, x, y in zip(DAYS, X, Y, strict=True)]
MONTHLY = [f"{2001 + i // 12} {i % 12 + 1:3} {x:7}" for i, x in enumerate(X)]


def apart(rows, delimiter):
    return [row.replace(",", delimiter) for row in rows]


@pytest.mark.parametrize(
    "comments",
    [
        ["# Gas at Cape"],
        ["# Gas, monthly means."],
        ["# monthly mean gas"],
        ["# Year and gas"],
        ["% Time series gas"],
        ["# gas in ppm", "# Nothing here was measured"],
        ["The gas record"],
        ["Gas Data Center", "", "All values were made up for a test"],
    ],
)
def test_prose_with_as_many_words_as_columns_is_no_header(read, comments):
    with pytest.raises(OptionError, match=r"'column_3' \(0.25.*likely in var='column_3'"):
        read([*comments, *MONTHLY], var="gas")
    assert_array_equal(read([*comments, *MONTHLY]).column_3, X)


@pytest.mark.parametrize(
    "comments",
    [
        ["# year month gas"],
        ["# The gas record", "# yr mo gas", "# ----", "# Nothing here was measured"],
        ["#ev   ho     gas"],
        ["# t_1 t_2 gas"],
    ],
)
def test_a_comment_with_evidence_is_the_header(read, comments):
    table = read([*comments, *MONTHLY], var="gas", time_column="column_1,column_2")
    assert_array_equal(table.gas, X)


def test_a_comment_over_undated_columns(read):
    rows = [f"{x} {y}" for x, y in zip(X, Y, strict=True)]
    assert list(read(["# x y", *rows])) == ["x", "y"]
    assert list(read(["# Sensor readings", *rows])) == ["column_1", "column_2"]
    with pytest.warns(XdmaWarning, match="Line 1.*read as the names"):
        assert list(read(["# wind rain", *rows])) == ["wind", "rain"]


def test_any_column_has_a_position_and_a_real_name_wins(read):
    assert_array_equal(read(["date,x,y", *ROWS], var="column_3").column_3, Y)
    assert_array_equal(read(["date,column_3,y", *ROWS], var="column_3").column_3, X)
    assert_array_equal(read(["date,column_3,", *ROWS], var="column_3").column_3, X)
    with pytest.raises(OptionError, match="no column 'column_4'"):
        read(["date,x,y", *ROWS], var="column_4")


SECOND_TABLES = {
    "the same times": ["", "Another way", "date,x,y", *ROWS],
    "the same times after a comment": ["# adjusted", *ROWS[5:]],
    "other names": ["date,u,v", *(row.replace("2024", "2028") for row in ROWS)],
    "swapped names": ["date,y,x", *(row.replace("2024", "2028") for row in ROWS)],
    "fewer columns": ["", "date,u", *(row.rsplit(",", 1)[0] for row in ROWS)],
    "more columns": ["date,x,y,z", *(f"{row},1" for row in ROWS * 3)],
    "years": ["", "Annual", "date,x,y", "2023,1.5,2", "2024,2.5,3"],
    "many years": ["year,x,y", *(f"{1800 + i},1.5,2" for i in range(200))],
}


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("name", SECOND_TABLES)
def test_only_the_first_of_two_tables_is_read(read, name, delimiter):
    lines = apart(["date,x,y", *ROWS, *SECOND_TABLES[name]], delimiter)
    with pytest.warns(XdmaWarning, match=f"more than one table.*lines 6[23] to {len(lines)} "):
        table = read(lines)
    assert_array_equal(table.time, DAYS)
    assert_array_equal(table.x, X)


def test_years_straight_after_months(read):
    rows = [f"{2001 + i // 12}{i % 12 + 1:02},{x}" for i, x in enumerate(X)]
    with pytest.warns(XdmaWarning, match="lines 62 to 63"):
        table = read([",x", *rows, "2001,5", "2002,6"])
    assert_array_equal(table.time, pd.date_range("2001", periods=60, freq="MS"))


def test_joined_files_with_titles_and_notes_are_one_table(read):
    parts = [["Report", "Latitude,50.1", "date,x,y", *ROWS[i : i + 20], "End"] for i in (0, 20, 40)]
    assert_array_equal(read([line for part in parts for line in part]).y, Y)


@pytest.mark.parametrize("at", [2, 30, 58])
@pytest.mark.parametrize(("first", "second"), [",;", " ,", "\t ", ";\t"])
def test_a_change_of_separator(read, first, second, at):
    with pytest.warns(XdmaWarning, match=f"at line {at + 2} the separator changes"):
        table = read([*apart(["date,x,y", *ROWS[:at]], first), *apart(ROWS[at:], second)])
    assert_array_equal(table.y, Y)


def test_a_change_of_the_decimal_mark_is_refused(read):
    later = [row.replace(".", ",") for row in apart(ROWS[30:], ";")]
    with pytest.raises(XdmaError, match="line 32 is separated by semicolons"):
        read(["date,x,y", *ROWS[:30], *later])


@pytest.mark.parametrize("delimiter", [",", " "])
def test_a_stray_quote_is_named(read, delimiter):
    lines = apart(["date,x,y", *ROWS], delimiter)
    lines[20] = f'"{lines[20]}'
    with pytest.raises(XdmaError, match="line 21: a quote"):
        read(lines)


def test_two_stray_quotes_swallow_no_rows_of_another_separator(read):
    lines = ["date,x,y", *ROWS[:40], *apart(ROWS[40:], ";")]
    lines[45], lines[50] = f'"{lines[45]}', f'{lines[50]}"'
    with pytest.raises(XdmaError, match="line 46: a quote"):
        read(lines)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["date,x,y", *ROWS[:9], f"# {ROWS[9]}", *ROWS[10:]], "line 11: left out"),
        (["date,x,y", *ROWS[:9], "Sensor moved", *ROWS[9:]], "line 11: left out"),
        (["date,x,y", *ROWS, "2O24-03-01,3"], "line 62: left out"),
        (["50.1,14.4", "date,x,y", *ROWS], "line 1: left out"),
        (apart(["date,x,y", *ROWS, "Trend,0.1,0.2,0.3"], " "), "line 62: left out"),
        (["7,1000,2010", *(f"1,{x},12" for x in X)], "Line 1.*unlike the other rows"),
    ],
)
def test_a_line_that_may_be_misjudged_is_named(read, lines, message):
    with pytest.warns(XdmaWarning, match=message):
        read(lines)


def test_empty_cells_of_an_aligned_table_are_found_by_their_place(read):
    lines = ["year      x       y", *(f"{1900 + i} {x:6} {Y[i]:7}" for i, x in enumerate(X))]
    lines[9] = f"1908        {Y[8]:7}"
    table = read(lines)
    assert_array_equal(table.x, np.where(np.arange(60) == 8, np.nan, X))
    assert_array_equal(table.y, Y)


def test_a_station_named_total_is_kept(read):
    rows = [f"{name},{row}" for name in ("Shell", "Total") for row in ROWS]
    assert_array_equal(read(["ticker,date,x,y", *rows]).x.sel(station="Total"), X)
    with pytest.warns(XdmaWarning, match="line 122.*summary"):
        assert read(["ticker,date,x,y", *rows, "Total,,9,9"]).x.shape == (60, 2)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_one_name_for_the_date_and_the_time_of_day(read, delimiter):
    table = read(apart(["Date,x,y", *(row.replace(",", ",09:30,", 1) for row in ROWS)], delimiter))
    assert_array_equal(table.time, DAYS + np.timedelta64(570, "m"))
    assert_array_equal(table.y, Y)


DAMAGE = {
    "separator": lambda line, own, other: [line.replace(own, other)],
    "quote before": lambda line, own, other: [f'"{line}'],
    "quote inside": lambda line, own, other: [line.replace(own, f'{own}"', 1)],
    "quote after": lambda line, own, other: [f'{line}"'],
    "quoted": lambda line, own, other: ['"' + line.replace(own, f'"{own}"') + '"'],
    "cell lost": lambda line, own, other: [line.rsplit(own, 1)[0]],
    "cell gained": lambda line, own, other: [f"{line}{own}7"],
    "commented": lambda line, own, other: [f"#{line}"],
    "blank": lambda line, own, other: ["", line],
    "note": lambda line, own, other: ["Page two", line],
    "header": lambda line, own, other: [own.join(["date", "x", "y"]), line],
    "joined": lambda line, own, other: [
        "End",
        "",
        "Part two",
        other.join(["date", "x", "y"]),
        line,
    ],
}


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    separators=st.permutations([",", ";", "\t", " "]),
    damage=st.dictionaries(st.integers(0, 59), st.sampled_from(sorted(DAMAGE)), max_size=3),
    changes_at=st.none() | st.integers(1, 59),
)
def test_every_row_of_a_damaged_table_is_read_or_reported(read, separators, damage, changes_at):
    first, second, other = separators[:3]
    lines, line_of_row = [first.join(["date", "x", "y"])], []
    for index, row in enumerate(ROWS):
        own = second if changes_at is not None and index >= changes_at else first
        line = row.replace(",", own)
        lines += DAMAGE[damage[index]](line, own, other) if index in damage else [line]
        line_of_row.append(len(lines))
    table, refusal = None, ""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", XdmaWarning)
            table = read(lines, var="x,y")
    except XdmaError as error:
        refusal = str(error)
    reported = " ".join([refusal, *(str(warning.message) for warning in caught)])
    if table is None:
        assert any(is_named(line_of_row[index], reported) for index in damage), reported
        return
    table = table.reindex(time=DAYS.astype(table.time.dtype))
    for index in np.flatnonzero((table.x != X) | (table.y != Y)):
        assert np.isnan(table.y[index]), "a value is wrong, and not just absent"
        assert is_named(line_of_row[index], reported), (line_of_row[index], reported)


def is_named(line, messages):
    stretches = re.findall(r"(?:lines? |, )(\d+)(?: to (\d+))?", messages)
    is_counted = re.search(r"[2-9] rows have too few cells", messages)
    return is_counted or any(int(a) <= line <= int(b or a) for a, b in stretches)


@pytest.mark.parametrize(("delimiter", "decimal"), [",.", ";,", "\t.", " ."])
def test_a_table_that_is_only_sampled_is_read_to_the_last_bit(
    read, monkeypatch, delimiter, decimal
):
    monkeypatch.setattr(text_columns, "_SAMPLE_CELLS", 10)
    monkeypatch.setattr(text_columns, "_CELLS_AT_ONCE", 10_000)
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(300, 120)), pd.date_range("2000", periods=300))
    frame = frame.add_prefix("s").rename_axis("date")
    frame.iloc[3:, 5] = frame.iloc[:-2, 6] = frame.iloc[:150, 7] = frame.iloc[151:, 7] = np.nan
    lines = frame.to_csv(sep=delimiter, decimal=decimal, na_rep="NA").splitlines()
    lines[101] = lines[101].replace("NA", "n/a")
    table = read([*lines, "Source: none"])
    assert list(table) == list(frame)
    assert_array_equal(table.time, frame.index)
    assert_array_equal(table.to_dataarray().T, frame)


def test_a_last_row_that_was_cut_off_between_spaces_is_refused(read):
    with pytest.raises(XdmaError, match="line 62 has 2 cells for 3 columns"):
        read(apart(["date,x,y", *ROWS, "2024-03-01,3."], " "))
