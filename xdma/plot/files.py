"""Pictures as files, for the command line."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

from xdma.plot.canvas import offscreen, own_text, require_matplotlib
from xdma.plot.dispatch import choose_picture

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")
_DOTS_PER_INCH = 200


def check_drawable(result: xr.Dataset) -> None:
    """Refuse a result that `save_picture` could not draw, without computing any of it."""
    require_matplotlib()
    choose_picture(result)


def save_picture(result: xr.Dataset, path: Path) -> None:
    """Write the picture of ``result.dma.plot()``, in the format that the suffix names."""
    require_matplotlib()
    figure = choose_picture(result).draw(offscreen).figure
    with own_text():
        figure.savefig(path, dpi=_DOTS_PER_INCH, bbox_inches="tight")
