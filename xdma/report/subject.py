"""What was analysed, in words for a title and for a methods paragraph."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.io.variables import SERIES
from xdma.labeled.conventions.cf import (
    AREA_COVERAGE,
    AREA_MEAN,
    AVERAGE,
    MIN_COVERAGE,
    OF_ANOMALIES,
    SELECTION,
    WEIGHTS,
)
from xdma.labeled.means.regions import REGION
from xdma.labeled.wording.phrases import listed
from xdma.plot.labels import subject_of, value_text

_MAX_NAMED = 3


def title_of(result: xr.Dataset) -> str:
    title = str(result.attrs.get("title", "xdma"))
    name = str(result.attrs.get("variable_long_name", "the data"))
    return title.removesuffix(name) + named_subject(result) if title.endswith(name) else title


def named_subject(result: xr.Dataset) -> str:
    """The columns of a table go by their own names."""
    if SERIES not in result.coords:
        return subject_of(result, unnamed="the data")
    names = list(map(value_text, np.ravel(result[SERIES].values)))
    if len(names) > _MAX_NAMED + 1:
        names[_MAX_NAMED:] = [f"{len(names) - _MAX_NAMED:,} other series"]
    return subject_of(result, unnamed=listed(names))


def averaging_sentences(result: xr.Dataset) -> list[str]:
    """The selection and the means that came before the analysis, in their order."""
    attrs, sentences = result.attrs, []
    if SELECTION in attrs:
        sentences.append(f"The selection was: {attrs[SELECTION]}.")
    if attrs.get(AREA_MEAN):
        area = "each region" if REGION in result.coords else "its area"
        weights = attrs.get(WEIGHTS, "the cells' sizes")
        sentences.append(f"The field was first averaged over {area}, weighted by {weights}.")
        if WEIGHTS in attrs:
            sentences.append(
                "Where the cover changed, the mean was that of anomalies from baselines fitted "
                "together with it, plus the mean baseline."
            )
    if seasons := _seasons(result):
        which = f"each of {listed(seasons)}" if len(seasons) > 1 else seasons[0]
        sentences.append(
            f"Each year's values were averaged over {which}; a season counts to the year in "
            "which it ends."
        )
    elif AVERAGE in attrs:
        sentences.append(f"The values were averaged over periods of {attrs[AVERAGE]}.")
    if attrs.get(OF_ANOMALIES):
        sentences.append(
            "Where a part of a period was missing, its anomalies were averaged and the mean "
            "climatology was added back."
        )
    if len(sentences) > (SELECTION in attrs) and (share := attrs.get(MIN_COVERAGE)):
        of_area = f"; for an area mean, {attrs[AREA_COVERAGE]}" if AREA_COVERAGE in attrs else ""
        sentences.append(f"A mean needed a coverage of {100 * share:g}%{of_area}.")
    return sentences


def _seasons(result: xr.Dataset) -> list[str]:
    """Those that xdma averaged over. A user's own coordinate of that name may mean anything."""
    season = result.coords.get("season")
    if season is None or "year in which it ends" not in str(season.attrs):
        return []
    return list(map(str, np.ravel(season.values)))
