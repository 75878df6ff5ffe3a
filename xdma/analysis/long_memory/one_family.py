"""The efficient fit of one named family of noise, taken to be exactly right.

A family has an exponent and perhaps one more parameter, with a nearly flat prior. The
likelihood is computed on a coarse grid. A long record's posterior is far narrower than that grid,
but the log likelihood is smooth, so it is splined onto ever finer grids around each series' peak.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from xdma.analysis.long_memory.posterior import Estimates, band_spectra, hurst_estimates
from xdma.analysis.long_memory.tables import Spectra, Tables
from xdma.stats.noise import spectra
from xdma.stats.noise.bands import band_windows
from xdma.stats.noise.curve import SIZE_PRIOR
from xdma.stats.noise.families import DECAY_TIMES_IN_RECORD
from xdma.stats.noise.likelihood import NO_MODEL_ERROR
from xdma.typing import Floats

OneFamilyName = Literal["fgn", "fgn_ar1", "fgn_white"]

# The spectrum changes fastest with H near 0.
_HURST = np.concatenate([np.geomspace(0.005, 0.1, 12)[:-1], np.linspace(0.1, 1.975, 76)])
# An interval that ends this near an end of the grid is open.
_OPEN_MARGIN = 0.015
# The AR(1) filter, in ln[(1 + φ)/(1 - φ)], starts at φ = -0.64.
_FIRST_FILTER, _FILTER_STEP = -1.5, 0.15
# An exponent near 0 under a slow filter imitates a plain power law, which gives the posterior a
# second, false peak. The log prior falls by this much there, over these ranges of both parameters.
_CORNER_PENALTY, _CORNER_HURST, _CORNER_FILTER = 8.0, (0.15, 0.35), (1.5, 2.5)
# White noise, in the logarithm of its ratio to the power law at the Nyquist frequency.
_FAINTEST_WHITE, _WHITE_STEP = -6.0, 0.3
# Strong white noise hides any exponent, so under a flat prior plain white noise would get one far
# above 0.5. Unless the noise is on a walk, the log prior falls by this much over this range.
_STRONG_WHITE_PENALTY, _STRONG_WHITE = 1.5, (2.8, 3.8)

_SPLINE_DEGREE = 5
_FINE_POINTS = 61
# A finer grid spans what is within this of the largest log likelihood.
_LOG_LIKELIHOOD_REACH = 12
# A record longer than each of these takes one more refinement.
_REFINEMENT_LENGTHS = (0, 2000, 100_000)


class OneFamily(Tables):
    """The tables of the family `name`.

    With `levels`, the record is a walk whose steps are fGn, and the white noise is on the walk.
    """

    def __init__(
        self,
        length: int,
        cycles: float,
        name: OneFamilyName,
        short_limit: float | None,
        levels: bool,
    ) -> None:
        self._name, self._levels = name, levels
        hurst = _HURST[_HURST < 1] if levels else _HURST
        second, table = _table(name, hurst, length, short_limit, levels)
        self._axes = _Axis(hurst), _Axis(second)
        self._shape = table.shape
        # A million values put the log likelihood beyond what single precision resolves.
        super().__init__(table.reshape(len(table), -1), length, cycles, NO_MODEL_ERROR, np.float64)

    def __call__(self, given: Spectra, confidence: float) -> Estimates:
        fit = self.fit_with_curve(given)
        top = fit.log_likelihood.max(axis=1)
        over_sizes = SIZE_PRIOR @ np.exp(fit.log_likelihood - top[:, None])
        coarse = (top + np.log(over_sizes)).reshape(-1, *self._shape[1:])
        hurst, second, log_posterior = self._refine(coarse)
        posterior = np.exp(log_posterior - log_posterior.max(axis=(1, 2), keepdims=True))
        posterior /= posterior.sum(axis=(1, 2), keepdims=True)

        nodes = self._axes[0].nodes
        closed = nodes[0] + _OPEN_MARGIN, nodes[-1] - _OPEN_MARGIN
        found = hurst_estimates(posterior.sum(axis=2), hurst, confidence, closed)
        if self._name == "fgn_ar1":
            mean = np.vecdot(posterior.sum(axis=1), second)
            found["decay_time"] = spectra.decay_time(spectra.ar1_coefficient(mean))

        row, column = _peak(log_posterior)
        series = np.arange(len(row))
        by_hurst = self._axes[0].weights(
            hurst[series, row]
        ) @ fit.likelihood.table.logarithms.reshape(self._shape)
        variances = np.exp(np.vecdot(by_hurst, self._axes[1].weights(second[series, column]))).T
        found["fit_p_value"] = fit.misfit(2 if self._name == "fgn" else 3, variances).p_value
        return found | band_spectra(fit, fit.worth, spectrum_fit=variances)

    def _refine(self, coarse: Floats) -> tuple[Floats, Floats, Floats]:
        """Each series' own grid of both parameters, and its log posterior there."""
        rows, columns = self._axes
        hurst, second = (np.tile(axis.nodes, (len(coarse), 1)) for axis in self._axes)
        fine = coarse + self._log_prior(hurst, second)
        for _ in range(np.searchsorted(_REFINEMENT_LENGTHS, self.length)):
            least = fine.max(axis=(1, 2)) - _LOG_LIKELIHOOD_REACH - _drop_between_nodes(fine)
            near = fine >= least[:, None, None]
            hurst, second = _around(hurst, near.any(axis=2)), _around(second, near.any(axis=1))
            fine = rows.weights(hurst) @ coarse @ columns.weights(second).swapaxes(1, 2)
            fine += self._log_prior(hurst, second)
        return hurst, second, fine

    def _log_prior(self, hurst: Floats, second: Floats) -> Floats | float:
        if self._name == "fgn_white" and not self._levels:
            return -_STRONG_WHITE_PENALTY * np.interp(second, _STRONG_WHITE, (0, 1))[:, None, :]
        if self._name != "fgn_ar1":
            return 0.0
        rough = np.interp(hurst, _CORNER_HURST, (1, 0))
        slow = np.interp(second, _CORNER_FILTER, (0, 1))
        return -_CORNER_PENALTY * rough[:, :, None] * slow[:, None, :]


