"""Finds the panel a place in the window, and gives it back afterwards."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from popsim_gui.ui import theme

if TYPE_CHECKING:
    from popsim_gui.ui.main_window import MainWindow

_PANEL, _SIDEBAR = 270, 250


class Room:
    def __init__(self, window: "MainWindow", panel: QWidget) -> None:
        self._window, self._panel = window, panel
        self._before: tuple[int, int] | None = None
        panel.hide()
        window.columns.addWidget(panel)

    def give(self, wanted: bool) -> None:
        columns, sidebar = self._window.columns, self._window.sidebar
        if wanted and self._before is None:
            self._before = (sidebar.minimumWidth(), sidebar.width())
            sidebar.setMinimumWidth(theme.px(_SIDEBAR))
            self._panel.show()
            columns.setSizes([_SIDEBAR, columns.width() - _SIDEBAR - _PANEL, _PANEL])
        elif not wanted and self._before:
            (least, width), self._before = self._before, None
            self._panel.hide()
            sidebar.setMinimumWidth(least)
            columns.setSizes([width, columns.width() - width, 0])
