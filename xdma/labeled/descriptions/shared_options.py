"""The options that several analyses share: their text for docstrings, and their flags."""

from __future__ import annotations

from numbers import Real

import numpy as np

from xdma.errors import OptionError
from xdma.labeled.descriptions.description import Option
from xdma.labeled.wording.phrases import DEFAULT_CONFIDENCE
from xdma.spelling import option

PARAMETER_TEXTS = {
    "da": """
        A DataArray, in memory or chunked in any way; a pandas Series or DataFrame; a 1-D array;
        or a Dataset, which gives a DataTree with one result for each numeric variable.
    """,
    "dim": """
        The dimension to analyse. By default the time dimension, or the only one.
    """,
    "order": """
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    """,
    "method": """
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
    """,
    "boxes": """
        For DFA: lay the boxes from the ``"start"``, or from ``"both"`` ends.
    """,
    "kind": """
        ``"noise"`` is summed to a profile, less its mean. A ``"walk"`` is the profile already.
        Of a ``"price"``, the logarithm is. ``"auto"`` is noise, but refuses a series that wanders
        like a walk and has a trading calendar or a price's name.
    """,
    "scales": """
        Window lengths in samples; odd for centered windows. By default about four an octave, up
        to a quarter of the record.
    """,
    "fit_range": """
        ``(low, high)``, inclusive. Each end is a number of samples, a duration (``"90d"``,
        ``"6mo"``, ``"5y"``, a timedelta) or None for its default. The default range is all of the
        given `scales`; without those, it leaves out the smallest scales, which are biased, and
        ends at a quarter of each series' valid samples. On calendar dates it also leaves out the
        half year in which weather acts, unless `fit_range` itself is None. Durations count real
        time, also where gaps are stitched.
    """,
    "estimator": """
        ``"ols"``, the plain slope of log σ on log n; ``"corrected"``, that slope less its known
        bias; or ``"gls"``, which is more precise but leans harder on the noise model. ``"auto"``
        is the corrected one wherever the method allows.
    """,
    "deseasonalize": """
        ``"auto"`` subtracts the mean annual and daily cycles that the time axis has two or more
        of, but no annual one on trading days. True insists on the annual cycle, and ``"day"`` on
        the daily one alone. False and None subtract nothing.
    """,
    "standardize": """
        Even out a changing variance. ``"auto"`` does so for the seasons wherever it has ten cycles,
        and for the volatility of prices and of series like returns; it keeps the data's units.
        ``"seasonal"`` subtracts the mean cycle, whatever `deseasonalize` says, and divides by the
        standard deviation of each phase. ``"local"`` divides by the mean size of the values nearby
        (half-life 10 samples), which lowers the exponent of a strongly persistent series. None
        leaves the variance as it is.
    """,
    "overnight": """
        For intraday bars: False leaves out the return into the first bar of each session.
    """,
    "gaps": """
        ``"stitch"`` drops missing values and closes up; ``"pairwise"`` leaves them in place;
        ``"propagate"`` gives NaN for such a series; ``"raise"`` is an error. ``"auto"`` stitches,
        but leaves scattered gaps in an anti-persistent series, which stitching would bias.
    """,
    "null": """
        Compare α with that of surrogates of the profile's steps (of a price, its returns).
        ``"shuffle"`` destroys all order; ``"signflip"`` keeps each step's size in place, and so
        the clustering of volatility; ``"iaaft"`` keeps the values and the spectrum, and so α;
        ``"ar1"`` is AR(1) noise of the same lag-1 correlation, which has only short memory.
    """,
    "surrogates": """
        How many: 39 to 100,000. Each costs about as much as the analysis itself; IAAFT far more.
    """,
    "seed": """
        Fixes the surrogates, whatever the chunks and the other series. None draws one, which the
        result's attributes record.
    """,
    "lags": """
        By name, how much later the record follows a predictor: a number of the record's steps,
        or a duration such as ``"3mo"``.
    """,
    "shared_noise": """
        Learn the noise model from all series together, as a mixture. That narrows the intervals
        of an ensemble or a wide network, but makes each depend on the other series.
    """,
    "noise": """
        ``"any"`` averages over long and short memory, walks included. ``"stationary"`` leaves out
        exponents from 1 up. ``"ar1"``, as in the IPCC's reports, and ``"white"`` take the textbook
        errors, which count a curve as noise. The interval, `p_value` and `significant` follow it.
    """,
    "control": """
        An unforced run on the same cells and steps, at least as long as the record; or an ensemble,
        whose deviations from its mean are used. The noise is then taken from its pieces, and its
        further dimensions are more pieces. The error grows where the record is clearly noisier.
    """,
    "completeness": """
        Among several series, one gets a result only with this share of the period's values, and
        some in its first and its last tenth. 0 lets each series have its own period.
    """,
    "covariates": """
        Series by name, such as an ENSO index or a forcing, whose effect is fitted and taken out.
        They are paired with the record by calendar period, and only the common period is analysed.
    """,
    "average": """
        With `samples`: first take means over this long, such as ``"200y"``, which leaves out the
        shorter time scales. By default, as long as leaves at most 800 means.
    """,
    "duplicates": """
        A repeated time stamp is an error, unless ``"first"`` keeps the first.
    """,
    "irregular": """
        An unevenly spaced axis is an error, unless ``"steps"`` takes it as consecutive steps.
    """,
    "engine": """
        ``"numba"`` (what ``"auto"`` means) or ``"numpy"``. They agree to rounding.
    """,
    "fdr": """
        The false-discovery rate that `significant` holds over all the series.
    """,
    "confidence": """
        The probability that an interval holds the truth, between 0 and 1.
    """,
}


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


def parse_scales(text: str) -> list[int]:
    try:
        return [int(scale) for scale in text.split(",")]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of whole numbers such as 11,21,41") from None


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
        "window lengths in samples (default: four an octave, up to a quarter of the record)",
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
