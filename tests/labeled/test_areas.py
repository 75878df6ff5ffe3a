"""The weights of cells on every kind of grid, from the file to the result."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from tests.analysis import networks
from tests.analysis.networks import GRIDS, squared_sine
from xdma.labeled.means.area import NoPlacesError, UnknownAreasError, cell_weights
from xdma.report.methods import Methods


@pytest.mark.parametrize("grid", GRIDS)
def test_the_mean_of_the_squared_sine_is_a_third(grid, tmp_path):
    dataset = GRIDS[grid]()
    for number, part in enumerate((slice(9), slice(9, 20), slice(20, None))):
        dataset.isel(time=part).to_netcdf(tmp_path / f"{number}.nc")
    for source in (dataset, tmp_path):
        record = squared_sine(xdma.open_record(source))
        assert_allclose(xdma.aggregate(record, area_mean=True), 1 / 3, rtol=0.01)


@pytest.mark.parametrize("make", [networks.triangles, networks.hexagons, networks.healpix])
def test_a_stored_result_knows_its_areas(make, tmp_path):
    make().to_netcdf(tmp_path / "data.nc")
    record = xdma.open_record(tmp_path / "data.nc")[:, 5:45].compute()
    record.dma.trend().to_netcdf(tmp_path / "trend.nc")
    expected = cell_weights(record)
    xr.testing.assert_identical(
        cell_weights(xr.load_dataset(tmp_path / "trend.nc").trend), expected
    )
    paragraph = Methods.of(record.dma.aggregate(area_mean=True).dma.trend()).paragraph
    assert f"weighted by {expected.attrs['xdma_weights']}." in paragraph


def test_cells_from_corners_cover_the_earth():
    for make in (networks.triangles, networks.tilted):
        assert_allclose(xdma.open_record(make()).cell_area.sum(), 4 * np.pi * 6.371e6**2)


def test_areas_of_any_name_reach_the_result():
    dataset = networks.regular().isel(lat=[0, 1], lon=[0])
    dataset["size"], dataset.tas.attrs["cell_measures"] = ("lat", [1, 3]), "area: size"
    assert cell_weights(xdma.trend(dataset)["tas"].trend).values.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("order", "lon", "lat"),
    [  # As the package healpix 2025.1 gives them.
        ("nest", [45, 78.75, 258.75, 11.25, 202.5, 315], [9.594, 41.81, 41.81, 0, -9.594, -9.594]),
        (
            "ring",
            [45, 67.5, 303.75, 326.25, 281.25, 315],
            [78.284, 66.444, 41.81, 19.471, 0, -78.284],
        ),
    ],
)
def test_healpix_cells_are_placed(order, lon, lat):
    cells, dataset = [0, 5, 37, 70, 100, 191], networks.healpix(order, 4)
    part = dataset.isel(cell=cells).assign_coords(cell=cells)
    part.crs.attrs = {
        "grid_mapping_name": "healpix",
        "refinement_level": 2,
        "indexing_scheme": order.replace("nest", "nested"),
    }
    for record in (xdma.open_record(dataset)[:, cells], xdma.open_record(part)):
        assert_allclose([record.lon, record.lat], [lon, lat], atol=1e-3)


def test_a_mesh_without_areas_is_refused():
    with pytest.raises(UnknownAreasError, match=r"neither corners nor areas.*cell_area"):
        xdma.aggregate(networks.triangles().tas, area_mean=True)
    with pytest.raises(UnknownAreasError):
        cell_weights(networks.hexagons().tas)
    with pytest.raises(NoPlacesError):
        cell_weights(xr.DataArray([1.0, 2], dims="ticker"))


def test_a_stacked_part_of_a_grid_keeps_its_weights():
    grid = networks.regular().tas[0, 20:]
    points = grid.stack(point=["lat", "lon"]).reset_index("point")[np.arange(grid.size) % 9 > 0]
    relative = cell_weights(points) / np.cos(np.radians(points.lat))
    assert_allclose(relative, relative[0].item())


def test_stations_share_their_box_with_those_that_are_present():
    coords = {"lat": ("station", [1, 2, 3, 61, np.nan]), "lon": ("station", [-1, 358, 357, 9, 0])}
    stations = xr.DataArray(np.zeros(5), coords, "station")
    south, north = np.cos(np.radians([2.5, 62.5]))
    assert_allclose(cell_weights(stations), [*[south / 3] * 3, north, 0])
    present = xr.DataArray(
        np.array([[1, 1, 0, 1, 1], [1, 0, 0, 0, 0]], bool), dims=["k", "station"]
    )
    expected = [[south / 2, south / 2, 0, north, 0], [south, 0, 0, 0, 0]]
    assert_allclose(cell_weights(stations, present=present), expected)
