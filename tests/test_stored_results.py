"""Results that earlier releases wrote. Never write the files under stored/ anew."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import xdma
from xdma.analysis.catalogue import description_of
from xdma.labeled.summary import summarize
from xdma.synthetic import fbm_surface, fgn

FORMAT_1 = Path(__file__).parent / "stored" / "format_1"
FORMAT_1_LATER = FORMAT_1.with_name("format_1_later")
SCALES = [9, 13, 21, 31, 45, 67, 99, 145]
NULL = {"null": "shuffle", "surrogates": 39, "seed": 1}


def stations():
    values = 288 + fgn(600, [0.6, 0.9, 0.7], seed=1)
    values[2] = np.nan
    coords = {"station": [1, 2, 3], "time": xr.date_range("1950", periods=600, freq="MS")}
    return xr.DataArray(values, coords, name="tas", attrs={"units": "K"})


CALLS = {
    "fluctuation": lambda da: da.dma.fluctuation(scales=SCALES, deseasonalize=True, **NULL),
    "crossover": lambda da: da.dma.fluctuation(scales=SCALES).dma.crossover(),
    "trend": lambda da: da.dma.trend(deseasonalize=True),
    "rolling": lambda da: da.dma.rolling(240, step=120, **NULL),
    "cross": lambda da: da.dma.cross(da[0], lags=[0, 1], scales=SCALES),
    "multifractal": lambda da: da.dma.multifractal(q=[-2, 0, 2], scales=SCALES, **NULL),
    "surface": lambda _: xr.DataArray(fbm_surface((64, 64), 0.5, seed=1)).dma.surface(),
}


def flag_bits(result):
    return set(zip(result.flag.flag_meanings.split(), result.flag.flag_masks, strict=True))


@pytest.mark.parametrize("analysis", CALLS)
def test_a_new_result_has_all_that_a_stored_one_has(analysis):
    stored, new = xr.load_dataset(FORMAT_1 / f"{analysis}.nc"), CALLS[analysis](stations())
    assert stored.xdma_format == 1
    assert stored.attrs.keys() <= new.attrs.keys()
    assert flag_bits(stored) <= flag_bits(new)
    for name, variable in stored.data_vars.items():
        dtype = np.int32 if name == "flag" else variable.dtype  # It has gained room for flags.
        assert (new[name].dims, new[name].dtype) == (variable.dims, dtype), name
        assert new[name].attrs.get("units") == variable.attrs.get("units"), name


@pytest.mark.parametrize("analysis", CALLS)
def test_a_stored_result_is_drawn(analysis):
    stored = xr.load_dataset(FORMAT_1 / f"{analysis}.nc")
    chosen = stored.isel(lag=0, missing_dims="ignore")
    ax = chosen.dma.plot(ax=Figure().add_subplot()).ax
    assert ax.lines or ax.collections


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


def test_a_later_format_is_refused():
    later = xr.load_dataset(FORMAT_1 / "fluctuation.nc").assign_attrs(xdma_format=99)
    with pytest.raises(xdma.XdmaError, match="Upgrade"):
        later.dma.fit()


def sunlight():
    return xr.DataArray(fgn(600, 0.7, seed=2), {"time": stations().time}, attrs={"units": "W m-2"})


def core():
    ages = np.cumsum(np.random.default_rng(3).uniform(20, 80, 150))
    return xr.DataArray(
        fgn(150, 0.8, seed=3), {"age": ("age", ages, {"units": "yr BP"})}, name="d18O"
    )


def corrected(da):
    return da[:2].dma.fluctuation(scales=SCALES, estimator="corrected")


# The analyses and variables that came after the first files of format 1.
LATER_CALLS = {
    "long_memory": lambda da: da.dma.long_memory(deseasonalize=True),
    "long_memory_fgn": lambda da: da.dma.long_memory(noise="fgn", deseasonalize=True),
    "long_memory_uneven": lambda _: core().dma.long_memory(samples="means"),
    "trend_covariates": lambda da: da.dma.trend(covariates={"sun": sunlight()}, mann_kendall=True),
    "trend_uneven": lambda _: core().dma.trend(samples="means", per="ka"),
    "regress": lambda da: da.dma.regress(on={"sun": sunlight()}),
    "trend_change": lambda da: da.dma.trend_change(at="1975"),
    "fluctuation_ar1": lambda da: da.dma.fluctuation(scales=SCALES, **NULL | {"null": "ar1"}),
    "cross_beta": lambda da: da.dma.cross(sunlight(), scales=SCALES),
    "pool": lambda da: corrected(da).dma.pool("station"),
    "compare": lambda da: xdma.compare(
        corrected(da)[{"station": 0}], corrected(da)[{"station": 1}]
    ),
}


@pytest.mark.parametrize("name", LATER_CALLS)
def test_a_later_stored_result_opens_whole_and_is_still_what_its_analysis_gives(name):
    stored, new = xr.load_dataset(FORMAT_1_LATER / f"{name}.nc"), LATER_CALLS[name](stations())
    assert stored.attrs.keys() <= new.attrs.keys()
    assert flag_bits(stored) <= flag_bits(new)
    for key, variable in stored.data_vars.items():
        assert (new[key].dims, new[key].dtype) == (variable.dims, variable.dtype), key
    description = description_of(stored)
    assert_allclose(new[description.main], stored[description.main], rtol=1e-3)
    assert summarize(stored, description).row["analysed"]
    assert len(stored.dma.to_table())
    assert description.main in stored.dma.report().html
    ax = stored.dma.plot(ax=Figure().add_subplot()).ax
    assert ax.lines or ax.collections


@pytest.mark.parametrize("analysis", CALLS)
def test_a_stored_result_has_a_summary_a_table_and_a_report(analysis):
    stored = xr.load_dataset(FORMAT_1 / f"{analysis}.nc")
    assert summarize(stored, description_of(stored)).row["analysed"]
    assert len(stored.dma.to_table())
    assert "We analysed" in stored.dma.report().html
