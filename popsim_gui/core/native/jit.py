"""Mark functions to be compiled. Numba, which is slow to import, waits until one is called."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from popsim_gui.core.native.signatures import call_converted

F = TypeVar("F", bound=Callable[..., Any])

_subroutines: list[tuple[Callable[..., Any], dict[str, object]]] = []
"""Those that numba has yet to be told of, with their options."""


class Kernel:
    def __init__(
        self, function: Callable[..., Any], specimens: tuple[Any, ...], is_vectorised: bool = False
    ) -> None:
        self.function, self.specimens, self.is_vectorised = function, specimens, is_vectorised
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._compiled: Callable[..., Any] | None = None

    def load(self) -> Callable[..., Any]:
        if self._compiled is None:
            from popsim_gui.core.native.machine_code import machine_code

            self._compiled = machine_code(self, _subroutines)
        return self._compiled

    def ship(self, folder: Path) -> None:
        """Compile it into `folder`, for the processor that NUMBA_CPU_NAME names."""
        from popsim_gui.core.native.machine_code import portable_code

        (folder / self.name).write_bytes(portable_code(self, _subroutines))

    def __call__(self, *arguments: Any) -> Any:
        compiled = self._compiled or self.load()
        try:
            return compiled(*arguments)
        except TypeError:
            return call_converted(compiled, arguments, self.specimens)


def kernel(*specimens: Any, vectorised: bool = False) -> Callable[[F], F]:
    """A function that Python calls, with a specimen of each argument. Keep it in a folder called
    `kernels`. Only loops over hundreds of cells repay being `vectorised`."""

    def mark(function: F) -> F:
        return cast(F, Kernel(function, specimens, vectorised))

    return mark


def subroutine(function: F) -> F:
    """A function that only kernels call."""
    _subroutines.append((function, {}))
    return function


def inlined(function: F) -> F:
    """A small, hot subroutine that is compiled into each of its callers."""
    _subroutines.append((function, {"forceinline": True}))
    return function
