"""The automatic choices and the refusals, from the shell."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from tests.plain import PLAIN, plain
from tests.records import dated, mixture, prices, wave
from tests.test_stored_results import path_of, stations, sunlight
from xdma.cli.entry import build_parser
from xdma.report.methods import Methods
from xdma.spelling import shell_words
from xdma.synthetic import fgn

OFF = "--kind noise --no-deseasonalize --standardize none --gaps stitch --estimator ols --fit none"
CALLS = {
    "hurst": (xdma.fluctuation, {}),
    "hurst --rolling 480 --step 120": (xdma.rolling, {"window": 480, "step": 120}),
    "cross --scales 11,21,45": (xdma.cross, {"scales": [11, 21, 45]}),
    "multifractal": (xdma.multifractal, {}),
    "long-memory --noise fgn": (xdma.long_memory, {"noise": "fgn"}),
    "trend": (xdma.trend, {}),
    "trend-change --at 1990": (xdma.trend_change, {"at": "1990"}),
}


def flags(options):
    return [word for name, value in options.items() for word in shell_words(name, value)]


def assert_wrote(expected):
    found = xr.load_dataset("out.nc")
    for name, variable in expected.items():
        if variable.dtype.kind in "fi":
            assert_allclose(found[name].transpose(*variable.dims), variable, 1e-7, err_msg=name)


def test_the_plain_options_are_spelled_as_in_the_manual():
    assert " ".join(flags(PLAIN)) == OFF


@pytest.mark.parametrize("line", CALLS)
def test_the_shell_chooses_as_python_does_and_can_switch_each_choice_off(command, line):
    (analysis, options), data = CALLS[line], mixture()
    data.to_netcdf("in.nc")
    for off in ({}, plain(analysis)):
        assert command(f"{line} in.nc -o out.nc", *flags(off)).status == 0
        assert_wrote(analysis(data, **options | off))
        Path("out.nc").unlink()


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("rolling", f"hurst in.nc --rolling 240 --step 120 {OFF}"),
        ("fluctuation_ar1", f"hurst in.nc --scales 9,13,21,31,45,67,99,145 {OFF}"),
        ("regress", "regress in.nc --on sun.nc --no-deseasonalize"),
        ("trend_change", "trend-change in.nc --at 1975 --no-deseasonalize"),
    ],
)
def test_with_all_switched_off_the_result_is_that_of_an_earlier_release(command, name, line):
    stations().to_netcdf("in.nc")
    sunlight().rename("sun").to_netcdf("sun.nc")
    assert command(f"{line} -o out.nc").status == 0
    # The stored `alpha_ar1` is older than the last release's, which differs by 0.001.
    stored = xr.load_dataset(path_of(name))
    kept = [key for key in stored if not key.startswith("null_") and key != "alpha_ar1"]
    if "noise_hurst" in stored:  # The errors of that release took a forced curve for noise.
        of_noise = ("_stderr", "_low", "_high", "p_value", "q_value", "dof", "noise_hurst")
        kept = [key for key in kept if not key.endswith(of_noise)]
    assert_wrote(stored[kept])


def late_days():
    data = dated(fgn(1500, 0.6, size=2, seed=1) + wave(1500, 365.25), "D")
    data[1, :1000] = float("nan")
    return data


def market():
    data = prices(fgn(400, 0.5, size=2, seed=1))
    data[0] = 100 + fgn(400, 0.7, seed=2)
    return data


@pytest.mark.parametrize(
    ("make", "analysis", "options"),
    [
        (mixture, xdma.fluctuation, {}),
        (mixture, xdma.fluctuation, {"standardize": "seasonal", "deseasonalize": True}),
        (mixture, xdma.rolling, {"window": 480, "step": 120}),
        (mixture, xdma.trend, {}),
        (late_days, xdma.fluctuation, {}),
        (late_days, xdma.fluctuation, PLAIN),
        (late_days, xdma.multifractal, {}),
        (late_days, xdma.multifractal, plain(xdma.multifractal)),
        (late_days, xdma.long_memory, {"noise": "fgn"}),
        (late_days, xdma.cross, {}),
        (market, xdma.fluctuation, {}),
        (market, xdma.fluctuation, {"kind": "price"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(looks like a price|Removing the cycle drops)")
def test_the_command_of_the_methods_gives_the_same_result(command, make, analysis, options):
    make().to_netcdf("in.nc")
    result = analysis(make(), **options)
    words = shlex.split(Methods.of(result).command.replace("FILE", "in.nc"))
    assert command("", *words[1:], "-o", "out.nc").status == 0
    assert_wrote(result)


@pytest.mark.parametrize(
    "line",
    [
        "hurst",
        "hurst --rolling 240 --step 120",
        "hurst --area-mean",
        "hurst --average 1y",
        "multifractal",
        "long-memory --noise fgn",
        "trend",
        "trend --area-mean",
        "trend-change --at 1990",
        "anomalies",
        "aggregate --average 1y",
    ],
)
def test_a_code_fails_the_run_unless_it_is_declared(command, sst, line):
    sst[100] = -999
    sst[:, 1:].to_netcdf("coded.nc")
    status, _, err = command(f"{line} coded.nc -o out.nc")
    assert status == 1
    assert "--missing=-999" in err
    assert not Path("out.nc").exists()
    for number, missing in enumerate(["-999", "none"]):
        status, _, err = command(f"{line} coded.nc --missing={missing} -o {number}.nc")
        assert status == 0
        assert "code" not in err


@pytest.mark.parametrize("line", ["cross sst.nc --other", "regress sst.nc --on"])
def test_a_code_in_a_further_input_can_be_declared_too(command, sst, line):
    index = sst[:, 2, 2].reset_coords(drop=True).rename("index")
    index[0] = -999
    index.to_netcdf("coded.nc")
    assert command(f"{line} coded.nc").status == 1
    for missing in ("-999", "none"):
        assert command(f"{line} coded.nc --missing={missing}").status == 0


def test_minus_one_in_a_further_table_can_be_declared(command, sst):
    counts = pd.Series(np.arange(480.0) % 17, sst.indexes["time"], name="storms")
    counts.mask(counts.index.year == 1980, -1).to_csv("storms.csv")
    assert command("cross sst.nc --other storms.csv").status == 1
    assert command("cross sst.nc --other storms.csv --missing=-1").status == 0


@pytest.mark.parametrize("line", ["hurst", "hurst --rolling 200", "long-memory", "multifractal"])
def test_a_price_fails_the_run_without_kind_and_a_wrong_one_with_it(command, line):
    close = market()[1].to_series().rename("Close")
    close.to_csv("close.csv")
    status, _, err = command(f"{line} close.csv")
    assert status == 1
    assert "--kind price" in err
    close.iloc[100] *= 100
    close.to_csv("close.csv")
    status, _, err = command(f"{line} close.csv --kind price")
    assert status == 1
    assert "1970-05-21" in err


def test_a_run_ends_well_and_names_the_cause_if_only_some_series_are_refused(command):
    market().to_netcdf("in.nc")
    status, out, _ = command("hurst in.nc")
    assert status == 0
    assert "1 of 2 series have the look of a price" in out


def test_a_wrong_word_is_named_as_it_was_typed(capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args(["anomalies", "in.nc", "--deseasonalize", "week"])
    assert "'week'" in capsys.readouterr().err
