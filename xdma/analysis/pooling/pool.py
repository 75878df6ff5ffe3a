"""One estimate from many: the members of an ensemble, or the series of a region."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.pooling import trends
from xdma.analysis.pooling.common_range import cells_apart, refitted, shared_range, without_cells
from xdma.analysis.pooling.comparable import INHERITED_FLAGS, ComparableExponent, require_alike
from xdma.analysis.pooling.exponents import MemberMean
from xdma.analysis.pooling.findings import pool_findings, pool_method
from xdma.analysis.pooling.members import (
    MEMBERS,
    Dims,
    agreed,
    distinct_runs,
    pooled_dims,
    pooled_over,
    runs_over_members,
    runs_over_places,
    shared_labels,
    stacked,
)
from xdma.analysis.pooling.regions import COSINE, read_series, regional_mean
from xdma.analysis.scaling.variables import ALPHA, CURVE_FLAGS, SAMPLE_SPACING, TREATMENT
from xdma.errors import OptionError, XdmaError
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Option,
    Variable,
    count_and_flag,
    estimate,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.inputs.arrays import Data
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.labeled.means.regions import REGION, Regions
from xdma.labeled.results.across_cells import check_rate
from xdma.labeled.results.build import as_result, build_result
from xdma.labeled.wording import references
from xdma.labeled.wording.references import Reference
from xdma.spelling import either, option
from xdma.stats.flags import Flag

REFERENCES = (
    Reference("Cochran, Biometrics 10, 101 (1954)", unless="pooled_weights"),
    replace(references.DMA, unless="noise"),
    references.DFA,
)

# Members may differ in these. Where they do not, the pool records them.
_PREPARATIONS = (
    *("deseasonalize", "standardize", "seasonal_variance", "overnight", "gaps", "pairing"),
    *("boxes", "seasonal_phases", "follows_cycle"),
)


@documented(REFERENCES)
def pool(
    result: xr.Dataset | Sequence[xr.Dataset],
    dim: Dims = None,
    *,
    data: Data | None = None,
    regions: Regions | None = None,
    confidence: float = 0.95,
    fdr: float = 0.1,
) -> xr.Dataset:
    """Pool the exponents of a region or of an ensemble, or the trends of an ensemble.

    With `data`, the exponents of places are weighted by area, and the interval allows for the
    correlation of their series. Without, the members must be independent runs. Their exponents
    are weighted by their lengths, over the time scales that they share. Their trends count alike,
    or each model once, and the interval follows from their spread.

    Parameters
    ----------
    result
        What `fluctuation`, a one-family `long_memory` or `trend` returned; or a list of such
        results, one for each member. Plain slopes are first corrected for their bias.
    dim
        The dimension to pool over, or several. By default the only one; else those of the map if
        there is `data`, and those of the members if not. A list needs none.
    data
        The series from which `result` was computed. Places, stations and tickers need them.
    regions
        With `data`: a map of whole numbers with CF's `flag_values` and `flag_meanings`, booleans
        along `region`, or a dict of boolean maps. Each region is pooled by itself.
    confidence
        The probability that an interval holds the truth, between 0 and 1.
    fdr
        For a map of trends, the false-discovery rate that `significant` holds.

    Returns
    -------
    xarray.Dataset
        `alpha` with `alpha_stderr`, `alpha_low` and `alpha_high`; and `member_count`, of those
        that have an error bar. With `data`, also `effective_count`, the number of independent
        series that they are worth. Without, `agreement_p_value`, the test that all have one
        exponent; below 0.01, the interval is widened to their scatter.

        Of trends: `trend` with its error, its interval and `p_value`; the members' `spread`; and
        their `agreement` in sign. The result is lazy if `result` or `data` is.

    Notes
    -----
    `data` may hold more cells than `result`. `mean_sigma` is the geometric mean of σ(n), for a
    later refit, and `treatment` what was done to any member. `sample_count` is the sum over
    members, and a region's mean; a region's fit range is the typical one. Trends also have
    `model_count` and `dof`. `flag` joins those of all members, but one that chance can set, and any
    of a region, needs over a quarter of the weight.

    Raises
    ------
    XdmaError
        If series that may be correlated come without `data`; if the members differ in method,
        order, kind or units; or if they share no time scales, or too little of their period.

    See Also
    --------
    compare : the difference of two estimates, pooled or not.
    aggregate : the mean series of a region, for its trend.

    Examples
    --------
    >>> import xarray as xr, xdma
    >>> runs = xr.DataArray(xdma.synthetic.fgn(1000, 0.7, size=40, seed=1), dims=["run", "time"])
    >>> pooled = runs.dma.fluctuation().dma.pool("run")
    >>> round(float(pooled.alpha), 1), round(float(pooled.alpha_stderr), 2)
    (0.7, 0.01)
    """
    confidence, fdr = check_confidence(confidence), check_rate(fdr)
    listed = isinstance(result, list | tuple)
    results = distinct_runs([as_result(one) for one in (result if listed else [result])])
    if not results:
        raise OptionError("pool was given an empty list. Give one result for each member.")
    by_region = data is not None or regions is not None
    are_trends = {isinstance(one, xr.Dataset) and "trend_stderr" in one for one in results}
    if len(are_trends) > 1:
        raise XdmaError("pool takes exponents or trends, and these results hold both.")
    exponents = (
        [] if True in are_trends else [ComparableExponent.of(one, "pool") for one in results]
    )
    first = results[0][exponents[0].name if exponents else "trend"]
    is_whole = listed and dim is None and not by_region
    dims = [] if is_whole else pooled_dims(first, dim, over_places=by_region)
    if not exponents:
        _refuse_correlated_trends(first, dims, by_region)
        return trends.pool_trends(results, dims, POOLED_TREND, confidence, fdr)
    require_alike(exponents, "pool")
    if not by_region:
        _refuse_correlated(first, dims)
        return _of_members(exponents, dims, confidence)
    if data is None or len(exponents) > 1:
        raise OptionError(
            f"A region is pooled from one result and its {option('data')}. Give those; several "
            "pooled regions can then be pooled as a list."
        )
    return _of_regions(exponents[0], dims, data, regions, confidence)


def _refuse_correlated(estimate: xr.DataArray, dims: Sequence[Hashable]) -> None:
    for dim in dims:
        if not runs_over_members(estimate, dim):
            what = (
                "runs over places, which are"
                if runs_over_places(estimate, dim)
                else "may hold series that are"
            )
            raise XdmaError(
                f"{dim!r} {what} not independent, so a pooled interval would be far too narrow. "
                f"Give the series themselves with {option('data')}, which tells their correlation."
            )


def _refuse_correlated_trends(
    estimate: xr.DataArray, dims: Sequence[Hashable], by_region: bool
) -> None:
    others = [dim for dim in dims if not runs_over_members(estimate, dim)]
    if others or by_region:
        means = either("aggregate(area_mean=True, regions=...)", "--area-mean or --regions")
        raise XdmaError(
            f"pool takes trends only over members and models, and not over {others or 'regions'}. "
            f"For places, take the trend of their mean series, from {means}. If these are "
            "independent runs, call their dimension 'member'."
        )


def _of_members(
    exponents: Sequence[ComparableExponent], dims: Sequence[Hashable], confidence: float
) -> xr.Dataset:
    step_days = exponents[0].options.get("step_days")
    ends = shared_range(stacked([one.table(step_days) for one in exponents], dims), MEMBERS)
    curves = _curves(exponents)
    tables = [
        refitted(one, ends, step_days).assign(sigma=curve)
        for one, curve in zip(exponents, curves, strict=True)
    ]
    absent = ["effective_count", "sample_spacing"]
    outputs = POOL.outputs({"scale": curves[0].sizes["scale"]}, without=absent)
    members = stacked(tables, dims)
    members = without_cells(members, cells_apart(members, MEMBERS))
    variables = map_cells(MemberMean(confidence, step_days), _inputs(members), outputs)
    return _result(exponents, dims, variables, {"confidence": confidence})


def _of_regions(
    exponent: ComparableExponent,
    dims: Sequence[Hashable],
    data: Data,
    regions: Regions | None,
    confidence: float,
) -> xr.Dataset:
    (curve,) = _curves([exponent])
    function, labels, weights = regional_mean(exponent, dims, regions, confidence)
    table = exponent.table(None)
    spacing = exponent.spacing(None) * xr.ones_like(table["value"])
    table = table.assign(table[["low", "high"]] / spacing)
    table = table.assign({"sigma": curve, "spacing": spacing, **read_series(data, exponent)})
    outputs = {
        name: Output(one.dtype, {REGION: len(function.regions), **one.sizes})
        for name, one in POOL.outputs(
            {"scale": curve.sizes["scale"]}, without=["agreement_p_value"]
        ).items()
    }
    variables = map_cells(function, _inputs(stacked([table], dims)), outputs)
    if labels is None:
        variables = {name: one.squeeze(REGION) for name, one in variables.items()}
    options = {"confidence": confidence, "pooled_weights": weights}
    return _result([exponent], dims, variables, options, {} if labels is None else {REGION: labels})


def _curves(exponents: Sequence[ComparableExponent]) -> list[xr.DataArray]:
    """Each one's σ(n), if all have it at the same scales and steps; else NaN at one scale."""
    curves = [one.curve for one in exponents]
    grids = {
        None if curve is None else (tuple(curve["scale"].values), one.options.get("step_days"))
        for one, curve in zip(exponents, curves, strict=True)
    }
    if len(grids) == 1 and None not in grids:
        return [
            curve.drop_vars("scale_days", errors="ignore") for curve in curves if curve is not None
        ]
    return [np.nan * one.result[one.name].expand_dims("scale") for one in exponents]


