import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import xdma
from tests import reference
from xdma.analysis.cross import matrix, measure, sampling
from xdma.analysis.cross.cross import CROSS
from xdma.analysis.cross.inference import student_quantile
from xdma.analysis.cross.pairs import RowByRow
from xdma.analysis.cross.sampling import Terms, pair_sums, sampling_variances
from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.kernels.engines import load_engine
from xdma.kernels.standardize import by_local_scale
from xdma.labeled.results.summary import summarize
from xdma.synthetic import fgn

SCALES = [7, 15, 41]


def cells(values):
    return xr.DataArray(values, dims=["cell", "time"])


def residuals(series, scale):
    return np.asarray(reference.residuals(reference.profile(series), scale), float)


@pytest.mark.parametrize("count", [0, 1, 3])
@pytest.mark.parametrize("pack", [list, lambda given: dict(enumerate(given))])
def test_beta_is_the_coefficient_of_a_regression_of_the_residuals(count, pack):
    own, index, *factors = fgn(300, 0.7, size=2 + count, seed=1)
    index = index + sum(factors)
    share = 1e3 * (own + 1.5 * index - 2 * sum(factors))
    result = xdma.cross(share, index, given=pack(factors), scales=SCALES)
    for scale in SCALES:
        design = np.column_stack([residuals(one, scale) for one in (index, *factors)])
        expected = np.linalg.lstsq(design, residuals(share, scale))[0][0]
        assert_allclose(result.beta.sel(scale=scale), expected, rtol=1e-9)


def test_a_given_series_that_repeats_another_explains_nothing_more():
    x, y, z = fgn(400, 0.6, size=3, seed=2)
    factors = xr.Dataset({"size": ("time", z), "twice": ("time", 2 * z)})
    result = xdma.cross(x + z, y + z, given=factors, scales=SCALES)
    assert_allclose(result.rho, xdma.cross(x + z, y + z, given=list(z), scales=SCALES).rho)
    assert result.given_long_name == "size, twice"


def test_a_late_listing_has_the_beta_of_the_aligned_dates():
    own, market = fgn(900, 0.5, size=2, seed=3) / 100
    days = pd.bdate_range("2015", periods=900)
    index = pd.Series(np.exp(market.cumsum()), days)
    share = pd.Series(np.exp((own + 1.4 * market).cumsum()), days)
    options = {"kind": "price", "scales": SCALES}
    aligned = xdma.cross(share[600:], index[600:], **options)
    for late in (share[600:], share.where(days >= days[600])):
        for name, found in xdma.cross(late, index, **options).items():
            assert_allclose(found, aligned[name], err_msg=name)


@pytest.mark.parametrize("noise", ["persistent", "crash"])
def test_the_intervals_cover_the_truth(noise):
    index, own = fgn(500, 0.9 if noise == "persistent" else 0.5, size=(2, 1000), seed=4)
    volatility = 1 + 5.0 * (noise == "crash") * (abs(np.arange(500) - 400) < 15)
    share = 2 * (0.6 * index + 0.8 * own)
    result = xdma.cross(cells(share * volatility), cells(index * volatility), scales=[5, 15, 125])
    for name, truth in [("beta", 1.2), ("rho", 0.6)]:
        covered = (result[f"{name}_low"] < truth) & (truth < result[f"{name}_high"])
        assert ((covered.mean("cell") > 0.91) & (covered.mean("cell") < 0.98)).all()


def test_a_lower_confidence_narrows_the_intervals_alone():
    x, y = fgn(3000, 0.5, size=2, seed=5)
    usual, narrow = (xdma.cross(x + y, y, scales=[5], confidence=c) for c in (0.95, 0.5))
    assert_allclose((narrow.beta_high - narrow.beta) / narrow.beta_stderr, 0.6745, rtol=2e-3)
    assert usual.rho_low < narrow.rho_low < narrow.rho < narrow.rho_high < usual.rho_high
    assert narrow.null_high == usual.null_high
    assert "50%" in narrow.beta_low.long_name
    with pytest.raises(OptionError, match="confidence=95"):
        xdma.cross(x, y, confidence=95)


