"""What was done to the series before they were measured, in words."""

from __future__ import annotations

import xarray as xr

from xdma.kernels.standardize import HALF_LIFE
from xdma.labeled.mapping.tallies import value_counts
from xdma.labeled.wording.phrases import cycle_name
from xdma.stats.flags import Treatment


def treatment_line(result: xr.Dataset, noun: str) -> dict[str, str]:
    """For a summary; empty where the series were taken as they are."""
    attrs, where, parts = result.attrs, where_treated(result, noun), []
    if "pairing" in attrs:
        parts.append(f"covariates taken out ({attrs['pairing']})")
    if attrs.get("deseasonalize") and where[Treatment.CYCLE_REMOVED] is not None:
        parts.append(f"{cycle_name(attrs)} removed{where[Treatment.CYCLE_REMOVED]}")
        if attrs.get("seasonal_variance") or attrs.get("standardize") == "seasonal":
            parts.append("its variance evened out")
        if where[Treatment.CHANGING_CYCLE] is not None:
            parts.append(f"its drift removed{where[Treatment.CHANGING_CYCLE]}")
    if where[Treatment.LOCAL_SCALE] is not None:
        parts.append(f"volatility evened out{where[Treatment.LOCAL_SCALE]}")
    if where[Treatment.PAIRWISE_GAPS] is not None:
        parts.append(f"gaps left in place{where[Treatment.PAIRWISE_GAPS]}")
    if attrs.get("estimator") == "corrected":
        parts.append("slope corrected for its bias")
    return {"Treatment": "; ".join(parts)} if parts else {}


def gaps_sentence(result: xr.Dataset) -> str:
    """For a methods paragraph, with a space before it."""
    gaps, where = result.attrs.get("gaps"), where_treated(result)[Treatment.PAIRWISE_GAPS]
    stitched = (
        " The steps into and out of any gap were dropped, and the other steps joined."
        if result.attrs.get("kind") == "walk"
        else " Any missing values were dropped, and the others closed up."
    )
    text = {
        "pairwise": " Any missing values were left in place.",
        "propagate": " Series with missing values were left out.",
        "raise": "",
    }.get(gaps or "raise", stitched)
    if gaps != "auto" or where is None:
        return text
    left = f"gaps were left in place{where}, as they were scattered in anti-persistent noise"
    return f"{text[:-1]}; but {left}." if where else f" The {left}."


def cycle_sentence(result: xr.Dataset) -> str:
    """For a methods paragraph, with a space before it."""
    attrs, where = result.attrs, where_treated(result)[Treatment.CYCLE_REMOVED]
    if not attrs.get("deseasonalize") or where is None:
        return ""
    net = ", fitted together with a parabola," if attrs["xdma_format"] > 1 else ""
    others = "; the others have too few cycles" if where else ""
    return (
        f" The mean {cycle_name(attrs)}{net} was removed first{where}{others}."
        + change_sentence(result)
    )


def change_sentence(result: xr.Dataset) -> str:
    """For a methods paragraph, with a space before it."""
    differed = "linear trends of the cycle's phases differed"
    if "treatment" not in result and result.attrs.get("follows_cycle"):
        return f" Wherever the {differed} (Watson's U² test), those differences were removed too."
    if (where := where_treated(result)[Treatment.CHANGING_CYCLE]) is None:
        return ""
    return f" The {differed}{where} (Watson's U² test), so those differences were removed too."


def variance_sentences(result: xr.Dataset) -> str:
    """For a methods paragraph, each with a space before it."""
    attrs, treated, text = result.attrs, where_treated(result), ""
    if attrs.get("standardize") == "seasonal":
        still = ", and any phase without variance was left out" if attrs["xdma_format"] > 1 else ""
        text += f" Each anomaly was divided by the standard deviation of its phase{still}."
    if attrs.get("seasonal_variance") and treated[Treatment.CYCLE_REMOVED] is not None:
        part = "time of day" if attrs["deseasonalize"] == "day" else "season"
        text += (
            f" The anomalies of each {part} were scaled to the variance of the whole series, and "
            f"any {part} without variance was left out."
        )
    if (where := treated[Treatment.LOCAL_SCALE]) is not None:
        back = ", and scaled back to their variance" if attrs.get("standardize") == "auto" else ""
        subject = "values" if attrs["kind"] == "noise" else "steps"
        text += (
            f" To even out volatility{where}, the {subject} were divided by the exponentially "
            f"weighted mean size of those around them (half-life {HALF_LIFE} samples){back}."
        )
    return text


def where_treated(result: xr.Dataset, noun: str | None = None) -> dict[Treatment, str | None]:
    """By treatment: None if no series had it, "" if all had, or else " in 3 of 20 series"."""
    attrs = result.attrs
    for_all = {
        Treatment.CYCLE_REMOVED: attrs.get("deseasonalize"),
        Treatment.LOCAL_SCALE: attrs.get("standardize") == "local",
        Treatment.PAIRWISE_GAPS: attrs.get("gaps") == "pairwise",
        Treatment.CHANGING_CYCLE: False,
    }
    if "treatment" not in result:
        return {bit: "" if applied else None for bit, applied in for_all.items()}
    noun = noun or ("windows" if "window" in attrs else "series")
    has_values = result["sample_count"].variable > 0
    # Series without values are counted apart, under -1.
    counts = value_counts(result["treatment"].variable.where(has_values).fillna(-1).astype(int))
    del counts[-1]
    found: dict[Treatment, str | None] = {}
    for bit in Treatment:
        count = sum(number for value, number in counts.items() if value & bit)
        some = "" if count == counts.total() else f" in {count:,} of {counts.total():,} {noun}"
        # A pool records what was done to any of its members.
        if "pooled_over" in attrs and bit != Treatment.CYCLE_REMOVED and not for_all[bit]:
            some = " in the members that called for it"
        found[bit] = some if count else None
    return found
