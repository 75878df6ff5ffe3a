"""A damaged cache or a broken compiler slows an analysis down, and does not stop it."""

import numba
import numpy as np
import pytest

from xdma.errors import XdmaError, XdmaWarning
from xdma.kernels import engines, numba_engine
from xdma.kernels.compiled.jit import kernel


def run_a_new_loop():
    """Whether the loop came from the cache."""

    @kernel()
    def double(values):
        values[0] *= 2

    values = np.ones(1)
    double(values)
    assert values[0] == 2
    return bool(double.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert not run_a_new_loop()
    assert run_a_new_loop()
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["emptied", "cut short", "overwritten"])
def test_a_damaged_cache_is_replaced(cache, suffix, damage):
    (path,) = cache.rglob(f"*.{suffix}")
    content = path.read_bytes()
    third = len(content) // 3
    overwritten = content[:third] + bytes(third) + content[2 * third :]
    path.write_bytes({"emptied": b"", "cut short": content[:third]}.get(damage, overwritten))
    assert not run_a_new_loop()
    assert run_a_new_loop()


def test_a_cache_that_can_be_neither_read_nor_written(cache):
    (path,) = cache.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert not run_a_new_loop()


def failing(*_):
    raise numba.TypingError("no such lowering\nand many more lines")


def miscompiled(*arguments):
    found = engines.load_engine("numpy").measure(*arguments)
    return found._replace(sigma=1.01 * found.sigma)


@pytest.mark.parametrize(("broken", "cause"), [(failing, "lowering\\)"), (miscompiled, "wrongly")])
def test_auto_falls_back_when_the_loops_are_broken(monkeypatch, broken, cause):
    monkeypatch.setattr(numba_engine, "measure", broken)
    monkeypatch.setattr(engines, "_fault_in_trial", engines._fault_in_trial.__wrapped__)
    with pytest.warns(XdmaWarning, match=f"{cause}, so the slower NumPy engine"):
        assert engines.resolve_engine("auto") == "numpy"
    with pytest.raises(XdmaError, match="engine='numba' cannot run"):
        engines.resolve_engine("numba")
