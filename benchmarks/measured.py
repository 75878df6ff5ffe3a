"""Write a table where the docs include it from."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

MEASURED = Path(__file__).parents[1] / "docs" / "measured"


def write_table(path: Path, table: Iterable[list[str]]) -> None:
    """Write and print a Markdown table; its first row is the header."""
    header, *rows = table
    text = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(text, flush=True)
