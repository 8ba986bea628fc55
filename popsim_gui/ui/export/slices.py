"""Long painting, which needs the window's thread, done a slice at a time."""

import time
from collections.abc import Generator
from typing import Generic, TypeVar

from popsim_gui.ui.theme import theme

T = TypeVar("T")
Steps = Generator[None, None, T]

# No step is begun after so long.
_SLICE_S = 0.025


class Slices(Generic[T]):
    """Each slice is on paper, and between them the window has its own theme."""

    result: T

    def __init__(self, steps: Steps[T]) -> None:
        self._steps = steps

    def advance(self) -> bool:
        """Whether the `result` is made."""
        ends = time.monotonic() + _SLICE_S
        with theme.on_paper():
            try:
                while time.monotonic() < ends:
                    next(self._steps)
            except StopIteration as end:
                self.result = end.value
                return True
        return False

    def abandon(self) -> None:
        self._steps.close()
