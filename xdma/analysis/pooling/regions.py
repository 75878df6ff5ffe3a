"""Pool the exponents of places or tickers, with the correlation of their series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.pooling.comparable import ComparableExponent
from xdma.analysis.pooling.exponents import RegionalMean
from xdma.analysis.scaling.preparation import choose_preparation
from xdma.analysis.scaling.stored import StoredCurves, treatment_of
from xdma.errors import OptionError, XdmaError
from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Preparation
from xdma.kernels.engines import load_engine
from xdma.kernels.spacing import inner_gaps
from xdma.labeled.conventions.bounds import with_bounds
from xdma.labeled.inputs.arrays import Data, as_data_array
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.refusals import Check
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.labeled.means.area import NoPlacesError, cell_areas
from xdma.labeled.means.regions import REGION, Regions, region_masks
from xdma.spelling import option
from xdma.stats.correlated import Cosines, cosine_numbers
from xdma.stats.flags import Treatment, Treatments
from xdma.timeaxis.axis import steps_differ
from xdma.typing import Integers

COSINE = "pooled_cosine"
BY_LENGTH = "their lengths"


def regional_mean(
    exponent: ComparableExponent,
    dims: Sequence[Hashable],
    regions: Regions | None,
    confidence: float,
) -> tuple[RegionalMean, xr.Variable | None, str]:
    """The function that pools along `dims`, the regions' labels, and its weights in words."""
    estimate = exponent.result[exponent.name]
    sizes = {dim: estimate.sizes[dim] for dim in dims}
    detrending = StoredCurves(exponent.result).detrending if "sigma" in exponent.result else None

    def flat(variable: xr.Variable) -> NDArray[Any]:
        return variable.set_dims(sizes).values.ravel()

    members: list[Integers] = [np.arange(np.prod(list(sizes.values())))]
    labels = None
    if regions is not None:
        masks = region_masks(regions, estimate)
        if beyond := [dim for dim in masks.dims if dim not in (REGION, *dims)]:
            raise OptionError(
                f"{option('regions')} also runs along {beyond}. Add that to {option('dim')}."
            )
        members = [np.flatnonzero(flat(mask)) for mask in masks.variable]
        labels = masks[REGION].variable
    try:
        areas = cell_areas(estimate, dims)
    except NoPlacesError:
        return RegionalMean(members, None, None, detrending, confidence), labels, BY_LENGTH
    boxes = areas.boxes
    if boxes is not None:
        boxes = flat(areas.values.copy(data=boxes.reshape(areas.values.shape)))
    return (
        RegionalMean(members, flat(areas.values), boxes, detrending, confidence),
        labels,
        areas.text,
    )


def read_series(data: Data, exponent: ComparableExponent) -> dict[str, xr.Variable]:
    """For each cell of the `exponent`, the gaps and the cosines of its series in `data`."""
    result, attrs = exponent.result, exponent.result.attrs
    if "dim" not in attrs:
        raise XdmaError(f"This result is pooled already, so it has no series in {option('data')}.")
    array = _array_of(data, result)
    dim = attrs["dim"] if attrs["dim"] in array.dims else None
    record = Record.of(array, dim, attrs["duplicates"], attrs["irregular"])
    series = _on_cells_of(record.data, record.dim, result[exponent.name])
    overnight = bool(attrs.get("overnight", True))
    preparation = choose_preparation(record, attrs["kind"], "stitch", "auto", None, overnight)[0]
    numbers = cosine_numbers(record.axis.length, _largest_scale(exponent, record))
    if len(numbers) < 2:
        raise XdmaError(f"{option('data')} is too short. Give the data of this result.")
    # A missing price loses no return, and the gaps of other steps than the result's are others.
    counts_gaps = "sigma" in result and attrs["kind"] != "price"
    counts_gaps &= not steps_differ(attrs.get("step_days") or 0, record.axis.step_days or 0)
    cosines = Cosines(record.axis.length, numbers)
    check = replace(Check.of(series, [record.dim]), raises=True)
    function = _SeriesReader(cosines, preparation, attrs.get("engine", "auto"), counts_gaps, check)
    inputs: list[Any] = [
        (series, [record.dim]),
        (treatment_of(result), []),
        (result[exponent.name], []),
    ]
    outputs = {"gaps": Output(), "missing": Output()}
    return map_cells(
        function, inputs, outputs | {"cosines": Output(np.float32, {COSINE: len(numbers)})}
    )


def _largest_scale(exponent: ComparableExponent, record: Record) -> float | None:
    """Where the fits end at the most, in steps of the `record`. The options tell, lazy or not."""
    result = exponent.result
    if "scale" not in result.dims:
        return None
    bounds = StoredCurves(result).fit_bounds(None)
    largest = min(float(result["scale"].max()), bounds.high or bounds.stop or np.inf)
    return largest * exponent.step_length(record.axis.step_days)


def _array_of(data: Data, result: xr.Dataset) -> xr.DataArray:
    if not isinstance(data, xr.Dataset):
        return as_data_array(data, keep_first=result.attrs["duplicates"] == "first")
    if (name := result.attrs["variable"]) not in data:
        raise XdmaError(f"{option('data')} lacks the variable {name!r}, which this result is of.")
    return as_data_array(with_bounds(data, name))


def _on_cells_of(data: xr.DataArray, time: Hashable, estimate: xr.DataArray) -> xr.DataArray:
    """`data` on the cells of `estimate`, which may be a selection of its own."""
    labels = {
        dim: estimate[dim].values
        for dim in data.indexes
        if dim != time
        and dim in estimate.coords
        and not data[dim].variable.equals(estimate[dim].variable)
    }
    if all(np.isin(values, data[dim].values).all() for dim, values in labels.items()):
        selected = data.sel(labels)
        sizes = {dim: size for dim, size in selected.sizes.items() if dim != time}
        if sizes == dict(estimate.sizes):
            return selected
    raise XdmaError(
        f"{option('data')} has the cells {dict(data.sizes)}, which do not hold this result's "
        f"{dict(estimate.sizes)} under the same labels. Give the data from which it was computed."
    )


@dataclass(frozen=True)
class _SeriesReader:
    cosines: Cosines
    preparation: Preparation
    engine: str
    counts_gaps: bool
    check: Check

    @one_blas_thread()
    def __call__(
        self, values: NDArray[Any], treatment: Treatments, estimate: NDArray[Any]
    ) -> dict[str, NDArray[Any]]:
        engine = load_engine(self.engine)
        found = np.full((len(values), self.cosines.count), np.nan, np.float32)
        gaps, missing = np.zeros((2, len(values)))
        is_local = treatment & Treatment.LOCAL_SCALE > 0
        local = replace(self.preparation, standardize="local")
        for preparation, among in ((local, is_local), (self.preparation, ~is_local)):
            chosen = np.flatnonzero(among & ~np.isnan(estimate))
            for part in bundle_slices(len(chosen), values.shape[-1]):
                rows = chosen[part]
                self.check(series := values[rows], rows)
                noise = engine.prepare(series, preparation)
                found[rows] = self.cosines(noise)
                if self.counts_gaps and (absent := np.isnan(noise)).any():
                    gaps[rows], missing[rows] = inner_gaps(absent)
        return {"gaps": gaps, "missing": missing, "cosines": found}
