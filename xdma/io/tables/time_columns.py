"""Find the columns that say when each row was observed."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.tables import numeric_dates
from xdma.io.tables.ages import find_ages, is_age, read_ages
from xdma.io.tables.numeric_dates import are_recent_years, are_whole
from xdma.io.tables.stamps import LIMITS, SECONDS, Times, quarter_number, read_time_columns
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import (
    DATE_NAMES,
    DATE_PARTS,
    LEADING_COLUMNS,
    TIME_NAMES,
    middle_month,
    month_number,
    plain,
)
from xdma.io.variables import list_names
from xdma.spelling import option

_LIKE_A_TIMESTAMP = re.compile(r"ts|unix.*|.*timestamp.*|(open|start|date)time.*")
_HAS_YEAR = re.compile(r"(?<!\d)(1[5-9]|2[01])\d\d(?!\d)")


def find_time(table: Table, wanted: Collection[str]) -> Times | None:
    """When each row was observed; None if the table does not say."""
    if (given := table.options.get("time_column")) is not None:
        names = table.find_all(given)
        if names and all(is_age(table, name) for name in names):
            return read_ages(table, names)
        return read_time_columns(table, _given_roles(table, names)) if names else None
    names = [name for name in table.names if name not in wanted]
    ages = find_ages(table, names)
    others = [name for name in names if not is_age(table, name)]
    if roles := _find_roles(table, others, by_values=not ages):
        return read_time_columns(table, roles)
    if ages:
        return read_ages(table, ages)
    _report_unread_dates(table)
    return None


def _report_unread_dates(table: Table) -> None:
    """Rows that run backwards, or skip steps, would otherwise go unnoticed."""
    as_steps = option("time_column", "none")
    for position, name in enumerate(table.names):
        is_leading = position < LEADING_COLUMNS and len(table.names) > 1
        sample = table.sample(name) if table.kind(name) == "text" else []
        if len(set(sample)) > len(sample) / 2 and all(map(_HAS_YEAR.search, sample)):
            codes, cells = table.coded(name)
            years = np.array([int(y[0]) if y else 0 for y in map(_HAS_YEAR.search, cells)])[codes]
            is_in_order = (np.diff(years[years > 0]) >= 0).all()
            problem, advice = "cannot be read as a date", "Write dates as 2024-01-31"
        elif is_leading and (values := _complete_numbers(table, name)) is not None:
            is_in_order = values[0] <= values[-1]
            if not _looks_like_dates(values if is_in_order else values[::-1]):
                continue
            problem, advice = "looks like a date", f"Read it with {option('time_column', name)}"
        else:
            continue
        place = f"{table.describe(name, 0)} {problem}"
        if not is_in_order:
            raise XdmaError(
                f"{place}, and its years are not in rising order. {advice}; or put the oldest row "
                f"first, and pass {as_steps}."
            )
        warn(f"{place}; the rows count as steps. {advice}, or confirm the steps with {as_steps}.")
        return


def _looks_like_dates(values: np.ndarray) -> bool:
    if len(values) < 3 or (np.diff(values) < 0).any():
        return False
    is_one_year = np.ptp(values) == 0 and are_whole(values, 1800, 2100)
    return is_one_year or (numeric_dates.split_digits(values) is not None)


def _given_roles(table: Table, names: list[str]) -> dict[str, str]:
    if len(names) == 1:
        return {"date": names[0]}
    if table.kind(names[0]) == "date" or plain(names[0]) in DATE_NAMES:
        roles = ["date", *SECONDS]
    elif plain(names[1]) in DATE_PARTS["day_of_year"]:
        roles = ["year", "day_of_year", *SECONDS]
    elif plain(names[1]) in DATE_PARTS["quarter"]:
        roles = ["year", "quarter"]
    else:
        roles = ["year", "month", "day", *SECONDS]
    if len(names) > len(roles):
        raise OptionError(f"{option('time_column', ','.join(names))} names too many columns.")
    return {
        "clock"
        if role == "hour" and max(map(len, table.sample(name)), default=0) > 2
        else role: name
        for role, name in zip(roles, names, strict=False)
    }


def _find_roles(table: Table, names: list[str], *, by_values: bool) -> dict[str, str]:
    parts = {
        role: name
        for role, words in DATE_PARTS.items()
        for name in reversed(names)
        if plain(name) in words and _may_hold(table, name, role)
    }
    if "year" in parts and "month" not in parts:
        seasons = [name for name in names if _holds_running_seasons(table, name)]
        parts |= {"month": seasons[0]} if seasons else {}
    dated = [name for name in names if table.kind(name) == "date"]
    timed = [name for name in names if plain(name) in TIME_NAMES]
    timed = [name for name in timed if table.kind(name) not in ("clock", "empty")]
    timed.sort(key=lambda name: plain(name) not in DATE_NAMES)
    if dated:
        roles = {"date": _choose_date_column(table, dated)}
    elif "year" in parts and "month" in parts and ("day" in parts or "day_of_year" not in parts):
        roles = {role: parts[role] for role in ("year", "month", "day") if role in parts}
    elif "year" in parts and "day_of_year" in parts:
        roles = {role: parts[role] for role in ("year", "day_of_year")}
    elif "year" in parts and "quarter" in parts and not timed and _repeats(table, parts["year"]):
        roles = {role: parts[role] for role in ("year", "quarter")}
    elif timed and ("year" not in parts or plain(timed[0]) in DATE_NAMES):
        roles = {"date": timed[0]}
    elif by_values or "year" in parts:
        roles = _roles_by_values(table, names, parts.get("year"))
    else:
        return {}
    if roles.keys() & {"date", "day", "day_of_year"}:
        clocks = [name for name in names if table.kind(name) == "clock"]
        clocks.sort(key=lambda name: plain(name) not in TIME_NAMES)
        # A clock column further right, under another name, is the time of a peak or the like.
        if clocks and (plain(clocks[0]) in TIME_NAMES or _follows(names, clocks[0], roles)):
            return {**roles, "clock": clocks[0]}
        for name in timed:
            if name not in roles.values() and _is_packed_clock(table, name, roles):
                return {**roles, "clock": name}
        for role in SECONDS:
            if role not in parts:
                break
            roles[role] = parts[role]
    return roles


def _holds_running_seasons(table: Table, name: str) -> bool:
    """DJF, JFM and so on follow each other by a month. The four seasons alone are yearly series."""
    if table.kind(name) != "text" or not all(map(middle_month, table.sample(name)[:3])):
        return False
    return sum(middle_month(cell) is not None for cell in table.coded(name).distinct) > 4


def _repeats(table: Table, year: str) -> bool:
    """Beside years that come once each, Q is more likely a river's discharge than a quarter."""
    return len(table.coded(year).distinct) < len(table.lines) / 2


