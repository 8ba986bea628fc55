"""A result that follows changing inputs, a moment behind."""

from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from popsim_gui.core.engine.problem import Cancellation
from popsim_gui.ui.jobs import Lane

T = TypeVar("T")

# Longer than the gap between two frames of a drag, so that this work never competes with one.
_PAUSE_MS = 90


class Follower(QObject, Generic[T]):
    """Keeps the last result while the next is computed, so that a view can show it dimmed."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.result: T | None = None
        self.problem = ""
        self.current = False
        self._inputs: object = None
        self._work: Callable[[Cancellation], T] | None = None
        self._lane = Lane(self)
        self._lane.done.connect(lambda result: self._end(result, ""))
        self._lane.failed.connect(lambda message: self._end(None, message))
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(lambda: self._work and self._lane.submit(self._work))

    @property
    def busy(self) -> bool:
        return self._pause.isActive() or self._lane.busy

    def want(self, inputs: object, work: Callable[[Cancellation], T]) -> None:
        if inputs != self._inputs:
            self.stop()
            self._inputs, self._work = inputs, work
            self._pause.start()

    def stop(self) -> None:
        """The next `want` computes afresh."""
        self._inputs, self._work, self.current = None, None, False
        self._pause.stop()
        self._lane.cancel()

    def forget(self) -> None:
        self.stop()
        self.result, self.problem = None, ""

    def _end(self, result: T | None, problem: str) -> None:
        self.result, self.problem, self.current = result, problem, True
        self.changed.emit()
