"""Checks of the options that all fluctuation analyses share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError, warn
from xdma.kernels.contract import Boxes, Detrending, Floats, Integers, Method
from xdma.stats.scales import default_scales
from xdma.timeaxis import to_samples

MAX_SCALES = 1_000
AUTOMATIC = "auto"

FitBound = float | str | timedelta | np.timedelta64 | None
FitRange = tuple[FitBound, FitBound]


def choose_detrending(method: Method, order: int, boxes: Boxes) -> Detrending:
    detrending = Detrending(method, order, boxes)
    if detrending.degree != detrending.order:
        warn(
            f"Centered DMA of order {order} equals that of order {detrending.degree}. "
            f"Use order={order + 1} to remove more of the trend."
        )
    return detrending


def choose_scales(scales: ArrayLike | None, length: int, detrending: Detrending) -> Integers:
    """The default scales for a record of `length`, or the given ones checked, sorted and unique."""
    if scales is None:
        return default_scales(length, detrending)
    # A huge range is counted without being laid out.
    count = len(scales) if isinstance(scales, Sequence | set) else np.size(scales)
    if count > MAX_SCALES:
        raise OptionError(
            f"{count:,} scales are beyond the limit of {MAX_SCALES:,}. "
            "Space them evenly in the logarithm: four an octave lose nothing."
        )
    given = np.atleast_1d(sorted(scales) if isinstance(scales, set) else scales)
    if given.ndim != 1 or given.size == 0 or given.dtype.kind not in "iuf":
        raise OptionError(
            f"scales={scales!r} is not a list of window lengths; give whole numbers of samples, "
            "such as [11, 21, 41], or leave it out."
        )
    for scale in given.tolist():
        check_scale(scale, length, detrending)
    return np.unique(given.astype(np.int64))


def check_scale(scale: Any, length: int, detrending: Detrending, name: str = "scale") -> None:
    """Refuse a window length that `detrending` cannot use on a record of `length`."""
    is_number = isinstance(scale, int | float | np.integer | np.floating)
    if not is_number or not math.isfinite(scale) or scale != int(scale):
        raise OptionError(f"The {name} {scale!r} is not a whole number of samples; give one.")
    scale, least = int(scale), detrending.least_scale
    if scale < least:
        raise OptionError(
            f"The {name} {scale} is too small for method={detrending.method!r} of order "
            f"{detrending.order}; use {least} or more, or a lower order."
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
        raise OptionError(f"{count:,} values of {name} are beyond the limit of {most:,}.")
    numbers = np.atleast_1d(given)
    is_list = numbers.ndim == 1 and numbers.size > 0 and numbers.dtype.kind in "iuf"
    if not is_list or not (np.abs(numbers) <= largest).all():
        raise OptionError(
            f"{name}={given!r} cannot be used; give a list of numbers from {-largest:,} to "
            f"{largest:,}, such as {example}."
        )
    return np.unique(numbers.astype(np.float64))


def scales_as_text(scales: Integers, *, given: bool) -> str:
    return ",".join(map(str, scales)) if given else AUTOMATIC


@dataclass(frozen=True)
class FitBounds:
    """The inclusive ends of a fit in samples. None stands for each cell's own default."""

    low: float | None
    high: float | None

    @classmethod
    def of(
        cls,
        fit_range: FitRange | None,
        *,
        scales_given: bool,
        step_days: float | None,
        year_days: float,
    ) -> FitBounds:
        if fit_range is None:
            fit_range = (None, None)
        is_pair = isinstance(fit_range, Sequence | np.ndarray) and len(fit_range) == 2
        if not is_pair or isinstance(fit_range, str):
            raise OptionError(
                f"fit_range={fit_range!r} is not a pair (low, high); "
                "give, for example, (21, 171), ('2y', '14y') or ('90d', None)."
            )
        open_ends = (0.0, math.inf) if scales_given else (None, None)
        low, high = (
            open_end if bound is None else to_samples(bound, step_days, year_days)
            for bound, open_end in zip(fit_range, open_ends, strict=True)
        )
        if low is not None and high is not None and low > high:
            raise OptionError(f"fit_range={fit_range!r} runs backwards; give the low end first.")
        return cls(low, high)

    @classmethod
    def from_text(cls, text: str) -> FitBounds:
        return cls(*(None if end == AUTOMATIC else float(end) for end in text.split(":")))

    def as_text(self) -> str:
        return ":".join(
            AUTOMATIC if end is None else repr(float(end)).removesuffix(".0")
            for end in (self.low, self.high)
        )

    def check_against(self, scales: Integers) -> None:
        """Say why there will be no slope, if the scales alone already rule one out."""
        if len(scales) < 2:
            warn(
                f"alpha is NaN: a slope needs at least two scales, and there is only "
                f"{scales.tolist()}. Give more scales to get one."
            )
            return
        low, high = self.low or 0.0, math.inf if self.high is None else self.high
        inside = scales[(scales >= low) & (scales <= high)]
        if len(inside) < 2:
            raise OptionError(
                f"The fit range, {low:g} to {high:g} samples, holds {len(inside)} of the scales "
                f"({scales[0]} to {scales[-1]}), and a slope needs two. "
                "Widen it, or give scales inside it."
            )
