import pickle

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdma
from tests.checks import assert_same_record
from xdma import XdmaError, XdmaWarning, open_record
from xdma.errors import OptionError
from xdma.execution.budget import Budget
from xdma.io.gridded.read_metadata import read_metadata

SLICES = st.builds(
    slice, *[st.none() | st.integers(-70, 70)] * 2, st.sampled_from([1, 2, 7, -1, -3])
)


def record(calendar="standard", start="2000"):
    months = xr.date_range(
        start, periods=60, freq="MS", calendar=calendar, use_cftime=calendar != "standard"
    )
    values = np.random.default_rng(0).normal(size=(60, 3, 4)).astype("f4")
    coords = {"time": months, "lat": [10.1, 0, -10.1], "lon": [0, 1, 2, 3]}
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


def write(folder, *parts, **options):
    paths = [folder / f"part{index}.nc" for index in range(len(parts))]
    for part, path in zip(parts, paths, strict=True):
        part.to_netcdf(path, **options)
    return paths


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("file_format", ["NETCDF3_64BIT", "NETCDF4"])
def test_files_in_any_order_give_the_whole(tmp_path, calendar, file_format):
    whole = record(calendar)
    parts = whole[40:], whole[19::-1], whole[20:40:2].T, whole[21:40:2]
    write(tmp_path, *parts, format=file_format)
    opened = open_record(tmp_path)
    assert opened.chunks is not None
    xr.testing.assert_identical(opened, whole)


def test_the_result_is_that_of_the_array(tmp_path):
    whole = record()
    write(tmp_path, whole[30:], whole[:30], whole[:0])
    opened = pickle.loads(pickle.dumps(open_record(tmp_path / "*.nc")))
    expected = xdma.fluctuation(whole, deseasonalize=True, engine="numpy")
    xr.testing.assert_allclose(
        xdma.fluctuation(opened, deseasonalize=True, engine="numpy"), expected
    )


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    whole = record()
    parts = whole[:20:2], whole[19:0:-2], whole[24:]
    paths = write(
        tmp_path_factory.mktemp("gappy"), *parts, encoding={"tas": {"chunksizes": (5, 2, 2)}}
    )
    with pytest.warns(
        XdmaWarning, match=r"4 of 60 monthly steps are absent \(2001-09-01 to 2001-12-01"
    ):
        stored = read_metadata(paths, Budget.of(None))[0].stored
    whole[20:24] = np.nan
    return stored, whole.values


@given(SLICES | st.integers(-60, 59), SLICES, st.integers(-4, 3) | SLICES)
def test_any_box_can_be_read(gappy, steps, rows, columns):
    stored, whole = gappy
    np.testing.assert_array_equal(
        stored[steps, rows, columns], whole[steps, rows, columns], strict=True
    )


def test_slabs_cover_the_axis_and_keep_stored_chunks_whole(gappy):
    for most in (1, 7, 12, 100):
        slabs = gappy[0].time_slabs(most)
        assert [step for slab in slabs for step in range(slab.start, slab.stop)] == list(range(60))
        assert max(slab.stop - slab.start for slab in slabs) <= most
    assert all((slab.start - 24) % 5 == 0 for slab in gappy[0].time_slabs(12) if slab.start > 24)


@pytest.mark.parametrize(("most", "ends"), [(12, [12, 20, 32, 40, 52, 60]), (18, [18, 36, 54, 60])])
def test_a_slab_that_is_half_full_ends_with_its_file(tmp_path, most, ends):
    whole = record()
    paths = write(tmp_path, whole[:20], whole[20:40], whole[40:])
    stored = read_metadata(paths, Budget.of(None))[0].stored
    assert [slab.stop for slab in stored.time_slabs(most)] == ends


