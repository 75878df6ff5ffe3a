import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xdma.io.tables import write_rows, write_table


@pytest.fixture
def result():
    random = np.random.default_rng(0)
    flags = {"flag_masks": np.array([1, 2], "uint16"), "flag_meanings": "no_data gappy"}
    return xr.Dataset(
        {
            "sigma": (("scale", "lat", "lon"), random.random((2, 2, 3))),
            "alpha": (("lon", "lat"), random.normal(size=(3, 2))),
            "flag": (("lat", "lon"), [[0, 1, 2], [3, 0, 0]], flags),
        },
        {"scale": [5, 21], "scale_days": ("scale", [5, 21]), "lat": [-5, 5], "lon": [0, 1, 2]},
    )


def rows_of(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.reader(stream, delimiter=delimiter))


@pytest.mark.parametrize(("name", "delimiter"), [("a.csv", ","), ("a.TSV", "\t")])
def test_each_cell_is_a_row_with_every_digit(result, tmp_path, name, delimiter):
    write_table(result.chunk(), tmp_path / name)
    frame = pd.read_csv(
        tmp_path / name, sep=delimiter, converters={"alpha": float, "sigma_21": float}
    )
    assert list(frame) == ["lon", "lat", "alpha", "flag", "flag_meanings", "sigma_5", "sigma_21"]
    assert list(frame.flag_meanings.fillna("")) == ["", "no_data gappy", "no_data", "", "gappy", ""]
    for row in frame.itertuples():
        cell = result.sel(lat=row.lat, lon=row.lon)
        assert (row.alpha, row.sigma_21) == (cell.alpha, cell.sigma.sel(scale=21))


def test_a_single_cell_and_stacked_cells_keep_their_coordinates(result, tmp_path):
    write_table(result.sel(lat=5, lon=0), tmp_path / "a.csv")
    assert_array_equal(pd.read_csv(tmp_path / "a.csv")[["lat", "lon", "flag"]], [[5, 0, 3]])
    write_table(result.stack(cell=["lat", "lon"]).where(lambda r: r.flag > 0), tmp_path / "a.csv")
    assert rows_of(tmp_path / "a.csv")[1][:3] == ["-5", "0", ""]


def test_moments_and_scales_are_both_spread(tmp_path):
    values = (("scale", "q"), [[1.0, 2.0], [3.0, 4.0]])
    write_table(xr.Dataset({"f": values}, {"scale": [5, 7], "q": [-2, 0.5]}), tmp_path / "a.csv")
    assert rows_of(tmp_path / "a.csv") == [
        ["f_q-2_5", "f_q-2_7", "f_q0.5_5", "f_q0.5_7"],
        ["1.0", "3.0", "2.0", "4.0"],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", '"=1"', "\uff1d1"])
def test_a_name_never_becomes_a_formula(tmp_path, name):
    write_table(xr.Dataset({name: ("station", [-1.5])}, {"station": [name]}), tmp_path / "a.csv")
    assert rows_of(tmp_path / "a.csv") == [["station", f"'{name}"], [f"'{name}", "-1.5"]]


def test_text_of_any_type_is_protected_and_numbers_are_not(tmp_path):
    mixed = [b"=1", "a;=1", "a\r=1", -1e-30, None, "Plzeň-město", -np.inf]
    frame = pd.DataFrame({"mixed": mixed, "category": pd.Categorical(["=1"] * 7)})
    write_rows(frame, tmp_path / "a.csv")
    expected = ["'=1", "a;'=1", "a\n'=1", "-1e-30", "", "Plzeň-město", "'-inf"]
    assert rows_of(tmp_path / "a.csv")[1:] == [[cell, "'=1"] for cell in expected]
