"""Means that are taken while reading, against xarray's own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from xdma.execution.budget import Budget
from xdma.execution.scratch_files import CHECKSUM_BYTES
from xdma.io.gridded.stored_array import StoredArray

DAYS = pd.date_range("2001", "2004-12-31")
GRID = xr.DataArray(
    np.random.default_rng(5).standard_normal((len(DAYS), 2, 4, 6)).astype("f4"),
    {"time": DAYS, "level": [1, 2], "lat": [-60.0, -20, 20, 60], "lon": np.arange(6) * 60.0},
    name="v",
)
GRID[:, 0, 1, 2] = np.nan


def monthly(data):
    months = data.resample(time="MS")
    return months.mean().where(months.count() >= 0.7 * months.count().time.dt.days_in_month)


def over_area(data):
    return data.weighted(np.cos(np.radians(data.lat))).mean(["lat", "lon"])


@pytest.fixture(scope="module", params=[(1, 2, 4, 6), (50, 1, 3, 4)])
def files(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    for year, part in GRID.groupby("time.year"):
        part.to_netcdf(folder / f"{year}.nc", encoding={"v": {"chunksizes": request.param}})
    return sorted(folder.iterdir())


@pytest.fixture(params=[None, 100_000])
def any_budget(request, monkeypatch):
    if room := request.param:
        monkeypatch.setattr(Budget, "of", lambda memory: Budget(room, room, 1))


@pytest.mark.usefixtures("any_budget")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"average": "1mo"}, monthly),
        ({"area_mean": True}, over_area),
        ({"area_mean": True, "average": "1mo"}, lambda data: monthly(over_area(data))),
        (
            {"season": "JJA"},
            lambda data: data[data.time.dt.season == "JJA"].resample(time="YS").mean(),
        ),
        ({"season": ["DJF", "JJAS"]}, lambda data: xdma.open_record(data, season=["DJF", "JJAS"])),
    ],
)
def test_means_of_files_are_those_of_the_array(files, options, expected):
    with xdma.open_record(files, **options) as record:
        assert len(record.chunksizes["time"]) == 1
        np.testing.assert_allclose(record, expected(GRID), atol=1e-6)


@pytest.mark.usefixtures("any_budget")
@pytest.mark.parametrize(
    "options",
    [
        {"average": "1y"},
        {"average": "1mo"},
        {"regions": {"south": GRID.lat < 0, "all": GRID.lat < 90}},
    ],
    ids=["years", "months", "regions"],
)
def test_gaps_in_files_are_allowed_for_as_in_memory(tmp_path, options):
    holed = GRID.where(np.random.default_rng(0).random(GRID.shape) > 0.1)
    holed.to_netcdf(tmp_path / "v.nc", encoding={"v": {"chunksizes": (200, 1, 3, 4)}})
    with xdma.open_record(tmp_path / "v.nc", min_coverage=0, **options) as record:
        expected = xdma.aggregate(holed, min_coverage=0, **options)
        np.testing.assert_allclose(record, expected, atol=1e-7)


def test_only_the_season_is_read_once_and_only_its_months_are_staged(files, tmp_path, monkeypatch):
    monkeypatch.setattr(Budget, "of", lambda memory: Budget(100_000, 20_000, 1))
    values_read, read = [], StoredArray.read

    def counting(self, region):
        values_read.append((values := read(self, region)).size)
        return values

    monkeypatch.setattr(StoredArray, "read", counting)
    with xdma.open_record(files, season="JJA", scratch=tmp_path) as record:
        record.compute(), record.compute()
        sizes = [path.stat().st_size - CHECKSUM_BYTES for path in tmp_path.glob("*/[0-9]*")]
        assert sum(sizes) == 6 * record.nbytes
    assert sum(values_read) == GRID[GRID.time.dt.season == "JJA"].size


def test_tables_and_uneven_dates_are_averaged_too(tmp_path):
    series = GRID[:, 1, 0, 0].astype(float).to_series()
    series.to_csv(tmp_path / "v.csv")
    record = xdma.open_record(tmp_path / "v.csv", average="1y")
    np.testing.assert_allclose(record, series.resample("YS").mean())
    hours = np.cumsum(np.random.default_rng(0).integers(5, 200, 500))
    times = pd.Timestamp("2001") + pd.to_timedelta(hours, "h")
    xr.DataArray(np.full(500, 3.0), {"time": times}, name="v").to_netcdf(tmp_path / "v.nc")
    np.testing.assert_allclose(xdma.open_record(tmp_path / "v.nc", average="1y")[:5], 3)


def test_open_data_are_selected_masked_and_made_regular():
    holed = GRID.fillna(-999).drop_isel(time=400)[::-1].chunk(time=100)
    with pytest.warns(xdma.XdmaWarning, match="absent"):
        record = xdma.open_record(
            xr.Dataset({"v": holed, "w": holed}),
            var="v",
            missing=-999,
            sel={"time": ":2002", "level": 1},
        )
    assert record.chunksizes["time"] == (730,)
    expected = GRID.where(GRID.time != DAYS[400])[:730, 0]
    xr.testing.assert_identical(
        record, expected.assign_attrs(xdma_selection="time up to 2002, level 1")
    )


def test_columns_of_a_frame_are_chosen_by_name():
    frame = pd.DataFrame({"a": np.arange(90), "b": np.arange(90) * 2.0}, DAYS[:90])
    record = xdma.open_record(frame, var="b", average="1mo")
    assert (record.name, record.values.tolist()) == ("b", [30, 89, 148])
    assert xdma.open_record(frame).shape == (90, 2)
    with pytest.raises(xdma.XdmaError, match="decimal applies only to tables"):
        xdma.open_record(frame, decimal=",")
    with pytest.raises(xdma.XdmaError, match="one variable, 'v'"):
        xdma.open_record(GRID, var="w")
