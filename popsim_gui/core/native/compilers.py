"""Child processes that fill the cache of kernels, while the window stays free.

Numba compiles under one lock, and mostly in Python, so threads could not share the work.
"""

import gc
import os
import pkgutil
import subprocess
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import SimpleQueue
from typing import NoReturn

from popsim_gui.core.children import start_options
from popsim_gui.core.native import compilation
from popsim_gui.core.native.jit import Kernel

COMPILER_FLAG = "--kernel-compiler"
_MOST_AT_ONCE = 2
# The compiler makes millions, and looking for garbage after every 700 slows it.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


class Compilers:
    """Two work on what is awaited, and then one on the rest. Whatever a child fails to put in the
    cache is compiled in this process when it is loaded, as if there were no children."""

    def __init__(self, first: Iterable[Kernel], every: Callable[[], Iterable[Kernel]]) -> None:
        """The `first` are awaited together, though they are asked for one by one."""
        self._first, self._every = list(first), every
        self._changed = threading.Condition()
        self._queued: list[Kernel] = []
        self._taken: set[Kernel] = set()
        self._done: set[Kernel] = set()
        self._awaited: set[Kernel] = set()
        self._running = 0

    @property
    def progress(self) -> float | None:
        """The part of the awaited kernels that is done. None unless there are several."""
        with self._changed:
            count = len(self._awaited)
            return len(self._awaited & self._done) / count if count > 1 else None

    def start(self, *awaited: Kernel) -> None:
        """Set to work on every kernel that the cache lacks."""
        from popsim_gui.core.native.machine_code import is_uncached

        lacking = dict.fromkeys((*awaited, *filter(is_uncached, self._every())))
        with self._changed:
            self._queued += [k for k in lacking if k not in self._taken and k not in self._queued]
            self._awaited |= {*awaited, *lacking.keys() & self._first} - self._done
            unfinished = len(self._awaited - self._done)
            is_needed = any(kernel in self._awaited for kernel in self._queued)
            wanted = min(self._running + unfinished, _MOST_AT_ONCE) if is_needed else 1
            while self._queued and self._running < wanted:
                self._running += 1
                threading.Thread(target=self._keep_one_busy, daemon=True).start()

    def wait_for(self, kernel: Kernel) -> None:
        self.start(kernel)
        while kernel not in self._done:
            compilation.report_compiling()
            with self._changed:
                if kernel not in self._done:
                    self._changed.wait()

    def _take(self) -> Kernel | None:
        with self._changed:
            awaited = [kernel for kernel in self._queued if kernel in self._awaited]
            if offered := awaited or (self._queued if self._running == 1 else []):
                self._queued.remove(kernel := offered[0])
                self._taken.add(kernel)
                return kernel
            self._running -= 1
            return None

    def _keep_one_busy(self) -> None:
        child = _Child()
        while kernel := self._take():
            child.compile(kernel)
            with self._changed:
                self._done.add(kernel)
                if self._awaited <= self._done:
                    self._awaited.clear()
                self._changed.notify_all()
        child.end()


class _Child:
    _process: subprocess.Popen[bytes] | None = None

    def compile(self, kernel: Kernel) -> None:
        try:
            self._process = process = self._process or subprocess.Popen(
                **start_options(COMPILER_FLAG), stdin=subprocess.PIPE, bufsize=0
            )
            assert process.stdin and process.stdout
            function = kernel.function
            process.stdin.write(f"{function.__module__}:{function.__name__}\n".encode())
            if not process.stdout.readline():
                self.end()
        except OSError:
            self.end()

    def end(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # this closes its pipes, and waits
                process.kill()


def serve() -> NoReturn:
    """Compile each kernel that is named, and answer with an empty line."""
    # On Windows, loading a library may wait for ever on a thread that reads descriptor 0.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    names: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        """The pipe closes with the window's process, however that ends."""
        for line in requests:
            names.put(line.decode().strip())
        os._exit(0)

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            pkgutil.resolve_name(names.get()).load()
            os.write(1, b"\n")
    finally:
        os._exit(1)
