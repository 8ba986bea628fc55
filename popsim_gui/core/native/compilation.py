"""Whether kernels come ready compiled, and notice of any that must be compiled all the same."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from popsim_gui.core.resources import resource_folder

compiled: list[str] = []
"""Every function that numba has had to compile in this process."""

may_load = threading.Event()
"""Cleared while there is something more urgent than loading the kernels ahead of need."""
may_load.set()

await_cache: Callable[[Any], None] | None = None
"""Given a kernel that the cache lacks, it returns once another process has tried to add it."""

_reports: list[Callable[[], None]] = []


def shipped_kernels() -> Path | None:
    """The folder of kernels that were compiled when the bundle was built; None outside one."""
    return resource_folder("kernels") if getattr(sys, "frozen", False) else None


def note_compiling(name: str) -> None:
    compiled.append(name)
    report_compiling()


def report_compiling() -> None:
    for report in _reports.copy():
        report()


@contextmanager
def on_compiling(report: Callable[[], None]) -> Iterator[None]:
    _reports.append(report)
    try:
        yield
    finally:
        _reports.remove(report)
