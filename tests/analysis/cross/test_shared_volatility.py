import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from xdma.analysis.cross import sampling
from xdma.synthetic import correlated_fgn, fgn

SCALES = [7, 9, 15, 31, 75]


def cells(values):
    return xr.DataArray(values, dims=["cell", "time"])


def with_shared_shocks(count, seed):
    """Uncorrelated series of Student's t, whose large values fall on the same steps."""
    generator = np.random.default_rng(seed)
    sizes = 1 / np.sqrt(generator.chisquare(4, (count, 400)))
    return generator.standard_normal((2, count, 400)) * sizes


@pytest.mark.parametrize("options", [{}, {"standardize": "local"}, {"order": 0}, {"method": "dfa"}])
def test_shocks_on_the_same_steps_raise_no_more_false_alarms(options):
    result = xdma.cross(*map(cells, with_shared_shocks(2500, seed=1)), scales=SCALES, **options)
    alarms = result.p_value < 0.05
    assert ((alarms.mean("cell") > 0.03) & (alarms.mean("cell") < 0.07)).all()
    assert_array_equal(alarms, (result.rho < result.null_low) | (result.rho > result.null_high))


def widening_by_shocks(pair, monkeypatch, **options):
    band = xdma.cross(*map(cells, pair), **options).null_high
    monkeypatch.setattr(sampling, "MISSED_SHARE", 0)
    return (band / xdma.cross(*map(cells, pair), **options).null_high).mean("cell")


@pytest.mark.parametrize("method", ["centered", "dfa"])
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_gaussian_series_keep_their_band(correlation, method, monkeypatch):
    pair = correlated_fgn(400, 0.7, correlation, size=200, seed=2)
    assert (widening_by_shocks(pair, monkeypatch, scales=SCALES, method=method) < 1.02).all()


def test_a_shared_glitch_leaves_the_band_where_slow_swings_rule(monkeypatch):
    walks = fgn(2000, 0.5, size=(2, 50), seed=3).cumsum(-1)
    walks[..., 1000] += 100
    assert widening_by_shocks(walks, monkeypatch, scales=[301]) < 1.05


@pytest.mark.parametrize("method", ["centered", "dfa"])
def test_the_matrix_allows_for_shocks_as_a_pair_does(method):
    pair = with_shared_shocks(1, seed=4)[:, 0]
    matrix = xdma.cross(cells(pair), scales=SCALES, method=method)
    assert_allclose(
        matrix.p_value[:, 0, 1], xdma.cross(*pair, scales=SCALES, method=method).p_value
    )
