"""The fluctuation function σ(n) and its scaling exponent."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.scaling.fit import FIT_DESCRIPTIONS, FIT_OUTPUTS, Fitter
from xdma.analysis.scaling.options import FitRange
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import (
    DEFAULT_SURROGATES,
    NULL_OUTPUTS,
    SurrogateTest,
    null_descriptions,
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
from xdma.labeled.inputs import on_any_data
from xdma.labeled.record import Record
from xdma.stats.curves import CycleAndGaps
from xdma.stats.fit import Estimator
from xdma.stats.flags import Flag, data_flags
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular

FLUCTUATION_FLAGS = [flag for flag in Flag if flag <= Flag.SATURATED]


@on_any_data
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
        Of a ``"price"``, the logarithm is.
    scales
        Window lengths in samples; odd for centered windows. By default about four an octave, up
        to a quarter of the record.
    fit_range
        ``(low, high)``, inclusive. Each end is a number of samples, a duration (``"90d"``,
        ``"6mo"``, ``"5y"``, a timedelta) or None for its default. The default range is all of the
        given `scales`; without those, it leaves out the smallest scales, which are biased, and
        ends at a quarter of each series' valid samples.
    estimator
        ``"ols"``, the plain slope of log σ on log n; ``"corrected"``, that slope less its known
        bias; or ``"gls"``, which is more precise but leans harder on the noise model.
    deseasonalize
        True subtracts the mean annual cycle (and the daily one, for sub-daily data) by the
        record's own calendar. False and None subtract nothing, but None warns of a cycle.
    gaps
        ``"stitch"`` drops missing values and closes up; ``"pairwise"`` leaves them in place;
        ``"propagate"`` gives NaN for such a series; ``"raise"`` is an error.
    null
        Compare α with that of surrogates of the profile's steps (of a price, its returns).
        ``"shuffle"`` destroys all order; ``"signflip"`` keeps each step's size in place, and so
        the clustering of volatility; ``"iaaft"`` keeps the values and the spectrum, and so α.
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
        `sigma` by scale; `alpha` with `alpha_stderr` and the 95% interval `alpha_low` to
        `alpha_high`; `intercept`, `fit_low`, `fit_high`, `fit_p_value`, `sample_count`; and
        `flag`, which is 0 where nothing is amiss. With `null`, also the surrogates' 95% band
        `null_low` to `null_high`, and the two-sided `null_p_value`. It is lazy if the data are.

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
    outputs = exponent.outputs
    metadata.refuse_taken_names(record.data, [record.dim], [*outputs, "scale", "scale_days"])
    variables = map_cells(exponent, [record.along_time], outputs)
    record.warn_of_cycle(variables["flag"], kind, deseasonalize)
    return metadata.build_result(
        variables,
        exponent.descriptions(da),
        source=record.data,
        consumed_dims=[record.dim],
        new_coords=metadata.scale_coords(settings.scales, record.axis.step_days),
        analysis="fluctuation",
        options=exponent.options,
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
        return {
            "sigma": Output(sizes={"scale": len(self.settings.scales)}),
            **FIT_OUTPUTS,
            "sample_count": Output(np.int32),
            **(NULL_OUTPUTS if self.null else {}),
        }

    @property
    def options(self) -> dict[str, Any]:
        return (
            self.settings.options | self.fitter.options | (self.null.options if self.null else {})
        )

    def descriptions(self, source: xr.DataArray) -> dict[str, dict[str, Any]]:
        units = metadata.difference_units(source, self.settings.preparation.kind)
        return {
            **FIT_DESCRIPTIONS,
            **null_descriptions("scaling exponent"),
            "sigma": {"long_name": "fluctuation function", **units},
            "sample_count": metadata.SAMPLE_COUNT_ATTRS,
            "flag": metadata.flag_attrs(FLUCTUATION_FLAGS),
        }
