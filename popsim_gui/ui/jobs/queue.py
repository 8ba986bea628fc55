"""Run work off the window's thread. The newest request wins."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import SimpleQueue

from PySide6.QtCore import QObject, Qt, Signal

from popsim_gui.core.cancellation import Cancellation, Cancelled
from popsim_gui.core.errors import InputError
from popsim_gui.core.native.compilation import on_compiling
from popsim_gui.ui.widgets.basic import single_shot

COMPILING = "Preparing the solver for this computer. This is needed the first time only."

_log = logging.getLogger(__name__)

# A drag asks for results faster than they are made. Cancelling each for the next would show
# none, so during a drag a job may finish if it does so in this time.
_GRACE_MS = 100
_PATIENCE_S = 2.0


@dataclass(eq=False)
class _Job:
    task: Callable[[Cancellation], object]
    cancellation: Cancellation = field(default_factory=Cancellation)


class _Workers:
    """Threads that are kept for the next job, since starting one costs a tenth of a frame. They
    are daemons: compiling cannot be cancelled, and must not keep the program alive."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._idle: list[SimpleQueue[Callable[[], None]]] = []
        self._count = 0

    def run(self, task: Callable[[], None]) -> None:
        with self._changed:
            if not self._idle:
                self._idle.append(SimpleQueue())
                self._count += 1
                threading.Thread(target=self._serve, args=(self._idle[0],), daemon=True).start()
            self._idle.pop().put(task)

    def _serve(self, tasks: SimpleQueue[Callable[[], None]]) -> None:
        while True:
            # A queue may be deleted as its job ends, and then has no one to tell.
            with suppress(RuntimeError):
                tasks.get()()
            with self._changed:
                self._idle.append(tasks)
                self._changed.notify_all()

    def wait(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: len(self._idle) == self._count, seconds)


_workers = _Workers()


def workers_finished() -> bool:
    """Wait briefly for cancelled jobs to end."""
    return _workers.wait(_PATIENCE_S)


class JobQueue(QObject):
    """One job at a time. Each ends in exactly one of the three signals, on the window's
    thread."""

    done = Signal(object)
    failed = Signal(str)
    cancelled = Signal()
    began_compiling = Signal()
    """Again for each part that is compiled."""
    _ended = Signal(object, object)

    def __init__(self, parent: QObject, grace_ms: int = _GRACE_MS) -> None:
        super().__init__(parent)
        self._running: _Job | None = None
        self._waiting: _Job | None = None
        self._closed = False
        self.compiling = False
        """Whether the running job has had to wait for a kernel to compile."""
        self._grace = single_shot(self, self._cancel_running, grace_ms)
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def submit(self, task: Callable[[Cancellation], object], *, in_drag: bool = False) -> None:
        if self._closed:
            return
        self._drop_waiting()
        self._waiting = _Job(task)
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
        if self._running:
            _workers.run(partial(self._run, self._running))

    def _run(self, job: _Job) -> None:
        result: object
        try:
            with on_compiling(self._note_compiling):
                result = job.task(job.cancellation)
        except (InputError, Cancelled) as error:
            result = error
        except Exception as error:
            _log.exception("A job failed")
            result = InputError(f"PopSim met an error of its own ({error!r}). Your work is safe.")
        if not self._closed:
            self._ended.emit(job, result)

    def _note_compiling(self) -> None:
        if not self._closed:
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
