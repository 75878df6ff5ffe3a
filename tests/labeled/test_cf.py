"""CF's rules for positions and units."""

import itertools

import numpy as np
import pytest
import xarray as xr

from xdma.labeled.conventions import cf


def role(name, **attrs):
    return cf.geographic_role(xr.DataArray([1.0], name=name, attrs=attrs))


@pytest.mark.parametrize("degrees", ["degree", "degrees"])
@pytest.mark.parametrize(("east", "north"), [("_east", "_north"), ("_E", "_N"), ("E", "N")])
def test_every_spelling_of_the_conventions_is_known(degrees, east, north):
    assert role("x", units=degrees + east) == "longitude"
    assert role("y", units=degrees + north) == "latitude"


def test_a_name_counts_only_if_the_attributes_do_not_gainsay_it():
    assert role("lon") == role("lonCell", units="rad") == "longitude"
    assert role("lon", units="m") is None
    assert role("lon", units="degrees", standard_name="grid_longitude") is None
    assert role("rlon", units="degrees_east") is None


def test_only_positions_are_converted_from_radians():
    radians = {"units": "radian"}
    coords = {"clon": ("cell", [np.pi], radians), "phase": ("cell", [np.pi], radians)}
    converted = cf.with_degrees(xr.DataArray([0.0], coords, "cell"))
    assert (converted.clon.item(), converted.clon.units) == (180, "degrees_east")
    assert converted.phase.item() == np.pi


SPELLINGS = [
    ["m/s", "m s-1", "m s**-1", "m.s^-1", "meters per second", "metre/sec"],
    ["m s", "s m"],
    ["kg m-2 s-1", "kg/m2/s", "kg/(m^2 s)", "kg s-1 m-2", "kg m⁻² s⁻¹"],
    ["mm/day", "mm d-1", "millimeters/day"],
    ["m/day"],
    ["K", "kelvin", "degK", "degrees_K"],
    ["degC", "Celsius", "degrees_Celsius", "°C"],
    ["hPa", "millibars", "mbar"],
    ["Pa", "pascal"],
    ["%", "percent"],
    ["kg/kg", "kg kg-1"],
    ["mol/mol"],
    ["1/s", "s-1"],
    ["1e-3"],
    ["0.01 m"],
    ["m"],
]


def test_units_are_the_same_within_a_list_of_spellings_and_never_across():
    for (i, ones), (j, twos) in itertools.product(enumerate(SPELLINGS), repeat=2):
        for one, two in itertools.product(ones, twos):
            assert cf.same_units(one, two) == (i == j), (one, two)


def test_temperatures():
    assert all(map(cf.is_temperature, ["K", "degC", "deg F", "degrees_Celsius", "°C"]))
    assert not any(map(cf.is_temperature, ["C", "degrees", "K s-1", ""]))
