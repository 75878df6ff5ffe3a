"""The checked options of one fluctuation analysis, and what a result says of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike, NDArray

from xdma.analysis.scaling.options import (
    FitBounds,
    FitRange,
    choose_detrending,
    choose_scales,
    scales_as_text,
)
from xdma.kernels.contract import (
    Boxes,
    Detrending,
    EngineName,
    Gaps,
    Integers,
    Kind,
    Measurement,
    Method,
    Preparation,
    check_supported,
)
from xdma.kernels.engines import load_engine, resolve_engine
from xdma.labeled.record import Record, refuse_gaps


@dataclass(frozen=True)
class SigmaSettings:
    """All that a block needs to measure σ(n). It holds no data, so it travels light."""

    detrending: Detrending
    preparation: Preparation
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
        kind: Kind,
        scales: ArrayLike | None,
        fit_range: FitRange | None,
        deseasonalize: bool | None,
        gaps: Gaps,
        engine: EngineName,
        length: int | None = None,
    ) -> SigmaSettings:
        """Check the options against the record, or against pieces of it of `length` steps."""
        axis = record.axis
        detrending = choose_detrending(method, order, boxes)
        chosen = choose_scales(scales, axis.length if length is None else length, detrending)
        preparation = record.preparation(kind, gaps, deseasonalize)
        check_supported(detrending, preparation)
        bounds = FitBounds.of(
            fit_range,
            scales_given=scales is not None,
            step_days=axis.step_days,
            year_days=axis.year_days,
        )
        engine = resolve_engine(engine)
        options = record.options | {
            "method": method,
            "order": detrending.order,
            "boxes": boxes,
            "kind": kind,
            "scales": scales_as_text(chosen, given=scales is not None),
            "fit_range": bounds.as_text(),
            "deseasonalize": preparation.deseasonalize,
            "gaps": gaps,
            "engine": engine,
        }
        return cls(detrending, preparation, chosen, bounds, engine, options)

    def measure(self, values: NDArray[Any]) -> Measurement:
        """σ(n) and the screening of a run of series (series, time)."""
        engine = load_engine(self.engine)
        measurement = engine.measure(values, self.scales, self.detrending, self.preparation)
        if self.preparation.gaps == "raise":
            refuse_gaps(measurement.missing_count)
        return measurement

    def screen(self, values: NDArray[Any]) -> Measurement:
        """The counts and flags of `measure`, at the cost of the first scale alone."""
        return replace(self, scales=self.scales[:1]).measure(values)
