"""Columns of cells, and their numbers under the file's decimal mark."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.cells import Kind, numeral, quoted, shown
from popsim_gui.core.tables.choices import IN_PREVIEW, SPACES, ChoiceError, Choices
from popsim_gui.core.tables.grid import Cell, Grid

_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    cells: list[Cell]
    kinds: NDArray[np.int8]

    def count(self, kind: Kind) -> int:
        return int(np.count_nonzero(self.kinds == kind))

    @cached_property
    def kind(self) -> Kind:
        """What most of its filled cells are. A tie goes to numbers, whose faults are reported."""
        most = max((Kind.NUMBER, Kind.DATE, Kind.TEXT), key=self.count)
        return most if self.count(most) else Kind.EMPTY

    @cached_property
    def texts(self) -> list[str]:
        return list(map(shown, self.cells))

    @cached_property
    def readings(self) -> tuple[Floats, Floats, dict[str, int]]:
        """The values under a decimal point and under a comma, and where each unit first occurs."""
        point, comma = [math.nan] * len(self.cells), [math.nan] * len(self.cells)
        units: dict[str, int] = {}
        for row in np.flatnonzero(self.kinds == Kind.NUMBER).tolist():
            cell = self.cells[row]
            plain = _PLAIN.fullmatch(cell) if isinstance(cell, str) else None
            if plain and not _GROUPED.fullmatch(plain[0]):  # nearly all cells; three times quicker
                point[row] = float(cell)
                comma[row] = math.nan if plain[1] else point[row]
            elif found := numeral(cell):
                point[row] = math.nan if found.point is None else found.point
                comma[row] = math.nan if found.comma is None else found.comma
                if found.unit:
                    units.setdefault(found.unit, row)
        return np.array(point), np.array(comma), units

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        point, comma = map(np.isnan, self.readings[:2])
        return {m for m, only in ((".", comma & ~point), (",", point & ~comma)) if only.any()}

    @cached_property
    def rough(self) -> Floats:
        """The numbers, good enough to tell what kind of column this is."""
        point, comma, _ = self.readings
        first, second = (comma, point) if self.marks == {","} else (point, comma)
        return np.where(np.isnan(first), second, first)

    def only(self, kept: Flags) -> "Column":
        if kept.all():
            return self
        cells = [cell for cell, keep in zip(self.cells, kept.tolist(), strict=True) if keep]
        return Column(self.index, self.name, cells, self.kinds[kept])


@dataclass(frozen=True, eq=False)
class NumberReader:
    grid: Grid
    rows: Sequence[int]
    """The grid's row for each cell of a column."""
    choices: Choices
    marks: set[str]
    """The decimal marks proved anywhere in the table."""
    notes: list[str]

    def cell(self, column: Column, row: int) -> str:
        place = self.grid.place(self.rows[row])
        return f"{quoted(column.cells[row])} at {place}, under {column.name},"

    def read(self, column: Column) -> Floats:
        point, comma, units = column.readings
        if len(units) > 1:
            row = list(units.values())[1]
            raise InputError(f"{self.cell(column, row)} is in another unit. Use one unit a column.")
        if units:
            self.notes.append(f"Dropped the unit {next(iter(units))} from {column.name}.")
        values = column.rough.copy()
        either = ~np.isnan(point) & ~np.isnan(comma) & (point != comma)
        if either.any():
            values[either] = (point if self._mark(column, either) == "." else comma)[either]
        if "," in column.marks:
            mixed = " as well as a point" * ("." in column.marks)
            self.notes.append(f"{column.name} has a decimal comma{mixed}.")
        unreadable = (column.kinds >= Kind.TEXT) & ~np.isfinite(values)
        if unreadable.any():
            rows = np.flatnonzero(unreadable).tolist()
            if not self.choices.skip_unreadable:
                dated = column.kinds[rows[0]] == Kind.DATE
                hint = " (a spreadsheet may have turned it into a date)" * bool(dated)
                raise ChoiceError(
                    f"{self.cell(column, rows[0])} is not a number{hint}. Write a plain number "
                    "such as 12.5 or -3, or leave the cell empty if the value is missing.",
                    "skip_unreadable",
                    {"Treat such cells as missing": True},
                )
            places = self.grid.places([self.rows[row] for row in rows])
            self.notes.append(f"{column.name} is not a number at {places}: taken as missing.")
            values[unreadable] = np.nan
        return values

    def _mark(self, column: Column, either: Flags) -> str:
        if self.choices.decimal:
            return self.choices.decimal
        point, comma, _ = column.readings
        row = int(either.argmax())
        readings = {".": shown(float(point[row])), ",": shown(float(comma[row]))}
        marks, separator = column.marks or self.marks, self.grid.separator
        mark = next(iter(marks)) if len(marks) == 1 else None
        dotted = bool((point[either] < comma[either]).all())
        # Where the comma is decimal, it does not separate. Spaced columns come from programs,
        # which seldom mark thousands, though 948 beside 1.020 suggests that this one did.
        fractions = dotted and separator == SPACES and not (point == comma).any()
        if not marks and (separator == "," or fractions):
            mark = "."
        if mark is None:
            raise ChoiceError(
                f"{self.cell(column, row)} could be {readings['.']} or {readings[',']}: nothing "
                "shows whether its mark is a decimal or a thousands separator. Save the numbers "
                f"without thousands separators as xlsx, or choose the decimal mark {IN_PREVIEW}.",
                "decimal",
                {f"{column.texts[row]} is {value}": each for each, value in readings.items()},
            )
        if not (mark == "." and dotted and (column.marks or separator == ",")):
            other = readings["," if mark == "." else "."]
            doubt = f" If it means {other}, save the file as xlsx." * (not column.marks)
            self.notes.append(f"{self.cell(column, row)} was read as {readings[mark]}.{doubt}")
        return mark