def test_a_repeated_stamp_names_its_files_and_the_earlier_file_wins(tmp_path):
    whole = record()
    later = whole[29:].copy()
    later[0] = 99
    paths = write(tmp_path, later, whole[:30])
    with pytest.raises(XdmaError, match=r"2002-06-01 is repeated.*part1.nc and .*part0.nc.*first"):
        open_record(paths)
    assert_same_record(open_record(paths, duplicates="first"), whole)
    assert_same_record(open_record(paths, sel={"time": ":2001"}), whole[:24])


def test_an_irregular_record_is_accepted_once(tmp_path):
    days = pd.Timestamp("2000") + pd.to_timedelta(np.arange(60) ** 2, "D")
    write(tmp_path, record().assign_coords(time=days))
    with pytest.raises(XdmaError, match="irregular"):
        open_record(tmp_path)
    result = xdma.fluctuation(
        open_record(tmp_path, irregular="steps"), deseasonalize=False, engine="numpy"
    )
    assert result.sample_count[0, 0] == 60


def test_each_file_is_unpacked_by_its_own_attributes(tmp_path):
    whole = (record() * 4).round() / 4
    for index, scale in enumerate((0.25, 0.125)):
        encoding = {
            "dtype": "i2",
            "scale_factor": scale,
            "add_offset": 1.0 * index,
            "_FillValue": -99,
        }
        whole[index::2].to_netcdf(tmp_path / f"{index}.nc", encoding={"tas": encoding})
    np.testing.assert_array_equal(open_record(tmp_path), whole)


def test_files_of_one_step_with_a_scalar_date(tmp_path):
    whole = record()[:4]
    write(tmp_path, *whole[::-1])
    assert_same_record(open_record(tmp_path), whole)


@pytest.mark.parametrize("name", ["date", "when"])
def test_dates_in_a_plain_variable(tmp_path, name):
    whole = record()
    dataset = whole.drop_vars("time").rename(time="n").to_dataset()
    dates = (
        whole.time.values if name == "when" else whole.time.dt.strftime("%Y%m").values.astype(int)
    )
    write(tmp_path, dataset.assign({name: ("n", dates)}))
    assert_same_record(open_record(tmp_path), whole.rename(time="n"))


def test_the_standard_calendar_runs_through_1582(tmp_path):
    years = xr.date_range("1560", periods=60, freq="YS", calendar="standard", use_cftime=True)
    whole = record().assign_coords(time=years)
    write(tmp_path, whole[30:], whole[:30])
    assert_same_record(open_record(tmp_path), whole)


def test_a_count_of_steps_is_not_taken_for_years_in_one_of_its_files(tmp_path):
    whole = xr.DataArray(np.arange(3000.0), {"time": np.arange(3000)}, name="v")
    write(tmp_path, whole[2000:], whole[1600:2000], whole[:1600])
    assert_same_record(open_record(tmp_path), whole)


def test_files_without_dates(tmp_path):
    whole = record().assign_coords(time=("time", np.arange(60), {"units": "days since spin-up"}))
    write(tmp_path, whole[30:], whole[:30])
    with pytest.warns(XdmaWarning, match="plain steps"):
        assert_same_record(open_record(tmp_path), whole.drop_vars("time"))
    whole = whole.drop_vars("time")
    write(tmp_path, whole[:30], whole[30:])
    with pytest.warns(XdmaWarning, match="name order"):
        assert_same_record(open_record(tmp_path), whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda da: da.assign_attrs(units="degC"), "units: 'K' in .*part0.* 'degC' in .*part1"),
        (lambda da: da.isel(lon=[0, 1]), "grids.*'lon': 4.*'lon': 2"),
        (lambda da: da.isel(lat=[2, 1, 0]), "grids: lat=10.1.*lat=-10.1"),
        (lambda da: da.assign_coords(height=10), "height=2.*height=10"),
        (lambda da: da.convert_calendar("noleap"), "calendars.*part1.nc uses noleap"),
        (lambda da: da.drop_vars("time"), "part1.nc has none"),
        (lambda da: da.rename("pr"), "variables: tas.*pr.*var"),
    ],
)
def test_files_that_disagree_are_refused(tmp_path, change, message):
    whole = record().assign_coords(height=2)
    with pytest.raises(XdmaError, match=message):
        open_record(write(tmp_path, whole[:30], change(whole[30:])))


