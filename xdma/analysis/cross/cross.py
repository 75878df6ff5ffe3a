"""How two series move together, scale by scale."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdma.analysis.cross.matrix import all_pairs
from xdma.analysis.cross.measure import PairMeasure
from xdma.analysis.scaling.durations import with_real_durations
from xdma.analysis.scaling.findings import detrending_method, with_fit_lines
from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.analysis.scaling.options import FitRange, choose_numbers
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.variables import ALPHA, CURVE_FLAGS, SAMPLE_SPACING, fitted_range
from xdma.errors import OptionError, require_choice
from xdma.labeled.conventions import metadata
from xdma.labeled.conventions.metadata import unitless
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Findings,
    Look,
    Option,
    Variable,
    count_and_flag,
    estimate,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.inputs import pairing
from xdma.labeled.inputs.arrays import Data, on_any_data
from xdma.labeled.inputs.prices import check_prices
from xdma.labeled.inputs.record import Deseasonalize
from xdma.labeled.inputs.refusals import map_records
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.labeled.results.summary import estimate_findings, main_findings
from xdma.labeled.wording import references
from xdma.labeled.wording.references import Reference
from xdma.spelling import option
from xdma.stats.flags import Flag
from xdma.timeaxis import Duplicates, Irregular, find_dim
from xdma.typing import Auto, Boxes, ClosedGaps, EngineName, Integers, Kind, Method, Standardize

MAX_LAGS = 10_000
MAX_GIVEN = 50

REFERENCES = (
    Reference("Kristoufek, Physica A 406, 169 (2014)", not_if=references.BY_DFA),
    Reference("Kristoufek, Acta Phys. Pol. A 129, 908 (2016)", not_if=references.BY_DFA),
    references.DMA,
    Reference("Zebende, Physica A 390, 614 (2011)", references.BY_DFA),
    Reference("Kristoufek, Phys. Rev. E 91, 022802 (2015)", references.BY_DFA),
    references.DFA,
)

_LAG_ATTRS = unitless("shared steps by which the other series leads")


@on_any_data
@documented(REFERENCES, like=fluctuation)
def cross(
    da: xr.DataArray,
    other: Data | None = None,
    dim: Hashable | None = None,
    *,
    given: Data | Sequence[Data] | Mapping[Any, Data] | None = None,
    lags: ArrayLike | None = None,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind | Auto = "auto",
    scales: ArrayLike | None = None,
    fit_range: FitRange | Auto | None = "auto",
    deseasonalize: Deseasonalize = "auto",
    standardize: Standardize | Auto | None = "auto",
    overnight: bool = True,
    gaps: ClosedGaps = "stitch",
    confidence: float = 0.95,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Correlate two series at each scale, and regress the first on the second.

    ρ(n), the DMCA coefficient, is the mean product of both series' residuals over both σ(n). β(n)
    is that product over σ(n)² of `other`: for a share and an index, the share's beta at that
    horizon. Each pair is measured on the times at which both have a value. The options apply to
    every series.

    Parameters
    ----------
    da, dim
    other
        A DataArray, a data frame or series, or an array. It is paired with `da` on the labels that
        both have, and broadcast, so that a field maps against an index. Without it, each series
        along the one other dimension of `da` meets each, over ``<dim>`` and ``<dim>_other``.
    given
        A third series, or several in a list, a dict or a Dataset. At each scale, what their
        residuals explain is first taken from both, so that ρ is the partial coefficient and β that
        of a multiple regression. One array or frame of several series is broadcast, as `other` is.
    lags
        Whole numbers of steps by which `other` leads `da` and `given`; they add the dimension
        `lag`. The steps are those of the times that all share: beside a market, trading days.
    order, method, boxes, kind, scales, fit_range, deseasonalize
    standardize
        ``"auto"`` evens out a seasonal variance wherever it removes a cycle, and None does not.
        ``"seasonal"`` divides by the spread of each phase, and ``"local"`` by the local scale, so
        that calm and wild spells weigh alike. It applies to all but β, which it would destroy.
    overnight, confidence, duplicates, irregular, engine
    gaps
        ``"stitch"``, ``"propagate"`` or ``"raise"``, as for `fluctuation`.

    Returns
    -------
    xarray.Dataset
        By scale: `rho` with its interval `rho_low` to `rho_high`; `beta` with `beta_stderr`,
        `beta_low` and `beta_high`; the `covariance` of the residuals; and the `p_value` and 95%
        band `null_low` to `null_high` for independent series that each have the memory of these.
        For each pair: `alpha`, with which the covariance grows as n^(2α) if it keeps its sign;
        `fit_low`, `fit_high`, `sample_count`, `sample_spacing` and `flag`.

    Notes
    -----
    A plain array is paired by position. ``dict(frame)`` gives a frame's columns to `given`. A
    coordinate of `other` whose name is taken, such as `lat`, becomes `lat_other`. The null band
    stays at 95% whatever `confidence` is. With one scale, the flag ``too_short`` concerns only
    `alpha`.

    Raises
    ------
    XdmaError
        If an option cannot be used, or the series share too few times or labels.

    See Also
    --------
    fluctuation : the memory of each series alone.

    Examples
    --------
    >>> import xdma
    >>> first, second = xdma.synthetic.correlated_fgn(20_000, 0.8, 0.6, seed=1)
    >>> xdma.cross(first, second, scales=[11, 41]).rho.values.round(1)
    array([0.6, 0.6])
    """
    require_choice("gaps", gaps, get_args(ClosedGaps))
    dim = find_dim(da, dim)
    arrays = {"da": da}
    arrays["other"] = (
        pairing.mirrored(da, dim) if other is None else pairing.as_partner(other, "other", dim)
    )
    held_fixed = _given_series(given, dim)
    arrays |= held_fixed
    records = pairing.shared_records(arrays, dim, duplicates, irregular)
    record = records["da"]
    settings = SigmaSettings.of(
        record,
        order=order,
        method=method,
        boxes=boxes,
        kind=kind,
        scales=scales,
        fit_range=fit_range,
        deseasonalize=deseasonalize,
        gaps=gaps,
        engine=engine,
        standardize=standardize,
        overnight=overnight,
        may_be_local=False,
    )
    if kind == "price":  # The settings have checked the first series.
        for name in [*([] if other is None else ["other"]), *held_fixed]:
            check_prices(records[name].data, dim)
    if len(settings.scales) > 1:  # One scale is the usual way to ask for a map of rho.
        settings.bounds.check_against(settings.scales)
    shifts = None if lags is None else _choose_lags(lags, record.axis.length)
    coords = metadata.scale_coords(settings.scales, record.axis.step_days)
    sizes: dict[Hashable, int] = {"scale": len(settings.scales)}
    if shifts is not None:
        coords["lag"] = xr.Variable("lag", shifts.astype(np.int32), _LAG_ATTRS)
        sizes["lag"] = len(shifts)
    source, partner_coords = pairing.joint_labels(records)
    for member in records.values():
        refuse_taken_dims(member.data, sizes)
    measure = PairMeasure(settings, shifts, check_confidence(confidence), CROSS.outputs(sizes))
    if other is None and all(records[name].data.ndim == 1 for name in held_fixed):
        variables = all_pairs(measure, list(records.values()), kind)
    else:
        variables = map_records(measure, list(records.values()), measure.outputs, kind=kind)
    own_kind, has_units = settings.preparation.kind, settings.preparation.has_units
    result = build_result(
        CROSS,
        variables,
        source=source,
        consumed_dims=[dim],
        new_coords=partner_coords | coords,
        units=metadata.product_units(da, arrays["other"], own_kind)
        if has_units
        else {"units": "1"},
        attrs=dict.fromkeys(_BETA, _slope_units(da, arrays["other"], own_kind)),
        options=settings.options
        | {
            "lags": None if shifts is None else ",".join(map(str, shifts)),
            "confidence": confidence,
        },
    )
    result.attrs["other_long_name"] = metadata.source_name(arrays["other"])
    if other is None:
        result.attrs["all_pairs"] = 1
    if held_fixed:
        result.attrs["given_long_name"] = ", ".join(map(metadata.source_name, held_fixed.values()))
    return with_real_durations(result)


