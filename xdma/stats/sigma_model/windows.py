"""The finite-sample correction to the covariance of σ², from the windows that a record holds.

In an endless record, N times the covariance of two scales is an integral over frequency. That
total is spread over the offsets between a window of one scale and a window of the other, in a
shape that depends on the ratio of the scales but hardly on their size. So the shape is computed
for one reference size, and then summed over the pairs of windows that a record really holds.
"""

from __future__ import annotations

import functools
from itertools import combinations_with_replacement

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.kernels.weights import orthonormal_polynomials, remove_polynomial
from xdma.stats.sigma_model.interpolation import bracket, interpolate, spread_onto
from xdma.stats.sigma_model.spectra import profile_spectrum, residual_filter, tabulated_alphas
from xdma.typing import Floats, Integers

# The reference windows. The first is the longer one of every pair.
_WINDOWS = np.array([101, 93, 85, 71, 61, 51, 43, 35, 25, 17, 13])
_WINDOW_PERIOD = 2048
_WINDOW_COUNTS = 2.0 ** np.arange(-5, 8.1, 0.25)  # in lengths of the longer window

# The reference boxes of DFA, likewise.
_BOXES = (64, 58, 54, 46, 38, 32, 26, 22, 16, 12, 8)
_LARGEST_GRAINY_BOX = 40  # up to here a box's variance depends on its size, not only on ratios
_MAX_BOXES = 48  # of a long record, so many large boxes stand for all


def inverse_lengths(scales: Integers, count: int, detrending: Detrending) -> Floats:
    """1/N_eff (alphas, scales, scales) in cov(σ²(n), σ²(m)) = (2 / N_eff) ∫ G_n G_m S² df.

    The effective length N_eff tends to `count` where the windows are short beside the record.
    """
    over_pairs = _over_boxes if detrending.method == "dfa" else _over_moving_windows
    coarse = over_pairs(scales, count, detrending)
    fine = interpolate(coarse, _coarse_alphas(detrending), tabulated_alphas(detrending))
    return np.moveaxis(fine, -1, 0)


def _coarse_alphas(detrending: Detrending) -> Floats:
    alphas = tabulated_alphas(detrending)
    return np.union1d(alphas[[1, 3, -2, -1]], alphas[::5])


