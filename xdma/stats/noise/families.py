"""The named families of noise, each on a grid of its parameters.

Every model is the sum of two *atoms*, spectra that many models share. The grids were chosen with
the calibration benchmarks in view: run those again after any change.
"""

from __future__ import annotations

import enum
import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xdma.stats.noise import spectra
from xdma.stats.noise.bands import band_edges, band_windows
from xdma.typing import Booleans, Floats, Integers


class Family(enum.IntEnum):
    """The families. Those before `FGN` have short memory only."""

    WHITE = 0
    AR1 = 1
    """Read at instants, or averaged over each step."""
    TWO_AR1 = 2
    """The sum of two AR(1), of which one may be white."""
    AR2 = 3
    """A damped oscillator, such as El Niño: alone, or on white or AR(1) noise."""
    AR1_PEAK = 4
    """White or AR(1) noise with a narrow peak or a sharp resonance."""
    FGN = 5
    FGN_AR1 = 6
    """fGn passed through an AR(1) filter."""
    FGN_WHITE = 7
    """fGn plus white noise."""
    FGN_PLUS_AR1 = 8
    FGN_PLUS_AR2 = 9
    FGN_PEAK = 10
    """fGn with a narrow peak."""
    FGN_RESONANCE = 11
    """fGn plus a lightly damped oscillator: a peak with shoulders."""


DECAY_TIMES_IN_RECORD = 30
"""By default, memory counts as short if the record is this many decay times long."""

# The step of an AR(1) coefficient φ, in ln[(1 + φ)/(1 - φ)], and the steps that lie below φ = 0.
_AR1_STEP = 0.25
_NEGATIVE_STEPS = 2
# A power law under other noise is told from none only if it is at least this steep.
_MIN_HURST_IN_SUM = 0.6
# The slow one of two AR(1) over the fast one: at the lowest frequency, and at most at the highest.
_SLOW_OVER_FAST = 2.0 ** np.arange(-2, 9)
_MAX_SLOW_OVER_FAST_AT_NYQUIST = 3
# An oscillator has a period of at least this many steps, and a peak this many cycles in the record.
_SHORTEST_PERIOD = 4
_MIN_CYCLES = 8
_PERIODS_PER_OCTAVE = 3
_QUALITIES = (0.25, 0.36, 0.5, 0.7, 1.0, 1.6)
_QUALITIES_IN_SUM = (0.5, 1.0)
_RESONANCE_QUALITY = 6
_WHITE_UNDER_OSCILLATOR = np.array([0.3, 0.1, 0.03, 0.01, 0.003])
# An oscillator, and a narrow peak's band, over the noise beneath them.
_OSCILLATOR_HEIGHTS = np.array([1, 2.5, 6, 15])
_PEAK_HEIGHTS = np.array([2, 6, 18, 54])
# The power law of a sum is the stronger part up to this cosine at least.
_FIRST_CROSSING = 2
_ALONE = np.zeros(1)


class Grid(NamedTuple):
    """How far the families reach, for a record of `length` steps."""

    length: int
    short_limit: float | None = None
    """The longest decay time of short memory, in steps; by default a thirtieth of the record."""
    lowest_hurst: float = 0.4
    highest_hurst: float = 1.5
    highest_hurst_in_sum: float = 1.5
    hurst_step: float = 0.025
    """All exponents are multiples of this. Sums take every second or fourth of them."""


class NoiseModels(NamedTuple):
    """Models in the order of their families. Each is ``atoms[first] + weight * atoms[second]``."""

    atoms: Floats
    """(atoms, nodes)."""
    family: Integers
    first: Integers
    second: Integers
    weight: Floats
    hurst: Floats
    """The exponent in the limit of long time scales: 0.5 for short memory."""
    decay_time: Floats
    """The longest decay time of the short memory, in steps; NaN if there is none."""

    def variances(self, windows: Floats) -> Floats:
        """What each model gives `windows` (rows, nodes), as (rows, models)."""
        of_atoms = windows @ self.atoms.T
        return of_atoms[:, self.first] + self.weight * of_atoms[:, self.second]

    def local_hurst(self, length: int) -> Floats:
        """Each model's exponent at the longest time scales of a record of `length` steps."""
        return spectra.local_hurst(self.variances(spectra.longest_scales(length)), length)

    def subset(self, kept: Booleans) -> NoiseModels:
        return self._replace(**{name: getattr(self, name)[kept] for name in self._fields[1:]})

    def prior(
        self,
        shares: Mapping[Family, float],
        hurst_weight: Callable[[Floats], Floats] = np.ones_like,
    ) -> Floats:
        """Each family's share, split among its exponents by `hurst_weight`, and then evenly."""
        prior = np.zeros(len(self.family))
        for family in np.unique(self.family):
            members = self.family == family
            hurst = self.hurst[members]
            _, which, counts = np.unique(hurst, return_inverse=True, return_counts=True)
            weights = hurst_weight(hurst) / counts[which]
            prior[members] = shares.get(Family(family), 0) * weights / weights.sum()
        return prior / prior.sum()


