import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from xdma.errors import OptionError

plt = pytest.importorskip("matplotlib.pyplot")


def slope(x, y):
    return np.log(y[-1] / y[0]) / np.log(x[-1] / x[0])


def top_axis(drawn):
    drawn.figure.canvas.draw()
    (top,) = drawn.ax.child_axes
    return top


def test_the_curve_and_its_fit(series):
    drawn = series.dma.plot()
    assert (drawn.ax.get_xscale(), drawn.ax.get_yscale()) == ("log", "log")
    assert_array_equal(drawn.lines[0].get_data(), [series.scale, series.sigma])
    fitted = series.sel(scale=slice(series.fit_low, series.fit_high))
    # The line has the exponent for its slope, and goes through the centre of the points.
    log_scale, log_sigma = np.log(fitted.scale.values), np.log(fitted.sigma.values)
    line = [series.alpha.item(), np.mean(log_sigma - series.alpha.item() * log_scale)]
    x, y = drawn.fits[0].get_data()
    assert_array_equal(x, fitted.scale[[0, -1]])
    assert_allclose(np.log(y), np.polyval(line, np.log(x)))
    assert drawn.ax.get_ylabel() == "Fluctuation σ(n) (°C)"
    assert f"α = {series.alpha.item():.2f} (95%" in drawn.legend.get_texts()[1].get_text()


def test_the_band_spans_the_slopes_of_the_interval(series):
    drawn = series.dma.plot()
    x, y = drawn.interval.get_paths()[0].vertices.T
    left, right = np.unique(y[x == x.min()]), np.unique(y[x == x.max()])
    ends = [x.min(), x.max()]
    assert slope(ends, [left[1], right[0]]) == pytest.approx(series.alpha_low.item())
    assert slope(ends, [left[0], right[1]]) == pytest.approx(series.alpha_high.item())


def test_local_slopes_lie_below_with_the_null_band(monthly):
    result = monthly().dma.fluctuation(deseasonalize=False, null="shuffle", surrogates=39, seed=1)
    drawn = result.dma.plot()
    drawn.figure.canvas.draw()
    slopes = drawn.slopes
    assert_array_equal(slopes.lines[0].get_ydata(), result.dma.local_slope())
    band = np.unique(slopes.null_band.get_paths()[0].vertices[:, 1])
    assert_array_equal(band, [result.null_low, result.null_high])
    assert slopes.ax.get_position().y1 < drawn.ax.get_position().y0


@pytest.mark.parametrize(
    ("freq", "unit", "step"), [("MS", "years", 1 / 12), ("D", "days", 1), ("min", "hours", 1 / 60)]
)
def test_the_top_axis_counts_time(monthly, freq, unit, step):
    data = monthly().assign_coords(time=xr.date_range("2000", periods=600, freq=freq))
    drawn = data.dma.fluctuation(deseasonalize=False).dma.plot()
    top = top_axis(drawn)
    assert top.get_xlabel() == f"Window length ({unit})"
    assert_allclose(top.get_xlim(), np.array(drawn.ax.get_xlim()) * step)


def test_no_time_axis_without_dates_or_for_different_steps(series, monthly):
    undated = xdma.fluctuation(monthly().values)
    assert not undated.dma.plot().ax.child_axes
    assert not top_axis(undated.dma.plot(ax=series.dma.plot().ax)).get_visible()


@pytest.mark.parametrize("placed", [False, True])
def test_curves_share_the_given_axes_and_stay_in_their_space(series, placed):
    figure = plt.figure()
    ax = figure.add_axes((0.2, 0.5, 0.6, 0.4)) if placed else figure.add_subplot(2, 2, 1)
    space = ax.get_position().bounds
    first = series.assign_coords(site="a").dma.plot(ax=ax, label="a")
    second = series.assign_coords(site="b").dma.plot(ax=ax, label="b")
    assert first.slopes.ax is second.slopes.ax
    assert first.lines[0].get_color() != second.lines[0].get_color()
    assert first.lines[0].get_marker() != second.lines[0].get_marker()
    assert {"a", "b"} < {text.get_text() for text in second.legend.get_texts()}
    assert ax.get_title("left") == ""
    assert_allclose(ax.bbox.union([axes.get_position() for axes in figure.axes]).bounds, space)


def test_one_scale_gives_one_point(series):
    assert series.sel(scale=[21]).dma.plot().lines[0].get_xydata().shape == (1, 2)


