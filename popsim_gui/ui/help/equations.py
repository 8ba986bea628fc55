"""Typesetting for the page on show."""

import time
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal

from popsim_gui.core.engine.problem import Cancellation
from popsim_gui.core.language.model import Equation, Model
from popsim_gui.core.language.tokens import split_lines
from popsim_gui.ui.jobs import Lane
from popsim_gui.ui.sidebar.typesetting import Line, typeset

# Enough for a model of a few lines, whose page then appears whole.
_TURN_S = 0.15
_REST_MS = 20
# A turn cannot end inside an equation, and a longer one would hold the window up for a second.
_MOST_TOKENS = 80


class Typesetter(QObject):
    """Works in short turns on the window's thread, and only while the sidebar's worker is idle:
    ziamath reads its font through one file position, which two threads would both move."""

    finished = Signal()

    def __init__(self, parent: QObject, sidebar: Lane) -> None:
        super().__init__(parent)
        self._sidebar = sidebar
        self._wanted: tuple[Model, float] | None = None
        self._left: list[Equation] = []
        self._lines: list[Line] = []
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._go_on)

    @property
    def busy(self) -> bool:
        return bool(self._left)

    def lines(self, model: Model, width: float) -> list[Line]:
        """Any that must wait are given as written, and `finished` follows."""
        if (model, width) != self._wanted:
            self._wanted, self._left, self._lines = (model, width), list(model.equations), []
            self._take_turn()
        return [*self._lines, *_as_written(model, self._left)]

    def forget(self) -> None:
        self._wanted, self._left = None, []
        self._rest.stop()

    def _take_turn(self) -> None:
        if self._wanted is None:
            return
        (model, width), deadline = self._wanted, time.monotonic() + _TURN_S
        while self._left and not self._sidebar.busy and time.monotonic() < deadline:
            equation = self._left.pop(0)
            if len(equation.statement.value) > _MOST_TOKENS:
                self._lines += _as_written(model, [equation])
            else:
                self._lines += typeset(replace(model, equations=(equation,)), width, Cancellation())
        if self.busy:
            self._rest.start()

    def _go_on(self) -> None:
        self._take_turn()
        if not self.busy:
            self.finished.emit()


def _as_written(model: Model, equations: list[Equation]) -> list[Line]:
    source = split_lines(model.text)
    return [Line(text=source[each.statement.head.line - 1].strip()) for each in equations]
