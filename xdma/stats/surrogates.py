"""Random series that keep some traits of a record and lose the rest, and the test they give."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from xdma.kernels.diagnostics import lag1_correlation, step_sums
from xdma.kernels.magnitude import to_unit_size
from xdma.stats.ar1 import ar1_coefficient, ar1_noise
from xdma.typing import Floats

NullName = Literal["shuffle", "signflip", "iaaft", "ar1"]

ONE_IN_A_TAIL = 40
"""A 95% band leaves one value in so many on each side."""
MIN_SURROGATES = ONE_IN_A_TAIL - 1
IAAFT_ROUNDS = 100
"""The iteration usually comes to rest sooner."""

# Data generated from the same seed must not share their random bits with their surrogates.
_STREAM = 0x5A11


class NullBand(NamedTuple):
    """One value for each series."""

    null_low: Floats
    null_high: Floats
    null_p_value: Floats


def surrogate_bundles(
    steps: Floats, null: NullName, *, count: int, seed: int, bundle: int, degree: int = 2
) -> Iterator[Floats]:
    """`count` surrogates of each row of finite `steps`, as arrays (series, at most `bundle`, time).

    All rows get the same random orders, signs or innovations. So a series' surrogates depend on
    the seed and on the series alone: not on its place, its neighbours or `bundle`. Each keeps the
    row's mean. AR(1) noise gets the lag-1 correlation of the row less its polynomial of `degree`.

    >>> steps = np.array([[1.0, 2.0, 6.0]])
    >>> np.sort(next(surrogate_bundles(steps, "shuffle", count=2, seed=1, bundle=2)))
    array([[[1., 2., 6.],
            [1., 2., 6.]]])
    """
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    length = steps.shape[-1]
    coefficients = _ar1_coefficients(steps, degree) if null == "ar1" else None
    for first in range(0, count, bundle):
        shape = (min(bundle, count - first), length)
        if coefficients is not None:
            yield _ar1_like(steps, coefficients, generator.standard_normal(shape))
            continue
        if null == "signflip":
            yield _flip(steps, np.where(generator.random(shape) < 0.5, -1.0, 1.0))
            continue
        orders = generator.permuted(np.broadcast_to(np.arange(length), shape), axis=-1)
        shuffled = steps.take(orders, axis=-1)
        yield _restore_spectrum(shuffled, steps) if null == "iaaft" else shuffled


def null_band(observed: Floats, draws: Floats) -> NullBand:
    """The 95% band of `draws` (series, surrogates), and the two-sided p-value of `observed`.

    p = 2 (1 + the draws on its nearer side) / (1 + all draws). Counting the observed value as one
    more draw makes the test exact. The band's ends are draws themselves, so a value lies outside
    it exactly when its p-value is at most 0.05. Draws that are NaN are left out; with too few
    others, all three are NaN.

    >>> null_band(np.array([0.5]), np.arange(1.0, 200.0)[None])
    NullBand(null_low=array([5.]), null_high=array([195.]), null_p_value=array([0.01]))
    """
    ordered = np.sort(draws, axis=-1)
    valid = np.count_nonzero(~np.isnan(draws), axis=-1)
    rank = np.maximum((valid + 1) // ONE_IN_A_TAIL, 1)
    below = np.count_nonzero(draws <= observed[:, None], axis=-1)
    above = np.count_nonzero(draws >= observed[:, None], axis=-1)
    p_value = np.minimum(2 * (1 + np.minimum(below, above)) / (valid + 1), 1.0)
    rows = np.arange(len(draws))
    found = (ordered[rows, rank - 1], ordered[rows, valid - rank], p_value)
    usable = (valid >= MIN_SURROGATES) & ~np.isnan(observed)
    return NullBand(*(np.where(usable, part, np.nan) for part in found))


def _ar1_coefficients(steps: Floats, degree: int) -> Floats:
    counts = np.full(len(steps), steps.shape[-1])
    correlation = lag1_correlation(step_sums(to_unit_size(steps)[0], counts), counts, degree)
    return ar1_coefficient(correlation, counts, degree)


def _ar1_like(steps: Floats, coefficients: Floats, innovations: Floats) -> Floats:
    noise = np.stack([ar1_noise(innovations, coefficient) for coefficient in coefficients])
    mean = steps.mean(axis=-1, keepdims=True)
    # The mean size of a standard normal is √(2/π). Unlike squares, sizes cannot overflow.
    spread = np.sqrt(np.pi / 2) * np.abs(steps - mean).mean(axis=-1, keepdims=True)
    noise *= spread[:, None]
    noise += mean[:, None] - noise.mean(axis=-1, keepdims=True)
    return noise


def _flip(steps: Floats, signs: Floats) -> Floats:
    # Flipping about zero would turn a drift, or a level in kelvin, into noise.
    mean = steps.mean(axis=-1)[:, None, None]
    flipped = (steps[:, None] - mean) * signs
    flipped += mean - flipped.mean(axis=-1, keepdims=True)
    return flipped


def _restore_spectrum(shuffled: Floats, steps: Floats) -> Floats:
    """IAAFT: impose the Fourier amplitudes, then the values by rank, until nothing changes.

    From Schreiber and Schmitz, Phys. Rev. Lett. 77, 635 (1996).
    """
    from scipy import fft

    _, count, length = shuffled.shape
    current = shuffled.reshape(-1, length)
    values, amplitudes = np.sort(steps, axis=-1), np.abs(fft.rfft(steps))
    moving = np.arange(len(current))
    for _ in range(IAAFT_ROUNDS):
        before, source = current[moving], moving // count
        sizes = np.abs(spectrum := fft.rfft(before))
        spectrum *= np.divide(amplitudes[source], sizes, out=sizes, where=sizes > 0)
        after = np.empty_like(before)
        np.put_along_axis(after, np.argsort(fft.irfft(spectrum, length)), values[source], axis=-1)
        current[moving] = after
        moving = moving[(after != before).any(axis=-1)]
        if moving.size == 0:
            break
    return current.reshape(shuffled.shape)
