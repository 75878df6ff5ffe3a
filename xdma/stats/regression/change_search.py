"""The search for the time of a change of slope or of level, and its cost in significance.

The time is the candidate whose regressor takes most from the residual sum of squares. The test at
that time is the best of many, so its p-value is raised by the expected number of times that the
statistic t, as a function of the candidate, crosses the observed value:

    p_searched = p + (L / π) (1 + t² / ν)^(-(ν - 1) / 2)

L is the length of the path that the normalised regressors trace on the unit sphere, and ν is the
degrees of freedom. This is an upper bound. L is found for white noise. Memory shortens the path,
for a jump so much that it is allowed for.

Hotelling (1939), Am. J. Math. 61, 440; Davies (1987), Biometrika 74, 33.
"""

from __future__ import annotations

import numpy as np

from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.regression.uncertainty import where_p_falls_to
from xdma.typing import Floats, Integers

TRIMMED_SHARE = 0.1
"""A change is not looked for within this share of the valid samples at either end."""
MIN_ON_A_SIDE = 3

# A candidate counts as one of the other regressors if they leave less than this of its squares.
_MIN_NEW_SHARE = 1e-9


def change_regressors(times: Floats, steps: Integers, *, jump: bool) -> Floats:
    """(steps, time): 1 from each step on for a `jump`, and else the time since that step."""
    since = times - times[steps, None]
    return (since >= 0).astype(np.float64) if jump else np.maximum(since, 0)


def best_change(
    design: DesignMatrix,
    residuals: Floats,
    times: Floats,
    *,
    jump: bool,
    trimmed_share: float = TRIMMED_SHARE,
) -> tuple[Integers, Floats]:
    """For each series, the step of the likeliest change, and the path length L of the search.

    `design` and `residuals` are those of the regression without a change.
    """
    times = (times - times[-1]) / np.ptp(times)

    def sums_from_each(rows: Floats) -> Floats:
        return np.cumsum(rows[..., ::-1], axis=-1)[..., ::-1]

    def products_with_each(rows: Floats) -> Floats:
        if jump:
            return sums_from_each(rows)
        return sums_from_each(rows * times) - times * sums_from_each(rows)

    valid, count = design.valid.astype(np.float64), design.sample_count[:, None]
    later = sums_from_each(valid)
    if jump:
        squares, with_next = later, later[:, 1:]
    else:
        sums = products_with_each(valid)
        squares = products_with_each(valid * times) - times * sums
        with_next = squares[:, 1:] + np.diff(times) * sums[:, 1:]
    # A change is all but orthogonal to the seasonal cycle, so the overall mean stands in for it.
    mean = np.broadcast_to(valid / np.sqrt(count), design.basis[:, 0].shape)
    explained = products_with_each(np.concatenate([mean[:, None], design.basis], axis=1))
    new_squares = squares - np.sum(explained**2, axis=1)
    with_next = with_next - np.sum(explained[..., 1:] * explained[..., :-1], axis=1)

    is_inside = np.minimum(later, count - later) >= np.maximum(trimmed_share * count, MIN_ON_A_SIDE)
    norms = np.sqrt(
        np.where(is_inside & (new_squares > _MIN_NEW_SHARE * squares), new_squares, np.nan)
    )
    angles = np.arccos(np.clip(with_next / (norms[:, 1:] * norms[:, :-1]), -1, 1))
    gain = np.nan_to_num(np.abs(products_with_each(residuals)) / norms, nan=-1)
    best = gain.argmax(axis=1)
    if jump:  # Within a gap, all steps are alike: take the first value after it.
        best = (design.valid & (np.arange(len(times)) >= best[:, None])).argmax(axis=1)
    return best, np.broadcast_to(np.nansum(angles, axis=1), best.shape)


def jump_path_length(for_white_noise: Floats, error_ratio: Floats) -> Floats:
    """The path length for a jump whose error is `error_ratio` times that for white noise.

    Neighbouring candidates differ by one sample, whose variance is the same for any memory. The
    angle between them is its standard deviation over that of the whole regressor.
    """
    return for_white_noise * np.minimum(1 / error_ratio, 1)


def searched_p_value(ratio: Floats, freedom: Floats, path_length: Floats) -> Floats:
    """The two-sided p-value of the largest Student's t, `ratio`, along a path."""
    from scipy.special import stdtr

    crossings = path_length / np.pi * np.exp((1 - freedom) / 2 * np.log1p(ratio**2 / freedom))
    return np.minimum(2 * stdtr(freedom, -np.abs(ratio)) + crossings, 1)


def searched_quantile(level: float, freedom: Floats, path_length: Floats) -> Floats:
    """The ratio at which `searched_p_value` is `level`."""
    from scipy.special import stdtrit

    # At this ratio, each of the two terms is at most half of the level.
    crossings = np.maximum(2 * path_length / (np.pi * level), 1)
    most = np.sqrt(freedom * (crossings ** (2 / (freedom - 1)) - 1))
    most = np.maximum(most, stdtrit(freedom, 1 - level / 4))
    return where_p_falls_to(level, lambda at: searched_p_value(at, freedom, path_length), most)
