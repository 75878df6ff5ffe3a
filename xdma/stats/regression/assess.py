"""Trends and their tests, for many series with any gaps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Booleans, Floats, Integers
from xdma.stats.flags import FLAG_DTYPE, Flag, flag_where
from xdma.stats.regression.bands import Bands
from xdma.stats.regression.line import Line
from xdma.stats.regression.uncertainty import ModelAverage, ar1_error, white_noise_error

SLOPES = ("trend", "trend_stderr", "trend_low", "trend_high")
P_VALUES = ("p_value", "p_value_ar1", "p_value_ols")

# Series go through in batches that stay in the processor's cache.
_BATCH_SERIES = 64
_BATCH_VALUES = 2**18
# Residuals this small beside the largest value are left by arithmetic, not by noise.
_ARITHMETIC_ERROR = 1e-12


def least_samples(phase_count: int) -> int:
    """The valid samples that a test needs: 20, and one for each further mean that is fitted."""
    return 19 + phase_count


def assess_trends(
    values: NDArray[Any], times: Floats, phases: Integers | None
) -> dict[str, NDArray[Any]]:
    """Fit and test the trend of each of `values` (series, time), per unit of `times`.

    The steps are taken as evenly spaced for the noise; the slope uses `times`. With `phases`,
    a mean for each is fitted too. The result has `SLOPES`, `P_VALUES`, `sample_count` and `flag`.
    """
    count = len(values)
    found: dict[str, NDArray[Any]] = {name: np.full(count, np.nan) for name in SLOPES + P_VALUES}
    found |= {"sample_count": np.zeros(count, np.int64), "flag": np.zeros(count, FLAG_DTYPE)}
    if phases is None:
        phases, least_in_phase = np.zeros(len(times), np.int64), 1
    else:
        least_in_phase = 2  # A value alone in its phase would be its own mean.
    for rows, positions in _by_gap_pattern(np.isfinite(values)):
        phase_counts = np.bincount(phases[positions])
        used = positions[phase_counts[phases[positions]] >= least_in_phase]
        found["sample_count"][rows] = len(used)
        if len(used) < least_samples(int(np.count_nonzero(phase_counts >= least_in_phase))):
            found["flag"][rows] = Flag.TOO_SHORT if len(positions) else Flag.NO_DATA
            continue
        line = Line(times[used], phases[used])
        bands = Bands(used, line)
        average = ModelAverage(bands)
        size = max(1, min(_BATCH_SERIES, _BATCH_VALUES // len(times)))
        for start in range(0, len(rows), size):
            batch = rows[start : start + size]
            valid = values[batch] if len(used) == len(times) else values[batch].take(used, axis=1)
            for name, result in _assess_batch(valid, line, bands, average).items():
                found[name][batch] = result
    return found


def _by_gap_pattern(present: Booleans) -> Iterator[tuple[Integers, Integers]]:
    """The series that share each pattern of gaps, and the positions of its valid samples."""
    patterns: dict[bytes, list[int]] = {}
    for row, packed in enumerate(np.packbits(present, axis=1)):
        patterns.setdefault(packed.tobytes(), []).append(row)
    for rows in patterns.values():
        yield np.array(rows), np.flatnonzero(present[rows[0]])


def _assess_batch(
    values: NDArray[Any], line: Line, bands: Bands, average: ModelAverage
) -> dict[str, NDArray[Any]]:
    scaled, unit = _scale_to_one(values)
    slope, residuals = line.fit(scaled)
    squares = np.vecdot(residuals, residuals)
    rounding = float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0
    floor = max(rounding, _ARITHMETIC_ERROR)
    noisy = squares > values.shape[1] * floor**2
    # NaN passes quietly through all that follows, where 0 would not.
    squares[~noisy] = np.nan
    powers = bands.powers(residuals)
    powers[~noisy | ~powers.any(axis=1)] = np.nan
    slope[~noisy & (np.abs(slope) * np.ptp(line.lever) < floor)] = 0

    error, misfit = average(powers)
    margin = error.margin()
    lagged_products = np.vecdot(residuals[:, 1:], residuals[:, :-1])
    slopes = slope, error.size, slope - margin, slope + margin
    errors = error, ar1_error(squares, lagged_products, line), white_noise_error(squares, line)
    return {
        **{name: unit * each for name, each in zip(SLOPES, slopes, strict=True)},
        **{name: each.p_value(slope) for name, each in zip(P_VALUES, errors, strict=True)},
        "flag": flag_where(np.isnan(error.size), Flag.CONSTANT)
        | flag_where(misfit, Flag.NO_NOISE_MODEL),
    }


def _scale_to_one(values: NDArray[Any]) -> tuple[Floats, Floats]:
    """`values` in a unit in which no square overflows or vanishes; and that unit."""
    scaled = values.astype(np.float64, order="C")
    largest = np.maximum(scaled.max(axis=1), -scaled.min(axis=1))
    # A power of two, so that the division is exact.
    unit = np.ldexp(0.5, np.frexp(largest)[1])
    scaled /= unit[:, None]
    return scaled, unit
