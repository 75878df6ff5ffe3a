import numpy as np
import pytest

from xdma.kernels.phases import Phases
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.regression.change_search import (
    best_change,
    change_regressors,
    searched_p_value,
    searched_quantile,
)

TIMES = np.arange(80.0)


def line_design(valid):
    return DesignMatrix(TIMES[None, None], valid, Phases(np.zeros(80, int)))


def unit_candidates(valid, jump):
    """The steps that are searched, and their regressors less a line, of unit length."""
    before = np.cumsum(valid) - valid
    steps = np.flatnonzero(np.minimum(before, valid.sum() - before) >= 0.1 * valid.sum())
    columns = change_regressors(TIMES, steps, jump=jump)[:, valid].T
    line = np.vander(TIMES[valid], 2)
    columns -= line @ np.linalg.lstsq(line, columns)[0]
    return steps, columns / np.linalg.norm(columns, axis=0)


@pytest.mark.parametrize("jump", [False, True])
def test_the_search_matches_trying_every_step(jump):
    rng = np.random.default_rng(0)
    valid = rng.random((20, 80)) > 0.2
    design = line_design(valid)
    residuals = design.fit(rng.standard_normal((20, 80)) * valid)[2]
    found, lengths = best_change(design, residuals, TIMES, jump=jump)
    for row in range(20):
        steps, columns = unit_candidates(valid[row], jump)
        gains = np.abs(residuals[row, valid[row]] @ columns)
        assert gains[steps == found[row]] == pytest.approx(gains.max())
        assert valid[row, found[row]] or not jump
        chords = np.linalg.norm(np.diff(columns, axis=1), axis=0)
        assert lengths[row] == pytest.approx(2 * np.arcsin(chords / 2).sum(), rel=1e-5)


@pytest.mark.parametrize(("jump", "least"), [(False, 0.04), (True, 0.02)])
def test_the_bound_holds_for_white_noise_and_is_close(jump, least):
    valid = np.ones((1, 80), bool)
    design = line_design(valid)
    residuals = design.fit(np.random.default_rng(1).standard_normal((20_000, 80)))[2]
    taken = np.square(residuals @ unit_candidates(valid[0], jump)[1]).max(axis=1)
    ratios = np.sqrt(77 * taken / (np.vecdot(residuals, residuals) - taken))
    length = best_change(design, residuals[:1], TIMES, jump=jump)[1]
    assert least < np.mean(searched_p_value(ratios, 77, length) < 0.05) < 0.054


def test_the_quantile_inverts_the_p_value():
    freedom, length = np.array([2.0, 5, 300]), np.array([4.0, 60, 0])
    ratios = searched_quantile(0.05, freedom, length)
    np.testing.assert_allclose(searched_p_value(ratios, freedom, length), 0.05, rtol=1e-6)
