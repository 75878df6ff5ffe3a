"""Read back from a result how it was made, also after `sel` or a trip through a file."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.scaling.options import AUTOMATIC, FitBounds, FitRange
from xdma.analysis.scaling.treatments import MIN_GAP_SHARE
from xdma.errors import XdmaError
from xdma.kernels.contract import Detrending
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.build import analysis_of, as_result, describe_variables
from xdma.spelling import either, option
from xdma.stats.flags import FIT_FLAGS, TREATMENT_DTYPE, Flag, Treatment
from xdma.timeaxis import StepLength
from xdma.typing import Auto, Integers


@dataclass(frozen=True)
class StoredCurves:
    """A result that holds σ(n), sorted by scale."""

    result: xr.Dataset

    @classmethod
    def of(cls, result: xr.Dataset, purpose: str) -> StoredCurves:
        result = as_result(result)
        analysis = analysis_of(result)
        lacking = [name for name in ("sigma", "sample_count", "flag") if name not in result]
        if lacking:
            raise XdmaError(
                f"{purpose} needs the variables {lacking}, which this result of {analysis} lacks. "
                f"Pass the whole result of {either('.dma.fluctuation()', 'xdma hurst')}."
            )
        if "scale" not in result.sigma.dims or result.sizes["scale"] == 0:
            raise XdmaError(
                f"{purpose} needs σ at several scales. Select a range of them, as in "
                f"{either('.sel(scale=slice(21, 171))', '--sel scale=21:171')}."
            )
        if "scale" in result["flag"].dims or "scale" in result["sample_count"].dims:
            raise XdmaError(
                f"{purpose} needs one flag for each series, but .where has spread them over the "
                f"scales. Choose scales with .sel(scale=...) or with {option('fit_range')} instead."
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
                f"surface again with another {option('fit_range')}, or look at local_slope."
            )
        return Detrending(attrs["method"], attrs["order"], attrs["boxes"])

    @property
    def period(self) -> int | None:
        period = self.result.attrs.get("seasonal_phases")
        return None if period is None else int(period)

    @property
    def inputs(self) -> list[tuple[xr.DataArray, list[Hashable]]]:
        """The arguments of a `Fitter`, as inputs of `map_cells`."""
        result = self.result
        by_cell = [result["sample_count"], result["flag"], treatment_of(result), self.spacing]
        return [(result["sigma"], ["scale"]), *((data, []) for data in by_cell)]

    @property
    def spacing(self) -> xr.DataArray:
        """`sample_spacing`; 1 for a result that has none, as those of earlier releases."""
        if "sample_spacing" in self.result:
            return self.result["sample_spacing"].fillna(1.0)
        return xr.ones_like(self.result["flag"], np.float64)

    def describe(
        self,
        description: Description,
        variables: Mapping[str, xr.Variable],
        options: Mapping[str, Any],
    ) -> None:
        """Give the `variables` of a new fit their attributes, with the flags that it inherits."""
        attrs = self.result["flag"].attrs
        inherited = Flag(int(np.bitwise_or.reduce(attrs.get("flag_masks", 0)))) & ~FIT_FLAGS
        describe_variables(
            replace(description, flags=description.flags | inherited),
            variables,
            {**self.result.attrs, **options},
            grid_mapping=self.result["sigma"].encoding.get("grid_mapping"),
        )

    def fit_bounds(self, fit_range: FitRange | Auto | None) -> FitBounds:
        """`fit_range` in samples; for None, the range that the result was fitted with."""
        attrs = self.result.attrs
        if fit_range is None:
            return FitBounds.from_attrs(attrs)
        return FitBounds.of(
            fit_range,
            StepLength.from_attrs(attrs),
            scales_given=attrs["scales"] != AUTOMATIC,
            start=attrs.get("weather_scale", attrs.get("fit_start")),
            stop=attrs.get("annual_scale"),
        )


def treatment_of(result: xr.Dataset) -> xr.DataArray:
    """Each series' `treatment`. Format 1 treats all alike, and has it in the attributes."""
    if "treatment" in result:
        return result["treatment"].fillna(0).astype(TREATMENT_DTYPE)
    attrs = result.attrs
    if attrs["xdma_format"] > 1 and "sigma" in result and analysis_of(result) != "surface":
        raise XdmaError("A fit needs the variable 'treatment' too. Pass the whole result.")
    is_rough = result["sample_count"] < (1 - MIN_GAP_SHARE) * attrs.get("pairwise_length", 0)
    treatment = (
        is_rough * Treatment.PAIRWISE_GAPS.value
        + ("seasonal_phases" in attrs) * Treatment.CYCLE_REMOVED.value
        + (attrs.get("standardize") == "local") * Treatment.LOCAL_SCALE.value
    )
    return treatment.astype(TREATMENT_DTYPE)
