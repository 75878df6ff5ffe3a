import argparse

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from xdma.cli.table_options import add_table_options, table_options
from xdma.errors import XdmaError


def column(cells, delimiter=","):
    return [f"year{delimiter}x", *(f'{1900 + i}{delimiter}"{c}"' for i, c in enumerate(cells))]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1,234", "2"], [1.5, 1.234, 2]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1\u00a0234,5", "1'234"], [1234.5, 1234]),
        (["−1.5", "(2.5)", "3.5-", "+4"], [-1.5, -2.5, -3.5, 4]),
        (["$1.50", "2.5 €", "3%"], [1.5, 2.5, 3]),
        (["1e3", "1.5D-2", ".5", "\uff11\uff12"], [1000, 0.015, 0.5, 12]),
        (["1", "null", ".", "***", "", "NA", "#N/A", "-", "2"], [1, *[np.nan] * 7, 2]),
        (["98.5", "99.99", "90.25"], [98.5, 99.99, 90.25]),
        (["-1500", "-999", "2000"], [-1500, -999, 2000]),
        (["1e22", "2e22", "4e22"], [1e22, 2e22, 4e22]),
    ],
)
def test_spellings(read, cells, expected):
    assert_array_equal(read(column(cells)).x, expected)


@pytest.mark.parametrize(
    ("cells", "delimiter", "with_point", "with_comma"),
    [
        (["1,234", "5"], ",", [1234, 5], [1.234, 5]),
        (["1.234", "5"], ";", [1.234, 5], [1234, 5]),
        (["5.020", "562"], ",", [5.02, 562], [5020, 562]),
    ],
)
def test_a_mark_that_may_group_thousands_needs_the_option(
    read, cells, delimiter, with_point, with_comma
):
    with pytest.raises(XdmaError, match=r"line 2.*ambiguous.*decimal=.,"):
        read(column(cells, delimiter))
    assert_array_equal(read(column(cells, delimiter), decimal=".").x, with_point)
    assert_array_equal(read(column(cells, delimiter), decimal=",").x, with_comma)


def test_other_columns_show_the_decimal_mark(read):
    table = read("a;b;c\n1,5;1,234;1.234\n2,5;2,345;2.345\n")
    assert_array_equal(table.b, [1.234, 2.345])
    assert_array_equal(table.c, [1234, 2345])


@pytest.mark.parametrize(
    "word", ["T", "1_0", "inf", "1e999", "1.2M", "7,5", "<0.1", "10²", "16%32"]
)
def test_a_stray_word_is_named_and_can_be_declared(read, word):
    lines = column(["1.5", word, "2.5"])
    with pytest.raises(XdmaError, match=f"line 3: '{word}' in column 'x'.*missing="):
        read(lines)
    assert_array_equal(read(lines, missing=[word]).x, [1.5, np.nan, 2.5])


def test_a_column_that_is_mostly_words_is_not_passed_over(read):
    with pytest.raises(XdmaError, match="'T' in column 'rain'"):
        read("t,rain\n1.5,0.2\n2.5,T\n3.5,T\n")


@pytest.mark.parametrize("code", ["-9999", "-999", "-99.99", "-99.9", "9999.9", "1e+20", "-32768"])
def test_an_undeclared_code_stops_the_reading(read, code):
    lines = column(["-12.5", code, "30.5"])
    with pytest.raises(XdmaError, match=r"line 3.*missing="):
        read(lines)
    assert_array_equal(read(lines, missing=float(code)).x, [-12.5, np.nan, 30.5])
    assert_array_equal(read(lines, missing="none").x, [-12.5, float(code), 30.5])


def test_a_code_is_found_in_any_spelling_and_among_wide_data(read):
    assert_array_equal(read(column(["1,5", "-999,00"]), missing=[-999]).x, [1.5, np.nan])
    with pytest.raises(XdmaError, match=r"missing=.-999.;"):
        read(column([-4000, 5000, *[-999] * 6]))
    with pytest.raises(XdmaError, match=r"missing=.-999.;"):
        read(column([1, 2, -9999, -999]), missing=[-9999])


def test_flags_become_options():
    parser = argparse.ArgumentParser()
    add_table_options(parser)
    assert table_options(parser.parse_args([])) == {}
    arguments = ["--date-order", "dmy", "--decimal", ","]
    assert table_options(parser.parse_args(arguments)) == {
        "date_order": "dmy",
        "decimal": ",",
    }


def test_minus_one_among_counts_is_refused(read):
    counts = [-1, -1, -1, *range(0, 60, 3)]
    with pytest.raises(XdmaError, match=r"line 2.*looks like a code.*missing='-1'"):
        read(column(counts))
    assert read(column(counts), missing=-1).x.count() == 20
    assert read(column(counts), missing="none").x.count() == 23
    assert read(column([-2, *counts])).x.count() == 24
    assert read(column([-1, 0, 1] * 9)).x.count() == 27


def test_a_code_that_was_stored_in_single_precision(read):
    text = column(["1.5", repr(float(np.float32(-99.9))), "2.5"])
    with pytest.raises(XdmaError, match="code for a missing value"):
        read(text)
    (values,) = read(text, missing=-99.9).values()
    assert_array_equal(values, [1.5, np.nan, 2.5])


NUMBERS = [f"{i * 37 % 90 + 10}.{i % 9 + 1}5" for i in range(40)]
SEPARATORS = st.sampled_from(",;\t ")
# Not what may be part of a number: digits, the point, and the letters of exponents.
STRAY = st.sampled_from([*"$%€£¥#*?!_/:=&@~^|<>()[]+-\\\"'`x°\0\x1a\x0c\ufeff\u200b\u00ad ,;\t"])


@settings(
    max_examples=300, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(delimiter=SEPARATORS, row=st.integers(0, 39), place=st.integers(1, 4), stray=STRAY)
@pytest.mark.filterwarnings("ignore:.*was read as cp1252")
def test_a_stray_character_within_a_number_is_reported(read, delimiter, row, place, stray):
    cells = [*NUMBERS]
    cells[row] = cells[row][:place] + stray + cells[row][place:]
    lines = [f"year{delimiter}x", *(f"{1900 + i}{delimiter}{x}" for i, x in enumerate(cells))]
    with pytest.raises(XdmaError, match=rf"line {row + 2}\b"):
        read(lines, var="x")


@settings(derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(delimiter=SEPARATORS, start=st.integers(0, 440), size=st.integers(1, 300))
def test_a_zeroed_block_is_reported(read, delimiter, start, size):
    content = "".join(f"{1900 + i}{delimiter}{x}\n" for i, x in enumerate(NUMBERS)).encode()
    with pytest.raises(XdmaError, match=r"zero byte in line|binary data"):
        read(content[:start] + bytes(size) + content[start + size :])
