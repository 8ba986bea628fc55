"""A plot against parameters, with a cursor that sets their sliders."""

import html

from PySide6.QtCore import QPointF, Qt

from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup
from popsim_gui.ui import theme
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.widgets import symbol_html

_GRIP = 7


def parameter_title(setup: Setup, name: str) -> str:
    symbol = setup.symbol(name)
    title = ", ".join(filter(None, (html.escape(symbol.meaning[:40]), symbol_html(name))))
    return f"{title} ({html.escape(symbol.unit)})" if symbol.unit else title


class CursorPlot(Plot):
    def __init__(self, name: str, document: Document) -> None:
        super().__init__(name)
        self.document = document
        self.names: tuple[str, ...] = ()
        """The parameter along the bottom and, if there is one, the one up the side."""
        self._subject: object = None
        document.listen(self.redraw_overlay)

    def is_new(self, *subject: object) -> bool:
        """Whether the axes stand for something else than when this was last asked."""
        afresh, self._subject = subject != self._subject, subject
        return afresh

    @property
    def _values(self) -> list[float]:
        setup = self.document.setup
        known = all(name in setup.model.parameters for name in self.names)
        return [setup.value(name) for name in self.names] if known else []

    def paint_cursor(self, canvas: Canvas, *, grip: bool = True) -> None:
        if values := self._values:
            canvas.upright(values[0], theme.PARAMETER_CURSOR, 1.5)
            if len(values) == 2:
                canvas.line(
                    canvas.frame.x_range, (values[1], values[1]), theme.PARAMETER_CURSOR, 1.5
                )
            height = values[1] if len(values) == 2 else canvas.frame.data(0, 7)[1]
            if grip:
                canvas.disc(values[0], float(height), theme.PARAMETER_CURSOR, theme.PAPER, 6.5)

    def pointer_at(self, pixel: QPointF) -> Qt.CursorShape:
        values = self._values
        if not values:
            return Qt.CursorShape.ArrowCursor
        across, down = self.frame.pixels(values[0], values[-1])
        if abs(across - pixel.x()) > _GRIP or (len(values) == 2 and abs(down - pixel.y()) > _GRIP):
            return Qt.CursorShape.CrossCursor
        return Qt.CursorShape.SizeAllCursor if len(values) == 2 else Qt.CursorShape.SizeHorCursor

    def take_hold(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> bool:
        held = self.pointer_at(pixel) not in (
            Qt.CursorShape.ArrowCursor,
            Qt.CursorShape.CrossCursor,
        )
        if held:
            self.document.set_dragging(True)
        return held

    def drag_to(self, pixel: QPointF) -> None:
        if self._values:
            picked = self.frame.picked(*self.frame.nearest(pixel.x(), pixel.y()))
            self.document.set_values(dict(zip(self.names, picked, strict=False)))

    def let_go(self) -> None:
        self.document.set_dragging(False)

    def click(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        self.drag_to(pixel)
