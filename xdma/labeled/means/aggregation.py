"""Means over periods, seasons and areas: planned from the labels alone, then applied to values."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.execution.budget import Budget
from xdma.execution.whole_series import with_whole_axes
from xdma.labeled.conventions.bounds import warn_of_end_stamps
from xdma.labeled.conventions.cf import (
    AREA_COVERAGE,
    AREA_MEAN,
    AVERAGE,
    MIN_COVERAGE,
    OF_ANOMALIES,
    WEIGHTS,
    grid_mapping_of,
)
from xdma.labeled.descriptions.shared_options import check_switch
from xdma.labeled.inputs.refusals import MISSING_CODES, NO_CODES, free_of_codes
from xdma.labeled.means.area_means import AreaMeans
from xdma.labeled.means.coverage import DEFAULT_COVERAGE, AreaCoverage
from xdma.labeled.means.period_means import PeriodMeans
from xdma.labeled.means.regions import REGION, Regions
from xdma.spelling import option
from xdma.timeaxis import TimeAxis, TimeLength
from xdma.timeaxis.averaging import Averaging, plan_averaging
from xdma.timeaxis.uneven import sample_bounds

_STALE_ATTRS = frozenset(
    {"actual_range", "valid_range", "valid_min", "valid_max", "_FillValue", "missing_value"}
    | {"coordinates", "ancillary_variables", "_ChunkSizes"}
)
_GRID_ATTRS = frozenset({"cell_measures", "grid_mapping"})


@dataclass(frozen=True, eq=False)
class Aggregation:
    """What to average, and how to label the result. The area mean comes first."""

    dim: Hashable
    averaging: Averaging | None
    periods: PeriodMeans | None
    area: AreaMeans | None
    dims: tuple[Hashable, ...]
    """Those that remain, in the order of the data."""
    coords: xr.Coordinates
    name: Hashable
    attrs: dict[Any, Any]
    encoding: dict[Any, Any]
    refuses_codes: bool

    @classmethod
    def of(
        cls,
        template: xr.DataArray,
        dim: Hashable,
        axis: TimeAxis,
        *,
        average: TimeLength | None = None,
        season: str | Sequence[str] | None = None,
        area_mean: bool = False,
        regions: Regions | None = None,
        min_coverage: float | None = None,
    ) -> Aggregation | None:
        """The plan for data like `template`, which lies on `axis`; None if no mean is asked for."""
        check_aggregation(area_mean, min_coverage)
        in_space = area_mean or regions is not None
        area = None
        if in_space:
            area = AreaMeans.of(
                template, dim, regions, AreaCoverage.of(min_coverage, template, dim)
            )
        min_coverage = DEFAULT_COVERAGE if min_coverage is None else min_coverage
        averaging = None
        if average is not None or season is not None:
            times, bounds = template.coords.variables.get(dim), None
            if times is not None and axis.step_days is not None:
                warn_of_end_stamps(times, axis)
                bounds = sample_bounds(template, dim, times) if _weighs_by_overlap(axis) else None
            averaging = plan_averaging(times, axis, average, season, min_coverage, bounds)
        elif area is None:
            return None
        horizontal = () if area is None else area.dims
        mapping = template.encoding.get("grid_mapping")
        asked: dict[str, Any] = {MIN_COVERAGE: float(min_coverage)}
        asked |= {} if average is None else {AVERAGE: str(average)}
        asked |= {AREA_COVERAGE: area.coverage.text} if area and area.coverage.reach else {}
        dtype = np.float32 if area is None and template.dtype == np.float32 else np.float64
        return cls(
            dim,
            averaging,
            PeriodMeans(averaging.parts, min_coverage, np.dtype(dtype)) if averaging else None,
            area,
            tuple(name for name in template.dims if name not in horizontal),
            _coordinates(template, dim, averaging, area),
            template.name,
            _attributes(template, dim, averaging, area) | asked,
            {"grid_mapping": mapping} if mapping and not area else {},
            template.attrs.get(MISSING_CODES) != NO_CODES,
        )

    def apply(
        self,
        data: xr.Variable,
        budget: Budget | None = None,
        in_series: Callable[[Any], Any] | None = None,
    ) -> xr.DataArray:
        """The means of `data`, which are like the template. They are lazy if the data are.

        `in_series` puts the first axis of a dask array into one chunk.
        """

        def whole(array: Any, axes: Sequence[int]) -> Any:
            if isinstance(array, np.ndarray):
                return array
            if in_series is not None and axes == [0]:
                return in_series(array)
            return with_whole_axes(array, axes, budget or Budget.of(None))

        area, periods = self.area, self.periods
        values = data.transpose(self.dim, ..., *(area.dims if area else ())).data
        if data.chunks is None:
            values = np.asarray(values)
            if self.refuses_codes:
                free_of_codes(values)
        elif self.refuses_codes:
            meta = np.empty((0,) * values.ndim, values.dtype)
            values = values.map_blocks(free_of_codes, meta=meta)
        if area is not None:
            if area.areas.boxes is not None:  # The stations of a box are counted at each step.
                values = whole(values, range(data.ndim - len(area.dims), data.ndim))
            values = area.means(values, budget)
        if periods is None:
            return self._label(whole(values, [0]))
        return self._label(periods.finish(whole(periods.summarize(values), [0])))

    def _label(self, values: Any) -> xr.DataArray:
        """The result, from a NumPy or dask array of means with the periods first."""
        flat_dims = [self.dim, *(name for name in self.dims if name != self.dim)]
        added = [REGION] if self.area and self.area.masks is not None else []
        flat_dims += added
        if self.averaging is not None and self.averaging.has_season_dim:
            count = len(self.averaging.seasons)
            values = np.stack([values[season::count] for season in range(count)])
            flat_dims, added = ["season", *flat_dims], ["season", *added]
        at = int(self.dims[0] == self.dim)  # cdo needs time to stay first.
        variable = xr.Variable(flat_dims, values)
        variable = variable.transpose(*self.dims[:at], *added, *self.dims[at:])
        result = xr.DataArray(variable, self.coords, name=self.name, attrs=dict(self.attrs))
        result.encoding = dict(self.encoding)
        return result


def check_aggregation(area_mean: object, min_coverage: object) -> None:
    check_switch("area_mean", area_mean)
    is_number = isinstance(min_coverage, Real) and not isinstance(min_coverage, bool)
    if min_coverage is not None and not (is_number and 0 <= min_coverage <= 1):  # type: ignore[operator]
        raise OptionError(
            f"{option('min_coverage', min_coverage)} is not a share; give a number from 0 to 1, "
            f"such as {DEFAULT_COVERAGE}."
        )


def _weighs_by_overlap(axis: TimeAxis) -> bool:
    return axis.years is not None or axis.spacing.rhythm == "irregular"


def _coordinates(
    template: xr.DataArray,
    dim: Hashable,
    averaging: Averaging | None,
    area: AreaMeans | None,
) -> xr.Coordinates:
    consumed = [*(area.dims if area else []), *([dim] if averaging else [])]
    kept = template.coords.to_dataset().drop_dims(consumed, errors="ignore")
    if area is not None:
        kept = kept.drop_vars(grid_mapping_of(template) or [], errors="ignore")
        kept = kept if area.masks is None else kept.assign_coords({REGION: area.masks[REGION]})
    if averaging is None:
        return kept.coords
    kept = kept.assign_coords({dim: averaging.times})
    if not averaging.seasons:
        return kept.coords
    if "season" in template.dims:
        raise XdmaError(
            f"The data have a dimension 'season', which {option('season')} needs for its result. "
            "Rename it first."
        )
    labels = np.array(averaging.seasons)
    attrs = {"long_name": "season", "comment": "counted to the year in which it ends"}
    season = ("season", labels, attrs) if averaging.has_season_dim else ((), labels[0], attrs)
    return kept.assign_coords(season=season).coords


def _attributes(
    template: xr.DataArray, dim: Hashable, averaging: Averaging | None, area: AreaMeans | None
) -> dict[Any, Any]:
    stale = _STALE_ATTRS | (_GRID_ATTRS if area else frozenset())
    attrs = {key: value for key, value in template.attrs.items() if key not in stale}
    methods = str(attrs.get("cell_methods", ""))
    if area is not None:  # CF names only the dimensions that a variable still has.
        gone = "|".join(re.escape(f"{name}: ") for name in area.dims)
        methods = re.sub(rf"(?<!\S)(?:{gone})+", "area: ", methods)
    for method, is_applied in (("area: mean", area), (f"{dim}: mean", averaging)):
        if is_applied and not methods.endswith(method):
            methods = f"{methods} {method}".strip()
    if area is not None:
        attrs |= {AREA_MEAN: 1, WEIGHTS: area.areas.text}
    if averaging is not None and averaging.parts.are_split:
        attrs[OF_ANOMALIES] = 1
    return attrs | {"cell_methods": methods}
