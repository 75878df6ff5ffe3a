import decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from xdma.labeled.inputs.arrays import as_data_array

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")

DAYS = pd.bdate_range("2020", periods=300, name="date")
WIDE = pd.DataFrame(
    np.exp(xdma.synthetic.fgn(300, 0.5, size=3, seed=1).cumsum(-1).T / 100), DAYS, ["A", "B", "C"]
)
WIDE.iloc[:80, 1] = np.nan
LONG = WIDE.reset_index().melt("date", var_name="ticker", value_name="close").dropna()

FORMS = {
    "dates in a column": lambda: WIDE.reset_index(),
    "dates as text": lambda: WIDE.reset_index().astype({"date": str}),
    "dates as objects": lambda: WIDE.assign(date=DAYS.date).reset_index(drop=True),
    "long": lambda: LONG,
    "long, by date": lambda: LONG.set_index("date"),
    "long, two levels": lambda: LONG.set_index(["ticker", "date"]),
    "long series": lambda: LONG.set_index(["date", "ticker"]).close,
    "stacked": lambda: WIDE.rename_axis(None).stack(),
    "long, categories": lambda: LONG.astype({"ticker": "category"}),
    "long, numbered": lambda: LONG.assign(permno=LONG.ticker.map(ord)).drop(columns="ticker"),
    "long, all numbers": lambda: FORMS["long, numbered"]().set_index("date"),
    "long, rows numbered": lambda: LONG.rename_axis("id").reset_index(),
    "long, Arrow types": lambda: pa.table(LONG).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda: pl.from_pandas(WIDE.reset_index()),
    "polars, long": lambda: pl.from_pandas(LONG).cast({"date": pl.Date, "ticker": pl.Categorical}),
    "polars, lazy": lambda: pl.from_pandas(LONG).lazy(),
    "Arrow": lambda: pa.table(WIDE),
    "Arrow, unnamed index": lambda: pa.table(WIDE.rename_axis(None)),
    "Arrow, long": lambda: pa.table(LONG),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_portfolio_gives_the_same_result(form):
    expected = xdma.fluctuation(WIDE, kind="price")
    result = xdma.fluctuation(FORMS[form](), kind="price")
    assert_allclose(result.sigma, expected.sigma)
    assert_allclose(result.scale_days, expected.scale_days)
    assert_array_equal(result.sample_count, [300, 220, 300])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), share=st.floats(0.05, 1))
def test_a_long_frame_is_its_pivot_in_any_order(seed, share):
    rows = LONG.sample(frac=share, random_state=seed)
    if rows.date.duplicated().any():
        expected = rows.pivot(index="date", columns="ticker", values="close")
        array = as_data_array(rows)
        assert_array_equal(array, expected)
        assert_array_equal(array.date, expected.index)
        assert_array_equal(array.ticker, expected.columns)


def test_labels_that_describe_a_series_become_its_coordinates():
    sector = LONG.ticker.map({"A": "bank", "B": "bank", "C": None})
    renamed = LONG.ticker + np.where(LONG.date < "2020-06", " Ltd", " plc")
    frame = pd.concat([renamed.rename("name"), LONG.assign(sector=sector)], axis="columns")
    array = as_data_array(frame)
    assert array.dims == ("date", "ticker")
    assert array.sector.values.tolist() == ["bank", "bank", ""]


def test_several_labels_and_columns_each_make_a_dimension():
    frame = pd.concat([LONG.assign(venue=v, open=LONG.close * k) for k, v in enumerate("xy", 2)])
    array = as_data_array(frame)
    assert array.dims == ("date", "ticker", "venue", "column")
    assert_allclose(array.sel(venue="y", column="open"), 3 * WIDE)


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas, pa.table])
def test_a_time_zone_is_kept(convert):
    hours = pd.date_range("2020-03-01", periods=400, freq="h", tz="America/New_York")
    array = as_data_array(convert(pd.DataFrame({"at": hours, "x": np.arange(400.0)})))
    assert str(array.indexes["at"].tz) == "America/New_York"
    assert (array.indexes["at"] == hours).all()


def test_series_decimals_and_years_of_other_libraries():
    values = [1.5, None, 2.25]
    exact = pl.Series([None if value is None else decimal.Decimal(value) for value in values])
    for series in (pl.Series(values), pa.chunked_array([values]), exact):
        assert_array_equal(as_data_array(series), [1.5, np.nan, 2.25])
    yearly = {"year": [1990, 1991, 1992], "flow": values}
    assert as_data_array(pl.DataFrame(yearly)).sizes == {"year": 3, "series": 1}
    assert as_data_array(pd.DataFrame(yearly), "year").sizes == {"year": 3, "series": 1}


def test_a_repeated_row_is_named_or_dropped():
    frame = pd.concat([LONG, LONG.iloc[[305]].assign(close=9.0)])
    with pytest.raises(xdma.XdmaError, match=r"ticker 'B' at 2020-04-29.*duplicates='first'"):
        xdma.fluctuation(frame, kind="price")
    kept = xdma.fluctuation(frame, kind="price", duplicates="first")
    assert_allclose(kept.sigma, xdma.fluctuation(WIDE, kind="price").sigma)


