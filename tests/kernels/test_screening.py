import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan

TIME = np.arange(1200)
MONTHS = {"phases": TIME % 12, "deseasonalize": True}
CYCLE = 10 * np.sin(2 * np.pi * TIME / 12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("values", "options"),
    [
        (np.full(1200, 0.1), {}),
        (np.zeros(1200), {}),
        (np.where(TIME % 7, -1.8, nan), MONTHS),
        (CYCLE, MONTHS),
        (288 + CYCLE, MONTHS),
        (0.1 * TIME + 288, {}),
        (1e-30 * (TIME - 300.3) ** 2, {}),
        ((TIME / 700 - 1) ** 8, {"order": 8}),
        ((TIME / 7) ** 2, {"order": 3, "method": "dfa"}),
        (np.where(TIME % 97, 0.1 * TIME, nan), {"gaps": "pairwise"}),
        ((TIME / 7) ** 3, {"kind": "walk"}),
        (CYCLE.cumsum(), {"kind": "walk", **MONTHS}),
        (100 * 1.001**TIME, {"kind": "price"}),
    ],
)
def test_nothing_but_rounding_is_constant(values, options, dtype, measure):
    found = measure(values.astype(dtype), [11, 101], **options)
    assert found.constant.all()
    assert (found.sigma == 0).all()
    assert not (found.many_ties | found.outlier | found.seasonal_cycle).any()


@pytest.mark.parametrize(
    ("offset", "spread", "dtype"), [(1e9, 1e-6, "f8"), (288, 1e-4, "f4"), (0, 1e-30, "f4")]
)
@pytest.mark.parametrize("options", [{}, MONTHS, {"kind": "walk"}])
def test_small_noise_on_a_large_offset_is_real(offset, spread, dtype, options, measure, rng):
    found = measure(rng.normal(offset, spread, 1200).astype(dtype), **options)
    assert not found.constant.any()
    assert (found.sigma > spread / 10).all()


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (CYCLE, {}),
        ((TIME / 1200) ** 3, {}),
        (0.1 * TIME, {"order": 0}),
        (0.1 * TIME, {"order": 0, "method": "backward", "kind": "walk"}),
        (np.float32(288 + 0.001 * (TIME == 500)), {}),
        (np.array([1.0, 5.0, 2.0, 7.0]), {}),
    ],
)
def test_what_the_order_cannot_remove_is_not_constant(values, options, measure):
    assert not measure(values, **options).constant.any()


def test_ties(measure, rng):
    noise = rng.normal(size=1200)
    stuck = np.where(rng.random(1200) < 0.7, 0, noise)
    tied = [np.maximum(CYCLE + noise, -1.8), np.minimum(noise, 0.3), stuck]
    assert measure(tied, **MONTHS).many_ties.all()
    assert measure(stuck.cumsum(), kind="walk").many_ties.all()
    rounded = [noise.round(1), noise.round(), (noise / 2).round(), (CYCLE + noise).round()]
    assert not measure([noise, *rounded, np.sign(noise)]).many_ties.any()
    assert not measure(noise.cumsum().round(), kind="walk").many_ties.any()


@pytest.mark.parametrize("fill", [-999, -99.9, 9999, 1e20, 9.96921e36, -12345, np.inf, -np.inf])
@pytest.mark.parametrize("count", [1, 30, 800])
@pytest.mark.parametrize("kind", ["noise", "walk"])
def test_fill_values_are_outliers(fill, count, kind, measure, rng):
    fahrenheit = np.tile(np.float32(50 + 4 * CYCLE + rng.normal(0, 8, 1200)), (2, 1))
    fahrenheit[1, rng.permutation(1200)[:count]] = fill
    assert measure(fahrenheit, kind=kind).outlier.tolist() == [False, True]


def test_fill_values_of_both_signs_or_beside_a_constant(measure, rng):
    values = np.array([rng.normal(size=200), np.full(200, 0.1), np.full(200, 0.1)])
    values[:, 50], values[0, 70] = [-999, -999, 1e20], 1e20
    assert measure(values).outlier.all()


def test_noise_and_rain_have_no_outliers(measure, rng):
    rain = rng.gamma(0.6, 8, (200, 1200)) * (rng.random((200, 1200)) < 0.3)
    assert not measure(rain).outlier.any()
    assert not measure(rng.normal(size=(2000, 60))).outlier.any()


def test_the_crash_of_1987_is_no_fill_value(measure, real_data):
    close = pd.read_csv(real_data / "csv" / "yahoo_GSPC_1927-2023.csv").Close.to_numpy()
    windows = np.lib.stride_tricks.sliding_window_view(close, 500)[::100]
    assert not measure(close, kind="price").outlier.any()
    assert not measure(windows, kind="price").outlier.any()


def test_sea_surface_temperature(measure, real_data):
    with xr.open_dataset(real_data / "grids" / "ersst_v3b_1960-2016.nc") as record:
        sst = record.sst[..., ::6].load().stack(cell=["lat", "lon"]).T
    phases, latitude = np.arange(684) % 12, abs(sst.lat.values)
    found = measure(sst.values, phases=phases)
    sea, ice_share = found.sigma[:, 0] > 0, (sst < -1.799).mean("time").values
    assert found.many_ties[sea & (ice_share > 0.3)].all()
    assert not found.many_ties[ice_share < 0.2].any()
    assert not found.outlier[ice_share < 0.9].any()
    assert found.seasonal_cycle[sea & (latitude >= 20) & (latitude <= 60)].mean() > 0.99
    anomalies = sst.groupby("time.month") - sst[:, 12:372].groupby("time.month").mean()
    assert measure(anomalies.values, phases=phases).seasonal_cycle[sea].mean() < 0.01
