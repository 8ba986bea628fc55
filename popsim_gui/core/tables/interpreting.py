"""From cells to series."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.cells import Kind, quoted, shown
from popsim_gui.core.tables.choices import IN_PREVIEW, SPACES, ChoiceError, Choices
from popsim_gui.core.tables.columns import Column, NumberReader
from popsim_gui.core.tables.dates import full_years, read_dates, spelled_out
from popsim_gui.core.tables.grid import MAX_ROWS, Grid, check_size, listed
from popsim_gui.core.tables.grouping import find_groups, spread
from popsim_gui.core.tables.layout import Layout, unique
from popsim_gui.core.tables.table import Table, make_table
from popsim_gui.core.tables.timing import (
    find_time,
    is_row_count,
    joined,
    named_column,
    says_the_same,
)
from popsim_gui.core.tables.vocabulary import (
    BACKWARDS,
    LABELS,
    MULTIPLIERS,
    SENTINELS,
    SUMMARIES,
    YEAR,
    is_named,
    time_likeness,
    words_of,
)


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, and the indices of the grid's rows and columns that went into it."""

    table: Table
    rows: Sequence[int]
    time_columns: tuple[int, ...]
    group_columns: tuple[int, ...]
    value_columns: tuple[int, ...]


def interpret(grid: Grid, layout: Layout, choices: Choices) -> Reading:
    notes = [*grid.notes, *layout.notes]
    body, kinds = layout.body, layout.kinds[layout.body]
    rows = [grid.rows[row] for row in body]
    columns = [
        Column(i, name, [row[i] if i < len(row) else "" for row in rows], kinds[:, i])
        for i, name in enumerate(layout.names[: layout.named_width])
        if i < kinds.shape[1]
    ]
    parts = find_time(columns, choices.time, notes)
    if choices.blanks == "above":
        parts = list(map(_filled_down, parts))
    time = joined(parts) if parts else None
    kept = _timed_rows(grid, body, time, choices, notes) if time else np.ones(len(body), bool)
    body = np.array(body)[kept].tolist()
    check_size(len(body), most_rows=MAX_ROWS)
    _check_widths(grid, layout, body, notes)
    _refuse_multipliers(grid, layout, body)
    time_columns = tuple(part.index for part in parts)
    others = [column.only(kept) for column in columns if column.index not in time_columns]
    time = time.only(kept) if time else None
    numeric = [column for column in (time, *others) if column and column.kind is Kind.NUMBER]
    reader = NumberReader(grid, body, choices, {m for c in numeric for m in c.marks}, notes)
    time_name, t = _times(time, reader) if time else ("step", np.arange(float(len(body))))

    if choices.groups is None:
        groups = find_groups(t, others)
    else:
        groups = [named_column(others, name, "groups") for name in choices.groups]
    measured = _measured([column for column in others if column not in groups], time, notes)
    values = {column.name: _without_sentinels(column, reader) for column in measured}
    if groups:
        groups, labelled = _labelled_rows(groups, reader)
        values = {name: column[labelled] for name, column in values.items()}
        t, values = spread(t[labelled], groups, values, notes)
    elif (t[1:] < t[:-1]).any():
        if time and choices.groups is None:
            _refuse_stacks(grid, body, time)
        notes.append("The rows were sorted by time.")
    if repeats := len(t) - len(np.unique(t)):
        notes.append(f"Some times repeat; every row was kept ({repeats:,} more than the times).")
    names = unique((time_name, *values))
    table = make_table(names[0], t, dict(zip(names[1:], values.values(), strict=True)), notes)
    indices = (tuple(column.index for column in chosen) for chosen in (groups, measured))
    return Reading(table, body, time_columns, *indices)


def _filled_down(column: Column) -> Column:
    source = np.maximum.accumulate(np.arange(len(column.cells)) * (column.kinds != Kind.EMPTY))
    cells = [column.cells[row] for row in source.tolist()]
    return Column(column.index, column.name, cells, column.kinds[source])


def _blank_error(name: str, place: str) -> ChoiceError:
    return ChoiceError(
        f"There is nothing under {name} at {place}. Fill it in, or say {IN_PREVIEW} "
        "whether it is the same as in the row above.",
        "blanks",
        {"Same as the row above": "above", "Leave such rows out": "skip"},
    )


