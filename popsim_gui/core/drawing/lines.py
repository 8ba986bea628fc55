"""Lines in pixels."""

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.kernels.thinning import thin


def thinned(x: Floats, y: Floats, box: tuple[float, float, float, float], error: float) -> Floats:
    """The visible part of a line with few points, a row each, and a row of NaN at each gap."""
    out = np.empty((3 * len(x), 2))
    x, y = np.array(x, dtype=float), np.array(y, dtype=float)
    return out[: thin(x, y, np.array(box, dtype=float), float(error), out)].copy()


def arrow_places(points: Floats, spacing: float, most: int) -> tuple[Floats, Floats]:
    """Positions along a thinned line, no two close together, and the unit direction at each."""
    steps = np.diff(points, axis=0)
    lengths = np.nan_to_num(np.hypot(*steps.T))
    travelled = np.cumsum(lengths)
    total = float(lengths.sum())
    if total < spacing / 8:
        return np.empty((0, 2)), np.empty((0, 2))
    # A cycle passes the same places again, so there are spare candidates.
    wanted = np.arange(min(spacing / 3, total / 2), min(total, 3 * most * spacing), spacing)
    pieces = np.searchsorted(travelled, wanted)
    directions = steps[pieces] / lengths[pieces, None]
    places = points[pieces + 1] - directions * (travelled[pieces] - wanted)[:, None]
    close = np.hypot(*(places[:, None] - places).T) < spacing / 3
    kept = np.flatnonzero(~np.tril(close, -1).any(axis=1))[:most]
    return places[kept], directions[kept]
