"""Monthly and annual tide gauge records of the Permanent Service for Mean Sea Level.

A line holds the year, the sea level in millimetres or -99999, the number of missing days (for a
year, Y or N), and three octal digits of flags. 001 is the flag for attention, whose values PSMSL
advises against in trends; 010 only marks a mean tide level
(psmsl.org/about_us/news/2016/flags_change.php). The columns keep the names of their positions.
"""

from __future__ import annotations

import re

import numpy as np

from xdma.io.tables.numbers import parse_numbers
from xdma.io.tables.published.explained import words
from xdma.io.tables.published.flags import drop_failed
from xdma.io.tables.published.station_records import has_signature
from xdma.io.tables.table import Source, Table
from xdma.io.tables.text import Text
from xdma.io.tables.text_table import read_text_table

_ROW = re.compile(r"[12]\d{3}(?:\.\d{4} -?\d{1,5} \d\d?| -?\d{1,5} [YN]) [0-7]{3}")
_MISSING = -99999


def read_psmsl(first_lines: list[str], text: Text, source: Source) -> Table | None:
    if not has_signature([" ".join(words(line)) for line in first_lines[:12]], _ROW):
        return None
    dated_by = source.options.get("time_column") or "column_1"
    table = read_text_table(text, source.declaring(time_column=dated_by))
    _, level, *table.qualifiers = table.names
    values, flags = parse_numbers(table, level), parse_numbers(table, table.qualifiers[-1])
    values = np.where(values == _MISSING, np.nan, values)
    table.columns[1] = drop_failed(values, flags % 2 == 1, table.lines, "PSMSL", source)
    table.attrs = {level: {"units": "mm", "long_name": "sea level"}}
    table.layout.format = "PSMSL tide gauge"
    return table
