"""Keeps the document's runs up to date, for every tab, and knows when they are not."""

import gc
from dataclasses import replace
from functools import cache, partial

from PySide6.QtCore import QObject, Signal

from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.kernel_list import prepare_first_picture
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup
from popsim_gui.results.explore.analysis import (
    Analysis,
    ModelResults,
    analysis_inputs,
    compute_analysis,
)
from popsim_gui.results.explore.runs import RunInputs, RunResults, compute_runs
from popsim_gui.ui.jobs.background_result import LATE_MS, BackgroundResult
from popsim_gui.ui.jobs.queue import COMPILING, JobQueue
from popsim_gui.ui.widgets.basic import single_shot


@cache
def _prepare() -> None:
    prepare_first_picture()
    # Numba's many objects last as long as the program. Searching them for garbage would pause it.
    gc.freeze()


def _compute(setup: Setup, cancellation: Cancellation) -> RunResults:
    _prepare()
    return compute_runs(setup, cancellation)


class LiveResults(QObject):
    changed = Signal()
    status_changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.runs: RunResults | None = None
        self._requested: object = None
        self._failure = ""
        self.analysis = BackgroundResult[Analysis](self)
        self.analysis.changed.connect(self.changed)
        self._late = single_shot(self, self.status_changed.emit, LATE_MS)
        self.queue = JobQueue(self)
        self.queue.done.connect(self._receive)
        self.queue.failed.connect(self._fail)
        self.queue.cancelled.connect(self.status_changed)
        self.queue.began_compiling.connect(self.status_changed)
        self.changed.connect(self.status_changed)
        document.listen(self._follow)
        self._follow()
        self._late.stop()

    @property
    def busy(self) -> bool:
        return self.queue.busy or self._late.isActive()

    @property
    def results(self) -> ModelResults | None:
        return ModelResults.of(self.runs, self.analysis.result) if self.runs else None

    @property
    def stale_reason(self) -> tuple[str, str] | None:
        """Why the runs are out of date, and the role of that message; None if they are not."""
        late = not self._late.isActive()
        if late and self.queue.busy:
            waiting = "Computing…" if self.runs else "Starting…"
            return COMPILING if self.queue.compiling else waiting, ""
        if late and self.document.setup.mistake:
            return "The equations have a mistake, so the plots are out of date.", "caution"
        return (self._failure, "problem") if self._failure else None

    def _follow(self) -> None:
        setup = self.document.setup
        if setup.model.space:
            # Its run is `LiveLandscape`'s, and no tab that shows these runs is on show.
            self._requested, self._failure = None, ""
            self.queue.cancel()
            self.analysis.stop()
            self._late.stop()
        elif (inputs := RunInputs.of(setup)) != self._requested:
            self._requested = inputs
            if not self.busy and not self.stale_reason:
                self._late.start()
            self.queue.submit(partial(_compute, setup), in_drag=self.document.dragging)
        elif self.runs and not self.queue.busy and not self._failure:
            if setup.mistake and not self.runs.setup.mistake:
                self._late.start()
            self._receive(self.runs)

    def _receive(self, runs: RunResults) -> None:
        setup = self.document.setup
        if runs.setup is setup or RunInputs.of(runs.setup) == RunInputs.of(setup):
            runs = replace(runs, setup=setup)
        self.runs, self._failure = runs, ""
        self.analysis.want(analysis_inputs(runs.setup), partial(compute_analysis, runs))
        if self.queue.busy:
            self._late.start()
        elif not setup.mistake:
            self._late.stop()
        self.changed.emit()

    def _fail(self, message: str) -> None:
        self._failure = message
        self._late.stop()
        self.status_changed.emit()
