"""Masks in every form, and the means of their regions."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from tests.analysis import networks
from xdma import XdmaError, XdmaWarning
from xdma.labeled.means.regions import region_masks

FIELD = networks.regular().tas
NUMBERS = ((FIELD.lat > 30) * (1 + (FIELD.lon > 200))).assign_attrs(
    flag_values=[1, 2], flag_meanings="east west"
)
BOOLEANS = xr.concat([NUMBERS == 1, NUMBERS == 2], "region").drop_attrs()
TURNED = NUMBERS.assign_coords(lon=((NUMBERS.lon + 180) % 360 - 180).astype("f4") - 1e-5)


@pytest.mark.parametrize(
    "regions",
    [
        NUMBERS,
        NUMBERS.where(NUMBERS > 0).T.to_dataset(name="basin"),
        NUMBERS.expand_dims(time=1),
        TURNED.sortby("lon")[::-1].rename(lat="latitude", lon="longitude"),
        BOOLEANS.assign_coords(region=["east", "west"]),
        BOOLEANS.astype(int).assign_coords(region=[7, 9], names=("region", ["east", "west"])),
        {"east": NUMBERS == 1, "west": NUMBERS == 2},
    ],
)
def test_every_form_gives_the_same_masks(regions):
    masks = region_masks(regions, FIELD)
    assert masks.dims == ("region", "lat", "lon")
    assert masks.region.values.tolist() == ["east", "west"]
    assert np.array_equal(masks, BOOLEANS)
    assert np.array_equal(region_masks(regions, FIELD[:, 20:, ::2]), BOOLEANS[:, 20:, ::2])


def test_the_mean_of_a_region_is_that_of_its_cells():
    bands = {"tropics": abs(FIELD.lat) < 30, "north": FIELD.lat > 0}
    found = xdma.aggregate(FIELD, regions=bands)
    assert found.dims == ("time", "region")
    for name, band in bands.items():
        expected = FIELD.weighted(band * np.cos(np.radians(FIELD.lat))).mean(["lat", "lon"])
        assert_allclose(found.sel(region=name), expected)
    assert_allclose(xdma.aggregate(FIELD[3], regions=bands), found[3])
    assert_allclose(xdma.aggregate(FIELD, regions=bands["north"]), found[:, 1:])


def test_one_boolean_map_ignores_the_flags_that_it_inherited():
    west = (NUMBERS == 2).assign_attrs(NUMBERS.attrs).rename("west")
    assert np.array_equal(region_masks(west, FIELD).sel(region=["west"]), BOOLEANS[1:])


def test_an_empty_region_is_named():
    with pytest.warns(XdmaWarning, match="lies in 'west'"):
        found = xdma.aggregate(FIELD[..., :9], regions=NUMBERS)
    assert found.count("time").values.tolist() == [30, 0]


@pytest.mark.parametrize(
    ("regions", "data", "message"),
    [
        (NUMBERS.assign_coords(lon=NUMBERS.lon + 1), FIELD, "another grid.*lacks lon=0"),
        (NUMBERS, networks.stations().tas, "another grid.*no dimension 'lat'"),
        (networks.tilted().lat[::-1] > 0, networks.tilted().tas, "another grid.*differs"),
        (NUMBERS, FIELD.expand_dims(region=2), "dimension or label 'region'"),
        (NUMBERS.drop_attrs(), FIELD, "flag_values and flag_meanings"),
        (NUMBERS.assign_attrs(flag_meanings="east"), FIELD, "one word for each"),
        (FIELD > 0, FIELD, "Pick one step"),
        (FIELD.lat > 90, FIELD, "No region"),
        (NUMBERS.values, FIELD, "labeled mask"),
    ],
)
def test_a_mask_that_does_not_fit_is_refused(regions, data, message):
    with pytest.raises(XdmaError, match=message):
        xdma.aggregate(data, regions=regions)
