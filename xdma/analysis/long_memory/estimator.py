"""From series with any gaps to the variables of a result, on plain arrays."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.long_memory.model_average import ModelAverage
from xdma.analysis.long_memory.one_family import OneFamily, OneFamilyName
from xdma.analysis.long_memory.posterior import Estimates, posterior_flags
from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.contract import Floats, Integers
from xdma.kernels.standardize import by_local_scale
from xdma.stats.flags import FLAG_DTYPE, Flag
from xdma.stats.noise.bands import band_edges
from xdma.stats.noise.design import MOST_VALUES, BandSums, Design
from xdma.stats.noise.least_squares import LeastSquares, Residuals

Noise = Literal["any", "fgn", "fgn_ar1", "fgn_white"]

LEAST_SAMPLES = 50
MOST_SHORT_SHARE = 0.25
"""The limit of short memory is at most this share of the record."""
NO_FAMILY = -1
SPECTRA = ("spectrum", "spectrum_fit", "spectrum_short")
BY_BAND = (*SPECTRA, "spectrum_dof", "spectrum_period")

# Series go through least squares in bundles that stay in the processor's cache, where they can.
_BUNDLE_VALUES, _MOST_BUNDLE_VALUES = 2**17, 2**20
# So many meet the models at once.
_BUNDLE_SERIES = 32
# A series with gaps takes the tables of the next length up, from a ladder with so many rungs to
# the octave. The model average allows for the mismatch; one family needs a close match.
_RUNGS_FOR_ANY, _RUNGS_FOR_ONE_FAMILY = 2, 16


def least_samples(phase_count: Any) -> Any:
    """The valid values that a series needs, if a mean is fitted for each of so many phases."""
    return np.maximum(LEAST_SAMPLES - 1 + phase_count, 2 * phase_count)


@dataclass(frozen=True, eq=False)
class Estimator:
    """The analysis of series of `length` steps, with a mean for each of `phases` if given."""

    length: int
    phases: Integers | None = None
    noise: Noise = "any"
    short_limit: float | None = None
    """In steps; by default a thirtieth of each series."""
    confidence: float = 0.95
    levels: bool = False
    """The series are walks under measurement noise."""
    is_local: bool = False
    """The series are divided by their local scale; with `keeps_units`, and scaled back."""
    keeps_units: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The variables that are computed."""
        shared = ("hurst", "hurst_low", "hurst_high", "fit_p_value", "sample_count", "flag")
        if self.noise == "any":
            return (*shared, "p_value", "ar1_p_value", "decay_time", "family", *BY_BAND)
        own = ("hurst_stderr", "decay_time") if self.noise == "fgn_ar1" else ("hurst_stderr",)
        return (*shared, *own, *(name for name in BY_BAND if name != "spectrum_short"))

    @property
    def band_count(self) -> int:
        longest = min(self.length, MOST_VALUES) if self.noise == "any" else self.length
        return len(band_edges(longest)) - 1

    @one_blas_thread()
    def __call__(self, values: NDArray[Any]) -> Estimates:
        """Analyse `values` (series, time), in which what is not finite is a gap."""
        count = len(values)
        found: Estimates = {
            name: np.full((count, self.band_count), np.nan, np.float32)
            if name in BY_BAND
            else np.full(count, NO_FAMILY if name == "family" else np.nan)
            for name in self.names
        }
        counts = found["sample_count"] = np.isfinite(values).sum(axis=1)
        flag = found["flag"] = np.where(counts, Flag.TOO_SHORT, Flag.NO_DATA).astype(FLAG_DTYPE)
        least_squares = LeastSquares(_parabola(self.length), self.phases)
        for length, rows in self._bundles(counts):
            residuals = self._residuals(least_squares, values[rows])
            enough = np.ones(len(rows), bool)
            if self.phases is not None:
                phase_count = np.count_nonzero(least_squares.phase_sums(residuals.valid), axis=1)
                enough = counts[rows] >= least_samples(phase_count)
            flag[rows[enough]] = Flag.CONSTANT
            usable = enough & residuals.noisy
            if usable.any():
                _put(self._estimate(residuals.take(usable), length), found, rows[usable])
        return found

    def _residuals(self, least_squares: LeastSquares, values: NDArray[Any]) -> Residuals:
        residuals = least_squares.fit(values)
        if not self.is_local:
            return residuals
        # The trend goes first, or it would count towards the scale, and take on its changes.
        noise = np.where(residuals.valid & residuals.noisy[:, None], residuals.values, np.nan)
        return least_squares.fit(by_local_scale(noise, keeps_units=self.keeps_units))

    def _bundles(self, counts: Integers) -> Iterator[tuple[int, Integers]]:
        """The length of the tables to use, and some series that use them."""
        rows = np.flatnonzero(counts >= LEAST_SAMPLES)
        rows = rows[np.argsort(counts[rows], kind="stable")]
        rungs = _RUNGS_FOR_ANY if self.noise == "any" else _RUNGS_FOR_ONE_FAMILY
        rung = np.floor(rungs * np.log2(self.length / counts[rows]))
        lengths = np.minimum(np.ceil(self.length * 2 ** (-rung / rungs)), self.length)
        # Complete series keep to themselves, as they take a shorter way.
        kinds = 2 * lengths + (counts[rows] == self.length)
        size = _BUNDLE_SERIES * max(_BUNDLE_VALUES // self.length // _BUNDLE_SERIES, 1)
        size = min(size, max(_MOST_BUNDLE_VALUES // self.length, 1))
        for kind in np.unique(kinds):
            alike = rows[kinds == kind]
            for start in range(0, len(alike), size):
                yield int(kind // 2), alike[start : start + size]

    def _tables(self, length: int) -> ModelAverage | OneFamily:
        phases = None if self.phases is None else self.phases[:length].astype(np.int32).tobytes()
        limit = self.short_limit and min(self.short_limit, length * MOST_SHORT_SHARE)
        with _BUILDING:
            if self.noise == "any":
                return model_average_tables(length, phases, limit)
            return one_family_tables(length, phases, limit, self.noise, self.levels)

    def _estimate(self, residuals: Residuals, length: int) -> Estimates:
        tables = self._tables(length)
        design, count = tables.design, len(residuals.unit)
        sums = design.sums(residuals)
        parts = []
        for start in range(0, count, _BUNDLE_SERIES):
            rows = slice(start, start + _BUNDLE_SERIES)
            bundle = BandSums(*(None if part is None else part[rows] for part in sums))  # type: ignore[arg-type]
            parts.append(tables(bundle, self.confidence))
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

        # Cosine k is k half-cycles over a series' own span, whatever the length of the tables.
        valid = residuals.valid
        span = self.length - valid.argmax(axis=1) - valid[:, ::-1].argmax(axis=1)
        if "decay_time" in found:
            found["decay_time"] *= span / design.length
        edges = np.minimum(design.edges, valid.sum(axis=1, keepdims=True) // design.group)
        periods = 2 * span[:, None] / np.sqrt(edges[:, :-1] * (edges[:, 1:] - 1))
        found["spectrum_period"] = np.where(found["spectrum_dof"] > 0, periods, np.nan)
        for name in found.keys() & SPECTRA:
            with np.errstate(over="ignore"):  # Only the picture is lost, on absurdly large data.
                found[name] *= design.group * residuals.unit[:, None] ** 2
                found[name] = found[name].astype(np.float32)
        found["flag"] = posterior_flags(found)
        return found


def _put(part: Estimates, whole: Estimates, rows: Integers) -> None:
    for name, values in part.items():
        if name in BY_BAND:  # A series with gaps may have another number of bands.
            whole[name][rows, : values.shape[1]] = values[:, : whole[name].shape[1]]
        else:
            whole[name][rows] = values


# Threads that need the same tables wait for one of them to build them.
_BUILDING = threading.Lock()


@functools.lru_cache(maxsize=32)
def model_average_tables(
    length: int, phases: bytes | None, short_limit: float | None
) -> ModelAverage:
    design = _design(length, phases, MOST_VALUES)
    return ModelAverage(design, short_limit and short_limit / design.group)


@functools.lru_cache(maxsize=128)
def one_family_tables(
    length: int, phases: bytes | None, short_limit: float | None, name: OneFamilyName, levels: bool
) -> OneFamily:
    return OneFamily(_design(length, phases, None), name, short_limit, levels)


def _design(length: int, phases: bytes | None, most_values: int | None) -> Design:
    cycle = None if phases is None else np.frombuffer(phases, np.int32).astype(np.int64)
    return Design(_parabola(length), cycle, most_values)


def _parabola(length: int) -> Floats:
    time = np.linspace(-1, 1, length)
    return np.stack([time, time**2])
