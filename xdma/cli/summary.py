"""A finished result in a few lines, and in one row of a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.scaling.stored import analysis_of
from xdma.plot.labels import time_unit, units_in_words
from xdma.stats.flags import Flag

# A flag on a smaller share of the cells is listed, but not worth a line of advice.
SHARE_FOR_ADVICE = 0.1
# A walk that is summed once more has 1.5. Climate records seldom reach this over a whole range.
WALK_ALPHA = 1.25
WALK_ADVICE = (
    "An exponent this high suggests levels: for prices add --kind price, and for a running sum "
    "--kind walk"
)
ADVICE = {
    Flag.SEASONAL_CYCLE: "an annual cycle: add --deseasonalize",
    Flag.OUTLIER: "a wild value, perhaps an undeclared fill value: name it with --missing",
    Flag.MANY_TIES: "one value much of the time, as under sea ice: distrust the result there",
    Flag.GAPPY: "many gaps, which stitching closes: compare with --gaps pairwise",
    Flag.NOT_POWER_LAW: "no single power law over this range: narrow it with --fit LOW:HIGH",
    Flag.SATURATED: "an exponent at this order's limit: raise --order, or check --kind",
    Flag.NO_NOISE_MODEL: "noise that no model fits, as with a strong oscillation: distrust p_value",
}


@dataclass(frozen=True)
class Summary:
    text: str
    advice: list[str]
    row: dict[str, Any]


def summarize(result: xr.Dataset) -> Summary:
    is_trend = analysis_of(result) == "trend"
    flag = result["flag"].values
    analysed = np.isfinite(result["trend" if is_trend else "alpha"].values)
    row: dict[str, Any] = {
        "cells": flag.size,
        "analysed": int(analysed.sum()),
        "flagged": int(np.count_nonzero(flag)),
    }
    lines = {"Variable": str(result.attrs["variable"]), **_tally(flag, analysed, _unit(result))}
    if analysed.any():
        found, figures = (_trend_lines if is_trend else _exponent_lines)(result, analysed)
        lines |= found
        row |= figures
    text = [f"{label + ':':<14}{value}" for label, value in lines.items() if value]
    advice = _advice(flag[analysed], result)
    if not is_trend and result.attrs["kind"] == "noise" and row.get("median_alpha", 0) > WALK_ALPHA:
        advice.insert(0, WALK_ADVICE)
    return Summary("\n".join(text + advice), advice, row)


def _unit(result: xr.Dataset) -> str:
    return "windows" if analysis_of(result) == "rolling" else "cells"


def _tally(flag: np.ndarray, analysed: np.ndarray, unit: str) -> dict[str, str]:
    counts = {str(bit.name).lower(): np.count_nonzero(flag & bit) for bit in Flag}
    counts = {name: count for name, count in counts.items() if count}
    if flag.size == 1:
        return {"Flags": ", ".join(counts) or "none"}
    listed = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    return {
        "Analysed": f"{analysed.sum():,} of {flag.size:,} {unit}",
        "Flagged": f"{np.count_nonzero(flag):,} ({listed})" if counts else "none",
    }


def _exponent_lines(
    result: xr.Dataset, analysed: np.ndarray
) -> tuple[dict[str, str], dict[str, float]]:
    lines = _estimate_line(result, "alpha", analysed, ".3f", "")
    if "fit_low" in result:
        lows, highs = (result[name].values[analysed] for name in ("fit_low", "fit_high"))
        low, high = lows.min(), highs.max()
        text = f"{low:,.0f} to {high:,.0f} samples"
        if in_time := time_unit(result, high):
            unit, step = in_time
            text += f", or {_round(low * step)} to {_round(high * step)} {unit}"
        if highs.min() < high:
            text += f" (less in {_unit(result)} with missing values)"
        lines["Fit range"] = text
    if analysis_of(result) == "rolling":
        lines["Window"] = _window_line(result.attrs)
    if "null_p_value" in result:
        lines["Null band"] = _null_line(result)
    return lines, {"median_alpha": float(np.median(result["alpha"].values[analysed]))}


def _window_line(attrs: dict[str, Any]) -> str:
    text = f"{attrs['window']:,} samples, moved by {attrs['step']:,}"
    years = attrs["window"] * attrs.get("step_days", np.inf) / attrs["year_days"]
    if years < 2 and attrs["kind"] != "price":
        text += " (too short to show a seasonal cycle; analyse anomalies if there is one)"
    return text


def _null_line(result: xr.Dataset) -> str:
    source = "{surrogates:,} {null} surrogates, seed {seed}".format_map(result.attrs)
    p_value = result["null_p_value"].values
    if p_value.size == 1:
        low, high = (result[end].item() for end in ("null_low", "null_high"))
        return f"{low:.3f} to {high:.3f}, p = {p_value.item():.2g} ({source})"
    outside, tested = np.count_nonzero(p_value <= 0.05), np.count_nonzero(~np.isnan(p_value))
    return f"{outside:,} of {tested:,} {_unit(result)} lie outside; 5% would by chance ({source})"


def _trend_lines(
    result: xr.Dataset, analysed: np.ndarray
) -> tuple[dict[str, str], dict[str, float]]:
    units = " " + units_in_words(result["trend"], f" per {result.attrs['per']}")
    lines = _estimate_line(result, "trend", analysed, ".4g", units)
    honest, ar1, ols = (
        result[name].values[analysed] for name in ("p_value", "p_value_ar1", "p_value_ols")
    )
    significant = int(np.count_nonzero(result["significant"].values[analysed]))
    if analysed.size == 1:
        lines["p-value"] = f"{honest[0]:.2g} ({ar1[0]:.2g} for AR(1) noise, {ols[0]:.2g} for white)"
    else:
        lines["p < 0.05"] = (
            f"{np.sum(honest < 0.05):,} cells ({np.sum(ar1 < 0.05):,} for AR(1) noise, "
            f"{np.sum(ols < 0.05):,} for white)"
        )
        lines["Significant"] = (
            f"{significant:,} cells, at a false-discovery rate of {result.attrs['fdr']:g}"
        )
    median = float(np.median(result["trend"].values[analysed]))
    return lines, {"median_trend": median, "significant": significant}


def _estimate_line(
    result: xr.Dataset, name: str, analysed: np.ndarray, style: str, units: str
) -> dict[str, str]:
    values = result[name].values[analysed]
    if analysed.size > 1:
        low, median, high = np.percentile(values, [5, 50, 95])
        spread = f"90% of the values lie from {low:{style}} to {high:{style}}"
        return {f"Median {name}": f"{median:{style}}{units} ({spread})"}
    text = f"{values[0]:{style}}{units}"
    low, high = (
        result[end].values.item() if end in result else np.nan
        for end in (f"{name}_low", f"{name}_high")
    )
    if np.isfinite(low) and np.isfinite(high):
        text += f" (95% interval: {low:{style}} to {high:{style}})"
    return {name.capitalize(): text}


def _advice(flag: np.ndarray, result: xr.Dataset) -> list[str]:
    lines = []
    for bit, advice in ADVICE.items():
        share = np.count_nonzero(flag & bit) / max(flag.size, 1)
        if bit == Flag.GAPPY and result.attrs.get("gaps") != "stitch":
            continue
        if bit == Flag.GAPPY and result.attrs.get("kind") == "price":
            advice = "many missing prices, which count as days without trading"
        if share >= SHARE_FOR_ADVICE:
            many = f"{share:.0%} of {_unit(result)} have"
            subject = "The series has" if result["flag"].size == 1 else many
            lines.append(f"{subject} {advice}")
            if bit == Flag.SEASONAL_CYCLE:
                break  # The cycle causes most of the other flags.
    return lines


def _round(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
