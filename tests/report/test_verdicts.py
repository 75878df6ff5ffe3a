"""Significant, not significant, cannot tell and not tested: in colours, marks and words."""

import numpy as np
import pytest

from tests.report.browsing import (
    choose,
    click_at,
    label,
    mark_pixels,
    marked_places,
    on_each_screen,
    plotted,
    row,
    series,
    shown,
    switch_off,
)
from xdma.plot.canvas import UNDECIDED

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
    return [
        np.isfinite(np.array(z, float))
        for z in page.evaluate(f"{TRACES}.filter(t => t.z).map(t => t.z)")
    ]


def test_a_wholly_grey_map_takes_clicks_and_can_show_every_estimate(visit, memory):
    page = visit(memory)
    colours, grey = painted(page)
    assert grey.all()
    assert not colours.any()
    assert "cannot tell" in page.inner_text("#key")
    click_at(page, 20, 40)
    page.wait_for_selector("#cell-name:has-text('lat 40°N, lon 20°E')")
    assert "(cannot tell)" in label(page)
    assert page.inner_text("#test").startswith("Cannot tell")
    assert row(page, "significant") == "cannot tell"
    switch_off(page, "undecided")
    np.testing.assert_allclose(page.evaluate(f"{TRACES}[0].z"), memory.hurst, rtol=1e-6)
    assert len(painted(page)) == 1


@pytest.mark.parametrize("placed", [False, True])
def test_grey_and_coloured_points_take_clicks(visit, memory, placed):
    result = memory.stack(station=list(GRID)).reset_index("station")
    result = result.assign(significant=result.significant.copy(data=np.arange(6) == 1))
    page = visit(result if placed else result.drop_vars(GRID))
    places = page.evaluate(f"{TRACES}.find(t => t.marker.color === '{UNDECIDED}').x")
    grey = result.where(~result.significant, drop=True)
    np.testing.assert_allclose(places, grey.lon if placed else grey.hurst, atol=1e-6)
    for number, verdict in ((1, "Established"), (4, "Cannot tell")):
        one = result.isel(station=number)
        click_at(
            page, *((one.lon.item(), one.lat.item()) if placed else (one.hurst.item(), number))
        )
        assert shown(page, "hurst") == pytest.approx(one.hurst.item(), rel=1e-3)
        assert page.inner_text("#test").startswith(verdict)


def test_a_searched_time_is_coloured_only_where_there_is_a_change(visit, bent):
    result = bent.dma.trend_change(fdr=0.001)
    assert result.significant.sum() == 1
    page = visit(result)
    assert page.is_hidden("#mark-undecided")
    choose(page, "Show", "change_time")
    np.testing.assert_array_equal(painted(page), [result.significant, ~result.significant])
    assert "no change found" in page.inner_text("#key")
    click_at(page, 20, 50)
    page.wait_for_selector("#cell-name:has-text('lat 50°N, lon 20°E')")


def test_a_given_time_is_coloured_everywhere(visit, bent):
    page = visit(bent.dma.trend_change(at="1985"))
    choose(page, "Show", "change_time")
    assert np.all(painted(page))
    assert page.is_hidden("#mark-undecided")


@pytest.fixture(scope="module")
def trends():
    """One cell is significant, one gappy, one under ice, and one on land."""
    data = series(GRID, hurst=0.5)
    data[0, 2] += np.linspace(0, 5, 360)
    data[1, 1, 50:150] = np.nan
    data[1, 0] = (data[1, 0] + np.linspace(-2, 1, 360)).clip(min=0)
    data[0, 0] = np.nan
    return data.dma.trend(fdr=0.01)


@on_each_screen
def test_an_untested_cell_is_not_called_not_significant(visit, trends):
    assert trends.p_value.sel(lat=50, lon=0) < 0.05
    page = visit(trends)
    assert marked_places(page, "significant") == {(20, 40)}
    assert marked_places(page, "untested") == {(0, 50)}
    assert marked_places(page, "flagged") == {(10, 50)}
    assert "not tested: many ties" in page.inner_text("#key")
    assert page.inner_text("#numbers tr").count("per decade") == 1
    assert "--report" in page.inner_text("#missing-curve")
    switch_off(page, "flagged")
    assert not marked_places(page, "flagged")
    choose(page, "Show", "intercept")  # The test is not of this.
    assert not marked_places(page, "significant")
    choose(page, "Show", "significant")
    verdicts = {
        (0, 50): ("not tested", ": the series has one value much of the time"),
        (0, 40): ("not tested", ": there is no estimate"),
        (10, 40): ("not significant", " (false-discovery rate 0.01)"),
        (20, 40): ("significant", " (false-discovery rate 0.01)"),
    }
    for place, (words, reason) in verdicts.items():
        click_at(page, *place)
        assert page.inner_text("#test").startswith(words.capitalize() + reason)
        assert row(page, "significant") == words
        assert label(page).splitlines()[1].removeprefix("no value, ") == words
    names = dict(enumerate(plotted(page, "data.at(-1).marker.colorbar.ticktext")))
    assert [[names.get(code) for code in codes] for codes in plotted(page, "data[0].z")] == [
        [None, "not significant", "significant"],
        ["not tested", "not significant", "not significant"],
    ]


@pytest.fixture(scope="module")
def fine(trends):
    """A globe of 2° cells: significant and flagged in the north, and in one cell of the south."""
    lat, lon = np.arange(-89.0, 90, 2), np.arange(0.0, 360, 2)
    result = trends.sel(lat=40, lon=10, drop=True).expand_dims(lat=lat, lon=lon).copy(deep=True)
    result["trend"][:] = np.linspace(-1, 1, 180).clip(-0.8, 0.8)
    result["trend"][0, 0] = 50
    for name, value in (("significant", True), ("flag", 8), ("q_value", 0.001)):
        result[name].loc[30:] = value
    result["significant"].loc[-45, 100] = True
    result["q_value"].loc[-45, 100:102] = [0, 0.06]
    return result


@on_each_screen
def test_marks_stay_apart_on_a_whole_map_and_scales_suit_their_variables(visit, fine):
    page = visit(fine)
    dots, strokes = (np.array(mark_pixels(page, name)) for name in ("significant", "flagged"))
    assert np.ptp(dots, axis=1).min() > 2.3
    to_strokes = np.linalg.norm(dots.mean(axis=1)[:, None] - strokes.mean(axis=1), axis=-1)
    assert to_strokes.min() > 2.3
    south = [place for place in marked_places(page, "significant") if place[1] < 20]
    np.testing.assert_allclose(south, [(100, -45)], atol=1)

    def arrows():
        return {"below", "above"} & set(plotted(page, "layout.shapes.map((one) => one.name)"))

    assert arrows() == {"above"}
    choose(page, "Show", "q_value")
    assert arrows() == {"below"}
    bar = plotted(page, "data.at(-1).marker")
    assert {"0.0001", "0.001", "0.05", "1"} <= set(bar["colorbar"]["ticktext"])
    levels = [plotted(page, f"data[0].z{cell}") for cell in ("[22][50]", "[80][0]", "[22][51]")]
    shares = (np.array(levels) - bar["cmin"]) / (bar["cmax"] - bar["cmin"])
    assert shares == pytest.approx([0, 0.25, 0.69], abs=0.01)
