"""Choosing an engine. Neither is imported before it is needed."""

from __future__ import annotations

import functools
import importlib
import sys
from typing import Literal, cast, get_args

import numpy as np

from xdma.errors import XdmaError, require_choice, warn
from xdma.kernels.contract import Detrending, Engine, Preparation
from xdma.kernels.weights import step_weights
from xdma.spelling import option
from xdma.typing import EngineName


def resolve_engine(name: str) -> Literal["numba", "numpy"]:
    """The engine that `name` stands for here. Only "auto" may fall back, and it says so."""
    require_choice("engine", name, get_args(EngineName))
    if name == "numpy":
        return "numpy"
    fault = _numba_fault()
    if fault is None:
        return "numba"
    if name == "numba":
        raise XdmaError(
            f"{option('engine', 'numba')} cannot run, because {fault}. "
            f"Reinstall numba, or use {option('engine', 'numpy')}."
        )
    warn(
        f"{fault}, so the slower NumPy engine is used. Reinstall numba, "
        f"or pass {option('engine', 'numpy')} to accept that."
    )
    return "numpy"


def load_engine(name: str) -> Engine:
    """The engine called `name`, or the best one for "auto"."""
    return _import_engine(resolve_engine(name))


def is_numba_in_use() -> bool:
    """Whether an analysis has loaded the numba engine, so that a further loop costs little."""
    return f"{__package__}.numba_engine" in sys.modules and _fault_in_trial() is None


def _import_engine(name: str) -> Engine:
    return cast(Engine, importlib.import_module(f"xdma.kernels.{name}_engine"))


def _numba_fault() -> str | None:
    """Why the numba engine cannot be used, or None if it can."""
    try:
        importlib.import_module("numba")
    except (ImportError, OSError) as error:
        return f"numba fails to load ({error})"
    return _fault_in_trial()


@functools.cache
def _fault_in_trial() -> str | None:
    """Measure one short series, as the loops rest on parts of numba that a release may change."""
    values, scale, detrending = np.cos(np.arange(50.0) ** 2), 11, Detrending()
    try:
        found = _import_engine("numba").measure(
            values[None], np.array([scale]), detrending, Preparation()
        )
    except Exception as error:  # A changed compiler can raise anything.
        cause = str(error).strip().partition("\n")[0]
        return f"numba cannot compile xdma's loops ({type(error).__name__}: {cause})"
    residuals = np.correlate(values[1:], step_weights(scale, detrending))
    if not np.isclose(found.sigma[0, 0] ** 2, np.mean(residuals**2), rtol=1e-9, atol=0):
        return "numba compiles xdma's loops wrongly"
    return None
