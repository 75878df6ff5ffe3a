"""σ² of a single sinusoid."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.theory.arguments import common_shape, frequency_array, real_array, scale_array
from xdma.theory.gain import squared_gain
from xdma.theory.limits import leading_gain, surviving_degree
from xdma.typing import Floats, Method

# Stands in for f = 0, where the response is a limit of 0/0.
_MIN_FREQUENCY = 1e-150


def response(
    scale: ArrayLike,
    frequency: ArrayLike,
    *,
    amplitude: ArrayLike = 1.0,
    order: int = 2,
    method: Method = "centered",
    exact: bool = True,
) -> Floats:
    """Compute Φ², the σ² of the series A cos(2π f t + θ), averaged over the phase θ.

    Parameters
    ----------
    scale : array_like
        The window length n, in samples.
    frequency : array_like
        f, in cycles per sample, from 0 to 0.5.
    amplitude : array_like, default 1
        A. The three arrays broadcast against each other.
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
    exact : bool, default True
        False treats time as continuous, as the body of the paper does. Any positive scale and
        any frequency from 0 up is then allowed.

    Returns
    -------
    numpy.ndarray
        Φ², in the square of the amplitude's unit.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    response_asymptotes : the power laws that it tends to.
    xdma.plot.response : its picture.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    An annual cycle of amplitude 5 in monthly data adds this much to σ²:

    >>> response([9, 13, 25], 1 / 12, amplitude=5).round(2)
    array([ 0.3 ,  4.11, 69.66])
    """
    detrending = Detrending(method, order)
    scale, frequency, amplitude = _wave(scale, frequency, amplitude, detrending, exact)
    return amplitude**2 * unit_response(scale, frequency, detrending, exact)


def unit_response(scale: Floats, frequency: Floats, detrending: Detrending, exact: bool) -> Floats:
    """`response` to the amplitude 1, for arguments that were checked."""
    frequency = np.maximum(frequency, _MIN_FREQUENCY)
    # Summing a wave divides its amplitude by 2 sin(π f), and integrating it by 2π f.
    divisor = 2 * (np.sin(np.pi * frequency) if exact else np.pi * frequency)
    return squared_gain(scale, frequency, detrending, exact) / (2 * divisor**2)


def response_asymptotes(
    scale: ArrayLike,
    frequency: ArrayLike,
    *,
    amplitude: ArrayLike = 1.0,
    order: int = 2,
    method: Method = "centered",
) -> tuple[Floats, Floats]:
    """Compute the two power laws that the continuous `response` tends to.

    They meet at `response_crossover`, and the lesser of them is the paper's approximation of Φ².

    Parameters
    ----------
    scale : array_like
        The window length n, in samples.
    frequency : array_like
        f, in cycles per sample, from 0 up.
    amplitude : array_like, default 1
        A. The three arrays broadcast against each other.
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.

    Returns
    -------
    rising : numpy.ndarray
        C₁ A² f^(2p - 2) n^(2p), for n ≪ 1/f, where p is `largest_alpha`.
    plateau : numpy.ndarray
        A² / (8π² f²), for n ≫ 1/f.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the shapes do not broadcast.

    See Also
    --------
    response : the response itself.
    response_crossover : where the two meet.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> rising, plateau = response_asymptotes(1, 1, order=2)
    >>> print(round(np.pi**6 / rising), round(1 / (np.pi**2 * plateau)))
    627200 8
    """
    detrending = Detrending(method, order)
    scale, frequency, amplitude = _wave(scale, frequency, amplitude, detrending, False)
    degree = surviving_degree(detrending)
    rise = leading_gain(detrending) * scale * (np.pi * frequency * scale) ** (degree - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (amplitude * rise) ** 2 / 8, (amplitude / (np.pi * frequency)) ** 2 / 8


def sampling_correction(frequency: ArrayLike) -> Floats:
    """Compute c(f) = (π f / sin π f)², by which a sum has more power than an integral.

    Parameters
    ----------
    frequency : array_like
        f, in cycles per sample, from 0 to 0.5.

    Returns
    -------
    numpy.ndarray
        c(f), from 1 at f = 0 to π²/4 at f = 0.5.

    Raises
    ------
    XdmaError
        If a frequency is out of its range.

    See Also
    --------
    response : the exact response needs no correction.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> sampling_correction([0, 0.5]).round(3)
    array([1.   , 2.467])
    """
    return np.sinc(frequency_array(frequency)) ** -2


def scale_factor(*, order: int = 2, method: Method = "centered") -> float:
    """Compute the number by which to divide n to compare a method with centered DMA of order 0.

    At equal n a higher order sees shorter periods. The factor aligns the frequencies at which
    the continuous `response` peaks. A crossover in σ(n) shifts by a similar factor, but one that
    depends on the spectrum.

    Parameters
    ----------
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
        A one-sided window of order 0 has no such peak.

    Returns
    -------
    float
        The factor; 1 for centered DMA of order 0.

    Raises
    ------
    XdmaError
        If the method does not have this order, or is a one-sided window of order 0.

    See Also
    --------
    response_crossover : the scale at which a cycle bends σ(n).

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> [round(scale_factor(order=order), 2) for order in (0, 2, 4)]
    [1.0, 1.93, 2.74]
    """
    detrending = Detrending(method, order)
    if surviving_degree(detrending) < 2:
        raise OptionError(
            f"method={method!r} with order=0 responds most to a constant, so no period belongs to "
            "its scale; use order 1 or more."
        )
    return _peak_cycles(detrending) / _peak_cycles(Detrending("centered", 0))


def _peak_cycles(detrending: Detrending) -> float:
    """The cycles per window of the wave that passes best, found on ever finer grids."""
    low, high = 0.1, 10.0
    for _ in range(4):
        cycles = np.linspace(low, high, 200)
        peak = int(unit_response(np.ones(1), cycles, detrending, exact=False).argmax())
        low, high = cycles[max(peak - 1, 0)], cycles[min(peak + 1, cycles.size - 1)]
    return float(cycles[peak])


def _wave(
    scale: ArrayLike,
    frequency: ArrayLike,
    amplitude: ArrayLike,
    detrending: Detrending,
    exact: bool,
) -> tuple[Floats, ...]:
    arrays = {
        "scale": scale_array(scale, detrending, exact=exact),
        "frequency": frequency_array(frequency, highest=0.5 if exact else np.inf),
        "amplitude": real_array("amplitude", amplitude),
    }
    shape = common_shape(**arrays)
    return tuple(np.broadcast_to(array, shape) for array in arrays.values())
