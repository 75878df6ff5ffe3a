"""The sampling variances of ρ and β at one scale, from the residuals themselves.

Let x and y be two series' residuals at unit length, and u = (x − ρy)/√(1 − ρ²) what y leaves of x.
Bartlett's formula gives the variance of the correlation of two unrelated series as

    V(x, y) = (1/N) Σ_lag r_x(lag) r_y(lag),

with r the autocorrelation: that of 1/V independent pairs. It assumes no power law. The test of
ρ = 0 uses V(x, y). The error of β is the chance correlation of y with u, so it uses V(u, y); and
Fisher's z = artanh ρ uses the mean of that and its mirror image.

Series that are volatile at the same times, as markets are, scatter more. Each variance is therefore
multiplied by the mean square of its influence function (xy, uy, and xy − ρ(x² + y²)/2), over what
Gaussian series would have: the sandwich estimate.

That is right for a volatility that changes slowly. A shock that strikes both series on one step is
spread over a window, whose products all err the same way, and the sandwich sees as little as a
quarter of it. So the test adds the fourth-cumulant term of Bartlett's formula: `_shared_shocks`.

u is never formed. Its sums are expanded into products of x and y, which serve all pairs at once.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.cross.pairs import Pairs, row_dot
from xdma.kernels.contract import Detrending
from xdma.kernels.pair_sums import PairSums, mirror_counts, padded_length
from xdma.typing import Floats

# With no more boxes than this, DFA has too few shifts to average over, so each box meets each.
FEW_BOXES = 16
# Where 1 − ρ² is less than this, the expanded sums cancel to rounding, and V(x, y) stands in.
MIN_RESOLVED = 1e-5
# The most products of boxes that exist at one time.
MAX_PRODUCTS = 2**20
# How much of `_shared_shocks` the sandwich misses: about 0.95 at n = 7, and 0.75 at large n.
MISSED_SHARE = 0.85
# Σ(Δx)² × N V is typically above this for white noise, whatever the method and the scale.
WHITE_ROUGHNESS = 1.0


class Variances(NamedTuple):
    """For each pair: one over its effective number of independent samples, and how sure that is."""

    null: Floats
    """For ρ between unrelated series."""
    shocks: Floats
    """What shocks on the same steps add to `null`."""
    slope: Floats
    """For β, the slope of the first series on the second."""
    fisher: Floats
    """For artanh ρ."""
    slope_leverage: Floats
    """About the share of the second series' variance that lies in one of its wildest spells."""
    fisher_leverage: Floats
    """The mean of that over both series."""


@dataclass(frozen=True)
class Terms:
    """What the sums need of each series (series, time), computed once for all of its pairs."""

    residuals: Floats
    unit: Floats
    """The residuals at unit length."""
    squares: Floats
    cubes: Floats
    usual: Floats
    """The squares, summed by their place in a box: DFA's residuals are larger at a box's ends."""
    roughness: Floats
    """Σ(Δx)², one for each series."""
    jolts: Floats
    """How (Δx)² changes from step to step, which leaves single shocks and no slow volatility."""
    memory: NDArray[Any]
    """What `_chance` multiplies: a power spectrum, or for DFA the boxes or their transform."""
    waves: Floats
    weighted: Floats
    """`waves` of x times `weighted` of y is the part of V(x + y, y) that is linear in x, halved."""

    @classmethod
    def of(cls, residuals: Floats, scale: int, detrending: Detrending) -> Terms:
        # Boxes from both ends cover the record twice, and so hold hardly more than half of them do.
        count = residuals.shape[-1] // (2 if detrending.boxes == "both" else 1)
        kept = residuals[:, :count]
        unit = kept / np.sqrt(row_dot(kept, kept))[:, None]
        squares, in_boxes = unit * unit, detrending.method == "dfa"
        usual = squares.reshape(len(unit), -1, scale if in_boxes else 1).sum(axis=1)
        memory = _memory_of_boxes if in_boxes else _memory_of_windows
        jolts = _jolts(unit, scale, in_boxes)
        return cls(residuals, unit, squares, squares * unit, usual, *jolts, *memory(unit, scale))


def pair_sums(x: Terms, y: Terms, pairs: Pairs) -> PairSums:
    def own(first: str, second: str) -> tuple[Floats, Floats]:
        """Σ a·b of the terms of these names, within x and within y."""
        of_x, of_y = (row_dot(getattr(one, first), getattr(one, second)) for one in (x, y))
        return pairs.of_first(of_x), pairs.of_second(of_y)

    def both_ways(first: str, second: str) -> tuple[Floats, Floats]:
        """The same for a of x with b of y, and the reverse."""
        xy = pairs.dot(getattr(x, first), getattr(y, second))
        return xy, xy.T if x is y else pairs.dot(getattr(x, second), getattr(y, first))

    size, total = x.unit.shape[-1], x.residuals.shape[-1]
    xx, yy = own("residuals", "residuals")
    return PairSums(
        pairs.dot(x.residuals, y.residuals) / total,
        xx / total,
        yy / total,
        np.array(float(size)),
        pairs.dot(x.usual, y.usual) * x.usual.shape[-1] / size,
        pairs.dot(x.unit, y.unit),
        pairs.dot(x.squares, y.squares),
        *both_ways("cubes", "unit"),
        *own("cubes", "unit"),
        *own("cubes", "cubes"),
        pairs.of_first(x.roughness),
        pairs.of_second(y.roughness),
        pairs.dot(x.jolts, y.jolts),
        _chance(x.memory, y.memory, pairs),
        *both_ways("waves", "weighted"),
        *own("waves", "weighted"),
    )


