"""The columns of a text whose lines are all full rows, read by the columnar reader of pandas."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xdma.io.tables.body import keep_lines
from xdma.io.tables.columns import Coded, Columns, sample_of, spread
from xdma.io.tables.notation import decimal_votes, is_number, points_may_group
from xdma.io.tables.regular_lines import line_ends
from xdma.io.tables.rows import SPACES, column_kind, split_line
from xdma.io.tables.vocabulary import is_missing
from xdma.typing import Floats

_MIN_SAMPLE_ROWS, _MAX_SAMPLE_ROWS = 20, 1000
_SAMPLE_CELLS = 100_000
_MANY_COLUMNS = 100
# pandas needs several times the memory of the cells that it reads at once.
_CELLS_AT_ONCE = 12_000_000
_MIN_TO_JUDGE_BY = 5
# Before version 3.1, pandas rounds the last digit wrongly unless it is told to be exact.
_PANDAS_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}


class TextColumns:
    """Keeps the text, and reads from it the columns that are asked for."""

    def __init__(
        self,
        content: bytes,
        rows: int,
        delimiter: str,
        width: int,
        marks: Collection[str],
        decimal: str | None,
    ) -> None:
        self._content, self._delimiter, self._width = content, delimiter, width
        self._rows, self._marks, self._given_decimal = rows, marks, decimal
        self._numbers: dict[int, Floats | None] = {}
        self._coded: dict[int, Coded] = {}
        wanted = min(max(_SAMPLE_CELLS // width, _MIN_SAMPLE_ROWS), _MAX_SAMPLE_ROWS)
        self._is_all_sampled = rows <= wanted
        self._sampled = np.array(list(self._some_rows(wanted)), dtype=object).T
        cells = set(self._sampled.ravel().tolist())
        self._missing = sorted({"", "NA", "NaN", "nan", *marks, *filter(is_missing, cells)})
        self._decimal = decimal or self._evident_decimal(cells)

    def _some_rows(self, wanted: int) -> Iterator[list[str]]:
        content = self._content
        if self._is_all_sampled:
            starts = [0, *(line_ends(content)[:-1] + 1).tolist()]
        else:
            places = np.linspace(0, len(content) - 1, wanted).astype(int).tolist()
            starts = sorted({content.rfind(b"\n", 0, place) + 1 for place in places})
        for start in starts:
            line = content[start : content.index(b"\n", start)].decode()
            yield split_line(line, self._delimiter)[: self._width]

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
        # pandas is quickest where it finds the type itself, which is safe for words and dates.
        declared = {position for position in text if any(map(is_number, self._sampled[position]))}
        self._read(numeric - text, text, declared)
        failed = {position for position in numeric if self._numbers[position] is None}
        again = (failed | text) - self._coded.keys()
        self._read(set(), again, again)

    def _is_ambiguous(self, position: int) -> bool:
        sample = self._sampled[position].tolist()
        return self._given_decimal is None and points_may_group(sample, self._delimiter)

    def _read(self, numeric: set[int], text: set[int], declared: set[int]) -> None:
        """Read columns in one pass, and keep those that come out as what they should be.

        pandas is told that the `declared` ones among `text` are text, and guesses the other types.
        """
        if not (numeric or text):
            return
        delimiter, content = self._delimiter, self._content
        if not delimiter.isascii():
            # The columnar reader takes only one byte. All cells of such a table are in quotes.
            delimiter, content = "\t", content.replace(f'"{delimiter}"'.encode(), b'"\t"')
        # One list of marks for all columns is quicker, but would hide a station that is called NA.
        shares_marks = len(numeric) > _MANY_COLUMNS and all(
            column_kind(self._sampled[position][:5]) == "date" for position in text
        )
        missing: Any = self._missing if shares_marks else dict.fromkeys(numeric, self._missing)
        numbers: dict[int, Floats] = {}
        texts: dict[int, list[Coded]] = {position: [] for position in text}
        frames: Any = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=None,
            names=range(self._width),
            usecols=sorted(numeric | text),
            index_col=False,
            dtype=dict.fromkeys(declared, str) or None,
            na_values=missing,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=b" " in content,
            decimal=self._decimal,
            chunksize=max(_CELLS_AT_ONCE // self._width, 1),
            low_memory=False,  # Else each chunk is read in parts, whose types may differ.
            **_EXACT,
        )
        with frames:
            for frame in frames:
                self._collect(frame, numbers, texts, declared)
                del frame  # Otherwise two are held while the next is read.
        self._numbers |= {position: numbers[position] for position in numeric & numbers.keys()}
        self._coded |= {position: Coded.joined(parts) for position, parts in texts.items()}

    def _collect(
        self,
        frame: Any,
        numbers: dict[int, Floats],
        texts: dict[int, list[Coded]],
        declared: set[int],
    ) -> None:
        """Add some rows to `numbers` and `texts`, and drop the columns that are neither."""
        start = frame.index[0]
        for position, series in frame.items():
            if position in texts:
                if position in declared or pd.api.types.infer_dtype(series) == "string":
                    texts[position].append(Coded.of(series))
                else:
                    del texts[position]
                continue
            values = series.to_numpy() if series.dtype.kind in "iuf" else None
            if values is None or np.isinf(values).any():
                numbers.pop(position, None)
            elif len(values) == self._rows:
                numbers[position] = values.astype(float, copy=False)
                numbers[position].flags.writeable = True  # Nothing else holds the frame.
            elif start == 0 or position in numbers:
                if start == 0:
                    numbers[position] = np.empty(self._rows)
                numbers[position][start : start + len(values)] = values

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
        content, count = keep_lines(self._content, rows), int(rows.sum())
        return TextColumns(
            content, count, self._delimiter, self._width, self._marks, self._given_decimal
        )


def _has_enough(cells: list[str], marks: Collection[str]) -> bool:
    found = 0
    for cell in cells:
        found += not is_missing(cell) and cell not in marks
        if found == _MIN_TO_JUDGE_BY:
            return True
    return False
