"""What a method can remove and detect. All of it follows from the first degree that survives."""

from __future__ import annotations

import math

from xdma.kernels.contract import Detrending
from xdma.typing import Method


def surviving_degree(detrending: Detrending) -> int:
    """The least degree of a polynomial in the profile that leaves a residual."""
    return detrending.blind_degree + 2


def leading_gain(detrending: Detrending) -> float:
    """K, such that a slow wave in the profile is passed with the gain K (π f n)^p.

    Here p is the surviving degree, and time is continuous.
    """
    degree = surviving_degree(detrending)
    # The size of that degree's Legendre polynomial where the residual is read.
    if detrending.method == "centered":
        legendre = math.comb(degree, degree // 2) / 2**degree
    elif detrending.method == "dfa":
        legendre = 1 / math.sqrt(2 * degree + 1)
    else:
        legendre = 1.0
    return legendre / math.prod(range(1, 2 * degree, 2))


def largest_alpha(*, order: int = 2, method: Method = "centered") -> int:
    """Give the exponent at which a method's estimate levels off, however steep the spectrum.

    Parameters
    ----------
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.

    Returns
    -------
    int
        m + 2 for centered DMA of even order m, and m + 1 for the other methods.

    Raises
    ------
    XdmaError
        If the method is not known, or does not have this order.

    See Also
    --------
    detrending_degree : the trends that the method removes.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> largest_alpha(order=2), largest_alpha(order=2, method="dfa")
    (4, 3)
    """
    return surviving_degree(Detrending(method, order))


def detrending_degree(*, order: int = 2, method: Method = "centered") -> int:
    """Give the detrending power degree: the highest polynomial that is removed from noise.

    Parameters
    ----------
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.

    Returns
    -------
    int
        m for centered DMA of even order m, and m - 1 for the other methods; -1 means that not
        even a constant is removed. From a walk, one degree more is removed.

    Raises
    ------
    XdmaError
        If the method is not known, or does not have this order.

    See Also
    --------
    trend_sigma : what a trend of higher degree leaves.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> detrending_degree(order=2), detrending_degree(order=2, method="dfa")
    (2, 1)
    """
    return Detrending(method, order).blind_degree


def response_crossover(*, order: int = 2, method: Method = "centered") -> float:
    """Give the product of frequency and scale at which the two `response_asymptotes` meet.

    Parameters
    ----------
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.

    Returns
    -------
    float
        The paper's f_c. A cycle of period P bends σ(n) near n = f_c P.

    Raises
    ------
    XdmaError
        If the method is not known, or does not have this order.

    See Also
    --------
    scale_factor : to compare the scales of two methods.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> round(response_crossover(order=2), 3)
    1.302
    """
    detrending = Detrending(method, order)
    return leading_gain(detrending) ** (-1 / surviving_degree(detrending)) / math.pi
