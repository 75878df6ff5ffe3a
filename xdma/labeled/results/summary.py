"""A finished result in a few lines, and in one row of a table."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.descriptions.description import Description, Findings
from xdma.labeled.inputs.refusals import price_advice
from xdma.labeled.mapping.tallies import finite_percentiles, value_counts
from xdma.labeled.means.regions import REGION
from xdma.labeled.results.over_area import over_area
from xdma.labeled.wording.phrases import level_text, printable, units_in_words
from xdma.spelling import either, option
from xdma.stats.flags import REFUSALS, Flag

# A flag on a smaller share of the cells is listed, but not worth a line of advice.
SHARE_FOR_ADVICE = 0.1
TEST_LEVEL = 0.05
_LABEL_WIDTH = 13
# What a table's values are called where they have no single name.
_NO_NAME = "value"


@dataclass(frozen=True)
class Summary:
    lines: list[tuple[str, str]]
    """Each text with its label."""
    advice: list[str]
    row: dict[str, Any]
    flag_words: dict[Flag, str] = field(default_factory=dict)
    """What each flag says of a series of this result."""

    @property
    def text(self) -> str:
        lines = [f"{label + ':':<{_LABEL_WIDTH}} {text}" for label, text in self.lines]
        return printable("\n".join(lines + self.advice))


def summarize(result: xr.Dataset, description: Description) -> Summary:
    analysed, others = flag_counts(result, description.main)
    cells = result["flag"].size
    noun = cell_word(result, description)
    findings = Findings()
    if analysed:
        own = description.findings
        findings = own(result) if own else main_findings(result, description)
        findings.lines = _with_area_lines(findings.lines, result, description.main)
    name = str(result.attrs.get("variable", ""))
    lines = {
        "Variable": "" if name == _NO_NAME else name,
        **_tally(analysed, others, noun),
        **findings.lines,
    }
    row = {
        "cells": cells,
        "analysed": analysed.total(),
        "flagged": analysed.total() - analysed[0],
    }
    advice = refusal_advice(others, noun, cells) + findings.advice
    advice += _advice(analysed, flag_meanings() | findings.flag_advice, noun if cells > 1 else None)
    words = {bit: findings.flag_advice.get(bit) or usual for bit, usual in flag_meanings().items()}
    filled = [(label, text) for label, text in lines.items() if text]
    return Summary(filled, advice, row | findings.row, words)


def flag_meanings() -> dict[Flag, str]:
    """What each flag says of a series, with the way out. Each follows "The series has"."""
    return {
        Flag.NO_DATA: "no valid value",
        Flag.TOO_SHORT: "too few valid values",
        Flag.CONSTANT: "one value throughout",
        Flag.MISSING_CODE: "a code for missing values, such as -999, and so no result: name it "
        "with " + either("open_record's missing", option("missing")),
        Flag.LOOKS_LIKE_PRICE: f"the look of a price, and so no result. {price_advice()}",
        Flag.PRICE_SPIKE: "a price that jumps and comes straight back, and so no result: correct "
        "it or leave it empty",
        Flag.SEASONAL_CYCLE: "a seasonal cycle left in, which distorts the result",
        Flag.OUTLIER: "a wild value: if it is no real one, name it with "
        + either("open_record's missing", option("missing")),
        Flag.MANY_TIES: "one value much of the time, as under sea ice: distrust the result there",
        Flag.GAPPY: "many gaps",
        Flag.NOT_POWER_LAW: "no single power law over this range: narrow it with "
        + option("fit_range"),
        Flag.SATURATED: f"an exponent at this order's limit: raise {option('order')}, or check "
        + option("kind"),
        Flag.NO_NOISE_MODEL: "noise that no model fits, as with a strong oscillation: distrust "
        "p_value",
        Flag.FLAT_RUNS: "runs without change, which spoil the negative moments",
        Flag.MIXED_SIGNS: "a covariance that changes sign with the scale, and so no exponent",
        Flag.OPEN_INTERVAL: "an interval that reaches the end of the exponents tried: the truth "
        "may lie beyond it",
        Flag.UNEVEN_VARIANCE: "a variance that changes enough to move the exponent or its interval",
        Flag.CURVED: "a course that is not a straight line",
        Flag.PARTIAL_PERIOD: "values in too little of the period",
    }


def advised_shares(flags: Counter[int]) -> dict[Flag, float]:
    """The flags that are worth a line of advice, each with its share of the analysed cells."""
    shares: dict[Flag, float] = {}
    for bit in flag_meanings():
        share = _count_with(bit, flags) / max(flags.total(), 1)
        if share >= SHARE_FOR_ADVICE:
            shares[bit] = share
            if bit == Flag.SEASONAL_CYCLE:
                break  # The cycle causes most of the other flags.
    return shares


def flag_bits(result: xr.Dataset) -> xr.Variable:
    """The flags as whole numbers, also after `where` has turned them to floats with NaN."""
    return result["flag"].variable.fillna(0).astype(np.int64)


def flag_counts(result: xr.Dataset, main: str) -> tuple[Counter[int], Counter[int]]:
    """How many cells have each value of `flag`: where `main` has a value, and elsewhere."""
    flag, known = flag_bits(result), result[main].variable.notnull()
    known = known.any([dim for dim in known.dims if dim not in flag.dims])
    # The flags move up by one bit, so that one pass counts both.
    both = value_counts(2 * flag + known).items()
    return (
        Counter({code // 2: count for code, count in both if code % 2}),
        Counter({code // 2: count for code, count in both if not code % 2}),
    )


def cell_word(result: xr.Dataset, description: Description) -> str:
    """What to call the places of a result's values, in the plural."""
    if description.has_windows:
        return "windows"
    if result["flag"].dims == (REGION,):
        return "regions"
    return "fields" if description.takes == "field" else series_or_cells(result["flag"].ndim)


