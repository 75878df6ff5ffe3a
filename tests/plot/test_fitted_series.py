import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xdma
from xdma.analysis.trend.fitted import coarse_fit

MONTHS = xr.date_range("1980", periods=240, freq="MS")
YEARS = (MONTHS - MONTHS[0]).days.to_numpy() / 365.25
INDEX = xr.DataArray(xdma.synthetic.fgn(240, 0.8, seed=1), {"time": MONTHS})
DATA = xr.DataArray(
    288
    + 0.1 * YEARS
    + xdma.synthetic.fgn(240, 0.7, size=2, seed=0)
    + 9 * np.cos(MONTHS.month.values),
    {"site": ["a", "b"], "time": MONTHS},
    attrs={"units": "K"},
)
CALLS = {
    "trend": {},
    "trend_change": {"jump": True},
    "regress": {"on": {"index": INDEX[12:], "cost in $^$": INDEX.cumsum()}},
}


def draw(result, data=DATA):
    drawn = result.dma.plot(data=data, ax=Figure().add_subplot())
    drawn.figure.draw_without_rendering()
    return drawn


def test_the_line_and_its_band_are_those_of_the_result():
    result = DATA.dma.trend(deseasonalize=True, per="year").sel(site="b")
    drawn = draw(result)
    x, line = drawn.fits[0].get_data()
    np.testing.assert_allclose(x, 1980 + np.arange(240) / 12)
    np.testing.assert_allclose(line, result.intercept.item() + result.trend.item() * YEARS)
    corners = drawn.interval.get_paths()[0].vertices
    margin = float(result.trend_high - result.trend) * (YEARS[-1] - YEARS.mean())
    assert np.ptp(corners[corners[:, 0] == x[-1], 1]) == pytest.approx(2 * margin)
    assert drawn.lines[0].get_ydata().std() < 2  # The cycle is gone.
    record, fit, _ = (text.get_text() for text in drawn.legend.get_texts())
    assert record == "the record"
    assert "K per year, p" in fit


@pytest.mark.parametrize("options", [{"deseasonalize": False}, {"samples": "1d"}])
def test_the_y_axis_names_the_series_unless_it_shows_two(options):
    ax = Figure().add_subplot()
    for name, label in [("tas", "tas (K)"), ("tos", "Value (K)")]:
        data = INDEX.rename(name).assign_attrs(units="K").assign_coords(site="a")
        data.dma.trend(**options).dma.plot(data=data, ax=ax)
        assert (ax.get_ylabel(), ax.get_title("left")) == (label, "site = a")


@pytest.mark.parametrize("name", CALLS)
def test_the_curve_is_the_least_squares_fit_in_the_picture_and_in_coarse_steps(name):
    result = getattr(xdma, name)(DATA, deseasonalize=True, **CALLS[name])
    drawn = draw(result.sel(site="b"))
    values, curve = drawn.lines[0].get_ydata(), drawn.fits[0].get_ydata()
    np.testing.assert_allclose(np.polyfit(curve, values, 1), [1, 0], atol=1e-6)
    coarse = coarse_fit(result.isel(site=[1, 0]), DATA.chunk(), 240).isel(site=0)
    np.testing.assert_allclose(coarse.fitted, curve)
    assert coarse_fit(result, DATA, 50).sizes["period"] <= 50


def test_covariates_add_the_whole_fit():
    data = DATA[0] + 2 * INDEX
    drawn = draw(data.dma.trend(covariates={"enso": INDEX}, deseasonalize=True), data)
    line, whole = (drawn.lines[0].get_ydata() - fit.get_ydata() for fit in drawn.fits)
    assert whole.std() < line.std() / 1.5


def test_other_data_are_refused():
    result = DATA[0].drop_vars("site").dma.trend(deseasonalize=True)
    with pytest.raises(xdma.XdmaError, match="several series"):
        draw(result)
    with pytest.raises(xdma.XdmaError, match="240 steps from 1980-01 to 1999-12"):
        draw(result, DATA[0, 12:])
    fit = DATA[0].dma.regress(deseasonalize=True, **CALLS["regress"])
    with pytest.raises(xdma.XdmaError, match="all the predictors"):
        draw(fit.sel(predictor="index"))


def test_an_empty_series_says_so():
    empty = DATA[0] * np.nan
    assert "No values" in draw(empty.dma.trend(), empty).ax.texts[0].get_text()


def test_a_picture_without_a_time_axis_names_the_period_that_has_values():
    result = DATA.where(DATA.time.dt.year > 1981).rename("tas").dma.trend(deseasonalize=True)
    assert draw(result, None).ax.get_title("left") == "tas, 1982-01 to 1999-12"
    undated = xdma.trend(INDEX.values, per="step")
    assert draw(undated, None).ax.get_title("left") == ""


@pytest.mark.parametrize("sites", [["a", "b"], "a"])
def test_a_coefficient_keeps_the_units_of_the_data_and_of_its_predictor(sites):
    on = {"forcing": INDEX.assign_attrs(units="W m-2"), "index": INDEX.cumsum()}
    result = DATA.dma.regress(on=on, deseasonalize=True).sel(site=sites, predictor="forcing")
    assert draw(result, None).ax.get_xlabel() == "Regression coefficient (K per W m-2)"