def noise_models(grid: Grid) -> NoiseModels:
    """All the families on `grid`. A family for which the record is too short has no models."""
    builder = _Builder(grid)
    builder.add_short_memory()
    builder.add_power_laws()
    return builder.models()


class _Atom(NamedTuple):
    row: int
    spectrum: Floats
    decay_time: float


class _Builder:
    """Collects atoms and models. Frequencies are counted in cosines, half-cycles in the record."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.length = grid, grid.length
        self.limit = grid.short_limit or grid.length / DECAY_TIMES_IN_RECORD
        self.spectra: list[Floats] = []
        self.rows: list[tuple[float, ...]] = []
        self.weights: list[Floats] = []
        self.white = self.atom(spectra.ar1(0))
        self.red = [self.ar1(phi) for phi in self.coefficients(_AR1_STEP) if phi > 0]
        self.sparse_red = self.red[1::2]
        self.oscillators: list[_Atom] = []
        self.oscillators_in_sum: list[tuple[_Atom, float]] = []
        self.make_oscillators()
        self.peaks: list[tuple[_Atom, Floats]] = []
        self.resonances: list[tuple[_Atom, Floats]] = []
        self.make_peaks()

    def atom(self, spectrum: Floats, decay_time: float = np.nan) -> _Atom:
        self.spectra.append(spectrum)
        return _Atom(len(self.spectra) - 1, spectrum, decay_time)

    def ar1(self, phi: float) -> _Atom:
        return self.atom(spectra.ar1(phi), float(spectra.decay_time(phi)))

    def coefficients(self, step: float) -> Floats:
        """AR(1) coefficients other than 0, up to the limit of short memory."""
        last = spectra.ar1_coordinate(self.limit)
        steps = np.arange(-round(_NEGATIVE_STEPS * _AR1_STEP / step), int(last / step) + 1)
        return spectra.ar1_coefficient(step * steps[steps != 0])

    def make_oscillators(self) -> None:
        octaves = np.log2(self.length / _MIN_CYCLES / _SHORTEST_PERIOD)
        for index in range(int(np.floor(_PERIODS_PER_OCTAVE * octaves)) + 1):
            period = _SHORTEST_PERIOD * 2 ** (index / _PERIODS_PER_OCTAVE)
            for quality in _QUALITIES:
                spectrum, decay_time = spectra.oscillator(period, quality)
                if decay_time > self.limit:
                    continue
                self.oscillators.append(self.atom(spectrum, decay_time))
                if quality in _QUALITIES_IN_SUM and index % 2 == 0:
                    self.oscillators_in_sum.append((self.oscillators[-1], 2 * self.length / period))

    def make_peaks(self) -> None:
        """Peaks in the middle of each band, and resonances at its end too; with their windows.

        A window is scaled so that it gives its peak the variance 1.
        """
        edges, windows = band_edges(self.length), band_windows(self.length)
        for band, (first, stop) in enumerate(itertools.pairwise(edges)):
            centre = (first + stop - 1) / 2
            if centre < 2 * _MIN_CYCLES:
                continue
            peak = spectra.narrow_peak(centre / (2 * self.length))
            self.peaks.append((self.atom(peak), windows[band] / (windows[band] @ peak)))
            for cosine, bands in ((centre, 1), (stop - 0.5, 2)):
                if band + bands <= len(windows):
                    spectrum, _ = spectra.oscillator(2 * self.length / cosine, _RESONANCE_QUALITY)
                    window = windows[band : band + bands].mean(axis=0)
                    self.resonances.append((self.atom(spectrum), window / (window @ spectrum)))

    def ratio(self, first: _Atom, second: _Atom, cosine: ArrayLike) -> Floats:
        frequency = np.divide(cosine, 2 * self.length)
        above = spectra.value_at(first.spectrum, frequency)
        return above / spectra.value_at(second.spectrum, frequency)

    def add(self, family: Family, atom: _Atom, hurst: float = 0.5) -> None:
        self.add_sums(family, atom, atom, _ALONE, hurst)

    def add_sums(
        self, family: Family, first: _Atom, second: _Atom, weights: Floats, hurst: float = 0.5
    ) -> None:
        self.rows.append(
            (family, first.row, second.row, hurst, first.decay_time, second.decay_time)
        )
        self.weights.append(weights)

    def add_peaks(
        self, family: Family, base: _Atom, peaks: list[tuple[_Atom, Floats]], hurst: float = 0.5
    ) -> None:
        for peak, window in peaks:
            self.add_sums(family, base, peak, _PEAK_HEIGHTS * window.dot(base.spectrum), hurst)

    def add_short_memory(self) -> None:
        self.add(Family.WHITE, self.white)
        for phi in self.coefficients(_AR1_STEP / 2):
            sampled = self.ar1(phi)
            self.add(Family.AR1, sampled)
            if phi > 0:
                averaged = spectra.averaged_ar1(sampled.decay_time)
                self.add(Family.AR1, self.atom(averaged, sampled.decay_time))
        for index, fast in enumerate([self.white, *self.sparse_red]):
            for slow in self.red[2 * index + 1 :]:
                weights = _SLOW_OVER_FAST * self.ratio(fast, slow, 1)
                most = _MAX_SLOW_OVER_FAST_AT_NYQUIST * self.ratio(fast, slow, self.length)
                self.add_sums(Family.TWO_AR1, fast, slow, weights[weights < most])
        for red in (self.white, *self.sparse_red):
            self.add_peaks(Family.AR1_PEAK, red, self.peaks + self.resonances)
        for oscillator in self.oscillators:
            self.add(Family.AR2, oscillator)
            weights = _WHITE_UNDER_OSCILLATOR * self.ratio(oscillator, self.white, 1)
            self.add_sums(Family.AR2, oscillator, self.white, weights)
        for oscillator, cosine in self.oscillators_in_sum:
            for red in self.sparse_red:
                weights = _OSCILLATOR_HEIGHTS * self.ratio(red, oscillator, cosine)
                self.add_sums(Family.AR2, red, oscillator, weights)

    def add_power_laws(self) -> None:
        lowest, highest, first_in_sum, last_in_sum = (
            round(hurst / self.grid.hurst_step)
            for hurst in (
                self.grid.lowest_hurst,
                self.grid.highest_hurst,
                _MIN_HURST_IN_SUM,
                self.grid.highest_hurst_in_sum,
            )
        )
        steps = np.arange(lowest, highest + 1)
        exponents = np.round(steps * self.grid.hurst_step, 3)
        phis = self.coefficients(_AR1_STEP)
        gains, decay_times = spectra.ar1(phis), spectra.decay_time(phis).tolist()
        for step, hurst, spectrum in zip(steps, exponents, spectra.fgn(exponents), strict=True):
            power_law = self.atom(spectrum)
            self.add(Family.FGN, power_law, hurst)
            for filtered in map(self.atom, spectrum * gains, decay_times):
                self.add(Family.FGN_AR1, filtered, hurst)
            if first_in_sum <= step <= last_in_sum and step % 2 == 0:
                self.add_power_law_on_red(power_law, hurst)
                if step % 4 == 0:
                    self.add_power_law_under_peaks(power_law, hurst)

    def add_power_law_on_red(self, power_law: _Atom, hurst: float) -> None:
        """Sums, by the cosine at which their two parts are equally strong."""
        weights = self.ratio(power_law, self.white, _crossings(self.length, octaves=0.5))
        self.add_sums(Family.FGN_WHITE, power_law, self.white, weights, hurst)
        for red in self.sparse_red:
            # Beyond twice its corner frequency, AR(1) falls faster than the power law.
            last = min(self.length / 2, 2 * self.length / (np.pi * red.decay_time))
            weights = self.ratio(power_law, red, _crossings(last, octaves=0.75))
            self.add_sums(Family.FGN_PLUS_AR1, power_law, red, weights, hurst)

    def add_power_law_under_peaks(self, power_law: _Atom, hurst: float) -> None:
        for oscillator, cosine in self.oscillators_in_sum:
            weights = _OSCILLATOR_HEIGHTS * self.ratio(power_law, oscillator, cosine)
            # A power law that is not even a third of the slowest cosine cannot be seen.
            visible = weights < 2 * self.ratio(power_law, oscillator, 1)
            self.add_sums(Family.FGN_PLUS_AR2, power_law, oscillator, weights[visible], hurst)
        self.add_peaks(Family.FGN_PEAK, power_law, self.peaks, hurst)
        self.add_peaks(Family.FGN_RESONANCE, power_law, self.resonances, hurst)

    def models(self) -> NoiseModels:
        rows = np.repeat(self.rows, list(map(len, self.weights)), axis=0)
        order = np.argsort(rows[:, 0], kind="stable")
        columns, weight = np.ascontiguousarray(rows[order].T), np.concatenate(self.weights)[order]
        family, first, second = columns[:3].astype(np.int64)
        atoms, decay_time = np.array(self.spectra), np.fmax(*columns[4:])
        return NoiseModels(atoms, family, first, second, weight, columns[3], decay_time)


def _crossings(last: float, octaves: float) -> Floats:
    return _FIRST_CROSSING * 2 ** np.arange(0, np.log2(last / _FIRST_CROSSING), octaves)
