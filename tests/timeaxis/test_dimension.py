import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma.errors import OptionError
from xdma.timeaxis import find_dim

DAYS = pd.date_range("2000", periods=3)


def grid(dim, **coords):
    return xr.DataArray(np.zeros((2, 3)), coords, dims=["station", dim])


@pytest.mark.parametrize(
    "da",
    [
        *map(grid, ("time", "TIME", "T", "valid_time", "time_counter", "Date", "year", "time1")),
        grid("s", s=DAYS),
        grid("s", s=xr.date_range("2000", periods=3, calendar="360_day", use_cftime=True)),
        grid("s", s=DAYS.to_period("D")),
        grid("s", s=("s", [0, 1, 2], {"units": "days since 2000-01-01"})),
        grid("s", s=("s", [0, 1, 2], {"axis": "T"})),
        grid("s", s=("s", [0, 1, 2], {"standard_name": "time"})),
        grid("obs", when=("obs", DAYS)),
        grid("time", opened=("station", DAYS[:2])),
    ],
)
def test_time_is_found(da):
    assert find_dim(da, None) == find_dim(da.to_dataset(name="x"), None) == da.dims[1]


def test_the_only_dimension_is_taken_and_a_named_one_is_kept():
    assert find_dim(xr.DataArray([1, 2], dims="depth"), None) == "depth"
    assert find_dim(grid("time"), "station") == "station"


def test_a_single_reference_time_does_not_compete():
    da = grid("time", time=DAYS).expand_dims(reftime=DAYS[:1])
    assert find_dim(da, None) == "time"


@pytest.mark.parametrize(
    ("da", "dim", "message"),
    [
        (grid("time"), "tiem", "'tiem' is not a dimension.*'station' or 'time'"),
        (grid("latitude"), None, "No dimension looks like time.*dim=.*'station' or 'latitude'"),
        (grid("time", time=DAYS, station=DAYS[:2]), None, "Several dimensions"),
        (xr.DataArray(1.0), None, "no dimension"),
    ],
)
def test_doubt_is_an_error(da, dim, message):
    with pytest.raises(OptionError, match=message):
        find_dim(da, dim)


def test_years_and_ages_give_way_to_a_declared_time():
    coords = {
        "time": ("time", [189701, 189702], {"long_name": "time"}),
        "TIME": ("TIME", [1897, 1898], {"units": "yyyy"}),
        "age": ("age", [1, 2], {"units": "ka BP"}),
    }
    assert find_dim(xr.Dataset(coords=coords), None) == "time"
