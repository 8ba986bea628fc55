"""Run work off the window's thread. The newest request wins."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from popsim_gui.core.compiling import on_compiling
from popsim_gui.core.engine.problem import Cancellation
from popsim_gui.core.errors import InputError

COMPILING = (
    "Preparing the solver for this computer. This takes about half a minute, the first time only."
)

_log = logging.getLogger(__name__)

# A drag asks for pictures faster than they are made. Cancelling each for the next would show
# none, so during a drag a job may finish if it does so in this time.
_GRACE_MS = 100
_PATIENCE_S = 2.0


@dataclass(eq=False)
class _Job:
    work: Callable[[Cancellation], object]
    cancellation: Cancellation = field(default_factory=Cancellation)


class Lane(QObject):
    """One worker thread. Each job ends in exactly one of the three signals, on the window's
    thread."""

    done = Signal(object)
    failed = Signal(str)
    cancelled = Signal()
    began_compiling = Signal()
    _ended = Signal(object, object)

    def __init__(self, parent: QObject, grace_ms: int = _GRACE_MS) -> None:
        super().__init__(parent)
        self._running: _Job | None = None
        self._waiting: _Job | None = None
        self._closed = False
        self.compiling = False
        """Whether the running job has had to wait for a kernel to compile."""
        self._grace = QTimer(self, singleShot=True, interval=grace_ms)
        self._grace.timeout.connect(self._cancel_running)
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def submit(self, work: Callable[[Cancellation], object], *, in_drag: bool = False) -> None:
        if self._closed:
            return
        self._drop_waiting()
        self._waiting = _Job(work)
        if not self._running:
            self._start()
        elif not in_drag:
            self._cancel_running()
        elif not self._grace.isActive():
            self._grace.start()

    def cancel(self) -> None:
        self._drop_waiting()
        self._cancel_running()

    def close(self) -> None:
        self.cancel()
        self._closed = True

    def _drop_waiting(self) -> None:
        if self._waiting:
            self._waiting = None
            self.cancelled.emit()

    def _cancel_running(self) -> None:
        if self._running:
            self._running.cancellation.cancel()

    def _start(self) -> None:
        self._running, self._waiting = self._waiting, None
        # A daemon, since compiling cannot be cancelled and must not keep the program alive.
        _Worker(target=self._run, args=(self._running,), daemon=True).start()

    def _run(self, job: _Job) -> None:
        result: object
        try:
            with on_compiling(self._note_compiling):
                result = job.work(job.cancellation)
        except InputError as error:
            result = error
        except Exception as error:
            _log.exception("A job failed")
            result = InputError(f"PopSim met an error of its own ({error!r}). Your work is safe.")
        if not self._closed:
            self._ended.emit(job, result)

    def _note_compiling(self) -> None:
        if not self.compiling and not self._closed:
            self.compiling = True
            self.began_compiling.emit()

    def _deliver(self, job: _Job, result: object) -> None:
        self._grace.stop()
        self._running, self.compiling = None, False
        if self._waiting:
            self._start()
        if job.cancellation.cancelled:
            self.cancelled.emit()
        elif isinstance(result, InputError):
            self.failed.emit(str(result))
        else:
            self.done.emit(result)


class _Worker(threading.Thread):
    """A thread that `workers_finished` can recognise."""


def workers_finished() -> bool:
    """Wait briefly for cancelled jobs to end."""
    deadline = time.monotonic() + _PATIENCE_S
    workers = [thread for thread in threading.enumerate() if isinstance(thread, _Worker)]
    for worker in workers:
        worker.join(max(0.0, deadline - time.monotonic()))
    return not any(worker.is_alive() for worker in workers)
