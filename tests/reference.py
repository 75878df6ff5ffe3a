"""The slow, obvious definitions, in extended precision. They share no code with xdma."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.sparse.linalg import spsolve


def profile(x):
    """The cumulative sum of the series less its mean."""
    x = np.asarray(x, dtype=np.longdouble)
    return np.cumsum(x - x.mean())


def polynomial_basis(length, order):
    """Orthonormal rows that span the polynomials up to `order`, by Gram-Schmidt."""
    time = np.linspace(-1, 1, length, dtype=np.longdouble)
    rows = []
    for power in range(order + 1):
        row = time**power
        for earlier in 2 * rows:  # The second sweep removes what rounding left of the first.
            row = row - (row @ earlier) * earlier
        rows.append(row / np.sqrt(row @ row))
    return np.array(rows)


def residuals(y, scale, order=2, method="centered", boxes="start"):
    """The profile `y` less a least-squares polynomial fitted in each window or box."""
    y = np.asarray(y, dtype=np.longdouble)
    basis = polynomial_basis(scale, order)
    if method == "dfa":
        covered = len(y) // scale * scale
        parts = [y[:covered], y[len(y) - covered :]] if boxes == "both" else [y[:covered]]
        pieces = np.concatenate(parts).reshape(-1, scale)
        return (pieces - pieces @ basis.T @ basis).ravel()
    point = {"centered": scale // 2, "backward": scale - 1, "forward": 0}[method]
    windows = sliding_window_view(y, scale)
    return windows[:, point] - windows @ (basis[:, point] @ basis)


def profile_sigma(y, scales, order=2, method="centered", boxes="start"):
    """σ(n) of a series that is a profile already."""
    squares = [np.mean(residuals(y, int(scale), order, method, boxes) ** 2) for scale in scales]
    return np.sqrt(squares).astype(float)


def sigma(x, scales, order=2, method="centered", boxes="start"):
    """σ(n) of one complete series of noise."""
    return profile_sigma(profile(x), scales, order, method, boxes)


def anomalies(x, phases):
    """One series less the phases' means, which least squares fits together with a parabola.

    The result has the mean 0. A value that is alone in its phase becomes NaN.
    """
    x, phases = np.asarray(x, dtype=float), np.unique(phases, return_inverse=True)[1]
    counts = np.bincount(phases, np.isfinite(x))
    kept, found = np.isfinite(x) & (counts[phases] > 1), np.full(len(x), np.nan)
    if not kept.any():
        return found
    time, centered = np.linspace(-1, 1, len(x))[kept], x[kept] - x[kept].mean()
    columns = np.unique(phases[kept], return_inverse=True)[1]
    dummies = sparse.csr_array((np.ones(len(time)), (np.arange(len(time)), columns)))
    design = sparse.hstack([dummies, sparse.csr_array(np.c_[time, time**2])], format="csc")
    fitted = spsolve((design.T @ design).tocsc(), design.T @ centered, permc_spec="NATURAL")
    left = centered - fitted[columns]
    found[kept] = left - left.mean()
    return found


def without_parabolas(x, period):
    """One series less a parabola for each phase, so that any fit of a cycle or a trend gives 0."""
    by_phase = np.reshape(x, (-1, period))
    basis = polynomial_basis(len(by_phase), 2).astype(float)
    return (by_phase - basis.T @ (basis @ by_phase)).ravel()
