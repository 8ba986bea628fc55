"""From an xlsx, xls or ods file to cells."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.cells import Kind, kind_of, tidy
from popsim_gui.core.tables.choices import ChoiceError
from popsim_gui.core.tables.grid import MAX_BYTES, MAX_CELLS, Cell, Grid, check_size, listed

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED = 8 * MAX_BYTES
"""A sheet's XML is about eight times as long as its CSV."""
_TABLE_ROWS = 3
"""A sheet with fewer rows of numbers is a cover or a key."""
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, ImportError):
        raise
    except BaseException:  # a panic in calamine is no Exception
        raise InputError(
            "The file is damaged, locked by a password, or not an xlsx, xls or ods workbook. "
            "Open it in a spreadsheet program and save it as xlsx or CSV."
        ) from None


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_reported():
        if data.startswith(_ZIP):
            _check_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = tuple(each.name for each in found)
        visible = [each.name for each in found if each.visible == SheetVisibleEnum.Visible]
        candidates = (visible or names) if sheet is None else [_named(sheet, names)]
        grids = []
        for name in candidates:
            grids.append((name, *_cells(book, name)))
            if _rows_of_numbers(grids[-1][1]) == _TABLE_ROWS:
                break
        name, rows, numbers = max(grids, key=lambda grid: _rows_of_numbers(grid[1]))
    notes: tuple[str, ...] = ()
    if sheet is None and len(names) > 1:
        others = listed([other for other in names if other != name])
        notes = (f"Read the sheet {name}; the workbook also has {others}.",)
    return Grid(rows, numbers, sheets=names, sheet=name, notes=notes)


def _check_archive(data: bytes) -> None:
    """Calamine allocates a sheet's whole rectangle, and aborts the process if it cannot."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
            raise InputError("The workbook is too large. Save the sheet you need as CSV.")
        for part in archive.namelist():
            if "worksheets/" in part and part.endswith(".xml"):
                height, letters = 0, set()
                for match in _FILLED_CELL.finditer(archive.read(part)):
                    letters.add(match[1])
                    height = max(height, int(match[2]))
                width = max(map(_column_number, letters), default=0)
                # Only the hopeless: a long sheet must not bar the short one beside it.
                if height * width > 4 * MAX_CELLS:
                    check_size(height, width)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _named(sheet: str, names: tuple[str, ...]) -> str:
    alike = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    numbered = [name for number, name in enumerate(names, start=1) if str(number) == sheet]
    if matches := alike + numbered:
        return matches[0]
    message = f"There is no sheet {sheet}. Choose one of {listed(names, 20)}."
    raise ChoiceError(message, "sheet", {name: name for name in names})


def _cells(book: "CalamineWorkbook", name: str) -> tuple[list[list[Cell]], list[int]]:
    sheet = book.get_sheet_by_name(name)
    check_size(sheet.height, sheet.width)
    rows, numbers = [], []
    for number, row in enumerate(sheet.to_python(), start=(sheet.start or (0, 0))[0] + 1):
        if any(value != "" for value in row):
            rows.append(list(map(_cell, row)))
            numbers.append(number)
    return rows, numbers


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return tidy(str(value))


def _rows_of_numbers(rows: list[list[Cell]]) -> int:
    """Counts no further than is needed to know a table."""
    count = 0
    for row in rows:
        count += sum(kind_of(cell) >= Kind.NUMBER for cell in row) >= 2
        if count == _TABLE_ROWS:
            break
    return count
