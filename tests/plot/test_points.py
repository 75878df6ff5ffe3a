import numpy as np
import pytest
from numpy.testing import assert_array_equal


def test_a_portfolio_is_points_with_intervals(monthly):
    result = monthly([0.5, 0.7, 0.9], asset=["B", "A", "C"]).dma.fluctuation(deseasonalize=False)
    result["flag"][:] = [0, 8, 0]
    drawn = result.dma.plot()
    assert_array_equal(drawn.lines[0].get_data(), [result.alpha, drawn.ax.get_yticks()])
    assert [text.get_text() for text in drawn.ax.get_yticklabels()] == ["B", "A", "C"]
    ends = np.array(drawn.interval.get_segments())[..., 0].T
    assert_array_equal(ends, [result.alpha_low, result.alpha_high])
    assert drawn.flagged.get_offsets().tolist() == [[result.alpha[1], 1]]


def test_a_transect_runs_along_its_coordinate(monthly):
    result = monthly(lat=[30.0, 0, -10], lon=[220.0]).dma.fluctuation(deseasonalize=False)
    drawn = result.dma.plot()
    assert_array_equal(drawn.lines[0].get_data(), [result.lat, result.alpha[:, 0]])
    assert drawn.ax.get_title("left") == "sst, 140°W"
    assert drawn.ax.get_xlabel() == "Latitude"


def test_many_names_are_thinned_and_stay_with_their_points(monthly, as_result):
    names = [f"station {number}" for number in range(300)]
    drawn = as_result(monthly(station=names).isel(time=0, drop=True)).dma.plot()
    shown = drawn.ax.get_yticklabels()
    assert 20 < len(shown) <= 70
    assert all(text.get_text() == names[round(text.get_position()[1])] for text in shown)


@pytest.mark.parametrize(("per", "units"), [("year", "°C per year"), ("step", "°C per step")])
def test_one_trend_is_spelled_out(monthly, per, units):
    result = (monthly() + np.linspace(0, 9, 600)).assign_attrs(units="degC")
    result = result.dma.trend(deseasonalize=False, per=per)
    drawn = result.dma.plot()
    assert drawn.lines[0].get_xdata() == result.trend.item()
    assert drawn.significant is not None
    assert drawn.ax.get_xlabel() == f"Linear trend ({units})"
    estimate, tests = (text.get_text() for text in drawn.ax.texts)
    assert estimate.startswith(f"{result.trend.item():#.3g} (95%: ")
    assert tests.count("p < 0.001") == 3


def test_a_trend_and_its_interval_share_their_decimals(monthly):
    result = monthly().dma.trend(deseasonalize=False)
    result = result.assign(trend=0.135, trend_low=-0.0899, trend_high=0.18)
    assert result.dma.plot().ax.texts[0].get_text() == "0.135 (95%: −0.090 to 0.180)"
