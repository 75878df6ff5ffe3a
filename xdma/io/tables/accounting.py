"""Settle what each doubtful line is, and report all data that are not read as they stand."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from xdma.errors import XdmaError, warn
from xdma.io.tables.body import OPEN_QUOTE, Body, is_summary, keep_lines
from xdma.io.tables.layout import Layout, merge_stretches, name_lines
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
from xdma.io.tables.table import no_rows
from xdma.io.tables.vocabulary import HEADER_WORDS, fold, is_missing, plain
from xdma.typing import Integers

TITLE, COMMENT, HEADER_AGAIN, NOTE, SUMMARY = "title", "comment", "header again", "note", "summary"


def settle_lines(body: Body, above: list[Row], layout: Layout, path: Path) -> None:
    """Leave only rows of the first table in `body`, and put all other lines into `layout`.

    `above` are the rows before the data, apart from the header.
    """
    sound = body.lines
    if body.doubtful:
        sound = sound[np.isin(sound, [row.line for row in body.doubtful], invert=True)]
    last_line = max(
        [*body.lines[-1:].tolist(), *body.repeated_headers[-1:], body.header.first_line]
    )
    skipped = {row.line: COMMENT if is_comment(row.cells[0]) else TITLE for row in above}
    skipped |= {row.line: COMMENT for row in body.comments}
    skipped |= dict.fromkeys(body.repeated_headers, HEADER_AGAIN)
    end = None
    for interruption, following in _interruptions(body, sound):
        end = _start_of_another_table(body, interruption, following, sound)
        ours = [row for row in interruption if end is None or row.line < end]
        skipped |= _not_data(body, ours, skipped, is_last=end is not None or not following.size)
        if end is not None:
            break
    keep = np.isin(body.lines, list(skipped), invert=True)
    if end is not None:
        keep &= body.lines < end
        skipped = {line: what for line, what in skipped.items() if line < end}
    if not keep.all():
        body.content, body.lines = keep_lines(body.content, keep), body.lines[keep]
    if not body.lines.size:
        raise no_rows(path)
    _report_damage(body, path)
    _report_skipped_data(body, above, skipped, path)
    layout.skipped += merge_stretches(skipped.items())
    if end is not None:
        layout.skip_second_table(path, end, last_line)


def _interruptions(body: Body, sound: Integers) -> Iterator[tuple[list[Row], Integers]]:
    """Each stretch of other lines between sound rows, with the sound lines after it."""
    names = body.header.row.cells if body.header.row else []
    headers = (Row(line, names, "") for line in body.repeated_headers)
    rows = sorted([*body.doubtful, *body.comments, *headers])
    places = np.searchsorted(sound, np.array([row.line for row in rows], dtype=sound.dtype))
    for place, group in groupby(zip(places.tolist(), rows, strict=True), key=lambda pair: pair[0]):
        yield [row for _, row in group], sound[place:]


def _is_header_again(row: Row) -> bool:
    """`_interruptions` gives such a row no text."""
    return not row.text


def _start_of_another_table(
    body: Body, rows: list[Row], following: Integers, sound: Integers
) -> int | None:
    """The first of `rows` that is a title or a header of rows unlike the table's, if one is."""
    header = body.header
    is_text = [_is_header_again(row) or is_comment(row.cells[0]) or _is_words(row) for row in rows]
    if not any(is_text) or rows[0].line <= header.first_line:
        return None
    first_text = is_text.index(True)
    start = rows[first_text].line
    own_row_follows = following.size and not _is_misfit(body, int(following[0]))
    has_own_header = any(map(_is_header_again, rows))
    if own_row_follows:
        is_other = not has_own_header and any(_is_other_header(body, row, sound) for row in rows)
        return start if is_other else None
    unlike = [
        row.line
        for row, text in zip(rows[first_text:], is_text[first_text:], strict=True)
        if not text and looks_like_data(row.cells, 2) and not is_summary(row.cells)
    ]
    if len(unlike) + following.size < 2:
        return None
    # Rows that merely lack their last cells may follow a comment or the header again.
    is_titled = not has_own_header and any(
        not is_comment(row.cells[0]) and _is_words(row) for row in rows
    )
    if is_titled or all(_is_misfit(body, int(n)) for n in following):
        return start
    return None


def _is_words(row: Row) -> bool:
    """Tell whether a row is a title, a header or a note, and not even damaged data."""
    cells = row.cells
    is_empty = all(map(is_missing, cells))
    return not (is_empty or looks_like_data(cells) or (len(cells) > 1 and is_summary(cells)))


def _is_misfit(body: Body, line: int) -> bool:
    return line in body.faults or body.short.get(line, body.width) < len(body.header.kinds)


def _is_other_header(body: Body, row: Row, sound: Integers) -> bool:
    header = body.header
    own = [fold(name) for name in header.names if name]
    if is_comment(row.cells[0]):
        names = [fold(cell) for cell in uncomment(row.cells, header.delimiter)]
        return len(names) == body.width > 1 and names[:1] == own[:1]
    for delimiter in (header.delimiter, *DELIMITERS):
        cells = split_line(row.text, delimiter)
        if len(cells) == body.width > 1 and not any(map(is_value, cells)):
            previous = sound[: np.searchsorted(sound, row.line)][-1:]
            stands_apart = (
                delimiter == header.delimiter != SPACES and (previous < row.line - 1).any()
            )
            is_named = any(fold(cell) in own or plain(cell) in HEADER_WORDS for cell in cells)
            return not all(map(is_missing, cells)) and bool(is_named or stands_apart)
    return False