def _follows(names: list[str], name: str, roles: dict[str, str]) -> bool:
    return names[names.index(name) - 1] in roles.values()


def _is_packed_clock(table: Table, name: str, roles: dict[str, str]) -> bool:
    """Tell whether a column gives the time within repeated days, as 930 or 093000."""
    day = table.coded(list(roles.values())[-1]).codes
    is_packed = all(cell.isdecimal() and len(cell) <= 6 for cell in table.sample(name))
    return is_packed and np.sum(day[1:] == day[:-1]) > 0.3 * len(day)


def _may_hold(table: Table, name: str, role: str) -> bool:
    """Tell a part of the date from a variable of the same name, such as rain in 'mm'."""
    sample = table.sample(name)
    if role == "year" and len(plain(name)) > 2:  # Shorter words, such as Ar, name data too.
        return table.kind(name) == "number"
    low, high = LIMITS[role]
    fitting = [
        (cell.removesuffix(".0").isdecimal() and low <= float(cell) <= high)
        or (role == "month" and month_number(cell) is not None)
        or (role == "quarter" and quarter_number(cell) is not None)
        for cell in sample
    ]
    return sum(fitting) > 0.7 * len(sample)


def _choose_date_column(table: Table, names: list[str]) -> str:
    named = [name for name in names if plain(name) in TIME_NAMES] or names
    varying = [name for name in named if len(set(table.sample(name))) > 1] or named[:1]
    if len(varying) > 1:
        raise XdmaError(
            f"{table.path} has dates in the columns {list_names(varying, repr)}. Choose one, as in "
            f"{option('time_column', varying[0])}."
        )
    return varying[0]


def _roles_by_values(table: Table, names: list[str], year: str | None) -> dict[str, str]:
    """Recognise dates under no names, or unknown ones, by the way in which they run."""
    start = names.index(year) if year else 0
    leading = {
        name: _complete_numbers(table, name) for name in names[start : start + LEADING_COLUMNS]
    }
    roles = {"date": year} if year else {}
    if len(table.names) < 2 or not leading or (first := leading[names[start]]) is None:
        return roles
    if not year and _is_unix_time(table, names[start], first):
        return {"date": names[start]}
    steps = np.abs(np.diff(first))
    runs = len(first) > 2 and (np.all(np.diff(first) >= 0) or np.all(np.diff(first) <= 0))
    if not year and not (runs and (are_recent_years(first) or numeric_dates.split_digits(first))):
        return {}
    found = {"year": names[start]}
    if len(first) >= 12 and are_whole(first, *LIMITS["year"]) and np.mean(steps == 0) > 0.5:
        found |= _finer_parts(dict(list(leading.items())[1:]))
    if len(found) == 1:
        # Rising prices can lie in the range of years, but they do not rise evenly.
        even = len(first) > 2 and 0 < steps.max() <= 1 and np.median(steps) > 0.8 * steps.max()
        if year or not (even or numeric_dates.split_digits(first)):
            return roles
        found = {"date": names[start]}
    if not all(name in table.unnamed for name in found.values()):
        warn(
            f"{table.path}: by their values, the columns {list_names(found.values(), repr)} were "
            f"read as {', '.join(found)}. Confirm it with "
            f"{option('time_column', ','.join(found.values()))}, or name other columns."
        )
    return found


def _is_unix_time(table: Table, name: str, values: np.ndarray) -> bool:
    """Large counts are common, so it takes a name like a time's, or steps of whole minutes."""
    rates = numeric_dates.unix_rates(values)
    if len(values) < 3 or not rates.all() or numeric_dates.split_digits(values):
        return False
    steps = np.abs(np.diff(values / rates))
    step = np.median(steps)
    is_by_the_clock = step > 0 and step % 60 == 0 and np.mean(steps == step) > 0.5
    return bool(is_by_the_clock or _LIKE_A_TIMESTAMP.fullmatch(plain(name)))


def _complete_numbers(table: Table, name: str) -> np.ndarray | None:
    """A column of plain numbers of which none is missing; None for any other."""
    values = table.plain_numbers(name) if table.kind(name) == "number" else None
    return values if values is not None and np.isfinite(values).all() else None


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
        if not (counts_up and are_whole(values, *LIMITS[role])):
            break
        found[role] = name
        if np.mean(steps == 0) < 0.3:
            break  # It changes in every row, so whatever follows is data.
    return found
