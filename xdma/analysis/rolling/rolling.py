"""The scaling exponent through time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xdma.analysis.rolling.windows import Windows, measure_windows
from xdma.analysis.scaling.findings import (
    exponent_findings,
    exponent_method,
)
from xdma.analysis.scaling.fluctuation import FLUCTUATION, Exponent
from xdma.analysis.scaling.options import FitRange, choose_scales
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import DEFAULT_SURROGATES, NULL_OUTPUTS, SurrogateTest
from xdma.analysis.scaling.variables import (
    REFERENCES,
)
from xdma.errors import OptionError, XdmaError
from xdma.kernels.contract import Boxes, Detrending, EngineName, Gaps, Kind, Method
from xdma.kernels.engines import load_engine
from xdma.kernels.prepare import increments
from xdma.labeled import metadata
from xdma.labeled.blocks import Output, map_cells
from xdma.labeled.description import (
    Command,
    Findings,
    Option,
)
from xdma.labeled.docstrings import documented
from xdma.labeled.inputs import on_any_data
from xdma.labeled.record import Record, refuse_gaps
from xdma.labeled.results import build_result, refuse_taken_dims
from xdma.stats.curves import CycleAndGaps
from xdma.stats.fit import Estimator
from xdma.stats.flags import FLAG_DTYPE, data_flags
from xdma.stats.surrogates import NullName
from xdma.timeaxis import Duplicates, Irregular, TimeAxis, to_samples

Length = int | str | timedelta | np.timedelta64

# A lazy result's blocks may be this large even where the data's blocks are smaller.
LEAST_BLOCK_BYTES = 2**24


@on_any_data
@documented(REFERENCES)
def rolling(
    da: xr.DataArray,
    window: Length,
    *,
    step: Length = 1,
    dim: Hashable | None = None,
    order: int = 2,
    method: Method = "centered",
    boxes: Boxes = "start",
    kind: Kind = "noise",
    scales: ArrayLike | None = None,
    fit_range: FitRange | None = None,
    estimator: Estimator = "ols",
    deseasonalize: bool | None = None,
    gaps: Gaps = "stitch",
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
        rounded to a fixed number of samples. The first window starts with the record.
    step
        How far it moves each time, given in the same way.
    deseasonalize
        True subtracts each window's own mean cycle, so a window must span two years. To subtract
        the cycle of the whole record, which does look ahead, call `anomalies` first.
    null, surrogates, seed
    da, dim, order, method, boxes, kind, scales, fit_range, estimator, gaps
    duplicates, irregular, engine

    Returns
    -------
    xarray.Dataset
        The variables of `fluctuation`, along `dim` at the last step of each window. It is lazy if
        the data are.

    Notes
    -----
    The cost does not grow with the window, except where windows can share no work and are measured
    one by one: for surrogates, DFA, ``deseasonalize=True``, and windows with gaps under
    ``gaps="pairwise"``. A larger `step` makes these cheaper in proportion.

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
    >>> result = xdma.rolling(np.concatenate(halves), 4000, step=2000)
    >>> result.alpha.round(1).to_series().to_dict()
    {3999: 0.5, 5999: 0.8, 7999: 0.9}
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
        length=windows.length,
    )
    exponent = Exponent.of(
        settings, estimator, SurrogateTest.of(null, surrogates, seed), windows.length
    )
    roller = _Roller(exponent, windows, record.axis)
    if deseasonalize:
        roller.check_two_years()
    labels = _at_window_ends(record, windows)
    outputs = {
        name: Output(output.dtype, {**output.sizes, record.dim: labels.sizes[record.dim]})
        for name, output in exponent.outputs.items()
    }
    refuse_taken_dims(da, ["scale"])
    variables = map_cells(roller, [(_in_small_blocks(record, outputs), [record.dim])], outputs)
    if deseasonalize is None and record.axis.has_cycle:
        _warn_of_cycle(record, settings)
    return build_result(
        ROLLING,
        variables,
        source=labels,
        consumed_dims=[],
        new_coords=metadata.scale_coords(settings.scales, record.axis.step_days),
        units=metadata.difference_units(da, kind),
        options={"window": windows.length, "step": windows.step} | exponent.options,
    )


def _findings(result: xr.Dataset) -> Findings:
    found, attrs = exponent_findings(result, "windows"), result.attrs
    text = f"{attrs['window']:,} samples, moved by {attrs['step']:,}"
    years = attrs["window"] * attrs.get("step_days", np.inf) / attrs["year_days"]
    if years < 2 and attrs["kind"] != "price":
        text += " (too short to show a seasonal cycle; analyse anomalies if there is one)"
    found.lines["Window"] = text
    return found


def _method(result: xr.Dataset) -> str:
    return (
        f"A window of {result.attrs['window']:,} samples was moved along the record by "
        f"{result.attrs['step']:,} at a time, and analysed on its own. {exponent_method(result)}"
    )


ROLLING = replace(
    FLUCTUATION,
    name="rolling",
    function=rolling,
    command=Command(
        "hurst",
        "in a moving window",
        "xdma hurst prices.csv --var Close --kind price --rolling 500 --step 21 -o rolling.csv",
        selected_by="window",
    ),
    options={
        "window": Option(
            "analyse a moving window of so many samples, or of a duration: 500, 30y", "WINDOW"
        ),
        "step": Option("how far it moves: 21, 1y", "STEP"),
    },
    has_windows=True,
    findings=_findings,
    method=_method,
)


@dataclass(frozen=True)
class _Roller:
    """Gives the outputs of `exponent` for each window of a run of series, with time last."""

    exponent: Exponent
    windows: Windows
    axis: TimeAxis

    def __call__(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        if self.exponent.settings.preparation.kind == "price" and (values <= 0).any():
            increments(values, "price")  # Refuses the price by its place in the whole record.
        count = self.windows.count(self.axis.length)
        results = {
            name: np.empty((len(values), *output.sizes.values(), count), output.dtype)
            for name, output in self.exponent.outputs.items()
        }
        for rows, indices, found in self._parts(values):
            for name, result in results.items():
                part = np.moveaxis(result[rows, ..., indices], -1, 1)
                part[...] = found[name].reshape(part.shape)
        return results

    def _parts(self, values: NDArray[Any]) -> Iterator[tuple[slice, slice, dict[str, Any]]]:
        """Some of the series and windows, and what was found in those, series by series."""
        if self.exponent.settings.preparation.deseasonalize:
            for index, start in enumerate(self.windows.starts(self.axis.length)):
                found = self._exponent_at(start)(values[:, start : start + self.windows.length])
                yield slice(None), slice(index, index + 1), found
        else:
            exponent = self._exponent_at(0)
            for rows, indices, samples in self.windows.tiles(*values.shape):
                yield rows, indices, self._of_tile(exponent, values[rows, samples])

    def check_two_years(self) -> None:
        assert self.axis.ticks is not None
        starts = self.windows.starts(self.axis.length)
        spans = self.axis.ticks[starts + self.windows.length - 1] - self.axis.ticks[starts]
        if self._axis_at(starts[spans.argmin()]).optional_phases() is None:
            raise OptionError(
                "deseasonalize=True subtracts each window's own mean cycle, so that nothing looks "
                f"ahead, but a window of {self.windows.length:,} steps can span less than two "
                "years. Use a longer window, or first subtract the whole record's cycle with "
                ".dma.anomalies()."
            )

    def _of_tile(self, exponent: Exponent, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        settings = exponent.settings
        measured = measure_windows(
            load_engine(settings.engine),
            values,
            self.windows,
            settings.scales,
            settings.detrending,
            settings.preparation,
        )
        if settings.preparation.gaps == "raise":
            refuse_gaps(measured.missing_count)
        found = exponent.fit(measured)
        if exponent.null is not None:
            alpha = found["alpha"]
            found |= {name: np.full(len(alpha), np.nan) for name in NULL_OUTPUTS}
            for numbers, copies in self.windows.copies(values, np.flatnonzero(~np.isnan(alpha))):
                for name, tested in exponent.test(copies, alpha[numbers]).items():
                    found[name][numbers] = tested
        return found

    def _axis_at(self, start: int) -> TimeAxis:
        length, ticks = self.windows.length, self.axis.ticks
        ticks = None if ticks is None else ticks[start : start + length]
        return TimeAxis(length, self.axis.spacing, ticks)

    def _exponent_at(self, start: int) -> Exponent:
        """The analysis of the window from `start`, with the phases of that window."""
        settings, fitter = self.exponent.settings, self.exponent.fitter
        preparation = replace(settings.preparation, phases=self._axis_at(start).optional_phases())
        cycle_and_gaps = CycleAndGaps.of(preparation, self.windows.length)
        if cycle_and_gaps != fitter.cycle_and_gaps:
            fitter = replace(fitter, cycle_and_gaps=cycle_and_gaps)
        return replace(
            self.exponent, settings=replace(settings, preparation=preparation), fitter=fitter
        )


def _choose_windows(window: Length, step: Length, axis: TimeAxis) -> Windows:
    length = _whole_samples("window", window, axis)
    if length > axis.length:
        raise OptionError(
            f"window={window!r} is longer than the record of {axis.length:,} steps. "
            "Use a shorter window, or analyse the whole record without one."
        )
    return Windows(length, min(_whole_samples("step", step, axis), axis.length))


def _whole_samples(name: str, length: Length, axis: TimeAxis) -> int:
    try:
        samples = to_samples(length, axis.step_days, axis.year_days)
    except OptionError as error:
        raise OptionError(f"The {name} {error}") from None
    # A number of samples, unlike a duration, is the same whatever the step of the axis.
    is_fraction = not samples.is_integer() and samples == to_samples(length, math.inf, 1.0)
    if is_fraction or not 0.5 < samples < math.inf:
        raise OptionError(
            f"{name}={length!r} comes to {samples:g} samples; give a whole number from 1 up, or "
            "a duration of at least one sample."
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
    dim, ends = record.dim, slice(windows.length - 1, None, windows.step)
    labels = record.data.isel({dim: ends})
    if dim not in labels.coords:
        positions = np.arange(*ends.indices(record.axis.length), dtype=np.int32)
        attrs = metadata.unitless("position of the window's last sample")
        return labels.assign_coords({dim: ([dim], positions, attrs)})
    if record.axis.ticks is not None and labels[dim].dtype.kind in "MO":
        labels = labels.copy(deep=False)
        labels[dim].attrs = {"standard_name": "time"} | labels[dim].attrs
    return labels


def _warn_of_cycle(record: Record, settings: SigmaSettings) -> None:
    """Look in the whole record: a cycle also distorts windows that are too short to show it."""
    look = partial(_flags_of, settings)
    flag = map_cells(look, [record.along_time], {"flag": Output(FLAG_DTYPE)})["flag"]
    record.warn_of_cycle(flag, settings.preparation.kind, None)


def _flags_of(settings: SigmaSettings, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return {"flag": data_flags(settings.screen(values), settings.preparation.gaps)}


def _in_small_blocks(record: Record, outputs: Mapping[str, Output]) -> xr.DataArray:
    """Split lazy data so that a block of the result is no larger than a block of the data was."""
    data = record.data
    if data.chunks is None or data.size == 0:
        return data
    cell_bytes = sum(
        np.dtype(output.dtype).itemsize * math.prod(output.sizes.values())
        for output in outputs.values()
    )
    sizes = {dim: max(chunks) for dim, chunks in data.chunksizes.items()}
    block_bytes = max(math.prod(sizes.values()) * data.dtype.itemsize, LEAST_BLOCK_BYTES)
    cells, smaller = max(block_bytes // cell_bytes, 1), {}
    for dim in reversed([dim for dim in data.dims if dim != record.dim]):
        if sizes[dim] > cells:
            smaller[dim] = cells
        cells = max(cells // sizes[dim], 1)
    return data.chunk(smaller) if smaller else data
