"""The fluctuation function σ(n) and its scaling exponent."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis import metadata
from xdma.analysis.blocks import Output, map_cells
from xdma.analysis.fit import FIT_DESCRIPTIONS, FIT_OUTPUTS, Fitter
from xdma.analysis.inputs import on_any_data
from xdma.analysis.options import FitRange
from xdma.analysis.record import Record
from xdma.analysis.setup import Setup
from xdma.analysis.time import Duplicates, Irregular
from xdma.kernels.contract import Boxes, EngineName, Gaps, Kind, Method
from xdma.stats.fit import Estimator
from xdma.stats.flags import Flag, data_flags

FLUCTUATION_FLAGS = [flag for flag in Flag if flag <= Flag.SATURATED]


@on_any_data
def fluctuation(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind = "noise",
    scales: ArrayLike | None = None,
    fit_range: FitRange | None = None,
    estimator: Estimator = "ols",
    deseasonalize: bool | None = None,
    gaps: Gaps = "stitch",
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Measure the fluctuation function σ(n) along a dimension, and its scaling exponent α.

    Parameters
    ----------
    da
        A DataArray, in memory or chunked in any way; a pandas Series or DataFrame; a 1-D array;
        or a Dataset, which gives a DataTree with one result for each numeric variable.
    dim
        The dimension to analyse. By default the time dimension, or the only one.
    order
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
    boxes
        For DFA: lay the boxes from the ``"start"``, or from ``"both"`` ends.
    kind
        ``"noise"`` is summed to a profile, less its mean. A ``"walk"`` is the profile already.
        Of a ``"price"``, the logarithm is.
    scales
        Window lengths in samples; odd for centered windows. By default about four an octave, up
        to a quarter of the record.
    fit_range
        ``(low, high)``, inclusive. Each end is a number of samples, a duration (``"90d"``,
        ``"6mo"``, ``"5y"``, a timedelta) or None for its default. The default range is all of the
        given `scales`; without those, it leaves out the smallest scales, which are biased, and
        ends at a quarter of each series' valid samples.
    estimator
        ``"ols"``, the plain slope of log σ on log n; ``"corrected"``, that slope less its known
        bias; or ``"gls"``, which is more precise but leans harder on the noise model.
    deseasonalize
        True subtracts the mean annual cycle (and the daily one, for sub-daily data) by the
        record's own calendar. False and None subtract nothing, but None warns of a cycle.
    gaps
        ``"stitch"`` drops missing values and closes up; ``"pairwise"`` leaves them in place;
        ``"propagate"`` gives NaN for such a series; ``"raise"`` is an error.
    duplicates
        A repeated time stamp is an error, unless ``"first"`` keeps the first.
    irregular
        An unevenly spaced axis is an error, unless ``"steps"`` takes it as consecutive steps.
    engine
        ``"numba"`` (what ``"auto"`` means) or ``"numpy"``. They agree to rounding.

    Returns
    -------
    xarray.Dataset
        `sigma` by scale; `alpha` with `alpha_stderr` and the 95% interval `alpha_low` to
        `alpha_high`; `intercept`, `fit_low`, `fit_high`, `fit_p_value`, `sample_count`; and
        `flag`, which is 0 where nothing is amiss. It is lazy if the data are.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.fluctuation(xdma.synthetic.fgn(20_000, 0.8, seed=1))
    >>> round(float(result.alpha), 1)
    0.8
    """
    record = Record.of(da, dim, duplicates, irregular)
    setup = Setup.of(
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
    fitter = Fitter(setup.scales, setup.detrending, setup.bounds, estimator)
    outputs = {
        "sigma": Output(sizes={"scale": len(setup.scales)}),
        **FIT_OUTPUTS,
        "sample_count": Output(np.int32),
    }
    metadata.refuse_taken_names(record.data, [record.dim], [*outputs, "scale", "scale_days"])
    variables = map_cells(partial(_measure_and_fit, setup, fitter), [record.along_time], outputs)
    record.warn_of_cycle(variables["flag"], kind, deseasonalize)
    descriptions = FIT_DESCRIPTIONS | {
        "sigma": {"long_name": "fluctuation function", **metadata.difference_units(da, kind)},
        "sample_count": metadata.SAMPLE_COUNT_ATTRS,
        "flag": metadata.flag_attrs(FLUCTUATION_FLAGS),
    }
    return metadata.build_result(
        variables,
        descriptions,
        source=record.data,
        consumed_dims=[record.dim],
        new_coords=metadata.scale_coords(setup.scales, record.axis.step_days),
        analysis="fluctuation",
        options=setup.options | fitter.options,
    )


def _measure_and_fit(setup: Setup, fitter: Fitter, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    found = setup.measure(values)
    fitted = fitter(found.sigma, found.sample_count, data_flags(found, setup.preparation.gaps))
    return fitted | {"sigma": found.sigma, "sample_count": found.sample_count}
