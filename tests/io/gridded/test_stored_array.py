"""A selection with holes is read without holding the whole region around it."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdma
from xdma.io.gridded import stored_array
from xdma.io.gridded.stored_array import Source

GRID = xr.DataArray(
    np.random.default_rng(0).standard_normal((24, 6, 12)).astype("f4"),
    {"time": xr.date_range("2000", periods=24), "y": range(6), "x": range(12)},
    name="v",
)
CHUNKS = [None, (1, 6, 12), (5, 6, 12), (24, 2, 3), (3, 4, 5)]
MAX_VALUES = 100


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    paths = {chunks: tmp_path_factory.mktemp("grid") / "v.nc" for chunks in CHUNKS}
    for chunks, path in paths.items():
        GRID.to_netcdf(path, encoding={"v": {"zlib": True, "chunksizes": chunks} if chunks else {}})
    return paths


def labels(size):
    return st.lists(st.integers(0, size - 1), min_size=1, unique=True)


@given(chunks=st.sampled_from(CHUNKS), y=labels(6), x=labels(12))
def test_no_region_is_much_larger_than_what_is_wanted_of_it(paths, chunks, y, x):
    sizes, read = [], Source._read_region

    def measured(source, region):
        sizes.append((values := read(source, region)).size)
        return values

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored_array, "_MAX_SPARSE_VALUES", MAX_VALUES)
        patch.setattr(Source, "_read_region", measured)
        found = xdma.open_record(paths[chunks], sel={"y": y, "x": x}).values
    np.testing.assert_array_equal(found, GRID.sel(y=y, x=x))
    assert max(sizes) <= max(2 * found.size, MAX_VALUES, np.prod(chunks or 1))
