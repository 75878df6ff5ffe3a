import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from tests import reference
from tests.checks import assert_follows_cf
from xdma.errors import OptionError
from xdma.stats.flags import Flag
from xdma.synthetic import binomial_cascade, correlated_fgn, fgn

MOMENTS = np.array([-3.0, 0, 1, 2, 4])
SCALES = np.array([11, 25, 61])


@pytest.mark.parametrize(("order", "boxes"), [(1, "start"), (2, "both")])
def test_with_boxes_it_is_fathons(order, boxes):
    fathon = pytest.importorskip("fathon")
    x, y = correlated_fgn(2000, 0.7, 0.5, seed=1)
    peer = fathon.MFDCCA(*(np.cumsum(one - one.mean()) for one in (x, y)))
    _, expected = peer.computeFlucVec(SCALES, MOMENTS, polOrd=order, revSeg=boxes == "both")
    result = xdma.multifractal(
        x, other=y, q=MOMENTS, scales=SCALES, method="dfa", order=order, boxes=boxes
    )
    assert_allclose(result.sigma_q, expected, rtol=1e-9)
    assert_allclose(result.h, peer.fitFlucVec()[0], atol=1e-8)


def test_against_the_definition_on_the_times_that_both_have():
    x, y = correlated_fgn(600, 0.7, -0.5, seed=2)
    y *= 1e40
    x[:50] = y[300] = np.nan
    both = ~np.isnan(x + y)
    result = xdma.multifractal(x, other=y, q=[-2, 3], scales=SCALES)
    for scale in SCALES:
        one, other = (
            np.asarray(reference.residuals(reference.profile(v[both]), scale), float)
            for v in (x, y)
        )
        one, other = (v[: len(v) // scale * scale].reshape(-1, scale) for v in (one, other))
        sizes, signed = np.abs(one * other).mean(-1), (one * other).mean(-1)
        found = result.sel(scale=scale)
        assert_allclose(found.sigma_q, [np.mean(sizes ** (q / 2)) ** (1 / q) for q in (-2, 3)])
        own = [np.mean((v**2).mean(-1) ** 1.5) for v in (one, other)]
        rho = np.mean(np.sign(signed) * np.abs(signed) ** 1.5) / np.sqrt(np.prod(own))
        assert_allclose(found.rho_q, [np.nan, rho])


def test_two_cascades_have_the_exponents_of_their_joint_measure():
    first, second = (binomial_cascade(2**15, weight).cumsum() for weight in (0.3, 0.4))
    q = np.array([-3.0, -1, 2, 4])
    exact = (1 - np.log2((0.3 * 0.4) ** (q / 2) + (0.7 * 0.6) ** (q / 2))) / q
    options = {"kind": "walk", "method": "backward", "order": 0, "scales": 2 ** np.arange(5, 12)}
    assert_allclose(xdma.multifractal(first, other=second, q=q, **options).h, exact, atol=0.04)


def test_a_series_with_itself_is_its_own_spectrum():
    x = fgn(1000, 0.7, seed=3)
    result = xdma.multifractal(x, other=-x)
    xr.testing.assert_allclose(result.drop_vars("rho_q"), xdma.multifractal(x))
    assert_allclose(result.rho_q.sel(q=slice(1, None)), -1)


def test_a_field_meets_an_index_lazily_and_says_why_a_cell_has_no_value(tmp_path):
    index, *values = fgn(400, 0.7, size=4, seed=4)
    values[1][:], values[2][:] = 1.0, np.nan
    field = xr.DataArray(values, dims=["cell", "time"])
    result = field.dma.multifractal(other=index)
    assert result.flag.values.tolist() == [0, Flag.CONSTANT, Flag.NO_DATA]
    assert result.rho_q[..., 1:].isnull().all()
    assert "Zhou, Phys. Rev. E 77" in result.references
    xr.testing.assert_allclose(field.chunk(cell=1).dma.multifractal(other=index), result)
    assert_follows_cf(result, tmp_path)
    with pytest.raises(OptionError, match="cannot be used with other"):
        field.dma.multifractal(other=index, null="shuffle")
