"""Share independent pieces of work with a second thread."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def shared_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    is_worth_sharing: Callable[[], bool] = lambda: True,
    report: Callable[[int], None] = lambda _: None,
) -> list[Result]:
    """The results in order. Whichever thread is free takes the next item, and items are made one
    at a time, so the making of one may depend on that of the last.

    The caller's thread works alone until `is_worth_sharing`, and alone reports how many are done.
    """
    numbered, turn, ended = enumerate(items), threading.Lock(), threading.Event()
    results: dict[int, Result] = {}

    def do_next() -> bool:
        with turn:
            taken = None if ended.is_set() else next(numbered, None)
        if taken:
            results[taken[0]] = function(taken[1])
        return taken is not None

    def assist() -> None:
        try:
            while do_next():
                pass
        finally:
            ended.set()

    with ThreadPoolExecutor(1) as pool:
        assistant = None
        try:
            while True:
                if not assistant and is_worth_sharing():
                    assistant = pool.submit(assist)
                if not do_next():
                    break
                report(len(results))
        finally:
            ended.set()
        if assistant:
            assistant.result()
    return [results[number] for number in range(len(results))]


class _Task(Generic[Result]):
    """Done by whichever thread comes to it first."""

    def __init__(self, work: Callable[[], Result]) -> None:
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

    def result(self) -> Result:
        with self._pending:
            if self._error:
                raise self._error
            return self._result


class SecondCore:
    """For the few milliseconds of a frame, in which `shared_map` would be slow to start and join
    its thread. It pays only for work that is mostly in kernels, which release the interpreter."""

    def __init__(self) -> None:
        self._offered: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._started = threading.Lock()

    def share(self, work: Sequence[Callable[[], Result]]) -> list[Result]:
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
