"""The roughness of two- and three-dimensional fields."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.scaling.findings import exponent_findings, fit_range_text
from xdma.analysis.scaling.options import (
    FitBounds,
    choose_detrending,
    choose_scales,
    scales_as_text,
)
from xdma.analysis.scaling.variables import (
    ALPHA,
    CURVE_FLAGS,
    INTERCEPT,
    SIGMA,
    fitted_range,
)
from xdma.analysis.surface.fields import field_sigma
from xdma.errors import XdmaError, require_choice
from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.engines import load_engine, resolve_engine
from xdma.kernels.spacing import GAPPY_SHARE
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Option,
    Variable,
    count_and_flag,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import field_dims, on_any_data
from xdma.labeled.inputs.refusals import map_samples
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.labeled.wording import references
from xdma.labeled.wording.references import Reference
from xdma.spelling import option
from xdma.stats.flags import PRICE_FLAGS, Flag, fit_flags, flag_where
from xdma.stats.slopes import fitted_ends, in_fit_range, masked_slope
from xdma.timeaxis import Irregular, StepLength
from xdma.typing import EngineName, Integers

SurfaceMethod = Literal["centered", "backward", "forward"]
SurfaceGaps = Literal["skip", "propagate", "raise"]

# Steps may differ from their median by this share, as months and Gaussian latitudes do.
UNEVENNESS = 0.1

REFERENCES = (Reference("Carbone, Phys. Rev. E 76, 056703 (2007)"), references.DMA)


@on_any_data
@documented(REFERENCES)
def surface(
    da: xr.DataArray,
    dims: Sequence[Hashable] | None = None,
    *,
    order: int = 0,
    method: SurfaceMethod = "centered",
    scales: ArrayLike | None = None,
    fit_range: tuple[float | None, float | None] | None = None,
    gaps: SurfaceGaps = "skip",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Measure the roughness of a field in two or three dimensions (Carbone 2007).

    σ(n) is the root mean square of the field less its moving average over windows of n points
    along each of `dims`. Nothing is summed first. On a fractional Brownian surface its exponent
    α is the Hurst exponent.

    Parameters
    ----------
    da
        A DataArray, in memory or chunked in any way; a Dataset; or a 2-D array. Each place along
        its other dimensions holds one field.
    dims
        The two or three dimensions of a field. By default ``("y", "x")``, or the only two.
    order
        Degree of the local polynomial in each coordinate, 0 to 8. With 0 it is the window's mean.
    method
        ``"centered"`` reads the trend at a window's middle; ``"backward"`` and ``"forward"`` at
        its last and its first corner.
    scales
        Window lengths in grid steps. By default about four an octave, up to a quarter of the
        shortest side.
    fit_range
        ``(low, high)`` in grid steps, inclusive; None for an end's default. That is all of the
        given `scales`; without those, it leaves out the smallest and the largest ones.
    gaps
        ``"skip"`` leaves out every window that holds a missing value; ``"propagate"`` gives NaN
        for such a field; ``"raise"`` is an error.
    irregular
        Unevenly spaced coordinates are an error, unless ``"steps"`` takes the grid as it is.
    engine
        ``"numba"`` (what ``"auto"`` means) or ``"numpy"``. They agree to rounding.

    Returns
    -------
    xarray.Dataset
        `sigma` and `window_count` by scale; `alpha`, `intercept`, `fit_low`, `fit_high`,
        `sample_count` and `flag`. There is no error bar, as that of a series does not apply.

    Raises
    ------
    XdmaError
        If an option cannot be used, or a coordinate is unevenly spaced.

    See Also
    --------
    fluctuation : the exponent of series.

    Examples
    --------
    >>> import xarray as xr, xdma
    >>> height = xr.DataArray(xdma.synthetic.fbm_surface((256, 256), 0.5, seed=1), dims=["y", "x"])
    >>> round(float(height.dma.surface().alpha), 1)
    0.5
    """
    require_choice("method", method, get_args(SurfaceMethod))
    require_choice("gaps", gaps, get_args(SurfaceGaps))
    require_choice("irregular", irregular, get_args(Irregular))
    dims = field_dims(da, dims)
    if irregular == "raise":
        for dim in dims:
            _require_even_steps(da, dim)
    detrending = choose_detrending(method, order, "start")
    chosen = choose_scales(scales, min(da.sizes[dim] for dim in dims), detrending)
    bounds = FitBounds.of(fit_range, StepLength(), scales_given=scales is not None)
    bounds.check_against(chosen)
    roughness = _Roughness(chosen, detrending, bounds, gaps, resolve_engine(engine))
    refuse_taken_dims(da, SURFACE.own_dims)
    return build_result(
        SURFACE,
        map_samples(roughness, (da, dims), SURFACE.outputs({"scale": len(chosen)})),
        source=da,
        consumed_dims=dims,
        new_coords=metadata.scale_coords(chosen, None),
        units=metadata.difference_units(da),
        options={
            "dims": ",".join(map(str, dims)),
            "irregular": irregular,
            "method": method,
            "order": detrending.order,
            "scales": scales_as_text(chosen, given=scales is not None),
            "fit_range": bounds.as_text(),
            "gaps": gaps,
            "engine": roughness.engine,
        },
    )


