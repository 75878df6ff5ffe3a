"""Checks that the tests of several analyses share."""

import shutil
import subprocess

import pytest
import xarray as xr


def refuse_to_compute(*args, **kwargs):
    """As dask's scheduler, this fails a test whose call should have stayed lazy."""
    raise AssertionError("Something was computed before it was asked for.")


def assert_same_record(found, expected):
    """`xr.testing.assert_equal`, to which under pandas 2 one date in two units is two dates."""

    def in_one_unit(da):
        dates = [name for name, coord in da.coords.items() if coord.dtype.kind == "M"]
        return da.assign_coords({name: da[name].variable.astype("M8[us]") for name in dates})

    xr.testing.assert_equal(in_one_unit(found), in_one_unit(expected))


def assert_follows_cf(result, folder):
    """The result comes back whole from a file, which passes an independent check of CF 1.11."""
    path = str(folder / "result.nc")
    result.to_netcdf(path)
    xr.testing.assert_identical(xr.load_dataset(path), result)
    assert_file_follows_cf(path)


def assert_file_follows_cf(path):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    passed, failed_to_run = runner.ComplianceChecker.run_checker(path, ["cf:1.11"], 0, "strict")
    assert passed
    assert not failed_to_run


def assert_opens_in_cdo(path, name=None):
    """cdo finds the variable of this name, or else the first."""
    if (cdo := shutil.which("cdo")) is None:
        pytest.skip("cdo is not installed")
    shown = subprocess.run([cdo, "-s", "showname", path], capture_output=True, text=True)
    written = xr.load_dataset(path)
    name = name or next(iter(written))
    assert shown.returncode == 0, shown.stderr
    assert name in shown.stdout.split() or not written[name].ndim  # cdo has no place for a scalar.
