"""What a plot hands back."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection, LineCollection
    from matplotlib.colorbar import Colorbar
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D


@dataclass(frozen=True, repr=False)
class Artists:
    """The parts of a picture, to restyle or remove. A part that it lacks is None or empty."""

    ax: Axes
    """The axes drawn on."""
    lines: tuple[Line2D, ...] = ()
    """The values, as curves or points."""
    field: Collection | None = None
    """The values, as coloured cells or stations."""
    fits: tuple[Line2D, ...] = ()
    """Fitted power laws, or the asymptotes of a response."""
    interval: Collection | None = None
    """The interval, as a band or as bars."""
    null_band: Collection | None = None
    """Where 95% of the values would lie under the null hypothesis."""
    flagged: Collection | None = None
    """The marks on values whose `flag` is not 0."""
    significant: Collection | None = None
    """The marks on significant values."""
    coastlines: LineCollection | None = None
    colorbar: Colorbar | None = None
    legend: Legend | None = None
    slopes: Artists | None = None
    """The panel of local slopes under a curve."""
    pooled: tuple[Artist, ...] = ()
    """The last row of a forest plot: the rule above it, and each band, bar and diamond."""
    untested: Collection | None = None
    """The marks on values that were left out of the test, which get no stroke for their flag."""

    @property
    def figure(self) -> Figure:
        """The whole figure, to save or show."""
        return self.ax.figure.figure  # type: ignore[return-value]  # A subfigure's is the root.

    def __repr__(self) -> str:
        drawn = [part.name for part in fields(self) if getattr(self, part.name) not in (None, ())]
        return f"<Artists: {', '.join(drawn)}>"
