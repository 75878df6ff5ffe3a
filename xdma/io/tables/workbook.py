"""A sheet of an Excel or OpenDocument workbook, as the text that the general reader takes."""

from __future__ import annotations

import datetime
import zipfile
from pathlib import Path
from typing import Any

from xdma.errors import OptionError, XdmaError, import_extra, warn
from xdma.io.tables import text
from xdma.io.tables.notation import number_text
from xdma.io.tables.rows import is_value, quote
from xdma.io.tables.table import Source, Table, check_cell_count
from xdma.io.tables.text_table import read_text_table
from xdma.io.tables.vocabulary import fold
from xdma.io.variables import list_names
from xdma.spelling import option

# A sheet with fewer rows of values holds notes.
_MIN_ROWS = 5
_ROWS_LOOKED_AT = 200


def read_workbook(source: Source) -> Table:
    """Read the sheet that the options name, or else the first that holds a table."""
    path, options = source.path, source.options
    calamine = import_extra("python_calamine", extra="excel", purpose=f"Reading {path}")
    _check_size(path)
    try:
        # From a stream, the format is known by its content and not by the file's suffix.
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as workbook:
            sheets = [
                sheet.name
                for sheet in workbook.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                if options.get("sheet") or sheet.visible == calamine.SheetVisibleEnum.Visible
            ]
            name = _choose_sheet(workbook, sheets, options.get("sheet"), path)
            sheet = _sheet(workbook, name)
            check_cell_count((sheet.total_height + 1) * (sheet.total_width + 1), path)
            rows = sheet.to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        raise XdmaError(
            f"{path} cannot be read as a workbook ({error}). Fetch it again, remove its password, "
            "or save the sheet as CSV."
        ) from None
    margin = sheet.start[1] if sheet.start else 0
    lines = ("\t".join(map(_cell_text, row[margin:])) for row in rows)
    table = read_text_table(text.Text.of(lines), source, "\t")
    table.layout.format, table.layout.line_word = f"workbook, sheet {name!r}", "row"
    return table


def _check_size(path: Path) -> None:
    size = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > text.MAX_TABLE_BYTES:
        raise text.too_large(path)


def _choose_sheet(workbook: Any, sheets: list[str], given: str | None, path: Path) -> str:
    if given is not None:
        if matches := [name for name in sheets if fold(name) == fold(str(given))]:
            return matches[0]
        raise OptionError(f"{path} has no sheet {given!r}, only {list_names(sheets, repr)}.")
    if not sheets:
        raise XdmaError(
            f"{path} shows no sheet of cells. Name a hidden one with {option('sheet')}."
        )
    if len(sheets) == 1:
        return sheets[0]
    counts = {name: _rows_of_values(_sheet(workbook, name)) for name in sheets}
    tables = [name for name in sheets if counts[name] >= _MIN_ROWS]
    if len(tables) > 1:
        warn(
            f"{path} has tables on the sheets {list_names(tables, repr)}. The first was read; "
            f"choose one as in {option('sheet', tables[1])}."
        )
    return tables[0] if tables else max(sheets, key=counts.__getitem__)


def _sheet(workbook: Any, name: str) -> Any:
    return workbook.get_sheet_by_name(name, load_merged_cells=False)


def _rows_of_values(sheet: Any) -> int:
    rows = sheet.to_python(nrows=_ROWS_LOOKED_AT)
    return sum(any(is_value(_cell_text(cell).strip('"')) for cell in row) for row in rows)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime.datetime):
        # A sheet counts time in fractions of a day, which miss the second by a little.
        rounded = cell + datetime.timedelta(microseconds=500)
        return rounded.isoformat(" ", "milliseconds").removesuffix(".000")
    spelled = " ".join(str(cell).split())
    return quote(spelled) if '"' in spelled else spelled
