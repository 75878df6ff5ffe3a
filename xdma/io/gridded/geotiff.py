"""GeoTIFF, through rasterio: a stack with a band for each step, or a file for each step."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import import_extra
from xdma.labeled.conventions.cf import DEGREES

VARIABLE = "band_data"
"""GeoTIFF does not name its data. This is what xarray calls them."""

# The mark for missing values is kept as text, often with only the seven digits of float32.
_NODATA_ROUNDING = 5e-7

_YEAR = r"(?<!\d)(?P<year>1[6-9]\d\d|2[0-2]\d\d)"
_MONTH, _DAY = r"(?P<month>0[1-9]|1[0-2])", r"(?P<day>0[1-9]|[12]\d|3[01])"
_CLOCK = r"((T|(?<=\d{8})_?)(?P<hour>[01]\d|2[0-3])(:?(?P<minute>[0-5]\d)(:?[0-5]\d)?)?)?"
# The fullest first: 2001-02-03T12, 2001034 (a day of the year), 2001-02, 2001.
_DATES = [
    re.compile(_YEAR + rest + r"(?!\d)")
    for rest in (
        rf"(?P<mark>[-._]?){_MONTH}(?P=mark){_DAY}{_CLOCK}",
        r"[-._]?(?P<yearday>00[1-9]|0[1-9]\d|[12]\d\d|3[0-5]\d|36[0-6])",
        r"[-._]?(?P<month>0[1-9]|1[0-2]|(?<=[-._])[1-9])(?![-._]\d\d?(?![\da-zA-Z]))",
        r"(?<!\d{4}[-_]\d{4})(?![-._]\d)",
    )
]


@contextmanager
def open_datasets(path: Path, shown: Path) -> Iterator[list[xr.Dataset]]:
    # Not `rioxarray.open_rasterio`, which swaps the warning filters of the whole program.
    import_extra("rioxarray", extra="geotiff", purpose="Reading GeoTIFF")  # It adds `.rio`.
    with _open(path) as file:
        tags = file.tags() | file.tags(1)
        attrs = {"units": units} if (units := file.units[0] or tags.get("units")) else {}
        # The values come through `read_region`.
        values = np.broadcast_to(np.array(np.nan, _unpacked_type(file)), (file.count, *file.shape))
        coords = {"band": list(file.indexes), **_cell_centres(file)}
        dataset = xr.Dataset({VARIABLE: (("band", "y", "x"), values, attrs)}, coords)
        if file.crs:
            mapping = xr.Dataset().rio.write_crs(file.crs).rio.write_transform(file.transform)
            dataset = dataset.assign_coords(mapping.coords)
            dataset[VARIABLE].attrs["grid_mapping"] = mapping.rio.grid_mapping
        is_interleaved = file.profile.get("interleave") == "pixel"
        chunk = (file.count if is_interleaved else 1, *file.block_shapes[0])
        dataset[VARIABLE].encoding["chunksizes"] = tuple(map(min, chunk, values.shape))
        if (axis := _netcdf_axis(tags, file.count)) is None:
            dataset = _with_times(dataset, file.descriptions, shown)
        else:
            dataset = dataset.rename(band=axis.dims[0]).assign_coords({axis.dims[0]: axis})
        if file.crs and file.crs.is_geographic and "x" in coords:
            dataset = dataset.rename(y="lat", x="lon")
            dataset["lat"].attrs = {"units": DEGREES["latitude"]}
            dataset["lon"].attrs = {"units": DEGREES["longitude"]}
    yield [dataset]


def read_region(path: Path, name: str, region: tuple[slice, ...]) -> NDArray[Any]:
    """Physical values, since each band has a scale and an offset of its own."""
    with _open(path) as file:
        bands, rows, columns = (
            range(size)[part] for part, size in zip(region, (file.count, *file.shape), strict=True)
        )
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        # Asked for masks, GDAL may unpack a tile of interleaved bands anew for each band.
        stored = file.read([band + 1 for band in bands], window=window)
        is_missing = _is_nodata(stored, file.nodata)
        if "per_dataset" in [flag.name for flag in file.mask_flag_enums[0]]:
            is_missing |= file.read_masks(1, window=window) == 0
        values: NDArray[Any] = stored.astype(_unpacked_type(file), copy=False)
        values[is_missing] = np.nan
        values *= np.array(file.scales)[bands, None, None]
        values += np.array(file.offsets)[bands, None, None]
        return values


def date_in(text: str) -> datetime.datetime | None:
    """The one date in the name of a band or a file.

    Examples
    --------
    >>> for text in ("X2000.02.18", "MOD13Q1.A2000049.h08v05", "tmin_1961-07", "2001_2010"):
    ...     print(date_in(text))
    2000-02-18 00:00:00
    2000-02-18 00:00:00
    1961-07-01 00:00:00
    None
    """
    matches = next(filter(None, (list(pattern.finditer(text)) for pattern in _DATES)), [])
    if len({match[0] for match in matches}) != 1:
        return None
    parts = {
        key: int(value) for key, value in matches[0].groupdict().items() if value and key != "mark"
    }
    days = parts.pop("yearday", 1) - 1
    try:
        return datetime.datetime(**{"month": 1, "day": 1} | parts) + datetime.timedelta(days)  # type: ignore[arg-type]
    except ValueError:
        return None


def _open(path: Path) -> Any:
    rasterio = import_extra("rasterio", extra="geotiff", purpose="Reading GeoTIFF")
    return rasterio.open(path, driver="GTiff")


def _cell_centres(file: Any) -> dict[str, Any]:
    """None are known of an image that only control points place."""
    if file.gcps[0]:
        return {}
    a, b, c, d, e, f = file.transform[:6]
    rows, columns = np.ogrid[0.5 : file.height, 0.5 : file.width]
    if b == d == 0:
        return {"y": e * rows[:, 0] + f, "x": a * columns[0] + c}
    dims = ("y", "x")
    return {"xc": (dims, a * columns + b * rows + c), "yc": (dims, d * columns + e * rows + f)}


def _netcdf_axis(tags: dict[str, str], bands: int) -> xr.Variable | None:
    """The dimension that the bands were in a netCDF file, if GDAL kept it in the tags."""
    for name in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(","):
        values = np.fromstring(tags.get(f"NETCDF_DIM_{name}_VALUES", "").strip("{}"), sep=",")
        if values.size == bands:
            keys = [key for key in ("units", "calendar", "axis") if f"{name}#{key}" in tags]
            return xr.Variable(name, values, {key: tags[f"{name}#{key}"] for key in keys})
    return None


def _is_nodata(stored: NDArray[Any], nodata: float | None) -> NDArray[np.bool_]:
    if nodata is None:
        return np.zeros(stored.shape, dtype=bool)
    is_rounded = stored.dtype.kind == "f" and math.isfinite(nodata)
    slack = abs(nodata) * _NODATA_ROUNDING if is_rounded else 0.0
    return (stored >= np.float64(nodata - slack)) & (stored <= np.float64(nodata + slack))


def _unpacked_type(file: Any) -> np.dtype[Any]:
    return np.result_type(file.dtypes[0], np.float32)


def _with_times(dataset: xr.Dataset, names: tuple[str | None, ...], path: Path) -> xr.Dataset:
    """Bands are steps, dated by their names if these allow. A single one may go by the file's."""
    dates = [date_in(name or "") for name in names]
    of_file = date_in(path.name)
    if len(names) == 1:
        dates = [of_file or dates[0]]
    if all(dates):
        return dataset.rename(band="time").assign_coords(time=_time_coordinate("time", dates))
    # The name of a single day marks one scene, whose bands are colours or other variables.
    if of_file and any(pattern.search(path.name) for pattern in _DATES[:2]):
        labels = list(names) if all(names) else dataset["band"].values
        return dataset.assign_coords(band=labels, time=_time_coordinate((), of_file))
    return dataset.drop_vars("band").rename(band="time")


def _time_coordinate(dims: Any, dates: Any) -> xr.Variable:
    seconds = np.array(dates, "M8[s]").astype(np.int64)
    attrs = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    return xr.Variable(dims, seconds, attrs)
