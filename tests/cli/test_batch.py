import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

LINE = "hurst a/*.nc b/*.nc --deseasonalize --each --out-dir out"


@pytest.fixture
def inputs(command, sst):
    records = {"a/tas.nc": sst, "b/tas.nc": sst.cumsum("time"), "b/=pr.nc": sst**2}
    for name, record in records.items():
        Path(name).parent.mkdir(exist_ok=True)
        record.to_netcdf(name)
    return records


def summary(folder="out"):
    return pd.read_csv(f"{folder}/summary.csv", index_col="input")


def test_each_input_gets_its_own_result_and_a_bad_one_stops_nothing(command, inputs):
    Path("a/bad.nc").write_text("not netCDF")
    status, _, err = command(LINE)
    assert status == 1
    assert "a/bad.nc" in err
    assert summary().status.to_dict() == {"a/bad.nc": "failed"} | dict.fromkeys(inputs, "done")
    for name, record in inputs.items():
        expected = record.dma.fluctuation(deseasonalize=True)
        xr.testing.assert_allclose(xr.load_dataset(summary().output[name]), expected)
        assert summary().median_alpha[name] == pytest.approx(float(expected.alpha.median()))


def test_a_second_run_does_only_what_is_left(command, inputs):
    assert command(LINE).status == 0
    first = summary()
    Path(first.output["b/tas.nc"]).unlink()
    written = Path(first.output["a/tas.nc"]).stat().st_mtime_ns
    assert command(LINE, "--workers", 1).status == 0
    assert summary().status.to_dict() == dict.fromkeys(inputs, "skipped") | {"b/tas.nc": "done"}
    pd.testing.assert_frame_equal(summary().drop(columns="status"), first.drop(columns="status"))
    assert Path(first.output["a/tas.nc"]).stat().st_mtime_ns == written


@pytest.mark.parametrize("change", ["input", "options"])
def test_an_outdated_result_is_redone_only_with_overwrite(command, inputs, change):
    line = "hurst a/tas.nc --deseasonalize --each --out-dir out"
    command(line)
    earlier, median = Path("out/tas.fluctuation.nc").read_bytes(), summary().median_alpha.item()
    if change == "input":
        inputs["b/tas.nc"].to_netcdf("a/tas.nc")
    else:
        line += " --order 0"
    status, _, err = command(line)
    assert (status, Path("out/tas.fluctuation.nc").read_bytes()) == (1, earlier)
    assert "--overwrite" in err
    assert (summary().status.item(), summary().median_alpha.item()) == ("failed", median)
    assert command(line, "--overwrite").status == 0
    assert Path("out/tas.fluctuation.nc").read_bytes() != earlier


def test_inputs_of_one_name_do_not_collide_across_runs(command, inputs):
    for name in ("a/tas.nc", "b/tas.nc"):
        assert command("hurst --each --out-dir out --overwrite", name).status == 0
    assert len(list(Path("out").glob("tas*.nc"))) == 2


def test_results_beside_their_inputs_are_not_taken_for_inputs(command, inputs):
    for _ in range(2):
        assert command("hurst a/*.nc --each --out-dir a").status == 0
    assert summary("a").status.to_dict() == {"a/tas.nc": "skipped"}


def test_results_in_a_folder_of_tables_do_not_hide_the_tables(command, sst):
    Path("tables").mkdir()
    for name in ("a", "b"):
        sst[:, 1, 1].to_series().to_csv(f"tables/{name}.csv")
        assert command("hurst tables --each --out-dir tables").status == 0
    assert summary("tables").status.tolist() == ["skipped", "done"]
    assert command("hurst tables/*.nc --each --out-dir tables").status == 2


def test_a_failure_names_its_file_once_and_in_words(command, inputs):
    Path("a/link.nc").symlink_to("gone.nc")
    err = command("hurst a --deseasonalize --each --out-dir out").err
    assert err == "xdma: error: a/link.nc cannot be used: No such file or directory.\n"


def test_another_file_named_like_the_summary_is_kept(command, inputs):
    Path("out").mkdir()
    Path("out/summary.csv").write_text("my,notes")
    assert command(LINE).status == 1
    assert Path("out/summary.csv").read_text() == "my,notes"


def test_a_file_name_does_not_become_a_formula(command, inputs):
    Path("b/=pr.nc").rename("=pr.nc")
    command("hurst =pr.nc --each --out-dir out")
    assert summary().index.tolist() == ["'=pr.nc"]


def test_deseasonalize_passes_over_a_yearly_record(command, inputs, sst):
    yearly = sst.resample(time="YS").mean()
    yearly.to_netcdf("a/yearly.nc")
    assert command(LINE).status == 0
    row = summary().loc["a/yearly.nc"]
    assert "no seasonal cycle" in row.message
    xr.testing.assert_allclose(xr.load_dataset(row.output), yearly.dma.fluctuation())


def test_the_summary_holds_the_advice(command, inputs):
    command(LINE.replace("--deseasonalize", "--no-deseasonalize"))
    assert "a seasonal cycle left in" in summary().message["a/tas.nc"]


def test_each_analysis_keeps_its_own_summary(command, inputs):
    for name in ("trend", "hurst", "hurst", "trend"):
        assert command(f"{name} a --deseasonalize --each --out-dir a").status == 0
    assert summary("a").output.tolist() == ["a/tas.trend.nc"]
    assert pd.read_csv("a/summary.fluctuation.csv").output.tolist() == ["a/tas.fluctuation.nc"]


@pytest.mark.parametrize("wrong", ["--fit 9parsecs:", "--var none", "--group-by none"])
def test_an_option_that_suits_no_input_is_a_wrong_call(command, inputs, wrong):
    assert command(f"{LINE} {wrong}").status == 2


