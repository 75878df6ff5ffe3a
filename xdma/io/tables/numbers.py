"""A column of text as numbers."""

from __future__ import annotations

import re

import numpy as np

from xdma.errors import XdmaError
from xdma.io.tables.notation import decimal_votes, points_may_group, to_number
from xdma.io.tables.options import NO_CODES
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import is_missing
from xdma.kernels.missing_codes import USUAL_CODES, find_code
from xdma.spelling import option

# These are also ordinary values, so they count only as the one negative value.
_SMALL_CODES = (-1, -9, -0.99, -9.9, -9.99)
_SAYS_MISSING = re.compile(r"missing|no.?data|fill.?value|undefined", re.IGNORECASE)
_NUMBER_IN_TEXT = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")


def read_values(table: Table, name: str) -> np.ndarray:
    """A column of data, in which no code for a missing value may pass for a number."""
    values = parse_numbers(table, name)
    for mark in table.marks:
        if (is_code := np.isin(values, _stored_forms(mark))).any():
            values = np.where(is_code, np.nan, values)
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    if NO_CODES in table.marks or (lowest >= 0 and highest < USUAL_CODES.min()):
        return values
    while (row := _find_any_code(values)) is not None and _is_declared(values[row], table.preamble):
        values = np.where(values == values[row], np.nan, values)
    if row is not None:
        code_text = repr(float(values[row])).removesuffix(".0")
        raise XdmaError(
            f"{table.describe(name, row)} looks like a code for a missing value (rows with it: "
            f"{np.sum(values == values[row])}). If so, use {option('missing', code_text)}; "
            f"if it is a real value, use {option('missing', NO_CODES)}."
        )
    return values


def _stored_forms(mark: str) -> list[float]:
    """The number that a mark spells, if any, in double and in single precision."""
    code = to_number(mark, ".")
    if code is None and (code := to_number(mark, ",")) is None:
        return []
    with np.errstate(over="ignore"):
        return [code, float(np.float32(code))]


def parse_numbers(table: Table, name: str) -> np.ndarray:
    """A column as floats, with NaN for the marks of a missing value; any other word is an error."""
    if (values := table.plain_numbers(name)) is not None:
        return values
    codes, distinct = table.coded(name)
    present = [not is_missing(cell) and cell not in table.marks for cell in distinct]
    texts = distinct[present].tolist()
    decimal = table.options.get("decimal") or _find_decimal(table, name, texts)
    numbers = np.full(len(distinct), np.nan)
    numbers[present] = np.array([to_number(text, decimal) for text in texts], dtype=float)
    if (stray := np.flatnonzero((present & ~np.isfinite(numbers))[codes])).size:
        others = f" (nor are {stray.size - 1} more cells)" if stray.size > 1 else ""
        raise XdmaError(
            f"{table.describe(name, stray[0])} is not a finite number with the decimal mark "
            f"{decimal!r}{others}. Correct it or, if it marks a missing value, use "
            f"{option('missing', table.cell(name, stray[0])[:60])}."
        )
    return numbers[codes]


def _find_decimal(table: Table, name: str, texts: list[str]) -> str:
    votes = decimal_votes(texts)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    doubtful = next((text for text in texts if to_number(text, ".") != to_number(text, ",")), None)
    has_commas = any("," in text for text in texts)
    if doubtful is None or not (has_commas or points_may_group(texts, table.delimiter)):
        return "."
    if table.decimal:
        return table.decimal
    column = table.coded(name)
    row = column.first_row(column.distinct.tolist().index(doubtful))
    raise XdmaError(
        f"{table.describe(name, row)} is ambiguous: it is {to_number(doubtful, '.'):g} with "
        f"{option('decimal', '.')} and {to_number(doubtful, ','):g} with {option('decimal', ',')}."
    )


def _find_any_code(values: np.ndarray) -> int | None:
    row = find_code(values)
    return _find_small_code(values) if row is None else row


def _is_declared(code: float, preamble: str) -> bool:
    """Tell whether a line above the table names this number as that of missing values."""
    lines = filter(_SAYS_MISSING.search, preamble.splitlines())
    return any(float(number) == code for line in lines for number in _NUMBER_IN_TEXT.findall(line))


def _find_small_code(values: np.ndarray) -> int | None:
    """The first row with a code such as -1 among counts or amounts, which are never negative."""
    lowest = np.fmin.reduce(values)
    if lowest not in _SMALL_CODES or (values[values < 0] != lowest).any():
        return None
    others, count = values[values >= 0], np.sum(values == lowest)
    if len(np.unique(others)) < 10:
        return None  # These are signs or classes.
    # Whole degrees may just touch -1, but then they are at 0 more often.
    is_tail = lowest == -1 and count < 3 and np.sum(others == 0) >= count
    return (
        None if is_tail and (others == np.round(others)).all() else int(np.argmax(values == lowest))
    )