def test_the_table_of_quantiles_is_students():
    freedom = np.geomspace(0.3, 1e7, 200)
    for confidence in (0.5, 0.95, 0.999):
        expected = stats.t.ppf((1 + confidence) / 2, freedom)
        assert_allclose(student_quantile(freedom, confidence), expected, rtol=1e-6)


@pytest.mark.parametrize(("method", "scale"), [("centered", 11), ("dfa", 10), ("dfa", 50)])
def test_the_expanded_sums_are_those_of_the_unexplained_part(method, scale, monkeypatch):
    if method == "dfa":  # There the widening takes its squares by place in a box from x itself.
        monkeypatch.setattr(sampling, "_widening", np.ones_like)
    detrending = Detrending(method)
    own, index = fgn(500, 0.8, size=(2, 4), seed=6) * np.linspace(1, 4, 500)
    x, y = (load_engine("numpy").residuals(one, scale, detrending) for one in (own + index, index))
    left = x - ((x * y).sum(-1) / (y * y).sum(-1))[:, None] * y
    x, y, left = (Terms.of(one, scale, detrending) for one in (x, y, left))
    pairs = RowByRow(np.arange(4), np.arange(4))
    assert_allclose(
        sampling_variances(pair_sums(x, y, pairs)).slope,
        sampling_variances(pair_sums(left, y, pairs)).null,
        rtol=1e-9,
    )


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    gaps=st.sampled_from(["none", "listings", "scattered"]),
    options=st.fixed_dictionaries(
        {"engine": st.just("numpy"), "scales": st.just(SCALES)},
        optional={
            "method": st.sampled_from(["dfa", "backward"]),
            "lags": st.just([-2, 0, 3]),
            "given": st.just([fgn(200, 0.5, seed=7)]),
            "gaps": st.just("propagate"),
            "kind": st.just("walk"),
        },
    ),
)
def test_the_matrix_holds_what_each_pair_gives_alone(seed, gaps, options):
    values = fgn(200, 0.7, size=10, seed=seed) + fgn(200, 0.7, seed=seed + 1)
    values[0], values[1] = 3.0, 1e9 * values[1]
    if gaps != "none":
        values[5:9, :60] = values[9] = np.nan
    if gaps == "scattered":
        values[[2, 6], [80, 120]] = np.nan
    one_by_one = xdma.cross(cells(values), cells(values).rename(cell="cell_other"), **options)
    xr.testing.assert_allclose(xdma.cross(cells(values), **options), one_by_one, rtol=1e-6)


def test_a_matrix_takes_each_series_residuals_once(monkeypatch):
    engine, filtered = load_engine("numpy"), []
    residuals_of = engine.residuals

    def counting(steps, *rest):
        filtered.append(len(steps))
        return residuals_of(steps, *rest)

    monkeypatch.setattr(engine, "residuals", counting)
    xdma.cross(cells(fgn(200, 0.5, size=300, seed=8)), scales=SCALES, engine="numpy")
    assert filtered == [300] * len(SCALES)


def test_a_lazy_matrix_is_joined_from_its_squares(monkeypatch):
    monkeypatch.setattr(matrix, "LAZY_SIDE", 4)
    monkeypatch.setattr(measure, "MIN_PAIRS_TOGETHER", 2)
    index, *values = fgn(150, 0.5, size=8, seed=9)
    values[4][:20] = np.nan
    field, options = cells(values).T, {"given": index, "scales": SCALES}
    xr.testing.assert_allclose(field.chunk(cell=2).dma.cross(**options), field.dma.cross(**options))


