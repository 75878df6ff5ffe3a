"""What the generators share: seeds, shapes, and exact draws of stationary Gaussian series."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from xdma.errors import OptionError
from xdma.theory.arguments import common_shape, whole_number
from xdma.typing import Floats

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None
Size = int | Sequence[int] | None

# Series are drawn in bundles of this size, which keeps the work arrays small beside the result.
_BUNDLE_SAMPLES = 2**20


def random_generator(seed: Seed) -> np.random.Generator:
    """NumPy's generator for `seed`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise OptionError(
            f"seed={seed!r} cannot be used; give a whole number from 0 up, a "
            "numpy.random.Generator or None."
        ) from None


def batch_shape(size: Size, **parameters: Floats) -> tuple[int, ...]:
    """The leading shape of a draw: `size`, or else that of the parameters."""
    shape = common_shape(**parameters)
    if size is None:
        return shape
    counts = size if isinstance(size, tuple | list) else (size,)
    wanted = tuple(whole_number("size", count, 0) for count in counts)
    if len(shape) > len(wanted) or any(
        have not in (1, want) for have, want in zip(shape[::-1], wanted[::-1], strict=False)
    ):
        raise OptionError(
            f"size={size!r} does not fit the shape {shape} of {' and '.join(parameters)}; size is "
            f"the whole shape of the batch, such as {(*wanted, *shape)}."
        )
    return wanted


def stationary_series(
    autocovariance: Callable[[Floats, Floats], Floats],
    parameter: Floats,
    length: int,
    generator: np.random.Generator,
) -> Floats:
    """One series for each entry of `parameter`, by circulant embedding (Davies and Harte)."""
    from scipy import fft

    half = fft.next_fast_len(max(length, 2), real=True)
    lags = np.arange(half + 1.0)

    def gains(values: Floats) -> Floats:
        eigenvalues = fft.dct(autocovariance(lags, values), type=1)
        # Our models embed without negative eigenvalues, other than by rounding.
        return np.sqrt(np.maximum(eigenvalues, 0))

    return shaped_noise(gains, parameter, length, 2 * half, generator)


def shaped_noise(
    gains: Callable[[Floats], Floats],
    parameter: Floats,
    length: int,
    period: int,
    generator: np.random.Generator,
) -> Floats:
    """The first `length` samples of periodic white noise, filtered by `gains(parameter)`.

    `gains` takes a column of parameters and gives a row for each, over the real-FFT frequencies.
    """
    from scipy import fft

    flat = parameter.ravel()
    series = np.empty((flat.size, length))
    tabled_values, table = np.empty(0), np.empty(0)
    bundle_size = max(1, _BUNDLE_SAMPLES // period)
    for start in range(0, flat.size, bundle_size):
        rows = slice(start, start + bundle_size)
        values, index = np.unique(flat[rows], return_inverse=True)
        if not np.array_equal(values, tabled_values):
            tabled_values, table = values, gains(values[:, None])
        spectrum = fft.rfft(generator.standard_normal((index.size, period)))
        spectrum *= table[index]
        series[rows] = fft.irfft(spectrum, period)[:, :length]
    return series.reshape(*parameter.shape, length)
