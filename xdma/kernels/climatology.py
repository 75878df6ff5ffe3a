"""The mean cycle and the seasonal spread of each series, from sums that an engine supplies.

The means of the phases are fitted together with a parabola. Alone they would take a sawtooth from
any trend, since December is later than January in every year. The parabola itself stays in the
series. Where the spread is evened out, only the departures from it are scaled, or the trend would
come back as a cycle that grows. A cycle that does change loses that change too, if so asked.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.changing_cycle import MIN_CYCLES_FOR_CHANGE, is_changing
from xdma.kernels.contract import Preparation
from xdma.kernels.phases import Phases
from xdma.typing import Booleans, Floats, Integers

# What is summed in each phase, over the finite values x less their mean and their `unit_times` u.
COUNT, U, U2, U3, U4, X, XU, XU2, X2 = range(9)
MOMENT_COUNT = 9
# Each sum of a scatter is a moment, less another times the mean of u (0), of u² (1) or of x (2).
_SCATTER_TERMS = ((U2, U, 0), (U3, U, 1), (U4, U2, 1), (XU, X, 0), (XU2, X, 1), (X2, X, 2))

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
    """A value x at time u becomes x gain + shift + (b u + c u²) lean + u drift, each of its phase.

    The first axis runs over the series. `shift` is NaN in the phases that are left out.
    """

    gain: Floats
    shift: Floats
    lean: Floats
    drift: Floats
    parabola: Floats
    """b and c."""
    counts: Floats
    """The values that are kept in each phase."""
    scatter: _Scatter
    changing: Booleans
    """The series whose phases have lost their own trends."""

    def squares(self) -> Floats:
        """The sum of their squared departures from the cycle and the parabola, before any gain."""
        return self.scatter.squares(self.parabola.T) * (self.counts > 0)


class _Scatter(NamedTuple):
    """Sums of products of u, v = u² and x, each less its mean in the phase."""

    products: Floats
    """(5, series, phases): uu, uv, vv, xu and xv."""
    xx: Floats

    def squares(self, parabola: Floats) -> Floats:
        """What b u + c v leaves of x."""
        b, c = parabola
        factors = np.array([b * b, 2 * b * c, c * c, -2 * b, -2 * c])
        return np.maximum(self.xx + np.einsum("ksp,ks->sp", self.products, factors), 0)

    def parabola(self, weights: Floats, least: Floats) -> Floats:
        """b and c by weighted least squares. A term whose scatter is below `least` gets 0."""
        totals = self._totals(weights)
        return _solve(totals[:3], totals[3:], least)

    def trend(self, gains: Floats, least: Floats) -> Floats:
        """b and c of the parabola that is as large in a quiet season as in a wild one.

        A persistent noise has a parabola too, which grows with the spread and so must be scaled.
        The `gains` make that one alike in all seasons, and it is fitted beside the trend.
        """
        # The products of u, v and x with u, and those with v.
        with_u, with_v = products = self._totals(gains)[[[0, 1, 3], [1, 2, 4]]]
        b, c = _solve(self._totals(np.sign(gains))[:3], products, least)
        shared = (with_u[:2, None] * b + with_v[:2, None] * c)[[0, 0, 1, 0, 1], [0, 1, 1, 2, 2]]
        left = self._totals(gains**2) - _NOISE_SHARE * shared
        return _solve(left[:3], left[3:], least * (1 - _NOISE_SHARE))

    def own_slopes(
        self, parabola: Floats, counts: Floats, rounding: Floats
    ) -> tuple[Booleans, Floats]:
        """Which series have a changing cycle, and by how much their phases outrun the `parabola`.

        Squares below `rounding` count as none.
        """
        (uu, uv, _, xu, _), (b, c) = self.products, parabola[..., None]
        counted = counts >= MIN_CYCLES_FOR_CHANGE
        beyond = xu - b * uu
        beyond -= c * uv
        # A correlation with time serves as the score, since a wild value cannot blow it up.
        scores = self.squares(parabola)
        scores += rounding
        scores *= uu
        scores += np.finfo(float).tiny ** 0.5
        if not counted.all():
            scores[~counted], beyond[~counted] = np.inf, 0
        np.divide(counts - 1, scores, out=scores)
        changing = is_changing(np.sqrt(scores, out=scores) * beyond, counted)
        return changing, beyond[changing] / np.where(counted[changing], uu[changing], 1)

    def remove_slopes(self, rows: Booleans, slopes: Floats) -> None:
        uu, uv, _, xu, xv = self.products
        self.xx[rows] -= slopes * (2 * xu[rows] - slopes * uu[rows])
        xu[rows] -= slopes * uu[rows]
        xv[rows] -= slopes * uv[rows]

    def _totals(self, weights: Floats) -> Floats:
        return np.einsum("ksp,sp->ks", self.products, weights)


def unit_times(length: int) -> Floats:
    return np.linspace(-1, 1, length)


def has_too_few_cycles(counts: NDArray[Any]) -> Booleans:
    """From the `counts` (..., phases) of a series' values."""
    return np.count_nonzero(counts == 1, axis=-1) > MAX_LONE_SHARE * counts.sum(axis=-1)


