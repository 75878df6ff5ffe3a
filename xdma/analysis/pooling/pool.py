"""One exponent from several independent records of the same process."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.pooling.comparable import (
    ComparableExponent,
    aligned,
    require_alike,
    require_same_scales,
)
from xdma.analysis.scaling.covariates import covariate_sentence
from xdma.analysis.scaling.findings import detrending_method, fit_range_text
from xdma.analysis.scaling.fit import counts_and_flags
from xdma.analysis.scaling.stored import treatment_of
from xdma.analysis.scaling.variables import ALPHA, CURVE_FLAGS, TREATMENT
from xdma.errors import OptionError, XdmaError
from xdma.labeled.conventions.cf import geographic_role, kept_attrs
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Findings,
    Option,
    Variable,
    count_and_flag,
    estimate,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.mapping.blocks import map_cells
from xdma.labeled.results.build import build_result
from xdma.labeled.results.summary import SHARE_FOR_ADVICE, estimate_findings
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import level_text
from xdma.labeled.wording.references import Reference
from xdma.spelling import option
from xdma.stats.combine import DISAGREEMENT_LEVEL, weighted_mean
from xdma.stats.fit import widened_by_local_shift
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags, Treatment, Treatments, flag_where
from xdma.typing import Booleans, Floats

REFERENCES = (
    Reference("Cochran, Biometrics 10, 101 (1954)"),
    replace(references.DMA, unless="noise"),
    references.DFA,
)

# About one member in a hundred has one of these flags by chance, so the pool gets it only if more
# than `FLAGGED_SHARE` of its members have it.
CHANCE_FLAGS = (Flag.NOT_POWER_LAW, Flag.UNEVEN_VARIANCE, Flag.NO_NOISE_MODEL)
FLAGGED_SHARE = 0.25
# The dimensions of projected, rotated and model grids, which may have no latitude or longitude.
_GRID_DIMS = re.compile(r"[xyij]|[rn]?(lat|lon)|latitude|longitude|ncol|ncells")
_MEMBERS = "pooled_member"
# Members may differ in these. Where they do not, the pool records them.
_PREPARATIONS = ("deseasonalize", "standardize", "seasonal_variance", "overnight", "gaps")


@documented(REFERENCES)
def pool(
    result: xr.Dataset | Sequence[xr.Dataset],
    dim: Hashable | None = None,
    *,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Pool the exponents of independent records, such as the members of an ensemble.

    The members are weighted by their lengths, and the interval of k alike ones narrows as 1/√k. A
    bias would not, so plain slopes are first fitted anew with ``estimator="corrected"``.

    Parameters
    ----------
    result
        What `fluctuation` or a one-family `long_memory` returned; or a list of such results, one
        for each member.
    dim
        The dimension of the members. By default the only one, or none for a list.
    confidence
        The probability that an interval holds the truth, between 0 and 1.

    Returns
    -------
    xarray.Dataset
        `alpha` with `alpha_stderr`, `alpha_low` and `alpha_high`; `member_count`; and
        `agreement_p_value`, the test that all members have the same exponent. Where that is below
        0.01, the interval is widened to their scatter. Members without an error bar are left out,
        and `flag` holds the flags of the others. It is lazy if `result` is.

    Raises
    ------
    XdmaError
        If `dim` runs over the cells of a map, which are not independent; or if the members differ
        in method, order, kind or fitted time scales.

    See Also
    --------
    compare : the difference of two exponents, pooled or not.
    fit : gives members of different lengths the same range.

    Examples
    --------
    >>> import xarray as xr, xdma
    >>> runs = xr.DataArray(xdma.synthetic.fgn(1000, 0.7, size=40, seed=1), dims=["run", "time"])
    >>> pooled = runs.dma.fluctuation().dma.pool("run")
    >>> round(float(pooled.alpha), 1), round(float(pooled.alpha_stderr), 2)
    (0.7, 0.01)
    """
    confidence = check_confidence(confidence)
    listed = isinstance(result, list | tuple)
    results: Any = result if listed else [result]
    exponents = [ComparableExponent.of(one, "pool") for one in results]
    if not exponents:
        raise OptionError("pool was given an empty list. Give one result for each member.")
    require_alike(exponents, "pool")
    first = exponents[0]
    step_days = first.options.get("step_days")
    tables = [_members_table(exponent, step_days) for exponent in exponents]
    dims = [] if listed and dim is None else [_member_dim(tables[0], dim)]
    members = _stacked(tables, dims)
    has_range = "fit_low" in first.result
    variables = map_cells(
        _Pooler(confidence, step_days),
        [(members[name], [_MEMBERS]) for name in members.data_vars],
        POOL.outputs(without=() if has_range else ("fit_low", "fit_high")),
    )
    source = _labels(first, tables)
    source.attrs |= _agreed(exponents, kept_attrs(first.result))
    options = _agreed(exponents, (*_PREPARATIONS, "pairing")) | first.options
    options |= {"pooled_over": dims[0] if dims else "list", "confidence": confidence}
    pooled = build_result(POOL, variables, source=source, consumed_dims=dims, options=options)
    # The format also says how the members' cycles were estimated.
    return pooled.assign_attrs(xdma_format=max(one.result.xdma_format for one in exponents))


