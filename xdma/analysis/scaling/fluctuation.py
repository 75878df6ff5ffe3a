"""The fluctuation function σ(n) and its scaling exponent."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.scaling.findings import (
    exponent_findings,
    exponent_method,
)
from xdma.analysis.scaling.fit import Fitter
from xdma.analysis.scaling.options import FitRange
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import (
    DEFAULT_SURROGATES,
    NULL_OUTPUTS,
    SurrogateTest,
)
from xdma.analysis.scaling.variables import (
    CURVE_FLAGS,
    POWER_LAW,
    REFERENCES,
    SIGMA,
    null_variables,
)
from xdma.kernels.contract import (
    Boxes,
    EngineName,
    Floats,
    Gaps,
    Kind,
    Measurement,
    Method,
    Preparation,
)
from xdma.labeled import metadata
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.description import (
    Command,
    Description,
    count_and_flag,
)
from xdma.labeled.docstrings import documented
from xdma.labeled.inputs import on_any_data
from xdma.labeled.record import Record
from xdma.labeled.results import build_result, refuse_taken_dims
from xdma.stats.curves import CycleAndGaps
from xdma.stats.fit import Estimator
from xdma.stats.flags import Flag, data_flags
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular


@on_any_data
@documented(REFERENCES)
def fluctuation(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind = "noise",
    scales: ArrayLike | None = None,
    fit_range: FitRange | None = None,
    estimator: Estimator = "ols",
    deseasonalize: bool | None = None,
    gaps: Gaps = "stitch",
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
    da, dim, order, method, boxes, kind, scales, fit_range, estimator, deseasonalize, gaps
    null, surrogates, seed, duplicates, irregular, engine

    Returns
    -------
    xarray.Dataset
        `sigma` by scale; `alpha` with `alpha_stderr` and the 95% interval `alpha_low` to
        `alpha_high`; `intercept`, `fit_low`, `fit_high`, `fit_p_value`, `sample_count`; and
        `flag`, which is 0 where nothing is amiss. With `null`, also the surrogates' 95% band
        `null_low` to `null_high`, and the two-sided `null_p_value`. It is lazy if the data are.

    Raises
    ------
    XdmaError
        If an option cannot be used, or the time axis is uneven or too short.

    See Also
    --------
    rolling : the same in a moving window.
    fit, crossover, local_slope : work on the result, without the data.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.fluctuation(xdma.synthetic.fgn(20_000, 0.8, seed=1))
    >>> round(float(result.alpha), 1)
    0.8
    """
    record = Record.of(da, dim, duplicates, irregular)
    settings = SigmaSettings.of(
        record,
        order=order,
        method=method,
        boxes=boxes,
        kind=kind,
        scales=scales,
        fit_range=fit_range,
        deseasonalize=deseasonalize,
        gaps=gaps,
        engine=engine,
    )
    exponent = Exponent.of(
        settings, estimator, SurrogateTest.of(null, surrogates, seed), record.axis.length
    )
    refuse_taken_dims(da, ["scale"])
    variables = map_cells(exponent, [record.along_time], exponent.outputs)
    record.warn_of_cycle(variables["flag"], kind, deseasonalize)
    return build_result(
        FLUCTUATION,
        variables,
        source=record.data,
        consumed_dims=[record.dim],
        new_coords=metadata.scale_coords(settings.scales, record.axis.step_days),
        units=metadata.difference_units(da, kind),
        options=exponent.options,
    )


FLUCTUATION = Description(
    "fluctuation",
    fluctuation,
    Command(
        "hurst",
        "measure the fluctuation function and the scaling (Hurst) exponent",
        "xdma hurst 'sst/*.nc' --var sst --deseasonalize -o hurst.nc --plot hurst.png",
    ),
    variables={
        "sigma": SIGMA,
        **POWER_LAW,
        **count_and_flag(),
        **null_variables("scaling exponent"),
    },
    main="alpha",
    flags=CURVE_FLAGS | Flag.NOT_POWER_LAW,
    references=REFERENCES,
    findings=exponent_findings,
    portrait="curve",
    method=exponent_method,
)


@dataclass(frozen=True)
class Exponent:
    """Measures, fits and tests a run of series (series, time), and describes what it gives."""

    settings: SigmaSettings
    fitter: Fitter
    null: SurrogateTest | None

    @classmethod
    def of(
        cls, settings: SigmaSettings, estimator: Estimator, null: SurrogateTest | None, length: int
    ) -> Exponent:
        """For series of `length` samples."""
        cycle_and_gaps = CycleAndGaps.of(settings.preparation, length)
        fitter = Fitter(
            settings.scales, settings.detrending, settings.bounds, estimator, cycle_and_gaps
        )
        return cls(settings, fitter, null)

    def __call__(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        found = self.fit(self.settings.measure(values))
        return found | self.test(values, found["alpha"])

    def fit(self, found: Measurement) -> dict[str, NDArray[Any]]:
        flags = data_flags(found, self.settings.preparation.gaps)
        fitted = self.fitter(found.sigma, found.sample_count, flags)
        return fitted | {"sigma": found.sigma, "sample_count": found.sample_count}

    def test(self, values: NDArray[Any], alpha: Floats) -> dict[str, Floats]:
        if self.null is None:
            return {}
        return self.null.test(self._alpha, alpha, values, self.settings.preparation)

    def _alpha(self, values: NDArray[Any], preparation: Preparation) -> Floats:
        return self.fit(replace(self.settings, preparation=preparation).measure(values))["alpha"]

    @property
    def outputs(self) -> dict[str, Output]:
        sizes: dict[Hashable, int] = {"scale": len(self.settings.scales)}
        return FLUCTUATION.outputs(sizes, without=() if self.null else NULL_OUTPUTS)

    @property
    def options(self) -> dict[str, Any]:
        return (
            self.settings.options | self.fitter.options | (self.null.options if self.null else {})
        )
