"""From values to the steps of their profile, in NumPy. Time is the last axis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.kernels.climatology import Climatology, has_too_few_cycles, without_cycle
from xdma.kernels.contract import Preparation
from xdma.kernels.phases import Phases
from xdma.kernels.standardize import by_local_scale
from xdma.spelling import option
from xdma.typing import Booleans, Floats, Integers, Kind


def anomalies(values: NDArray[Any], phases: Integers) -> Floats:
    """`values` (series, time) less their mean cycle; NaN for one alone in its phase.

    >>> anomalies(np.array([[1, 10, 7, 3, 12]]), np.array([0, 1, 2, 0, 1])).round(2)
    array([[-1.33, -0.67,   nan,  0.67,  1.33]])
    """
    return prepared_noise(values, Preparation(deseasonalize=True, phases=phases))


def increments(values: NDArray[Any], kind: Kind) -> Floats:
    """The noise behind `values` (series, time), in their shape, with NaN where it is unknown.

    That is the values themselves, a walk's differences, or a price's log returns.
    """
    levels = _finite_or_nan(values)
    if kind == "noise":
        return levels
    earlier = levels
    if kind == "price":
        _require_positive(levels)
        earlier = _carry_forward(np.log(levels, out=levels))
    changes = np.full(levels.shape, np.nan)
    np.subtract(levels[:, 1:], earlier[:, :-1], out=changes[:, 1:])
    return changes


def raw_noise(values: NDArray[Any], preparation: Preparation) -> Floats:
    """The `increments` of `values`, less those between `sessions` if the preparation has any."""
    noise, sessions = increments(values, preparation.kind), preparation.sessions
    if sessions is None:
        return noise
    earlier = sessions[:-1]
    if preparation.kind == "price":
        # A return reaches back over missing prices, perhaps into the session before.
        of_prices = np.where(np.isfinite(values), sessions, -1)
        earlier = np.maximum.accumulate(of_prices, axis=-1)[:, :-1]
    np.copyto(noise[:, 1:], np.nan, where=earlier != sessions[1:])
    noise[:, :1] = np.nan
    return noise


def prepared_noise(values: NDArray[Any], preparation: Preparation) -> Floats:
    """The noise behind `values`, in their shape, deseasonalized and standardized as asked."""
    return noise_and_climatology(values, preparation)[0]


def noise_and_climatology(
    values: NDArray[Any], preparation: Preparation
) -> tuple[Floats, Climatology | None]:
    """`prepared_noise`, and the cycle that it has lost."""
    preparation.check_length(values.shape[-1])
    noise, climatology = raw_noise(values, preparation), None
    if preparation.deseasonalize and noise.size:
        # Without the offset, the sums round in proportion to the spread alone.
        noise, climatology = without_cycle(_remove_mean(noise), preparation)
    if preparation.standardize == "local":
        noise = by_local_scale(noise, keeps_units=preparation.keeps_units)
    return noise, climatology


def keeps_cycle(values: NDArray[Any], preparation: Preparation) -> Booleans:
    """The series of `values` that `spares_short_series` applies to."""
    phases = preparation.phases
    assert phases is not None
    return has_too_few_cycles(Phases(phases).sums(~np.isnan(raw_noise(values, preparation))))


def profile_steps(values: NDArray[Any], preparation: Preparation) -> Floats:
    """The steps (series, time - 1) of the profile of `values`, with NaN at the missing ones.

    Step j leads up to sample j + 1. Dropping the NaNs gives the stitched steps.

    >>> profile_steps(np.array([[np.nan, 1, 2, np.nan, 6]]), Preparation())
    array([[nan, -1., nan,  3.]])
    """
    return steps_of_noise(prepared_noise(values, preparation), preparation.kind)


def steps_of_noise(noise: Floats, kind: Kind) -> Floats:
    """`profile_steps`, from the prepared `noise`, which is overwritten."""
    if kind == "noise" and noise.size:
        noise = _remove_mean(noise)
        # The first value only sets the level at which the profile starts.
        noise[np.arange(len(noise)), np.isnan(noise).argmin(axis=-1)] = np.nan
    return noise[:, 1:]


def close_gaps(steps: Floats) -> tuple[Floats, Integers]:
    """`steps` with each series' finite values moved to its front, then zeros; and their counts."""
    present = np.isfinite(steps)
    counts = np.count_nonzero(present, axis=-1)
    if present.all():
        return steps, counts
    closed = np.zeros(steps.shape)
    closed[np.arange(steps.shape[-1]) < counts[:, None]] = steps[present]
    return closed, counts


def stitched_groups(steps: Floats) -> Iterator[tuple[Integers, Floats]]:
    """Close up the gaps, and yield `(rows, their steps)` for each count of steps that occurs.

    >>> for rows, group in stitched_groups(np.array([[1, np.nan, 2], [3, 4, 5], [np.nan, 6, 7]])):
    ...     print(rows, group.tolist())
    [0 2] [[1.0, 2.0], [6.0, 7.0]]
    [1] [[3.0, 4.0, 5.0]]
    """
    closed, counts = close_gaps(steps)
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        yield rows, closed[rows, :count]


def _finite_or_nan(values: NDArray[Any]) -> Floats:
    copy = np.array(values, dtype=np.float64, order="C")
    copy[np.isinf(copy)] = np.nan
    return copy


def _remove_mean(series: Floats) -> Floats:
    sums, counts = series.sum(axis=-1), np.full(len(series), series.shape[-1])
    if (gappy := np.isnan(sums)).any():
        present = ~np.isnan(series[gappy])
        sums[gappy] = np.where(present, series[gappy], 0.0).sum(axis=-1)
        counts[gappy] = np.maximum(np.count_nonzero(present, axis=-1), 1)
    series -= (sums / counts)[:, None]
    return series


def _carry_forward(series: Floats) -> Floats:
    missing = np.isnan(series)
    if not missing.any():
        return series
    latest = np.maximum.accumulate(np.where(missing, 0, np.arange(series.shape[-1])), axis=-1)
    return np.take_along_axis(series, latest, axis=-1)


def _require_positive(prices: Floats) -> None:
    wrong = prices <= 0
    if wrong.any():
        series, sample = np.unravel_index(wrong.argmax(), wrong.shape)
        raise XdmaError(
            f"{option('kind', 'price')} takes logarithms, but the price {prices[series, sample]:g} "
            f"at position {sample} is not positive. Set such values to NaN if they mean 'missing', "
            f"or use {option('kind', 'walk')} for levels and {option('kind', 'noise')} for returns."
        )
