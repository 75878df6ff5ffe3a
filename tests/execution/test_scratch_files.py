"""Scratch files hold the same bytes whether or not they pass through the system's cache."""

import errno
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma.execution import scratch_files
from xdma.execution.scratch_files import ScratchFiles

GIGABYTE = 10**9
VALUES = np.random.default_rng(0).integers(0, 30_000, (70, 300))


def after_writes(cached_seconds, direct_seconds=None, cached_size=GIGABYTE):
    files = ScratchFiles()
    files._cached = scratch_files._CacheTally(cached_size, cached_seconds)
    for _ in range(0 if direct_seconds is None else 100):
        files._direct.add(GIGABYTE // 100, direct_seconds / 100)
    return files


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("scratch"), after_writes(100)
    files.write(folder / "trial", [VALUES])
    if not any(files._uncached.values()):
        pytest.skip("this file system cannot bypass its cache")
    return folder


@given(
    dtype=st.sampled_from(["u1", "i2", "f4", "f8"]),
    edges=st.sets(st.integers(1, 299), max_size=6),
    ends=st.tuples(*[st.integers(0, VALUES.size)] * 2),
    cached_seconds=st.sampled_from([0, 100]),
)
def test_any_parts_are_written_in_order_and_read_back(folder, dtype, edges, ends, cached_seconds):
    parts = np.split(VALUES.astype(dtype), sorted(edges), axis=1)
    expected = np.concatenate([part.ravel() for part in parts])
    files, path = after_writes(cached_seconds), folder / "parts"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scratch_files, "TRANSFER_BYTES", 2 * scratch_files.BLOCK_BYTES)
        files.write(path, parts)
    assert files._uncached[path] == bool(cached_seconds)
    assert path.read_bytes() == expected.tobytes()
    start, stop = sorted(ends)
    files.read(path, start * expected.itemsize, found := np.empty(stop - start, dtype))
    np.testing.assert_array_equal(found, expected[start:stop])
    with pytest.raises(EOFError):
        files.read(path, start * expected.itemsize, np.empty(expected.size - start + 1, dtype))


@pytest.mark.parametrize(
    ("files", "bypasses"),
    [
        (after_writes(0.5), False),
        (after_writes(1, cached_size=10**6), False),
        (after_writes(3), True),
        (after_writes(3, direct_seconds=0.5), True),
        (after_writes(8, direct_seconds=9), False),
    ],
    ids=["quick cache", "too early", "slow cache", "quick disk", "slow disk"],
)
def test_the_cache_is_bypassed_only_where_it_was_slower(files, bypasses):
    assert files._is_disk_quicker() == bypasses


def test_a_file_system_that_refuses_gets_ordinary_writes(folder, monkeypatch):
    def refusing(name, flags, *mode, usual=os.open):
        if flags & os.O_DIRECT:
            raise OSError(errno.EINVAL, "Invalid argument")
        return usual(name, flags, *mode)

    monkeypatch.setattr(os, "open", refusing)
    files = after_writes(100)
    files.write(folder / "refused", [VALUES])
    files.read(folder / "refused", 0, found := np.empty_like(VALUES))
    np.testing.assert_array_equal(found, VALUES)
    assert not list(folder.glob("draft-*"))


def test_a_later_process_reads_a_file_as_it_was_written(folder):
    later = ScratchFiles()
    later.read(folder / "trial", 0, found := np.empty_like(VALUES))
    np.testing.assert_array_equal(found, VALUES)
    assert later._uncached == {folder / "trial": True}


def test_the_latest_writes_decide_but_a_stall_of_the_disk_does_not():
    files = ScratchFiles()

    def bypasses_after(tally, megabytes, seconds_per_gigabyte):
        for _ in range(megabytes):
            tally.add(10**6, seconds_per_gigabyte / 1000)
        return files._is_disk_quicker()

    assert not bypasses_after(files._cached, 5000, 0.2)
    assert bypasses_after(files._cached, 100, 3)
    assert bypasses_after(files._direct, 50, 5)  # Too little to judge it by.
    assert bypasses_after(files._direct, 5000, 0.5)
    assert bypasses_after(files._direct, 3, 1000)
    assert not bypasses_after(files._direct, 100, 5)


def test_the_short_ends_of_files_do_not_make_a_disk_seem_slow():
    files = after_writes(3)
    for size, seconds in [(4 * 10**6, 0.002), (4096, 0.001), (0, 1e-6)] * 50:
        files._direct.add(size, seconds)
    assert files._direct.seconds_per_byte == pytest.approx(0.5e-9)
