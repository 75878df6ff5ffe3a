"""The windows against dense matrices in the time domain."""

import numpy as np
import pytest

from xdma.stats.regression import bands as bands_module
from xdma.stats.regression.bands import Bands, window_frequencies
from xdma.stats.regression.line import Line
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


def exact_variances(positions, line, bands, covariance):
    """Of each band and of the slope: feed the linear maps a square root of the covariance."""
    centering = np.eye(len(positions)) - 1 / len(positions)
    matrix = centering @ covariance(positions[:, None] - positions) @ centering
    eigenvalues, vectors = np.linalg.eigh(matrix)
    slopes, residuals = line.fit((vectors * np.sqrt(np.maximum(eigenvalues, 0))).T)
    return bands.powers(residuals).sum(axis=0), slopes @ slopes


@pytest.mark.parametrize("hurst", [0.5, 0.8, 1.2, 1.5])
@pytest.mark.parametrize("period", [1, 12])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_windows_give_the_true_variances(pattern, period, hurst):
    positions = PATTERNS[pattern]
    line = Line(positions * 1.0, positions % period)
    bands = Bands(positions, line)
    powers, slope_variance = exact_variances(
        positions, line, bands, lambda lags: continued_fgn_autocovariance(lags, hurst)
    )
    frequencies = window_frequencies(bands.windows.shape[1])
    found = bands.windows @ fgn_spectrum_of_unit_variogram(frequencies, hurst)
    assert found[-1] == pytest.approx(slope_variance, rel=0.02)
    # The probes sample a band. Their error must stay well under the scatter of its power.
    errors = np.log(found[:-1] / powers) / np.sqrt(2 / bands.freedom)
    assert np.sqrt(np.mean(errors**2)) < (0.35 if hurst < 1.5 else 0.6)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_averaging_a_long_record_keeps_white_noise_right(pattern, monkeypatch):
    monkeypatch.setattr(bands_module, "MOST_GROUPS", 40)
    positions = PATTERNS[pattern]
    line = Line(positions * 1.0, positions % 12)
    bands = Bands(positions, line)
    powers, slope_variance = exact_variances(positions, line, bands, lambda lags: lags == 0)
    totals = bands.windows.sum(axis=1)
    assert bands.freedom.sum() < 40
    np.testing.assert_allclose(totals[:-1] / totals[-1], powers / slope_variance, rtol=0.15)


def test_the_bands_of_a_complete_record_share_out_its_freedom():
    line = Line(STEPS * 1.0, STEPS % 12)
    assert Bands(STEPS, line).freedom.sum() == pytest.approx(line.freedom, abs=1)
