import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import xdma
from xdma.errors import OptionError
from xdma.plot.coastlines import coastlines_within
from xdma.plot.geography import in_one_piece
from xdma.stats.flags import Flag

plt = pytest.importorskip("matplotlib.pyplot")


def pattern(lon, lat):
    """A value that tells where it is, whichever way longitudes are counted."""
    return 0.7 + lat / 500 + np.sin(np.radians(lon - 20)) / 5


def field(lon, lat):
    grid = xr.Dataset(coords={"lat": np.asarray(lat, float), "lon": np.asarray(lon, float)})
    return pattern(grid.lon, grid.lat).transpose("lat", "lon")


def centres(mesh):
    corners = np.asarray(mesh.get_coordinates())
    return np.moveaxis((corners[:-1, :-1] + corners[1:, 1:]) / 2, -1, 0)


def places(marks):
    return sorted(map(tuple, marks.get_offsets().tolist()))


@pytest.mark.parametrize(
    ("lon", "limits"),
    [
        (range(5, 360, 10), (0, 360)),
        (range(-175, 180, 10), (-180, 180)),
        ([5, 15, 335, 345, 355], (-30, 20)),
        ([-175, -165, 155, 165, 175], (150, 200)),
        ([165, 175, -175], (160, 190)),
        ([245, 235, 225], (220, 250)),
    ],
)
@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat")])
def test_each_value_is_drawn_at_its_place(as_result, lon, limits, dims):
    drawn = as_result(field(lon, [40, 20, 0, -20]).transpose(*dims)).dma.plot()
    assert_allclose(drawn.field.get_array(), pattern(*centres(drawn.field)))
    assert drawn.ax.get_xlim() == limits
    assert drawn.ax.get_ylim() == (-30, 50)
    assert drawn.coastlines.get_segments()


@given(st.integers(-360, 360), st.integers(1, 300), st.sampled_from([0, -180]))
def test_a_region_stays_in_one_piece(west, width, first):
    lon = (np.arange(west, west + width + 1.0) - first) % 360 + first
    joined = in_one_piece(lon)
    assert_array_equal(joined % 360, lon % 360)
    assert np.ptp(joined) == width


@pytest.mark.parametrize("offset", [-0.5, 0.0, 0.6])
def test_colours_are_centred_on_one_half(as_result, offset):
    alpha = field([0, 90, 180], [0, 30]) + offset
    drawn = as_result(alpha).dma.plot()
    norm = drawn.field.norm
    assert norm(0.5) == 0.5
    assert norm.vmin + norm.vmax == pytest.approx(1)
    low, high = drawn.colorbar.ax.get_ylim()
    assert low <= min(alpha.min(), 0.5) < max(alpha.max(), 0.5) <= high
    assert drawn.colorbar.extend == "neither"


def test_one_wild_cell_does_not_wash_out_the_map(as_result):
    alpha = field(range(0, 360, 10), range(-40, 41, 10))
    alpha[0, 0] = 3.9
    drawn = as_result(alpha).dma.plot()
    assert drawn.field.norm.vmax < 1
    assert drawn.colorbar.extend == "max"


def test_given_limits_keep_the_centre(as_result):
    result = as_result(field([0, 90], [0, 30]))
    drawn = result.dma.plot(vmin=0.4, vmax=1.2, cmap="PuOr")
    assert_allclose(drawn.field.norm([0.4, 0.5, 1.2]), [0, 0.5, 1])
    assert drawn.field.cmap.name == "PuOr"
    assert result.dma.plot(vmin=0.6, vmax=1.2).field.cmap.name == "viridis"
    with pytest.raises(OptionError, match="from 2 to 1"):
        result.dma.plot(vmin=2, vmax=1)
    with pytest.raises(OptionError, match="vmax=nan"):
        result.dma.plot(vmax=np.nan)


def test_flagged_cells_are_marked_and_keep_their_colour(as_result):
    alpha = field([10, 20, 350], [0, 10])
    flag = xr.zeros_like(alpha, dtype=np.int16)
    alpha[0, 0], flag[0, 0], flag[1, 2] = np.nan, Flag.NO_DATA, Flag.GAPPY
    drawn = as_result(alpha, flag).dma.plot()
    assert places(drawn.flagged) == [(-10, 10)]
    assert drawn.field.get_array().count() == 5
    assert [text.get_text() for text in drawn.legend.get_texts()] == ["flagged: gappy"]


