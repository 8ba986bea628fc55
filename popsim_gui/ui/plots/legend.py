"""A legend above the plotting area, where it hides no data."""

from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen

from popsim_gui.ui import theme

_ROW_HEIGHT, _SWATCH, _GAP = 18, 22, 14
_MOST_ROWS = 3
_LONGEST_TEXT = 220


@dataclass(frozen=True)
class Key:
    text: str
    colour: str
    shown: bool = True
    dashed: bool = False


class Legend(pg.GraphicsWidget):
    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.keys: list[Key] = []
        self.boxes: list[QRectF] = []
        self.setFixedHeight(_ROW_HEIGHT + 4)

    def show_keys(self, keys: list[Key]) -> None:
        if keys != self.keys:
            self.keys = keys
            self.resizeEvent(None)

    def resizeEvent(self, event: object) -> None:
        metrics, self.boxes = QFontMetrics(self.font()), []
        x = line = 0
        for key in self.keys:
            width = _SWATCH + min(metrics.horizontalAdvance(key.text) + 2, _LONGEST_TEXT)
            room = self.width() - (70 if line == _MOST_ROWS - 1 else 0)
            if x and x + width > room:
                if line == _MOST_ROWS - 1:
                    break
                x, line = 0, line + 1
            self.boxes.append(QRectF(x, line * _ROW_HEIGHT, width, _ROW_HEIGHT))
            x += width + _GAP
        self.setFixedHeight((line + 1) * _ROW_HEIGHT + 4)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setFont(self.font())
        middle = Qt.AlignmentFlag.AlignVCenter
        for key, box in zip(self.keys, self.boxes, strict=False):
            pen = QPen(QColor(key.colour if key.shown else theme.RULE), 2 if key.dashed else 3)
            pen.setStyle(Qt.PenStyle.DotLine if key.dashed else Qt.PenStyle.SolidLine)
            painter.setPen(pen)
            y = box.center().y()
            painter.drawLine(QLineF(box.left() + 2, y, box.left() + _SWATCH - 7, y))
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
