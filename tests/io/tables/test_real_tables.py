"""Public tables against the same tables cleaned with recipes written for each."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from xdma.errors import XdmaError
from xdma.io.tables import read_table


@pytest.mark.parametrize(
    "name",
    [
        "csv/fred_DEXUSEU.csv",
        "csv/yahoo_GSPC_1927-2023.csv",
        "csv/yahoo_N225_1990-2001.csv",
        "series/cet_daily.csv",
        "series/nhemi_temp.csv",
    ],
)
def test_dated_columns(real_data, name):
    clean = pd.read_csv(real_data / name, index_col=0, na_values=".", dtype=object).astype(float)
    table = read_table(real_data / name)
    assert list(table) == list(clean)
    assert_array_equal(table.to_dataarray().T, clean)
    assert_array_equal(table.time, np.array(list(clean.index), "datetime64[D]"))


def test_years_and_steps(real_data):
    nile = read_table(real_data / "series/nile_minima.csv")
    clean = np.loadtxt(real_data / "series/nile_minima.csv", delimiter=",", skiprows=1)
    assert_array_equal(np.column_stack([nile.time.dt.year, nile.level]), clean)
    path = real_data / "series/ethernet_traffic.csv"
    assert_array_equal(read_table(path).value, np.loadtxt(path, skiprows=1))


def test_central_england_in_its_original_layout(real_data):
    table = read_table(real_data / "series/cetdl1772on.dat")
    clean = pd.read_csv(real_data / "series/cet_daily.csv")
    assert_array_equal(table.value / 10, clean.t)
    assert_array_equal(table.time, np.array(list(clean.date), "datetime64[D]"))


def test_gistemp(real_data):
    path = real_data / "csv/gistemp_GLB.Ts+dSST.csv"
    clean = np.genfromtxt(path, delimiter=",", skip_header=2)[:, 1:13].ravel()[:-3]
    table = read_table(path)
    assert_array_equal(table.value, clean)
    assert_array_equal(table.time, np.arange("1880-01", "2019-10", dtype="datetime64[M]"))


def test_prague(real_data):
    path = real_data / "csv/prague_klementinum_daily.csv"
    clean = pd.read_csv(path, decimal=",", usecols=range(3, 7))
    table = read_table(path)
    assert_array_equal(table.to_dataarray().T, clean)
    assert_array_equal(table.time, np.arange("1775", "2022", dtype="datetime64[D]"))


def test_north_dakota(real_data):
    path = real_data / "csv/ncdc_north_dakota_monthly.csv"
    with pytest.raises(XdmaError, match=r"rows with it: 183.*missing=.-9999"):
        read_table(path, var="MNTM")
    table = read_table(path, var="MNTM", missing=[-9999])
    clean = pd.read_csv(path, na_values=[-9999]).pivot(
        index="DATE", columns="STATION", values="MNTM"
    )
    assert_array_equal(table.MNTM.sel(station=list(clean)), clean)
    assert_array_equal(table.time.dt.year * 100 + table.time.dt.month, clean.index)
