"""The scale at which σ(n) passes from one power law to another."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.fit import (
    FIT_DESCRIPTIONS,
    Fitter,
    counts_and_flags,
    describe_like_sigma,
)
from xdma.analysis.scaling.options import FitBounds, FitRange
from xdma.analysis.scaling.stored import StoredCurves
from xdma.errors import OptionError
from xdma.kernels.contract import Floats, Integers
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.metadata import flag_attrs, unitless, with_options
from xdma.stats.crossover import LEAST_SCALES, fit_crossover
from xdma.stats.flags import FLAG_DTYPE, Flag

_DESCRIPTIONS = {
    "crossover_scale": unitless("window length at the crossover, in samples"),
    "alpha_short": unitless("scaling exponent below the crossover"),
    "alpha_long": unitless("scaling exponent above the crossover"),
    "p_value": unitless("p-value of the crossover against a single power law"),
    "intercept": unitless(
        "natural logarithm of the power law below the crossover at a scale of one sample"
    ),
    "fit_low": FIT_DESCRIPTIONS["fit_low"],
    "fit_high": FIT_DESCRIPTIONS["fit_high"],
}
_OUTPUTS = {name: Output() for name in _DESCRIPTIONS} | {"flag": Output(FLAG_DTYPE)}
_FLAGS = [flag for flag in Flag if flag < Flag.NOT_POWER_LAW or flag == Flag.SATURATED]


def crossover(result: xr.Dataset, *, fit_range: FitRange | None = None) -> xr.Dataset:
    """Fit two power laws that meet at one scale, and test them against a single one.

    Parameters
    ----------
    result
        What `fluctuation` returned, or a selection of it, also from a file.
    fit_range
        ``(low, high)`` as in `fluctuation`; it must hold five scales. By default, the result's
        own range. To find a crossover near its lower end, reach further down: ``(5, None)``.

    Returns
    -------
    xarray.Dataset
        `crossover_scale` in samples, and `crossover_days` where the record has dates; the slopes
        `alpha_short` and `alpha_long`; `p_value`; `intercept`, `fit_low`, `fit_high` and `flag`.
        Every curve has a best break, so read the others only where `p_value` is small. It is
        lazy if `result` is.

    Examples
    --------
    >>> import xdma
    >>> fast, slow = xdma.synthetic.fgn(50_000, [0.5, 0.95], seed=1)
    >>> found = xdma.fluctuation(fast + 0.3 * slow).dma.crossover()
    >>> bool(found.p_value < 0.001), bool(found.alpha_short < 0.6 < found.alpha_long)
    (True, True)
    """
    curves = StoredCurves.of(result, "crossover")
    result, bounds = curves.result, curves.fit_bounds(fit_range)
    _require_enough_scales(curves.scales, bounds)
    fitter = Fitter(curves.scales, curves.detrending, bounds, "ols", curves.cycle_and_gaps)
    variables = map_cells(partial(_fit, fitter), curves.inputs, _OUTPUTS)
    descriptions = _DESCRIPTIONS | {"flag": flag_attrs(_FLAGS)}
    if (step_days := result.attrs.get("step_days")) is not None:
        variables["crossover_days"] = variables["crossover_scale"] * step_days
        descriptions["crossover_days"] = {
            "long_name": "window length at the crossover",
            "units": "day",
        }
    describe_like_sigma(variables, descriptions, result)
    found = result[["sample_count"]].assign(variables)[[*variables, "sample_count"]]
    found.attrs = {name: value for name, value in result.attrs.items() if name != "estimator"} | {
        "title": f"Crossover analysis of {result.attrs['variable_long_name']}",
        "xdma_analysis": "crossover",
    }
    return with_options(found, "crossover", {"fit_range": bounds.as_text()})


def _require_enough_scales(scales: Integers, bounds: FitBounds) -> None:
    low, high = bounds.low or 0, np.inf if bounds.high is None else bounds.high
    inside = scales[(scales >= low) & (scales <= high)]
    if len(inside) < LEAST_SCALES:
        raise OptionError(
            f"A crossover needs {LEAST_SCALES} scales, and the fit range holds only "
            f"{inside.tolist()}. Widen fit_range, or measure at more scales."
        )


def _fit(
    fitter: Fitter, sigma: Floats, sample_count: NDArray[Any], flag: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    return fit_crossover(
        sigma,
        fitter.scales,
        *counts_and_flags(sample_count, flag),
        fitter.detrending,
        low=fitter.bounds.low,
        high=fitter.bounds.high,
        cycle_and_gaps=fitter.cycle_and_gaps,
    )._asdict()
