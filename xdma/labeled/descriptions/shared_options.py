"""The options that several analyses share: their checks and their flags."""

from __future__ import annotations

import re
from numbers import Real

import numpy as np

from xdma.errors import OptionError
from xdma.labeled.descriptions.description import Option
from xdma.labeled.wording.phrases import DEFAULT_CONFIDENCE
from xdma.spelling import option


def check_confidence(confidence: float) -> float:
    return check_probability("confidence", confidence, example=DEFAULT_CONFIDENCE)


def check_probability(
    name: str, value: float, *, example: float, noun: str = "probability"
) -> float:
    if not isinstance(value, Real) or not 0 < value < 1:
        raise OptionError(
            f"{option(name, value)} is not a {noun}; give a number between 0 and 1, such as "
            f"{example}."
        )
    return float(value)


def check_switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{option(name, value)} is not known; use True or False.")
    return bool(value)


def parse_fit_range(text: str) -> tuple[float | str | None, ...] | str:
    if text == "auto":
        return text
    if text.count(":") != 1:
        raise ValueError(f"{text!r} is not LOW:HIGH, such as 21:171, 5y:14y or 90d:")
    return tuple(map(_fit_bound, text.split(":")))


def _fit_bound(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text.strip() or None


def parse_scales(text: str) -> list[int | str]:
    parts = [part.strip() for part in text.split(",")]
    if not all(re.fullmatch(r"-?\d+|[\d.]+ ?[A-Za-z]+", part) for part in parts):
        raise ValueError(f"{text!r} is not a list of whole numbers such as 11,21,41, or 1y,5y")
    return [part if part[-1].isalpha() else int(part) for part in parts]


def parse_lags(text: str) -> dict[str, int | str]:
    pairs = [item.rpartition("=") for item in text.split(",")]
    if not all(name and lag for name, _, lag in pairs):
        raise ValueError(f"{text!r} is not a list of NAME=LAG, such as enso=3,sun=2mo")
    return {name: int(lag) if lag.removeprefix("-").isdecimal() else lag for name, _, lag in pairs}


FLAGS = {
    "covariates": Option("series whose effect is taken out, such as an ENSO index"),
    "lags": Option(
        "let predictors act so many steps later, or after a duration such as 3mo",
        "NAME=LAG,...",
        parse_lags,
    ),
    "deseasonalize": Option(
        "insist on removing the mean annual cycle; with day, the daily one alone "
        "(default: remove the cycles that the record has)"
    ),
    "standardize": Option(
        "even out a variance that follows the seasons, or the volatility of returns"
    ),
    "overnight": Option("of intraday bars, leave out the returns from one session to the next"),
    "kind": Option("noise is summed first; a walk is not; a price's logarithm is a walk"),
    "order": Option("degree of the local polynomial", "M"),
    "method": Option("the kind of window"),
    "boxes": Option("lay DFA's boxes from the start, or both ends"),
    "scales": Option(
        "window lengths in samples, or as 1y,5y (default: four an octave, up to a quarter of "
        "the record)",
        "N,N,...",
        parse_scales,
    ),
    "fit_range": Option(
        "the scales to fit, in samples or durations: 21:171, 5y:14y, 90d:; "
        "none does not leave out the weather's",
        "LOW:HIGH",
        parse_fit_range,
    ),
    "estimator": Option("how to fit the slope"),
    "gaps": Option("the rule for missing values"),
    "null": Option("compare the result with surrogates of this kind"),
    "surrogates": Option("how many surrogates", "N"),
    "seed": Option("fixes the surrogates (default: drawn, and then reported)", "N"),
    "engine": Option("auto is numba"),
    "fdr": Option("false-discovery rate over the map", "RATE"),
    "confidence": Option("the probability that an interval holds the truth", "LEVEL"),
}
