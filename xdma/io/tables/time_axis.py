"""Find the columns that say when each row was observed."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.tables import dates, numeric_dates
from xdma.io.tables.cells import Cells
from xdma.io.tables.numbers import parse_numbers
from xdma.io.tables.numeric_dates import are_recent_years, are_whole
from xdma.io.tables.vocabulary import DATE_NAMES, DATE_PARTS, TIME_NAMES, month_number, plain
from xdma.io.variables import list_names
from xdma.spelling import option

_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_LIMITS = {
    "year": (-200_000, 200_000),
    "quarter": (1, 4),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_COUNTS_BACK = re.compile(r"(?<![a-z])(bp|b\.p|b2k|ago|bce?)(?![a-z])", re.IGNORECASE)
_COUNTS_FORWARD = re.compile(r"(?<![a-z])(ad|ce)(?![a-z])", re.IGNORECASE)
_HAS_YEAR = re.compile(r"(?<!\d)(1[5-9]|2[01])\d\d(?!\d)")


def find_time(cells: Cells, wanted: Collection[str]) -> tuple[np.ndarray | None, list[str]]:
    """A date or a plain number for each row, or None; and the columns that they came from."""
    given = cells.options.get("time_column")
    if given is None:
        roles = _find_roles(cells, [name for name in cells.columns if name not in wanted])
        if not roles:
            _warn_of_unread_dates(cells)
    else:
        roles = _given_roles(cells, cells.find_all(given))
    for name in roles.values():
        if _COUNTS_BACK.search(name) and not _COUNTS_FORWARD.search(name):
            raise XdmaError(
                f"Column {name!r} of {cells.path} counts back in time, so a trend along it would "
                "have the wrong sign. Convert it to calendar years and rename it; or put the "
                f"oldest row first and use {option('time_column', 'none')}."
            )
    return _read_stamps(cells, roles) if roles else None, list(roles.values())


def whole_numbers(cells: Cells, name: str, role: str) -> np.ndarray:
    """A column of years, quarters, months, days, hours, minutes or seconds."""
    if role == "month" and cells.kind(name) == "text":
        values = np.array([month_number(cell) for cell in cells.columns[name]], dtype=float)
    elif role == "quarter" and cells.kind(name) == "text":
        values = np.array([_quarter_number(cell) for cell in cells.columns[name]], dtype=float)
    else:
        values = parse_numbers(cells, name)
    low, high = _LIMITS[role]
    if not (valid := (values == np.round(values)) & (values >= low) & (values <= high)).all():
        raise dates.not_a_date(cells, name, int(valid.argmin()))
    return values.astype(int)


def _quarter_number(cell: str) -> int | None:
    return int(cell[1]) if re.fullmatch("[Qq][1-4]", cell) else None


def _warn_of_unread_dates(cells: Cells) -> None:
    """Rows that run backwards, or skip steps, would otherwise go unnoticed."""
    for name in cells.columns:
        sample = cells.sample(name) if cells.kind(name) == "text" else []
        if len(set(sample)) > len(sample) / 2 and all(map(_HAS_YEAR.search, sample)):
            warn(
                f"{cells.describe(name, 0)} cannot be read as a date, so the rows count as steps "
                "in the file's order. Write dates as 2024-01-31, or confirm it with "
                f"{option('time_column', 'none')}."
            )
            return


def _given_roles(cells: Cells, names: list[str]) -> dict[str, str]:
    if len(names) <= 1:
        return dict(zip(["date"], names, strict=False))
    if cells.kind(names[0]) == "date" or plain(names[0]) in DATE_NAMES:
        roles = ["date", *_SECONDS]
    elif plain(names[1]) in DATE_PARTS["day_of_year"]:
        roles = ["year", "day_of_year", *_SECONDS]
    elif plain(names[1]) in DATE_PARTS["quarter"]:
        roles = ["year", "quarter"]
    else:
        roles = ["year", "month", "day", *_SECONDS]
    if len(names) > len(roles):
        raise OptionError(f"{option('time_column', ','.join(names))} names too many columns.")
    return {
        "clock" if role == "hour" and _holds_minutes(cells, name) else role: name
        for role, name in zip(roles, names, strict=False)
    }


def _holds_minutes(cells: Cells, name: str) -> bool:
    return any(len(cell.removesuffix(".0")) > 2 for cell in cells.sample(name))


def _find_roles(cells: Cells, names: list[str]) -> dict[str, str]:
    parts = {
        role: name
        for role, words in DATE_PARTS.items()
        for name in reversed(names)
        if plain(name) in words and _may_hold(cells, name, role)
    }
    dated = [name for name in names if cells.kind(name) == "date"]
    timed = [name for name in names if plain(name) in TIME_NAMES]
    timed = [name for name in timed if cells.kind(name) not in ("clock", "empty")]
    timed.sort(key=lambda name: plain(name) not in DATE_NAMES)
    if dated:
        roles = {"date": _choose_date_column(cells, dated)}
    elif "year" in parts and "month" in parts and ("day" in parts or "day_of_year" not in parts):
        roles = {role: parts[role] for role in ("year", "month", "day") if role in parts}
    elif "year" in parts and "day_of_year" in parts:
        roles = {role: parts[role] for role in ("year", "day_of_year")}
    elif "year" in parts and "quarter" in parts and not timed and _repeats(cells, parts["year"]):
        roles = {role: parts[role] for role in ("year", "quarter")}
    elif timed and ("year" not in parts or plain(timed[0]) in DATE_NAMES):
        roles = {"date": timed[0]}
    else:
        roles = _roles_by_values(cells, names, parts.get("year"))
    if roles.keys() & {"date", "day", "day_of_year"}:
        clocks = [name for name in names if cells.kind(name) == "clock"]
        clocks.sort(key=lambda name: plain(name) not in TIME_NAMES)
        # A clock column further right, under another name, is the time of a peak or the like.
        if clocks and (plain(clocks[0]) in TIME_NAMES or _follows(names, clocks[0], roles)):
            return {**roles, "clock": clocks[0]}
        for name in timed:
            if name not in roles.values() and _is_packed_clock(cells, name, roles):
                return {**roles, "clock": name}
        for role in _SECONDS:
            if role not in parts:
                break
            roles[role] = parts[role]
    return roles


def _repeats(cells: Cells, year: str) -> bool:
    """Beside years that come once each, Q is more likely a river's discharge than a quarter."""
    return len(set(cells.columns[year])) < len(cells.lines) / 2


