"""A column of text as numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xdma.errors import XdmaError
from xdma.io.tables.cells import Cells
from xdma.io.tables.options import DECIMAL_MARKS
from xdma.io.tables.spelling import to_number
from xdma.io.tables.vocabulary import is_missing
from xdma.spelling import option

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_SENTINELS = np.array([*_NINES, 8888, 32767, 32768])
_FILL_MAGNITUDE = 1e20
_THOUSANDS_POINT = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read_values(cells: Cells, name: str) -> np.ndarray:
    """A column of data, in which no code for a missing value may pass for a number."""
    values = parse_numbers(cells, name)
    for mark in cells.marks:
        code = to_number(mark, ".")
        values[values == (to_number(mark, ",") if code is None else code)] = np.nan
    if "none" not in cells.marks and (row := _find_sentinel(values)) is not None:
        code_text = repr(float(values[row])).removesuffix(".0")
        raise XdmaError(
            f"{cells.describe(name, row)} looks like a code for a missing value (rows with it: "
            f"{np.sum(values == values[row])}). If so, use {option('missing', code_text)}; "
            f"if it is a real value, use {option('missing', 'none')}."
        )
    return values


def parse_numbers(cells: Cells, name: str) -> np.ndarray:
    """A column as floats, with NaN for the marks of a missing value; any other word is an error."""
    column = cells.columns[name]
    if (values := _parse_plainly(cells, column)) is not None:
        return values
    codes, distinct = pd.factorize(column)
    present = [not is_missing(cell) and cell not in cells.marks for cell in distinct]
    texts = distinct[present].tolist()
    decimal = cells.options.get("decimal") or _find_decimal(cells, name, texts)
    numbers = np.full(len(distinct), np.nan)
    numbers[present] = np.array([to_number(text, decimal) for text in texts], dtype=float)
    if (stray := np.flatnonzero((present & ~np.isfinite(numbers))[codes])).size:
        others = f" (nor are {stray.size - 1} more cells)" if stray.size > 1 else ""
        raise XdmaError(
            f"{cells.describe(name, stray[0])} is not a finite number with the decimal mark "
            f"{decimal!r}{others}. Correct it or, if it marks a missing value, use "
            f"{option('missing', str(column[stray[0]])[:60])}."
        )
    return numbers[codes]


def _parse_plainly(cells: Cells, column: np.ndarray) -> np.ndarray | None:
    """The quick way, for a column of ordinary numbers that can be read in only one way."""
    decimal = cells.options.get("decimal")
    sample = column[:: len(column) // 1000 + 1].tolist()
    if decimal == "," or (decimal is None and _points_may_group(sample, cells.delimiter)):
        return None
    present = np.ones(len(column), dtype=bool)
    for mark in {"", *cells.marks, *filter(is_missing, sample)}:
        present &= column != mark
    values = np.full(len(column), np.nan)
    try:
        with np.errstate(over="ignore"):
            values[present] = column[present].astype(float)
    except ValueError:
        return None
    # Python reads "inf" and "1_0" as numbers.
    return None if np.isinf(values).any() or "_" in "".join(column) else values


def _points_may_group(texts: Sequence[str], delimiter: str) -> bool:
    """Tell whether the point in 1.234 may well separate thousands."""
    pointed = [text for text in texts if "." in text and not is_missing(text)]
    if not pointed or not all(map(_THOUSANDS_POINT.fullmatch, pointed)):
        return False
    # A writer of three decimals would not have left 562 without them.
    return delimiter == ";" or any(len(text) == 3 and text.isdigit() for text in texts)


def _votes(texts: Sequence[str]) -> dict[str, int]:
    """For each decimal mark, how many cells are a number with it and not with the other."""
    votes = dict.fromkeys(DECIMAL_MARKS, 0)
    for text in texts:
        marks = [mark for mark in DECIMAL_MARKS if to_number(text, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
            if votes[marks[0]] >= 1000:
                break
    return votes


def _find_decimal(cells: Cells, name: str, texts: list[str]) -> str:
    votes = _votes(texts)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    doubtful = next((text for text in texts if to_number(text, ".") != to_number(text, ",")), None)
    has_commas = any("," in text for text in texts)
    if doubtful is None or not (has_commas or _points_may_group(texts, cells.delimiter)):
        return "."
    numeric = [other for other in list(cells.columns)[:100] if cells.kind(other) == "number"]
    votes = _votes([text for other in numeric for text in cells.sample(other)])
    if len(marks := [mark for mark, count in votes.items() if count]) == 1:
        return marks[0]
    row = int(np.argmax(cells.columns[name] == doubtful))
    raise XdmaError(
        f"{cells.describe(name, row)} is ambiguous: it is {to_number(doubtful, '.'):g} with "
        f"{option('decimal', '.')} and {to_number(doubtful, ','):g} with {option('decimal', ',')}."
    )


def _find_sentinel(values: np.ndarray) -> int | None:
    """The first row with a well-known code, such as -9999, that stands apart from the data."""
    size = np.abs(values)
    suspect = np.isin(size, _SENTINELS) | (size >= _FILL_MAGNITUDE)
    if not suspect.any():
        return None
    others = values[~suspect & ~np.isnan(values)]
    low, high = (others.min(), others.max()) if others.size else (0.0, 0.0)
    codes, counts = np.unique(values[suspect], return_counts=True)
    if np.sum(np.abs(codes) >= _FILL_MAGNITUDE) > 2:
        return None  # The data themselves are that large.
    commonest_other = np.unique(others[others != 0], return_counts=True)[1].max(initial=0)
    for code, count in zip(codes, counts, strict=True):
        if code > 0:
            stands_apart = code - high > high - low
        else:
            stands_apart = low >= 0 or low - code > (high - low) / 4
        piles_up = abs(code) >= 999 and count >= 5 and count > 3 * commonest_other
        if stands_apart or piles_up:
            return int(np.argmax(values == code))
    return None