def test_harmless_differences_pass(tmp_path):
    whole = record()
    later = whole[30:].assign_attrs(units="kelvin").assign_coords(lat=whole.lat.astype("f4") + 2e-6)
    write(tmp_path, whole[:30].assign_coords(expver="0001"), later.assign_coords(expver="0005"))
    xr.testing.assert_identical(open_record(tmp_path), whole)


@pytest.mark.parametrize("units", [("Mm", "mm"), ("Mg m-2", "mg m-2"), ("0.1 K", "01 K")])
def test_units_that_look_alike_are_told_apart(tmp_path, units):
    halves = record()[:30], record()[30:]
    write(
        tmp_path, *(half.assign_attrs(units=unit) for half, unit in zip(halves, units, strict=True))
    )
    with pytest.raises(XdmaError, match="different units"):
        open_record(tmp_path)


def test_bounds_and_date_helpers_are_not_choices(tmp_path):
    dataset = record().assign_attrs(grid_mapping="crs").to_dataset()
    dataset["edges"] = ("time", "two"), np.zeros((60, 2))
    dataset.time.attrs["bounds"] = "edges"
    dataset.time.encoding["units"] = "days since 2000-01-01"
    helpers = {name: ("time", np.arange(60)) for name in ("date", "datesec", "nsteph")}
    write(
        tmp_path, dataset.assign(**helpers, crs=0, area=dataset.lat * 2, note=("time", ["a"] * 60))
    )
    opened = open_record(tmp_path)
    assert (opened.name, opened.encoding) == ("tas", {"grid_mapping": "crs"})
    assert "crs" in opened.coords
    assert "bounds" not in opened.time.attrs
    with pytest.raises(OptionError, match=r"'note'.*not hold real numbers.*tas"):
        open_record(tmp_path, var="note")


def test_several_variables_are_listed_chosen_or_stacked(tmp_path):
    whole = record()
    write(tmp_path, xr.Dataset({"pr": 2 * whole, "tas": whole}))
    with pytest.raises(OptionError, match=r"2 variables.*var.*pr, tas"):
        open_record(tmp_path)
    with pytest.raises(OptionError, match=r"no variable 'TAS'.*: tas, pr"):
        open_record(tmp_path, var="TAS")
    with pytest.raises(OptionError, match="dim='depth'"):
        open_record(tmp_path, var="tas", dim="depth")
    np.testing.assert_array_equal(open_record(tmp_path, var=["tas", "pr"]), [whole, 2 * whole])
    assert open_record(tmp_path, var="pr,tas").series.values.tolist() == ["pr", "tas"]


def test_files_of_another_variable_are_left_out_with_a_warning(tmp_path):
    write(tmp_path, record().rename("pr"), record())
    with pytest.warns(XdmaWarning, match="no variable 'tas'.*part0"):
        assert_same_record(open_record(tmp_path, var="tas"), record())


@pytest.mark.parametrize(
    ("dataset", "message"),
    [(xr.Dataset(), "no series"), (xr.Dataset({"a": 1}), "only a"), (record()[:0], "no steps")],
)
def test_files_without_data(tmp_path, dataset, message):
    with pytest.raises(XdmaError, match=message):
        open_record(write(tmp_path, dataset))


def test_tables_follow_the_same_rules(tmp_path):
    days = pd.bdate_range("2020", periods=400, name="date")
    frame = pd.DataFrame({"a": np.arange(400.0), "b": -np.arange(400.0)}, days)
    frame[200:][::-1].to_csv(tmp_path / "1.csv")
    frame[:201].to_csv(tmp_path / "2.csv")
    with pytest.raises(XdmaError, match=r"repeated.*2.csv and .*1.csv"):
        open_record(tmp_path, var="*")
    np.testing.assert_array_equal(open_record(tmp_path, var="*", duplicates="first"), frame.T)
    opened = open_record(tmp_path, var="b", sel={"time": "2021"}, missing=[-399])
    assert (opened.name, opened.dims) == ("b", ("time",))
    np.testing.assert_array_equal(opened, frame.b["2021":].replace(-399, np.nan))
    frame[:100].to_csv(tmp_path / "2.csv")
    with pytest.warns(XdmaWarning, match="pause for 141 days"):
        assert open_record(tmp_path, var="a").size == 300


