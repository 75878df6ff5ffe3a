"""What goes into the page, without a browser."""

import base64
import shlex
import zlib

import numpy as np
import pytest
import xarray as xr

import xdma
from tests.analysis.test_contract import every_result
from xdma.analysis.catalogue import description_of
from xdma.cli import main
from xdma.report import thinning
from xdma.report.content import content_of
from xdma.report.methods import Methods
from xdma.report.subject import title_of


@pytest.fixture(scope="module")
def field():
    time = xr.date_range("1950", periods=720, freq="MS")
    coords = {"lat": [0.0, 10.0], "lon": [0.0, 10.0, 20.0], "time": time}
    return xr.DataArray(xdma.synthetic.fgn(720, np.full((2, 3), 0.7), seed=1), coords, name="tas")


def unpacked(entry):
    shuffled = np.frombuffer(zlib.decompress(base64.b64decode(entry["base64"])), np.uint8)
    values = shuffled.reshape(entry["width"], -1).T.copy().view(f"<f{entry['width']}")
    return values.reshape(entry["shape"])


def test_only_what_is_embedded_counts_towards_thinning(field, monkeypatch):
    result = field.dma.long_memory()
    unthinned = content_of(result, None)
    embedded = sum(np.prod(one["shape"]) for one in unthinned["arrays"] if "lat" in one["dims"])
    assert embedded < sum(one.size for one in result.data_vars.values()) - 60
    monkeypatch.setattr(thinning, "MAX_VALUES", int(embedded) + 30)
    assert not content_of(result, None)["thinned"]
    monkeypatch.setattr(thinning, "MAX_VALUES", int(embedded) - 60)
    assert "one in 2 along lon" in content_of(result, None)["thinned"]


@every_result
def test_a_thinned_page_has_the_summary_of_the_whole(case, monkeypatch):
    result = case.run()
    whole = content_of(result, None)
    monkeypatch.setattr(thinning, "MAX_VALUES", 1)
    thinned = content_of(result, None)
    assert bool(thinned["thinned"]) == (result["flag"].size > 1)
    for part in ("title", "facts", "advice", "methods"):
        assert thinned[part] == whole[part]
    assert thinned["main"] == description_of(result).main


def test_the_local_slopes_are_those_of_the_analysis(field):
    result = field.dma.fluctuation()
    content = content_of(result, None)
    entry = content["arrays"][content["charts"][1]["traces"][-1]["y"][0]]
    expected = result.dma.local_slope().transpose(*entry["dims"])
    np.testing.assert_allclose(unpacked(entry), expected, rtol=1e-6)


def test_windows_that_end_on_30_february_have_a_place_on_the_axis():
    time = xr.date_range("2000-03-01", periods=1080, calendar="360_day", use_cftime=True)
    data = xr.DataArray(xdma.synthetic.fgn(1080, 0.7, seed=1), {"time": time})
    content = content_of(data.dma.rolling(360, step=360, deseasonalize=False), None)
    years = unpacked(content["arrays"][content["charts"][0]["traces"][-1]["x"]])
    np.testing.assert_allclose(years, np.arange(2001, 2004) + 59 / 360, atol=1e-3, rtol=0)


def test_a_fit_has_its_curve_or_a_note(field):
    result = field.dma.trend()
    without, with_data = content_of(result, None), content_of(result, field)
    assert (len(without["charts"]), len(with_data["charts"])) == (0, 1)
    assert "data=record" in without["missing_curve"]
    assert not with_data["missing_curve"]


def test_the_columns_of_a_table_go_by_their_names(field, tmp_path):
    frame = field.stack(cell=["lat", "lon"]).to_pandas().set_axis(list("ABCDEF"), axis="columns")
    frame.to_csv(tmp_path / "panel.csv")
    result = xdma.open_record(tmp_path / "panel.csv", var="*").dma.trend().compute()
    assert content_of(result, None)["title"] == "Trend analysis of A, B, C and 3 other series"
    assert Methods.of(result.sel(series=["B", "E"])).paragraph.startswith("We analysed B and E ")
    assert Methods.of(result.sel(series="F")).paragraph.startswith("We analysed F ")


def test_data_without_a_name_are_not_called_value(field, tmp_path):
    frame = field.isel(lat=0).to_pandas().T.set_axis(list("ABC"), axis="columns")
    frame.to_csv(tmp_path / "panel.csv")
    panel = xdma.open_record(tmp_path / "panel.csv", var="*").load()
    assert title_of(panel.dma.fluctuation().dma.pool(data=panel)) == "Pooled exponent of the data"
    assert title_of(panel.dma.cross(scales=[11, 21])).endswith(" of A, B and C")
    against = field.dma.cross(panel.isel(series=0, drop=True), scales=[11, 21])
    assert title_of(against).endswith(" of tas against another series")


def test_one_series_has_no_false_discovery_rate(field):
    on = {name: field.isel(lat=1, lon=place, drop=True) for place, name in enumerate("ab")}
    for data, is_map in ((field[0], True), (field[0, 0], False)):
        content = content_of(data.dma.regress(on=on), None)
        for part in ("significance", "variables"):
            assert ("false-discovery" in str(content[part])) == is_map
        assert ("Benjamini" in str(content["methods"]["references"])) == is_map


@pytest.mark.parametrize(
    ("analysis", "keyword"),
    [(xdma.trend, "covariates"), (xdma.trend_change, "covariates"), (xdma.regress, "on")],
)
def test_the_command_repeats_a_fit_with_predictors(field, analysis, keyword, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, columns = field[0, 0], field[1].drop_vars("lat").assign_coords(lon=["a", "b", "unused"])
    predictors = columns.to_dataset("lon")
    data.to_netcdf("FILE")
    predictors.to_netcdf(f"{keyword.upper()}_FILE")
    result = analysis(data, **{keyword: predictors[["a", "b"]]}, lags={"a": 3, "b": "2mo"})
    assert main([*shlex.split(Methods.of(result).command)[1:], "-o", "again.nc"]) == 0
    xr.testing.assert_allclose(xr.load_dataset("again.nc"), result)


@pytest.mark.parametrize(
    ("means", "words"),
    [
        ({"season": "DJF"}, "averaged over DJF;"),
        ({"season": ["DJF", "JJA"]}, "averaged over each of DJF and JJA;"),
        ({"average": "1y"}, "averaged over periods of 1y. Where a part of a period was missing"),
        ({"average": "1mo"}, "averaged over periods of 1mo. A mean needed a coverage of 70%."),
        ({"area_mean": True}, "averaged over its area"),
    ],
)
def test_the_methods_say_what_was_averaged(field, means, words):
    assert words in Methods.of(field.dma.aggregate(**means).dma.trend()).paragraph
    assert words not in Methods.of(field.dma.trend()).paragraph


def test_thinned_cells_without_labels_keep_their_numbers_and_their_series(field, monkeypatch):
    data = field.stack(cell=["lat", "lon"]).reset_index("cell", drop=True)[:48]
    result = data.dma.trend(deseasonalize=False)
    monkeypatch.setattr(thinning, "MAX_VALUES", 350)
    content = content_of(result, data)
    assert content["dims"]["cell"] == ["1", "3", "5"]
    entry = content["arrays"][content["charts"][0]["traces"][0]["y"][0]]
    means = unpacked(entry).mean(axis=entry["dims"].index("xdma period"))
    np.testing.assert_allclose(means, data.mean("time")[1::2], atol=1e-5)
