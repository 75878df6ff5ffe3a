"""The mean cycle and the seasonal spread of each series, from sums that an engine supplies.

The means of the phases are fitted together with a parabola. Alone they would take a sawtooth from
any trend, since December is later than January in every year. The parabola itself stays in the
series. Where the spread is evened out, only the departures from it are scaled, or the trend would
come back as a cycle that grows.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Preparation
from xdma.kernels.phases import Phases
from xdma.typing import Booleans, Floats, Integers

# What is summed in each phase, over the finite values x less their mean and their `unit_times` u.
COUNT, U, U2, U3, U4, X, XU, XU2, X2 = range(9)
MOMENT_COUNT = 9

MAX_LONE_SHARE = 0.1
"""A series with more of its values than this alone in their phase has too few cycles."""
MIN_VALUES_FOR_SPREAD = 7
"""A season with fewer values in a phase than this is left as it is: its spread is too unsure."""
MIN_SPREAD = 0.01
"""A season with less than this share of the series' spread stands still, as the sea under ice."""
# Each fit weighs the seasons by the spreads that the one before it left.
_REWEIGHTINGS = 2
# Equal spreads cannot tell a trend from the noise's parabola. Below 1, the trend then takes both.
_NOISE_SHARE = 0.9
# A difference of sums is rounding if it is below this share of them.
_CANCELLED = 1e-11


class Climatology(NamedTuple):
    """A value x at time u in phase p becomes x gain[p] + shift[p] + (b u + c u²) lean[p].

    The first axis runs over the series. `shift` is NaN in the phases that are left out.
    """

    gain: Floats
    shift: Floats
    lean: Floats
    parabola: Floats
    """b and c."""
    counts: Floats
    """The values that are kept in each phase."""
    squares: Floats
    """The sum of their squared departures from the cycle and the parabola, before any gain."""


class _Scatter(NamedTuple):
    """Sums of products of u, v = u² and x, each less its mean in the phase."""

    uu: Floats
    uv: Floats
    vv: Floats
    xu: Floats
    xv: Floats
    xx: Floats

    def squares(self, b: Floats, c: Floats) -> Floats:
        """What b u + c v leaves of x."""
        of_parabola = b * (b * self.uu + 2 * c * self.uv) + c * c * self.vv
        return np.maximum(self.xx - 2 * (b * self.xu + c * self.xv) + of_parabola, 0)

    def parabola(self, weights: Floats, least: Floats) -> tuple[Floats, Floats]:
        """b and c by weighted least squares. A term whose scatter is below `least` gets 0."""
        return _solve(self._totals(weights), least)

    def trend(self, gains: Floats, least: Floats) -> tuple[Floats, Floats]:
        """b and c of the parabola that is as large in a quiet season as in a wild one.

        A persistent noise has a parabola too, which grows with the spread and so must be scaled.
        The `gains` make that one alike in all seasons, and it is fitted beside the trend.
        """
        of_noise = self._totals(np.sign(gains))[:3]
        uu, uv, vv, xu, xv = self._totals(gains)
        by_u, by_v, by_x = (
            _solve([*of_noise, *products], least) for products in ((uu, uv), (uv, vv), (xu, xv))
        )
        shared = [uu * b + uv * c for b, c in (by_u, by_v, by_x)]
        shared += [uv * b + vv * c for b, c in (by_v, by_x)]
        uu, uv, xu, vv, xv = (_NOISE_SHARE * part for part in shared)
        whole = self._totals(gains**2)
        return _solve(list(np.subtract(whole, (uu, uv, vv, xu, xv))), least * (1 - _NOISE_SHARE))

    def _totals(self, weights: Floats) -> list[Floats]:
        return [_total(weights * part) for part in self[:-1]]


def unit_times(length: int) -> Floats:
    return np.linspace(-1, 1, length)


def has_too_few_cycles(counts: NDArray[Any]) -> Booleans:
    """From the `counts` (..., phases) of a series' values."""
    return np.count_nonzero(counts == 1, axis=-1) > MAX_LONE_SHARE * counts.sum(axis=-1)


def without_cycle(centered: Floats, preparation: Preparation) -> Floats:
    """The anomalies of `centered` (series, time), which have the mean 0 and NaN in their gaps."""
    phases, times = preparation.phases, unit_times(centered.shape[-1])
    assert phases is not None
    found = fit_climatology(phase_moments(centered, phases), preparation)
    if preparation.spread_seasons is None:
        return centered + found.shift[:, phases]
    parabola = (found.parabola[:, :1] + found.parabola[:, 1:] * times) * times
    return (
        centered * found.gain[:, phases] + found.shift[:, phases] + parabola * found.lean[:, phases]
    )


