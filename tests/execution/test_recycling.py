"""A thread's block of memory is lent again only when no array can see it."""

import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xdma.execution import recycling
from xdma.execution.recycling import drop_idle_memory, recycled_empty, start_recycling

FLOAT = np.dtype("f8")
VIEWS = [
    lambda values: values,
    lambda values: values[3:].T,
    lambda values: values.view("i8")[::2],
    lambda values: np.asarray(values.data),
    lambda values: np.broadcast_to(values, (2, *values.shape)),
    lambda values: xr.DataArray(values)[1:],
]


@pytest.fixture(autouse=True, scope="module")
def small_arrays_count_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recycling, "ALLOCATOR_REUSES_BYTES", 100)
        yield


def in_a_recycling_thread(function):
    with ThreadPoolExecutor(1, initializer=start_recycling) as pool:
        return pool.submit(function).result()


@given(st.lists(st.tuples(st.integers(0, 40), st.sampled_from(VIEWS), st.booleans()), max_size=12))
def test_no_array_that_is_kept_is_overwritten(requests):
    def request_all():
        kept = []
        for number, (rows, view_of, keeps) in enumerate(requests):
            values = recycled_empty((rows, 5), FLOAT)
            assert (values.shape, values.dtype) == ((rows, 5), FLOAT)
            values[...] = number
            kept = [*kept[-1:], (view_of(values), np.array(view_of(values)))] if keeps else kept[1:]
            del values
            for view, copy in kept:
                np.testing.assert_array_equal(view, copy)

    in_a_recycling_thread(request_all)


@pytest.mark.parametrize(("size", "is_kept"), [(100, True), (50, True), (49, False), (101, False)])
def test_a_block_is_kept_only_for_an_array_of_about_its_size(size, is_kept):
    def request_two():
        recycled_empty([100], FLOAT)
        block = weakref.ref(recycling._own.memory)
        second = recycled_empty([size], FLOAT)
        return block() is not None and np.shares_memory(block(), second), block() is not None

    assert in_a_recycling_thread(request_two) == (is_kept, is_kept)


def test_only_an_idle_block_is_dropped():
    def drop_twice():
        values = recycled_empty([100], FLOAT)
        drop_idle_memory()
        size_while_lent = recycling._own.memory.size
        del values
        drop_idle_memory()
        return size_while_lent, recycling._own.memory.size

    assert in_a_recycling_thread(drop_twice) == (800, 0)


def test_other_threads_keep_nothing():
    assert recycled_empty([100], FLOAT).flags.owndata
