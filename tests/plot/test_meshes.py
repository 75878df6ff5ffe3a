"""Cells along one dimension fill a map, and stations do not."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import QuadMesh
from numpy.testing import assert_allclose

from tests.plot.test_maps import centres, pattern
from xdma.plot.mesh import is_evenly_spread
from xdma.stats.flags import Flag


def rings(latitudes, counts, shift=0.0):
    lon = np.concatenate([(np.arange(count) + shift) * 360 / count for count in counts])
    return lon, np.repeat(latitudes, counts)


def octahedral(n):
    """A reduced Gaussian grid: 20 points beside each pole, and 4 more on each further ring."""
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(2 * n)[0]))
    return rings(latitudes, 20 + 4 * np.r_[:n, n - 1 : -1 : -1])


def healpix(n):
    ring = np.arange(1, 4 * n)
    from_pole = np.minimum(ring, 4 * n - ring)
    height = np.where(from_pole < n, 1 - from_pole**2 / (3 * n**2), (4 - 2 * from_pole / n) / 3)
    counts = 4 * np.minimum(from_pole, n)
    lon, lat = rings(np.degrees(np.arcsin(height)) * np.sign(2 * n - ring), counts, 0.5)
    return lon - np.repeat((from_pole >= n) * ((ring - n) % 2) * 180 / counts, counts), lat


def spiral(count):
    """Hexagons, as nearly as a sphere allows."""
    numbers = np.arange(count) + 0.5
    return numbers * 137.50776 % 360 - 180, np.degrees(np.arcsin(1 - 2 * numbers / count))


def on_cells(lon, lat, dim="cell"):
    return xr.DataArray(pattern(lon, lat), {"lon": (dim, lon), "lat": (dim, lat)}, dim)


@pytest.mark.parametrize(
    ("mesh", "west"), [(octahedral(24), 0), (healpix(16), 0), (spiral(3000), -180)]
)
def test_a_global_mesh_fills_the_map_with_each_value_at_its_place(as_result, mesh, west):
    drawn = as_result(on_cells(*mesh)).dma.plot()
    assert_allclose(
        [*drawn.ax.get_xlim(), *drawn.ax.get_ylim()], [west, west + 360, -90, 90], atol=1e-9
    )
    (x, y), shown = centres(drawn.field), drawn.field.get_array()
    assert shown.count() == shown.size
    assert np.abs(shown - pattern(x, y))[np.abs(y) < 60].max() < 0.02
    assert set(shown.compressed()) == set(pattern(*mesh))


def test_a_regional_mesh_across_greenwich_keeps_its_edge_and_its_hole(as_result):
    lon, lat = healpix(64)
    apart = np.hypot((lon + 180) % 360 - 180, lat - 10)
    kept = (apart > 5) & (apart < 20)
    drawn = as_result(on_cells(lon[kept], lat[kept])).dma.plot()
    x, y = centres(drawn.field)
    apart, is_empty = np.hypot(x, y - 10), np.ma.getmaskarray(drawn.field.get_array())
    assert is_empty[(apart < 3) | (apart > 22)].all()
    assert not is_empty[(apart > 6) & (apart < 19)].any()
    assert np.ptp(drawn.ax.get_xlim()) < 45


@pytest.mark.parametrize(("n", "is_thinned"), [(1, False), (4, False), (128, True)])
def test_marks_lie_on_their_cells(as_result, n, is_thinned):
    alpha = on_cells(*healpix(n))
    x, y = as_result(alpha, (alpha.lat > 30) * Flag.GAPPY).dma.plot().flagged.get_offsets().T
    assert y.min() > 30
    assert len(x) < 10_000 if is_thinned else len(x) == (alpha.lat > 30).sum()


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(30, 2000))
def test_random_stations_are_no_mesh(seed, count):
    assert not is_evenly_spread(*np.random.default_rng(seed).uniform(0, 40, (2, count)))


def test_a_track_and_named_places_stay_points(as_result):
    lon, lat = spiral(100)
    named = on_cells(lon, lat).assign_coords(name=("cell", [f"n{i}" for i in range(100)]))
    for alpha in (on_cells(np.arange(100.0), np.zeros(100)), named, on_cells(lon, lat, "station")):
        assert len(as_result(alpha).dma.plot().field.get_offsets()) == 100


@pytest.mark.parametrize(
    ("dim", "is_filled"), [("cell", True), ("station", False), ("site", False)]
)
def test_sites_are_stations_as_they_are_in_a_mean(as_result, dim, is_filled):
    drawn = as_result(on_cells(*healpix(4), dim)).dma.plot()
    assert isinstance(drawn.field, QuadMesh) == is_filled
