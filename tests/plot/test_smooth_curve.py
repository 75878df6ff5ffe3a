import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xdma
from xdma.analysis.trend.fitted import coarse_fit
from xdma.report.content import content_of

MONTHS = xr.date_range("1950", periods=600, freq="MS")
PLACES = np.linspace(-1, 1, 600)
FORCED = xr.DataArray(
    [PLACES + 2 * PLACES**2, PLACES], {"site": ["bent", "straight"], "time": MONTHS}
)
NOISE = 0.3 * xdma.synthetic.fgn(600, 0.5, size=2, seed=0)
DATA = (288 + FORCED + NOISE + 5 * np.cos(MONTHS.month.values)).assign_attrs(units="K")
INDEX = xr.DataArray(xdma.synthetic.fgn(1200, 0.5, seed=1).reshape(2, 600), DATA.coords)
CALLS = [
    ("trend", {}),
    ("trend", {"covariates": {"index": INDEX}, "noise": "stationary"}),
    ("trend_change", {"jump": True}),
    ("regress", {"on": {"index": INDEX[0].drop_vars("site")}}),
]


def smooth_lines(result, data=DATA):
    drawn = result.dma.plot(data=data, ax=Figure().add_subplot())
    return [line.get_ydata() for line in drawn.fits if line.get_label() == "with the smooth curve"]


@pytest.mark.parametrize("gap", [slice(0), slice(100, 110), slice(200, 330)])
@pytest.mark.parametrize(("name", "options"), CALLS)
def test_the_smooth_curve_follows_the_forced_course(name, options, gap):
    data = DATA.copy()
    data[:, gap] = np.nan
    result = getattr(xdma, name)(data, **options)
    (line,) = smooth_lines(result.sel(site="bent"), data)
    miss = (line - FORCED[0].values)[data[0].notnull()]
    assert miss.std() < 0.08
    if "covariates" not in options:
        coarse = coarse_fit(result.isel(site=[1, 0]), data.chunk(), 600)
        np.testing.assert_allclose(coarse.smooth.isel(site=1), line, atol=0.03)


@pytest.mark.parametrize("length", [300, 9000])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_scattered_gaps_and_long_records_keep_the_size_of_the_curve(length, missing):
    generator, forced = np.random.default_rng(0), 2 * np.linspace(-1, 1, length) ** 2
    values = forced + 0.1 * generator.standard_normal((3, length))
    data = xr.DataArray(values, dims=["site", "time"]).where(
        generator.random((3, length)) > missing
    )
    smooth = coarse_fit(data.dma.trend(per="step"), data, length).smooth
    assert np.abs(smooth.transpose("site", ...) - forced).max() < 0.1


def test_a_straight_record_has_none():
    result = DATA.dma.trend()
    assert not smooth_lines(result.sel(site="straight"))
    assert coarse_fit(result, DATA, 50).smooth.notnull().any("period").values.tolist() == [1, 0]


def test_the_report_draws_it_only_if_a_series_has_one():
    def names(result):
        return [trace["name"] for trace in content_of(result, DATA)["charts"][0]["traces"]]

    result = DATA.dma.trend()
    assert "with the smooth curve" in names(result)
    assert "with the smooth curve" not in names(result.sel(site="straight"))


def test_a_curve_gets_a_stroke_only_where_it_counts_as_noise():
    def strokes(**options):
        return DATA.dma.trend(**options).dma.plot(ax=Figure().add_subplot()).flagged

    assert strokes() is None
    assert strokes(noise="ar1") is not None
