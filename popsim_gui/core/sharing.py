"""Share independent pieces of work with a second thread."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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
