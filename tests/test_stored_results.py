"""Results that earlier releases wrote. Never write the files under stored/ anew."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import xdma
from tests.plain import plain
from xdma.analysis.catalogue import ANALYSES, description_of
from xdma.io.stored_result import open_result
from xdma.labeled.results.summary import summarize
from xdma.report.methods import Methods
from xdma.synthetic import fbm_surface, fgn

FORMAT_1 = Path(__file__).parent / "stored" / "format_1"
FORMAT_1_LATER = FORMAT_1.with_name("format_1_later")
FORMAT_2 = FORMAT_1.with_name("format_2")
FORMAT_2_LATER = FORMAT_1.with_name("format_2_later")
RESPELLED = {"(K) (K)": "K^2", "(K) (W m-2)": "K (W m-2)"}
SCALES = [9, 13, 21, 31, 45, 67, 99, 145]
NULL = {"null": "shuffle", "surrogates": 39, "seed": 1}


def stations():
    values = 288 + fgn(600, [0.6, 0.9, 0.7], seed=1)
    values[2] = np.nan
    coords = {"station": [1, 2, 3], "time": xr.date_range("1950", periods=600, freq="MS")}
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


def as_then(analysis, *data, **options):
    """A call with the defaults of format 1, which made no choice by itself."""
    return analysis(*data, **plain(analysis) | options)


FIRST_CALLS = {
    "fluctuation": lambda da: as_then(
        xdma.fluctuation, da, scales=SCALES, deseasonalize=True, **NULL
    ),
    "crossover": lambda da: as_then(xdma.fluctuation, da, scales=SCALES).dma.crossover(),
    "trend": lambda da: as_then(xdma.trend, da, deseasonalize=True),
    "rolling": lambda da: as_then(xdma.rolling, da, 240, step=120, **NULL),
    "cross": lambda da: as_then(xdma.cross, da, da[0], lags=[0, 1], scales=SCALES),
    "multifractal": lambda da: as_then(xdma.multifractal, da, q=[-2, 0, 2], scales=SCALES, **NULL),
    "surface": lambda _: xr.DataArray(fbm_surface((64, 64), 0.5, seed=1)).dma.surface(),
}


def sunlight():
    return xr.DataArray(fgn(600, 0.7, seed=2), {"time": stations().time}, attrs={"units": "W m-2"})


def core():
    ages = np.cumsum(np.random.default_rng(3).uniform(20, 80, 150))
    return xr.DataArray(
        fgn(150, 0.8, seed=3), {"age": ("age", ages, {"units": "yr BP"})}, name="d18O"
    )


def pool_stations(result):
    """They are independent, which only their being members can say."""
    return result.rename(station="member").dma.pool()


def corrected(da):
    return as_then(xdma.fluctuation, da[:2], scales=SCALES, estimator="corrected")


# The analyses and variables that came after the first files of format 1.
LATER_CALLS = {
    "long_memory": lambda da: as_then(xdma.long_memory, da, deseasonalize=True),
    "long_memory_fgn": lambda da: as_then(xdma.long_memory, da, noise="fgn", deseasonalize=True),
    "long_memory_uneven": lambda _: core().dma.long_memory(samples="means"),
    "trend_covariates": lambda da: as_then(
        xdma.trend, da, covariates={"sun": sunlight()}, mann_kendall=True
    ),
    "trend_uneven": lambda _: core().dma.trend(samples="means", per="ka"),
    "regress": lambda da: as_then(xdma.regress, da, on={"sun": sunlight()}),
    "trend_change": lambda da: as_then(xdma.trend_change, da, at="1975"),
    "fluctuation_ar1": lambda da: as_then(
        xdma.fluctuation, da, scales=SCALES, **NULL | {"null": "ar1"}
    ),
    "cross_beta": lambda da: as_then(xdma.cross, da, sunlight(), scales=SCALES),
    "fit": lambda da: corrected(da).dma.fit(fit_range=("1y", "9y")),
    "pool": lambda da: pool_stations(corrected(da)),
    "compare": lambda da: xdma.compare(
        corrected(da)[{"station": 0}], corrected(da)[{"station": 1}]
    ),
}
# These give an array back, which has no summary, picture or report of its own.
ARRAY_CALLS = {
    "anomalies": lambda da: da.dma.anomalies(),
    "aggregate": lambda da: da.dma.aggregate(season="DJF"),
    "moving_trend": lambda da: da.dma.moving_trend(21),
    "local_slope": lambda da: corrected(da).dma.local_slope(),
}
RESULT_CALLS = FIRST_CALLS | LATER_CALLS


def path_of(name):
    return (FORMAT_1 if name in FIRST_CALLS else FORMAT_1_LATER) / f"{name}.nc"


def bare_records():
    """Series that the defaults treat each in its own way."""
    values = fgn(1500, [0.7, 0.3, 0.5], seed=5) + 3 * np.sin(np.arange(1500) * 2 * np.pi / 365.25)
    values[1, np.random.default_rng(5).random(1500) < 0.15] = np.nan
    coords = {"station": [1, 2, 3], "time": xr.date_range("2000", periods=1500)}
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


FORMAT_2_CALLS = {
    "fluctuation": xdma.fluctuation,
    "crossover": lambda da: da.dma.fluctuation().dma.crossover(),
    "pool": lambda da: pool_stations(da[[0, 2]].dma.fluctuation()),
    "rolling": lambda da: da.dma.rolling(500, step=250),
    "cross": lambda da: da.dma.cross(da[0]),
    "multifractal": lambda da: da.dma.multifractal(q=[-2, 0, 2]),
    "trend": xdma.trend,
    "trend_control": lambda da: da[:2].dma.trend(control=da[2]),
    "long_memory": xdma.long_memory,
}


def grid():
    coords = {
        "lat": [-45.0, -15.0, 15.0, 45.0],
        "lon": [0.0, 120.0, 240.0],
        "time": stations().time,
    }
    values = fgn(600, 0.7, size=(4, 3), seed=6) + np.arange(600) / 300
    return xr.DataArray(values, coords, name="sst", attrs={"units": "K"})


def halves(da):
    return {"south": da.lat < 0, "north": da.lat > 0}


def pool_halves(da):
    return da.dma.fluctuation().dma.pool(data=da, regions=halves(da))


def members(da):
    return da.isel(lat=0, drop=True).drop_vars("lon").rename(lon="member")


FORMAT_2_LATER_CALLS = {
    "pool_regions": pool_halves,
    "pooled_trend": lambda da: members(da).dma.trend().dma.pool("member"),
    "compare_regions": lambda da: xdma.compare(
        pool_halves(da[..., :300]), pool_halves(da[..., 300:])
    ),
    "trend_regions": lambda da: da.dma.aggregate(regions=halves(da)).dma.trend(),
}
STORED = [
    *map(path_of, RESULT_CALLS),
    *(FORMAT_2 / f"{name}.nc" for name in FORMAT_2_CALLS),
    *(FORMAT_2_LATER / f"{name}.nc" for name in FORMAT_2_LATER_CALLS),
]


def less_monthly_means(da):
    by_month = da.groupby("time.month")
    return (by_month - by_month.mean()).drop_vars("month")


def flag_bits(result):
    return set(zip(result.flag.flag_meanings.split(), result.flag.flag_masks, strict=True))


def test_each_analysis_has_a_stored_file_and_each_file_a_call():
    results = {one.name for one in ANALYSES if one.variables}
    arrays = {one.name for one in ANALYSES} - results
    assert not results - RESULT_CALLS.keys()
    assert not arrays - ARRAY_CALLS.keys()
    assert set(FORMAT_1.parent.glob("*/*.nc")) == {*STORED, *map(path_of, ARRAY_CALLS)}


@pytest.mark.parametrize("name", RESULT_CALLS)
def test_a_new_result_has_all_that_a_stored_one_has_and_the_same_estimate(name):
    stored, new = xr.load_dataset(path_of(name)), RESULT_CALLS[name](stations())
    assert stored.xdma_format == 1
    assert stored.attrs.keys() <= new.attrs.keys()
    assert flag_bits(stored) <= flag_bits(new)
    for key, variable in stored.data_vars.items():
        dtype = np.int32 if key == "flag" else variable.dtype  # It has gained room for flags.
        assert (new[key].dims, new[key].dtype) == (variable.dims, dtype), key
        units = variable.attrs.get("units")
        assert new[key].attrs.get("units") == RESPELLED.get(units, units), key
    main = description_of(stored).main
    if name == "fluctuation":  # Its cycle was that of plain monthly means.
        new = as_then(xdma.fluctuation, less_monthly_means(stations()), scales=SCALES)
    if name in ("long_memory", "long_memory_fgn"):  # It allowed for no curve and no jump.
        assert not ((stored[main] < new.hurst_low) | (stored[main] > new.hurst_high)).any()
        assert (new[main].isnull() == stored[main].isnull()).all()
    else:
        assert_allclose(new[main], stored[main], rtol=1e-3)


@pytest.mark.parametrize("name", FORMAT_2_CALLS | FORMAT_2_LATER_CALLS)
def test_a_new_result_has_all_that_one_of_format_2_has(name):
    if name in FORMAT_2_CALLS:
        folder, new = FORMAT_2, FORMAT_2_CALLS[name](bare_records())
    else:
        folder, new = FORMAT_2_LATER, FORMAT_2_LATER_CALLS[name](grid())
    stored = xr.load_dataset(folder / f"{name}.nc")
    assert stored.xdma_format == 2
    assert stored.attrs.keys() <= new.attrs.keys()
    assert flag_bits(stored) <= flag_bits(new)
    assert all(new[key].dims == variable.dims for key, variable in stored.data_vars.items())


def test_stored_regions_are_compared_with_new_ones():
    stored = xr.load_dataset(FORMAT_2_LATER / "pool_regions.nc")
    assert_allclose(xdma.compare(stored, pool_halves(grid())).difference, 0, atol=1e-3)


def test_a_result_of_format_2_is_fitted_again_as_each_series_was_treated():
    stored = xr.load_dataset(FORMAT_2 / "fluctuation.nc")
    assert len(set(stored.treatment.values)) > 1
    same = stored.dma.fit()
    for name in ("alpha", "alpha_ols", "alpha_low", "alpha_high", "fit_low", "flag"):
        assert_allclose(same[name], stored[name], rtol=1e-6)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_result_has_a_picture_a_summary_a_table_and_a_report(path):
    with open_result(path) as opened:
        stored = opened.load()
    description = description_of(stored)
    ax = stored.isel(lag=0, missing_dims="ignore").dma.plot(ax=Figure().add_subplot()).ax
    assert ax.lines or ax.collections
    assert summarize(stored, description).row["analysed"]
    assert len(stored.dma.to_table())
    page = stored.dma.report().html
    assert description.main in page
    assert "We analysed" in page


@pytest.mark.parametrize("name", ARRAY_CALLS)
def test_a_stored_array_is_still_what_its_analysis_gives(name):
    stored, new = xr.load_dataarray(path_of(name)), ARRAY_CALLS[name](stations())
    assert stored.attrs.keys() <= new.attrs.keys()
    if name == "anomalies":  # The cycle is now net of a parabola, which moves each month's mean.
        new = less_monthly_means(new)
    xr.testing.assert_allclose(new, stored, rtol=1e-9, atol=1e-9)


def test_stored_seasonal_means_are_analysed_as_new_ones_are():
    stored, new = xdma.open_record(path_of("aggregate")), ARRAY_CALLS["aggregate"](stations())
    covariates = {"sun": sunlight()}  # The stored season decides which of its months count.
    assert_allclose(*(da.dma.trend(covariates=covariates).trend for da in (stored, new)))


def test_a_stored_result_is_fitted_again():
    stored = xr.load_dataset(FORMAT_1 / "fluctuation.nc")
    same = stored.dma.fit()
    for name in ("alpha", "alpha_low", "alpha_high", "fit_low", "flag"):
        assert_allclose(same[name], stored[name], rtol=1e-6)
    refit = stored.dma.fit(fit_range=("2y", "9y"))
    curves = np.log(stored.sigma.sel(scale=[31, 45, 67, 99], station=[1, 2]))
    assert_allclose(refit.alpha[:2], np.polyfit(np.log(curves.scale), curves, 1)[0])
    assert refit.alpha[2].isnull()
    assert stored.dma.local_slope().notnull().sum() == 2 * len(SCALES)
    assert stored.dma.crossover().p_value.notnull().sum() == 2


def test_what_is_made_from_a_stored_result_claims_no_later_treatment():
    stored = xr.load_dataset(FORMAT_1 / "fluctuation.nc")
    for made in (stored.dma.fit(), stored.dma.crossover(), pool_stations(stored)):
        assert "The mean seasonal cycle was removed first." in Methods.of(made).paragraph


@pytest.mark.parametrize("options", [{}, {"standardize": "local"}, {"gaps": "pairwise"}], ids=str)
def test_format_1_has_its_treatment_in_attributes_and_fits_the_weather(options):
    values = fgn(1500, 0.4, size=2, seed=4)
    values[0, np.random.default_rng(4).random(1500) < 0.1] = np.nan
    days = xr.DataArray(values, {"station": [1, 2], "time": xr.date_range("2000", periods=1500)})
    new = as_then(xdma.fluctuation, days, **options)
    old = new.drop_vars(["treatment", "alpha_ols"]).assign_attrs(xdma_format=1)
    del old.attrs["weather_scale"]
    old.attrs |= {"pairwise_length": 1500} if "gaps" in options else {}
    xr.testing.assert_allclose(old.dma.fit().drop_vars("alpha_ols"), old)
    for refit in (partial(xdma.fit, estimator="gls"), xdma.crossover, pool_stations):
        found = refit(old)
        xr.testing.assert_allclose(found, refit(new)[list(found)])
    assert (old.dma.fit(fit_range=(None, 300)).fit_low == 21).all()


def test_a_later_format_is_refused():
    later = xr.load_dataset(FORMAT_1 / "fluctuation.nc").assign_attrs(xdma_format=99)
    with pytest.raises(xdma.XdmaError, match="Upgrade"):
        later.dma.fit()
