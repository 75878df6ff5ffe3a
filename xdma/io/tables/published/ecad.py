"""The daily series of the European Climate Assessment & Dataset.

By the notes in each file, a column such as Q_TG is 1 where the value of TG is suspect.
"""

from __future__ import annotations

import numpy as np

from xdma.io.tables.numbers import parse_numbers
from xdma.io.tables.published.flags import drop_failed
from xdma.io.tables.table import Table

_MISSING, _SUSPECT = -9999, 1


def apply_ecad_codes(table: Table) -> None:
    """Honour the quality codes, if the notes above a plain table explain them as ECA&D does."""
    for name in table.names if "1='suspect'" in table.preamble else ():
        if f"Q_{name}" in table.names:
            values, codes = parse_numbers(table, name), parse_numbers(table, f"Q_{name}")
            values = np.where(values == _MISSING, np.nan, values)
            table.columns[table.names[name]] = drop_failed(
                values, codes == _SUSPECT, table.lines, "ECA&D", table.source
            )
