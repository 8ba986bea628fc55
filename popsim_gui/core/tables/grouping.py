"""Long format: one column says which series each row belongs to."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.cells import Kind
from popsim_gui.core.tables.columns import Column
from popsim_gui.core.tables.grid import MAX_CELLS, MAX_COLUMNS, listed
from popsim_gui.core.tables.layout import unique
from popsim_gui.core.tables.vocabulary import LABELS, SERIES, is_named

_REPEATED_SHARE = 0.2
"""A column must explain this share of the rows: an observer's name explains the odd recount."""
_ROWS_A_CODE = 3
"""With fewer rows for each value, unnamed codes cannot be told from small counts."""


def find_groups(t: Floats, columns: Sequence[Column]) -> list[Column]:
    keys: list[object] = list(t.tolist())
    groups: list[Column] = []
    numeric = sum(column.kind is Kind.NUMBER for column in columns)
    for column in sorted(columns, key=lambda c: (not is_named(c.name, SERIES), c.kind)):
        coded = column.kind is Kind.NUMBER
        distinct = len(set(keys))
        if column.kind not in (Kind.TEXT, Kind.NUMBER) or (coded and numeric == 1):
            continue
        of_series, labelled = is_named(column.name, SERIES), is_named(column.name, LABELS)
        if distinct == len(t) and (groups or coded or not of_series):
            continue
        levels = set(map(_spelling, set(column.texts))) - {""}
        if not 1 < len(levels) < len(t) or (not labelled and 2 * len(levels) > len(t)):
            continue
        finer: list[object] = list(zip(keys, column.texts, strict=True))
        gain = len(set(finer)) - distinct
        if labelled:
            taken = gain > 0 or (of_series and not groups and not coded)
        elif coded:
            taken = distinct + gain == len(t) and _are_codes(column, levels, gain)
        else:
            taken = gain >= _REPEATED_SHARE * len(t) and not column.count(Kind.EMPTY)
        if taken:
            groups.append(column)
            keys, numeric = finer, numeric - coded
    return groups


def _are_codes(column: Column, levels: set[str], gain: int) -> bool:
    """Whether each value heads one block of rows, or all take turns, as no count does."""
    texts, count = column.texts, len(levels)
    if len(texts) < _ROWS_A_CODE * count or gain < _REPEATED_SHARE * len(texts):
        return False
    return np.count_nonzero(np.diff(column.rough)) == count - 1 or texts[count:] == texts[:-count]


def spread(
    t: Floats, groups: Sequence[Column], values: Mapping[str, Floats], notes: list[str]
) -> tuple[Floats, dict[str, Floats]]:
    """A column for each group. A time that repeats within a group gets a further row."""
    parts = [_labels(group, notes) for group in groups]
    levels: dict[tuple[str, ...], int] = {}
    level = [levels.setdefault(key, len(levels)) for key in zip(*parts, strict=True)]
    seen = Counter[tuple[float, int]]()
    rows: dict[tuple[float, int], int] = {}
    row = []
    for key in zip(t.tolist(), level, strict=True):
        seen[key] += 1
        row.append(rows.setdefault((key[0], seen[key]), len(rows)))
    count, by = len(levels) * len(values), listed([group.name for group in groups])
    if count > MAX_COLUMNS or count * len(rows) > MAX_CELLS:
        raise InputError(f"Splitting by {by} gives {count:,} series. Save only those you need.")
    names, series = [], []
    for name, column in values.items():
        wide = np.full((len(levels), len(rows)), np.nan)
        wide[level, row] = column
        for label, each in zip(map(" ".join, levels), wide, strict=True):
            names.append(label if len(values) == 1 else f"{name} ({label})")
            series.append(each)
    notes.append(f"Long format: {listed(list(values))} split by {by} into {count:,} series.")
    return np.array([time for time, _ in rows]), dict(zip(unique(names), series, strict=True))


def _labels(group: Column, notes: list[str]) -> list[str]:
    if group.kind is Kind.NUMBER:
        return [f"{group.name} {text}" for text in group.texts]
    spellings: dict[str, str] = {}
    labels = [spellings.setdefault(_spelling(text), text) for text in group.texts]
    if labels != group.texts:
        notes.append(f"Labels under {group.name} that differ only by a capital were joined.")
    return labels


def _spelling(label: str) -> str:
    """A moose among Moose is a slip of the hand, but genotypes such as Aa and aa differ."""
    return label[0].lower() + label[1:] if len(set(label.lower())) > 2 else label
