"""Write a file whole, or not at all."""

from pathlib import Path

from PySide6.QtCore import QIODevice, QSaveFile

from popsim_gui.core.errors import InputError


def write_file(path: Path, contents: bytes) -> None:
    """Raises `InputError`, and then an older file of that name is as it was."""
    file = QSaveFile(str(path))
    if file.open(QIODevice.OpenModeFlag.WriteOnly):
        file.write(contents)
        if file.commit():
            return
    raise InputError(f"{path} was not saved: {file.errorString().rstrip('.')}.")
