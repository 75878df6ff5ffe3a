"""Grids of every kind, and records with parts missing, whose true means are known."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import ConvexHull, SphericalVoronoi

from xdma.labeled.conventions import cf

YEARS = pd.date_range("1981", periods=30, freq="YS")


def slope(series):
    """By least squares, for each decade."""
    decades = (series.time - series.time[0]) / np.timedelta64(1, "D") / 3652.5
    known = series.notnull().values
    return np.polyfit(decades[known], series[known], 1)[0]


def squared_sine(record):
    """Its mean over the sphere is 1/3."""
    name = cf.find_position(record, record.dims)[1]
    latitude = np.radians(cf.in_degrees(name, record[name].variable))
    return record.copy(data=(np.sin(latitude) ** 2).set_dims(record.sizes).values)


def cut_stations(field, count, seed):
    """`count` stations all over a monthly field, and as many at 20 places close together.

    Each has its own offset, its own cycle, and its own half of the years or so.
    """
    rng = np.random.default_rng(seed)
    cells = field.stack(station=["lat", "lon"]).dropna("station").reset_index("station")
    size, steps = cells.sizes["station"], np.arange(field.sizes["time"])[:, None]
    cluster = rng.integers(size - 20) + rng.integers(20, size=count)
    stations = cells.isel(station=np.append(rng.choice(size, count, replace=False), cluster))
    offset, cycle, middle = rng.uniform(-1, 1, (3, 2 * count))
    # As in real networks, the later stations lie higher up.
    own = 3 * offset - 2 * middle + 5 * cycle * np.cos(steps * np.pi / 6 + offset)
    is_open = np.abs(2 * steps / steps.size - 1 - middle) < 0.6
    return stations.transpose("time", ...) + np.where(is_open, own, np.nan)


def without_winters(times, count):
    """Noise of variance 1 on a trend and a cycle; and the same without each fifth winter."""
    years = np.asarray((times - times[0]).days) / 365.25
    signal = 0.2 * years - 10 * np.cos(2 * np.pi * years)
    noise = np.random.default_rng(0).normal(size=(times.size, count))
    whole = xr.DataArray(signal[:, None] + noise, {"time": times}, ("time", "series"))
    is_lost = whole.time.dt.month.isin([12, 1, 2]) & (whole.time.dt.year % 5 == 0)
    return whole, whole.where(~is_lost)


def _dataset(sizes, coords, attrs=None, **more):
    values = np.random.default_rng(0).normal(size=(YEARS.size, *sizes.values()))
    return xr.Dataset({"tas": (("time", *sizes), values, attrs), **more}, {"time": YEARS, **coords})


def _angles(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def _crowded_at_the_poles(count=2000):
    number = np.arange(count)
    north, east = np.pi * ((number + 0.5) / count - 0.5), number * np.pi * (3 - np.sqrt(5))
    north *= 0.98
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1)


def triangles():
    points = _crowded_at_the_poles(1000)
    corners = points[ConvexHull(points).simplices]
    coords, bounds = {}, {}
    for name, *angles in zip(
        ("clon", "clat"), _angles(corners.mean(axis=1)), _angles(corners), strict=True
    ):
        coords[name] = "ncells", angles[0], {"units": "radian", "bounds": f"{name}_bnds"}
        bounds[f"{name}_bnds"] = ("ncells", "vertices"), angles[1]
    return _dataset({"ncells": len(corners)}, coords, **bounds)


def hexagons():
    points = _crowded_at_the_poles()
    east, north = (("nCells", angle, {"units": "radians"}) for angle in _angles(points))
    areas = "nCells", SphericalVoronoi(points).calculate_areas()
    return _dataset({"nCells": len(points)}, {}, lonCell=east, latCell=north, areaCell=areas)


def healpix(order="nest", nside=8):
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": nside, "healpix_order": order}
    return _dataset({"cell": 12 * nside**2}, {}, {"grid_mapping": "crs"}, crs=((), 0, mapping))


def octahedral(rows=48):
    north = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(rows)[0]))
    counts = 20 + 4 * np.minimum(np.arange(rows), np.arange(rows)[::-1])
    east = np.concatenate([np.arange(count) * 360 / count for count in counts])
    coords = {"latitude": ("values", np.repeat(north, counts)), "longitude": ("values", east)}
    return _dataset({"values": east.size}, coords)


def tilted():
    def tilt(north, east):
        north, east = np.radians(north), np.radians(east)
        x, y, z = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        return np.degrees(_angles(np.stack([0.6 * x + 0.8 * z, y, 0.6 * z - 0.8 * x], -1)))

    north, east = np.meshgrid(np.arange(-87, 90, 6), np.arange(0, 360, 6))
    corners = tilt(north[..., None] + [-3, -3, 3, 3], east[..., None] + [-3, 3, 3, -3])
    coords, bounds = {}, {}
    for name, middles, edges in zip(("lon", "lat"), tilt(north, east), corners, strict=True):
        coords[name] = ("j", "i"), middles, {"bounds": f"{name}_vertices"}
        bounds[f"{name}_vertices"] = ("j", "i", "corner"), edges
    return _dataset({"j": 60, "i": 30}, coords, **bounds)


def regular():
    coords = {"lat": np.arange(-87.5, 90, 5), "lon": np.arange(0, 360, 10.0)}
    return _dataset({"lat": 36, "lon": 36}, coords)


def stations():
    east, north = np.degrees(_angles(_crowded_at_the_poles(20_000)))
    return _dataset({"station": east.size}, {"lon": ("station", east), "lat": ("station", north)})


GRIDS = {
    "regular": regular,
    "curvilinear, with corners": tilted,
    "unequal triangles, as ICON writes them": triangles,
    "unequal hexagons, as MPAS writes them": hexagons,
    "HEALPix, nested": healpix,
    "HEALPix, in rings": lambda: healpix("ring"),
    "reduced Gaussian": octahedral,
    "stations, crowded at the poles": stations,
}
