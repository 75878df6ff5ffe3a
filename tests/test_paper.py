"""The claims of Carbone and Kiyono (2016), each through the public interface."""

from functools import partial

import mpmath
import numpy as np
import pytest
import xarray as xr

import xdma
from xdma import synthetic, theory
from xdma.errors import XdmaWarning

DMA0, DMA2, DMA4 = ({"method": "centered", "order": order} for order in (0, 2, 4))
DFA1, DFA2, DFA3 = ({"method": "dfa", "order": order} for order in (1, 2, 3))
METHODS = [DMA0, DMA2, DMA4, DFA1, DFA2, DFA3]
ONE_SIDED = [{"method": "backward", "order": 1}, {"method": "forward", "order": 2}]


def label(value):
    return f"{value['method']}{value['order']}" if isinstance(value, dict) else None


def odd_scales(first, last, count):
    return np.unique(np.geomspace(first, last, count).round().astype(int) | 1)


def analyse(series, scales, **options):
    data = xr.DataArray(np.atleast_2d(series), dims=("sample", "time"))
    return xdma.fluctuation(data, dim="time", scales=scales, **options)


def variances(series, scales, **options):
    return analyse(series, scales, **options).sigma.transpose("sample", "scale").values ** 2


def slopes(scales, sigma):
    return np.diff(np.log(sigma)) / np.diff(np.log(scales))


def standard_errors_from(expected, samples):
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return np.abs(samples.mean(axis=0) - expected) / error


@pytest.mark.parametrize("order", [0, 2, 4])
def test_an_odd_order_equals_the_even_one_below(order):
    walk = synthetic.fbm(60, 0.6, seed=1)
    windows = np.lib.stride_tricks.sliding_window_view(walk, 11)
    odd_fit = np.polynomial.polynomial.polyfit(np.arange(-5, 6), windows.T, order + 1)[0]
    np.testing.assert_allclose(xdma.moving_trend(walk, 11, order=order)[5:-5], odd_fit, atol=1e-9)
    with pytest.warns(XdmaWarning, match="order"):
        odd = variances(walk, [11, 13], order=order + 1, kind="walk")[0, 0]
    np.testing.assert_allclose(odd, np.mean((walk[5:-5] - odd_fit) ** 2))


def test_the_dfa_trend_jumps_between_boxes_and_the_dma_trend_does_not():
    walk = synthetic.fbm(49 * 200, 0.5, seed=2)
    for options, low, high in ((DFA3, 5, np.inf), (DMA2, 0.8, 1.2)):
        steps = np.abs(np.diff(xdma.moving_trend(walk, 49, **options)))
        assert low < np.nanmean(steps[48::49]) / np.nanmean(steps[24::49]) < high


@pytest.mark.parametrize(
    ("options", "degree"),
    list(zip(METHODS + ONE_SIDED, [0, 2, 4, 0, 1, 2, 0, 1], strict=True)),
    ids=label,
)
def test_detrending_power_degree(options, degree):
    assert theory.detrending_degree(**options) == degree
    noise, scales = synthetic.fgn(500, 0.5, seed=3), [51, 125]
    removed, kept = (
        synthetic.polynomial_trend(500, 1e6 / 500.0 ** np.arange(top + 1))
        for top in (degree, degree + 1)
    )
    plain, first, second = variances([noise, noise + removed, noise + kept], scales, **options)
    np.testing.assert_allclose(first, plain, rtol=1e-6)
    assert second[-1] > 10 * plain[-1]


@pytest.mark.parametrize(("order", "constant"), [(0, 1 / 576), (2, 9 / 5017600)])
def test_trend_terms(order, constant):
    coefficients, scales = [0] * (order + 1) + [3], np.array([101, 1001])
    law = constant * 3**2 * scales ** (2.0 * order + 4)
    measured = variances(synthetic.polynomial_trend(2000, coefficients), scales, order=order)[0]
    assert np.all(np.abs(measured / law - 1) < 21 / scales**2)
    sigma = partial(theory.trend_sigma, scales, coefficients, order=order)
    np.testing.assert_allclose(sigma() ** 2, measured, rtol=1e-8)
    np.testing.assert_allclose(sigma(exact=False) ** 2, law, rtol=1e-12)


@pytest.mark.parametrize("options", [DMA0, DFA1], ids=label)
def test_superposition_holds_in_the_mean(options):
    scales, coefficients = [11, 41, 161], [0, 0, 1e-5]
    noise = synthetic.fgn(700, 0.7, size=400, seed=4)
    measured = variances(noise + synthetic.polynomial_trend(700, coefficients), scales, **options)
    of_trend = theory.trend_sigma(scales, coefficients, length=700, **options) ** 2
    of_noise = theory.expected_sigma(scales, hurst=0.7, **options) ** 2
    assert standard_errors_from(of_noise + of_trend, measured).max() < 3.5
    assert standard_errors_from(of_noise, measured).max() > 10
    assert not np.allclose(measured, variances(noise, scales, **options) + of_trend, rtol=0.01)


