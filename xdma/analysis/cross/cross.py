"""How two series move together, scale by scale."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.cross.residuals import residual_products
from xdma.analysis.cross.significance import assess_correlation
from xdma.analysis.scaling.findings import (
    detrending_method,
    with_fit_lines,
)
from xdma.analysis.scaling.options import FitRange, choose_numbers
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.variables import (
    ALPHA,
    CURVE_FLAGS,
    fitted_range,
)
from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import (
    Boxes,
    ClosedGaps,
    EngineName,
    Integers,
    Kind,
    Method,
    Preparation,
)
from xdma.kernels.engines import load_engine
from xdma.kernels.pipeline import tile_slices
from xdma.kernels.prepare import profile_steps
from xdma.labeled import metadata, pairing, references
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.description import (
    Command,
    Description,
    Findings,
    Look,
    Option,
    Variable,
    count_and_flag,
)
from xdma.labeled.docstrings import documented
from xdma.labeled.inputs import on_any_data
from xdma.labeled.metadata import unitless
from xdma.labeled.references import Reference
from xdma.labeled.results import build_result, refuse_taken_dims
from xdma.labeled.summary import main_findings
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags, data_flags, fit_flags
from xdma.stats.slopes import fitted_ends, in_fit_range, masked_slope
from xdma.timeaxis import Duplicates, Irregular, find_dim

MAX_LAGS = 10_000

REFERENCES = (
    Reference("Kristoufek, Physica A 406, 169 (2014)"),
    references.DMA,
    Reference("Zebende, Physica A 390, 614 (2011)", ("method", "dfa")),
)

_LAG_ATTRS = unitless("shared steps by which the other series leads")


@on_any_data
@documented(REFERENCES)
def cross(
    da: xr.DataArray,
    other: Any = None,
    dim: Hashable | None = None,
    *,
    given: Any = None,
    lags: ArrayLike | None = None,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind = "noise",
    scales: ArrayLike | None = None,
    fit_range: FitRange | None = None,
    deseasonalize: bool | None = None,
    gaps: ClosedGaps = "stitch",
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Correlate two series at each scale: the DMCA coefficient (Kristoufek 2014).

    ρ(n) is the mean product of both series' residuals, over both σ(n). Each pair is measured on
    the times at which both have a value. The options apply to every series.

    Parameters
    ----------
    da, dim
    other
        A DataArray, a pandas object or a 1-D array. It is paired with `da` on the labels that
        both have, and broadcast, so that a field maps against an index. Without it, each series
        along the one other dimension of `da` meets each, over ``<dim>`` and ``<dim>_other``.
    given
        A third series, for the partial coefficient: at each scale, what its residuals explain is
        first taken from both.
    lags
        Whole numbers of steps by which `other` leads `da` and `given`; they add the dimension
        `lag`. The steps are those of the times that all share: beside a market, trading days.
    order, method, boxes, kind, scales, fit_range, deseasonalize, duplicates, irregular, engine
    gaps
        ``"stitch"``, ``"propagate"`` or ``"raise"``, as for `fluctuation`.

    Returns
    -------
    xarray.Dataset
        By scale: `rho`; the `covariance` of the residuals; and the `p_value` and 95% band
        `null_low` to `null_high` for independent series that each have the memory of these. For
        each pair: `alpha`, with which the covariance grows as n^(2α) if it keeps its sign;
        `fit_low`, `fit_high`, `sample_count` and `flag`.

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
    if given is not None:
        arrays["given"] = pairing.as_partner(given, "given", dim)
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
    )
    if len(settings.scales) > 1:  # One scale is the usual way to ask for a map of rho.
        settings.bounds.check_against(settings.scales)
    pairs = _Pairs(settings, None if lags is None else _choose_lags(lags, record.axis.length))
    coords = metadata.scale_coords(settings.scales, record.axis.step_days)
    if pairs.lags is not None:
        coords["lag"] = xr.Variable("lag", pairs.lags.astype(np.int32), _LAG_ATTRS)
    source, partner_coords = pairing.joint_labels(records)
    partners = list(arrays)[1:]
    for member in records.values():
        refuse_taken_dims(member.data, coords.keys() & CROSS.own_dims)
    variables = map_cells(pairs, [one.along_time for one in records.values()], pairs.outputs)
    record.warn_of_cycle(variables["flag"], kind, deseasonalize)
    result = build_result(
        CROSS,
        variables,
        source=source,
        consumed_dims=[dim],
        new_coords=partner_coords | coords,
        units=metadata.product_units(da, arrays["other"], kind),
        options=settings.options
        | {"lags": None if pairs.lags is None else ",".join(map(str, pairs.lags))},
    )
    return result.assign_attrs(
        {f"{name}_long_name": metadata.source_name(arrays[name]) for name in partners}
    )


def _findings(result: xr.Dataset) -> Findings:
    return with_fit_lines(main_findings(result, CROSS), result, "pairs")


def _method(result: xr.Dataset) -> str:
    return (
        f"{detrending_method(result)} The coefficient ρ(n) is the mean product of two series' "
        "residuals over both their root mean squares, on the times that both have. Its p-value "
        "is that for independent series which each have the memory of these."
    )


def _by_scale(long_name: str, **more: Any) -> Variable:
    # These exist at each scale, whether or not an exponent could be fitted.
    fit_flags = Flag.TOO_SHORT | Flag.SATURATED | Flag.MIXED_SIGNS
    return Variable(long_name, ("scale", "lag"), unaffected_by=fit_flags, **more)


CROSS = Description(
    "cross",
    cross,
    Command(
        "cross",
        "correlate series at each scale",
        "xdma cross stocks.csv --var '*' --other spy.csv --kind price -o cross.nc",
    ),
    further_inputs={"other": "series", "given": "series"},
    options={
        "other": Option("the series to correlate with (default: each series with each)"),
        "given": Option("a third series, whose part is taken from both first"),
        "lags": Option("steps by which the other series leads, as --lags=-3,0,3", "N,N,..."),
    },
    variables={
        "rho": _by_scale(
            "cross-correlation coefficient",
            look=Look(
                "Correlation ρ",
                centre=0.0,
                cmap="RdBu_r",
                least_reach=0.2,
                name_if={"given_long_name": "Partial correlation ρ"},
            ),
        ),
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
    },
    main="rho",
    tested=("rho",),
    flags=CURVE_FLAGS | Flag.MIXED_SIGNS,
    references=REFERENCES,
    findings=_findings,
    method=_method,
)


@dataclass(frozen=True)
class _Pairs:
    """Measures, fits and tests a run of pairs: two arrays (pairs, time), or three with `given`."""

    settings: SigmaSettings
    lags: Integers | None

    @property
    def outputs(self) -> dict[str, Output]:
        by_lag: dict[Hashable, int] = {} if self.lags is None else {"lag": len(self.lags)}
        return CROSS.outputs({"scale": len(self.settings.scales), **by_lag})

    def __call__(self, *members: NDArray[Any]) -> dict[str, NDArray[Any]]:
        if self.lags is None:
            return self._at_lag(members, 0)
        by_lag = [self._at_lag(members, int(lag)) for lag in self.lags]
        return {name: np.stack([found[name] for found in by_lag], axis=-1) for name in by_lag[0]}

    def _at_lag(self, members: Sequence[NDArray[Any]], lag: int) -> dict[str, NDArray[Any]]:
        pairs, length = members[0].shape
        spans = [slice(max(lag, 0), length + min(lag, 0))] * len(members)
        spans[1] = slice(max(-lag, 0), length - max(lag, 0))
        preparations = [self.settings.preparation.within(span) for span in spans]
        tiles = [
            self._measure(
                [member[tile, span] for member, span in zip(members, spans, strict=True)],
                preparations,
            )
            for tile in tile_slices(pairs, length)
        ]
        return {name: np.concatenate([tile[name] for tile in tiles]) for name in tiles[0]}

    def _measure(
        self, members: Sequence[NDArray[Any]], preparations: Sequence[Preparation]
    ) -> dict[str, NDArray[Any]]:
        settings = self.settings
        # Masking comes first, so that the returns of two prices span the same days.
        shared = np.logical_and.reduce([np.isfinite(member) for member in members])
        prepared = [
            (np.where(shared, member, np.nan), preparation)
            for member, preparation in zip(members, preparations, strict=True)
        ]
        screened = [
            replace(settings, preparation=preparation).screen(values)
            for values, preparation in prepared
        ]
        steps = [profile_steps(*member) for member in prepared]
        for member, found in zip(steps, screened, strict=True):
            member[found.constant] *= 0
            member[np.isnan(found.sigma[:, 0])] = np.nan
        products = residual_products(
            steps, settings.scales, settings.detrending, load_engine(settings.engine)
        )
        counts = np.min([found.sample_count for found in screened], axis=0)
        flag = np.bitwise_or.reduce(
            [data_flags(one, settings.preparation.gaps) for one in screened]
        )
        # A constant third series explains nothing, and leaves the plain coefficient.
        flag &= ~FLAG_DTYPE(Flag.CONSTANT)
        explained = (products.covariance[:, 0] == 0) & np.isnan(products.rho[:, 0])
        flag[screened[0].constant | screened[1].constant | explained] = Flag.CONSTANT
        return {
            "rho": products.rho,
            "covariance": products.covariance,
            **assess_correlation(products.rho, products.null_variance)._asdict(),
            **self._fit(products.covariance, counts, flag),
            "sample_count": counts,
        }

    def _fit(
        self, covariance: NDArray[Any], counts: Integers, flag: Flags
    ) -> dict[str, NDArray[Any]]:
        scales, detrending, bounds = (
            self.settings.scales,
            self.settings.detrending,
            self.settings.bounds,
        )
        size = np.sqrt(np.abs(covariance))
        used = in_fit_range(scales, counts, detrending, bounds.low, bounds.high) & (size > 0)
        slope = masked_slope(np.log(np.where(used, size, 1.0)), scales, used)
        mixed = (used & (covariance > 0)).any(axis=-1) & (used & (covariance < 0)).any(axis=-1)
        flag = fit_flags(np.where(mixed, 0.0, slope), size, scales, counts, flag, detrending)
        flag[mixed] |= FLAG_DTYPE(Flag.MIXED_SIGNS)
        return {"alpha": np.where(mixed, np.nan, slope), **fitted_ends(scales, used), "flag": flag}


def _choose_lags(lags: ArrayLike, length: int) -> Integers:
    chosen = choose_numbers("lags", lags, most=MAX_LAGS, largest=length - 2, example="range(-6, 7)")
    if (chosen % 1).any():
        raise OptionError(f"lags={lags!r} are not all whole numbers of steps; round them.")
    return chosen.astype(np.int64)