def _given_series(given: Any, dim: Hashable) -> dict[str, xr.DataArray]:
    """Each series that is held fixed, by what messages call it."""
    if given is None:
        return {}
    if isinstance(given, Mapping):  # So is a Dataset.
        members = list(given.items())
    elif isinstance(given, list | tuple) and not any(np.isscalar(one) for one in given[:1]):
        members = [(None, one) for one in given]
    else:
        members = [(None, given)]
    if len(members) > MAX_GIVEN:
        raise OptionError(
            f"{option('given')} holds {len(members):,} series, beyond the limit of {MAX_GIVEN}. "
            "Give fewer, such as their leading principal components."
        )
    found = {}
    for number, (name, member) in enumerate(members, start=1):
        key = "given" if len(members) == 1 else f"given_{number}"
        partner = pairing.as_partner(member, key, dim)
        found[key] = partner if name is None else partner.rename(name)
    return found


def _slope_units(first: xr.DataArray, second: xr.DataArray, kind: Kind) -> dict[str, Any]:
    """The unit attributes of β, if both series have units."""
    top, bottom = (metadata.difference_units(source, kind) for source in (first, second))
    if not top or not bottom:
        return {}
    if top["units"] == bottom["units"]:
        return {"units": "1"}
    if bottom["units"] == "1":
        return top
    return top | bottom | {"units": f"({top['units']})/({bottom['units']})"}


