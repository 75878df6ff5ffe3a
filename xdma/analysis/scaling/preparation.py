"""The options that say how a series is prepared for an exponent."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from xdma.analysis.scaling.treatments import Choices
from xdma.errors import require_choice, warn
from xdma.kernels.changing_cycle import MIN_CYCLES_FOR_CHANGE
from xdma.kernels.contract import Preparation
from xdma.labeled.descriptions.shared_options import check_switch
from xdma.labeled.inputs.prices import check_prices
from xdma.labeled.inputs.record import Deseasonalize, Record, is_auto
from xdma.spelling import option
from xdma.timeaxis import TimeAxis
from xdma.typing import Auto, Floats, Gaps, Kind, Standardize

# Dividing by the local scale lowers the exponent of fGn by 0.02 at H = 0.7, and by 0.06 at 0.9.
PERSISTENT_EXPONENT = 0.75
# The lag-1 correlation of fGn is 0.32 at H = 0.7, and 0.52 at 0.8.
PERSISTENT_CORRELATION = 0.45


class Prepared(NamedTuple):
    """How a record's series are prepared."""

    preparation: Preparation
    choices: Choices
    options: dict[str, Any]
    """For a result's attributes."""


def choose_preparation(
    record: Record,
    kind: Kind | Auto,
    gaps: Gaps | Auto,
    deseasonalize: Deseasonalize,
    standardize: Standardize | Auto | None,
    overnight: bool = True,
    *,
    may_be_local: bool = True,
    cycle_axis: TimeAxis | None = None,
) -> Prepared:
    """Check the options, and settle those that the time axis can.

    `cycle_axis` is that of a window, if each window is to lose a cycle of its own.
    """
    require_choice("kind", kind, ("auto", *get_args(Kind)))
    require_choice("gaps", gaps, ("auto", *get_args(Gaps)))
    if standardize is not None:
        require_choice("standardize", standardize, ("auto", *get_args(Standardize)))
    check_switch("overnight", overnight)
    if kind == "price":
        check_prices(record.data, record.dim)
    axis, asked = cycle_axis or record.axis, not is_auto(deseasonalize)
    cycle = record.cycle(deseasonalize) if asked else axis.usual_cycle()
    if standardize == "seasonal":  # A phase's spread is that around its mean.
        cycle, asked = cycle if cycle and asked else record.natural_cycle(), True
    own_kind: Kind = "noise" if kind == "auto" else kind
    preparation = replace(
        record.preparation(own_kind, "stitch" if gaps == "auto" else gaps, cycle, asked=asked),
        sessions=None if overnight else np.cumsum(record.axis.session_starts(), dtype=np.int64),
    )
    phases = preparation.removed_phases
    if cycle and cycle_axis is not None:
        phases = cycle_axis.optional_phases(cycle == "day")
    if phases is not None and not asked and np.bincount(phases).max() >= MIN_CYCLES_FOR_CHANGE:
        preparation = replace(preparation, follows_cycle=True)
    # A missing price loses no return, so closing up its gap adds no noise.
    choices = Choices(standardize == "auto" and may_be_local, gaps == "auto" and kind != "price")
    if standardize != "auto":
        preparation = replace(preparation, standardize=standardize)
    else:
        if phases is not None:
            preparation = replace(preparation, seasons=axis.seasons(phases, cycle == "day"))
        if choices.local_scale and kind == "price":
            preparation = replace(preparation, standardize="local", keeps_units=True)
    automatic = ["kind"] * (kind == "auto") + ["deseasonalize"] * (not asked)
    options = {
        "kind": own_kind,
        "deseasonalize": cycle,
        "standardize": standardize,
        "seasonal_variance": None if preparation.seasons is None else True,
        "follows_cycle": preparation.follows_cycle or None,
        "overnight": None if overnight else False,
        "gaps": gaps,
        # Their values above, if given, would refuse no price and spare no short series.
        "automatic": " ".join(automatic) or None,
    }
    return Prepared(preparation, choices, options)


def warn_if_too_persistent(lag1_correlation: Floats, alpha_low: Floats) -> None:
    """Warn of series that were divided by their local scale, and have too much memory for that."""
    if (lag1_correlation > PERSISTENT_CORRELATION).any() or (alpha_low > PERSISTENT_EXPONENT).any():
        warn(
            f"A series is too persistent for {option('standardize', 'local')}, which flattens its "
            "own excursions and so lowers its exponent. The option is for returns: leave it out."
        )
