"""The page: its template, its script, plotly.js and the result, in one file."""

from __future__ import annotations

import html
import json
import os
import re
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import xarray as xr

from xdma.errors import import_extra
from xdma.io.output import check_output, write_whole
from xdma.labeled.inputs.arrays import as_data_array
from xdma.labeled.results.build import as_result
from xdma.labeled.wording.phrases import printable
from xdma.plot.canvas import require_matplotlib
from xdma.plot.coastlines import coastline_folder
from xdma.report.content import content_of
from xdma.report.methods import Methods

REPORT_SUFFIXES = (".html", ".htm")
_FRAME_HEIGHT = 900
_SCRIPTS = (
    *("arrays.js", "state.js", "axes.js", "view.js", "gestures.js", "pane.js", "chart.js"),
    *("marks.js", "colours.js", "overview.js", "map.js", "list.js", "choice.js", "cell.js"),
    *("texts.js", "page.js"),
)


@dataclass(frozen=True)
class Report:
    """A finished page. As the last value of a notebook's cell, it is shown there."""

    html: str = field(repr=False)
    path: Path | None = None

    def _repr_html_(self) -> str:
        # In a frame of its own, its styles and scripts cannot touch the notebook's.
        return (
            f'<iframe title="xdma report" sandbox="allow-scripts allow-downloads" '
            'allow="clipboard-write *" '
            f'style="width:100%;height:{_FRAME_HEIGHT}px;border:0" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )


def write(
    result: xr.Dataset, path: str | os.PathLike[str] | None = None, *, data: Any = None
) -> Report:
    """Make one HTML page in which a result can be explored, and which works offline.

    It has a map or a list of the cells; the curve, numbers and flags of the cell that is chosen;
    and a methods paragraph. A result too large to embed is thinned, and the page says so.

    Parameters
    ----------
    result
        What an analysis returned, or a selection of it, also from a file. If it is lazy, it is
        computed.
    path
        The file to write, ending in ``.html``; an earlier one is replaced. Leave it out to only
        show the page in a notebook.
    data
        The record that was analysed, to draw each cell's trend or regression over its series.

    Returns
    -------
    Report
        With the page's `html` and its `path`.

    Raises
    ------
    XdmaError
        If `result` is not a whole result, or the file cannot be written.

    See Also
    --------
    xdma.plot.result : a picture for a paper.

    Examples
    --------
    >>> import xdma
    >>> xdma.fluctuation(xdma.synthetic.fgn(4000, 0.8, seed=1)).dma.report("report.html").path.name
    'report.html'
    """
    require_report_extra()
    target = None if path is None else Path(path).expanduser()
    if target is not None:
        check_output(target, REPORT_SUFFIXES, inputs=[], overwrite=True)
    page = render(as_result(result), None if data is None else as_data_array(data))
    if target is not None:
        write_whole({target: lambda draft: draft.write_text(page, encoding="utf-8")})
    return Report(page, target)


def save_report(
    result: xr.Dataset, data: xr.DataArray | None, path: Path, methods: Methods | None = None
) -> None:
    """For the command line, which has checked the path and has a draft of its own."""
    path.write_text(render(result, data, methods), encoding="utf-8")


def require_report_extra() -> None:
    import_extra("plotly", extra="report", purpose="A report")
    require_matplotlib()
    coastline_folder()


def render(result: xr.Dataset, data: xr.DataArray | None, methods: Methods | None = None) -> str:
    from plotly.offline import get_plotlyjs

    content = content_of(result, data, methods)
    parts = {
        "title": html.escape(printable(content["title"])),
        "style": _asset("page.css"),
        # Without "<", no name from the data can end the element that holds them.
        "content": json.dumps(content, allow_nan=False).replace("<", "\\u003c"),
        "plotly": get_plotlyjs(),
        "script": "\n".join(map(_asset, _SCRIPTS)),
    }
    # One pass, so that a name which looks like a placeholder is not filled in.
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return (resources.files("xdma.report") / "assets" / name).read_text(encoding="utf-8")
