"""The columns of a Parquet file."""

from __future__ import annotations

import ast
import re
from typing import Any

import numpy as np

from xdma.errors import XdmaError, import_extra
from xdma.io.tables.columns import Coded, Column
from xdma.io.tables.layout import Layout
from xdma.io.tables.table import Source, Table, check_cell_count, no_rows
from xdma.io.tables.vocabulary import tidy


def read_parquet(source: Source) -> Table:
    """Read a Parquet file. The index that pandas stores in one comes first, as in a CSV."""
    path = source.path
    parquet = import_extra("pyarrow.parquet", extra="parquet", purpose=f"Reading {path}")
    from pyarrow import ArrowException

    try:
        with parquet.ParquetFile(path) as file:
            check_cell_count(file.metadata.num_rows * file.metadata.num_columns, path)
            stored = file.read()
    except (ArrowException, OSError) as error:
        raise XdmaError(f"{path} cannot be read as Parquet ({error}). Fetch it again.") from None
    if not stored.num_rows:
        raise no_rows(path)
    index = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    named = sorted(
        zip(stored.column_names, stored, strict=True), key=lambda one: one[0] not in index
    )
    columns = [_convert(column.combine_chunks()) for _, column in named]
    lines, layout = np.arange(1, stored.num_rows + 1), Layout("Parquet", line_word="row")
    return Table(source, [_name(name) for name, _ in named], columns, lines, layout)


def _name(stored: str) -> str:
    """pandas stores an unnamed index under a name, and the levels of a name as a tuple."""
    if re.fullmatch(r"__index_level_\d+__", stored):
        return ""
    if re.fullmatch(r"\('[^'\\\n]*'(, '[^'\\\n]*')+\)", stored):
        return tidy(" ".join(ast.literal_eval(stored)))
    return tidy(stored)


def _convert(array: Any) -> Column:
    from pyarrow import compute, types

    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if types.is_timestamp(kind) or types.is_date(kind):
        stamps = array.to_numpy(zero_copy_only=False).astype("datetime64[us]")
        if getattr(kind, "tz", None) is None:
            return stamps
        local = compute.local_timestamp(array).to_numpy(zero_copy_only=False).astype(stamps.dtype)
        # Daily prices are stamped at local midnight, whose distance from UTC changes twice a year.
        return local if len(np.unique(local - local.astype("datetime64[D]"))) == 1 else stamps
    if types.is_decimal(kind):
        # By way of text, so that each value becomes the float that is nearest to it.
        return array.cast("string").cast("float64").to_numpy(zero_copy_only=False)
    if types.is_integer(kind) or types.is_floating(kind):
        return array.to_numpy(zero_copy_only=False)
    if types.is_nested(kind) or types.is_null(kind):
        return Coded(np.zeros(len(array), dtype=np.int32), np.array([""], dtype=object))
    return Coded.of(array.to_pandas(), lambda cell: str(cell).strip())
