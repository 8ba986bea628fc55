"""From a file to a table."""

import os

import numpy as np

from popsim_gui.core.tables.table import Table, make_table


def read_table(
    path: str | os.PathLike[str], *, sheet: str | None = None, time: str | None = None
) -> Table:
    """The series in a clean CSV file."""
    data = np.genfromtxt(path, delimiter=",", names=True)
    columns = {name: data[name] for name in data.dtype.names or ()}
    time = time or next(iter(columns))
    return make_table(time, columns.pop(time), columns)
