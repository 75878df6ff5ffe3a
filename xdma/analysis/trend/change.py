"""Whether a trend has sped up or paused, or a series has jumped, under noise with memory."""

from __future__ import annotations

from collections.abc import Hashable
from typing import get_args

import numpy as np
import xarray as xr

from xdma.analysis.trend import findings
from xdma.analysis.trend.cells import FLAGS, Change, Noise
from xdma.analysis.trend.completeness import DEFAULT_COMPLETENESS
from xdma.analysis.trend.study import (
    PREDICTOR,
    Inference,
    Study,
    contrast,
    estimate_names,
    whole_cell,
)
from xdma.analysis.trend.trend import trend
from xdma.errors import OptionError, require_choice
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import (
    SIGNED,
    Command,
    Description,
    Findings,
    Option,
    Undecided,
    Variable,
    estimate,
    false_discovery_variables,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_switch
from xdma.labeled.inputs.arrays import Data, on_any_data
from xdma.labeled.inputs.predictors import Lags, PredictorInput
from xdma.labeled.inputs.record import Deseasonalize, Record
from xdma.labeled.inputs.times import (
    Moment,
    Per,
    date_in,
    elapsed,
    rate_units,
    step_at,
    step_label,
    time_attrs,
)
from xdma.labeled.results.summary import estimate_findings
from xdma.labeled.wording.references import Reference
from xdma.spelling import option
from xdma.stats.regression.change_search import MIN_ON_A_SIDE, TRIMMED_SHARE, change_regressors
from xdma.timeaxis import Duplicates, Irregular
from xdma.typing import Floats

REFERENCES = (*findings.REFERENCES, Reference("Davies, Biometrika 74, 33 (1987)", ("at", None)))

_OF_SLOPE = "change of the trend per {per}"


@on_any_data
@documented(REFERENCES, like=trend)
def trend_change(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    at: Moment | None = None,
    jump: bool = False,
    deseasonalize: Deseasonalize = "auto",
    per: Per = "decade",
    covariates: PredictorInput | None = None,
    lags: Lags | None = None,
    noise: Noise = "any",
    shared_noise: bool = False,
    control: Data | None = None,
    completeness: float = DEFAULT_COMPLETENESS,
    confidence: float = 0.95,
    fdr: float = 0.1,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.Dataset:
    """Test for a change of slope, or for a jump, against noise with the record's own memory.

    Two lines that meet at the time of the change are fitted by least squares; for a jump, one
    line with a step in it.

    Parameters
    ----------
    da, dim, duplicates, irregular
    at
        The time of the change: ``"1970"``, ``"1970-06"``, a date, or for a record without dates
        a value of its coordinate. It must not have been chosen by looking at the data. By
        default it is searched for in the middle 80% of each series, and the p-values and the
        intervals allow for that search.
    jump
        Test a step in the mean, as a station move makes, in place of a change of slope.
    deseasonalize
        ``"auto"`` also fits the mean annual and daily cycles that the record has room for. True
        insists on the annual one, and ``"day"`` on the daily one alone; False and None fit none.
    per
        The trends' unit of time: ``"year"``, ``"decade"``, ``"century"``, ``"ka"`` or ``"step"``.
    covariates
        Series by name, such as an ENSO index, that are fitted jointly with the lines.
    lags, noise, shared_noise, control, completeness, confidence, fdr

    Returns
    -------
    xarray.Dataset
        `change`, of the slope or of the level, with its error, its interval and its `p_value`;
        `change_time`, the decimal year in which the step of the change begins, or without dates
        its coordinate; `trend_before` and `trend_after` with their intervals; and the other
        variables of `trend`. It is lazy if the data are.

    Notes
    -----
    A series needs values on both sides of the change.

    Raises
    ------
    XdmaError
        If `at` is not well inside the record, the record is too short, or a covariate cannot be
        used.

    See Also
    --------
    trend : one straight line.
    regress : on a forcing.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xdma
    >>> year = np.arange(1900, 2024)
    >>> values = 0.02 * np.maximum(year - 1970, 0) + 0.1 * xdma.synthetic.fgn(124, 0.7, seed=1)
    >>> result = xr.DataArray(values, {"year": year}).dma.trend_change()
    >>> round(float(result.trend_after), 1), bool(abs(result.change_time - 1970) < 5)
    (0.2, True)
    """
    require_choice("per", per, get_args(Per))
    jump = check_switch("jump", jump)
    record = Record.of(da, dim, duplicates, irregular)
    inference = Inference(noise, shared_noise, control, completeness, confidence, fdr)
    study = Study.of(record, ("covariates", covariates), lags, deseasonalize, inference, 2)
    record = study.record
    times = elapsed(record, per)
    step = None if at is None else _step_of_change(record, at)
    own = {"time": times}
    if step is not None:
        own["the change"] = change_regressors(times, np.array([step]), jump=jump)[0]
    matrices = study.matrices(own, to_come=int(step is None))
    count = study.predictor_count
    change = Change(times, jump, step)
    found = study.run(matrices[:, : count + 1], _contrasts(count, jump), change=change)
    variables = contrast(found, -1, estimate_names("change") | findings.TEST)
    variables |= contrast(found, count, estimate_names("trend_before"))
    variables |= contrast(found, count + 1, estimate_names("trend_after"))
    variables |= whole_cell(found) | study.coefficients(found, findings.COVARIATE_TEST)
    variables |= study.significance(variables["p_value"], variables["flag"])
    rate = rate_units(da, per)
    units = {"trend": rate, "change": metadata.difference_units(da) if jump else rate}
    options = {
        "at": None if step is None else step_label(record, step),
        "jump": jump,
        "per": per,
    }
    result = study.result(TREND_CHANGE, variables, options, units)
    if jump:
        of_slope = _OF_SLOPE.format(per=per)
        for name in estimate_names("change").values():
            attrs = result[name].attrs
            attrs["long_name"] = attrs["long_name"].replace(of_slope, "jump in the mean")
    result["change_time"].attrs |= time_attrs(record, "the change")
    return result


def _step_of_change(record: Record, at: Moment) -> int:
    step, last = step_at(record, at), record.axis.length - 1
    if step is None or not MIN_ON_A_SIDE <= step <= last + 1 - MIN_ON_A_SIDE:
        raise OptionError(
            f"{option('at', at)} is not well inside the period that is analysed. Give a time from "
            f"{step_label(record, MIN_ON_A_SIDE)} to {step_label(record, -MIN_ON_A_SIDE)}."
        )
    return step


def _contrasts(covariate_count: int, jump: bool) -> Floats:
    """The covariates, the earlier slope, the later slope and the change."""
    *covariates, slope, change = np.eye(covariate_count + 2)
    return np.array([*covariates, slope, slope if jump else slope + change, change])


def _findings(result: xr.Dataset) -> Findings:
    found, attrs = findings.period_findings(result), result.attrs
    times = result["change_time"].values
    found.row["median_change_time"] = median = float(np.nanmedian(times))
    where = "searched for" if times.size == 1 else "the median; searched for in each"
    is_dated = result["change_time"].attrs.get("units") == "year" and np.isfinite(median)
    when = date_in(result, median) if is_dated and times.size == 1 else f"{median:g}"
    found.lines["Change at"] = f"{attrs['at']} (given)" if "at" in attrs else f"{when} ({where})"
    if attrs["jump"]:
        found.add(estimate_findings(result, "trend_before", "trend"))
    else:
        found.add(estimate_findings(result, "trend_before"))
        found.add(estimate_findings(result, "trend_after"))
    found.add(estimate_findings(result, "change", "jump" if attrs["jump"] else None))
    found.add(findings.significance_findings(result))
    found.add(findings.coefficient_findings(result))
    return found


def _method(result: xr.Dataset) -> str:
    attrs = result.attrs
    fitted = "a straight line with a step" if attrs["jump"] else "two straight lines that meet"
    if "at" in attrs:
        return findings.method_text(result, f"{fitted} in {attrs['at']}")
    search = (
        f"The time of the change was searched for in the middle {1 - 2 * TRIMMED_SHARE:.0%} of "
        "each series, and intervals and p-values allow for that by Davies' bound."
    )
    return findings.method_text(result, fitted, search)


TREND_CHANGE = Description(
    "trend_change",
    trend_change,
    Command(
        "trend-change",
        "test for a change of slope or a jump, allowing for long-term memory",
        "xdma trend-change tas.csv --at 1970 -o change.nc --plot change.png",
    ),
    further_inputs={"covariates": "predictors", "control": "control"},
    options=findings.LINE_OPTIONS
    | {
        "at": Option("the time of the change: 1970, 1970-06 (default: searched for)", "TIME", str),
        "jump": Option("test a step in the mean, not a change of slope"),
    },
    variables={
        **estimate("change", _OF_SLOPE, Variable(_OF_SLOPE, units=None, look=SIGNED)),
        **findings.p_value_variables("change"),
        **false_discovery_variables("change"),
        "change_time": Variable(
            "time of the change",
            units="",
            undecided=Undecided("no change found", unless_attribute="at"),
        ),
        **estimate(
            "trend_before",
            "earlier trend per {per}",
            Variable("earlier trend per {per}", units=None, look=SIGNED),
        ),
        **estimate(
            "trend_after",
            "later trend per {per}",
            Variable("later trend per {per}", units=None, look=SIGNED),
        ),
        **findings.COVARIATE_VARIABLES,
        **findings.fit_variables("fitted line at the first step, with any covariates at 0"),
    },
    main="change",
    title="Analysis of a change in the trend",
    tested=("change",),
    column_dims=(PREDICTOR,),
    flags=FLAGS,
    references=REFERENCES,
    findings=_findings,
    chart="fitted series",
    method=_method,
)
