"""The noise of an unforced run, or of an ensemble."""

import pickle

import dask
import numpy as np
import pytest
import xarray as xr

import xdma
from tests.checks import refuse_to_compute
from tests.records import dated, wave
from xdma import Flag
from xdma.synthetic import fgn


def years(length, seed, size=400, start=1):
    values = fgn(length, 0.7, size=size, seed=seed)
    coords = {"cell": np.arange(values.shape[-2]), "year": start + np.arange(length)}
    return xr.DataArray(values, coords, ["member", "cell", "year"][-values.ndim :], "tas", UNITS)


UNITS = {"units": "K"}
RECORD, CONTROL = years(60, 0, start=1961), years(480, 1)
TRUE_ERROR = 10 * np.polyfit(np.arange(60), fgn(60, 0.7, size=20_000, seed=9).T, 1)[0].std()


def assert_calibrated(result, most_false_alarms=0.08):
    assert 0.02 < (result.p_value < 0.05).mean() < most_false_alarms
    assert float(result.trend_stderr.median()) == pytest.approx(TRUE_ERROR, rel=0.15)


def test_a_control_gives_the_true_error_and_so_a_narrower_interval():
    alone, result = xdma.trend(RECORD), xdma.trend(RECORD, control=CONTROL)
    assert_calibrated(result)
    np.testing.assert_allclose(result.trend, alone.trend)
    assert (result.trend_high - result.trend).median() < 0.8 * (
        alone.trend_high - alone.trend
    ).median()
    assert (result.control_members, result.control_pieces) == (1, 8)


def test_the_error_widens_where_the_record_is_the_noisier():
    assert_calibrated(xdma.trend(RECORD, control=CONTROL / 2), most_false_alarms=0.1)


def test_neither_the_drift_nor_the_cycle_of_the_control_is_noise():
    record = dated(fgn(120, 0.7, size=5, seed=2) + 5 * wave(120))
    control = dated(fgn(600, 0.7, size=5, seed=3), start="1800-04")
    drifting = control + 280 + 0.02 * np.arange(600) + 8 * wave(600)
    plain, changed = (xdma.trend(record, control=one) for one in (control, drifting))
    xr.testing.assert_allclose(changed, plain, rtol=1e-4)


@pytest.mark.parametrize("length", [60, 150])
def test_what_the_members_of_an_ensemble_share_is_not_noise(length):
    ensemble = years(length, 4, size=(8, 400))
    forced = xdma.trend(RECORD, control=ensemble + 30 * np.linspace(0, 1, length) ** 4)
    assert_calibrated(forced)
    deviations = ensemble - ensemble.mean("member")
    xr.testing.assert_allclose(xdma.trend(RECORD, control=deviations), forced, rtol=1e-4)


def test_an_ensemble_can_be_its_own_control_though_a_member_is_empty():
    ensemble = years(60, 5, size=(6, 3))
    ensemble[0] = np.nan
    result = xdma.trend(ensemble, control=ensemble)
    expected = xdma.trend(ensemble[1], control=ensemble[1:])
    assert expected.trend_stderr.notnull().all()
    np.testing.assert_allclose(result.trend_stderr[1], expected.trend_stderr, rtol=1e-5)


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (xdma.trend_change, {}),
        (xdma.trend_change, {"at": 1990, "jump": True}),
        (xdma.regress, {"on": fgn(60, 0.8, seed=6)}),
    ],
)
def test_changes_and_coefficients_take_a_control_too(analysis, options):
    result, wilder = (analysis(RECORD, control=one, **options) for one in (CONTROL, 3 * CONTROL))
    assert 0.005 < (result.p_value < 0.05).mean() < 0.08
    assert (wilder.p_value < 0.05).mean() < 0.005


@pytest.mark.parametrize(
    ("of_record", "of_control"),
    [({"cell": 2, "year": 7}, {"cell": 5, "year": 100}), (None, {"cell": 4}), ({"cell": 1}, None)],
)
def test_lazy_in_any_chunks(of_record, of_control):
    record, control = RECORD[:6], CONTROL[:6]
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = xdma.trend(
            record.chunk(of_record) if of_record else record,
            control=control.chunk(of_control) if of_control else control,
        )
    assert lazy.trend.chunks
    found = pickle.loads(pickle.dumps(lazy)).compute()
    xr.testing.assert_allclose(found, xdma.trend(record, control=control), rtol=1e-6)


def test_cells_are_paired_by_label_and_plain_arrays_by_position():
    expected = xdma.trend(RECORD[:6], control=CONTROL[:6], per="step")
    shuffled = CONTROL[::-1].T.assign_attrs(units="degC")
    xr.testing.assert_allclose(xdma.trend(RECORD[:6], control=shuffled, per="step"), expected)
    plain = xdma.trend(RECORD.values[:6], -1, control=CONTROL.values[:6], per="step")
    np.testing.assert_allclose(plain.trend_stderr, expected.trend_stderr)


def test_a_cell_without_noise_in_the_control_has_a_slope_but_no_test():
    control = CONTROL[:4].copy()
    control[0], control[1], control[2, 70] = np.nan, 271.35, np.nan
    result = xdma.trend(RECORD[:4], control=control)
    assert result.trend.notnull().all()
    assert result.p_value.isnull().values.tolist() == [True, True, False, False]
    assert (result.flag[:2] & Flag.TOO_SHORT).all()


GRID = CONTROL[:4].drop_vars("cell").coarsen(cell=2).construct(cell=("lat", "lon"))
GRID = GRID.assign_coords(lat=[0.0, 10.0], lon=[0.0, 10.0])


@pytest.mark.parametrize(
    ("record", "control", "message"),
    [
        (RECORD, CONTROL[:3], "labels along 'cell'"),
        (RECORD, CONTROL[:3].drop_vars("cell"), "3 series along 'cell'"),
        (RECORD, CONTROL.rename(cell="station"), "dimension 'station' that the record lacks"),
        (RECORD[0], CONTROL, "dimension 'cell' that the record lacks"),
        (GRID.mean(["lat", "lon"]), GRID, "dimension 'lat' that the record lacks"),
        (RECORD, CONTROL[:, :59], "59 steps, fewer than the record's 60"),
        (RECORD, CONTROL.assign_attrs(units="mm"), "in 'mm' and the record in 'K'"),
        (RECORD[0], dated(CONTROL.values[0]), "control is monthly and the record yearly"),
        (dated(RECORD.values[0]), CONTROL[0], "control is yearly and the record monthly"),
        (RECORD, CONTROL.where(CONTROL.year != 9, -999), "-999 of the control"),
        (RECORD, CONTROL.to_dataset(), "pick one of its variables"),
    ],
)
def test_a_control_that_does_not_match_is_refused(record, control, message):
    with pytest.raises(xdma.XdmaError, match=message):
        xdma.trend(record, control=control)
