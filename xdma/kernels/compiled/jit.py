"""How the loops are compiled and cached."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba

from xdma.kernels.compiled import lowering  # noqa: F401 (registers the vector type)

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "no_rewrites": True,
}
# numba notices changes only in a function's own file, not in the helpers that it inlines.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def kernel(*variant: object) -> Callable[[Function], Function]:
    """Compile a loop on its first call, and cache it on disk if any folder can be written.

    Each `variant` gets cache files of its own, so processes that compile different variants at the
    same time cannot mix them up.
    """

    def compile_lazily(function: Function) -> Function:
        digest = hashlib.sha256(_SOURCES + repr(variant).encode()).hexdigest()[:12]
        function.__qualname__ = f"{function.__name__}_{digest}"
        compiled = numba.njit(**_OPTIONS)(function)
        # With nowhere to write, or a numba whose cache works otherwise, each process compiles anew.
        with contextlib.suppress(Exception):
            from xdma.kernels.compiled.cache import ForgivingCache

            compiled._cache = ForgivingCache(function)
        return cast(Function, compiled)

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
