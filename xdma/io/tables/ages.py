"""Columns of ages before the present, as in records from ice, sediments and caves."""

from __future__ import annotations

import re

import numpy as np

from xdma.errors import XdmaError, warn
from xdma.io.tables.notation import rough_numbers
from xdma.io.tables.numbers import read_values
from xdma.io.tables.stamps import Times
from xdma.io.tables.table import Table
from xdma.io.variables import list_names
from xdma.spelling import option
from xdma.timeaxis.ages import age_units

AGE = "age"

# A quick first look, for tables of thousands of columns.
_MAY_NAME_AN_AGE = re.compile(r"age|b\.?p|b2k|b\.?c|ago|before|k[aiy]|m[aiy]|thousand|1,?000")
_TOP = re.compile(r"top|upper|start|young|begin")
_BOTTOM = re.compile(r"bot(tom)?|base|lower|end(?!ar)|old")
_SPREAD = re.compile(r"(?<![a-z])(min|max|lo|hi|low|high|ci|mce|unc|\d+ ?%)(?![a-z])|sigma|\dσ|±")
_RADIOCARBON = re.compile(r"14 ?c|c[ -]?14|radiocarbon")
_UNIT_IN_NAME = re.compile(r"bp|b\.p|b2k|bc|ago|before|(?<![a-z])(ka|ma)|ky|my")
_THOUSANDS_IN_NOTES = re.compile(r"\bage\b.{0,40}\b(ka|kyrs?|ky)(bp)?\b", re.IGNORECASE)


def is_age(table: Table, name: str) -> bool:
    """Tell whether a column of numbers is named as an age."""
    title = name.lower()
    is_named = _MAY_NAME_AN_AGE.search(title) and not _SPREAD.search(title) and _named_units(name)
    return bool(is_named) and table.kind(name) == "number"


def _named_units(name: str) -> str | None:
    """A time of any kind that is counted in ka or Ma is an age, as in "Tuned time [Ma]"."""
    qualified = re.fullmatch(r".*\b(time\s*[(\[].*)", name, re.IGNORECASE)
    return age_units(name) or (age_units(qualified[1]) if qualified else None)


def find_ages(table: Table, names: list[str]) -> list[str]:
    """Those of the columns that date the samples: one age, a top and a bottom, or all three."""
    ages = [name for name in names if is_age(table, name) and _runs_one_way(table, name)]
    ages = [name for name in ages if not _RADIOCARBON.search(name.lower())] or ages
    middles, tops, bottoms = _sort_by_place(ages)
    if len(middles) > 1 or (not middles and len(ages) > 1 and not len(tops) == len(bottoms) == 1):
        raise XdmaError(
            f"{table.path} has ages in the columns {list_names(ages, repr)}. Choose one, as in "
            f"{option('time_column', (middles or ages)[0])}."
        )
    # Beside a central age, "lower" and "upper" are the limits of its uncertainty.
    is_interval = middles and any(re.search("lower|upper", name.lower()) for name in tops + bottoms)
    return ages if len(tops) == len(bottoms) == 1 and not is_interval else middles or ages


def read_ages(table: Table, names: list[str]) -> Times:
    """Ages as written, with NaN where a row has none. A top and a bottom become their bounds."""
    middles, tops, bottoms = _sort_by_place(names)
    ends = tops + bottoms
    if len(names) == 2 and len(middles) != 1:  # The ends, whether or not they are named so.
        middles, ends = [], names
    units = {_named_units(name) for name in names}
    if len(units) > 1 or len(middles) > 1 or (len(names) > 1 and len(ends) != 2):
        raise XdmaError(
            f"The columns {list_names(names, repr)} of {table.path} are not one age with its top "
            f"and bottom in one unit. Choose one, as in {option('time_column', names[0])}."
        )
    attrs = {"units": _units(table, names[0])}
    if len(names) == 1:
        return Times(AGE, read_values(table, names[0]), names, attrs)
    first, second = (read_values(table, name) for name in ends)
    ages = read_values(table, middles[0]) if middles else (first + second) / 2
    return Times(AGE, ages, names, attrs, (np.minimum(first, second), np.maximum(first, second)))


def _sort_by_place(names: list[str]) -> tuple[list[str], list[str], list[str]]:
    """The ages of a sample's middle, of its top and of its bottom."""
    tops = [name for name in names if _TOP.search(name.lower().replace("isotop", ""))]
    bottoms = [name for name in names if name not in tops and _BOTTOM.search(name.lower())]
    return [name for name in names if name not in tops + bottoms], tops, bottoms


def _runs_one_way(table: Table, name: str) -> bool:
    """The ages of people or of trees are in no order, and are data like any other."""
    if re.search(r"bp|b\.p|b2k|before|ago", name.lower()):
        return True
    steps = np.diff(rough_numbers(table.sample(name)))
    return bool(steps.size and max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.8)


def _units(table: Table, name: str) -> str:
    """The units by a column's name, or for a bare "Age" by the notes above the table."""
    units = str(_named_units(name))
    if _UNIT_IN_NAME.search(name.lower()):
        return units
    stated = {
        found
        for line in table.preamble.splitlines()
        if re.search(r"\bage\b", line, re.IGNORECASE)
        if (found := _stated_units(line))
    }
    if len(stated) == 1 and units == "yr BP":
        return stated.pop()
    if table.options.get("time_column") is None:
        warn(
            f"{table.path}: column {name!r} was read as an age in {units}, so time runs towards "
            f"its smallest value. Confirm that with {option('time_column', name)}; for other "
            "units, put them in its name, as in 'Age (ka BP)' or 'Year (CE)'."
        )
    return units


def _stated_units(line: str) -> str | None:
    if _THOUSANDS_IN_NOTES.search(line):
        return "ka b2k" if "b2k" in line.lower() else "ka BP"
    if re.search(r"b2k|before (year |AD )?2000", line, re.IGNORECASE):
        return "yr b2k"
    is_before_present = r"(years?|yrs?)\.? ?(BP|before (present|(year |AD )?1950))"
    return "yr BP" if re.search(is_before_present, line, re.IGNORECASE) else None
