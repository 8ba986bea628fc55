"""Opaque pixels that lines are painted into."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.kernels.raster import DOTS, LINE, TRIANGLES, Pixels, paint_strokes
from popsim_gui.core.sharing import SecondCore

_LAST_STAMP = 2**23 - 1
_SOLID = (0.0, 0.0, 0.0, 0.0)
# So many points, or pixels of line, take a few times as long as a second thread takes to join in.
_MANY_POINTS, _LONG_WAY = 1500, 20_000
_SAMPLE = 100

_second_core = SecondCore()


def _is_much(points: Floats) -> bool:
    if not _SAMPLE <= len(points) < _MANY_POINTS:
        return len(points) >= _MANY_POINTS
    with np.errstate(all="ignore"):
        steps = np.abs(points[1:] - points[:-1])
        return bool(steps[steps > 0].sum() > _LONG_WAY)


class Raster:
    """Strokes are collected, and painted together. Colours are 0xAARRGGBB."""

    def __init__(self, width: int, height: int) -> None:
        self._pixels = np.empty((height, width), np.uint32)
        self._cover = np.zeros_like(self._pixels)
        self._stamp = 0
        self._strokes: list[tuple[float, ...]] = []
        self._points: list[Floats] = []
        self.scale, self.shift = 1.0, (0.0, 0.0)
        """From the units of what is painted to pixels."""

    @property
    def pixels(self) -> Pixels:
        self.finish()
        return self._pixels

    def line(
        self, points: Floats, colour: int, width: float, dashes: Sequence[float] | None = None
    ) -> None:
        """With round joints and ends, and a gap at each row of NaN. `dashes` are one or two pairs
        of a dash and a gap, in widths."""
        self._add(LINE, points, colour, width, (*dashes, *dashes)[:4] if dashes else _SOLID)

    def dots(self, centres: Floats, colour: int, diameter: float) -> None:
        self._add(DOTS, centres, colour, diameter, _SOLID)

    def triangles(self, corners: Floats, colour: int) -> None:
        """Three rows for each, clockwise."""
        self._add(TRIANGLES, corners, colour, 0.0, _SOLID)

    def _add(
        self, kind: int, points: Floats, colour: int, width: float, dashes: Sequence[float]
    ) -> None:
        self._strokes.append((kind, len(points), colour, width, *dashes))
        self._points.append(points)

    def finish(self) -> None:
        """Paint what has been collected; if it is much, in two bands of rows side by side."""
        if not self._strokes:
            return
        strokes, points = np.array(self._strokes, float), np.concatenate(self._points, dtype=float)
        self._strokes, self._points = [], []
        if self._stamp + len(strokes) > _LAST_STAMP:
            self._cover[:] = self._stamp = 0
        paint = partial(self._paint_rows, self._stamp + 1, strokes, points)
        self._stamp += len(strokes)
        if not _is_much(points):
            paint(0, None)
        else:
            middle = self._middle_row(points)
            _second_core.share([partial(paint, 0, middle), partial(paint, middle, None)])

    def _middle_row(self, points: Floats) -> int:
        """That with about half of the points above it."""
        known = sorted(y for y in points[:: len(points) // _SAMPLE, 1].tolist() if y == y)
        middle = known[len(known) // 2] * self.scale + self.shift[1] if known else 0
        return int(min(max(middle, 0), len(self._pixels)))

    def _paint_rows(
        self, stamp: int, strokes: Floats, points: Floats, first: int, last: int | None
    ) -> None:
        place = np.array((self.scale, self.shift[0], self.shift[1] - first), float)
        rows = slice(first, last)
        paint_strokes(self._pixels[rows], self._cover[rows], stamp, strokes, points, place)
