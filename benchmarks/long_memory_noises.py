"""Noises whose spectrum is known, on which `long_memory` is calibrated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.trend_noises import regimes, seasonal_scale, student_scale, wave
from xdma import synthetic, theory
from xdma.stats.noise import spectra
from xdma.typing import Booleans, Floats

Draw = Callable[[int, int, Generator], Floats]
"""Takes a length, a number of records and a generator."""

_SPIN_UP = 600
_DELAY = np.exp(-2j * np.pi * spectra.NODES)


@dataclass(frozen=True)
class Noise:
    draw: Draw
    spectrum: Floats
    """At `spectra.NODES`."""
    long: bool
    """It has long memory."""

    def target(self, length: int) -> float:
        """The true exponent at the longest time scales of a record."""
        return float(spectra.local_hurst(spectra.longest_scales(length) @ self.spectrum, length))

    def __add__(self, other: Noise) -> Noise:
        return Noise(
            lambda *shape: self.draw(*shape) + other.draw(*shape),
            self.spectrum + other.spectrum,
            self.long or other.long,
        )

    def __rmul__(self, factor: float) -> Noise:
        return Noise(
            lambda *shape: factor * self.draw(*shape), factor**2 * self.spectrum, self.long
        )

    def through(self, *ar: float, ma: tuple[float, ...] = ()) -> Noise:
        """Passed through an ARMA filter."""
        above, below = np.array([1, *ma]), np.array([1, *np.negative(ar)])
        gain = np.abs(np.polyval(above[::-1], _DELAY) / np.polyval(below[::-1], _DELAY)) ** 2

        def draw(length: int, size: int, rng: Generator) -> Floats:
            return lfilter(above, below, self.draw(length + _SPIN_UP, size, rng))[:, _SPIN_UP:]

        return Noise(draw, gain * self.spectrum, self.long)

    def summed(self) -> Noise:
        spectrum = self.spectrum / (2 * np.sin(np.pi * spectra.NODES)) ** 2
        return Noise(lambda *shape: self.draw(*shape).cumsum(axis=1), spectrum, True)

    def times(self, amplitude: Draw) -> Noise:
        """With a changing amplitude. The target stays that of the noise itself."""
        return Noise(lambda *shape: self.draw(*shape) * amplitude(*shape), self.spectrum, self.long)

    def plus(self, other: Draw) -> Noise:
        """With a disturbance that is not to count."""
        return Noise(lambda *shape: self.draw(*shape) + other(*shape), self.spectrum, self.long)

    def changed(self, change: Callable[[Floats], Floats]) -> Noise:
        return Noise(lambda *shape: change(self.draw(*shape)), self.spectrum, self.long)


def fgn(hurst: float) -> Noise:
    return Noise(
        lambda length, size, rng: synthetic.fgn(length, hurst, size=size, seed=rng),
        theory.fgn_spectrum(spectra.NODES, hurst),
        hurst > 0.5,
    )


def arfima(d: float) -> Noise:
    """Its spectrum is known only up to a factor, so it is not to be added to others."""
    return Noise(
        lambda length, size, rng: synthetic.arfima(length, d, size=size, seed=rng),
        np.sin(np.pi * spectra.NODES) ** (-2 * d),
        d > 0,
    )


def _independent(draw: Callable[[Generator, tuple[int, int]], Floats]) -> Noise:
    return Noise(lambda length, size, rng: draw(rng, (size, length)), spectra.ar1(0), False)


def _volatility(length: int, size: int, rng: Generator) -> Floats:
    return np.exp(0.2 * ar1(0.95).draw(length, size, rng))


def _jump(length: int, size: int, rng: Generator) -> Floats:
    """One step of the standard deviation of AR(1) 0.5, in the middle 60% of the record."""
    return 0.75**-0.5 * (np.arange(length) > length * rng.uniform(0.2, 0.8, (size, 1)))


WHITE = _independent(Generator.standard_normal)
_SHARP = WHITE.through(1.96 * np.cos(2 * np.pi / 28), -(0.98**2))


def ar1(phi: float) -> Noise:
    """Driven by white noise of unit variance."""
    return WHITE.through(phi)


def step_means(decay_time: float, parts: int = 4) -> Noise:
    """AR(1) noise on a finer step, averaged, as monthly means of weather are."""
    fine = ar1(np.exp(-1 / decay_time / parts))

    def draw(length: int, size: int, rng: Generator) -> Floats:
        return fine.draw(length * parts, size, rng).reshape(size, length, parts).mean(axis=2)

    return Noise(draw, spectra.averaged_ar1(decay_time), False)


TUNED_ON: dict[str, Noise] = {
    "white": WHITE,
    "fGn 0.7": fgn(0.7),
    "fGn 0.9": fgn(0.9),
    "AR 0.3": ar1(0.3),
    "fGn 0.7 > AR 0.3": fgn(0.7).through(0.3),
    "fGn 0.9 > AR 0.3": fgn(0.9).through(0.3),
    "AR 0.7": ar1(0.7),
    "fGn 0.7 > AR 0.7": fgn(0.7).through(0.7),
    "fGn 0.9 > AR 0.7": fgn(0.9).through(0.7),
    "AR 0.9": ar1(0.9),
    "white + 0.5 fGn 0.9": WHITE + 0.5 * fgn(0.9),
    "AR 0.6 + 0.5 fGn 0.9": ar1(0.6) + 0.5 * fgn(0.9),
    "ARFIMA 0.3": arfima(0.3),
    "summed fGn 0.2": fgn(0.2).summed(),
    "AR(2) 1.2, −0.35": WHITE.through(1.2, -0.35),
    "oscillator, period 46": WHITE.through(2 * 0.92 * np.cos(2 * np.pi / 46), -(0.92**2)),
    "ARMA 0.9, −0.6": WHITE.through(0.9, ma=(-0.6,)),
    "ARMA 0.5, 0.4": WHITE.through(0.5, ma=(0.4,)),
    "AR 0.3 + 0.3 AR 0.9": ar1(0.3) + 0.3 * ar1(0.9),
    "ARFIMA(1, 0.3, 1)": arfima(0.3).through(0.5, ma=(0.4,)),
    "Student-t: fGn 0.7 > AR 0.3": fgn(0.7).times(student_scale).through(0.3),
    "Student-t: AR 0.7": WHITE.times(student_scale).through(0.7),
    "seasonal variance: fGn 0.7 > AR 0.3": fgn(0.7).through(0.3).times(seasonal_scale),
    "seasonal variance: AR 0.7": ar1(0.7).times(seasonal_scale),
    "fGn 0.3": fgn(0.3),
    "random walk": WHITE.summed(),
    "AR 0.5 + wave of period 18": ar1(0.5).plus(wave(18)),
    "step means of AR(1), decay time 8": step_means(8),
    "sharp oscillator + fGn 0.8": 0.06 * _SHARP + fgn(0.8),
    "sharp oscillator + AR 0.5": 0.06 * _SHARP + ar1(0.5),
}
"""These were in view while the families and their prior were chosen."""

HELD_OUT: dict[str, Noise] = {
    **{f"fGn {hurst}": fgn(hurst) for hurst in (0.187, 0.612, 0.763, 0.838)},
    "fGn 0.788 > AR 0.45": fgn(0.788).through(0.45),
    "summed fGn 0.637": fgn(0.637).summed(),
    "AR −0.4": ar1(-0.4),
    "AR 0.82": ar1(0.82),
    "ARFIMA 0.44": arfima(0.44),
    "fGn 0.85 > MA −0.5": fgn(0.85).through(ma=(-0.5,)),
    "fGn 0.6 + 0.5 fGn 0.95": fgn(0.6) + 0.5 * fgn(0.95),
    "running mean of 6 white": WHITE.through(ma=(1.0,) * 5),
    "AR(2) + fGn 0.85": 0.4 * WHITE.through(1.2, -0.35) + fgn(0.85),
    "two regimes + white": Noise(regimes, (1 - (11 / 12) ** 2) * spectra.ar1(11 / 12), False)
    + WHITE,
    "skewed: AR 0.6 of squares": _independent(lambda rng, shape: rng.chisquare(1, shape)).through(
        0.6
    ),
    "volatility clusters": WHITE.times(_volatility),
    "fGn 0.7, amplitude tripling": fgn(0.7).times(lambda length, *_: np.linspace(1, 3, length)),
    "fGn 0.8, rounded to whole units": fgn(0.8).changed(np.round),
    "fGn 0.8 + wave of period 7.3": fgn(0.8).plus(wave(7.3)),
}
"""Nothing was chosen with these in view. Their exponents lie between the nodes of the grid."""

BEYOND_REACH: dict[str, Noise] = {
    "AR 0.98": ar1(0.98),
    "three AR: 0.5, 0.9, 0.99": 0.87 * ar1(0.5) + 0.44 * ar1(0.9) + 0.14 * ar1(0.99),
    "AR 0.5 + a jump of 1 sd": ar1(0.5).plus(_jump),
}
"""Short memory that is hard to tell from long."""

# Which values are valid, given their places from 0 to 1 as (size, length).
GAPS: dict[str, Callable[[Floats, Generator], Booleans]] = {
    "10% at random": lambda place, rng: rng.random(place.shape) > 0.1,
    "30% at random": lambda place, rng: rng.random(place.shape) > 0.3,
    "middle 40%": lambda place, rng: np.abs(place - 0.5) > 0.2,
    "own start, up to 70% late": lambda place, rng: place > 0.7 * rng.random((len(place), 1)),
}
