"""What the values of a series say about prices: that it is one, or that one of them is wrong."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats

# The changes of a random walk grow as the lag to the power 0.5. Those of a noise with α = 1.25 grow
# as 0.34 over these lags, and those of volumes and of realised variances as 0.1 to 0.2.
WALK_GROWTH = 0.34
MIN_LAG, MAX_LAG, MIN_LAGS_IN_RECORD = 4, 64, 10
# Unlike a mean, this quantile of the changes ignores a wrong price, and days without a trade.
_TYPICAL = 0.75

MIN_SPIKE = np.log(1.5)
MIN_PROMINENCE = 15.0
"""A spike is so many times the size of the returns around it."""
MAX_SPIKE_LENGTH = 5
_NEIGHBOURS = 20
# The price comes back to within this share of its jump.
_RETURN_TOLERANCE = 0.25


def is_walk(series: NDArray[Any]) -> bool:
    """Whether the series, or if it is positive its logarithm, is about as steep as a random walk.

    >>> steps = np.random.default_rng(1).standard_normal(500)
    >>> is_walk(steps), is_walk(steps.cumsum())
    (False, True)
    """
    levels = series[np.isfinite(series)].astype(np.float64)
    lag = min(max(len(levels) // MIN_LAGS_IN_RECORD, MIN_LAG), MAX_LAG)
    if len(levels) < 4 * lag:
        return False
    if levels.min() > 0:
        levels = np.log(levels)
    near, far = (_typical(np.abs(levels[k:] - levels[:-k])) for k in (1, lag))
    # Changes that are mostly none, as of dividends or a flag, have no slope to judge by.
    return bool(far > lag**WALK_GROWTH * (near or np.abs(np.diff(levels)).mean()))


def _typical(sizes: Floats) -> float:
    """`np.quantile`, which takes ten times as long as one partition."""
    rank, share = divmod(_TYPICAL * (len(sizes) - 1), 1)
    upper = np.partition(sizes, int(rank))[int(rank) :]
    return upper[0] + share * (upper[1:].min() - upper[0])


def price_spikes(prices: NDArray[Any]) -> Iterator[tuple[int, int, float]]:
    """The row, the place and the factor of the first spike in each row of `prices` that has one.

    A spike is a jump far beyond the moves around it, which is undone within a few prices. A real
    crash or a split is not undone, and counts as one return among many.
    """
    if not prices.size:
        return
    ranges = np.fmax.reduce(prices, axis=-1) > np.exp(MIN_SPIKE) * np.fmin.reduce(prices, axis=-1)
    for row in np.flatnonzero(ranges).tolist():
        places = np.flatnonzero(np.isfinite(prices[row]) & (prices[row] > 0))
        returns = np.diff(np.log(prices[row, places], dtype=np.float64))
        for at in np.flatnonzero(np.abs(returns) > MIN_SPIKE).tolist():
            if _is_spike(returns, at):
                yield row, int(places[at + 1]), float(np.exp(returns[at]))
                break


def _is_spike(returns: Floats, at: int) -> bool:
    jump, later = returns[at], returns[at + 1 : at + 1 + MAX_SPIKE_LENGTH]
    undone = np.flatnonzero(np.abs(later + jump) < _RETURN_TOLERANCE * abs(jump))
    if not undone.size:
        return False
    # A price that seldom trades moves by whole ticks, so only its moves say what is usual.
    moves = np.flatnonzero(returns)
    moves = moves[(moves != at) & (moves != at + 1 + undone[0])]
    middle = int(np.searchsorted(moves, at))
    around = np.abs(returns[moves[max(middle - _NEIGHBOURS, 0) : middle + _NEIGHBOURS]])
    return bool(around.size and abs(jump) > MIN_PROMINENCE * np.median(around))
