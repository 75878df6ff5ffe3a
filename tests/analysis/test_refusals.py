"""Values that rule out an estimate: a lone series raises, and one among others gets a flag."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.records import dated, prices
from xdma import XdmaError, XdmaWarning
from xdma.analysis.catalogue import description_of
from xdma.labeled.results.summary import summarize
from xdma.stats.flags import Flag
from xdma.synthetic import fbm_surface, fgn

WITH_KIND = {
    "fluctuation": xdma.fluctuation,
    "rolling": lambda da, **options: xdma.rolling(da, 200, step=50, **options),
    "multifractal": xdma.multifractal,
    "long_memory": lambda da, **options: xdma.long_memory(da, noise="fgn", **options),
    "cross": lambda da, **options: xdma.cross(da, partner(da), scales=[11, 21], **options),
    "cross, as the other": lambda da, **options: xdma.cross(partner(da), da, **options),
}
WITHOUT_KIND = {
    "trend": xdma.trend,
    "trend_change": lambda da: xdma.trend_change(da, at=da.time.values[150]),
    "regress": lambda da: xdma.regress(da, on=partner(da)),
    "trend of samples": lambda da: xdma.trend(da, samples="1d"),
    "long_memory of samples": lambda da: xdma.long_memory(da, samples="1d"),
}
ARRAYS = {"anomalies": xdma.anomalies, "moving_trend": lambda da: xdma.moving_trend(da, 21)}
RESULTS = WITH_KIND | WITHOUT_KIND


def each(calls):
    return pytest.mark.parametrize("call", calls.values(), ids=calls)


def partner(da):
    return xr.DataArray(100 + fgn(300, 0.5, seed=9), {"time": da.time}, name="index")


def coded(code=-999.0):
    data = dated(15 + fgn(300, 0.8, size=2, seed=1))
    data[1, 100] = code
    return data


def assert_only_the_second_is_refused(call, data, flag, message):
    first = call(data[0])
    main = description_of(first).main
    with pytest.raises(XdmaError, match=message):
        call(data[1])
    for given in (data, data.chunk(series=1, time=100)):
        with pytest.warns(XdmaWarning, match=flag.name.lower()):
            result = call(given).compute()
        refused = result.isel(series=1)
        assert (refused.flag == flag).all()
        assert refused[main].isnull().all()
        xr.testing.assert_allclose(result[main].isel(series=0), first[main])
    assert "and so no result" in summarize(result, description_of(result)).text


@each(RESULTS)
def test_a_code_is_refused(call):
    assert_only_the_second_is_refused(call, coded(), Flag.MISSING_CODE, "-999 of .* 1978-05-01")


@each(ARRAYS)
def test_a_code_is_an_error_where_no_flag_could_name_it(call):
    for data in (coded()[1], coded(), coded().chunk()):
        with pytest.raises(XdmaError, match="-999"):
            call(data).compute()


@each(RESULTS | ARRAYS)
def test_a_code_can_be_declared_real(call):
    found = call(xdma.open_record(coded()[1], missing="none").load())
    if isinstance(found, xr.Dataset):
        assert not (found.flag & Flag.MISSING_CODE).any()
        found = found[description_of(found).main]
    assert found.notnull().any()


@pytest.mark.parametrize("code", [-999, -9999, -99.9, 9999, -32768, 1e20, 9.96921e36])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_usual_codes_are_known_and_the_advice_on_them_works(code, dtype):
    data = coded(code)[1].astype(dtype)
    with pytest.raises(XdmaError, match="code for a missing value") as refusal:
        xdma.fluctuation(data)
    named = float(str(refusal.value).partition("missing=")[2].partition(";")[0])
    assert xdma.fluctuation(xdma.open_record(data, missing=named)).sample_count == 299


def test_a_real_999_passes():
    pressure = dated(np.round(1010 + 4 * fgn(300, 0.6, seed=1)).clip(min=999))
    assert pressure.min() == 999
    assert xdma.fluctuation(pressure).alpha.notnull()
    assert xdma.aggregate(pressure, average="1y").notnull().all()


def test_a_code_in_a_field_is_refused():
    field = xr.DataArray(fbm_surface((64, 64), 0.5, seed=1), dims=["y", "x"])
    field[3, 5] = -999
    with pytest.raises(XdmaError, match="-999"):
        xdma.surface(field)
    assert xdma.surface(field.assign_attrs(xdma_missing="none")).alpha.notnull()


def test_a_refused_series_spoils_only_its_own_pairs():
    data = xr.concat([coded(), coded()[0] ** 2], "series")
    for given in (data, data.chunk(series=2)):
        with pytest.warns(XdmaWarning, match="missing_code"):
            result = xdma.cross(given, scales=[11]).squeeze().compute()
        is_second = np.arange(3) == 1
        np.testing.assert_array_equal(result.rho.isnull(), is_second | is_second[:, None])
        np.testing.assert_array_equal(result.flag == Flag.MISSING_CODE, result.rho.isnull())


def test_a_refusal_outlasts_a_new_fit():
    with pytest.warns(XdmaWarning):
        result = xdma.fluctuation(coded())
    for again in (result.dma.fit(), result.dma.crossover()):
        assert again.flag[1] == Flag.MISSING_CODE


@pytest.mark.parametrize(
    "means", [{"average": "1y"}, {"season": "MAM"}, {"area_mean": True}], ids=str
)
def test_a_code_is_refused_before_a_mean_hides_it(means, tmp_path):
    data = coded().rename(series="lat").expand_dims(lon=[0.0]).assign_coords(lat=[0.0, 10.0])
    data.to_netcdf(tmp_path / "coded.nc")
    means = means | {"min_coverage": 0}
    for average in (
        lambda **more: xdma.aggregate(xdma.open_record(data, **more).load(), **means),
        lambda **more: xdma.aggregate(xdma.open_record(data.chunk(time=50), **more), **means),
        lambda **more: xdma.open_record(tmp_path / "coded.nc", **means, **more),
    ):
        with pytest.raises(XdmaError, match="-999"):
            average().compute()
        assert average(missing="none").min() < 0
        assert average(missing=-999).min() > 10


def market():
    """A volume and a price."""
    data = prices(fgn(300, 0.5, size=2, seed=1))
    data[0] = np.exp(fgn(300, 0.9, seed=2))
    return data


@each(WITH_KIND)
def test_a_price_without_kind_is_refused_and_a_volume_is_not(call):
    assert_only_the_second_is_refused(call, market(), Flag.LOOKS_LIKE_PRICE, "kind='price'")
    for kind in ("noise", "price"):
        assert not (call(market()[1], kind=kind).flag & Flag.LOOKS_LIKE_PRICE).any()


@each(WITH_KIND)
def test_a_wrong_price_is_refused_by_its_date(call):
    data = prices(fgn(300, 0.5, size=2, seed=1))
    data[1, 100] *= 100
    assert_only_the_second_is_refused(
        lambda da: call(da, kind="price"), data, Flag.PRICE_SPIKE, "1970-05-21 .* too large"
    )


def test_an_analysis_without_kind_takes_a_price():
    assert xdma.trend(market()[1]).trend.notnull()


def test_a_walk_off_a_trading_calendar_is_a_price_only_by_its_name():
    walk = prices(fgn(300, 0.5, seed=1), "D")
    assert xdma.fluctuation(walk.rename("high")).alpha > 1
    labelled = walk.expand_dims(field=["Close"]).sel(field="Close")
    for named in (walk.rename("Adj Close"), walk.assign_attrs(units="USD"), labelled):
        with pytest.raises(XdmaError, match="looks like a price"):
            xdma.fluctuation(named)


@pytest.mark.parametrize(
    ("path", "column"),
    [("csv/yahoo_GSPC_1927-2023.csv", "Volume"), ("finance/spx_realised_variance.csv", None)],
)
def test_real_volumes_and_variances_are_no_prices(real_data, path, column):
    table = pd.read_csv(real_data / path, index_col=0, parse_dates=True)
    assert xdma.fluctuation(table[column or table.columns[0]]).alpha.notnull()