def _method(result: xr.Dataset) -> str:
    return (
        f"Each field, along {result.attrs['dims'].replace(',', ' and ')}, was detrended by a "
        f"{result.attrs['method']} moving average of order {result.attrs['order']}. The exponent "
        f"is the slope of log σ(n) on log n over windows of {fit_range_text(result, 'fields')}."
    )


SURFACE = Description(
    "surface",
    surface,
    Command(
        "surface",
        "measure the roughness of fields in two or three dimensions",
        "xdma surface terrain.nc --dims y,x -o roughness.nc",
    ),
    takes="field",
    options={"dims": Option("the dimensions of a field (default: y,x, or the only two)", "A,B")},
    variables={
        "sigma": SIGMA,
        "window_count": Variable("number of windows without a missing value", ("scale",), np.int64),
        "alpha": ALPHA,
        "intercept": INTERCEPT,
        **fitted_range(),
        **count_and_flag(),
        "sample_count": Variable("number of valid samples used", dtype=np.int64),
    },
    main="alpha",
    flags=CURVE_FLAGS & ~(Flag.SEASONAL_CYCLE | PRICE_FLAGS),
    references=REFERENCES,
    findings=lambda result: exponent_findings(result, "fields"),
    chart="curve",
    method=_method,
)


@dataclass(frozen=True)
class _Roughness:
    """Measures and fits a bundle of fields (fields, *sides)."""

    scales: Integers
    detrending: Detrending
    bounds: FitBounds
    gaps: SurfaceGaps
    engine: EngineName

    def __call__(self, fields: NDArray[Any]) -> dict[str, NDArray[Any]]:
        engine, scales, sides = load_engine(self.engine), self.scales, fields.shape[1:]
        # Ties and fill values do not depend on the layout, so a series' screening finds them.
        screened = engine.screen(fields.reshape(len(fields), -1), Preparation(), self.detrending)
        missing, points = screened.missing_count, screened.sample_count
        if self.gaps == "raise" and missing.any():
            raise XdmaError(
                f"A field has {missing.max():,} missing values, and {option('gaps', 'raise')}. Use "
                f"{option('gaps', 'skip')} to leave out the windows that hold one, or "
                f"{option('gaps', 'propagate')} for NaN."
            )
        sigma, windows = field_sigma(fields, scales, self.detrending, engine)
        blanked = (missing > 0) & (self.gaps == "propagate")
        sigma[blanked] = np.nan

        side = np.full(len(fields), min(sides))
        wanted = in_fit_range(scales, side, self.detrending, self.bounds.low, self.bounds.high)
        # Among gaps, a few overlapping windows in one clearing say little about the whole field.
        enough = (windows >= scales.astype(float) ** len(sides)) | (missing == 0)[:, None]
        used = wanted & enough & (sigma > 0)
        log_sigma = np.log(np.where(used, sigma, 1.0))
        alpha = masked_slope(log_sigma, scales, used)
        through_line = log_sigma - alpha[:, None] * np.log(scales)

        gappy = blanked | (missing > GAPPY_SHARE * fields[0].size) | (wanted & ~enough).any(axis=-1)
        flag = (
            flag_where(gappy, Flag.GAPPY)
            | flag_where(screened.many_ties, Flag.MANY_TIES)
            | flag_where(screened.outlier, Flag.OUTLIER)
        )
        flag[sigma[:, 0] == 0] = Flag.CONSTANT
        flag[points == 0] = Flag.NO_DATA
        return {
            "sigma": sigma,
            "window_count": windows,
            "alpha": alpha,
            "intercept": (through_line * used).sum(axis=-1) / np.maximum(used.sum(axis=-1), 1),
            **fitted_ends(scales, used),
            "sample_count": points,
            "flag": fit_flags(alpha, sigma, scales, points, flag, self.detrending),
        }


def _require_even_steps(da: xr.DataArray, dim: Hashable) -> None:
    index = da.indexes.get(dim)
    if index is None or len(index) < 3:
        return
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | xr.CFTimeIndex):
        index = index.asi8
    if index.dtype.kind not in "iuf":
        return
    steps = np.diff(np.asarray(index, np.float64))
    usual = np.median(steps)
    uneven = ~(np.abs(steps - usual) <= UNEVENNESS * abs(usual))
    if uneven.any():
        before, after = da.indexes[dim][uneven.argmax() :][:2]
        raise XdmaError(
            f"The coordinate {dim!r} is not evenly spaced: it goes from {before} to {after}. Sort "
            f"or interpolate the field, or pass {option('irregular', 'steps')} to count grid steps "
            "as they are."
        )
