"""Gaussian series whose scaling exponent is known."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdma.synthetic.sampling import (
    Seed,
    Size,
    batch_shape,
    random_generator,
    shaped_noise,
    stationary_series,
)
from xdma.theory.arguments import real_array, whole_number
from xdma.theory.autocovariance import (
    arfima_autocovariance,
    continued_fgn_increment_autocovariance,
    fgn_autocovariance,
)
from xdma.typing import Floats

# Past this slope the shortest periods of a long series sink below the rounding of its longest.
_STEEPEST_SPECTRUM = 20


def fgn(length: int, hurst: ArrayLike, *, size: Size = None, seed: Seed = None) -> Floats:
    """Draw fractional Gaussian noise of unit variance, exactly.

    Parameters
    ----------
    length : int
        Samples in each series.
    hurst : float or array_like
        The Hurst exponent, 0 < H < 1. An array gives one series for each entry.
    size : int or tuple of int, optional
        The shape of the batch, to which `hurst` must broadcast. By default, that of `hurst`.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same series.

    Returns
    -------
    numpy.ndarray
        Independent series, of shape ``(*size, length)``. Their α is H.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    fbm : its cumulative sum.
    continued_fgn : exponents up to 2.
    xdma.theory.fgn_spectrum : its spectrum.

    References
    ----------
    - Mandelbrot and Van Ness, SIAM Rev. 10, 422 (1968).
    - Davies and Harte, Biometrika 74, 95 (1987).

    Examples
    --------
    >>> fgn(1000, 0.7, size=5, seed=0).shape
    (5, 1000)
    >>> fgn(1000, [[0.5, 0.6], [0.7, 0.8]], seed=0).shape
    (2, 2, 1000)
    """
    length = whole_number("length", length, 1)
    hurst = real_array("hurst", hurst, 0, 1, advice="continued_fgn reaches up to 2.")
    hurst = np.broadcast_to(hurst, batch_shape(size, hurst=hurst))
    return stationary_series(fgn_autocovariance, hurst, length, random_generator(seed))


def fbm(length: int, hurst: ArrayLike, *, size: Size = None, seed: Seed = None) -> Floats:
    """Draw fractional Brownian motion: the cumulative sum of `fgn`.

    Its α is H when it is analysed with ``kind="walk"``, and tends to H + 1 as noise.

    Parameters
    ----------
    length : int
        Samples in each series.
    hurst : float or array_like
        The Hurst exponent, 0 < H < 1. An array gives one draw for each entry.
    size : int or tuple of int, optional
        The shape of the batch, to which the parameters must broadcast. By default, theirs.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    numpy.ndarray
        Independent series, of shape ``(*size, length)``.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    fgn : its steps.
    fbm_surface : the same in two or three dimensions.

    References
    ----------
    - Mandelbrot and Van Ness, SIAM Rev. 10, 422 (1968).
    - Davies and Harte, Biometrika 74, 95 (1987).

    Examples
    --------
    >>> np.allclose(fbm(100, 0.3, seed=1), fgn(100, 0.3, seed=1).cumsum())
    True
    """
    steps = fgn(length, hurst, size=size, seed=seed)
    return np.cumsum(steps, axis=-1, out=steps)


def continued_fgn(length: int, hurst: ArrayLike, *, size: Size = None, seed: Seed = None) -> Floats:
    """Draw from the fGn family continued past H = 1, exactly, for 0 < H < 2.

    From H = 1 on the variance is infinite, and only differences have a distribution. So every
    series starts at 0, and its differences have variance 2, as those of unit white noise do.
    Below 1 it is fGn, shifted and scaled. Above 1 it is fBm averaged over each time step, as a
    monthly mean is, where `fbm` is read at instants.

    Parameters
    ----------
    length : int
        Samples in each series.
    hurst : float or array_like
        The Hurst exponent, 0 < H < 2. An array gives one draw for each entry.
    size : int or tuple of int, optional
        The shape of the batch, to which the parameters must broadcast. By default, theirs.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    numpy.ndarray
        Independent series, of shape ``(*size, length)``.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    fgn : the stationary range, with unit variance.
    fbm : a walk that is read at instants.

    References
    ----------
    - Mandelbrot and Van Ness, SIAM Rev. 10, 422 (1968).
    - Davies and Harte, Biometrika 74, 95 (1987).

    Examples
    --------
    >>> series = continued_fgn(1000, 1.2, size=200, seed=0)
    >>> print(np.diff(series).var().round(1))
    2.0
    """
    length = whole_number("length", length, 1)
    hurst = real_array("hurst", hurst, 0, 2)
    hurst = np.broadcast_to(hurst, batch_shape(size, hurst=hurst))
    # The differences of antipersistent noise have no valid embedding, but the noise itself has.
    summed = hurst > 0.5
    series = stationary_series(_noise_or_its_differences, hurst, length, random_generator(seed))
    series[summed] = series[summed].cumsum(axis=-1)
    series -= series[..., :1].copy()
    return series


def _noise_or_its_differences(lags: Floats, hurst: Floats) -> Floats:
    rough = np.minimum(hurst, 0.5)
    noise = fgn_autocovariance(lags, rough) / (1 - fgn_autocovariance(1, rough))
    return np.where(hurst > 0.5, continued_fgn_increment_autocovariance(lags, hurst), noise)


def arfima(length: int, d: ArrayLike, *, size: Size = None, seed: Seed = None) -> Floats:
    """Draw fractionally integrated noise, ARFIMA(0, d, 0), exactly. Its α is d + 1/2.

    Parameters
    ----------
    length : int
        Samples in each series.
    d : float or array_like
        The order of integration, -0.5 < d < 1.5. Below 0.5 the series is stationary, with unit
        variance. From 0.5 on it is the cumulative sum of the series for d - 1.
    size : int or tuple of int, optional
        The shape of the batch, to which the parameters must broadcast. By default, theirs.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    numpy.ndarray
        Independent series, of shape ``(*size, length)``.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    fgn : the same exponent, with another spectrum at high frequencies.

    References
    ----------
    - Hosking, Biometrika 68, 165 (1981).
    - Davies and Harte, Biometrika 74, 95 (1987).

    Examples
    --------
    >>> arfima(500, [0.2, 0.8], seed=0).shape
    (2, 500)
    """
    length = whole_number("length", length, 1)
    memory = real_array("d", d, -0.5, 1.5)
    memory = np.broadcast_to(memory, batch_shape(size, d=memory))
    summed = memory >= 0.5
    series = stationary_series(
        arfima_autocovariance, np.asarray(memory - summed), length, random_generator(seed)
    )
    series[summed] = series[summed].cumsum(axis=-1)
    return series


def power_law_noise(
    length: int, beta: ArrayLike, *, size: Size = None, seed: Seed = None
) -> Floats:
    """Draw Gaussian noise whose spectrum is 1/f^β at each Fourier frequency of the record.

    The series is periodic, with mean 0 and an expected variance of 1. Its α is (β + 1)/2.
    Having no period longer than the record, it lacks power at scales near its length.

    Parameters
    ----------
    length : int
        Samples in each series.
    beta : float or array_like
        The slope of the spectrum, from -20 to 20: 0 is white noise, 1 pink and 2 brown.
    size : int or tuple of int, optional
        The shape of the batch, to which the parameters must broadcast. By default, theirs.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    numpy.ndarray
        Independent series, of shape ``(*size, length)``.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    fgn : a power law that is exact at every scale of the record.

    References
    ----------
    - Timmer and König, Astron. Astrophys. 300, 707 (1995).

    Examples
    --------
    >>> print(power_law_noise(256, 1.0, size=2000, seed=0).var().round(1))
    1.0
    """
    length = whole_number("length", length, 2)
    beta = real_array("beta", beta, -_STEEPEST_SPECTRUM, _STEEPEST_SPECTRUM, closed=True)
    beta = np.broadcast_to(beta, batch_shape(size, beta=beta))
    harmonics = np.arange(1.0, length // 2 + 1)
    sides = np.where(2 * harmonics == length, 1, 2)

    def gains(slopes: Floats) -> Floats:
        power = harmonics**-slopes
        power *= length / (power * sides).sum(axis=-1, keepdims=True)
        return np.pad(np.sqrt(power), ((0, 0), (1, 0)))

    return shaped_noise(gains, beta, length, length, random_generator(seed))


def correlated_fgn(
    length: int, hurst: ArrayLike, correlation: ArrayLike, *, size: Size = None, seed: Seed = None
) -> tuple[Floats, Floats]:
    """Draw pairs of fGn with one Hurst exponent and the same correlation at every scale.

    Parameters
    ----------
    length : int
        Samples in each series.
    hurst : float or array_like
        The Hurst exponent, 0 < H < 1. An array gives one draw for each entry.
    correlation : float or array_like
        The correlation within a pair, from -1 to 1. It broadcasts against `hurst`.
    size : int or tuple of int, optional
        The shape of the batch, to which the parameters must broadcast. By default, theirs.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    first, second : numpy.ndarray
        Each is exact fGn of unit variance, of shape ``(*size, length)``.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    xdma.cross : measures the correlation at each scale.

    References
    ----------
    - Davies and Harte, Biometrika 74, 95 (1987).

    Examples
    --------
    >>> first, second = correlated_fgn(100_000, 0.6, 0.5, seed=0)
    >>> print(np.corrcoef(first, second)[0, 1].round(1))
    0.5
    """
    hurst = real_array("hurst", hurst, 0, 1)
    correlation = real_array("correlation", correlation, -1, 1, closed=True)
    shape = batch_shape(size, hurst=hurst, correlation=correlation)
    first, other = fgn(length, hurst, size=(2, *shape), seed=seed)
    shared = correlation[..., None]
    return first, shared * first + np.sqrt(1 - shared**2) * other
