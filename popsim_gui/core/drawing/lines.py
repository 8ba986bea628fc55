"""Lines in pixels."""

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.kernels.arrows import place_arrows
from popsim_gui.core.drawing.kernels.thinning import thin

Four = tuple[float, float, float, float]
_IN_PIXELS = (0.0, 1.0, 0.0, 1.0)


def thinned(x: Floats, y: Floats, box: Four, error: float, mapping: Four = _IN_PIXELS) -> Floats:
    """The visible part of a line with few points, a row each, and a row of NaN at each gap.
    `mapping` is the x at which pixels start and the pixels to a unit of it, then the same of y."""
    out = np.empty((3 * len(x), 2))
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    return out[: thin(x, y, np.array((*box, *mapping), float), float(error), out)].copy()


def arrow_places(points: Floats, spacing: float, most: int) -> tuple[Floats, Floats]:
    """Positions along a thinned line, no two close together, and the unit direction at each."""
    out = np.empty((most, 4))
    count, _ = place_arrows(points, float(spacing), out)
    return out[:count, :2], out[:count, 2:]


def length_of(points: Floats) -> float:
    return place_arrows(points, 1.0, np.empty((0, 4)))[1]
