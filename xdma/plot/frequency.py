"""The frequency response of a detrending filter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from xdma import theory
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import canvas_of, chart_axes, next_style, text_settings
from xdma.plot.captions import legend_inside
from xdma.plot.ticks import add_top_axis, label_logarithms
from xdma.theory.arguments import whole_number
from xdma.typing import Floats, Method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MIN_CYCLES = 0.05  # in one window
_NYQUIST = 0.5
_POINTS = 1500


def response(
    scale: int = 101, *, order: int = 2, method: Method = "centered", ax: Axes | None = None
) -> Artists:
    """Draw how much a wave of each frequency adds to σ² at one scale.

    The curve is `xdma.theory.response` for the amplitude 1, and the dashed lines are its two
    asymptotes. Call it again with the same `ax` to compare orders, methods or scales.

    Parameters
    ----------
    scale
        The window length n, in samples.
    order, method
        As for `xdma.fluctuation`.
    ax
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    Artists
        The curve is in `lines`, and the asymptotes are in `fits`.

    Examples
    --------
    >>> import xdma
    >>> drawn = xdma.plot.response(101, order=0)
    >>> xdma.plot.response(101, order=2, ax=drawn.ax)
    <Artists: ax, lines, fits, legend>
    """
    frequency = np.geomspace(_MIN_CYCLES / whole_number("scale", scale, 1), _NYQUIST, _POINTS)
    power = theory.response(scale, frequency, order=order, method=method)
    asymptotes = np.minimum(
        *theory.response_asymptotes(scale, frequency, order=order, method=method)
    )
    canvas = canvas_of(ax)
    with text_settings():
        ax = chart_axes(canvas)
        style = next_style(ax) | {"markevery": 0.25}
        label = f"{labels.method_name(method, order)}, n = {scale}"
        lines = ax.loglog(frequency, power, label=label, **style)
        fits = ax.plot(
            frequency, asymptotes, "--", color=style["color"], linewidth=0.8, label="its asymptotes"
        )
        # A high order falls by so many decades that the peak would shrink to nothing.
        peak = ax.dataLim.ymax
        ax.set_ylim(max(ax.dataLim.minposy, min(peak * 1e-8, 1e-3)), peak * 4)
        ax.set(
            xlabel="Frequency f (cycles per sample)", ylabel="Response Φ² to a wave of amplitude 1"
        )
        label_logarithms(ax.xaxis)
        add_top_axis(ax, "Period (samples)", _reciprocal, _reciprocal)
        return Artists(ax, lines=tuple(lines), fits=tuple(fits), legend=legend_inside(ax))


def _reciprocal(values: Floats) -> Floats:
    return 1 / np.maximum(values, 1e-300)
