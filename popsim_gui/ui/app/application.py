"""Start the window, and end the program cleanly when it closes."""

import os
import signal
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path

from PySide6.QtCore import QDeadlineTimer, QEvent, QObject, Qt
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from popsim_gui import __version__
from popsim_gui.core.errors import InputError
from popsim_gui.core.formats.files import import_model
from popsim_gui.core.formats.model_text import read_model_text
from popsim_gui.core.resources import resource_folder
from popsim_gui.document.document import Document
from popsim_gui.document.saving.kinds import kind_of
from popsim_gui.ui.app.faults import reporting_faults
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.app.preloading import Preloader
from popsim_gui.ui.jobs.queue import workers_finished
from popsim_gui.ui.theme.theme import apply_theme
from popsim_gui.ui.view.menu import is_dark, saved_theme

_TITLE_BAR = 40
# Cocoa repeats the command line as the event loop starts, long before this time is up.
_LAUNCH_MS = 5000


@cache
def application() -> QApplication:
    existing = QApplication.instance()
    result = existing if isinstance(existing, QApplication) else QApplication(["popsim"])
    result.setApplicationName("PopSim")
    result.setApplicationVersion(__version__)
    result.setWindowIcon(QIcon(str(resource_folder("icons") / "popsim.png")))
    apply_theme(result, is_dark=is_dark(saved_theme(), result.styleHints().colorScheme()))
    # The window needs the interpreter back from a worker many times in one repaint.
    sys.setswitchinterval(0.0005)
    return result


class FinderFiles(QObject):
    """macOS names a double-clicked file in an event, and not on the command line. At launch it
    also sends one for each of the `arguments`, which have been dealt with."""

    def __init__(self, open_file: Callable[[Path], None], arguments: Iterable[str]) -> None:
        super().__init__()
        self._open, self._launch = open_file, QDeadlineTimer(_LAUNCH_MS)
        self._arguments = set(map(os.path.realpath, arguments))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return False
        if self._launch.hasExpired() or os.path.realpath(event.file()) not in self._arguments:
            self._open(Path(event.file()))
        return True


def _set_values(document: Document, values: Mapping[str, float]) -> None:
    setup = document.setup
    if values and not setup.mistake:
        parameters, initial = setup.model.resolve({**setup.values(setup.active), **values})
        names = (*setup.model.parameters, *setup.model.states)
        resolved = zip(names, (*parameters, *initial), strict=True)
        document.set_values({name: value for name, value in resolved if value != setup.value(name)})


def run_window(file: Path | None, values: Mapping[str, float]) -> int:
    document, kind = Document(), kind_of(file, "equations") if file else None
    if file and kind == "equations":
        document.open_text(read_model_text(file), file.stem)
    remarks: tuple[str, ...] = ()
    if file and kind == "import" and values:
        # The values need the model now. Without them, a refusal is better said in the window.
        imported = import_model(file, every_name=False, apart=True)
        document.open_imported(imported, file.stem)
        kind, remarks = "equations", imported.remarks
    if kind in (None, "equations"):
        _set_values(document, values)
    # All this can be had again from the command line.
    document.start_over(document.state)
    qt = application()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = MainWindow(document)
    room = window.screen().availableSize()
    if room.height() < window.height() + _TITLE_BAR:
        window.setWindowState(Qt.WindowState.WindowMaximized)
    window.resize(window.size().boundedTo(room))
    with reporting_faults(window.banner, window.files.recovery):
        window.files.recover(at_once=not (file or values))
        window.files.tell_remarks(remarks)
        if file and kind != "equations":
            # After a double click there is no terminal, so what is wrong is said in the window.
            window.files.open(file, kind)
            try:
                _set_values(document, values)
            except InputError as error:
                window.banner.tell(str(error), "problem")
        window.show()
        Preloader(window.live)
        if sys.platform == "darwin":
            finder = FinderFiles(window.files.open, sys.argv[1:])
            qt.installEventFilter(finder)
        status = qt.exec()
    if not workers_finished():
        # Only a compile cannot be cancelled. Shutting Python down around it could crash.
        os._exit(status)
    return status
