"""The options that settle what a table leaves open."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias, TypedDict

from xdma.errors import require_choice
from xdma.labeled.inputs.refusals import NO_CODES

Missing: TypeAlias = Sequence[str | float] | str | float | None

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")


class TableOptions(TypedDict, total=False):
    """The keywords of `read_table` that only tables have."""

    date_order: str | None
    decimal: str | None
    time_column: str | None
    station_column: str | None
    encoding: str | None
    sheet: str | None


def check_options(options: TableOptions) -> None:
    """Refuse a misspelt option or a value that it cannot have."""
    if unknown := options.keys() - TableOptions.__annotations__.keys():
        raise TypeError(f"open_record() got an unexpected keyword argument {min(unknown)!r}")
    if options.get("date_order") is not None:
        require_choice("date_order", options["date_order"], DATE_ORDERS)
    if options.get("decimal") is not None:
        require_choice("decimal", options["decimal"], DECIMAL_MARKS)


def missing_marks(missing: Missing) -> list[str]:
    """The user's marks for a missing value, as they would stand in a cell."""
    if missing is None:
        return []
    marks = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    return [str(mark).strip() for mark in marks]


def missing_numbers(missing: Missing) -> list[str]:
    """The marks that should be numbers, where the data hold no words."""
    return [mark for mark in missing_marks(missing) if mark != NO_CODES]
