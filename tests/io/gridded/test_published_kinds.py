"""netCDF files as their makers publish them, in ways that are easy to misread."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xdma import XdmaError, open_record

MONTHS = xr.date_range("2001", periods=24, freq="MS")
PLACES = {"lat": [0.0, 10.0], "lon": [0.0, 10.0, 20.0]}


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_variable_that_is_shorter_than_its_unlimited_dimension(tmp_path, compression):
    values = np.arange(6 * 970, dtype="f4").reshape(6, 970)
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createDimension("station", 6)
        file.createDimension("time", None)
        file.createVariable("time", "f8", "time")[:] = np.arange(1000)
        shape = {"compression": compression, "chunksizes": (6, 200)}
        file.createVariable("x", "f4", ("station", "time"), **shape)[:, :970] = values
    record = open_record(tmp_path / "x.nc")
    assert_array_equal(record, np.pad(values, [(0, 0), (0, 30)], constant_values=np.nan))
    assert open_record(tmp_path / "x.nc", sel={"time": "980:999"}).isnull().all()


@pytest.mark.parametrize(("declared", "stored"), [("f4", "f8"), ("f8", "f4")])
@pytest.mark.parametrize("mark", [1e20, -99.9])
def test_a_mark_in_another_precision_is_missing(tmp_path, declared, stored, mark):
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createDimension("time", 3)
        variable = file.createVariable("x", "f8", "time")
        variable[:] = [1, float(np.array(mark, stored)), 3]
        variable.setncattr("missing_value", np.array(mark, declared))
    assert_array_equal(open_record(tmp_path / "x.nc"), [1, np.nan, 3])


@pytest.mark.parametrize("packing", [{}, {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -9}])
@pytest.mark.parametrize("versions", [[1, 5], [5, 1]])
def test_the_two_versions_of_era5_are_one_series(tmp_path, packing, versions):
    whole = xr.DataArray(np.arange(48.0).reshape(24, 2), {"time": MONTHS, "lat": [0.0, 10.0]})
    by_version = {1: whole[:21], 5: whole[20:].where(whole.time[20:] > MONTHS[20], 77)}
    both = xr.concat([by_version[one] for one in versions], "expver", join="outer")
    both = both.assign_coords(expver=versions).transpose("time", ...).rename("t2m")
    both.to_netcdf(tmp_path / "x.nc", encoding={"t2m": packing})
    assert_array_equal(open_record(tmp_path / "x.nc"), whole)
    assert open_record(tmp_path / "x.nc", sel={"expver": 5}).count() == 8


def test_the_text_times_of_mpas(tmp_path):
    text = [f"{month:%Y-%m-%d}_00:00:00".ljust(64).encode() for month in MONTHS]
    xr.Dataset({"xtime": ("Time", text), "sst": ("Time", np.arange(24.0))}).to_netcdf(
        tmp_path / "x.nc"
    )
    assert_array_equal(open_record(tmp_path / "x.nc").Time, MONTHS)


def test_files_that_are_dated_by_an_attribute_or_not_at_all(tmp_path):
    for number, month in enumerate(MONTHS[:5]):
        one = xr.DataArray(np.full((2, 3), float(number)), PLACES, name="green").to_dataset()
        one.assign_attrs(time_coverage_start=f"{month:%Y-%m-%d}T00:00:00Z").to_netcdf(
            tmp_path / f"{9 - number}"
        )
    record = open_record(tmp_path)  # They have no suffix either.
    assert_array_equal(record.time, MONTHS[:5])
    assert_array_equal(record[:, 0, 0], range(5))
    one.to_netcdf(tmp_path / "undated.nc")
    with pytest.raises(XdmaError, match="a map without a time"):
        open_record(tmp_path / "undated.nc")


@pytest.mark.parametrize("sign", [1, -1])
def test_sums_since_midnight_are_refused_and_hourly_amounts_are_not(tmp_path, sign):
    rng, hours = np.random.default_rng(0), xr.date_range("2001-01-01T01", periods=24 * 20, freq="h")
    rain = sign * rng.exponential(size=(20, 24, 2, 3)) * (rng.random((20, 24, 2, 3)) < 0.3)
    sun = np.maximum(np.sin(np.arange(24) * np.pi / 12), 0)[:, None, None] + 0 * rain
    for name, values in {"own": rain, "sun": sun, "running": rain.cumsum(axis=1)}.items():
        field = xr.DataArray(values.reshape(-1, 2, 3), {"time": hours, **PLACES}, name="tp")
        field.to_netcdf(tmp_path / f"{name}.nc")
    assert (
        open_record(tmp_path / "own.nc").size == open_record(tmp_path / "sun.nc").size == rain.size
    )
    with pytest.raises(XdmaError, match="accumulates"):
        open_record(tmp_path / "running.nc")


def test_sums_whose_bounds_share_a_start_are_refused_but_instants_beside_them_are_read(tmp_path):
    ends = np.arange(1.0, 13)
    time = ("time", ends, {"units": "hours since 2001-01-01", "bounds": "bounds"})
    variables = {"bounds": (("time", "end"), np.stack([(ends - 1) // 6 * 6, ends], axis=-1))}
    variables |= {"rain": ("time", ends, {"cell_methods": "time: sum"}), "wind": ("time", ends)}
    xr.Dataset(variables, {"time": time}).to_netcdf(tmp_path / "x.nc")
    assert_array_equal(open_record(tmp_path / "x.nc", var="wind").time.dt.hour, ends)
    with pytest.raises(XdmaError, match="accumulates"):
        open_record(tmp_path / "x.nc", var="rain")


@pytest.mark.parametrize("format", ["NETCDF3_64BIT", "NETCDF4"])
def test_many_variables_are_each_unpacked_and_joined_over_files(tmp_path, format):
    values = np.random.default_rng(0).integers(0, 90, (5, 24, 2)).astype(float)
    values[2, 3] = np.nan
    whole = xr.DataArray(values, {"series": list("abcde"), "time": MONTHS, "lat": PLACES["lat"]})
    packed = {"c": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -9}, "d": {"dtype": "f4"}}
    for year in ("2001", "2002"):
        part = whole.sel(time=year).to_dataset("series")
        part.to_netcdf(tmp_path / f"{year}.nc", format=format, encoding=packed)
    found = open_record(tmp_path, var="*")
    assert found.series.values.tolist() == list("abcde")
    assert_array_equal(found, whole)
    assert_array_equal(open_record(tmp_path, var="e,c", sel={"lat": 10}), whole[[4, 2], :, 1])
