"""Means over days, months, years, seasons and areas."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import xarray as xr

from xdma.errors import OptionError
from xdma.labeled.descriptions.description import Command, Description, Option
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.means.aggregation import Aggregation
from xdma.labeled.means.regions import Regions
from xdma.spelling import option
from xdma.timeaxis import Duplicates, TimeAxis, TimeLength, find_dim
from xdma.timeaxis.dimension import time_dims
from xdma.timeaxis.regular import put_in_order


@on_any_data
@documented()
def aggregate(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    average: TimeLength | None = None,
    season: str | Sequence[str] | None = None,
    area_mean: bool = False,
    regions: Regions | None = None,
    min_coverage: float | None = None,
    duplicates: Duplicates = "raise",
) -> xr.DataArray:
    """Average a record over calendar periods, over a season of each year, or over areas.

    Months weigh by their days, uneven samples by their overlap with the period, and cells by
    their area. Nothing is interpolated: a period without a sample is missing. Where a part of a
    period or of an area is missing, anomalies are averaged and the mean climatology is added back.

    Parameters
    ----------
    da
        The record, in any calendar or along ages. Give a Dataset to have its bounds used.
    dim
        The time dimension. By default it is found by its dates, attributes or name.
    average
        The length of the periods, such as ``"1d"``, ``"1mo"``, ``"1y"`` or ``"100y"``. Each is
        stamped with its start, and a bin of ages with its middle.
    season
        One mean a year, over months named by their initials (``"DJF"``, ``"JJAS"``), over one
        month (``"Jul"``), or ``"annual"``. It is stamped 1 January of the year in which the season
        ends, so December goes with the next January. A list gives a dimension `season`.
    area_mean
        Whether to average over latitude and longitude, before any mean in time. Stations get a
        common baseline, and share the area of their box.
    regions
        A mask, for an area mean of each region along a dimension `region`: a map of whole numbers
        with CF's `flag_values` and `flag_meanings`, booleans along `region` as regionmask makes
        them, or a dict of boolean maps, such as ``{"tropics": abs(da.lat) < 30}``.
    min_coverage
        The least share of a period that must have values, and of the area that has values at the
        best-covered step. Any other mean is missing, and a warning counts them. By default it is
        0.7, and that step is sought within a year, so that a growing network keeps its early
        years, down to a fifth of its best cover.
    duplicates
        ``"first"`` keeps the first of steps with the same stamp, and sorts ages that reverse.

    Returns
    -------
    xarray.DataArray
        The means, with the data's units; a Dataset for a Dataset. It is lazy if the data are.

    Notes
    -----
    Sums are in float64, and means in time of float32 data are float32. Coverage is counted against
    the whole period, also where the record begins or ends within it; with bounds of uneven samples,
    against the time that was sampled. In a mask, 0 and 1 serve as booleans, and booleans along
    `region` are named by that coordinate or by `names`.

    Lazy data are summed chunk by chunk. Eight numbers are staged for each day or month and 24 for
    each year, but never much more than the record. An area mean stages only its result, and where
    the cover changes keeps a compressed bit for each value.

    The means of a Dataset, and the command's netCDF file, follow CF 1.11 (chapter 7) and open in
    cdo. HEALPix is that of Górski et al., Astrophysical Journal 622, 759 (2005).

    Raises
    ------
    OptionError
        If no mean is asked for, or the periods are shorter than the steps.
    XdmaError
        If stamps repeat, the cells' areas cannot be known, or the mask is on another grid.

    See Also
    --------
    open_record : Takes the same means while it reads.
    anomalies : Removes the seasonal cycle.

    Examples
    --------
    >>> import pandas as pd, xdma
    >>> months = pd.Series(range(24), pd.date_range("2001", periods=24, freq="MS"))
    >>> xdma.aggregate(months, season="DJF").values.round(2)
    array([  nan, 11.97,   nan])
    """
    in_time = average is not None or season is not None
    if not in_time and dim is None and not time_dims(da):
        # A single map is a record of one step.
        one_step = aggregate(da.expand_dims("step"), "step", area_mean=area_mean, regions=regions)
        return one_step.isel(step=0)
    dim = find_dim(da, dim)
    data, axis = put_in_order(da, dim, duplicates) if in_time else (da, TimeAxis(da.sizes[dim]))
    aggregation = Aggregation.of(
        data,
        dim,
        axis,
        average=average,
        season=season,
        area_mean=area_mean,
        regions=regions,
        min_coverage=min_coverage,
    )
    if aggregation is None:
        raise OptionError(
            f"Say what to average over: {option('average', '1y')}, {option('season', 'DJF')} or "
            f"{option('area_mean', True)}."
        )
    return aggregation.apply(data.variable)


AGGREGATE = Description(
    "aggregate",
    aggregate,
    Command(
        "aggregate",
        "take means over periods, seasons or the area",
        "xdma aggregate 'era5/*.nc' --var t2m --average 1y --area-mean -o global.nc",
    ),
    options={
        "average": Option("the length of the periods: 1d, 1mo, 1y, 100y", "PERIOD", str),
        "season": Option("one mean a year over these months, as DJF, or DJF,JJA", "MONTHS", str),
        "area_mean": Option("take the area-weighted mean of the grid"),
        "regions": Option("take it for each region of this mask", "FILE[:VAR]", str),
        "min_coverage": Option("the least share of a period or an area with values", "SHARE"),
    },
)
