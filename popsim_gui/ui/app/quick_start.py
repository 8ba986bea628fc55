"""Set the process up to open the window quickly, and to stay small."""

import ctypes
import gc
import importlib
import importlib.util
import os
import pkgutil
import platform
import sys
import threading
from functools import partial
from types import ModuleType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from popsim_gui.core.native import compilation

_INTERVAL_MS = 5
_AFTER_START_UP_MS = _TRIM_MS = 3000
_GLIBC = (
    ctypes.CDLL(None) if sys.platform == "linux" and platform.libc_ver()[0] == "glibc" else None
)
# M_ARENA_MAX, M_MMAP_THRESHOLD and M_TRIM_THRESHOLD. A frame's arrays stay under the last two.
_MALLOC = {-8: 1, -3: 2**20, -1: 2**23}
# Of its eighty items and widgets, those that the plots are made of.
_USED_OF_PYQTGRAPH = {
    *("AxisItem", "GraphicsItem", "GraphicsObject", "GraphicsView"),
    *("GraphicsWidget", "ItemGroup", "ViewBox"),
}


def start_quickly() -> None:
    """Call this once, before anything else of the window is imported."""
    # What imports make lives as long as the program. Looking through it for garbage would slow
    # the start, and later interrupt a drag.
    gc.disable()
    _keep_one_heap()
    _import_pyqtgraph_lightly()
    from popsim_gui.ui.app.application import application

    gc.freeze()
    QTimer.singleShot(_AFTER_START_UP_MS, application(), gc.enable)
    _load_kernels_once_painted(application())
    _hand_back_free_memory(application())
    if not compilation.shipped_kernels():
        _compile_in_other_processes(application())


def _compile_in_other_processes(application: QApplication) -> None:
    from popsim_gui.core.kernel_list import compilers

    compilation.await_cache = compilers.wait_for
    # An earlier launch may have been closed with only the first picture's kernels made.
    catching_up = threading.Thread(target=compilers.start, daemon=True)
    QTimer.singleShot(_AFTER_START_UP_MS, application, catching_up.start)


def _keep_one_heap() -> None:
    """Glibc would give each worker a heap of its own, and keep large arrays' memory in them."""
    if _GLIBC:
        for option, value in _MALLOC.items():
            _GLIBC.mallopt(option, value)


def _hand_back_free_memory(application: QApplication) -> None:
    """By itself glibc returns only the top of its heap, so one small block would keep all the room
    that a landscape's frames once had."""

    def trim() -> None:
        if _GLIBC and not application.mouseButtons():  # a drag will want the room again
            _GLIBC.malloc_trim(0)

    timer = QTimer(application, interval=_TRIM_MS)
    timer.timeout.connect(trim)
    timer.start()


def _import_pyqtgraph_lightly() -> None:
    """It copies every class of Qt into modules of its own, and so makes PySide build them all.
    Here it finds none to copy, and its modules look them up as they are needed. It also imports
    every item and widget that it has, and finds the unused ones empty."""
    if "pyqtgraph" in sys.modules:
        return
    originals = []
    for name in ("QtCore", "QtGui", "QtWidgets"):
        originals.append(original := importlib.import_module(f"PySide6.{name}"))
        mirror = sys.modules[f"pyqtgraph.Qt.{name}"] = ModuleType(f"pyqtgraph.Qt.{name}")
        vars(mirror)["__getattr__"] = partial(getattr, original)
        vars(original)["__dir__"] = list
    unused = _unused_of_pyqtgraph()
    for name in unused:
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name])[name.rpartition(".")[2]] = None
    try:
        importlib.import_module("pyqtgraph")
    finally:
        for original in originals:
            del vars(original)["__dir__"]
        for name in unused:
            del sys.modules[name]


def _unused_of_pyqtgraph() -> list[str]:
    spec, unused = importlib.util.find_spec("pyqtgraph"), ["pyqtgraph.imageview"]
    for root in (spec and spec.submodule_search_locations) or ():
        for package in ("graphicsItems", "widgets"):
            names = {each.name for each in pkgutil.iter_modules([os.path.join(root, package)])}
            unused += (f"pyqtgraph.{package}.{name}" for name in names - _USED_OF_PYQTGRAPH)
    return unused


def _load_kernels_once_painted(application: QApplication) -> None:
    """Loading them holds the interpreter for a third of a second."""

    def look() -> None:
        # A window is painted as it is exposed.
        if any(window.isExposed() for window in application.topLevelWindows()):
            timer.stop()
            compilation.may_load.set()

    compilation.may_load.clear()
    timer = QTimer(application, interval=_INTERVAL_MS)
    timer.timeout.connect(look)
    timer.start()