def series_or_cells(dimensions: int) -> str:
    """A list holds series, and a map cells."""
    return "series" if dimensions < 2 else "cells"


def main_findings(result: xr.Dataset, description: Description) -> Findings:
    """The main variable with its interval or its spread, and its test if it has one."""
    found = estimate_findings(result, description.main)
    if "p_value" not in result:
        return found
    p_value = result["p_value"].values
    if p_value.size == 1:
        found.lines["p-value"] = f"{p_value.item():.2g}"
        return found
    tested = np.count_nonzero(~np.isnan(p_value))
    found.lines[f"p < {TEST_LEVEL}"] = f"{np.sum(p_value < TEST_LEVEL):,} of {tested:,} tests"
    if "significant" in result:
        found.row["significant"] = count = int((result["significant"] > 0).sum())
        found.lines["Significant"] = (
            f"{count:,}, at a false-discovery rate of {result.attrs['fdr']:g}"
        )
    return found


def estimate_findings(result: xr.Dataset, name: str, label: str | None = None) -> Findings:
    """One line, and the column ``median_<name>``. A lone value gets its interval."""
    variable, label = result[name], label or name.replace("_", " ")
    if not (percentiles := finite_percentiles(variable.variable, [5, 50, 95])):
        return Findings()
    low, median, high = percentiles
    units = f" {units_in_words(variable)}".rstrip()
    style = _style(variable)
    row = {f"median_{name}": median}
    if variable.size > 1:
        spread = f"90% of the values lie from {low:{style}} to {high:{style}}"
        return Findings({f"Median {label}": f"{median:{style}}{units} ({spread})"}, row)
    text = f"{median:{style}}{units}"
    low, high = (
        result[end].values.item() if end in result else np.nan
        for end in (f"{name}_low", f"{name}_high")
    )
    if np.isfinite(low) and np.isfinite(high):
        text += f" ({level_text(result.attrs)} interval: {low:{style}} to {high:{style}})"
    return Findings({label[0].upper() + label[1:]: text}, row)


def _with_area_lines(lines: dict[str, str], result: xr.Dataset, name: str) -> dict[str, str]:
    """A count of cells overrates the poles, so a map's mean and its test also go by area."""
    if (found := over_area(result, name)) is None:
        return lines
    mean = f"{found.mean:{_style(result[name])}} {units_in_words(result[name])}".rstrip()
    if found.weights is None:
        more = {"Mean": f"{mean}, unweighted, since the cells' areas are unknown"}
    else:
        more = {"Area mean": f"{mean}, weighted by {found.weights}"}
        if found.significant_share is not None:
            more["Area share"] = (
                f"{found.significant_share:.0%} of the area analysed is significant"
            )
    return lines | more


def _style(variable: xr.DataArray) -> str:
    return ".3f" if variable.attrs.get("units") == "1" and not units_in_words(variable) else ".4g"


def _tally(analysed: Counter[int], others: Counter[int], noun: str) -> dict[str, str]:
    cells = analysed + others
    if cells.total() == 1:
        return {"Flags": ", ".join(str(bit.name).lower() for bit in Flag(*cells)) or "none"}
    # The lowest bit of a cell without a value is the reason for that.
    reasons = Counter[int]()
    for flag, count in others.items():
        reasons[flag & -flag] += count
    why_not, flagged = _count_bits(reasons), _count_bits(analysed)
    return {
        "Analysed": f"{analysed.total():,} of {cells.total():,} {noun}"
        + (f" (the others: {why_not})" if why_not else ""),
        "Flagged": f"{analysed.total() - analysed[0]:,} of those ({flagged})"
        if flagged
        else "none",
    }


def _count_with(bit: Flag, flags: Counter[int]) -> int:
    return sum(count for flag, count in flags.items() if flag & bit)


def _count_bits(flags: Counter[int]) -> str:
    counts = {str(bit.name).lower(): _count_with(bit, flags) for bit in Flag}
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)


def refusal_advice(flags: Counter[int], noun: str, cells: int) -> list[str]:
    """A line for each cause, however few series it kept from a result."""
    counts = {bit: _count_with(bit, flags) for bit in REFUSALS}
    return [
        f"{'The series has' if cells == 1 else f'{count:,} of {cells:,} {noun} have'} "
        + flag_meanings()[bit]
        for bit, count in counts.items()
        if count
    ]


def _advice(flags: Counter[int], meanings: dict[Flag, str], noun: str | None) -> list[str]:
    return [
        f"{'The series has' if noun is None else f'{share:.0%} of {noun} have'} {meanings[bit]}"
        for bit, share in advised_shares(flags).items()
        if meanings[bit]
    ]
