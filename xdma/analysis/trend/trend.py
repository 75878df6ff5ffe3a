"""Linear trends, and whether they stand out from noise with memory."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, require_choice
from xdma.kernels.contract import Detrending, EngineName, Floats, Integers, Preparation
from xdma.kernels.engines import load_engine, resolve_engine
from xdma.labeled import metadata, references
from xdma.labeled.across_cells import check_rate, control_false_discoveries
from xdma.labeled.blocks import map_cells
from xdma.labeled.description import (
    SIGNED,
    Command,
    Description,
    Findings,
    Option,
    Variable,
    count_and_flag,
    estimate,
    false_discovery_variables,
)
from xdma.labeled.docstrings import documented
from xdma.labeled.inputs import on_any_data
from xdma.labeled.record import Record
from xdma.labeled.results import build_result
from xdma.labeled.summary import estimate_findings
from xdma.spelling import option
from xdma.stats.flags import FLAG_DTYPE, Flag, data_flags
from xdma.stats.regression.assess import assess_trends, least_samples
from xdma.timeaxis import Duplicates, Irregular

Per = Literal["year", "decade", "century", "step"]

_YEARS = {"year": 1, "decade": 10, "century": 100}
_SCREENED_FLAGS = Flag.GAPPY | Flag.MANY_TIES | Flag.OUTLIER | Flag.SEASONAL_CYCLE
REFERENCES = (references.RESTRICTED_LIKELIHOOD, references.FALSE_DISCOVERY_RATE)


@on_any_data
@documented(REFERENCES)
def trend(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    deseasonalize: bool | None = None,
    per: Per = "decade",
    fdr: float = 0.1,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.Dataset:
    """Fit a linear trend, and test it against noise whose memory is taken from the same record.

    The trend is the least-squares slope on the true time axis, with gaps left in place. Its
    error is averaged over models of long and short memory, by how well each fits the residuals.
    A series needs at least 20 valid values.

    Parameters
    ----------
    da, dim, duplicates, irregular
    deseasonalize
        True fits the mean annual cycle (and the daily one, for sub-daily data) together with the
        trend. False and None fit no cycle, but None warns of one.
    per
        The trend's unit of time: ``"year"``, ``"decade"``, ``"century"``, or ``"step"``, which is
        the only one for a record without dates.
    fdr

    Returns
    -------
    xarray.Dataset
        `trend` with `trend_stderr` and the 95% interval `trend_low` to `trend_high`; its
        two-sided `p_value`; for comparison `p_value_ar1` and `p_value_ols`, which assume AR(1)
        and white noise; `q_value`, the Benjamini-Hochberg adjustment of `p_value`, and
        `significant`, where it is at most `fdr`; `sample_count`; and `flag`, which is 0 where
        nothing is amiss. It is lazy if the data are.

    Raises
    ------
    XdmaError
        If an option cannot be used, or the time axis is uneven or too short.

    See Also
    --------
    moving_trend : a local trend, with no test.

    Examples
    --------
    Persistent noise with no trend in it often fools the textbook test:

    >>> import xdma
    >>> result = xdma.trend(xdma.synthetic.fgn(1000, 0.9, seed=2), per="step")
    >>> bool(result.p_value_ols < 0.001), bool(result.p_value < 0.05)
    (True, False)
    """
    require_choice("per", per, get_args(Per))
    fdr = check_rate(fdr)
    record = Record.of(da, dim, duplicates, irregular)
    times = _times(record, per)
    preparation = record.preparation("noise", "stitch", deseasonalize)
    _refuse_too_short(record, preparation)
    assess = partial(_screen_and_assess, resolve_engine("auto"), preparation, times)
    outputs = TREND.outputs(without=["q_value", "significant"])
    variables = map_cells(assess, [record.along_time], outputs)
    record.warn_of_cycle(variables["flag"], "noise", deseasonalize)
    options = {"deseasonalize": preparation.deseasonalize, "per": per, "fdr": fdr}
    return build_result(
        TREND,
        variables | control_false_discoveries(variables["p_value"], fdr),
        source=record.data,
        consumed_dims=[record.dim],
        units=_rate_units(da, per),
        options=record.options | options,
    )


def _times(record: Record, per: Per) -> Floats:
    """The time of each step, in the unit `per`."""
    if per == "step":
        return np.arange(record.axis.length, dtype=np.float64)
    years = record.axis.elapsed_years()
    if years is None:
        raise OptionError(
            f"A trend per {per} needs dates, and {record.dim!r} has none. "
            f"Pass {option('per', 'step')}, or give the data a coordinate of dates."
        )
    return years / _YEARS[per]


def _fitted_phases(preparation: Preparation) -> Integers | None:
    return preparation.phases if preparation.deseasonalize else None


def _refuse_too_short(record: Record, preparation: Preparation) -> None:
    phases = _fitted_phases(preparation)
    least = least_samples(1 if phases is None else int(phases.max()) + 1)
    if record.axis.length < least:
        raise XdmaError(
            f"{record.dim!r} has {record.axis.length} steps, too few to tell a trend from noise "
            f"with memory. Use a record of at least {least}."
        )


def _screen_and_assess(
    engine: EngineName, preparation: Preparation, times: Floats, values: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    found = assess_trends(values, times, _fitted_phases(preparation))
    # The engines screen a series while they measure it, so ask for the cheapest measurement.
    plain = Detrending(order=0)
    scales = np.array([plain.least_scale])
    screened = load_engine(engine).measure(values, scales, plain, preparation)
    advice = data_flags(screened, preparation.gaps) & FLAG_DTYPE(_SCREENED_FLAGS)
    found["flag"] |= np.where(found["flag"] == Flag.CONSTANT, 0, advice)
    return found


def _rate_units(da: xr.DataArray, per: Per) -> dict[str, Any]:
    units = metadata.difference_units(da)
    if units and per != "step":
        # UDUNITS knows no decade.
        units["units"] += "/year" if per == "year" else f"/({_YEARS[per]} year)"
    return units


def _findings(result: xr.Dataset) -> Findings:
    found = estimate_findings(result, "trend")
    honest, ar1, ols = (result[name].values for name in ("p_value", "p_value_ar1", "p_value_ols"))
    found.row["significant"] = significant = int(np.count_nonzero(result["significant"]))
    found.flag_advice[Flag.GAPPY] = ""
    if honest.size == 1:
        found.lines["p-value"] = (
            f"{honest.item():.2g} ({ar1.item():.2g} for AR(1) noise, {ols.item():.2g} for white)"
        )
        return found
    found.lines["p < 0.05"] = (
        f"{np.sum(honest < 0.05):,} cells ({np.sum(ar1 < 0.05):,} for AR(1) noise, "
        f"{np.sum(ols < 0.05):,} for white)"
    )
    found.lines["Significant"] = (
        f"{significant:,} cells, at a false-discovery rate of {result.attrs['fdr']:g}"
    )
    return found


TREND = Description(
    "trend",
    trend,
    Command(
        "trend",
        "test for a linear trend, allowing for long-term memory",
        "xdma trend 'sst/*.nc' --var sst --deseasonalize -o trend.nc --plot trend.png",
    ),
    options={"per": Option("the trend's unit of time")},
    variables={
        **estimate(
            "trend", "trend per {per}", Variable("linear trend per {per}", units=None, look=SIGNED)
        ),
        "p_value": Variable("p-value of the trend, allowing for long memory", assumption=""),
        "p_value_ar1": Variable(
            "p-value of the trend, if the noise were AR(1)", assumption=" if the noise were AR(1)"
        ),
        "p_value_ols": Variable(
            "p-value of the trend, if the noise were white", assumption=" if it were white"
        ),
        **false_discovery_variables("trend"),
        **count_and_flag(),
    },
    main="trend",
    flags=Flag.NO_DATA | Flag.TOO_SHORT | Flag.CONSTANT | _SCREENED_FLAGS | Flag.NO_NOISE_MODEL,
    references=REFERENCES,
    findings=_findings,
)
