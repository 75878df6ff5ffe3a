"""Whether a correlation could have arisen between independent series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Floats

LEVEL = 0.05


class CorrelationTest(NamedTuple):
    p_value: Floats
    null_low: Floats
    null_high: Floats


def assess_correlation(rho: Floats, null_variance: Floats) -> CorrelationTest:
    """Judge `rho` as the correlation of as many independent pairs as give it `null_variance`.

    Of k such pairs with mean zero, rho has the variance 1/k, and rho √((k − 1)/(1 − rho²)) follows
    Student's t. With k up to 1 there is no test.

    >>> assess_correlation(np.array(0.6319), np.array(1 / 9)).p_value.round(3)
    np.float64(0.05)
    """
    from scipy import special

    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = np.where(null_variance < 1, 1 / null_variance - 1, np.nan)
        p_value = 2 * special.stdtr(freedom, -np.abs(rho) * np.sqrt(freedom / (1 - rho**2)))
        edge = 1 / np.sqrt(1 + freedom / special.stdtrit(freedom, LEVEL / 2) ** 2)
    return CorrelationTest(p_value, -edge, edge)
