"""A file's cells before any meaning is given to them, and the limits on their number."""

from collections.abc import Sequence
from dataclasses import dataclass

from popsim_gui.core.errors import InputError

MAX_BYTES = 50 * 2**20
MAX_ROWS = 200_000
MAX_LINES = MAX_ROWS + 1_000
"""Leaves room for titles and comments, so that a long file is refused before it is parsed."""
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
"""As Python strings these take about 400 MB, which a classroom laptop can spare."""
_LISTED = 5

Cell = str | float
"""A workbook's numbers stay numbers, so that no decimal mark has to be guessed."""


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Sequence[Sequence[Cell]]
    """They may differ in length."""
    numbers: Sequence[int]
    """Each row's number as an editor or a spreadsheet shows it."""
    row_word: str = "row"
    separator: str | None = None
    encoding: str | None = None
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    notes: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.numbers[row]}"

    def places(self, rows: Sequence[int]) -> str:
        """Such as "lines 1-3, 7"."""
        runs: list[list[int]] = []
        for number in sorted(self.numbers[row] for row in rows):
            if runs and runs[-1][1] == number - 1:
                runs[-1][1] = number
            else:
                runs.append([number, number])
        spans = [str(low) if low == high else f"{low}-{high}" for low, high in runs]
        return f"{self.row_word}{'s' * (len(rows) > 1)} {listed(spans)}"


def listed(names: Sequence[str], most: int = _LISTED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" * (len(names) > most))


def check_size(rows: int, columns: int = 1, most_rows: int = MAX_LINES) -> None:
    if rows > most_rows:
        raise InputError(
            f"The table has {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Save a part of it, or every tenth row."
        )
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"The table spans {rows:,} rows and {columns:,} columns, and the limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Save only the columns you need."
        )
