"""A legend above the plotting area, where it hides no data."""

from dataclasses import dataclass
from typing import Any, Literal

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen

from popsim_gui.ui import theme
from popsim_gui.ui.plots.canvas import paint_stability

_ROW_HEIGHT, _SWATCH, _GAP = 17, 22, 9
_MOST_ROWS = 3
_LONGEST_TEXT = 220


@dataclass(frozen=True)
class Key:
    text: str
    colour: str
    shown: bool = True
    dashes: tuple[float, ...] | None = None
    mark: Literal["line", "block", "stable", "unstable", "undecided"] = "line"


def _paint_swatch(painter: QPainter, key: Key, box: QRectF) -> None:
    colour, y = QColor(key.colour if key.shown else theme.RULE), box.center().y()
    if key.mark == "block":
        painter.fillRect(QRectF(box.left() + 3, y - 6, 14, 12), colour)
    elif key.mark == "line":
        pen = QPen(colour, 1.6 if key.dashes else 3)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if key.dashes:
            pen.setDashPattern(key.dashes)
        painter.setPen(pen)
        painter.drawLine(QLineF(box.left(), y, box.left() + _SWATCH - 4, y))
    else:
        stable = {"stable": True, "unstable": False, "undecided": None}[key.mark]
        paint_stability(painter, QPointF(box.left() + 11, y), stable, colour, 4.5)


class Legend(pg.GraphicsWidget):
    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.keys: list[Key] = []
        self.boxes: list[QRectF] = []
        self._rows: int | None = None
        self.setFixedHeight(_ROW_HEIGHT + 4)

    def show_keys(self, keys: list[Key], *, keep_height: bool = False) -> None:
        """`keep_height` is for a drag, during which the plot under it must not move."""
        rows = round(self.height() / _ROW_HEIGHT) if keep_height else None
        if (keys, rows) != (self.keys, self._rows):
            self.keys, self._rows = keys, rows
            self.resizeEvent(None)

    def resizeEvent(self, event: object) -> None:
        last_row = (self._rows or _MOST_ROWS) - 1
        metrics, self.boxes = QFontMetrics(self.font()), []
        x = line = 0
        for key in self.keys:
            width = _SWATCH + min(metrics.horizontalAdvance(key.text) + 2, _LONGEST_TEXT)
            room = self.width() - (50 if line == last_row and key is not self.keys[-1] else 0)
            if x and x + width > room:
                if line == last_row:
                    break
                x, line = 0, line + 1
            self.boxes.append(QRectF(x, line * _ROW_HEIGHT, width, _ROW_HEIGHT))
            x += width + _GAP
        self.setFixedHeight((self._rows or line + 1) * _ROW_HEIGHT + 4)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setFont(self.font())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        middle = Qt.AlignmentFlag.AlignVCenter
        for key, box in zip(self.keys, self.boxes, strict=False):
            _paint_swatch(painter, key, box)
            painter.setPen(QColor(theme.INK if key.shown else theme.FAINT))
            text = painter.fontMetrics().elidedText(
                key.text, Qt.TextElideMode.ElideMiddle, _LONGEST_TEXT
            )
            painter.drawText(box.adjusted(_SWATCH, 0, 2, 0), middle, text)
        if missing := len(self.keys) - len(self.boxes):
            painter.setPen(QColor(theme.MUTED))
            last = self.boxes[-1]
            place = QRectF(last.right() + 6, last.top(), 70, _ROW_HEIGHT)
            painter.drawText(place, middle, f"{missing} more")

    def mouseClickEvent(self, event: Any) -> None:
        for index, box in enumerate(self.boxes):
            if box.contains(event.pos()):
                event.accept()
                self.clicked.emit(index)