@pytest.mark.parametrize(
    ("first", "second", "units"), [("K", "K", "1"), ("mm", "K", "(mm)/(K)"), ("mm", "1", "mm")]
)
def test_beta_has_the_ratio_of_the_units(first, second, units):
    x, y = (xr.DataArray(one, dims="time") for one in fgn(100, 0.5, size=2, seed=1))
    assert xdma.cross(x.assign_attrs(units=first), y.assign_attrs(units=second)).beta.units == units
    assert "units" not in xdma.cross(x, y).beta_low.attrs


@pytest.mark.parametrize("as_matrix", [False, True])
def test_standardizing_changes_rho_and_leaves_beta(as_matrix):
    index, own = fgn(2000, 0.5, size=2, seed=10)
    share = own + 0.3 * index
    share[1000:1040] = index[1000:1040] = 20 * index[1000:1040]
    members = [cells([share, index])] if as_matrix else [share, index]
    plain, cured = (xdma.cross(*members, scales=SCALES, standardize=s) for s in (None, "local"))
    assert (plain.flag & xdma.Flag.UNEVEN_VARIANCE).all()
    assert "the wildest spells rule rho" in summarize(plain, CROSS).text
    assert plain.rho.min() > 0.6 > 0.45 > cured.rho.min()
    for name in ("beta", "beta_low"):
        assert_allclose(cured[name], plain[name], rtol=1e-12)
    by_hand = [by_local_scale(one[None])[0] for one in (share, index)]
    assert_allclose(
        cured.rho[:, 0, 1] if as_matrix else cured.rho, xdma.cross(*by_hand, scales=SCALES).rho
    )


def test_a_persistent_series_and_a_zero_price_in_either_place_are_named():
    with pytest.warns(xdma.XdmaWarning, match="too persistent"):
        xdma.cross(*fgn(1000, [0.5, 0.95], seed=11), standardize="local")
    prices = pd.Series(np.arange(1.0, 101), pd.bdate_range("2020", periods=100), name="SPY")
    with pytest.raises(xdma.XdmaError, match="'SPY' at 2020-01-02"):
        xdma.cross(prices, prices.replace(2.0, 0.0), kind="price")


def test_overnight_jumps_can_be_left_out():
    opens = pd.bdate_range("2024-01-02", periods=40) + pd.Timedelta("9h31min")
    times = (opens.to_numpy()[:, None] + np.arange(60) * np.timedelta64(1, "m")).ravel()
    returns = fgn(2400, 0.5, size=2, seed=12)
    returns[:, ::60] = 30 * returns[0, ::60]
    one, other = (pd.Series(np.exp(row.cumsum() / 1e3), times) for row in returns)
    options = {"kind": "price", "scales": SCALES, "standardize": None}
    assert (xdma.cross(one, other, **options).rho > 0.8).all()
    assert (abs(xdma.cross(one, other, overnight=False, **options).rho) < 0.2).all()


@pytest.mark.parametrize(("lags", "tests"), [(None, 6), ([1], 12)])
def test_the_summary_of_all_pairs_counts_each_test_once_and_no_series_with_itself(lags, tests):
    result = xdma.cross(xdma.synthetic.fgn(500, 0.5, size=4, seed=1), dim=1, scales=[11], lags=lags)
    summary = summarize(result, CROSS)
    assert f"of {tests} tests" in summary.text
    rho = result.rho.values.reshape(4, 4)
    assert summary.row["median_rho"] == pytest.approx(np.median(rho[~np.eye(4, dtype=bool)]))


def test_the_summary_counts_both_ways_round_where_they_differ():
    first, second = (
        xr.DataArray(xdma.synthetic.fgn(500, 0.5, size=2, seed=seed), dims=("s", "time"), name="x")
        for seed in (1, 2)
    )
    one_lag = xdma.cross(first, scales=[11], lags=[0, 1]).sel(lag=1)
    assert "of 2 tests" in summarize(one_lag, CROSS).text
    two_sets = xdma.cross(first, second.rename(s="s_other"), scales=[11])
    assert "of 4 tests" in summarize(two_sets, CROSS).text
