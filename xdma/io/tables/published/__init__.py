"""Readers of formats whose makers describe them, each known by its signature.

They apply what the maker's notes say and the file does not: names, missing codes, scale and units.
"""

from __future__ import annotations

from dataclasses import replace

from xdma.io.tables.options import NO_CODES
from xdma.io.tables.published.berkeley import explain_berkeley
from xdma.io.tables.published.cru import explain_cru
from xdma.io.tables.published.ecad import apply_ecad_codes
from xdma.io.tables.published.ghcn import apply_ghcn_attributes, read_ghcn, read_ghcn_by_day
from xdma.io.tables.published.indices import explain_cpc, explain_psl
from xdma.io.tables.published.met_office import explain_met_office
from xdma.io.tables.published.nclimdiv import read_nclimdiv
from xdma.io.tables.published.psmsl import read_psmsl
from xdma.io.tables.published.tucson import refuse_tucson
from xdma.io.tables.table import Source, Table
from xdma.io.tables.text import Text
from xdma.io.tables.text_table import read_text_table

# Formats that are too far from a plain table for the general reader alone.
_READERS = (read_ghcn, read_ghcn_by_day, read_nclimdiv, read_psmsl, refuse_tucson)
# Formats that become a plain table once their peculiar lines and signs are explained.
_EXPLAINERS = (explain_psl, explain_cpc, explain_cru, explain_met_office, explain_berkeley)


def read_published(text: Text, source: Source) -> Table:
    """The table of a text, by the rules of one of these formats if it has its signature."""
    first_lines = text.first_lines()
    for read in _READERS:
        if table := read(first_lines, text, source):
            return table
    for explain in _EXPLAINERS:
        if known := explain(first_lines, text):
            marks = [] if NO_CODES in source.marks else known.marks
            table = read_text_table(Text.of(known.lines), source.declaring(*marks))
            keeps_positions = (
                source.options.get("time_column") in table.unnamed and not known.header_line
            )
            if len(known.names) == len(table.names) and not keeps_positions:
                table = replace(table, header=known.names)
            table.attrs, layout = known.attrs, table.layout
            layout.format = known.format
            layout.header_line = known.header_line or layout.header_line
            layout.skipped |= known.skipped
            return table
    table = read_text_table(text, source)
    apply_ghcn_attributes(table)
    apply_ecad_codes(table)
    return table
