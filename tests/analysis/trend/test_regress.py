import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import false_discovery_control, t

import xdma
from tests.checks import assert_follows_cf
from xdma import Flag

MONTHS = xr.date_range("1980", periods=360, freq="MS")
PLACE = np.linspace(0, 1, 360)
FORCING = xr.DataArray(np.exp(3 * PLACE), {"time": MONTHS}, attrs={"units": "W m-2"})
INDEX = FORCING.copy(data=xdma.synthetic.fgn(360, 0.8, seed=1)).assign_attrs(units="1")
ON = {"forcing": FORCING, "index": INDEX}


@pytest.fixture
def members():
    noise = xr.DataArray(xdma.synthetic.fgn(360, 0.8, size=12, seed=2), dims=["member", "time"])
    data = noise + 3 + 0.5 * FORCING + np.sin(np.pi * FORCING.time.dt.month / 6)
    data[1, 50:60] = data[2, 100:250] = np.nan
    return data.assign_coords(member=np.arange(12)).assign_attrs(units="K")


def test_the_coefficients_are_those_of_least_squares(members):
    result = members.dma.regress(on=ON, deseasonalize=True, completeness=0)
    design = np.column_stack([FORCING, INDEX, np.eye(12)[MONTHS.month - 1]])
    for member in range(3):
        valid, found = members[member].notnull().values, result.sel(member=member)
        expected, squares, *_ = np.linalg.lstsq(design[valid], members.values[member, valid])
        freedom = valid.sum() - 14
        variances = squares / freedom * np.diag(np.linalg.inv(design[valid].T @ design[valid]))
        p_values = 2 * t.sf(np.abs(expected) / np.sqrt(variances), freedom)
        np.testing.assert_allclose(found.coefficient, expected[:2])
        np.testing.assert_allclose(found.p_value_ols, p_values[:2], rtol=1e-6)
        assert float(found.intercept) == pytest.approx(expected[2:].mean())


def test_each_predictor_is_its_own_family_of_tests(members):
    result = members.dma.regress(on=ON, deseasonalize=True, completeness=0)
    np.testing.assert_allclose(result.q_value, false_discovery_control(result.p_value, axis=1))
    assert result.significant.sum("member").values.tolist() == [12, 0]


@pytest.mark.parametrize("confidence", [0.8, 0.99])
def test_the_interval_ends_where_the_test_changes_its_mind(members, confidence):
    walks = members.fillna(0).cumsum("time")
    low = walks.dma.regress(on=ON, deseasonalize=True, confidence=confidence).coefficient_low
    for name, predictor in ON.items():
        moved = walks - low.sel(predictor=name, drop=True) * predictor
        p_value = moved.dma.regress(on=ON, deseasonalize=True).p_value.sel(predictor=name)
        np.testing.assert_allclose(p_value, 1 - confidence, rtol=1e-5)


def test_what_the_residuals_show_narrows_the_interval_and_keeps_it_honest():
    walks = np.random.default_rng(0).standard_normal((500, 360)).cumsum(axis=1)
    result = xdma.regress(xr.DataArray(walks, dims=["record", "time"]), on=INDEX.values)
    assert (result.p_value < 0.05).mean() < 0.09
    assert (result.coefficient_high - result.coefficient).mean() < 1.25 * result.coefficient.std()


def test_a_long_gap_does_not_blow_up_the_error_of_an_index():
    noise = xdma.synthetic.fgn(360, 0.8, size=300, seed=3)
    noise[:, 110:250] = np.nan
    result = xdma.regress(xr.DataArray(noise, dims=["record", "time"]), on=INDEX.values)
    margin = (result.coefficient_high - result.coefficient).median()
    assert 0.9 < margin / (1.96 * result.coefficient.std()) < 1.4


def test_a_predictor_s_own_cycle_changes_nothing_if_a_cycle_is_fitted(members):
    cycle = 5 * np.cos(np.pi * FORCING.time.dt.month / 6)
    plain, cyclic = (
        members.dma.regress(on=x, deseasonalize=True) for x in (FORCING, FORCING + cycle)
    )
    np.testing.assert_allclose(cyclic.coefficient_high, plain.coefficient_high)


def test_each_member_may_have_its_own_predictor(members):
    own = (INDEX + members.member * FORCING).isel(member=slice(None, None, -1))
    own.loc[{"member": 5}] = np.nan
    result = members.chunk(member=5).dma.regress(on={"own": own}, completeness=0).compute()
    for member in (0, 2, 11):
        alone = members[member].dma.regress(on=own.sel(member=member), deseasonalize=True)
        np.testing.assert_allclose(result.coefficient_low[:, member], alone.coefficient_low)
    assert result.flag[5] == Flag.TOO_SHORT


def test_units(members, tmp_path):
    one = members.dma.regress(on={"forcing": FORCING}, deseasonalize=True)
    assert one.coefficient_low.units == "K/(W m-2)"
    both = members.dma.regress(on=xr.Dataset(ON), deseasonalize=True)
    assert "units" not in both.coefficient.attrs
    assert both.predictor_units.values.tolist() == ["W m-2", "1"]
    assert_follows_cf(one, tmp_path)


def test_forced_warming_is_no_line(real_data):
    folder = real_data / "csv"
    globe = pd.read_csv(folder / "hadcrut5_global_annual.csv", index_col=0).iloc[:, 0]
    forcing = pd.read_csv(folder / "forcing_1750-2023.csv", index_col=0)
    assert xdma.trend(globe).flag == Flag.CURVED
    human = xdma.regress(globe, on=forcing[["anthropogenic", "natural"]]).isel(predictor=0)
    assert float(human.coefficient) == pytest.approx(0.49, abs=0.005)
    assert human.p_value < 0.02
    assert xdma.trend_change(globe, at="1970").p_value < 0.02