def _choose_lags(lags: ArrayLike, length: int) -> Integers:
    chosen = choose_numbers("lags", lags, most=MAX_LAGS, largest=length - 2, example="range(-6, 7)")
    if (chosen % 1).any():
        raise OptionError(f"{option('lags', lags)} are not all whole numbers of steps; round them.")
    return chosen.astype(np.int64)


def _findings(result: xr.Dataset) -> Findings:
    of_rho = of_beta = result
    if (places_apart := pair_distances(result)) is not None:
        # A series says nothing about itself, and without a lag ρ is the same both ways round.
        counted = places_apart != 0 if "lag" in result.coords else places_apart > 0
        of_rho = _only(result, ("rho", "p_value")).where(counted)
        of_beta = _only(result, ("beta",)).where(places_apart != 0)
    found = main_findings(of_rho, CROSS)
    if "beta" in result:
        found.add(estimate_findings(of_beta, "beta"))
    found = with_fit_lines(found, result, "pairs")
    if result.attrs.get("standardize", "auto") == "auto":
        found.flag_advice[Flag.UNEVEN_VARIANCE] = (
            "a variance that changes, so that the wildest spells rule rho and move alpha: for "
            f"returns, add {option('standardize', 'local')}"
        )
    return found


def _only(result: xr.Dataset, names: tuple[str, ...]) -> xr.Dataset:
    return result[[name for name in names if name in result]]


def pair_distances(result: xr.Dataset) -> xr.Variable | None:
    """In a whole matrix of all pairs, how far the other series comes after the first."""
    dims = [dim for dim in result["flag"].dims if f"{dim}_other" in result["flag"].dims]
    if not (dims and result.attrs.get("all_pairs")) or not all(
        np.array_equal(result[dim], result[f"{dim}_other"]) for dim in dims
    ):
        return None
    shape = [result.sizes[dim] for dim in dims]
    places = np.arange(np.prod(shape)).reshape(shape)
    if places.size == 1:
        return None
    return xr.Variable([f"{dim}_other" for dim in dims], places) - xr.Variable(dims, places)


def _method(result: xr.Dataset) -> str:
    partial_text = ""
    if given := result.attrs.get("given_long_name"):
        partial_text = (
            f" Both are partial: at each scale, the residuals of {given} were regressed out."
        )
    return (
        f"{detrending_method(result)} The coefficient ρ(n) is the mean product of two series' "
        "residuals over both their root mean squares, on the times that both have. Its p-value "
        "is that for independent series which each have the memory of these. The slope β(n) is "
        "that product over the mean square of the second series' residuals."
        f"{partial_text} The intervals allow "
        "for the memory of the residuals (Bartlett's formula) and for their changing variance."
    )


def _by_scale(long_name: str, **more: Any) -> Variable:
    # These exist whether or not an exponent could be fitted, and allow for an uneven variance.
    fit_flags = Flag.TOO_SHORT | Flag.SATURATED | Flag.MIXED_SIGNS | Flag.UNEVEN_VARIANCE
    return Variable(long_name, ("scale", "lag"), unaffected_by=fit_flags, **more)


_RHO = _by_scale(
    "cross-correlation coefficient",
    look=Look(
        "Correlation ρ",
        centre=0.0,
        cmap="RdBu_r",
        least_reach=0.2,
        name_if={"given_long_name": "Partial correlation ρ"},
    ),
)
_BETA = estimate(
    "beta",
    "slope on the other series",
    _by_scale("slope on the other series", units="", look=Look("Slope β", 0.0, "RdBu_r")),
)

CROSS = Description(
    "cross",
    cross,
    Command(
        "cross",
        "correlate series at each scale",
        "xdma cross stocks.csv --var '*' --other spy.csv --kind price -o cross.nc",
    ),
    further_inputs={"other": "series", "given": "several series"},
    options={
        "other": Option("the series to correlate with (default: each series with each)"),
        "given": Option("further series, whose part is taken from both first"),
        "lags": Option("steps by which the other series leads, as --lags=-3,0,3", "N,N,..."),
    },
    variables={
        **estimate("rho", "cross-correlation coefficient", _RHO, stderr=False),
        **_BETA,
        "covariance": _by_scale("covariance of the residuals", units=None),
        "p_value": _by_scale(
            "two-sided p-value of rho, for independent series with this memory", assumption=""
        ),
        "null_low": _by_scale("lower end of the 95% band of rho in independent series"),
        "null_high": _by_scale("upper end of the 95% band of rho in independent series"),
        "alpha": Variable(
            "scaling exponent of the square root of the covariance", ("lag",), look=ALPHA.look
        ),
        **fitted_range(("lag",)),
        **count_and_flag(("lag",)),
        "sample_spacing": replace(SAMPLE_SPACING, dims=("lag",)),
    },
    main="rho",
    title="Cross-correlation analysis",
    tested=("rho",),
    flags=CURVE_FLAGS | Flag.MIXED_SIGNS | Flag.UNEVEN_VARIANCE,
    references=REFERENCES,
    findings=_findings,
    method=_method,
)
