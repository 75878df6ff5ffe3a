"""A part of a record, picked by labels as Python or the command line gives them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError
from xdma.io.variables import list_names
from xdma.labeled.conventions.cf import SELECTION, geographic_role
from xdma.spelling import option
from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR, HOUR, MINUTE, SECOND, format_stamp
from xdma.typing import Booleans, Integers

Selection: TypeAlias = Mapping[Any, Any]
Indexers: TypeAlias = dict[Hashable, int | Integers]

_DATE = r"\d{1,4}(?:-\d\d?(?:-\d\d?(?:[T ]\d\d?(?::\d\d(?::\d\d(?:\.\d+)?)?)?)?)?)?"
_DATE_FORMS = "Write dates as 1950, 1950-06, 1950-06-15 or 1950-06-15T12, and a range as 1950:2000."
# Labels are often float32, and typed with fewer digits than they have.
_RELATIVE_TOLERANCE = 1e-6
# Large whole numbers, such as station codes, must still be told apart.
_LARGEST_TOLERANCE = 1e-3


def parse_selection(items: Iterable[str] | None) -> dict[str, str]:
    """The `sel` of `open_record`, from the command line's NAME=VALUE items.

    >>> parse_selection(["expver=1", "time=1950:2000"])
    {'expver': '1', 'time': '1950:2000'}
    """
    selection: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise OptionError(
                f"{option('sel')} {item!r} is not NAME=VALUE; write it like expver=1 or "
                "time=1950:2000."
            )
        if name in selection:
            raise OptionError(
                f"{option('sel')} names {name!r} twice; give a range A:B or a list A,B,C once."
            )
        selection[name] = value
    return selection


def with_selection_noted(attrs: Mapping[Any, Any], sel: Selection | None) -> dict[Any, Any]:
    """`attrs`, with `sel` in words after any earlier selection.

    >>> with_selection_noted({}, {"lat": slice(-20, 20), "time": "1950:", "expver": 1})
    {'xdma_selection': 'lat -20 to 20, time from 1950, expver 1'}
    """
    parts = [attrs[SELECTION]] if SELECTION in attrs else []
    for name, wanted in (sel or {}).items():
        ends = [wanted.start, wanted.stop] if isinstance(wanted, slice) else str(wanted).split(":")
        if len(ends) != 2 or np.ndim(wanted):
            parts.append(f"{name} {','.join(map(str, np.ravel(wanted).tolist()))}")
            continue
        low, high = ("" if end is None else str(end) for end in ends)
        words = f"{low} to {high}" if low and high else f"from {low}" if low else f"up to {high}"
        parts += [f"{name} {words}"] * bool(low or high)
    return {**attrs, SELECTION: ", ".join(parts)} if parts else dict(attrs)


def split_selection(
    sel: Selection | None, da: xr.DataArray, dim: Hashable
) -> tuple[Any, Selection]:
    """What `sel` asks of the time dimension (None for all of it), and the rest of `sel`."""
    if sel is not None and not isinstance(sel, Mapping):
        raise OptionError(
            f"{option('sel', sel)} is not a mapping; write it like {{'time': '1950:2000'}}."
        )
    rest = dict(sel or {})
    period = rest.pop(dim, None)
    # "time" always means the time dimension, whatever the file calls it.
    if period is None and "time" not in da.dims:
        period = rest.pop("time", None)
    return period, rest


def select_cells(
    da: xr.DataArray, dim: Hashable | None, sel: Selection
) -> tuple[xr.DataArray, Indexers]:
    """`da` at the labels in `sel`, and the positions that were taken along each dimension.

    `dim` is the time dimension of a record, which `split_selection` deals with.
    """
    along_one = (name for name, one in da.coords.variables.items() if one.ndim == 1)
    names = list(dict.fromkeys([*da.dims, *along_one]))
    indexers: Indexers = {}
    for name, wanted in sel.items():
        if name not in names or da[name].dims == (dim,):
            usable = [name for name in names if name == dim or da[name].dims != (dim,)]
            raise OptionError(
                f"Cannot select by {name!r}; {option('sel')} takes {list_names(usable)}."
            )
        (along,), labels = da[name].dims, da[name].values
        ends = _as_range(name, wanted, labels)
        found: int | Integers
        is_longitude = geographic_role(da[name]) == "longitude"
        if ends is None or None in ends or not is_longitude:
            found = find_labels(name, labels, wanted, is_longitude)
        else:
            found, turned = _find_longitudes(name, labels, *ends)
            if name == along:
                da = da.assign_coords(
                    {name: da[name].variable.to_base_variable().copy(data=turned)}
                )
                found = found[np.argsort(turned[found])]
        if along in indexers:
            found = np.intersect1d(indexers[along], found)
            if not found.size:
                raise OptionError(f"Nothing along {along!r} meets all of {dict(sel)}; widen it.")
        indexers[along] = found
    return da.isel(indexers), indexers


def find_labels(
    name: Hashable, labels: NDArray[Any], wanted: Any, is_longitude: bool = False
) -> int | Integers:
    """The position of one label, or the positions of a list or an inclusive range of them."""
    if calendars.holds_dates(labels):
        found = np.flatnonzero(_within_period(name, labels, wanted))
    elif (ends := _as_range(name, wanted, labels)) is not None:
        found = np.flatnonzero(_within_range(labels, *ends))
    else:
        is_list = isinstance(wanted, str) and "," in wanted and wanted not in _as_text(labels)
        if is_list or np.ndim(wanted):
            items = [item.strip() for item in wanted.split(",")] if is_list else np.ravel(wanted)
            found = np.array(
                [_find_label(name, labels, item, is_longitude) for item in items], dtype=np.int64
            )
        else:
            return _find_label(name, labels, wanted, is_longitude)
    if not found.size:
        raise OptionError(f"{name}={wanted} selects nothing: {_describe(name, labels)}.")
    return found


def _find_label(name: Hashable, labels: NDArray[Any], wanted: Any, is_longitude: bool) -> int:
    nearest = ""
    if labels.dtype.kind in "iuf":
        number = _as_number(name, wanted, labels)
        if is_longitude and np.isfinite(labels).any():  # -140 is 220 in a file that counts from 0.
            middle = (float(np.nanmin(labels)) + float(np.nanmax(labels))) / 2
            number -= 360 * float(np.rint(np.nan_to_num(number - middle) / 360))
        matches = _within_range(labels, number, number)
        if labels.size and np.isfinite(distances := np.abs(labels - float(number))).any():
            nearest = f"; the nearest is {labels[np.nanargmin(distances)]!s}"
    else:
        matches = _as_text(labels) == str(wanted)
    if not matches.any():
        raise OptionError(f"{name}={wanted} is not there: {_describe(name, labels)}{nearest}.")
    if np.count_nonzero(matches) > 1:
        raise OptionError(
            f"{name}={wanted} occurs {np.count_nonzero(matches)} times. Select by another "
            f"coordinate, or take them all with {name}={wanted}:{wanted}."
        )
    return int(matches.argmax())


def _as_range(name: Hashable, wanted: Any, labels: NDArray[Any]) -> tuple[Any, Any] | None:
    """The two ends of a slice or of "A:B", with None for an open one. None if it is no range."""
    if isinstance(wanted, slice) and wanted.step is None:
        ends = [wanted.start, wanted.stop]
    elif isinstance(wanted, str) and wanted.count(":") == 1 and wanted not in _as_text(labels):
        ends = [end.strip() or None for end in wanted.split(":")]
    else:
        return None
    convert = (lambda end: _as_number(name, end, labels)) if labels.dtype.kind in "iuf" else str
    low, high = (None if end is None else convert(end) for end in ends)
    return low, high


def _within_range(labels: NDArray[Any], low: Any, high: Any) -> Booleans:
    if low is not None and high is not None and low > high:
        low, high = high, low
    values = labels if labels.dtype.kind in "iuf" else _as_text(labels)
    inside = np.ones(labels.shape, dtype=bool)
    for end, compare in ((low, np.greater_equal), (high, np.less_equal)):
        if end is not None:
            inside &= compare(values, end) | _is_close(labels, end)
    return inside


def _is_close(labels: NDArray[Any], number: Any) -> Booleans | bool:
    if labels.dtype.kind != "f" or labels.size < 1:
        return False
    tolerance = min(_RELATIVE_TOLERANCE * max(abs(number), 1e-6), _LARGEST_TOLERANCE)
    return np.abs(labels - np.float64(number)) <= tolerance


def _find_longitudes(
    name: Hashable, labels: NDArray[Any], west: float, east: float
) -> tuple[Integers, NDArray[Any]]:
    """The positions from `west` eastward to `east`, and all labels counted on from `west`.

    So -30:30 and 330:30 both cross the meridian, whichever convention the file has.
    """
    turns = np.floor((labels - np.float64(west) + _LARGEST_TOLERANCE) / 360)
    turned = (labels - 360 * turns).astype(np.result_type(labels, np.int16))
    found = np.flatnonzero(_within_range(turned, west, east + 360 if east < west else east))
    if not found.size:
        raise OptionError(f"{name}={west}:{east} selects nothing: {_describe(name, labels)}.")
    return found, turned


def _within_period(name: Hashable, dates: NDArray[Any], wanted: Any) -> Booleans:
    """Each end stands for all that it names: 1950:2000 includes December 2000."""
    if isinstance(wanted, slice) and wanted.step is None:
        ends = [wanted.start, wanted.stop]
    elif re.fullmatch(_DATE, text := str(wanted).strip()):
        ends = [text, text]
    elif match := re.fullmatch(rf"({_DATE})?\s*:\s*({_DATE})?", text):
        ends = list(match.groups())
    else:
        raise OptionError(f"{name}={wanted} is not a date or a range of dates. {_DATE_FORMS}")
    ticks, calendar = calendars.to_ticks(dates)
    start, stop = (None if end is None else _period(name, end, calendar) for end in ends)
    inside = np.ones(dates.shape, dtype=bool)
    if start is not None:
        inside &= ticks >= start[0]
    if stop is not None:
        inside &= ticks < stop[1]
    return inside


def _period(name: Hashable, date: Any, calendar: str) -> tuple[int, int]:
    """The ticks at which the year, month, day or hour that `date` names starts and ends."""
    text = str(date).strip()
    fields = [int(field) for field in re.findall(r"\d+", text)[:6]]
    year, month, day, hour, minute, second = fields + [1, 1, 1, 0, 0, 0][len(fields) :]
    in_range = 1 <= month <= 12 and 1 <= day <= 31 and hour < 24 and max(minute, second) < 60
    if not re.fullmatch(_DATE, text) or not in_range:
        raise OptionError(f"{date!r} is not a date to select {name!r} by. {_DATE_FORMS}")
    months = (year - EPOCH_YEAR) * 12 + month - 1 + np.array([0, 1, 12])
    this_month, next_month, next_year = (calendars.month_starts(months, calendar) * DAY).tolist()
    if len(fields) < 3:
        return this_month, next_year if len(fields) == 1 else next_month
    start = int(calendars.join_days(months[:1], np.array([day - 1]), calendar)[0]) * DAY
    start += hour * HOUR + minute * MINUTE + second * SECOND
    # The 31st ends a month of a 360-day calendar too.
    return min(start, next_month), min(
        start + (DAY, HOUR, MINUTE, SECOND)[len(fields) - 3], next_month
    )


def _as_number(name: Hashable, wanted: Any, labels: NDArray[Any]) -> float:
    try:
        return int(wanted) if re.fullmatch(r"[-+]?\d+", str(wanted)) else float(wanted)
    except (TypeError, ValueError):
        raise OptionError(
            f"{name}={wanted} is not a number, list A,B or range A:B; {_describe(name, labels)}."
        ) from None


def _as_text(labels: NDArray[Any]) -> NDArray[np.str_]:
    if labels.dtype.kind == "S":
        labels = np.char.decode(labels, errors="replace")
    return np.char.strip(labels.astype(str))


def _describe(name: Hashable, labels: NDArray[Any]) -> str:
    if calendars.holds_dates(labels) or (labels.dtype.kind in "iuf" and labels.size > 10):
        return f"{name!r} runs from {format_stamp(labels.min())} to {format_stamp(labels.max())}"
    return f"{name!r} has {list_names(_as_text(labels))}"
