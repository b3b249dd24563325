"""Excel's workbooks as grids, one for each sheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpfin.data.formats.grid import Grid
from gpfin.data.formats.sheets import (
    as_cell,
    as_shown,
    chosen_sheets,
    grid_of,
    optional_module,
    reporting_damage,
)
from gpfin.data.values.cells import UNCALCULATED

# The end of a cell with a formula and no result. A library that writes formulas leaves them so.
_NO_RESULT = re.compile(
    rb"(?:f>|f [^<>]*/>)\s*(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)


def xlsx_grids(path: Path, raw: bytes, sheet: str | None) -> Iterator[Grid]:
    openpyxl = optional_module(path, "openpyxl", "excel")
    with reporting_damage(path):
        books = [openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)]
        if _lacks_results(raw):
            books.append(openpyxl.load_workbook(io.BytesIO(raw), read_only=True))
        visible = [
            worksheet.title
            for worksheet in books[0].worksheets
            if worksheet.sheet_state == "visible"
        ]

    def shown(cell: Any, written: Any = None) -> Any:
        # A formula whose result is empty text has the type "str".
        lacking = cell.value is None and cell.data_type == "n"
        if lacking and written is not None and written.data_type == "f":
            return UNCALCULATED
        return as_shown(cell.value, cell.number_format)

    for name in chosen_sheets(path, books[0].sheetnames if sheet else visible, sheet):
        with reporting_damage(path):
            for book in books:
                book[name].reset_dimensions()  # Many writers state them wrongly.
            alike = zip(*(book[name].rows for book in books), strict=True)
            grid = grid_of(path, (list(map(shown, *rows)) for rows in alike), name)
        yield grid


def _lacks_results(raw: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        for name in (member for member in archive.namelist() if "/worksheets/" in member):
            with archive.open(name) as file:
                last = b""
                while part := file.read(2**22):
                    if _NO_RESULT.search(last + part):
                        return True
                    last = part[-500:]
    return False


def xls_grids(path: Path, raw: bytes, sheet: str | None) -> Iterator[Grid]:
    xlrd = optional_module(path, "xlrd", "excel")
    with reporting_damage(path):
        book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return as_shown(
            cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        )

    for name in chosen_sheets(path, book.sheet_names(), sheet):
        with reporting_damage(path):
            rows = (list(map(shown, row)) for row in book.sheet_by_name(name).get_rows())
            grid = grid_of(path, rows, name)
        yield grid
