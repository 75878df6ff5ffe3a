"""What the three regressions share in their descriptions: variables, summary and methods text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.trend.completeness import common_period
from xdma.analysis.trend.study import PREDICTOR
from xdma.labeled.descriptions.description import (
    SIGNED,
    Findings,
    Option,
    Variable,
    count_and_flag,
    estimate,
)
from xdma.labeled.inputs.times import period_text
from xdma.labeled.results.across_cells import false_discovery_text
from xdma.labeled.results.summary import TEST_LEVEL, estimate_findings, flag_bits, series_or_cells
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import (
    cycle_name,
    level_text,
    listed,
    units_in_words,
    with_degree_signs,
)
from xdma.spelling import option
from xdma.stats.flags import Flag
from xdma.stats.noise.curve import MAX_DEGREE
from xdma.stats.regression.control import NOISIER_LEVEL

REFERENCES = (
    references.RESTRICTED_LIKELIHOOD,
    references.Reference("Santer et al., J. Geophys. Res. 105, 7337 (2000)", ("noise", "ar1")),
    references.FALSE_DISCOVERY_RATE,
)
_GIVEN_NOISE = {"stationary": "stationary", "ar1": "AR(1)", "white": "white"}


def coefficient_units(result: xr.Dataset) -> str:
    """Of the one predictor that `result` has, in words: "K per W m-2"."""
    units = units_in_words(result["intercept"]) if "intercept" in result else ""
    per = str(result["predictor_units"].values.item()) if "predictor_units" in result.coords else ""
    return units if per == "1" else f"{units} per {with_degree_signs(per) or 'unit'}".strip()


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
    "coefficient_p_value": Variable("two-sided p-value of the coefficient", (PREDICTOR,))
}
COVARIATE_TEST = {"p_value": "coefficient_p_value"}
TEST = {name: name for name in ("p_value", "p_value_ar1", "p_value_ols", "dof")}
"""The outputs that keep their names for the contrast that an analysis tests."""


def p_value_variables(claim: str, dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    start = f"p-value of the {claim}"
    return {
        "p_value": Variable(f"two-sided {start}", dims, assumption=""),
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


def allows_for_curve(result: xr.Dataset) -> bool:
    """Whether this is a regression whose errors leave a smooth curve out of the noise."""
    return "completeness" in result.attrs and result.attrs["noise"] in ("any", "stationary")


def period_findings(result: xr.Dataset) -> Findings:
    """The lines that every summary starts with, and the advice on flags."""
    attrs, found = result.attrs, Findings()
    if "period_start" in attrs:
        found.lines["Period"] = period_text(result)
    if left_out := _left_out(result):
        found.lines["Left out"] = (
            f"{left_out:,} {series_or_cells(result['flag'].ndim)} with under "
            f"{100 * attrs['completeness']:g}% of the period's values, or none in its first or "
            "its last tenth"
        )
        found.advice.append(_advice_on_period(result))
    if attrs.get("deseasonalize"):
        found.lines["Treatment"] = f"{cycle_name(attrs)} fitted too"
    found.lines["Predictors"] = attrs.get("pairing", "")
    found.lines["Noise"] = _noise_line(attrs)
    found.flag_advice = {
        Flag.GAPPY: "",
        Flag.CURVED: _advice_on_curve(result),
        Flag.PARTIAL_PERIOD: "too little of the period to be set beside the others"
        if left_out
        else "values in under half of the period, so the result is not for all of it: select a "
        "period that the series covers",
    }
    if allows_for_curve(result) and "control_pieces" not in attrs:
        found.flag_advice[Flag.NO_NOISE_MODEL] = (
            "noise that no model fits, as with a strong oscillation: the error is widened, but is "
            "only a rough guide"
        )
    return found


def significance_findings(result: xr.Dataset, suffix: str = "") -> Findings:
    """The tests of one claim. `suffix` tells its labels and columns from those of another."""
    attrs, p_value = result.attrs, result["p_value"].values
    others = {
        words: result[name].values
        for noise, name, words in (
            ("ar1", "p_value_ar1", "AR(1)"),
            ("white", "p_value_ols", "white"),
        )
        if noise != attrs.get("noise")
    }
    count = int((result["significant"] > 0).sum())
    found = Findings(row={f"significant_{suffix}" if suffix else "significant": count})
    label, noun = f", {suffix}" if suffix else "", series_or_cells(p_value.ndim)
    if p_value.size == 1:
        beside = _for_noises({words: f"{one.item():.2g}" for words, one in others.items()})
        found.lines[f"p-value{label}"] = f"{p_value.item():.2g} ({beside})"
        return found
    beside = _for_noises({words: f"{np.sum(one < TEST_LEVEL):,}" for words, one in others.items()})
    found.lines[f"p < {TEST_LEVEL}{label}"] = f"{np.sum(p_value < TEST_LEVEL):,} {noun} ({beside})"
    text = f"{count:,} {noun}, at a false-discovery rate of {attrs['fdr']:g}"
    q_value, is_old = result["q_value"].values, attrs["xdma_format"] == 1
    if np.count_nonzero(q_value <= attrs["fdr"]) > count:
        text += f" and p < {1 - attrs['confidence']:g}"
    # No rate makes a discovery of an interval that holds zero.
    possible = np.isfinite(q_value) & (is_old or p_value < 1 - attrs["confidence"])
    if not count and possible.any():
        text += f"; the first would be at {option('fdr', _rounded_up(q_value[possible].min()))}"
    if distrusted := np.count_nonzero(np.isnan(q_value) & ~np.isnan(p_value)):
        text += f" (without {distrusted:,} flagged many_ties{' or no_noise_model' * is_old})"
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
    sentences = [
        f"We fitted {listed(parts)}{period} by ordinary least squares.",
        f"Predictors were brought onto the record's steps ({attrs['pairing']})."
        if "pairing" in attrs
        else "",
        _period_sentence(result),
        f"The {level_text(attrs)} intervals and two-sided p-values {_error_method(attrs)}.",
        _curve_sentences(result),
        test,
    ]
    text = " ".join(filter(None, sentences))
    if (discoveries := false_discovery_text(result)) and attrs["xdma_format"] > 1:
        discoveries += " A series counts as significant only if its interval also excludes zero."
    return text + discoveries


def _left_out(result: xr.Dataset) -> int:
    """How many series have no result because of `completeness`."""
    if not result.attrs.get("completeness") or "intercept" not in result:
        return 0
    is_partial = flag_bits(result) == Flag.PARTIAL_PERIOD
    return int((is_partial & result["intercept"].variable.isnull()).sum())


def _advice_on_period(result: xr.Dataset) -> str:
    own = f"let each have its own with {option('completeness', 0)}"
    ends = [result[name] for name in ("first_time", "last_time") if name in result]
    if len(ends) == 2 and (common := common_period(*(end.values for end in ends))):
        shared = {end.name: ((), time, end.attrs) for end, time in zip(ends, common, strict=True)}
        text = period_text(xr.Dataset(shared, attrs=result.attrs))
        whole = max(float(end.max()) for end in ends) - min(float(end.min()) for end in ends)
        # Ends within a tenth of the period's already pass, and a gap there would move them again.
        if abs(common[1] - common[0]) < 0.9 * whole:
            return f"Most series span {text}. To keep more of them, select that period, or {own}"
    return f"To keep more of the series, lower {option('completeness')}, or {own}"


def _advice_on_curve(result: xr.Dataset) -> str:
    attrs = result.attrs
    if allows_for_curve(result):
        mean = ", so the trend is its mean rate" * ("trend" in result)
        return f"a smooth curve beside the fit{mean}. The test does not count the curve as noise"
    if "noise" in attrs:
        given = option("noise", attrs["noise"])
        return f"a smooth curve beside the fit, which {given} counts as noise"
    return (
        "a curved course, which this result counts as noise around a line: compute it again to "
        "allow for the curve"
    )


def _noise_line(attrs: Mapping[Any, Any]) -> str:
    """Empty for the default."""
    given = _GIVEN_NOISE.get(attrs.get("noise", "any"))
    parts = [f"{given}, as given"] if given else []
    if "control_pieces" in attrs:
        parts.append(f"from {_control_text(attrs)}")
    return "; ".join(parts)


def _control_text(attrs: Mapping[Any, Any]) -> str:
    members, pieces = int(attrs["control_members"]), int(attrs["control_pieces"])
    name = " ".join(str(attrs["control_long_name"]).split())
    cut = f"{pieces:,} piece{'s' * (pieces > 1)}"
    if members == 1:
        return f"{cut} of a control run ({name}), less its drift"
    text = f"the deviations of {members:,} members of an ensemble ({name}) from their mean"
    return text if pieces == 1 else f"{text}, each less its drift and in {cut}"


def _for_noises(figures: Mapping[str, str]) -> str:
    first, *later = (f"{figure} for {noise}" for noise, figure in figures.items())
    return ", ".join([f"{first} noise", *later])


def _period_sentence(result: xr.Dataset) -> str:
    if left_out := _left_out(result):
        return (
            f"A series needed {100 * result.attrs['completeness']:g}% of the period's values, with "
            f"some in its first and its last tenth, which left out {left_out:,} of the "
            f"{int((result['flag'] != Flag.NO_DATA).sum()):,} that have any."
        )
    if result.attrs.get("completeness") == 0 and result["flag"].size > 1:
        return "Each series was fitted over as much of that period as it has."
    return ""


def _error_method(attrs: Mapping[Any, Any]) -> str:
    """What follows "The intervals and p-values"."""
    noise = attrs.get("noise", "any")
    if noise == "white":
        return "assume white noise"
    if noise == "ar1":
        return (
            "assume AR(1) noise, with the effective sample size N(1 − r)/(1 + r), where r is the "
            "lag-1 correlation of the residuals, or 0 if that is negative"
        )
    limit = " with Hurst exponents below 1" * (noise == "stationary")
    source = "the residuals"
    if "control_pieces" in attrs:
        source = f"{_control_text(attrs)}, sampled and fitted as the record was"
    prior = ", with prior weights learned from all series" * bool(attrs.get("shared_noise"))
    return (
        "allow for long and short memory: the sampling variance was averaged over autoregressive "
        f"and power-law noise models{limit}, each weighted by its restricted likelihood given "
        f"{source}{prior}"
    )


def _curve_sentences(result: xr.Dataset) -> str:
    if not allows_for_curve(result):
        return ""
    attrs = result.attrs
    curve = f"smooth curve (a polynomial of degree {MAX_DEGREE} at most)"
    if "control_pieces" in attrs:
        text = (
            f"Where the record's residuals, less a {curve}, were noisier than the control (F test, "
            f"p < {NOISIER_LEVEL}), the variance was raised by their ratio."
        )
    else:
        text = (
            f"A {curve} in the residuals was taken as forced change and not as noise; its size, "
            "which may be zero, was averaged over with the models."
        )
    if "pairing" in attrs or attrs.get("jump"):
        text += (
            " What the curve may add to an estimate counts towards its error, unless the fitted "
            "term is itself smooth."
        )
    return text


def _rounded_up(rate: float) -> float:
    return min(float(np.ceil(100 * rate)) / 100, 1.0)
