"""The Explore tab: keeps the plots in step with the document, and says when they are not."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QSplitter, QWidget

from popsim_gui.core.analysis.equilibria import Equilibrium
from popsim_gui.core.engine.problem import Cancellation
from popsim_gui.document.document import Document
from popsim_gui.document.insight import Insight, Knowledge, compute_insight, insight_inputs
from popsim_gui.document.picture import Picture, compute_picture, prepare_kernels, run_inputs
from popsim_gui.document.setup import Setup
from popsim_gui.ui.explore.details.pages import Details
from popsim_gui.ui.explore.panels import StatePanel, TimePanel
from popsim_gui.ui.explore.playback import Playback
from popsim_gui.ui.explore.plots.delay_plot import DelayPlot
from popsim_gui.ui.explore.plots.life_cycle import LifeCycle
from popsim_gui.ui.explore.plots.phase_plane import PhasePlane
from popsim_gui.ui.explore.plots.run_plot import RunPlot
from popsim_gui.ui.explore.plots.stage_bars import StageBars
from popsim_gui.ui.follower import Follower
from popsim_gui.ui.jobs import Lane
from popsim_gui.ui.widgets import Notice, column, row

# A picture this much behind is dimmed; dimming sooner would flicker.
_LATE_MS = 200
_PLOTS_HEIGHT, _DETAILS_HEIGHT = 510, 186
_COMPILING = (
    "Preparing the solver for this computer. This takes about half a minute, the first time only."
)


class ExploreTab(QWidget):
    _compiling = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.picture: Picture | None = None
        self._requested: object = None
        self._failure = ""
        self._waiting_text = "Starting…"
        self._prepared = False

        self.notice = Notice()
        self.time_panel, self.state_panel = TimePanel(document), StatePanel(document)
        self.playback = Playback()
        plots = row(self.time_panel, self.state_panel, spacing=14)
        plots.setStretch(0, 11)
        plots.setStretch(1, 9)
        layout = column(self.notice, plots, self.playback)
        layout.setStretch(1, 1)
        layout.setContentsMargins(10, 8, 10, 6)
        above = QWidget()
        above.setLayout(layout)
        self.details = Details(document)
        self.details.selected.connect(self._select)
        self.details.measure.marked.connect(self.time_panel.plot.show_measured)
        split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        split.addWidget(above)
        split.addWidget(self.details)
        split.setStretchFactor(0, 1)
        split.setSizes([_PLOTS_HEIGHT, _DETAILS_HEIGHT])
        self.setLayout(column(split))
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        for plot in self.plots:
            self.playback.moved.connect(plot.set_cursor_time)
            plot.refused.connect(lambda message: self.notice.say(message, "caution"))
            plot.equilibrium_clicked.connect(self.details.show_equilibrium)

        self.insight = Follower[Insight](self)
        self.insight.changed.connect(self._show)
        self._late = QTimer(self, singleShot=True, interval=_LATE_MS)
        self._late.timeout.connect(self._show_status)
        self._compiling.connect(self._say_compiling)
        self.lane = Lane(self)
        self.lane.done.connect(self._receive)
        self.lane.failed.connect(self._fail)
        self.lane.cancelled.connect(self._show_status)
        document.listen(self._follow)
        self._follow()
        self._late.stop()
        self._show_status()

    @property
    def plots(self) -> list[RunPlot]:
        return [self.time_panel.plot, *self.state_panel.plots.values()]

    @property
    def settled(self) -> bool:
        """Whether the plots and the message are as they will stay."""
        following = any(follower.busy for follower in self.findChildren(Follower))
        refining = any(plot.hurried for plot in self.plots)
        return not (self.lane.busy or self._late.isActive() or refining or following)

    def _follow(self) -> None:
        setup = self.document.setup
        if (inputs := run_inputs(setup)) != self._requested:
            self._requested = inputs
            self._mind_the_time()
            self.lane.submit(partial(self._compute, setup), in_drag=self.document.dragging)
        elif self.picture and not self.lane.busy and not self._failure:
            if setup.mistake and not self.picture.setup.mistake:
                self._mind_the_time()
            self._receive(self.picture)

    def _mind_the_time(self) -> None:
        if not self._late.isActive() and not self.time_panel.plot.dimmed:
            self._late.start()

    def _compute(self, setup: Setup, cancellation: Cancellation) -> Picture:
        """Runs on the worker thread."""
        if not self._prepared:
            prepare_kernels(self._compiling.emit)
            self._prepared = True
        return compute_picture(setup, cancellation)

    def _say_compiling(self) -> None:
        self._waiting_text = _COMPILING
        self._show_status()

    def _receive(self, picture: Picture) -> None:
        setup = self.document.setup
        if run_inputs(picture.setup) == run_inputs(setup):
            picture = replace(picture, setup=setup)
        self.picture, self._failure, self._waiting_text = picture, "", "Computing…"
        self.insight.want(insight_inputs(picture.setup), partial(compute_insight, picture))
        if self.lane.busy:
            self._late.start()
        elif not setup.mistake:
            self._late.stop()
        self._show()

    def _show(self) -> None:
        if self.picture is None:
            return
        knowledge = Knowledge.of(self.picture, self.insight.result)
        self.time_panel.show_knowledge(knowledge)
        self.state_panel.show_knowledge(knowledge)
        self.details.show_knowledge(knowledge)
        self.playback.follow(knowledge.setup)
        self._show_status()

    def _select(self, point: Equilibrium | None) -> None:
        for plot in self.plots:
            plot.select(point)

    def _fail(self, message: str) -> None:
        self._failure = message
        self._late.stop()
        self._show_status()

    def _show_status(self) -> None:
        late, mistake = not self._late.isActive(), self.document.setup.mistake
        stale = bool(self._failure) or (late and (self.lane.busy or mistake is not None))
        for plot in self.plots:
            plot.set_dimmed(stale)
        self.details.set_dimmed(stale)
        if late and self.lane.busy:
            self.notice.say(self._waiting_text)
        elif late and mistake:
            self.notice.say(
                "The equations have a mistake, so the plots are out of date.", "caution"
            )
        elif problem := self._failure or (self.insight.current and self.insight.problem):
            self.notice.say(problem, "problem")
        elif self.picture:
            self._describe(self.picture)

    def _describe(self, picture: Picture) -> None:
        setup, trajectories = picture.setup, picture.trajectories
        troubled = [index for index, trajectory in enumerate(trajectories) if trajectory.message]
        doubt = self.insight.result.doubt if self.insight.current and self.insight.result else ""
        if doubt and not troubled:
            self.notice.say(doubt, "caution")
            return
        if not troubled:
            back = ("Stop at zero", partial(self.document.change, below_zero=False))
            self.notice.say(self._hint(picture), remedy=back if setup.below_zero else None)
            return
        index = setup.active if setup.active in troubled else troubled[0]
        message = trajectories[index].message
        if len(trajectories) > 1:
            others = f" ({len(troubled) - 1} more also end early.)" * (len(troubled) > 1)
            message = f"Start {index + 1}: {message}{others}"
        go_on = ("Allow negative values", partial(self.document.change, below_zero=True))
        self.notice.say(message, "caution", go_on if trajectories[index].cut_at_zero else None)

    def _hint(self, picture: Picture) -> str:
        view, setup = self.state_panel.plot, picture.setup
        if setup.steps_by_euler:
            return (
                f"This is Euler's method with a step of {setup.euler_step:g}, an approximation. "
                "Shorten the step and see whether the curve changes."
            )
        if isinstance(view, StageBars | LifeCycle):
            return "Drag a slider, or press Play to watch the classes change step by step."
        if len(setup.starts) > 1:
            return "Drag a numbered start to move it, right-click to remove it, Shift-click to add."
        several = isinstance(view, PhasePlane | DelayPlot) and len(setup.model.states) > 1
        where = f"the {view.accessibleName().lower()}" if several else "a plot"
        return f"Drag a slider, or click {where} to start from there. Shift-click adds a start."