def test_the_time_axis_of_an_array_must_be_named_where_either_could_be_it():
    values = xdma.synthetic.fgn(200, 0.7, size=40, seed=2)
    expected = xdma.fluctuation(xr.DataArray(values, dims=["series", "time"])).alpha
    assert_allclose(xdma.fluctuation(values[:1]).alpha, expected[:1])
    assert_allclose(xdma.fluctuation(values[:3].T).alpha, expected[:3])
    assert_allclose(xdma.fluctuation(values.T, 0).alpha, expected)
    assert_allclose(xdma.fluctuation(values, 1).alpha, expected)
    assert xdma.fluctuation(values, dim=0).alpha.size == 200
    # The first two could be 3 or 30 years at 200 stations.
    for doubtful in (values[:3], values[:30], values, values.T, values[:, :40]):
        with pytest.raises(xdma.XdmaError, match=r"Either axis.*dim=0"):
            xdma.fluctuation(doubtful)


def test_the_other_series_is_read_as_the_first_is():
    first, second = np.random.default_rng(0).normal(size=(2, 60, 70))
    expected = xdma.cross(*(xr.DataArray(one, dims=["time", "series"]) for one in (first, second)))
    assert_allclose(xdma.cross(first, second, dim=0).rho, expected.rho)
    repeated = pd.concat([LONG, LONG.iloc[:1]])
    assert_allclose(xdma.cross(LONG, repeated, kind="price", duplicates="first").rho, 1)


def test_a_refused_gap_is_named_by_ticker_and_date():
    with pytest.raises(xdma.XdmaError, match=r"gaps='raise'.*ticker 'B' at 2020-01-01"):
        xdma.fluctuation(LONG, kind="price", gaps="raise")


def test_nested_lists_are_a_field_for_surface():
    field = np.random.default_rng(0).normal(size=(40, 40))
    assert xdma.surface(field.tolist()).alpha == xdma.surface(field).alpha


def test_a_column_is_not_time_by_its_name_alone():
    values = np.random.default_rng(0).normal(size=100)
    frame = pl.DataFrame({"T": np.argsort(values), "yield_10_year": values})
    assert_array_equal(as_data_array(frame), frame.to_numpy())


def test_times_that_are_analysed_as_a_series_get_a_warning():
    frame = pd.DataFrame(
        {"month": np.tile(np.arange(1, 13), 5), "year": np.arange(60) // 12 + 1990}
    )
    with pytest.warns(xdma.XdmaWarning, match="'year' is analysed as a series.*dim='year'"):
        assert as_data_array(frame).shape == (60, 2)


def test_numbered_dates_unstack_numbered_series():
    frame = LONG.assign(date=LONG.date.dt.strftime("%Y%m%d").astype(int))
    frame = frame.assign(permno=frame.pop("ticker").map(ord))
    assert_array_equal(as_data_array(frame), WIDE)
    assert_array_equal(as_data_array(frame, "date"), WIDE)


def test_a_column_of_falling_years_is_the_time():
    years = np.arange(2000, 1900, -1)
    frame = pd.DataFrame({"year": years, "x": years + np.random.default_rng(0).normal(size=100)})
    assert xdma.trend(frame, per="year").trend.item() == pytest.approx(1, abs=0.02)


def test_numbered_series_that_follow_each_other_are_not_joined():
    frame = pd.DataFrame({"date": DAYS, "permno": np.repeat([7, 8], 150), "ret": 1.0})
    assert_array_equal(as_data_array(frame).count("date"), [150, 150])


def test_text_dates_of_a_long_frame_are_not_sorted_as_text():
    frame = LONG.assign(date=LONG.date.dt.strftime("%d/%m/%Y"))
    with pytest.raises(xdma.XdmaError, match=r"'01/01/2020'.*to_datetime"):
        xdma.fluctuation(frame, dim="date")
    with pytest.raises(xdma.XdmaError, match=r"'01/01/2020'.*to_datetime"):
        xdma.fluctuation(frame.set_axis(frame.groupby("ticker").cumcount().to_numpy()))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LONG.astype({"close": str}), r"close.*to_numeric"),
        (lambda: LONG.assign(settled=LONG.date), r"Several columns.*settled"),
        (lambda: LONG.assign(ticker=LONG.ticker.mask(LONG.index == 2)), r"no ticker.*2020-01-03"),
        (lambda: LONG.assign(date=LONG.date.mask(LONG.index == 2)), r"no time in 'date'"),
        (lambda: LONG.assign(date=LONG.date.dt.strftime("%d/%m/%Y")), r"date.*to_datetime"),
        (lambda: WIDE.assign(day=DAYS.day_name()), r"'day'.*leave them out"),
        (lambda: WIDE.iloc[[0, *range(300)]].assign(note=["a", *"b" * 300]), r"'note'.*leave"),
        (
            lambda: LONG.assign(time=LONG.ticker.map(ord).map("10:{}".format)).drop(
                columns="ticker"
            ),
            r"'time'.*part of the time",
        ),
        (
            lambda: WIDE.A.groupby([DAYS.year.rename("year"), DAYS.month.rename("month")]).mean(),
            r"'month'.*part of the time",
        ),
        (lambda: LONG[["date"]], r"no column of numbers"),
        (lambda: LONG.groupby("ticker"), r"DataFrameGroupBy.*frame itself"),
        (lambda: pl.from_pandas(LONG).group_by("ticker"), r"GroupBy.*frame itself"),
        (lambda: xr.DataArray(WIDE.A).groupby("date.month"), r"\.map"),
        (lambda: xr.DataArray(WIDE.A).resample(date="MS"), r"\.mean\(\)"),
        (lambda: "prices.csv", r"open_record"),
        (lambda: dict(WIDE), r"pd\.DataFrame"),
    ],
)
def test_what_cannot_be_read_is_named_with_the_way_out(make, message):
    with pytest.raises(xdma.XdmaError, match=message):
        xdma.fluctuation(make())
