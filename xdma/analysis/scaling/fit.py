"""The power law fitted to σ(n)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.durations import with_real_durations
from xdma.analysis.scaling.options import FitBounds, FitRange
from xdma.analysis.scaling.stored import StoredCurves
from xdma.analysis.scaling.surrogate_test import without_null
from xdma.analysis.scaling.variables import ALPHA_AR1, CURVE_FLAGS, POWER_LAW
from xdma.kernels.contract import Detrending
from xdma.labeled.descriptions.description import Command, Description, count_and_flag
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.labeled.results.build import with_options
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import DEFAULT_CONFIDENCE
from xdma.stats.fit import Estimator, check_estimator, choose_estimator, fit_power_law
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags, Treatments
from xdma.typing import Auto, Floats, Integers

FIT_OUTPUTS = {name: Output() for name in POWER_LAW} | {"flag": Output(FLAG_DTYPE)}


@dataclass(frozen=True)
class Fitter:
    """Fits the curves of a bundle of cells, all in the same way."""

    scales: Integers
    detrending: Detrending
    bounds: FitBounds
    estimator: Estimator
    period: int | None = None
    """The number of phases in the cycle, for the cells that lost it."""
    confidence: float = DEFAULT_CONFIDENCE

    @classmethod
    def of_stored(cls, curves: StoredCurves, bounds: FitBounds | None = None) -> Fitter:
        """For the plain slope of stored `curves`; by default over the range of their own fit."""
        bounds = bounds or curves.fit_bounds(None)
        return cls(curves.scales, curves.detrending, bounds, "ols", curves.period)

    def __post_init__(self) -> None:
        check_estimator(self.estimator, self.detrending)
        check_confidence(self.confidence)
        self.bounds.check_against(self.scales)

    def __call__(
        self,
        sigma: Floats,
        sample_count: NDArray[Any],
        flag: NDArray[Any],
        treatment: Treatments,
        spacing: Floats | None = None,
        lag1_correlation: Floats | None = None,
    ) -> dict[str, NDArray[Any]]:
        """The `FIT_OUTPUTS`; with a `lag1_correlation`, also `alpha_ar1`."""
        low, high = self.bounds.in_samples(spacing)
        found = fit_power_law(
            sigma,
            self.scales,
            *counts_and_flags(sample_count, flag),
            self.detrending,
            low=low,
            high=high,
            estimator=self.estimator,
            treatment=treatment,
            period=self.period,
            confidence=self.confidence,
            lag1_correlation=lag1_correlation,
        )._asdict()
        if lag1_correlation is None:
            del found["alpha_ar1"]
        return found

    @property
    def options(self) -> dict[str, Any]:
        return {
            **self.bounds.options,
            "confidence": float(self.confidence),
            "estimator": self.estimator,
            "seasonal_phases": self.period,
        }


def counts_and_flags(sample_count: NDArray[Any], flag: NDArray[Any]) -> tuple[Integers, Flags]:
    """Both as whole numbers again, after `where` has turned them to floats with NaN."""
    return (
        np.nan_to_num(sample_count).astype(np.int64),
        np.nan_to_num(flag, nan=Flag.NO_DATA).astype(FLAG_DTYPE),
    )


@documented([references.DMA])
def fit(
    result: xr.Dataset,
    *,
    fit_range: FitRange | Auto | None = None,
    estimator: Estimator | Auto | None = None,
    confidence: float | None = None,
) -> xr.Dataset:
    """Fit the σ(n) of a result anew, without the data.

    Parameters
    ----------
    result
        What `fluctuation` returned, or a selection of it, also from a file. If it is lazy, call
        ``.compute()`` on it first, so that several fits share one pass over the data.
    fit_range
        ``(low, high)`` as in `fluctuation`. By default, the result's own range;
        ``"auto"`` or ``(None, None)`` goes back to the default range.
    estimator
        ``"ols"``, ``"corrected"`` or ``"gls"``. By default, the result's own.
    confidence
        The probability that the interval holds the truth. By default, the result's own.

    Returns
    -------
    xarray.Dataset
        The result with a new exponent, interval, `alpha_ar1` and flags. A null band is dropped, as
        it holds only for the fit that it was drawn with.

    Raises
    ------
    XdmaError
        If the result has no σ(n) of a series, or the range holds fewer than two of its scales.

    See Also
    --------
    fluctuation : measures the σ(n) that is fitted here.
    crossover : fits two power laws.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.fluctuation(xdma.synthetic.fgn(4000, 0.8, seed=1), scales=[11, 21, 41, 81])
    >>> float(result.dma.fit(fit_range=(20, None)).fit_low)
    21.0
    """
    curves = StoredCurves.of(result, "fit")
    result, detrending = without_null(curves.result), curves.detrending
    estimator = choose_estimator(estimator or result.attrs["estimator"], detrending)
    bounds = curves.fit_bounds(fit_range)
    if confidence is None:
        confidence = result.attrs.get("confidence", DEFAULT_CONFIDENCE)
    fitter = Fitter(curves.scales, detrending, bounds, estimator, curves.period, confidence)
    inputs, outputs = curves.inputs, FIT_OUTPUTS
    if "lag1_correlation" in result:
        inputs, outputs = (
            [*inputs, (result["lag1_correlation"], [])],
            outputs | {"alpha_ar1": Output()},
        )
    else:
        result = result.drop_vars("alpha_ar1", errors="ignore")
    variables = map_cells(fitter, inputs, outputs)
    curves.describe(FIT, variables, fitter.options)
    return with_options(with_real_durations(result.assign(variables)), "fit", fitter.options)


FIT = Description(
    "fit",
    fit,
    Command(
        "fit",
        "fit the fluctuation function of a stored result anew",
        "xdma fit hurst.nc --fit 5y:14y -o refit.nc",
    ),
    takes="result",
    variables={**POWER_LAW, "alpha_ar1": ALPHA_AR1, "flag": count_and_flag()["flag"]},
    flags=CURVE_FLAGS | Flag.NOT_POWER_LAW | Flag.UNEVEN_VARIANCE,
)
