"""Pooling over places, whose series are correlated."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xdma
from xdma import Flag
from xdma.kernels.contract import Detrending
from xdma.stats.correlated import Cosines, cosine_numbers, variance_of_sum
from xdma.stats.stitching import stitching_bias


def field(hurst=0.7, shared=0.0, length=360, seed=1, lat=(-70, -30, 10, 50), columns=6):
    """Monthly, with a cycle; any two cells have the correlation `shared`."""
    noise = xdma.synthetic.fgn(length, hurst, size=len(lat) * columns + 1, seed=seed)
    values = np.sqrt(shared) * noise[0] + np.sqrt(1 - shared) * noise[1:]
    values += 5 * np.sin(2 * np.pi * np.arange(length) / 12)
    coords = {
        "lat": np.array(lat, float),
        "lon": np.arange(columns) * 360 / columns,
        "time": xr.date_range("1960", periods=length, freq="MS"),
    }
    return xr.DataArray(values.reshape(len(lat), columns, length), coords, name="sst")


def pooled(data, **options):
    return data.dma.fluctuation().dma.pool(data=data, **options)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("shared", [0, 0.6, 1])
def test_the_interval_covers_whatever_the_correlation(shared, gaps):
    draws = xr.concat([field(0.8, shared, seed=seed) for seed in range(300)], "draw")
    draws = draws.where(np.random.default_rng(0).random(draws.shape) >= gaps)
    found = pooled(draws)
    assert found.alpha.dims == ("draw",)
    assert 0.91 < ((found.alpha_low < 0.8) & (found.alpha_high > 0.8)).mean() < 0.99


def test_copies_are_worth_one_series_and_independent_cells_their_number():
    copies = field(shared=1)
    found, one = pooled(copies), copies[0, 0].dma.fluctuation()
    assert found.effective_count == pytest.approx(1, abs=1e-4)
    assert_allclose([found.alpha, found.alpha_stderr], [one.alpha, one.alpha_stderr], rtol=1e-4)
    assert 90 < pooled(field(lat=[0, 1], columns=50)).effective_count <= 100.5


@settings(max_examples=15)
@given(seed=st.integers(0, 10_000), factors=st.integers(1, 8))
def test_the_variance_is_the_double_sum_over_squared_correlations(seed, factors):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(30, factors))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    errors, cosines = rng.uniform(0.5, 2, 30), Cosines(600, cosine_numbers(600, 100))
    found = [
        variance_of_sum(errors, cosines(loadings @ rng.normal(size=(factors, 600))))
        for _ in range(20)
    ]
    assert np.mean(found) == pytest.approx(errors @ (loadings @ loadings.T) ** 2 @ errors, rel=0.1)


@pytest.mark.parametrize(("share", "run"), [(0.2, 1), (0.4, 1), (0.3, 4)])
def test_the_bias_of_stitching_is_that_of_simulated_gaps(share, run):
    rng, scales = np.random.default_rng(3), np.geomspace(21, 201, 10).round().astype(int) | 1
    whole = xdma.synthetic.fgn(2000, 0.8, size=1500, seed=2)
    absent = np.repeat(rng.random((1500, 2000 // run)) < share, run, axis=1)
    complete, stitched = (
        xdma.fluctuation(xr.DataArray(one, dims=["cell", "time"]), scales=scales).alpha.mean()
        for one in (whole, np.where(absent, np.nan, whole))
    )
    expected = stitching_bias(0.8, share / run, share / (1 - share), (21, 201), Detrending())
    assert stitched - complete == pytest.approx(expected, abs=0.004)


def test_regions_are_weighted_by_area_and_may_be_empty():
    data = field()
    result = data.dma.fluctuation()
    regions = {"south": data.lat < 0, "east": data.lon < 100, "nowhere": data.lat > 80}
    found = result.dma.pool(data=data, regions=regions)
    for name in ("south", "east"):
        expected = result.alpha.where(regions[name]).weighted(np.cos(np.deg2rad(data.lat))).mean()
        assert found.alpha.sel(region=name) == pytest.approx(float(expected))
    assert found.member_count.values.tolist() == [12, 8, 0]
    assert found.alpha.sel(region="nowhere").isnull()
    assert found.flag.sel(region="nowhere") == Flag.NO_DATA


def test_a_cluster_of_stations_does_not_outweigh_a_lone_one():
    data = (
        field(lat=[0], columns=11)
        .squeeze("lat", drop=True)
        .rename(lon="station")
        .drop_vars("station")
    )
    data = data.assign_coords(
        lat=("station", [*np.linspace(41, 41.1, 10), -41]), lon=("station", [*[11.0] * 10, 191])
    )
    alpha = data.dma.fluctuation().alpha
    assert pooled(data).alpha == pytest.approx(float(alpha[:10].mean() + alpha[10]) / 2, abs=1e-3)


def test_lazy_data_a_dataset_a_file_and_a_selection_give_the_same(tmp_path):
    data = field(shared=0.4)
    result, north = data.dma.fluctuation(), {"lat": slice(0, 90)}
    expected = result.sel(north).dma.pool(data=data.sel(north))
    lazy = data.chunk(time=100, lon=4)
    found = lazy.dma.fluctuation().sel(north).dma.pool(["lon", "lat"], data=lazy)
    assert found.alpha.chunks is not None
    xr.testing.assert_allclose(found.compute(), expected, rtol=1e-5)
    result.to_netcdf(tmp_path / "hurst.nc")
    stored = xr.load_dataset(tmp_path / "hurst.nc").sel(north)
    xr.testing.assert_allclose(stored.dma.pool(data=data.to_dataset()), expected, rtol=1e-5)


def test_other_data_are_refused():
    data = field()
    result = data.dma.fluctuation()
    with pytest.raises(xdma.XdmaError, match="do not hold this result's"):
        result.dma.pool(data=data[:2])
    with pytest.raises(xdma.XdmaError, match="empty or constant"):
        result.dma.pool(data=data.where(data.lat > 0))
    with pytest.raises(xdma.XdmaError, match="one result and its data"):
        result.dma.pool(regions={"south": data.lat < 0})


def test_regions_of_different_grids_and_lengths_are_compared_over_one_range():
    long, short = field(0.9, 0.3, length=2400), field(0.6, 0.3, seed=2, lat=[-40, 40], columns=9)
    first, second = (pooled(one, regions={"south": one.lat < 0}) for one in (long, short))
    found = xdma.compare(first, second)
    assert found.fit_high == second.fit_high
    ends = max(first.fit_low.item(), second.fit_low.item()), second.fit_high.item()
    by_hand = xdma.compare(
        *(
            one.dma.fluctuation(fit_range=ends).dma.pool(data=one, regions={"south": one.lat < 0})
            for one in (long, short)
        )
    )
    assert_allclose(found.difference, by_hand.difference, atol=0.003)
    assert_allclose(found.difference_stderr, by_hand.difference_stderr, rtol=0.1)


def test_the_real_ocean_is_worth_a_few_dozen_cells(real_data):
    sst = xr.load_dataset(real_data / "grids/ersst_v3b_1960-2016.nc").sst
    tropical_pacific = (abs(sst.lat) < 15) & (sst.lon > 160) & (sst.lon < 280)
    found = pooled(sst, regions={"ocean": abs(sst.lat) <= 60, "Pacific": tropical_pacific})
    assert_allclose(found.effective_count, [17, 3], rtol=0.35)
