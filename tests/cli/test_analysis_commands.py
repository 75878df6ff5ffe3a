"""Commands that are made from descriptions."""

import argparse
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.analysis.toy import SPREAD
from xdma.analysis import catalogue
from xdma.cli.entry import build_parser
from xdma.cli.further_inputs import FurtherInput


def test_one_file_and_one_entry_give_a_command_a_summary_a_table_and_a_map(
    command, sst, monkeypatch
):
    monkeypatch.setattr(catalogue, "ANALYSES", (*catalogue.ANALYSES, SPREAD))
    status, out, err = command("spread sst.nc --factor 2 -o spread.csv --plot spread.svg")
    expected = 2 * (sst.max("time") - sst.min("time"))
    assert (status, err) == (0, "")
    assert f"Median spread: {float(expected.median()):.4g} °C" in out
    np.testing.assert_allclose(pd.read_csv("spread.csv").spread, expected.values.ravel())
    assert "Range of the values (°C)" in Path("spread.svg").read_text(encoding="utf-8")
    assert SPREAD.function(sst).dma.plot().coastlines is not None


def test_a_keyword_cannot_take_the_flag_of_a_resource(monkeypatch):
    def greedy(da, *, memory: str = "long"): ...

    monkeypatch.setattr(catalogue, "ANALYSES", (replace(SPREAD, function=greedy),))
    with pytest.raises(argparse.ArgumentError, match="--memory"):
        build_parser()


def test_a_switch_before_a_file_does_not_swallow_it(command, sst):
    assert command("hurst --deseasonalize sst.nc -o h.nc").status == 0
    assert xr.load_dataset("h.nc").deseasonalize == 1


def test_a_further_input_names_its_variable_and_is_never_replaced(command, sst):
    indices = pd.DataFrame({"a": sst[:, 1, 1].to_series(), "b:c": sst[:, 2, 2].to_series()})
    indices.to_csv("indices.csv")
    line = "cross sst.nc --deseasonalize --scales 11,21 --other"
    assert command(line, "indices.csv:b:c", "-o", "cross.nc").status == 0
    np.testing.assert_allclose(xr.load_dataset("cross.nc").rho[:, 2, 2], 1)
    assert "indices.csv:NAME" in command(line, "indices.csv").err
    assert command(line, "indices.csv:a", "-o", "indices.csv", "--overwrite").status == 2


@pytest.mark.parametrize(
    ("text", "path", "var"),
    [
        ("runs/*.nc:tas", "runs/*.nc", "tas"),
        ("C:\\data\\x.nc", "C:\\data\\x.nc", None),
        ("s3://bucket/x.zarr", "s3://bucket/x.zarr", None),
        ("s3://bucket/x.zarr:tas", "s3://bucket/x.zarr", "tas"),
    ],
)
def test_a_colon_in_a_path_is_not_that_of_a_variable(text, path, var):
    assert FurtherInput.parse(text) == FurtherInput(path, var)


def test_a_stored_result_is_selected_fitted_and_drawn(command, sst):
    command("hurst sst.nc --deseasonalize -o h.nc")
    assert command("fit h.nc --sel lat=10 --sel lon=10:30 --fit 2y:8y -o refit.nc").status == 0
    expected = sst[:, 1, 1:].dma.fluctuation(deseasonalize=True, fit_range=("2y", "8y"))
    xr.testing.assert_allclose(xr.load_dataset("refit.nc"), expected)
    assert command("plot h.nc --variable alpha_stderr --cmap magma -o map.svg").status == 0
    assert "Standard error" in Path("map.svg").read_text(encoding="utf-8")
    for line, status, message in [
        ("fit h.nc -o h.nc --overwrite", 2, "an input"),
        ("fit sst.nc", 1, "not a result"),
        ("crossover map.svg", 1, "not a netCDF file"),
        ("plot absent.nc -o x.png", 1, "no file"),
        ("plot h.nc --variable beta -o x.png", 2, "--variable beta"),
        ("plot h.nc --cmap nothing -o x.png", 2, "--cmap nothing"),
        ("anomalies sst.nc --plot x.png", 2, "--plot"),
    ]:
        outcome = command(line)
        assert (outcome.status, message in outcome.err) == (status, True), line


def test_a_field_keeps_the_direction_of_its_axes(command):
    coords = {"y": np.arange(64.0)[::-1], "x": np.arange(64.0)}
    field = xr.DataArray(xdma.synthetic.fbm_surface((64, 64), 0.5, seed=1), coords, name="z")
    field.to_netcdf("z.nc")
    assert command("surface z.nc --method backward -o s.nc").status == 0
    xr.testing.assert_allclose(xr.load_dataset("s.nc"), field.dma.surface(method="backward"))


def test_a_run_that_analyses_nothing_warns(command, sst):
    status, _, err = command("hurst sst.nc --sel lat=0 --sel lon=0")
    assert status == 0
    assert "Nothing could be analysed" in err


def test_a_control_character_does_not_reach_the_terminal(command, sst):
    series = sst[:, 1, 1].to_series().rename("a\x1b[2Jb")
    series.to_csv("odd.csv")
    for line in ("hurst odd.csv --deseasonalize", "hurst odd.csv --var other"):
        _, out, err = command(line)
        assert "[2Jb" in out + err
        assert "\x1b" not in out + err


def test_trend_does_not_load_numba(sst, tmp_path):
    script = "import sys; from xdma.cli import main; main(); print('numba' in sys.modules)"
    call = [sys.executable, "-c", script, "trend", tmp_path / "sst.nc", "--deseasonalize"]
    assert subprocess.run(call, capture_output=True, text=True).stdout.endswith("False\n")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_during_the_imports_prints_no_traceback():
    with subprocess.Popen(
        [sys.executable, "-X", "importtime", "-m", "xdma", "--help"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        cwd=Path(xdma.__file__).parents[1],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert "interrupted" in rest
    assert "Traceback" not in rest


def test_a_wrong_selection_from_a_result_lists_the_right_ones(command, sst):
    command("trend sst.nc --deseasonalize -o trend.nc")
    assert "--sel takes lat, lon." in command("plot trend.nc --sel depth=0 -o map.png").err


def test_scales_as_durations_and_a_long_table(command, sst):
    assert command("hurst sst.nc --scales 1y,2y,61 --long -o long.csv").status == 0
    table, expected = pd.read_csv("long.csv"), sst.dma.fluctuation(scales=[13, 25, 61])
    assert list(table.columns[:3]) == ["lat", "lon", "scale"]
    np.testing.assert_allclose(
        table["sigma"], expected.sigma.transpose(..., "scale").values.ravel()
    )
    assert len(expected.dma.to_table(long=True)) == 36
    assert "is for a table" in command("hurst sst.nc --long -o hurst.nc").err
