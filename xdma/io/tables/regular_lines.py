"""Find the lines that are plainly rows of the table, without splitting them into cells.

These go to the columnar reader as they are. Every other line is looked at one by one.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xdma.io.tables.rows import SPACES, foreign_separators
from xdma.typing import Bytes, Integers

_LINE_FEED, _QUOTE, _SPACE = b'\n" '
_BEFORE_DIGITS = np.isin(np.arange(256), list(b' "+-.'))
_MAX_BEFORE_DIGITS = 40


def line_ends(part: bytes) -> Integers:
    """The position of each line feed."""
    return np.flatnonzero(np.frombuffer(part, np.uint8) == _LINE_FEED)


def find_regular_lines(
    part: bytes, ends: Integers, delimiter: str, width: int, key: int
) -> NDArray[np.bool_]:
    """Mark the lines with `width` cells, sound quotes, no comment, and digits in column `key`."""
    data = np.frombuffer(part, np.uint8)
    if not delimiter.isascii():
        return np.zeros(len(ends), dtype=bool)
    if delimiter == SPACES:
        regular, key_starts, first_ends = _spaced_cells(data, ends, width, key)
    else:
        regular, key_starts, first_ends = _delimited_cells(part, ends, ord(delimiter), width, key)
    for _ in range(_MAX_BEFORE_DIGITS):
        if not (ahead := _BEFORE_DIGITS[data[key_starts]]).any():
            break
        key_starts = key_starts + ahead
    regular &= (data[key_starts] >= ord("0")) & (data[key_starts] <= ord("9"))
    for sign in b"#%`":
        if sign in part:
            signs = np.flatnonzero(data == sign)
            lines = np.searchsorted(ends, signs)
            regular[lines[signs < first_ends[lines]]] = False
    # Another file, with its own separator, may have been joined to this one.
    for other in foreign_separators(delimiter).encode():
        if other in part:
            regular[np.searchsorted(ends, np.flatnonzero(data == other))] = False
    return regular


def _delimited_cells(
    part: bytes, ends: Integers, delimiter: int, width: int, key: int
) -> tuple[NDArray[np.bool_], Integers, Integers]:
    """Which lines are full rows, where their key cells start, and where their first cells end."""
    data = np.frombuffer(part, np.uint8)
    regular = np.ones(len(ends), dtype=bool)
    cell_ends = np.flatnonzero((data == delimiter) | (data == _LINE_FEED))
    if _QUOTE in part:
        quotes = _sound_quotes(data, ends, delimiter, regular)
        cell_ends = cell_ends[np.searchsorted(quotes, cell_ends) % 2 == 0]
    last_cells = np.searchsorted(cell_ends, ends)
    counts = np.diff(last_cells, prepend=-1)
    regular &= (counts == width) | ((counts == width + 1) & (data[ends - 1] == delimiter))
    first_cells = last_cells - counts + 1
    key_cells = np.minimum(first_cells + key, last_cells)
    key_starts = np.where(key_cells > 0, cell_ends[key_cells - 1] + 1, 0)
    return regular, key_starts, cell_ends[first_cells]


def _sound_quotes(
    data: Bytes, ends: Integers, delimiter: int, regular: NDArray[np.bool_]
) -> Integers:
    """The quotes that come in pairs on their line. Lines with other quotes lose their mark."""
    quotes = np.flatnonzero(data == _QUOTE)
    counts = np.diff(np.searchsorted(quotes, ends), prepend=0)
    regular &= counts % 2 == 0
    quotes = quotes[np.repeat(counts % 2 == 0, counts)]
    opening, closing = quotes[::2], quotes[1::2]
    is_border = np.isin(np.arange(256), [delimiter, _LINE_FEED, _QUOTE])
    # Position -1 is the last line feed, which serves as the border before the first line.
    before = data[opening - 1]
    opens_cell = is_border[before] | ((before == _SPACE) & (data[opening - 2] == delimiter))
    is_sound = opens_cell & is_border[data[closing + 1]]
    regular[np.searchsorted(ends, opening[~is_sound])] = False
    return quotes


def _spaced_cells(
    data: Bytes, ends: Integers, width: int, key: int
) -> tuple[NDArray[np.bool_], Integers, Integers]:
    """As `_delimited_cells`, for cells between runs of spaces and tabs."""
    is_filled = data > _SPACE
    starts = np.flatnonzero(is_filled & ~np.roll(is_filled, 1))
    counts = np.diff(after := np.searchsorted(starts, ends), prepend=0)
    regular = counts == width
    # Python knows more kinds of space than the columnar reader does.
    is_control = (data < _SPACE) & (data != _LINE_FEED) & (data != ord("\t"))
    unusual = np.flatnonzero(is_control | (data == _QUOTE) | (data > 127))
    regular[np.searchsorted(ends, unusual)] = False
    starts = np.append(starts, ends[-1])
    first_cells = after - counts
    return regular, starts[np.minimum(first_cells + key, after)], starts[first_cells] + 1
