"""Ask where a file should go, and write it whole or not at all."""

from pathlib import Path

from PySide6.QtCore import QIODevice, QSaveFile
from PySide6.QtWidgets import QFileDialog, QWidget

from popsim_gui.core.errors import InputError


def file_stem(title: str) -> str:
    """A name that every file system takes."""
    return "".join(c for c in title if c.isalnum() or c in " -_()")[:50].strip() or "PopSim"


def ask_where_to_save(parent: QWidget, title: str, suggestion: Path, kind: str) -> Path | None:
    """The dialog adds a missing suffix itself, and so asks before that file is overwritten."""
    dialog = QFileDialog(parent, title, str(suggestion), f"{kind} (*{suggestion.suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path


def write_file(path: Path, contents: bytes) -> None:
    """Raises `InputError`, and then an older file of that name is as it was."""
    file = QSaveFile(str(path))
    if file.open(QIODevice.OpenModeFlag.WriteOnly):
        file.write(contents)
        if file.commit():
            return
    raise InputError(f"{path} was not saved: {file.errorString().rstrip('.')}.")
