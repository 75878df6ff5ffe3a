"""Choosing an engine. Neither is imported before it is needed."""

from __future__ import annotations

import importlib
from typing import Literal, cast, get_args

from xdma.errors import require_choice
from xdma.kernels.contract import Engine
from xdma.typing import EngineName


def resolve_engine(name: str) -> Literal["numba", "numpy"]:
    """The engine that `name` stands for."""
    require_choice("engine", name, get_args(EngineName))
    return "numpy" if name == "numpy" else "numba"


def load_engine(name: str) -> Engine:
    """The engine called `name`."""
    return cast(Engine, importlib.import_module(f"xdma.kernels.{resolve_engine(name)}_engine"))
