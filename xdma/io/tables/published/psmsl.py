"""Monthly tide gauge records of the Permanent Service for Mean Sea Level.

A line holds the decimal year, the sea level in millimetres or -99999, the number of missing days,
and three digits of flags. The columns have no names, and keep those of their positions.
"""

from __future__ import annotations

import re

from xdma.io.tables.published.explained import Explained, words
from xdma.io.tables.text import Text

_ROW = re.compile(r"[12]\d{3}\.\d{4} -?\d{1,5} \d\d? [01]{3}")


def explain_psmsl(first_lines: list[str], text: Text) -> Explained | None:
    rows = [" ".join(words(line)) for line in first_lines[:12] if line.strip()]
    if not (rows and all(map(_ROW.fullmatch, rows))):
        return None
    attrs = {"column_2": {"units": "mm", "long_name": "sea level"}}
    return Explained("PSMSL tide gauge", list(text.lines()), ["-99999"], attrs=attrs)
