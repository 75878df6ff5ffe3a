import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma


def test_rolling_writes_the_accessors_result_with_its_band(command, sst):
    status, out, err = command(
        "hurst sst.nc --deseasonalize --rolling 20y --step 60 --null signflip --surrogates 39 "
        "--seed 4 -o h.nc"
    )
    expected = sst.dma.rolling(
        240, step=60, deseasonalize=True, null="signflip", surrogates=39, seed=4
    )
    assert (status, err) == (0, "")
    xr.testing.assert_allclose(xr.load_dataset("h.nc"), expected)
    outside = int((expected.null_p_value <= 0.05).sum())
    for text in ("50 of 60 windows", "240 samples, moved by 60", f"{outside} of 50 windows lie"):
        assert text in out


def test_a_table_has_one_row_for_each_window(command, sst):
    _, out, _ = command("hurst sst.nc --sel lat=10 --sel lon=10 --rolling 22 --order 0 -o h.csv")
    assert "too short to show a seasonal cycle" in out
    ends = pd.read_csv("h.csv", parse_dates=["time"])["time"]
    assert ends.tolist() == sst.indexes["time"][21:].tolist()


def test_the_reported_seed_repeats_the_run(command, sst):
    line = "hurst sst.nc --sel lat=10 --sel lon=10 --deseasonalize --null shuffle"
    first = command(line).out
    seed = re.search(r"p = [\d.]+ \(199 shuffle surrogates, seed (\d+)\)", first)[1]
    assert command(line, "--seed", seed).out == first


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--step 5", "Add --rolling"),
        ("--rolling 481", "--rolling 481 is longer"),
        ("--rolling 100.5", "--rolling 100.5"),
        ("--rolling soon", "'soon' is not a length"),
        ("--rolling 100 --step 0", "--step 0"),
        ("--seed 1", "no effect without --null"),
        ("--null shuffle --surrogates 5", "--surrogates 5"),
    ],
)
def test_a_wrong_call_exits_with_2(command, sst, flags, message):
    status, _, err = command(f"hurst sst.nc {flags}")
    assert status == 2
    assert message in err


def test_missing_prices_are_not_sent_to_pairwise_gaps(command):
    close = pd.Series(np.exp(xdma.synthetic.fbm(600, 0.5, seed=1) / 100), name="Close")
    close[::10] = np.nan
    close.set_axis(pd.bdate_range("2020", periods=600, name="Date")).to_csv("prices.csv")
    out = command("hurst prices.csv --kind price --rolling 250 --step 50 -o h.csv").out
    assert "days without trading" in out
    assert "pairwise" not in out
