"""The one place where data become pixels, and pixels data."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.arrays import Floats
from popsim_gui.core.numbers import round_step, rounded_to
from popsim_gui.results.explore.axis_ranges import Range

# Zero on a log scale is far below any axis, not missing: a line to it should still fall.
_LOG_OF_ZERO = -1e6
# A key crosses the view in at most so many steps.
_STEPS = 100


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

    @cached_property
    def mapping(self) -> tuple[float, float, float, float]:
        """The x at which pixels start and its scale, then the same of `heights`."""
        return float(self.x_range[0]), self.x_scale, float(self.y_range[1]), self.y_scale

    def heights(self, y: ArrayLike) -> Floats:
        """In the terms of `y_range`."""
        if not self.log_y:
            return np.asarray(y, dtype=float)
        with np.errstate(all="ignore"):
            return np.maximum(np.log10(np.asarray(y, dtype=float)), _LOG_OF_ZERO)

    def pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        left, across, top, down = self.mapping
        with np.errstate(all="ignore"):
            return (np.asarray(x, dtype=float) - left) * across, (self.heights(y) - top) * down

    def data(self, across: ArrayLike, down: ArrayLike) -> tuple[Floats, Floats]:
        x = self.x_range[0] + np.asarray(across, dtype=float) / self.x_scale
        y = self.y_range[1] + np.asarray(down, dtype=float) / self.y_scale
        return x, 10 ** np.minimum(y, 300) if self.log_y else y

    def picked(self, across: float, down: float) -> tuple[float, float]:
        """The point under the mouse, with no more digits than a pixel can tell."""
        x, y = map(float, self.data(across, down))
        y = float(f"{y:.3g}") if self.log_y else rounded_to(y, -1 / self.y_scale)
        return rounded_to(x, 1 / self.x_scale), y

    def stepped(self, x: float, y: float, across: int, up: int) -> tuple[float, float]:
        """The point so many presses of the arrow keys away, at round values."""
        if self.log_y and up:
            low, high = self.y_range
            old = y if y > 0 else 10.0**low
            new = 10.0 ** min(math.log10(old) + up * (high - low) / _STEPS, 300)
            grain = min(abs(new - old), new) / 2
            return _stepped(x, across, self.x_range), rounded_to(new, grain) if grain else new
        return _stepped(x, across, self.x_range), _stepped(y, up, self.y_range)

    def nearest(self, across: float, down: float) -> tuple[float, float]:
        """The pixel of the plotting area that is nearest to any pixel."""
        return min(max(across, 0), self.width), min(max(down, 0), self.height)

    def holds(self, across: float, down: float) -> bool:
        return 0 <= across <= self.width and 0 <= down <= self.height


def _stepped(value: float, presses: int, view: Range) -> float:
    step = round_step((view[1] - view[0]) / _STEPS)
    if not presses or not abs(value / step) < 1e15:
        return value
    behind = math.floor(value / step + 1e-6) if presses > 0 else math.ceil(value / step - 1e-6)
    return rounded_to((behind + presses) * step, step)
