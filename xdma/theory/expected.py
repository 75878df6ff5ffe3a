"""The σ(n) that a noise model has on average."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError, XdmaError
from xdma.kernels.contract import Detrending
from xdma.theory.arguments import common_shape, frequency_array, real_array, scale_array
from xdma.theory.autocovariance import continued_fgn_autocovariance, fgn_autocovariance
from xdma.theory.frequency import sampling_correction, unit_response
from xdma.theory.lags import lag_weights
from xdma.theory.limits import surviving_degree
from xdma.theory.quadrature import integrate_to_nyquist
from xdma.theory.spectra import fgn_spectrum
from xdma.typing import Floats, Method

Curve = Callable[[Floats], ArrayLike]

_LARGEST_SCALE = 10**7


def expected_sigma(
    scales: ArrayLike,
    *,
    hurst: ArrayLike | None = None,
    autocovariance: ArrayLike | Curve | None = None,
    psd: Curve | None = None,
    amplitudes: tuple[ArrayLike, ArrayLike] | None = None,
    order: int = 2,
    method: Method = "centered",
    exact: bool = True,
) -> Floats:
    """Compute the root of the expected σ²(n) of noise, described in one of four ways.

    It does not depend on the length of the record, and the noise need not be Gaussian. A
    one-sided window of order 0 passes a constant, and here the true mean is taken as known.

    Parameters
    ----------
    scales : array_like
        Window lengths n, in samples, below 10⁷.
    hurst : float or array_like, optional
        Below 1, fGn of unit variance. From 1 up to 2, `xdma.synthetic.continued_fgn`, whose
        differences have variance 2.
    autocovariance : array_like or callable, optional
        Values at the lags 0, 1, ..., n - 2 or more along the last axis, or a function that maps
        an array of lags to them. Minus a semivariogram serves too, unless a constant passes.
    psd : callable, optional
        Maps an array of frequencies in (0, 0.5) to the two-sided density, which is 1 for unit
        white noise. It may diverge at 0 as a power law. Give sharp lines as `amplitudes`.
    amplitudes : (array_like, array_like), optional
        The frequencies and amplitudes of sinusoids with independent phases, as from
        `amplitude_spectrum`. For one record this gives its σ(n) as if its ends were joined.
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
    exact : bool, default True
        False uses the paper's sum: the continuous `response` times `sampling_correction`. It
        needs a spectrum, so `psd`, `amplitudes` or a `hurst` below 1.

    Returns
    -------
    numpy.ndarray
        The axes of the models, if there are many, and then those of `scales`.

    Raises
    ------
    XdmaError
        If the noise is not described in exactly one way, or an argument is out of its range.

    See Also
    --------
    trend_sigma : the same for a polynomial trend.
    response : the same for one sinusoid.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> expected_sigma([11, 101], hurst=[0.5, 0.9]).round(3)
    array([[0.648, 2.014],
           [0.396, 2.967]])
    >>> expected_sigma([11, 101], autocovariance=lambda lag: 0.7**lag).round(3)
    array([0.461, 4.025])
    """
    detrending = Detrending(method, order)
    models = {
        "hurst": hurst,
        "autocovariance": autocovariance,
        "psd": psd,
        "amplitudes": amplitudes,
    }
    given = [name for name, model in models.items() if model is not None]
    if len(given) != 1:
        raise OptionError(
            f"Give exactly one of {', '.join(models)}; got {' and '.join(given) or 'none'}."
        )
    scales = real_array("scale", scale_array(scales, detrending, exact=exact), high=_LARGEST_SCALE)
    if not scales.size:
        raise OptionError("scales is empty; give at least one window length.")

    variance: Callable[[float], Floats]
    if hurst is not None and not exact:
        column = real_array("hurst", hurst, 0, 1, advice="Past 1, use exact=True.")[..., None]
        variance = partial(_from_density, partial(fgn_spectrum, hurst=column), detrending, exact)
    elif psd is not None:
        variance = partial(_from_density, _checked_density(psd), detrending, exact)
    elif amplitudes is not None:
        variance = partial(_from_lines, *_checked_lines(amplitudes), detrending, exact)
    elif not exact:
        raise OptionError("exact=False needs a spectrum; give psd instead of autocovariance.")
    else:
        lags = np.arange(scales.max() - 1)
        covariance = (
            _checked_covariance(autocovariance, lags)
            if hurst is None
            else _fgn_family(hurst, lags, detrending)
        )
        variance = partial(_from_covariance, covariance, detrending)
    squares = np.stack([variance(scale) for scale in scales.flat], axis=-1)
    return np.sqrt(squares.reshape(squares.shape[:-1] + scales.shape))


def _from_covariance(covariance: Floats, detrending: Detrending, scale: float) -> Floats:
    weights = lag_weights(int(scale), detrending)
    covariance = covariance[..., : weights.size]
    variance = covariance @ weights
    rounding = 1e-12 * (np.abs(covariance) @ np.abs(weights))
    if np.any(variance < -rounding):
        raise XdmaError(
            f"autocovariance gives a negative σ² at scale {scale:g}, so no noise has it. Check "
            "that it starts at lag 0 and is positive definite."
        )
    return np.maximum(variance, 0)


def _from_density(
    density: Callable[[Floats], Floats], detrending: Detrending, exact: bool, scale: float
) -> Floats:
    # A band of width df holds the variance 2 S df, as a sinusoid with A² = 4 S df does.
    return 4 * integrate_to_nyquist(
        lambda frequency: (
            density(frequency) * _summed_response(scale, frequency, detrending, exact)
        ),
        scale,
    )


def _from_lines(
    frequency: Floats, power: Floats, detrending: Detrending, exact: bool, scale: float
) -> Floats:
    return power @ _summed_response(scale, frequency, detrending, exact)


def _summed_response(
    scale: float, frequency: Floats, detrending: Detrending, exact: bool
) -> Floats:
    """The response to a sampled wave, whose profile is a sum and not an integral."""
    response = unit_response(np.asarray(scale), frequency, detrending, exact)
    return response if exact else response * sampling_correction(frequency)


def _fgn_family(hurst: ArrayLike, lags: Floats, detrending: Detrending) -> Floats:
    """The autocovariance of fGn, and from H = 1 on what stands in for it."""
    limit = min(2, surviving_degree(detrending))
    advice = "A one-sided window of order 0 has no finite σ from 1 on." if limit == 1 else ""
    hurst = real_array("hurst", hurst, 0, limit, advice=advice)
    covariance = np.empty((*hurst.shape, lags.size))
    stationary = hurst < 1
    covariance[stationary] = fgn_autocovariance(lags, hurst[stationary][:, None])
    covariance[~stationary] = continued_fgn_autocovariance(lags, hurst[~stationary][:, None])
    return covariance


def _checked_covariance(autocovariance: object, lags: Floats) -> Floats:
    values = autocovariance(lags) if callable(autocovariance) else autocovariance
    covariance = np.atleast_1d(real_array("autocovariance", values))
    if covariance.shape[-1] < lags.size:
        raise OptionError(
            f"autocovariance ends at lag {covariance.shape[-1] - 1}, but scale {lags.size + 1} "
            f"needs it up to lag {lags.size - 1}; extend it, with zeros if it has died out."
        )
    return covariance


def _checked_density(psd: Curve) -> Callable[[Floats], Floats]:
    if not callable(psd):
        raise OptionError(
            "psd must be a function of frequency; for a table, give "
            "psd=lambda f: numpy.interp(f, frequencies, densities)."
        )

    def density(frequency: Floats) -> Floats:
        values = real_array("psd", psd(frequency.copy()), 0, closed=True)
        common_shape(psd=values, frequency=frequency)
        return values

    return density


def _checked_lines(amplitudes: tuple[ArrayLike, ArrayLike]) -> tuple[Floats, Floats]:
    """The frequencies, and the squared amplitudes."""
    if not isinstance(amplitudes, tuple) or len(amplitudes) != 2:
        raise OptionError(
            "amplitudes must be the tuple (frequencies, amplitudes), as amplitude_spectrum gives."
        )
    frequency = np.atleast_1d(frequency_array(amplitudes[0]))
    amplitude = np.atleast_1d(real_array("amplitude", amplitudes[1]))
    if frequency.shape != amplitude.shape[-1:]:
        raise OptionError(
            f"amplitudes pairs frequencies of shape {frequency.shape} with amplitudes of shape "
            f"{amplitude.shape}; give one frequency for each entry of the last axis."
        )
    return frequency, amplitude**2