def _inputs(members: xr.Dataset) -> list[Any]:
    """The variables as inputs of `map_cells`, which gets all members at once."""
    if any(one.chunks for one in members.data_vars.values()):
        members = members.chunk({MEMBERS: -1})
    return [
        (one, [MEMBERS, *(dim for dim in ("scale", COSINE) if dim in one.dims)])
        for one in members.data_vars.values()
    ]


def _result(
    exponents: Sequence[ComparableExponent],
    dims: Sequence[Hashable],
    variables: dict[str, xr.Variable],
    options: dict[str, Any],
    new_coords: dict[Hashable, xr.Variable] | None = None,
) -> xr.Dataset:
    first, results = exponents[0], [one.result for one in exponents]
    new_coords = dict(new_coords or {})
    if variables["mean_sigma"].sizes["scale"] > 1:
        new_coords |= metadata.scale_coords(np.sort(first.result["scale"].values), None)
    else:
        del variables["mean_sigma"]
    if "fit_low" not in first.result:
        variables = {name: one for name, one in variables.items() if not name.startswith("fit_")}
    pooled = build_result(
        POOL,
        variables,
        source=shared_labels(results, first.name),
        consumed_dims=dims,
        new_coords=new_coords,
        units={
            key: value for key, value in getattr(first.curve, "attrs", {}).items() if "units" in key
        },
        options=agreed(results, _PREPARATIONS)
        | first.options
        | {"pooled_over": pooled_over(dims)}
        | options,
    )
    # The format also says how the members' cycles were estimated.
    return pooled.assign_attrs(xdma_format=max(one.xdma_format for one in results))


