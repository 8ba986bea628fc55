"""Where in a grid the table lies: its header and its rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.cells import Kind, kind_of, numeral, shown
from popsim_gui.core.tables.choices import IN_PREVIEW, NO_HEADER, SPACES, ChoiceError
from popsim_gui.core.tables.grid import Cell, Grid, check_size
from popsim_gui.core.tables.splitting import SEPARATORS, is_comment
from popsim_gui.core.tables.table import FORMULA_SIGNS
from popsim_gui.core.tables.vocabulary import time_likeness

_YEARS = (1500, 2200)


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows are indices into the grid."""

    header: int | None
    names: tuple[str, ...]
    """One for each column, all different."""
    named_width: int
    """How many cells a row may fill."""
    body: list[int]
    kinds: NDArray[np.int8]
    """Of every cell of the grid; a comment's count as empty."""
    notes: tuple[str, ...]


def runs_across(grid: Grid) -> bool:
    """Whether the times are in a row, with a label before each series."""
    rows = [row for row in grid.rows[:50] if not is_comment(row)]
    rows = [row for row in rows if sum(kind_of(cell) >= Kind.NUMBER for cell in row) >= 3]
    if len(rows) < 2 or any(kind_of(row[0]) is not Kind.TEXT for row in rows[1:]):
        return False
    first = [cell for cell in rows[0] if kind_of(cell) >= Kind.NUMBER]
    if kind_of(rows[0][0]) >= Kind.NUMBER:
        return False
    if time_likeness(shown(rows[0][0])) == 3 or all(kind_of(cell) is Kind.DATE for cell in first):
        return True
    numerals = [found for found in map(numeral, first) if found and found.point is not None]
    values = [found.point or 0.0 for found in numerals]
    if len(values) < len(first) or any(a >= b for a, b in pairwise(values)):
        return False
    above = grid.rows[: grid.rows.index(rows[0])]
    if above and sum(kind_of(cell) is Kind.TEXT for cell in above[-1]) >= len(first):
        return False
    even = len({b - a for a, b in pairwise(values)}) == 1
    return even or all(n.unit for n in numerals) or _YEARS[0] < values[0] < values[-1] < _YEARS[1]


def transpose(grid: Grid) -> Grid:
    kept = [row for row in grid.rows if not is_comment(row) and sum(c != "" for c in row) > 1]
    check_size(max(map(len, kept), default=0), len(kept))
    if kept and runs_across(grid) and all(time_likeness(shown(row[0])) < 2 for row in kept):
        # The corner heads the labels below it, as "Species" does, and not the times beside it.
        top = next(i for i, row in enumerate(kept) if max(map(kind_of, row)) >= Kind.NUMBER)
        if sum(kind_of(cell) >= Kind.NUMBER for cell in kept[top]) >= 3:
            kept[top] = ["time", *kept[top][1:]]
    rows: list[Sequence[Cell]] = list(zip_longest(*kept, fillvalue=""))
    notes = (*grid.notes, "Time runs across the page: each row was read as a series.")
    return replace(grid, rows=rows, numbers=range(1, len(rows) + 1), row_word="column", notes=notes)


def find_layout(grid: Grid, header_row: int | None) -> Layout:
    finder = _Finder(grid, header_row)
    header, start = finder.top(0) if header_row is None else finder.chosen(header_row)
    body, following = finder.body(header, start)
    tables = [(header, body)]
    while following is not None and header_row is None:
        body, after = finder.body(following, following + 1)
        tables.append((following, body))
        following = after
    # A single row under its own heading, above the table, gives details of the study.
    while len(tables) > 1 and len(tables[0][1]) == 1:
        if finder.likeness(tables[0][0]) > finder.likeness(tables[1][0]):
            break
        del tables[0]
    if len(tables) > 1:
        tops = [top for top, _ in tables if top is not None]
        raise ChoiceError(
            f"There is more than one table, with headers at {grid.places(tops)}. "
            f"Keep one table in the file, or choose its header {IN_PREVIEW}.",
            "header_row",
            {
                "No header" if top is None else f"Header at {grid.place(top)}": (
                    NO_HEADER if top is None else grid.numbers[top]
                )
                for top, _ in tables
            },
        )
    header, body = tables[0]
    if not body:
        raise InputError("There are no rows of numbers below the header. Choose another header.")
    return finder.layout(header, body, combine=header_row is None)


