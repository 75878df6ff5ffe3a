"""What an analysis is, as plain data. Commands, summaries, tables and plots look it up here."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xdma.labeled.mapping.blocks import Output
from xdma.labeled.wording.references import Reference
from xdma.stats.flags import FLAG_DTYPE, Flag

NO_FLAGS = Flag(0)

FurtherInputRole = Literal[
    "series", "several series", "predictors", "control", "result", "source", "mask"
]
"""Series are paired with the record step by step; predictors may have steps of their own. Several
series and predictors come as a dict by name. A control keeps its own years and members. The
source is the record behind a result, and a mask marks regions."""


@dataclass(frozen=True)
class Undecided:
    """For a variable that would mislead where the result is not `significant`: it is grey there.

    A result without `significant` has all its colours.
    """

    label: str
    """What the grey means, for the legend."""
    unless_below: float | None = None
    """For a test of larger values alone: an interval wholly below this is a finding too."""
    unless_attribute: str | None = None
    """Results that have this attribute have all their colours."""


@dataclass(frozen=True)
class Look:
    """How a variable is named and coloured in a picture."""

    name: str | None = None
    """The label of its axis or colour bar; by default its long name."""
    centre: float | None = None
    """The value that means "nothing here", around which the colours diverge."""
    cmap: str = "viridis"
    least_reach: float = 0.0
    """The colours span at least this much on either side, so that noise stays pale."""
    logarithmic: bool = False
    counts_samples: bool = False
    """It is a length in samples, which is shown as a duration where the record has dates."""
    name_if: Mapping[str, str] = field(default_factory=dict)
    """Other labels, each for results that have the attribute which is its key."""


SIGNED = Look(centre=0.0, cmap="RdBu_r")


def exponent_look(name: str) -> Look:
    return Look(name, centre=0.5, cmap="RdYlBu_r", least_reach=0.2)


@dataclass(frozen=True)
class Variable:
    """One variable of a result."""

    long_name: str
    """Fields such as ``{per}`` are filled from the options; ``{level}`` is the confidence."""
    dims: tuple[str, ...] = ()
    """The analysis's own dimensions that it may have, beside those of the cells."""
    dtype: DTypeLike = np.float64
    units: str | None = "1"
    """None if they follow from the units of the data."""
    look: Look = Look()
    units_when_selected: Callable[[xr.Dataset], str] | None = None
    """Its units in words at one place of its own dimensions, if they differ along those."""
    attrs: Mapping[str, Any] = field(default_factory=dict)
    unaffected_by: Flag = NO_FLAGS
    """Flags of its cell that say nothing about this variable."""
    undecided: Undecided | None = None
    in_tables: bool = True
    """False for what serves only a picture."""
    assumption: str | None = None
    """For a p-value that is printed beside a single estimate: the words that follow it."""


def estimate(
    name: str, subject: str, variable: Variable, *, stderr: bool = True
) -> dict[str, Variable]:
    """The variable `name`, its standard error and its interval. Long names call it `subject`."""
    parts = {"stderr": "standard error"} if stderr else {}
    parts |= {
        "low": "lower end of the {level} interval",
        "high": "upper end of the {level} interval",
    }
    return {name: variable} | {
        f"{name}_{suffix}": Variable(
            f"{part} of the {subject}",
            variable.dims,
            units=variable.units,
            unaffected_by=variable.unaffected_by,
        )
        for suffix, part in parts.items()
    }