POOL = Description(
    "pool",
    pool,
    Command(
        "pool",
        "pool the exponents of regions or members, or the trends of members, in stored results",
        "xdma pool hurst.nc --data 'sst/*.nc' --regions basins.nc -o basins.csv",
    ),
    takes="result",
    takes_several=True,
    further_inputs={"data": "source", "regions": "mask"},
    options={
        "data": Option("the files of the result's own series, which places and tickers need"),
        "regions": Option("pool each region of this mask"),
        "dim": Option(
            "the dimensions to pool over (default: the map's or the members')", "NAME,..."
        ),
    },
    variables={
        **estimate("alpha", "pooled scaling exponent", ALPHA),
        "effective_count": Variable("number of independent series that those pooled are worth"),
        "agreement_p_value": Variable("p-value of the test that all members have one exponent"),
        "member_count": Variable("number of members pooled", dtype=np.int32),
        "mean_sigma": Variable(
            "geometric mean of the members' fluctuation functions",
            ("scale",),
            units=None,
            in_tables=False,
        ),
        "fit_low": Variable("smallest scale fitted"),
        "fit_high": Variable("largest scale fitted"),
        "sample_spacing": SAMPLE_SPACING,
        **count_and_flag(),
        "treatment": replace(TREATMENT, long_name="what was done to any of the members"),
    },
    main="alpha",
    title="Pooled exponent",
    flags=CURVE_FLAGS
    | Flag.NOT_POWER_LAW
    | Flag.NO_NOISE_MODEL
    | Flag.OPEN_INTERVAL
    | Flag.UNEVEN_VARIANCE,
    references=REFERENCES,
    findings=pool_findings,
    method=pool_method,
)

POOLED_TREND: Description = replace(
    POOL,
    name="pooled_trend",
    variables=trends.VARIABLES,
    main="trend",
    tested=("trend",),
    title="Pooled trend",
    flags=INHERITED_FLAGS,
    references=(references.FALSE_DISCOVERY_RATE,),
    findings=lambda result: trends.trend_findings(result, POOLED_TREND),
    method=trends.trend_method,
)
"""What `pool` makes of trends."""
