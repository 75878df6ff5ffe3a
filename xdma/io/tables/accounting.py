"""Settle what each doubtful line is, and report all data that are not read as they stand."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from xdma.errors import XdmaError, warn
from xdma.io.tables.body import Part, has_fitting_key
from xdma.io.tables.header import Header
from xdma.io.tables.layout import (
    COMMENT,
    HEADER_AGAIN,
    NOTE,
    ROWS,
    SUMMARY,
    TITLE,
    UNLIKE,
    Layout,
    name_lines,
)
from xdma.io.tables.notation import is_number
from xdma.io.tables.rows import (
    DELIMITERS,
    SPACES,
    Row,
    fits,
    is_comment,
    is_value,
    looks_like_data,
    split_line,
    uncomment,
)
from xdma.io.tables.table import Source, no_rows
from xdma.io.tables.vocabulary import HEADER_WORDS, fold, plain
from xdma.spelling import option


def settle_lines(
    parts: list[Part], above: list[Row], header: Header, layout: Layout, source: Source
) -> list[Part]:
    """The rows of the first table. All other lines go into `layout`.

    `above` are the rows before the data, apart from the header.
    """
    path, last_line = source.path, parts[-1].row.line + parts[-1].size - 1 if parts else 0
    end = _start_of_another_table(parts, header)
    parts = _keep_stations([part for part in parts if end is None or part.row.line < end], header)
    skipped = {row.line: COMMENT if is_comment(row.cells[0]) else TITLE for row in above}
    like_data = [row for row in above if _may_be_data(row, header, source)]
    titles = {row.text for row in above}
    for (what, row, *_), at_an_end in _lines_to_skip(parts, header):
        skipped[row.line] = NOTE if what == UNLIKE else what
        is_new = what != HEADER_AGAIN and row.text not in titles
        if what == SUMMARY:
            warn(f"{path}, line {row.line}: {row.cells[0]!r} is a summary and was left out.")
        elif (what == NOTE and not at_an_end) or (is_new and _may_be_data(row, header, source)):
            like_data.append(row)
    if not (rows := [part for part in parts if part.row.line not in skipped]):
        raise no_rows(path)
    _report_damage(rows, header, source)
    if like_data:
        warn(
            f"{path}, {name_lines(row.line for row in like_data)}: left out as no row of the table "
            f"({like_data[0].text.strip()[:40]!r}). If data were lost, write them as rows."
        )
    layout.skipped = skipped
    if end is not None:
        layout.skip_second_table(path, end, last_line)
    return rows


def _lines_to_skip(parts: list[Part], header: Header) -> Iterator[tuple[Part, bool]]:
    """Each with whether it stands at the end of the file, or where two files join."""
    for others in (
        list(run)
        for are_rows, run in groupby(parts, lambda part: part.what == ROWS)
        if not are_rows
    ):
        joins_files = any(part.what == HEADER_AGAIN for part in others)
        at_an_end = joins_files or others[-1] is parts[-1]
        for part in others:
            is_remark = part.what != UNLIKE or _is_remark(part.row, header, joins_files=joins_files)
            # What stays is a damaged row, whose fault will be named.
            if is_remark and (at_an_end or part.what not in (UNLIKE, SUMMARY)):
                yield part, at_an_end


def _start_of_another_table(parts: list[Part], header: Header) -> int | None:
    """The line of the first title or header that stands over rows unlike the table's."""

    def is_text(part: Part) -> bool:
        return part.what != ROWS and not (part.what == UNLIKE and looks_like_data(part.row.cells))

    def is_own(part: Part) -> bool:
        return part.what == ROWS and len(part.row.cells) >= len(header.kinds)

    blocks = [list(block) for _, block in groupby(parts, is_text)]
    for before, (text, data) in zip(blocks, pairwise(blocks[1:]), strict=False):
        if not is_text(text[0]):
            continue
        kinds = {part.what for part in text}
        if is_own(data[0]):
            stands_apart = before[-1].row.line + before[-1].size < text[0].row.line
            is_other = HEADER_AGAIN not in kinds and any(
                _is_other_header(part.row, header, stands_apart=stands_apart) for part in text
            )
        else:
            # Rows that merely lack their last cells may follow a comment or the header again.
            is_titled = HEADER_AGAIN not in kinds and kinds != {COMMENT}
            is_other = len(data) > 1 and (is_titled or not any(map(is_own, data)))
        if is_other:
            return text[0].row.line
    return None


