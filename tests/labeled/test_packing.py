import netCDF4
import numpy as np
import pytest
import xarray as xr

from xdma import open_record
from xdma.errors import OptionError, XdmaWarning
from xdma.labeled.inputs import packing
from xdma.labeled.inputs.packing import netcdf_values, unpacked

NAN = np.nan


@pytest.mark.parametrize(
    ("dtype", "attrs", "stored", "expected"),
    [
        ("f4", {}, [1, 9.969209968386869e36], [1, NAN]),
        ("i2", {}, [1, -32767], [1, NAN]),
        ("i1", {}, [1, -127], [1, -127]),
        ("i2", {"_FillValue": -32768}, [-32767, -32768], [-32767, NAN]),
        ("i4", {}, [2**24 + 1], [2**24 + 1]),
        (">f4", {"_FillValue": -9, "missing_value": [-8, -7]}, [1, -9, -8, -7], [1, NAN, NAN, NAN]),
        ("f4", {"missing_value": np.float64(1e20)}, [1, 1e20], [1, NAN]),
        ("f4", {"missing_value": "-999.9f"}, [1, -999.9], [1, NAN]),
        ("i2", {"missing_value": -9.97e36}, [0, 1], [0, 1]),
        ("f4", {"valid_range": [-1.75, 45]}, [-2, -1.75, 45, 46], [NAN, -1.75, 45, NAN]),
        ("f4", {"valid_min": np.float64(0.7)}, [0.6, 0.7], [NAN, np.float32(0.7)]),
        ("f4", {"valid_range": [0, 0]}, [-1, 1], [-1, 1]),
        ("i2", {"scale_factor": 0.5, "add_offset": 10.0, "valid_max": 4}, [4, 5], [12, NAN]),
        (
            "i2",
            {"scale_factor": 0.5, "add_offset": 400.0, "valid_range": [150.0, 400.0]},
            [-600, -200, 2],
            [NAN, 300, NAN],
        ),
        ("i2", {"scale_factor": 0.25, "add_offset": 9.9375, "valid_min": 0.0}, [-40], [-0.0625]),
        ("i1", {"_Unsigned": "true", "_FillValue": -1}, [1, -2, -1], [1, 254, NAN]),
        ("i1", {"valid_range": np.int16([0, 254])}, [1, -128, -2, -1], [1, 128, 254, NAN]),
        ("i1", {"valid_range": np.int8([0, -2])}, [1, -2, -1], [1, 254, NAN]),
        ("i2", {"valid_min": np.int32(0), "valid_max": np.int32(60000)}, [-6000], [59536]),
        ("i2", {"valid_max": np.int16(-1)}, [-4000, -1, 3], [-4000, -1, NAN]),
        ("i1", {"valid_range": np.int16([-100, 200])}, [-2], [-2]),
        ("u1", {"_Unsigned": "false", "_FillValue": 128}, [1, 255, 128], [1, -1, NAN]),
        ("i2", {"_Unsigned": "true"}, [-2, -32767], [65534, NAN]),
        # A range of floats, in stored units: with a flag beyond it, and with no physical reading.
        ("u1", {"scale_factor": 0.25, "valid_range": [0.0, 250.0]}, [8, 12, 254], [2, 3, NAN]),
        ("i2", {"scale_factor": 0.5, "valid_range": [300.0, 900.0]}, [300, 400], [150, 200]),
        ("i2", {"scale_factor": 0.5, "valid_range": [0.0, 100.0]}, [200, 150, 4], [100, 75, 2]),
        ("f4", {"units": "days"}, [1, 2], [1, 2]),
    ],
)
def test_stored_numbers_become_physical_values(tmp_path, dtype, attrs, stored, expected):
    attrs = dict(attrs)
    with netCDF4.Dataset(tmp_path / "v.nc", "w") as file:
        file.createDimension("time", len(stored))
        variable = file.createVariable(
            "v",
            dtype,
            "time",
            fill_value=attrs.pop("_FillValue", None),
            endian="big" if ">" in dtype else "native",
        )
        variable[:] = np.array(stored, dtype)
        variable.setncatts(attrs)
    record = open_record(tmp_path / "v.nc")
    np.testing.assert_array_equal(record, expected)
    assert record.values.dtype == record.dtype
    assert set(record.attrs) <= {"units"}


@pytest.mark.parametrize(
    ("values", "encoding", "missing"),
    [
        ([-999.8, -999.9], {"dtype": "f4"}, "-999.9"),
        ([-999.8, np.float32(-999.9)], {"dtype": "f8"}, [5, -999.9]),
        ([1, 1e20], {"dtype": "f4"}, [1e20, 1e300]),
        ([1, np.inf], {}, "1e999"),
        ([1e-30, 0], {}, np.int64(0)),
        ([-9998, -9999], {"dtype": "i2", "_FillValue": 0}, -9999),
        ([-98.7, -99], {"dtype": "i2", "_FillValue": 0, "scale_factor": 0.37}, -99),
    ],
)
def test_an_undeclared_fill_value_can_be_named(tmp_path, values, encoding, missing):
    path = tmp_path / "v.nc"
    xr.Dataset({"v": ("time", np.array(values, float))}).to_netcdf(path, encoding={"v": encoding})
    expected = [xr.load_dataarray(path)[0], NAN]
    np.testing.assert_array_equal(open_record(path, missing=missing), expected)
    with pytest.raises(OptionError, match="not a number"):
        open_record(path, missing="NA")


def test_a_range_that_could_be_in_either_units_is_said_to_be(tmp_path):
    attrs = {"scale_factor": 0.5, "valid_range": [0.0, 100.0]}
    xr.Dataset({"v": ("time", np.int16([2, 4, 6, 150]), attrs)}).to_netcdf(tmp_path / "v.nc")
    with pytest.warns(XdmaWarning, match="outside 0 to 50 are missing"):
        np.testing.assert_array_equal(open_record(tmp_path), [1, 2, 3, NAN])


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_arrays_that_still_hold_their_fill_values(tmp_path, dtype):
    encoding = {"dtype": dtype, "_FillValue": -99} | (
        {"scale_factor": 0.5} if dtype == "i2" else {}
    )
    path, expected = tmp_path / "v.nc", [1.5, NAN, 2]
    xr.Dataset({"v": ("time", expected, {"units": "K"})}).to_netcdf(path, encoding={"v": encoding})
    raw = xr.load_dataarray(path, mask_and_scale=False)
    for given in (raw, raw.chunk()):
        xr.testing.assert_identical(unpacked(given), xr.load_dataarray(path))
    assert raw[1] == -99
    with netCDF4.Dataset(path) as file:
        for masks, scales in [(True, True), (True, False), (False, True), (False, False)]:
            file.set_auto_mask(masks)
            file.set_auto_scale(scales)
            np.testing.assert_array_equal(netcdf_values(file["v"]), expected)
            assert (file["v"].mask, file["v"].scale) == (masks, scales)


@pytest.mark.parametrize("dtype", ["f4", ">f4", "i2"])
@pytest.mark.parametrize("writeable", [True, False])
def test_a_large_array_is_unpacked_in_runs(monkeypatch, dtype, writeable):
    monkeypatch.setattr(packing, "_RUN_VALUES", 7)
    stored = np.random.default_rng(0).integers(-9, 9, (5, 12)).astype(dtype)
    expected = np.where(stored == -9, NAN, 0.5 * stored + 10)
    stored.flags.writeable = writeable
    attrs = {"_FillValue": -9, "scale_factor": 0.5, "add_offset": 10.0}
    np.testing.assert_array_equal(packing.Packing.of(stored.dtype, attrs).unpack(stored), expected)
