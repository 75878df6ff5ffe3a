"""A published file, written again as a plain table."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]

_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")


@dataclass
class Explained:
    """The lines for the general reader, and what the format says about them."""

    format: str
    lines: list[str]
    """As many as the file has, so that messages name the right one."""
    marks: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    header_line: int | None = None
    attrs: dict[str, dict[str, str]] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)

    def skip(self, index: int, what: str) -> None:
        """Take out a line that the format explains."""
        self.lines[index], self.skipped[index + 1] = "", what


def words(line: str) -> list[str]:
    """The cells of a line, also after it was saved again with commas, semicolons or quotes."""
    bare = line.replace('"', "").strip().strip(",;")
    return _SEPARATOR.split(bare) if bare else []


def is_year(word: str) -> bool:
    return re.fullmatch(r"[12][0-9]{3}", word) is not None
