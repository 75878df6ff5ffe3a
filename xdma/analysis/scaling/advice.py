"""What a summary of `fluctuation` advises, from further fits of the curves in the result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.findings import exponent_findings
from xdma.analysis.scaling.fit import Fitter
from xdma.analysis.scaling.options import FitBounds
from xdma.analysis.scaling.stored import StoredCurves
from xdma.errors import XdmaError
from xdma.labeled.descriptions.description import Findings
from xdma.labeled.results.summary import (
    SHARE_FOR_ADVICE,
    advised_shares,
    estimate_findings,
    flag_bits,
    flag_counts,
)
from xdma.labeled.wording.phrases import rounded, time_unit
from xdma.spelling import either, option
from xdma.stats.flags import Flag

ONE_SIDED_Z = 1.645
"""α exceeds that of AR(1) noise at the 5% level if it lies so many standard errors above it."""
MAX_CELLS = 200
"""So many cells stand for a whole map."""
MIN_PROPOSED_SPAN = 4
"""A proposed range spans at least this factor, and so can still show a bend."""
# A range is proposed if this share of the flagged cells passes the test of fit at this level.
PASSING_SHARE, PASSING_LEVEL = 0.75, 0.05
_CHOSEN = "chosen cell"


def fluctuation_findings(result: xr.Dataset) -> Findings:
    found = exponent_findings(result)
    if not {"alpha_stderr", "alpha_low"} <= result.keys():
        return found
    if "alpha_ar1" in result:
        _compare_with_ar1(result, found)
    try:
        curves = StoredCurves.of(result, "a summary")
    except XdmaError:  # A selection without its curves still has a summary.
        return found
    if not _holds_fitted_scales(curves):
        return found
    if Flag.NOT_POWER_LAW in advised_shares(flag_counts(result, "alpha")[0]):  # The search is slow.
        found.flag_advice[Flag.NOT_POWER_LAW] = _advice_on_range(curves)
    return found


def _holds_fitted_scales(curves: StoredCurves) -> bool:
    """False after a selection of scales, whose fits would say nothing of the result's own."""
    result, scales = curves.result, curves.scales
    if "fit_low" not in result or "fit_high" not in result:
        return False
    return bool(scales[0] <= result["fit_low"].min() and result["fit_high"].max() <= scales[-1])


def _compare_with_ar1(result: xr.Dataset, found: Findings) -> None:
    of_ar1 = estimate_findings(result, "alpha_ar1")
    for text in of_ar1.lines.values():
        found.lines["AR(1) would give"] = text
    found.row |= of_ar1.row
    alpha = result["alpha"]
    no_more = alpha - ONE_SIDED_Z * result["alpha_stderr"] <= result["alpha_ar1"]
    # Where α does not suggest memory in the first place, there is nothing to explain.
    share = float((no_more & (result["alpha_low"] > 0.5)).sum() / alpha.count())
    if share >= SHARE_FOR_ADVICE:
        subject = "The exponent is" if alpha.size == 1 else f"{share:.0%} of the exponents are"
        found.advice.append(
            f"{subject} above 0.5 but not clearly above that of AR(1) noise with the same lag-1 "
            "correlation. That is no evidence of long memory: test for it with "
            + either("long_memory", "xdma long-memory")
        )


def _advice_on_range(curves: StoredCurves) -> str:
    """The widest range that passes the test of fit: of long windows if possible, else of short."""
    result = curves.result
    flagged = result["flag"].copy(data=flag_bits(result).values & Flag.NOT_POWER_LAW != 0)
    cells, fitter = _some_cells(curves, flagged), Fitter.of_stored(curves)
    low, high = (np.nanmedian(result[end].where(flagged).values) for end in ("fit_low", "fit_high"))
    inside = [int(scale) for scale in curves.scales if low <= scale <= high]
    # Every other default scale is enough, and a long list of given ones must not take long.
    ends = inside[:: max(2, len(inside) // 20)]
    ranges = [(end, inside[-1]) for end in ends[1:]] + [(inside[0], end) for end in ends[::-1]]
    for first, last in ranges:
        if last < MIN_PROPOSED_SPAN * first or sum(first <= scale <= last for scale in inside) < 3:
            continue
        p_value = replace(fitter, bounds=FitBounds(first, last))(*cells)["fit_p_value"]
        if np.mean(p_value >= PASSING_LEVEL) >= PASSING_SHARE:
            text = f"no single power law over this range: try {option('fit_range', (first, last))}"
            if in_time := time_unit(result, last):
                unit, step = in_time
                text += f" ({rounded(first * step, 2)} to {rounded(last * step, 2)} {unit})"
            return f"{text}, where one fits"
    return (
        "no single power law, over this range or a part of it: plot one series to see its "
        f"local slopes, or try {either('crossover', 'xdma crossover')}"
    )


def _some_cells(curves: StoredCurves, wanted: xr.DataArray) -> list[NDArray[Any]]:
    """The arguments of a `Fitter`, for an even sample of the `wanted` cells."""
    places = np.flatnonzero(wanted.values)
    places = places[:: -(-len(places) // MAX_CELLS)]
    # Only these cells are read, as the curves of a whole map need not fit in memory.
    along = np.unravel_index(places, wanted.shape) if wanted.ndim else ()
    chosen = {dim: xr.Variable(_CHOSEN, at) for dim, at in zip(wanted.dims, along, strict=True)}
    return [
        data.variable.isel(chosen)
        .set_dims({_CHOSEN: len(places), **{dim: data.sizes[dim] for dim in core}})
        .values
        for data, core in curves.inputs
    ]
