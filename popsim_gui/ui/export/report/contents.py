"""Work out all that a report shows, from the work as it was when the report was asked for.

The tabs compute only while they are on show, and the user may go on working. So each part is made
by tabs of its own, which have a copy of the document and are never on the screen.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer

from popsim_gui.document.document import Document
from popsim_gui.document.state import State
from popsim_gui.document.view import View
from popsim_gui.lessons.catalogue import awaits_prediction
from popsim_gui.lessons.transcript import LessonRecord, transcript
from popsim_gui.ui.export.readiness import check_run
from popsim_gui.ui.export.report.algebra import AlgebraSection, algebra_section
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.jobs.queue import JobQueue
from popsim_gui.ui.sidebar.typesetting import typeset
from popsim_gui.ui.tabs.main_tabs import MainTabs
from popsim_gui.ui.widgets.typesetter import Line

_TAB_SIZE = (940, 670)
_EQUATION_WIDTH = 590
_RETIRING_MS = 100
WRITING = "Writing the report…"
PART_NAMES = {
    "run": "the run",
    "algebra": "the algebra",
    "sweep": "the bifurcation diagram",
    "fit": "the fit",
    "viability": "the risk of extinction",
    "ranking": "the comparison of models",
    "lessons": "the answers to lessons",
}
_VIEWS = {
    "run": View("explore"),
    "sweep": View("bifurcation"),
    "fit": View("fit", fit_page="result"),
    "viability": View("fit", fit_page="look"),
    "ranking": View("fit", fit_page="compare"),
}


def _offscreen(state: State) -> MainTabs:
    """They have no parent, since the window searches its children for plots and dividers."""
    document = Document()
    document.start_over(state)
    tabs = MainTabs(document)
    tabs.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
    tabs.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    tabs.setUpdatesEnabled(False)  # Qt would paint them all the same
    tabs.tabBar().hide()
    return tabs


def _opening(tabs: MainTabs, state: State, view: View) -> Iterator[bool]:
    """In steps, between which the window gets a turn."""
    yield True
    tabs.start_over(state, view)
    yield True
    tabs.resize(*_TAB_SIZE)
    tabs.show()
    yield True


def _retire(owner: QObject) -> None:
    """Stop its jobs, and delete it once no thread can still report to it."""
    backgrounds: list[BackgroundResult[object]] = owner.findChildren(BackgroundResult)
    for background in backgrounds:
        background.stop()
    for queue in (queues := owner.findChildren(JobQueue)):
        queue.cancel()

    def delete_if_idle() -> None:
        if not any(queue.busy for queue in queues):
            owner.deleteLater()

    watch = QTimer(owner, interval=_RETIRING_MS)
    watch.timeout.connect(delete_if_idle)
    watch.start()


class ReportContents(QObject):
    """Made one part after another."""

    def __init__(self, parent: QObject, state: State, view: View) -> None:
        super().__init__(parent)
        self.state, self._zooms = state, view.zooms
        self.tabs: dict[str, MainTabs] = {}
        """By part, for those that are called for and were not skipped."""
        self.skipped: list[str] = []
        self._fit_restored = False
        self._opening: Iterator[bool] = iter(())
        self.equations = BackgroundResult[list[Line]](self, eager=True)
        self.lessons = BackgroundResult[tuple[LessonRecord, ...]](self, eager=True)
        self.algebra = BackgroundResult[AlgebraSection](self, eager=True)
        setup, fit_setup, coursework = state.setup, state.fit_setup, state.coursework
        self.equations.want(setup.model, partial(typeset, setup.model, _EQUATION_WIDTH))
        self.algebra.want(setup.model, partial(algebra_section, setup))
        self._backgrounds: dict[str, BackgroundResult[Any]] = {
            "lessons": self.lessons,
            "algebra": self.algebra,
        }
        self.lessons.want(coursework, lambda _: transcript(coursework))

        data = fit_setup.data
        wanted = {"sweep": setup.sweep, "fit": data, "ranking": data and fit_setup.compared}
        wanted["viability"] = data if fit_setup.look.question == "viability" else None
        if setup.model.space:
            wanted = dict.fromkeys(wanted)
        self._waiting = [part for part in PART_NAMES if wanted.get(part, True)]
        self.is_only_answers = awaits_prediction(coursework)
        if self.is_only_answers:
            self._waiting = ["lessons"]

    def awaited(self) -> str:
        """Moves on as far as it can, and says what it is working on."""
        while self._waiting and not self._is_busy(self._waiting[0]):
            del self._waiting[0]
        if self._waiting:
            return f"Writing the report: working out {PART_NAMES[self._waiting[0]]}…"
        return WRITING if self.equations.busy else ""

    def _is_busy(self, part: str) -> bool:
        """Begins the part, if it has not begun."""
        if part in self._backgrounds:
            return self._backgrounds[part].busy
        if part not in self.tabs:
            state = self.state
            if part == "ranking":
                state = replace(state, fit_setup=replace(state.fit_setup, fits={}))
            self.tabs[part], view = _offscreen(state), replace(_VIEWS[part], zooms=self._zooms)
            self._opening = _opening(self.tabs[part], state, view)
        if next(self._opening, False):
            return True
        tabs = self.tabs[part]
        if part == "run":
            check_run(tabs.live)
        elif part == "fit" and (jobs := tabs.fit.body.jobs).fit and not self._fit_restored:
            # The plot must be of the values in the table, wherever the sliders have gone.
            self._fit_restored = True
            if not jobs.on_fit:
                jobs.back_to_fit()
        return tabs.current.busy

    def skip(self) -> None:
        if self._waiting and self._is_busy(self._waiting[0]):
            self.skipped.append(part := self._waiting.pop(0))
            if part in self._backgrounds:
                self._backgrounds[part].forget()
            else:
                self._discard(part)

    def close(self) -> None:
        for part in list(self.tabs):
            self._discard(part)
        _retire(self)

    def _discard(self, part: str) -> None:
        self._opening = iter(())
        self.tabs[part].hide()
        _retire(self.tabs.pop(part))
