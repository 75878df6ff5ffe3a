import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from xdma import XdmaError, XdmaWarning
from xdma.timeaxis import find_dim, regularize
from xdma.timeaxis.ages import age_units


def core(ages, name="age", **attrs):
    return xr.DataArray(np.arange(len(ages), dtype=float), {name: (name, ages, attrs)}, dims=name)


@pytest.mark.parametrize(
    ("units", "titles"),
    [
        ("yr BP", "Age [yr BP];age_calBP;yrBP;years ago;GasAge;Age;cal yr B.P.;years before 1950"),
        ("ka BP", "Time (ka);age_kaBP;kyr;kya;Age (1000 years);AgeKa"),
        ("Ma BP", "Age (Ma);Mya;time_Myr"),
        ("yr b2k", "Age (b2k);years before AD 2000"),
        ("yr BC", "Year BC;year (BCE)"),
        (
            None,
            "Depth (m);BP;MA;BC;average;percentage;age_error;Year AD;cm/ka;age (days);year BC/AD",
        ),
    ],
)
def test_titles_name_their_units(units, titles):
    assert {title: age_units(title) for title in titles.split(";")} == dict.fromkeys(
        titles.split(";"), units
    )


@pytest.mark.parametrize(
    ("da", "oldest"),
    [
        (core(np.arange(0, 4000, 100), units="yr BP"), -1950),
        (core(np.arange(40) / 10, "time", units="ka"), -1950),
        (core(np.arange(0, 4000, 100), "age_calBP"), -1950),
        (core(np.arange(0, 4000, 100, dtype=np.uint16), units="years b2k"), -1900),
        (core(np.arange(1, 4000, 100), "t", units="year", long_name="years BC"), -3900),
        (core(np.arange(40) / -10, "time", units="ka BP"), -1950),
    ],
)
def test_time_runs_towards_the_present(da, oldest):
    dim = find_dim(da.expand_dims(site=2), None)
    regular, axis = regularize(da, dim)
    assert regular.values.tolist() == list(range(39, -1, -1))
    assert_allclose(axis.years, oldest + 100 * np.arange(40))
    assert_allclose(axis.elapsed_years(), 100 * np.arange(40), atol=1e-9)
    assert (axis.step_name, axis.has_cycle) == ("100-yearly", False)
    assert [axis.step_length.samples(length) for length in ("500y", "2ka")] == [5, 20]
    assert regularize(regular, dim)[0] is regular


def test_a_core_that_warms_towards_the_present_has_a_rising_trend():
    da = core(np.arange(0, 5000, 50), units="yr BP")
    da[:] = -0.001 * da.age + np.random.default_rng(0).normal(0, 0.01, 100)
    assert xdma.trend(da, per="century").trend == pytest.approx(0.1, rel=0.01)


def test_ages_beside_depths_serve():
    da = core(np.arange(3.0), "depth", units="m").assign_coords(age_BP=("depth", [5, 15, 25]))
    assert regularize(da, "depth")[1].years.tolist() == [1925, 1935, 1945]
    ice = core(np.arange(3.0), "time").assign_coords(age=("time", [3, 1, 2]))
    assert regularize(ice, "time")[0] is ice


def test_a_bare_age_is_a_guess():
    with pytest.warns(XdmaWarning, match="taken for an age in yr BP"):
        assert regularize(core([10, 20, 30]), "age")[1].years.tolist() == [1920, 1930, 1940]


def test_absent_ages_are_missing_values():
    with pytest.warns(XdmaWarning, match="1 of 5 10-yearly steps is absent"):
        regular, _ = regularize(core([0, 10, 20, 40], units="yr BP"), "age")
    assert regular.age.values.tolist() == [40, 30, 20, 10, 0]
    assert_allclose(regular, [3, np.nan, 2, 1, 0])


def test_uneven_ages_are_never_even_in_silence():
    da = core([0, 3, 40, 45, 200], units="yr BP")
    with pytest.raises(XdmaError, match=r"uneven.*3 to 155 years.*average='200y'.*'steps'"):
        regularize(da, "age")
    with pytest.warns(XdmaWarning, match="uneven.*taken for even steps"):
        regular, axis = regularize(da, "age", irregular="steps")
    assert axis.elapsed_years().tolist() == [0, 155, 160, 197, 200]
    with pytest.warns(XdmaWarning, match="taken for even steps"):
        regularize(regular, "age")


def test_repeats_and_reversals_are_named():
    da = core([0, 10, 10, 30, 20, 40], units="yr BP")
    with pytest.raises(XdmaError, match=r"repeat \(10\) and reverse \(from 30 to 20\).*'first'"):
        regularize(da, "age")
    with pytest.warns(XdmaWarning, match="from 30 to 20.*sorted"):
        assert regularize(da, "age", duplicates="first")[0].values.tolist() == [5, 3, 4, 1, 0]
