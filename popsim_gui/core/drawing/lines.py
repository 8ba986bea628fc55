"""Lines in pixels."""

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.kernels.arrows import place_arrows
from popsim_gui.core.drawing.kernels.thinning import thin


def thinned(x: Floats, y: Floats, box: tuple[float, float, float, float], error: float) -> Floats:
    """The visible part of a line with few points, a row each, and a row of NaN at each gap."""
    out = np.empty((3 * len(x), 2))
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    return out[: thin(x, y, np.array(box, dtype=float), float(error), out)].copy()


def arrow_places(points: Floats, spacing: float, most: int) -> tuple[Floats, Floats]:
    """Positions along a thinned line, no two close together, and the unit direction at each."""
    out = np.empty((most, 4))
    count, _ = place_arrows(points, float(spacing), out)
    return out[:count, :2], out[:count, 2:]


def length_of(points: Floats) -> float:
    return place_arrows(points, 1.0, np.empty((0, 4)))[1]
