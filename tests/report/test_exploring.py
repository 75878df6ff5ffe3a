"""The page has one state, which survives zooming, touching and reloading."""

import numpy as np
import pytest

from tests.report.browsing import (
    CHART,
    choose,
    chosen,
    click,
    click_at,
    drag,
    is_phone,
    label,
    on_each_screen,
    pixel_of,
    plotted,
    press,
    series,
    settle,
    shown,
    view,
    zoom_in,
)
from xdma.cli import main

WHOLE = [[-10, 350], [-90, 90]]


@pytest.fixture(scope="module")
def globe():
    lat, lon = np.arange(-80.0, 81, 20), np.arange(0.0, 360, 20)
    return series({"lat": lat, "lon": lon}).dma.fluctuation()


@pytest.fixture(scope="module")
def windows():
    return series({"ticker": ["AAA", "BBB", "CCC"]}).dma.rolling(240, step=12)


def is_in_view(page, lon, lat):
    (west, east), (south, north) = view(page)
    return (lon - west) % 360 <= east - west and south <= lat <= north


@on_each_screen
def test_a_double_click_goes_back_and_leaves_the_choice(visit, globe):
    page = visit(globe)
    zoom_in(page, (140, -20), (220, 20))
    assert np.ptp(view(page)[0]) < 130
    click_at(page, 160, 0)
    assert chosen(page) == "lat 0°, lon 160°E"
    for _ in ("zoomed", "whole"):
        click(page, pixel_of(page, 200, 15), count=2)
        np.testing.assert_allclose(view(page), WHOLE)
        assert chosen(page) == "lat 0°, lon 160°E"


@on_each_screen
def test_the_view_wraps_and_stops_at_the_poles(visit, globe):
    page = visit(globe)
    click_at(page, 0, 60)
    for _ in range(2):
        page.get_by_label("Zoom in").click()
        settle(page)
    np.testing.assert_allclose(view(page), [[-45, 45], [37.5, 82.5]])
    expected = globe.alpha.sel(lat=[40, 60, 80], lon=[320, 340, 0, 20, 40])
    np.testing.assert_allclose(plotted(page, "data[0].z"), expected, rtol=1e-6)
    click_at(page, -20, 60)
    assert chosen(page) == "lat 60°N, lon 20°W"
    assert f"{globe.alpha.sel(lat=60, lon=340).item():.4g}" in label(page)
    if not is_phone(page):
        page.keyboard.down("Shift")
    drag(page, pixel_of(page, 0, 75), pixel_of(page, 20, 45))
    page.keyboard.up("Shift")
    assert view(page)[1] == pytest.approx([45, 90])
    assert view(page)[0][0] % 360 == pytest.approx(295, abs=1)
    press(page, *"---")
    assert np.ptp(view(page)[0]) == pytest.approx(360)
    assert view(page)[1] == [-90, 90]
    assert np.isfinite(plotted(page, "data[0].z")).all()


def test_a_choice_at_the_edge_does_not_turn_the_globe(visit):
    page = visit(series({"lat": [0.0, 30], "lon": np.arange(0.0, 360, 2)}).dma.trend())
    choose(page, "lon", "0°")
    press(page, "ArrowLeft")
    assert chosen(page).endswith("lon 2°W")
    assert view(page)[0] == [-1, 359]


@on_each_screen
def test_the_zoom_stays_follows_the_choice_and_is_in_the_link(visit, globe):
    page = visit(globe, link="")
    click_at(page, 20, 0)
    press(page, "+", "+")
    zoomed = view(page)
    choose(page, "Show", "alpha_stderr")
    assert view(page) == zoomed
    press(page, *["ArrowLeft"] * 3)
    assert chosen(page) == "lat 0°, lon 40°W"
    assert is_in_view(page, -40, 0)
    choose(page, "lat", "80°S")
    assert is_in_view(page, -40, -80)
    assert page.is_visible("#all-series .ring")
    assert np.ptp(view(page), axis=1) == pytest.approx([90, 45])

    before = view(page)
    page.click("#copy-link")
    assert page.evaluate("navigator.clipboard.readText()") == page.url
    page.reload()
    settle(page)
    assert (chosen(page), page.input_value("#variable")) == ("lat 80°S, lon 40°W", "alpha_stderr")
    np.testing.assert_allclose(view(page), before)

    visit(link="#show=nothing&at.lat=99&at.lon=2&x.overview=3&y.overview=a_b")
    settle(page)
    assert (chosen(page), page.input_value("#variable")) == ("lat 0°, lon 40°E", "alpha")
    np.testing.assert_allclose(view(page), WHOLE)