@pytest.mark.parametrize(
    ("rare", "label"),
    [
        (Flag.OUTLIER, "flagged: many ties, gappy, outlier"),
        (Flag.OUTLIER | Flag.SATURATED, "flagged, mostly: many ties, gappy"),
    ],
)
def test_the_legend_names_the_commonest_flags(as_result, rare, label):
    alpha = field([10, 20, 30], [0, 10])
    flag = xr.full_like(alpha, int(Flag.MANY_TIES), dtype=np.int16)
    flag[0] |= int(Flag.GAPPY)
    flag[0, 0] |= int(rare)
    (text,) = as_result(alpha, flag).dma.plot().legend.get_texts()
    assert text.get_text() == label


def test_marks_on_a_fine_grid_are_thinned_evenly(as_result):
    alpha = field(np.arange(0, 360, 0.5), np.arange(-80, 80, 0.5))
    drawn = as_result(alpha, (alpha.lat >= 40) * Flag.MANY_TIES).dma.plot()
    x, y = drawn.flagged.get_offsets().T
    assert 1_000 < len(x) < 5_000
    assert_allclose([x.min(), x.max(), y.min(), y.max()], [0, 359, 41, 79], atol=2)


def test_significant_trends_are_stippled(monthly):
    data = monthly(0.5, lat=[0.0, 10], lon=[0.0, 10, 20])
    data[1, 2] -= np.linspace(0, 5, 600)
    result = data.dma.trend(deseasonalize=False)
    drawn = result.dma.plot()
    assert places(drawn.significant) == [(20, 10)]
    assert_array_equal(drawn.field.get_array(), result.trend)
    assert drawn.field.norm(0) == 0.5
    assert drawn.colorbar.ax.get_ylabel() == "Linear trend (°C per decade)"


def test_a_crossover_map_is_in_years(monthly):
    result = monthly(lat=[0.0, 10], lon=[0.0, 10]).dma.fluctuation(deseasonalize=False)
    found = result.dma.crossover()
    found["p_value"][:] = [[0.5, 0.01], [0.06, np.nan]]
    drawn = found.dma.plot()
    assert_allclose(drawn.field.get_array(), found.crossover_scale / 12)
    assert drawn.colorbar.ax.get_ylabel().endswith("(years)")
    assert places(drawn.significant) == [(10, 0)]
    assert_array_equal(found.dma.plot(variable="alpha_long").field.get_array(), found.alpha_long)


def curvilinear(as_result, first, last):
    y, x = np.mgrid[-30:31:10.0, first:last:10.0]
    lon, lat = (x + y / 3 + 180) % 360 - 180, y + 3 * np.sin(np.radians(x))
    coords = {"TLONG": (("j", "i"), lon), "TLAT": (("j", "i"), lat)}
    return as_result(xr.DataArray(pattern(lon, lat), coords, dims=("j", "i")))


def test_a_curvilinear_region_across_the_date_line(as_result):
    drawn = curvilinear(as_result, 150, 220).dma.plot()
    assert_allclose(drawn.field.get_array(), pattern(*centres(drawn.field)), atol=0.003)
    assert np.ptp(drawn.ax.get_xlim()) < 100


@pytest.mark.parametrize("projected", [False, True])
def test_no_cell_of_a_global_curvilinear_grid_is_smeared_or_lost(as_result, projected):
    result = curvilinear(as_result, 73, 433)
    ax = None
    if projected:
        ax = plt.axes(projection=pytest.importorskip("cartopy.crs").Robinson())
    drawn = result.dma.plot(ax=ax)
    torn = drawn.ax.collections[0]
    assert max(np.ptp(path.vertices[:, 0]) for path in torn.get_paths()) < 20
    shown = {*drawn.field.get_array().compressed(), *torn.get_array()}
    assert shown == set(result.alpha.values.ravel())
    widths = np.abs(np.diff(np.asarray(drawn.field.get_coordinates())[:-1, :, 0], axis=1))
    assert widths[~np.ma.getmaskarray(drawn.field.get_array())].max() < 20


