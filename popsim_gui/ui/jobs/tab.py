"""What the main tabs have in common."""

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QHideEvent, QPalette, QShowEvent, QStatusTipEvent
from PySide6.QtWidgets import QWidget

from popsim_gui.core.kernel_list import compilers
from popsim_gui.document.zooms import Zooms
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.jobs.live_results import LiveResults
from popsim_gui.ui.jobs.queue import COMPILING
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.bar import PlotPair
from popsim_gui.ui.widgets.basic import column, container, splitter
from popsim_gui.ui.widgets.notice import Notice

READING_MS = 120
"""In a drag, words and numbers change only so often: no one reads faster, and curves come first."""

_PLOTS_HEIGHT, _DETAILS_HEIGHT = 490, 178


class Tab(QWidget):
    """Follows the live run while it can be seen."""

    folded_changed = Signal()

    def __init__(self, live: LiveResults, zooms: Zooms) -> None:
        super().__init__()
        self.live, self.document, self.zooms = live, live.document, zooms
        self.notice = Notice()
        self.folded = False
        """Whether the details are put away, to leave the room to the plots."""
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        live.changed.connect(self.refresh)
        live.status_changed.connect(self.refresh_status)
        theme.follow(self, self.refresh)

    @property
    def busy(self) -> bool:
        backgrounds: list[BackgroundResult[object]] = self.findChildren(BackgroundResult)
        return self.live.busy or self.live.analysis.busy or any(each.busy for each in backgrounds)

    def show_results(self, results: ModelResults) -> None:
        raise NotImplementedError

    def show_status(self) -> None:
        """Set the notice, and dim what is out of date."""
        raise NotImplementedError

    def regions(self) -> list[QWidget]:
        """Where F6 stops."""
        raise NotImplementedError

    def show_details(self) -> None:
        """Or hide them, if `folded`."""
        raise NotImplementedError

    def fold(self, folded: bool) -> None:
        self.folded = folded
        self.show_details()
        self.folded_changed.emit()

    def unfold(self) -> None:
        self.fold(False)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QStatusTipEvent):
            self.notice.show_keys(event.tip())
            return True
        return super().event(event)

    def refresh(self) -> None:
        if self.isVisible() and (results := self.live.results):
            self.show_results(results)

    def refresh_status(self) -> None:
        if self.isVisible():
            self.show_status()
            if self.notice.message.text() == COMPILING:
                self.notice.show_progress(compilers.progress)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        self.refresh_status()

    def hideEvent(self, event: QHideEvent) -> None:
        """Jobs that no one is watching would only slow the other tabs."""
        for background in self.findChildren(BackgroundResult):
            background.interrupt()


class TabWithDetails(Tab):
    """Plots and a time cursor, over pages that give way to the editor."""

    editing = False
    _height_before_loan = 0

    def arrange(self, plots: PlotPair, playback: QWidget, details: QWidget) -> None:
        self._plots, self._was_folded = plots, False
        above = column(self.notice, plots, playback, stretch=[0, 1], margins=(10, 8, 10, 6))
        self._below, self._split = (
            details,
            splitter(container(above), details, grows=0, upright=True),
        )
        self._split.setSizes([_PLOTS_HEIGHT, _DETAILS_HEIGHT])
        self._split.splitterMoved.connect(self._forget_loan)
        self.setLayout(column(self._split))

    def lend_room(self, height: int) -> None:
        """Raise the details to `height`, or to half the tab. Zero gives the room back."""
        above, below = self._split.sizes()
        if not (self.isVisible() and below):
            return
        usual = self._height_before_loan or below
        lent = max(usual, min(theme.px(height), (above + below) // 2))
        self._height_before_loan = usual if lent > usual else 0
        self._split.setSizes([above + below - lent, lent])

    def _forget_loan(self) -> None:
        """The user has placed the divider, and there it stays."""
        self._height_before_loan = 0

    def show_alone(self, part: QWidget | None) -> None:
        """Let one of the two plots fill the tab. None brings back the other, and the details."""
        self._plots.show_alone(part)
        self._was_folded, folded = self.folded, part is not None or self._was_folded
        self.fold(folded)

    def set_editing(self, editing: bool) -> None:
        self.editing = editing
        self.show_details()
        self.refresh_status()

    def show_details(self) -> None:
        self._below.setVisible(not (self.folded or self.editing))
        # At once, or the room that the details leave is still held when the editor asks for it.
        self._split.refresh()
        above: QWidget | None = self._split
        while above is not None:
            above.updateGeometry()
            above = above.parentWidget()
