"""Methods paragraphs and citations are true of the call that was made."""

import pytest
import xarray as xr

import xdma
from xdma.report.methods import Methods

MONTHS = xr.date_range("1970", periods=360, freq="MS")


def series(seed, name="x"):
    values = xdma.synthetic.fgn(360, 0.6, seed=seed)
    return xr.DataArray(values, {"time": MONTHS}, name=name, attrs={"units": "°C"})


def cited(result):
    return "; ".join(Methods.of(result).references)


@pytest.mark.parametrize("analysis", ["fluctuation", "cross", "multifractal"])
def test_dfa_cites_no_paper_on_the_moving_average(analysis):
    other = {} if analysis == "fluctuation" else {"other": series(2)}
    papers = cited(getattr(xdma, analysis)(series(1), method="dfa", **other))
    assert papers
    assert not any(name in papers for name in ("Carbone", "Gu and", "Jiang", "Pol. A", "A 406"))


def test_cross_cites_its_own_regression_and_calls_a_partial_coefficient_so():
    plain = xdma.cross(series(1), other=series(2))
    assert "Acta Phys. Pol. A 129" in cited(plain)
    assert "022802" not in cited(plain)
    assert "partial" not in Methods.of(plain).paragraph
    assert plain.covariance.units == "°C^2"
    partial = xdma.cross(series(1), other=series(2), given=series(3, "enso"))
    assert "partial: at each scale, the residuals of enso" in Methods.of(partial).paragraph


def test_the_seasonal_test_and_the_crossover_are_credited():
    assert "Hirsch" in cited(xdma.trend(series(1), mann_kendall=True))
    plain = xdma.trend(
        series(1), mann_kendall=True, deseasonalize=False, covariates={"a": series(2)}
    )
    assert "Hirsch" not in cited(plain)
    assert "They ignore the covariates" in Methods.of(plain).paragraph
    assert "Hudson" in cited(xdma.fluctuation(series(1)).dma.crossover())


def test_a_walk_is_not_said_to_be_closed_up():
    assert (
        "closed up" not in Methods.of(xdma.fluctuation(series(1).cumsum(), kind="walk")).paragraph
    )


def test_a_selection_is_named(tmp_path):
    series(1).expand_dims(lat=[-30.0, 0, 10]).to_netcdf(tmp_path / "x.nc")
    record = xdma.open_record(tmp_path / "x.nc", sel={"lat": "-20:20", "time": "1975:"})
    assert "lat -20 to 20, time from 1975" in Methods.of(xdma.fluctuation(record)).paragraph
