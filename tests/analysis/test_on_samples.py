"""`long_memory` and `trend` on uneven times."""

import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from xdma import XdmaError, XdmaWarning
from xdma.stats.flags import Flag

EDGES = np.append(0, np.cumsum(np.geomspace(12, 2, 120).round())).astype(int)
AGES = EDGES[-1] - (EDGES[:-1] + EDGES[1:]) / 2
BOTH = pytest.mark.parametrize("analysis", [xdma.long_memory, xdma.trend])


def sliced(yearly):
    means = np.add.reduceat(yearly, EDGES[:-1], axis=-1) / np.diff(EDGES)
    dims = ("core", "age")[-means.ndim :]
    return xr.DataArray(
        means, {"age": ("age", AGES, {"units": "yr BP"})}, dims, "d", {"units": "m"}
    )


def cores(hurst, size=None):
    return sliced(xdma.synthetic.fgn(EDGES[-1], hurst, size=size, seed=1))


@pytest.mark.parametrize("hurst", [0.55, 0.9])
def test_intervals_and_tests_hold_their_level(hurst):
    data = cores(hurst, 300)
    memory, trend = xdma.long_memory(data, samples="means"), xdma.trend(data, samples="means")
    assert abs(memory.hurst.mean() - hurst) < 0.05
    assert ((memory.hurst_low <= hurst) & (hurst <= memory.hurst_high)).mean() > 0.9
    assert (memory.fit_p_value < 0.05).mean() < 0.07
    assert memory.p_value.isnull().all()
    assert (trend.p_value < 0.05).mean() < 0.07
    assert 0.8 < trend.trend_stderr.median() / trend.trend.std() < 1.5


def test_a_trend_is_towards_the_present_and_moves_nothing_else():
    core = cores(0.7)
    plain, rising = (
        xdma.trend(one, samples="means", per="ka") for one in (core, core - 0.002 * core.age)
    )
    assert_allclose(rising.trend - plain.trend, 2)
    assert_allclose(rising.trend_stderr, plain.trend_stderr)
    widths = np.abs(np.gradient(AGES))
    line = np.polyfit((AGES[0] - AGES) / 1000, core, 1, w=np.sqrt(widths))
    assert_allclose([plain.trend, plain.intercept], line)
    assert plain.trend.attrs["units"] == "m/(1000 year)"


def test_the_exponent_ignores_units_order_and_a_parabola():
    core = cores(0.7)
    other = (1e-9 * (core + (core.age / 100) ** 2)).isel(age=slice(None, None, -1))
    other["age"] = ("age", other.age.values / 1000, {"units": "ka BP"})
    found, expected = (xdma.long_memory(one, samples="means").hurst for one in (other, core))
    assert_allclose(found, expected, atol=1e-6)


def test_average_leaves_out_short_time_scales():
    result = xdma.long_memory(cores(0.7), samples=datetime.timedelta(days=365.25), average="10y")
    assert (result.attrs["samples"], result.attrs["average"]) == ("1y", "10y")
    assert_allclose([result.shortest_scale, result.longest_scale], [10, np.ptp(AGES) / 3], rtol=0.1)


def test_a_long_record_is_averaged(monkeypatch):
    monkeypatch.setattr("xdma.stats.uneven.intervals.MAX_MEANS", 70)
    result = xdma.long_memory(cores(0.7), samples="means")
    again = xdma.long_memory(cores(0.7), samples="means", average=result.attrs["average"])
    xr.testing.assert_equal(result, again)
    with pytest.warns(XdmaWarning, match="too many to fit"):
        xdma.long_memory(cores(0.7), samples="means", average="3y")


def test_a_cycle_is_flagged():
    years = np.arange(EDGES[-1])
    core = cores(0.7) + sliced(5 * np.sin(2 * np.pi * years / 30))
    assert xdma.long_memory(core, samples="means").flag & Flag.NO_NOISE_MODEL


