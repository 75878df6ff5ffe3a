"""A cycle that changes steadily is neither memory nor correlation."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdma
from xdma.kernels import numba_engine, numpy_engine
from xdma.kernels.contract import Preparation
from xdma.report.methods import Methods
from xdma.stats.flags import Treatment
from xdma.synthetic import fgn


def records(growth, count=200, length=720, freq="MS", hurst=0.75, seed=1):
    """fGn with a cycle of size 3, which grows by `growth` over the record."""
    times = pd.date_range("1950", periods=length, freq=freq)
    period = pd.Timedelta(days=1 if freq == "h" else 365.25)
    cycles = ((times - times[0]) / period).to_numpy()
    cycle = (3 + growth * cycles / cycles[-1]) * np.sin(2 * np.pi * cycles)
    values = fgn(length, hurst, size=count, seed=seed) + cycle
    return xr.DataArray(values, {"time": times}, ["record", "time"])


def paragraph(result):
    return Methods.of(result).text


def was_changing(result):
    return result.treatment & Treatment.CHANGING_CYCLE > 0


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.parametrize("standardize", ["auto", None])
@pytest.mark.parametrize(("length", "freq"), [(720, "MS"), (10957, "D"), (2160, "h")])
def test_the_exponent_is_that_of_the_noise(length, freq, standardize, engine):
    options = {"standardize": standardize, "engine": engine}
    growing, steady = (records(growth, 30, length, freq) for growth in (4, 0))
    result, truth = xdma.fluctuation(growing, **options), xdma.fluctuation(steady, **options)
    assert was_changing(result).all()
    assert abs((result.alpha - truth.alpha).mean()) < 0.015
    assert abs(result.alpha - truth.alpha).max() < 0.05


def test_insisting_on_the_cycle_removes_its_mean_alone():
    result = xdma.fluctuation(records(3), deseasonalize=True)
    assert not was_changing(result).any()
    assert result.alpha.mean() < 0.6


@pytest.mark.parametrize(("length", "freq"), [(120, "MS"), (720, "MS"), (3653, "D")])
@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7, 0.9])
def test_a_steady_cycle_keeps_its_exponent(length, freq, hurst):
    data = records(0, 300, length, freq, hurst)
    result, mean_only = xdma.fluctuation(data), xdma.fluctuation(data, deseasonalize=True)
    left = ~was_changing(result).values
    # Days with long memory have more power at the year than their smoothness shows.
    assert left.mean() > (0.75 if freq == "D" and hurst > 0.5 else 0.98)
    assert abs((result.alpha - mean_only.alpha).mean()) < 0.01
    np.testing.assert_allclose(result.alpha[left], mean_only.alpha[left], rtol=1e-12)


def test_two_growing_cycles_are_no_correlation():
    result = xdma.cross(records(3), records(3, seed=2))
    assert (result.p_value < 0.05).mean("record").max() < 0.11
    assert abs(result.beta.mean("record")).max() < 0.06


@pytest.mark.parametrize("standardize", ["auto", None])
def test_long_memory_sees_the_noise(standardize):
    result = xdma.long_memory(records(3, 50), noise="fgn", standardize=standardize)
    assert was_changing(result).all()
    assert result.hurst.mean() == pytest.approx(0.75, abs=0.015)


def test_each_window_loses_its_own_change():
    data = records(10, 3)
    rolled, alone = xdma.rolling(data, 360, step=120), xdma.fluctuation(data[:, -360:])
    assert was_changing(rolled).all()
    np.testing.assert_allclose(rolled.alpha.isel(time=-1), alone.alpha, rtol=1e-9)


def test_frozen_months_are_still_left_out_beside_summers_that_warm():
    data = records(0, 20)
    data = (data + np.linspace(0, 4, 720)).where(data.time.dt.month > 4, -1.8)
    result = xdma.fluctuation(data)
    assert was_changing(result).all()
    assert (result.sample_count == 480).all()


def test_the_methods_paragraph_says_where_it_was_done():
    data = xr.concat([records(3, 2), records(0, 3, seed=2)], "record")
    assert "differed in 2 of 5 series" in paragraph(xdma.fluctuation(data))
    assert "differed in 2 of 5 series" in paragraph(xdma.long_memory(data))
    assert "Wherever the linear trends" in paragraph(xdma.cross(data, data[0] * 2))
    assert "differed" not in paragraph(xdma.fluctuation(data[2:]))
    assert "differed" not in paragraph(xdma.cross(data, data[0] * 2, deseasonalize=True))


@given(st.integers(0, 2**31), st.sampled_from([4, 12, 52]), st.floats(0, 0.3))
def test_no_more_is_taken_than_a_line_for_each_phase(seed, period, gaps):
    rng, length = np.random.default_rng(seed), 30 * period
    phases, time = np.arange(length) % period, np.linspace(-1, 1, length)
    values = rng.standard_normal(length) + time * (5 + 4 * np.sin(2 * np.pi * phases / period))
    values[rng.random(length) < gaps] = np.nan
    preparation = Preparation(deseasonalize=True, phases=phases, follows_cycle=True)
    quick, plain = (
        one.prepare(values[None], preparation)[0] for one in (numba_engine, numpy_engine)
    )
    np.testing.assert_allclose(quick, plain, atol=1e-10)

    known, own = ~np.isnan(values), np.eye(period)[phases]
    design = np.column_stack([own, own * time[:, None], time**2])[known]
    before, after = (np.linalg.lstsq(design, one[known], rcond=None) for one in (values, plain))
    assert after[1] == pytest.approx(before[1], rel=1e-9)
    slopes = after[0][period:-1]
    assert np.ptp(before[0][period:-1]) > 5
    assert np.ptp(slopes) < 0.2
    assert slopes.mean() == pytest.approx(5, abs=1)
    assert np.nanmean(plain) == pytest.approx(0, abs=1e-10)


def test_the_cycle_of_sea_ice_changes_and_that_of_the_tropical_sea_does_not(real_data):
    ice = xdma.fluctuation(xdma.open_record(real_data / "awkward/mini_HadISST_ice.nc").load())
    assert was_changing(ice).where(ice.alpha.notnull()).mean() > 0.7
    sea = xdma.open_record(real_data / "grids/ersst_v3b_1960-2016.nc").load()
    tropics = xdma.fluctuation(sea.where(abs(sea.lat) < 15, drop=True))
    assert was_changing(tropics).where(tropics.alpha.notnull()).mean() < 0.02
