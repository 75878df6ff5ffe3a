"""Estimates that may be averaged or subtracted: free of bias, and of the same quantity."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.scaling.fit import fit
from xdma.analysis.scaling.stored import StoredCurves, treatment_of
from xdma.analysis.scaling.treatments import MAX_GAP_SHARE
from xdma.errors import XdmaError
from xdma.labeled.conventions.cf import same_change
from xdma.labeled.results.build import analysis_of, as_result
from xdma.labeled.results.combined import is_combined
from xdma.labeled.wording.phrases import rate_of, rounded
from xdma.spelling import either, option
from xdma.stats.flags import Flag, Treatment, Treatments
from xdma.stats.sigma_model.curve import has_model
from xdma.timeaxis.axis import steps_differ
from xdma.typing import Booleans, Floats

INHERITED_FLAGS = functools.reduce(operator.or_, Flag) & ~(Flag.FLAT_RUNS | Flag.MIXED_SIGNS)
"""What a mean or a difference may have from the exponents or the trends behind it."""
SCALE_TOLERANCE = 1.25
"""Ends of fits within this factor are the same: neighbouring default scales differ by 1.19."""
MAX_STRETCH = 1 / (1 - MAX_GAP_SHARE)
"""By how much stitching would lengthen the scales of a series whose gaps xdma leaves in place."""
DEFINING_OPTIONS = ("noise", "method", "order", "kind")
"""Exponents that differ in one of these measure different things."""


@dataclass(frozen=True)
class ComparableExponent:
    """The exponent `name` of a `result`, with a standard error that holds."""

    result: xr.Dataset
    name: str

    @classmethod
    def of(cls, result: xr.Dataset, purpose: str) -> ComparableExponent:
        """Plain slopes are fitted anew as ``"corrected"`` ones."""
        result = as_result(result)
        analysis, attrs = analysis_of(result), result.attrs
        if analysis == "long_memory" and attrs.get("noise") == "any":
            raise XdmaError(
                f"{purpose} cannot take an average over noise models, whose bias is the same in "
                "every record and does not shrink with the error. Fit one family, as with "
                f"{option('noise', 'fgn_ar1')}."
            )
        name = next((name for name in ("alpha", "hurst") if f"{name}_stderr" in result), None)
        if name is None or analysis not in ("fluctuation", "long_memory", "pool"):
            raise XdmaError(
                f"{purpose} cannot take this result of {analysis}. It needs the whole result of "
                f"{either('fluctuation', 'hurst')}, of a one-family "
                f"{either('long_memory', 'long-memory')}, or of pool."
            )
        require_whole(result, [name, f"{name}_stderr", "flag", "sample_count"], purpose)
        if attrs.get("estimator") == "ols":
            if not has_model(detrending := StoredCurves(result).detrending):
                raise XdmaError(
                    f"{purpose} needs error bars, and there are none with {detrending.as_options}. "
                    f"Use {option('method', 'centered')}, or an order from 1 up."
                )
            result = fit(result, estimator="corrected")
        return cls(result, name)

    @property
    def options(self) -> dict[str, Any]:
        """Those that say what was measured."""
        names = (*DEFINING_OPTIONS, "estimator", "standardize", "step_days", "year_days")
        options = {name: self.result.attrs[name] for name in names if name in self.result.attrs}
        if options.get("standardize") == "seasonal":
            del options["standardize"]
        return options

    @property
    def curve(self) -> xr.DataArray | None:
        """σ(n), or the mean one of a pool."""
        curve = self.result.get("sigma", self.result.get("mean_sigma"))
        return curve.sortby("scale") if curve is not None and "scale" in curve.dims else None

    @property
    def series_length(self) -> xr.DataArray:
        """The number of samples behind the `curve`; of a pool, in a typical member."""
        result = self.result
        is_total = "member_count" in result and "effective_count" not in result
        return result["sample_count"] / (result["member_count"].clip(1) if is_total else 1)

    def step_length(self, step_days: float | None) -> float:
        """That of the result's record, in steps of `step_days`."""
        own_step = self.result.attrs.get("step_days")
        return own_step / step_days if own_step and step_days else 1.0

    def spacing(self, step_days: float | None) -> xr.DataArray | float:
        """How many steps of `step_days` lie between two samples."""
        return self.result.get("sample_spacing", 1.0) * self.step_length(step_days)

    def table(self, step_days: float | None) -> xr.Dataset:
        """What pooling and comparing need of each cell, with the ends in steps of `step_days`."""
        result, name = self.result, self.name
        low, high = self.fitted_ends(step_days)
        table = {
            "value": result[name],
            "stderr": result[f"{name}_stderr"],
            "low": low,
            "high": high,
        }
        table |= {"count": result["sample_count"], "flag": result["flag"]}
        # A selection's label would clash with the dimension of that name in another result.
        return xr.Dataset(table | {"treatment": treatment_of(result)}).reset_coords(drop=True)

    def fitted_ends(self, step_days: float | None) -> list[xr.DataArray]:
        """The least and the greatest time scale of each fit, in steps of `step_days`.

        A fit of one family of noise has no range, and its ends are both 1.
        """
        result = self.result
        if "fit_low" not in result:
            return [xr.ones_like(result[self.name])] * 2
        return [result[end] * self.spacing(step_days) for end in ("fit_low", "fit_high")]


