import gzip
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from xdma import open_record
from xdma.io.gridded.geotiff import date_in

rasterio = pytest.importorskip("rasterio")
pytest.importorskip("rioxarray")

STORED = np.arange(24, dtype="i2").reshape(4, 2, 3)


def write(path, values, **properties):
    layout = dict(zip(("count", "height", "width"), values.shape, strict=True))
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 10, 0, -1, 50)}
    with rasterio.open(path, "w", "GTiff", dtype="int16", nodata=7, **layout, **place) as file:
        file.write(values)
        for name, value in properties.items():
            setattr(file, name, value)


def test_a_stack_with_dated_bands_that_each_have_their_scale(tmp_path):
    names, scales = [f"2001_0{month}_01_NDVI" for month in (2, 1, 3, 4)], [1, 0.5, 2, 1]
    write(tmp_path / "v.tif", STORED, descriptions=names, scales=scales, offsets=[10] * 4)
    expected = np.where(STORED == 7, np.nan, STORED) * np.array(scales)[:, None, None] + 10
    record = open_record(tmp_path, sel={"lon": "11:13"})
    np.testing.assert_array_equal(record, expected[[1, 0, 2, 3], :, 1:])
    np.testing.assert_array_equal(record.time.dt.month, [1, 2, 3, 4])
    np.testing.assert_array_equal([record.lat, record.lon], [[49.5, 48.5], [11.5, 12.5]])


def test_bands_without_dates_are_steps(tmp_path):
    write(tmp_path / "rain_2001.tif", STORED)
    np.testing.assert_array_equal(open_record(tmp_path)[:, 0, 0], STORED[:, 0, 0])


def test_a_gzipped_file_for_each_month(tmp_path):
    for month in range(4):
        write(path := tmp_path / "plain", STORED[[month]])
        (tmp_path / f"chirps-v2.0.1981.0{month + 1}.tif.gz").write_bytes(
            gzip.compress(path.read_bytes())
        )
    record = open_record(tmp_path)
    np.testing.assert_array_equal(record[:, 0, 0], STORED[:, 0, 0])
    np.testing.assert_array_equal(record.time.dt.month, [1, 2, 3, 4])


def test_scenes_of_several_bands(tmp_path):
    for day in (1, 2, 3):
        write(tmp_path / f"scene_2020010{day}.tif", STORED[:2] + day, descriptions=["red", "nir"])
    np.testing.assert_array_equal(open_record(tmp_path, sel={"band": "nir"})[:, 1, 2], [12, 13, 14])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("chirps-v2.0.1981.01.31.tif", "1981-01-31"),
        ("PRISM_ppt_stable_4kmM3_198102_bil.tif", "1981-02-01"),
        ("wc2.1_2.5m_tmin_1961-7.tif", "1961-07-01"),
        ("20200101T0630_temperature", "2020-01-01T06:30"),
        ("t_2020010106.tif", "2020-01-01T06"),
        ("ndvi_doy2000366_aid0001.tif", "2000-12-31"),
        ("treecover_2015.tif", "2015-01-01"),
        ("ndvi_2000-01-01_2010-12-31.tif", None),
        ("mean_1961-1990.tif", None),
        ("rain_2001_13.tif", None),
        ("rain_2001-02-30.tif", None),
        ("Band 12", None),
    ],
)
def test_dates_in_names(text, expected):
    assert date_in(text) == (expected and np.datetime64(expected, "s").item())


def test_modis(real_data):
    path = real_data / "awkward" / "modisraster.tif"
    record = open_record(path)
    with rasterio.open(path) as file:
        np.testing.assert_array_equal(record, file.read())
        assert record.time.dt.strftime("X%Y.%m.%d").values.tolist() == list(file.descriptions)


@pytest.mark.parametrize(
    ("nodata", "mark"),
    [(-3.402823e38, np.finfo("f4").min), (-999.9, -999.9), (0, 0), (-np.inf, -np.inf), (None, 5)],
)
def test_missing_values_are_those_that_gdal_masks(tmp_path, nodata, mark):
    values = STORED.astype("f4") + 1
    values[:, 0, 1] = mark
    layout = {"count": 4, "height": 2, "width": 3, "dtype": "float32", "nodata": nodata}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 10, 0, -1, 50)}
    with rasterio.open(tmp_path / "v.tif", "w", "GTiff", **layout, **place) as file:
        file.write(values)
        if nodata is None:
            file.write_mask(values[1] != mark)
    with rasterio.open(tmp_path / "v.tif") as file:
        expected = file.read(masked=True).filled(np.nan)
    assert np.isnan(expected).sum() == 4
    np.testing.assert_array_equal(open_record(tmp_path / "v.tif"), expected)


def test_a_stack_that_gdal_made_from_netcdf_keeps_its_times(tmp_path):
    days = xr.date_range("2000", periods=4, calendar="noleap", use_cftime=True)
    lat, lon = (
        ("lat", [49.5, 48.5], {"units": "degrees_north"}),
        ("lon", [1.0, 2, 3], {"axis": "X"}),
    )
    source = xr.DataArray(STORED, {"time": days, "lat": lat, "lon": lon}, ("time", "lat", "lon"))
    source.rename("v").assign_attrs(units="K").to_netcdf(tmp_path / "v.nc")
    program = "import sys, rasterio.shutil; rasterio.shutil.copy(*sys.argv[1:], driver='GTiff')"
    subprocess.run(
        [sys.executable, "-c", program, tmp_path / "v.nc", tmp_path / "v.tif"], check=True
    )
    record = open_record(tmp_path / "v.tif")
    assert (record.time.values.tolist(), record.units) == (list(days), "K")
    np.testing.assert_array_equal(record, STORED)


@pytest.mark.parametrize("turn", [0, 30])
def test_cells_lie_where_rasterio_puts_them(tmp_path, turn):
    cos, sin = 100 * np.cos(np.radians(turn)), 100 * np.sin(np.radians(turn))
    transform = rasterio.Affine(cos, sin, 5e5, sin, -cos, 4e6)
    write(tmp_path / "v.tif", STORED, transform=transform, crs=rasterio.CRS.from_epsg(32633))
    cell = open_record(tmp_path)[0, 1, 2]
    found = (cell.xc, cell.yc) if turn else (cell.x, cell.y)
    np.testing.assert_allclose(found, rasterio.transform.xy(transform, 1, 2), rtol=1e-14)
    assert "UTM zone 33N" in cell.spatial_ref.crs_wkt
