import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xdma
from xdma.analysis.to_table import to_table
from xdma.io.tables import write_table
from xdma.synthetic import fgn

DAYS = pd.bdate_range("2020", periods=400, name="date")
FRAME = pd.DataFrame(fgn(400, 0.5, size=2, seed=1).T, DAYS, pd.Index(["A", "B"], name="ticker"))


def test_each_series_is_a_row_under_its_label():
    result = xdma.fluctuation(FRAME, scales=[11, 21])
    table = to_table(result.chunk())
    assert table.index.equals(FRAME.columns)
    assert_array_equal(table.alpha_low, result.alpha_low)
    assert_array_equal(table.sigma_21, result.sigma.sel(scale=21))
    assert table.attrs["scales"] == "11,21"
    assert to_table(xdma.fluctuation(FRAME.A)).index.tolist() == ["A"]


def test_lags_make_rows_and_moments_make_columns():
    result = xdma.cross(FRAME, lags=[0, 2], scales=[11, 21])
    table = to_table(result)
    assert table.index.names == ["lag", "ticker", "ticker_other"]
    place = {"lag": 2, "ticker": "A", "ticker_other": "B"}
    assert table.beta_11[tuple(place.values())] == result.beta.sel(scale=11, **place)
    spectrum = xdma.multifractal(FRAME, q=[-2, 0.5])
    assert_array_equal(to_table(spectrum)["h_q-2"], spectrum.h.sel(q=-2))


def test_a_tree_gives_the_rows_of_each_variable():
    assert to_table(xdma.fluctuation(xr.Dataset(FRAME))).index.tolist() == ["A", "B"]
    tree = xdma.fluctuation(xr.Dataset({"open": FRAME, "close": FRAME}))
    assert to_table(tree).index[-1] == ("close", "B")


def test_stacked_and_unlabelled_cells_keep_their_places():
    result = xdma.fluctuation(xr.DataArray(fgn(99, 0.5, size=(2, 3)), dims=["y", "x", "time"]))
    pd.testing.assert_frame_equal(to_table(result.stack(cell=["y", "x"])), to_table(result))
    assert to_table(result).alpha[1, 2] == result.alpha[1, 2]


@pytest.mark.parametrize("step", ["B", "h"])
def test_windows_join_to_their_zoned_prices_also_from_a_file(step, tmp_path):
    times = pd.date_range("2021-03-01", periods=400, freq=step, tz="America/New_York")
    series = pd.Series(FRAME.A.to_numpy(), times, name="x")
    xdma.rolling(series, 100, step=7, deseasonalize=False).to_netcdf(tmp_path / "a.nc")
    table = to_table(xr.load_dataset(tmp_path / "a.nc"))
    assert str(table.index.tz) == "America/New_York"
    assert_array_equal(table.join(series).x, series[99::7])


def test_parquet_holds_the_table_with_its_text_unchanged(tmp_path):
    pytest.importorskip("pyarrow")
    result = xdma.fluctuation(FRAME.set_axis(["=A", "B"], axis="columns"))
    write_table(result, tmp_path / "a.parquet")
    stored = pd.read_parquet(tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(stored, to_table(result).reset_index(), check_dtype=False)
    assert stored.attrs["order"] == 2
    months = xr.date_range("2000", periods=60, freq="MS", calendar="360_day")
    rolled = xr.DataArray(np.sin(np.arange(60.0) ** 2), {"time": months}).dma.rolling(50)
    write_table(rolled, tmp_path / "b.parquet")
    assert pd.read_parquet(tmp_path / "b.parquet").time[0].startswith("2004-02-01")


def test_anything_else_is_refused():
    with pytest.raises(xdma.XdmaError, match="not a result"):
        to_table(xr.Dataset(FRAME))