def sampling_variances(sums: PairSums) -> Variances:
    rho, chance, gaussian = sums.xy, sums.chance, sums.gaussian
    x2y2, x3y, xy3, x4, y4 = sums.x2y2, sums.x3y, sums.xy3, sums.x4, sums.y4
    explained = rho * rho
    left = 1 - explained
    chance_uy = (chance - 2 * rho * sums.mixed_xy + explained * sums.chance_yy) / left
    chance_ux = (chance - 2 * rho * sums.mixed_yx + explained * sums.chance_xx) / left

    u2y2 = (x2y2 - 2 * rho * xy3 + explained * y4) / left
    u2x2 = (x2y2 - 2 * rho * x3y + explained * x4) / left
    influence = x2y2 * (1 + explained / 2) - rho * (xy3 + x3y) + explained / 4 * (x4 + y4)

    null = chance * _widening(x2y2 / gaussian / (1 + 2 * explained))
    slope = chance_uy * _widening(u2y2 / gaussian)
    fisher = (chance_uy + chance_ux) / 2 * _widening(influence / left**2 / gaussian)
    # What that exceeds both slopes' variances by comes from one series' own outliers. Those act
    # through squares, which stay alike for about twice as long as V allows for, so it counts twice.
    mirrored = chance_ux * _widening(u2x2 / gaussian)
    fisher += np.maximum(fisher - (slope + mirrored) / 2, 0)
    resolved = left > MIN_RESOLVED
    # Σy⁶/Σy⁴ is the y² of the steps that weigh most in the sandwich, and N V steps act as one.
    spell = chance * sums.size
    x_leverage, y_leverage = sums.x6 / x4 * spell, sums.y6 / y4 * spell
    return Variances(
        null=null,
        shocks=_shared_shocks(sums, explained, spell),
        slope=np.where(resolved, slope, null),
        fisher=np.where(resolved, fisher, null),
        slope_leverage=y_leverage,
        fisher_leverage=(x_leverage + y_leverage) / 2,
    )


def _jolts(unit: Floats, scale: int, in_boxes: bool) -> tuple[Floats, Floats]:
    """`Terms.roughness` and `Terms.jolts`. Differences gather a shock back into its own step."""
    sizes = np.diff(unit.reshape(len(unit), -1, scale) if in_boxes else unit[:, None])
    sizes *= sizes
    roughness = sizes.sum(axis=(1, 2))
    if in_boxes:  # What every box has at the same place is no shock.
        sizes -= sizes.mean(axis=1, keepdims=True)
    return roughness, np.diff(sizes.reshape(len(unit), -1))


def _shared_shocks(sums: PairSums, explained: Floats, spell: Floats) -> Floats:
    """By how much (Δx)² and (Δy)² go together more on the same step than one step apart."""
    # Residuals that are smoother than white noise's owe that much less to single steps.
    least = WHITE_ROUGHNESS / spell
    excess = sums.jolts / 2 / np.maximum(sums.x_roughness, least)
    excess /= np.maximum(sums.y_roughness, least)
    # The squares of correlated Gaussian series go together too.
    excess -= 2 * explained / sums.size
    return np.fmax(MISSED_SHARE * excess / (1 + 2 * explained), 0)


def _widening(ratio: Floats) -> Floats:
    # At the largest scales a ratio below 1 is mostly chance. Taken whole, it raises false alarms;
    # ignored, it makes the test timid.
    return np.maximum(ratio, np.sqrt(ratio))


def _memory_of_windows(unit: Floats, scale: int) -> tuple[Floats, Floats, Floats]:
    """The sum over lags is one over frequencies, of the product of both power spectra."""
    from scipy import fft

    count = unit.shape[-1]
    period = padded_length(count + scale - 1)
    waves = fft.rfft(unit, period)
    weights = mirror_counts(period) / (period * count)
    power = waves.real**2 + waves.imag**2
    return power * np.sqrt(weights), waves.view(float), (waves * (power * weights)).view(float)


def _memory_of_boxes(unit: Floats, scale: int) -> tuple[NDArray[Any], Floats, Floats]:
    """DFA's residuals are alike only from box to box, so they are shifted by whole boxes."""
    from scipy import fft

    boxes = unit.reshape(len(unit), -1, scale)
    count = boxes.shape[1]
    if count <= FEW_BOXES:
        weighted = boxes @ boxes.swapaxes(1, 2) @ boxes / count
        return boxes.swapaxes(0, 1) / count**0.25, unit, weighted.reshape(unit.shape)
    waves = fft.rfft(boxes, axis=1)
    power = (waves.real**2 + waves.imag**2).sum(axis=-1, keepdims=True)
    weighted = fft.irfft(waves * power, count, axis=1) / count
    waves *= (mirror_counts(count)[:, None] / count**2) ** 0.25
    return waves.swapaxes(0, 1), unit, weighted.reshape(unit.shape)


def _chance(first: NDArray[Any], second: NDArray[Any], pairs: Pairs) -> Floats:
    """V(x, y), from both series' `Terms.memory`."""
    if first.ndim == 2:
        return pairs.dot(first, second)
    total = np.zeros(pairs.shape)
    if first.dtype.kind == "f":
        for box in second:
            total += np.square(pairs.dot(first, box)).sum(axis=0)
        return total
    # The mean of ρ² over all circular shifts by whole boxes, by way of their spectrum.
    most = max(MAX_PRODUCTS // total.size, 1)
    for start in range(0, len(first), most):
        shifts = pairs.dot(first[start : start + most], second[start : start + most].conj())
        total += (shifts.real**2 + shifts.imag**2).sum(axis=0)
    return total
