"""What every analysis in the catalogue promises. A new one passes with its defaults, or gets
a line in `CALLS`."""

import inspect
import json
import pickle
import shlex
from dataclasses import dataclass
from typing import Literal, get_args, get_origin, get_type_hints

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xdma
from tests.checks import (
    assert_file_follows_cf,
    assert_follows_cf,
    assert_opens_in_cdo,
    refuse_to_compute,
)
from xdma.analysis.catalogue import ANALYSES, description_of
from xdma.cli import main
from xdma.cli.entry import build_parser
from xdma.cli.keywords import keywords_of
from xdma.io.output import write_result
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.summary import summarize
from xdma.report.methods import Methods
from xdma.spelling import shell_flag, shell_words

MONTHS = pd.date_range("1970", periods=360, freq="MS")
# The keywords that an analysis needs, or that keep its picture simple and its test quick.
CALLS = {
    "rolling": {"window": 240, "step": 120},
    "moving_trend": {"window": 21},
    "cross": {"scales": [11, 21]},
    "fit": {"fit_range": (11.0, 61.0)},
    "aggregate": {"average": "1y", "min_coverage": 0},
    "trend_change": {"at": "1985"},
    "pool": {"dim": "member"},
}
# What a picture has no room for.
SELECTIONS = {"rolling": {"time": 0}, "cross": {"scale": 0}}


def grid(seed=1):
    coords = {
        "lat": ("lat", [0.0, 10.0], {"units": "degrees_north"}),
        "lon": ("lon", [0.0, 10.0, 20.0], {"units": "degrees_east"}),
        "time": MONTHS,
    }
    values = xdma.synthetic.fgn(len(MONTHS), np.full((2, 3), 0.7), seed=seed)
    values[0, 0], values[0, 1, 100:105] = np.nan, np.nan
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"}).transpose("time", ...)


def index():
    values = xdma.synthetic.fgn(len(MONTHS), 0.7, seed=9)
    return xr.DataArray(values, {"time": MONTHS}, name="index", attrs={"units": "K"})


def fields():
    values = [xdma.synthetic.fbm_surface((64, 64), 0.5, seed=seed) for seed in range(3)]
    return xr.DataArray(values, dims=["member", "y", "x"], name="height", attrs={"units": "m"})


def stored_result(seed=1):
    members = grid(seed).isel(lat=1, drop=True).drop_vars("lon").rename(lon="member")
    return members.dma.fluctuation(deseasonalize=False, estimator="corrected")


@dataclass
class Case:
    description: Description

    @property
    def data(self):
        return {"record": grid, "field": fields, "result": stored_result}[self.description.takes]()

    @property
    def further(self):
        """The further inputs without which the call would be another, or no call at all."""
        parameters = keywords_of(self.description)
        return {
            name: stored_result(2) if role == "result" else index()
            for name, role in self.description.further_inputs.items()
            if parameters[name].default is inspect.Parameter.empty
            or (self.description.name, name) == ("cross", "other")
        }

    @property
    def options(self):
        options = dict(CALLS.get(self.description.name, {}))
        if self.description.variables and "deseasonalize" in keywords_of(self.description):
            options["deseasonalize"] = True
        return options

    def run(self, data=None):
        roles = self.description.further_inputs
        further = {
            name: value if roles[name] in ("series", "result") else {"index": value}
            for name, value in self.further.items()
        }
        data = self.data if data is None else data
        return self.description.function(data, **further, **self.options)


def cases(keep=lambda description: True):
    kept = [pytest.param(Case(one), id=one.name) for one in ANALYSES if keep(one)]
    return pytest.mark.parametrize("case", kept)


every_analysis = cases()
every_result = cases(lambda description: description.variables)
every_command = cases(lambda description: description.command)


