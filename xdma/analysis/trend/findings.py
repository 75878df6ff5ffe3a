"""What the three regressions share in their descriptions: variables, summary and methods text."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.analysis.trend.study import PREDICTOR
from xdma.labeled import references
from xdma.labeled.across_cells import false_discovery_text
from xdma.labeled.description import SIGNED, Findings, Option, Variable, count_and_flag, estimate
from xdma.labeled.summary import TEST_LEVEL, estimate_findings, series_or_cells
from xdma.labeled.times import period_text
from xdma.labeled.wording import cycle_name, level_text, listed, units_in_words
from xdma.spelling import either, option
from xdma.stats.flags import Flag

REFERENCES = (references.RESTRICTED_LIKELIHOOD, references.FALSE_DISCOVERY_RATE)


def coefficient_units(result: xr.Dataset) -> str:
    """Of the one predictor that `result` has, in words: "K per W m-2"."""
    units = units_in_words(result["intercept"]) if "intercept" in result else ""
    per = str(result["predictor_units"].values.item()) if "predictor_units" in result.coords else ""
    return units if per == "1" else f"{units} per {per or 'unit'}".strip()


OPTIONS = {
    "deseasonalize": Option(
        "insist on fitting the mean annual cycle; with day, the daily one alone"
    ),
    "noise": Option("the noise to test against; ar1 is the IPCC's method"),
    "control": Option("an unforced run or an ensemble on the same cells, to take the noise from"),
    "completeness": Option(
        "the share of the period that a series needs among others; 0 for its own period", "SHARE"
    ),
    "shared_noise": Option("learn the noise model from all cells together"),
}
LINE_OPTIONS = OPTIONS | {
    "covariates": Option("series to fit jointly with the line, such as an ENSO index"),
    "per": Option("the trend's unit of time"),
}
COEFFICIENTS = estimate(
    "coefficient",
    "coefficient",
    Variable(
        "regression coefficient",
        (PREDICTOR,),
        units=None,
        look=SIGNED,
        units_when_selected=coefficient_units,
    ),
)
COVARIATE_VARIABLES = COEFFICIENTS | {
    "coefficient_p_value": Variable(
        "p-value of the coefficient, allowing for long memory", (PREDICTOR,)
    )
}
COVARIATE_TEST = {"p_value": "coefficient_p_value"}
TEST = {name: name for name in ("p_value", "p_value_ar1", "p_value_ols", "dof")}
"""The outputs that keep their names for the contrast that an analysis tests."""


def p_value_variables(claim: str, dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    start = f"p-value of the {claim}"
    return {
        "p_value": Variable(f"{start}, allowing for long memory", dims, assumption=""),
        "p_value_ar1": Variable(
            f"{start}, if the noise were AR(1)", dims, assumption=" if the noise were AR(1)"
        ),
        "p_value_ols": Variable(
            f"{start}, if the noise were white", dims, assumption=" if it were white"
        ),
    }


def fit_variables(intercept: str, dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    return {
        "intercept": Variable(intercept, units=None),
        "dof": Variable("degrees of freedom of Student's t for the interval and the test", dims),
        "noise_hurst": Variable("Hurst exponent of the noise at the longest time scales"),
        "first_time": Variable("time of the first value", units=""),
        "last_time": Variable("time of the last value", units=""),
        **count_and_flag(),
    }


def period_findings(result: xr.Dataset) -> Findings:
    """The lines that every summary starts with, and the advice on flags."""
    attrs, found = result.attrs, Findings()
    if "period_start" in attrs:
        found.lines["Period"] = period_text(result)
    if attrs.get("deseasonalize"):
        found.lines["Treatment"] = f"{cycle_name(attrs)} fitted too"
    found.lines["Predictors"] = attrs.get("pairing", "")
    found.flag_advice = {
        Flag.GAPPY: "",
        Flag.CURVED: "a curved course, which counts as noise around a line: "
        + either(
            "use regress on a forcing, or trend_change to let the slope change",
            "use xdma regress --on a forcing, or xdma trend-change to let the slope change",
        ),
        Flag.PARTIAL_PERIOD: "values in under half of the period, so the result is not for all "
        "of it: select a period that the series covers",
    }
    return found


def significance_findings(result: xr.Dataset, suffix: str = "") -> Findings:
    """The tests of one claim. `suffix` tells its labels and columns from those of another."""
    honest, ar1, ols = (result[name].values for name in ("p_value", "p_value_ar1", "p_value_ols"))
    count = int((result["significant"] > 0).sum())
    found = Findings(row={f"significant_{suffix}" if suffix else "significant": count})
    label, noun = f", {suffix}" if suffix else "", series_or_cells(honest.ndim)
    if honest.size == 1:
        text = f"{honest.item():.2g} ({ar1.item():.2g} for AR(1) noise, {ols.item():.2g} for white)"
        found.lines[f"p-value{label}"] = text
        return found
    found.lines[f"p < {TEST_LEVEL}{label}"] = (
        f"{np.sum(honest < TEST_LEVEL):,} {noun} ({np.sum(ar1 < TEST_LEVEL):,} for AR(1) noise, "
        f"{np.sum(ols < TEST_LEVEL):,} for white)"
    )
    text = f"{count:,} {noun}, at a false-discovery rate of {result.attrs['fdr']:g}"
    q_value = result["q_value"].values
    if not count and np.isfinite(q_value).any():
        text += f"; the first would be at {option('fdr', _rounded_up(np.nanmin(q_value)))}"
    if distrusted := np.count_nonzero(np.isnan(q_value) & ~np.isnan(honest)):
        text += f" (without {distrusted:,} flagged many_ties or no_noise_model)"
    found.lines[f"Significant{label}"] = text
    return found


def coefficient_findings(result: xr.Dataset) -> Findings:
    """A line for each predictor, with its test."""
    found = Findings()
    if "coefficient" not in result:
        return found
    if PREDICTOR not in result.dims:
        result = result.expand_dims(PREDICTOR)
    for index, name in enumerate(map(str, result[PREDICTOR].values)):
        one = result.isel({PREDICTOR: index})
        one["coefficient"] = one["coefficient"].assign_attrs(units=coefficient_units(one))
        line = estimate_findings(one, "coefficient", f"coefficient of {name}")
        found.lines |= line.lines
        found.row |= {f"{column}_{name}": value for column, value in line.row.items()}
        if "coefficient_p_value" not in one:
            found.add(significance_findings(one, name))
        elif line.lines and one["coefficient"].size == 1:
            found.lines[next(iter(line.lines))] += f", p = {one['coefficient_p_value'].item():.2g}"
    return found


def method_text(result: xr.Dataset, fitted: str, test: str = "") -> str:
    """`fitted` names the analysis's own regressors; `test` is a further sentence on its test."""
    attrs = result.attrs
    parts = [fitted] if fitted else []
    if "pairing" in attrs:
        parts.append("the predictors" if attrs.get("predictor_count", 2) > 1 else "the predictor")
    if attrs.get("deseasonalize"):
        parts.append(f"the mean {cycle_name(attrs)}")
    period = f" to the values from {period_text(result)}" if "period_start" in attrs else ""
    prior = ", with prior weights learned from all series" * bool(attrs.get("shared_noise"))
    sentences = [
        f"We fitted {listed(parts)}{period} by ordinary least squares.",
        f"Predictors were brought onto the record's steps ({attrs['pairing']})."
        if "pairing" in attrs
        else "",
        f"The {level_text(attrs)} intervals and two-sided p-values allow for long and short "
        "memory: the sampling variance was averaged over autoregressive and power-law noise "
        f"models, each weighted by its restricted likelihood given the residuals{prior}.",
        test,
    ]
    return " ".join(filter(None, sentences)) + false_discovery_text(result)


def _rounded_up(rate: float) -> float:
    return min(float(np.ceil(100 * rate)) / 100, 1.0)
