"""The graph of a function, with gaps where it jumps or has a pole."""

from collections.abc import Callable

import numpy as np

from popsim_gui.core.arrays import Floats

_SAMPLES = 800
# A rise this many times that of a neighbouring interval may be a jump.
_SUSPICIOUS = 1.5
_HALVINGS = 24


def graph(function: Callable[[Floats], Floats], low: float, high: float) -> tuple[Floats, Floats]:
    """x and y, with a NaN at each gap so that no line is drawn across it."""
    x = np.linspace(low, high, _SAMPLES)
    with np.errstate(all="ignore"):
        y = np.array(function(x))
        y[~np.isfinite(y)] = np.nan
        rise = np.abs(np.diff(y))
        around = np.concatenate((rise[-1:], rise, rise[:1]))
        gentler, sizes = np.fmin(around[:-2], around[2:]), np.sort(np.abs(y[y == y]))
        visible = rise > 1e-3 * (sizes[(len(sizes) - 1) // 2] if len(sizes) else 0.0)
        suspects = np.flatnonzero((rise > _SUSPICIOUS * gentler) & visible)
        if not len(suspects):
            return x, y
        # Follow the steeper half down: a continuous rise melts away, and a jump does not.
        a, b, at_a, at_b = x[suspects], x[suspects + 1], y[suspects], y[suspects + 1]
        for _ in range(_HALVINGS):
            middle = (a + b) / 2
            there = function(middle)
            left = np.abs(there - at_a) > np.abs(at_b - there)
            b, at_b = np.where(left, middle, b), np.where(left, there, at_b)
            a, at_a = np.where(left, a, middle), np.where(left, at_a, there)
            if not (broken := ~(np.abs(at_b - at_a) < 0.2 * rise[suspects])).any():
                return x, y
    gap = np.full(np.count_nonzero(broken), np.nan)
    places = np.repeat(suspects[broken] + 1, 3)
    return (
        np.insert(x, places, np.column_stack((a[broken], a[broken], b[broken])).ravel()),
        np.insert(y, places, np.column_stack((at_a[broken], gap, at_b[broken])).ravel()),
    )
