"""Where in a file its table stands, and what else the file holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from xdma.errors import warn

_MAX_LISTED = 5


class Skipped(NamedTuple):
    """A stretch of lines that gave no data."""

    first: int
    last: int
    what: str


@dataclass
class Layout:
    """The account of a file's lines. Those that it does not name are data or blank."""

    format: str
    header_line: int | None = None
    skipped: list[Skipped] = field(default_factory=list)
    line_word: str = "line"
    last_line: int | None = None
    """Of the data, where one row of the table is made of several lines."""

    def skip_second_table(self, path: Path, first: int, last: int) -> None:
        """Note and say that the lines from `first` on were left out."""
        self.skipped = [stretch for stretch in self.skipped if stretch.first < first]
        self.skipped = [one._replace(last=min(one.last, first - 1)) for one in self.skipped]
        self.skipped.append(Skipped(first, last, "another table"))
        warn(
            f"{path} holds more than one table. Only the first was read; {self.line_word}s {first} "
            f"to {last} were left out. To read those, save them in a file of their own."
        )


def merge_stretches(lines: Iterable[tuple[int, str]]) -> list[Skipped]:
    """Join neighbouring lines that were skipped for the same reason."""
    stretches: list[Skipped] = []
    for line, what in sorted(lines):
        if stretches and stretches[-1][1:] == (line - 1, what):
            stretches[-1] = stretches[-1]._replace(last=line)
        else:
            stretches.append(Skipped(line, line, what))
    return stretches


def name_lines(lines: Iterable[int]) -> str:
    """Line numbers for a message.

    Examples
    --------
    >>> name_lines([7]), name_lines([2, 3, 4, 9])
    ('line 7', 'lines 2 to 4, 9')
    """
    stretches = merge_stretches((line, "") for line in lines)
    texts = [name_stretch(stretch) for stretch in stretches[:_MAX_LISTED]]
    more = f" and others up to {stretches[-1].last}" if len(stretches) > _MAX_LISTED else ""
    return f"line{'s' * (stretches[0].first < stretches[-1].last)} {', '.join(texts)}{more}"


def name_stretch(stretch: Skipped) -> str:
    first, last, _ = stretch
    return str(first) if first == last else f"{first} to {last}"