def test_stations_are_points_on_a_map(as_result):
    coords = {"lon": ("station", [178, -177, 179]), "lat": ("station", [-17, -14, -20])}
    drawn = as_result(xr.DataArray([0.6, 0.9, np.nan], coords, dims="station")).dma.plot()
    assert drawn.field.get_offsets().tolist() == [[178, -17], [183, -14], [None, None]]
    (empty,) = drawn.ax.lines
    assert (empty.get_xydata().tolist(), empty.get_label()) == ([[179, -20]], "no value")
    assert drawn.field.get_array().tolist() == [0.6, 0.9, None]
    assert drawn.coastlines.get_segments()


@pytest.mark.parametrize(
    "coords",
    [
        {},
        {"y": [0, 1], "x": [0, 1, 2]},
        {"lat": ("y", [0, 1]), "lon": ("x", [0, 1, 2])},
        {"lat": ("y", [1e5, 2e5]), "lon": ("x", [1e5, 2e5, 3e5])},
        {
            "y": ("y", [-1.0, 1], {"standard_name": "grid_latitude", "units": "degrees_north"}),
            "x": ("x", [-1.0, 0, 1], {"standard_name": "grid_longitude", "units": "degrees_east"}),
        },
        {
            "rlat": ("y", [-1.0, 1], {"units": "degrees_north"}),
            "rlon": ("x", [-1.0, 0, 1], {"units": "degrees_east"}),
        },
        {"lat": ("y", [5.0, 6]), "lon": ("y", [7.0, 8])},
    ],
)
def test_other_grids_get_no_coastlines(as_result, coords):
    alpha = xr.DataArray(np.arange(6).reshape(2, 3) / 5, coords, dims=("y", "x"))
    drawn = as_result(alpha).dma.plot()
    assert drawn.coastlines is None
    assert_array_equal(drawn.field.get_array(), alpha)


def test_coastlines_lie_where_the_land_ends():
    for west in (-180, 0):
        points = np.concatenate(coastlines_within(west, west + 360, -90, 90))
        for lon, lat in [(20.0, -34.8), (-5.6, 36.0), (142.5, -10.7)]:  # Agulhas, Tarifa, Cape York
            cape = ((lon - west) % 360 + west, lat)
            assert np.linalg.norm(points - cape, axis=1).min() < 1
        assert np.linalg.norm(points - (320 + 2 * west, 30), axis=1).min() > 8  # mid-Atlantic


@pytest.mark.parametrize("region", [(0, 360, -90, 90), (120, 240, -90, 0), (170, 190, 60, 75)])
def test_coastlines_have_no_seams(region):
    for line in coastlines_within(*region):
        on_seam = line[:, 0] % 360 == 180
        assert not (on_seam[:-1] & on_seam[1:]).any()
        assert line[:, 1].min() > -86


def test_cartopy_axes_get_degrees(as_result):
    crs = pytest.importorskip("cartopy.crs")
    ax = plt.axes(projection=crs.Mercator())
    alpha = field([340, 350, 0, 10], [40, 50])
    drawn = as_result(alpha, (alpha == alpha[1, 0]) * Flag.GAPPY).dma.plot(ax=ax)
    ax.figure.canvas.draw()
    expected = ax.transData.transform(crs.Mercator().transform_point(-20, 50, crs.PlateCarree()))
    marks = drawn.flagged
    assert_allclose(marks.get_offset_transform().transform(marks.get_offsets()), [expected])
    assert_allclose(ax.get_extent(crs.PlateCarree()), [-25, 15, 35, 55], atol=0.5)
    assert drawn.coastlines.get_segments()


def test_cartopy_axes_are_refused_for_a_curve(series):
    ax = plt.axes(projection=pytest.importorskip("cartopy.crs").PlateCarree())
    with pytest.raises(OptionError, match="ordinary axes"):
        series.dma.plot(ax=ax)


def test_a_map_without_values_says_why(as_result):
    drawn = as_result(field([0, 10], [0, 10]) * np.nan, Flag.CONSTANT).dma.plot()
    drawn.figure.canvas.draw()
    assert [text.get_text() for text in drawn.ax.texts] == ["No values\nflagged: constant"]


