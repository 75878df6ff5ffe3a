"""The ways in which one number or one date is written."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from xdma.io.tables.vocabulary import is_missing, month_number

Spelling = tuple[str, tuple[int, ...]]

_SIGNS = str.maketrans("−–\uff0d\uff0e\uff0c\u00a0\u202f\u2009\u2019", "---.,   '")
# A currency may stand before or after a number, and a percent sign after it; neither within.
_UNIT_SIGN = re.compile(r"^([-+(]?) *[$€£¥] *|(?<=[\d.,)]) *[$€£¥%](?=[-)]?$)")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][-+]?\d+)?"
    )
    for mark, grouping in (".,", ",.")
}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans(",dD", ".ee", ". '"),
}
_THOUSANDS_POINT = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_DAY_TOKEN = re.compile(r"\d+|[^\W\d_]+|[^\s,./-]")
_FILLERS = frozenset({"st", "nd", "rd", "th", "of", "de", "m", "年", "月", "日"})
_QUARTER = re.compile(r"(\d{4})[ -]?Q([1-4])|Q([1-4])[ /-]?(\d{4})", re.IGNORECASE)
# From the fields as `day_fields` finds them to what they must be. A ? that stays needs other rows.
_DATE_PATTERNS = {
    "Y??": "Ymd",
    "Ym?": "Ymd",
    "?mY": "dmY",
    "m?Y": "mdY",
    "Y?": "Ym",
    "Ym": "Ym",
    "?Y": "mY",
    "mY": "mY",
    "m??": "mdy",
    "m?": "my",
    "??Y": "??Y",
    "?m?": "?m?",
    "???": "???",
}


def to_number(cell: str, decimal: str) -> float | None:
    """The value of a cell, given the decimal mark; None if it is no number."""
    if not _NUMBER[decimal].fullmatch(cell):
        cell = _UNIT_SIGN.sub(r"\1", cell.translate(_SIGNS).strip(), count=1)
        if cell.startswith("(") and cell.endswith(")"):
            cell = "-" + cell[1:-1]
        elif cell.endswith("-"):
            cell = "-" + cell[:-1]
        if not _NUMBER[decimal].fullmatch(cell):
            return None
    return float(cell.translate(_TO_PYTHON[decimal]))


def rough_numbers(cells: Sequence[str]) -> list[float]:
    """The numbers among `cells`, with any comma as a decimal mark: enough to see how they run."""
    numbers = (to_number(cell.replace(",", "."), ".") for cell in cells)
    return [number for number in numbers if number is not None]


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    if _NUMBER["."].fullmatch(cell):
        return True
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def number_text(number: float) -> str:
    """A stored number as a cell, in a spelling whose point cannot pass for one of thousands."""
    text = repr(number).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text


def points_may_group(cells: Sequence[str], delimiter: str | None) -> bool:
    """Tell whether the point in 1.234 may well separate thousands."""
    # A writer of three decimals would not have left 562 without them.
    if delimiter != ";" and not any(len(cell) == 3 and cell.isdigit() for cell in cells):
        return False
    pointed = [cell for cell in cells if "." in cell and not is_missing(cell)]
    return bool(pointed) and all(map(_THOUSANDS_POINT.fullmatch, pointed))


def decimal_votes(cells: Iterable[str]) -> dict[str, int]:
    """For each decimal mark, how many cells are a number with it and not with the other."""
    votes = dict.fromkeys(_NUMBER, 0)
    for cell in cells:
        marks = [mark for mark in _NUMBER if to_number(cell, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return votes


class Clock(NamedTuple):
    """A time of day and its distance from UTC, in seconds."""

    seconds: float
    offset: int


def to_clock(text: str) -> Clock | None:
    """Read a time such as 14:30, 2:30 PM or 14:30:00+01:00."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second, half, sign, offset_hours, offset_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    if int(hour) > 24 or int(minute) > 59:
        return None
    seconds = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    offset = 3600 * int(offset_hours or 0) + 60 * int(offset_minutes or 0)
    return Clock(seconds, -offset if sign == "-" else offset)


def split_stamp(cell: str) -> tuple[str, str]:
    """Split a time stamp into its day and its time of day, either of which may be empty."""
    colon = cell.find(":")
    if colon < 0:
        return cell, ""
    start = max(colon - 2, 0)
    return cell[:start].rstrip("T_, "), cell[start:].lstrip("T ")


def day_fields(text: str) -> Spelling | None:
    """Split a date into its numbers, and say what each is as far as the spelling shows.

    In the pattern, Y is a full year, y one of two digits, m a month, d a day, and ? any of the
    last three.
    """
    if quarter := _QUARTER.fullmatch(text):
        year, number = quarter[1] or quarter[4], quarter[2] or quarter[3]
        return "Ym", (int(year), 3 * int(number) - 2)
    if len(text) == 8 and text.isdecimal():
        return "Ymd", (int(text[:4]), int(text[4:6]), int(text[6:]))
    pattern, fields = "", []
    for token in _DAY_TOKEN.findall(_WEEKDAY.sub("", text)):
        if token.isdecimal() and len(token) <= 4:
            pattern += "Y" if len(token) > 2 else "?"
            fields.append(int(token))
        elif month := month_number(token):
            pattern += "m"
            fields.append(month)
        elif token.lower() not in _FILLERS:
            return None
    pattern = _DATE_PATTERNS.get(pattern, "")
    return (pattern, tuple(fields)) if pattern else None


def is_date(cell: str) -> bool:
    """Tell whether a cell is spelled as a date, and not as a number."""
    if is_number(cell):
        return False
    day, clock = split_stamp(cell)
    # Numbers in a row, with only spaces and commas between them, are not a date.
    if not day.strip("0123456789 ,.") and (" " in day or "," in day):
        return re.fullmatch(r"\d+\. ?\d+\. ?\d+\.?", day) is not None
    if "," in day and not any(map(str.isalpha, day)):
        return False
    return day_fields(day) is not None and (not clock or to_clock(clock) is not None)


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> str:
    """Class a cell as a number, a date, a clock time or text."""
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    return "clock" if to_clock(cell) else "text"
