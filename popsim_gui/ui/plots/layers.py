"""The two sheets that a plot is painted on: the data, kept as pixels, under what moves."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap, QTransform

from popsim_gui.ui import theme
from popsim_gui.ui.plots.canvas import Canvas

if TYPE_CHECKING:
    from popsim_gui.ui.plots.plot import Plot


class Layer(pg.GraphicsObject):
    """Covers the plotting area, and paints in its pixels."""

    def __init__(self, plot: "Plot", draw: Callable[[Canvas], None]) -> None:
        super().__init__()
        self._plot, self._draw = plot, draw
        self.setParentItem(plot.box)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def boundingRect(self) -> QRectF:
        return self._plot.box.rect()

    def redraw(self) -> None:
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        frame = self._plot.frame
        if frame.width > 1 and frame.height > 1:
            painter.setFont(theme.font())
            self._draw(Canvas(painter, frame, hurried=self._plot.hurried))


class KeptLayer(Layer):
    """Qt's own cache lands between the screen's pixels at a scale factor such as 1.5."""

    _kept: tuple[QTransform, QPixmap] | None = None

    def redraw(self) -> None:
        self._kept = None
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        to_screen = painter.deviceTransform()
        place = to_screen.mapRect(self.boundingRect()).toAlignedRect()
        if place.isEmpty():
            return
        to_pixels = to_screen * QTransform.fromTranslate(-place.x(), -place.y())
        if self._kept is None or self._kept[0] != to_pixels:
            pixels = QPixmap(place.size())
            pixels.fill(QColor(theme.PAPER))
            with QPainter(pixels) as inner:
                inner.setTransform(to_pixels)
                super().paint(inner)
            self._kept = (to_pixels, pixels)
        painter.setTransform(to_screen.inverted()[0], combine=True)
        painter.drawPixmap(place.topLeft(), self._kept[1])