def phase_moments(centered: Floats, phases: Integers) -> Floats:
    """(series, MOMENT_COUNT, phases), in NumPy."""
    present, times = ~np.isnan(centered), unit_times(centered.shape[-1])
    x = np.where(present, centered, 0.0)
    by_phase = Phases(phases)
    sums = np.empty((len(x), MOMENT_COUNT, by_phase.count))
    # Series without gaps all have the same sums of times.
    weights = present[:1] if present.all() else present
    for power, place in enumerate((COUNT, U, U2, U3, U4)):
        sums[:, place] = by_phase.sums(weights * times**power)
    for place, factor in ((X, 1.0), (XU, times), (XU2, times**2), (X2, x)):
        sums[:, place] = by_phase.sums(x * factor)
    return sums


def fit_climatology(sums: Floats, preparation: Preparation) -> Climatology:
    """From `sums` (series, MOMENT_COUNT, phases). A value alone in its phase has no anomaly."""
    counts = np.where(sums[:, COUNT] > 1, sums[:, COUNT], 0.0)
    mean_u, mean_v, mean_x = (
        sums[:, place] / np.maximum(sums[:, COUNT], 1) for place in (U, U2, X)
    )
    scatter = _Scatter(
        uu=sums[:, U2] - sums[:, U] * mean_u,
        uv=sums[:, U3] - sums[:, U] * mean_v,
        vv=sums[:, U4] - sums[:, U2] * mean_v,
        xu=sums[:, XU] - sums[:, X] * mean_u,
        xv=sums[:, XU2] - sums[:, X] * mean_v,
        xx=sums[:, X2] - sums[:, X] * mean_x,
    )
    least = _CANCELLED * _total(sums[:, U2])
    b, c = scatter.parabola(np.ones(1), least)
    gain, kept_share = np.ones(counts.shape), np.ones((len(sums), 1))
    if (seasons := preparation.spread_seasons) is not None:
        *pooled, sizes, phase_counts = Phases(seasons).sums(
            np.array([*scatter, counts, counts > 0])
        )
        by_season, rounding = _Scatter(*pooled), _CANCELLED * _total(sums[:, X2])
        is_noisy = _total(by_season.squares(b, c)) > rounding
        # The spread around the phases' own means, as a still season has no part in the trend.
        still = is_noisy & (by_season.xx < MIN_SPREAD**2 * sizes * _pooled(by_season.xx, sizes))
        evened = is_noisy & ~still & (sizes > 0)
        if preparation.seasons is not None:
            has_enough = sizes >= MIN_VALUES_FOR_SPREAD * phase_counts
            still, evened = still & has_enough, evened & has_enough
        sizes[still] = counts[still[:, seasons]] = 0
        for _ in range(_REWEIGHTINGS):
            gains, _variance = _gains(by_season.squares(b, c), sizes, evened)
            b, c = by_season.parabola(~still * gains**2, least)
        gains, variance = _gains(by_season.squares(b, c), sizes, evened)
        b, c = by_season.trend(~still * gains, least)
        if preparation.standardize == "seasonal":
            kept_share = 1 / np.sqrt(np.where(is_noisy, variance, 1.0))
        gain = gains[:, seasons] * kept_share
    of_parabola = b * mean_u + c * mean_v
    shift = (of_parabola - mean_x) * gain - _pooled(counts * of_parabola, counts) * kept_share
    shift[counts == 0] = np.nan
    if preparation.spares_short_series:
        spared = has_too_few_cycles(sums[:, COUNT])
        gain[spared], shift[spared] = kept_share[spared], 0
    return Climatology(
        gain=gain,
        shift=shift,
        lean=kept_share - gain,
        parabola=np.hstack([b, c]),
        counts=counts,
        squares=scatter.squares(b, c) * (counts > 0),
    )


def _solve(sums: list[Floats], least: Floats) -> tuple[Floats, Floats]:
    """b and c from the normal equations, whose `sums` are in the order of a `_Scatter`."""
    uu, uv, vv, xu, xv = sums
    uu = np.where(uu > least, uu, np.inf)
    bend = vv - uv * uv / uu
    c = (xv - xu * uv / uu) / np.where(bend > least, bend, np.inf)
    return (xu - c * uv) / uu, c


def _gains(squares: Floats, sizes: Floats, evened: Booleans) -> tuple[Floats, Floats]:
    """What gives each `evened` season the variance of the whole series; and that variance."""
    variance = _pooled(squares * (sizes > 0), sizes)
    # A season that the parabola fits exactly must not have its rounding blown up.
    floor = MIN_SPREAD**2 * sizes * variance
    ratios = np.divide(
        variance * sizes, np.maximum(squares, floor), out=np.ones(sizes.shape), where=evened
    )
    return np.sqrt(ratios), variance


def _total(values: Floats) -> Floats:
    return np.einsum("sp->s", values)[:, None]


def _pooled(sums: Floats, counts: Floats) -> Floats:
    return _total(sums) / np.maximum(_total(counts), 1)
