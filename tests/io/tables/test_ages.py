import numpy as np
import pytest
from numpy.testing import assert_array_equal

import xdma
from xdma.errors import XdmaError, XdmaWarning

AGES = np.cumsum(np.arange(40) % 5 + 1.0)
WARMING = np.random.default_rng(0).normal(0, 0.1, 40).round(2) - AGES / 8
ROWS = [f"{i},{x},{age}" for i, (x, age) in enumerate(zip(WARMING, AGES, strict=True))]


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("Age [yr BP]", "yr BP"),
        ("age_calBP", "yr BP"),
        ("Time (ka)", "ka BP"),
        ("Tuned time [Ma]", "Ma BP"),
        ("Year b2k", "yr b2k"),
    ],
)
def test_time_runs_towards_the_present(tmp_path, name, units):
    (tmp_path / "core.csv").write_text("\n".join([f"depth,t,{name}", *ROWS]))
    record = xdma.open_record(tmp_path / "core.csv", var="t")
    assert_array_equal(record.age, AGES[::-1])
    assert_array_equal(record, WARMING[::-1])
    assert record.age.units == units


def test_a_bare_age_takes_its_units_from_the_notes_or_is_warned_of(read):
    lines = ["depth,t,Age", *ROWS]
    assert read(["Column 3: age (kyr BP)", *lines]).age.units == "ka BP"
    with pytest.warns(XdmaWarning, match="read as an age in yr BP.*time_column='Age'"):
        assert read(lines).age.units == "yr BP"
    assert read(lines, time_column="Age").age.units == "yr BP"
    assert read(lines, time_column="none").Age.dims == ("step",)


def test_ages_that_are_data(read):
    assert list(read(["age,height", *(f"{i * 7 % 30 + 20},1.7" for i in range(20))])) == [
        "age",
        "height",
    ]
    assert read(["year,age,x", *(f"{1990 + i},{i + 30},0.5" for i in range(20))]).age.dims == (
        "time",
    )


@pytest.mark.parametrize("with_middle", [False, True])
def test_top_and_bottom_become_bounds(tmp_path, with_middle):
    rows = [f"{a},{a + 1},{i % 3}" + f",{a + 0.25}" * with_middle for i, a in enumerate(AGES)]
    header = "age_top (yr BP),age_bottom (yr BP),t" + ",age (yr BP)" * with_middle
    (tmp_path / "core.csv").write_text("\n".join([header, *rows]))
    record = xdma.open_record(tmp_path / "core.csv")
    assert_array_equal(record.age, AGES[::-1] + (0.25 if with_middle else 0.5))
    assert_array_equal(record.age_lower, AGES[::-1])
    assert_array_equal(record.age_upper, AGES[::-1] + 1)


def test_two_age_scales_need_a_choice(read):
    rows = [f"{a},{a + 900},{i % 3}" for i, a in enumerate(AGES)]
    with pytest.raises(XdmaError, match="time_column='gas_ageBP'"):
        read(["gas_ageBP,ice_ageBP,t", *rows])
    assert_array_equal(read(["gas_ageBP,ice_ageBP,t", *rows], time_column="gas_ageBP").age, AGES)
    assert_array_equal(read(["14C age (BP),cal age (BP),t", *rows]).age, AGES + 900)
    assert_array_equal(read(["age (BP),age_max (BP),t", *rows]).age, AGES)


def test_a_sample_without_an_age_is_reported(read):
    with pytest.warns(XdmaWarning, match="line 42.*no age"):
        assert_array_equal(read(["depth,t,age (ka)", *ROWS, "40,0.5,NaN"]).t, WARMING)