def test_a_result_holds_no_path_of_its_user(command, inputs):
    home = Path.cwd()
    Path("index.nc").write_bytes(Path("a/tas.nc").read_bytes())
    assert command("hurst --each --out-dir out", home / "a/tas.nc").status == 0
    cross = "cross --sel lat=20 --sel lon=30 --each --out-dir out"
    assert command(cross, home / "a/tas.nc", "--other", home / "index.nc").status == 0
    for name in ("fluctuation", "cross"):
        assert home.name.encode() not in Path(f"out/tas.{name}.nc").read_bytes()
        assert xr.load_dataset(f"out/tas.{name}.nc").xdma_input == "tas.nc"


def test_two_runs_into_one_folder_share_the_work(command, inputs):
    call = [sys.executable, "-m", "xdma", *LINE.split(), "--engine", "numpy"]
    runs = [subprocess.Popen(call, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    printed = "".join(run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0]
    assert (printed.count(": done"), printed.count(": skipped")) == (3, 3)
    assert set(summary().status) <= {"done", "skipped"}
    assert len(list(Path("out").iterdir())) == 4


GROUPED = "cmip --deseasonalize --group-by source_id,variant_label --out-dir out"


@pytest.fixture
def runs(command, sst):
    """Two runs of two files each. One is of CMIP5, with a name that is no good for a file."""
    Path("cmip").mkdir()
    cmip5 = {"model_id": "../B", "realization": 2, "initialization_method": 1, "physics_version": 1}
    records = {"A r1i1p1f1": sst, "../B r2i1p1": (sst**2).assign_attrs(units="K2")}
    named = [{"source_id": "A", "variant_label": "r1i1p1f1"}, cmip5]
    for run, (record, attrs) in enumerate(zip(records.values(), named, strict=True)):
        for half, steps in enumerate([slice(240), slice(240, None)]):
            record[steps].to_dataset().assign_attrs(attrs).to_netcdf(f"cmip/{half}{run}.nc")
    return records


def test_the_files_of_each_run_are_joined_and_tabled(command, runs):
    assert command(f"hurst {GROUPED}").status == 0
    table = summary()
    assert list(table)[:6] == ["status", "output", "cells", "analysed", "flagged", "median_alpha"]
    for name, record in runs.items():
        row, expected = table.loc[name], record.dma.fluctuation(deseasonalize=True)
        result = xr.load_dataset(row.output)
        xr.testing.assert_allclose(result, expected)
        assert Path(row.output).parent == Path("out")
        assert f"{result.source_id} {result.variant_label}" == name
        assert f"{row.source_id} {row.variant_label}" == name
        assert (row.files, row.start, row.end) == (2, "1970-01-01", "2009-12-01")
        assert (row.variable_units, row.fit_high) == (record.units, expected.fit_high.max())
        mean = expected.alpha.weighted(np.cos(np.radians(record.lat))).mean()
        assert row.area_mean_alpha == pytest.approx(float(mean), rel=1e-5)
    Path("cmip/10.nc").unlink()
    assert command(f"hurst {GROUPED} --overwrite").status == 0
    assert summary().status.to_dict() == {"../B r2i1p1": "skipped", "A r1i1p1f1": "done"}


def test_a_single_series_is_tabled_with_its_interval_and_a_stray_file_stops_nothing(command, runs):
    Path("cmip/bad.nc").write_text("<html>")
    assert command(f"trend {GROUPED} --sel lat=10 --sel lon=10").status == 1
    assert summary().status["cmip/bad.nc"] == "failed"
    row = summary().loc["A r1i1p1f1"]
    expected = runs["A r1i1p1f1"][:, 1, 1].dma.trend(deseasonalize=True)
    for name in ("trend", "trend_low", "trend_high", "p_value"):
        assert row[name] == pytest.approx(float(expected[name]), rel=1e-5)
    assert (row.units, row.confidence) == ("°C per decade", 0.95)


def test_a_changed_second_series_outdates_the_result(command, sst):
    line = "cross sst.nc --other index.nc --sel lat=20 --sel lon=30 --each --out-dir out"
    index = sst.isel(lat=2, lon=3, drop=True)
    index.to_netcdf("index.nc")
    assert command(line).status == 0
    assert "1 skipped" in command(line).out
    (-index).to_netcdf("index.nc")
    assert "--overwrite" in command(line).err


def test_a_file_that_cannot_be_grouped_names_the_attributes_that_can(command, sst):
    cordex = {"model_id": "A", "driving_model_ensemble_member": "r1i1p1"}
    Path("cmip").mkdir()
    sst.to_dataset().assign_attrs(cordex).to_netcdf("cmip/a.nc")
    keys = "source_id,driving_model_ensemble_member"
    assert f"try --group-by {keys}." in command(f"hurst {GROUPED}").err
    assert command(f"hurst cmip --deseasonalize --group-by {keys} --out-dir out").status == 0


def test_files_of_other_variables_are_no_failed_runs(command, runs, sst):
    rain = sst.rename("pr").to_dataset()
    rain.assign_attrs(source_id="A", variant_label="r1i1p1f1").to_netcdf("cmip/pr_a.nc")
    rain.assign_attrs(source_id="C", variant_label="r1i1p1f1").to_netcdf("cmip/pr_c.nc")
    sst[0].rename("areacella").to_netcdf("cmip/area.nc")
    status, _, err = command(f"hurst {GROUPED} --var sst")
    assert status == 0
    assert "no variable 'sst' and are left out: cmip/area.nc, cmip/pr_a.nc, cmip/pr_c.nc." in err
    assert summary().files.to_dict() == dict.fromkeys(runs, 2)
    assert "Choose with --var: pr" in command(f"hurst {GROUPED} --var tas --overwrite").err
