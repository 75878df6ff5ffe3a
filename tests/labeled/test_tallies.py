"""Counts and percentiles taken block by block are those of the whole."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdma
from xdma.analysis.catalogue import description_of
from xdma.labeled.mapping import tallies
from xdma.labeled.results.summary import summarize

NUMBERS = st.floats(-1e30, 1e30) | st.sampled_from([0.0, -0.0, 0.5, np.nan, np.inf, -np.inf])


@pytest.fixture(autouse=True, scope="module")
def nothing_is_loaded_whole():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tallies, "MAX_LOADED_VALUES", 0)
        yield


@given(st.lists(NUMBERS, min_size=1, max_size=30), st.sampled_from(["f4", "f8"]))
def test_percentiles_are_numpys(numbers, dtype):
    values, percents = np.array(numbers, dtype), [0, 5, 50, 95, 100]
    found = tallies.finite_percentiles(xr.Variable("x", values).chunk(11), percents)
    finite = values[np.isfinite(values)].astype("f8")
    expected = np.percentile(finite, percents) if finite.size else []
    assert found == pytest.approx(list(expected), rel=0, abs=1e-14 * abs(finite).max(initial=0))


def test_counts_are_pythons():
    values = np.random.default_rng(0).integers(-2, 9, (20, 7))
    counts = tallies.value_counts(xr.Variable(("x", "y"), values).chunk(3))
    assert counts == Counter(values.ravel().tolist())


def test_a_rolling_summary_loads_no_variable_whole(monkeypatch):
    values = np.random.default_rng(0).normal(size=(6, 400))
    values[0], values[1, :150], values[2, 300] = np.nan, 1, 1e9
    months = {"time": xr.date_range("1950", periods=400, freq="MS")}
    result = xdma.rolling(xr.DataArray(values, months, ("cell", "time")), window=100, step=20)
    expected, lazy = summarize(result, description_of(result)), result.chunk(cell=2)
    usual = xr.Variable.values

    def refusing(variable):
        assert variable.chunks is None or "cell" not in variable.dims
        return usual.fget(variable)

    monkeypatch.setattr(xr.Variable, "values", property(refusing, usual.fset))
    found = summarize(lazy, description_of(lazy))
    assert (found.text, found.row) == (expected.text, pytest.approx(expected.row))
    assert found.row["median_alpha"] == pytest.approx(np.nanmedian(result.alpha))
    assert found.row["analysed"] == result.alpha.count()
    assert found.row["flagged"] == (result.flag.where(result.alpha.notnull()) > 0).sum()