def test_the_observed_ocean(real_data):
    with xr.open_dataset(real_data / "grids" / "ersst_v3b_1960-2016.nc") as data:
        result = xdma.fluctuation(data.sst, deseasonalize=True, scales=[21, 45, 99, 171])
    drawn = result.dma.plot()
    assert drawn.field.get_array().count() == 10_931
    flagged = ((result.flag > 0) & result.alpha.notnull()).stack(cell=["lon", "lat"])
    cells, marks = flagged.cell[flagged].values.tolist(), places(drawn.flagged)
    assert set(marks) <= set(cells)
    assert KDTree(marks).query(cells, p=np.inf)[0].max() <= 12  # No patch goes unmarked.


@pytest.mark.parametrize(("lon", "lat"), [([0, 120, 240], [-45, 45]), ([10, 11], [40, 45, 50])])
def test_all_text_lies_on_the_figure(as_result, lon, lat):
    result = as_result(field(lon, lat), Flag.GAPPY | Flag.SEASONAL_CYCLE | Flag.OUTLIER)
    figure = result.assign_attrs(variable_long_name="a very long name " * 7).dma.plot().figure
    figure.canvas.draw()
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())


@pytest.mark.parametrize("width", [3, 4.5, 8])
@pytest.mark.parametrize("span", [40, 60, 90, 150])
def test_longitudes_west_of_greenwich_get_round_ticks(as_result, width, span):
    ax = plt.figure(figsize=(width, 6)).add_subplot()
    as_result(field(np.linspace(200, 200 + span, 31), [0, 5])).dma.plot(ax=ax)
    assert 180 % np.diff(ax.get_xticks())[0] == 0


def test_the_label_of_a_short_colour_bar_takes_two_lines(monthly):
    def label(lat):
        result = monthly(lat=lat, lon=[20.0, 120, 220]).dma.trend(deseasonalize=False)
        return result.dma.plot().colorbar.ax.get_ylabel()

    assert label([-15.0, 15]) == "Linear trend\n(°C per decade)"
    assert label([-45.0, 45]) == "Linear trend (°C per decade)"


def test_cells_wider_than_half_the_globe_are_drawn(monthly):
    drawn = monthly(lat=[0.0, 10.0], lon=[0.0, 187.5]).dma.fluctuation().dma.plot()
    assert drawn.field.get_array().count() == 4


def test_a_new_title_stays_clear_of_the_legend(monthly):
    result = monthly(lat=[0.0, 10.0], lon=[0.0, 10.0]).dma.fluctuation()
    drawn = result.assign(flag=result.flag + 8).dma.plot()
    title = drawn.ax.set_title("(a)", loc="left")
    drawn.figure.draw_without_rendering()
    assert title.get_window_extent().y0 >= drawn.legend.get_window_extent().y1 - 2


def test_a_map_says_that_nothing_is_significant(monthly):
    result = monthly(0.5, lat=[0.0, 10], lon=[0.0, 10]).dma.trend(fdr=0.001)
    texts = [text.get_text() for text in result.dma.plot().legend.get_texts()]
    assert texts[-1] == "none significant (false-discovery rate 0.001)"


def test_a_title_leaves_out_the_name_that_a_table_of_several_columns_gets(monthly):
    result = monthly(lat=[0.0, 10], lon=[0.0, 10]).rename("value").dma.fluctuation()
    assert result.dma.plot().ax.get_title("left") == ""


def test_a_world_of_stations_shows_no_land_twice_and_rings_the_significant():
    random = np.random.default_rng(0)
    places = {"lon": np.linspace(-180, 179, 900), "lat": random.uniform(-60, 60, 900)}
    values = random.normal(size=(900, 40)) + np.outer(np.arange(900) < 50, np.arange(40))
    coords = {name: ("station", one) for name, one in places.items()}
    drawn = xr.DataArray(values, coords, ["station", "time"]).dma.trend(per="step").dma.plot()
    assert np.ptp(drawn.ax.get_xlim()) < 365
    assert len(drawn.significant.get_offsets()) >= 50
    assert not len(drawn.significant.get_facecolor())
