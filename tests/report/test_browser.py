"""The page in headless Chromium."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.analysis.test_contract import every_result
from tests.plot.test_meshes import healpix
from xdma.analysis.catalogue import description_of
from xdma.report import thinning

HOSTILE = ["</script><b>", "<img src=x onerror=alert(1)>", "{{script}} & <a href='x'>y</a>"]
PATIENCE_MS = 180_000  # A busy machine is no fault of the page.
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs the 'browser' extra")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's page. Any request, error or dialog fails the test."""
    page, trouble = browser.new_page(viewport={"width": 1200, "height": 800}), []
    page.set_default_timeout(PATIENCE_MS)
    path = tmp_path / "report.html"

    def note_request(request):
        if request.url != path.as_uri() and not request.url.startswith(("data:", "blob:")):
            trouble.append(request.url)

    page.on("request", note_request)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("console", lambda line: line.type == "error" and trouble.append(line.text))

    def open_page(result, **options):
        result.dma.report(path, **options)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    page.close()
    assert trouble == []


def series(coords, hurst=0.7):
    time = pd.date_range("1970", periods=360, freq="MS")
    shape = [len(labels) for labels in coords.values()]
    values = xdma.synthetic.fgn(360, np.full(shape, hurst), seed=1)
    return xr.DataArray(values, {**coords, "time": time}, name="tas", attrs={"units": "K"})


@pytest.fixture(scope="module")
def grid():
    """With latitudes that descend, and longitudes across the seam."""
    data = series({"lat": [50.0, 40.0, 30.0], "lon": [0.0, 10.0, 20.0, 350.0]})
    data[0, 1, 50:150] = np.nan
    return data.dma.fluctuation()


