"""Eight stretches of one series side by side, one in each lane, and their polynomials."""

from __future__ import annotations

from xdma.kernels.compiled.jit import inlined
from xdma.kernels.compiled.lanes import (
    LANES,
    Lanes,
    LanesArray,
    as_lanes,
    load_until,
    registers,
    splat,
    store,
    transpose,
)
from xdma.typing import Floats


@inlined
def gather(
    steps: Floats, row: int, start: int, stride: int, length: int, stop: int, stretches: LanesArray
) -> None:
    """Put `length` steps from `start + lane * stride` in `stretches[1:]`; zeros from `stop` on."""
    stretches[0] = splat(0)
    for offset in range(0, length, LANES):
        gather_square(steps, row, start, stride, offset, stop, stretches)


@inlined
def gather_square(
    steps: Floats, row: int, start: int, stride: int, offset: int, stop: int, stretches: LanesArray
) -> None:
    """The eight steps of `gather` from `offset` on."""
    square = registers()
    for lane in range(LANES):
        square[lane] = load_until(steps, row, start + lane * stride + offset, stop, 0.0)
    transpose(square)
    for lane in range(LANES):
        stretches[1 + offset + lane] = square[lane]


@inlined
def scatter(
    workspace: Floats, stride: int, count: int, residuals: Floats, row: int, start: int
) -> None:
    """Write the first `stride` values of each lane end to end, but no more than `count`."""
    stretches = as_lanes(workspace)
    for following in range(0, stride, LANES):
        offset, square = max(min(following, stride - LANES), 0), registers()
        for lane in range(LANES):
            square[lane] = stretches[offset + lane]
        transpose(square)
        for lane in range(LANES):
            first = lane * stride + offset
            if min(stride, count - first) >= LANES:
                store(residuals, row, start + first, square[lane])
    # What is left are the lane in which the values end, or lanes that fill no vector.
    for lane in range(count // stride if stride >= LANES else 0, LANES):
        size = min(stride, count - lane * stride)
        for offset in range(max(size, 0) // LANES * LANES, size):
            residuals[row, start + lane * stride + offset] = workspace[offset * LANES + lane]


@inlined
def polynomial_recurrence(sizes: Lanes, terms: int) -> LanesArray:
    """For the basis that is orthogonal on each lane's own `sizes` points.

    That is p[k + 1] = u p[k] - recurrence[k] p[k - 1], with u the distance from the middle.
    """
    recurrence = registers()
    for term in range(1, terms):
        recurrence[term] = (sizes * sizes - term * term) * (term * term / (16 * term * term - 4))
    return recurrence


@inlined
def add_products(
    values: Lanes, position: Lanes, sums: LanesArray, recurrence: LanesArray, terms: int
) -> None:
    """Add `values` times each polynomial at `position` to `sums`, which has two for each term."""
    lower, basis = splat(0), splat(1)
    for term in range(terms):
        # Two sums take turns, so that neither waits for its own last addition.
        sums[term], sums[terms + term] = sums[terms + term] + values * basis, sums[term]
        lower, basis = basis, position * basis - recurrence[term] * lower if term else position


@inlined
def solve_polynomial(sums: LanesArray, sizes: Lanes, recurrence: LanesArray, terms: int) -> None:
    """Turn the `sums` of `add_products` into the coefficients of least squares."""
    norm = sizes
    for term in range(terms):
        sums[term] = (sums[term] + sums[terms + term]) / norm
        norm = norm * recurrence[term + 1]


@inlined
def less_polynomial(
    values: Lanes, position: Lanes, coefficients: LanesArray, recurrence: LanesArray, terms: int
) -> Lanes:
    """`values` less the polynomial of `solve_polynomial` at `position` from the middle."""
    lower, basis = splat(0), splat(1)
    for term in range(terms):
        values = values - coefficients[term] * basis
        lower, basis = basis, position * basis - recurrence[term] * lower if term else position
    return values
