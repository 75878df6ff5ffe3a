"""The contract that both engines keep."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from tests import reference
from xdma.errors import OptionError, XdmaError
from xdma.kernels import bundles
from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.engines import load_engine, resolve_engine

DETRENDINGS = [
    Detrending("centered", 0),
    Detrending("centered", 3),
    Detrending("backward", 0),
    Detrending("forward", 1),
    Detrending("dfa", 1),
    Detrending("dfa", 3, "both"),
]
seeds = st.integers(0, 2**32 - 1)


def some_scales(rng, detrending, length):
    """In any order, perhaps repeated, and perhaps longer than the series."""
    scales = rng.integers(detrending.least_scale, detrending.least_scale + length + 2, size=4)
    return np.append(scales, detrending.least_scale) | (detrending.method == "centered")


def assert_same(found, expected):
    assert_allclose(found.sigma, expected.sigma, rtol=1e-9, atol=1e-12)
    for name in expected._fields[1:]:
        assert_array_equal(getattr(found, name), getattr(expected, name), err_msg=name)


@pytest.mark.parametrize("detrending", DETRENDINGS, ids=repr)
@given(seed=seeds, length=st.integers(8, 400))
def test_any_length_and_scale_with_gaps_stitched(engine, detrending, seed, length):
    rng = np.random.default_rng(seed)
    values = rng.normal(3, 1, (3, length))
    values[rng.random(values.shape) < [[0], [0.05], [0.5]]] = nan
    scales = some_scales(rng, detrending, length)
    found = engine.measure(values, scales, detrending, Preparation())
    for series, sigma, count in zip(values, found.sigma, found.sample_count, strict=True):
        valid = series[~np.isnan(series)]
        fits = scales <= len(valid)
        assert count == len(valid)
        assert np.isnan(sigma[~fits]).all()
        if fits.any():
            options = detrending.order, detrending.method, detrending.boxes
            assert_allclose(sigma[fits], reference.sigma(valid, scales[fits], *options), 1e-9)


@pytest.mark.parametrize("detrending", DETRENDINGS[1:], ids=repr)
@given(seed=seeds, length=st.integers(8, 400))
def test_residuals(engine, detrending, seed, length):
    rng = np.random.default_rng(seed)
    profiles = rng.normal(size=(2, length)).cumsum(-1)
    for scale in some_scales(rng, detrending, length).tolist():
        found = engine.residuals(np.diff(profiles), scale, detrending)
        if scale > length:
            assert found.shape == (2, 0)
            continue
        options = detrending.order, detrending.method, detrending.boxes
        expected = [reference.residuals(profile, scale, *options) for profile in profiles]
        assert_allclose(found, np.array(expected, dtype=float), atol=1e-11)


@settings(max_examples=300)
@given(
    seed=seeds,
    length=st.integers(0, 150),
    detrending=st.sampled_from(DETRENDINGS),
    kind=st.sampled_from(["noise", "walk", "price"]),
    gaps=st.sampled_from(["stitch", "propagate", "pairwise"]),
    deseasonalize=st.booleans(),
    order=st.sampled_from("CF"),  # Values with time first are copied, and the copy overwritten.
)
def test_the_engines_agree_on_awkward_data(
    seed, length, detrending, kind, gaps, deseasonalize, order
):
    if gaps == "pairwise":
        detrending = Detrending()
    rng = np.random.default_rng(seed)
    period = rng.integers(1, 30)
    phases = np.cumsum(rng.random(length) < rng.choice([0.8, 1])) % period
    values = np.exp(rng.normal(size=(9, length)) / 4)
    values[1] = 0.1
    values[2] = np.maximum(values[2], 1)
    values[3, rng.random(length) < 0.8] = 1
    values[4, rng.random(length) < 0.05] = rng.choice([np.inf, -np.inf, 9999])
    values[5] += 5 + 4 * np.sin(2 * np.pi * phases / period)
    values[rng.random(values.shape) < rng.choice([0, 0.1, 0.9, 1], (9, 1))] = nan
    values, preparation = values.copy(order), Preparation(kind, gaps, deseasonalize, phases)
    arguments = values, some_scales(rng, detrending, length), detrending, preparation
    assert_same(load_engine("numba").measure(*arguments), load_engine("numpy").measure(*arguments))


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", ">f4", "f2", "i2", "u1", "?", "g"])
@pytest.mark.parametrize("layout", ["C", "F", "reversed", "strided", "broadcast", "unaligned"])
def test_any_dtype_and_layout(dtype, layout, measure, rng):
    values = rng.uniform(0, 2 if dtype == "?" else 100, (19, 101)).round().astype(dtype)
    values = {
        "C": values,
        "F": np.asfortranarray(values)[2:, 1:],
        "reversed": np.asfortranarray(values)[:, ::-1],
        "strided": values[::2, ::2],
        "broadcast": np.broadcast_to(values[0], values.shape),
        "unaligned": np.frombuffer(b"\0" + values.tobytes(), dtype, offset=1).reshape(19, 101),
    }[layout]
    values.flags.writeable = False
    assert_same(measure(values), measure(np.array(values, dtype=float, order="C")))


def test_tiles_do_not_change_the_answer_or_the_input(measure, rng, monkeypatch):
    values = np.where(rng.random((37, 120)) < 0.01, nan, rng.normal(size=(37, 120)))
    values[20], values[30] = 0.1, np.arange(120)
    before, phases = values.copy(), np.arange(120) % 12
    whole = [measure(values, phases=phases, deseasonalize=remove) for remove in (False, True)]
    monkeypatch.setattr(bundles, "MAX_BUNDLE_SAMPLES", 500)
    for remove, expected in zip((False, True), whole, strict=True):
        assert_same(measure(values, phases=phases, deseasonalize=remove), expected)
    assert_array_equal(values, before)


def test_a_walk_and_a_price_have_the_sigma_of_their_noise(measure, rng):
    noise = rng.normal(size=600) / 50
    expected = measure(noise).sigma
    assert_allclose(measure(noise.cumsum(), kind="walk").sigma, expected, rtol=1e-11)
    assert_allclose(measure(np.exp(noise.cumsum()), kind="price").sigma, expected, rtol=1e-11)


def test_a_walk_keeps_its_drift(measure, rng):
    walk = rng.normal(1, 1, 300).cumsum()
    sigma = measure(walk, [5, 30], 0, "backward", kind="walk").sigma[0]
    assert_allclose(sigma, reference.profile_sigma(walk, [5, 30], 0, "backward"), rtol=1e-12)


def test_the_cycle_is_removed_before_gaps_are_closed(measure, rng):
    values = rng.normal(size=(20, 12)) + 30 * rng.normal(size=12)
    values[3, 4:9] = nan
    expected = reference.anomalies(values.ravel(), np.arange(240) % 12)[~np.isnan(values.ravel())]
    found = measure(values.ravel(), deseasonalize=True, phases=np.arange(240) % 12)
    assert_allclose(found.sigma[0], reference.sigma(expected, [11, 21]), rtol=1e-12)


@pytest.mark.parametrize(("kind", "count"), [("noise", 45), ("walk", 44), ("price", 45)])
@pytest.mark.parametrize("gaps", ["stitch", "propagate", "raise"])
def test_counts(kind, count, gaps, measure, rng):
    values = rng.uniform(1, 2, (3, 50))
    values[1], values[2, [0, 1, 20, 21, 49]] = nan, nan
    found = measure(values, kind=kind, gaps=gaps)
    assert_array_equal(found.sample_count, [50, 0, count])
    assert_array_equal(found.missing_count, [0, 50, 5])
    assert_array_equal(found.gap_count, [0, 0, 2])
    assert_array_equal(np.isnan(found.sigma[:, 0]), [False, True, gaps != "stitch"])


@pytest.mark.parametrize(("shape", "scales"), [((0, 9), [5]), ((2, 0), [5]), ((2, 9), [])])
def test_nothing_to_measure(shape, scales, measure):
    assert measure(np.ones(shape), scales).sigma.shape == (shape[0], len(scales))


def test_bad_input_is_named(measure):
    with pytest.raises(XdmaError, match="price -2 at position 1 is not positive"):
        measure([1.0, -2.0, 3.0], kind="price")
    with pytest.raises(OptionError, match="scale=0"):
        measure(np.ones(9), [0], 1, "dfa")
    with pytest.raises(OptionError, match="'fortran' is not known"):
        resolve_engine("fortran")
