"""The exponents h(q) of small and of large fluctuations, and the singularity spectrum."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.multifractal.segments import longest_straight_run, segment_means
from xdma.analysis.scaling.fit import FIT_DESCRIPTIONS
from xdma.analysis.scaling.fluctuation import FLUCTUATION_FLAGS
from xdma.analysis.scaling.options import FitRange, choose_numbers
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import (
    DEFAULT_SURROGATES,
    NULL_OUTPUTS,
    SurrogateTest,
    null_descriptions,
)
from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import (
    Boxes,
    ClosedGaps,
    EngineName,
    Floats,
    Kind,
    Method,
    Preparation,
)
from xdma.kernels.engines import load_engine
from xdma.labeled import metadata
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.inputs import on_any_data
from xdma.labeled.metadata import unitless
from xdma.labeled.record import Record
from xdma.stats.flags import FLAG_DTYPE, Flag, data_flags, fit_flags, flag_where
from xdma.stats.slopes import fitted_ends, in_fit_range, masked_slope
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular

MAX_MOMENTS = 1_000
MAX_MOMENT = 1_000

_FLAGS = {*FLUCTUATION_FLAGS, Flag.FLAT_RUNS} - {Flag.NOT_POWER_LAW}
_BY_MOMENT = {
    "h": unitless("generalized Hurst exponent"),
    "tau": unitless("mass exponent"),
    "singularity": unitless("singularity strength"),
    "spectrum": unitless("singularity spectrum: dimension of the set with this strength"),
}
_BY_CELL = {
    "width": unitless("width of the singularity spectrum"),
    "fit_low": FIT_DESCRIPTIONS["fit_low"],
    "fit_high": FIT_DESCRIPTIONS["fit_high"],
}


@on_any_data
def multifractal(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    q: ArrayLike = (-4, -3, -2, -1, 0, 1, 2, 3, 4),
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind = "noise",
    scales: ArrayLike | None = None,
    fit_range: FitRange | None = None,
    deseasonalize: bool | None = None,
    gaps: ClosedGaps = "stitch",
    null: NullName | None = None,
    surrogates: int = DEFAULT_SURROGATES,
    seed: int | None = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Measure how small and large fluctuations scale: multifractal DMA (Gu and Zhou 2010).

    The residuals at scale n are cut into segments of n. F_q(n) is the q-th power mean of the
    segments' root mean squares, and their geometric mean at q = 0. It grows as n^h(q).

    Parameters
    ----------
    da, dim
        As for `fluctuation`. Give a measure, such as a cascade, as its cumulative sum with
        ``kind="walk"``.
    q
        The moments, which are sorted and made unique. Negative ones weigh the calm segments.
    order, method, boxes, kind, scales, fit_range, deseasonalize, duplicates, irregular, engine
        As for `fluctuation`.
    gaps
        ``"stitch"``, ``"propagate"`` or ``"raise"``, as for `fluctuation`.
    null, surrogates, seed
        Compare the width with that of surrogates, as `fluctuation` does for α. A finite record
        always has some width. ``"iaaft"`` keeps what its values and its memory contribute.

    Returns
    -------
    xarray.Dataset
        `sigma_q`, which is F_q(n), by `q` and `scale`. By `q`: `h`; `tau` = q h − 1; its
        derivative `singularity`; and `spectrum` = q `singularity` − `tau`. For each series: the
        `width` that `singularity` spans, `fit_low`, `fit_high`, `sample_count` and `flag`; and
        with `null`, the width's `null_low`, `null_high` and `null_p_value`.

    Examples
    --------
    >>> import xdma
    >>> measure = xdma.synthetic.binomial_cascade(2**14, 0.3).cumsum()
    >>> result = xdma.multifractal(measure, q=[-2, 2], kind="walk", method="backward", order=0)
    >>> result.h.values.round(1)
    array([1.3, 0.9])
    """
    moments = choose_numbers("q", q, most=MAX_MOMENTS, largest=MAX_MOMENT, example="[-2, 0, 2]")
    require_choice("gaps", gaps, get_args(ClosedGaps))
    record = Record.of(da, dim, duplicates, irregular)
    settings = SigmaSettings.of(
        record,
        order=order,
        method=method,
        boxes=boxes,
        kind=kind,
        scales=scales,
        fit_range=fit_range,
        deseasonalize=deseasonalize,
        gaps=gaps,
        engine=engine,
    )
    settings.bounds.check_against(settings.scales)
    spectrum = _Spectrum(settings, moments, SurrogateTest.of(null, surrogates, seed))
    if spectrum.null and len(moments) < 2:
        raise OptionError(f"null tests the width, and q={q!r} has none. Give several moments.")
    outputs = spectrum.outputs
    metadata.refuse_taken_names(record.data, [record.dim], [*outputs, "q", "scale", "scale_days"])
    variables = map_cells(spectrum, [record.along_time], outputs)
    record.warn_of_cycle(variables["flag"], kind, deseasonalize)
    descriptions = {
        "sigma_q": {
            "long_name": "fluctuation function of moment q",
            **metadata.difference_units(da, kind),
        },
        **_BY_MOMENT,
        **_BY_CELL,
        **null_descriptions("width"),
        "sample_count": metadata.SAMPLE_COUNT_ATTRS,
        "flag": metadata.flag_attrs(_FLAGS),
    }
    return metadata.build_result(
        variables,
        descriptions,
        source=record.data,
        consumed_dims=[record.dim],
        new_coords={
            "q": xr.Variable("q", moments, unitless("moment")),
            **metadata.scale_coords(settings.scales, record.axis.step_days),
        },
        analysis="multifractal",
        options=settings.options
        | {"q": ",".join(f"{moment:.12g}" for moment in moments)}
        | (spectrum.null.options if spectrum.null else {}),
    )


