"""Is it long memory at all, and with what exponent?"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
import xarray as xr

from xdma.analysis.long_memory import on_samples
from xdma.analysis.long_memory.estimator import MAX_SHORT_SHARE, Estimator, Noise, least_samples
from xdma.analysis.long_memory.findings import findings, method_text
from xdma.analysis.long_memory.series import analyse_series
from xdma.analysis.long_memory.tables import FREE_DEGREE
from xdma.analysis.long_memory.variables import FLAGS, VARIABLES
from xdma.analysis.scaling.covariates import covariate_attrs, covariate_matrices, pair_covariates
from xdma.analysis.scaling.preparation import choose_preparation
from xdma.errors import OptionError, XdmaError, require_choice
from xdma.kernels.contract import Preparation
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import Command, Description, Option
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.inputs.predictors import Lags, PredictorInput, design_numbers
from xdma.labeled.inputs.record import Deseasonalize, Record, is_auto
from xdma.labeled.inputs.refusals import map_records
from xdma.labeled.inputs.uneven_record import UnevenRecord, refuse_with_samples, takes_samples
from xdma.labeled.results import uneven_results
from xdma.labeled.results.across_cells import check_rate, control_false_discoveries, where_trusted
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.labeled.wording import references
from xdma.labeled.wording.references import Reference
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular
from xdma.timeaxis.durations import TimeLength
from xdma.timeaxis.uneven import Samples
from xdma.typing import Auto, Integers, Kind, Standardize

REFERENCES = (
    Reference("Fox and Taqqu, Ann. Statist. 14, 517 (1986)", unless="samples"),
    references.RESTRICTED_LIKELIHOOD,
    Reference("Hoeting et al., Statist. Sci. 14, 382 (1999)", ("noise", "any")),
    Reference(references.FALSE_DISCOVERY_RATE.text, ("noise", "any")),
)


@on_any_data
@documented(REFERENCES)
def long_memory(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    noise: Noise = "any",
    short_limit: TimeLength | None = None,
    kind: Kind | Auto = "auto",
    deseasonalize: Deseasonalize = "auto",
    standardize: Standardize | Auto | None = "auto",
    covariates: PredictorInput | None = None,
    lags: Lags | None = None,
    samples: Samples | None = None,
    average: TimeLength | None = None,
    confidence: float = 0.95,
    fdr: float = 0.1,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.Dataset:
    """Test for long memory, and estimate an exponent that short memory cannot fool.

    Thousands of models with long memory, short memory or both are fitted to the spectrum of each
    series, less a quadratic trend. A smooth forced curve and one jump in the mean are allowed for,
    and do not count as memory. The exponent is that at the record's longest time scales, averaged
    over the models by how well each fits. A series needs at least 50 valid values, and thousands
    before long memory is likely to be found.

    Parameters
    ----------
    da
        A DataArray, in memory or chunked in any way; a pandas Series or DataFrame; a 1-D array;
        or a Dataset, which gives a DataTree with one result for each numeric variable.
    dim
        The dimension to analyse. By default the time dimension, or the only one.
    noise
        ``"any"`` averages over all families of noise. The others fit one family, which is far more
        precise if it is the right one, wrong if not, and no test: ``"fgn"`` is fractional Gaussian
        noise (the Whittle estimate), ``"fgn_ar1"`` passes it through an AR(1) filter, and
        ``"fgn_white"`` adds white measurement noise. For a walk or a price, that noise is on the
        levels.
    short_limit
        The longest decay time that counts as short memory: a number of samples, or a duration such
        as ``"1y"``. By default a thirtieth of the record, and at most a quarter. Any slower decay
        is taken for long memory.
    kind
        ``"noise"`` is analysed as it is. Of a ``"walk"`` the steps are, and of a ``"price"`` the
        logarithmic returns. ``"auto"`` is noise, but refuses what looks like a price.
    deseasonalize
        ``"auto"`` also fits the mean annual and daily cycles that the record has room for. True
        insists on the annual one, and ``"day"`` on the daily one alone; False and None fit none.
    samples
        For uneven times, what each sample averages over: ``"means"`` for slices that touch, or a
        width such as ``"1y"``. Bounds in the data are used, unless a width is given. A power law
        plus measurement noise is then fitted exactly, and nothing is tested.
    covariates
        Series by name, such as an ENSO index or a forcing, whose effect is fitted and taken out.
        They are paired with the record by calendar period, and only the common period is analysed.
    lags
        By name, how much later the record follows a predictor: a number of the record's steps,
        or a duration such as ``"3mo"``.
    average
        With `samples`: first take means over this long, such as ``"200y"``, which leaves out the
        shorter time scales. A record is always averaged down to at most 800 means.
    standardize
        Even out a changing variance. ``"auto"`` does so for the seasons wherever it has ten cycles,
        and for the volatility of prices and of series like returns; it keeps the data's units.
        ``"seasonal"`` subtracts the mean cycle, whatever `deseasonalize` says, and divides by the
        standard deviation of each phase. ``"local"`` divides by the mean size of the values nearby
        (half-life 10 samples), which lowers the exponent of a strongly persistent series. None
        leaves the variance as it is.
    confidence
        The probability that an interval holds the truth, between 0 and 1.
    fdr
        The false-discovery rate that `significant` holds over all the series.
    duplicates
        A repeated time stamp is an error, unless ``"first"`` keeps the first.
    irregular
        An unevenly spaced axis is an error, unless ``"steps"`` takes it as consecutive steps.

    Returns
    -------
    xarray.Dataset
        `hurst` with its interval, `hurst_low` to `hurst_high`; `p_value`, against any short
        memory, which if large means "cannot tell"; `q_value` and `significant` for a map;
        `ar1_p_value`, against one AR(1), which is no evidence of long memory; the most probable
        `family` and its `decay_time` in samples; `fit_p_value`, which is small if no model fits;
        the `spectrum` and its fits by `band`; `sample_count`; and `flag`. The fit of one family
        has `hurst_stderr` in place of the tests and `family`. An open end of an interval is 0 or
        infinite, and is flagged. The result is lazy if the data are. With `samples`, the tests are
        NaN, `haar` replaces the spectrum, and `shortest_scale` and `longest_scale` are in years.

    Notes
    -----
    Exponents from about 0.05 to 1.95 are tried. Series flagged ``many_ties`` or ``no_noise_model``
    stay out of `q_value`. `decay_time` is the family's longest, and NaN if it has none. A walk or a
    price takes no covariates.

    With ``noise="any"``, over 16,384 values are first averaged down to that, which hides shorter
    decay times and closes up all gaps. The default `short_limit` follows each series' own span; a
    given one holds only roughly where there are many gaps.

    With `samples`, the time scales run from the median step to a third of the record, exponents
    from 0.2 to 1.9 are tried, and ``noise="fgn"`` leaves out the measurement noise. `haar` is the
    typical difference between the means of neighbouring bins, and grows with the slope H − 1.

    Covariates, and a cycle of many phases, need more than 50 values. The flag ``no_noise_model`` is
    set where `fit_p_value` < 0.01. `family` is a number, which its attribute `flag_meanings` names.
    `ar1_p_value` covers AR(1) read at instants or averaged over each step; two AR(1) reject it too.

    Raises
    ------
    XdmaError
        If an option cannot be used, or the time axis is uneven or too short.

    See Also
    --------
    fluctuation : the exponent over a range of scales that you choose, whatever its cause.
    trend : a trend, tested against the same families of noise.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.long_memory(xdma.synthetic.fgn(2000, 0.8, seed=1), noise="fgn")
    >>> print(f"{result.hurst:.2f} ± {result.hurst_stderr:.2f}")
    0.80 ± 0.02
    """
    require_choice("noise", noise, get_args(Noise))
    confidence, fdr = check_confidence(confidence), check_rate(fdr)
    if takes_samples(da, dim, samples, average, if_ages_are_uneven=irregular != "steps"):
        refuse_with_samples(
            short_limit=short_limit,
            covariates=covariates is not None,
            lags=lags,
            kind=kind not in ("auto", "noise"),
            deseasonalize=not is_auto(deseasonalize) and deseasonalize,
            standardize=not is_auto(standardize) and standardize,
        )
        uneven = UnevenRecord.of(da, dim, samples, duplicates)
        return on_samples.long_memory_on_samples(LONG_MEMORY, uneven, noise, average, confidence)
    record, paired = pair_covariates(
        Record.of(da, dim, duplicates, irregular), covariates, lags, kind
    )
    refuse_taken_dims(record.data, LONG_MEMORY.own_dims)
    levels = noise == "fgn_white" and kind in ("walk", "price")
    if levels and is_auto(standardize):  # Only steps can be rescaled.
        standardize = None
    prepare = partial(choose_preparation, record, kind, "stitch" if levels else "auto")
    preparation, choices, options = prepare(deseasonalize, standardize)
    if preparation.spares_short_series and not _has_room(record, preparation, levels):
        preparation, choices, options = prepare(False, standardize)
    estimator = _estimator(record, preparation, noise, short_limit, confidence, levels)
    if not estimator.can_keep_gaps:
        choices = replace(choices, pairwise_gaps=False)
    if paired is not None:
        estimator = replace(
            estimator, matrices=covariate_matrices(paired, preparation, FREE_DEGREE)
        )

    outputs = LONG_MEMORY.outputs(
        {"band": estimator.band_count},
        without=LONG_MEMORY.variables.keys() - {*estimator.names, "treatment"},
    )
    analyse = partial(analyse_series, estimator, preparation, choices)
    variables = map_records(
        analyse, [record], outputs, kind=kind, others=[(design_numbers(paired), [])]
    )
    options = {"noise": noise, "short_limit": estimator.short_limit, **options}
    options["confidence"] = confidence
    if noise == "any":
        tested = where_trusted(variables["p_value"], variables["flag"])
        variables |= control_false_discoveries(tested, fdr, confidence)
        options["fdr"] = fdr
    bands = np.arange(estimator.band_count, dtype=np.int32)
    return build_result(
        LONG_MEMORY,
        variables,
        source=record.data,
        consumed_dims=[record.dim],
        new_coords={"band": ("band", bands, metadata.unitless("frequency band, from the slowest"))},
        units=metadata.product_units(da, da, preparation.kind)
        if preparation.has_units
        else {"units": "1"},
        options=record.options | options | covariate_attrs(paired),
    )


def _estimator(
    record: Record,
    preparation: Preparation,
    noise: Noise,
    short_limit: TimeLength | None,
    confidence: float,
    levels: bool,
) -> Estimator:
    if levels and preparation.standardize:
        raise OptionError(
            f"{option('standardize')} rescales the steps, but {option('noise', noise)} fits the "
            f"levels of a {preparation.kind}. Leave one of the two out."
        )
    length, phases, least = _steps(record, preparation, levels)
    if length < least:
        raise XdmaError(
            f"{record.dim!r} has {record.axis.length} steps, too few to tell long memory from "
            f"short. Use a record of at least {least + record.axis.length - length}."
        )
    limit = None if short_limit is None else _limit_in_steps(short_limit, record, noise)
    return Estimator(length, phases, noise, limit, confidence, levels)


def _steps(
    record: Record, preparation: Preparation, levels: bool
) -> tuple[int, Integers | None, int]:
    """How many values are fitted, their phases, and how many there must be."""
    # A walk has one step fewer than it has values.
    first, phases = int(preparation.kind != "noise" and not levels), preparation.removed_phases
    phases = None if phases is None else phases[first:]
    least = least_samples(1 if phases is None else len(np.unique(phases)))
    return record.axis.length - first, phases, int(least)


def _has_room(record: Record, preparation: Preparation, levels: bool) -> bool:
    length, _, least = _steps(record, preparation, levels)
    return length >= least


def _limit_in_steps(short_limit: TimeLength, record: Record, noise: Noise) -> float:
    if noise in ("fgn", "fgn_white"):
        raise OptionError(
            f"{option('noise', noise)} has no short memory, so {option('short_limit')} would have "
            "no effect. Leave it out."
        )
    steps = record.axis.step_length.samples(short_limit)
    most = record.axis.length * MAX_SHORT_SHARE
    if not 1 <= steps <= most:
        raise OptionError(
            f"{option('short_limit', short_limit)} is {steps:,.4g} samples; give from 1 up to "
            f"{int(most):,}, a quarter of the record."
        )
    return steps


LONG_MEMORY = Description(
    "long_memory",
    long_memory,
    Command(
        "long-memory",
        "test for long memory, with an exponent that short memory cannot fool",
        "xdma long-memory 'sst/*.nc' --var sst -o memory.nc --plot memory.png",
    ),
    further_inputs={"covariates": "predictors"},
    options={
        "noise": Option("average over all families of noise, or fit the one that is named"),
        "short_limit": Option(
            "the longest decay time that counts as short memory, in samples or as a duration "
            "(default: a thirtieth of the record)",
            "LENGTH",
            str,
        ),
        "kind": Option("noise is analysed as it is; a walk by its steps; a price by its returns"),
        **uneven_results.OPTIONS,
    },
    variables=VARIABLES | on_samples.VARIABLES,
    main="hurst",
    tested=("hurst", "p_value", "q_value"),
    flags=FLAGS,
    references=REFERENCES,
    findings=uneven_results.by_sampling(findings, on_samples.findings),
    chart="noise spectrum",
    chart_if={"samples": "haar"},
    method=uneven_results.by_sampling(method_text, on_samples.method_text),
)
