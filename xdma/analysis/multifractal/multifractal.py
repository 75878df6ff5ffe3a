"""The exponents h(q) of small and of large fluctuations, and the singularity spectrum."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.multifractal.segments import longest_straight_run, segment_means
from xdma.analysis.scaling.durations import with_real_durations
from xdma.analysis.scaling.findings import detrending_method, fit_range_text, with_fit_lines
from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.analysis.scaling.options import FitRange, choose_numbers
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import (
    DEFAULT_SURROGATES,
    NULL_OUTPUTS,
    SurrogateTest,
)
from xdma.analysis.scaling.variables import (
    CURVE_FLAGS,
    SAMPLE_SPACING,
    fitted_range,
    null_variables,
)
from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import Preparation
from xdma.kernels.engines import load_engine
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
    exponent_look,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs import pairing
from xdma.labeled.inputs.arrays import Data, on_any_data
from xdma.labeled.inputs.prices import check_prices
from xdma.labeled.inputs.record import Deseasonalize, Record
from xdma.labeled.inputs.refusals import map_records
from xdma.labeled.mapping.blocks import Output
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.labeled.results.summary import estimate_findings
from xdma.labeled.wording import references
from xdma.labeled.wording.references import Reference
from xdma.spelling import option
from xdma.stats.flags import Flag, data_flags, fit_flags, flag_where
from xdma.stats.slopes import fitted_ends, in_fit_range, masked_slope
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular, find_dim
from xdma.typing import Auto, Boxes, ClosedGaps, EngineName, Floats, Kind, Method

MAX_MOMENTS = 1_000
MAX_MOMENT = 1_000

REFERENCES = (
    Reference("Gu and Zhou, Phys. Rev. E 82, 011136 (2010)", not_if=references.BY_DFA),
    references.DMA,
    Reference("Kantelhardt et al., Physica A 316, 87 (2002)", ("method", "dfa")),
    Reference("Zhou, Phys. Rev. E 77, 066211 (2008)", ("paired", True)),
    Reference(
        "Jiang and Zhou, Phys. Rev. E 84, 016106 (2011)", ("paired", True), not_if=references.BY_DFA
    ),
    Reference("Kwapień, Oświęcimka and Drożdż, Phys. Rev. E 92, 052815 (2015)", ("paired", True)),
    references.IAAFT,
)


@on_any_data
@documented(REFERENCES, like=fluctuation)
def multifractal(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    other: Data | None = None,
    q: ArrayLike = (-4, -3, -2, -1, 0, 1, 2, 3, 4),
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind | Auto = "auto",
    scales: ArrayLike | None = None,
    fit_range: FitRange | Auto | None = "auto",
    deseasonalize: Deseasonalize = "auto",
    standardize: Literal["auto", "seasonal"] | None = "auto",
    overnight: bool = True,
    gaps: ClosedGaps = "stitch",
    null: NullName | None = None,
    surrogates: int = DEFAULT_SURROGATES,
    seed: int | None = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Measure how small and large fluctuations scale: multifractal DMA (Gu and Zhou 2010).

    The residuals at scale n are cut into segments of n. F_q(n) is the q-th power mean of the
    segments' root mean squares, and their geometric mean at q = 0. It grows as n^h(q). Give a
    measure, such as a cascade, as its cumulative sum with ``kind="walk"``.

    Parameters
    ----------
    da, dim
    other
        A second series, paired with `da` as in `cross`, for multifractal cross-correlation. A
        segment's size is then the root of the mean size of the product of both residuals. Such an
        h(q) exists for unrelated series too, so read it beside `rho_q`.
    q
        The moments, which are sorted and made unique. Negative ones weigh the calm segments.
    order, method, boxes, kind, scales, fit_range, deseasonalize, duplicates, irregular, engine
    standardize
        ``"auto"`` evens out a seasonal variance wherever it removes a cycle, and None does not.
        ``"seasonal"`` divides by the spread of each phase. ``"local"`` is refused,
        because the changing variance that it removes is what the width measures.
    overnight
    gaps
        ``"stitch"``, ``"propagate"`` or ``"raise"``, as for `fluctuation`.
    null, surrogates, seed
        Compare the width with that of surrogates, as `fluctuation` does for α. A finite record
        always has some width. ``"iaaft"`` keeps what its values and its memory contribute.

    Returns
    -------
    xarray.Dataset
        `sigma_q`, which is F_q(n), by `q` and `scale`. By `q`: `h`; `tau` = q h − 1; its
        derivative `singularity`; and `spectrum` = q `singularity` − `tau`. For each series: the
        `width` that `singularity` spans, `fit_low`, `fit_high`, `sample_count`, `sample_spacing`
        and `flag`; and with `null`, the width's `null_low`, `null_high` and `null_p_value`. With
        `other`, also `rho_q` by `q` and `scale`: for q > 0, the signed correlation of the
        fluctuations that q weighs most.

    Notes
    -----
    At q = 2, `rho_q` is close to the ρ of `cross`. Backward windows of order 0 do not cancel a
    constant, so removing a measure's mean would ruin negative q.

    Raises
    ------
    XdmaError
        If an option cannot be used, or the time axis is uneven or too short.

    See Also
    --------
    fluctuation : the exponent of the second moment, with an interval.
    cross : the correlation of two series at each scale, with an interval.

    Examples
    --------
    >>> import xdma
    >>> measure = xdma.synthetic.binomial_cascade(2**14, 0.3).cumsum()
    >>> result = xdma.multifractal(measure, q=[-2, 2], kind="walk", method="backward", order=0)
    >>> result.h.values.round(1)
    array([1.3, 0.9])
    """
    moments = choose_numbers("q", q, most=MAX_MOMENTS, largest=MAX_MOMENT, example="[-2, 0, 2]")
    require_choice("gaps", gaps, get_args(ClosedGaps))
    if isinstance(standardize, str) and standardize not in ("auto", "seasonal"):
        raise OptionError(
            f"{option('standardize', standardize)} cannot be used. Dividing by the local scale "
            "would remove the changing variance that a multifractal width measures. Leave it out."
        )
    if other is None:
        records = {"da": Record.of(da, dim, duplicates, irregular)}
    else:
        dim = find_dim(da, dim)
        arrays = {"da": da, "other": pairing.as_partner(other, "other", dim)}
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
    settings.bounds.check_against(settings.scales)
    if kind == "price" and other is not None:  # The settings have checked the first series.
        check_prices(records["other"].data, record.dim)
    test = SurrogateTest.of(null, surrogates, seed)
    if test and len(moments) < 2:
        raise OptionError(
            f"{option('null')} tests the width, and {option('q', q)} has none. "
            "Give several moments."
        )
    if test and other is not None:
        raise OptionError(
            f"{option('null')} makes surrogates of one series, so it cannot be used with "
            f"{option('other')}. Test each series alone, and their correlation with cross."
        )
    for member in records.values():
        refuse_taken_dims(member.data, MULTIFRACTAL.own_dims)
    spectrum = _Spectrum(settings, moments, test, paired=other is not None)
    variables = map_records(spectrum, list(records.values()), spectrum.outputs, kind=kind)
    source, partner_coords = pairing.joint_labels(records)
    units = [settings.units(one.source) for one in records.values()]
    result = build_result(
        MULTIFRACTAL,
        variables,
        source=source,
        consumed_dims=[record.dim],
        new_coords={
            **partner_coords,
            "q": xr.Variable("q", moments, unitless("moment")),
            **metadata.scale_coords(settings.scales, record.axis.step_days),
        },
        # The root of a product of different units has no name in UDUNITS.
        units=units[0] if units[0] == units[-1] else {},
        options=settings.options
        | {"q": ",".join(f"{moment:.12g}" for moment in moments), "paired": spectrum.paired or None}
        | (test.options if test else {}),
    )
    if spectrum.paired:
        result.attrs["other_long_name"] = metadata.source_name(records["other"].source)
    return with_real_durations(result)


