"""The windows against dense matrices in the time domain."""

import numpy as np
import pytest

from xdma.kernels.phases import Phases
from xdma.stats.noise.curve import forced_curve
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.regression import windows as windows_module
from xdma.stats.regression.prior import trend_models
from xdma.stats.regression.windows import Windowed
from xdma.theory.autocovariance import continued_fgn_autocovariance

LENGTH = 300
STEPS = np.arange(LENGTH)
PATTERNS = {
    "complete": STEPS,
    "middle gap": STEPS[np.abs(STEPS - 150) > 60],
    "late start": STEPS[170:],
    "scattered": STEPS[np.random.default_rng(0).random(LENGTH) > 0.3],
    "summers": STEPS[STEPS % 12 < 3],
}


def fgn_spectrum_of_unit_variogram(frequency, hurst):
    """By summing the aliases of a power law, and scaling by the variance of a difference."""

    def shape(f):
        aliases = np.abs(f[:, None] + np.arange(-2000, 2001)) ** (-2 * hurst - 1)
        return np.sin(np.pi * f) ** 2 * aliases.sum(axis=1)

    grid = (np.arange(200) + 0.5) / 400
    return shape(frequency) / np.mean(2 * np.sin(np.pi * grid) ** 2 * shape(grid))


def windowed(positions, period):
    """The regression on a wave and a line, of which the line is tested."""
    regressors = np.vstack([np.sin(STEPS / 5.3), STEPS])[None]
    design = DesignMatrix(regressors, np.isin(STEPS, positions)[None], Phases(STEPS % period))
    return design, Windowed(design, forced_curve(design, 2), np.eye(2)[1:], trend_models(362))


def exact_variances(positions, design, bands, covariance):
    """Of each band and of the slope: feed the linear maps a square root of the covariance."""
    centering = np.eye(len(positions)) - 1 / len(positions)
    matrix = centering @ covariance(positions[:, None] - positions) @ centering
    eigenvalues, vectors = np.linalg.eigh(matrix)
    root = np.zeros((len(positions), LENGTH))
    root[:, positions] = (vectors * np.sqrt(np.maximum(eigenvalues, 0))).T
    coefficients, _, residuals = design.fit(root)
    return bands.sums(residuals).squares.sum(axis=0), coefficients[:, 1] @ coefficients[:, 1]


@pytest.mark.parametrize("hurst", [0.5, 0.8, 1.2, 1.5])
@pytest.mark.parametrize("period", [1, 12])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_windows_give_the_true_variances(pattern, period, hurst):
    positions = PATTERNS[pattern]
    design, bands = windowed(positions, period)
    powers, slope_variance = exact_variances(
        positions, design, bands, lambda lags: continued_fgn_autocovariance(lags, hurst)
    )
    spectrum = fgn_spectrum_of_unit_variogram(bands.frequencies, hurst)
    assert bands.contrast_windows[0] @ spectrum == pytest.approx(slope_variance, rel=0.02)
    # The probes sample a band. Their error must stay well under the scatter of its power.
    errors = np.log(bands.band_windows @ spectrum / powers) * np.sqrt(bands.freedom / 2)
    assert np.sqrt(np.mean(errors**2)) < (0.35 if hurst < 1.5 else 0.6)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_averaging_a_long_record_keeps_white_noise_right(pattern, monkeypatch):
    monkeypatch.setattr(windows_module, "MAX_COSINES", 40)
    monkeypatch.setattr(windows_module, "_MIN_GROUPS", 10)
    positions = PATTERNS[pattern]
    design, bands = windowed(positions, 12)
    powers, slope_variance = exact_variances(positions, design, bands, lambda lags: lags == 0)
    kept = bands.freedom > 0
    found = bands.band_windows.sum(axis=1) / bands.contrast_windows.sum()
    assert bands.freedom.sum() < 40
    np.testing.assert_allclose(found[kept], powers[kept] / slope_variance, rtol=0.15)


def test_the_bands_of_a_complete_record_share_out_its_freedom():
    design, bands = windowed(STEPS, 12)
    assert bands.freedom.sum() == pytest.approx(design.freedom[0], abs=1)
