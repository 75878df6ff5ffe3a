"""The Met Office's historic station data.

By the files' own notes, ``*`` after a value marks an estimate, ``#`` sunshine from an automatic
sensor, and ``---`` a missing value. Recent rows end in the word Provisional.
"""

from __future__ import annotations

import re
from itertools import pairwise

from xdma.io.tables.published.explained import Explained, is_year, words
from xdma.io.tables.text import Text

_COLUMNS = {
    "tmax": {"units": "degC", "long_name": "mean daily maximum temperature"},
    "tmin": {"units": "degC", "long_name": "mean daily minimum temperature"},
    "af": {"units": "day", "long_name": "days of air frost"},
    "rain": {"units": "mm", "long_name": "total rainfall"},
    "sun": {"units": "hour", "long_name": "total sunshine duration"},
}
_UNITS = {"degC", "days", "mm", "hours"}
_MARKS = re.compile(r'(?<=[\d-])[*#$]+(?![^\s,;"])')
# Such as Provisional, or a change of site, which may follow the last value without a space.
_REMARK = re.compile(r'(?<=[\d*#$"-])(?:[\s,;]+"?[A-Za-z]{3}|[A-Z][a-z]{3})(?!.*\d\.\d).*')


def explain_met_office(first_lines: list[str], text: Text) -> Explained | None:
    filled = [words(line) for line in first_lines[:40] if line.strip()]
    for names, units in pairwise(filled):
        is_header = names[:2] == ["yyyy", "mm"] and names[2:] and set(names[2:]) <= _COLUMNS.keys()
        if is_header and set(units) <= _UNITS:
            break
    else:
        return None
    known = Explained("Met Office station", list(text.lines()), attrs=_COLUMNS)
    for index, line in enumerate(known.lines):
        cells = words(line)
        if cells == units:
            known.skip(index, "units")
        elif cells and is_year(cells[0]):
            # The columns stay in their places, which show the cell that a short row lacks.
            known.lines[index] = _MARKS.sub(
                lambda marks: " " * len(marks[0]), _REMARK.sub("", line)
            )
    return known
