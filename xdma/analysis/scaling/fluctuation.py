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
    da, dim, order, method, boxes, kind, scales, fit_range, estimator, confidence, deseasonalize
    standardize, overnight, gaps, covariates, lags, null, surrogates, seed, duplicates, irregular
    engine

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
        variables = map_records(exponent, [record], outputs, kind=kind)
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
    is_lean=True,
    flags=CURVE_FLAGS | Flag.NOT_POWER_LAW | Flag.UNEVEN_VARIANCE,
    references=REFERENCES,
    findings=fluctuation_findings,
    portrait="curve",
    method=exponent_method,
)