def test_table_options_are_for_tables_only(tmp_path):
    (path,) = write(tmp_path, record())
    (tmp_path / "a.csv").write_text("1\n2\n")
    with pytest.raises(XdmaError, match="is a table"):
        open_record([path, tmp_path / "a.csv"])
    with pytest.raises(OptionError, match="decimal applies"):
        open_record(path, decimal=",")
    with pytest.raises(TypeError, match="'variable'"):
        open_record(path, variable="tas")


@pytest.mark.parametrize("name", ["two.csv", "two.nc"])
def test_several_variables_are_listed_unless_all_are_asked_for(tmp_path, name):
    days = xr.date_range("2020", periods=3)
    two = xr.Dataset(
        {"Close": ("time", [1.0, 2, 3]), "Volume": ("time", [4.0, 5, 6])}, {"time": days}
    )
    two.to_dataframe().to_csv(tmp_path / "two.csv")
    two.to_netcdf(tmp_path / "two.nc")
    with pytest.raises(XdmaError, match="Close, Volume"):
        open_record(tmp_path / name)
    assert open_record(tmp_path / name, var="*").values.tolist() == [[1, 2, 3], [4, 5, 6]]
    picked = open_record(tmp_path / name, var="*", sel={"series": "Volume"})
    assert picked.values.tolist() == [4, 5, 6]
    assert open_record(tmp_path / name, var="Volume, Close").values[:, 0].tolist() == [4, 1]


def test_the_dates_are_not_a_variable(tmp_path):
    with pytest.raises(OptionError, match=r"holds dates.*tas"):
        open_record(write(tmp_path, record()), var="time")


@pytest.mark.parametrize(
    ("steps", "message"), [(2 * 10**9, "limit of 1,000,000,000"), (2 * 10**7, "Sorting.*memory")]
)
def test_an_axis_that_is_too_long_is_refused_before_it_is_laid_out(tmp_path, steps, message):
    with netCDF4.Dataset(tmp_path / "long.nc", "w") as file:
        file.createDimension("time", steps)
        file.createVariable("v", "f4", "time", chunksizes=[10**5])
    with pytest.raises(XdmaError, match=message):
        open_record(tmp_path / "long.nc", memory="1GB")


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_monthly_files_among_daily_ones_do_not_pass_for_gaps(tmp_path, calendar):
    for name, start, step, count in [("mon", "2000", "MS", 12), ("day", "2001", "D", 2000)]:
        times = xr.date_range(start, periods=count, freq=step, calendar=calendar)
        xr.DataArray(np.ones(count), {"time": times}, name="tas").to_netcdf(tmp_path / f"{name}.nc")
    steps = r"in days, 1 in .*day.nc, but (29|30) or more in .*mon.nc"
    with pytest.raises(XdmaError, match=f"{steps}.*irregular='steps'"):
        open_record(tmp_path)
    with pytest.warns(XdmaWarning) as caught:
        assert open_record(tmp_path, irregular="steps").count() == 2012
    assert "different steps" in str(caught[0].message)


def test_a_file_with_many_gaps_has_no_step_of_its_own(tmp_path):
    days = xr.DataArray(np.ones(900), {"time": xr.date_range("2000", periods=900)}, name="tas")
    sparse = days[np.cumsum([2, 5, 3, 9, 2, 4, 7, 2, 3, 11, 6, 2])]
    with pytest.warns(XdmaWarning, match="absent"):
        assert open_record(write(tmp_path, sparse, days[60:])).count() == 852
