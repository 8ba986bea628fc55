"""Put off what the window does not need before it is first painted."""

import gc
import importlib
import sys
from functools import partial
from types import ModuleType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from popsim_gui.core.compiling import may_load

_INTERVAL_MS = 5


def start_quickly() -> None:
    """Call this once, before anything else of the window is imported."""
    # What imports make lives as long as the program. Looking through it for garbage would slow
    # the start, and later interrupt a drag.
    gc.disable()
    _import_pyqtgraph_lightly()
    from popsim_gui.ui.application import application

    gc.freeze()
    gc.enable()
    _load_kernels_once_painted(application())


def _import_pyqtgraph_lightly() -> None:
    """It copies every class of Qt into modules of its own, and so makes PySide build them all.
    Here it finds none to copy, and its modules look them up as they are needed."""
    if "pyqtgraph" in sys.modules:
        return
    originals = []
    for name in ("QtCore", "QtGui", "QtWidgets"):
        originals.append(original := importlib.import_module(f"PySide6.{name}"))
        mirror = sys.modules[f"pyqtgraph.Qt.{name}"] = ModuleType(f"pyqtgraph.Qt.{name}")
        vars(mirror)["__getattr__"] = partial(getattr, original)
        vars(original)["__dir__"] = list
    try:
        importlib.import_module("pyqtgraph")
    finally:
        for original in originals:
            del vars(original)["__dir__"]


def _load_kernels_once_painted(application: QApplication) -> None:
    """Loading them holds the interpreter for a third of a second."""

    def look() -> None:
        # A window is painted as it is exposed.
        if any(window.isExposed() for window in application.topLevelWindows()):
            timer.stop()
            may_load.set()

    may_load.clear()
    timer = QTimer(application, interval=_INTERVAL_MS)
    timer.timeout.connect(look)
    timer.start()