def click_at(page, x, y):
    left, top = page.evaluate(
        """([x, y]) => {
            const box = document.getElementById("overview"), {xaxis, yaxis} = box._fullLayout;
            const {left, top} = box.getBoundingClientRect();
            return [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(left, top)
    page.wait_for_selector("#overview .hovertext")
    page.mouse.click(left, top)
    return left, top


def shown(page, name):
    cell = page.locator(f"#numbers tr:has(th:text-is('{name}')) td").first
    return float(cell.inner_text().split()[0])


def test_a_click_shows_that_cells_numbers_curve_and_flags(visit, grid):
    page, cell = visit(grid), grid.sel(lat=50, lon=10)
    clicked = click_at(page, 10, 50)
    page.wait_for_selector("#cell-name:has-text('lat 50°N, lon 10°E')")
    ring = page.locator("#ring").bounding_box()
    middle = ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2
    assert middle == pytest.approx(clicked, abs=1)
    for name in ("alpha", "alpha_low", "alpha_high", "sample_count"):
        assert shown(page, name) == pytest.approx(float(cell[name]), rel=1e-3)
    assert "many gaps" in page.inner_text("#flags")
    curve = page.evaluate("document.querySelector('#charts > div').data.at(-1).y")
    np.testing.assert_allclose(curve, cell.sigma, rtol=1e-6)


def test_the_keyboard_chooses_zooms_and_switches_the_variable(visit, grid):
    page = visit(grid)
    page.focus("#overview")
    for key in ["ArrowLeft"] * 3 + ["ArrowDown"]:
        page.keyboard.press(key)
    assert shown(page, "alpha") == pytest.approx(float(grid.alpha.sel(lat=30, lon=350)), rel=1e-3)
    span = "(([low, high]) => high - low)(document.getElementById('overview').layout.xaxis.range)"
    whole = page.evaluate(span)
    page.keyboard.press("+")
    assert page.evaluate(span) == pytest.approx(whole / 2, rel=0.05)
    page.keyboard.press("0")
    assert page.evaluate(span) == pytest.approx(whole)
    page.select_option("#variable", "alpha_stderr")
    colours = page.evaluate("document.getElementById('overview').data[0].z")
    expected = grid.alpha_stderr.sel(lat=[30, 40, 50], lon=[350, 0, 10, 20])
    np.testing.assert_allclose(colours, expected, rtol=1e-6)


@pytest.mark.parametrize("placed", [False, True])
def test_names_from_the_data_stay_text(visit, placed):
    data = series({"station": HOSTILE}).assign_attrs(long_name=HOSTILE[0], units=HOSTILE[1])
    if placed:
        data = data.assign_coords(lon=("station", [5.0, 9, 7]), lat=("station", [40.0, 41, 44]))
    result = data.dma.fluctuation()
    page = visit(result)
    assert HOSTILE[0] in page.inner_text("#cell-name")
    assert HOSTILE[0] in page.title()
    click_at(page, *((7, 44) if placed else (float(result.alpha[2]), 2)))
    page.wait_for_selector("#cell-name:has-text('{{script}}')")
    assert HOSTILE[2] in page.inner_text("#cell-name")
    assert HOSTILE[2] in page.locator("#overview .hovertext").text_content()
    assert page.locator("b, img, a[href='x'], tspan[style*='bold']").count() == 0


def marked_places(page, is_dot):
    """The middles of the marks on a grid, as (longitude, latitude)."""
    shapes = page.evaluate("document.getElementById('overview').layout.shapes")[:-1]  # The coast.
    paths = "".join(one["path"] for one in shapes if ("fillcolor" in one) == is_dot)
    corners = (re.findall(r"(-?[\d.]+),(-?[\d.]+)", mark) for mark in paths.split("M")[1:])
    return {tuple(np.array(one, float).mean(axis=0).round()) for one in corners}


def test_the_map_marks_what_is_significant_and_what_is_flagged(visit):
    data = series({"lat": [50.0, 40.0], "lon": [0.0, 10.0, 20.0]}, hurst=0.5)
    data[1, 2] += np.linspace(0, 5, 360)
    data[0, 1, 50:150] = np.nan
    result = data.dma.trend(fdr=0.001)
    assert result.significant.sum() == (result.flag > 0).sum() == 1
    page = visit(result)
    assert marked_places(page, is_dot=True) == {(20, 40)}
    assert marked_places(page, is_dot=False) == {(10, 50)}
    click_at(page, 20, 40)
    page.wait_for_selector("#test:has-text('; significant (false-discovery rate 0.001)')")
    assert page.inner_text("#numbers tr").count("per decade") == 1
    assert "--report" in page.inner_text("#missing-curve")
    page.uncheck("#mark-flagged")
    assert not marked_places(page, is_dot=False)
    page.select_option("#variable", "intercept")  # The test is not of this.
    assert not marked_places(page, is_dot=True)


def test_a_coefficient_has_the_units_of_its_predictor(visit):
    data = series({"run": [1, 2, 3]})
    on = {"sun": data[1].assign_attrs(units="W m-2"), "dust": data[2].assign_attrs(units="ppm")}
    page = visit(data[0].dma.regress(on={k: v.drop_vars("run") for k, v in on.items()}))
    assert "K per W m-2" in page.inner_text("#estimate")
    page.select_option("select:has(option:text-is('dust'))", "dust")
    assert "K per ppm" in page.inner_text("#estimate")


def test_a_table_of_all_pairs_opens_on_two_different_series(visit):
    page = visit(series({"ticker": ["A", "B", "C"]}).dma.cross(scales=[11, 21]))
    assert re.match("ticker A, ticker_other [BC]", page.inner_text("#cell-name"))


def test_a_long_name_stays_within_its_chart(visit):
    data = series({}).assign_attrs(long_name="Extended reconstructed sea surface temperature")
    page = visit(data.dma.trend(deseasonalize=True), data=data)
    title, chart = (page.locator(name).bounding_box() for name in (".ytitle", "#charts"))
    assert chart["x"] <= title["x"]
    assert chart["y"] <= title["y"] <= chart["y"] + chart["height"] - title["height"]


def test_zooming_into_a_long_list_names_each_series(visit):
    names = [f"s{number}" for number in range(120)]
    page = visit(series({"ticker": names}).dma.trend())
    ticks = "document.getElementById('overview').layout.yaxis.ticktext"
    assert page.evaluate(ticks)[:2] == ["s0", "s2"]
    page.focus("#overview")
    page.keyboard.press("+")
    page.wait_for_function(f"() => {ticks}[1] === 's1'")


def test_it_fits_a_narrow_screen(visit, grid):
    page = visit(grid)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    assert page.locator("#charts svg").first.bounding_box()["width"] > 300


def test_a_large_grid_is_thinned_and_says_so(visit, grid, monkeypatch):
    monkeypatch.setattr(thinning, "MAX_VALUES", 450)
    page = visit(grid)
    assert "one in 2 along lon" in page.inner_text("#thinned")
    assert "12 of 12 cells" in page.inner_text("#summary")


def test_it_shows_in_a_notebook(browser, grid):
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.set_content(grid.dma.report()._repr_html_())
    assert (
        "alpha = " in page.frame_locator("iframe").locator("#estimate:has-text('=')").inner_text()
    )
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
    second = page.evaluate("document.getElementById('overview').data[1]")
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
