"""Where in a file its table stands, and what else the file holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from xdma.errors import warn

# What a line of text may be. An unlike line is a damaged row, or a note with numbers in it.
ROWS, UNLIKE, TITLE, NOTE = "rows", "unlike", "title", "note"
COMMENT, HEADER_AGAIN, SUMMARY = "comment", "header again", "summary"

_MAX_LISTED = 5


@dataclass
class Layout:
    """The account of a file's lines. Those that it does not name are data or blank."""

    format: str
    header_line: int | None = None
    skipped: dict[int, str] = field(default_factory=dict)
    """What each line is that gave no data."""
    second_table: tuple[int, int] | None = None
    line_word: str = "line"
    last_line: int | None = None
    """Of the data, where one row of the table is made of several lines."""

    def skip_second_table(self, path: Path, first: int, last: int) -> None:
        """Note and say that the lines from `first` on were left out."""
        self.skipped = {line: what for line, what in self.skipped.items() if line < first}
        self.second_table = first, max(last, *self.second_table or [last])
        warn(
            f"{path} holds more than one table. Only the first was read; {self.line_word}s {first} "
            f"to {last} were left out. To read those, save them in a file of their own."
        )


def name_lines(lines: Iterable[int], word: str = "line") -> str:
    """Line numbers for a message.

    Examples
    --------
    >>> name_lines([7]), name_lines([2, 3, 4, 9])
    ('line 7', 'lines 2 to 4, 9')
    """
    known = set(lines)
    firsts = sorted(line for line in known if line - 1 not in known)[:_MAX_LISTED]
    lasts = sorted(line for line in known if line + 1 not in known)
    texts = [f"{a} to {b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=False)]
    more = f" and others up to {lasts[-1]}" if len(lasts) > _MAX_LISTED else ""
    return f"{word}{'s' * (len(known) > 1)} {', '.join(texts)}{more}"
