"""The fluctuation function σ(n) and its scaling exponent."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr
from numpy.typing import ArrayLike

from xdma.analysis.scaling.advice import fluctuation_findings
from xdma.analysis.scaling.covariates import (
    WithoutCovariates,
    covariate_attrs,
    covariate_matrices,
    pair_covariates,
)
from xdma.analysis.scaling.durations import with_real_durations
from xdma.analysis.scaling.exponent import Exponent
from xdma.analysis.scaling.findings import exponent_method
from xdma.analysis.scaling.options import FitRange
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import (
    DEFAULT_SURROGATES,
    NULL_OUTPUTS,
    SLOPE_BAND,
    SurrogateTest,
)
from xdma.analysis.scaling.variables import (
    ALPHA_AR1,
    CURVE_FLAGS,
    POWER_LAW,
    REFERENCES,
    SAMPLE_SPACING,
    SIGMA,
    TREATMENT,
    null_variables,
)
from xdma.kernels.diagnostics import trend_degree
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import Command, Description, Variable, count_and_flag
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.inputs.predictors import Lags, PredictorInput, design_numbers
from xdma.labeled.inputs.record import Deseasonalize, Record
from xdma.labeled.inputs.refusals import Input, map_records
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.stats.fit import Estimator
from xdma.stats.flags import Flag
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular
from xdma.typing import Auto, Boxes, EngineName, Gaps, Kind, Method, Standardize


@on_any_data
@documented(REFERENCES)
def fluctuation(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind | Auto = "auto",
    scales: ArrayLike | None = None,
    fit_range: FitRange | Auto | None = "auto",
    estimator: Estimator | Auto = "auto",
    confidence: float = 0.95,
    deseasonalize: Deseasonalize = "auto",
    standardize: Standardize | Auto | None = "auto",
    overnight: bool = True,
    gaps: Gaps | Auto = "auto",
    covariates: PredictorInput | None = None,
    lags: Lags | None = None,
    null: NullName | None = None,
    surrogates: int = DEFAULT_SURROGATES,
    seed: int | None = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Measure the fluctuation function σ(n) along a dimension, and its scaling exponent α.

    Parameters
    ----------
    da
        A DataArray, in memory or chunked in any way; a pandas Series or DataFrame; a 1-D array;
        or a Dataset, which gives a DataTree with one result for each numeric variable.
    dim
        The dimension to analyse. By default the time dimension, or the only one.
    order
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
    boxes
        For DFA: lay the boxes from the ``"start"``, or from ``"both"`` ends.
    kind
        ``"noise"`` is summed to a profile, less its mean. A ``"walk"`` is the profile already.
        Of a ``"price"``, the logarithm is. ``"auto"`` is noise, but refuses a series that wanders
        like a walk and has a trading calendar or a price's name.
    scales
        Window lengths in samples, which must be odd for centered windows; or durations such as
        ``"5y"``, which give the nearest one. By default about four an octave, up to a quarter of
        the record.
    fit_range
        ``(low, high)``, inclusive. Each end is a number of samples, a duration (``"90d"``,
        ``"6mo"``, ``"5y"``, a timedelta) or None for its default. The default range is all of the
        given `scales`; without those, it leaves out the smallest scales, which are biased, and
        ends at a quarter of each series' valid samples. On calendar dates it also leaves out the
        half year in which weather acts, unless `fit_range` itself is None. Durations count real
        time, also where gaps are stitched.
    estimator
        ``"ols"``, the plain slope of log σ on log n; ``"corrected"``, that slope less its known
        bias; or ``"gls"``, which is more precise but leans harder on the noise model. ``"auto"``
        is the corrected one wherever the method allows.
    confidence
        The probability that an interval holds the truth, between 0 and 1.
    deseasonalize
        ``"auto"`` subtracts the mean annual and daily cycles that the time axis has two or more
        of, but no annual one on trading days; from seven cycles on, also any steady change in
        them. True insists on the mean annual cycle, and ``"day"`` on the mean daily one alone.
        False and None subtract nothing.
    standardize
        Even out a changing variance. ``"auto"`` does so for the seasons wherever it has ten cycles,
        and for the volatility of prices and of series like returns; it keeps the data's units.
        ``"seasonal"`` subtracts the mean cycle, whatever `deseasonalize` says, and divides by the
        standard deviation of each phase. ``"local"`` divides by the mean size of the values nearby
        (half-life 10 samples), which lowers the exponent of a strongly persistent series. None
        leaves the variance as it is.
    overnight
        For intraday bars: False leaves out the return into the first bar of each session.
    gaps
        ``"stitch"`` drops missing values and closes up; ``"pairwise"`` leaves them in place;
        ``"propagate"`` gives NaN for such a series; ``"raise"`` is an error. ``"auto"`` stitches,
        but leaves scattered gaps in an anti-persistent series, which stitching would bias.
    covariates
        Series by name, such as an ENSO index or a forcing, whose effect is fitted and taken out.
        They are paired with the record by calendar period, and only the common period is analysed.
    lags
        By name, how much later the record follows a predictor: a number of the record's steps,
        or a duration such as ``"3mo"``.
    null
        Compare α with that of surrogates of the profile's steps (of a price, its returns).
        ``"shuffle"`` destroys all order; ``"signflip"`` keeps each step's size in place, and so
        the clustering of volatility; ``"iaaft"`` keeps the values and the spectrum, and so α;
        ``"ar1"`` is AR(1) noise of the same lag-1 correlation, which has only short memory.
    surrogates
        How many: 39 to 100,000. Each costs about as much as the analysis itself; IAAFT far more.
    seed
        Fixes the surrogates, whatever the chunks and the other series. None draws one, which the
        result's attributes record.
    duplicates
        A repeated time stamp is an error, unless ``"first"`` keeps the first.
    irregular
        An unevenly spaced axis is an error, unless ``"steps"`` takes it as consecutive steps.
    engine
        ``"numba"`` (what ``"auto"`` means) or ``"numpy"``. They agree to rounding.

    Returns
    -------
    xarray.Dataset
        `sigma` by scale; `alpha` with `alpha_stderr` and the interval `alpha_low` to `alpha_high`;
        `alpha_ols`, the plain slope; `alpha_ar1`, which AR(1) noise of the same `lag1_correlation`
        would give; `intercept`, `fit_low`, `fit_high`, `fit_p_value`, `sample_count` and
        `sample_spacing`; `treatment`, which says what was done to each series; and `flag`, which
        is 0 where nothing is amiss. With `null`, also the surrogates' 95% band `null_low` to
        `null_high` and the two-sided `null_p_value`; for ``"ar1"``, also the band of the local
        slopes, `null_slope_low` to `null_slope_high`. It is lazy if the data are.

    Notes
    -----
    `treatment` is a sum of bits: 1 ``cycle_removed``, 2 ``local_scale``, 4 ``pairwise_gaps`` and
    8 ``changing_cycle``. The attribute `seasonal_variance` says that the seasons were evened out,
    and `follows_cycle` that a change in the cycle was looked for. A walk or a price takes no
    covariates, and a price that is not positive is an error.

    The error bar and `fit_p_value` are NaN where α is NaN or saturated, and for backward and
    forward windows of order 0, whose σ depends on the series' mean and which have only the plain
    slope. `fit_p_value` alone is NaN with two scales, and with pairwise gaps in over 0.2% of the
    record.

    With dates, the coordinate `scale_days` gives each scale in days. It allows for stitched gaps in
    one series, and in a map whose series share their `sample_spacing`, if that is in memory or
    written by a command. In any other map, multiply it by `sample_spacing`.

    Raises
    ------
    XdmaError
        If an option cannot be used, or the time axis is uneven or too short. Or if a lone series in
        memory looks like a price without `kind`, or holds a code such as -999 or a wrong price.

    See Also
    --------
    long_memory : tests whether the memory is long at all.
    rolling : the same in a moving window.
    fit, crossover, local_slope, pool, compare : work on the result, without the data.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.fluctuation(xdma.synthetic.fgn(20_000, 0.8, seed=1))
    >>> round(float(result.alpha), 1)
    0.8
    """
    record, paired = pair_covariates(
        Record.of(da, dim, duplicates, irregular), covariates, lags, kind
    )
    settings = SigmaSettings.of(
        record,
        order=order,
        method=method,
        boxes=boxes,
        kind=kind,
        scales=scales,
        fit_range=fit_range,
        deseasonalize=deseasonalize,
        standardize=standardize,
        overnight=overnight,
        gaps=gaps,
        engine=engine,
    )
    exponent = Exponent.of(
        settings, estimator, SurrogateTest.of(null, surrogates, seed), confidence
    )
    refuse_taken_dims(da, ["scale"])
    absent = [*(() if null else NULL_OUTPUTS), *(() if exponent.has_slope_band else SLOPE_BAND)]
    outputs = FLUCTUATION.outputs({"scale": len(settings.scales)}, without=absent)
    if paired is None:
        variables = map_records(exponent, [record], outputs, kind=kind, marks_codes=not null)
    else:
        degree, preparation = trend_degree(settings.detrending), settings.preparation
        matrices = covariate_matrices(paired, preparation, degree)
        adjusted = WithoutCovariates(exponent, matrices, degree, preparation)
        designs: Input = (design_numbers(paired), [])
        variables = map_records(adjusted, [record], outputs, kind=kind, others=[designs])
    result = build_result(
        FLUCTUATION,
        variables,
        source=record.data,
        consumed_dims=[record.dim],
        new_coords=metadata.scale_coords(settings.scales, record.axis.step_days),
        units=settings.units(da),
        options=exponent.options | covariate_attrs(paired),
    )
    return with_real_durations(result)


FLUCTUATION = Description(
    "fluctuation",
    fluctuation,
    Command(
        "hurst",
        "measure the fluctuation function and the scaling (Hurst) exponent",
        "xdma hurst 'sst/*.nc' --var sst -o hurst.nc --plot hurst.png",
    ),
    further_inputs={"covariates": "predictors"},
    variables={
        "sigma": SIGMA,
        **POWER_LAW,
        **count_and_flag(),
        "alpha_ar1": ALPHA_AR1,
        "lag1_correlation": Variable("lag-1 autocorrelation of the detrended series"),
        "sample_spacing": SAMPLE_SPACING,
        "treatment": TREATMENT,
        **null_variables("scaling exponent"),
        "null_slope_low": Variable(
            "lower end of the 95% band of the local slope in surrogates", ("scale",)
        ),
        "null_slope_high": Variable(
            "upper end of the 95% band of the local slope in surrogates", ("scale",)
        ),
    },
    main="alpha",
    low_memory=True,
    flags=CURVE_FLAGS | Flag.NOT_POWER_LAW | Flag.UNEVEN_VARIANCE,
    references=REFERENCES,
    findings=fluctuation_findings,
    chart="curve",
    method=exponent_method,
)
