"""The one place where data become pixels, and pixels data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.arrays import Floats
from popsim_gui.core.numbers import rounded_to
from popsim_gui.document.scales import Range

# Zero on a log scale is far below any axis, not missing: a line to it should still fall.
_LOG_OF_ZERO = -1e6


@dataclass(frozen=True)
class Frame:
    """Pixels count from the top left of the plotting area."""

    x_range: Range
    y_range: Range
    """In powers of ten on a log scale."""
    width: float
    height: float
    log_y: bool = False

    @property
    def x_scale(self) -> float:
        """Pixels for one unit."""
        return self.width / (self.x_range[1] - self.x_range[0])

    @property
    def y_scale(self) -> float:
        """Pixels for one unit, or for one power of ten. Negative, as pixels count downward."""
        return -self.height / (self.y_range[1] - self.y_range[0])

    def pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        with np.errstate(all="ignore"):
            if self.log_y:
                y = np.maximum(np.log10(y), _LOG_OF_ZERO)
            return (x - self.x_range[0]) * self.x_scale, (y - self.y_range[1]) * self.y_scale

    def data(self, across: ArrayLike, down: ArrayLike) -> tuple[Floats, Floats]:
        x = self.x_range[0] + np.asarray(across, dtype=float) / self.x_scale
        y = self.y_range[1] + np.asarray(down, dtype=float) / self.y_scale
        return x, 10 ** np.minimum(y, 300) if self.log_y else y

    def picked(self, across: float, down: float) -> tuple[float, float]:
        """The point under the mouse, with no more digits than a pixel can tell."""
        x, y = map(float, self.data(across, down))
        y = float(f"{y:.3g}") if self.log_y else rounded_to(y, -1 / self.y_scale)
        return rounded_to(x, 1 / self.x_scale), y

    def nearest(self, across: float, down: float) -> tuple[float, float]:
        """The pixel of the plotting area that is nearest to any pixel."""
        return min(max(across, 0), self.width), min(max(down, 0), self.height)

    def holds(self, across: float, down: float) -> bool:
        return 0 <= across <= self.width and 0 <= down <= self.height
