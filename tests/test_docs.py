"""The manual against the code. Its `pycon` blocks run as doctests; this checks the rest."""

import argparse
import doctest
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from xdma.cli import main
from xdma.cli.entry import build_parser

ROOT = Path(__file__).parents[1]
PAGES = sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def shell_examples(page):
    """The arguments of each line that calls `xdma` in a shell block."""
    text = read(page).replace("\\\n", "")
    blocks = "".join(re.findall(r"^```(?:sh|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    return re.findall(r"^(?:\$ )?xdma (.*)", blocks, re.MULTILINE)


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags_of(command)


@pytest.fixture
def example_files(tmp_path, monkeypatch):
    """The working folder holds the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    coords = {
        "lat": [-10.0, 0.0],
        "lon": [210.0, 220.0],
        "time": pd.date_range("1970", periods=480, freq="MS"),
    }
    sst = xr.DataArray(xdma.synthetic.fgn(480, np.full((2, 2), 0.8), seed=1), coords, name="sst")
    Path("sst").mkdir()
    sst[..., :240].to_netcdf("sst/early.nc")
    sst[..., 240:].to_netcdf("sst/late.nc")
    close = 100 * np.exp(0.01 * xdma.synthetic.fbm(1000, 0.5, seed=1))
    days = pd.bdate_range("2020", periods=1000, name="Date")
    pd.DataFrame({"Close": close}, days).to_csv("prices.csv")
    market = pd.Series(100 * np.exp(0.01 * xdma.synthetic.fbm(1000, 0.5, seed=2)), days)
    market.rename("Close").to_csv("spy.csv")
    pd.DataFrame({"A": close, "B": close * market}, days).to_csv("stocks.csv")
    basins = xr.DataArray([[1, 1], [2, 2]], {"lat": sst.lat, "lon": sst.lon}, name="basin")
    basins.assign_attrs(flag_values=[1, 2], flag_meanings="south north").to_netcdf("basins.nc")
    heights = xdma.synthetic.fbm_surface((64, 64), 0.3, seed=1)
    xr.DataArray(heights, dims=["y", "x"], name="height").to_netcdf("terrain.nc")
    sst.dma.fluctuation().to_netcdf("hurst.nc")
    sst[0, 0].drop_vars(["lat", "lon"]).dma.trend().to_netcdf("observed.nc")

    for factor, model in enumerate("AB", start=1):
        run = {"source_id": model, "experiment_id": "historical", "variant_label": "r1i1p1f1"}
        Path("cmip6", model).mkdir(parents=True)
        (factor * sst).to_dataset(name="tas").assign_attrs(run).to_netcdf(f"cmip6/{model}/tas.nc")
    sst.stack(station=["lat", "lon"]).reset_index("station").rename("tmin").to_netcdf("stations.nc")
    years = pd.RangeIndex(1850, 2024, name="year")
    noise = xdma.synthetic.fgn(len(years), 0.7, size=3, seed=2)
    forcing = pd.DataFrame({"anthropogenic": noise[0], "natural": noise[1]}, years)
    forcing.to_csv("forcing.csv")
    (forcing.sum(axis=1) + noise[2]).rename("Anomaly (deg C)").to_csv("globe.csv")
    ages = pd.Index(np.geomspace(5, 50, 80).cumsum(), name="Age (yr BP)")
    pd.Series(noise[0, :80], ages, name="d18O").to_csv("core.csv")


def test_the_command_line_page_has_every_flag_and_no_other():
    documented = set(re.findall(r"(?<=[` ])--?[a-z][a-z-]*", read("docs/command-line.md")))
    assert documented - {"-m"} == set(flags_of(build_parser())) - {"-h"}


@pytest.mark.usefixtures("example_files")
@pytest.mark.parametrize("page", [one for one in ("README.md", *PAGES) if shell_examples(one)])
def test_every_shell_example_runs(page):
    for line in shell_examples(page):
        words = shlex.split(line, comments=True)
        if "-o" in words:  # One page makes the result that another starts from.
            Path(words[words.index("-o") + 1]).unlink(missing_ok=True)
        assert main(words) == 0, line


def test_python_examples_are_doctests():
    assert [page for page in ("README.md", *PAGES) if "```python" in read(page)] == []


def test_the_demo_prints_what_the_manual_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shown = read("docs/getting-started.md").split("$ xdma demo\n")[1].split("```")[0]
    main(["demo"])
    assert doctest.OutputChecker().check_output(shown, capsys.readouterr().out, doctest.ELLIPSIS)


def test_the_api_page_has_every_public_name_and_method():
    page = read("docs/api.md")
    names = set(re.findall(r"^\.\. auto\w+:: xdma\.(\w+)", page, re.MULTILINE))
    assert names == set(xdma.__all__) - {"__version__"}
    methods = {name for name in dir(xr.Dataset().dma) if not name.startswith("_")}
    assert set(re.findall(r"\.dma\.(\w+) <", page)) == methods


def test_the_readme_links_to_every_page_and_notebook():
    notebooks = (
        f"example_notebooks/{path.name}" for path in ROOT.glob("example_notebooks/*.ipynb")
    )
    links = set(re.findall(r"\]\(([^)#]+)", read("README.md")))
    assert {*PAGES, *notebooks} - links == {
        "docs/changelog.md"
    }  # That page only includes CHANGELOG.md.
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = (line for line in read("README.md").splitlines() if "pytest" in line)
    assert command in read(".ci/run").splitlines()


def test_the_citation_names_this_version():
    assert f"\nversion: {xdma.__version__}\n" in read("CITATION.cff")
