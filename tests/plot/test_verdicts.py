"""Significant, untested and flagged values look different, and scales suit their variables."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import KDTree

from tests.plot.test_maps import places
from tests.plot.test_undecided import GRID, as_stations, legend_of, pixel_at
from xdma.plot.canvas import UNTESTED

plt = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(scope="module")
def iced(monthly):
    """Along the south: land, no trend, a trend. In the north-west, a trend under ice."""
    data = monthly(0.5, **GRID)
    data[0, 0] = np.nan
    data[0, 2] += np.linspace(0, 5, 600)
    data[1, 0] = (data[1, 0] + np.linspace(-2, 1, 600)).clip(min=0)
    return data


@pytest.fixture(scope="module")
def trends(iced):
    return iced.dma.trend(fdr=0.01)


@pytest.mark.parametrize("variable", ["trend", "p_value", "q_value"])
def test_an_untested_cell_has_a_cross_and_no_other_mark(trends, variable):
    drawn = trends.dma.plot(variable=variable)
    assert (places(drawn.untested), places(drawn.significant)) == ([(230, -30)], [(250, -40)])
    assert drawn.flagged is None
    assert "not tested: many ties" in legend_of(drawn)


def test_so_has_an_untested_row_and_a_cell_on_its_own(trends):
    drawn = as_stations(trends).drop_vars(GRID).dma.plot()
    assert places(drawn.untested) == [(trends.trend[1, 0].item(), 3)]
    assert trends.p_value[1, 0] < 0.05
    alone = trends.isel(lat=1, lon=0).dma.plot()
    assert alone.significant is None
    assert "not tested: many ties" in legend_of(alone)


def test_a_searched_time_does_not_claim_no_change_where_it_was_not_tested(iced):
    assert places(iced.dma.trend_change().dma.plot(variable="change_time").untested) == [(230, -30)]


def test_a_map_of_significant_has_a_colour_for_each_verdict(trends):
    drawn = trends.dma.plot(variable="significant")
    names = [text.get_text() for text in drawn.colorbar.ax.get_yticklabels()]
    assert names == ["not significant", "significant", "not tested"]
    assert drawn.field.get_array().tolist() == [[None, 0, 1], [2, 0, 0]]
    colours = [
        pixel_at(drawn, lon, lat) for lon, lat in [(232, -38), (242, -38), (252, -38), (233, -33)]
    ]
    assert len(set(colours)) == 4
    assert colours[-1] == UNTESTED


@pytest.mark.parametrize("variable", ["p_value", "q_value", "p_value_ols"])
def test_p_values_have_one_logarithmic_scale(trends, variable):
    values = [[np.nan, 0, 0.001], [0.06, 1, 1]]
    drawn = trends.assign({variable: trends[variable].copy(data=values)}).dma.plot(
        variable=variable
    )
    shares = drawn.field.norm(drawn.field.get_array()).ravel()
    assert shares[1] < 0
    assert shares[2:].tolist() == pytest.approx([0.25, 0.69, 1, 1], abs=0.01)
    assert drawn.colorbar.extend == "min"
    assert 0.05 in drawn.colorbar.get_ticks()


def test_the_ends_of_an_interval_are_coloured_like_their_estimate(trends):
    assert trends.dma.plot(variable="trend_low").field.norm(0) == 0.5


def test_in_a_small_panel_dots_stay_apart_and_a_lone_one_shows(trends):
    coords = {"lat": np.arange(-89.0, 90, 2), "lon": np.arange(0.0, 360, 2)}
    result = trends.isel(lat=0, lon=2, drop=True).expand_dims(coords)
    is_lone = (result.lat == -45) & (result.lon == 102)
    result["significant"] = (result.lat > 30) | is_lone
    result["flag"] = xr.where(result.significant, 8, 0)
    drawn = result.dma.plot(ax=plt.figure(figsize=(3.4, 2.4), dpi=72).add_subplot())
    assert [place for place in places(drawn.significant) if place[1] < 30] == [(102, -45)]
    dots = drawn.ax.transData.transform(drawn.significant.get_offsets())
    diameter = drawn.significant.get_sizes()[0] ** 0.5
    assert 1.3 <= diameter <= KDTree(dots).query(dots, k=2)[0][:, 1].min() / 2
    strokes = drawn.flagged.get_paths()[0].vertices.reshape(2, 2, 2).mean(axis=1)
    assert (
        np.linalg.norm(strokes, axis=1).min() * drawn.flagged.get_sizes()[0] ** 0.5 > diameter / 2
    )


def test_rows_of_windows_say_that_a_date_ends_one(monthly):
    drawn = monthly(ticker=list("ABCDEFG")).dma.rolling(240, step=120).dma.plot()
    assert drawn.ax.get_xlabel().startswith("End of the window of 240 samples")