def _reference_spectrum(period: int, detrending: Detrending) -> Floats:
    """The spectrum in the layout of a real FFT, less the infinite term that no method sees."""
    spectrum = profile_spectrum(np.arange(1, period // 2 + 1) / period, _coarse_alphas(detrending))
    return np.pad(spectrum, [(0, 0), (1, 0)])


def _over_moving_windows(scales: Integers, count: int, detrending: Detrending) -> Floats:
    shorter, longer = np.minimum.outer(scales, scales), np.maximum.outer(scales, scales)
    windows = np.maximum((count - longer + 1) / longer, _WINDOW_COUNTS[0])
    row, down = bracket(-np.log(_WINDOWS / _WINDOWS[0]), np.log(longer / shorter))
    column, across = bracket(np.log(_WINDOW_COUNTS), np.log(windows))
    table = _shares_inside(detrending)
    inside = sum(
        (row_weight * column_weight)[..., None] * table[row + row_step, column + column_step]
        for row_step, row_weight in enumerate([1 - down, down])
        for column_step, column_weight in enumerate([1 - across, across])
    )
    return inside / (windows * longer + longer - shorter)[..., None]


@functools.cache
def _shares_inside(detrending: Detrending) -> Floats:
    """The share of the covariance that the record's ends leave, as (ratios, counts, alphas)."""
    gains = [np.fft.rfft(residual_filter(n, detrending), _WINDOW_PERIOD) for n in _WINDOWS]
    spectrum = _reference_spectrum(_WINDOW_PERIOD, detrending)
    shifts = np.fft.fftfreq(_WINDOW_PERIOD, 1 / _WINDOW_PERIOD)
    windows = _WINDOW_COUNTS[:, None] * _WINDOWS[0]
    shares = []
    for scale, gain in zip(_WINDOWS, gains, strict=True):
        shape = np.fft.irfft(spectrum * (gains[0] * gain.conj())) ** 2
        overhang = np.maximum(np.maximum(-shifts, shifts - (_WINDOWS[0] - scale)), 0)
        shares.append(np.maximum(1 - overhang / windows, 0) @ shape.T / shape.sum(axis=-1))
    return np.array(shares)


def _over_boxes(scales: Integers, count: int, detrending: Detrending) -> Floats:
    table = np.empty((len(scales), len(scales), len(_coarse_alphas(detrending))))
    for first, second in combinations_with_replacement(range(len(scales)), 2):
        shorter, longer = int(scales[first]), int(scales[second])
        if longer * _BOXES[-1] > shorter * _BOXES[0]:
            density: Floats | float = longer / shorter
        else:
            nodes, shape = _box_shape(shorter, longer, detrending)
            density = _boxes_at(nodes, shorter, longer, count, detrending) @ shape
        table[first, second] = table[second, first] = density / (longer * (count // shorter))
    return table


def _boxes_at(
    offsets: Floats, shorter: int, longer: int, count: int, detrending: Detrending
) -> Floats:
    """How many small boxes lie at each of the `offsets` from a large one, on average."""
    small_rows, large_rows = (
        [0, count % n] if detrending.boxes == "both" else [0] for n in (shorter, longer)
    )
    large_boxes = count // longer
    sample = np.linspace(0, large_boxes - 1, min(large_boxes, _MAX_BOXES)).round()
    centres = np.add.outer(large_rows, (sample + 0.5) * longer)
    places = np.subtract.outer(centres, small_rows).reshape(-1, 1) / shorter - 0.5
    reach = np.ceil(offsets[-1] * longer / shorter)
    neighbours = places.round() + np.arange(-reach, reach + 1)
    distances = np.abs(neighbours - places) * shorter / longer
    present = (neighbours >= 0) & (neighbours < count // shorter) & (distances <= offsets[-1])
    return spread_onto(offsets, distances[present], 1 / len(places))


def _box_shape(shorter: int, longer: int, detrending: Detrending) -> tuple[Floats, Floats]:
    """Offsets, in lengths of the longer box, and the covariance's density there for each α."""
    if shorter == longer <= _LARGEST_GRAINY_BOX:
        offsets, shapes = _box_shapes((longer,), detrending)
        return offsets, shapes[0]
    offsets, shapes = _box_shapes(_BOXES, detrending)
    row, down = bracket(np.log(_BOXES[0] / np.array(_BOXES)), np.log(longer / shorter))
    return offsets, (1 - down) * shapes[row] + down * shapes[row + 1]


@functools.cache
def _box_shapes(boxes: tuple[int, ...], detrending: Detrending) -> tuple[Floats, Floats]:
    """`_box_shape` between the first of the `boxes` and each of them."""
    longer = boxes[0]
    near = np.arange(0, longer, 1 + longer // _LARGEST_GRAINY_BOX)
    offsets = np.union1d(near, np.linspace(longer, 3 * longer, 9).astype(np.int64))
    period = 8 * longer
    residuals = np.fft.rfft(remove_polynomial(np.eye(longer), detrending.degree), period)
    # The covariance of each residual in the longer box with the profile, wherever that is read.
    cross = np.fft.irfft(_reference_spectrum(period, detrending)[:, None] * residuals)
    energy = (cross**2).sum(axis=1)
    shapes = np.empty((len(boxes), len(offsets), len(cross)))
    for shape, scale in zip(shapes, boxes, strict=True):
        basis = orthonormal_polynomials(scale, detrending.degree)
        for row, start in zip(shape, offsets + (longer - scale) // 2, strict=True):
            box = slice(start, start + scale)
            row[:] = energy[:, box].sum(axis=-1) - ((cross[..., box] @ basis.T) ** 2).sum((1, 2))
    totals = 2 * np.trapezoid(shapes, offsets / longer, axis=1)
    return offsets / longer, shapes / np.expand_dims(totals, 1)
