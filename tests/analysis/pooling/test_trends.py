"""The mean trend of an ensemble."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import xdma


def runs(slopes, dims=("member",), seed=0, start="1950"):
    """Yearly, with `slopes` per decade."""
    slopes = np.asarray(slopes, float)
    noise = np.random.default_rng(seed).normal(0, 0.2, (*slopes.shape, 60))
    time = {"time": xr.date_range(start, periods=60, freq="YS")}
    return xr.DataArray(
        slopes[..., None] * np.arange(60) / 10 + noise, time, [*dims, "time"], attrs={"units": "K"}
    )


def test_it_is_students_test_of_the_members():
    result = runs([0.1, 0.2, -0.1, 0.3, 0.15, 0.25]).dma.trend()
    found, expected = result.dma.pool(), stats.ttest_1samp(result.trend, 0)
    assert_allclose([found.trend_low, found.trend_high], expected.confidence_interval())
    assert_allclose([found.p_value, found.spread], [expected.pvalue, result.trend.std(ddof=1)])
    assert found.agreement == 5 / 6
    assert found.trend.units == result.trend.units
    xr.testing.assert_allclose(xdma.pool([result.isel(member=k) for k in range(6)]), found)


@pytest.mark.parametrize("members", [2, 4, 12])
@pytest.mark.parametrize("differences", [0, 0.1])
def test_the_interval_covers_the_mean_of_the_models(members, differences):
    slopes = np.random.default_rng(1).normal(0.2, differences, (400, members))
    found = runs(slopes, ("cell", "model")).dma.trend().dma.pool()
    covered = ((found.trend_low < 0.2) & (found.trend_high > 0.2)).mean()
    assert 0.92 < covered <= (0.98 if members > 4 else 1)


def test_a_model_with_many_runs_counts_once():
    data = runs([[0.1] * 8, [0.5] * 8, [0.3] * 8], ("model", "run"))
    data[1:, 1:] = np.nan
    result = data.dma.trend()
    found = result.dma.pool()
    assert (found.member_count, found.model_count) == (10, 3)
    assert found.trend == pytest.approx(float(result.trend.mean("run").mean()))
    listed = [
        result.isel(model=model, run=run).assign_attrs(source_id=f"model {model}")
        for model, run in np.argwhere(result.trend.notnull().values)
    ]
    xr.testing.assert_allclose(xdma.pool(listed), found)


def test_copies_of_one_run_keep_an_error():
    one = runs(0.2, ()).dma.trend()
    assert xdma.pool([one]).trend_low == pytest.approx(float(one.trend_low))
    assert xdma.pool([one] * 6).trend_stderr > 0.3 * one.trend_stderr


def test_the_pool_is_lazy_and_can_be_compared():
    data = runs(np.full((3, 5), 0.3), ("cell", "member"))
    found = data.chunk(member=2).dma.trend().dma.pool("member")
    assert found.trend.chunks is not None
    xr.testing.assert_allclose(found.compute(), data.dma.trend().dma.pool())
    assert xdma.compare(found, runs(0.0, (), seed=5).dma.trend()).significant.all()


def test_places_other_periods_and_other_units_are_refused():
    with pytest.raises(xdma.XdmaError, match=r"mean series, from aggregate"):
        runs([0.1, 0.2], ("lat",)).dma.trend().dma.pool()
    one = runs(0.1, ())
    with pytest.raises(xdma.XdmaError, match="one period"):
        xdma.pool([one.dma.trend(), runs(0.1, (), start="2015").dma.trend()])
    with pytest.raises(xdma.XdmaError, match="same per"):
        xdma.pool([one.dma.trend(), one.dma.trend(per="year")])
    with pytest.raises(xdma.XdmaError, match="exponents or trends"):
        xdma.pool([one.dma.trend(), one.dma.fluctuation()])


def test_the_real_models_all_warm(real_data):
    tas = xr.load_dataset(real_data / "awkward/cmip5_tas_global_mon.nc").tas
    found = tas.sel(scen="historical", time=slice("1951", "2005")).dma.trend().dma.pool()
    assert found.agreement == 1
    assert 0.08 < found.trend_low < found.trend_high < 0.16
