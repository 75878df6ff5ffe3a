"""NOAA's nClimDiv: months of the divisions, states and counties of the United States.

By its readme files, a line starts with the area in 4 digits (5 for a county), the element in 2 and
the year, all run together. Twelve values follow.
"""

from __future__ import annotations

import re

import numpy as np

from xdma.io.tables.published.station_records import (
    Element,
    as_table,
    has_signature,
    matching_lines,
)
from xdma.io.tables.table import Source, Table
from xdma.io.tables.text import Text

_ELEMENTS = {
    "01": Element("precipitation", "inch"),
    "02": Element("tavg", "degF"),
    "27": Element("tmax", "degF"),
    "28": Element("tmin", "degF"),
    "25": Element("heating_degree_days", "degF day"),
    "26": Element("cooling_degree_days", "degF day"),
    "05": Element("pdsi"),
    "06": Element("phdi"),
    "07": Element("zndx"),
    "08": Element("pmdi"),
    **{str(71 + i): Element(f"spi{months}") for i, months in enumerate((1, 2, 3, 6, 9, 12, 24))},
}
_MISSING = (-99.9, -99.99, -9999)
# This is a possible temperature, so it marks only missing precipitation.
_MISSING_PRECIPITATION = -9.99
_NUMBER = r"-?\d+\.\d*"
_LINE = re.compile(
    rf"\s*(?P<station>\d{{4,5}})(?P<element>{'|'.join(_ELEMENTS)})(?P<year>(?:18|19|20)\d\d)"
    rf"(?P<values>(?:(?:[\s,;]++|(?=-)){_NUMBER}){{12}})[\s,;]*",
    re.ASCII,
)


def read_nclimdiv(first_lines: list[str], text: Text, source: Source) -> Table | None:
    if not has_signature(first_lines, _LINE):
        return None
    records = matching_lines(text, _LINE, source.path, "nClimDiv")
    values = np.stack([np.array(re.findall(_NUMBER, row), float) for row in records["values"]])
    values[np.isin(values, _MISSING)] = np.nan
    values[(values == _MISSING_PRECIPITATION) & (records[["element"]] == "01").to_numpy()] = np.nan
    starts = np.array(list(records["year"]), "datetime64[Y]")
    return as_table(records, starts, values, _ELEMENTS.__getitem__, "nClimDiv", source)