def _timed_rows(
    grid: Grid, body: list[int], time: Column, choices: Choices, notes: list[str]
) -> Flags:
    """Which rows are observations. Totals and footnotes have no time."""
    kept = time.kinds >= Kind.NUMBER
    if not kept.any():
        raise InputError(
            f"The column {time.name} holds no times: it starts with {quoted(time.cells[0])}. "
            "Use numbers or dates such as 2024-01-31, or choose another time column (--time)."
        )
    first, last = np.flatnonzero(kept)[[0, -1]].tolist()
    for row in np.flatnonzero(~kept).tolist():
        cells, kind, text = grid.rows[body[row]], time.kinds[row], time.texts[row]
        if kind == Kind.MISSING or any(SUMMARIES & set(words_of(shown(cell))) for cell in cells):
            continue
        if kind == Kind.EMPTY:
            if choices.blanks is None and first < row < last:
                raise _blank_error(time.name, grid.place(body[row]))
            continue
        # At either end, words are a caption, but "1921*" is a time that must not be lost.
        marked = any(map(str.isdigit, text[:2] + text[-1:])) and any(cells[1:])
        if (first < row < last or marked) and not choices.skip_unreadable:
            raise ChoiceError(
                f"{quoted(text)} at {grid.place(body[row])}, under {time.name}, is not a "
                "time. Write a number or a date such as 2024-01-31, or delete the row.",
                "skip_unreadable",
                {"Leave such rows out": True},
            )
    if dropped := np.array(body)[~kept].tolist():
        notes.append(f"Skipped {grid.places(dropped)}: a total, a remark or no time.")
    return kept


def _check_widths(grid: Grid, layout: Layout, body: list[int], notes: list[str]) -> None:
    """A cell too many or too few shifts its neighbours into the wrong columns."""
    width = layout.named_width
    beyond = layout.kinds[body, width:]
    if (long := (beyond >= Kind.NUMBER).any(axis=1)).any():
        raise InputError(
            f"There are more values at {grid.place(body[long.argmax()])} than the {width} "
            "columns of the table. Name every column; if numbers or names contain the separator "
            "(1,234 or 12,5), put them in quotation marks or save the file as xlsx."
        )
    if (beyond == Kind.TEXT).any():
        notes.append("Skipped text to the right of the table.")
    if short := [row for row in body if len(grid.rows[row]) < width]:
        if grid.separator == SPACES:
            raise InputError(
                f"There are fewer than {width} values at {grid.places(short)}, and spaces do not "
                "show which is missing. Write NA for each missing value."
            )
        filled = int(np.flatnonzero(layout.kinds[body].any(axis=0))[-1]) + 1
        if short := [row for row in short if len(grid.rows[row]) < filled]:
            notes.append(f"Too few cells at {grid.places(short)}: the last were taken as missing.")


def _refuse_multipliers(grid: Grid, layout: Layout, body: list[int]) -> None:
    """Without its word, 950 thousand would be more than 1.2 million."""
    kinds = layout.kinds[body]
    after_number = (kinds[:, 1:] == Kind.TEXT) & (kinds[:, :-1] == Kind.NUMBER)
    for column in np.flatnonzero(after_number.any(axis=0)).tolist():
        rows = np.array(body)[kinds[:, column] == Kind.NUMBER].tolist()
        cells = [grid.rows[row][column + 1 : column + 2] for row in rows]
        words = [shown(cell[0]).casefold().rstrip("s.") if cell else "" for cell in cells]
        found = set(words)
        if len(found) > 1 and found & MULTIPLIERS:
            row = next(row for row, word in zip(rows, words, strict=True) if word in MULTIPLIERS)
            number = " ".join(map(shown, grid.rows[row][column : column + 2]))
            raise InputError(
                f"{quoted(number)} at {grid.place(row)} is in another unit than other rows. "
                "Write every number in full, such as 1200000."
            )


def _refuse_stacks(grid: Grid, body: list[int], time: Column) -> None:
    """Stacked under captions such as "Site B", series would pass for repeated counts."""
    for (above, row), (before, text) in zip(pairwise(body), pairwise(time.texts), strict=True):
        if row > above + 1 and text != before and text == time.texts[0]:
            raise InputError(
                f"The times start again after {quoted(grid.rows[row - 1][0])} at "
                f"{grid.place(row - 1)}. Give each series its own column, or add a column that "
                "names the series in every row."
            )