def _findings(result: xr.Dataset) -> Findings:
    found = estimate_findings(result, "width")
    if "q" in result.coords:
        h = result["h"] if "q" in result.dims else result["h"].expand_dims("q")
        by_moment = h.median([dim for dim in h.dims if dim != "q"])
        ends = by_moment.isel(q=sorted({0, by_moment.size - 1})).compute()
        found.lines["h(q)"] = ", ".join(
            f"{one.item():.3f} at q = {one['q'].item():g}" for one in ends
        )
    return with_fit_lines(found, result)


def _method(result: xr.Dataset) -> str:
    of_pair = " A segment's size was the root of the mean absolute product of both residuals."
    return (
        f"{detrending_method(result)} The residuals were cut into segments, and h(q) is the slope "
        f"of the q-th order fluctuation function for q = {result.attrs['q'].replace(',', ', ')} "
        f"over windows of {fit_range_text(result, 'series')}.{of_pair if 'rho_q' in result else ''}"
    )


MULTIFRACTAL = Description(
    "multifractal",
    multifractal,
    Command(
        "multifractal",
        "measure how small and large fluctuations scale",
        "xdma multifractal prices.csv --var Close --kind price --q=-2,0,2 --plot spectrum.png",
    ),
    further_inputs={"other": "series"},
    options={
        "other": Option("a second series, for multifractal cross-correlation"),
        "standardize": Option("even out a variance that follows the seasons or the time of day"),
        "q": Option("the moments; write negative ones as --q=-2,0,2", "Q,Q,..."),
    },
    variables={
        "sigma_q": Variable(
            "fluctuation function of moment q",
            ("q", "scale"),
            units=None,
            look=Look("Fluctuation of moment q", logarithmic=True),
        ),
        "rho_q": Variable(
            "cross-correlation coefficient of moment q",
            ("q", "scale"),
            look=Look("Correlation ρ of moment q", centre=0.0, cmap="RdBu_r", least_reach=0.2),
        ),
        "h": Variable(
            "generalized Hurst exponent",
            ("q",),
            look=exponent_look("Generalized Hurst exponent h(q)"),
        ),
        "tau": Variable("mass exponent", ("q",)),
        "singularity": Variable("singularity strength", ("q",)),
        "spectrum": Variable(
            "singularity spectrum: dimension of the set with this strength", ("q",)
        ),
        "width": Variable("width of the singularity spectrum"),
        **fitted_range(),
        **count_and_flag(),
        "sample_spacing": SAMPLE_SPACING,
        **null_variables("width"),
    },
    main="width",
    flags=CURVE_FLAGS | Flag.FLAT_RUNS,
    references=REFERENCES,
    findings=_findings,
    chart="singularity spectrum",
    method=_method,
)