def require_whole(result: xr.Dataset, names: Sequence[str], purpose: str) -> None:
    """Refuse a result that lacks one of the variables `names`, or that xarray has averaged.

    The first of the `names` is the estimate.
    """
    if lacking := [name for name in names if name not in result]:
        raise XdmaError(f"{purpose} needs the variables {lacking}. Pass the whole result.")
    if result[names[0]].chunks is None and is_combined(result, names[0]):
        raise XdmaError(
            f"{purpose} cannot take a result that was averaged or subtracted, since its error bars "
            "no longer hold. To average members, use pool."
        )


def require_alike(exponents: Sequence[ComparableExponent], purpose: str) -> None:
    """Refuse exponents that measure different things, as far as their attributes tell."""
    first = exponents[0].options
    # What xdma standardizes by itself has too little memory to be moved by that, so it mixes.
    # But only of prices is it known to have done so throughout.
    scalings = {exponent.options.get("standardize") for exponent in exponents}
    local = {"local", "auto"} if first.get("kind") == "price" else {"local"}
    if "local" in scalings and not scalings <= local:
        raise XdmaError(
            f"{purpose} cannot mix results with and without {option('standardize', 'local')}, "
            "which pulls an exponent towards 0.5. Analyse all records in the same way."
        )
    for other in (exponent.options for exponent in exponents[1:]):
        if ("noise" in first) != ("noise" in other):
            raise XdmaError(
                f"{purpose} cannot mix slopes of σ(n) with fits of a noise model, which weigh the "
                "time scales differently. Analyse all records in the same way."
            )
        for name in DEFINING_OPTIONS:
            if first.get(name) != other.get(name):
                one, two = (
                    option(name, np.asarray(each.get(name)).item()) for each in (first, other)
                )
                raise XdmaError(
                    f"{purpose} needs results of the same {name}, but one has {one} and another "
                    f"{two}. Analyse all records in the same way."
                )
        if "noise" in first and (steps := differing_steps(first, other)):
            raise XdmaError(
                f"{purpose} needs fits over the same time scales, but the records have {steps}. "
                "Average both to the longer step."
            )


def differing_steps(first: Mapping[Any, Any], second: Mapping[Any, Any]) -> str:
    """From the attributes of two results, "steps of 1 and 30.4 days"; or "" if none differ."""
    steps = [attrs.get("step_days") or 0.0 for attrs in (first, second)]
    if not steps_differ(*steps):
        return ""
    return f"steps of {steps[0]:.3g} and {steps[1]:.3g} days"


def scales_differ(low: Floats, high: Floats, treatment: Treatments) -> Booleans:
    """Whether the fits (cells, members) of a cell have different ends. NaN stands for no fit."""
    # Stitching stretches the scales, so equal gaps part the ends if only some were left in place.
    left = treatment & Treatment.PAIRWISE_GAPS > 0
    stretch = np.where(left & (~left & np.isfinite(low)).any(-1, keepdims=True), MAX_STRETCH, 1)
    return np.logical_or(
        *(
            np.fmax.reduce(ends, axis=-1)
            > SCALE_TOLERANCE * np.fmin.reduce(stretch * ends, axis=-1)
            for ends in (low, high)
        )
    )


