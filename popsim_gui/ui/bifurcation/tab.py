"""The Bifurcation tab's layout, and what it says while it works."""

from functools import partial
from operator import is_

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from popsim_gui.document.setup import Sweep
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.wording import without_chance
from popsim_gui.ui.explore.plots.run_plot import RunPlot
from popsim_gui.ui.explore.plots.time_series import TimeSeries
from popsim_gui.ui.explore.plots.views import StateViews
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.jobs.queue import COMPILING
from popsim_gui.ui.jobs.tab import READING_MS, Tab
from popsim_gui.ui.plots.plot import Plot, reset_button
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.basic import column, container, fix_height, row, single_shot
from popsim_gui.ui.widgets.notice import StandingRemark

_LIST_HEIGHT = 112
_CHOOSING = "Looking for a parameter that makes a difference"
_NO_PARAMETER = "This model has no parameter to vary. Choose Edit, and give a number a name."


class BifurcationTab(Tab):
    built = False

    def showEvent(self, event: QShowEvent) -> None:
        self.build()
        super().showEvent(event)
        self._follow()

    def build(self) -> None:
        """Only when it is first needed, so that it costs start-up nothing."""
        if self.built:
            return
        from popsim_gui.ui.bifurcation.controls import Controls
        from popsim_gui.ui.bifurcation.diagram import DiagramPlot
        from popsim_gui.ui.bifurcation.jobs import BifurcationJobs
        from popsim_gui.ui.bifurcation.point_list import PointList
        from popsim_gui.ui.bifurcation.regimes import RegimePlot
        from popsim_gui.ui.bifurcation.strip import Strip

        document, self.built = self.document, True
        self.jobs = BifurcationJobs(self)
        self.diagram, self.map = DiagramPlot(document, self.jobs), RegimePlot(document, self.jobs)
        self.strip, self.listing = Strip(self.diagram), PointList(document, self.jobs)
        fix_height(self.listing, _LIST_HEIGHT)
        self._stack = QStackedWidget()
        self.reset = reset_button(lambda: self.plot)
        for key, plot in {"diagram": self.diagram, "regimes": self.map}.items():
            plot.keep_zoom_in(self.zooms, f"bifurcation/{key}")
            self._stack.addWidget(plot)
            plot.zoom_changed.connect(self.reset.setEnabled)
        self.controls = Controls(document, self.reset)
        self.series, self.views = TimeSeries(document), StateViews(document, self._adopt)
        self._adopt(self.series)

        main = column(self._stack, self.strip, self.listing, spacing=2, stretch=[1])
        self._beside = container(column(self.series, self.views, spacing=4, stretch=[1, 1]))
        plots = row(main, self._beside, spacing=8, stretch=[15, 8])
        self._body = container(column(self.controls, plots))
        policy = self._body.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._body.setSizePolicy(policy)
        self.remark = StandingRemark()
        whole = column(
            self.notice, self.remark, self._body, stretch=[0, 0, 1], margins=(10, 8, 4, 4)
        )
        self.setLayout(whole)
        for part in (self.notice, self._body):
            part.show()
        self.strip.hide()
        whole.activate()  # Qt lays a widget out before its show event, and not again after it

        self._first_choice = BackgroundResult[Sweep](self)
        self._first_choice.changed.connect(self._take_first_choice)
        self._first_choice.progressed.connect(self.refresh_status)
        self._reading = single_shot(self, self._show, READING_MS)
        self._drawn: list[object] = []
        self.jobs.changed.connect(self._follow)
        self.jobs.progressed.connect(self._follow_progress)
        self.diagram.box.sigRangeChanged.connect(self._follow_view)
        self.diagram.box.sigResized.connect(self._follow_view)
        document.listen(self._follow)
        theme.follow(self, self._follow)
        self.show_details()

    @property
    def plot(self) -> Plot:
        return self.map if self._stack.currentWidget() is self.map else self.diagram

    def _adopt(self, plot: RunPlot) -> None:
        plot.set_least_size(200, 100)
        plot.keep_zoom_in(self.zooms, f"bifurcation/{plot.key}")
        plot.refused.connect(lambda message: self.notice.say(message, "caution"))

    def regions(self) -> list[QWidget]:
        return [self.controls, self.plot, self.listing, self.series, self.views.plot]

    def show_details(self) -> None:
        if self.built:
            self._beside.setVisible(not self.folded)
            self.refresh_status()

    def show_results(self, results: ModelResults) -> None:
        if not self.series.ready:
            self._follow()  # the sweep waits for the first run, which loads the kernels
        self.series.show_results(results)
        self.views.show_results(results)

    def _take_first_choice(self) -> None:
        sweep, setup = self._first_choice.result, self.document.setup
        if sweep and self.isVisible() and setup.sweep is None and sweep.fits(setup.model):
            with self.document.quietly():
                self.document.change(sweep=sweep)

    def _follow(self) -> None:
        from popsim_gui.results.bifurcation.jobs import SweepPlan
        from popsim_gui.results.bifurcation.listing import default_sweep

        setup = self.document.setup
        if not self.isVisible() or self.live.runs is None:
            return
        if setup.sweep is None and setup.model.parameters:
            self._first_choice.want((setup.model, setup.scene), partial(default_sweep, setup))
        else:
            self._first_choice.forget()
        if setup.sweep:
            self.jobs.follow(SweepPlan.of(setup, setup.sweep), in_drag=self.document.dragging)
        else:
            self.jobs.forget()
        if not (self.document.dragging and setup.sweep):
            self._show()
            return
        # In a drag the diagram is painted once for each value, and the words follow as they can.
        self._follow_view()
        is_new = self.jobs.diagram.result is not next(iter(self._drawn), None)
        if is_new or not (self.jobs.diagram.busy or self.jobs.orbits.busy):
            self._draw(setup.sweep)
        self._follow_progress()

    def _follow_progress(self) -> None:
        if not self.document.dragging:
            self.refresh_status()
        elif not self._reading.isActive():
            self._reading.start()

    def _show(self) -> None:
        from popsim_gui.results.bifurcation.jobs import has_orbit_diagram

        self._reading.stop()
        if not self.isVisible():
            return
        setup, cycles = self.document.setup, self.jobs.cycles.result
        self._body.setVisible(bool(setup.model.parameters))
        self.controls.follow(setup)
        self.remark.say(without_chance(setup))
        if sweep := setup.sweep:
            if not self.document.dragging:
                has_periods = not setup.model.is_discrete and bool(cycles and cycles.branches)
                has_strip = has_orbit_diagram(setup.model) or has_periods
                self.strip.setVisible(has_strip and not sweep.second)
            self._draw(sweep)
            self._stack.setCurrentWidget(self.map if sweep.second else self.diagram)
            self.reset.setEnabled(self.plot.zoomed)
            self.listing.follow(setup, sweep)
            self._follow_view()
        self.show_status()

    def _draw(self, sweep: Sweep) -> None:
        setup, jobs = self.document.setup, self.jobs
        moving = (jobs.diagram, jobs.heights, jobs.orbits)  # in a drag these are not dimmed
        drawn = [step.result for step in jobs.steps]
        drawn += [step.fresh for step in jobs.steps if step not in moving]
        if self.document.dragging and self._drawn and all(map(is_, drawn, self._drawn)):
            return
        self._drawn = drawn
        if sweep.second:
            self.map.show_sweep(setup, sweep.first, sweep.second)
        else:
            self.diagram.show_sweep(setup, sweep)
        self.strip.follow()

    def _follow_view(self) -> None:
        if self.isVisible():
            moving = self.document.dragging or self.diagram.hurried
            frame, scale = self.diagram.frame, self.devicePixelRatioF() * theme.scale
            self.jobs.follow_view(frame, scale, moving)

    def show_status(self) -> None:
        setup, jobs, stale_reason = self.document.setup, self.jobs, self.live.stale_reason
        for plot in (self.series, self.views.plot):
            plot.set_dimmed(stale_reason is not None)
        self.plot.set_dimmed(setup.mistake is not None or setup.sweep is None)
        # A map cannot be read without the list, which is its legend.
        self.listing.setVisible(bool(setup.sweep and (setup.sweep.second or not self.folded)))
        steps = {self._first_choice: _CHOOSING, **jobs.steps}
        busy = next((background for background in steps if background.busy), None)
        if stale_reason and (setup.mistake or self.live.runs is None):
            self.notice.say(*stale_reason)
        elif not setup.model.parameters:
            self.notice.say(_NO_PARAMETER, "caution")
        elif jobs.cancelled:
            self.notice.say("Cancelled, so this is incomplete.", "caution", ("Resume", jobs.resume))
        elif busy and not self.document.dragging:
            words = COMPILING if any(f.queue.compiling for f in steps) else f"{steps[busy]}…"
            cancel = None if busy is self._first_choice else ("Cancel", jobs.cancel)
            self.notice.say(words, remedy=cancel, progress=busy.fraction or 0.0)
        elif jobs.problems:
            drawn = jobs.attractors.result or jobs.orbits.result or jobs.regimes.result
            simulated = " What is drawn is simulated." if drawn else ""
            self.notice.say(jobs.problems[0] + simulated, "caution")
        elif stale_reason:
            self.notice.say(*stale_reason)
        elif setup.sweep and setup.sweep.second:
            small = "" if self.folded else " The small plots show that point."
            self.notice.hint(f"Click the map to set both sliders.{small}")
        else:
            self.notice.hint(
                "Drag the purple line, or click, to set the slider. Move any other slider and the "
                "diagram follows."
            )
