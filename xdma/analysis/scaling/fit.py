"""The power law fitted to σ(n)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.options import FitBounds, FitRange
from xdma.analysis.scaling.stored import StoredCurves
from xdma.analysis.scaling.surrogate_test import without_null
from xdma.kernels.contract import Detrending, Floats, Integers
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.metadata import unitless, with_options
from xdma.stats.curves import PLAIN, CycleAndGaps
from xdma.stats.fit import Estimator, check_estimator, fit_power_law
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags

FIT_DESCRIPTIONS = {
    "alpha": unitless("scaling exponent"),
    "alpha_stderr": unitless("standard error of the scaling exponent"),
    "alpha_low": unitless("lower end of the 95% interval of the scaling exponent"),
    "alpha_high": unitless("upper end of the 95% interval of the scaling exponent"),
    "intercept": unitless("natural logarithm of the fitted sigma at a scale of one sample"),
    "fit_low": unitless("smallest scale fitted, in samples"),
    "fit_high": unitless("largest scale fitted, in samples"),
    "fit_p_value": unitless("p-value of the test of a single power law"),
}
FIT_OUTPUTS = {name: Output() for name in FIT_DESCRIPTIONS} | {"flag": Output(FLAG_DTYPE)}


@dataclass(frozen=True)
class Fitter:
    """Fits the curves of a run of cells, all in the same way."""

    scales: Integers
    detrending: Detrending
    bounds: FitBounds
    estimator: Estimator
    cycle_and_gaps: CycleAndGaps = PLAIN

    def __post_init__(self) -> None:
        check_estimator(self.estimator, self.detrending)
        self.bounds.check_against(self.scales)

    def __call__(
        self, sigma: Floats, sample_count: NDArray[Any], flag: NDArray[Any]
    ) -> dict[str, NDArray[Any]]:
        return fit_power_law(
            sigma,
            self.scales,
            *counts_and_flags(sample_count, flag),
            self.detrending,
            low=self.bounds.low,
            high=self.bounds.high,
            estimator=self.estimator,
            cycle_and_gaps=self.cycle_and_gaps,
        )._asdict()

    @property
    def options(self) -> dict[str, Any]:
        return {
            "fit_range": self.bounds.as_text(),
            "estimator": self.estimator,
            "seasonal_phases": self.cycle_and_gaps.period,
            "pairwise_length": self.cycle_and_gaps.pairwise_length,
        }


def counts_and_flags(sample_count: NDArray[Any], flag: NDArray[Any]) -> tuple[Integers, Flags]:
    """Both as whole numbers again, after `where` has turned them to floats with NaN."""
    return (
        np.nan_to_num(sample_count).astype(np.int64),
        np.nan_to_num(flag, nan=Flag.NO_DATA).astype(FLAG_DTYPE),
    )


def describe_like_sigma(
    variables: Mapping[str, xr.Variable], descriptions: Mapping[str, Any], result: xr.Dataset
) -> None:
    """Give new `variables` their attributes, and the grid mapping of the result's σ."""
    grid_mapping = result["sigma"].encoding.get("grid_mapping")
    for name, variable in variables.items():
        variable.attrs = dict(descriptions[name])
        variable.encoding = {"grid_mapping": grid_mapping} if grid_mapping else {}


def fit(
    result: xr.Dataset, *, fit_range: FitRange | None = None, estimator: Estimator | None = None
) -> xr.Dataset:
    """Fit the σ(n) of a result anew, without the data.

    Parameters
    ----------
    result
        What `fluctuation` returned, or a selection of it, also from a file. If it is lazy, call
        ``.compute()`` on it first, so that several fits share one pass over the data.
    fit_range
        ``(low, high)`` as in `fluctuation`. By default, the result's own range;
        ``(None, None)`` goes back to the default range.
    estimator
        ``"ols"``, ``"corrected"`` or ``"gls"``. By default, the result's own.

    Returns
    -------
    xarray.Dataset
        The result with a new exponent, interval and flags. A null band is dropped, as it holds
        only for the fit that it was drawn with.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.fluctuation(xdma.synthetic.fgn(4000, 0.8, seed=1), scales=[11, 21, 41, 81])
    >>> float(result.dma.fit(fit_range=(20, None)).fit_low)
    21.0
    """
    curves = StoredCurves.of(result, "fit")
    result, detrending = without_null(curves.result), curves.detrending
    if estimator is None:
        estimator = result.attrs["estimator"]
    bounds = curves.fit_bounds(fit_range)
    fitter = Fitter(curves.scales, detrending, bounds, estimator, curves.cycle_and_gaps)
    variables = map_cells(fitter, curves.inputs, FIT_OUTPUTS)
    describe_like_sigma(variables, FIT_DESCRIPTIONS | {"flag": result["flag"].attrs}, result)
    return with_options(result.assign(variables), "fit", fitter.options)