@BOTH
def test_each_series_stands_alone_and_may_be_lazy(analysis):
    data = cores(0.7, 6)
    data[0], data[1], data[2, 10:], data[3, ::5] = np.nan, 3.0, np.nan, np.nan
    data[4] = 0.1 * data.age
    result = analysis(data, samples="1y")
    assert result.flag[[0, 1, 2, 4]].values.tolist() == [1, 4, 2, 4]
    lazy = analysis(data.chunk(core=2, age=50), samples="1y")
    assert lazy.flag.chunks
    xr.testing.assert_allclose(lazy.compute(), result)
    name = "hurst_high" if "hurst" in result else "trend_high"
    assert_allclose(result[name][3], analysis(data[3].dropna("age"), samples="1y")[name])


@BOTH
def test_repeated_ages_are_named_or_averaged(analysis):
    core = cores(0.7)
    twice = core.isel(age=np.sort(np.append(np.arange(120), [7, 30])))
    twice[7:9] += np.array([1, -1])
    twice[31] = np.nan
    with pytest.raises(XdmaError, match=rf"repeat \({AGES[7]:g}, {AGES[30]:g}\).*'mean'"):
        analysis(twice, samples="means")
    for data in (twice, twice.chunk()):
        found = analysis(data, samples="means", duplicates="mean")
        xr.testing.assert_allclose(found.compute(), analysis(core, samples="means"))


def test_bounds_are_used_without_being_asked_for():
    core = cores(0.7)
    bounded = core.assign_coords(age_lower=core.age - 0.5, age_upper=core.age + 0.5)
    assert_allclose(xdma.long_memory(bounded).hurst, xdma.long_memory(core, samples="1y").hurst)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say what each one averages over"),
        ({"samples": "points"}, "is not known. Pass samples='means'"),
        ({"samples": "100y"}, "overlap several deep"),
        ({"samples": "1e-6s"}, "too little"),
        ({"samples": "means", "average": "1ka"}, "leaves 1 means"),
        ({"samples": "means", "kind": "walk"}, "kind needs even steps"),
        ({"samples": "means", "noise": "fgn_ar1"}, "not fitted on uneven times"),
        ({"irregular": "steps", "average": "10y"}, "call aggregate"),
        ({"irregular": "steps", "duplicates": "mean"}, "goes with samples"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(XdmaError, match=message):
        xdma.long_memory(cores(0.7), **options)


def test_a_hiatus_is_pointed_out():
    core = cores(0.7)
    core["age"] = ("age", AGES + 5000 * (np.arange(120) < 60), {"units": "yr BP"})
    with pytest.warns(XdmaWarning, match="If it is a hiatus"):
        xdma.long_memory(core, samples="means")


def test_whole_years_are_not_filled_up_on_opening(tmp_path):
    years = 1000 + np.cumsum(np.random.default_rng(0).choice([1, 1, 1, 2, 3], 120))
    core = xr.DataArray(cores(0.7).values, {"year": years}, name="d")
    core.to_series().to_csv(tmp_path / "core.csv")
    kept = xdma.open_record(tmp_path / "core.csv", irregular="keep")
    found, expected = (xdma.long_memory(one, samples="means").hurst for one in (kept, core))
    assert_allclose(found, expected, atol=1e-3)
    with pytest.warns(XdmaWarning, match="absent"):
        filled = xdma.open_record(tmp_path / "core.csv")
    with pytest.warns(XdmaWarning, match="irregular='keep'"):
        xdma.long_memory(filled, samples="means")


@BOTH
def test_pictures_have_an_age_axis(analysis):
    import matplotlib.pyplot as plt

    data = cores(0.7, 2).assign_coords(core=["a", "b"])
    result = analysis(data, samples="means")
    drawn = result.sel(core="b").dma.plot(data=data)
    record = drawn.lines[-1]
    assert record.axes.get_xlabel() == "Age (yr BP)"
    assert not record.axes.xaxis_inverted()
    assert_allclose(record.get_xydata(), np.c_[AGES, data[1]])
    assert drawn.fits
    assert result.dma.plot().lines
    assert result.sel(core="b").dma.plot().lines
    plt.close("all")


def test_lr04_rises_towards_the_present(real_data):
    stack = xdma.open_record(real_data / "palaeo" / "LR04.csv", var="Benthic d18O (per mil)")
    result = xdma.trend(stack, samples="means", average="100ka", per="ka")
    assert 0 < result.trend_low < 0.0003 < result.trend_high
