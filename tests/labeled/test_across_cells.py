import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.labeled.results.across_cells import control_false_discoveries


@pytest.mark.parametrize(("confidence", "expected"), [(0.95, False), (0.9, True)])
def test_a_lone_test_agrees_with_its_interval(confidence, expected):
    found = control_false_discoveries(xr.Variable((), 0.07), 0.1, confidence)
    assert (found["q_value"].item(), found["significant"].item()) == (0.07, expected)


def test_a_lone_trend_on_uneven_samples_is_not_significant_if_its_interval_holds_zero():
    rng = np.random.default_rng(0)
    ages = np.cumsum(rng.uniform(5, 15, 40))
    noise = xr.DataArray(rng.normal(size=40), {"age": ("age", ages, {"units": "yr BP"})})
    fit = xdma.trend(noise, samples="means", per="year")
    just_short = fit.trend.item() - 0.95 * (fit.trend_high - fit.trend).item()
    result = xdma.trend(noise + just_short * ages, samples="means", per="year")
    assert 0.05 < result.p_value < 0.1
    assert not result.significant
