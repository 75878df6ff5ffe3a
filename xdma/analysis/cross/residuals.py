"""Products of the residuals of two series, scale by scale (Kristoufek 2014)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Detrending, Engine, Floats, Integers
from xdma.kernels.magnitude import to_unit_size
from xdma.kernels.prepare import close_gaps

# What a third series leaves of a residual is rounding, if it is less than this share of it.
LEAST_UNEXPLAINED = 1e-6
FEW_BOXES = 16


class Products(NamedTuple):
    """Each is (pairs, scales), and NaN where no window fits."""

    covariance: Floats
    rho: Floats
    null_variance: Floats
    """The variance of rho between unrelated series with these spectra and this volatility."""


def residual_products(
    steps: Sequence[Floats], scales: Integers, detrending: Detrending, engine: Engine
) -> Products:
    """Compare two arrays of `steps` (pairs, time) row by row, on the steps that all of them have.

    With a third array, what its residuals explain is first taken from those of both.
    """
    shared = np.logical_and.reduce([~np.isnan(member) for member in steps])
    counts = np.count_nonzero(shared, axis=-1)
    scaled = [to_unit_size(close_gaps(np.where(shared, member, np.nan))[0]) for member in steps]
    found = np.full((len(Products._fields), len(counts), len(scales)), np.nan)
    for count in np.unique(counts):
        pairs = np.flatnonzero(counts == count)
        members = [_Rows.of(closed[pairs, :count]) for closed, _ in scaled]
        for column in np.flatnonzero(scales <= count + 1):
            scale = int(scales[column])
            first, second, *third = (
                _Rows(engine.residuals(member.distinct, scale, detrending), member.index)
                for member in members
            )
            if third:
                first, second = first.unexplained_by(*third), second.unexplained_by(*third)
            found[:, pairs, column] = _compare(first, second, scale, detrending)
    covariance, rho, null_variance = found
    with np.errstate(over="ignore"):
        covariance = np.ldexp(covariance, (scaled[0][1] + scaled[1][1])[:, None])
    return Products(covariance, rho, null_variance)


@dataclass(frozen=True)
class _Rows:
    """One row for each pair. A series that many pairs share, as an index is, is held once."""

    distinct: NDArray[Any]
    index: Integers

    @classmethod
    def of(cls, rows: Floats) -> _Rows:
        seen: dict[bytes, int] = {}
        firsts = [seen.setdefault(row.tobytes(), place) for place, row in enumerate(rows)]
        kept, index = np.unique(firsts, return_inverse=True)
        return cls(rows[kept], index)

    def for_pairs(self, values: NDArray[Any]) -> NDArray[Any]:
        """`values`, which has a row for each distinct series, with a row for each pair."""
        if len(values) in (1, len(self.index)):
            return np.broadcast_to(values, (len(self.index), *values.shape[1:]))
        return values[self.index]

    @property
    def by_pair(self) -> NDArray[Any]:
        return self.for_pairs(self.distinct)

    def normalized(self, count: int) -> _Rows:
        """The first `count` of each row at unit length, in the precision that a variance needs."""
        kept = self.distinct[:, :count]
        return _Rows((kept / np.sqrt(_dot(kept, kept))[:, None]).astype(np.float32), self.index)

    def unexplained_by(self, other: _Rows) -> _Rows:
        """The residuals of each row's regression on the other's."""
        own, cause = self.by_pair, other.by_pair
        power = _dot(cause, cause)
        left = own - (_dot(own, cause) / np.where(power > 0, power, 1))[:, None] * cause
        left[_dot(left, left) <= LEAST_UNEXPLAINED**2 * _dot(own, own)] = 0
        return _Rows(left, np.arange(len(left)))


def _compare(first: _Rows, second: _Rows, scale: int, detrending: Detrending) -> Products:
    product = _dot(first.by_pair, second.by_pair)
    powers = [rows.for_pairs(_dot(rows.distinct, rows.distinct)) for rows in (first, second)]
    count = first.distinct.shape[-1]
    # Boxes from both ends cover the record twice, and so hold hardly more than half of them do.
    once = count // 2 if detrending.boxes == "both" else count
    in_boxes = detrending.method == "dfa"
    by_chance = _chance_in_boxes if in_boxes else _chance_in_windows
    with np.errstate(invalid="ignore", divide="ignore"):
        rho = product / np.sqrt(powers[0] * powers[1])
        first, second = first.normalized(once), second.normalized(once)
        null_variance = by_chance(first, second, scale)
        null_variance *= _shared_volatility(first, second, rho, scale if in_boxes else 1)
    return Products(product / count, np.clip(rho, -1, 1), null_variance)


def _shared_volatility(first: _Rows, second: _Rows, rho: Floats, period: int) -> Floats:
    """By how much series that are restless at the same times, as markets are, scatter rho more.

    It is their mean squared product, over what Gaussian series with this `rho` would have. DFA's
    residuals are larger at the ends of each box, so places in a `period` are compared with like.
    """
    squares = [rows.for_pairs(rows.distinct**2) for rows in (first, second)]
    usual = [square.reshape(len(square), -1, period).sum(axis=1) for square in squares]
    ratio = squares[0].shape[-1] / period * _dot(*squares) / _dot(*usual)
    ratio /= 1 + 2 * rho**2
    # At the largest scales a ratio below 1 is mostly chance. Taken whole, it raises false alarms;
    # ignored, it makes the test timid.
    return np.maximum(ratio, np.sqrt(ratio))


def _chance_in_windows(first: _Rows, second: _Rows, scale: int) -> Floats:
    """Bartlett's variance: the sum of the products of both autocorrelations, by way of spectra."""
    from scipy import fft

    count = first.distinct.shape[-1]
    # The padding keeps the end of a record from counting as the neighbour of its start.
    period = 2 * fft.next_fast_len((count + scale + 1) // 2, real=True)
    spectra = [rows.for_pairs(_power(fft.rfft(rows.distinct, period))) for rows in (first, second)]
    return _over_all_frequencies(spectra[0] * spectra[1], period) / (period * count)


def _chance_in_boxes(first: _Rows, second: _Rows, scale: int) -> Floats:
    """The same for DFA, whose residuals are alike only from box to box, not from step to step."""
    from scipy import fft

    one, other = (rows.by_pair.reshape(len(rows.index), -1, scale) for rows in (first, second))
    boxes = one.shape[1]
    if boxes <= FEW_BOXES:
        # There are too few shifts to average over, so each box meets each.
        return (
            np.square(np.einsum("pat,pbt->pab", one, other)).sum(axis=(1, 2), dtype=float) / boxes
        )
    # The mean of rho² over all circular shifts by whole boxes.
    shifts = np.einsum("pft,pft->pf", fft.rfft(one, axis=1), fft.rfft(other, axis=1).conj())
    return _over_all_frequencies(_power(shifts), boxes) / boxes**2


def _over_all_frequencies(half: NDArray[Any], period: int) -> Floats:
    """The sum over a symmetric spectrum, from the `half` that a real FFT gives."""
    return half.sum(axis=-1, dtype=float) + half[:, 1 : (period + 1) // 2].sum(axis=-1, dtype=float)


def _power(waves: NDArray[Any]) -> NDArray[Any]:
    return waves.real**2 + waves.imag**2


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("pt,pt->p", first, second)