def require_same_scales(
    low: Floats, high: Floats, treatment: Treatments, step_days: float | None, purpose: str
) -> None:
    """Refuse a cell whose `scales_differ`."""
    least, most = (
        np.stack([reduce.reduce(ends, axis=-1) for ends in (low, high)])
        for reduce in (np.fmin, np.fmax)
    )
    differing = np.flatnonzero(scales_differ(low, high, treatment))
    if not differing.size:
        return
    first_start, first_stop = least[:, differing[0]]
    last_start, last_stop = most[:, differing[0]]

    def bound(steps: float) -> str | int:
        return f"{rounded(steps * step_days, 4)}d" if step_days else round(steps)

    def spread(least: float, most: float) -> str:
        return " to ".join(dict.fromkeys(str(bound(end)) for end in (least, most)))

    way_out = "They share no range, so measure them at the same scales."
    if first_stop > SCALE_TOLERANCE * last_start:
        shared = option("fit_range", (bound(last_start), bound(first_stop)))
        way_out = f"Give all the same range with {either('fit', 'xdma fit')}, such as {shared}."
    raise XdmaError(
        f"{purpose} needs exponents of the same time scales, but these fits start at "
        f"{spread(first_start, last_start)}, and end at {spread(first_stop, last_stop)}. {way_out}"
    )


def aligned(results: Sequence[xr.Dataset], purpose: str) -> tuple[xr.Dataset, ...]:
    """The `results`, if each dimension that they share has the same labels in all."""
    try:
        return xr.align(*results, join="exact", copy=False)
    except ValueError as error:
        raise XdmaError(
            f"{purpose} needs results on the same cells, but their sizes or labels differ: "
            f"{' and '.join(str(dict(one.sizes)) for one in results[:3])}. Select or regrid the "
            "data to the same cells first."
        ) from error


def trend_units(results: Sequence[xr.Dataset], purpose: str) -> dict[str, Any]:
    """The unit attributes of trends, if they have the same ones and all that a test needs."""
    for result in results:
        require_whole(result, ["trend", "flag", "sample_count"], purpose)
        if "dof" not in result:
            raise XdmaError(
                f"{purpose} needs each trend's degrees of freedom, dof, which results of earlier "
                "releases lack. Compute the trend again."
            )
    for other in results[1:]:
        _require_same_rate([results[0], other])
    attrs = results[0]["trend"].attrs
    return {key: value for key, value in attrs.items() if key in ("units", "units_metadata")}


def trend_table(result: xr.Dataset) -> xr.Dataset:
    """What pooling and comparing need of each cell."""
    names = {"value": "trend", "stderr": "trend_stderr", "count": "sample_count"}
    return xr.Dataset(
        {new: result[old] for new, old in (names | {"dof": "dof", "flag": "flag"}).items()}
    )


def _require_same_rate(results: Sequence[xr.Dataset]) -> None:
    first, second = (result["trend"].attrs for result in results)
    rates = [rate_of(result["trend"]) for result in results]
    if rates[0] != rates[1]:
        raise XdmaError(
            f"One trend is{rates[0]} and the other{rates[1]}. Give both the same {option('per')}."
        )
    per_step = rates[0] == " per step"
    if per_step and (steps := differing_steps(*(result.attrs for result in results))):
        raise XdmaError(
            f"The trends are per step, but the records have {steps}. Give both "
            f"{option('per', 'decade')}."
        )
    both = [str(attrs["units"]) for attrs in (first, second) if "units" in attrs]
    # The units of any other rate end in its length of time, as in "mm/day/(10 year)".
    if len(both) == 2 and not same_change(*(u if per_step else u.rpartition("/")[0] for u in both)):
        raise XdmaError(
            f"One trend is in {first['units']!r} and the other in {second['units']!r}. Convert "
            "the data to the same units first."
        )
