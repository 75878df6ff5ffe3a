"""The columns of a text whose lines are all full rows, read by the columnar reader of pandas."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xdma.io.tables.body import keep_rows
from xdma.io.tables.columns import Coded, Columns, sample_of, spread
from xdma.io.tables.regular_lines import line_ends
from xdma.io.tables.rows import SPACES, split_line
from xdma.io.tables.spelling import decimal_votes, points_may_group
from xdma.io.tables.vocabulary import is_missing
from xdma.kernels.contract import Floats

_SAMPLE_ROWS = range(20, 1001)
_SAMPLE_CELLS = 100_000
_FEWEST_TO_JUDGE_BY = 5
# Before version 3.1, pandas rounds the last digit wrongly unless it is told to be exact.
_PANDAS_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}


class TextColumns:
    """Keeps the text, and reads from it the columns that are asked for."""

    def __init__(
        self,
        parts: Sequence[bytes],
        delimiter: str,
        width: int,
        marks: Collection[str],
        decimal: str | None,
    ) -> None:
        self._parts, self._delimiter, self._width = parts, delimiter, width
        self._marks, self._given_decimal = marks, decimal
        self._numbers: dict[int, Floats | None] = {}
        self._coded: dict[int, Coded] = {}
        counts = [part.count(b"\n") for part in parts]
        wanted = min(max(_SAMPLE_CELLS // width, _SAMPLE_ROWS[0]), _SAMPLE_ROWS[-1])
        self._is_all_sampled = sum(counts) <= wanted
        self._sampled = np.array(list(self._some_rows(counts, wanted)), dtype=object).T
        cells = set(self._sampled.ravel().tolist())
        self._missing = sorted({"", "NA", "NaN", "nan", *marks, *filter(is_missing, cells)})
        self._decimal = decimal or self._evident_decimal(cells)

    def _some_rows(self, counts: list[int], wanted: int) -> Iterator[list[str]]:
        rows = np.unique(np.linspace(0, sum(counts) - 1, wanted).round().astype(int))
        for part, first, count in zip(self._parts, np.cumsum([0, *counts]), counts, strict=False):
            if (here := rows[(rows >= first) & (rows < first + count)] - first).size:
                borders = np.append(-1, line_ends(part))
                for start, end in zip(borders[here] + 1, borders[here + 1], strict=True):
                    yield split_line(part[start:end].decode(), self._delimiter)[: self._width]

    @staticmethod
    def _evident_decimal(cells: set[str]) -> str:
        if not any("," in cell for cell in cells):
            return "."
        votes = decimal_votes(sorted(cells))
        return "," if votes[","] and not votes["."] else "."

    def load(self, as_numbers: Collection[int], as_text: Collection[int]) -> None:
        text = set(as_text) - self._coded.keys()
        numeric = set(as_numbers) - self._numbers.keys()
        self._numbers |= dict.fromkeys(numeric)
        text |= {position for position in numeric if self._is_ambiguous(position)}
        failed = self._read(numeric - text, text)
        self._read(set(), failed - self._coded.keys())

    def _is_ambiguous(self, position: int) -> bool:
        sample = self._sampled[position].tolist()
        return self._given_decimal is None and points_may_group(sample, self._delimiter)

    def _read(self, numeric: set[int], text: set[int]) -> set[int]:
        """Read columns in one pass, and return those that turned out not to be plain numbers."""
        if not (numeric or text):
            return set()
        delimiter, parts = self._delimiter, self._parts
        if not delimiter.isascii():
            # The columnar reader takes only one byte. All cells of such a table are in quotes.
            parts = [part.replace(f'"{delimiter}"'.encode(), b'"\t"') for part in parts]
            delimiter = "\t"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # These are read again.
            frame = pd.read_csv(
                io.BufferedReader(_Stream(parts)),
                sep=r"\s+" if delimiter == SPACES else delimiter,
                header=None,
                names=range(self._width),
                usecols=sorted(numeric | text),
                index_col=False,
                dtype=dict.fromkeys(text, object),
                na_values=dict.fromkeys(numeric, self._missing) if text else self._missing,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                decimal=self._decimal,
                **_EXACT,
            )
        for position, series in frame.items():
            if position in text:
                self._coded[position] = Coded.of(series.to_numpy())
            elif series.dtype.kind in "iuf":
                values = series.to_numpy().astype(float, copy=False)
                values.flags.writeable = True  # Nothing else holds the frame.
                self._numbers[position] = None if np.isinf(values).any() else values
        return {position for position in numeric if self._numbers[position] is None}

    def sample(self, position: int) -> list[str]:
        cells = self._sampled[position]
        cells = spread(cells[cells != ""]).tolist()
        if self._is_all_sampled or _has_enough(cells, self._marks):
            return cells
        # A sparse column shows its values only once it is loaded.
        if (numbers := self._numbers.get(position)) is not None:
            return sample_of(numbers)
        if (coded := self._coded.get(position)) is not None:
            return [*cells, *spread(coded.distinct[coded.distinct != ""])]
        return cells

    def coded(self, position: int) -> Coded:
        self.load((), [position])
        return self._coded[position]

    def numbers(self, position: int) -> Floats | None:
        if position not in self._numbers:
            self.load([position], ())
        return self._numbers[position]

    def dates(self, position: int) -> None:
        return None

    def keep(self, rows: NDArray[np.bool_]) -> Columns:
        parts = keep_rows(self._parts, rows)
        return TextColumns(parts, self._delimiter, self._width, self._marks, self._given_decimal)


def _has_enough(cells: list[str], marks: Collection[str]) -> bool:
    found = 0
    for cell in cells:
        found += not is_missing(cell) and cell not in marks
        if found == _FEWEST_TO_JUDGE_BY:
            return True
    return False


class _Stream(io.RawIOBase):
    """Several byte strings as one file, without a copy of them all."""

    def __init__(self, parts: Sequence[bytes]) -> None:
        self._parts = (io.BytesIO(part) for part in parts)
        self._current = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._current.readinto(buffer)):
            if (following := next(self._parts, None)) is None:
                break
            self._current = following
        return count