def _not_data(
    body: Body, rows: list[Row], skipped: dict[int, str], *, is_last: bool
) -> dict[int, str]:
    """The notes and totals in one interruption. What remains is damaged data, to be reported."""
    joins_files = any(skipped.get(row.line) == HEADER_AGAIN for row in rows)
    found = {}
    for row in rows:
        if row.line in skipped:
            continue
        if (is_last or joins_files) and is_summary(row.cells):
            if not _names_a_station(body, row):
                found[row.line] = SUMMARY
        elif _is_note(body, row, at_an_end=is_last or joins_files):
            found[row.line] = NOTE
        elif joins_files and not is_value(row.cells[0]) and _is_words(row):
            found[row.line] = TITLE
    return found


def _names_a_station(body: Body, row: Row) -> bool:
    """A ticker may be called Total. It then has other rows, and dates like the rest."""
    header = body.header
    if header.kinds[0] != "text" or not fits(row.cells, header.kinds, header.delimiter, body.marks):
        return False
    label = next(cell for cell in row.cells[:2] if is_summary([cell]))
    border = rf'[\s"{re.escape(header.delimiter)}]'
    whole_cell = re.compile(f"(?:^|{border}){re.escape(label)}{border}".encode())
    return len(whole_cell.findall(body.content)) > 1


def _is_note(body: Body, row: Row, *, at_an_end: bool) -> bool:
    cells, header = row.cells, body.header
    if body.width == 1 or all(map(is_missing, cells)):
        return False
    if not any(map(is_value, cells)):
        # Within the table, words in every column are a damaged row.
        return at_an_end or (len(cells) != body.width and not looks_like_data(cells))
    if header.delimiter != SPACES or len(cells) == body.width or not at_an_end:
        return False
    starts_as_a_row = is_value(cells[0]) or header.kinds[0] == "text"
    return len(cells) == 1 or not starts_as_a_row or not looks_like_data(cells)


def _report_damage(body: Body, path: Path) -> None:
    def among_rows(lines: dict[int, str] | dict[int, int]) -> list[int]:
        numbers = np.fromiter(lines, dtype=np.int64)
        return numbers[np.isin(numbers, body.lines)].tolist() if lines else []

    for line in among_rows(body.faults):
        is_cut_off = (
            line == body.lines[-1] and line in body.short and body.faults[line] != OPEN_QUOTE
        )
        if not is_cut_off:
            raise XdmaError(f"{path}, line {line}{body.faults[line]}")
    for line in among_rows(body.separators):
        warn(
            f"{path}: at line {line} the separator changes to {DELIMITERS[body.separators[line]]}. "
            "The rows were read as one table; check that their columns are the same."
        )
    short = among_rows(body.short)
    if len(short) == len(body.lines):  # The header has more names than any row has cells.
        widest = max(body.short[line] for line in short)
        short = [line for line in short if body.short[line] < widest]
    if short:
        warn(
            f"{path}: {len(short)} rows have too few cells, the first on line {short[0]}. "
            "Their last columns were taken as missing."
        )


def _report_skipped_data(body: Body, above: list[Row], skipped: dict[int, str], path: Path) -> None:
    header = body.header
    for row in body.doubtful:
        if skipped.get(row.line) == SUMMARY:
            warn(
                f"{path}, line {row.line}: the row {row.cells[0]!r} is a summary and was left out."
            )
    titles = {row.text for row in above}
    like_data = [
        row for row in above if skipped[row.line] == TITLE and looks_like_data(row.cells, 2)
    ]
    for row in body.doubtful:
        if skipped.get(row.line) in (NOTE, TITLE) and row.text not in titles:
            is_inside = row.line < body.lines[-1] and not _is_beside_header(body, row.line)
            starts_as_a_row = body.key == 0 and is_value(row.cells[0])
            if is_inside or looks_like_data(row.cells) or starts_as_a_row:
                like_data.append(row)
    header_line = header.row.line if header.row else 0
    value_columns = sum(kind not in ("text", "empty") for kind in header.kinds)
    least_values = min(max(value_columns, 2), 10)
    for row in [*above, *body.comments]:
        if skipped.get(row.line) == COMMENT and row.line > header_line:
            cells = uncomment(row.cells, header.delimiter)
            is_row = len(cells) == body.width and fits(
                cells, header.kinds, header.delimiter, body.marks
            )
            is_inside = row.line > header.first_line or header_line > 0
            if is_row or (is_inside and looks_like_data(cells, least_values)):
                like_data.append(row)
    if like_data:
        first = min(like_data)
        warn(
            f"{path}, {name_lines(row.line for row in like_data)}: left out as no row of the table "
            f"({first.text.strip()[:40]!r}). If data were lost, write them like the other rows."
        )


def _is_beside_header(body: Body, line: int) -> bool:
    """Tell whether no row stands between a line and a repeated header, as where files join."""
    place = np.searchsorted(body.lines, line)
    before, after = body.lines[place - 1] if place else 0, body.lines[place]
    return any(before < header < after for header in body.repeated_headers)