def _follows(names: list[str], name: str, roles: dict[str, str]) -> bool:
    return names[names.index(name) - 1] in roles.values()


def _is_packed_clock(cells: Cells, name: str, roles: dict[str, str]) -> bool:
    """Tell whether a column gives the time within repeated days, as 930 or 093000."""
    day = cells.columns[list(roles.values())[-1]]
    is_packed = all(cell.isdecimal() and len(cell) <= 6 for cell in cells.sample(name))
    return is_packed and np.sum(day[1:] == day[:-1]) > 0.3 * len(day)


def _may_hold(cells: Cells, name: str, role: str) -> bool:
    """Tell a part of the date from a variable of the same name, such as rain in 'mm'."""
    sample = cells.sample(name)
    if role == "year" and len(plain(name)) > 2:
        return cells.kind(name) == "number"
    low, high = _LIMITS[role]
    fitting = [
        (cell.removesuffix(".0").isdecimal() and low <= float(cell) <= high)
        or (role == "month" and month_number(cell) is not None)
        or (role == "quarter" and _quarter_number(cell) is not None)
        for cell in sample
    ]
    return sum(fitting) > 0.7 * len(sample)


def _choose_date_column(cells: Cells, names: list[str]) -> str:
    named = [name for name in names if plain(name) in TIME_NAMES] or names
    varying = [name for name in named if len(set(cells.sample(name))) > 1] or named[:1]
    if len(varying) > 1:
        raise XdmaError(
            f"{cells.path} has dates in the columns {list_names(varying, repr)}. Choose one, as in "
            f"{option('time_column', varying[0])}."
        )
    return varying[0]


