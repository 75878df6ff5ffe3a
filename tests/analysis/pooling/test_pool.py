import numpy as np
import pytest
import xarray as xr

import xdma
from xdma import Flag
from xdma.analysis.pooling.pool import POOL
from xdma.errors import OptionError


def ensemble(members, cells=1, hurst=0.7, length=240, seed=1):
    values = xdma.synthetic.fgn(length, hurst, size=(members * cells), seed=seed)
    return xr.DataArray(values.reshape(cells, members, length), dims=["cell", "member", "time"])


@pytest.mark.parametrize("members", [2, 10])
def test_the_interval_covers_and_narrows_with_the_root_of_the_members(members):
    # On so short a record the plain slope is 0.1 too high, which pooling must not keep.
    result = xdma.fluctuation(ensemble(members, 1000, length=60))
    pooled, single = result.dma.pool("member"), result.dma.fit(estimator="corrected")
    assert 0.92 < ((pooled.alpha_low < 0.7) & (pooled.alpha_high > 0.7)).mean() < 0.975
    assert pooled.alpha_stderr.mean() == pytest.approx(
        float(single.alpha_stderr.mean()) / members**0.5, 0.03
    )
    np.testing.assert_allclose(pooled.alpha, single.alpha.mean("member"))
    assert 0.02 < (pooled.agreement_p_value < 0.05).mean() < 0.08
    assert (pooled.flag != 0).mean() < 0.05


def test_members_that_disagree_widen_the_interval_to_their_scatter():
    data = xr.concat([ensemble(4, hurst=hurst, length=5000) for hurst in (0.5, 0.9)], "member")
    result = xdma.fluctuation(data[0], estimator="corrected")
    pooled = result.dma.pool()
    assert pooled.agreement_p_value < 1e-6
    assert pooled.alpha_stderr == pytest.approx(float(result.alpha.std(ddof=1)) / 8**0.5)


def test_empty_members_are_left_out_and_flags_are_kept():
    data = ensemble(3, 3)
    data[0, 0], data[1], data[2, 1, 100] = np.nan, np.nan, 9876
    pooled = xdma.fluctuation(data).dma.pool("member")
    np.testing.assert_array_equal(pooled.member_count, [2, 0, 3])
    np.testing.assert_array_equal(pooled.sample_count, [480, 0, 720])
    np.testing.assert_array_equal(pooled.flag[:2], [0, Flag.NO_DATA])
    assert pooled.flag[2] & Flag.OUTLIER
    assert np.isnan(pooled.alpha[1])


def test_a_list_and_a_lazy_result_give_the_same():
    data = ensemble(3, 2).assign_coords(cell=[5, 7], member=["a", "b", "c"])
    pooled = xdma.fluctuation(data).dma.pool("member")
    xr.testing.assert_allclose(xdma.pool([xdma.fluctuation(data[:, i]) for i in range(3)]), pooled)
    halves = [xdma.fluctuation(data[:, :2]), xdma.fluctuation(data[:, 2:])]
    xr.testing.assert_allclose(xdma.pool(halves, "member"), pooled)
    lazy = xdma.fluctuation(data.chunk(member=1)).dma.pool("member")
    assert lazy.alpha.chunks is not None
    xr.testing.assert_allclose(lazy.compute(), pooled)


def test_different_ranges_are_fitted_again_over_the_one_that_they_share():
    long, short = (xdma.fluctuation(ensemble(1, length=length)[0, 0]) for length in (4000, 1000))
    found = xdma.pool([long, short])
    assert (found.fit_low, found.fit_high) == (21, 249)
    fits = [one.dma.fit(fit_range=(21, 249), estimator="corrected") for one in (long, short)]
    assert found.alpha == pytest.approx(float(0.8 * fits[0].alpha + 0.2 * fits[1].alpha))
    assert found.alpha_stderr == pytest.approx(float(xdma.pool(fits).alpha_stderr))


@pytest.mark.parametrize("join", [xdma.compare, lambda *both: xdma.pool(both)])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_one_cell_without_a_shared_range_does_not_refuse_the_map(join, is_lazy):
    values = xr.DataArray(xdma.synthetic.fgn(4000, 0.7, size=3, seed=1), dims=["cell", "time"])
    first = values.dma.fluctuation()
    second = first.copy(deep=True)
    first["fit_high"][0], second["fit_low"][0] = 99, 301
    found = join(*(one.chunk(cell=1) if is_lazy else one for one in (first, second))).compute()
    estimate = found.get("difference", found.get("alpha"))
    assert estimate.isnull().values.tolist() == [True, False, False]
    assert (found.flag & xdma.Flag.TOO_SHORT > 0).values.tolist() == [True, False, False]


