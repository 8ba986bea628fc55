"""Finds the panel a place in the window, and gives it back afterwards."""

from enum import Enum, auto
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QBoxLayout, QLayout

from popsim_gui.ui import theme
from popsim_gui.ui.lessons.panel import Panel
from popsim_gui.ui.lessons.parts import action_button
from popsim_gui.ui.widgets import STRETCH, row

if TYPE_CHECKING:
    from popsim_gui.ui.main_window import MainWindow

# The least useful widths, which fit a window of 1280 even where a model needs 780 for the tabs.
_SIDEBAR, _TABS, _PANEL = 262, 740, 232
# The sidebar and the panel share so much of any more room, and then a half of the rest.
_FIRST_EXTRA, _WIDEST = 44, 340
# Far below `_PANEL`, so that when the tabs grow it is the panel that gives way and not the window.
_SQUEEZED = 100


class Place(Enum):
    CLOSED = auto()
    BESIDE = auto()
    SHARED = auto()
    """Three columns do not fit, so the panel and the sidebar take turns in one."""


class Room(QObject):
    def __init__(self, window: "MainWindow", panel: Panel) -> None:
        super().__init__(window)
        self._window, self._panel = window, panel
        self.place, self._wanted = Place.CLOSED, False
        self._arranged: object = None
        self._usual = (0.0, 0.0)
        """The sidebar's least and actual widths without a lesson, unscaled."""
        self.to_lesson = action_button("◂ Back to the lesson", self.show_panel, "Ctrl+K")
        cast(QBoxLayout, window.sidebar.layout()).insertWidget(0, self.to_lesson)
        panel.to_sliders.clicked.connect(self._show_sidebar)
        panel.setMinimumWidth(_SQUEEZED)
        window.columns.addWidget(panel)
        for part in (panel, panel.to_sliders, self.to_lesson):
            part.hide()
        controls = window.bifurcation.controls
        self._boxes = (controls.up_and_back, controls.simulate)
        layouts = controls.findChildren(QLayout)
        self._first_line = next(each for each in layouts if each.indexOf(self._boxes[0]) >= 0)
        self._second_line = row(STRETCH)
        cast(QBoxLayout, controls.layout()).insertLayout(1, self._second_line)
        window.columns.installEventFilter(self)
        theme.follow(self, self._arrange)

    def give(self, wanted: bool) -> None:
        self._wanted = wanted
        self._arrange()

    def show_panel(self) -> None:
        if self.place is Place.SHARED:
            self._take_turn(lesson=True)
        self._panel.take_focus()

    def _show_sidebar(self) -> None:
        self._take_turn(lesson=False)
        self.to_lesson.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._arrange()
        return False

    def _arrange(self) -> None:
        window, panel, px = self._window, self._panel, theme.px
        columns, sidebar = window.columns, window.sidebar
        if self._wanted != (self.place is not Place.CLOSED):
            # On one line, these would make the tabs too wide for three columns.
            for box in self._boxes:
                (self._second_line if self._wanted else self._first_line).addWidget(box)
            window.bifurcation.controls.updateGeometry()
        tabs = max(px(_TABS), window.tabs.minimumSizeHint().width())
        spare = window.width() - px(_SIDEBAR) - tabs - px(_PANEL) - 2 * columns.handleWidth()
        place = Place.CLOSED if not self._wanted else Place.SHARED if spare < 0 else Place.BESIDE
        if (place, spare * (place is Place.BESIDE), theme.scale) == self._arranged:
            return
        self._arranged = (place, spare * (place is Place.BESIDE), theme.scale)
        if self.place is place is Place.CLOSED:
            return
        if self.place is Place.CLOSED:
            self._usual = (sidebar.minimumWidth() / theme.scale, sidebar.width() / theme.scale)
        self.place = place
        sidebar.setMinimumWidth(px(_SIDEBAR if place is Place.BESIDE else self._usual[0]))
        columns.insertWidget(0 if place is Place.SHARED else 2, panel)
        for switch in (self.to_lesson, panel.to_sliders):
            switch.setVisible(place is Place.SHARED)
        if place is Place.SHARED:
            self._take_turn(lesson=True)
            return
        panel.setVisible(place is Place.BESIDE)
        sidebar.show()
        left, right = px(self._usual[1]), 0
        if place is Place.BESIDE:
            extra = (spare + min(spare, px(_FIRST_EXTRA))) // 4
            left, right = min(left, px(_SIDEBAR) + extra), min(px(_WIDEST), px(_PANEL) + extra)
        columns.setSizes([left, window.width() - left - right - 2 * columns.handleWidth(), right])

    def _take_turn(self, *, lesson: bool) -> None:
        columns, sidebar, width = self._window.columns, self._window.sidebar, self._usual[1]
        shown, hidden = (self._panel, sidebar) if lesson else (sidebar, self._panel)
        hidden.hide()
        shown.show()
        sizes = [theme.px(width) * lesson, theme.px(width) * (not lesson)]
        columns.setSizes([*sizes, self._window.width() - sum(sizes)])