def _roles_by_values(cells: Cells, names: list[str], year: str | None) -> dict[str, str]:
    """Recognise dates under no names, or unknown ones, by the way in which they run."""
    start = names.index(year) if year else 0
    leading = {name: _plain_numbers(cells, name) for name in names[start : start + 4]}
    roles = {"date": year} if year else {}
    if len(cells.columns) < 2 or not leading or (first := leading[names[start]]) is None:
        return roles
    steps = np.abs(np.diff(first))
    runs = len(first) > 2 and (np.all(np.diff(first) >= 0) or np.all(np.diff(first) <= 0))
    if not year and not (runs and (are_recent_years(first) or numeric_dates.split_digits(first))):
        return {}
    found = {"year": names[start]}
    if len(first) >= 12 and are_whole(first, *_LIMITS["year"]) and np.mean(steps == 0) > 0.5:
        found |= _finer_parts(dict(list(leading.items())[1:]))
    if len(found) == 1:
        # Rising prices can lie in the range of years, but they do not rise evenly.
        even = len(first) > 2 and 0 < steps.max() <= 1 and np.median(steps) > 0.8 * steps.max()
        if year or not (even or numeric_dates.split_digits(first)):
            return roles
        found = {"date": names[start]}
    if not all(name in cells.unnamed for name in found.values()):
        warn(
            f"{cells.path}: by their values, the columns {list_names(found.values(), repr)} were "
            f"read as {', '.join(found)}. Confirm it with "
            f"{option('time_column', ','.join(found.values()))}, or name other columns."
        )
    return found


def _plain_numbers(cells: Cells, name: str) -> np.ndarray | None:
    try:
        values = cells.columns[name].astype(float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _finer_parts(columns: dict[str, np.ndarray | None]) -> dict[str, str]:
    """The columns after the year that count months, days and hours, or days of the year."""
    found = {}
    for role, (name, values) in zip(("month", "day", "hour"), columns.items(), strict=False):
        if values is None or np.ptp(values) == 0:
            break
        steps = np.abs(np.diff(values))
        counts_up = np.mean(steps <= 1) > 0.7
        # Quarters, weeks and pentads also count from 1 each year, but stop short.
        restarts = np.count_nonzero((values[1:] == 1) & (steps > 0)) > 1
        if role == "month" and restarts and values.max() != 12 and values.max() < 360:
            break
        if counts_up and role == "month" and are_whole(values, 1, 366) and values.max() > 31:
            return {"day_of_year": name}
        if not (counts_up and are_whole(values, *_LIMITS[role])):
            break
        found[role] = name
        if np.mean(steps == 0) < 0.3:
            break  # It changes in every row, so whatever follows is data.
    return found


def _read_stamps(cells: Cells, roles: dict[str, str]) -> np.ndarray:
    parts = {
        role: whole_numbers(cells, name, role) for role, name in roles.items() if role in _LIMITS
    }
    seconds = np.zeros(len(cells.lines))
    for role in parts.keys() & _SECONDS:
        seconds += parts[role] * _SECONDS[role]
    if "clock" in roles:
        seconds += dates.read_clock_column(cells, roles["clock"])
    if "date" in roles:
        return _read_one_column(cells, roles["date"], seconds)
    year, ones = parts["year"], np.ones_like(parts["year"])
    if "day_of_year" in parts:
        seconds += (parts["day_of_year"] - 1) * 86400
    if year[0] > 1 and year.min() >= 0 and year.max() < 100:  # Models count their years from 1.
        year = dates.full_years(cells, roles["year"], year, ones == 1)
    month = parts.get("month", 3 * parts.get("quarter", ones) - 2)
    fields = year, month, parts.get("day", ones)
    return dates.to_stamps(cells, roles.get("day", roles["year"]), fields, seconds)


def _read_one_column(cells: Cells, name: str, seconds: np.ndarray) -> np.ndarray:
    if cells.kind(name) != "number":
        parts, own_seconds = dates.parse_dates(cells, name)
        return dates.to_stamps(
            cells, name, list(parts), own_seconds if own_seconds.any() else seconds
        )
    values = parse_numbers(cells, name)
    if np.isnan(values).any():
        raise dates.not_a_date(cells, name, int(np.isnan(values).argmax()))
    if digits := numeric_dates.split_digits(values):
        return dates.to_stamps(cells, name, digits[0], digits[1] + seconds)
    # A time that is not called a date must look like one: 1927 to 2064 in a spreadsheet.
    is_date = plain(name) in DATE_NAMES or 10_000 <= values.min() <= values.max() <= 60_000
    if plain(name) in DATE_PARTS["year"] or are_recent_years(values):
        stamps = numeric_dates.from_years(values)
    elif (stamps := numeric_dates.from_unix_time(values)) is None and is_date:
        stamps = numeric_dates.from_serial_days(values)
        if stamps is None:
            raise dates.not_a_date(cells, name, 0)
        warn(
            f"{cells.describe(name, 0)} was read as a spreadsheet's day number, "
            f"{stamps[0].astype('datetime64[D]')}. If that is wrong, save the dates as text."
        )
    if stamps is None:
        return values
    return stamps + np.round(seconds * 1e6).astype("timedelta64[us]")
