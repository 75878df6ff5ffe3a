"""The effect of an index is no memory, in `fluctuation` and in `long_memory`."""

import dask
import numpy as np
import pytest
import xarray as xr

import xdma
from tests.checks import refuse_to_compute
from tests.records import dated, wave, with_gaps
from xdma import Flag
from xdma.synthetic import fgn

INDEX = dated(fgn(363, 0.95, seed=5), start="1969-10", name="enso")
NOISE = dated(fgn(360, 0.5, size=30, seed=1) + 3 * wave(360))
RECORD = NOISE + 2 * INDEX.values[:-3]
LAGGED = {"covariates": INDEX, "lags": {"enso": 3}}

pytestmark = pytest.mark.parametrize(
    ("analysis", "name"), [(xdma.fluctuation, "alpha"), (xdma.long_memory, "hurst")]
)


def test_the_exponent_is_that_of_the_noise_given_the_right_lag(analysis, name):
    result = analysis(RECORD, **LAGGED)
    assert float(result[name].mean()) == pytest.approx(
        float(analysis(NOISE)[name].mean()), abs=0.03
    )
    assert analysis(RECORD)[name].mean() > result[name].mean() + 0.1
    assert result.attrs["lags"] == "enso=3"
    by_duration = analysis(RECORD, covariates=INDEX, lags={"enso": "3mo"})
    xr.testing.assert_allclose(by_duration, result)


def test_the_size_of_the_effect_changes_nothing(analysis, name):
    gappy = NOISE.copy(data=with_gaps(NOISE.values, 0.1))
    without, with_it = (analysis(gappy + size * INDEX.values[:-3], **LAGGED) for size in (0, -40))
    np.testing.assert_allclose(with_it[name], without[name], atol=1e-4)


def test_lazy_with_a_covariate_for_each_cell(analysis, name):
    own = {"own": dated(fgn(360, 0.8, size=5, seed=2))}
    record = NOISE[:5] + own["own"]
    record[1, :100] = np.nan
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = analysis(record.chunk(series=2, time=100), covariates=own)
    for cell in (1, 4):
        alone = analysis(record[cell], covariates=own["own"][cell])
        assert float(lazy[name][cell]) == pytest.approx(float(alone[name]), abs=1e-5)


def test_the_flags_stay_those_of_the_series(analysis, name):
    record = RECORD[:4].astype(np.float32)
    record[0], record[1], record[2] = np.nan, 280 + INDEX.values[:-3], record[2].clip(min=0)
    record[3, 2:] = np.nan
    flag = analysis(record, **LAGGED).flag.values
    assert flag[[0, 1, 3]].tolist() == [Flag.NO_DATA, Flag.CONSTANT, Flag.TOO_SHORT]
    assert flag[2] & Flag.MANY_TIES


def test_a_series_that_is_too_short_for_the_cycle_still_loses_the_effect(analysis, name):
    index = dated(fgn(800, 0.9, seed=3), "D")
    noise = dated(np.where(np.arange(800) < 600, np.nan, fgn(800, 0.5, seed=4)), "D")
    result = analysis(noise + 5 * index, covariates=index)
    assert result.sample_count == 200
    assert float(result[name]) == pytest.approx(float(analysis(noise)[name]), abs=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": {"enso": 3}}, "Give covariates too"),
        ({"covariates": INDEX, "kind": "walk"}, "levels or their changes"),
        ({"covariates": {"one": 0 * INDEX + 1}}, "'one' cannot be told from the mean"),
        ({"covariates": {"a": INDEX, "b": -INDEX}}, "'a' and 'b' cannot be told from each other"),
    ],
)
def test_covariates_that_cannot_be_used(analysis, name, options, message):
    with pytest.raises(xdma.XdmaError, match=message):
        analysis(RECORD, **options)
