"""Keep a part of a plot as pixels, so that it is not drawn afresh under whatever moves."""

from collections.abc import Callable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap, QTransform

from popsim_gui.ui import theme


class KeptPixels:
    """Qt's own cache lands between the screen's pixels at a scale factor such as 1.5."""

    def __init__(self, *, opaque: bool = False) -> None:
        self._opaque = opaque
        self._kept: tuple[object, QPixmap] | None = None

    def forget(self) -> None:
        self._kept = None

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
            pixels = QPixmap(place.size())
            pixels.fill(QColor(theme.PAPER) if self._opaque else Qt.GlobalColor.transparent)
            with QPainter(pixels) as inner:
                inner.setTransform(to_pixels)
                inner.setFont(theme.font())
                draw(inner)
            self._kept = (inputs, pixels)
        painter.setTransform(to_screen.inverted()[0], combine=True)
        painter.drawPixmap(place.topLeft(), self._kept[1])
