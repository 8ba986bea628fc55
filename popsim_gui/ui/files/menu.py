"""The File menu: which file the work belongs in, and never losing it unasked."""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox

from popsim_gui.core.errors import InputError
from popsim_gui.core.formats.files import ODE_SUFFIX, SBML_SUFFIXES, import_model
from popsim_gui.core.formats.model_text import file_text, read_model_text
from popsim_gui.core.language.rewriting import with_values
from popsim_gui.document.document import Document, first_state
from popsim_gui.document.saving.kinds import SUFFIX, TABLE_SUFFIXES, Kind, kind_of
from popsim_gui.document.state import State
from popsim_gui.document.view import View
from popsim_gui.ui.editor.panel import EditorPanel
from popsim_gui.ui.files.recent import RecentMenu, remember, usual_folder
from popsim_gui.ui.files.recovery import AutosaveFile, Recovery, abandoned
from popsim_gui.ui.system.save_dialog import ask_for_file
from popsim_gui.ui.system.writing import file_stem, write_file
from popsim_gui.ui.tabs.main_tabs import MainTabs
from popsim_gui.ui.widgets.menus import add_action
from popsim_gui.ui.widgets.notice import Banner

_SUFFIXES = (SUFFIX, ".txt", ODE_SUFFIX, *SBML_SUFFIXES, ".toml", *TABLE_SUFFIXES)
_PATTERNS = " ".join(f"*{suffix}" for suffix in _SUFFIXES)
_OPENED = f"Work, models, lessons and data ({_PATTERNS});;All files (*)"
_BUTTONS, _KEYS = QMessageBox.StandardButton, QKeySequence.StandardKey


