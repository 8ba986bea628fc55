"""What the pages have in common."""

import html
from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QLayout, QSizePolicy, QTextBrowser, QWidget

from popsim_gui.document.document import Document
from popsim_gui.document.insight import Knowledge
from popsim_gui.ui import theme


class Page(QWidget):
    """Does its work only while it can be seen."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.knowledge: Knowledge | None = None

    def fill(self, layout: QLayout) -> None:
        layout.setContentsMargins(10, 4, 8, 4)
        self.setLayout(layout)

    def follow(self, knowledge: Knowledge) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        if self.knowledge and self.isVisible():
            self.follow(self.knowledge)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()


class Sheet(QTextBrowser):
    """Scrolling rich text that keeps its place as it changes. Callers escape users' text."""

    def __init__(self, name: str) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.viewport().setAutoFillBackground(False)
        self.document().setDocumentMargin(1)
        self.document().setDefaultStyleSheet(
            f"p {{ margin: 0 0 4px 0 }} a {{ color: {theme.ACCENT} }} td {{ padding: 0 6px }}"
        )
        self._markup = ""

    def show_markup(self, markup: str, *, current: bool = True) -> None:
        markup = markup if current else coloured(markup, theme.FAINT, "div")
        if markup != self._markup:
            self._markup, place = markup, self.verticalScrollBar().value()
            self.setHtml(markup)
            self.verticalScrollBar().setValue(place)


def coloured(markup: str, colour: str, tag: str = "span") -> str:
    return f'<{tag} style="color: {colour}">{markup}</{tag}>'


def muted(markup: str) -> str:
    return coloured(markup, theme.MUTED)


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def table(rows: Iterable[Iterable[str]], align: str = "right") -> str:
    cell = f'<td align="{align}" style="white-space: nowrap">{{}}</td>'
    lines = (f"<tr>{''.join(map(cell.format, row))}</tr>" for row in rows)
    return f'<table cellspacing="0">{"".join(lines)}</table>'
