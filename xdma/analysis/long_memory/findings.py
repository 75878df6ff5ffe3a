"""A result of `long_memory` in words."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.analysis.scaling.treatment_text import (
    change_sentence,
    treatment_line,
    variance_sentences,
    where_treated,
)
from xdma.labeled.descriptions.description import Findings
from xdma.labeled.results.across_cells import false_discovery_text
from xdma.labeled.results.summary import TEST_LEVEL, estimate_findings, series_or_cells
from xdma.labeled.wording.phrases import cycle_name, level_text, listed, p_text, rounded, time_unit
from xdma.spelling import option
from xdma.stats.flags import Flag, Treatment
from xdma.stats.noise.curve import MAX_DEGREE
from xdma.stats.noise.families import Family

FAMILY_WORDS = {
    Family.WHITE: "white noise",
    Family.AR1: "AR(1)",
    Family.TWO_AR1: "two AR(1)",
    Family.AR2: "a damped oscillation",
    Family.AR1_PEAK: "AR(1) with a peak",
    Family.FGN: "fGn",
    Family.FGN_AR1: "fGn through AR(1)",
    Family.FGN_WHITE: "fGn plus white noise",
    Family.FGN_PLUS_AR1: "fGn plus AR(1)",
    Family.FGN_PLUS_AR2: "fGn plus a damped oscillation",
    Family.FGN_PEAK: "fGn with a narrow peak",
    Family.FGN_RESONANCE: "fGn with a resonance",
}


def fitted_family(result: xr.Dataset) -> str | None:
    """The one family that was fitted, in words; None for the average over all of them."""
    noise = result.attrs["noise"]
    return None if noise == "any" else FAMILY_WORDS[Family[noise.upper()]]


def hurst_text(result: xr.Dataset, digits: int = 2) -> str:
    """The exponent of one series with its interval, of which an end may be open."""
    hurst, low, high = (result[name].item() for name in ("hurst", "hurst_low", "hurst_high"))
    interval = f"{low:.{digits}f} " + ("or more" if np.isinf(high) else f"to {high:.{digits}f}")
    return f"{hurst:.{digits}f} ({level_text(result.attrs)} interval: {interval})"


def verdict(p_value: float) -> str:
    return f"{'yes' if p_value < TEST_LEVEL else 'cannot tell'} ({p_text(p_value)})"


def findings(result: xr.Dataset) -> Findings:
    found = estimate_findings(result, "hurst", "exponent")
    one_series, family = result["hurst"].size == 1, fitted_family(result)
    if one_series:
        found.lines["Exponent"] = hurst_text(result, 3)
    found.lines |= treatment_line(result, series_or_cells(result["flag"].ndim))
    found.flag_advice[Flag.GAPPY] = (
        "many gaps, which are closed up: short memory looks shorter"
        if where_treated(result)[Treatment.PAIRWISE_GAPS] is None
        else ""
    )
    if family:
        found.lines["Noise"] = f"{family}, as given"
        found.advice.append(
            f"This holds only if the noise is {family}. To test for long memory, leave out "
            + option("noise")
        )
        found.flag_advice[Flag.NO_NOISE_MODEL] = (
            f"noise that {family} does not fit: distrust the exponent and its interval"
        )
    elif one_series:
        _add_one_test(found, result)
    else:
        _add_many_tests(found, result)
    if "decay_time" in result and result["decay_time"].notnull().any():
        label = "Decay time" if one_series else "Median decay"
        found.lines[label] = _duration(float(np.nanmedian(result["decay_time"])), result)
    return found


def _add_one_test(found: Findings, result: xr.Dataset) -> None:
    p_value = result["p_value"].item()
    found.row["significant"] = int((result["significant"] > 0).sum())
    found.lines["Long memory"] = verdict(p_value)
    found.lines["Against AR(1)"] = p_text(result["ar1_p_value"].item())
    found.lines["Likeliest"] = FAMILY_WORDS[Family(int(result["family"].item()))]
    if p_value >= TEST_LEVEL:
        found.advice.append(
            "Short memory explains this record too. That is no evidence against long memory: "
            "finding it often takes thousands of values"
        )
    else:
        jumps = "More than one jump" if _allows_for_forcing(result) else "A jump"
        found.advice.append(
            f"{jumps} in the mean, or a decay slower than {_limit(result)}, also passes for long "
            "memory: look at the series"
        )


def _add_many_tests(found: Findings, result: xr.Dataset) -> None:
    p_value, ar1_p_value = result["p_value"].values, result["ar1_p_value"].values
    analysed = np.count_nonzero(np.isfinite(p_value))
    found.row["significant"] = established = int((result["significant"] > 0).sum())
    untested = analysed - np.count_nonzero(np.isfinite(result["q_value"].values))
    found.lines["Long memory"] = (
        f"established in {established:,}, at a false-discovery rate of {result.attrs['fdr']:g}; "
        f"cannot tell in {analysed - established - untested:,}"
        + (f"; not tested in {untested:,} flagged many_ties or no_noise_model" if untested else "")
    )
    found.lines[f"p < {TEST_LEVEL}"] = (
        f"{np.sum(p_value < TEST_LEVEL):,} against any short memory "
        f"({np.sum(ar1_p_value < TEST_LEVEL):,} against AR(1) alone)"
    )
    if established < analysed / 2:
        found.advice.append(
            "Where long memory is not established, it is not ruled out either: finding it often "
            "takes thousands of values"
        )


def _duration(samples: float, result: xr.Dataset) -> str:
    unit = time_unit(result, samples)
    in_time = f" ({rounded(samples * unit[1], 2)} {unit[0]})" if unit else ""
    return f"{rounded(samples, 2)} samples{in_time}"


def _limit(result: xr.Dataset) -> str:
    limit = result.attrs.get("short_limit")
    return "a thirtieth of the record" if limit is None else _duration(limit, result)


def method_text(result: xr.Dataset) -> str:
    attrs, family = result.attrs, fitted_family(result)
    levels = attrs["noise"] == "fgn_white"
    subject = {
        "noise": "each series",
        "walk": "each walk" if levels else "the steps of each walk",
        "price": "the logarithm of each price" if levels else "the logarithmic returns",
    }[attrs["kind"]]
    treated, fitted = where_treated(result), ["A quadratic trend"]
    if attrs["deseasonalize"] and (where := treated[Treatment.CYCLE_REMOVED]) is not None:
        fitted.append(f"the mean {cycle_name(attrs)}" + f" ({where.strip()})" * bool(where))
    if "pairing" in attrs:
        fitted.append(f"covariates ({attrs['pairing']})")
    period = ", over their common period" * ("pairing" in attrs)
    text = (
        f"{listed(fitted)} {'were' if fitted[1:] else 'was'} fitted to {subject} by least "
        f"squares{period}.{change_sentence(result)}{variance_sentences(result)} "
        f"{_gaps_sentences(treated[Treatment.PAIRWISE_GAPS])} "
    )
    interval = f"the posterior median with its central {level_text(attrs)} interval"
    curve = forcing = widened = ""
    if _allows_for_forcing(result):
        forced = f"smooth forced curve (a polynomial of degree {MAX_DEGREE} at most)"
        curve = f", together with a {forced} whose size may be zero"
        forcing = (
            f" Each was fitted alone, with a {forced}, and with the likeliest single jump in the "
            "mean, so that neither counts as memory."
        )
        widened = ", which was widened for the error of the models themselves"
    if family:
        return text + (
            f"One family of noise, {family}, was fitted to their power by restricted "
            f"likelihood{curve}. The Hurst exponent is {interval}, and assumes that family."
        )
    return text + (
        f"Models from {len(Family)} families of noise, with long memory, short memory or both, "
        f"were fitted to their power by restricted likelihood.{forcing} The Hurst exponent is that "
        "at periods of a third to two thirds of the record, averaged over the models: "
        f"{interval}{widened}. Long memory was tested by its Bayes factor, calibrated by "
        "simulation, against short memory with decay times up to "
        f"{_limit(result)}.{false_discovery_text(result)}"
    )


def _allows_for_forcing(result: xr.Dataset) -> bool:
    """Results of format 1 were fitted without a curve or a jump."""
    return bool(result.attrs["xdma_format"] > 1)


def _gaps_sentences(where_kept: str | None) -> str:
    closed = "The residuals were closed up over any gaps and expanded in cosines."
    if where_kept is None:
        return closed
    kept = (
        f"gaps were left in place{where_kept}, as they were scattered in anti-persistent noise: "
        "they were filled with zeros, and the white noise that this adds was put into the models."
    )
    if where_kept:
        return f"{closed} But {kept}"
    return f"The residuals were expanded in cosines. Their {kept}"
