"""The help window: its layout, its keys, and the way back through the pages read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import (
    QCloseEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPalette,
    QShortcut,
    QShowEvent,
)
from PySide6.QtWidgets import QApplication, QLineEdit, QPushButton, QWidget

from popsim_gui.core.language.model import Model
from popsim_gui.ui.help.catalogue import HelpCatalogue
from popsim_gui.ui.help.contents import Contents
from popsim_gui.ui.help.model_page import model_page
from popsim_gui.ui.help.page import CONTENTS, PRESET, Group
from popsim_gui.ui.help.search import patterns, search
from popsim_gui.ui.help.view import PageView
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.sidebar.typesetting import as_written, typeset
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.basic import (
    STRETCH,
    button,
    column,
    container,
    label,
    row,
    single_shot,
    splitter,
)
from popsim_gui.ui.widgets.typesetter import Line

# With its title bar, it leaves room for a task bar on a screen of 1280 by 720.
_SIZE, _LIST_WIDTH = (1040, 630), 270
_PAUSE_MS = 200
_LIST_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)
_Keys = QKeySequence.StandardKey


@dataclass
class _Visit:
    address: str
    left_at: int = 0


class HelpWindow(QWidget):
    """It has no parent, or it could not go behind the main window."""

    preset_chosen = Signal(str, int)

    def __init__(self, catalogue: HelpCatalogue) -> None:
        super().__init__()
        self._catalogue = catalogue
        self._visits: list[_Visit] = []
        self._at = -1
        self._arrived_at: int | None = None
        self._groups: list[Group] = []
        self._is_bare = False
        self._pause = single_shot(self, self._catch_up, _PAUSE_MS)
        self.typesetter = BackgroundResult[list[Line]](self, eager=True)
        self.typesetter.changed.connect(self._redraw)

        self.search = QLineEdit(placeholderText="Search the help", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the help")
        self.search.textChanged.connect(self._search)
        self.search.returnPressed.connect(self._open_found)
        self.search.installEventFilter(self)
        self.count = label(role="muted", wrap=True)
        self.contents, self.view = Contents(), PageView()
        self.contents.chosen.connect(self.go)
        self.contents.entered.connect(self.view.setFocus)
        self.view.followed.connect(self._follow_link)
        self.view.viewport().installEventFilter(self)
        self.back = self._button("‹ Back", "Back", _Keys.Back, partial(self._step, -1))
        self.forward = self._button("Forward ›", "Forward", _Keys.Forward, partial(self._step, 1))
        self.home = self._button("Contents", "Contents", "F1", partial(self.go, CONTENTS))
        self._bind(_Keys.Find, self._begin_search)
        self._bind(_Keys.Close, self.close)
        self._bind(
            _Keys.Cancel, lambda: self.search.clear() if self.search.text() else self.close()
        )
        self._lay_out()
        theme.follow(self, self._restyle)
        theme.dress(self)

    def _lay_out(self) -> None:
        steps = row(self.back, self.forward, STRETCH, self.home)
        tools = column(steps, self.search, self.count, margins=(8, 8, 8, 0))
        right = container(column(self.view))
        right.setAutoFillBackground(True)
        right.setBackgroundRole(QPalette.ColorRole.Base)
        self._columns = splitter(container(column(tools, self.contents)), right, grows=1)
        self.setLayout(column(self._columns))
        order = (self.back, self.forward, self.home, self.search, self.contents, self.view)
        for first, second in pairwise(order):
            self.setTabOrder(first, second)
        self.setAccessibleName("Help")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self.resize(*_SIZE)

    def _bind(self, keys: str | _Keys, action: Callable[[], object]) -> QShortcut:
        shortcut = QShortcut(self)
        shortcut.setKeys([QKeySequence(keys)] if isinstance(keys, str) else keys)
        shortcut.activated.connect(action)
        return shortcut

    def _button(
        self, text: str, name: str, keys: str | _Keys, action: Callable[[], object]
    ) -> QPushButton:
        shown = self._bind(keys, action).key().toString(QKeySequence.SequenceFormat.NativeText)
        return button(text, action, f"{name} ({shown})", name=name)

    # Going from page to page

    @property
    def address(self) -> str:
        return self._visits[self._at].address if self._visits else ""

    def go(self, address: str) -> None:
        if address != self.address:
            self._leave()
            self._at += 1
            self._visits[self._at :] = [_Visit(address)]
        self._arrive(address.partition("#")[2])

    def _step(self, by: int) -> None:
        if 0 <= self._at + by < len(self._visits):
            self._leave()
            self._at += by
            self._arrive(self._visits[self._at].left_at)

    def _leave(self) -> None:
        if self._visits:
            self._visits[self._at].left_at = self.view.place

    def _arrive(self, place: str | int) -> None:
        self._draw(place)
        self.contents.point_at(self.address)
        for step, possible in (
            (self.back, self._at > 0),
            (self.forward, self._visits[self._at + 1 :]),
        ):
            if step.hasFocus() and not possible:
                self.view.setFocus()
            step.setEnabled(bool(possible))

    def _draw(self, place: str | int, *, if_changed: bool = False) -> None:
        address = self.address.partition("#")[0]
        setup = self._catalogue.setup(address)
        if setup and not setup.mistake:
            lines = self._equations(setup.model, self.view.equation_width)
            page = model_page(setup, lines, bare=self._catalogue.is_bare)
        else:
            self.typesetter.forget()
            page = model_page(setup) if setup else self._catalogue.written_page(address)
        if if_changed and page == self.view.page:
            return
        self.view.show_page(page, place)
        self.view.mark(patterns(self.search.text()), reveal=isinstance(place, str))
        self._arrived_at = self.view.place if isinstance(place, str) else None
        self.setWindowTitle(f"{page.title} – PopSim Help")

    def _equations(self, model: Model, width: float) -> list[Line]:
        """As written, until they are typeset."""
        self.typesetter.want((model, width), partial(typeset, model, width))
        if self.typesetter.current and self.typesetter.result:
            return self.typesetter.result
        return [line for equation in model.shown_lines for line in as_written(model, equation)]

    def _redraw(self, *, if_changed: bool = False) -> None:
        """A reader who has not scrolled stays at the heading, though what is above it grows."""
        stayed = self.view.place == self._arrived_at
        place = self.address.partition("#")[2] if stayed else self.view.place
        self._draw(place, if_changed=if_changed)

    def _follow_link(self, address: str) -> None:
        if address.startswith(PRESET):
            model_id, _, index = address.removeprefix(PRESET).partition("/")
            self.preset_chosen.emit(model_id, int(index))
        else:
            self.go(address)

    # Searching

    def _begin_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _search(self) -> None:
        self._fill()
        self.view.mark(patterns(self.search.text()))

    def _fill(self) -> None:
        query, self._groups = self.search.text(), self._catalogue.contents()
        self._is_bare = self._catalogue.is_bare
        self.count.setVisible(searching := bool(patterns(query)))
        if searching:
            self.contents.show_found(found := search(self._catalogue.pages(), query))
            pages = f"{len(found)} {'page' if len(found) == 1 else 'pages'}. Enter opens the first."
            self.count.setText(pages if found else "Nothing found. Try fewer or shorter words.")
        else:
            self.contents.show_groups(self._groups)
            self.contents.point_at(self.address)

    def _open_found(self) -> None:
        line = self.contents.currentItem() or self.contents.topLevelItem(0)
        if patterns(self.search.text()) and line:
            self.go(self.contents.address(line))
            self.view.setFocus()

    # Keeping up with the work and the theme

    def work_changed(self) -> None:
        if self.isVisible():
            self._pause.start()

    def _catch_up(self) -> None:
        if self._groups != self._catalogue.contents() or self._is_bare != self._catalogue.is_bare:
            self._fill()
        self._redraw(if_changed=True)

    def _restyle(self) -> None:
        width = min(theme.px(_LIST_WIDTH), self.width() // 3)
        self._columns.setSizes([width, self.width() - width])
        if self.isVisible():
            self._fill()
            self._redraw()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self._fill()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._pause.stop()
        self.typesetter.forget()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if watched is self.search and isinstance(event, QKeyEvent) and event.key() in _LIST_KEYS:
            if event.type() == QEvent.Type.KeyPress:
                QApplication.sendEvent(self.contents, event)
                return True
        elif isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonPress:
            steps = {Qt.MouseButton.BackButton: -1, Qt.MouseButton.ForwardButton: 1}
            if event.button() in steps:
                self._step(steps[event.button()])
                return True
        return False
