"""Named numbers, gathered into one CSV table."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.errors import InputError
from popsim_gui.core.tables.table import as_text

STABILITY = {True: "stable", False: "unstable", None: "undecided"}


@dataclass(frozen=True)
class Rows:
    """One curve, or one set of points. Words and numbers are apart, so their names may agree."""

    words: Mapping[str, str | list[str]] = field(default_factory=dict)
    numbers: Mapping[str, ArrayLike] = field(default_factory=dict)
    """A single value stands for every row."""


def csv_bytes(parts: Iterable[Rows]) -> bytes:
    """Words first, then numbers in full precision. A cell that a part lacks is empty."""
    parts = list(parts)
    words = list(dict.fromkeys(name for part in parts for name in part.words))
    numbers = list(dict.fromkeys(name for part in parts for name in part.numbers))
    rows = (row for part in parts for row in _cells(part, words, numbers))
    if (first := next(rows, None)) is None:
        raise InputError("This plot has no numbers to save.")
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([map(as_text, (*words, *numbers)), first])
    writer.writerows(rows)  # from a generator, so that other threads get their turns
    text = out.getvalue()
    # Without a mark, Excel reads a file in the computer's own encoding.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _cells(part: Rows, words: list[str], numbers: list[str]) -> Iterable[tuple[str, ...]]:
    values = np.broadcast_arrays(*(np.atleast_1d(part.numbers.get(n, math.nan)) for n in numbers))
    texts = (part.words.get(name, "") for name in words)
    return zip(
        *(itertools.repeat(as_text(t)) if isinstance(t, str) else map(as_text, t) for t in texts),
        *(["" if math.isnan(v) else repr(v) for v in column.tolist()] for column in values),
        strict=False,
    )
