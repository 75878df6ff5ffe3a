"""The columns of a table, by position, converted only when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xdma.io.tables.notation import number_text
from xdma.typing import Floats, Integers

SAMPLED_CELLS = 100


class Coded(NamedTuple):
    """A column of text, with each distinct cell stored, and later converted, only once."""

    codes: Integers
    distinct: np.ndarray
    """In the order of their first rows."""

    @classmethod
    def of(cls, cells: np.ndarray | pd.Series, spell: Callable[..., str] = str.strip) -> Coded:
        """Code an array whose elements `spell` turns into text. Missing ones become empty."""
        codes, distinct = pd.factorize(cells)
        texts = np.array([*map(spell, distinct.tolist()), ""], dtype=object)
        if codes.min(initial=0) < 0:
            return cls(codes, texts).merged()
        coded = cls(codes.astype(np.int32), texts[:-1])
        return coded if len(set(coded.distinct)) == len(distinct) else coded.merged()

    @classmethod
    def joined(cls, columns: Sequence[Coded]) -> Coded:
        """The columns one under the other."""
        if len(columns) == 1:
            return columns[0]
        alike, distinct = pd.factorize(np.concatenate([column.distinct for column in columns]))
        borders = np.cumsum([len(column.distinct) for column in columns])[:-1]
        recodings = zip(np.split(alike.astype(np.int32), borders), columns, strict=True)
        return cls(np.concatenate([new[column.codes] for new, column in recodings]), distinct)

    def merged(self) -> Coded:
        """The same column without distinct cells that are equal, unused or out of order."""
        alike, distinct = pd.factorize(self.distinct)
        codes, used = pd.factorize(alike[self.codes])
        return Coded(codes.astype(np.int32), distinct[used])

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def sample(self) -> list[str]:
        return self.distinct[spread(self.codes[(self.distinct != "")[self.codes]])].tolist()


class Columns(Protocol):
    """What a format has to provide."""

    def load(self, as_numbers: Collection[int], as_text: Collection[int]) -> None:
        """Prepare the columns that will be asked for, in as few passes as possible."""

    def sample(self, position: int) -> list[str]:
        """Some filled cells from all over a column."""

    def coded(self, position: int) -> Coded:
        """A column as text."""

    def numbers(self, position: int) -> Floats | None:
        """A column that plainly holds finite numbers and missing values; None for any other."""

    def dates(self, position: int) -> np.ndarray | None:
        """A column that is stored as dates; None for any other."""

    def keep(self, rows: NDArray[np.bool_]) -> Columns:
        """The same columns with only the marked rows."""


Stored = Coded | np.ndarray


class ArrayColumns:
    """Columns that are stored with their types: as coded text, as numbers or as dates."""

    def __init__(self, arrays: Sequence[Stored]) -> None:
        self._arrays = arrays

    def _stored(self, position: int) -> Stored:
        return self._arrays[position]

    def load(self, as_numbers: Collection[int], as_text: Collection[int]) -> None:
        """They are in memory already."""

    def sample(self, position: int) -> list[str]:
        return sample_of(self._stored(position))

    def coded(self, position: int) -> Coded:
        column = self._stored(position)
        return column if isinstance(column, Coded) else _as_text(column)

    def numbers(self, position: int) -> Floats | None:
        column = self._stored(position)
        if isinstance(column, Coded) or column.dtype.kind == "M" or np.isinf(column).any():
            return None
        return np.require(column, float, "W")

    def dates(self, position: int) -> np.ndarray | None:
        column = self._stored(position)
        return None if isinstance(column, Coded) or column.dtype.kind != "M" else column

    def keep(self, rows: NDArray[np.bool_]) -> Columns:
        columns = map(self._stored, range(len(self._arrays)))
        return ArrayColumns([take_rows(column, rows) for column in columns])


def take_rows(column: Stored, rows: np.ndarray) -> Stored:
    if isinstance(column, Coded):
        return Coded(column.codes[rows], column.distinct).merged()
    return column[rows]


def spread(values: np.ndarray) -> np.ndarray:
    """At most `SAMPLED_CELLS` of the values, from all over."""
    return values[:: len(values) // SAMPLED_CELLS + 1]


def sample_of(column: Stored) -> list[str]:
    """Some filled cells from all over a stored column."""
    if isinstance(column, Coded):
        return column.sample()
    some = spread(column[~np.isnan(column)])
    if some.dtype.kind == "M":
        return np.datetime_as_string(some, "s").tolist()
    return list(map(number_text, some.tolist()))


def _as_text(column: np.ndarray) -> Coded:
    if column.dtype.kind == "M":
        texts = np.where(np.isnat(column), "", np.datetime_as_string(column, "auto"))
        return Coded.of(texts.astype(object))
    return Coded.of(column, number_text)
