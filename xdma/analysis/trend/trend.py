"""Linear trends, and whether they stand out from noise with memory."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, require_choice
from xdma.kernels.contract import Detrending, EngineName, Floats, Integers, Preparation
from xdma.kernels.engines import load_engine, resolve_engine
from xdma.labeled import metadata
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.inputs import on_any_data
from xdma.labeled.record import Record
from xdma.stats.fdr import q_values
from xdma.stats.flags import FLAG_DTYPE, Flag, data_flags
from xdma.stats.regression.assess import P_VALUES, SLOPES, assess_trends, least_samples
from xdma.timeaxis import Duplicates, Irregular

Per = Literal["year", "decade", "century", "step"]

_YEARS = {"year": 1, "decade": 10, "century": 100}
_SCREENED_FLAGS = Flag.GAPPY | Flag.MANY_TIES | Flag.OUTLIER | Flag.SEASONAL_CYCLE
TREND_FLAGS = [Flag.NO_DATA, Flag.TOO_SHORT, Flag.CONSTANT, *_SCREENED_FLAGS, Flag.NO_NOISE_MODEL]

_OUTPUTS = {
    **dict.fromkeys(SLOPES + P_VALUES, Output()),
    "sample_count": Output(np.int32),
    "flag": Output(FLAG_DTYPE),
}


@on_any_data
def trend(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    deseasonalize: bool | None = None,
    per: Per = "decade",
    fdr: float = 0.1,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.Dataset:
    """Fit a linear trend, and test it against noise whose memory is taken from the same record.

    The trend is the least-squares slope on the true time axis, with gaps left in place. Its
    error is averaged over models of long and short memory, by how well each fits the residuals.

    Parameters
    ----------
    da, dim, duplicates, irregular
        As in `fluctuation`. A series needs at least 20 valid values.
    deseasonalize
        True fits the mean annual cycle (and the daily one, for sub-daily data) together with the
        trend. False and None fit no cycle, but None warns of one.
    per
        The trend's unit of time: ``"year"``, ``"decade"``, ``"century"``, or ``"step"``, which is
        the only one for a record without dates.
    fdr
        The false-discovery rate that `significant` holds over all the series of `da`.

    Returns
    -------
    xarray.Dataset
        `trend` with `trend_stderr` and the 95% interval `trend_low` to `trend_high`; its
        two-sided `p_value`; for comparison `p_value_ar1` and `p_value_ols`, which assume AR(1)
        and white noise; `q_value`, the Benjamini-Hochberg adjustment of `p_value`, and
        `significant`, where it is at most `fdr`; `sample_count`; and `flag`, which is 0 where
        nothing is amiss. It is lazy if the data are.

    Examples
    --------
    Persistent noise with no trend in it often fools the textbook test:

    >>> import xdma
    >>> result = xdma.trend(xdma.synthetic.fgn(1000, 0.9, seed=2), per="step")
    >>> bool(result.p_value_ols < 0.001), bool(result.p_value < 0.05)
    (True, False)
    """
    require_choice("per", per, get_args(Per))
    if not isinstance(fdr, Real) or not 0 < fdr < 1:
        raise OptionError(f"fdr={fdr!r} is not a rate; give a number between 0 and 1, such as 0.1.")
    record = Record.of(da, dim, duplicates, irregular)
    times = _times(record, per)
    preparation = record.preparation("noise", "stitch", deseasonalize)
    _refuse_too_short(record, preparation)
    descriptions = _descriptions(da, per, fdr)
    metadata.refuse_taken_names(record.data, [record.dim], descriptions)
    assess = partial(_screen_and_assess, resolve_engine("auto"), preparation, times)
    variables = map_cells(assess, [record.along_time], _OUTPUTS)
    record.warn_of_cycle(variables["flag"], "noise", deseasonalize)
    variables["q_value"] = _over_the_map(variables["p_value"])
    variables["significant"] = variables["q_value"] <= float(fdr)
    options = {"deseasonalize": preparation.deseasonalize, "per": per, "fdr": float(fdr)}
    return metadata.build_result(
        {name: variables[name] for name in descriptions},
        descriptions,
        source=record.data,
        consumed_dims=[record.dim],
        new_coords={},
        analysis="trend",
        options=record.options | options,
    )


def _times(record: Record, per: Per) -> Floats:
    """The time of each step, in the unit `per`."""
    if per == "step":
        return np.arange(record.axis.length, dtype=np.float64)
    years = record.axis.elapsed_years()
    if years is None:
        raise OptionError(
            f"A trend per {per} needs dates, and {record.dim!r} has none. "
            "Pass per='step' (--per step), or give the data a coordinate of dates."
        )
    return years / _YEARS[per]


def _fitted_phases(preparation: Preparation) -> Integers | None:
    return preparation.phases if preparation.deseasonalize else None


def _refuse_too_short(record: Record, preparation: Preparation) -> None:
    phases = _fitted_phases(preparation)
    least = least_samples(1 if phases is None else int(phases.max()) + 1)
    if record.axis.length < least:
        raise XdmaError(
            f"{record.dim!r} has {record.axis.length} steps, too few to tell a trend from noise "
            f"with memory. Use a record of at least {least}."
        )


def _screen_and_assess(
    engine: EngineName, preparation: Preparation, times: Floats, values: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    found = assess_trends(values, times, _fitted_phases(preparation))
    # The engines screen a series while they measure it, so ask for the cheapest measurement.
    plain = Detrending(order=0)
    scales = np.array([plain.least_scale])
    screened = load_engine(engine).measure(values, scales, plain, preparation)
    advice = data_flags(screened, preparation.gaps) & FLAG_DTYPE(_SCREENED_FLAGS)
    found["flag"] |= np.where(found["flag"] == Flag.CONSTANT, 0, advice)
    return found


def _over_the_map(p_value: xr.Variable) -> xr.Variable:
    """The q-values, for which the whole map is one cell."""
    whole_map = (xr.DataArray(p_value), p_value.dims)
    q_value = map_cells(_adjust, [whole_map], {"q_value": Output(sizes=dict(p_value.sizes))})
    return q_value["q_value"].chunk(p_value.chunksizes) if p_value.chunks else q_value["q_value"]


def _adjust(maps: Floats) -> dict[str, Floats]:
    return {"q_value": np.stack([q_values(one_map) for one_map in maps])}


def _descriptions(da: xr.DataArray, per: Per, fdr: float) -> dict[str, dict[str, Any]]:
    units = metadata.difference_units(da)
    if units and per != "step":
        # UDUNITS knows no decade.
        units["units"] += "/year" if per == "year" else f"/({_YEARS[per]} year)"
    return {
        "trend": {"long_name": f"linear trend per {per}", **units},
        "trend_stderr": {"long_name": f"standard error of the trend per {per}", **units},
        "trend_low": {"long_name": f"low end of the 95% interval of the trend per {per}", **units},
        "trend_high": {
            "long_name": f"high end of the 95% interval of the trend per {per}",
            **units,
        },
        "p_value": metadata.unitless("p-value of the trend, allowing for long memory"),
        "p_value_ar1": metadata.unitless("p-value of the trend, if the noise were AR(1)"),
        "p_value_ols": metadata.unitless("p-value of the trend, if the noise were white"),
        "q_value": metadata.unitless("p-value adjusted for the false-discovery rate of the map"),
        "significant": {
            "long_name": f"trend is significant at a false-discovery rate of {float(fdr):g}",
            "flag_values": np.array([0, 1], dtype=np.int8),
            "flag_meanings": "not_significant significant",
        },
        "sample_count": metadata.SAMPLE_COUNT_ATTRS,
        "flag": metadata.flag_attrs(TREND_FLAGS),
    }
