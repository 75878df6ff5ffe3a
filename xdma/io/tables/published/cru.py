"""The Climatic Research Unit's means of HadCRUT, CRUTEM and HadSST.

Each year has two lines: ``(i5,13f7.3)`` with the monthly anomalies and their annual mean, and
``(i5,12i7)`` with the percentage of the area that is covered. -9.999 stands for no value.
"""

from __future__ import annotations

from xdma.io.tables.published.explained import MONTHS, Explained, is_year, words
from xdma.io.tables.text import Text

_NAMES = ["Year", *MONTHS, "Annual"]


def explain_cru(first_lines: list[str], text: Text) -> Explained | None:
    rows = [words(line) for line in first_lines[:10] if line.strip()][:2]
    if len(rows) < 2 or not _is_coverage(rows[1], rows[0]):
        return None
    known = Explained("CRU monthly means", list(text.lines()), ["-9.999"], _NAMES)
    known.attrs = {name: {"units": "degC"} for name in _NAMES[1:]}
    previous: list[str] = []
    for index, line in enumerate(known.lines):
        row = words(line)
        if _is_coverage(row, previous):
            known.skip(index, "coverage")
        previous = row or previous
    return known


def _is_coverage(row: list[str], above: list[str]) -> bool:
    is_pair = (len(above), len(row)) == (14, 13) and row[0] == above[0] and is_year(row[0])
    return is_pair and all(cell.removeprefix("-").isdecimal() for cell in row)
