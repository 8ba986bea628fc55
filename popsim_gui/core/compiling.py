"""Notice when numba must compile a kernel that it could not load."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event


class _Listener(event.Listener):
    def __init__(self, report: Callable[[], None]) -> None:
        self._report = report

    def on_start(self, _: object) -> None:
        self._report()

    def on_end(self, _: object) -> None:
        """Only the start matters."""


def on_compiling(report: Callable[[], None]) -> AbstractContextManager[object]:
    return event.install_listener("numba:compile", _Listener(report))
