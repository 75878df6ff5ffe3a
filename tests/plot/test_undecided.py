"""Estimates that their test does not support are grey."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.plot.canvas import COLOURS, UNDECIDED
from xdma.plot.quantity import Quantity

matplotlib = pytest.importorskip("matplotlib")

STORED = Path(__file__).parents[1] / "stored" / "format_1_later"
GRID = {"lat": [-40.0, -30.0], "lon": [230.0, 240.0, 250.0]}  # No coast runs through it.
# Established, cannot tell, below 0.5; not established though above 0.5, distrusted, empty.
HURST = np.array([[0.9, 0.52, 0.2], [1.3, 0.25, np.nan]])
IS_GREY = np.array([[False, True, False], [True, True, False]])


@pytest.fixture(scope="module")
def memory(monthly):
    result = monthly(**GRID).dma.long_memory()
    made = {
        "hurst": HURST,
        "hurst_low": HURST - 0.1,
        "hurst_high": HURST + 0.1,
        "q_value": [[0.01, 0.9, 1], [0.3, np.nan, np.nan]],
        "significant": HURST == 0.9,
        "flag": np.zeros((2, 3), dtype=np.int16),
    }
    return result.assign({name: result[name].copy(data=one) for name, one in made.items()})


@pytest.fixture(scope="module")
def bent(monthly):
    """Two cells of the six bend."""
    data = monthly(0.5, **GRID)
    data[0, 0] += 0.1 * np.maximum(np.arange(600) - 240, 0)
    data[1, 2] += 0.1 * np.maximum(np.arange(600) - 360, 0)
    return data


def legend_of(drawn):
    return [text.get_text() for text in drawn.legend.get_texts()] if drawn.legend else []


def coloured(drawn):
    return np.ma.filled(drawn.field.get_array(), np.nan)


def pixel_at(drawn, x, y):
    drawn.figure.canvas.draw()
    image = np.asarray(drawn.figure.canvas.buffer_rgba())
    column, row = drawn.ax.transData.transform((x, y)).astype(int)
    return matplotlib.colors.to_hex(image[-row, column] / 255)


def as_stations(result):
    return result.stack(station=("lat", "lon")).reset_index("station")


def test_a_map_of_long_memory_colours_only_what_is_known(memory):
    drawn = memory.dma.plot()
    np.testing.assert_array_equal(coloured(drawn), np.where(IS_GREY, np.nan, HURST))
    assert pixel_at(drawn, 240, -40) == UNDECIDED != pixel_at(drawn, 250, -30)
    assert {"cannot tell", "no value"} <= set(legend_of(drawn))
    assert drawn.field.get_clim() == pytest.approx((0.1, 0.9))
    assert drawn.colorbar.extend == "neither"


@pytest.mark.parametrize("name", ["RdYlBu_r", "viridis"])
def test_the_grey_is_no_colour_of_the_scale(name):
    colours = matplotlib.colormaps[name](np.linspace(0, 1, 256))[:, :3]
    assert np.linalg.norm(colours - matplotlib.colors.to_rgb(UNDECIDED), axis=1).min() > 0.2


def test_a_table_is_grey_like_a_map(memory):
    drawn = memory.drop_vars([*GRID, "hurst_low"]).rename(lat="model", lon="run").dma.plot()
    assert pixel_at(drawn, 1, 0) == UNDECIDED
    assert "cannot tell" in legend_of(drawn)


def test_undecided_stations_are_not_empty_ones(memory):
    drawn = as_stations(memory).dma.plot()
    places = {line.get_label(): line.get_xydata() for line in drawn.ax.lines}
    assert (len(places["cannot tell"]), len(places["no value"])) == (3, 1)
    assert len(drawn.field.get_array().compressed()) == 2


def test_a_list_keeps_its_undecided_points_and_intervals_in_grey(memory):
    drawn = as_stations(memory).drop_vars(GRID).dma.plot()
    _, grey = drawn.lines
    assert (grey.get_label(), grey.get_color()) == ("cannot tell", UNDECIDED)
    assert set(HURST[IS_GREY]) <= set(grey.get_xydata().ravel())
    bars = [matplotlib.colors.to_hex(colour) for colour in drawn.interval.get_colors()]
    assert bars == np.where(IS_GREY, UNDECIDED, COLOURS[0].lower()).ravel().tolist()


def test_without_significant_every_estimate_is_coloured(memory):
    drawn = memory.drop_vars("significant").dma.plot()
    np.testing.assert_array_equal(coloured(drawn), HURST)
    assert "cannot tell" not in legend_of(drawn)


def test_a_lone_value_is_not_grey(memory):
    assert "cannot tell" not in legend_of(memory.isel(lat=0, lon=1).dma.plot(variable="hurst"))


@pytest.mark.parametrize("options", [{"noise": "fgn"}, {"samples": "means"}])
def test_fits_without_a_test_keep_their_colours(monthly, options):
    result = monthly(0.5, **GRID).isel(time=slice(120)).dma.long_memory(**options)
    assert np.isfinite(coloured(result.dma.plot())).all()


def test_antipersistence_is_known():
    noise = xdma.synthetic.fgn(4000, np.array([0.15, 0.5]), seed=1)
    result = xr.DataArray(noise, dims=("run", "time")).dma.long_memory()
    assert Quantity(result, "hurst").undecided.tolist() == [False, True]


def test_a_searched_time_is_coloured_only_where_there_is_a_change(bent):
    result = bent.dma.trend_change(fdr=0.001)
    assert result.significant.sum() == 2
    drawn = result.dma.plot(variable="change_time")
    np.testing.assert_array_equal(coloured(drawn), result.change_time.where(result.significant))
    assert drawn.field.get_clim() == pytest.approx((1970, 1980), abs=1)
    assert "no change found" in legend_of(drawn)
    assert np.isfinite(coloured(result.dma.plot())).all()


def test_a_map_without_any_change_still_has_a_scale_of_years(monthly):
    drawn = monthly(0.5, **GRID).dma.trend_change(fdr=0.001).dma.plot(variable="change_time")
    assert np.isnan(coloured(drawn)).all()
    assert min(drawn.field.get_clim()) > 1950
    assert not drawn.ax.texts  # It does not claim to have no values.


def test_a_given_time_is_coloured_everywhere(bent):
    drawn = bent.dma.trend_change(at="1970").dma.plot(variable="change_time")
    assert np.isfinite(coloured(drawn)).all()
    assert "no change found" not in legend_of(drawn)


def test_a_stored_result_says_where_it_cannot_tell():
    assert "cannot tell" in legend_of(xr.load_dataset(STORED / "long_memory.nc").dma.plot())
