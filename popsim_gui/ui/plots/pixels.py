"""Keep a part of a plot as pixels, so that it is not drawn afresh under whatever moves."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QTransform

from popsim_gui.core.drawing.raster import Raster
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.theme import theme


class KeptPixels:
    """Qt's own cache lands between the screen's pixels at a scale factor such as 1.5."""

    def __init__(self, *, opaque: bool = False) -> None:
        self._opaque = opaque
        self._kept: tuple[object, QImage] | None = None
        self.raster: Raster | None = None
        """If it is opaque: the same pixels, for kernels to paint into."""

    @property
    def is_forgotten(self) -> bool:
        return self._kept is None

    def forget(self) -> None:
        self._kept = None

    def release(self) -> None:
        """With the memory that is otherwise used again."""
        self._kept = self.raster = None

    def paint(
        self, painter: QPainter, bounds: QRectF, draw: Callable[[QPainter], None], *inputs: object
    ) -> None:
        """It is drawn again when forgotten, or when the `inputs`, its place or the theme change."""
        to_screen = painter.deviceTransform()
        place = to_screen.mapRect(bounds).toAlignedRect()
        if place.isEmpty():
            return
        to_pixels = to_screen * QTransform.fromTranslate(-place.x(), -place.y())
        inputs = (*inputs, to_pixels, place.size(), theme.dark)
        if self._kept is None or self._kept[0] != inputs:
            self._kept = None
            pixels = self._blank(place.size(), to_pixels)
            with QPainter(pixels) as inner:
                inner.setTransform(to_pixels)
                inner.setFont(theme.font())
                draw(inner)
            if self.raster:
                self.raster.finish()
            self._kept = (inputs, pixels)
        painter.save()
        painter.setTransform(to_screen.inverted()[0], combine=True)
        painter.drawImage(place.topLeft(), self._kept[1])
        painter.restore()

    def _blank(self, size: QSize, to_pixels: QTransform) -> QImage:
        if not self._opaque:
            image = QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
            image.fill(Qt.GlobalColor.transparent)
            return image
        width, height = size.width(), size.height()
        if self.raster is None or self.raster.pixels.shape != (height, width):
            self.raster = Raster(width, height)
        self.raster.scale, self.raster.shift = to_pixels.m11(), (to_pixels.dx(), to_pixels.dy())
        self.raster.pixels.fill(QColor(theme.PAPER).rgba())
        return QImage(self.raster.pixels.data, width, height, QImage.Format.Format_RGB32)


class PaintLayer(pg.GraphicsObject):
    """Covers the plotting area, and paints in its pixels."""

    def __init__(
        self, box: pg.ViewBox, draw: Callable[[Canvas], None], *, kept: bool = False
    ) -> None:
        super().__init__()
        self._box, self._draw = box, draw
        self._pixels = KeptPixels(opaque=True) if kept else None
        self.setParentItem(box)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def boundingRect(self) -> QRectF:
        return self._box.rect()

    @property
    def awaits_paint(self) -> bool:
        return bool(self._pixels and self._pixels.is_forgotten)

    def redraw(self) -> None:
        if self._pixels:
            self._pixels.forget()
        self.update()

    def release(self) -> None:
        if self._pixels:
            self._pixels.release()

    def paint(self, painter: QPainter, *_: object) -> None:
        if self._pixels:
            self._pixels.paint(painter, self.boundingRect(), self._paint_on)
        else:
            self._paint_on(painter)

    def _paint_on(self, painter: QPainter) -> None:
        frame = self.getViewWidget().frame
        if frame.width > 1 and frame.height > 1:
            painter.setFont(theme.font())
            self._draw(Canvas(painter, frame, raster=self._pixels.raster if self._pixels else None))
