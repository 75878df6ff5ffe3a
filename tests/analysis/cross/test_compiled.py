"""The compiled sums of pairs, against those that NumPy makes of each pair alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xdma
from xdma.analysis.cross import compiled, measure
from xdma.synthetic import fgn


def field_and_index(length, seed, gaps="none", cells=7):
    rng = np.random.default_rng(seed)
    noise = fgn(length, 0.7, size=cells + 2, seed=seed) * (
        2 + np.sin(np.arange(length) * np.pi / 6)
    )
    noise[2:] += 0.7 * noise[0] + 0.4 * noise[1]
    if gaps == "scattered":
        noise[2:][rng.random((cells, length)) < 0.05] = np.nan
    elif gaps == "listings":
        noise[2:][np.arange(length) < rng.integers(0, length, (cells, 1))] = np.nan
    elif gaps == "land":
        noise[2::3] = noise[0, 20:23] = np.nan
    time = pd.date_range("1950", periods=length, freq="MS")
    index, third = (xr.DataArray(one, {"time": time}) for one in noise[:2])
    return xr.DataArray(noise[2:], {"time": time}, ["cell", "time"]), index, third


def assert_each_pair_agrees(field, index, **options):
    found = xdma.cross(field, index, engine="numba", **options)
    alone = [xdma.cross(one, index, engine="numpy", **options) for one in field]
    for name, values in found.items():
        expected = np.stack([one[name] for one in alone], axis=-1)
        np.testing.assert_allclose(values, expected, rtol=1e-7, atol=1e-9, err_msg=name)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    length=st.integers(130, 300),
    gaps=st.sampled_from(["none", "scattered", "listings", "land"]),
    is_partial=st.booleans(),
    # Two scales at a time, a few scales, a few pairs, and everything.
    block=st.sampled_from([1, 2**10, 2**12, 2**18]),
)
def test_pairs_agree_whatever_their_lengths_and_their_blocks(seed, length, gaps, is_partial, block):
    field, index, third = field_and_index(length, seed, gaps)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "BLOCK_VALUES", block)
        patch.setattr(measure, "bundle_slices", lambda *_: [slice(0, 3), slice(3, 6), slice(6, 7)])
        options = {"given": third} if is_partial else {}
        found = xdma.cross(field, index, scales=[5, 11, 31, 99], **options)
    expected = xdma.cross(field, index, scales=[5, 11, 31, 99], engine="numpy", **options)
    xr.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("gaps", ["none", "scattered", "land"])
def test_an_index_that_is_held_once_gives_what_each_pair_does_alone(gaps):
    field, index, third = field_and_index(240, 1, gaps, cells=4)
    assert_each_pair_agrees(field, index, given=third)


def test_smooth_series_keep_their_digits():
    field, index, _ = field_and_index(3000, 2, cells=2)
    field, index = (one.drop_vars("time").cumsum("time").cumsum("time") for one in (field, index))
    assert_each_pair_agrees(field, index, scales=[5, 21, 101])
