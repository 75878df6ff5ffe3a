"""numba's cache on disk, made so that no fault in it can stop an analysis."""

from __future__ import annotations

import contextlib
import hashlib
import pickle
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime import rtsys


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code would crash the process, so it is checked before it is loaded."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        payload = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(payload).digest(), payload

    def rebuild(self, target_context: Any, stored: tuple[bytes, bytes]) -> Any:
        checksum, payload = stored
        if hashlib.sha256(payload).digest() != checksum:
            raise ValueError("The cached loop is damaged.")
        return super().rebuild(target_context, pickle.loads(payload))


class ForgivingCache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is kept in memory."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # numba's own method first imports all that it needs to compile, which takes half a
            # second. Loading needs only its runtime.
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()  # An empty index lets the new loop replace the damaged one.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)
