"""The summary of whatever a command has computed."""

from __future__ import annotations

import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.errors import warn
from xdma.labeled.results.summary import Summary, summarize


def summary_of(computed: xr.Dataset) -> Summary:
    """Of a result, or of data such as anomalies."""
    if "xdma_analysis" not in computed.attrs:
        lines = [
            ("Variable", f"{name}({', '.join(f'{dim} {size}' for dim, size in one.sizes.items())})")
            for name, one in computed.data_vars.items()
        ]
        return Summary(lines, [], {})
    summary = summarize(computed, description_of(computed))
    if not summary.row["analysed"]:
        warn(
            "Nothing could be analysed; the flags say why. Look at the record with xdma inspect, "
            "and check --var and --sel."
        )
    return summary
