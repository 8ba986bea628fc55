"""A plot against parameters, with a cursor that sets their sliders."""

import html
from collections.abc import Iterator

from PySide6.QtCore import QPointF, Qt

from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.core.numbers import readable, rounded_to
from popsim_gui.core.sentences.rendering import sentences
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup
from popsim_gui.results.wording import without_chance
from popsim_gui.ui.bifurcation.jobs import BifurcationJobs
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.plot import DocumentPlot
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.basic import symbol_html

_GRIP = 7
_GRIPS = (Qt.CursorShape.SizeHorCursor, Qt.CursorShape.SizeAllCursor)


def parameter_title(setup: Setup, name: str) -> str:
    symbol = setup.symbol(name)
    title = ", ".join(filter(None, (html.escape(symbol.meaning[:40]), symbol_html(name))))
    return f"{title} ({html.escape(symbol.unit)})" if symbol.unit else title


class CursorPlot(DocumentPlot):
    def __init__(self, document: Document, jobs: BifurcationJobs) -> None:
        super().__init__(document)
        self.jobs = jobs
        self.names: tuple[str, ...] = ()
        """The parameter along the bottom and, if there is one, the one up the side."""
        self._cursor: list[float] = []
        document.listen(self._follow_cursor)

    def _follow_cursor(self) -> None:
        before, self._cursor = self._cursor, self._values
        if before != self._cursor or not self.document.dragging:
            self.redraw_overlay()

    def cautions(self) -> Iterator[str]:
        yield from filter(None, (without_chance(self.document.setup), *self.jobs.problems))
        if (diagram := self.jobs.diagram.result) and not diagram.complete:
            yield from sentences(diagram.notes)

    def incomplete(self) -> str:
        if self.jobs.cancelled:
            return "It was cancelled before it was complete. Press Resume first."
        drawn = [background for background in self.jobs.steps if background.result]
        if not drawn or not all(background.current for background in drawn):
            return next(iter(self.jobs.problems), "It is not complete.")
        return super().incomplete()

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
        return _GRIPS[len(values) - 1]

    def take_hold(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> bool:
        held = self.pointer_at(pixel) in _GRIPS
        if held:
            self.document.set_dragging(True)
        return held

    def drag_to(self, pixel: QPointF) -> None:
        if self._values:
            picked = self.frame.picked(*self.frame.nearest(pixel.x(), pixel.y()))
            self.document.set_values(dict(zip(self.names, picked, strict=False)))

    def click(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        self.drag_to(pixel)

    def handled_point(self) -> tuple[float, float] | None:
        if not (values := self._values):
            return None
        return values[0], values[1] if len(values) == 2 else sum(self.frame.y_range) / 2

    def nudge(self, across: int, up: int) -> None:
        """Within the view, and within the range that is varied."""
        frame, point, sweep = self.frame, self.handled_point(), self.document.setup.sweep
        if point is None or sweep is None:
            return
        steps = (across, up) if len(self.names) == 2 else (across or up, 0)
        spans, views = (sweep.first, sweep.second), (frame.x_range, frame.y_range)
        values = {}
        for span, view, step, value in zip(
            spans, views, steps, frame.stepped(*point, *steps), strict=True
        ):
            if span and step:
                grain = (view[1] - view[0]) / 1000
                seen = rounded_to(min(max(value, view[0]), view[1]), grain)
                values[span.name] = min(max(seen, span.low), span.high)
        with self.document.together(burst="parameter cursor"):
            self.document.set_values(values)

    def key_hints(self) -> list[str]:
        return (
            [f"Arrows: set {' and '.join(map(printed, self.names))} (Shift: faster)"]
            if self._values
            else []
        )

    def cursor_sentence(self) -> str:
        pairs = zip(self.names, self._values, strict=False)
        place = " and ".join(f"{printed(name)} = {readable(value, 7)}" for name, value in pairs)
        return f"The cursor is at {place}." if place else ""
