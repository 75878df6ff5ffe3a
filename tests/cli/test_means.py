"""Regions in the shell, and the files of means."""

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from tests.analysis import networks
from tests.checks import assert_file_follows_cf


@pytest.fixture
def basins(sst, tmp_path):
    mask = ((sst.lat > 5) * (1 + (sst.lon > 15))).rename("basin")
    mask.attrs = {"flag_values": [1, 2], "flag_meanings": "west east"}
    xr.Dataset({"basin": mask, "north": mask > 0}).to_netcdf(tmp_path / "basins.nc")
    return mask


def test_an_analysis_takes_regions(command, sst, basins):
    outcome = command("trend sst.nc --regions basins.nc -o trend.nc --methods")
    assert "averaged over each region" in outcome.out
    expected = xdma.aggregate(sst, regions=basins).dma.trend().trend
    assert_allclose(xr.load_dataset("trend.nc").trend.sel(region=["west", "east"]), expected)
    assert command("aggregate sst.nc --regions basins.nc:north -o north.nc").status == 0
    assert xr.load_dataset("north.nc").region.values.tolist() == ["north"]


@pytest.mark.usefixtures("basins")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("basins.nc -o basins.nc --overwrite", "an input"),
        ("basins.nc:sea", "['basin', 'north']"),
        ("nowhere.nc", "nowhere.nc"),
    ],
)
def test_the_mask_is_checked_and_kept(command, flags, message):
    outcome = command(f"trend sst.nc --regions {flags}")
    assert outcome.status
    assert message in outcome.err


@pytest.mark.usefixtures("basins")
@pytest.mark.parametrize(
    "flags", ["--average 1y", "--season DJF,JJA", "--regions basins.nc --season DJF,JJA"]
)
def test_files_of_means_follow_cf(command, flags):
    assert command(f"aggregate sst.nc {flags} -o means.nc").status == 0
    stored = xr.load_dataset("means.nc", concat_characters=False)
    # cdo needs time first, and reads no strings.
    assert stored.sst.dims[0] == "time"
    assert not [one for one in stored.variables.values() if one.dtype.kind in "UO"]
    assert_file_follows_cf("means.nc")


def test_the_means_of_a_dataset_follow_cf(tmp_path):
    dataset = networks.regular()
    xdma.aggregate(dataset, regions=dataset.lat > 0).to_netcdf(tmp_path / "means.nc")
    assert_file_follows_cf(str(tmp_path / "means.nc"))