def test_ranges_that_share_nothing_are_refused():
    result = xdma.fluctuation(ensemble(1, length=4000)[0, 0])
    with pytest.raises(xdma.XdmaError, match=r"same time scales.*share no range"):
        xdma.pool([result.dma.fit(fit_range=ends) for ends in ((11, 61), (101, 999))])


def test_the_input_is_left_as_it_was():
    result = xdma.fluctuation(ensemble(3))
    before = result.copy(deep=True)
    result.dma.pool()
    xr.testing.assert_identical(result, before)


@pytest.mark.parametrize("name", ["ticker", "series", "location"])
def test_series_that_may_be_correlated_need_their_data(name):
    data = ensemble(4)[0].rename(member=name)
    with pytest.raises(xdma.XdmaError, match=r"not independent.*with data"):
        xdma.fluctuation(data).dma.pool()
    assert xdma.fluctuation(data).dma.pool(data=data).member_count == 4


@pytest.mark.parametrize("options", [{"order": 4}, {"method": "dfa"}, {"kind": "walk"}])
def test_results_of_different_options_are_refused(options):
    data = ensemble(1)[0, 0]
    with pytest.raises(xdma.XdmaError, match=f"of the same {next(iter(options))}"):
        xdma.pool([xdma.fluctuation(data), xdma.fluctuation(data, **options)])


def test_places_are_refused():
    result = xdma.fluctuation(ensemble(2, 2))
    for placed, dim in [
        (result.rename(cell="lon"), "lon"),
        (result.rename(cell="x"), "x"),
        (result.assign_coords(TLAT=("cell", [10.0, 11.0])), "cell"),
    ]:
        with pytest.raises(xdma.XdmaError, match="not independent"):
            placed.dma.pool(dim)
        assert placed.dma.pool("member").alpha.size == 2


@pytest.mark.parametrize("dim", ["scale", "run"])
def test_the_dimension_must_be_one_of_members(dim):
    with pytest.raises(OptionError, match=r"Name some of \['cell', 'member'\]"):
        xdma.fluctuation(ensemble(2, 2)).dma.pool(dim)


def test_overlapping_windows_are_refused():
    with pytest.raises(xdma.XdmaError, match="cannot take this result of rolling"):
        xdma.rolling(ensemble(1)[0, 0], 100, step=50).dma.pool("time")


def test_fits_of_one_family_are_pooled_and_compared_but_a_model_average_is_not():
    data = ensemble(4)[0]
    fits = xdma.long_memory(data, noise="fgn")
    pooled = fits.dma.pool()
    assert pooled.alpha == pytest.approx(float(fits.hurst.mean()))
    assert "fit_low" not in pooled
    np.testing.assert_allclose(xdma.compare(fits, pooled).difference, fits.hurst - pooled.alpha)
    with pytest.raises(xdma.XdmaError, match="average over noise models"):
        fits.assign_attrs(noise="any").dma.pool()
    with pytest.raises(xdma.XdmaError, match="cannot mix slopes"):
        xdma.compare(pooled, xdma.fluctuation(data))
    with pytest.raises(xdma.XdmaError, match="steps of 30 and 365 days"):
        xdma.compare(fits.assign_attrs(step_days=30), fits.assign_attrs(step_days=365))


def test_no_members_and_no_error_bars_are_refused():
    data = ensemble(2)[0]
    with pytest.raises(xdma.XdmaError, match="has no members"):
        xdma.fluctuation(data).isel(member=[]).dma.pool()
    with pytest.raises(xdma.XdmaError, match="needs error bars"):
        xdma.fluctuation(data, method="backward", order=0).dma.pool()


def test_the_bias_of_the_local_scale_is_not_pooled_away():
    data = ensemble(200, length=2000)[0]
    local = xdma.fluctuation(data, standardize="local")
    pooled = local.dma.pool()
    assert pooled.alpha + 2 * pooled.alpha_stderr < 0.7
    assert pooled.alpha_low < 0.7 < pooled.alpha_high
    with pytest.raises(xdma.XdmaError, match="with and without standardize='local'"):
        xdma.compare(pooled, xdma.fluctuation(data[0]))


def test_a_pool_says_what_was_done_to_all_its_members_and_no_more():
    months = xr.date_range("1950", periods=600, freq="MS")
    members = [
        xr.DataArray(xdma.synthetic.fgn(600, 0.7, seed=seed), {"time": months})
        .assign_attrs(source_id="CESM2", variant_label=f"r{seed}")
        .dma.fluctuation(deseasonalize=True, gaps=gaps)
        for seed, gaps in enumerate(["stitch", "pairwise"])
    ]
    pooled = xdma.pool(members)
    assert pooled.attrs["source_id"] == "CESM2"
    assert {"variant_label", "gaps"}.isdisjoint(pooled.attrs)
    assert "Carbone" in pooled.attrs["references"]
    assert "cycle, fitted together with a parabola, was removed" in POOL.method(pooled)
    assert "21 to 149 samples" in POOL.method(pooled)
