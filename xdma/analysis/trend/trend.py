"""Linear trends, and whether they stand out from noise with memory."""

from __future__ import annotations

from collections.abc import Hashable
from typing import get_args

import numpy as np
import xarray as xr

from xdma.analysis.trend import findings, on_samples
from xdma.analysis.trend.cells import FLAGS, Noise
from xdma.analysis.trend.completeness import DEFAULT_COMPLETENESS
from xdma.analysis.trend.study import (
    PREDICTOR,
    Inference,
    Study,
    contrast,
    estimate_names,
    whole_cell,
)
from xdma.errors import require_choice
from xdma.labeled.descriptions.description import (
    SIGNED,
    Command,
    Description,
    Findings,
    Option,
    Variable,
    estimate,
    false_discovery_variables,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_switch
from xdma.labeled.inputs.arrays import Data, on_any_data
from xdma.labeled.inputs.predictors import Lags, PredictorInput
from xdma.labeled.inputs.record import Deseasonalize, Record, is_auto
from xdma.labeled.inputs.times import Per, elapsed, evenly_elapsed, rate_units
from xdma.labeled.inputs.uneven_record import UnevenRecord, refuse_with_samples, takes_samples
from xdma.labeled.results import uneven_results
from xdma.labeled.results.summary import estimate_findings
from xdma.labeled.wording.references import Reference
from xdma.timeaxis import Duplicates, Irregular, TimeLength
from xdma.timeaxis.uneven import Samples

REFERENCES = (
    *findings.REFERENCES,
    Reference("Mann, Econometrica 13, 245 (1945)", ("mann_kendall", True)),
    Reference("Sen, J. Am. Stat. Assoc. 63, 1379 (1968)", ("mann_kendall", True)),
    Reference(
        "Hirsch, Slack and Smith, Water Resour. Res. 18, 107 (1982)",
        ("mann_kendall", True),
        not_if=("deseasonalize", False),
    ),
)


@on_any_data
@documented(REFERENCES)
def trend(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    deseasonalize: Deseasonalize = "auto",
    per: Per = "decade",
    covariates: PredictorInput | None = None,
    lags: Lags | None = None,
    noise: Noise = "any",
    shared_noise: bool = False,
    control: Data | None = None,
    completeness: float = DEFAULT_COMPLETENESS,
    mann_kendall: bool = False,
    samples: Samples | None = None,
    average: TimeLength | None = None,
    confidence: float = 0.95,
    fdr: float = 0.1,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.Dataset:
    """Fit a linear trend, and test it against noise whose memory is taken from the same record.

    The trend is the least-squares slope on the true time axis, with gaps left in place. Its
    error is averaged over models of long and short memory, by how well each fits the residuals. A
    smooth curve in them, as of warming that speeds up, counts as signal and not as noise. A series
    needs at least 10 valid values, and more where the record's cycle is fitted. One that is too
    short for that gets NaN and the flag ``too_short``, since the cycle would pass for a trend.

    Parameters
    ----------
    da
        A DataArray, in memory or chunked in any way; a pandas Series or DataFrame; a 1-D array;
        or a Dataset, which gives a DataTree with one result for each numeric variable.
    dim
        The dimension to analyse. By default the time dimension, or the only one.
    duplicates
        A repeated time stamp is an error, unless ``"first"`` keeps the first.
    irregular
        An unevenly spaced axis is an error, unless ``"steps"`` takes it as consecutive steps.
    deseasonalize
        ``"auto"`` also fits the mean annual and daily cycles that the record has room for. True
        insists on the annual one, and ``"day"`` on the daily one alone; False and None fit none.
    per
        The trend's unit of time: ``"year"``, ``"decade"``, ``"century"``, ``"ka"`` (a thousand
        years) or ``"step"``, which is the only one for a record without dates. On an uneven
        axis, that is the mean step.
    covariates
        Series by name, such as an ENSO index, that are fitted jointly with the line. They are
        paired with the record by calendar period, and only the common period is analysed.
    lags
        By name, how much later the record follows a predictor: a number of the record's steps,
        or a duration such as ``"3mo"``.
    noise
        ``"any"`` averages over long and short memory, walks included. ``"stationary"`` leaves out
        exponents from 1 up. ``"ar1"``, as in the IPCC's reports, and ``"white"`` take the textbook
        errors, which count a curve as noise. The interval, `p_value` and `significant` follow it.
    shared_noise
        Learn the noise model from all series together, as a mixture. That narrows the intervals
        of an ensemble or a wide network, but makes each depend on the other series.
    control
        An unforced run on the same cells and steps, at least as long as the record; or an ensemble,
        whose deviations from its mean are used. The noise is then taken from its pieces, and its
        further dimensions are more pieces. The error grows where the record is clearly noisier.
    completeness
        Among several series, one gets a result only with this share of the period's values, and
        some in its first and its last tenth. 0 lets each series have its own period.
    mann_kendall
        Add Sen's slope and the Mann-Kendall test, for comparison; the seasonal ones if a cycle
        is fitted. They assume independent noise, and ignore the covariates.
    samples
        For uneven times, what each sample averages over: ``"means"`` for slices that touch, or a
        width such as ``"1y"``. Bounds in the data are used, unless a width is given. Samples then
        weigh by their widths, and the noise is a power law plus measurement noise, from
        `shortest_scale` to `longest_scale` in years. There is only the one p-value.
    average
        With `samples`: first take means over this long, such as ``"200y"``, which leaves out the
        shorter time scales. A record is always averaged down to at most 800 means.
    confidence
        The probability that an interval holds the truth, between 0 and 1.
    fdr
        The false-discovery rate that `significant` holds over all the series.

    Returns
    -------
    xarray.Dataset
        `trend` with `trend_stderr` and the interval `trend_low` to `trend_high`; its two-sided
        `p_value`; for comparison `p_value_ar1` and `p_value_ols`, which assume AR(1) and white
        noise; `q_value`, the Benjamini-Hochberg adjustment of `p_value`, and `significant`, where
        it is at most `fdr` and the interval excludes zero; `intercept`, the line at the
        first step; `dof` and `noise_hurst`, which say what noise was found; `first_time` and
        `last_time`, of the values; `sample_count`; and `flag`, which is 0 where nothing is amiss.

        Covariates add `coefficient` along `predictor`, with its error, its interval and
        `coefficient_p_value`. `mann_kendall` adds `trend_sen` and `p_value_mk`. The result is
        lazy if the data are.

    Notes
    -----
    A series needs one more value for each further coefficient and each phase of a fitted cycle.
    Those flagged ``many_ties`` have no `q_value`. `completeness` ignores seasons that no series
    has, passes series that all have the same ends and count, and is an error if none passes. A
    result whose values span under half of the period has the flag ``partial_period``. With
    ``irregular="steps"`` the line uses the true times, but the noise is taken as evenly spaced.

    Give only one of `shared_noise`, `control`, and the textbook noises. `shared_noise` learns from
    at most 2,048 evenly chosen cells, and reads lazy data twice.

    A control may be lazy, and loses its cycle if the record does. A piece that lacks one of the
    record's steps is not used, and a cell without a piece has no test. Its further dimensions are
    members, as is one such as `member` that the record has too; one that may be of places is
    refused. A member that makes only one piece keeps its drift. The attributes `control_long_name`,
    `control_members` and `control_pieces` say what was used.

    Ten values give a slope, but say next to nothing of the noise; few `dof` mean that the memory is
    uncertain. A ``constant`` series has an estimate but no test. `intercept` has the cycle averaged
    out. `first_time` and `last_time` are decimal years, or without dates values of the coordinate.

    Raises
    ------
    XdmaError
        If an option cannot be used; if the time axis is uneven or too short; or if a covariate
        has holes, is constant, or is collinear with the others or with time.

    See Also
    --------
    regress : on a forcing.
    trend_change : whether the slope has changed.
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
    mann_kendall = check_switch("mann_kendall", mann_kendall)
    if takes_samples(da, dim, samples, average):
        refuse_with_samples(
            deseasonalize=not is_auto(deseasonalize) and deseasonalize,
            covariates=covariates is not None,
            lags=lags,
            noise=noise != "any",
            shared_noise=shared_noise,
            control=control is not None,
            mann_kendall=mann_kendall,
        )
        uneven = UnevenRecord.of(da, dim, samples, duplicates)
        return on_samples.trend_on_samples(TREND, uneven, per, average, confidence, fdr)
    record = Record.of(da, dim, duplicates, irregular)
    inference = Inference(noise, shared_noise, control, completeness, confidence, fdr)
    study = Study.of(record, ("covariates", covariates), lags, deseasonalize, inference, 1)
    times = elapsed(study.record, per)
    matrices = study.matrices({"time": times})
    rank_times = evenly_elapsed(study.record, per) if mann_kendall else None
    found = study.run(matrices, np.eye(matrices.shape[1]), rank_times=rank_times)
    variables = contrast(found, -1, estimate_names("trend") | findings.TEST) | whole_cell(found)
    variables |= study.coefficients(found, findings.COVARIATE_TEST)
    variables |= study.significance(variables["p_value"], variables["flag"])
    options = {"per": per, "mann_kendall": mann_kendall}
    return study.result(TREND, variables, options, {"trend": rate_units(da, per)})


def _findings(result: xr.Dataset) -> Findings:
    found = findings.period_findings(result)
    found.add(estimate_findings(result, "trend"))
    found.add(findings.significance_findings(result))
    found.add(findings.coefficient_findings(result))
    if "trend_sen" in result:
        sen = estimate_findings(result, "trend_sen", "Sen's slope")
        if sen.lines and result["p_value_mk"].size == 1:
            sen.lines["Sen's slope"] += f" (Mann-Kendall: p = {result['p_value_mk'].item():.2g})"
        found.add(sen)
    return found


def _method(result: xr.Dataset) -> str:
    text = findings.method_text(result, "a straight line")
    if result.attrs.get("mann_kendall"):
        form = "seasonal" if result.attrs["deseasonalize"] else "plain"
        text += (
            f" For comparison, Sen's slope and the Mann-Kendall test are given in their {form} "
            "form, which assumes independent noise."
        )
        if "coefficient" in result:
            text += " They ignore the covariates."
    return text


TREND: Description = Description(
    "trend",
    trend,
    Command(
        "trend",
        "test for a linear trend, allowing for long-term memory",
        "xdma trend 'sst/*.nc' --var sst -o trend.nc --plot trend.png",
    ),
    further_inputs={"covariates": "predictors", "control": "control"},
    options=findings.LINE_OPTIONS
    | uneven_results.OPTIONS
    | {"mann_kendall": Option("add Sen's slope and the Mann-Kendall test, for comparison")},
    variables={
        **estimate(
            "trend", "trend per {per}", Variable("linear trend per {per}", units=None, look=SIGNED)
        ),
        **findings.p_value_variables("trend"),
        **false_discovery_variables("trend"),
        "trend_sen": Variable("Sen's slope per {per}", units=None, look=SIGNED),
        "p_value_mk": Variable("p-value of the Mann-Kendall test, for independent noise"),
        **findings.COVARIATE_VARIABLES,
        **findings.fit_variables("fitted line at the first step, with any covariates at 0"),
        **uneven_results.TIME_SCALES,
    },
    main="trend",
    tested=("trend",),
    column_dims=(PREDICTOR,),
    flags=FLAGS,
    references=REFERENCES,
    findings=uneven_results.by_sampling(_findings, lambda one: on_samples.findings(one, TREND)),
    chart="fitted series",
    chart_if={"samples": "uneven trend"},
    method=uneven_results.by_sampling(_method, on_samples.method_text),
)