def _times(time: Column, reader: NumberReader) -> tuple[str, Floats]:
    texts = time.texts if time.count(Kind.DATE) else spelled_out(time.name, time.texts)
    if texts is None:
        t = reader.read(time)
        if np.isnan(t).any():
            raise InputError(f"{reader.cell(time, int(np.isnan(t).argmax()))} is too large.")
        if is_named(time.name, YEAR) and (years := full_years(t.tolist())):
            reader.notes.append(f"The years were read as {min(years):g} to {max(years):g}.")
            return time.name, np.array(years)
        if (
            BACKWARDS.intersection(words_of(time.name.replace("(", " ").replace("[", " ")))
            and (t >= 0).all()
        ):
            reader.notes.append(f"{time.name} counts backwards, so the times were made negative.")
            return f"minus {time.name}", 0.0 - t
        return time.name, t
    times = read_dates(
        texts, lambda row: reader.grid.place(reader.rows[row]), reader.choices.date_order
    )
    reader.notes.append(times.note)
    return times.name or time.name, np.array(times.values)


def _measured(columns: list[Column], time: Column | None, notes: list[str]) -> list[Column]:
    numeric = [column for column in columns if column.kind is Kind.NUMBER]
    measured = [
        column
        for column in numeric
        if not is_row_count(column)
        and not (is_named(column.name, LABELS) and _repeats_codes(column))
        and not (time and time_likeness(column.name) == 3 and _restates(time, column))
    ] or numeric
    if not measured:
        example = next((c for c in columns if c.kind is not Kind.EMPTY), None)
        cell = example and next(iter(example.only(example.kinds == example.kind).cells))
        such = f" ({example.name} holds {quoted(cell)})" if example and cell else ""
        raise InputError(
            f"There is no column of numbers beside the time{such}. "
            "Add a column of counts, written as plain numbers without units."
        )
    left = [column for column in columns if column not in measured]
    for reason, names in (
        ("labels, not counts", [c.name for c in left if c.kind is Kind.NUMBER]),
        ("not numbers", [c.name for c in left if c.kind in (Kind.TEXT, Kind.DATE)]),
        ("empty", [c.name for c in left if not c.kind and c.name != f"column {c.index + 1}"]),
    ):
        if names:
            notes.append(f"Skipped the column{'s' * (len(names) > 1)} {listed(names)}: {reason}.")
    return measured


def _repeats_codes(column: Column) -> bool:
    """Unlike "Site 1" and "Site 2", a bare "site" with few values is not a series."""
    return not any(map(str.isdigit, column.name)) and 2 * len(set(column.texts)) <= len(
        column.texts
    )


def _restates(time: Column, column: Column) -> bool:
    return time.kind is Kind.DATE or says_the_same(time, column)


def _without_sentinels(column: Column, reader: NumberReader) -> Floats:
    values = reader.read(column)
    coded = np.isin(values, SENTINELS)
    if coded.any() and not (values[~coded] < 0).any():
        reader.notes.append(f"{values[coded][0]:g} under {column.name} was taken as missing.")
        values[coded] = np.nan
    if gaps := int(np.isnan(values).sum()):
        reader.notes.append(f"{column.name} lacks {gaps:,} of {len(values):,} values.")
    return values


def _labelled_rows(groups: list[Column], reader: NumberReader) -> tuple[list[Column], Flags]:
    if reader.choices.blanks == "above":
        groups = list(map(_filled_down, groups))
    kept = np.ones(len(reader.rows), bool)
    for group in groups:
        blank = group.kinds == Kind.EMPTY
        if blank.any() and reader.choices.blanks is None:
            raise _blank_error(group.name, reader.grid.place(reader.rows[int(blank.argmax())]))
        kept &= ~blank
    if not kept.any():
        raise InputError("No row names its series. Choose another group column.")
    if dropped := np.array(reader.rows)[~kept].tolist():
        reader.notes.append(f"Skipped {reader.grid.places(dropped)}: no series is named.")
    return [group.only(kept) for group in groups], kept
