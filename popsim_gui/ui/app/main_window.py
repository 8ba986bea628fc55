"""The main window: its layout, its menus, and opening and closing the editor."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from popsim_gui.document.document import Document
from popsim_gui.document.editing.templates import TEMPLATES, Template
from popsim_gui.ui.edit.menu import EditMenu
from popsim_gui.ui.editor.panel import EditorPanel
from popsim_gui.ui.export.menu import ExportMenu
from popsim_gui.ui.files.menu import FileMenu
from popsim_gui.ui.help.menu import HelpMenu
from popsim_gui.ui.jobs.queue import JobQueue
from popsim_gui.ui.jobs.tab import Tab
from popsim_gui.ui.lessons.menu import LessonMenu
from popsim_gui.ui.model.menu import ModelMenu
from popsim_gui.ui.model.space_menu import SpaceMenu
from popsim_gui.ui.sidebar.sidebar import Sidebar
from popsim_gui.ui.system.save_dialog import dropped_file
from popsim_gui.ui.tabs.main_tabs import MainTabs
from popsim_gui.ui.theme import theme
from popsim_gui.ui.view.menu import ViewMenu
from popsim_gui.ui.widgets.basic import (
    button,
    column,
    container,
    hide_when_projecting,
    room,
    splitter,
)
from popsim_gui.ui.widgets.menus import add_action, native_keys
from popsim_gui.ui.widgets.notice import Banner

if TYPE_CHECKING:
    from popsim_gui.ui.gallery.popup import Gallery
    from popsim_gui.ui.lessons.controller import LessonController

_SIZE = (1280, 720)
_SIDEBAR_WIDTH, _EDITOR_HEIGHT = 340, 250


class MainWindow(QMainWindow):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._followed_key = ""
        self._may_close = False
        self.new_menu, self.banner = QMenu("&New model", self), Banner()
        self.sidebar, self.tabs = Sidebar(document, self.new_menu), MainTabs(document)
        self.live, self.explore = self.tabs.live, self.tabs.explore
        self.bifurcation, self.fit = self.tabs.bifurcation, self.tabs.fit
        self.editor = EditorPanel(document)
        self.setAcceptDrops(True)

        self._stacked = splitter(self.tabs, self.editor, grows=0, upright=True)
        self.columns = splitter(self.sidebar, self._stacked, grows=1)
        self.columns.setSizes([_SIDEBAR_WIDTH, _SIZE[0] - _SIDEBAR_WIDTH])
        self.setCentralWidget(
            container(column(self.banner, self.columns, spacing=0, stretch=[0, 1]))
        )
        self.resize(*_SIZE)

        tip = native_keys("Every model and lesson, with a picture of each (Ctrl+L)")
        self.gallery_button = button("Gallery of models and lessons", self.open_gallery, tip)
        self.tabs.corner.addWidget(self.gallery_button)
        hide_when_projecting(self.gallery_button)
        self.sidebar.selector.clicked.connect(self.open_gallery)
        self.sidebar.editing_wanted.connect(self.set_editing)
        self.tabs.editing_wanted.connect(self.set_editing)
        self.editor.closed.connect(partial(self.set_editing, False))
        self._add_menus()
        self.set_editing(False)
        document.listen(self._follow)
        self._follow()
        theme.dress(self)

    def _add_menus(self) -> None:
        """Each is given the parts that it uses, and knows nothing of this class."""
        bar, document, tabs = self.menuBar(), self.document, self.tabs
        banner, editor = self.banner, self.editor
        files, edits, models, views = map(bar.addMenu, ("&File", "&Edit", "&Model", "&View"))
        self.files = FileMenu(files, document, tabs, editor, banner)
        self.files.saved.connect(self._set_title)
        self.exports = ExportMenu(files.addMenu("&Export"), document, tabs, editor, banner)
        files.addSeparator()
        add_action(files, "&Quit", "Ctrl+Q", self.close)
        self.edit_menu = EditMenu(edits, document, editor)
        for template in TEMPLATES:
            add_action(self.new_menu, template.name, "", partial(self.new_model, template))
        add_action(models, "&Gallery…", "Ctrl+L", self.open_gallery)
        add_action(models, "&Edit equations", "Ctrl+T", self.sidebar.edit.click)
        models.addMenu(self.new_menu)
        models.addSeparator()
        self.space_menu = SpaceMenu(models, document, tabs, editor, banner)
        models.addSeparator()
        self.own_models = ModelMenu(models, document, editor, banner)
        self.appearance = ViewMenu(views, tabs, self.sidebar, self._regions)
        self.lessons = LessonMenu(bar.addMenu("&Lessons"), document, tabs, self._lesson_controller)
        self.files.lesson_chosen.connect(self.lessons.open_file)
        self.help = HelpMenu(bar.addMenu("&Help"), document, tabs, editor)

    @cached_property
    def gallery(self) -> "Gallery":
        from popsim_gui.ui.gallery.popup import Gallery

        gallery = Gallery(self, self.document)
        gallery.lesson_chosen.connect(lambda name: self.lessons.controller.resume(name))
        return gallery

    def open_gallery(self) -> None:
        self.gallery.open()

    def _lesson_controller(self) -> "LessonController":
        from popsim_gui.ui.lessons.controller import LessonController
        from popsim_gui.ui.lessons.panel import LessonPanel
        from popsim_gui.ui.lessons.placement import PanelPlacement

        panel, sidebar, tabs = LessonPanel(self.document), self.sidebar, self.tabs
        panel.report_wanted.connect(self.exports.ask_for_report)
        panel.save_wanted.connect(self.files.save_as)
        place = PanelPlacement(
            panel, self.columns, sidebar, tabs, self.appearance.projector.sidebar
        )
        return LessonController(self.document, panel, place, tabs, self.editor)

    def _regions(self) -> list[QWidget]:
        """Where F6 stops. Any third column is a lesson."""
        beside = filter(None, map(self.columns.widget, range(2, self.columns.count())))
        return [self.banner, self.sidebar, *self.tab.regions(), self.editor, *beside]

    @property
    def tab(self) -> Tab:
        return self.tabs.current

    def _set_title(self) -> None:
        name = self.files.path.stem if self.files.path else self.document.setup.title
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – PopSim")
        if not self.document.dragging:
            self.setWindowModified(self.files.at_risk)

    def _follow(self) -> None:
        self._set_title()
        setup = self.document.setup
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
        for tab in (self.explore, self.tabs.landscape):
            tab.set_editing(editing)
        self.editor.setVisible(editing)
        above = self.height() - self.menuBar().sizeHint().height() - room(_EDITOR_HEIGHT)
        self._stacked.setSizes([above, room(_EDITOR_HEIGHT)])
        if editing:
            self.editor.take_focus()

    def new_model(self, template: Template) -> None:
        self.document.new_model(template)
        self.set_editing(True)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(dropped_file(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := dropped_file(event.mimeData()):
            event.acceptProposedAction()
            self.files.open(path)

    def shut(self) -> None:
        """Close without asking about unsaved work."""
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.editor.finish_typing()
        if not self._may_close and self.files.at_risk:
            event.ignore()
            self.files.once_safe(self.shut)
            return
        self.files.recovery.discard()
        self.explore.playback.pause()
        for queue in self.findChildren(JobQueue):
            queue.close()
        super().closeEvent(event)
