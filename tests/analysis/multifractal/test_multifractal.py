import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xdma
from tests import reference
from tests.checks import assert_follows_cf, refuse_to_compute
from xdma.errors import OptionError
from xdma.stats.flags import Flag
from xdma.synthetic import binomial_cascade, fgn

MOMENTS = np.arange(-4.0, 5)
CASCADE_SCALES = np.geomspace(31, 2049, 13).round().astype(int) | 1


def by_definition(x, moment, scale, **detrending):
    residuals = reference.residuals(reference.profile(x), scale, **detrending)
    segments = residuals[: len(residuals) // scale * scale].reshape(-1, scale)
    sizes = np.sqrt(np.mean(segments**2, axis=-1))
    return np.exp(np.log(sizes).mean()) if moment == 0 else np.mean(sizes**moment) ** (1 / moment)


def cascade_h(moments, weight=0.3):
    moments = np.where(moments == 0, 1e-7, moments)
    return (1 - np.log2(weight**moments + (1 - weight) ** moments)) / moments


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    length=st.integers(90, 400),
    detrending=st.sampled_from(
        [{"order": 2}, {"order": 0, "method": "backward"}, {"order": 2, "method": "dfa"}]
    ),
    engine=st.sampled_from(["numba", "numpy"]),
    unit=st.sampled_from([1e-100, 1.0, 1e100]),
)
def test_against_the_definition(seed, length, detrending, engine, unit):
    x, scales, moments = fgn(length, 0.7, seed=seed), [7, 15, 41], [-5, -0.5, 0, 2, 7]
    gappy = np.insert(unit * x, 30, np.nan)
    result = xdma.multifractal(gappy, q=moments, scales=scales, engine=engine, **detrending)
    expected = np.array(
        [[by_definition(x, q, n, **detrending) for n in scales] for q in moments], dtype=float
    )
    assert_allclose(result.sigma_q, unit * expected, rtol=1e-8)
    slopes = np.polyfit(np.log(scales), np.log(expected).T, 1)[0]
    assert_allclose(result.h, slopes, atol=1e-8)
    assert_allclose(result.tau, moments * slopes - 1, atol=1e-7)


def test_with_boxes_it_is_mfdfa():
    peer = pytest.importorskip("MFDFA").MFDFA
    x, scales, moments = fgn(3000, 0.7, seed=1), np.array([10, 33, 170]), np.array([-3, 1, 4])
    result = xdma.multifractal(x, q=moments, scales=scales, method="dfa", boxes="both")
    assert_allclose(result.sigma_q.T, peer(x, scales, order=2, q=moments)[1], rtol=1e-9)


@pytest.mark.parametrize(("method", "tolerance"), [("backward", 0.04), ("centered", 0.07)])
def test_the_binomial_cascade(method, tolerance):
    measure = binomial_cascade(2**16, 0.3).cumsum()
    result = xdma.multifractal(measure, kind="walk", method=method, order=0, scales=CASCADE_SCALES)
    assert_allclose(result.h, cascade_h(MOMENTS), atol=tolerance)
    assert result.width == pytest.approx(np.log2(0.7 / 0.3), abs=0.15)
    assert result.spectrum.idxmax() == 0
    assert result.spectrum.max() == pytest.approx(1)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_fgn_has_one_exponent(hurst):
    result = xdma.multifractal(fgn(2**16, hurst, seed=2), scales=CASCADE_SCALES)
    assert np.ptp(result.h.values) < 0.05
    assert_allclose(result.h, hurst, atol=0.05)


def test_the_singularity_is_the_derivative_of_tau():
    result = xdma.multifractal(binomial_cascade(2**12, 0.3), q=[1.4999, 1.5, 1.5001])
    assert_allclose(result.singularity[1], result.tau.differentiate("q")[1], atol=1e-6)
    assert_allclose(result.spectrum, result.q * result.singularity - result.tau)


