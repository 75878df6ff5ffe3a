"""Products of the residuals of two series, scale by scale (Kristoufek 2014)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.cross.pairs import EachWithEach, Pairs, RowByRow, Rows, on_shared_times
from xdma.analysis.cross.partial import orthogonal, unexplained
from xdma.analysis.cross.sampling import Terms, Variances, pair_sums, sampling_variances
from xdma.kernels.contract import Detrending
from xdma.kernels.engines import load_engine
from xdma.kernels.magnitude import to_unit_size
from xdma.kernels.pair_sums import PairSums
from xdma.kernels.prepare import close_gaps
from xdma.stats.cohorts import cohorts_by_key
from xdma.typing import EngineName, Floats, Integers


class Products(NamedTuple):
    """What a scale gives for each pair."""

    covariance: Floats
    rho: Floats
    size_ratio: Floats
    """σ of the first series over σ of the second, so that β = ρ × size_ratio."""
    variances: Variances

    @classmethod
    def of(cls, sums: PairSums, x_exponents: NDArray[Any], y_exponents: NDArray[Any]) -> Products:
        """From the `sums` of series that were divided by 2 to the power of these exponents."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            x_size, y_size = np.sqrt(sums.x_variance), np.sqrt(sums.y_variance)
            return cls(
                covariance=np.ldexp(sums.covariance, x_exponents + y_exponents),
                rho=np.clip(sums.covariance / (x_size * y_size), -1, 1),
                size_ratio=np.ldexp(x_size / y_size, x_exponents - y_exponents),
                variances=sampling_variances(sums),
            )


Found = Iterator[tuple[int | slice, Integers | slice, Products]]
"""The places of some scales, those of some pairs, and their products."""


@dataclass(frozen=True)
class Comparison:
    """Compares the steps of profiles (series, time), which are NaN where they are missing.

    What the residuals of the `given` series explain is first taken from those of both.
    """

    scales: Integers
    detrending: Detrending
    engine: EngineName
    slope_only: bool = False
    """Whether the variances of ρ may be left NaN."""

    def row_by_row(self, *members: Rows) -> Found:
        """The pairs of the first two members, on the steps that all the members of each have."""
        closed = []
        for steps, places in on_shared_times(members):
            steps, counts = close_gaps(steps)
            closed.append(Rows(steps, places))
        counts = counts[places]
        if any(len(one.values) > 1 for one in closed[2:]):  # Then no two pairs share residuals.
            closed = [one.apart() for one in closed]
        if self.engine == "numba" and self.detrending.method != "dfa":
            exponents = []
            for number, (steps, places) in enumerate(closed):
                steps, own = to_unit_size(steps)
                closed[number] = Rows(steps, places)
                exponents.append(own[places])
            sums = self._compiled_sums(closed, counts)
            yield slice(None), slice(None), Products.of(sums, *exponents[:2])
            return
        for chosen in cohorts_by_key(counts):
            alike = [one.of_pairs(chosen) for one in closed]
            rows = [one.values[:, : counts[chosen[0]]] for one in alike]
            for column, products in self._by_scale(
                RowByRow(alike[0].places, alike[1].places), *rows
            ):
                yield column, chosen, products

    def each_with_each(self, first: Rows, second: Rows, *given: Rows) -> Found:
        """All rows of `first` with all of `second`, which may be the same object.

        The rows of one member all miss the same steps. Each of `given` is one row.
        """
        members = [one.values for one in (first, *([] if second is first else [second]), *given)]
        shared = np.logical_and.reduce([~np.isnan(member[0]) for member in members])
        rows = [member.compress(shared, axis=-1) for member in members]
        if second is first:
            rows.insert(0, rows[0])
        for column, products in self._by_scale(EachWithEach((len(rows[0]), len(rows[1]))), *rows):
            yield column, slice(None), products

    @cached_property
    def _compiled_sums(self) -> Callable[[Sequence[Rows], Integers], PairSums]:
        from xdma.analysis.cross.compiled import CompiledSums

        return CompiledSums(self.scales, self.detrending, self.slope_only)

    def _by_scale(
        self, pairs: Pairs, first: Floats, second: Floats, *given: Floats
    ) -> Iterator[tuple[int, Products]]:
        (x_steps, x_exponents), (y_steps, y_exponents) = map(to_unit_size, (first, second))
        x_exponents, y_exponents = pairs.of_first(x_exponents), pairs.of_second(y_exponents)
        given_steps = [to_unit_size(member)[0] for member in given]
        engine = load_engine(self.engine)
        for column in np.flatnonzero(self.scales <= first.shape[-1] + 1).tolist():
            scale = int(self.scales[column])
            causes = orthogonal(
                engine.residuals(one, scale, self.detrending) for one in given_steps
            )
            x = y = unexplained(engine.residuals(x_steps, scale, self.detrending), causes)
            if second is not first:
                y = unexplained(engine.residuals(y_steps, scale, self.detrending), causes)
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                x_terms = Terms.of(x, scale, self.detrending)
                y_terms = x_terms if y is x else Terms.of(y, scale, self.detrending)
                sums = pair_sums(x_terms, y_terms, pairs)
            yield column, Products.of(sums, x_exponents, y_exponents)