def _agreed(exponents: Sequence[ComparableExponent], names: Iterable[str]) -> dict[str, Any]:
    """The attributes of these `names` that all the results have, with one value."""
    first, *others = (exponent.result.attrs for exponent in exponents)
    return {
        name: first[name]
        for name in names
        if name in first and all(other.get(name) == first[name] for other in others)
    }


def _members_table(exponent: ComparableExponent, step_days: float | None) -> xr.Dataset:
    """The arguments of `_Pooler`, in order."""
    result, name = exponent.result, exponent.name
    low, high = exponent.fitted_ends(step_days)
    table = {"value": result[name], "stderr": result[f"{name}_stderr"], "low": low, "high": high}
    table |= {"count": result["sample_count"], "flag": result["flag"]}
    return xr.Dataset(table | {"treatment": treatment_of(result)})


def _labels(first: ComparableExponent, tables: Sequence[xr.Dataset]) -> xr.DataArray:
    """The first exponent under the name of its data, less the labels that tell members apart."""
    exponent, attrs = first.result[first.name], first.result.attrs
    differing = [
        name
        for name, coordinate in exponent.coords.variables.items()
        if not all(name in one.coords and coordinate.equals(one[name].variable) for one in tables)
    ]
    source = exponent.drop_vars(differing).rename(attrs.get("variable") or None)
    source.attrs = {"long_name": attrs.get("variable_long_name")}
    source.encoding = exponent.encoding
    return source


def _member_dim(table: xr.Dataset, dim: Hashable | None) -> Hashable:
    dims = list(table.dims)
    if dim is None and len(dims) == 1:
        dim = dims[0]
    if dim not in dims:
        way_out = f"Name one of {dims} with {option('dim')}." if dims else "It holds one series."
        subject = "a dimension of members" if dim is None else f"the dimension {dim!r}"
        raise OptionError(f"pool cannot find {subject} in this result. {way_out}")
    if table.sizes[dim] == 0:
        raise XdmaError(f"{dim!r} has no members to pool. Check the selection.")
    along = [coordinate for coordinate in table.coords.values() if dim in coordinate.dims]
    if _GRID_DIMS.fullmatch(str(dim).lower()) or any(
        geographic_role(one) or one.attrs.get("axis") in ("X", "Y", "Z") for one in along
    ):
        raise XdmaError(
            f"{dim!r} runs over places, and neighbouring places are not independent: a pooled "
            "interval would be far too narrow. Analyse the area mean of the data instead, or pool "
            "over the members of an ensemble."
        )
    return dim


def _stacked(tables: Sequence[xr.Dataset], dims: Sequence[Hashable]) -> xr.Dataset:
    """All members along one dimension."""
    parts = [
        table.drop_vars([name for name, one in table.coords.items() if dims[0] in one.dims])
        if dims
        else table
        for table in tables
    ]
    cells = [part.isel(dict.fromkeys(set(dims) & set(part.dims), 0)) for part in parts]
    if any(set(part.dims) != set(parts[0].dims) for part in parts):
        found = [list(part.dims) for part in parts]
        raise XdmaError(f"pool needs results with the same dimensions, but these have {found}.")
    aligned(cells, "pool")
    bare = [part.reset_coords(drop=True) for part in parts]
    along = [one.rename({dims[0]: _MEMBERS}) if dims else one.expand_dims(_MEMBERS) for one in bare]
    return xr.concat(along, _MEMBERS, data_vars="all", join="exact")