def false_discovery_variables(claim: str, dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    """`q_value` and `significant`, for a test of what `claim` names."""
    return {
        "q_value": Variable("p-value adjusted for the false-discovery rate of the map", dims),
        "significant": Variable(
            f"{claim} is significant at a false-discovery rate of {{fdr:g}}",
            dims,
            np.bool_,
            units="",
            attrs={
                "flag_values": np.array([0, 1], dtype=np.int8),
                "flag_meanings": "not_significant significant",
            },
        ),
    }


def count_and_flag(dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    """`sample_count` and `flag`, which every result has."""
    return {
        "sample_count": Variable("number of valid samples used", dims, np.int32),
        "flag": Variable(
            "reasons for a missing or doubtful result; 0 is clean",
            dims,
            FLAG_DTYPE,
            units="",
            attrs={"standard_name": "status_flag"},
        ),
    }


@dataclass(frozen=True)
class Option:
    """The flag of a keyword. Its choices, type and default come from the function's signature."""

    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] | None = None
    """Only where the signature's type does not say how to read the text. Raises ValueError."""


@dataclass(frozen=True)
class Command:
    name: str
    help: str
    example: str
    selected_by: str | None = None
    """If the command is another analysis's: the keyword whose flag selects this one."""


@dataclass
class Findings:
    """An analysis's own part of a summary."""

    lines: dict[str, str] = field(default_factory=dict)
    """Text by label."""
    row: dict[str, Any] = field(default_factory=dict)
    """Figures for the table of a batch, by column."""
    advice: list[str] = field(default_factory=list)
    """Sentences, without their final stop."""
    flag_advice: dict[Flag, str] = field(default_factory=dict)
    """What follows "The series has" for a flag, in place of the usual; "" says nothing."""

    def add(self, more: Findings) -> None:
        """Take over the lines and the figures of `more`."""
        self.lines |= more.lines
        self.row |= more.row


@dataclass(frozen=True)
class Description:
    name: str
    """That of the function, and the attribute ``xdma_analysis`` of its results."""
    function: Callable[..., Any]
    command: Command | None = None
    title: str | None = None
    """What a result is called, where "<Name> analysis" would not do."""
    takes: Literal["record", "field", "result"] = "record"
    takes_several: bool = False
    """It also takes a list of results."""
    further_inputs: Mapping[str, FurtherInputRole] = field(default_factory=dict)
    """The keywords that take data."""
    options: Mapping[str, Option] = field(default_factory=dict)
    """The flags of keywords that are not among the shared options, or that differ from them."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """All that a result may hold, in order. Empty for a function that gives data back."""
    main: str = ""
    """The variable that maps and summaries show."""
    tested: tuple[str, ...] | None = None
    """The variables whose pictures mark what is significant; by default all of them. The null
    band is always that of the main one."""
    column_dims: tuple[str, ...] = ("q", "scale")
    """Own dimensions that a table spreads over columns. Any other makes rows."""
    has_windows: bool = False
    """The result keeps the time dimension, with a value for each window."""
    low_memory: bool = False
    """It copies only a few series at a time, and its result is small. Its command then stages
    larger tiles."""
    flags: Flag = NO_FLAGS
    references: tuple[Reference, ...] = ()
    findings: Callable[[xr.Dataset], Findings] | None = None
    """Called with a computed result in which something was analysed. By default, a summary
    gives the main variable and its test."""
    chart: str | None = None
    """The chart that one series has to itself: a key of `plot.series_charts.CHARTS`."""
    chart_if: Mapping[str, str] = field(default_factory=dict)
    """Other charts, each for results that have the attribute which is its key."""
    method: Callable[[xr.Dataset], str] | None = None
    """A few sentences for a paper's methods section, from a result's attributes alone."""

    @property
    def own_dims(self) -> tuple[str, ...]:
        """The dimensions that the analysis makes."""
        return tuple(dict.fromkeys(dim for one in self.variables.values() for dim in one.dims))

    def chart_of(self, result: xr.Dataset) -> str:
        """The key of the result's chart; "" if it has none."""
        others = (name for key, name in self.chart_if.items() if key in result.attrs)
        return next(others, self.chart or "")

    def outputs(
        self, sizes: Mapping[Hashable, int] | None = None, *, without: Iterable[str] = ()
    ) -> dict[str, Output]:
        """The variables as outputs of `map_cells`, along those own dimensions that `sizes` has."""
        sizes, left_out = sizes or {}, set(without)
        return {
            name: Output(one.dtype, {dim: sizes[dim] for dim in one.dims if dim in sizes})
            for name, one in self.variables.items()
            if name not in left_out
        }
