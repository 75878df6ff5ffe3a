"""The overview is grey where the test does not support an estimate."""

import numpy as np
import pytest

from tests.report import test_browser
from tests.report.test_browser import click_at, series, shown
from xdma.plot.canvas import UNDECIDED

browser, visit = test_browser.browser, test_browser.visit

GRID = {"lat": [40.0, 50.0], "lon": [0.0, 10.0, 20.0]}
TRACES = "document.getElementById('overview').data"


@pytest.fixture(scope="module")
def memory():
    result = series(GRID, hurst=0.5).dma.long_memory()
    assert not result.significant.any()
    return result


@pytest.fixture(scope="module")
def bent():
    data = series(GRID, hurst=0.5)
    data[1, 2] += 0.1 * np.maximum(np.arange(360) - 180, 0)
    return data


def painted(page):
    """For each layer of a grid, where it has a colour."""
    return [np.isfinite(np.array(z, float)) for z in page.evaluate(f"{TRACES}.map(t => t.z)")]


def test_a_wholly_grey_map_takes_clicks_and_can_show_every_estimate(visit, memory):
    page = visit(memory)
    colours, grey = painted(page)
    assert grey.all()
    assert not colours.any()
    assert "cannot tell" in page.inner_text("#key")
    click_at(page, 20, 40)
    page.wait_for_selector("#cell-name:has-text('lat 40°N, lon 20°E')")
    assert "(cannot tell)" in page.locator("#overview .hovertext").text_content()
    page.uncheck("#mark-undecided")
    np.testing.assert_allclose(page.evaluate(f"{TRACES}[0].z"), memory.hurst, rtol=1e-6)
    assert len(painted(page)) == 1


@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize("number", [1, 4])
def test_grey_and_coloured_points_take_clicks(visit, memory, placed, number):
    result = memory.stack(station=list(GRID)).reset_index("station")
    result = result.assign(significant=result.significant.copy(data=np.arange(6) == 1))
    page = visit(result if placed else result.drop_vars(GRID))
    places = page.evaluate(f"{TRACES}.find(t => t.marker.color === '{UNDECIDED}').x")
    np.testing.assert_array_equal(np.isnan(places), result.significant)
    one = result.isel(station=number)
    click_at(page, *((one.lon.item(), one.lat.item()) if placed else (one.hurst.item(), number)))
    page.wait_for_selector(f"#cell-name:has-text('station {number}')")
    assert shown(page, "hurst") == pytest.approx(one.hurst.item(), rel=1e-3)


def test_a_searched_time_is_coloured_only_where_there_is_a_change(visit, bent):
    result = bent.dma.trend_change(fdr=0.001)
    assert result.significant.sum() == 1
    page = visit(result)
    assert page.is_hidden("#mark-undecided")
    page.select_option("#variable", "change_time")
    np.testing.assert_array_equal(painted(page), [result.significant, ~result.significant])
    assert "no change found" in page.inner_text("#key")
    click_at(page, 20, 50)
    page.wait_for_selector("#cell-name:has-text('lat 50°N, lon 20°E')")


def test_a_given_time_is_coloured_everywhere(visit, bent):
    page = visit(bent.dma.trend_change(at="1985"))
    page.select_option("#variable", "change_time")
    assert np.all(painted(page))
    assert page.is_hidden("#mark-undecided")