@pytest.mark.parametrize(
    ("options", "limit"), list(zip(METHODS, [2, 4, 6, 2, 3, 4], strict=True)), ids=label
)
def test_alpha_follows_the_spectrum_up_to_the_limit(options, limit):
    assert theory.largest_alpha(**options) == limit
    for alpha in [*np.arange(0.5, limit, 0.5), limit + 0.5, limit + 1]:
        noise = synthetic.power_law_noise(4096, 2 * alpha - 1, size=30, seed=5)
        measured = float(analyse(noise, odd_scales(65, 257, 5), **options).alpha.mean())
        assert measured == pytest.approx(min(alpha, limit), abs=0.1)


@pytest.mark.parametrize(
    ("options", "recovers"), [(DMA2, True), (DFA3, True), (DMA0, False), (DFA1, False)], ids=label
)
def test_higher_orders_see_through_a_quadratic_trend(options, recovers):
    trend = synthetic.polynomial_trend(2**15, [4, -16 / 2**15, 16 / 2**30])
    series = synthetic.fgn(2**15, 0.3, seed=6) + trend
    alpha = analyse(series, odd_scales(21, 4001, 16), **options).alpha.item()
    assert abs(alpha - 0.3) < 0.03 if recovers else alpha > 0.6


@pytest.mark.parametrize(("low", "high"), [(DMA0, DMA2), (DFA1, DFA3)], ids=label)
def test_higher_orders_scale_a_decade_longer_under_a_spline_trend(low, high):
    scales = odd_scales(21, 16_001, 30)
    series = synthetic.fgn(2**17, 0.3, size=3, seed=7) + synthetic.spline_trend(
        2**17, size=3, seed=8
    )

    def end_of_scaling(options):
        sigma = np.sqrt(variances(series, scales, **options).mean(axis=0))
        excess = np.maximum.accumulate(sigma / theory.expected_sigma(scales, hurst=0.3, **options))
        assert excess[0] < 1.2 < excess[-1]
        return np.interp(1.2, excess, np.log10(scales))

    assert end_of_scaling(high) - end_of_scaling(low) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("options", METHODS + ONE_SIDED, ids=label)
@pytest.mark.parametrize("frequency", [0.007, 0.1, 0.37, 0.5])
def test_the_response_is_the_variance_measured_on_sinusoids(options, frequency):
    # Two phases a quarter turn apart average as all phases do.
    waves = 3 * np.cos(2 * np.pi * frequency * np.arange(600) + [[0.4], [0.4 + np.pi / 2]])
    scales = [15, 41, 199]
    np.testing.assert_allclose(
        theory.response(scales, frequency, amplitude=3, **options),
        variances(waves, scales, **options).mean(axis=0),
        rtol=1e-9,
    )


def appendix_b(order, n, f):
    def sin(turns):
        return mpmath.sinpi(f * turns)

    def cos(turns):
        return mpmath.cospi(2 * f * turns)

    if order == 0:
        bracket = (
            (4 * n**2 + 4 * n + 2)
            - (2 * n + 1) ** 2 * cos(1)
            + (4 * n + 2) * (cos(n + 1) - cos(n))
            - cos(2 * n + 1)
        )
        return bracket / (16 * (2 * n + 1) ** 2 * sin(1) ** 4)
    bracket = (
        (8 * n**3 + 12 * n**2 - 2 * n - 3) * (3 * sin(1) - sin(3))
        + 3 * (2 * n**2 + 7 * n + 6) * sin(1 - 2 * n)
        + 3 * (2 * n - 1) * ((2 * n + 3) * sin(2 * n + 1) - (n - 1) * sin(2 * n + 3))
    )
    return bracket**2 / (128 * (2 * n + 1) ** 2 * (4 * n**2 + 4 * n - 3) ** 2 * sin(1) ** 8)


def appendix_c(order, scale, f):
    u = mpmath.pi * f * scale
    sin, cos = mpmath.sin(u), mpmath.cos(u)
    bracket, divisor = {
        0: (sin - u, 8),
        2: (2 * u**3 + 3 * (u**2 - 5) * sin + 15 * u * cos, 32),
        4: (-8 * u**5 + 105 * u * (2 * u**2 - 27) * cos + 15 * (u**4 - 77 * u**2 + 189) * sin, 512),
    }[order]
    return bracket**2 / (divisor * u ** (2 * order + 2) * (mpmath.pi * f) ** 2)


