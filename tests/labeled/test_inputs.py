import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma

VALUES = np.random.default_rng(5).integers(-500, 500, 300)
DAYS = pd.date_range("2001", periods=300)


@pytest.mark.parametrize(
    "data",
    [
        VALUES.tolist(),
        VALUES.astype(np.int16),
        VALUES.astype(">f4"),
        VALUES.astype(np.float16),
        pd.Series(VALUES),
        pd.Series(VALUES, DAYS),
        pd.Series(VALUES, DAYS.tz_localize("Europe/Prague")),
        pd.Series(VALUES, DAYS.to_period("D")),
        pd.Series(VALUES, DAYS)[::-1],
        pd.Series([*VALUES, None], dtype="Int64"),
        np.ma.masked_equal([-9999, *VALUES], -9999),
        xr.DataArray(VALUES, dims="depth"),
    ],
    ids=lambda data: f"{type(data).__name__}-{getattr(data, 'dtype', '')}",
)
def test_every_form_of_a_series_gives_the_same_sigma(data):
    expected = xdma.fluctuation(VALUES.astype(float), scales=[7, 21, 75]).sigma
    np.testing.assert_allclose(xdma.fluctuation(data, scales=[7, 21, 75]).sigma, expected, 1e-12)


def test_a_data_frame_is_a_portfolio():
    frame = pd.DataFrame({"one": VALUES, "two": 2.0 * VALUES}, DAYS)
    sigma = xdma.fluctuation(frame).sigma
    np.testing.assert_allclose(sigma.sel(series="two"), 2 * sigma.sel(series="one"))


def test_a_dataset_gives_a_tree_with_each_numeric_variable():
    dataset = xr.Dataset(
        {
            "rain": ("time", VALUES),
            "wind": (("x", "time"), [VALUES, VALUES[::-1]]),
            "limits": (("time", "end"), np.zeros((300, 2))),
            "remark": ("time", ["dry"] * 300),
            "height": ("x", [1.0, 2.0]),
        },
        {"time": ("time", DAYS, {"bounds": "limits"})},
    )
    tree = dataset.dma.fluctuation(order=0)
    assert list(tree.children) == ["rain", "wind"]
    xr.testing.assert_identical(tree["wind"].to_dataset(), dataset.wind.dma.fluctuation(order=0))
    assert tree["rain"].dma.fit(fit_range=(20, None)).fit_low >= 20
    assert list(dataset.dma.moving_trend(5)) == ["rain", "wind"]
    with pytest.raises(xdma.XdmaError, match=r"tree\['rain'\]"):
        tree.dma.fit()
    with pytest.raises(xdma.XdmaError, match="None of the variables"):
        dataset[["remark"]].dma.fluctuation()


def test_a_pint_quantity_keeps_its_unit():
    metres = pytest.importorskip("pint").Quantity(VALUES * 1.0, "m")
    result = xr.DataArray(metres, dims="time").dma.fluctuation()
    assert result.sigma.units == "m"
    np.testing.assert_allclose(result.sigma, xdma.fluctuation(VALUES).sigma)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (VALUES.astype(str), r"text.*astype\(float\)"),
        (VALUES * 1j, r"complex128.*\.real"),
        (VALUES.astype(object), r"object.*astype\(float\)"),
        (pd.Series(VALUES.astype(str), name="Close"), r"Close.*to_numeric"),
        (VALUES.reshape(1, 3, 100), r"\(1, 3, 100\).*DataArray"),
        (xr.DataArray(VALUES.reshape(3, 100), dims=("a", "b")), r"dim"),
    ],
)
def test_unusable_data_are_named_with_the_way_out(data, message):
    with pytest.raises(xdma.XdmaError, match=message):
        xdma.fluctuation(data)


def test_a_table_whose_axes_are_named_by_numbers():
    table = pd.DataFrame(xdma.synthetic.fgn(200, 0.5, size=2, seed=1).T).rename_axis(columns=7)
    assert xdma.fluctuation(table).alpha.dims == ("7",)
