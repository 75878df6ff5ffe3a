"""What the analyses of uneven samples share in their descriptions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xdma.labeled.descriptions.description import Findings, Look, Option, Variable
from xdma.labeled.wording.phrases import rounded
from xdma.spelling import option
from xdma.stats.flags import Flag
from xdma.timeaxis.uneven import read_years

Words = TypeVar("Words")

OPTIONS = {
    "samples": Option(
        "for uneven times, what each sample averages over: means, for slices that touch; a width "
        "such as 1y; or bounds, for the file's own",
        "WHAT",
        str,
    ),
    "average": Option(
        "analyse the means over this period: 1mo, 1y; with --samples, any such as 200y, to leave "
        "out shorter time scales",
        "PERIOD",
        str,
    ),
}
TIME_SCALES = {
    f"{end}_scale": Variable(
        f"{end} time scale that the noise model rests on", units="year", look=Look(logarithmic=True)
    )
    for end in ("shortest", "longest")
}
# Shorter times read better in the next smaller unit.
_UNITS = (("Ma", 1e6, 5e6), ("ka", 1e3, 5e3), ("years", 1, 0.5), ("days", 1 / 365.25, 0))


def is_on_samples(result: xr.Dataset) -> bool:
    return "samples" in result.attrs


def by_sampling(
    even: Callable[[xr.Dataset], Words], uneven: Callable[[xr.Dataset], Words]
) -> Callable[[xr.Dataset], Words]:
    """A function that describes a result with whichever of the two suits it. It can be pickled."""
    return partial(_described, even, uneven)


def _described(
    even: Callable[[xr.Dataset], Words], uneven: Callable[[xr.Dataset], Words], result: xr.Dataset
) -> Words:
    return uneven(result) if is_on_samples(result) else even(result)


def years_text(years: float) -> str:
    name, size = next((name, size) for name, size, least in _UNITS if years >= least)
    number = rounded(years / size, 3 if years >= 100 * size else 2)
    return f"{number} {name.removesuffix('s') if number == '1' else name}"


def scale_range_text(result: xr.Dataset) -> str:
    """The time scales that a result speaks for; of several series, the typical ones."""
    return " to ".join(years_text(float(np.nanmedian(result[name]))) for name in TIME_SCALES)


def sampling_findings(result: xr.Dataset) -> Findings:
    """How the samples were taken and merged, and what a poor fit means."""
    attrs, found = result.attrs, Findings()
    found.lines["Samples"] = _samples_text(attrs)
    if "average" in attrs:
        found.lines["Samples"] += f", averaged over {years_text(read_years(attrs['average']))}"
    if all(name in result for name in TIME_SCALES):
        found.lines["Time scales"] = scale_range_text(result)
    found.flag_advice[Flag.NO_NOISE_MODEL] = (
        "no single power law over these time scales, so distrust the interval: leave out the "
        f"shorter ones with {option('average')}, or select a period"
    )
    return found


def sampling_method_text(attrs: Mapping[Any, Any]) -> str:
    """The sentences of a methods paragraph that say how the samples entered."""
    text = f"The samples were kept on their own uneven times, as {_samples_text(attrs)}."
    if attrs["duplicates"] == "mean":
        text += " Samples with the same time were replaced by their mean."
    if "average" in attrs:
        length = years_text(read_years(attrs["average"]))
        text += f" Those within each {length} were averaged, weighted by their widths."
    return f"{text} Nothing was interpolated, and the times were taken to be exact."


def _samples_text(attrs: Mapping[Any, Any]) -> str:
    words = {"means": "means over touching slices", "bounds": "means between their bounds"}
    samples = attrs["samples"]
    return words.get(samples) or f"means over {years_text(read_years(samples))} each"
