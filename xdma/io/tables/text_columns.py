"""The columns of a text whose lines are all full rows, read by pandas."""

from __future__ import annotations

import io
import re
from collections.abc import Collection
from typing import Any, cast

import numpy as np
import pandas as pd

from xdma.io.tables.columns import Coded, Column
from xdma.io.tables.header import Header
from xdma.io.tables.notation import decimal_votes, points_may_group
from xdma.io.tables.rows import SPACES, column_kind, split_line
from xdma.io.tables.table import Source
from xdma.io.tables.vocabulary import STATION_NAMES, is_missing, plain

_MIN_SAMPLE_ROWS, _MAX_SAMPLE_ROWS, _SAMPLE_CELLS = 20, 200, 20_000
# pandas needs several times the memory of the cells that it reads at once.
_CELLS_AT_ONCE = 12_000_000
# Before version 3.1, pandas rounds the last digit wrongly unless it is told to be exact:
# https://github.com/pandas-dev/pandas/issues/13159
_PANDAS_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}


def read_columns(content: bytes, header: Header, source: Source) -> tuple[list[Column], str | None]:
    """Each column, as numbers if it plainly holds some, and the decimal mark if they show it."""
    samples = _sample_columns(content, header)
    # A station's number keeps its leading zeros.
    labels = STATION_NAMES.union(map(plain, str(source.options.get("station_column")).split(",")))
    numeric = {
        at: sample
        for at, (name, sample) in enumerate(zip(header.names, samples, strict=True))
        if labels.isdisjoint([plain(name), f"column{at + 1}"])
        if column_kind(sample, source.marks) in ("number", "empty")
    }
    cells = set().union(*numeric.values())
    decimal = source.options.get("decimal")
    unclear = [
        at for at in numeric if not decimal and points_may_group(numeric[at], header.delimiter)
    ]
    if not decimal and (unclear or any("," in "".join(sample) for sample in samples)):
        shown = [mark for mark, count in decimal_votes(cells).items() if count]
        decimal = shown[0] if len(shown) == 1 else None
    missing = sorted({"", "NA", "NaN", "nan", *source.marks, *filter(is_missing, cells)})

    def read(positions: Collection[int], numbers: Collection[int]) -> dict[int, np.ndarray]:
        chunks: Any = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if header.delimiter == SPACES else header.delimiter,
            names=range(header.width),
            usecols=list(positions),
            index_col=False,
            dtype={position: object for position in positions if position not in numbers},
            na_values=cast(Any, dict.fromkeys(numbers, missing)),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            decimal=decimal or ".",
            chunksize=max(_CELLS_AT_ONCE // header.width, 1),
            low_memory=False,  # Else each chunk is read in parts, whose types may differ.
            **_EXACT,
        )
        with chunks:
            parts = [[column.to_numpy() for _, column in chunk.items()] for chunk in chunks]
        return dict(zip(positions, map(np.concatenate, zip(*parts, strict=True)), strict=True))

    plain_numbers = numeric.keys() - unclear
    arrays = read(range(header.width), plain_numbers)
    if failed := [at for at in sorted(plain_numbers) if not _are_numbers(arrays[at])]:
        arrays |= read(failed, ())
    return [
        Coded.of(array) if array.dtype == object else array for array in arrays.values()
    ], decimal


def _are_numbers(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf" and not np.isinf(array).any()


def _sample_columns(content: bytes, header: Header) -> list[tuple[str, ...]]:
    """The cells of some rows from all over the text."""
    count = min(max(_SAMPLE_CELLS // header.width, _MIN_SAMPLE_ROWS), _MAX_SAMPLE_ROWS)
    places = np.linspace(0, len(content) - 1, count).astype(int).tolist()
    starts = sorted({content.rfind(b"\n", 0, place) + 1 for place in places})
    lines = (content[start : content.index(b"\n", start)].decode() for start in starts)
    rows = (split_line(line, header.delimiter)[: header.width] for line in lines)
    return list(zip(*rows, strict=True))
