"""Files that the commands write follow CF and open in cdo, whatever the input declares."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.checks import assert_file_follows_cf, assert_opens_in_cdo
from xdma.cli import main


def record(**sizes):
    values = np.random.default_rng(0).standard_normal((120, *sizes.values()))
    times = pd.date_range("1990", periods=120, freq="MS")
    return xr.DataArray(values, {"time": times}, ["time", *sizes], "tas", {"units": "K"})


def grid(**attrs):
    return record(lat=2, lon=3).assign_coords(
        lat=("lat", [-10.0, 10.0], attrs), lon=("lon", [0.0, 20.0, 40.0], attrs)
    )


def stations_with_axes():
    return record(station=3).assign_coords(
        station=["a", "b", "c"],
        lat=("station", [50.0, 10.0, 20.0], {"units": "degrees_north", "axis": "Y"}),
        lon=("station", [5.0, 90.0, 20.0], {"units": "degrees_east", "axis": "X"}),
    )


def healpix():
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": 1, "healpix_order": "nest"}
    data = record(cell=12).assign_coords(crs=((), np.int32(0), mapping))
    data.encoding["grid_mapping"] = "crs"
    return data


@pytest.mark.parametrize(("command", "name"), [("hurst", "alpha"), ("anomalies", "tas")])
@pytest.mark.parametrize("make", [grid, lambda: grid(units="degrees"), stations_with_axes, healpix])
def test_the_file_follows_cf_and_opens_in_cdo(make, command, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make().to_netcdf("in.nc")
    assert main([command, "in.nc", "-o", "out.nc"]) == 0
    assert_file_follows_cf("out.nc")
    assert_opens_in_cdo("out.nc", name)


def test_healpix_is_still_known_for_what_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    healpix().to_netcdf("in.nc")
    assert main(["anomalies", "in.nc", "-o", "out.nc"]) == 0
    written = xdma.open_record("out.nc")
    assert written.crs.attrs["healpix_order"] == "nest"
    mean = xdma.aggregate(written, area_mean=True)
    assert "equal areas of HEALPix" in mean.attrs["xdma_weights"]


def test_rows_that_are_only_called_lat_get_no_degrees():
    result = xdma.fluctuation(grid().assign_coords(lat=[100, 101]))
    assert "units" not in result.lat.attrs


@pytest.mark.parametrize("words", [["--area-mean"], ["--average", "1y"]])
@pytest.mark.parametrize(
    "attrs",
    [
        {"standard_name": "unknown"},
        {"cell_measures": "area: areacella"},
        {"cell_methods": "time: lat: lon: median"},
    ],
)
def test_means_inherit_nothing_that_breaks_cf(attrs, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid().assign_attrs(attrs).to_netcdf("in.nc")
    assert main(["aggregate", "in.nc", *words, "-o", "out.nc"]) == 0
    assert_file_follows_cf("out.nc")
