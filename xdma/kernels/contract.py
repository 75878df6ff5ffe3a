"""What every engine is given and what it gives back.

All methods ignore a constant added to the profile y, so a series is fully described by its
*steps*: the N - 1 differences of its profile of N points.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple, Protocol, get_args

import numpy as np
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, require_choice
from xdma.spelling import option
from xdma.typing import (
    Booleans,
    Boxes,
    Floats,
    Gaps,
    Integers,
    Kind,
    Method,
    Standardize,
)

DMA_ORDERS = range(9)
DFA_ORDERS = range(1, 6)


@dataclass(frozen=True)
class Detrending:
    """How the local trend is taken from the profile."""

    method: Method = "centered"
    order: int = 2
    boxes: Boxes = "start"

    def __post_init__(self) -> None:
        require_choice("method", self.method, get_args(Method))
        require_choice("boxes", self.boxes, get_args(Boxes))
        orders = DFA_ORDERS if self.method == "dfa" else DMA_ORDERS
        whole = isinstance(self.order, Integral) and not isinstance(self.order, bool)
        if not whole or self.order not in orders:
            raise OptionError(
                f"{option('order', self.order)} cannot be used with "
                f"{option('method', self.method)}; "
                f"give a whole number from {orders[0]} to {orders[-1]}."
            )
        object.__setattr__(self, "order", int(self.order))
        if self.boxes != "start" and self.method != "dfa":
            raise OptionError(
                f"{option('boxes', self.boxes)} applies only to {option('method', 'dfa')}; "
                "leave it out."
            )

    @property
    def as_options(self) -> str:
        """The method and the order, for a message."""
        return f"{option('method', self.method)} and {option('order', self.order)}"

    @property
    def degree(self) -> int:
        """The order that takes effect: a centered window ignores its odd top term."""
        return self.order - self.order % 2 if self.method == "centered" else self.order

    @property
    def blind_degree(self) -> int:
        """The highest degree of a polynomial in the steps that leaves no residual; -1 for none."""
        return self.degree if self.method == "centered" else self.degree - 1

    @property
    def takes_pairwise_gaps(self) -> bool:
        """That form needs a moving filter whose weights on the steps sum to zero."""
        return self.method != "dfa" and self.blind_degree >= 0

    @property
    def least_scale(self) -> int:
        """The shortest window that leaves a residual."""
        return self.degree + (3 if self.method == "centered" else 2)

    def residual_count(self, points: Any, scale: Any) -> Any:
        """How many residuals a profile of `points` points has at `scale`; or arrays of them."""
        if self.method == "dfa":
            return points // scale * scale * (2 if self.boxes == "both" else 1)
        return np.maximum(points - scale + 1, 0)


@dataclass(frozen=True, eq=False)
class Preparation:
    """How a series becomes the steps of its profile.

    `phases` holds each sample's place in the seasonal cycle, numbered from 0, or is None where
    the axis has no such cycle. With `deseasonalize` the mean cycle is subtracted, and a value that
    is alone in its phase is dropped, since it would be its own mean. Without it the phases serve
    only to look for a cycle. `seasons` numbers the season of each phase, if all seasons are then to
    be given the same variance.

    `standardize` divides by the spread of each phase, which needs `deseasonalize`, or by the local
    scale, which `keeps_units` follows by restoring the variance.

    `sessions` numbers each sample's trading session if the changes from one session to the next are
    to be left out, and is otherwise None.
    """

    kind: Kind = "noise"
    gaps: Gaps = "stitch"
    deseasonalize: bool = False
    phases: Integers | None = None
    standardize: Standardize | None = None
    sessions: Integers | None = None
    seasons: Integers | None = None
    keeps_units: bool = False
    spares_short_series: bool = False
    """A series that would lose many of its values with the cycle keeps both."""
    follows_cycle: bool = False
    """A cycle that changes steadily loses that change with its mean."""

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, get_args(Kind))
        require_choice("gaps", self.gaps, get_args(Gaps))
        if self.standardize is not None:
            require_choice("standardize", self.standardize, get_args(Standardize))
        if self.standardize == "seasonal" and not self.deseasonalize:
            raise OptionError(
                f"{option('standardize', 'seasonal')} divides anomalies, so it needs "
                f"{option('deseasonalize', True)}."
            )

    @property
    def removed_phases(self) -> Integers | None:
        """The phases whose means are subtracted, if any are."""
        return self.phases if self.deseasonalize else None

    @property
    def period(self) -> int | None:
        """The number of phases in the cycle that is removed, if one is."""
        return None if self.removed_phases is None else int(self.removed_phases.max(initial=0)) + 1

    @property
    def spread_seasons(self) -> Integers | None:
        """For each phase, the season whose spread it is divided by, if it is."""
        if self.standardize == "seasonal":
            return np.arange(self.period or 0)
        return None if self.seasons is None else self.seasons[: self.period]

    @property
    def has_units(self) -> bool:
        """Whether the steps are in the units of the data."""
        return self.standardize is None or self.keeps_units

    @property
    def is_rescaled(self) -> bool:
        """Whether a changing variance is evened out, in any way."""
        return self.standardize is not None or self.seasons is not None

    def unscaled(self) -> Preparation:
        """The same with the variance left as it is."""
        return replace(self, standardize=None, seasons=None, keeps_units=False)

    def within(self, span: slice) -> Preparation:
        """The same for a part of the series."""
        return replace(
            self,
            phases=None if self.phases is None else self.phases[span],
            sessions=None if self.sessions is None else self.sessions[span],
        )

    def check_length(self, length: int) -> None:
        """Refuse phases that do not describe a series of `length` samples."""
        if self.phases is None:
            if self.deseasonalize:
                raise XdmaError("The seasonal cycle cannot be removed without the samples' phases.")
        elif self.phases.shape != (length,) or (self.phases < 0).any():
            raise XdmaError(f"Each of the {length} samples needs a phase, numbered from 0.")


def check_supported(detrending: Detrending, preparation: Preparation) -> None:
    """Refuse options that are each valid but cannot be used together."""
    if preparation.gaps == "pairwise" and not detrending.takes_pairwise_gaps:
        raise OptionError(
            f"{option('gaps', 'pairwise')} cannot be used with {detrending.as_options}. Use "
            f"{option('gaps', 'stitch')}, or a moving average that is centered or of order 1 or "
            "more."
        )


class Measurement(NamedTuple):
    """What one pass over some series found. The first axis runs over the series."""

    sigma: Floats
    """(series, scales). NaN where a window does not fit; exactly 0 where `constant`."""
    sample_count: Integers
    """Points of the profile that were used."""
    missing_count: Integers
    """Values of the input that are not finite."""
    gap_count: Integers
    """Those among them that lie between the first and the last finite value."""
    constant: Booleans
    """Nothing but rounding is left once the cycle and the local trend are gone."""
    many_ties: Booleans
    """One value fills much of the record, as under sea ice."""
    outlier: Booleans
    """A value lies absurdly far from the rest, as an undeclared fill value does."""
    seasonal_cycle: Booleans
    """A seasonal cycle is still in the series."""
    ends_in_code: Booleans
    """The least or the greatest value is a well-known code for a missing one."""

    @classmethod
    def blank(cls, series: int, scales: int) -> Measurement:
        """Of series without values."""
        counts, marks = np.zeros((3, series), dtype=np.int64), np.zeros((5, series), dtype=bool)
        return cls(np.full((series, scales), np.nan), *counts, *marks)


class Diagnostics(NamedTuple):
    """What else could explain the exponent of each series, seen in its prepared steps."""

    lag1_correlation: Floats
    """Of the steps less their trend; NaN for a series that is constant or has no σ."""
    uneven_variance: Booleans
    """The variance changes along the record, or with the season, enough to move α."""
    spared: Booleans
    """The series has too few cycles to lose its mean one, and so has kept it."""
    changing_cycle: Booleans
    """Its cycle has lost a steady change too."""

    @classmethod
    def blank(cls, series: int) -> Diagnostics:
        """Of series in which nothing was found."""
        return cls(np.full(series, np.nan), *np.zeros((3, series), dtype=bool))


class Engine(Protocol):
    """Pure functions that release the GIL, use only lent threads and never write to their input."""

    def measure(
        self,
        values: NDArray[Any],
        scales: Integers,
        detrending: Detrending,
        preparation: Preparation,
    ) -> Measurement:
        """Prepare, screen and measure `values` (series, time), of any real dtype and strides.

        Under the gap rules "propagate" and "raise" a series with a missing value gets NaN; the
        caller does the raising. A price that is not positive is an `XdmaError`.
        """

    def diagnose(
        self,
        values: NDArray[Any],
        scales: Integers,
        detrending: Detrending,
        preparation: Preparation,
    ) -> tuple[Measurement, Diagnostics]:
        """`measure`, and the `Diagnostics` from the same reading. `scales` may be empty."""

    def screen(
        self, values: NDArray[Any], preparation: Preparation, detrending: Detrending = ...
    ) -> Measurement:
        """`measure` at no scales: the counts, and the signs of a suspect record.

        `detrending` only says which polynomials count as `constant`; by default, a level alone.
        """

    def prepare(self, values: NDArray[Any], preparation: Preparation) -> Floats:
        """The noise behind `values` (series, time), prepared, with NaN where it is unknown.

        It may keep its mean, or have lost it.
        """

    def residuals(self, steps: Floats, scale: int, detrending: Detrending) -> Floats:
        """The profile less its trend, from finite `steps` (series, N - 1), in time order.

        There are N - scale + 1 for DMA, one for each window. For DFA there is one for each point
        in a whole box; the boxes laid from the end, if any, follow those from the start.
        """
