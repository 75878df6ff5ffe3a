"""The simulated null distributions."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from xdma.analysis.long_memory import bayes_tests
from xdma.analysis.long_memory.estimator import Estimator
from xdma.analysis.long_memory.model_average import ModelAverage
from xdma.synthetic import fgn

LENGTH = 600


def test_the_models_that_are_out_of_reach_change_no_p_value(monkeypatch):
    noise = np.vstack([fgn(LENGTH, hurst, size=20, seed=1) for hurst in (0.5, 0.7, 0.9)])
    values, found = np.vstack([noise, lfilter([1], [1, -0.8], noise)]), []
    for reach in (bayes_tests._REACH, np.inf):
        monkeypatch.setattr(bayes_tests, "_REACH", reach)
        tables = ModelAverage(LENGTH, LENGTH, None)
        monkeypatch.setattr(Estimator, "_tables", lambda *_, tables=tables: tables)
        result = Estimator(LENGTH)(values)
        found.append([result["p_value"], result["ar1_p_value"]])
    assert not np.array_equal(*found)
    assert_allclose(*found, rtol=0.05, atol=0.002)
