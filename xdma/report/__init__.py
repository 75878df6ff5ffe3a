"""A result as one HTML page to explore, drawn with plotly.js (the ``report`` extra)."""

from xdma.report.page import Report, write

__all__ = ["Report", "write"]
