"""Direction fields, worked out in pixels so that they stay right however the axes differ."""

import functools

import numpy as np

from popsim_gui.core.arrays import Floats


@functools.lru_cache(maxsize=4)
def grid(width: float, height: float, spacing: float) -> tuple[Floats, Floats]:
    """The centres of about square cells that fill a rectangle, as flat x and y."""
    columns, rows = (max(1, round(length / spacing)) for length in (width, height))
    x, y = np.meshgrid(
        (np.arange(columns) + 0.5) * width / columns, (np.arange(rows) + 0.5) * height / rows
    )
    x.flags.writeable = y.flags.writeable = False
    return x.ravel(), y.ravel()


def unit_vectors(dx: Floats, dy: Floats) -> Floats:
    """A row a vector. It is NaN where there is no direction: at rest, or undefined."""
    with np.errstate(all="ignore"):
        return np.column_stack((dx, dy)) / np.hypot(dx, dy)[:, None]
