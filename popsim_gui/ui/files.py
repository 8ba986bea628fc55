"""The File menu."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QIODevice, QObject, QSaveFile
from PySide6.QtWidgets import QFileDialog, QMenu

from popsim_gui.core.errors import InputError
from popsim_gui.core.language.files import file_text, read_model_text
from popsim_gui.core.language.rewriting import with_values
from popsim_gui.ui.menus import add_action

if TYPE_CHECKING:
    from popsim_gui.ui.main_window import MainWindow

_FILE_FILTER = "Model text (*.txt);;All files (*)"


class Files(QObject):
    def __init__(self, window: "MainWindow", menu: QMenu, exports: QMenu) -> None:
        super().__init__(window)
        self._window, self.menu = window, menu
        add_action(menu, "&Open equations…", "Ctrl+O", self._ask_to_open)
        add_action(menu, "&Save equations…", "Ctrl+S", self._ask_to_save)
        menu.addMenu(exports)
        add_action(menu, "&Quit", "Ctrl+Q", window.close)

    def _ask_to_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._window, "Open equations", "", _FILE_FILTER)
        if name:
            self.open_equations(Path(name))

    def open_equations(self, path: Path) -> None:
        try:
            self._window.document.open_text(read_model_text(path), path.stem)
        except InputError as error:
            self._window.tab.notice.say(str(error), "problem")

    def _ask_to_save(self) -> None:
        suggestion = "".join(
            c for c in self._window.document.setup.title if c.isalnum() or c in " -_"
        )
        name, _ = QFileDialog.getSaveFileName(
            self._window, "Save equations", f"{suggestion}.txt", _FILE_FILTER
        )
        if name:
            self.save_equations(Path(name))

    def save_equations(self, path: Path) -> None:
        self._window.editor.flush()
        setup = self._window.document.setup
        text = with_values(setup.text, setup.values(0)) if setup.entry else setup.text
        file = QSaveFile(str(path))
        if file.open(QIODevice.OpenModeFlag.WriteOnly):
            file.write(file_text(text).encode(errors="replace"))
            if file.commit():
                self._window.tab.notice.say(f"Saved {path}.")
                return
        self._window.tab.notice.say(f"{path} was not saved: {file.errorString()}.", "problem")
