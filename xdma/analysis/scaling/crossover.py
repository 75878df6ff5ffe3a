"""The scale at which σ(n) passes from one power law to another."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.findings import detrending_method, fit_range_text, with_fit_lines
from xdma.analysis.scaling.fit import Fitter, counts_and_flags
from xdma.analysis.scaling.options import FitBounds, FitRange
from xdma.analysis.scaling.stored import StoredCurves
from xdma.analysis.scaling.variables import CURVE_FLAGS, SAMPLE_SPACING, TREATMENT, fitted_range
from xdma.errors import OptionError
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Findings,
    Look,
    Variable,
    count_and_flag,
    exponent_look,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.mapping.blocks import map_cells
from xdma.labeled.results.build import identity, with_options
from xdma.labeled.results.summary import estimate_findings, main_findings
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import length_text
from xdma.spelling import option
from xdma.stats.crossover import MIN_SCALES, fit_crossover
from xdma.stats.flags import Flag, Treatments
from xdma.typing import Floats, Integers

_KEPT = ("sample_count", "sample_spacing", "treatment")


REFERENCES = (
    references.DMA,
    references.DFA,
    references.Reference("Hudson, J. Am. Stat. Assoc. 61, 1097 (1966)"),
)


@documented(REFERENCES)
def crossover(result: xr.Dataset, *, fit_range: FitRange | None = None) -> xr.Dataset:
    """Fit two power laws that meet at one scale, and test them against a single one.

    Parameters
    ----------
    result
        What `fluctuation` returned, or a selection of it, also from a file.
    fit_range
        ``(low, high)`` as in `fluctuation`; it must hold five scales. By default, the result's
        own range, with the weeks and months that a fit of daily data leaves out.
        To find a crossover near its lower end, reach further down: ``(5, None)``.

    Returns
    -------
    xarray.Dataset
        `crossover_scale` in samples, and `crossover_days` where the record has dates; the slopes
        `alpha_short` and `alpha_long`; `p_value`; `intercept`, `fit_low`, `fit_high` and `flag`.
        Every curve has a best break, so read the others only where `p_value` is small. It is
        lazy if `result` is.

    Raises
    ------
    XdmaError
        If the result has no σ(n) of a series, or the range holds fewer than five of its scales.

    See Also
    --------
    fit : one power law, over a range that avoids the crossover.
    local_slope : the slope at each scale.

    Examples
    --------
    >>> import xdma
    >>> fast, slow = xdma.synthetic.fgn(50_000, [0.5, 0.95], seed=1)
    >>> found = xdma.fluctuation(fast + 0.3 * slow).dma.crossover()
    >>> bool(found.p_value < 0.001), bool(found.alpha_short < 0.6 < found.alpha_long)
    (True, True)
    """
    curves = StoredCurves.of(result, "crossover")
    # The bend where weather gives way is what a crossover is there to find.
    result, bounds = curves.result, replace(curves.fit_bounds(fit_range), start=None)
    _require_enough_scales(curves.scales, bounds)
    fitter = Fitter.of_stored(curves, bounds)
    outputs = CROSSOVER.outputs(without=["crossover_days", *_KEPT])
    variables = map_cells(partial(_fit, fitter), curves.inputs, outputs)
    if (step_days := result.attrs.get("step_days")) is not None:
        variables["crossover_days"] = (
            variables["crossover_scale"] * curves.spacing.variable * step_days
        )
    curves.describe(CROSSOVER, variables, bounds.options)
    kept = [name for name in _KEPT if name in result]
    found = result[kept].assign(variables)[[*variables, *kept]]
    found.attrs = {
        name: value
        for name, value in result.attrs.items()
        if name not in ("estimator", "confidence", "fit_start", "weather_scale", "annual_scale")
    }
    found.attrs |= identity(CROSSOVER, result.attrs["variable_long_name"], result.attrs)
    found.attrs["xdma_format"] = result.attrs["xdma_format"]  # It says how the curves were made.
    return with_options(found, "crossover", bounds.options)


def _findings(result: xr.Dataset) -> Findings:
    found = main_findings(result, CROSSOVER)
    del found.lines[next(iter(found.lines))]  # The scale is given as a duration too.
    label = "Crossover" if result["flag"].size == 1 else "Median crossover"
    found.lines = {label: length_text(found.row["median_crossover_scale"], result)} | found.lines
    for name, side in (("alpha_short", "alpha below"), ("alpha_long", "alpha above")):
        found.lines |= estimate_findings(result, name, side).lines
    found.advice.append("Every curve has a best break: trust it only where p_value is small")
    return with_fit_lines(found, result)


def _method(result: xr.Dataset) -> str:
    return (
        f"{detrending_method(result)} Two power laws that meet at one scale were fitted to σ(n) "
        f"over windows of {fit_range_text(result, 'series')}, and tested against a single one."
    )


CROSSOVER = Description(
    "crossover",
    crossover,
    Command(
        "crossover",
        "fit two power laws to a stored result, and test them against one",
        "xdma crossover hurst.nc --fit 5: -o crossover.nc",
    ),
    takes="result",
    variables={
        "crossover_scale": Variable(
            "window length at the crossover, in samples",
            look=Look("Window length at the crossover", logarithmic=True, counts_samples=True),
        ),
        "alpha_short": Variable(
            "scaling exponent below the crossover", look=exponent_look("α below the crossover")
        ),
        "alpha_long": Variable(
            "scaling exponent above the crossover", look=exponent_look("α above the crossover")
        ),
        "p_value": Variable("p-value of the crossover against a single power law", assumption=""),
        "intercept": Variable(
            "natural logarithm of the power law below the crossover at a scale of one sample"
        ),
        **fitted_range(),
        "crossover_days": Variable("window length at the crossover", units="day"),
        **count_and_flag(),
        "sample_spacing": SAMPLE_SPACING,
        "treatment": TREATMENT,
    },
    main="crossover_scale",
    flags=CURVE_FLAGS | Flag.UNEVEN_VARIANCE,
    references=REFERENCES,
    findings=_findings,
    chart="crossover",
    method=_method,
)


def _require_enough_scales(scales: Integers, bounds: FitBounds) -> None:
    inside = bounds.scales_inside(scales)
    if len(inside) < MIN_SCALES:
        raise OptionError(
            f"A crossover needs {MIN_SCALES} scales, and the fit range holds only "
            f"{inside.tolist()}. Widen {option('fit_range')}, or measure at more scales."
        )


def _fit(
    fitter: Fitter,
    sigma: Floats,
    sample_count: NDArray[Any],
    flag: NDArray[Any],
    treatment: Treatments,
    spacing: Floats,
) -> dict[str, NDArray[Any]]:
    low, high = fitter.bounds.in_samples(spacing)
    return fit_crossover(
        sigma,
        fitter.scales,
        *counts_and_flags(sample_count, flag),
        fitter.detrending,
        low=low,
        high=high,
        treatment=treatment,
        period=fitter.period,
    )._asdict()
