"""Eigenvalues in the complex plane, with the stable region shaded."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor

from popsim_gui.core.analysis.spectra import Complexes
from popsim_gui.ui import theme
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.plot import Plot

_ROOM = 1.35


class ComplexPlane(Plot):
    def __init__(self) -> None:
        super().__init__("Eigenvalues in the complex plane")
        self.values: Complexes = np.empty(0, complex)
        self._is_map = False
        self.setMinimumSize(200, 100)
        self.hide_legend()
        self.left.spacing = 30
        self.bottom.set_title("real part")
        self.left.set_title("imaginary")
        self.box.setMouseEnabled(False, False)

    def show_values(self, values: Complexes, *, is_map: bool, hold: bool) -> None:
        """With `hold` the axes stay, so that the eigenvalues are seen to move."""
        self.values, self._is_map = values, is_map
        if not hold:
            across, up = (_ROOM * np.abs(p).max(initial=0) for p in (values.real, values.imag))
            if is_map:
                frame = self.frame
                up = max(up, _ROOM, across * frame.height / max(frame.width, 1))
                across = max(across, up * frame.width / max(frame.height, 1))
            across, up = across or up or 1.0, up or across or 1.0
            self.fit((-across, across), (-up, up), afresh=True)
        self.redraw()

    def paint_data(self, canvas: Canvas) -> None:
        frame, painter, wash = canvas.frame, canvas.painter, QColor(theme.ACCENT_WASH)
        origin = QPointF(*map(float, frame.pixels(0, 0)))
        if self._is_map:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(wash)
            painter.drawEllipse(origin, frame.x_scale, -frame.y_scale)
        else:
            painter.fillRect(QRectF(0, 0, origin.x(), frame.height), wash)
        words = "stable inside" if self._is_map else "stable"
        canvas.text(QRectF(2, 1, 6 * len(words), 12), words, theme.ACCENT, small=True)
        canvas.line(frame.x_range, (0, 0), theme.FAINT, 1.0)
        canvas.upright(0, theme.FAINT)

    def paint_overlay(self, canvas: Canvas) -> None:
        for value in self.values[::-1]:
            grows = abs(value) > 1 if self._is_map else value.real > 0
            canvas.disc(
                value.real, value.imag, theme.PROBLEM if grows else theme.INK, theme.PAPER, 5
            )