@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("scale", [5, 21, 1001, 1_000_001])
def test_appendix_b_holds_with_n_as_the_half_width(order, scale):
    frequencies = np.geomspace(1e-8 / scale, 0.5, 120)
    with mpmath.workdps(150):
        printed = [float(appendix_b(order, scale // 2, mpmath.mpf(f))) for f in frequencies]
    np.testing.assert_allclose(theory.response(scale, frequencies, order=order), printed, 1e-9)


@pytest.mark.parametrize(("order", "divisor"), [(0, 288), (2, 627200), (4, 8851949568)])
def test_appendix_c_and_its_leading_terms(order, divisor):
    frequencies = np.geomspace(1e-11, 0.5, 200)
    with mpmath.workdps(150):
        printed = [float(appendix_c(order, 1000, mpmath.mpf(f))) for f in frequencies]
    response = theory.response(1000, frequencies, order=order, exact=False)
    np.testing.assert_allclose(response, printed, rtol=1e-9)
    leading = (np.pi * frequencies) ** (2 * order + 2) * 1000.0 ** (2 * order + 4) / divisor
    np.testing.assert_allclose(response[:50], leading[:50], rtol=1e-8)
    rising, _ = theory.response_asymptotes(1000, frequencies, order=order)
    np.testing.assert_allclose(rising, leading, rtol=1e-12)


def test_the_two_branches_of_second_order():
    assert theory.response_crossover(order=2) == pytest.approx(280**0.25 / np.pi)
    assert theory.response(1e9, 0.01, exact=False) == pytest.approx(1 / (8 * np.pi**2 * 0.01**2))


@pytest.mark.parametrize("order", [0, 2])
def test_continuous_time_errs_only_at_small_scales(order):
    response = partial(theory.response, [5, 31, 101, 1001], 0.01, order=order)
    error = np.abs(response(exact=False) / response() - 1)
    assert error[0] > 0.05
    assert error[1:].max() < 0.025


@pytest.mark.parametrize(("dma", "dfa"), [(DMA0, DFA1), (DMA2, DFA3)], ids=label)
def test_dma_and_the_next_order_of_dfa_respond_alike(dma, dfa):
    scales, limit = np.array([1e-2, 2e-2, 1e7, 2e7]), 2 * dma["order"] + 4
    for options in (dma, dfa):
        by_scale = slopes(scales, theory.response(scales, 0.01, exact=False, **options))
        by_frequency = slopes(scales, theory.response(0.01, scales, exact=False, **options))
        np.testing.assert_allclose(by_scale[::2], [limit, 0], atol=1e-3)
        np.testing.assert_allclose(by_frequency[::2], [limit - 2, -2], atol=1e-3)


@pytest.mark.parametrize("options", [DMA0, DMA2, DFA1, DFA3, *ONE_SIDED], ids=label)
def test_expected_sigma_matches_monte_carlo(options):
    scales, errors = [7, 15, 41, 125], []
    for seed, hurst in enumerate([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.4]):
        generate = synthetic.fgn if hurst < 1 else synthetic.continued_fgn
        measured = variances(generate(500, hurst, size=400, seed=seed), scales, **options)
        expected = theory.expected_sigma(scales, hurst=hurst, **options) ** 2
        errors.append(standard_errors_from(expected, measured))
    assert np.max(errors) < 4
    assert np.sqrt(np.mean(np.square(errors))) < 1.4


def test_white_noise_at_order_zero():
    scales = np.array([3, 11, 1001, 100_001])
    variance = theory.expected_sigma(scales, hurst=0.5, order=0) ** 2
    np.testing.assert_allclose(variance, (scales**2 - 1) / (12 * scales), rtol=1e-12)


@pytest.mark.parametrize("order", [0, 2])
def test_the_slope_converges_slowly_near_alpha_zero(order):
    scales, hurst = np.array([101, 103, 1001, 1003]), np.array([0.02, 0.1, 0.5, 0.9])
    sigma = theory.expected_sigma(scales, hurst=hurst, order=order)
    at_100, _, at_1000 = (slopes(scales, sigma) - hurst[:, None]).T
    assert np.all(np.diff(at_100) < 0)
    assert np.all(np.abs(at_1000) < np.abs(at_100))
    # The excess over H falls as 1/n near 0, and as 1/n² for white noise.
    assert at_100[0] / at_1000[0] < 20 < 80 < at_100[2] / at_1000[2]

    # Under the paper's power-law spectrum it all but stalls.
    density = partial(theory.fgn_spectrum, hurst=hurst[:, None], exact=False)
    sigma = theory.expected_sigma(scales, psd=density, order=order, exact=False)
    at_1000 = slopes(scales, sigma)[:, -1] - hurst
    assert at_1000[0] > 0.04
    assert np.abs(at_1000[2:]).max() < 1e-3


@pytest.mark.parametrize("order", [0, 2])
def test_the_sum_with_the_sampling_correction_is_close_from_31_on(order):
    hurst, record = np.linspace(0.1, 0.9, 5), synthetic.fgn(4096, 0.3, seed=9)
    for model in ({"hurst": hurst}, {"amplitudes": theory.amplitude_spectrum(record)}):
        sigma = partial(theory.expected_sigma, [31, 33, 35, 101, 501], order=order, **model)
        error = np.abs((sigma(exact=False) / sigma()) ** 2 - 1)
        assert 1e-6 < error.max() < 0.015


@pytest.mark.parametrize(("dma", "dfa"), [(DMA0, DFA1), (DMA2, DFA3)], ids=label)
def test_dma_and_the_next_order_of_dfa_have_the_same_local_slopes(dma, dfa):
    scales = np.r_[33:51:2, odd_scales(51, 10_001, 20)]
    sigma = partial(theory.expected_sigma, scales, hurst=np.linspace(0.1, 0.9, 9))
    np.testing.assert_allclose(
        slopes(scales, sigma(**dma)), slopes(scales, sigma(**dfa)), rtol=0, atol=0.03
    )
