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
    flat = p_values.ravel()
    count = np.count_nonzero(~np.isnan(flat))
    descending = np.argsort(flat)[:count][::-1]
    adjusted = np.full(flat.shape, np.nan)
    adjusted[descending] = np.minimum.accumulate(flat[descending] * count / np.arange(count, 0, -1))
    return adjusted.reshape(p_values.shape)
