"""The Explore tab's layout, and the line above its plots."""

from dataclasses import replace
from functools import partial

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from popsim_gui.document.zooms import Zooms
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.explore.chance.findings import chance_hint
from popsim_gui.results.explore.runs import RunResults
from popsim_gui.ui.explore.chance.job import ChanceJob
from popsim_gui.ui.explore.chance.notices import say_of_chance
from popsim_gui.ui.explore.details.pages import Details
from popsim_gui.ui.explore.panels import PlotPanel, StatePanel, TimePanel
from popsim_gui.ui.explore.playback import Playback
from popsim_gui.ui.explore.plots.delay_plot import DelayPlot
from popsim_gui.ui.explore.plots.life_cycle import LifeCycle
from popsim_gui.ui.explore.plots.phase_plane import PhasePlane
from popsim_gui.ui.explore.plots.phase_space import PhaseSpace
from popsim_gui.ui.explore.plots.run_plot import RunPlot, early_ending
from popsim_gui.ui.explore.plots.stage_bars import StageBars
from popsim_gui.ui.jobs.live_results import LiveResults
from popsim_gui.ui.jobs.tab import READING_MS, TabWithDetails
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.bar import PlotPair
from popsim_gui.ui.widgets.basic import single_shot


class ExploreTab(TabWithDetails):
    def __init__(self, live: LiveResults, zooms: Zooms) -> None:
        super().__init__(live, zooms)
        self.playback, self.details = Playback(), Details(self.document)
        self._reading = single_shot(self, self._catch_up, READING_MS)
        self._lining_up = single_shot(self, self._line_up)
        self._making_room = single_shot(self, self._make_room)
        self.time_panel = TimePanel(self.document)
        self.state_panel = StatePanel(self.document, self._adopt)
        self._adopt(self.time_panel.plot)
        for panel in (self.time_panel, self.state_panel):
            panel.enlarge.clicked.connect(lambda _=False, panel=panel: self._enlarge(panel))
            panel.header_changed.connect(self._lining_up.start)
        plots = PlotPair({self.time_panel: 11, self.state_panel: 9}, spacing=14)
        self.details.measure.marked.connect(self.time_panel.plot.show_measured)
        self.arrange(plots, self.playback, self.details)
        self.details.currentChanged.connect(self._turn_page)
        self.chance = ChanceJob(self)
        self.chance.changed.connect(self._draw)
        self.chance.progressed.connect(self.refresh_status)
        self.playback.moved.connect(self.details.risk.set_cursor_time)
        self.document.listen(self._follow_chance)

    @property
    def results(self) -> ModelResults | None:
        results = self.live.results
        return results and replace(results, chance=self.chance.shown_for(results.setup))

    def _follow_chance(self) -> None:
        """Beside the run without chance, once the first of those has loaded the kernels."""
        if self.isVisible() and self.live.runs:
            self.chance.follow(self.document.setup, in_drag=self.document.dragging)

    def _turn_page(self) -> None:
        """Findings is where the pages fall back to; any other was asked for."""
        if self.details.currentWidget() is not self.details.findings:
            self.unfold()
        self._making_room.start()

    def _make_room(self) -> None:
        self.lend_room(self.details.height_wanted)

    def show_details(self) -> None:
        super().show_details()
        self._making_room.start()

    def _enlarge(self, panel: PlotPanel) -> None:
        self.show_alone(panel if panel.enlarge.isChecked() else None)
        self._line_up()

    def _line_up(self) -> None:
        """The two plotting areas start level, however many lines their controls and keys take."""
        self._plots.make_room_for([self.time_panel.bar, self.state_panel.bar])
        tops: dict[PlotPanel, int] = {
            panel: panel.bar.height() + theme.px(panel.plot.legend.height())
            for panel in (self.time_panel, self.state_panel)
        }
        for panel, top in tops.items():
            panel.lower_plot(max(tops.values()) - top if self._plots.side_by_side else 0)

    def regions(self) -> list[QWidget]:
        return [self.time_panel.plot, self.state_panel.plot, self.playback, self.details]

    def _adopt(self, plot: RunPlot) -> None:
        plot.can_play = True
        plot.legend.geometryChanged.connect(self._lining_up.start)
        plot.keep_zoom_in(self.zooms, f"explore/{plot.key}")
        self.playback.moved.connect(plot.set_cursor_time)
        self.details.selected.connect(plot.select)
        plot.refused.connect(lambda message: self.notice.say(message, "caution"))
        plot.equilibrium_clicked.connect(self.unfold)
        plot.equilibrium_clicked.connect(self.details.show_equilibrium)

    def show_results(self, results: ModelResults) -> None:
        self._follow_chance()
        # In a drag the curve waits for its runs by chance, and the two are painted once.
        awaited = self.chance.work.busy and self.chance.shown_for(results.setup)
        if not (self.document.dragging and awaited):
            self._draw()

    def _draw(self) -> None:
        if not (self.isVisible() and (results := self.results)):
            return
        self.time_panel.show_results(results)
        view = self.state_panel.plot
        self.state_panel.show_results(results)
        if self.state_panel.plot is not view:
            self.show_status()  # each view has its own hint
        self.playback.follow(results.setup)
        if not self.document.dragging:
            self._lining_up.start()
            self._reading.stop()
            self.details.show_results(results)
        elif not self._reading.isActive():
            self._reading.start()

    def _catch_up(self) -> None:
        if results := self.results:
            self.details.show_results(results)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._making_room.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self.playback.pause()
        super().hideEvent(event)

    def show_status(self) -> None:
        live, stale_reason = self.live, self.live.stale_reason
        for part in (self.time_panel.plot, self.state_panel.plot, self.details):
            part.set_dimmed(stale_reason is not None)
        if stale_reason:
            words, role = stale_reason
            if self.document.setup.mistake and not self.editing:
                words += " Press Edit to see it."
            self.notice.say(words, role)
        elif live.analysis.problem:
            self.notice.say(live.analysis.problem, "problem")
        elif live.runs and not say_of_chance(self.notice, self.chance, self.document):
            self._describe(live.runs)

    def _describe(self, runs: RunResults) -> None:
        setup, trajectories = runs.setup, runs.trajectories
        troubled = [index for index, trajectory in enumerate(trajectories) if trajectory.message]
        analysis = self.live.analysis
        doubt = analysis.result.doubt if analysis.current and analysis.result else ""
        doubt = next(iter(setup.model.cautions), doubt)
        if doubt and not troubled:
            self.notice.say(doubt, "caution")
            return
        if not troubled:
            back = ("Stop at zero", partial(self.document.change, below_zero=False))
            self.notice.hint(self._hint(runs), remedy=back if setup.below_zero else None)
            return
        index = setup.active if setup.active in troubled else troubled[0]
        message = early_ending(trajectories, index)
        go_on = ("Allow negative values", partial(self.document.change, below_zero=True))
        self.notice.say(message, "caution", go_on if trajectories[index].cut_at_zero else None)

    def _hint(self, runs: RunResults) -> str:
        view, setup = self.state_panel.plot, runs.setup
        if setup.method.is_rough:
            return (
                f"This is Euler's method with a step of {setup.euler_step:g}, an approximation. "
                "Shorten the step and see whether the curve changes."
            )
        if self.editing:
            return "The plots follow as you type. Press Done to read the findings and the algebra."
        if chance := self.chance.shown_for(setup):
            return chance_hint(setup, chance)
        if isinstance(view, StageBars | LifeCycle):
            return "Drag a slider, or press Play to watch the classes change step by step."
        if isinstance(view, PhaseSpace):
            return "Drag the box to turn it, or press Play to follow the run through it."
        if len(setup.starts) > 1:
            return "Drag a numbered start to move it, right-click to remove it, Shift-click to add."
        several = isinstance(view, PhasePlane | DelayPlot) and len(setup.model.states) > 1
        where = f"the {view.name.lower()}" if several else "a plot"
        return f"Drag a slider, or click {where} to start from there. Shift-click adds a start."
