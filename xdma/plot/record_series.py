"""The record and its fit, which a result carries as coordinates to the chart that shows them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.trend.fitted import coarse_fit, fitted_series, result_cells
from xdma.errors import XdmaError
from xdma.labeled.inputs.times import YEARS_PER, step_numbers
from xdma.labeled.inputs.uneven_record import UnevenRecord
from xdma.labeled.results.uneven_results import is_on_samples
from xdma.labeled.wording.phrases import rounded
from xdma.timeaxis.ages import age_scale
from xdma.typing import Floats

PERIOD = "xdma period"
_PARTS = ("values", "fitted", "smooth", "with_covariates", "margin")
# Ages in years beyond this are written in ka.
_MIN_YEARS_FOR_KA = 20_000


def with_series(result: xr.Dataset, data: xr.DataArray, max_points: int | None) -> xr.Dataset:
    """`result` with each series and its fit, as means over at most `max_points` runs of steps.

    Without a limit, it is of one series, which is kept whole and gets the band of its fit too.
    """
    if max_points is None and result[description_of(result).main].isnull().all():
        return result
    if is_on_samples(result):
        placed = PlacedRecord.of(result, data)
        series = placed.whole(result) if max_points is None else placed.coarse(result, max_points)
        merged = max_points is not None and placed.x.size > max_points
        name, units_from = "means of a few samples", placed.record.data
    else:
        series = (
            _whole(result, data) if max_points is None else coarse_fit(result, data, max_points)
        )
        steps = result.attrs["step_count"] / series.sizes["period"]
        merged = steps > 1
        name, units_from = f"means of about {rounded(steps, 2)} steps", result["intercept"]
    series = series.compute()
    # The fit is not drawn beyond the values that it rests on.
    seen = series["values"].notnull().cumsum("period")
    is_within = (seen > 0) & (seen.shift(period=1, fill_value=0) < seen.max("period"))
    kept = [part for part in _PARTS[1:] if part in series and series[part].count()]
    series = series[["values"]].assign({part: series[part].where(is_within) for part in kept})
    series["values"].attrs = {
        "long_name": name if merged else "the record",
        "units": units_from.attrs.get("units", "1"),
    }
    parts = series.rename(period=PERIOD)
    return result.assign_coords(
        {PERIOD: parts[PERIOD].variable} | {f"xdma {part}": parts[part].variable for part in parts}
    )


def series_of(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """What `with_series` has added, by name."""
    return {part: result[f"xdma {part}"] for part in _PARTS if f"xdma {part}" in result.coords}


def _whole(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
    fit = fitted_series(result, data)
    arrays = fit.values, fit.curve, fit.smooth, fit.with_covariates, fit.margin
    time = fit.record.data[fit.record.dim]
    attrs = {"long_name": "year"} if fit.record.axis.ticks is not None else time.attrs
    return xr.Dataset(
        {
            part: ("period", one)
            for part, one in zip(_PARTS, arrays, strict=True)
            if one is not None
        },
        {"period": ("period", step_numbers(fit.record), {"long_name": time.name, **attrs})},
    )


class PlacedRecord(NamedTuple):
    """An uneven record, with its places on a picture's x axis and the label of that."""

    record: UnevenRecord
    x: Floats
    x_label: str

    @classmethod
    def of(cls, result: xr.Dataset, data: xr.DataArray) -> PlacedRecord:
        """Of those series of `data` that `result` has."""
        attrs = result.attrs
        dim = attrs["dim"] if attrs["dim"] in data.dims else None
        cells = result_cells(result, data)
        record = UnevenRecord.of(cells, dim, attrs["samples"], attrs["duplicates"])
        period = tuple(attrs.get(end) for end in ("period_start", "period_end"))
        if any(period) and period != record.times.period:
            raise XdmaError(
                f"data does not run from {period[0]} to {period[1]}. Pass what was analysed."
            )
        ages = record.times.labels
        if age_scale(ages) is None:
            return cls(record, record.times.years, "Year")
        x, units = ages.values.astype(np.float64), ages.attrs["units"]
        if units.startswith("yr") and np.abs(x).max() >= _MIN_YEARS_FOR_KA:
            x, units = x / 1000, units.replace("yr", "ka")
        return cls(record, x, f"Age ({units})")

    def elapsed(self, per: str) -> Floats:
        """The time since the oldest sample, in a trend's unit."""
        middles = self.record.times.middles
        return (middles - middles[0]) / YEARS_PER[per]

    def whole(self, result: xr.Dataset) -> xr.Dataset:
        """The valid samples of one series, and any line with the range of its slope."""
        data = self.record.data
        if data.size != self.x.size:
            others = [dim for dim in data.dims if dim != self.record.dim]
            raise XdmaError(f"data holds several series, along {others}. Select the one analysed.")
        series = self.coarse(result, self.x.size).squeeze(set(data.dims) - {self.record.dim})
        valid = series["values"].notnull().values
        if "trend" in result:
            elapsed = self.elapsed(result.attrs["per"])
            middle = np.average(elapsed, weights=self.record.times.widths * valid)
            reach = float(result["trend_high"] - result["trend"])
            series["margin"] = "period", reach * np.abs(elapsed - middle)
        return series.isel(period=valid)

    def coarse(self, result: xr.Dataset, max_points: int) -> xr.Dataset:
        """`values`, and any `fitted` line, as means over at most `max_points` runs."""
        record, windows = self.record, {"period": math.ceil(self.x.size / max_points)}

        def means(array: xr.Variable) -> xr.Variable:
            filled = array.fillna(0).coarsen(windows, "sum", boundary="pad")
            counts = array.notnull().astype(float).coarsen(windows, "sum", boundary="pad")
            return filled / counts.where(counts > 0)

        dims = ["period" if dim == record.dim else dim for dim in record.data.dims]
        found = {"values": means(xr.Variable(dims, record.data.data))}
        if "trend" in result:
            elapsed = means(xr.Variable("period", self.elapsed(result.attrs["per"])))
            found["fitted"] = result["intercept"].variable + result["trend"].variable * elapsed
        x = means(xr.Variable("period", self.x)).values
        return xr.Dataset(found, {"period": ("period", x, {"long_name": self.x_label})})
