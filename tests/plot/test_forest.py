"""Estimates along names, with coloured series and a pooled row."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from xdma.cli import main
from xdma.errors import OptionError

REGIONS = [f"region {number}" for number in range(69)]


@pytest.fixture(scope="module")
def runs(monthly):
    return monthly(run=list("abcde"), period=["early", "late $^$"]).dma.fluctuation()


def row_names(drawn):
    return [text.get_text() for text in drawn.ax.get_yticklabels()]


@pytest.mark.parametrize("height", [None, 7])
def test_each_of_many_regions_is_named_and_no_names_touch(monthly, height):
    ax = height and Figure(figsize=(5, height), layout="constrained").add_subplot()
    drawn = monthly(region=REGIONS).dma.fluctuation().dma.plot(ax=ax)
    drawn.figure.draw_without_rendering()
    assert row_names(drawn) == REGIONS
    boxes = [text.get_window_extent() for text in drawn.ax.get_yticklabels()]
    assert all(upper.y0 > lower.y1 - 1 for upper, lower in itertools.pairwise(boxes))


@pytest.mark.parametrize("dims", [("run", "period"), ("period", "run")])
def test_a_short_second_dimension_gives_series_within_each_row(runs, dims):
    drawn = runs.transpose(*dims, ...).dma.plot()
    drawn.figure.draw_without_rendering()
    early, late = drawn.lines
    assert_array_equal([early.get_xdata(), late.get_xdata()], runs.alpha.T)
    assert_allclose([early.get_ydata(), late.get_ydata()], np.arange(5) + np.c_[[-0.2, 0.2]])
    assert early.get_color() != late.get_color()
    assert drawn.legend.get_texts()[0].get_text() == "early"
    ends = np.array(drawn.interval.get_segments())[..., 0].T
    assert_array_equal(ends, [runs.alpha_low.T.values.ravel(), runs.alpha_high.T.values.ravel()])
    assert runs.dma.plot(variable="alpha_stderr").field is not None


@pytest.mark.parametrize("analysis", ["fluctuation", "long_memory"])
def test_the_pooled_estimate_is_a_last_row_with_a_band(monthly, analysis):
    options = {"noise": "fgn"} if analysis == "long_memory" else {}
    result = getattr(monthly(run=np.arange(15)).dma, analysis)(**options)
    pooled = result.dma.pool("run")
    drawn = result.dma.plot(pooled=pooled.chunk())
    _, band, _, diamond = drawn.pooled
    assert row_names(drawn)[-2:] == ["14", "Pooled"]
    assert_allclose(diamond.get_xydata(), [[pooled.alpha, drawn.ax.get_yticks()[-1]]])
    assert_allclose(band.get_bbox().intervalx, [pooled.alpha_low, pooled.alpha_high])
    assert f"pooled: {pooled.alpha.item():.2f} (95%" in drawn.legend.get_texts()[-1].get_text()


def test_each_series_gets_its_own_pooled_estimate_by_label(runs):
    pooled = runs.dma.pool("run")
    drawn = runs.dma.plot(pooled=pooled.isel(period=[1, 0]))
    for line, diamond, alpha in zip(drawn.lines, drawn.pooled[3::3], pooled.alpha, strict=True):
        assert (diamond.get_color(), diamond.get_xdata()) == (line.get_color(), alpha.item())
    assert len(runs.dma.plot(pooled=pooled.isel(period=0)).pooled) == 4


def test_a_pooled_result_that_does_not_fit_is_refused(runs, monthly):
    pooled, data = runs.dma.pool("run"), monthly(run=["a", "b"])
    for result, given, cause in [
        (runs, pooled.alpha, "must be a result"),
        (data.dma.trend(), pooled, "that has trend"),
        (data.dma.trend(), data[0].dma.trend(per="year"), "Pool this result"),
        (runs.isel(period=0), pooled, "one for each series"),
        (runs, pooled.assign_coords(period=["x", "y"]), "other labels"),
        (runs.isel(run=0, period=0), pooled, "beneath rows"),
    ]:
        with pytest.raises(OptionError, match=cause):
            result.dma.plot(pooled=given)


def test_long_names_keep_their_ends_and_numbers_get_their_names(monthly):
    names = [f"tas_Amon_{'model' * 10}_historical_r{number}i1p1f1" for number in range(20)]
    result = monthly(region=np.arange(20)).assign_coords(name=("region", names)).dma.fluctuation()
    assert row_names(result.dma.plot())[13].endswith("historical_r13i1p1f1")


def test_the_command_draws_the_pooled_row(runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs.to_netcdf("runs.nc")
    runs.dma.pool("run").to_netcdf("pooled.nc")
    assert main(["plot", "runs.nc", "--pooled", "pooled.nc", "-o", "runs.svg"]) == 0
    assert "Pooled" in (tmp_path / "runs.svg").read_text()