def test_zero_is_the_limit_of_small_moments():
    result = xdma.multifractal(fgn(2000, 0.6, seed=3), q=[-1e-9, 0, 1e-9])
    assert_allclose(result.h, result.h[1].item(), atol=1e-8)


def test_a_flat_run_is_flagged_for_negative_moments_only():
    x = fgn(4000, 0.5, seed=4)
    assert xdma.multifractal(x).flag == 0
    x[1000:1100] = 0
    result = xdma.multifractal(x)
    assert result.flag == Flag.FLAT_RUNS
    assert result.h.isnull().values.tolist() == (MOMENTS <= 0).tolist()
    assert xdma.multifractal(x, q=[1, 2]).flag == 0


def test_cells_without_a_number_say_why():
    field = fgn(400, 0.6, size=4, seed=5)
    field[1], field[2], field[3, 10:] = np.nan, 0.1, np.nan
    result = xr.DataArray(field, dims=["cell", "time"]).dma.multifractal()
    assert result.flag.values.tolist() == [0, Flag.NO_DATA, Flag.CONSTANT, Flag.TOO_SHORT]
    assert result.width.notnull().values.tolist() == [True, False, False, False]


def test_the_width_of_a_cascade_stands_out_from_its_surrogates():
    volatility = np.sqrt(binomial_cascade(2**13, 0.25, shuffle=True, seed=6))
    returns = fgn(2**13, 0.5, seed=6) * volatility
    result = xdma.multifractal(returns, null="shuffle", surrogates=39, seed=1)
    assert result.width > result.null_high


def test_the_width_of_white_noise_leaves_its_band_one_time_in_twenty():
    noise = xr.DataArray(fgn(256, 0.5, size=400, seed=6), dims=["cell", "time"])
    result = noise.dma.multifractal(
        q=[-2, 2], scales=[9, 21, 45], null="shuffle", surrogates=39, seed=1
    )
    outside = (result.width < result.null_low) | (result.width > result.null_high)
    assert 0.02 < outside.mean() < 0.08


@pytest.mark.parametrize("null", ["shuffle", "signflip", "iaaft"])
def test_any_chunking_stays_lazy_and_gives_the_same_surrogates(null):
    field = xr.DataArray(fgn(200, 0.7, size=3, seed=7), dims=["cell", "time"])
    options = {"null": null, "surrogates": 39, "seed": 1}
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = field.chunk(cell=2, time=70).dma.multifractal(**options)
    xr.testing.assert_allclose(lazy.compute(), field.dma.multifractal(**options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": []}, "list of numbers"),
        ({"q": [np.nan]}, "list of numbers"),
        ({"q": "2"}, "list of numbers"),
        ({"q": range(10**12)}, "limit"),
        ({"q": 2, "null": "shuffle"}, "several moments"),
        ({"gaps": "pairwise"}, "'stitch'"),
    ],
)
def test_wrong_options_name_the_way_out(options, message):
    with pytest.raises(OptionError, match=message):
        xdma.multifractal(np.arange(100.0), **options)


def test_the_file_follows_cf(tmp_path):
    assert_follows_cf(xdma.multifractal(fgn(500, 0.5, seed=8)), tmp_path)


def test_a_seasonal_variance_can_be_removed_and_a_local_one_cannot():
    time = xr.date_range("1800", periods=2400, freq="MS")
    even = xr.DataArray(reference.without_parabolas(fgn(2400, 0.7, seed=1), 12), {"time": time})
    uneven = even * (1 + 9 * (even.time.dt.month > 9)) + even.time.dt.month
    xr.testing.assert_allclose(
        *(one.dma.multifractal(standardize="seasonal") for one in (even, uneven))
    )
    with pytest.raises(OptionError, match=r"standardize='local' cannot.*width"):
        uneven.dma.multifractal(standardize="local")


@pytest.mark.parametrize("drop", [False, True])
def test_a_report_of_one_moment(drop, tmp_path):
    one = xdma.multifractal(fgn(2000, 0.7, seed=1)).isel(q=0, drop=drop)
    one.dma.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (f"{one['h'].item():.3f} at q = " in page) != drop
