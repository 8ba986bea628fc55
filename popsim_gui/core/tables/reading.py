"""From a file or pasted text to a table, with each stage kept for a preview."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.choices import Choices
from popsim_gui.core.tables.decoding import decode
from popsim_gui.core.tables.grid import MAX_BYTES, Grid
from popsim_gui.core.tables.interpreting import Reading, interpret
from popsim_gui.core.tables.layout import Layout, find_layout, runs_across, transpose
from popsim_gui.core.tables.splitting import split_text
from popsim_gui.core.tables.table import Table
from popsim_gui.core.tables.workbooks import is_workbook, read_workbook

Source = bytes | str | Grid
"""A file's contents, pasted text, or cells that the user has typed or corrected."""
_TOO_LARGE = f"is larger than the limit of {MAX_BYTES >> 20} MB. Save only the part you need."


@dataclass(frozen=True, eq=False)
class Preview:
    """As far as the reading got. Exactly one of `reading` and `error` is None."""

    grid: Grid | None
    layout: Layout | None
    reading: Reading | None
    error: InputError | None

    def table(self) -> Table:
        if self.reading is None:
            raise self.error or AssertionError
        return self.reading.table


def read_table(
    path: str | os.PathLike[str], *, sheet: str | None = None, time: str | None = None
) -> Table:
    """The series in a CSV, text, xlsx, xls or ods file. Raises InputError where in doubt."""
    return preview(file_contents(path), Choices(sheet=sheet, time=time)).table()


def file_contents(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if too_large or len(data) > MAX_BYTES:
        raise InputError(f"{path} {_TOO_LARGE}")
    return data


def preview(source: Source, choices: Choices | None = None) -> Preview:
    choices = choices or Choices()
    grid = layout = None
    try:
        grid = source if isinstance(source, Grid) else _grid(source, choices)
        layout = find_layout(grid, choices.header_row)
        return Preview(grid, layout, interpret(grid, layout, choices), None)
    except InputError as error:
        return Preview(grid, layout, None, error)


def _grid(source: bytes | str, choices: Choices) -> Grid:
    if len(source) > MAX_BYTES:
        raise InputError(f"The text {_TOO_LARGE}")
    if isinstance(source, str):
        grid = split_text(source, choices.separator)
    elif is_workbook(source):
        grid = read_workbook(source, choices.sheet)
    elif choices.sheet is not None:
        raise InputError("This is a text file, which has no sheets. Leave out --sheet.")
    else:
        text, encoding, notes = decode(source, choices.encoding)
        grid = replace(split_text(text, choices.separator), encoding=encoding, notes=tuple(notes))
    across = runs_across(grid) if choices.transposed is None else choices.transposed
    return transpose(grid) if across else grid
