"""The spectrum of fGn, and that of a record."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.theory.arguments import common_shape, frequency_array, real_array
from xdma.typing import Floats

_SUMMED_TERMS = 9
# The Bernoulli numbers B(2j) over (2j)!. With these, the error of the zeta function is below 1e-13.
_EULER_MACLAURIN = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)


def fgn_spectrum(frequency: ArrayLike, hurst: ArrayLike, *, exact: bool = True) -> Floats:
    """Compute the power spectral density of fractional Gaussian noise of unit variance.

    Parameters
    ----------
    frequency : array_like
        f, in cycles per sample, from 0 to 0.5.
    hurst : array_like
        The Hurst exponent, 0 < H < 1. It broadcasts against `frequency`.
    exact : bool, default True
        False gives the paper's power law, which is the limit at low frequencies.

    Returns
    -------
    numpy.ndarray
        The two-sided density: twice its integral from 0 to 0.5 is the variance.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    xdma.synthetic.fgn : series with this spectrum.

    References
    ----------
    - Mandelbrot and Van Ness, SIAM Rev. 10, 422 (1968).
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> fgn_spectrum(0.5, [0.1, 0.5]).round(3)
    array([1.815, 1.   ])
    >>> fgn_spectrum(0.5, [0.1, 0.5], exact=False).round(3)
    array([0.709, 1.   ])
    """
    from scipy.special import gamma

    frequency, hurst = frequency_array(frequency), real_array("hurst", hurst, 0, 1)
    common_shape(frequency=frequency, hurst=hurst)
    decay = 2 * hurst + 1
    with np.errstate(divide="ignore"):
        power_law = np.sin(np.pi * hurst) * gamma(decay) * (2 * np.pi * frequency) ** (2 - decay)
    if not exact:
        return power_law
    aliases = frequency**decay * alias_sum(frequency, decay)
    return power_law * np.sinc(frequency) ** 2 * (1 + aliases)


def continued_fgn_spectrum(frequency: Floats, hurst: Floats) -> Floats:
    """The fGn spectrum up to a factor, sin²(πf) Σ_j |f + j|^-(2H + 1), for 0 < f <= 1/2.

    Unlike `fgn_spectrum`, whose factor vanishes at H = 1, it goes on to any H > 0.
    """
    decay = 2 * hurst + 1
    return np.sin(np.pi * frequency) ** 2 * (frequency**-decay + alias_sum(frequency, decay))


def alias_sum(frequency: Floats, decay: Floats, *, rough: bool = False) -> Floats:
    """Σ |f + j|^-decay over all whole j but 0: the power law's part that sampling folds onto f.

    A `rough` sum has about five digits, which is enough for the tables behind the error bars.
    """
    terms, coefficients = (4, _EULER_MACLAURIN[:1]) if rough else (_SUMMED_TERMS, _EULER_MACLAURIN)
    above, below = (
        _hurwitz_zeta(decay, first, terms, coefficients) for first in (1 + frequency, 1 - frequency)
    )
    return above + below


def _hurwitz_zeta(
    power: Floats, first: Floats, terms: int, coefficients: Sequence[float]
) -> Floats:
    """Σ (first + j)^-power over j from 0, by Euler and Maclaurin's formula.

    SciPy has it too, but importing SciPy would take longer than a short analysis does.
    """
    rest = first + terms
    tail, derivative = rest / (power - 1) + 0.5, power / rest
    for index, coefficient in enumerate(coefficients):
        tail = tail + coefficient * derivative
        derivative = derivative * (power + 2 * index + 1) * (power + 2 * index + 2) / rest**2
    return tail * rest**-power + sum((first + step) ** -power for step in range(terms))


def amplitude_spectrum(series: ArrayLike) -> tuple[Floats, Floats]:
    """Compute the amplitude of each harmonic of a record, for `expected_sigma`.

    Parameters
    ----------
    series : array_like
        Finite values, with time last.

    Returns
    -------
    frequency : numpy.ndarray
        k/N, for k from 1 to N/2.
    amplitude : numpy.ndarray
        A(f), along the last axis. The sum of A²/2 is the record's variance.

    Raises
    ------
    XdmaError
        If a value is missing, or there are fewer than 2.

    See Also
    --------
    expected_sigma : the σ(n) that these amplitudes give.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> frequency, amplitude = amplitude_spectrum([3, 0, -3, 0])
    >>> frequency, amplitude
    (array([0.25, 0.5 ]), array([3., 0.]))
    """
    values = real_array("series", series, advice="A spectrum needs a record without gaps.")
    if values.ndim == 0 or values.shape[-1] < 2:
        raise OptionError(f"series has the shape {values.shape}; give at least 2 samples in time.")
    length = values.shape[-1]
    amplitude = 2 * np.abs(np.fft.rfft(values)[..., 1:]) / length
    if length % 2 == 0:
        amplitude[..., -1] /= np.sqrt(2)
    return np.arange(1, length // 2 + 1) / length, amplitude
