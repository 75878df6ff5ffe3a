"""How the loops are compiled and cached."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba

from xdma.kernels.compiled import lowering  # noqa: F401 (registers the vector type)

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# numba's cache misses changes in helpers from other files, so the loops' names carry a digest of
# them: https://github.com/numba/numba/issues/1833
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def kernel(*variant: object) -> Callable[[Function], Function]:
    """Compile a loop on its first call, and cache it on disk.

    `variant` lists the constants from elsewhere that the loop is compiled with.
    """

    def compile_lazily(function: Function) -> Function:
        digest = hashlib.sha256(_SOURCES + repr(variant).encode()).hexdigest()[:12]
        function.__qualname__ = f"{function.__name__}_{digest}"
        try:
            return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
        except RuntimeError:  # No folder can be written: https://github.com/numba/numba/issues/5566
            return cast(Function, numba.njit(**_OPTIONS)(function))

    return compile_lazily


def has_wide_registers() -> bool:
    """Whether one register of the processor that numba compiles for holds eight float64."""
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]  # Set at import.
    if features is None:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    return "+avx512f" in features


def inlined(function: Function) -> Function:
    """A helper that becomes part of its caller, whose constants then unroll its loops."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
