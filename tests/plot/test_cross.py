import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from xdma.errors import OptionError
from xdma.stats.flags import Flag

SCALES = [5, 21, 101]


@pytest.fixture(scope="module")
def index(monthly):
    noise = np.random.default_rng(1).standard_normal(600)
    return monthly().copy(data=noise).rename("index")


@pytest.fixture(scope="module")
def assets(monthly, index):
    """One follows the index, one opposes it, and one has nothing to do with it."""
    own = monthly(asset=["with", "against", "apart"])
    return (own + xr.DataArray([2, -2, 0], dims="asset") * index).rename("returns")


def cross(data, other=None, **options):
    return xdma.cross(data, other, **{"deseasonalize": False, "scales": SCALES} | options)


def legend_of(drawn):
    return [text.get_text() for text in drawn.legend.get_texts()]


def test_one_pair_is_a_line_with_its_null_band(assets, index):
    result = cross(assets.sel(asset="with"), index)
    drawn = result.dma.plot()
    assert_array_equal(drawn.lines[0].get_data(), [SCALES, result.rho])
    x, y = drawn.null_band.get_paths()[0].vertices.T
    assert_array_equal(np.unique(y[x == 21]), [result.null_low[1], result.null_high[1]])
    assert legend_of(drawn) == ["95% of independent pairs"]
    assert drawn.ax.get_title("left") == "returns against index, asset = with"
    assert (drawn.ax.get_xscale(), drawn.ax.get_ylabel()) == ("log", "Correlation ρ")


def test_a_partial_coefficient_says_so(assets, index):
    drawn = cross(assets[0].drop_vars("asset"), index, given=assets[2].rename("oil")).dma.plot()
    assert drawn.ax.get_title("left") == "returns against index, given oil"
    assert drawn.ax.get_ylabel() == "Partial correlation ρ"


def test_a_few_pairs_are_lines_with_marks_where_significant(assets, index):
    result = cross(assets, index)
    drawn = result.dma.plot()
    assert_array_equal([line.get_ydata() for line in drawn.lines], result.rho.T)
    significant = result.rho.values[result.p_value <= 0.05]
    assert 0 < significant.size < result.rho.size
    assert sorted(drawn.significant.get_offsets()[:, 1]) == sorted(significant)


def test_a_matrix_at_one_scale(assets):
    result = cross(assets)
    with pytest.raises(OptionError, match=r"\.sel\(scale=21\)"):
        result.dma.plot()
    drawn = result.sel(scale=21).dma.plot()
    assert_array_equal(drawn.field.get_array(), result.rho.sel(scale=21))
    assert drawn.field.norm(0.0) == 0.5
    assert (drawn.ax.get_xlabel(), drawn.ax.get_ylabel()) == ("Other asset", "Asset")
    assert drawn.ax.get_title("left") == "returns, n = 21 samples (1.8 years)"


def test_a_map_at_one_scale_marks_its_significant_cells(monthly, index):
    grid = monthly(lat=[0.0, 5], lon=[10.0, 15])
    result = cross(grid + 3 * index * (grid.lon == 15), index).sel(scale=21)
    drawn = result.dma.plot()
    assert_array_equal(drawn.field.get_array(), result.rho)
    assert drawn.significant.get_offsets().tolist() == [[15, 0], [15, 5]]
    assert drawn.coastlines is not None
    assert drawn.flagged is None


def test_lags_run_along_x(assets, index):
    result = cross(assets[0], index, lags=range(-2, 3))
    drawn = result.sel(scale=21).dma.plot()
    assert_array_equal(drawn.lines[0].get_data(), [result.lag, result.rho.sel(scale=21)])
    assert drawn.null_band is not None
    assert not (drawn.ax.get_xticks() % 1).any()
    assert [line.get_label() for line in result.dma.plot().lines] == ["n = 5", "n = 21", "n = 101"]
    assert_array_equal(result.sel(lag=[0, 1]).dma.plot().lines[0].get_xdata(), SCALES)


def test_rows_of_colour_are_centred_on_their_scales(monthly, index):
    drawn = cross(monthly(asset=list("ABCDEFG")), index, scales=[5, 25, 125]).dma.plot()
    assert_allclose(drawn.field.get_coordinates()[0, :, 0], 5 ** np.arange(0.5, 4))


def test_flags_of_the_fit_and_the_test_of_rho_stay_with_their_variables(assets, index):
    result = cross(assets, index).sel(scale=21)
    result["alpha"][:] = 0.7
    result["flag"][:] = [Flag.SATURATED, Flag.GAPPY, Flag.MIXED_SIGNS]
    assert result.dma.plot().flagged.get_offsets()[:, 1].tolist() == [1]
    alpha = result.dma.plot(variable="alpha")
    assert len(alpha.flagged.get_offsets()) == 3
    assert alpha.null_band is alpha.significant is None
