"""The page in headless Chromium."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.analysis.test_contract import every_result
from tests.plot.test_meshes import healpix
from tests.report.browsing import (
    CHART,
    choose,
    chosen,
    click,
    click_at,
    label,
    pixel_of,
    plotted,
    press,
    series,
    shown,
)
from xdma.analysis.catalogue import description_of
from xdma.report import thinning

HOSTILE = ["</script><b>", "<img src=x onerror=alert(1)>", "{{script}} & <a href='x'>y</a>"]


@pytest.fixture(scope="module")
def grid():
    """With latitudes that descend, and longitudes across the seam."""
    data = series({"lat": [50.0, 40.0, 30.0], "lon": [0.0, 10.0, 20.0, 350.0]})
    data[0, 1, 50:150] = np.nan
    return data.dma.fluctuation()


def test_a_click_shows_that_cells_numbers_curve_and_flags(visit, grid):
    page, cell = visit(grid), grid.sel(lat=50, lon=10)
    clicked = click_at(page, 10, 50)
    page.wait_for_selector("#cell-name:has-text('lat 50°N, lon 10°E')")
    ring = page.locator("#all-series .ring").bounding_box()
    middle = ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2
    assert middle == pytest.approx(clicked, abs=1)
    for name in ("alpha", "alpha_low", "alpha_high", "sample_count"):
        assert shown(page, name) == pytest.approx(float(cell[name]), rel=1e-3)
    assert "many gaps" in page.inner_text("#flags")
    curve = plotted(page, "data.at(-1).y", CHART)
    np.testing.assert_allclose(curve, cell.sigma, rtol=1e-6)


def test_the_keyboard_chooses_zooms_and_switches_the_variable(visit, grid):
    page = visit(grid)
    press(page, *["ArrowLeft"] * 3, "ArrowDown")
    assert shown(page, "alpha") == pytest.approx(float(grid.alpha.sel(lat=30, lon=350)), rel=1e-3)
    span = "(([low, high]) => high - low)(document.getElementById('overview').layout.xaxis.range)"
    whole = page.evaluate(span)
    press(page, "+")
    assert page.evaluate(span) == pytest.approx(whole / 2, rel=0.05)
    press(page, "0")
    assert page.evaluate(span) == pytest.approx(whole)
    choose(page, "Show", "alpha_stderr")
    colours = page.evaluate("document.getElementById('overview').data[0].z")
    expected = grid.alpha_stderr.sel(lat=[30, 40, 50], lon=[350, 0, 10, 20])
    np.testing.assert_allclose(colours, expected, rtol=1e-6)


@pytest.mark.parametrize("placed", [False, True])
def test_names_from_the_data_stay_text(visit, placed):
    data = series({"station": HOSTILE}).assign_attrs(long_name=HOSTILE[0], units=HOSTILE[1])
    if placed:
        data = data.assign_coords(lon=("station", [5.0, 9, 7]), lat=("station", [40.0, 41, 44]))
    result = data.dma.fluctuation()
    page = visit(result, link="")
    assert HOSTILE[0] in page.inner_text("#cell-name")
    assert HOSTILE[0] in page.title()
    click_at(page, *((7, 44) if placed else (float(result.alpha[2]), 2)))
    page.wait_for_selector("#cell-name:has-text('{{script}}')")
    assert HOSTILE[2] in page.inner_text("#cell-name")
    assert HOSTILE[2] in label(page)
    assert page.locator("b, img, a[href='x'], tspan[style*='bold']").count() == 0


def test_a_coefficient_has_the_units_of_its_predictor(visit):
    data = series({"run": [1, 2, 3]})
    on = {"sun": data[1].assign_attrs(units="W m-2"), "dust": data[2].assign_attrs(units="ppm")}
    page = visit(data[0].dma.regress(on={k: v.drop_vars("run") for k, v in on.items()}))
    assert "K per W m-2" in page.inner_text("#estimate")
    choose(page, "predictor", "dust")
    assert "K per ppm" in page.inner_text("#estimate")
    assert page.locator(".xtitle").first.text_content() == "Regression coefficient"


def test_a_table_of_all_pairs_opens_on_two_different_series(visit):
    page = visit(series({"ticker": ["A", "B", "C"]}).dma.cross(scales=[11, 21]))
    assert re.match("ticker A, ticker_other [BC]", chosen(page))
    click(page, np.add(pixel_of(page, -0.5, 2), (-12, 0)))  # On the row's name.
    click(page, np.add(pixel_of(page, 0, -0.5), (0, -12)))
    assert chosen(page).startswith("ticker C, ticker_other A")


def test_a_table_of_all_pairs_names_its_flags(visit):
    data = series({"ticker": ["A", "B", "C"]}, hurst=0.5)
    data[:2, 100:130] *= 6
    data[2, 50:150] = np.nan
    page = visit(data.dma.cross(scales=[11, 21], deseasonalize=False))
    assert "flagged: gappy" in page.inner_text("#key")
    assert re.search("since rho still holds: .*uneven variance", page.inner_text("#key"))
    click_at(page, 1, 0)
    assert "uneven variance" in label(page)
    assert "(uneven_variance)" in page.inner_text("#flags")


def test_a_long_name_stays_within_its_chart(visit):
    data = series({}).assign_attrs(long_name="Extended reconstructed sea surface temperature")
    page = visit(data.dma.trend(deseasonalize=True), data=data)
    title, chart = (page.locator(name).bounding_box() for name in (".ytitle", "#charts"))
    assert "seasonally adjusted" in page.text_content(".ytitle")
    assert chart["x"] <= title["x"]
    assert chart["y"] <= title["y"] <= chart["y"] + chart["height"] - title["height"]


def test_it_fits_a_narrow_screen(visit, grid):
    page = visit(grid)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    page.wait_for_function(f"() => document.querySelector('{CHART}').layout.width < 360")
    assert page.locator("#charts svg").first.bounding_box()["width"] > 300


def test_a_large_grid_is_thinned_and_says_so(visit, grid, monkeypatch):
    monkeypatch.setattr(thinning, "MAX_VALUES", 450)
    page = visit(grid)
    assert "one in 2 along lon" in page.inner_text("#thinned")
    assert "12 of 12 cells" in page.inner_text("#summary")


def test_it_shows_in_a_notebook(tabs, grid):
    page = tabs["desktop"].context.new_page()
    page.set_content(grid.dma.report()._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("body[aria-busy=false]").wait_for()
    assert "alpha = " in frame.locator("#estimate").inner_text()
    page.close()


@every_result
def test_each_analysis_shows_its_estimate(visit, case):
    result = case.run()
    page = visit(result, data=case.data if case.description.takes == "record" else None)
    main = description_of(result).main
    assert np.isclose(shown(page, main), result[main], rtol=1e-3, atol=0).any()


def test_a_mesh_is_filled_and_a_click_anywhere_in_a_cell_chooses_it(visit):
    lon, lat = healpix(2)
    data = series({"cell": np.arange(48)}).assign_coords(lon=("cell", lon), lat=("cell", lat))
    result = data.dma.fluctuation()
    page = visit(result)
    colours = np.array(page.evaluate("document.getElementById('overview').data[0].z"), float)
    np.testing.assert_allclose(np.unique(colours), np.sort(result.alpha), rtol=1e-6)
    click_at(page, lon[22] + 6, lat[22] - 4)
    page.wait_for_selector("#cell-name:has-text('cell 22')")


def test_regions_in_two_periods_are_rows_of_two_series(visit):
    regions = [f"region {number}" for number in range(69)]
    result = series({"period": HOSTILE[:2], "region": regions}).dma.fluctuation()
    page = visit(result)
    assert page.evaluate("document.getElementById('overview').layout.yaxis.ticktext") == regions
    assert page.locator("#overview .legendtext").all_text_contents() == HOSTILE[:2]
    second = page.evaluate("document.getElementById('overview').data.at(-1)")
    np.testing.assert_allclose(second["x"], result.alpha[1], rtol=1e-6)
    reach = result.alpha_high[1] - result.alpha[1]
    np.testing.assert_allclose(second["error_x"]["array"], reach, rtol=1e-4)
    click_at(page, second["x"][3], second["y"][3])
    page.wait_for_selector("#cell-name:has-text('region 3')")
    assert shown(page, "alpha") == pytest.approx(float(result.alpha[1, 3]), rel=1e-3)


def test_dates_of_cells_run_across_the_page(visit):
    result = series({"start": pd.date_range("2000", periods=5)}).dma.fluctuation("time")
    page = visit(result)
    click_at(page, 3, float(result.alpha[3]))
    page.wait_for_selector("#cell-name:has-text('2000-01-04')")
