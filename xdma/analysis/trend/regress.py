"""Regression on predictors such as a forcing or an index, under noise with memory."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdma.analysis.trend import findings
from xdma.analysis.trend.cells import FLAGS, Noise
from xdma.analysis.trend.completeness import DEFAULT_COMPLETENESS
from xdma.analysis.trend.study import PREDICTOR, Inference, Study, whole_cell
from xdma.analysis.trend.trend import trend
from xdma.errors import OptionError
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Findings,
    Option,
    false_discovery_variables,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import Data, on_any_data
from xdma.labeled.inputs.predictors import Lags, PredictorInput
from xdma.labeled.inputs.record import Deseasonalize, Record
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular


@on_any_data
@documented(findings.REFERENCES, like=trend)
def regress(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    on: PredictorInput,
    lags: Lags | None = None,
    deseasonalize: Deseasonalize = "auto",
    noise: Noise = "any",
    shared_noise: bool = False,
    control: Data | None = None,
    completeness: float = DEFAULT_COMPLETENESS,
    confidence: float = 0.95,
    fdr: float = 0.1,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.Dataset:
    """Regress each series on predictors, and test each against noise with the record's memory.

    The coefficients are those of ordinary least squares on all predictors and a constant. Their
    errors are averaged over models of long and short memory, by how well each fits the residuals.

    Parameters
    ----------
    da, dim, duplicates, irregular
    on
        The predictors by name, as a dict, a Dataset or a DataFrame; or one series. They are
        paired with the record by calendar period, whatever their stamps and calendars: a finer
        one is averaged and a coarser one interpolated. Only the common period is analysed. A
        predictor may differ along dimensions of the data, as each model's global mean does.
    lags
    deseasonalize
        ``"auto"`` also fits the mean annual and daily cycles that the record has room for. True
        insists on the annual one, and ``"day"`` on the daily one alone; False and None fit none.
    noise, shared_noise, control, completeness, confidence
    fdr
        The false-discovery rate that `significant` holds, for each predictor, over all series.

    Returns
    -------
    xarray.Dataset
        Along `predictor`: `coefficient` with `coefficient_stderr` and the interval
        `coefficient_low` to `coefficient_high`; `p_value` with its `dof`; `p_value_ar1` and
        `p_value_ols`, for comparison; `q_value` and `significant`. For each series: `intercept`,
        `noise_hurst`, `first_time`, `last_time`, `sample_count` and `flag`. The attributes
        `period_start`, `period_end` and `pairing` say what was fitted. It is lazy if the data are.

    Notes
    -----
    A coefficient is in the data's units per the predictor's, or "per unit" if that has none. Losing
    over a tenth of the record to the common period brings a warning.

    Raises
    ------
    XdmaError
        If the common period is too short, or a predictor has holes in it, is constant, or is
        collinear with the others.

    See Also
    --------
    trend : a straight line, with or without covariates.
    cross : a correlation for each time scale.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xdma
    >>> years = {"year": np.arange(1850, 2024)}
    >>> forcing = xr.DataArray(2.8 * np.linspace(0, 1, 174) ** 4, years)
    >>> tas = 0.5 * forcing + 0.1 * xdma.synthetic.fgn(174, 0.8, seed=1)
    >>> fit = tas.dma.regress(on={"human": forcing}).sel(predictor="human")
    >>> bool(fit.coefficient_low < 0.5 < fit.coefficient_high), bool(fit.p_value < 0.001)
    (True, True)
    """
    if on is None:
        raise OptionError(f"{option('on')} is needed: give the predictors, or fit a line by trend.")
    record = Record.of(da, dim, duplicates, irregular)
    inference = Inference(noise, shared_noise, control, completeness, confidence, fdr)
    study = Study.of(record, ("on", on), lags, deseasonalize, inference, 0)
    each = np.eye(study.predictor_count)
    found = study.run(study.matrices({}), each, has_line=False, conditional=True)
    variables = study.coefficients(found, findings.TEST) | whole_cell(found)
    variables |= study.significance(variables["p_value"], variables["flag"])
    return study.result(REGRESS, variables, {}, {})


def _findings(result: xr.Dataset) -> Findings:
    found = findings.period_findings(result)
    found.add(findings.coefficient_findings(result))
    return found


REGRESS = Description(
    "regress",
    regress,
    Command(
        "regress",
        "regress on a forcing or an index, allowing for long-term memory",
        "xdma regress tas.csv --on forcing.csv:anthropogenic,natural -o fit.nc --plot fit.png",
    ),
    further_inputs={"on": "predictors", "control": "control"},
    options=findings.OPTIONS | {"on": Option("the predictors, such as a forcing or an index")},
    variables={
        **findings.COEFFICIENTS,
        **findings.p_value_variables("coefficient", (PREDICTOR,)),
        **false_discovery_variables("coefficient", (PREDICTOR,)),
        **findings.fit_variables("fitted value with all predictors at 0", (PREDICTOR,)),
    },
    main="coefficient",
    title="Regression analysis",
    column_dims=(PREDICTOR,),
    flags=FLAGS,
    references=findings.REFERENCES,
    findings=_findings,
    chart="fitted series",
    method=lambda result: findings.method_text(result, ""),
)
