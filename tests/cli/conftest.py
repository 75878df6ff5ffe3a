from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `xdma` with the words of a line, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def sst(tmp_path):
    """A monthly grid with a cycle, one empty and one constant cell, also saved as sst.nc."""
    values = np.random.default_rng(6).standard_normal((480, 3, 4))
    values += 5 * np.sin(np.arange(480) * np.pi / 6)[:, None, None]
    values[:, 0, 0], values[:, 0, 1] = np.nan, -1.8
    coords = {
        "time": pd.date_range("1970", periods=480, freq="MS"),
        "lat": ("lat", [0.0, 10.0, 20.0], {"units": "degrees_north"}),
        "lon": ("lon", [0.0, 10.0, 20.0, 30.0], {"units": "degrees_east"}),
    }
    grid = xr.DataArray(values, coords, ("time", "lat", "lon"), "sst", {"units": "degC"})
    grid.to_netcdf(tmp_path / "sst.nc")
    return grid
