"""Each real netCDF record against an array cleaned without xdma, by xarray and a few facts."""

import warnings

import numpy as np
import pytest
import xarray as xr

import xdma
from tests import reference
from tests.checks import assert_same_record
from tests.plain import PLAIN
from xdma import XdmaError, XdmaWarning, open_record

# The variable, the time dimension, the step, and the year and month of the first step.
RECORDS = {
    "grids/ersst_v3b_1960-2016.nc": ("sst", "time", "MS", "1960-01"),
    "grids/kaplan_pacific_1856-2014.nc": ("sst", "time", "MS", "1856-01"),
    "grids/era5_monthly_italy_1940-2023.nc": ("t2m", "time", "MS", "1940-01"),
    "grids/oisst_2003_2004.nc": ("sst", "time", "D", "2003-01"),
    "grids/noaa_stations_tmax_1990-1993.nc": ("tmax", "time", "D", "1990-01"),
    "pip/HadISST_sst_5x5.nc": ("sst", "time", "MS", "1991-01"),
    "awkward/climdiv_prcp_1899-1999.nc": ("PRECT_AZ_CD1", "time", "MS", "1899-01"),
    "awkward/b003_TS_200-299.nc": ("TS", "time", "MS", "0016-10"),
    "awkward/Boulder.temp.1897-2014.nc": ("TEMP", "time", "MS", "1897-01"),
    "awkward/atm.20C.hourly6-1990-1995-TS.nc": ("TS", "time", "6h", "1990-01"),
    "awkward/ahccd_1950-2013.nc": ("tasmax", "time", "D", "1950-01"),
    "awkward/cmip5_tas_global_mon.nc": ("tas", "time", "YS", "1850-12"),
    "awkward/tas.sresb1.giss_model_e_r.run1.atm.da.nc": ("tas", "time", "D", "2046-01"),
    "awkward/A1B_north_america.nc": ("air_temperature", "time", "YS", "1860-06"),
    "awkward/sfcwind_E-OBS_mon_195001-202112.nc": ("sfcwind", "time", "MS", "1950-01"),
    "awkward/era5_valid_time_t2m.nc": ("t2m", "valid_time", "MS", "2005-01"),
    "awkward/CHIRPS.PRCP-1-7.nc": ("aprod", "T", "YS", "1700-01"),
    "awkward/FOSI.SST.eastern_pacific.nc": ("SST", "time", "YS", "1948-01"),
    "awkward/mini_HadISST_ice.nc": ("sic", "time", "MS", "1981-01"),
    "awkward/split_cordex": ("pr", "time", "D", "2051-01"),
    "awkward/split_ersst": ("sst", "time", "MS", "1960-01"),
    "awkward/split_hadgem2": ("tas", "time", "MS", "2005-12"),
}
PERIODS = {"MS": 12, "D": 365, "6h": 1460}


def by_xarray(path, var, dim):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        parts = [xr.load_dataset(file, decode_times=False)[var] for file in files]
    joined = xr.concat(parts, dim, coords="minimal", compat="override")
    if "expver" in joined.dims:
        return joined.sel(expver=1).combine_first(joined.sel(expver=5))
    return joined.drop_duplicates(dim) if "hadgem2" in path.name else joined


def without_cycle(series, step, start):
    index = np.arange(len(series))
    if step == "D" and len(series) % 365:  # Real dates, with one leap day.
        leap_day = {"2003-01": 365 + 59, "1990-01": 730 + 59}[start]
        index -= index >= leap_day
    phases = index % PERIODS[step]
    return np.transpose([reference.anomalies(column, phases) for column in series.T])


@pytest.mark.parametrize("name", RECORDS)
def test_values_dates_and_sigma(real_data, name):
    var, dim, step, start = RECORDS[name]
    options = {"duplicates": "first"} if "hadgem2" in name else {}
    record = open_record(real_data / name, var=var, **options)
    clean = by_xarray(real_data / name, var, dim)
    np.testing.assert_array_equal(record.values, clean.values, strict=True)
    assert str(record[dim].values[0]).startswith(start)

    values = record.transpose(dim, ...).values.reshape(record.sizes[dim], -1)
    cells = xr.DataArray(values, {dim: record[dim].variable}, [dim, "cell"])
    spread = np.nan_to_num(np.abs(np.diff(values, axis=0))).sum(axis=0)
    liveliest = np.argsort(-spread)[:5]
    series = clean.transpose(dim, ...).values.reshape(clean.sizes[dim], -1)[:, liveliest]
    if step != "YS":
        series = without_cycle(series, step, start)
    options = PLAIN | {"scales": [5, 7, 9], "engine": "numpy"}
    found = xdma.fluctuation(
        cells.isel(cell=liveliest), **options | {"deseasonalize": step != "YS"}
    )
    expected = xdma.fluctuation(xr.DataArray(series, dims=["time", "cell"]), **options)
    assert (expected.sigma > 0).any()
    np.testing.assert_allclose(found.sigma, expected.sigma, rtol=1e-9, atol=1e-14)


def test_the_absent_days_of_era5_are_reported_and_filled(real_data):
    path = real_data / "awkward/era5_2022_2mtemp_spres_xyav.nc"
    with pytest.warns(XdmaWarning, match="720 of 8,760 hourly.*30 days in all: 2022-04-01"):
        record = open_record(path, var="2T_GDS0_SFC")
    clean = xr.load_dataset(path)["2T_GDS0_SFC"].resample(initial_time0_hours="h").asfreq()
    assert_same_record(record, clean)


def test_the_repeated_month_of_hadgem2_is_named(real_data):
    with pytest.raises(XdmaError, match=r"2099-12.*208012-209912\.nc.*209912-212411\.nc"):
        open_record(real_data / "awkward/split_hadgem2")


def test_the_three_steps_of_nemo_are_too_few(real_data):
    record = open_record(real_data / "awkward/split_nemo")
    assert record.time_counter.dt.month.values.tolist() == [1, 2, 3]
    with pytest.raises(XdmaError, match=r"\b3 \w+ is too short"):
        xdma.fluctuation(record)


def test_one_version_of_era5_can_be_selected(real_data):
    path = real_data / "grids/era5_monthly_italy_1940-2023.nc"
    record = open_record(path, var="tp", sel={"expver": "1", "time": "1950:2000"})
    assert_same_record(record, xr.load_dataset(path).tp.sel(expver=1, time=slice("1950", "2000")))
