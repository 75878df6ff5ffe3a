"""Read back from a result how it was made, also after `sel` or a trip through a file."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.scaling.options import AUTOMATIC, FitBounds, FitRange
from xdma.errors import XdmaError
from xdma.kernels.contract import Detrending, Integers
from xdma.labeled.metadata import FORMAT_VERSION
from xdma.stats.curves import CycleAndGaps


def analysis_of(result: Any) -> str:
    """The name of the method that made `result`, if this version of xdma can read it."""
    if not isinstance(result, xr.Dataset) or "xdma_format" not in result.attrs:
        raise XdmaError(
            f"This {type(result).__name__} is not a result of xdma, or has lost its attributes. "
            "Pass the whole Dataset that a method such as .dma.fluctuation() returned."
        )
    if result.attrs["xdma_format"] > FORMAT_VERSION:
        raise XdmaError(
            f"This result has format {result.attrs['xdma_format']}, and this xdma reads up to "
            f"format {FORMAT_VERSION}. Upgrade xdma."
        )
    return str(result.attrs["xdma_analysis"])


@dataclass(frozen=True)
class StoredCurves:
    """A result that holds σ(n), sorted by scale."""

    result: xr.Dataset

    @classmethod
    def of(cls, result: xr.Dataset, purpose: str) -> StoredCurves:
        analysis = analysis_of(result)
        lacking = [name for name in ("sigma", "sample_count", "flag") if name not in result]
        if lacking:
            raise XdmaError(
                f"{purpose} needs the variables {lacking}, which this result of {analysis} lacks. "
                "Pass the whole result of .dma.fluctuation()."
            )
        if "scale" not in result.sigma.dims or result.sizes["scale"] == 0:
            raise XdmaError(
                f"{purpose} needs σ at several scales. Select a range of them, as in "
                ".sel(scale=slice(21, 171))."
            )
        if "scale" in result["flag"].dims or "scale" in result["sample_count"].dims:
            raise XdmaError(
                f"{purpose} needs one flag for each series, but .where has spread them over the "
                "scales. Choose scales with .sel(scale=...) or with fit_range instead."
            )
        in_order = bool(np.all(np.diff(result["scale"].values) > 0))
        return cls(result if in_order else result.drop_duplicates("scale").sortby("scale"))

    @property
    def scales(self) -> Integers:
        return self.result["scale"].values.astype(np.int64)

    @property
    def detrending(self) -> Detrending:
        """How the series were detrended, on which the model behind every new fit rests."""
        attrs = self.result.attrs
        if analysis_of(self.result) == "surface":
            raise XdmaError(
                "New fits and crossovers rest on a model of series, not of surfaces. Call "
                "surface again with another fit_range, or look at local_slope."
            )
        return Detrending(attrs["method"], attrs["order"], attrs["boxes"])

    @property
    def cycle_and_gaps(self) -> CycleAndGaps:
        stored = (self.result.attrs.get(name) for name in ("seasonal_phases", "pairwise_length"))
        return CycleAndGaps(*(None if value is None else int(value) for value in stored))

    @property
    def inputs(self) -> list[tuple[xr.DataArray, list[Hashable]]]:
        """σ, the counts and the flags, as inputs of `map_cells`."""
        result = self.result
        return [(result["sigma"], ["scale"]), (result["sample_count"], []), (result["flag"], [])]

    def fit_bounds(self, fit_range: FitRange | None) -> FitBounds:
        """`fit_range` in samples; for None, the range that the result was fitted with."""
        attrs = self.result.attrs
        if fit_range is None:
            return FitBounds.from_text(attrs["fit_range"])
        return FitBounds.of(
            fit_range,
            scales_given=attrs["scales"] != AUTOMATIC,
            step_days=attrs.get("step_days"),
            year_days=attrs["year_days"],
        )
