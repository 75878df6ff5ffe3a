"""The scaling exponent through time."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from datetime import timedelta

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdma.analysis.rolling.roller import Roller
from xdma.analysis.rolling.windows import Windows
from xdma.analysis.scaling.durations import with_real_durations
from xdma.analysis.scaling.exponent import Exponent
from xdma.analysis.scaling.findings import exponent_findings, exponent_method
from xdma.analysis.scaling.fluctuation import FLUCTUATION, fluctuation
from xdma.analysis.scaling.options import FitRange, choose_scales, is_duration
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import DEFAULT_SURROGATES, SurrogateTest
from xdma.analysis.scaling.variables import REFERENCES
from xdma.errors import OptionError, XdmaError
from xdma.kernels.contract import Detrending
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import Command, Findings, Option
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.inputs.record import Deseasonalize, Record
from xdma.labeled.inputs.refusals import Check, Checked
from xdma.labeled.mapping.blocks import Output, map_cells_in_runs
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.spelling import either, option
from xdma.stats.fit import Estimator
from xdma.stats.flags import Flag
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular, StepLength, TimeAxis
from xdma.timeaxis.periods import PERIOD_ENDS, period_ends
from xdma.typing import Auto, Boxes, EngineName, Gaps, Kind, Method, Standardize

Length = int | str | timedelta | np.timedelta64


@on_any_data
@documented(REFERENCES, like=fluctuation)
def rolling(
    da: xr.DataArray,
    window: Length,
    *,
    step: Length = 1,
    min_periods: int | None = None,
    dim: Hashable | None = None,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind | Auto = "auto",
    scales: ArrayLike | None = None,
    fit_range: FitRange | Auto | None = "auto",
    estimator: Estimator | Auto = "auto",
    confidence: float = 0.95,
    deseasonalize: Deseasonalize = "auto",
    standardize: Standardize | Auto | None = "auto",
    overnight: bool = True,
    gaps: Gaps | Auto = "auto",
    null: NullName | None = None,
    surrogates: int = DEFAULT_SURROGATES,
    seed: int | None = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.Dataset:
    """Apply `fluctuation` to a window that moves along the record, without looking ahead.

    Each window is analysed as a record, and compared with surrogates of that window alone.

    Parameters
    ----------
    window
        Its length: in samples, missing ones included, or a duration such as ``"2y"``, which is
        a fixed number of samples: on trading days, as many as the first two years hold. The first
        window starts with the record.
    step
        How far it moves each time, given in the same way. With ``"month_end"``,
        ``"quarter_end"`` or ``"year_end"``, a window ends at the last step of each such period.
    min_periods
        A window with fewer values than this gives NaN. By default one does whose values span
        under 90% of it, as after a late listing.
    deseasonalize
        Each window loses its own mean cycle, if it spans two years, or for the daily cycle two
        days. True and ``"day"`` insist on that; False and None subtract nothing. To subtract the
        cycle of the whole record, which does look ahead, call `anomalies` first.
    null, surrogates, seed
    standardize
        As for `fluctuation`, from the window's own values alone.
    overnight, confidence
    da, dim, order, method, boxes, kind, scales, fit_range, estimator, gaps
    duplicates, irregular, engine

    Returns
    -------
    xarray.Dataset
        The variables of `fluctuation`, less those that compare with AR(1) noise, along `dim` at the
        last step of each window. It is lazy if the data are.

    Notes
    -----
    The cost does not grow with the window, except where windows can share no work and are measured
    one by one: for surrogates, DFA, ``overnight=False``, and windows that lose a cycle, are
    standardized or keep their gaps. A larger `step` makes these cheaper in proportion.

    A window that is under half full, or spans too little for an estimate, has the flag
    ``partial_period``. Windows that share their work are searched for a seasonal cycle every half
    window. netCDF cannot hold a time zone, so the attribute `time_zone` records it for `to_table`.

    ``null="ar1"`` compares each window with AR(1) noise. Unlike in pandas, `min_periods` adds no
    shorter windows at the start. A step such as ``"month_end"`` counts only periods that the record
    finishes.

    Raises
    ------
    XdmaError
        If the window does not fit the record, another option cannot be used, or time is uneven.

    See Also
    --------
    fluctuation : one exponent for the whole record.

    Examples
    --------
    >>> import numpy as np
    >>> import xdma
    >>> halves = [xdma.synthetic.fgn(4000, hurst, seed=1) for hurst in (0.5, 0.9)]
    >>> result = xdma.rolling(np.concatenate(halves), 4000, step=4000)
    >>> result.alpha.round(1).to_series().to_dict()
    {3999: 0.5, 7999: 0.9}
    """
    record = Record.of(da, dim, duplicates, irregular)
    windows = _choose_windows(window, step, record.axis)
    _check_scales(scales, windows, Detrending(method, order, boxes))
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
        standardize=standardize,
        overnight=overnight,
        window=_shortest_window(windows, record.axis),
        step_length=_opening_step(record.axis, window),
    )
    exponent = Exponent.of(
        settings, estimator, SurrogateTest.of(null, surrogates, seed), confidence
    )
    least = _choose_min_periods(min_periods, windows)
    daily = settings.options["deseasonalize"] == "day"
    roller = Roller(exponent, windows, record.axis, least, daily)
    if settings.preparation.deseasonalize:
        _check_cycle_fits(_shortest_window(windows, record.axis), daily)
    labels = _at_window_ends(record, windows)
    refuse_taken_dims(da, ["scale"])
    check = Check.of_record(record, kind)
    runs = [(Checked(run, [check]), outputs) for run, outputs in _runs(roller, record)]
    variables = map_cells_in_runs(runs, [record.along_time, check.numbers], record.dim)
    result = build_result(
        ROLLING,
        variables,
        source=labels,
        consumed_dims=[],
        new_coords=metadata.scale_coords(settings.scales, record.axis.step_days),
        units=settings.units(da),
        options={
            "window": windows.length,
            "step": step if _is_period_end(step) else windows.step,
            "min_periods": min_periods,
        }
        | exponent.options,
    )
    return with_real_durations(result)


def _runs(roller: Roller, record: Record) -> list[tuple[Roller, dict[str, Output]]]:
    """Lazy data are rolled over a run of windows at a time, so that no block is too large."""
    runs = []
    for windows in [roller.windows] if record.data.chunks is None else roller.windows.runs():
        outputs = {
            name: Output(output.dtype, {**output.sizes, record.dim: len(windows.starts)})
            for name, output in roller.outputs.items()
        }
        runs.append((replace(roller, windows=windows), outputs))
    return runs


def _findings(result: xr.Dataset) -> Findings:
    found, attrs = exponent_findings(result, "windows"), result.attrs
    text = f"{attrs['window']:,} samples, moved {_step_text(result)}"
    years = attrs["window"] * attrs.get("step_days", np.inf) / attrs["year_days"]
    keeps_year = years < 2 and attrs["kind"] != "price" and attrs["deseasonalize"] != 1
    if keeps_year and not attrs.get("fit_stop"):
        text += " (too short to show a seasonal cycle; analyse anomalies if there is one)"
    found.lines["Window"] = text
    found.flag_advice[Flag.PARTIAL_PERIOD] = "under half of the values that a window holds"
    return found


def _method(result: xr.Dataset) -> str:
    return (
        f"A window of {result.attrs['window']:,} samples was moved along the record "
        f"{_step_text(result)}, and analysed on its own each time. {exponent_method(result)}"
    )


def _step_text(result: xr.Dataset) -> str:
    step = result.attrs["step"]
    return f"to each {step.replace('_', ' ')}" if _is_period_end(step) else f"by {step:,}"


ROLLING = replace(
    FLUCTUATION,
    name="rolling",
    low_memory=False,  # The windows of a series can far outweigh it.
    function=rolling,
    further_inputs={},
    command=Command(
        "hurst",
        "in a moving window",
        "xdma hurst prices.csv --var Close --kind price --rolling 500 "
        "--step month_end -o rolling.csv",
        selected_by="window",
    ),
    options={
        "window": Option(
            "analyse a moving window of so many samples, or of a duration: 500, 30y", "WINDOW"
        ),
        "step": Option("how far it moves: 21, 1y, month_end, quarter_end, year_end", "STEP"),
        "min_periods": Option("the fewest values with which a window gives a result", "N"),
    },
    title="Rolling fluctuation analysis",
    has_windows=True,
    flags=FLUCTUATION.flags | Flag.PARTIAL_PERIOD,
    findings=_findings,
    method=_method,
)


def _choose_windows(window: Length, step: Length, axis: TimeAxis) -> Windows:
    length = _whole_samples("window", axis, window)
    if length > axis.length:
        raise OptionError(
            f"{option('window', window)} is longer than the record of {axis.length:,} steps. "
            "Use a shorter window, or analyse the whole record without one."
        )
    if not _is_period_end(step):
        distance = min(_whole_samples("step", axis, step, window), axis.length)
        return Windows.every(length, distance, axis.length)
    starts = period_ends(axis, str(step)) - (length - 1)
    starts = starts[starts >= 0]
    if not starts.size:
        raise OptionError(
            f"No window of {length:,} steps ends at a {str(step).replace('_', ' ')} within the "
            f"record. Use a shorter window, or another {option('step')}."
        )
    return Windows(length, int(starts[1] - starts[0]) if starts.size > 1 else length, starts)


def _is_period_end(step: Length) -> bool:
    return isinstance(step, str) and step in PERIOD_ENDS


def _choose_min_periods(min_periods: int | None, windows: Windows) -> int | None:
    if min_periods is None:
        return None
    is_whole = isinstance(min_periods, int | np.integer) and not isinstance(min_periods, bool)
    if not is_whole or not 0 <= min_periods <= windows.length:
        raise OptionError(
            f"{option('min_periods', min_periods)} cannot be used; give a whole number of samples "
            f"up to the window's {windows.length:,}."
        )
    return int(min_periods)


def _shortest_window(windows: Windows, axis: TimeAxis) -> TimeAxis:
    """The axis of the window that spans the least time: what suits it suits all."""
    start = 0
    if axis.ticks is not None:
        start = windows.starts[(axis.ticks[windows.ends] - axis.ticks[windows.starts]).argmin()]
    return axis.part(start, start + windows.length)


def _check_cycle_fits(window: TimeAxis, daily: bool) -> None:
    """Refuse windows that are too short to have a mean cycle of their own."""
    if window.optional_phases(daily) is None:
        raise OptionError(
            "The cycle that is removed is each window's own, so that nothing looks ahead, but a "
            f"window of {window.length:,} steps can span less than two "
            f"{'days' if daily else 'years'}. Use a longer window, or first subtract the "
            f"whole record's cycle with {either('.dma.anomalies()', 'xdma anomalies')}."
        )


def _opening_step(axis: TimeAxis, *lengths: Length) -> StepLength:
    """The mean step over the longest of `lengths` from the start, which later data cannot change.

    It matters on trading days, where closures vary. Otherwise, and in a record that is no longer
    than that, the step is the whole record's.
    """
    whole, years = axis.step_length, axis.elapsed_years()
    if axis.spacing.rhythm != "trading" or years is None:
        return whole
    days, spans = np.round(years * axis.year_days, 9), []
    for length in lengths:
        # The part of a length that needs no mean step, such as a count of samples or of bars.
        counted = replace(whole, step_days=math.inf).samples(length)
        if not counted <= len(days) - 1:
            return whole
        of_calendar = replace(whole, step_days=1.0).samples(length) - counted
        spans.append(days[round(counted)] + of_calendar)
    span = max(spans)
    if not 0 < span <= days[-1]:
        return whole
    return replace(whole, step_days=float(span / np.searchsorted(days, span)))


def _whole_samples(name: str, axis: TimeAxis, length: Length, *others: Length) -> int:
    """`length` in the `_opening_step` of itself and the `others`."""
    try:
        samples = _opening_step(axis, length, *others).samples(length)
    except OptionError as error:
        periods = f" A step may also be {', '.join(map(repr, PERIOD_ENDS))}."
        raise OptionError(f"The {name} {error}{periods if name == 'step' else ''}") from None
    is_fraction = not samples.is_integer() and not is_duration(length)
    if is_fraction or not 0.5 < samples < math.inf:
        raise OptionError(
            f"{option(name, length)} comes to {samples:g} samples; give a whole number from 1 up, "
            "or a duration of at least one sample."
        )
    return round(samples)


def _check_scales(scales: ArrayLike | None, windows: Windows, detrending: Detrending) -> None:
    try:
        choose_scales(scales, windows.length, detrending)
    except XdmaError as error:
        raise OptionError(
            f"Each window of {windows.length:,} steps is analysed as a record. {error}"
        ) from None


def _at_window_ends(record: Record, windows: Windows) -> xr.DataArray:
    """The data at the last sample of each window, for their labels."""
    dim = record.dim
    # Picking the windows' ends from the values themselves would copy them.
    blank = np.broadcast_to(
        np.nan, [len(windows.ends) if d == dim else n for d, n in record.data.sizes.items()]
    )
    coords = record.data.coords.to_dataset().isel({dim: windows.ends}, missing_dims="ignore").coords
    labels = xr.DataArray(blank, coords, record.data.dims, record.data.name, record.data.attrs)
    labels.encoding = record.data.encoding
    if dim not in labels.coords:
        positions = windows.ends.astype(np.int32)
        attrs = metadata.unitless("position of the window's last sample")
        return labels.assign_coords({dim: ([dim], positions, attrs)})
    if record.axis.ticks is not None and labels[dim].dtype.kind in "MO":
        labels = labels.copy(deep=False)
        labels[dim].attrs = {"standard_name": "time"} | labels[dim].attrs
    return labels
