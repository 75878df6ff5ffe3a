"""The layouts of CF's appendix H.2, against the dense table from which they were made."""

import numpy as np
import pytest
import xarray as xr

from xdma import XdmaError, open_record

LAYOUTS = ["contiguous", "indexed", "padded", "padded, station last"]
DAYS = {"units": "days since 2000-01-01"}


def dense_table(seed):
    random = np.random.default_rng(seed)
    table = random.integers(1, 99, (4, 30)) / 2
    table[1:][random.random((3, 30)) < 0.3] = np.nan
    table[2, :12] = table[3] = np.nan
    return table


def write(path, layout, stations, days, values):
    labels = {
        "name": ("station", ["Amos", "Bern", "Cork", "Doha"], {"cf_role": "timeseries_id"}),
        "lat": ("station", [48.0, 47, 52, 25], {"units": "degrees_north"}),
    }
    counts = np.bincount(stations, minlength=4)
    order = np.argsort(stations, kind="stable")
    if layout == "contiguous":
        variables = {"row_size": ("station", counts, {"sample_dimension": "obs"})}
        variables |= {"time": ("obs", days[order], DAYS), "v": ("obs", values[order])}
    elif layout == "indexed":
        variables = {"index": ("obs", stations, {"instance_dimension": "station"})}
        variables |= {"time": ("obs", days, DAYS), "v": ("obs", values)}
    else:
        padded = np.full((2, 4, counts.max()), np.nan)
        padded[:, np.arange(counts.max()) < counts[:, None]] = days[order], values[order]
        dims = ("station", "obs")
        variables = {"time": (dims, padded[0], DAYS), "v": (dims, padded[1])}
    dataset = xr.Dataset(variables | labels)
    dataset = dataset.transpose() if "last" in layout else dataset
    dataset.to_netcdf(path, encoding={"v": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -9}})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(2))
def test_each_station_is_one_series(tmp_path, monkeypatch, layout, seed):
    monkeypatch.setattr("xdma.io.gridded.stations._VALUES_AT_ONCE", 40)
    table = dense_table(seed)
    stations, days = np.random.default_rng(seed).permutation(np.argwhere(table > 0)).T
    write(tmp_path / "v.nc", layout, stations, days, table[stations, days])
    record = open_record(tmp_path)
    assert record.dims == ("station", "time")
    np.testing.assert_array_equal(record, table)
    np.testing.assert_array_equal(record.time.dt.day, np.arange(1, 31))
    np.testing.assert_array_equal(record.lat, [48, 47, 52, 25])
    part = open_record(tmp_path, sel={"name": "Amos,Cork", "time": "2000-01-11:2000-01-20"})
    np.testing.assert_array_equal(part, table[[0, 2], 10:20])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_stamp_is_repeated_only_within_a_station(tmp_path, layout):
    stations, days = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 2, 0, 1, 1, 2]])
    write(tmp_path / "v.nc", layout, stations, days, np.arange(7.0))
    with pytest.raises(XdmaError, match="2000-01-02 is repeated for station Bern"):
        open_record(tmp_path)
    record = open_record(tmp_path, duplicates="first")
    np.testing.assert_array_equal(record[:2], [[0, 1, 2], [3, 4, 6]])


def test_a_selected_station_is_spared_the_times_of_the_others(tmp_path):
    stations, days = np.array([0, 0, 0, 1, 1]), np.array([0, 1, 2, 0.37, 9.1])
    write(tmp_path / "v.nc", "contiguous", stations, days, np.arange(5.0))
    np.testing.assert_array_equal(open_record(tmp_path, sel={"name": "Amos"}), [0, 1, 2])


def test_counts_that_exceed_the_observations_are_refused(tmp_path):
    variables = {"v": ("obs", [1.0, 2]), "time": ("obs", [0, 1], DAYS)}
    variables["row_size"] = ("station", [2, 5], {"sample_dimension": "obs"})
    xr.Dataset(variables).to_netcdf(tmp_path / "v.nc")
    with pytest.raises(XdmaError, match=r"'row_size'.*does not fit"):
        open_record(tmp_path)


def test_the_valid_times_of_forecasts_are_not_stations(tmp_path):
    coords = {"time": ("time", [0, 1, 2], DAYS)}
    coords["valid_time"] = (("time", "step"), [[0, 1], [1, 2], [2, 3]], DAYS)
    xr.Dataset({"v": (("time", "step"), np.ones((3, 2)))}, coords).to_netcdf(tmp_path / "v.nc")
    assert dict(open_record(tmp_path).sizes) == {"time": 3, "step": 2}
