"""Tables (text, workbooks, Parquet) in and out, as people save them."""

from xdma.io.tables.options import Missing, TableOptions
from xdma.io.tables.read import as_record, read_table
from xdma.io.tables.write import write_rows, write_table

__all__ = [
    "Missing",
    "TableOptions",
    "as_record",
    "read_table",
    "write_rows",
    "write_table",
]
