import tracemalloc

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests import reference
from tests.plain import PLAIN
from xdma.analysis.scaling import surrogate_test as null_module
from xdma.errors import OptionError
from xdma.stats.surrogates import surrogate_bundles

NULLS = ["shuffle", "signflip", "iaaft"]
BAND = ["null_low", "null_high", "null_p_value"]
SCALES = [7, 15, 31]


def cells(values):
    return xr.DataArray(values, dims=["cell", "time"])


def share_outside(result):
    return float(((result.alpha < result.null_low) | (result.alpha > result.null_high)).mean())


@pytest.fixture
def grid():
    values = np.random.default_rng(1).normal(size=(160, 3, 4))
    values[:30, 0, 0] = values[50:55, 1, 1] = values[90:95, 1, 2] = values[:, 2, 3] = np.nan
    values[:, 2, 0] = 7.0
    return xr.DataArray(values, dims=["time", "y", "x"])


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("kind", ["noise", "walk", "price"])
@pytest.mark.parametrize(("method", "order"), [("centered", 2), ("backward", 0)])
def test_the_band_is_that_of_the_definition_on_surrogate_steps(null, kind, method, order):
    values = np.exp(np.cumsum(np.random.default_rng(2).normal(0.02, 0.05, 150)))
    values[[0, 40, 41, 100]] = np.nan
    known = values[~np.isnan(values)]
    steps = {
        "noise": (known - known.mean())[1:],
        "walk": np.diff(values)[~np.isnan(np.diff(values))],
        "price": np.diff(np.log(known)),
    }[kind]
    (surrogates,) = next(surrogate_bundles(steps[None], null, count=39, seed=5, bundle=39))
    sigmas = [
        reference.profile_sigma(np.cumsum([0, *row]), SCALES, order, method) for row in surrogates
    ]
    alphas = np.polyfit(np.log(SCALES), np.log(sigmas).T, 1)[0]
    options = PLAIN | {"kind": kind, "method": method, "order": order, "scales": SCALES}
    result = xdma.fluctuation(values, null=null, surrogates=39, seed=5, **options)
    np.testing.assert_allclose([result.null_low, result.null_high], [min(alphas), max(alphas)])


@pytest.mark.parametrize("null", NULLS)
def test_a_seed_gives_one_result_however_the_work_is_cut(grid, null, monkeypatch):
    def analyse(data):
        return data.dma.fluctuation(null=null, surrogates=40, seed=7)[BAND]

    whole = analyse(grid)
    assert int(whole.null_p_value.count()) == 10
    with dask.config.set(num_workers=3):
        xr.testing.assert_allclose(analyse(grid.chunk(time=50, y=2, x=1)), whole, rtol=1e-10)
    xr.testing.assert_allclose(analyse(grid.T).transpose("y", "x"), whole, rtol=1e-10)
    monkeypatch.setattr(null_module, "BUNDLE_VALUES", 1000)
    xr.testing.assert_allclose(analyse(grid[:, 1, 1:]), whole.isel(y=1, x=[1, 2, 3]), rtol=1e-10)


def test_a_drawn_seed_is_recorded_and_reproduces_the_result(grid, tmp_path):
    first = grid.chunk(x=2).dma.fluctuation(null="shuffle", surrogates=39)
    first.to_netcdf(tmp_path / "first.nc")
    stored = xr.load_dataset(tmp_path / "first.nc")
    options = {name: stored.attrs[name] for name in ("null", "surrogates", "seed")}
    xr.testing.assert_allclose(grid.dma.fluctuation(**options), stored)
    assert grid.dma.fluctuation(null="shuffle", surrogates=39).seed != stored.seed


@pytest.mark.parametrize("null", ["shuffle", "signflip"])
def test_white_noise_leaves_the_band_one_time_in_twenty(null):
    noise = cells(np.random.default_rng(3).normal(size=(2000, 120)))
    assert 0.035 < share_outside(noise.dma.fluctuation(null=null, surrogates=39, seed=3)) < 0.065


def test_the_band_allows_for_a_removed_cycle_and_for_gaps():
    time = pd.date_range("2000", periods=48, freq="MS")
    values = np.random.default_rng(4).normal(size=(1500, 48)) + 9 * np.sin(time.month.values)
    values[:, 20] = np.nan
    result = (
        cells(values)
        .assign_coords(time=time)
        .dma.fluctuation(
            deseasonalize=True,
            gaps="pairwise",
            scales=[5, 11, 23],
            null="shuffle",
            surrogates=39,
            seed=4,
        )
    )
    assert 0.013 < (result.alpha < result.null_low).mean() < 0.037
    assert 0.013 < (result.alpha > result.null_high).mean() < 0.037


def test_only_sign_flips_keep_their_level_when_volatility_clusters():
    volatility = np.where(np.arange(400) // 40 == 4, 8.0, 1.0)
    returns = cells(np.random.default_rng(5).normal(size=(600, 400)) * volatility)
    flipped, shuffled = (
        share_outside(returns.dma.fluctuation(null=null, surrogates=39, seed=5, **PLAIN))
        for null in ("signflip", "shuffle")
    )
    assert 0.025 < flipped < 0.075
    assert shuffled > 0.2


def test_linear_memory_is_outside_the_shuffled_band_and_inside_that_of_iaaft():
    memory = xdma.synthetic.fgn(2000, 0.8, seed=6)
    shuffled = xdma.fluctuation(memory, null="shuffle", seed=6)
    assert shuffled.null_p_value == 0.01
    assert shuffled.null_low < 0.5 < shuffled.null_high < 0.65
    linear = xdma.fluctuation(memory, null="iaaft", surrogates=39, seed=6)
    assert 0.65 < linear.null_low < linear.alpha < linear.null_high


def test_a_new_fit_leaves_no_stale_band(grid):
    result = grid.dma.fluctuation(null="signflip", surrogates=39, seed=1)
    refitted = result.dma.fit(fit_range=(5, 15))
    assert not {*BAND, "null", "surrogates", "seed"} & {*refitted, *refitted.attrs}
    assert {*BAND, "seed"} <= {*result, *result.attrs}


def test_memory_does_not_grow_with_the_surrogates():
    noise = np.random.default_rng(7).normal(size=20_000)
    peaks = []
    for surrogates in (60, 60, 600):
        tracemalloc.start()
        xdma.fluctuation(noise, scales=[11, 21], null="signflip", surrogates=surrogates, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null": "phase"}, "'shuffle', 'signflip', 'iaaft'"),
        ({"null": True}, "null=True"),
        ({"seed": 1}, "no effect without null"),
        ({"surrogates": 999}, "no effect without null"),
        ({"null": "shuffle", "surrogates": 38}, "from 39 up"),
        ({"null": "shuffle", "surrogates": 99.5}, "surrogates=99.5"),
        ({"null": "shuffle", "surrogates": 10**9}, "limit of 100,000"),
        ({"null": "shuffle", "seed": -1}, "seed=-1"),
        ({"null": "shuffle", "seed": 2**63}, "too large"),
    ],
)
def test_wrong_options_are_refused(grid, options, message):
    with pytest.raises(OptionError, match=message):
        grid.dma.fluctuation(**options)
