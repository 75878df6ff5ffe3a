import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import xdma
from tests import reference
from tests.checks import refuse_to_compute
from xdma.analysis.rolling import windows as rolling_kernel
from xdma.errors import OptionError, XdmaError
from xdma.kernels.engines import load_engine
from xdma.stats.flags import Flag

KINDS = ["noise", "walk", "price"]
ENGINES = ["numba", "numpy"]
SCALES = [7, 13, 25]
OF_AR1 = ["alpha_ar1", "lag1_correlation"]


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def as_kind(steps, kind):
    walk = np.cumsum(steps, axis=-1)
    return {"noise": 280 + steps, "walk": walk, "price": 50 * np.exp(walk / 100)}[kind]


def assert_equals_fluctuation(values, window, step=1, **options):
    """Compare each variable with `fluctuation` on copies of the windows."""
    values = np.atleast_2d(values)
    real = {"xdma_missing": "none"}  # However wild a value is, it is to be analysed.
    record = xr.DataArray(values, dims=["cell", "time"], attrs=real)
    found = record.dma.rolling(window, step=step, min_periods=0, **options)
    copies = sliding_window_view(values, window, axis=-1)[:, ::step]
    wanted = xr.DataArray(copies, dims=["cell", "time", "inside"], attrs=real).dma.fluctuation(
        "inside", **options
    )
    wanted = wanted.drop_vars(OF_AR1)
    assert set(found) == set(wanted)
    present = np.isfinite(copies).sum(axis=-1)
    wanted["flag"] |= Flag.PARTIAL_PERIOD * ((present > 0) & (present < window / 2))
    for name, variable in wanted.items():
        tolerance = {"rtol": 1e-8} if name == "sigma" else {"rtol": 0, "atol": 1e-8}
        np.testing.assert_allclose(
            found[name].transpose(*variable.dims), variable, err_msg=name, **tolerance
        )
    return found


def monthly(values):
    time = pd.date_range("1990", periods=len(values), freq="MS")
    return xr.DataArray(values, dims=["time", "x", "y"][: values.ndim], coords={"time": time})


