"""The Tucson format of tree-ring widths, which is recognised only to be refused.

A line has the core in 8 characters, the decade in 4, and ten widths in 6 each.
"""

from __future__ import annotations

import re

from xdma.errors import XdmaError
from xdma.io.tables.published.station_records import has_signature
from xdma.io.tables.table import Source
from xdma.io.tables.text import Text

_DECADE = re.compile(r"\w[^,;\t]{7}[- \d]{3}0(?: [- \d]{4}\d){10}(?:\s+[A-Za-z].*|\s*)")


def refuse_tucson(first_lines: list[str], text: Text, source: Source) -> None:
    if has_signature(first_lines, _DECADE):
        raise XdmaError(
            f"{source.path} holds tree rings in the Tucson format, with ten years on each line, "
            "which xdma does not read. Convert it to a table with a row for each year, as "
            "read.rwl of R's package dplR does."
        )
