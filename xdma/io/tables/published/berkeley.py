"""Berkeley Earth's summaries of temperature.

Notes start with ``%``. The last of them names the columns, with commas although the numbers have
spaces, and the one above it says over which time each pair of anomaly and uncertainty is averaged.
"""

from __future__ import annotations

import re

from xdma.io.tables.published.explained import Explained, words
from xdma.io.tables.text import Text

_HEADER = re.compile(r"%\s*(Year|Date Number),.*\bAnomaly\b.*")
_TEMPERATURE = re.compile(r"Anomaly|Unc\.")


def explain_berkeley(first_lines: list[str], text: Text) -> Explained | None:
    at = next((i for i, line in enumerate(first_lines) if _HEADER.fullmatch(line.strip())), None)
    if at is None:
        return None
    names = [name.strip() for name in first_lines[at].lstrip("% \t").split(",") if name.strip()]
    above = next((line for line in reversed(first_lines[:at]) if line.strip()), "")
    periods = words(above.lstrip("% \t"))
    if names[2:] == ["Anomaly", "Unc."] * len(periods):
        # The first pair is the record itself, and keeps its plain names.
        names[4:] = [f"{period} {name}" for period in periods[1:] for name in ("Anomaly", "Unc.")]
    # The notes hold small tables of their own, which are no part of the record.
    lines = ["%" if line.lstrip().startswith("%") else line for line in text.lines()]
    lines[at] = ""
    attrs = {name: {"units": "degC"} for name in names if _TEMPERATURE.search(name)}
    return Explained("Berkeley Earth", lines, names=names, header_line=at + 1, attrs=attrs)
