"""A column of a table: numbers, dates or coded text."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from xdma.io.tables.notation import number_text
from xdma.io.tables.vocabulary import is_missing
from xdma.typing import Integers

_SAMPLED_CELLS = 100


class Coded(NamedTuple):
    """A column of text, with each distinct cell stored, and later converted, only once."""

    codes: Integers
    distinct: np.ndarray
    """In the order of their first rows."""

    @classmethod
    def of(cls, cells: np.ndarray | pd.Series, spell: Callable[..., str] = str.strip) -> Coded:
        """Code an array whose elements `spell` turns into text. Missing ones become empty."""
        codes, distinct = pd.factorize(cells)
        texts = [*map(spell, originals := distinct.tolist())]
        if texts == originals and codes.min(initial=0) >= 0:
            return cls(codes.astype(np.int32), np.asarray(distinct, dtype=object))
        return cls(codes, np.array([*texts, ""], dtype=object)).merged()

    def merged(self) -> Coded:
        """The same column without distinct cells that are equal, unused or out of order."""
        alike, distinct = pd.factorize(self.distinct)
        codes, used = pd.factorize(alike[self.codes])
        return Coded(codes.astype(np.int32), distinct[used])

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


Column = Coded | np.ndarray


def take_rows(column: Column, rows: np.ndarray) -> Column:
    if isinstance(column, Coded):
        return Coded(column.codes[rows], column.distinct).merged()
    return column[rows]


def sample_of(column: Column) -> list[str]:
    """Some filled cells from all over a column, as text."""
    if isinstance(column, Coded):
        codes = column.codes[(column.distinct != "")[column.codes]]
        cells = column.distinct[codes[:: len(codes) // _SAMPLED_CELLS + 1]].tolist()
        # A sparse column shows its values only among its distinct cells.
        is_sparse = all(map(is_missing, cells))
        return (
            column.distinct[column.distinct != ""][:_SAMPLED_CELLS].tolist() if is_sparse else cells
        )
    filled = column[~np.isnan(column)]
    codes, distinct = as_text(filled[:: len(filled) // _SAMPLED_CELLS + 1])
    return distinct[codes].tolist()


def as_text(column: Column) -> Coded:
    if isinstance(column, Coded):
        return column
    if column.dtype.kind == "M":
        texts = np.where(np.isnat(column), "", np.datetime_as_string(column, "auto"))
        return Coded.of(texts.astype(object))
    return Coded.of(column, number_text)
