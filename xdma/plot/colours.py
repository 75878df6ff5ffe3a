"""Colour scales."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from xdma.errors import OptionError
from xdma.labeled.results.summary import TEST_LEVEL
from xdma.plot.canvas import UNDECIDED, UNTESTED, require_matplotlib
from xdma.plot.captions import upright_label
from xdma.plot.labels import plain
from xdma.plot.quantity import NOT_TESTED, Quantity
from xdma.plot.ticks import label_logarithms
from xdma.spelling import option

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.colorbar import Colorbar
    from matplotlib.colors import Colormap

# Among many cells, the outermost percent at each end do not stretch the scale.
_MANY_CELLS = 200
_P_VALUE_RANGE = (1e-4, 1.0)
# One for each code of a variable that stands for words. The first is for "none".
_CODE_COLOURS = (
    "#f7f7f7", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#f0e442", "#332288", "#999933", "#882255", "#b5e2c4", "#6b4423", "#ffc2c2",
)  # fmt: skip
_VERDICT_COLOURS = {
    "cannot tell": UNDECIDED,
    NOT_TESTED: UNTESTED,
    "significant": "#e69f00",
    "established": "#e69f00",
}
_EXTENSIONS = {(0, 0): "neither", (1, 0): "min", (0, 1): "max", (1, 1): "both"}


@dataclass(frozen=True)
class Colours:
    """The user's wishes; None leaves the choice to the quantity."""

    cmap: str | Colormap | None = None
    vmin: float | None = None
    vmax: float | None = None

    def __post_init__(self) -> None:
        for name, limit in (("vmin", self.vmin), ("vmax", self.vmax)):
            if limit is not None and not (isinstance(limit, Real) and np.isfinite(limit)):
                raise OptionError(f"{option(name, limit)} is not a finite number.")
        if isinstance(self.cmap, str):
            require_matplotlib()
            from matplotlib import colormaps

            if self.cmap not in colormaps:
                raise OptionError(
                    f"{option('cmap', self.cmap)} is not a colour map of matplotlib; try viridis."
                )

    def scale(self, quantity: Quantity) -> dict[str, Any]:
        """The arguments `norm` and `cmap` for matplotlib."""
        from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize, TwoSlopeNorm

        if codes := list(quantity.codes):
            norm = BoundaryNorm(np.append(codes, codes[-1] + 1) - 0.5, len(codes))
            return {"norm": norm, "cmap": self.cmap or ListedColormap(code_colours(quantity))}
        look = quantity.look
        low, high = default_range(quantity)
        low = low if self.vmin is None else self.vmin
        high = high if self.vmax is None else self.vmax
        if not low < high:
            raise OptionError(
                f"The colour scale would run from {low:g} to {high:g}. Give a {option('vmin')} "
                f"below {option('vmax')}."
            )
        if look.logarithmic and low > 0:
            return {"norm": LogNorm(low, high), "cmap": self.cmap or look.cmap}
        if look.centre is None or not low < look.centre < high:
            return {"norm": Normalize(low, high), "cmap": self.cmap or "viridis"}
        return {"norm": TwoSlopeNorm(look.centre, low, high), "cmap": self.cmap or look.cmap}

    def add_bar(self, ax: Axes, field: Collection, quantity: Quantity) -> Colorbar:
        values, (low, high) = quantity.coloured, field.get_clim()
        extend = _EXTENSIONS[int(np.any(values < low)), int(np.any(values > high))]
        label = upright_label(ax, quantity.label)
        bar = ax.figure.colorbar(field, label=label, extend=extend, **_beside(ax))
        if codes := quantity.codes:
            bar.set_ticks(list(codes), labels=list(map(plain, codes.values())), fontsize="small")
            bar.minorticks_off()
            bar.set_label("" if quantity.name == "significant" else label)
        elif quantity.is_p_value and self.vmin is None and self.vmax is None:
            ticks = [*np.geomspace(_P_VALUE_RANGE[0], 0.01, 3), TEST_LEVEL, 1]
            bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
        elif bar.ax.get_yscale() == "log":
            label_logarithms(bar.ax.yaxis)
        else:
            bar.ax.set_yscale("linear")
        centre, is_automatic = quantity.look.centre, self.vmin is None and self.vmax is None
        if is_automatic and centre is not None and np.isfinite(values).any():
            # The colours are symmetric about the centre, but the bar omits those that no cell has.
            margin = (high - low) / 16
            bar.ax.set_ylim(
                max(low, min(np.nanmin(values), centre - margin)),
                min(high, max(np.nanmax(values), centre + margin)),
            )
        return bar


def code_colours(quantity: Quantity) -> list[str]:
    return [
        _VERDICT_COLOURS.get(word, _CODE_COLOURS[number % len(_CODE_COLOURS)])
        for number, word in enumerate(quantity.codes.values())
    ]


def default_range(quantity: Quantity, *, of_all: bool = False) -> tuple[float, float]:
    """That of the coloured values; or `of_all`, the undecided ones too."""
    if quantity.is_p_value:
        return _P_VALUE_RANGE
    values, centre = quantity.values if of_all else quantity.coloured, quantity.look.centre
    values = values[np.isfinite(values)]
    if centre is None and not of_all and not (values != values[:1]).any():
        return default_range(quantity, of_all=True)  # One value or none spans no scale.
    low = high = centre or 0.0
    if values.size:
        low, high = np.percentile(values, [1, 99] if values.size >= _MANY_CELLS else [0, 100])
    if centre is None:
        if low == high and values.size:  # Nearly all are alike, so the others are what matters.
            low, high = values.min(), values.max()
        margin = 0 if low < high else min(abs(low) / 10, 0.5) or 0.5
        return low - margin, high + margin
    reach = max(high - centre, centre - low, quantity.look.least_reach) or 0.5
    # A scale that rounding made a hair too short would get an arrow for its outermost cell.
    reach *= 1 + 1e-9
    return centre - reach, centre + reach


def _beside(ax: Axes) -> dict[str, Any]:
    """Where a colour bar goes, to be as high as a map that does not fill its place."""
    ax.apply_aspect()
    if ax.figure.figure.get_layout_engine() is None:  # type: ignore[union-attr]
        shrink = ax.get_position().height / ax.get_position(original=True).height
        return {"ax": ax, "shrink": shrink, "fraction": 0.2, "pad": 0.025}
    inch = ax.figure.dpi / ax.bbox.width
    return {"cax": ax.inset_axes((1 + 0.12 * inch, 0, 0.14 * inch, 1))}
