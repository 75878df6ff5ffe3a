"""Arithmetic on a result spoils its intervals and flags, so they must not be drawn."""

import numpy as np
import pytest
import xarray as xr

import xdma


@pytest.fixture(params=["fluctuation", "trend"])
def analyse(request):
    def run(seed=1, length=400):
        values = xdma.synthetic.fgn(length, np.full((3, 4), 0.7), seed=seed)
        coords = {"row": [1, 2, 3], "column": [1, 2, 3, 4], "time": np.arange(length)}
        options = {"per": "step"} if request.param == "trend" else {}
        return getattr(xdma, request.param)(xr.DataArray(values, coords), **options)

    return run


@pytest.mark.parametrize(
    "combine",
    [
        lambda run: run().mean("column"),
        lambda run: run().mean(),
        lambda run: numbers(run(1)).sel(row=1) - numbers(run(2)).sel(row=1),
        lambda run: numbers(run(1, 800)).sel(row=1) - numbers(run(2)).sel(row=1),
    ],
)
def test_a_combined_result_is_drawn_bare(analyse, combine):
    with xr.set_options(keep_attrs=True):
        combined = combine(analyse)
    with pytest.warns(xdma.XdmaWarning, match="averaged or subtracted"):
        drawn = combined.dma.plot()
    assert drawn.lines
    assert drawn.interval is drawn.flagged is drawn.significant is None


def numbers(result):
    return result.drop_vars("significant", errors="ignore")


def test_masked_and_selected_results_keep_their_intervals(analyse):
    result = analyse()
    assert result.where(result.column > 1).sel(row=2).dma.plot().interval is not None
    assert result.sel(row=2, drop=True).dma.plot().interval is not None