@dataclass(frozen=True)
class _Spectrum:
    """Measures, fits and tests a bundle of series (series, time), or of pairs of them."""

    settings: SigmaSettings
    moments: Floats
    null: SurrogateTest | None
    paired: bool

    @property
    def outputs(self) -> dict[str, Output]:
        sizes: dict[Hashable, int] = {"q": len(self.moments), "scale": len(self.settings.scales)}
        absent = [*(() if self.null else NULL_OUTPUTS), *(() if self.paired else ["rho_q"])]
        return MULTIFRACTAL.outputs(sizes, without=absent)

    def __call__(self, *members: NDArray[Any]) -> dict[str, NDArray[Any]]:
        preparation = self.settings.preparation
        if self.paired:
            # Masking comes first, so that the returns of two prices span the same days.
            shared = np.isfinite(members[0]) & np.isfinite(members[1])
            members = tuple(np.where(shared, member, np.nan) for member in members)
        found = self._fit(members, preparation)
        if self.moments[0] <= 0:
            runs = np.max([longest_straight_run(one, preparation.kind) for one in members], axis=0)
            # The exponent is missing though a line could be fitted: a segment has no residual.
            vanished = np.isnan(found["h"][:, 0]) & ~np.isnan(found["fit_low"])
            found["flag"] |= flag_where(vanished | (runs >= found["fit_low"]), Flag.FLAT_RUNS)
        if self.null:
            found |= self.null.test(self._width, found["width"], members[0], preparation)
        return found

    def _width(self, values: NDArray[Any], preparation: Preparation) -> Floats:
        return self._fit([values], preparation)["width"]

    def _fit(
        self, members: Sequence[NDArray[Any]], preparation: Preparation
    ) -> dict[str, NDArray[Any]]:
        settings, moments = replace(self.settings, preparation=preparation), self.moments
        scales, detrending, bounds = settings.scales, settings.detrending, settings.bounds
        measured = [settings.measure(member) for member in members]
        sigma = np.prod([one.sigma ** (1 / len(members)) for one in measured], axis=0)
        counts = measured[0].sample_count
        means = segment_means(
            members, scales, moments, detrending, preparation, load_engine(settings.engine)
        )
        # As σ is, F_q is 0 for a constant series and NaN for one that its gaps rule out.
        sigma_q = np.exp(means.log_sigma) * np.sign(sigma)[:, None]
        spacing = settings.spacing(members[0], measured[0])
        used = in_fit_range(scales, counts, detrending, *bounds.in_samples(spacing))
        used &= (sigma > 0) & ~np.isnan(sigma_q[:, 0])
        h = masked_slope(means.log_sigma, scales, used[:, None])
        singularity = masked_slope(means.tilted, scales, used[:, None])
        slope = masked_slope(np.log(np.where(used, sigma, 1.0)), scales, used)
        flag = np.bitwise_or.reduce([data_flags(one, preparation.gaps) for one in measured])
        flag[flag & Flag.CONSTANT > 0] = Flag.CONSTANT
        return {
            "sigma_q": sigma_q,
            "rho_q": np.where(sigma[:, None] > 0, means.rho, np.nan),
            "h": h,
            "tau": moments * h - 1,
            "singularity": singularity,
            "spectrum": moments * (singularity - h) + 1,
            "width": np.ptp(singularity, axis=-1) * (1.0 if len(moments) > 1 else np.nan),
            **fitted_ends(scales, used),
            "sample_count": counts,
            "sample_spacing": spacing,
            "flag": fit_flags(slope, sigma, scales, counts, flag, detrending),
        }
