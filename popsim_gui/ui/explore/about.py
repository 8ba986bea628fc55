"""What the model assumes, and what its preset shows."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from popsim_gui.document.document import Document
from popsim_gui.ui.widgets import STRETCH, column, label, scrolling

_OWN_MODEL = (
    "This is your own model. Edit opens its equations. "
    "To keep it for another day, choose File, Save equations."
)


class About(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.note, self.explanation = label(wrap=True), label(role="muted", wrap=True)
        for text in (self.note, self.explanation):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = column(self.note, self.explanation, STRETCH)
        layout.setContentsMargins(12, 8, 12, 4)
        self.setLayout(column(scrolling(layout)))
        document.listen(self._follow)
        self._follow()

    def _follow(self) -> None:
        setup = self._document.setup
        preset = setup.preset
        # A preset's note is true of its own values only.
        note = f"{preset.name}. {preset.note}"
        if not setup.on_preset:
            note = f"You have changed the values of the preset “{preset.name}”."
        self.note.setText(note)
        self.note.setVisible(setup.entry is not None)
        self.explanation.setText(setup.entry.explanation if setup.entry else _OWN_MODEL)
