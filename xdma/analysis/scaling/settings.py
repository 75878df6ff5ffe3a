"""The checked options of one fluctuation analysis, and what a result says of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.scaling.options import (
    FitBounds,
    FitRange,
    choose_detrending,
    choose_scales,
    scales_as_text,
    start_beyond_weather,
    stop_before_year,
)
from xdma.analysis.scaling.preparation import choose_preparation
from xdma.analysis.scaling.treatments import Choices, Treated
from xdma.kernels.contract import (
    Detrending,
    Diagnostics,
    Measurement,
    Preparation,
    check_supported,
)
from xdma.kernels.engines import load_engine, resolve_engine
from xdma.kernels.spacing import sample_spacing
from xdma.labeled.conventions.metadata import difference_units
from xdma.labeled.inputs.record import Deseasonalize, Record, is_auto, refuse_gaps
from xdma.stats.flags import Treatment, Treatments
from xdma.timeaxis import StepLength, TimeAxis
from xdma.typing import Auto, Boxes, EngineName, Floats, Gaps, Integers, Kind, Method, Standardize


@dataclass(frozen=True)
class SigmaSettings:
    """All that a block needs to measure σ(n). It holds no data, so it travels light."""

    detrending: Detrending
    preparation: Preparation
    choices: Choices
    scales: Integers
    bounds: FitBounds
    engine: EngineName
    options: dict[str, Any]
    """Every option as used, for the result's attributes."""

    @classmethod
    def of(
        cls,
        record: Record,
        *,
        order: int,
        method: Method,
        boxes: Boxes,
        kind: Kind | Auto,
        scales: ArrayLike | None,
        fit_range: FitRange | Auto | None,
        deseasonalize: Deseasonalize,
        gaps: Gaps | Auto,
        engine: EngineName,
        standardize: Standardize | Auto | None,
        overnight: bool,
        may_be_local: bool = True,
        window: TimeAxis | None = None,
        step_length: StepLength | None = None,
    ) -> SigmaSettings:
        """Check the options against the record, or against its shortest `window` and that step."""
        axis = window or record.axis
        detrending = choose_detrending(method, order, boxes)
        chosen = choose_scales(scales, axis.length, detrending, step_length or axis.step_length)
        preparation, choices, prepared = choose_preparation(
            record,
            kind,
            gaps,
            deseasonalize,
            standardize,
            overnight,
            may_be_local=may_be_local,
            cycle_axis=window,
        )
        check_supported(detrending, preparation)
        if not detrending.takes_pairwise_gaps:
            choices = replace(choices, pairwise_gaps=False)
        start = start_beyond_weather(axis, preparation.kind, detrending)
        may_keep_year = is_auto(deseasonalize)
        stop = stop_before_year(axis, preparation.kind, detrending) if may_keep_year else None
        bounds = FitBounds.of(
            fit_range,
            step_length or axis.step_length,
            scales_given=scales is not None,
            start=start,
            stop=stop,
        )
        engine = resolve_engine(engine)
        choices = replace(choices, engine=engine)
        options = record.options | {
            "method": method,
            "order": detrending.order,
            "boxes": boxes,
            **prepared,
            "scales": scales_as_text(chosen, given=scales is not None),
            "fit_range": bounds.as_text(),
            "fit_start": bounds.start,
            "fit_stop": bounds.stop,
            # For a later fit, whatever this one's range.
            "weather_scale": start or None,
            "annual_scale": stop,
            "engine": engine,
        }
        return cls(detrending, preparation, choices, chosen, bounds, engine, options)

    def measure(self, values: NDArray[Any]) -> Measurement:
        """σ(n) and the screening of a bundle of series (series, time)."""
        engine = load_engine(self.engine)
        measurement = engine.measure(values, self.scales, self.detrending, self.preparation)
        self._check_gaps(measurement)
        return measurement

    def diagnose(self, values: NDArray[Any]) -> tuple[Measurement, Diagnostics]:
        """`measure`, and what else could explain the exponents."""
        engine = load_engine(self.engine)
        found = engine.diagnose(values, self.scales, self.detrending, self.preparation)
        self._check_gaps(found[0])
        return found

    def treat(self, values: NDArray[Any]) -> Treated:
        """`diagnose`, with the treatment that each series calls for."""
        return self.choices.treat(self._diagnose_under, values, self.preparation)

    def _diagnose_under(
        self, values: NDArray[Any], preparation: Preparation
    ) -> tuple[Measurement, Diagnostics]:
        return replace(self, preparation=preparation).diagnose(values)

    def spacing(
        self,
        values: NDArray[Any],
        found: Measurement,
        treatment: Treatments | int = 0,
    ) -> Floats:
        """How many steps of the axis a sample of each series stands for."""
        if self.preparation.gaps != "stitch":
            return np.ones(len(values))
        return np.where(treatment & Treatment.PAIRWISE_GAPS, 1.0, sample_spacing(values, found))

    def units(self, source: xr.DataArray) -> dict[str, Any]:
        """The unit attributes of the residuals of `source`."""
        if not self.preparation.has_units:
            return {"units": "1"}
        return difference_units(source, self.preparation.kind)

    def _check_gaps(self, found: Measurement) -> None:
        if self.preparation.gaps == "raise":
            refuse_gaps(found.missing_count)