def test_a_constant_series_says_why_it_has_no_curve(monthly, series):
    result = xr.ones_like(monthly()).dma.fluctuation(deseasonalize=False)
    assert result.dma.plot().ax.texts[0].get_text() == "No values\nflagged: constant"
    assert result.dma.crossover().dma.plot().fits == ()
    beside = result.dma.plot(ax=series.dma.plot().ax)
    assert beside.legend.get_texts()[-1].get_text() == "sst: no values"


def test_a_crossover_is_two_lines_that_meet_on_the_curve(series):
    scale = series.scale.astype(float)
    bent = series.assign(sigma=np.minimum(scale**1.5, 51 * scale**0.5))
    drawn = bent.dma.crossover().dma.plot(ax=bent.dma.plot().ax)
    below, above = (line.get_data() for line in drawn.fits)
    assert_allclose([slope(*below), slope(*above)], [1.5, 0.5])
    assert_allclose([below[0][1], below[1][1], above[0][0], above[1][0]], [51, 51**1.5] * 2)


@pytest.mark.parametrize(("method", "order"), [("centered", 0), ("centered", 8), ("dfa", 2)])
def test_the_response(method, order):
    drawn = xdma.plot.response(31, order=order, method=method)
    frequency, power = drawn.lines[0].get_data()
    assert_allclose(power, xdma.theory.response(31, frequency, order=order, method=method))
    assert drawn.fits[0].get_ydata()[-1] == pytest.approx(1 / (8 * np.pi**2 * 0.5**2))
    period_place = top_axis(drawn).transData.transform((20, 1))[0]
    assert period_place == pytest.approx(drawn.ax.transData.transform((1 / 20, 1))[0])
    assert drawn.ax.get_ylim()[0] < power[-1] < power.max() < drawn.ax.get_ylim()[1]


@pytest.mark.parametrize("scale", [0, 10, 2.5, [11, 21]])
def test_a_response_needs_a_valid_scale(scale):
    with pytest.raises(OptionError, match="scale="):
        xdma.plot.response(scale)
    assert not plt.get_fignums()


def test_the_curve_of_a_surface():
    height = xr.DataArray(xdma.synthetic.fbm_surface((64, 64), 0.5, seed=1), dims=["y", "x"])
    result = height.dma.surface()
    drawn = result.dma.plot()
    assert_array_equal(drawn.lines[0].get_ydata(), result.sigma)
    assert slope(*drawn.fits[0].get_data()) == pytest.approx(result.alpha.item())
    assert_array_equal(drawn.slopes.lines[0].get_ydata(), result.dma.local_slope())
    assert drawn.slopes.ax.get_xlabel() == "Window length n (grid steps)"


def test_a_legend_makes_room_for_itself(series):
    ax = plt.figure(figsize=(4.5, 3.5), layout="constrained").add_subplot()
    for factor in (1, 3, 1 / 3):
        drawn = series.assign(sigma=series.sigma * factor).dma.plot(ax=ax)
    ax.figure.canvas.draw()
    box = drawn.legend.get_window_extent()
    for line in ax.lines:
        assert box.count_contains(ax.transData.transform(line.get_xydata())) == 0
    low, high = ax.get_ylim()
    assert sum(low <= tick <= high for tick in ax.get_yticks()) >= 2


def test_a_legend_as_high_as_the_axes_goes_beside_them(series):
    ax = plt.figure(figsize=(7, 3.5), layout="constrained").add_subplot()
    for _ in range(5):
        drawn = series.dma.plot(ax=ax)
    ax.figure.canvas.draw()
    box = drawn.legend.get_window_extent()
    assert ax.bbox.x1 <= box.x0 < box.x1 <= ax.figure.bbox.x1


def test_a_setting_that_the_first_figure_makes_is_kept(series, monkeypatch):
    """As a notebook's backend does, which shows no later figure without it."""
    figure = plt.figure

    def first_figure(**options):
        plt.rcParams["interactive"] = True
        return figure(**options)

    monkeypatch.setattr(plt, "figure", first_figure)
    with plt.rc_context({"interactive": False, "text.parse_math": False}):
        series.dma.plot()
        assert plt.rcParams["interactive"]
        assert not plt.rcParams["text.parse_math"]


def test_the_band_of_ar1_noise_follows_the_local_slopes():
    series = xdma.synthetic.fgn(600, 0.8, seed=1)
    result = xdma.fluctuation(series, null="ar1", surrogates=39, seed=1)
    drawn = result.dma.plot(ax=Figure().add_subplot())
    corners = {tuple(point) for point in drawn.slopes.null_band.get_paths()[0].vertices}
    for end in (result.null_slope_low, result.null_slope_high):
        assert set(zip(result.scale.values, end.values, strict=True)) <= corners
