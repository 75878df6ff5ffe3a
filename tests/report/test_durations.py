"""Series with different gaps, whose samples stand for different lengths of time."""

import shlex

import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.cli import main
from xdma.plot.quantity import ready_to_draw
from xdma.report.content import content_of
from xdma.report.methods import Methods


@pytest.fixture
def stations():
    """Two whole monthly series, and one of winters alone."""
    time = xr.date_range("1800", periods=2400, freq="MS")
    values = xdma.synthetic.fgn(2400, 0.7, size=3, seed=1)
    values[2, ~np.isin(time.month, [12, 1, 2])] = np.nan
    return xr.DataArray(values, {"time": time}, ["station", "time"], "tas")


def test_each_crossover_is_drawn_at_its_own_duration(stations):
    found = stations.dma.fluctuation(deseasonalize=False).dma.crossover()
    drawn = ready_to_draw(found, "crossover_scale").variable
    assert drawn.units == "years"
    np.testing.assert_allclose(drawn, found.crossover_days / 365.25, rtol=1e-3)


def test_a_shared_axis_is_in_time_only_if_the_series_share_their_gaps(stations):
    result = stations.dma.fluctuation(deseasonalize=False)
    for part, unit in ((result, "samples"), (result.isel(station=[0, 1]), "years")):
        curve, slopes = content_of(part, None)["charts"]
        assert curve["x"]["title"] == slopes["x"]["title"]
        assert curve["x"]["title"].endswith(f"({unit})")


def test_the_command_repeats_a_fit_over_durations(stations, tmp_path):
    result = stations.dma.fluctuation(deseasonalize=False, fit_range=("7y", "40y"))
    stations.to_netcdf(source := tmp_path / "tas.nc")
    _, name, _, *flags = shlex.split(Methods.of(result).command)
    assert main([name, str(source), *flags, "-o", str(tmp_path / "again.nc")]) == 0
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "again.nc").alpha, result.alpha)
