import numpy as np
import pytest

from xdma import XdmaError, open_record
from xdma.io.gridded.files import open_stored

eccodes = pytest.importorskip("eccodes")
pytest.importorskip("cfgrib")


def write(path, messages):
    """Fields of 2 × 3 cells that hold their `value`, but for one that is missing."""
    grid = {"Ni": 3, "Nj": 2, "iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    grid |= {"latitudeOfFirstGridPointInDegrees": 1, "latitudeOfLastGridPointInDegrees": 0}
    grid |= {"longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 2}
    with path.open("wb") as file:
        for value, keys in messages:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            for key, setting in (grid | {"bitmapPresent": 1, "dataTime": 0} | keys).items():
                eccodes.codes_set(message, key, setting)
            eccodes.codes_set_values(message, [float(value)] * 5 + [9999.0])
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)


def test_variables_with_times_of_their_own(tmp_path):
    days = [(day, {"shortName": "2t", "dataDate": 20000100 + day}) for day in range(1, 5)]
    forecasts = [
        (24 * day + step, {"shortName": "msl", "dataDate": 20000101 + day, "step": step})
        for day in range(3)
        for step in (12, 24)
    ]
    write(tmp_path / "v.grib", days + forecasts)
    with open_stored(tmp_path / "v.grib") as listing:
        assert set(listing) == {"t2m", "msl"}
    temperature = open_record(tmp_path, var="t2m")
    np.testing.assert_array_equal(temperature[:, 0, 0], temperature.time.dt.day)
    assert temperature[:, 1, 2].isnull().all()
    pressure = open_record(tmp_path, var="msl", sel={"latitude": 1, "longitude": 0})
    hours = (pressure.time - np.datetime64("2000-01-01")) / np.timedelta64(1, "h")
    np.testing.assert_array_equal([pressure, hours], [np.arange(12, 73, 12)] * 2)
    assert [file.name for file in tmp_path.iterdir()] == ["v.grib"]


def test_files_of_one_message_are_joined_and_a_cut_one_is_refused(tmp_path, caplog):
    for day in (1, 2, 3):
        write(tmp_path / f"{9 - day}.grb", [(day, {"dataDate": 20000100 + day})])
    np.testing.assert_array_equal(open_record(tmp_path)[:, 0, 0], [1, 2, 3])
    whole = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    (tmp_path / "cut.grb").write_bytes(whole[:-20])
    with pytest.raises(XdmaError, match=r"cut\.grb.*truncated"):
        open_record(tmp_path / "cut.grb")
    assert not caplog.records


def test_monthly_means_of_cams(real_data):
    path = real_data / "awkward" / "cams-egg4-monthly.grib"
    expected = {"2t": [], "aco2rec": []}
    with path.open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            expected[eccodes.codes_get(message, "shortName")].append(
                eccodes.codes_get_values(message)
            )
            eccodes.codes_release(message)
    for name, fields in zip(("t2m", "aco2rec"), expected.values(), strict=True):
        record = open_record(path, var=name)
        np.testing.assert_allclose(record.values.reshape(2, -1), fields, rtol=1e-6)
        np.testing.assert_array_equal(record.time.dt.month, [1, 2])


def test_two_messages_for_one_time_are_refused_for_their_variable_alone(tmp_path):
    days = [(day, {"shortName": "2t", "dataDate": 20000100 + day}) for day in (1, 2, 3)]
    others = [(day, keys | {"shortName": "msl"}) for day, keys in days]
    write(tmp_path / "v.grib", [*days, (7, days[1][1]), *others])
    with pytest.raises(XdmaError, match=r"several messages.*20000102.*duplicates='first'"):
        open_record(tmp_path, var="t2m")
    for options in ({"var": "t2m", "duplicates": "first"}, {"var": "msl"}):
        np.testing.assert_array_equal(open_record(tmp_path, **options)[:, 0, 0], [1, 2, 3])


def interval(kind, date, start, end):
    return {"shortName": "tp", "dataDate": date, "stepType": kind, "stepRange": f"{start}-{end}"}


@pytest.mark.parametrize("kind", ["avg", "accum", "max"])
@pytest.mark.parametrize("files", [1, 3])
def test_an_interval_is_dated_by_its_start(tmp_path, kind, files, caplog):
    days = [(day, interval(kind, 20000100 + day, 0, 24)) for day in (1, 2, 3)]
    for number in range(files):
        write(tmp_path / f"{number}.grib", days[number::files])
    record = open_record(tmp_path)
    np.testing.assert_array_equal(record[:, 0, 0], record.time.dt.day)
    assert not caplog.records


def running_sums(amounts, kind="accum"):
    """From `amounts` (days, 6-hour steps)."""
    return [
        (total, interval(kind, 20000101 + day, 0, 6 * (step + 1)))
        for day, totals in enumerate(amounts.cumsum(axis=1))
        for step, total in enumerate(totals)
    ]


def test_running_sums_become_each_steps_own_amount(tmp_path):
    amounts = np.random.default_rng(0).integers(0, 9, (3, 4)).astype(float)
    write(tmp_path / "whole.grib", running_sums(amounts))
    record = open_record(tmp_path / "whole.grib")[:, 0, 0]
    np.testing.assert_array_equal(record, amounts.ravel())
    assert record.time[0] == np.datetime64("2000-01-01")
    part = open_record(tmp_path / "whole.grib", sel={"time": "2000-01-02T06:2000-01-03"})
    np.testing.assert_array_equal(part[:, 0, 0], amounts.ravel()[5:])
    # A download by calendar days begins with the total of the day before.
    write(tmp_path / "cut.grib", running_sums(amounts)[3:])
    found = open_record(tmp_path / "cut.grib")[:, 0, 0]
    np.testing.assert_array_equal(found, [np.nan, *amounts.ravel()[4:]])


def test_running_means_and_sums_in_a_file_each_are_refused(tmp_path):
    write(tmp_path / "means.grb", running_sums(np.ones((3, 4)), "avg"))
    for number, message in enumerate(running_sums(np.ones((3, 4)))):
        write(tmp_path / f"{number}.grib", [message])
    for files in ("means.grb", "*.grib"):
        with pytest.raises(XdmaError, match="accumulates"):
            open_record(tmp_path / files)


def test_the_seasonal_means_of_ecmwf_are_of_their_own_months(real_data):
    record = open_record(real_data / "faults" / "single_gridpoint.grib", var="t2m")
    assert record.time.dt.strftime("%Y-%m").values.tolist() == ["2018-01", "2018-02", "2018-03"]
