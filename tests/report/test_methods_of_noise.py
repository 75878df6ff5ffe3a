"""Summaries, methods paragraphs and commands say how the noise was found."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.analysis.catalogue import description_of
from xdma.cli import main
from xdma.labeled.results.summary import summarize
from xdma.report.methods import Methods

STORED = Path(__file__).parents[1] / "stored"


def noise(length, count, seed, hurst=0.6, dim="site", freq="YS"):
    coords = {dim: np.arange(count), "time": xr.date_range("1900", periods=length, freq=freq)}
    values = xdma.synthetic.fgn(length, hurst, size=count, seed=seed)
    return xr.DataArray(values, coords, name="tas")


RECORD = noise(100, 5, 0) + 12 * np.linspace(-1, 1, 100) ** 2
RAGGED = RECORD.where((RECORD.site < 2) | (RECORD.time.dt.year >= 1940))
RUN = noise(320, 5, 1).assign_attrs(long_name="pi\nControl")
INDEX = noise(100, 1, 2).isel(site=0, drop=True).rename("enso")


def words(result):
    return summarize(result, description_of(result)).text, Methods.of(result).paragraph


@pytest.mark.parametrize(
    ("kind", "said", "has_curve"),
    [
        ("any", "power-law noise models, each", True),
        ("stationary", "Hurst exponents below 1", True),
        ("ar1", "assume AR(1) noise", False),
        ("white", "assume white noise", False),
    ],
)
def test_each_noise_is_named(kind, said, has_curve):
    result = RECORD.dma.trend(noise=kind)
    summary, paragraph = words(result)
    assert said in paragraph
    assert ("smooth curve" in paragraph) == ("long and short memory" in paragraph) == has_curve
    assert ("does not count the curve as noise" in summary) == has_curve
    assert ("as given" in summary) == (kind != "any")
    assert ("Santer" in result.attrs["references"]) == (kind == "ar1")


def test_a_run_is_told_from_an_ensemble():
    for text in words(RECORD.dma.trend(control=RUN)):
        assert "3 pieces of a control run (pi Control), less its drift" in text
    for text in words(RECORD.dma.trend(control=noise(100, 8, 3, dim="member"))):
        assert "deviations of 8 members of an ensemble (tas)" in text


def test_series_that_were_left_out_are_counted_and_a_period_is_named():
    summary, paragraph = words(RAGGED.dma.trend())
    assert "3 series with under 70%" in summary
    assert "Most series span 1940 to 1999" in summary
    assert "left out 3 of the 5" in paragraph
    summary, paragraph = words(RAGGED.dma.trend(completeness=0))
    assert "Left out" not in summary
    assert "as much of that period as it has" in paragraph


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("trend", {"noise": "ar1", "completeness": 0}),
        ("trend_change", {"control": RUN, "noise": "stationary", "completeness": 0.5}),
        ("regress", {"on": INDEX, "noise": "white"}),
        ("fluctuation", {"covariates": INDEX, "lags": {"enso": 2}}),
        ("long_memory", {"covariates": INDEX, "lags": {"enso": 2}, "noise": "fgn"}),
    ],
)
def test_the_rebuilt_command_gives_the_result(name, options, tmp_path):
    result = getattr(xdma, name)(RAGGED, **options)
    command = Methods.of(result).command
    files = {"CONTROL_FILE": RUN, "COVARIATES_FILE": INDEX, "ON_FILE": INDEX, "FILE": RAGGED}
    for number, (word, data) in enumerate(files.items()):
        data.to_netcdf(path := tmp_path / f"{number}.nc")
        command = command.replace(f" {word}", f" {shlex.quote(str(path))}")
    assert main([*shlex.split(command)[1:], "-o", str(tmp_path / "again.nc")]) == 0
    again, estimate = xr.load_dataset(tmp_path / "again.nc"), description_of(result).main
    np.testing.assert_allclose(again[f"{estimate}_high"], result[f"{estimate}_high"], rtol=1e-5)


def test_long_memory_names_the_curve_the_jump_and_covariates():
    paragraph = words(RECORD[0].dma.long_memory(covariates=INDEX))[1]
    assert all(part in paragraph for part in ("forced curve", "single jump", "covariates (enso"))
    paragraph = words(RECORD[0].dma.long_memory(noise="fgn"))[1]
    assert "forced curve" in paragraph
    assert "jump" not in paragraph
    assert "covariates (enso" in words(RECORD.dma.fluctuation(covariates=INDEX))[1]


def test_long_memory_says_where_gaps_were_kept():
    rough = noise(2000, 1, 0, hurst=0.2, freq="D")
    rough = rough.where(np.random.default_rng(0).random(2000) > 0.2)
    summary, paragraph = words(rough.dma.long_memory(noise="fgn"))
    assert "left in place" in paragraph
    assert "closed up" not in summary + paragraph


@pytest.mark.parametrize(
    "name", ["format_1/trend", "format_1_later/regress", "format_1_later/long_memory"]
)
def test_stored_results_claim_no_curve(name):
    paragraph = words(xr.load_dataset(STORED / f"{name}.nc"))[1]
    assert not any(part in paragraph for part in ("curve", "jump", "widened", "excludes zero"))


def test_pool_does_not_take_a_trend_for_an_average_over_noise_models():
    with pytest.raises(xdma.XdmaError, match="trends only over members and models"):
        RECORD.dma.trend().dma.pool("site")
