"""The options that settle what a table leaves open."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict

from xdma.errors import OptionError, require_choice

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")


class TableOptions(TypedDict, total=False):
    """The keywords of `read_table` that only tables have."""

    missing: Sequence[str | float] | str | float | None
    date_order: str | None
    decimal: str | None
    time_column: str | None
    station_column: str | None
    encoding: str | None


def check_options(options: TableOptions) -> None:
    """Refuse a misspelt option or a value that it cannot have."""
    known = TableOptions.__annotations__
    if unknown := [name for name in options if name not in known]:
        raise OptionError(f"{unknown[0]} is not an option for tables; use {', '.join(known)}.")
    if options.get("date_order") is not None:
        require_choice("date_order", options["date_order"], DATE_ORDERS)
    if options.get("decimal") is not None:
        require_choice("decimal", options["decimal"], DECIMAL_MARKS)


def missing_marks(options: TableOptions) -> list[str]:
    """The user's marks for a missing value, as they would stand in a cell."""
    missing = options.get("missing")
    if missing is None:
        return []
    marks = [missing] if isinstance(missing, str | int | float) else missing
    return [str(mark).strip() for mark in marks]


def spell(option: str, value: str) -> str:
    """Spell an option both ways, for a message that Python and the command line share."""
    quoted = repr(value) if any(character in value for character in " *?#<>;|()$&") else value
    # Without the equals sign, argparse takes a value such as -1e30 or -M for a flag.
    joint = "=" if value.startswith("-") and not value[1:].replace(".", "").isdigit() else " "
    return f"{option}={value!r} (--{option.replace('_', '-')}{joint}{quoted})"
