"""Keeps a run in space up to date, and chooses what may be shown until it is."""

import time
from collections import deque
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.kernel_list import prepare_first_picture
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup
from popsim_gui.results.space.findings import LandscapeFindings, compute_findings
from popsim_gui.results.space.runs import LandscapeInputs, LandscapeRun
from popsim_gui.results.space.solving import compute_landscape
from popsim_gui.ui.jobs.background_result import LATE_MS, BackgroundResult
from popsim_gui.ui.widgets.basic import single_shot

# Enough for every change that a mouse can make before a run is late.
_REMEMBERED = 64


class LiveLandscape(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, document: Document) -> None:
        super().__init__(parent)
        self._document = document
        self.job = BackgroundResult[LandscapeRun](self, eager=True)
        self.findings = BackgroundResult[LandscapeFindings](self)
        self._wanted: LandscapeInputs | None = None
        self._replaced: deque[tuple[LandscapeInputs, float]] = deque(maxlen=_REMEMBERED)
        """Earlier inputs, each with the moment at which it ceased to be wanted."""
        self.current: LandscapeRun | None = None
        """Of the present inputs, as far as it has got."""
        self._earlier: LandscapeRun | None = None
        """It stands in for times that the current one has yet to reach."""
        self.stopped = False
        """Whether the user has stopped the current one."""
        self._late = single_shot(self, self.changed.emit, LATE_MS + 20)
        self.job.changed.connect(self._receive)
        for signal in (self.job.progressed, self.findings.changed):
            signal.connect(self.changed)

    @property
    def late(self) -> bool:
        """Whether the last change is so long ago that it should be showing."""
        return not self._late.isActive()

    def follow(self) -> None:
        setup = self._document.setup
        if (inputs := LandscapeInputs.of(setup)) != self._wanted:
            if self._wanted:
                self._replaced.append((self._wanted, time.monotonic()))
            self._set_aside(self.current)
            self._wanted, self.current, self.stopped = inputs, None, False
            self.findings.stop()
            self._late.start()
        if not self.stopped:
            job = partial(self._compute, setup, [self.current or self._earlier])
            self.job.want(inputs, job, in_drag=self._document.dragging)
        self._adopt(self.current)

    def _compute(
        self, setup: Setup, earlier: list[LandscapeRun | None], cancellation: Cancellation
    ) -> LandscapeRun:
        """`earlier` is taken from its list, since a job is kept for as long as its result."""
        prepare_first_picture()
        report = partial(self.job.report, cancellation)
        return compute_landscape(setup, cancellation, report, earlier.pop())

    def stop(self) -> None:
        self.stopped = True
        self.job.stop()
        self.changed.emit()

    def resume(self) -> None:
        self.stopped = False
        self.follow()

    def forget(self) -> None:
        for background in (self.job, self.findings):
            background.forget()
        self._wanted = self.current = self._earlier = None
        self._replaced.clear()

    def _set_aside(self, run: LandscapeRun | None) -> None:
        """The newer is the better stand-in, unless it has much less to show."""
        if run and (run.complete or not self._earlier or run.times[-1] >= self._earlier.times[-1]):
            self._earlier = run

    def _receive(self) -> None:
        if (run := self.job.result) and run.inputs == self._wanted:
            self._adopt(run)
        else:
            self._set_aside(run)
        self.changed.emit()

    def _adopt(self, run: LandscapeRun | None) -> None:
        """With the document's choices of display, which need no new run."""
        setup, earlier = self._document.setup, self._earlier
        if run is None:
            return
        self.current = run = run if run.setup is setup else replace(run, setup=setup)
        if earlier and (run.complete or _subject(earlier) != _subject(run)):
            self._earlier = None
        if run.complete:
            self.findings.want((run.inputs, setup.scene), partial(compute_findings, run))

    def run_for(self, moment: float | None) -> LandscapeRun | None:
        """The best that there is for a time, or for the end."""
        current = self.current
        fills_in = moment is None and self.late and not self._document.dragging
        if current and (current.covers(moment) or fills_in or self.stopped or not self._earlier):
            return current
        return self._earlier

    def is_stale(self, run: LandscapeRun, moment: float) -> bool:
        """Whether it is further from the present inputs than the moment that any result takes."""
        if run is self.current or not self._wanted:
            return False
        if self.job.problem or self.stopped:
            return True
        past = replace(self._wanted, strokes=run.inputs.strokes)
        differing = set(run.inputs.strokes) ^ set(self._wanted.strokes)
        if past == run.inputs and all(stroke.time > moment for stroke in differing):
            return False  # paint changes nothing before its time
        ages = (time.monotonic() - at for inputs, at in self._replaced if inputs == run.inputs)
        return 1000 * min(ages, default=LATE_MS) >= LATE_MS

    def can_play_on(self, moment: float) -> bool:
        """The cursor waits for frames, but never for a slider that is still moving."""
        if self.current and self.current.covers(moment):
            return True
        moving = self._document.dragging or not self.late
        return moving and self._earlier is not None and self._earlier.covers(moment)


def _subject(run: LandscapeRun) -> object:
    return run.setup.key, run.setup.scene, run.mesh.landscape, run.inputs.start, run.inputs.until
