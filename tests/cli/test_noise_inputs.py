"""Controls, covariates and the choice of noise, from the shell."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xdma
from tests.records import dated


@pytest.fixture
def run(sst, tmp_path):
    """Three times as long as the record, and of other years."""
    values = np.random.default_rng(7).standard_normal((1440, 3, 4))
    time = xr.date_range("1700", periods=1440, freq="MS")
    control = xr.DataArray(values, {**sst.coords, "time": time}, sst.dims, "sst", sst.attrs)
    control.to_netcdf(tmp_path / "control.nc")
    return control


def assert_wrote(expected, names):
    found = xr.load_dataset("out.nc")
    for name in names:
        assert expected[name].notnull().any()
        np.testing.assert_allclose(found[name].squeeze(), expected[name].squeeze(), rtol=1e-5)


@pytest.mark.parametrize(
    ("flags", "of_record", "of_control"),
    [
        ("", lambda da: da, None),
        ("--sel lat=10:20 --sel time=1980:2009", lambda da: da[120:, 1:], lambda da: da[:, 1:]),
        ("--sel lat=10 --sel lon=20", lambda da: da[:, 1, 2], None),
        ("--average 1y", lambda da: da.dma.aggregate(average="1y"), None),
    ],
    ids=["whole", "part", "point", "years"],
)
def test_the_control_is_of_the_record_s_places_and_steps(
    command, sst, run, flags, of_record, of_control
):
    status, _, err = command(f"trend sst.nc --control control.nc {flags} -o out.nc")
    assert status == 0, err
    expected = xdma.trend(of_record(sst), control=(of_control or of_record)(run))
    assert_wrote(expected, ["trend", "trend_stderr", "q_value"])


def test_an_ensemble_is_the_control_of_one_of_its_members(command, sst, run):
    members = [sst.copy(data=run.values[start : start + 480]) for start in (0, 480, 960)]
    ensemble = xr.concat(members, "member").assign_coords(member=[1, 2, 3])
    ensemble.to_netcdf("all.nc")
    status, _, err = command("trend-change all.nc --sel member=2 --control all.nc -o out.nc")
    assert status == 0, err
    assert_wrote(xdma.trend_change(ensemble[1], control=ensemble), ["change", "change_stderr"])


def test_a_control_that_is_too_short_fails_the_run(command, run):
    run[:100].to_netcdf("short.nc")
    status, _, err = command("trend sst.nc --control short.nc -o out.nc")
    assert status == 1
    assert "100 steps, fewer than the record's 480" in err
    assert not Path("out.nc").exists()


def test_the_noise_and_the_completeness_can_be_chosen(command, sst):
    sst[:200, 2, 2] = np.nan
    sst.to_netcdf("late.nc")
    assert command("trend late.nc --noise ar1 --completeness 0 -o out.nc").status == 0
    assert_wrote(xdma.trend(sst, noise="ar1", completeness=0), ["trend_low", "q_value"])


@pytest.mark.parametrize(
    ("line", "analysis", "name"),
    [("hurst", xdma.fluctuation, "alpha"), ("long-memory", xdma.long_memory, "hurst")],
)
def test_covariates_and_their_lags(command, sst, line, analysis, name):
    index = dated(xdma.synthetic.fgn(483, 0.9, seed=1), start="1969-10", name="enso")
    index.to_series().to_csv("enso.csv")
    status, _, err = command(f"{line} sst.nc --covariates enso.csv --lags enso=3 -o out.nc")
    assert status == 0, err
    assert_wrote(analysis(sst, covariates=index, lags={"enso": 3}), [name])
