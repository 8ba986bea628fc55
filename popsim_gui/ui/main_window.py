"""The main window: its layout, its menus, and opening and closing the editor."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import QIODevice, QSaveFile, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMenu, QSplitter, QTabWidget

from popsim_gui.core.errors import InputError
from popsim_gui.core.language.files import file_text, read_model_text
from popsim_gui.core.language.rewriting import with_values
from popsim_gui.document.document import Document
from popsim_gui.document.templates import TEMPLATES, Template
from popsim_gui.ui.bifurcation.tab import BifurcationTab
from popsim_gui.ui.editor.panel import EditorPanel
from popsim_gui.ui.explore.tab import ExploreTab
from popsim_gui.ui.fit.tab import FitTab, dropped_file
from popsim_gui.ui.jobs import Lane
from popsim_gui.ui.live import LiveRun
from popsim_gui.ui.sidebar.sidebar import Sidebar
from popsim_gui.ui.tab import Tab

_SIZE = (1280, 720)
_SIDEBAR_WIDTH, _EDITOR_HEIGHT = 340, 250
_FILE_FILTER = "Model text (*.txt);;All files (*)"


class MainWindow(QMainWindow):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._followed_key = ""
        self.sidebar = Sidebar(document)
        self.live = LiveRun(document, self)
        self.explore, self.bifurcation = ExploreTab(self.live), BifurcationTab(self.live)
        self.editor = EditorPanel(document)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.tabBar().setObjectName("main")
        self.tabs.addTab(self.explore, "Explore")
        self.tabs.addTab(self.bifurcation, "Bifurcation")
        self.fit = FitTab(self.live)
        self.tabs.addTab(self.fit, "Fit")
        self.setAcceptDrops(True)

        self._stacked = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        for part in (self.tabs, self.editor):
            self._stacked.addWidget(part)
        self._stacked.setStretchFactor(0, 1)
        beside = QSplitter(childrenCollapsible=False, handleWidth=1)
        beside.addWidget(self.sidebar)
        beside.addWidget(self._stacked)
        beside.setStretchFactor(1, 1)
        beside.setSizes([_SIDEBAR_WIDTH, _SIZE[0] - _SIDEBAR_WIDTH])
        self.setCentralWidget(beside)
        self.resize(*_SIZE)

        self.sidebar.edit.clicked.connect(self.set_editing)
        self.editor.closed.connect(partial(self.set_editing, False))
        self._add_menus()
        self.set_editing(False)
        document.listen(self._follow)
        self._follow()

    def _add_menus(self) -> None:
        def add(menu: QMenu, text: str, keys: str, action: Callable[[], object]) -> None:
            menu.addAction(text, QKeySequence(keys), lambda: action())

        self.new_menu = QMenu("&New model", self)
        for template in TEMPLATES:
            add(self.new_menu, template.name, "", partial(self.new_model, template))
        self.sidebar.new.setMenu(self.new_menu)
        files = self.menuBar().addMenu("&File")
        add(files, "&Open equations…", "Ctrl+O", self._ask_to_open)
        add(files, "&Save equations…", "Ctrl+S", self._ask_to_save)
        files.addSeparator()
        add(files, "&Quit", "Ctrl+Q", self.close)
        models = self.menuBar().addMenu("&Model")
        add(models, "&Choose…", "Ctrl+L", self.sidebar.selector.open)
        add(models, "&Edit equations", "Ctrl+T", self.sidebar.edit.click)
        models.addMenu(self.new_menu)

    @property
    def tab(self) -> Tab:
        return cast(Tab, self.tabs.currentWidget())

    def _follow(self) -> None:
        setup = self.document.setup
        self.setWindowTitle(f"{setup.title} – PopSim")
        editing = self.sidebar.edit.isChecked()
        if editing and setup.entry:
            self.set_editing(False)
        elif not editing and setup.mistake and setup.key != self._followed_key:
            self.set_editing(True)
        self._followed_key = setup.key

    def set_editing(self, editing: bool) -> None:
        if editing and self.document.setup.entry:
            self.document.copy_model()
        self.sidebar.edit.setChecked(editing)
        self.explore.details.setVisible(not editing)
        self.editor.setVisible(editing)
        above = self.height() - self.menuBar().sizeHint().height() - _EDITOR_HEIGHT
        self._stacked.setSizes([above, _EDITOR_HEIGHT])
        if editing:
            self.editor.take_focus()

    def new_model(self, template: Template) -> None:
        self.document.new_model(template)
        self.set_editing(True)

    def _ask_to_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open equations", "", _FILE_FILTER)
        if name:
            self.open_equations(Path(name))

    def open_equations(self, path: Path) -> None:
        try:
            self.document.open_text(read_model_text(path), path.stem)
        except InputError as error:
            self.tab.notice.say(str(error), "problem")

    def _ask_to_save(self) -> None:
        suggestion = "".join(c for c in self.document.setup.title if c.isalnum() or c in " -_")
        name, _ = QFileDialog.getSaveFileName(
            self, "Save equations", f"{suggestion}.txt", _FILE_FILTER
        )
        if name:
            self.save_equations(Path(name))

    def save_equations(self, path: Path) -> None:
        self.editor.flush()
        setup = self.document.setup
        text = with_values(setup.text, setup.values(0)) if setup.entry else setup.text
        file = QSaveFile(str(path))
        if file.open(QIODevice.OpenModeFlag.WriteOnly):
            file.write(file_text(text).encode(errors="replace"))
            if file.commit():
                self.tab.notice.say(f"Saved {path}.")
                return
        self.tab.notice.say(f"{path} was not saved: {file.errorString()}.", "problem")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(dropped_file(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := dropped_file(event.mimeData()):
            self.tabs.setCurrentWidget(self.fit)
            self.fit.desk.sources.open(path)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.explore.playback.pause()
        for lane in self.findChildren(Lane):
            lane.close()
        super().closeEvent(event)
