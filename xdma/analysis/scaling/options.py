"""Checks of the options that all fluctuation analyses share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError, warn
from xdma.kernels.contract import Detrending
from xdma.labeled.inputs.record import is_auto
from xdma.spelling import option
from xdma.stats.scales import (
    MIN_WINDOWS,
    End,
    Preferred,
    default_lower_end,
    default_scales,
)
from xdma.timeaxis import StepLength, TimeAxis
from xdma.typing import Auto, Boxes, Floats, Integers, Kind, Method

MAX_SCALES = 1_000
AUTOMATIC = "auto"

FitBound = float | str | timedelta | np.timedelta64 | None
FitRange = tuple[FitBound, FitBound]

WEATHER_DAYS = 183
"""Weather forgets within weeks, but steepens σ(n) of order 2 up to windows of about this length."""
YEAR_SHOWS_DAYS = 91
"""Order 2 follows an annual cycle, and so keeps it out of σ(n), in windows up to this length."""


def choose_detrending(method: Method, order: int, boxes: Boxes) -> Detrending:
    detrending = Detrending(method, order, boxes)
    if detrending.degree != detrending.order:
        warn(
            f"Centered DMA of order {order} equals that of order {detrending.degree}. "
            f"Use {option('order', order + 1)} to remove more of the trend."
        )
    return detrending


def choose_scales(
    scales: ArrayLike | None, length: int, detrending: Detrending, step: StepLength | None = None
) -> Integers:
    """The default scales for a record of `length`, or the given ones checked, sorted and unique.

    With a `step`, a duration gives the nearest window that `detrending` can use.
    """
    if scales is None:
        return default_scales(length, detrending)
    # A huge range is counted without being laid out.
    count = len(scales) if isinstance(scales, Sequence | set) else np.size(scales)
    if count > MAX_SCALES:
        raise OptionError(
            f"{count:,} scales are beyond the limit of {MAX_SCALES:,}. "
            "Space them evenly in the logarithm: four an octave lose nothing."
        )
    listed: Any = list(scales) if isinstance(scales, set) else scales
    if step is not None and np.ndim(listed) < 2:
        listed = listed if np.ndim(listed) else [listed]
        listed = [
            _window(step.samples(one), detrending) if is_duration(one) else one for one in listed
        ]
    given = np.atleast_1d(listed)
    if given.ndim != 1 or given.size == 0 or given.dtype.kind not in "iuf":
        raise OptionError(
            f"{option('scales', scales)} is not a list of window lengths; give whole numbers of "
            f"samples, as in {option('scales', [11, 21, 41])}, or leave it out."
        )
    for scale in given.tolist():
        check_scale(scale, length, detrending)
    return np.unique(given.astype(np.int64))


def _window(samples: float, detrending: Detrending) -> int:
    return int(samples // 2 * 2 + 1) if detrending.method == "centered" else round(samples)


def check_scale(scale: Any, length: int, detrending: Detrending, name: str = "scale") -> None:
    """Refuse a window length that `detrending` cannot use on a record of `length`."""
    is_number = isinstance(scale, int | float | np.integer | np.floating)
    if not is_number or not math.isfinite(scale) or scale != int(scale):
        raise OptionError(f"The {name} {scale!r} is not a whole number of samples; give one.")
    scale, least = int(scale), detrending.least_scale
    if scale < least:
        raise OptionError(
            f"The {name} {scale} is too small for {detrending.as_options}; use {least} or more, "
            "or a lower order."
        )
    if scale > length:
        way_out = (
            f"use at most {length:,}, and preferably a quarter of that"
            if length >= least
            else f"this order needs a record of at least {least}"
        )
        raise OptionError(
            f"The {name} {scale:,} is longer than the record of {length:,} steps; {way_out}."
        )
    if detrending.method == "centered" and scale % 2 == 0:
        raise OptionError(
            f"The {name} {scale} is even, but a centered window needs a middle; "
            f"use {scale - 1} or {scale + 1}."
        )


def choose_numbers(name: str, given: Any, *, most: int, largest: int, example: str) -> Floats:
    """The option `name`, sorted and unique: up to `most` numbers of size up to `largest`."""
    # A huge range is counted without being laid out.
    count = len(given) if isinstance(given, Sequence) else np.size(given)
    if count > most:
        raise OptionError(f"{count:,} values of {option(name)} are beyond the limit of {most:,}.")
    numbers = np.atleast_1d(given)
    is_list = numbers.ndim == 1 and numbers.size > 0 and numbers.dtype.kind in "iuf"
    if not is_list or not (np.abs(numbers) <= largest).all():
        raise OptionError(
            f"{option(name, given)} cannot be used; give a list of numbers from {-largest:,} "
            f"to {largest:,}, such as {example}."
        )
    return np.unique(numbers.astype(np.float64))


def start_beyond_weather(axis: TimeAxis, kind: Kind, detrending: Detrending) -> float:
    """The scale, in samples, from which a fit is clear of weather; 0 where there is none to clear.

    That takes calendar dates, steps under a month, and two years or more.
    """
    start = _calendar_scale(WEATHER_DAYS, axis, kind, detrending)
    return start if start > default_lower_end(detrending) and axis.span_years >= 1.98 else 0.0


def stop_before_year(axis: TimeAxis, kind: Kind, detrending: Detrending) -> float | None:
    """The scale up to which a fit is clear of an annual cycle that is too rare to be removed.

    It is None where the default scales end before it, or where too few lie under it.
    """
    stop = _calendar_scale(YEAR_SHOWS_DAYS, axis, kind, detrending)
    is_in_reach = 2 * detrending.least_scale <= stop < axis.length / MIN_WINDOWS
    return stop if is_in_reach and axis.usual_cycle() is not True else None


def _calendar_scale(days: float, axis: TimeAxis, kind: Kind, detrending: Detrending) -> float:
    """The window that sees what one of `days` sees at order 2; 0 for a market, or without dates."""
    step_days = None if axis.ticks is None else axis.step_days
    if kind == "price" or axis.spacing.rhythm == "trading" or not step_days:
        return 0.0
    longer_windows = default_lower_end(detrending) / default_lower_end(Detrending())
    return float(round(days * longer_windows / step_days))


def scales_as_text(scales: Integers, *, given: bool) -> str:
    return ",".join(map(str, scales)) if given else AUTOMATIC


def is_duration(bound: FitBound) -> bool:
    """Whether a valid `bound` is a length of time: a timedelta, or text that ends in a unit."""
    if isinstance(bound, str):
        return bound.strip()[-1].isalpha()
    return isinstance(bound, timedelta | np.timedelta64)


@dataclass(frozen=True)
class FitBounds:
    """The inclusive ends of a fit in samples. None stands for each cell's own default."""

    low: float | None
    high: float | None
    are_durations: tuple[bool, bool] = (False, False)
    """Whether each end was a length of time, which holds fewer samples of a gappy series."""
    start: float | None = None
    """Where an open low end starts if the record is long enough. None is the method's own start."""
    stop: float | None = None
    """Where an open high end stops at the latest."""

    @classmethod
    def of(
        cls,
        fit_range: FitRange | Auto | None,
        step: StepLength,
        *,
        scales_given: bool,
        start: float | None = None,
        stop: float | None = None,
    ) -> FitBounds:
        if fit_range is None:
            start = stop = None
        if scales_given and start:
            start = 0.0
        if fit_range is None or is_auto(fit_range):
            fit_range = (None, None)
        is_pair = isinstance(fit_range, Sequence | np.ndarray) and len(fit_range) == 2
        if not is_pair or isinstance(fit_range, str):
            raise OptionError(
                f"{option('fit_range', fit_range)} is not a pair (low, high); "
                "give, for example, (21, 171), ('2y', '14y') or ('90d', None)."
            )
        open_ends = (0.0, math.inf) if scales_given else (None, None)
        low, high = (
            open_end if bound is None else step.samples(bound)
            for bound, open_end in zip(fit_range, open_ends, strict=True)
        )
        if low is not None and high is not None and low > high:
            raise OptionError(
                f"{option('fit_range', fit_range)} runs backwards; give the low end first."
            )
        are_durations = is_duration(fit_range[0]), is_duration(fit_range[1])
        return cls(low, high, are_durations, start, stop if high is None else None)

    @classmethod
    def from_attrs(cls, attrs: Mapping[Any, Any]) -> FitBounds:
        """Those that a result was fitted with."""
        low, high = (
            None if end == AUTOMATIC else float(end) for end in attrs["fit_range"].split(":")
        )
        first, last = attrs.get("fit_range_given_as", "samples:samples").split(":")
        are_durations = first == "time", last == "time"
        return cls(low, high, are_durations, attrs.get("fit_start"), attrs.get("fit_stop"))

    @property
    def options(self) -> dict[str, Any]:
        given_as = ":".join("time" if is_time else "samples" for is_time in self.are_durations)
        return {
            "fit_range": self.as_text(),
            "fit_range_given_as": given_as,
            "fit_start": self.start,
            "fit_stop": self.stop,
        }

    @property
    def has_duration(self) -> bool:
        return any(self.are_durations)

    def in_samples(self, spacing: Floats | None) -> tuple[End, End]:
        """The ends for series whose samples lie `spacing` steps apart on average."""
        low, high = (
            end / spacing if is_time and end is not None and spacing is not None else end
            for end, is_time in zip((self.low, self.high), self.are_durations, strict=True)
        )
        return (
            Preferred(self.start) if low is None and self.start else low,
            Preferred(self.stop) if self.stop else high,
        )

    def as_text(self) -> str:
        return ":".join(
            AUTOMATIC if end is None else repr(float(end)).removesuffix(".0")
            for end in (self.low, self.high)
        )

    @property
    def _widest(self) -> tuple[float, float]:
        return self.low or 0.0, math.inf if self.high is None else self.high

    def scales_inside(self, scales: Integers) -> Integers:
        """Those that the ends allow, before each cell's defaults narrow them."""
        low, high = self._widest
        return scales[(scales >= low) & (scales <= high)]

    def check_against(self, scales: Integers) -> None:
        """Say why there will be no slope, if the scales alone already rule one out."""
        if len(scales) < 2:
            warn(
                f"alpha is NaN: a slope needs at least two scales, and there is only "
                f"{scales.tolist()}. Give more scales to get one."
            )
            return
        (low, high), inside = self._widest, self.scales_inside(scales)
        if len(inside) < 2:
            raise OptionError(
                f"The fit range, {low:g} to {high:g} samples, holds {len(inside)} of the scales "
                f"({scales[0]} to {scales[-1]}), and a slope needs two. "
                "Widen it, or give scales inside it."
            )