def without_cycle(centered: Floats, preparation: Preparation) -> tuple[Floats, Climatology]:
    """The anomalies of `centered` (series, time), which have the mean 0 and NaN in their gaps."""
    phases, times = preparation.phases, unit_times(centered.shape[-1])
    assert phases is not None
    found = fit_climatology(phase_moments(centered, phases), preparation)
    if preparation.spread_seasons is None and not found.changing.any():
        return centered + found.shift.take(phases, axis=-1), found
    parabola = (found.parabola[:, :1] + found.parabola[:, 1:] * times) * times
    gain, shift, lean = (table.take(phases, axis=-1) for table in found[:3])
    anomalies = centered * gain + shift + parabola * lean
    anomalies[found.changing] += found.drift[found.changing].take(phases, axis=-1) * times
    return anomalies, found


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
    moments = np.ascontiguousarray(sums.swapaxes(0, 1))
    means = moments[[U, U2, X]] / np.maximum(moments[COUNT], 1)
    # The six sums of a scatter, the values that are kept, and whether any are.
    by_phase = np.empty((8, *means.shape[1:]))
    for place, (product, first, mean) in enumerate(_SCATTER_TERMS):
        np.subtract(moments[product], moments[first] * means[mean], out=by_phase[place])
    by_phase[7] = moments[COUNT] > 1
    counts = np.multiply(moments[COUNT], by_phase[7], out=by_phase[6])
    scatter, least = _Scatter(by_phase[:5], by_phase[5]), _CANCELLED * _total(moments[U2])[:, 0]
    gain, kept_share = np.ones(counts.shape), np.ones((len(sums), 1))
    parabola, rounding = scatter.parabola(gain, least), _CANCELLED * _total(moments[X2])
    changing = np.zeros(len(sums), dtype=bool)
    if preparation.follows_cycle:
        changing, slopes = scatter.own_slopes(parabola, counts, rounding)
    if is_changed := changing.any():
        spread_before = scatter.xx[changing]
        scatter.remove_slopes(changing, slopes)
    if (seasons := preparation.spread_seasons) is not None:
        pooled = _by_season(by_phase, seasons)
        by_season, sizes, phase_counts = _Scatter(pooled[:5], pooled[5]), pooled[6], pooled[7]
        squares = by_season.squares(parabola)
        is_noisy = _total(squares) > rounding
        # The spread around the phases' own means, as a still season has no part in the trend.
        spread = by_season.xx.copy()
        if is_changed:
            spread[changing] = _by_season(spread_before, seasons)
        still = spread < sizes * (MIN_SPREAD**2 * _pooled(spread, sizes))
        counted = is_noisy & (sizes > 0)
        if preparation.seasons is not None:
            counted &= sizes >= MIN_VALUES_FOR_SPREAD * phase_counts
        still &= counted
        evened, moving = counted & ~still, 1.0 - still
        if still.any():
            sizes[still] = counts[still[:, seasons]] = 0
        for _ in range(_REWEIGHTINGS):
            weights = moving * _squared_gains(squares, sizes, evened)[0]
            squares = by_season.squares(by_season.parabola(weights, least))
        weights, variance = _squared_gains(squares, sizes, evened)
        gains = np.sqrt(weights)
        parabola = by_season.trend(moving * gains, least)
        if preparation.standardize == "seasonal":
            kept_share = 1 / np.sqrt(np.where(is_noisy, variance, 1.0))
        gain = (gains * kept_share).take(seasons, axis=-1)
    of_parabola = np.einsum("ksp,ks->sp", means[:2], parabola)
    shift = (of_parabola - means[2]) * gain - _pooled(counts * of_parabola, counts) * kept_share
    drift = np.zeros(counts.shape)
    if is_changed:
        drift[changing] = -slopes * gain[changing]
        shift[changing] -= drift[changing] * means[0, changing]
    if not counts.all():
        shift[counts == 0] = np.nan
        if preparation.spares_short_series:
            spared = has_too_few_cycles(moments[COUNT])
            gain[spared], shift[spared] = kept_share[spared], 0
            drift[spared], changing[spared] = 0, False
    lean = kept_share - gain
    return Climatology(gain, shift, lean, drift, parabola.T.copy(), counts, scatter, changing)


def _by_season(sums: Floats, seasons: Integers) -> Floats:
    """From (..., phases) to (..., seasons). It is `sums` itself if each phase is a season."""
    changes = np.diff(seasons, prepend=-1)
    if (changes == 1).all():
        return sums
    if ((changes == 0) | (changes == 1)).all():
        return np.add.reduceat(sums, np.flatnonzero(changes), axis=-1)
    return np.ascontiguousarray(Phases(seasons).sums(sums))


def _solve(scatter: Floats, with_x: Floats, least: Floats) -> Floats:
    """b and c from the normal equations, whose sums are uu, uv and vv; and xu and xv."""
    (uu, uv, vv), (xu, xv) = scatter, with_x
    uu = np.where(uu > least, uu, np.inf)
    bend = vv - uv * uv / uu
    c = (xv - xu * uv / uu) / np.where(bend > least, bend, np.inf)
    return np.array([(xu - c * uv) / uu, c])


def _squared_gains(squares: Floats, sizes: Floats, evened: Booleans) -> tuple[Floats, Floats]:
    """What gives each `evened` season the variance of the whole series; and that variance."""
    variance = _pooled(squares * (sizes > 0), sizes)
    even = variance * sizes
    # A season that the parabola fits exactly must not have its rounding blown up.
    floored = np.maximum(squares, MIN_SPREAD**2 * even)
    return np.divide(even, floored, out=np.ones(sizes.shape), where=evened), variance


def _total(values: Floats) -> Floats:
    return np.einsum("sp->s", values)[:, None]


def _pooled(sums: Floats, counts: Floats) -> Floats:
    return _total(sums) / np.maximum(_total(counts), 1)