class _Axis:
    """The coarse grid of one parameter."""

    def __init__(self, nodes: Floats) -> None:
        from scipy.interpolate import make_interp_spline

        self.nodes = nodes
        self._spline = None
        if len(nodes) > 1:
            self._spline = make_interp_spline(nodes, np.eye(len(nodes)), k=_SPLINE_DEGREE)

    def weights(self, points: Floats) -> Floats:
        """(..., nodes): takes a function from the nodes to `points`."""
        return np.ones((*points.shape, 1)) if self._spline is None else self._spline(points)


def _table(
    name: OneFamilyName, hurst: Floats, length: int, short_limit: float | None, levels: bool
) -> tuple[Floats, Floats]:
    """The nodes of the second parameter, and the variances as (bands, exponents, those nodes)."""
    windows, power_laws = band_windows(length), spectra.fgn(hurst)
    if levels:
        power_laws /= np.sin(np.pi * spectra.NODES) ** 2
    if name == "fgn_ar1":
        last = spectra.ar1_coordinate(short_limit or length / DECAY_TIMES_IN_RECORD)
        nodes = np.linspace(_FIRST_FILTER, last, int((last - _FIRST_FILTER) / _FILTER_STEP) + 2)
        gains = spectra.ar1(spectra.ar1_coefficient(nodes))
        return nodes, np.stack([(power_laws * window) @ gains.T for window in windows])
    alone = (windows @ (power_laws / power_laws[:, :1]).T)[..., None]
    if name == "fgn":
        return np.zeros(1), alone
    # Up to where white noise hides even a random walk.
    nodes = np.arange(_FAINTEST_WHITE, 2 * np.log(length), _WHITE_STEP)
    return nodes, alone + np.exp(nodes)


def _peak(surface: Floats) -> tuple[np.ndarray, ...]:
    return np.unravel_index(surface.reshape(len(surface), -1).argmax(axis=1), surface.shape[1:])


def _drop_between_nodes(surface: Floats) -> Floats:
    """How far the nodes beside a narrow ridge may lie below it, from the curvature at the peak."""
    series, (row, column) = np.arange(len(surface)), _peak(surface)
    drop = np.zeros(len(surface))
    for section, place in ((surface[series, :, column], row), (surface[series, row], column)):
        if section.shape[1] > 2:
            before = np.clip(place - 1, 0, section.shape[1] - 3)
            drop += np.abs(np.diff(section, 2)[series, before]) / 4
    return drop


def _around(grid: Floats, near: np.ndarray) -> Floats:
    """An even grid (series, points) over the nodes that are `near`, and one more on either side."""
    last = grid.shape[1] - 1
    if last == 0:
        return grid
    series = np.arange(len(grid))
    start = grid[series, np.maximum(near.argmax(axis=1) - 1, 0)]
    stop = grid[series, np.minimum(last - near[:, ::-1].argmax(axis=1) + 1, last)]
    return np.linspace(start, stop, _FINE_POINTS, axis=1)
