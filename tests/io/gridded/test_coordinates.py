"""Times and positions, wherever CF lets a file keep them."""

import numpy as np
import pytest
import xarray as xr

from xdma import open_record
from xdma.errors import XdmaWarning

EDGES = np.array([0, 31, 59, 90, 120, 151, 181])
NOLEAP = {"units": "days since 2001-01-01", "calendar": "noleap", "bounds": "time_bnds"}


def monthly(months, share, edges=EDGES):
    """Each month holds its own number, and is stamped `share` of the way through it."""
    bounds = np.stack([edges[:-1], edges[1:]], axis=1)[months]
    stamps = bounds[:, 0] + share * (bounds[:, 1] - bounds[:, 0])
    variables = {"v": ("time", np.arange(1.0, 7)[months]), "time_bnds": (("time", "nb"), bounds)}
    return xr.Dataset(variables, {"time": ("time", stamps, NOLEAP)})


@pytest.mark.parametrize("shares", [(1, 1), (1, 0), (0.5, 1), (1, 0.5)])
def test_a_step_is_dated_by_its_bounds(tmp_path, shares):
    monthly(slice(3), shares[0]).to_netcdf(tmp_path / "a.nc")
    monthly(slice(3, 6), shares[1]).to_netcdf(tmp_path / "b.nc")
    record = open_record(tmp_path)
    np.testing.assert_array_equal(record, record.time.dt.month)
    np.testing.assert_array_equal(open_record(tmp_path, sel={"time": "2001-03"}), [3])


@pytest.mark.parametrize("scalar", [False, True])
def test_files_of_one_step_are_dated_by_their_bounds(tmp_path, scalar):
    for month in range(6):
        one = monthly([month], 1)
        (one.squeeze("time") if scalar else one).to_netcdf(tmp_path / f"{month}.nc")
    record = open_record(tmp_path, var="v")
    np.testing.assert_array_equal(record, record.time.dt.month)


def test_sums_since_the_start_keep_their_stamps(tmp_path):
    for month in range(6):
        one = monthly([month], 1)
        one["time_bnds"][0, 0] = 0
        one.to_netcdf(tmp_path / f"{month}.nc")
    np.testing.assert_array_equal(open_record(tmp_path).time.dt.month, np.arange(2, 8))


@pytest.mark.parametrize(
    ("attrs", "factor"),
    [
        ({"units": "degrees_E"}, 1),
        ({"units": "degreeE"}, 1),
        ({"units": "radians", "standard_name": "longitude"}, np.pi / 180),
    ],
)
def test_longitudes_are_selected_across_the_meridian(tmp_path, attrs, factor):
    degrees = np.arange(0.0, 360, 30)
    edges = np.stack([degrees - 15, degrees + 15], axis=1)
    variables = {"v": (("time", "x"), [degrees] * 3), "x_bnds": (("x", "nb"), edges * factor)}
    coords = {"x": ("x", degrees * factor, attrs | {"bounds": "x_bnds"})}
    xr.Dataset(variables, coords).to_netcdf(tmp_path / "v.nc")
    record = open_record(tmp_path, sel={"x": "-30:30"})
    np.testing.assert_array_equal(record[0], [330, 0, 30])
    np.testing.assert_allclose(record.x, [-30, 0, 30], atol=1e-9)
    np.testing.assert_allclose(record.x.encoding["cell_bounds"], edges)


LON, LAT = np.meshgrid([10.0, 11, 12], [50.0, 51])
EAST, NORTH = {"units": "degree_east"}, {"units": "degree_north"}


def test_a_grid_mapping_that_names_its_coordinates(tmp_path):
    variables = {
        "v": (("time", "y", "x"), np.ones((4, 2, 3)), {"grid_mapping": "crs: lat lon"}),
        "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
        "lon": (("y", "x"), LON, EAST),
        "lat": (("y", "x"), LAT, NORTH),
    }
    xr.Dataset(variables).to_netcdf(tmp_path / "v.nc")
    record = open_record(tmp_path)
    np.testing.assert_array_equal([record.lon, record.lat], [LON, LAT])
    assert record[record.encoding["grid_mapping"]].grid_mapping_name == "latitude_longitude"


@pytest.mark.parametrize("drift", [0, 1])
def test_a_position_that_is_repeated_at_every_step(tmp_path, drift):
    dims = ("Time", "south_north", "west_east")
    for day in (1, 2):
        times = [f"2000-01-0{day}_{hour}:00:00".encode() for hour in ("00", "12")]
        coords = {"XLONG": (dims, [LON, LON + drift], EAST), "XLAT": (dims, [LAT, LAT], NORTH)}
        variables = {"T2": (dims, np.ones((2, 2, 3))), "Times": ("Time", times)}
        xr.Dataset(variables, coords).to_netcdf(tmp_path / f"wrfout{day}.nc")
    if drift:
        with pytest.warns(XdmaWarning, match="'XLONG'.*moves with time"):
            assert "XLONG" not in open_record(tmp_path).coords
    else:
        record = open_record(tmp_path)
        np.testing.assert_array_equal([record.XLONG, record.XLAT], [LON, LAT])
        np.testing.assert_array_equal(record.Time.dt.hour, [0, 12, 0, 12])


def test_gathered_points_keep_their_position(tmp_path):
    coords = {
        "land": ("land", [1, 3, 5], {"compress": "lat lon"}),
        "lat": ("lat", LAT[:, 0], NORTH),
        "lon": ("lon", LON[0], EAST),
    }
    xr.Dataset({"v": (("time", "land"), np.ones((4, 3)))}, coords).to_netcdf(tmp_path / "v.nc")
    record = open_record(tmp_path)
    np.testing.assert_array_equal([record.lon, record.lat], [[11, 10, 12], [50, 51, 51]])


def test_other_spellings_of_time_and_units_are_joined(tmp_path):
    days = xr.date_range("2000", periods=9)
    for part, (name, units) in enumerate([("time", "m/s")] + [("valid_time", "m s**-1")] * 2):
        steps = slice(3 * part, 3 * part + 3)
        variables = {"v": ((name, "x"), np.arange(18).reshape(9, 2)[steps], {"units": units})}
        xr.Dataset(variables, {name: days[steps]}).to_netcdf(tmp_path / f"{part}.nc")
    for dim in (None, "time"):
        record = open_record(tmp_path, dim=dim, sel={"time": "2000-01-02:"})
        np.testing.assert_array_equal(record, np.arange(2, 18).reshape(8, 2))
        np.testing.assert_array_equal(record.time, days[1:])
