"""Control of the false-discovery rate among many tests."""

from __future__ import annotations

import numpy as np

from xdma.typing import Floats


def q_values(p_values: Floats) -> Floats:
    """The least false-discovery rate at which Benjamini and Hochberg's rule accepts each test.

    The k-th smallest of m p-values has q = min p(j) m / j over j >= k (J. R. Stat. Soc. B 57, 289,
    1995).

    All of the array is tested together. A NaN is no test: it is not counted, and stays NaN.

    >>> q_values(np.array([0.01, np.nan, 0.04, 0.9]))
    array([0.03,  nan, 0.06, 0.9 ])
    """
    adjusted, tested = p_values.astype(np.float64), ~np.isnan(p_values)
    if np.count_nonzero(tested) > 1:  # One series is spared the slow import.
        from scipy.stats import false_discovery_control

        adjusted[tested] = false_discovery_control(p_values[tested])
    return adjusted
