"""A series' treatment follows from that series alone, and all that uses its result follows it."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from tests.checks import assert_follows_cf
from tests.plain import PLAIN
from tests.records import MIXED_TREATMENTS, dated, mixture, prices, wave, with_burst, with_gaps
from xdma.analysis.catalogue import description_of
from xdma.labeled.results.summary import summarize
from xdma.report.methods import Methods
from xdma.stats.flags import Treatment
from xdma.synthetic import fgn

NULL = {"null": "signflip", "surrogates": 39, "seed": 1}


@pytest.fixture(scope="module")
def result():
    return xdma.fluctuation(mixture())


@st.composite
def any_series(draw, length=300):
    """Monthly values with any mix of what the defaults look for."""
    seed = draw(st.integers(0, 10**6))
    values = fgn(length, draw(st.sampled_from([0.2, 0.5, 0.9])), seed=seed)
    if draw(st.booleans()):
        values = with_burst(values)
    values = values * np.exp(draw(st.sampled_from([0, 1])) * wave(length)) + 4 * wave(length)
    values[: draw(st.sampled_from([0, 0, 100, length - 20]))] = np.nan
    return with_gaps(values, draw(st.sampled_from([0, 0.2])), seed)


def assert_same(found, expected):
    """But for the durations of the scales, which are those of a typical series."""
    found, expected = (one.reset_coords(drop=True) for one in (found, expected))
    xr.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


def test_each_series_gets_its_own_treatment(result):
    assert result.treatment.values.tolist() == MIXED_TREATMENTS
    assert xdma.long_memory(mixture(), noise="fgn").treatment.values.tolist() == MIXED_TREATMENTS


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (xdma.fluctuation, NULL),
        (xdma.rolling, {"window": 480, "step": 120}),
        (xdma.long_memory, {"noise": "fgn"}),
        (xdma.multifractal, {}),
        (xdma.cross, {"other": mixture()[0]}),
    ],
)
def test_neither_chunks_nor_neighbours_change_a_result(analysis, options):
    data = mixture()
    whole = analysis(data, **options)
    assert_same(analysis(data.chunk(series=2, time=100), **options), whole)
    for row in range(len(data)):
        assert_same(analysis(data[row], **options), whole.isel(series=row))


@given(st.lists(any_series(), min_size=2, max_size=4))
def test_any_series_is_treated_alike_by_either_engine_and_among_any_others(rows):
    data = dated(np.array(rows))
    together, alone = (
        xdma.fluctuation(data, engine="numba"),
        data[0].dma.fluctuation(engine="numpy"),
    )
    assert_same(together.isel(series=0), alone)


@given(any_series(), st.integers(0, 200), st.integers(0, 200))
def test_padding_changes_neither_the_treatment_nor_sigma(values, before, after):
    padded = np.pad(values, (before, after), constant_values=np.nan)
    found, expected = (xdma.fluctuation(dated(one), scales=[5, 9, 15]) for one in (padded, values))
    assert_same(found, expected)


@pytest.mark.parametrize("before", [0, 600, 1200])
def test_a_few_years_in_a_long_record_are_treated_as_they_are_alone(before):
    values = fgn(30, 0.6, seed=1)
    values[8] = values[20]  # With so few values, a month may stand still by chance.
    padded = np.pad(values, (before, 1200 - before), constant_values=np.nan)
    found, expected = (xdma.fluctuation(dated(one), scales=[5, 7]) for one in (padded, values))
    assert found.sample_count == 30
    assert_allclose(found.sigma, expected.sigma, rtol=1e-4)


@given(any_series(), st.sampled_from([1e-6, 1e3]))
def test_sigma_keeps_the_units_of_the_data(values, factor):
    one, other = (xdma.fluctuation(dated(values * scale)) for scale in (1, factor))
    assert (other.sigma.units, other.treatment) == ("K", one.treatment)
    assert_allclose(other.sigma, factor * one.sigma, rtol=1e-8)


def test_evening_out_keeps_the_size_of_sigma():
    white = fgn(2400, 0.5, size=2, seed=1)
    data = dated(np.array([white[0] * np.exp(wave(2400)), with_burst(white[1])]))
    evened, kept = (
        xdma.fluctuation(data, scales=[13, 25], standardize=way) for way in ("auto", None)
    )
    assert_allclose(evened.sigma, kept.sigma, rtol=0.1)


def assert_windows_are_fluctuations(data, window, step, **options):
    found = xdma.rolling(data, window, step=step, min_periods=0, **options)
    for end in found.time:
        alone = xdma.fluctuation(data.sel(time=slice(end))[..., -window:], **options)
        own = found.sel(time=end, drop=True)
        own["flag"] &= ~np.int32(xdma.Flag.PARTIAL_PERIOD)
        assert_same(own, alone[list(own)].transpose(*own.sigma.dims))
    return found


@settings(max_examples=15)
@given(any_series(), st.sampled_from([30, 60, 200]))
def test_each_window_of_any_series_is_its_own_fluctuation(values, window):
    assert_windows_are_fluctuations(dated(values), window, 47)


@pytest.mark.parametrize("step", ["MS", "B"])
def test_windows_change_their_treatment_along_a_record(step):
    data = dated(mixture().values - 3 * wave(720), step)
    found = assert_windows_are_fluctuations(data, 480, 60, **NULL)
    assert len(np.unique(found.treatment.isel(series=1))) == 2
    assert (found.treatment.isel(series=2) & Treatment.PAIRWISE_GAPS).all()


def test_windows_of_days_and_of_prices_are_their_own_fluctuations():
    days = dated(fgn(4200, 0.7, seed=1) * np.exp(wave(4200, 365.25)), "D")
    assert_windows_are_fluctuations(days, 3700, 230)
    assert_windows_are_fluctuations(prices(fgn(700, [0.5, 0.9], seed=1)), 300, 190, kind="price")


def test_surrogates_are_those_of_the_series_as_it_was_treated():
    data = mixture().drop_vars("time") - 3 * wave(720)
    found = xdma.fluctuation(data, **NULL)
    for row, options in enumerate([{}, {"standardize": "local"}, {"gaps": "pairwise"}]):
        expected = xdma.fluctuation(data[row], **PLAIN | {"estimator": "auto"} | NULL | options)
        names = ["alpha", "alpha_low", "null_low", "null_high", "null_p_value", "treatment"]
        assert_same(found[names].isel(series=row), expected[names])


def through_netcdf(result, folder):
    result.to_netcdf(folder / "mixture.nc")
    return xr.load_dataset(folder / "mixture.nc")


ROUTES = {
    "as it is": lambda result, _: result,
    "lazy": lambda result, _: result.chunk(series=2),
    "netCDF": through_netcdf,
    "where": lambda result, _: result.where(result.series != 4),
    "where, netCDF": lambda result, folder: through_netcdf(
        result.where(result.series != 4), folder
    ),
}


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_what_takes_a_result_follows_a_mixture(result, route, tmp_path):
    stored, data, rows = route(result, tmp_path), mixture(), [0, 1, 2, 5]
    members, alone = stored.isel(series=rows), [xdma.fluctuation(data[row]) for row in rows]
    assert_same(members.dma.fit(), result.isel(series=rows))
    gls = xdma.fluctuation(data, estimator="gls").isel(series=rows)
    assert_same(stored.dma.fit(estimator="gls").isel(series=rows), gls)
    broken = stored.dma.crossover().isel(series=rows)
    assert_allclose(broken.p_value, [one.dma.crossover().p_value for one in alone])
    shared = {"fit_range": ("3y", "10y")}
    refit, alone = stored.dma.fit(**shared), [one.dma.fit(**shared) for one in alone]
    labeled = refit.assign_coords(series=refit.series.values)
    assert_allclose(
        xdma.pool([labeled.sel(series=row) for row in rows]).to_dataarray(),
        xdma.pool(alone).to_dataarray(),
    )
    compared = xdma.compare(refit, alone[0]).isel(series=rows)
    assert_allclose(compared.p_value, [xdma.compare(one, alone[0]).p_value for one in alone])
    assert "in 1 of 5 series" in Methods.of(stored).paragraph


def test_members_with_like_gaps_are_pooled_whichever_way_their_gaps_were_treated():
    result = xdma.fluctuation(mixture()[[2, 5]])
    assert result.treatment.values.tolist() == [5, 1]
    first, second = result.isel(series=0), result.isel(series=1)
    assert result.rename(series="member").dma.pool().member_count == 2
    assert xdma.compare(first, second).p_value < 0.05
    with pytest.raises(xdma.XdmaError, match="same time scales"):
        xdma.compare(first, second.dma.fit(fit_range=(5, 21)))


def test_a_local_scale_that_was_asked_for_mixes_only_with_that_of_prices():
    data = prices(fgn(600, 0.5, seed=1))
    auto, local, none = (
        xdma.fluctuation(data, kind="price", standardize=way) for way in ("auto", "local", None)
    )
    assert xdma.compare(auto, local).difference == pytest.approx(0, abs=1e-9)
    assert xdma.compare(auto, none).p_value > 0.05
    with pytest.raises(xdma.XdmaError, match="with and without"):
        xdma.compare(local, none)


def test_a_fit_needs_the_treatment(result):
    with pytest.raises(xdma.XdmaError, match="'treatment'"):
        result.drop_vars("treatment").dma.fit()


def words(result):
    return summarize(result, description_of(result)).text, Methods.of(result).paragraph


def test_the_summary_and_the_methods_count_each_treatment(result):
    summary, paragraph = words(result)
    assert (
        "seasonal cycle removed in 4 of 5 series; its variance evened out; volatility evened out "
        "in 1 of 5 series; gaps left in place in 1 of 5 series; slope corrected for its bias"
    ) in summary
    for part in (
        "was removed first in 4 of 5 series",
        "each season were scaled",
        "volatility in 1 of 5 series",
        "left in place in 1 of 5 series",
    ):
        assert part in paragraph


def test_nothing_is_claimed_that_was_not_done(result):
    claims = {"cycle", "season", "volatility", "in place", "corrected", "weather"}

    def claimed(result):
        summary, paragraph = words(result)
        treatment = "".join(line for line in summary.splitlines() if line.startswith("Treatment"))
        return {claim for claim in claims if claim in treatment + paragraph}

    assert claimed(xdma.fluctuation(mixture(), **PLAIN)) == set()
    assert claimed(xdma.fluctuation(fgn(500, 0.7, seed=1))) == {"corrected"}
    assert claimed(result.isel(series=0)) == {"cycle", "season", "corrected"}
    assert claimed(result.isel(series=3)) == {"corrected"}
    days = dated(fgn(3000, 0.7, seed=1), "D")
    assert claimed(xdma.fluctuation(days)) == {"cycle", "season", "corrected", "weather"}
    assert "scaled" not in words(xdma.fluctuation(days))[1]  # That takes ten years.
    assert "weather" not in claimed(xdma.fluctuation(days, fit_range=(11, 101)))
    assert "volatility" not in claimed(xdma.multifractal(mixture()))


def test_a_pool_does_not_claim_for_all_what_was_done_to_one(result):
    paragraph = words(result.isel(series=[0, 1]).rename(series="run").dma.pool())[1]
    assert "volatility in the members that called for it" in paragraph


@pytest.mark.parametrize(
    "make",
    [
        lambda result: result,
        lambda result: result.isel(series=[0, 1]).rename(series="run").dma.pool(),
        lambda _: xdma.rolling(mixture()[1], 480, step=240),
        lambda _: xdma.long_memory(mixture(), noise="fgn"),
    ],
    ids=["fluctuation", "pool", "rolling", "long_memory"],
)
def test_a_mixture_follows_cf(result, make, tmp_path):
    assert_follows_cf(make(result), tmp_path)


def test_persistent_returns_keep_their_scale():
    result = xdma.fluctuation(prices(fgn(2000, [0.5, 0.9], seed=1)), kind="price")
    assert_array_equal(result.treatment, [Treatment.LOCAL_SCALE, 0])
