"""Start the window, and end the program cleanly when it closes."""

import os
import signal
import sys
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QApplication

from popsim_gui import __version__
from popsim_gui.core.language.files import read_model_text
from popsim_gui.document.document import Document
from popsim_gui.ui.jobs import workers_finished
from popsim_gui.ui.main_window import MainWindow
from popsim_gui.ui.theme import apply_theme


def application() -> QApplication:
    existing = QApplication.instance()
    result = existing if isinstance(existing, QApplication) else QApplication(["popsim"])
    result.setApplicationName("PopSim")
    result.setApplicationVersion(__version__)
    apply_theme(result)
    # The window needs the interpreter back from a worker many times in one repaint.
    sys.setswitchinterval(0.0005)
    return result


def run_window(file: Path | None, values: Mapping[str, float]) -> int:
    document = Document()
    if file:
        document.open_text(read_model_text(file), file.stem)
    if values and not document.setup.mistake:
        model = document.setup.model
        parameters, initial = model.resolve(values)
        resolved = zip((*model.parameters, *model.states), (*parameters, *initial), strict=True)
        document.set_values({n: v for n, v in resolved if v != document.setup.default(n)})
    qt = application()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = MainWindow(document)
    room = window.screen().availableSize()
    window.resize(window.size().boundedTo(room))
    window.show()
    status = qt.exec()
    if not workers_finished():
        # Only a compile cannot be cancelled. Shutting Python down around it could crash.
        os._exit(status)
    return status