class _Finder:
    def __init__(self, grid: Grid, header_row: int | None) -> None:
        self.grid = grid
        self.comments = list(map(is_comment, grid.rows))
        self.kinds = np.zeros((len(grid.rows), max(map(len, grid.rows), default=0)), np.int8)
        for index, row in enumerate(grid.rows):
            if not self.comments[index]:
                self.kinds[index, : len(row)] = list(map(kind_of, row))
        values = self.kinds >= Kind.NUMBER
        values[np.asarray(grid.numbers) <= (header_row or 0)] = False
        if not values.any():
            raise InputError(
                "No rows of numbers were found. A table needs a column of times and a column of "
                "counts, separated by commas, semicolons, tabs or spaces."
                if grid.rows
                else "There is nothing in it. Save or copy the table again."
            )
        # The commonest pattern of numbers is the table's; titles and footers have others.
        patterns = Counter(row.tobytes() for row in values[values.any(axis=1)])
        usual = max(reversed(patterns), key=lambda p: patterns[p] * (1 + 3 * (sum(p) > 1)))
        self.core: list[int] = np.flatnonzero(np.frombuffer(usual, bool)).tolist()
        self.needed = min(2, len(self.core))
        self.has_value: list[bool] = (values.sum(axis=1) > 0).tolist()
        self.values: list[int] = values[:, self.core].sum(axis=1).tolist()
        self.texts: list[int] = (self.kinds[:, self.core] == Kind.TEXT).sum(axis=1).tolist()

    def names_in(self, row: int) -> list[str]:
        cells = list(map(shown, self.grid.rows[row]))
        if self.comments[row] and cells[0] != "#":
            cells[0] = re.sub(r"^(#+|//|%+)\s*(?!\s*of )", "", cells[0])
        if self.grid.separator == SPACES and (cells[0] in ("", "#") or cells[0].endswith(":")):
            del cells[0]
        return cells

    def core_names(self, row: int) -> list[str]:
        names = self.names_in(row)
        return [names[column] if column < len(names) else "" for column in self.core]

    def likeness(self, row: int | None) -> int:
        return 3 if row is None else max(time_likeness(name) for name in self.core_names(row))

    def is_heading(self, row: int) -> bool:
        names = self.names_in(row)
        words = [name for name in names if kind_of(name) in (Kind.TEXT, Kind.DATE)]
        if self.grid.separator == SPACES and self.comments[row]:
            below = next((r for r in range(row, len(self.values)) if self.values[r]), row)
            return len(names) == len(self.grid.rows[below]) and bool(words)
        if self.comments[row]:
            return all(self.core_names(row)) and len(words) >= self.needed
        # One name will do if it is not in the first column, where titles are.
        beside = any(kind_of(name) is Kind.TEXT for name in self.core_names(row)[1:])
        return len(words) >= self.needed or beside

    def chosen(self, header_row: int) -> tuple[int | None, int]:
        if header_row == NO_HEADER:
            return None, self.top(0)[1]
        if header_row not in self.grid.numbers:
            raise InputError(f"There is no header at {self.grid.row_word} {header_row}.")
        header = self.grid.numbers.index(header_row)
        return header, header + 1

    def top(self, first: int) -> tuple[int | None, int]:
        """The header, and the row from which to look for data."""
        rows = range(first, len(self.values))
        full = [row for row in rows if self.values[row] >= self.needed]
        start = next((row for row in full if not self.texts[row]), full[0])
        comment = mixed = None
        commented = False
        for row in reversed(range(first, start)):
            if self.comments[row]:
                if not commented and self.is_heading(row):
                    comment = row
                commented = True  # only the nearest comment can be the header
            elif self.has_value[row] and (self.values[row] or not self.is_heading(row)):
                # Names may be numbers, as in "day, 10, 20".
                if self.kinds[row, self.core[0]] == Kind.TEXT and all(self.core_names(row)):
                    if self.likeness(row) > 1:
                        return row, row + 1
                    mixed = row if mixed is None else mixed
                elif mixed is None and self.values[row] and self.kinds[row, 0] != Kind.TEXT:
                    start = row
            elif self.is_heading(row):
                if comment is not None and self.likeness(comment) > self.likeness(row):
                    break
                return row, row + 1
        header = comment if mixed is None else mixed
        if header is None and self.core[0] == 0 and self.kinds[start, 0] == Kind.EMPTY:
            header = start  # numbers as names, and none for the time
        return header, start if header is None else header + 1

    def body(self, header: int | None, start: int) -> tuple[list[int], int | None]:
        """The rows with numbers, and the header of the next table if there is one."""
        body: list[int] = []
        heading = None
        for row in range(start, len(self.values)):
            if self.has_value[row]:
                if heading is not None and self.values[row] >= self.needed > self.texts[row]:
                    return body, heading
                body.append(row)
            elif body and self.texts[row] >= max(self.needed, len(self.core) - 1):
                # A header printed again on each page continues the table; a restart does not.
                again = (
                    header is not None
                    and self.grid.rows[row] in self.grid.rows[max(0, header - 1) : header + 1]
                )
                following = self.grid.rows[min(row + 1, len(self.values) - 1)]
                key = slice(self.core[0], self.core[0] + 1)
                if not again or following[key] == self.grid.rows[body[0]][key]:
                    heading = row
        return body, None

    def layout(self, header: int | None, body: list[int], combine: bool) -> Layout:
        grid, width, notes = self.grid, self.kinds.shape[1], []
        lengths = Counter(len(grid.rows[row]) for row in body)
        usual = lengths.most_common(1)[0][0]
        used = {header, *body}
        names = [] if header is None else self.names_in(header)
        if header is not None and grid.separator in (SPACES, "\t") and len(names) == usual - 1:
            numbered = (grid.rows[row][0] == str(n) for n, row in enumerate(body, start=1))
            if all(numbered) and max(map(time_likeness, names), default=0) == 3:
                names.insert(0, "")  # R leaves its row numbers unnamed
        if header is not None and grid.separator == SPACES and len(names) > max(lengths):
            notes.append(f"The words at {grid.place(header)} outnumber the columns.")
            used.discard(header)
            header, names = None, []
        if header is None:
            self._refuse_split_decimals(body, usual)
            notes.append("There is no header, so the columns were named by number.")
        elif combine and header > 0 and grid.numbers[header] - grid.numbers[header - 1] == 1:
            header, names, both = self._two_rows(header, names)
            used = {header, *body, *both}
        if skipped := [row for row in range(len(grid.rows)) if row not in used]:
            notes.append(f"Skipped {grid.places(skipped)}: not part of the table.")
        while grid.separator == "," and names and not names[-1]:
            names.pop()  # a trailing comma must not make room for the second half of 12,5
        names = [n[1:] if n[:1] == "'" and n[1:].startswith(FORMULA_SIGNS) else n for n in names]
        given = [
            name or f"column {number}"
            for number, name in enumerate(names + [""] * (width - len(names)), start=1)
        ]
        different = unique(given)
        if renamed := [new for new, old in zip(different, given, strict=True) if new != old]:
            notes.append(f"Columns with the same name were numbered: {', '.join(renamed)}.")
        return Layout(header, different, len(names) or usual, body, self.kinds, tuple(notes))

    def _refuse_split_decimals(self, body: list[int], usual: int) -> None:
        """Under a lone name, 12,5 is more likely one number than two."""
        grid = self.grid
        if grid.separator == "," and body[0] and usual <= 2 and not self.comments[body[0] - 1]:
            lines = [",".join(map(shown, grid.rows[row])) for row in body]
            if len(grid.rows[body[0] - 1]) == 1 and all(map(numeral, lines)):
                raise ChoiceError(
                    f'"{lines[0]}" at {grid.place(body[0])} could be one number or two. '
                    f"Give each column a name, or choose the separator {IN_PREVIEW}.",
                    "separator",
                    {"One column": SEPARATORS["One column"]},
                )

    def _two_rows(self, lower: int, names: list[str]) -> tuple[int, list[str], list[int]]:
        """Names may have units below them or groups above. Also gives the rows that were used."""
        upper = lower - 1
        if self.comments[upper] or self.values[upper] or not self.is_heading(upper):
            return lower, names, []
        above, below = self.core_names(upper), self.core_names(lower)
        bracketed = all(not name or name[0] in "([-" for name in below)
        if all(above) and (bracketed or self.likeness(upper) >= max(2, self.likeness(lower))):
            filled = list(filter(None, above))
            if len(set(filled)) == len(filled):
                return upper, self.names_in(upper), []
        if all(below) and len(set(below)) == len(below):
            return lower, names, []
        joined, group = [], ""
        for over, name in zip_longest(self.names_in(upper), names, fillvalue=""):
            group = over or (group if name else "")  # a merged cell is stored in its first column
            joined.append(name if time_likeness(name) == 3 else f"{group} {name}".strip())
        return lower, joined, [upper]


def unique(names: Iterable[str]) -> tuple[str, ...]:
    names = list(names)
    taken, counts, result = set(names), Counter[str](), []
    for name in names:
        counts[name] += 1
        new = name
        if counts[name] > 1:
            while (new := f"{name} ({counts[name]})") in taken:
                counts[name] += 1
            taken.add(new)
        result.append(new)
    return tuple(result)