@on_each_screen
def test_a_label_follows_the_window_and_the_variable(visit, windows):
    page = visit(windows)
    name = page.locator("#overview .ytick", has_text="BBB").locator("text").bounding_box()
    click(page, (name["x"] + name["width"] / 2, name["y"] + name["height"] / 2))
    assert chosen(page) == "ticker BBB, window of 240 samples (20 years) ending 1999-12-01"
    one = windows.sel(ticker="BBB")
    assert label(page) == f"ticker BBB\n{one.alpha[-1].item():.4g}"
    choose(page, "window of", "1990-12-01")
    assert label(page) == f"ticker BBB\n{one.alpha.sel(time='1990-12-01').item():.4g}"
    choose(page, "Show", "sample_count")
    assert label(page) == "ticker BBB\n240"


@on_each_screen
def test_a_chart_keeps_its_zoom_when_a_month_is_clicked(visit, windows):
    page = visit(windows)
    level = windows.alpha.sel(ticker="AAA").mean().item()
    zoom_in(page, ("1993-06", level), ("1996-06", level), CHART)
    zoomed = view(page, CHART)[0]
    assert "1992" < zoomed[0] < zoomed[1] < "1998"
    click_at(page, "1994-12-01", level, CHART)
    assert chosen(page).endswith("1994-12-01")
    assert view(page, CHART)[0] == zoomed
    choose(page, "window of", "1989-12-01")
    first, last = view(page, CHART)[0]
    assert first < "1989-12-01" < last < "1995"
    click(page, pixel_of(page, "1990-12-01", level, CHART), count=2)
    assert chosen(page).endswith("1989-12-01")
    assert view(page, CHART)[0][1] > "1999-12-01"


@on_each_screen
def test_a_long_list_scrolls_and_then_the_page_does(visit):
    names = [f"s{number}" for number in range(120)]
    result = series({"ticker": names}).dma.trend()
    page = visit(result)

    def scroll():
        x, y = pixel_of(page, 0, max(view(page)[1]) - 5)
        if is_phone(page):
            drag(page, (x, y), (x, y - 200))
        else:
            page.mouse.move(x, y)
            page.mouse.wheel(0, 200)
            settle(page)

    assert plotted(page, "layout.yaxis.ticktext") == names[:26]
    scroll()
    last, first = view(page)[1]
    assert (first > 5, last - first) == (True, pytest.approx(26))
    assert chosen(page) == "ticker s0"
    click_at(page, 0, 22)
    assert shown(page, "trend") == pytest.approx(result.trend[22].item(), rel=1e-3)
    choose(page, "ticker", "s119")
    assert plotted(page, "layout.yaxis.ticktext") == names[-26:]
    top = page.evaluate("scrollY")
    scroll()
    page.wait_for_function(f"() => scrollY > {top}")


@on_each_screen
@pytest.mark.parametrize("dims", [["station"], ["j", "i"]])
def test_a_station_or_a_curvilinear_cell_names_its_place(visit, dims):
    j, i = np.mgrid[:5, :4]
    lon, lat = 350.25 + 4 * i + j, 40.5 + j
    data = series({"j": range(5), "i": range(4)}).assign_coords(
        lon=(("j", "i"), lon), lat=(("j", "i"), lat)
    )
    if dims == ["station"]:
        data = data.stack(station=["j", "i"], create_index=False)
    page = visit(data.dma.trend("time"))
    click_at(page, lon[2, 1], lat[2, 1])
    assert chosen(page).endswith("(42.5°N, 3.75°W)")
    assert "(42.5°N, 3.75°W)" in label(page)
    press(page, "ArrowRight")
    assert chosen(page).endswith("(42.5°N, 0.25°E)")


@on_each_screen
def test_a_selection_is_named_and_the_texts_can_be_copied(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    series({"lat": [-10.0, 10, 40], "lon": [0.0, 10]}).to_netcdf("tas.nc")
    lines = ["hurst tas.nc -o hurst.nc", "report hurst.nc --sel lat=-20:20 -o report.html"]
    assert [main(line.split()) for line in lines] == [0, 0]
    page = visit(link="")
    assert page.inner_text("h1").endswith("of tas (lat -20 to 20)")

    def copied(name):
        page.click(f"#copy-{name}")
        page.wait_for_selector(f"#copy-{name}:text-is('Copied')")
        return page.evaluate("navigator.clipboard.readText()")

    assert copied("command").splitlines() == [f"xdma {line}" for line in lines]
    assert copied("methods") == page.inner_text("#methods")
    assert copied("references").splitlines() == page.locator("#references li").all_inner_texts()


def test_the_picture_can_be_saved(visit, globe):
    page = visit(globe)
    with page.expect_download() as saved:
        page.click("#save")
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")
