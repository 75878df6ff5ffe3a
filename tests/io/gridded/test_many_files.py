"""Among many files, each is opened once and no difference is missed."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma import XdmaError, XdmaWarning, open_record
from xdma.io.gridded import read_metadata


def write(path, day, *, lat=(0, 10), units="K", dims=("time", "lat", "lon"), name="v", scale=1):
    with netCDF4.Dataset(path, "w") as file:
        for dim, values in {"time": [0], "lat": lat, "lon": [0, 10]}.items():
            file.createDimension(dim, len(values))
            file.createVariable(dim, "f8", dim)[:] = values
        file["time"].units = f"days since 2000-01-{day + 1:02}"
        for label, sign in ((name, 1), ("w", -1)):
            variable = file.createVariable(label, "i2", dims)
            variable.setncatts({"units": units, "scale_factor": 0.5 / scale})
            values = sign * (day + np.array([[[0, 1], [2, 3]]]))
            variable[:] = values if dims[1] == "lat" else values.transpose(0, 2, 1)


@pytest.fixture
def folder(tmp_path):
    for day in range(12):
        write(tmp_path / f"{day}.nc", day, scale=1 + day % 2)
    return tmp_path


EXPECTED = np.arange(12)[:, None, None] + np.array([[0, 1], [2, 3]])


def test_each_file_is_opened_once_for_all_variables(folder, monkeypatch):
    opened, open_file = [], read_metadata.open_file
    monkeypatch.setattr(
        read_metadata, "open_file", lambda path: opened.append(path) or open_file(path)
    )
    record = open_record(folder, var="v,w")
    assert opened == [folder / f"{day}.nc" for day in range(12)]
    np.testing.assert_array_equal(record, [EXPECTED, -EXPECTED])
    np.testing.assert_array_equal(record.time.dt.day, np.arange(1, 13))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"lat": (0, 11)}, "different grids"), ({"units": "degC"}, "different units")],
)
def test_one_file_that_differs_is_noticed(folder, change, message):
    write(folder / "7.nc", 7, **change)
    with pytest.raises(XdmaError, match=rf"{message}.*7\.nc"):
        open_record(folder, var="v")


def test_a_change_of_layout_midway_is_followed(folder):
    for day in range(1, 12):
        write(folder / f"{day}.nc", day, dims=("time", "lon", "lat"))
    np.testing.assert_array_equal(open_record(folder, var="v"), EXPECTED)


def test_a_damaged_file_among_many_is_named(folder):
    (folder / "7.nc").write_bytes((folder / "7.nc").read_bytes()[:-50])
    with pytest.raises(XdmaError, match=r"7\.nc.*truncated"):
        open_record(folder, var="v")


@pytest.mark.parametrize("lacking", ["a", "b"])
def test_a_file_that_lacks_one_of_several_variables_still_gives_the_others(lacking, tmp_path):
    times = pd.date_range("2000", periods=60, freq="MS")
    whole = xr.Dataset({name: ("time", np.arange(60.0) + ord(name)) for name in "ab"})
    whole["time"] = times
    for part in range(3):
        own = whole.isel(time=slice(20 * part, 20 * part + 20))
        own.drop_vars([lacking] * (part == 1)).to_netcdf(tmp_path / f"{part}.nc")
    with pytest.warns(XdmaWarning) as caught:
        record = open_record(tmp_path, var=["a", "b"]).load()
    assert any(f"no variable {lacking!r}" in str(one.message) for one in caught)
    whole[lacking][20:40] = np.nan
    for name in "ab":
        np.testing.assert_array_equal(record.sel(series=name), whole[name])
