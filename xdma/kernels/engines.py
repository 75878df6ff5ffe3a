"""Choosing an engine. Neither is imported before it is needed."""

from __future__ import annotations

import importlib
from typing import Literal, cast, get_args

from xdma.errors import XdmaError, require_choice, warn
from xdma.kernels.contract import Engine, EngineName


def resolve_engine(name: str) -> Literal["numba", "numpy"]:
    """The engine that `name` stands for here. Only "auto" may fall back, and it says so."""
    require_choice("engine", name, get_args(EngineName))
    if name == "numpy":
        return "numpy"
    try:
        importlib.import_module("numba")
    except (ImportError, OSError) as error:
        if name == "numba":
            raise XdmaError(
                f"engine='numba' cannot run, because numba fails to load ({error}). "
                "Reinstall numba, or use engine='numpy'."
            ) from error
        warn(
            f"numba fails to load ({error}), so the slower NumPy engine is used. Reinstall numba, "
            "or pass engine='numpy' to accept that."
        )
        return "numpy"
    return "numba"


def load_engine(name: str) -> Engine:
    """The engine called `name`, or the best one for "auto"."""
    return cast(Engine, importlib.import_module(f"xdma.kernels.{resolve_engine(name)}_engine"))