@dataclass(frozen=True)
class _Spectrum:
    """Measures, fits and tests a run of series (series, time)."""

    settings: SigmaSettings
    moments: Floats
    null: SurrogateTest | None

    @property
    def outputs(self) -> dict[str, Output]:
        by_moment: dict[Hashable, int] = {"q": len(self.moments)}
        return {
            "sigma_q": Output(sizes=by_moment | {"scale": len(self.settings.scales)}),
            **dict.fromkeys(_BY_MOMENT, Output(sizes=by_moment)),
            **dict.fromkeys(_BY_CELL, Output()),
            "sample_count": Output(np.int32),
            "flag": Output(FLAG_DTYPE),
            **(NULL_OUTPUTS if self.null else {}),
        }

    def __call__(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        preparation = self.settings.preparation
        found = self._fit(values, preparation)
        if self.moments[0] <= 0:
            runs = longest_straight_run(values, preparation.kind)
            # The exponent is missing though a line could be fitted: a segment has no residual.
            vanished = np.isnan(found["h"][:, 0]) & ~np.isnan(found["fit_low"])
            found["flag"] |= flag_where(vanished | (runs >= found["fit_low"]), Flag.FLAT_RUNS)
        if self.null:
            found |= self.null.test(self._width, found["width"], values, preparation)
        return found

    def _width(self, values: NDArray[Any], preparation: Preparation) -> Floats:
        return self._fit(values, preparation)["width"]

    def _fit(self, values: NDArray[Any], preparation: Preparation) -> dict[str, NDArray[Any]]:
        settings, moments = replace(self.settings, preparation=preparation), self.moments
        scales, detrending, bounds = settings.scales, settings.detrending, settings.bounds
        screened = settings.measure(values)
        sigma, counts = screened.sigma, screened.sample_count
        means = segment_means(
            values, scales, moments, detrending, preparation, load_engine(settings.engine)
        )
        # As σ is, F_q is 0 for a constant series and NaN for one that its gaps rule out.
        sigma_q = np.exp(means.log_sigma) * np.sign(sigma)[:, None]
        used = in_fit_range(scales, counts, detrending, bounds.low, bounds.high)
        used &= (sigma > 0) & ~np.isnan(sigma_q[:, 0])
        h, singularity = (masked_slope(curve, scales, used[:, None]) for curve in means)
        slope = masked_slope(np.log(np.where(used, sigma, 1.0)), scales, used)
        flag = data_flags(screened, preparation.gaps)
        return {
            "sigma_q": sigma_q,
            "h": h,
            "tau": moments * h - 1,
            "singularity": singularity,
            "spectrum": moments * (singularity - h) + 1,
            "width": np.ptp(singularity, axis=-1) * (1.0 if len(moments) > 1 else np.nan),
            **fitted_ends(scales, used),
            "sample_count": counts,
            "flag": fit_flags(slope, sigma, scales, counts, flag, detrending),
        }