class FileMenu(QObject):
    saved = Signal()
    lesson_chosen = Signal(Path)

    def __init__(
        self, menu: QMenu, document: Document, tabs: MainTabs, editor: EditorPanel, banner: Banner
    ) -> None:
        super().__init__(menu)
        self._document, self._tabs, self._editor, self._banner = document, tabs, editor, banner
        self.path: Path | None = None
        self._on_disk: bytes | None = None
        """The fingerprint of that file when this window last read or wrote it."""
        self.save_prompt: QMessageBox | None = None
        self.recovery = Recovery(self, self._document, self._unsaved)
        self.recovery.failed.connect(self._warn_of_no_autosave)
        self.recent = RecentMenu(menu, self.open)
        add_action(menu, "&New", _KEYS.New, lambda: self._replace_work(first_state(), View()))
        add_action(menu, "&Open…", _KEYS.Open, self._ask_to_open)
        menu.addMenu(self.recent)
        menu.addSeparator()
        add_action(menu, "&Save", _KEYS.Save, self.save)
        add_action(menu, "Save &as…", "Ctrl+Shift+S", self.save_as)
        add_action(menu, "Save equa&tions only…", "", self._ask_to_save_equations)

    @property
    def at_risk(self) -> bool:
        document = self._document
        return document.modified and (self.path is not None or not document.only_browsed)

    def _unsaved(self) -> tuple[View, Path | None] | None:
        return (self._tabs.view(), self.path) if self.at_risk else None

    def once_safe(self, go_on: Callable[[], object]) -> None:
        """At once if there is nothing to lose; else when the user has saved or given it up."""
        self._editor.finish_typing()
        if not self.at_risk:
            go_on()
        elif self.save_prompt is None:
            what = f"the changes to {self.path.name}" if self.path else "your work"
            buttons = _BUTTONS.Save | _BUTTONS.Discard | _BUTTONS.Cancel
            box = self.save_prompt = QMessageBox(
                QMessageBox.Icon.NoIcon, "PopSim", f"Save {what}?", buttons, self._tabs.window()
            )
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.setInformativeText("What you do not save will be lost.")
            box.button(_BUTTONS.Discard).setText("&Don't save")
            box.setDefaultButton(_BUTTONS.Save)
            box.finished.connect(partial(self._answered, box, go_on))
            box.open()

    def _answered(self, box: QMessageBox, go_on: Callable[[], object], answer: int) -> None:
        self.save_prompt = None
        box.deleteLater()
        if answer == _BUTTONS.Discard or (answer == _BUTTONS.Save and self.save()):
            go_on()

    # Opening

    def _ask_to_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self._tabs.window(), "Open", str(usual_folder()), _OPENED
        )
        if name:
            self.open(Path(name))

    def open(self, path: Path, kind: Kind | None = None) -> None:
        """Work takes the place of what is open. Anything else is added to it."""
        self._banner.clear()
        self._editor.finish_typing()
        try:
            match kind or kind_of(path, "equations" if path.suffix == ".txt" else "data"):
                case "work":
                    self._replace_work(*_read_work(path), path)
                case "equations":
                    self._document.open_text(read_model_text(path), path.stem)
                case "import":
                    self._import(path)
                case "lesson":
                    self.lesson_chosen.emit(path)
                case "data":
                    self._tabs.open_data(path)
        except InputError as error:
            self._banner.tell(str(error), "problem")
        else:
            if path.is_file():
                remember(path)

    def _import(self, path: Path) -> None:
        imported = import_model(path, every_name=False, apart=True)
        self._document.open_imported(imported, path.stem)
        self.tell_remarks(imported.remarks)

    def tell_remarks(self, remarks: Sequence[str]) -> None:
        """Of an imported model."""
        if remarks:
            more = " The comments above the equations say more." if remarks[1:] else ""
            self._banner.tell(remarks[0] + more, "caution")

    def _replace_work(self, state: State, view: View, path: Path | None = None) -> None:
        before = self._document.saved

        def go_on() -> None:
            self.recovery.discard()
            if path and path == self.path and self._document.saved is not before:
                return  # it has just been saved over
            self._banner.clear()  # its offers were for the work that is going
            self._start_over(state, view, path, saved=True)

        self.once_safe(go_on)

    def _start_over(self, state: State, view: View, path: Path | None, *, saved: bool) -> None:
        self.path = path and path.absolute()
        self._on_disk = _fingerprint(path) if path else None
        self._tabs.start_over(state, view, saved=saved)

    def recover(self, *, at_once: bool) -> None:
        """Bring back what a PopSim that did not close had not saved, or offer to."""
        if (slot := abandoned()) is None:
            return
        if at_once and slot.first_try():
            self._restore(slot)
        else:
            self._banner.tell(
                f"PopSim did not close properly. It kept your unsaved work of {slot.when}.",
                "caution",
                {
                    "Restore it": partial(self.once_safe, partial(self._restore, slot)),
                    "Delete it": slot.remove,
                },
                lasting=True,
            )

    def _restore(self, slot: AutosaveFile) -> None:
        try:
            state, view = _read_work(slot.path)
        except InputError as error:
            words = f"Unsaved work of {slot.when} cannot be restored. {error}"
            self._banner.tell(words, "problem", {"Delete it": slot.remove})
            return
        self._start_over(state, view, slot.origin, saved=False)
        if slot.outdated:
            self._on_disk = None
        self.recovery.adopt(slot)
        self._banner.tell(
            f"PopSim did not close properly. This is your unsaved work of {slot.when}.",
            offers={"Save it": self.save},
        )

    def _warn_of_no_autosave(self, cause: str) -> None:
        self._banner.tell(f"Autosave is not working, so save your work often. {cause}", "caution")

    # Saving

    def save(self) -> bool:
        if (path := self.path) is None:
            return self.save_as()
        if _fingerprint(path) in (None, self._on_disk):
            return self.save_to(path)
        self._banner.tell(
            f"Not saved: {path.name} has been changed by another window or program, "
            "and saving over it would lose those changes.",
            "caution",
            {"Save as…": self.save_as, "Replace it": partial(self.save_to, path)},
        )
        return False

    def save_as(self) -> bool:
        name = self.path.stem if self.path else file_stem(self._document.setup.title)
        suggestion = usual_folder() / f"{name}{SUFFIX}"
        path = ask_for_file(self._tabs.window(), "Save", suggestion, {SUFFIX: "PopSim work"})
        return path is not None and self.save_to(path)

    def save_to(self, path: Path) -> bool:
        from popsim_gui.document.saving.writing import work_bytes

        self._editor.finish_typing()
        state = self._document.state
        try:
            write_file(path, work_bytes(state, self._tabs.view()))
        except InputError as error:
            self._banner.tell(str(error), "problem", {"Save elsewhere…": self.save_as})
            return False
        self.path, self._document.saved = path.absolute(), state
        self._on_disk = _fingerprint(path)
        self.recovery.discard()
        remember(path)
        self.saved.emit()
        self._banner.clear()
        self._tabs.say(f"Saved {path}.")
        return True

    def _ask_to_save_equations(self) -> None:
        suggestion = usual_folder() / f"{file_stem(self._document.setup.title)}.txt"
        if path := ask_for_file(
            self._tabs.window(), "Save equations", suggestion, {".txt": "Model text"}
        ):
            self.save_equations(path)

    def save_equations(self, path: Path) -> None:
        self._editor.finish_typing()
        setup = self._document.setup
        text = with_values(setup.text, setup.values(0)) if setup.entry else setup.text
        try:
            write_file(path, file_text(text).encode(errors="replace"))
        except InputError as error:
            self._banner.tell(str(error), "problem")
        else:
            self._tabs.say(f"Saved {path}.")


def _fingerprint(path: Path) -> bytes | None:
    """Of the contents, since a folder that is synchronised changes the dates of its files."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return None


def _read_work(path: Path) -> tuple[State, View]:
    from popsim_gui.document.saving.reading import read_work

    return read_work(path)
