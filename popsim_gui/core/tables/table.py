"""Series measured over time, and their clean CSV."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from popsim_gui.core.arrays import Floats

FORMULA_SIGNS = ("=", "+", "-", "@")
"""A spreadsheet runs text that starts with one of these, unless an apostrophe comes first."""


@dataclass(frozen=True, eq=False)
class Table:
    time_name: str
    t: Floats
    """Sorted, with repeats kept."""
    columns: Mapping[str, Floats]
    """In the file's order; NaN where a value is missing."""
    notes: tuple[str, ...] = ()
    """What was skipped or guessed."""


def make_table(
    time_name: str, t: Floats, columns: Mapping[str, Floats], notes: Iterable[str] = ()
) -> Table:
    """A table with read-only copies of the arrays, its rows sorted by time."""
    order = np.argsort(t, kind="stable")

    def frozen(values: Floats) -> Floats:
        copy = np.asarray(values, dtype=float)[order]
        copy.flags.writeable = False
        return copy

    series = {name: frozen(values) for name, values in columns.items()}
    return Table(time_name, frozen(t), MappingProxyType(series), tuple(notes))


def as_text(text: str) -> str:
    """`text` in a form that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip().startswith(FORMULA_SIGNS) else text


def csv_text(table: Table) -> str:
    """Time first, full precision, missing cells empty."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, (table.time_name, *table.columns)))
    for row in np.column_stack((table.t, *table.columns.values())).tolist():
        writer.writerow(["" if math.isnan(value) else repr(value) for value in row])
    return out.getvalue()
