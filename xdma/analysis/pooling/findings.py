"""A pooled exponent in words: for a summary, and for a paper's methods section."""

from __future__ import annotations

import xarray as xr

from xdma.analysis.scaling.covariates import covariate_sentence
from xdma.analysis.scaling.findings import detrending_method, fit_range_text
from xdma.labeled.descriptions.description import Findings
from xdma.labeled.means.regions import REGION
from xdma.labeled.results.summary import SHARE_FOR_ADVICE, estimate_findings
from xdma.labeled.wording.phrases import level_text
from xdma.stats.combine import DISAGREEMENT_LEVEL

MAX_LISTED_REGIONS = 30


def pool_findings(result: xr.Dataset) -> Findings:
    if "effective_count" in result:
        return _regional_findings(result)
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


def _regional_findings(result: xr.Dataset) -> Findings:
    found = estimate_findings(result, "alpha")
    if result["alpha"].size == 1:
        found.lines["Pooled"] = _counts_text(result)
    elif result["alpha"].dims == (REGION,) and result.sizes[REGION] <= MAX_LISTED_REGIONS:
        found.lines = {}
        for name in result[REGION].values:
            own = result.sel({REGION: name})
            texts = [
                f"{text}, from {_counts_text(own)}"
                for text in estimate_findings(own, "alpha").lines.values()
            ]
            found.lines[f"α of {name}"] = texts[0] if texts else "no series has an exponent"
    found.lines["Weighted by"] = result.attrs["pooled_weights"]
    if "fit_low" in result:
        found.lines["Fit range"] = fit_range_text(result, "regions")
    return found


def _counts_text(one: xr.Dataset) -> str:
    count, worth = one["member_count"].item(), one["effective_count"].item()
    return f"{count:,} series, worth {worth:,.1f} independent ones"


def pool_method(result: xr.Dataset) -> str:
    attrs = result.attrs
    if "noise" in attrs:
        measured = f"The noise model {attrs['noise']} was fitted to each series."
    else:
        measured = (
            f"{detrending_method(result)} Each exponent is the bias-corrected slope of log σ(n) on "
            f"log n over windows of {fit_range_text(result, 'series')}."
        )
    if "effective_count" in result:
        return (
            f"{measured} The exponents were averaged, weighted by {attrs['pooled_weights']}. The "
            f"{level_text(attrs)} interval of the mean follows from their standard errors, which "
            "correlate as the square of the series' own correlation at the longest periods fitted."
            + " The mean was corrected for the bias that closing up gaps gives."
            * (
                "fit_low" in result
                and attrs["kind"] != "price"
                and bool((result["sample_spacing"] > 1).any())
            )
        )
    return (
        f"{measured}{covariate_sentence(result)} "
        "The exponents of independent members were averaged, weighted by their "
        f"lengths. The {level_text(attrs)} interval follows from their standard errors, and is "
        f"widened to their scatter where Cochran's Q has p < {DISAGREEMENT_LEVEL}."
    )
