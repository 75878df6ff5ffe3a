"""From series with any gaps to the variables of a result, on plain arrays."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.long_memory.model_average import ModelAverage
from xdma.analysis.long_memory.one_family import OneFamily
from xdma.analysis.long_memory.posterior import Estimates, posterior_flags
from xdma.analysis.long_memory.tables import FREE_DEGREE, Spectra, Tables
from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.standardize import by_local_scale
from xdma.stats.cache import built_once
from xdma.stats.flags import FLAG_DTYPE, Flag
from xdma.stats.noise.bands import band_edges, table_length
from xdma.stats.noise.cosines import Cosines, group_size
from xdma.stats.noise.curve import legendre_terms
from xdma.stats.noise.least_squares import DesignMatrix, without_cycle
from xdma.stats.noise.sampling import BUNDLE_SERIES, BundleFit, Regressors, Sampling, fit_each
from xdma.stats.regression.change_search import best_change, change_regressors
from xdma.typing import Floats, Integers

Noise = Literal["any", "fgn", "fgn_ar1", "fgn_white"]

MIN_SAMPLES = 50
MAX_SHORT_SHARE = 0.25
"""The limit of short memory is at most this share of the record."""
NO_FAMILY = -1
SPECTRA = ("spectrum", "spectrum_fit", "spectrum_short")
BY_BAND = (*SPECTRA, "spectrum_dof", "spectrum_period")

MAX_VALUES = 2**14
"""For the model average, a longer record is averaged down to this, which bounds its models."""
MAX_TABLE_BYTES = 80_000_000
"""Tables are kept for later series, in the room that the memory budget leaves for a compiler."""
# The least number of samples has room for the means of the months.
_FREE_PHASES = 12
# A jump is not looked for within this share of the samples at either end.
_TRIMMED_SHARE = 0.02
# The fits of so many series, with up to 20,000 models each, take some 30 MB.
_BUNDLE_FOR_ANY = 20
_GAP_NOISES_PER_OCTAVE = 8
# A series with gaps takes the tables of the next length up, from a ladder with so many rungs to
# the octave. The model average allows for the mismatch; one family needs a close match.
_RUNGS_FOR_ANY, _RUNGS_FOR_ONE_FAMILY = 2, 16


def least_samples(phase_count: Any, covariate_count: int = 0) -> Any:
    """The valid values that a series needs, if a mean is fitted for each of so many phases."""
    fitted = np.maximum(phase_count - _FREE_PHASES, 0) + covariate_count
    return np.maximum(MIN_SAMPLES + fitted, 2 * phase_count)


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
    matrices: Floats | None = None
    """(designs, regressors, time): a line, a parabola and then covariates, if there are any."""
    keeps_gaps: bool = False
    """Closing up scattered gaps would hide anti-persistence under white noise of an unknown size.
    Zeros in their place add white noise too, but of a size that is known."""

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
        return len(band_edges(self.length // self._group)) - 1

    @property
    def can_keep_gaps(self) -> bool:
        """The size of the zeros' white noise is not known once the values are averaged down."""
        return self._group == 1

    @one_blas_thread()
    def __call__(self, values: NDArray[Any], designs: Integers | None = None) -> Estimates:
        """Analyse `values` (series, time), in which what is not finite is a gap."""
        count = len(values)
        found: Estimates = {
            name: np.full((count, self.band_count), np.nan, np.float32)
            if name in BY_BAND
            else np.full(count, NO_FAMILY if name == "family" else np.nan)
            for name in self.names
        }
        counts = found["sample_count"] = np.isfinite(values).sum(axis=1)
        found["flag"] = np.where(counts, Flag.TOO_SHORT, Flag.NO_DATA).astype(FLAG_DTYPE)
        regressors = self._regressors(np.zeros(count, np.int64) if designs is None else designs)
        gap_noise = np.zeros(count)
        if self.is_local or self.keeps_gaps:
            # The trend goes first, or it would count towards the scale, and take on its changes.
            values = fit_each(Sampling(values, self.phases), regressors)[1]
            if self.is_local:
                values = by_local_scale(values, keeps_units=self.keeps_units)
            if self.keeps_gaps:
                values, gap_noise = _with_zeros_in_gaps(values)
        bundle_size = _BUNDLE_FOR_ANY if self.noise == "any" else BUNDLE_SERIES
        sampling = Sampling(values, self.phases, bundle_size)
        least = least_samples(sampling.phase_count, regressors.size - FREE_DEGREE)
        enough = np.minimum(counts, sampling.sample_count) >= least
        rungs = _RUNGS_FOR_ANY if self.noise == "any" else _RUNGS_FOR_ONE_FAMILY
        cosine_counts = np.maximum(sampling.sample_count // self._group, 1)
        lengths = table_length(cosine_counts, self.length // self._group, rungs)
        for share in np.unique(gap_noise):
            for cohort in sampling.cohorts(regressors, enough & (gap_noise == share), lengths):
                tables = self._tables(int(lengths[cohort.rows[0]]))
                tables = tables.with_gap_noise(share) if share else tables
                for fit in sampling.fits(cohort):
                    found["flag"][fit.rows] = Flag.CONSTANT
                    if fit.is_noisy.any():
                        rows = fit.rows[fit.is_noisy]
                        spectra = self._spectra(tables, cohort.design, fit)
                        part = tables(spectra, self.confidence)
                        self._to_own_units(part, tables, sampling, rows, fit.unit[fit.is_noisy])
                        _put(part | {"flag": posterior_flags(part)}, found, rows)
        return found

    @property
    def _group(self) -> int:
        return int(group_size(np.array(self.length), MAX_VALUES)) if self.noise == "any" else 1

    def _regressors(self, designs: Integers) -> Regressors:
        if self.matrices is not None:
            return Regressors(designs, functools.partial(_matrices_of, self.matrices, self.phases))
        parabola = legendre_terms(np.linspace(-1, 1, self.length), 1)[:FREE_DEGREE]
        return Regressors.shared(parabola, len(designs))

    def _tables(self, length: int) -> Tables:
        steps = length * self._group
        cycles = steps / (1 if self.phases is None else len(np.unique(self.phases)))
        limit = self.short_limit and min(self.short_limit, steps * MAX_SHORT_SHARE) / self._group
        return _tables(length, cycles, limit, self.noise, self.levels)

    def _spectra(self, tables: Tables, design: DesignMatrix, fit: BundleFit) -> Spectra:
        """Of the series of `fit` that have noise."""
        cosines = Cosines(design.valid, design.fitted_phases, self._group, tables.edges)
        times = np.arange(float(self.length))
        steps, _ = best_change(
            design, fit.residuals, times, jump=True, trimmed_share=_TRIMMED_SHARE
        )
        own = cosines.of(np.stack([fit.residuals, change_regressors(times, steps, jump=True)], 1))
        covariates = cosines.of((design.inverse.mT @ design.regressors)[:, FREE_DEGREE:])
        parts = (own[:, 0], cosines.freedom, cosines.frequency, covariates, own[:, 1:])
        return Spectra._make(one if len(one) == 1 else one[fit.is_noisy] for one in parts)

    def _to_own_units(
        self, found: Estimates, tables: Tables, sampling: Sampling, rows: Integers, unit: Floats
    ) -> None:
        """Cosine k is k half-cycles over a series' own span, whatever the length of the tables."""
        span = sampling.span[rows]
        if "decay_time" in found:
            found["decay_time"] *= span / tables.length
        edges = np.minimum(tables.edges, sampling.sample_count[rows, None] // self._group)
        periods = 2 * span[:, None] / np.sqrt(edges[:, :-1] * (edges[:, 1:] - 1))
        found["spectrum_period"] = np.where(found["spectrum_dof"] > 0, periods, np.nan)
        for name in found.keys() & SPECTRA:
            with np.errstate(over="ignore"):  # Only the picture is lost, on absurdly large data.
                found[name] = (found[name] * (self._group * unit[:, None] ** 2)).astype(np.float32)


def _matrices_of(matrices: Floats, phases: Integers | None, numbers: Integers) -> Floats:
    """The covariates lose their cycle only where the series' own is fitted."""
    chosen = matrices[numbers]
    if phases is not None:
        chosen[:, FREE_DEGREE:] = without_cycle(chosen[:, FREE_DEGREE:], phases)
    return chosen


def _with_zeros_in_gaps(residuals: Floats) -> tuple[Floats, Floats]:
    """The series, scaled to keep their spectrum; and the white noise that each has gained."""
    present = ~np.isnan(residuals)
    inside = np.logical_or.accumulate(present, axis=1)
    inside &= np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
    ratio = np.maximum(inside.sum(axis=1), 1) / np.maximum(present.sum(axis=1), 1)
    with np.errstate(divide="ignore"):
        rung = np.round(_GAP_NOISES_PER_OCTAVE * np.log2(ratio - 1))
    filled = np.where(inside & ~present, 0, residuals) * ratio[:, None]
    return filled, 2 ** (rung / _GAP_NOISES_PER_OCTAVE)


def _put(part: Estimates, whole: Estimates, rows: Integers) -> None:
    for name, values in part.items():
        if name in BY_BAND:  # A series with gaps may have another number of bands.
            whole[name][rows, : values.shape[1]] = values[:, : whole[name].shape[1]]
        else:
            whole[name][rows] = values


@built_once(MAX_TABLE_BYTES, lambda tables: tables.nbytes)
def _tables(length: int, cycles: float, limit: float | None, noise: Noise, levels: bool) -> Tables:
    if noise == "any":
        return ModelAverage(length, cycles, limit)
    return OneFamily(length, cycles, noise, limit, levels)
