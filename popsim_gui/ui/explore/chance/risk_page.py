"""The chance of extinction by each time, and how the runs are spread at the time cursor."""

import html
from functools import cached_property

from popsim_gui.core.numbers import readable
from popsim_gui.core.sentences.rendering import sentence
from popsim_gui.document.document import Document
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.explore.chance.ensemble import ChanceRuns
from popsim_gui.results.explore.chance.findings import chance_cautions, risk_notes
from popsim_gui.results.explore.chance.subjects import at_risk, subject_caption, subjects
from popsim_gui.ui.explore.chance.histogram import DistributionPlot
from popsim_gui.ui.explore.plots.run_plot import time_text
from popsim_gui.ui.plots.risk_curve import RiskCurvePlot
from popsim_gui.ui.widgets.basic import column, container, fix_width, label, room, row
from popsim_gui.ui.widgets.fields import Chooser, FieldProblems, NumberField
from popsim_gui.ui.widgets.pages import Page
from popsim_gui.ui.widgets.rich_text import TextPanel, muted

_WORDS_WIDTH = 280


class RiskPage(Page[ModelResults]):
    height_wanted = 250

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._time: float | None = None
        self.subject = Chooser("Population at risk", lambda of: document.change_chance(of=of))
        self.subject.setMinimumContentsLength(6)
        self.subject.setSizeAdjustPolicy(
            Chooser.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.threshold = NumberField("Threshold", 62)
        self.threshold.setToolTip("0 for extinction, or a size so small that it counts as lost")
        self.threshold.entered.connect(lambda level: document.change_chance(threshold=level))
        self.text = TextPanel("The risk in words")
        asked = row(self.subject, label("falls to"), self.threshold, spacing=4, stretch=[1])
        words = container(column(asked, FieldProblems(self.threshold), self.text, spacing=4))
        fix_width(words, _WORDS_WIDTH, room)
        self._row = row(words, spacing=8)
        self.setLayout(self._row)

    @cached_property
    def _plots(self) -> tuple[RiskCurvePlot, DistributionPlot]:
        plots = RiskCurvePlot(), DistributionPlot()
        for plot in plots:
            self._row.addWidget(plot, 1)
            plot.show()
        self._row.activate()
        return plots

    @property
    def curve(self) -> RiskCurvePlot:
        return self._plots[0]

    @property
    def distribution(self) -> DistributionPlot:
        return self._plots[1]

    def set_cursor_time(self, time: float | None) -> None:
        self._time = time
        if self.isVisible() and self.source and self.source.chance:
            self.curve.set_cursor_time(time)
            self._show_moment(self.source, self.source.chance)

    def follow(self, results: ModelResults) -> None:
        setup, chance = self.document.setup, results.chance
        choices = ((subject_caption(setup, of), of) for of in subjects(setup))
        self.subject.show_choices(choices, at_risk(setup))
        self.threshold.show_value(setup.chance.threshold)
        self.curve.set_cursor_time(self._time)
        for plot in self._plots:
            plot.set_dimmed(chance is None)
        if chance is None:
            self.text.show_markup(muted("There are no runs yet."))
            return
        setup, inputs = results.setup, chance.inputs
        self.curve.remarks = self.distribution.remarks = tuple(chance_cautions(setup, chance))
        what = f"fallen to {readable(inputs.threshold, 6)}"
        still = self.document.dragging
        self.curve.show_curve(chance.risk, what, time_text(setup), inputs.watched[0], still=still)
        self._show_moment(results, chance)

    def _show_moment(self, results: ModelResults, chance: ChanceRuns) -> None:
        setup, inputs = results.setup, chance.inputs
        at = -1 if self._time is None else chance.risk.place_of(self._time)
        values = chance.kept[:, at, list(inputs.watched)].sum(axis=1)
        names = tuple(setup.model.states[index] for index in inputs.watched)
        title = f"{subject_caption(setup, names)} at t = {chance.t[at]:.6g}"
        if len(values) < chance.runs:
            title += f" (first {len(values):,} runs)"
        self.distribution.show_values(values, inputs.threshold, title, inputs.watched[0])
        first, *others = (html.escape(sentence(note)) for note in risk_notes(setup, chance, at))
        self.text.show_markup(
            f"<p>{first}</p>" + "".join(f"<p>{muted(each)}</p>" for each in others)
        )
