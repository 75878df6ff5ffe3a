"""An exponent in words: for a summary, and for a paper's methods section."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.analysis.scaling.covariates import covariate_sentence
from xdma.analysis.scaling.options import AUTOMATIC
from xdma.analysis.scaling.treatment_text import (
    cycle_sentence,
    gaps_sentence,
    treatment_line,
    variance_sentences,
)
from xdma.labeled.descriptions.description import Findings
from xdma.labeled.results.summary import TEST_LEVEL, estimate_findings, series_or_cells
from xdma.labeled.wording.phrases import level_text, rounded, time_unit
from xdma.spelling import option
from xdma.stats.flags import Flag

# A walk that is summed once more has 1.5. Climate records seldom reach this over a whole range.
WALK_ALPHA = 1.25


def exponent_findings(result: xr.Dataset, noun: str | None = None) -> Findings:
    """`noun` is what the result's values belong to, in the plural: by default series or cells."""
    found = with_fit_lines(estimate_findings(result, "alpha"), result, noun)
    if result.attrs.get("kind") == "noise" and found.row.get("median_alpha", 0) > WALK_ALPHA:
        found.advice.append(
            f"An exponent this high suggests levels: for prices add {option('kind', 'price')}, "
            f"and for a running sum {option('kind', 'walk')}"
        )
    return found


def with_fit_lines(found: Findings, result: xr.Dataset, noun: str | None = None) -> Findings:
    """`found` with the treatment, the fit range, any surrogate test, and the advice on flags."""
    found.lines |= treatment_line(result, noun or series_or_cells(result["flag"].ndim))
    if "fit_low" in result and result["fit_low"].notnull().any():
        found.lines["Fit range"] = fit_range_text(result, noun)
    if "null_p_value" in result:
        found.lines["Null band"] = _null_line(
            result, noun or series_or_cells(result["null_p_value"].ndim)
        )
    found.flag_advice[Flag.GAPPY] = _advice_on_gaps(result)
    return found


def fit_range_text(result: xr.Dataset, noun: str | None = None) -> str:
    """The range of the fits that reach furthest: those of complete series."""
    high = float(result["fit_high"].max())
    low = float(result["fit_low"].where(result["fit_high"] == high).min())
    text = f"{low:,.0f} to {high:,.0f} samples"
    if in_time := time_unit(result, high):
        name, step = in_time
        text += f", or {rounded(low * step)} to {rounded(high * step)} {name}"
    if result["fit_high"].min() < high:
        text += (
            f" (lower in {noun or series_or_cells(result['fit_high'].ndim)} with missing values)"
        )
    return text


def detrending_method(result: xr.Dataset) -> str:
    """The sentences on how the residuals were made."""
    attrs = result.attrs
    text = {
        "noise": "Each series, less its mean, was summed to a profile.",
        "walk": "Each series was taken as the profile.",
        "price": "The logarithm of each price was taken as the profile.",
    }[attrs["kind"]]
    if not attrs.get("overnight", True):
        text += " Overnight returns were left out."
    text = f"{covariate_sentence(result)} {text}".lstrip()
    text += gaps_sentence(result) + cycle_sentence(result) + variance_sentences(result)
    name = (
        "detrended fluctuation analysis"
        if attrs["method"] == "dfa"
        else f"the {attrs['method']} detrending moving average"
    )
    return f"{text} The profile was detrended by {name} of order {attrs['order']}."


def exponent_method(result: xr.Dataset) -> str:
    slope = {
        "ols": "least-squares slope",
        "corrected": "bias-corrected least-squares slope",
        "gls": "generalized least-squares slope",
    }[result.attrs["estimator"]]
    text = (
        f"{detrending_method(result)} The exponent is the {slope} of log σ(n) on log n over "
        f"windows of {fit_range_text(result, 'series')}. Its {level_text(result.attrs)} interval "
        "assumes one Gaussian power law over that range."
    )
    if result.attrs.get("fit_start") and result.attrs["fit_range"].startswith(AUTOMATIC):
        text += " Shorter windows were left out, since weather steepens σ(n) there."
    if result.attrs.get("fit_stop"):
        text += " Longer windows were left out, since the annual cycle could not be removed."
    if "null_p_value" in result:
        text += f" It was compared with {_surrogates_text(result)}."
    return text


def _advice_on_gaps(result: xr.Dataset) -> str:
    if result.attrs.get("kind") == "price":
        return "many missing prices, which count as days without trading"
    # Where xdma chose the rule, it suits the gaps.
    return "many gaps, which stitching closes" if result.attrs.get("gaps") == "stitch" else ""


def _surrogates_text(result: xr.Dataset) -> str:
    return "{surrogates:,} {null} surrogates, seed {seed}".format_map(result.attrs)


def _null_line(result: xr.Dataset, noun: str) -> str:
    source, p_value = _surrogates_text(result), result["null_p_value"].values
    if p_value.size == 1:
        low, high = (result[end].item() for end in ("null_low", "null_high"))
        return f"{low:.3f} to {high:.3f}, p = {p_value.item():.2g} ({source})"
    outside, tested = np.sum(p_value <= TEST_LEVEL), np.count_nonzero(~np.isnan(p_value))
    return f"{outside:,} of {tested:,} {noun} lie outside; 5% would by chance ({source})"
