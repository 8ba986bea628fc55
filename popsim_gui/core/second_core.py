"""Share a few milliseconds' work with a thread that is kept ready for it."""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Generic, TypeVar

T = TypeVar("T")


class _Task(Generic[T]):
    """Done by whichever thread comes to it first."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._taken, self._pending = work, threading.Lock(), threading.Lock()
        self._pending.acquire()
        self._error: BaseException | None = None

    def run(self) -> None:
        if self._taken.acquire(blocking=False):
            try:
                self._result = self._work()
            except BaseException as error:
                self._error = error
            self._pending.release()

    def result(self) -> T:
        with self._pending:
            if self._error:
                raise self._error
            return self._result


class SecondCore:
    """It pays only for work that is mostly in kernels, since they release the interpreter."""

    def __init__(self) -> None:
        self._offered: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._started = threading.Lock()

    def share(self, work: Sequence[Callable[[], T]]) -> list[T]:
        """The results in order, or the first one's error. This thread works from the front and
        the other from the back, so if that is busy or slow to wake, nothing waits for it."""
        tasks = [_Task(each) for each in work]
        if self._started.acquire(blocking=False):
            threading.Thread(target=self._serve, daemon=True).start()
        for task in tasks[:0:-1]:
            self._offered.put(task.run)
        for task in tasks:
            task.run()
        return [task.result() for task in tasks]

    def _serve(self) -> None:
        while True:
            self._offered.get()()
