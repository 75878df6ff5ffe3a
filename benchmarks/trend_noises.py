"""Noises without a trend, and patterns of gaps, on which the trend test is calibrated.

A noise is a function of (length, size, generator) that returns (size, length) values.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from xdma import synthetic
from xdma.typing import Booleans, Floats

Noise = Callable[[int, int, Generator], Floats]

_SPIN_UP = 500


def fgn(hurst: float) -> Noise:
    """fGn of unit variance; from H = 1 on, its continuation."""
    draw = synthetic.fgn if hurst < 1 else synthetic.continued_fgn
    return lambda length, size, rng: draw(length, hurst, size=size, seed=rng)


def arfima(d: float) -> Noise:
    return lambda length, size, rng: synthetic.arfima(length, d, size=size, seed=rng)


def filtered(noise: Noise, ar: tuple[float, ...], ma: tuple[float, ...] = ()) -> Noise:
    def draw(length: int, size: int, rng: Generator) -> Floats:
        drive = noise(length + _SPIN_UP, size, rng)
        return lfilter([1, *ma], [1, *np.negative(ar)], drive)[:, _SPIN_UP:]

    return draw


def ar1(coefficient: float) -> Noise:
    """Driven by white noise of unit variance."""
    return filtered(WHITE, (coefficient,))


def oscillator(period: float, damping: float) -> Noise:
    return filtered(WHITE, (2 * damping * np.cos(2 * np.pi / period), -(damping**2)))


def wave(period: float) -> Noise:
    """Of unit amplitude and random phase."""
    return lambda length, size, rng: np.cos(
        2 * np.pi * (np.arange(length) / period + rng.random((size, 1)))
    )


def mixed(*parts: tuple[float, Noise]) -> Noise:
    """The sum of independent noises, each with its factor."""
    return lambda *shape: np.sum([factor * noise(*shape) for factor, noise in parts], axis=0)


def changed(noise: Noise, change: Callable[[Floats], Floats]) -> Noise:
    return lambda *shape: change(noise(*shape))


def summed(noise: Noise) -> Noise:
    return changed(noise, lambda values: values.cumsum(axis=1))


def thinned(noise: Noise, stride: int) -> Noise:
    return lambda length, *rest: noise(stride * length, *rest)[:, ::stride]


def modulated(noise: Noise, amplitude: Noise) -> Noise:
    return lambda *shape: noise(*shape) * amplitude(*shape)


def buried_walk(ratio: float) -> Noise:
    """White noise plus a random walk that gives the slope `ratio` times as much spread."""
    # A walk of unit steps gives a slope the variance 1.2 / N, and white noise 12 / N³.
    return lambda length, *rest: mixed((1, WHITE), (ratio * 10**0.5 / length, WALK))(length, *rest)


def student_scale(length: int, size: int, rng: Generator) -> Floats:
    return rng.chisquare(3, (size, length)) ** -0.5


def seasonal_scale(length: int, size: int, rng: Generator) -> Floats:
    return 1 + 0.7 * np.cos(2 * np.pi * np.arange(length) / 12)


def _growing_scale(length: int, size: int, rng: Generator) -> Floats:
    return np.linspace(1, 3, length)


def _eruptions(length: int, size: int, rng: Generator) -> Floats:
    return -rng.exponential(size=(size, length)) * (rng.random((size, length)) < 1 / 120)


def regimes(length: int, size: int, rng: Generator) -> Floats:
    switches = (rng.random((size, length)) < 1 / 24).cumsum(axis=1)
    return (switches + rng.integers(2, size=(size, 1))) % 2 * 2.0


WHITE = fgn(0.5)
WALK = summed(WHITE)

NOISES: dict[str, Noise] = {
    **{f"fGn {hurst}": fgn(hurst) for hurst in (0.5, 0.7, 0.9)},
    **{
        f"fGn {hurst} through AR(1) {coefficient}": filtered(fgn(hurst), (coefficient,))
        for coefficient in (0.3, 0.7)
        for hurst in (0.5, 0.7, 0.9)
    },
    "fGn 0.5 through AR(1) 0.9": ar1(0.9),
    "summed fGn 0.2": summed(fgn(0.2)),
    "white + 0.5 × fGn 0.9": mixed((1, WHITE), (0.5, fgn(0.9))),
    "white + 0.25 × fGn 0.9": mixed((1, WHITE), (0.25, fgn(0.9))),
    "AR(1) 0.6 + 0.5 × fGn 0.9": mixed((1, ar1(0.6)), (0.5, fgn(0.9))),
    "fGn continued to 1.1": fgn(1.1),
    "random walk": WALK,
    "oscillation of period 46 + fGn 0.8": mixed((1, oscillator(46, 0.92)), (7, fgn(0.8))),
    "sharp oscillation + ARFIMA 0.3": mixed((0.06, oscillator(28, 0.98)), (1, arfima(0.3))),
    "ARFIMA 0.4 through AR(1) −0.4": filtered(arfima(0.4), (-0.4,)),
    "wave of period 12 + fGn 0.8": mixed((2, wave(12)), (1, fgn(0.8))),
    "fGn 0.3": fgn(0.3),
    **{f"ARFIMA, d = {d}": arfima(d) for d in (0.15, 0.45, 0.75)},
    "ARFIMA(1, 0.3, 1)": filtered(arfima(0.3), (0.5,), (0.4,)),
    "ARMA(1, 1), 0.9 and −0.6": filtered(WHITE, (0.9,), (-0.6,)),
    "AR(1) 0.98": ar1(0.98),
    "three AR(1): 0.5, 0.9, 0.99": mixed((0.87, ar1(0.5)), (0.44, ar1(0.9)), (0.14, ar1(0.99))),
    "12-step running mean of fGn 0.6": filtered(fgn(0.6), (), (1.0,) * 11),
    "two regimes + white": mixed((1, regimes), (1, WHITE)),
    "fGn 0.8 with Student-t tails": modulated(fgn(0.8), student_scale),
    "exp of fGn 0.8": changed(fgn(0.8), np.exp),
    "rain: positive part of fGn 0.7": changed(fgn(0.7), lambda x: np.maximum(x - 0.5, 0) ** 2),
    "volatility clusters": modulated(WHITE, changed(ar1(0.95), lambda x: np.exp(0.2 * x))),
    "fGn 0.75 with seasonal variance": modulated(fgn(0.75), seasonal_scale),
    "fGn 0.7 with tripling amplitude": modulated(fgn(0.7), _growing_scale),
    "fGn 0.6 + 0.5 × fGn 0.95": mixed((1, fgn(0.6)), (0.5, fgn(0.95))),
    "fGn 0.85 through MA(1) −0.5": filtered(fgn(0.85), (), (-0.5,)),
    "fGn 0.8 + fGn 0.2": mixed((1, fgn(0.8)), (1, fgn(0.2))),
    "fGn 0.75 with an echo after 12 steps": filtered(fgn(0.75), (0.0,) * 11 + (0.3,)),
    "AR(2) + fGn 0.85": mixed((0.4, filtered(WHITE, (1.2, -0.35))), (1, fgn(0.85))),
    "two waves + ARFIMA 0.35": mixed((0.7, wave(7.3)), (0.7, wave(40)), (1, arfima(0.35))),
    "wave + AR(1) 0.5 + fGn 0.8": mixed((1.5, wave(18)), (1, ar1(0.5)), (1, fgn(0.8))),
    "eruptions + fGn 0.7": mixed((3, filtered(_eruptions, (0.95,))), (1, fgn(0.7))),
    "fGn 0.8 rounded to whole units": changed(fgn(0.8), np.round),
}
"""These were looked at while the noise models and their weights were chosen."""

HELD_OUT: dict[str, Noise] = {
    "ARFIMA(1, 0.2, 0) with 0.6": filtered(arfima(0.2), (0.6,)),
    "ARMA(2, 1)": filtered(WHITE, (1.0, -0.2), (-0.5,)),
    "means of 3 steps of AR(1) 0.9": thinned(filtered(ar1(0.9), (), (1.0, 1.0)), 3),
    "ARFIMA 0.4 + AR(1) 0.8": mixed((1, arfima(0.4)), (0.7, ar1(0.8))),
    "oscillation of period 70 + white + fGn 0.95": mixed(
        (0.05, oscillator(70, 0.95)), (1, WHITE), (1, fgn(0.95))
    ),
    "two oscillations + AR(1) 0.4": mixed(
        (0.3, oscillator(9, 0.9)), (0.1, oscillator(33, 0.95)), (1, ar1(0.4))
    ),
    "cube of fGn 0.85": changed(fgn(0.85), lambda x: x**3),
    "ARFIMA 0.6 with seasonal variance": modulated(arfima(0.6), seasonal_scale),
}
"""No model or weight was chosen with these in view. One that prompts a change moves above."""

UNSEEN: dict[str, Noise] = {
    "ARFIMA 0.25 through MA(1) 0.8": filtered(arfima(0.25), (), (0.8,)),
    "AR(1) 0.4 + 0.3 × AR(1) 0.97": mixed((1, ar1(0.4)), (0.3 * 0.24, ar1(0.97))),
    "AR(3): 0.6, −0.3, 0.4": filtered(WHITE, (0.6, -0.3, 0.4)),
    "every fifth value of fGn 0.85": thinned(fgn(0.85), 5),
    "fGn 0.65 + wave of period 132": mixed((1, fgn(0.65)), (0.5, wave(132))),
    "size of fGn 0.9": changed(fgn(0.9), np.abs),
    "fGn 0.8 with volatility clusters": modulated(
        fgn(0.8), changed(ar1(0.9), lambda x: np.exp(0.25 * x))
    ),
    "oscillation of period 20 + ARFIMA 0.2 + regimes": mixed(
        (0.2, oscillator(20, 0.85)), (1, arfima(0.2)), (0.5, regimes)
    ),
    "summed fGn 0.35 + 2 × white": mixed((1, summed(fgn(0.35))), (2, WHITE)),
    "ARFIMA 0.55 through AR(1) 0.5": filtered(arfima(0.55), (0.5,)),
}
"""Written before the forced curve was tuned, and first run after that."""

BEYOND_REACH: dict[str, Noise] = {
    **{f"white + walk, {ratio} times the spread": buried_walk(ratio) for ratio in (2, 5, 15)},
    "summed fGn 0.9": summed(fgn(0.9)),
}
"""Where the test is known to raise too many alarms."""

# Which samples are valid, given their places from 0 to 1 as (size, length).
GAPS: dict[str, Callable[[Floats, Generator], Booleans]] = {
    "middle 40% missing": lambda place, rng: np.abs(place - 0.5) > 0.2,
    "first 60% missing": lambda place, rng: place > 0.6,
    "30% missing at random": lambda place, rng: rng.random(place.shape) > 0.3,
    "three runs of 23 missing": lambda place, rng: np.indices(place.shape)[1] // 23 % 8 != 6,
    "first half 85% missing": lambda place, rng: (place > 0.5) | (rng.random(place.shape) > 0.85),
    "first 1% and last 40% only": lambda place, rng: (place < 0.01) | (place > 0.6),
    "summers only": lambda place, rng: np.indices(place.shape)[1] % 12 < 3,
}
