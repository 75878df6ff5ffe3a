"""Regions and ensembles from the shell, up to their figures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from xdma.cli import ensemble

SLOPES = {"A": 0.1, "B": 0.2, "C": 0.6}


@pytest.fixture
def drawn(monkeypatch):
    """What was last given to the picture, which is also really drawn."""
    found, save = {}, ensemble.save_picture

    def note(result, path, pooled=None):
        found.update(rows=result.compute(), pooled=pooled)
        save(result, path, pooled=pooled)

    monkeypatch.setattr(ensemble, "save_picture", note)
    return found


def write_runs(experiments):
    Path("cmip").mkdir()
    rng = np.random.default_rng(0)
    for model, slope in SLOPES.items():
        for name in experiments:
            years = np.arange(1950, 2015) if name == "historical" else np.arange(2015, 2060)
            values = slope * (years - 1950) / 10 + rng.normal(0, 0.1, len(years))
            run = xr.DataArray(values, {"time": pd.to_datetime(years.astype(str))}, name="tas")
            attrs = {"source_id": model, "experiment_id": name, "variant_label": "r1"}
            run.to_dataset().assign_attrs(attrs).to_netcdf(f"cmip/{model}_{name}.nc")


def test_regions_of_a_map(command, sst):
    mask = (sst.lat + 0 * sst.lon > 5).astype("i1") + 1
    mask.attrs = {"flag_values": [1, 2], "flag_meanings": "south north"}
    mask.to_netcdf("basins.nc")
    assert command("hurst sst.nc -o hurst.nc").status == 0
    assert "with --data" in command("pool hurst.nc --dim lat,lon").err
    ran = command(
        "pool hurst.nc --data sst.nc --regions basins.nc -o b.csv --plot b.png --report b.html"
    )
    assert ran.status == 0
    assert "α of north:" in ran.out
    expected = sst.dma.fluctuation().dma.pool(data=sst, regions=mask)
    table = pd.read_csv("b.csv")
    assert table["region"].tolist() == ["south", "north"]
    assert_allclose(
        table[["alpha", "alpha_low"]].T, [expected.alpha, expected.alpha_low], rtol=1e-6
    )


def test_a_code_in_the_data_must_be_named_again(command, sst):
    sst.where(sst.time != sst.time[7], -999).to_netcdf("coded.nc")
    assert command("hurst coded.nc --missing -999 -o hurst.nc").status == 0
    assert "--missing=-999" in command("pool hurst.nc --data coded.nc").err
    assert command("pool hurst.nc --data coded.nc --missing -999").status == 0


def test_a_batch_ends_in_one_figure_and_its_results_can_be_pooled(command, drawn):
    write_runs(["historical"])
    assert command("trend cmip --group-by source_id --out-dir out --plot models.png").status == 0
    assert drawn["rows"].run.values.tolist() == list(SLOPES)
    assert_allclose(drawn["rows"].trend, list(SLOPES.values()), atol=0.02)
    assert drawn["pooled"].trend == pytest.approx(0.3, abs=0.02)
    batch = drawn["pooled"]
    assert "3 of 3" in command("pool out/*.trend.nc -o models.nc --plot again.png").out
    xr.testing.assert_allclose(xr.load_dataset("models.nc"), batch)
    assert drawn["rows"].run.values.tolist() == list(SLOPES)


def test_a_historical_run_serves_each_scenario(command, drawn):
    write_runs(["historical", "ssp126", "ssp585"])
    assert command("trend cmip --group-by source_id --out-dir out --plot models.png").status == 0
    assert drawn["pooled"].experiment.values.tolist() == [
        "historical + ssp126, 1950 to 2059",
        "historical + ssp585, 1950 to 2059",
    ]
    assert (drawn["rows"].sample_count == 110).all()
    assert drawn["rows"].sizes == {"experiment": 2, "run": 3}


def test_a_past_that_serves_two_scenarios_counts_once(command, drawn):
    write_runs(["historical", "ssp126", "ssp585"])
    ran = command("trend cmip --group-by source_id --sel time=1950:1990 --out-dir out --plot a.png")
    assert "Pooled, historical, 1950 to 1990: 0." in ran.out
    assert drawn["rows"].sizes == {"run": 3}
    assert command("pool out/*.trend.nc -o models.nc").status == 0
    assert xr.load_dataset("models.nc").member_count == 3


def test_inputs_that_are_no_model_runs_are_drawn_but_not_pooled(command, drawn, sst):
    for column in range(3):
        sst[:, 1, column].to_netcdf(f"station{column}.nc")
    assert command("hurst station*.nc --each --out-dir out --plot stations.png").status == 0
    assert drawn["pooled"] is None
    assert drawn["rows"].sizes["run"] == 3


def test_the_summary_of_a_map_goes_by_area(command):
    slopes = xr.DataArray([[1.0, 1.0], [0.0, 0.0]], {"lat": [0.0, 60.0], "lon": [0.0, 180.0]})
    years = xr.DataArray(np.arange(60.0), {"time": xr.date_range("1950", periods=60, freq="YS")})
    field = slopes * years / 10 + np.random.default_rng(1).normal(0, 1e-4, (2, 2, 60))
    field.to_netcdf("field.nc")
    out = command("trend field.nc").out
    assert "Area mean:    0.6667 per decade" in out
    assert "67% of the area analysed is significant" in out
    mesh = field.stack(ncells=["lat", "lon"]).reset_index("ncells")
    mesh.assign_coords(lat=("ncells", [3.0, -20, 50, 71])).to_netcdf("mesh.nc")
    assert (
        "0.5 per decade, unweighted, since the cells' areas are unknown"
        in command("trend mesh.nc").out
    )
    with pytest.raises(xdma.XdmaError, match="area"):
        xdma.fluctuation(mesh := xdma.open_record("mesh.nc")).dma.pool(data=mesh)
