"""The flags that settle what a table leaves open."""

from __future__ import annotations

import argparse
from typing import cast

from xdma.io.tables.options import DATE_ORDERS, DECIMAL_MARKS, TableOptions


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """Add one flag for each key of `TableOptions`."""
    group = parser.add_argument_group(
        "tables (text, Excel, Parquet)",
        "Needed only where a file is ambiguous; a message then says so.",
    )
    group.add_argument(
        "--date-order", choices=DATE_ORDERS, help="how to read a date such as 01/02/2024"
    )
    group.add_argument(
        "--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="the decimal mark: . or ,"
    )
    group.add_argument(
        "--time-column",
        metavar="NAME",
        help="the column with the dates or ages; several as YEAR,MONTH,DAY; 'none' for plain steps",
    )
    group.add_argument(
        "--station-column",
        metavar="NAME",
        help="the column that tells stacked stations or assets apart",
    )
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def table_options(namespace: argparse.Namespace) -> TableOptions:
    """Collect the table flags that were given, as keywords for `read_table`."""
    values = {name: getattr(namespace, name) for name in TableOptions.__annotations__}
    return cast(TableOptions, {name: value for name, value in values.items() if value is not None})
