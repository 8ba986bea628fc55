"""Opaque pixels that lines are painted into."""

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.kernels.raster import paint_line, paint_triangles

_LAST_STAMP = 2**23 - 1


class Raster:
    """Colours are 0xAARRGGBB."""

    def __init__(self, width: int, height: int) -> None:
        self.pixels = np.empty((height, width), np.uint32)
        self._cover = np.zeros_like(self.pixels)
        self._stamp = 0
        self.scale, self.shift = 1.0, (0.0, 0.0)
        """From the units of what is painted to pixels."""

    def line(self, points: Floats, colour: int, width: float) -> None:
        """With round joints and ends, and a gap at each row of NaN."""
        if self._stamp == _LAST_STAMP:
            self._cover[:] = self._stamp = 0
        self._stamp += 1
        place = np.array((self.scale, *self.shift, width))
        paint_line(self.pixels, self._cover, self._stamp, points, place, colour)

    def triangles(self, corners: Floats, colour: int) -> None:
        """Three rows for each, clockwise."""
        paint_triangles(self.pixels, corners * self.scale + self.shift, colour)