def test_each_value_is_the_definition_on_the_window_that_ends_there():
    series = monthly(noise(300))
    result = series.dma.rolling(100, step=2, scales=SCALES, deseasonalize=False)
    np.testing.assert_array_equal(result.time, series.time[99::2])
    for end in result.time[::20]:
        sigma = reference.sigma(series.sel(time=slice(None, end))[-100:], SCALES)
        np.testing.assert_allclose(result.sigma.sel(time=end), sigma, rtol=1e-10)
        slope = np.polyfit(np.log(SCALES), np.log(sigma), 1)[0]
        assert result.alpha_ols.sel(time=end) == pytest.approx(slope, abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"engine": "numpy", "estimator": "corrected"},
        {"order": 0, "gaps": "pairwise"},
        {"order": 4, "engine": "numpy", "gaps": "propagate"},
        {"method": "backward", "order": 0},
        {"method": "forward", "order": 1, "engine": "numpy"},
        {"method": "dfa", "boxes": "both", "engine": "numpy"},
    ],
    ids=str,
)
def test_windows_with_gaps_late_starts_and_early_ends(kind, options):
    values = as_kind(noise((5, 400)) + 0.3, kind)
    values[1, :170] = values[1, 350:] = values[3] = np.nan
    values[2, [3, 150, 151, 220]] = values[2, 280:300] = np.nan
    values[4, 100:230] = np.nan
    values[4, 300] = np.inf
    assert_equals_fluctuation(values, 100, scales=SCALES, **options)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_digit_is_lost_to_an_enormous_value_outside_the_window(kind, engine):
    values = np.tile(as_kind(noise(700), kind), (5, 1))
    # A price that came straight back would be refused.
    values[:, 350 : 356 if kind == "price" else 351] = np.c_[[1e4, 1e8, 1e20, 9.97e36, 1e300]]
    assert_equals_fluctuation(values, 100, scales=SCALES, kind=kind, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_records_whose_level_or_spread_changes_by_many_orders(engine):
    time, base = np.arange(900), noise(900)
    values = [
        base * 10.0 ** (time / 30),
        base * 10.0 ** (-time / 30),
        base + 1e9 * (time > 450),
        base * 1e-4 + time,
        base * 1e-170,
        np.cumsum(np.cumsum(base)),
    ]
    assert_equals_fluctuation(np.array(values), 100, scales=SCALES, engine=engine)


@pytest.mark.parametrize("kind", KINDS)
def test_each_window_gets_its_own_flags(kind):
    steps = noise((5, 500))
    steps[0, 150:330] = 0.0
    steps[1, 200:] = np.maximum(steps[1, 200:], -0.6)
    steps[2, 100:400] *= np.abs(steps[2, 100:400]) > 0.9
    steps[3, 100:300] = 0.25
    values = as_kind(steps, kind)
    values[4, 250 : 256 if kind == "price" else 251], values[4, 400:420] = 9999, np.nan
    flag = assert_equals_fluctuation(values, 100, scales=SCALES, kind=kind).flag.values
    for bit in (Flag.CONSTANT, Flag.MANY_TIES, Flag.OUTLIER, Flag.GAPPY):
        assert (flag & bit).any()


@given(
    seed=st.integers(0, 10**6),
    window=st.integers(28, 120),
    step=st.sampled_from([1, 1, 2, 3, 50, 200]),
    kind=st.sampled_from(KINDS),
    dtype=st.sampled_from([np.float64, np.float32, np.int16]),
    missing=st.sampled_from([0, 0.02, 0.9]),
)
def test_any_window_of_any_record(seed, window, step, kind, dtype, missing):
    generator = np.random.default_rng(seed)
    values = as_kind(generator.standard_t(3, size=(2, 300)), kind).astype(dtype)
    if dtype is not np.int16:
        values[generator.random(values.shape) < missing] = np.nan
    assert_equals_fluctuation(values, window, step, kind=kind, method="backward", order=0)


def test_a_long_record_is_cut_into_bundles_without_a_seam(monkeypatch):
    monkeypatch.setattr(rolling_kernel, "BUNDLE_SAMPLES", 300)
    for step in (1, 9):
        assert_equals_fluctuation(noise((3, 1000)), 64, step)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("future", [np.nan, 0.0, 3.0, 1e6, 1e30])
def test_later_data_change_no_earlier_value(future, engine):
    values = noise(600)
    changed = np.concatenate([values[:400], future * noise(333, seed=1)])
    before, after = (
        xdma.rolling(series, 120, step=2, engine=engine, scales=SCALES).sel(time=slice(399))
        for series in (values, changed)
    )
    xr.testing.assert_allclose(before, after, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("window", [250, 2500])
def test_the_filter_runs_over_the_record_about_once(window, monkeypatch):
    engine, filtered = load_engine("auto"), []

    def counting(function, passes):
        def count(values, scales, *rest):
            filtered.append(values.size * passes(scales))
            return function(values, scales, *rest)

        return count

    monkeypatch.setattr(engine, "residuals", counting(engine.residuals, np.size))
    monkeypatch.setattr(engine, "diagnose", counting(engine.diagnose, np.size))
    xdma.rolling(noise(24_000), window, scales=SCALES)
    assert 24_000 <= sum(filtered) / len(SCALES) < 1.5 * 24_000


@pytest.mark.parametrize(("frequency", "length", "window"), [("MS", 90, 48), ("D", 1700, 1100)])
def test_deseasonalize_uses_the_cycle_of_each_window_alone(frequency, length, window):
    time = pd.date_range("1999-03", periods=length, freq=frequency)
    series = xr.DataArray(
        noise(length) + 5 * np.cos(time.month.values / 1.91), coords={"time": time}
    )
    options = {"deseasonalize": True, "estimator": "corrected", "scales": SCALES}
    result = series.dma.rolling(window, step=length // 11, **options)
    for end in result.time:
        alone = series.sel(time=slice(None, end))[-window:].dma.fluctuation(**options)
        xr.testing.assert_allclose(
            result.sel(time=end, drop=True), alone.drop_vars(OF_AR1), rtol=1e-9
        )


def test_a_cycle_is_flagged_from_when_it_appears():
    months = np.arange(720)
    series = monthly(noise(720) + 6 * np.sin(months * np.pi / 6) * (months >= 360))
    cyclic = series.dma.rolling(120, deseasonalize=False).flag.values & Flag.SEASONAL_CYCLE
    assert not cyclic[:241].any()
    assert cyclic[360:].all()
    bare = series.dma.rolling(120)
    assert not (bare.flag & Flag.SEASONAL_CYCLE).any()
    np.testing.assert_allclose(bare.alpha[360:], monthly(noise(720)).dma.rolling(120).alpha[360:])


@pytest.mark.parametrize("null", ["shuffle", "signflip", "iaaft"])
def test_each_band_is_that_of_the_window_alone(null):
    prices = as_kind(noise((2, 130)), "price")
    prices[1, :40] = prices[0, 90] = np.nan
    options = {"kind": "price", "scales": SCALES, "null": null, "surrogates": 39, "seed": 3}
    assert_equals_fluctuation(prices, 64, 1 if null == "shuffle" else 11, **options)


@pytest.mark.parametrize("null", ["shuffle", "signflip"])
def test_white_noise_leaves_the_band_3_to_7_percent_of_the_time(null):
    result = xdma.rolling(noise(120_000), 120, step=60, null=null, surrogates=39, seed=1)
    outside = (result.alpha < result.null_low) | (result.alpha > result.null_high)
    assert 0.03 < outside.mean() < 0.07


def test_lazy_grids_give_the_same_and_compute_nothing_early():
    grid = monthly(noise((150, 3, 4))).assign_coords(x=[1, 2, 3], month=lambda da: da.time.dt.month)
    options = {"deseasonalize": False, "null": "signflip", "surrogates": 39, "seed": 1}
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = grid.transpose("y", "time", "x").chunk(time=40, y=3).dma.rolling(120, **options)
    whole = grid.dma.rolling("10y", step="1mo", **options)
    assert whole.sigma.dims == ("scale", "time", "x", "y")
    assert whole.month[0] == 12
    xr.testing.assert_allclose(lazy.transpose(*whole.sigma.dims), whole, rtol=1e-9)


def test_blocks_of_a_lazy_result_are_at_most_twice_those_of_the_data():
    grid = xr.DataArray(dask.array.zeros((1000, 200, 300), chunks=(-1, 100, 100)))
    result = grid.dma.rolling(250, dim="dim_0")
    assert (
        sum(next(iter(variable.data.blocks.ravel())).nbytes for variable in result.values()) <= 16e7
    )


def test_a_result_survives_a_file_and_can_be_fitted_anew(tmp_path):
    series = monthly(noise(400)).assign_attrs(units="K")
    series.dma.rolling("20y", step="1y", deseasonalize=False).to_netcdf(tmp_path / "rolling.nc")
    stored = xr.load_dataset(tmp_path / "rolling.nc")
    assert (stored.attrs["window"], stored.attrs["step"], stored.sigma.units) == (240, 12, "K")
    narrow = series.dma.rolling(240, step=12, deseasonalize=False, fit_range=("1y", "3y"))
    xr.testing.assert_allclose(stored.dma.fit(fit_range=("1y", "3y")), narrow)


@pytest.mark.parametrize(
    ("window", "options", "message"),
    [
        (301, {}, "longer than the record of 300"),
        (10, {}, "Each window of 10 steps.*needs at least 28"),
        (50, {"scales": [11, 51]}, "Each window of 50 steps.*scale 51"),
        (0, {}, "window=0"),
        (100.5, {}, "window=100.5"),
        (np.inf, {}, "window=inf"),
        (None, {}, "window None"),
        (100, {"step": 0}, "step=0"),
        (100, {"step": -1}, "step -1"),
        (100, {"step": "1d"}, "at least one sample"),
        (23, {"order": 0, "deseasonalize": True}, r"less than two years.*anomalies\(\)"),
    ],
)
def test_wrong_options_are_refused(window, options, message):
    with pytest.raises(OptionError, match=message):
        monthly(noise(300)).dma.rolling(window, **options)


def test_wrong_data_are_refused_by_their_place_in_the_record():
    values = np.exp(noise(300))
    values[200] = 0
    with pytest.raises(XdmaError, match="price 0 of the series at position 200"):
        xdma.rolling(values, 100, step=50, kind="price")
    values[200] = np.nan
    with pytest.raises(XdmaError, match="gaps='raise'"):
        xdma.rolling(values, 100, gaps="raise")


def test_a_lazy_record_of_many_windows_gives_the_same_flags(monkeypatch):
    monkeypatch.setattr(rolling_kernel, "BUNDLE_WINDOWS", 170)
    months = np.arange(720)
    series = monthly(noise(720) + 6 * np.sin(months * np.pi / 6) * (months >= 360))
    lazy, whole = (one.dma.rolling(120, deseasonalize=False) for one in (series.chunk(), series))
    assert len(lazy.chunksizes["time"]) == 4
    xr.testing.assert_allclose(lazy, whole)


@pytest.mark.parametrize("refit", [xdma.fit, xdma.crossover])
def test_a_new_fit_of_windows_still_names_all_their_flags(refit):
    series = xdma.synthetic.fgn(2000, 0.7, seed=0)
    series[:600] = np.nan
    table = refit(xdma.rolling(series, 1000, step=1000)).dma.to_table()
    assert ["partial_period" in words for words in table["flag_meanings"]] == [True, False]
