"""In a printed figure a panel is about three inches wide, and its words must stay in it."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import xarray as xr

import xdma


@pytest.mark.parametrize(
    "analyse",
    [
        xdma.fluctuation,
        xdma.long_memory,
        xdma.trend,
        lambda series: xdma.fluctuation(series).dma.crossover(),
    ],
)
def test_the_words_of_a_narrow_panel_stay_within_it(analyse):
    times = pd.date_range("1950", periods=8000, freq="D")
    series = xr.DataArray(xdma.synthetic.fgn(8000, 0.8, seed=1), {"time": times})
    figure, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
    ax = analyse(series).dma.plot(ax=axes[1]).ax
    figure.canvas.draw()
    words = [one for one in (ax.get_legend(), *ax.texts) if one is not None]
    assert words
    assert max(one.get_window_extent().width for one in words) < 1.1 * ax.bbox.width
    assert ax.bbox.width > 1.8 * figure.dpi