@dataclass(frozen=True)
class _Pooler:
    confidence: float
    step_days: float | None

    def __call__(
        self,
        value: Floats,
        stderr: Floats,
        low: Floats,
        high: Floats,
        count: NDArray[Any],
        flag: NDArray[Any],
        treatment: Treatments,
    ) -> dict[str, NDArray[Any]]:
        """Each argument is (cells, members)."""
        count, flag = counts_and_flags(count, flag)
        used = np.isfinite(value) & (stderr > 0)
        low, high = (np.where(used, end, np.nan) for end in (low, high))
        require_same_scales(low, high, treatment, self.step_days, "pool")
        weights = np.where(used, count, 0.0)
        mean = weighted_mean(value, stderr, weights, self.confidence)
        # The members that were standardized share a bias, which pooling leaves whole.
        is_local = treatment & Treatment.LOCAL_SCALE > 0
        share = (weights * is_local).sum(axis=-1) / np.maximum(weights.sum(axis=-1), 1)
        ends = widened_by_local_shift(mean.low, mean.high, share)
        return {
            "alpha": mean.value,
            "alpha_stderr": mean.stderr,
            "alpha_low": ends[0],
            "alpha_high": ends[1],
            "agreement_p_value": mean.p_value,
            "member_count": np.count_nonzero(used, axis=-1),
            "fit_low": np.fmin.reduce(low, axis=-1),
            "fit_high": np.fmax.reduce(high, axis=-1),
            "sample_count": (count * used).sum(axis=-1),
            "flag": _pooled_flag(flag, used),
            "treatment": np.bitwise_or.reduce(treatment * used, axis=-1),
        }


def _pooled_flag(flag: Flags, used: Booleans) -> Flags:
    """The flags of the members used; of all, where none could be."""
    counted = used | ~used.any(axis=-1, keepdims=True)
    # Leaving out a saturated member pulls the mean down, so that is said too.
    kept = np.where(counted, flag, flag & FLAG_DTYPE(Flag.SATURATED))
    pooled = np.bitwise_or.reduce(kept, axis=-1)
    most = FLAGGED_SHARE * np.count_nonzero(counted, axis=-1)
    for bit in CHANCE_FLAGS:
        pooled &= ~flag_where(np.count_nonzero(kept & bit, axis=-1) <= most, bit)
    return pooled


def _findings(result: xr.Dataset) -> Findings:
    found = estimate_findings(result, "alpha")
    counts = result["member_count"].where(result["alpha"].notnull())
    least, most = int(counts.min()), int(counts.max())
    found.lines["Members"] = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    if "fit_low" in result:
        found.lines["Fit range"] = fit_range_text(result)
    share = float((result["agreement_p_value"] < DISAGREEMENT_LEVEL).sum() / counts.count())
    if share >= SHARE_FOR_ADVICE:
        where = "" if counts.size == 1 else f" in {share:.0%} of the cells"
        found.advice.append(
            f"The members differ by more than their error bars allow{where}, so the interval is "
            "widened to their scatter"
        )
    return found


def _method(result: xr.Dataset) -> str:
    attrs = result.attrs
    if "noise" in attrs:
        measured = f"The noise model {attrs['noise']} was fitted to each series."
    else:
        measured = (
            f"{detrending_method(result)} Each exponent is the bias-corrected slope of log σ(n) on "
            f"log n over windows of {fit_range_text(result, 'series')}."
        )
    return (
        f"{measured}{covariate_sentence(result)} "
        "The exponents of independent members were averaged, weighted by their "
        f"lengths. The {level_text(attrs)} interval follows from their standard errors, and is "
        f"widened to their scatter where Cochran's Q has p < {DISAGREEMENT_LEVEL}."
    )


POOL = Description(
    "pool",
    pool,
    Command(
        "pool",
        "pool the exponents of independent members in a stored result",
        "xdma pool ensemble.nc --dim member -o pooled.nc",
    ),
    takes="result",
    options={"dim": Option("the dimension of the members (default: the only one)", "NAME")},
    variables={
        **estimate("alpha", "pooled scaling exponent", ALPHA),
        "agreement_p_value": Variable("p-value of the test that all members have one exponent"),
        "member_count": Variable("number of members pooled", dtype=np.int32),
        "fit_low": Variable("smallest scale fitted, in steps of the record"),
        "fit_high": Variable("largest scale fitted, in steps of the record"),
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
    findings=_findings,
    method=_method,
)
