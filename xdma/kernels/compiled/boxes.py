"""DFA, with one box in each lane."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from xdma.kernels.compiled.jit import kernel
from xdma.kernels.compiled.lanes import (
    LANES,
    as_lanes,
    lane_numbers,
    registers,
    splat,
    sum_lanes,
    where,
)
from xdma.kernels.compiled.stretches import (
    add_products,
    gather,
    less_polynomial,
    polynomial_recurrence,
    scatter,
    solve_polynomial,
)
from xdma.typing import Floats, Integers


@cache
def box_kernel(terms: int, keep_residuals: bool) -> Callable[..., None]:
    """The loop for a trend of `terms` coefficients. A second sweep lays the boxes from the end.

    It adds the squared residuals to `output` (series, scales); or with `keep_residuals` and one
    scale, it writes the residuals themselves there.
    """

    @kernel(terms, keep_residuals)
    def fit_boxes(
        steps: Floats,
        counts: Integers,
        scales: Integers,
        sweeps: int,
        workspace: Floats,
        output: Floats,
    ) -> None:
        stretches = as_lanes(workspace)
        for row in range(len(steps)):
            count = counts[row]
            for index in range(len(scales)):
                scale = scales[index]
                covered = (count + 1) // scale * scale
                total, recurrence = splat(0), polynomial_recurrence(splat(scale), terms)
                for sweep in range(sweeps):
                    offset = sweep * (count + 1 - covered)
                    for start in range(0, covered, LANES * scale):
                        gather(steps, row, offset + start, scale, scale - 1, count, stretches)
                        position, profile, fitted = splat((1 - scale) / 2), splat(0), registers()
                        for time in range(scale):
                            profile += stretches[time]
                            stretches[time] = profile
                            add_products(profile, position, fitted, recurrence, terms)
                            position = position + 1
                        solve_polynomial(fitted, splat(scale), recurrence, terms)
                        position, squares = splat((1 - scale) / 2), splat(0)
                        for time in range(scale):
                            left = less_polynomial(
                                stretches[time], position, fitted, recurrence, terms
                            )
                            squares += left * left
                            position = position + 1
                            if keep_residuals:
                                stretches[time] = left
                        total += where(lane_numbers() * scale < covered - start, squares, 0)
                        if keep_residuals:
                            target = sweep * covered + start
                            scatter(workspace, scale, covered - start, output, row, target)
                if not keep_residuals:
                    output[row, index] += sum_lanes(total)

    return fit_boxes
