"""A result that follows changing inputs, a moment behind."""

import time
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from popsim_gui.core.cancellation import Cancellation
from popsim_gui.ui.jobs.queue import JobQueue
from popsim_gui.ui.widgets.basic import single_shot

T = TypeVar("T")
Inputs = TypeVar("Inputs")

LATE_MS = 200
"""A result this far behind is dimmed; dimming sooner would flicker."""

# Longer than the gap between two frames of a drag, so that this work never competes with one.
_PAUSE_MS = 90
_EAGER_GRACE_MS = 400


class BackgroundResult(QObject, Generic[T]):
    """Keeps the last result while the next is computed, so that a view can show it dimmed."""

    changed = Signal()
    progressed = Signal()
    _reported = Signal(object, object, object)

    def __init__(self, parent: QObject, *, eager: bool = False) -> None:
        """An `eager` one does not wait for a pause, and so keeps moving through a drag."""
        super().__init__(parent)
        self.result: T | None = None
        self.problem = ""
        self.current = False
        """Whether `result` or `problem` is the answer to the present inputs."""
        self.fresh = False
        """Whether `result` is of the present inputs, though perhaps only a preview."""
        self.fraction: float | None = None
        self._eager = eager
        self._inputs: object = None
        self._job: Callable[[Cancellation], T] | None = None
        self.queue = JobQueue(self, _EAGER_GRACE_MS)
        self.queue.done.connect(lambda result: self._end(result, ""))
        self.queue.failed.connect(lambda message: self._end(None, message))
        self.queue.began_compiling.connect(self.progressed)
        self.queue.cancelled.connect(self.progressed)
        self._pause = single_shot(self, self._submit, _PAUSE_MS)
        self._reported.connect(self._take_report, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._pause.isActive() or self.queue.busy

    def compute(
        self,
        job: Callable[[Inputs, Cancellation, Callable[..., None]], T],
        inputs: Inputs | None,
        *,
        in_drag: bool = False,
    ) -> None:
        """The job sees only the `inputs` that are compared, and is given `report` for its progress.
        None means that no result is needed."""
        if inputs is None:
            self.forget()
            return
        # A frame of a drag is over before its progress could be seen, and each report slows it.
        quiet_until = time.monotonic() + (LATE_MS / 1000 if in_drag else 0)

        def report(job: Cancellation, fraction: float | None, preview: T | None = None) -> None:
            if preview is not None or time.monotonic() >= quiet_until:
                self.report(job, fraction, preview)

        self.want(inputs, lambda c: job(inputs, c, partial(report, c)), in_drag=in_drag)

    def want(
        self, inputs: object, job: Callable[[Cancellation], T], *, in_drag: bool = False
    ) -> None:
        if inputs == self._inputs:
            return
        if not (self._eager and in_drag):
            self.stop()
        self._inputs, self._job, self.current, self.fresh = inputs, job, False, False
        self.problem = ""
        if self._eager:
            self._submit(in_drag=in_drag)
        else:
            self._pause.start()

    def stop(self) -> None:
        """The next `want` computes afresh."""
        self._inputs, self.current, self.fresh = None, False, False
        self._job, self.fraction = None, None
        self._pause.stop()
        self.queue.cancel()

    def interrupt(self) -> None:
        """A result that is complete stays current."""
        if self.busy:
            self.stop()

    def forget(self) -> None:
        self.stop()
        self.result, self.problem = None, ""

    def report(self, job: Cancellation, fraction: float | None, preview: T | None = None) -> None:
        """For the work to call, from its thread."""
        self._reported.emit(job, fraction, preview)

    def _take_report(self, job: Cancellation, fraction: float | None, preview: T | None) -> None:
        if job.cancelled or self.current:
            return
        self.fraction = self.fraction if fraction is None else fraction
        if preview is not None:
            self.result, self.fresh = preview, True
            self.changed.emit()
        self.progressed.emit()

    def _submit(self, *, in_drag: bool = False) -> None:
        if self._job:
            self.queue.submit(self._job, in_drag=in_drag)

    def _end(self, result: T | None, problem: str) -> None:
        self.result, self.problem, self.fraction = result, problem, None
        self.current = self.fresh = not self.queue.busy  # in a drag, a newer job may have begun
        self.changed.emit()
        self.progressed.emit()
