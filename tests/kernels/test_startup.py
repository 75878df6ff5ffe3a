"""The compiled loops under other settings of numba, each in a process of its own."""

import os
import subprocess
import sys

AGREEMENT = """
import numpy as np
from xdma.kernels import numba_engine, numpy_engine
from xdma.kernels.contract import Detrending, Preparation

values = np.random.default_rng(0).normal(size=(131, 9)).astype("f4").T
values[1, ::9], values[2] = np.nan, np.nan
scales, phases = np.array([5, 21, 131]), np.arange(131) % 12
for detrending, remove in CASES:
    arguments = values, scales, detrending, Preparation(deseasonalize=remove, phases=phases)
    for fast, plain in zip(numba_engine.measure(*arguments), numpy_engine.measure(*arguments)):
        np.testing.assert_allclose(fast, plain, rtol=1e-10)
    if RESIDUALS:
        arguments = values[3:], 21, detrending
        fast, plain = numba_engine.residuals(*arguments), numpy_engine.residuals(*arguments)
        np.testing.assert_allclose(fast, plain, atol=1e-10)
"""


def check_agreement(cases, *, residuals, **environment):
    code = AGREEMENT.replace("CASES", cases).replace("RESIDUALS", str(residuals))
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    subprocess.run(command, env=os.environ | environment, check=True)


def test_with_the_jit_off():
    cases = "(Detrending(), False), (Detrending('dfa', 2, 'both'), True)"
    check_agreement(cases, residuals=True, NUMBA_DISABLE_JIT="1")


def test_on_a_plain_processor_with_nowhere_to_cache():
    check_agreement(
        "[(Detrending(), False)]",
        residuals=False,
        NUMBA_CPU_NAME="generic",
        NUMBA_CPU_FEATURES="",
        NUMBA_CACHE_DIR="",
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
    )
