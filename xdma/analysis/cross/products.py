"""Products of the residuals of two series, scale by scale (Kristoufek 2014)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xdma.analysis.cross.pairs import EachWithEach, Pairs, RowByRow, row_dot
from xdma.analysis.cross.sampling import Terms, Variances, sampling_variances
from xdma.kernels.contract import Detrending, Engine
from xdma.kernels.magnitude import to_unit_size
from xdma.kernels.prepare import close_gaps
from xdma.stats.cohorts import distinct_rows
from xdma.typing import Floats, Integers

# What other series leave of a residual is rounding, if it is less than this share of it.
MIN_UNEXPLAINED = 1e-6


class Products(NamedTuple):
    """What one scale gives for each pair."""

    covariance: Floats
    rho: Floats
    size_ratio: Floats
    """σ of the first series over σ of the second, so that β = ρ × size_ratio."""
    variances: Variances


Found = Iterator[tuple[int, Integers | slice, Products]]
"""For each scale that fits the series: its place, the places of some pairs, and their products."""


@dataclass(frozen=True)
class Comparison:
    """Compares the steps of profiles (series, time), which are NaN where they are missing.

    What the residuals of the `given` series explain is first taken from those of both.
    """

    scales: Integers
    detrending: Detrending
    engine: Engine

    def row_by_row(self, first: Floats, second: Floats, *given: Floats) -> Found:
        """Each row with the same row of the others, on the steps that all of them have."""
        members = (first, second, *given)
        shared = np.logical_and.reduce([~np.isnan(member) for member in members])
        counts = np.count_nonzero(shared, axis=-1)
        closed = [close_gaps(np.where(shared, member, np.nan))[0] for member in members]
        for count in np.unique(counts):
            chosen = np.flatnonzero(counts == count)
            rows = [member[chosen, :count] for member in closed]
            kept, indices = zip(*map(distinct_rows, rows), strict=True)
            if any(len(places) > 1 for places in kept[2:]):  # Then no two pairs share residuals.
                pairs = RowByRow(*[np.arange(len(chosen))] * 2)
            else:
                rows = [member[places] for member, places in zip(rows, kept, strict=True)]
                pairs = RowByRow(*indices[:2])
            for column, products in self._by_scale(pairs, *rows):
                yield column, chosen, products

    def each_with_each(self, first: Floats, second: Floats, *given: Floats) -> Found:
        """All rows of `first` with all of `second`, which may be the same array.

        The rows of one array all miss the same steps. Each of `given` is one row.
        """
        members = [first, *([] if second is first else [second]), *given]
        shared = np.logical_and.reduce([~np.isnan(member[0]) for member in members])
        rows = [member.compress(shared, axis=-1) for member in members]
        if second is first:
            rows.insert(0, rows[0])
        for column, products in self._by_scale(EachWithEach((len(first), len(second))), *rows):
            yield column, slice(None), products

    def _by_scale(
        self, pairs: Pairs, first: Floats, second: Floats, *given: Floats
    ) -> Iterator[tuple[int, Products]]:
        (x_steps, x_exponents), (y_steps, y_exponents) = map(to_unit_size, (first, second))
        x_exponents, y_exponents = pairs.of_first(x_exponents), pairs.of_second(y_exponents)
        given_steps = [to_unit_size(member)[0] for member in given]
        for column in np.flatnonzero(self.scales <= first.shape[-1] + 1).tolist():
            scale = int(self.scales[column])
            causes: list[Floats] = []
            for steps in given_steps:  # Gram-Schmidt, so that they can be taken out one by one.
                causes.append(self._unexplained(steps, scale, causes))
            x = self._unexplained(x_steps, scale, causes)
            y = x if second is first else self._unexplained(y_steps, scale, causes)
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                x_terms = Terms.of(x, scale, self.detrending)
                y_terms = x_terms if y is x else Terms.of(y, scale, self.detrending)
                x_size = pairs.of_first(np.sqrt(row_dot(x, x)))
                y_size = pairs.of_second(np.sqrt(row_dot(y, y)))
                product = pairs.dot(x, y)
                products = Products(
                    covariance=np.ldexp(product / x.shape[-1], x_exponents + y_exponents),
                    rho=np.clip(product / (x_size * y_size), -1, 1),
                    size_ratio=np.ldexp(x_size / y_size, x_exponents - y_exponents),
                    variances=sampling_variances(x_terms, y_terms, pairs),
                )
            yield column, products

    def _unexplained(self, steps: Floats, scale: int, causes: Sequence[Floats]) -> Floats:
        """The residuals of `steps`, less their regression on the orthogonal `causes`."""
        left = self.engine.residuals(steps, scale, self.detrending)
        if not causes:
            return left
        whole = row_dot(left, left)
        for cause in causes:
            cause = np.broadcast_to(cause, left.shape)
            power = row_dot(cause, cause)
            left = left - (row_dot(left, cause) / np.where(power > 0, power, 1))[:, None] * cause
        left[row_dot(left, left) <= MIN_UNEXPLAINED**2 * whole] = 0
        return left
