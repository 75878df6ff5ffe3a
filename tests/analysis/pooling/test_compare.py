import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xdma
from xdma.stats.combine import difference


def records(cells, hurst=0.7, length=684, seed=1, step="MS"):
    values = xdma.synthetic.fgn(length, hurst, size=cells, seed=seed)
    time = xr.date_range("1950", periods=length, freq=step)
    return xr.DataArray(values, dims=["cell", "time"], coords={"time": time}, attrs={"units": "K"})


def exponent(*arguments, options=None, **keywords):
    data = records(*arguments, **keywords)
    return xdma.fluctuation(data, deseasonalize=False, **options or {})


@pytest.mark.parametrize("dof", [3.0, np.inf])
def test_against_an_exact_value_the_difference_is_students(dof):
    found = difference(*np.array([[5, 1], [2, 0], [dof, np.inf]])[..., None], 0.9)
    assert found.p_value == pytest.approx(2 * stats.t.sf(2, dof))
    assert (found.low[0], found.high[0]) == pytest.approx(stats.t.interval(0.9, dof, 4, 2))


def test_equal_exponents_raise_few_alarms_and_different_ones_are_found():
    first = exponent(1000)
    same = xdma.compare(first, exponent(1000, seed=2))
    assert 0.03 < (same.p_value < 0.05).mean() < 0.07
    assert same.significant.sum() <= 2
    excludes_zero = (same.difference_low > 0) | (same.difference_high < 0)
    xr.testing.assert_equal(excludes_zero.drop_attrs(), same.p_value < 0.05)
    lower = xdma.compare(first, exponent(1000, 0.3, seed=2))
    assert lower.difference.mean() == pytest.approx(0.4, abs=0.01)
    assert lower.significant.mean() > 0.95


def test_one_series_is_compared_with_many_and_with_their_pool():
    members, observed = exponent(5).assign_coords(cell=list("abcde")), exponent(1, seed=2).squeeze()
    each = observed.dma.compare(members)
    assert each.cell.values.tolist() == list("abcde")
    pooled = xdma.compare(observed, members.rename(cell="member").dma.pool())
    assert pooled.difference == pytest.approx(float(each.difference.mean()))
    assert pooled.difference_stderr < each.difference_stderr.min()


def test_two_cells_of_one_result_can_be_compared():
    result = exponent(2).assign_coords(cell=["north", "south"])
    assert "cell" not in xdma.compare(result.sel(cell="north"), result.sel(cell="south")).coords


def test_time_scales_are_compared_in_days():
    monthly, daily = exponent(1), exponent(1, length=20_800, step="D", seed=2)
    fits = [one.dma.fit(fit_range=("639d", "5205d")) for one in (monthly, daily)]
    found, expected = xdma.compare(monthly, daily), xdma.compare(*fits)
    assert found.difference == pytest.approx(expected.difference.values)
    assert found.difference_stderr == pytest.approx(expected.difference_stderr.values)


def test_each_pair_of_listing_dates_gets_the_range_that_it_shares():
    values = xdma.synthetic.fgn(4000, 0.7, size=3, seed=1)
    values[1, :3000] = np.nan
    result = xdma.fluctuation(xr.DataArray(values, dims=["cell", "time"]))
    found = xdma.compare(result.isel(cell=[0, 1]), result.isel(cell=2))
    assert found.fit_high.values.tolist() == result.fit_high.values[:2].tolist()
    short = result.dma.fit(fit_range=(result.fit_low[1].item(), result.fit_high[1].item())).alpha
    expected = [result.alpha[0] - result.alpha[2], short[1] - short[2]]
    np.testing.assert_allclose(found.difference, expected, rtol=1e-9)


def test_unlike_results_are_refused():
    result = exponent(2)
    for other, cause in [
        (exponent(2, options={"order": 0}), "same order"),
        (exponent(3), "same cells"),
        (result.dma.crossover(), "cannot take this result of crossover"),
        (xdma.trend(records(2), deseasonalize=False), "two exponents or two trends"),
        (result.mean("cell", keep_attrs=True), "averaged or subtracted"),
        (result.alpha, "not a result"),
    ]:
        with pytest.raises(xdma.XdmaError, match=cause):
            xdma.compare(result, other)


def trends(seed, rise=0.0, units="K", **options):
    data = records(200, length=120, seed=seed, step="YS") + rise * np.arange(120)
    return xdma.trend(data.assign_attrs(units=units), **options)


def test_two_trends_are_compared_at_their_degrees_of_freedom():
    first, second = trends(1, 0.05), trends(2, units="degC")
    found = xdma.compare(first, second)
    one, two = first.trend_stderr**2, second.trend_stderr**2
    freedom = (one + two) / (one / first.dof + two / second.dof)
    expected = 2 * stats.t.sf(abs(first.trend - second.trend) / (one + two) ** 0.5, freedom)
    np.testing.assert_allclose(found.p_value, expected)
    assert found.difference.mean() == pytest.approx(0.5, abs=0.02)
    assert found.difference.units == first.trend.units
    assert (xdma.compare(trends(3), second).p_value < 0.05).mean() < 0.07


@pytest.mark.parametrize(
    ("options", "cause"), [({"per": "year"}, "the same per"), ({"units": "degF"}, "same units")]
)
def test_trends_in_other_units_are_refused(options, cause):
    with pytest.raises(xdma.XdmaError, match=cause):
        xdma.compare(trends(1), trends(2, **options))


@pytest.mark.parametrize(
    ("step", "units", "cause"),
    [("D", "mm/day", "steps of 365 and 1 days"), ("YS", "mm/month", "same units")],
)
def test_trends_per_step_must_share_their_step_and_their_units(step, units, cause):
    def per_step(step, units):
        data = records(1, length=120, step=step).assign_attrs(units=units)
        return xdma.trend(data, per="step", deseasonalize=False)

    first = per_step("YS", "mm/day")
    assert xdma.compare(first, per_step("YS", "mm d-1")).difference == 0
    with pytest.raises(xdma.XdmaError, match=cause):
        xdma.compare(first, per_step(step, units))


def test_each_run_is_compared_with_one_of_them():
    values = xdma.synthetic.fgn(600, 0.7, size=3, seed=1)
    runs = xdma.fluctuation(xr.DataArray(values, {"run": list("abc")}, ["run", "time"]))
    expected = (runs.alpha - runs.alpha.sel(run="a", drop=True)).values
    np.testing.assert_allclose(xdma.compare(runs, runs.sel(run="a")).difference, expected)
    np.testing.assert_allclose(xdma.compare(runs.sel(run="a"), runs).difference, -expected)