@every_analysis
@pytest.mark.parametrize("size", [1, 50])
def test_it_stays_lazy_can_be_pickled_and_is_the_same_in_any_chunks(case, size):
    chunked = case.data.chunk({dim: max(size, n // 4) for dim, n in case.data.sizes.items()})
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = case.run(chunked)
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_allclose(pickle.loads(pickle.dumps(lazy)).compute(), case.run())


@every_analysis
def test_it_is_exported_and_documented(case):
    function = case.description.function
    assert getattr(xdma, case.description.name) is function
    assert hasattr(xr.Dataset().dma, case.description.name)
    text = inspect.getdoc(function)
    sections = ["Parameters", "Returns", "Raises", "See Also", "Examples"]
    for section in sections + ["References"] * bool(case.description.references):
        assert f"{section}\n---" in text, section
    listed = text.split("Parameters\n")[1].split("\nReturns\n")[0].splitlines()
    names = {name for line in listed if line[:1] != " " for name in line.split(", ")}
    assert set(inspect.signature(function).parameters) <= names
    assert "As in `fluctuation`" not in text


@every_result
def test_its_result_is_declared_follows_cf_and_reopens(case, tmp_path):
    result = case.run()
    description = description_of(result)
    assert set(result.data_vars) <= set(description.variables)
    assert not np.any(result["flag"].values & ~int(description.flags))
    assert description.references[0].text in result.attrs["references"]
    assert_follows_cf(result, tmp_path)


@every_result
def test_its_result_is_summarised_described_drawn_and_tabulated(case, tmp_path):
    result = case.run()
    description = description_of(result)
    summary = summarize(result, description)
    assert 0 < summary.row["analysed"] <= result["flag"].size
    assert any(name.startswith("median_") for name in summary.row)
    assert summarize(result.chunk(), description).text == summary.text  # As for a huge one.
    assert description.method(result).endswith(".")
    last_cell = {dim: -1 for dim in result["flag"].dims if dim not in description.own_dims}
    for picked in (SELECTIONS.get(description.name, {}), last_cell):
        ax = result.isel(picked).dma.plot(ax=Figure().add_subplot()).ax
        assert ax.lines or ax.collections
    write_result(result, tmp_path / "result.csv")
    table = pd.read_csv(tmp_path / "result.csv")
    main = table.filter(regex=rf"^{description.main}(_q?-?[\d.]+|_index)*$")
    assert main.sum().sum() == pytest.approx(float(result[description.main].sum()))


def run_command(case):
    case.data.to_netcdf("input.nc")
    words = [case.description.command.name, "input.nc", "-o", "output.nc"]
    for name, value in case.further.items():
        value.to_netcdf(f"{name}.nc")
        words += [shell_flag(name), f"{name}.nc"]
    words += [word for item in case.options.items() for word in shell_words(*item)]
    assert main(words) == 0


@every_command
def test_its_command_gives_what_the_function_gives(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_command(case)
    expected = case.run()
    load = xr.load_dataset if case.description.variables else xr.load_dataarray
    xr.testing.assert_allclose(load("output.nc"), expected)


@every_command
def test_its_file_follows_cf_and_opens_in_cdo(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_command(case)
    assert_file_follows_cf("output.nc")
    assert_opens_in_cdo("output.nc", case.description.main)


@every_result
def test_its_result_has_a_report(case):
    result = case.run()
    assert (
        description_of(result).method(result)
        in json.loads(
            result.dma.report().html.split('type="application/json">')[1].split("</script>")[0]
        )["methods"]["paragraph"]
    )


@cases(lambda one: one.variables and one.takes != "result")
def test_the_command_made_from_its_attributes_repeats_the_run(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case.data.to_netcdf("FILE")
    for name, value in case.further.items():
        value.to_netcdf(f"{name.upper()}_FILE")
    result = case.run()
    assert main([*shlex.split(Methods.of(result).command)[1:], "-o", "again.nc"]) == 0
    xr.testing.assert_allclose(xr.load_dataset("again.nc"), result)


def flags_of(command):
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    return {flag: action for action in parser._actions for flag in action.option_strings}


def assert_has_flags(function, names, flags):
    parameters = inspect.signature(function).parameters
    hints = get_type_hints(inspect.unwrap(function))
    for name in names:
        action = flags[shell_words(name, parameters[name].default is not True)[0]]
        assert action.help != name.replace("_", " "), f"{name} has no help"
        members = (hints[name], *get_args(hints[name]))
        words = {word for hint in members if get_origin(hint) is Literal for word in get_args(hint)}
        if type(None) in members and parameters[name].default == "auto":
            words.add("none")
        assert action.choices is None or set(action.choices) == words, name


@every_command
def test_its_command_has_a_flag_for_each_keyword(case):
    description = case.description
    flags = flags_of(description.command.name)
    assert_has_flags(description.function, keywords_of(description), flags)
    if description.takes != "result":
        reading = inspect.signature(xdma.open_record).parameters.keys() - {"paths", "table_options"}
        assert_has_flags(xdma.open_record, reading, flags)