def _is_other_header(row: Row, header: Header, *, stands_apart: bool) -> bool:
    own = [fold(name) for name in header.names if name]
    if is_comment(row.cells[0]):
        names = [fold(cell) for cell in uncomment(row.cells, header.delimiter)]
        return len(names) == header.width > 1 and names[:1] == own[:1]
    for delimiter in (header.delimiter, *DELIMITERS):
        cells = split_line(row.text, delimiter)
        if len(cells) == header.width > 1 and not any(map(is_value, cells)):
            is_named = any(fold(cell) in own or plain(cell) in HEADER_WORDS for cell in cells)
            return is_named or (stands_apart and delimiter == header.delimiter != SPACES)
    return False


def _keep_stations(parts: list[Part], header: Header) -> list[Part]:
    """A ticker may be called Total. It then has several rows, with dates like the rest."""

    def label(part: Part) -> str | None:
        is_dated = part.what == SUMMARY and has_fitting_key(part.row.cells, header)
        return part.row.cells[0] if is_dated else None

    counts = Counter(filter(None, map(label, parts)))
    return [part._replace(what=ROWS) if counts[label(part) or ""] > 1 else part for part in parts]


def _is_remark(row: Row, header: Header, *, joins_files: bool) -> bool:
    """Tell a note with numbers in it, at the end of a file, from a damaged row."""
    cells = row.cells
    if len(cells) == header.width:
        return not looks_like_data(cells) if joins_files else not any(map(is_value, cells))
    is_row = len(cells) > 1 and has_fitting_key(cells, header) and looks_like_data(cells)
    return header.width > 1 and not is_row


def _may_be_data(row: Row, header: Header, source: Source) -> bool:
    """Tell whether a line that is left out deserves a warning."""
    is_below = row.line > header.first_line
    if not is_comment(row.cells[0]):
        # Between spaces, any sentence may hold a number.
        cells = row.cells[:1] if header.delimiter == SPACES else row.cells
        has_value = is_below and any(map(is_value, cells))
        return has_value or looks_like_data(row.cells, 1 if is_below else 2)
    if header.row and row.line < header.row.line:
        return False
    cells = uncomment(row.cells, header.delimiter)
    if len(cells) == header.width and fits(cells, header.kinds, header.delimiter, source.marks):
        return True
    values = sum(kind not in ("text", "empty") for kind in header.kinds)
    return (is_below or bool(header.row)) and looks_like_data(cells, min(max(values, 2), 10))


def _report_damage(rows: list[Part], header: Header, source: Source) -> None:
    separators: dict[str, int] = {}
    for what, row, _, _, other, has_open_quote in rows:
        place, cells = f"{source.path}, line {row.line}", row.cells
        if has_open_quote:
            raise XdmaError(
                f"{place}: a quote opens here and does not close, or a cell is enormous. Correct "
                "the line."
            )
        if (what != ROWS and len(cells) != header.width) or len(cells) > header.width:
            advice = (
                "Between spaces, no cell may be empty or hold a space; save the table as CSV."
                if header.delimiter == SPACES
                else "Correct the line, or quote the cells that hold the separator. For decimal "
                f"commas, save with semicolons; in one column, use {option('decimal', ',')}."
            )
            raise XdmaError(f"{place} has {len(cells)} cells for {header.width} columns. {advice}")
        # A comma may be a decimal mark on one side of the change and not on the other.
        if other and any("," in cell and is_number(cell) for cell in [*cells, row.text.strip()]):
            raise XdmaError(
                f"{place} is separated by {DELIMITERS[other]}, unlike the lines above it. Save the "
                "whole table with one separator and one decimal mark."
            )
        if other:
            separators.setdefault(other, row.line)
    for other, line in separators.items():
        warn(
            f"{source.path}: at line {line} the separator changes to {DELIMITERS[other]}. The "
            "rows were read as one table; check that their columns are the same."
        )
    widest = max(len(part.row.cells) for part in rows)
    if short := [part.row.line for part in rows if len(part.row.cells) < widest]:
        warn(
            f"{source.path}: {len(short)} rows have too few cells, the first on line {short[0]}. "
            "Their last columns were taken as missing."
        )
