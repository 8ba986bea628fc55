"""The strip under the diagram: a map's Lyapunov exponent, or the period of a flow's cycles."""

from collections.abc import Iterator

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.continuation.cycles.results import CycleBranches
from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.core.numbers import readable
from popsim_gui.results.explore.axis_ranges import linear_range
from popsim_gui.results.wording import time_unit
from popsim_gui.ui.bifurcation.cursor_plot import CursorPlot
from popsim_gui.ui.bifurcation.diagram import (
    DiagramPlot,
    shade,
    stability_words,
    stroke_by_stability,
)
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.plots.surface import LEFT_MARGIN, RIGHT_MARGIN
from popsim_gui.ui.theme import theme

# Toward a homoclinic orbit the period has no limit, and nor has the exponent at a superstable one.
_LONGEST_PERIOD, _DEEPEST_EXPONENT = 4, 1.5
# At a bifurcation the exponent is 0, and its estimate may be a little above.
_SURELY_POSITIVE = 0.01


class Strip(CursorPlot):
    name = "Lyapunov exponent or period"
    zoomable = False

    def __init__(self, diagram: DiagramPlot) -> None:
        super().__init__(diagram.document, diagram.jobs)
        self.lie_under(diagram)
        self.grid.setContentsMargins(LEFT_MARGIN, 6, RIGHT_MARGIN, 6)
        self.left.spacing = 26
        diagram.box.sigRangeChanged.connect(self.follow)

    @property
    def _cycles(self) -> CycleBranches | None:
        return None if self.document.setup.model.is_discrete else self.jobs.cycles.result

    def _periods(self) -> Floats:
        cycles = self._cycles
        return np.concatenate([[], *(each.period for each in cycles.branches)] if cycles else [[]])

    def follow(self) -> None:
        orbits = self.jobs.orbits.result
        sweep, is_map = self.document.setup.sweep, self.document.setup.model.is_discrete
        self.names = (sweep.first.name,) if sweep else ()
        self.name = "Lyapunov exponent" if is_map else "Period of the cycles"
        if orbits:
            self.left.set_title("Lyapunov")
            top = max(np.nanmax(np.append(orbits.exponents, 0)), 0.2)
            finite = np.append(orbits.exponents[np.isfinite(orbits.exponents)], 0)
            bottom = min(-_DEEPEST_EXPONENT * top, max(np.percentile(finite, 15), -5))
            heights = (bottom, max(1.15 * top, -0.4 * bottom))
        elif len(periods := self._periods()):
            self.left.set_title("period")
            heights = linear_range(
                0, min(periods.max(), _LONGEST_PERIOD * np.median(periods)), 0.45
            )
        else:
            return
        self.fit(self.main.frame.x_range, heights, afresh=True)
        self.redraw()

    @property
    def has_read_out(self) -> bool:  # type: ignore[override]
        return self.jobs.orbits.result is not None

    def finding(self) -> str:
        if (orbits := self.jobs.orbits.result) and self.names:
            chaotic = orbits.parameters[orbits.exponents > _SURELY_POSITIVE]
            if not len(chaotic):
                return "The exponent is nowhere clearly above 0 in this view: no chaos is seen."
            low, high = readable(chaotic.min()), readable(chaotic.max())
            return f"Chaos, above 0, is in places from {self.names[0]} = {low} to {high}."
        if len(periods := self._periods()):
            low, high = readable(periods.min(), 3), readable(periods.max(), 3)
            return f"The cycles take from {low} to {high} {time_unit(self.document.setup)}."
        return "Nothing is drawn yet."

    def paint_data(self, canvas: Canvas) -> None:
        jobs = self.jobs
        if orbits := jobs.orbits.result:
            canvas.line(canvas.frame.x_range, (0, 0), theme.MUTED, 1.0)
            exponents = np.maximum(orbits.exponents, -1e3)
            for values, colour in (
                (exponents, theme.PATH),
                (np.where(exponents > 0, exponents, np.nan), theme.PROBLEM),
            ):
                canvas.line(orbits.parameters, values, shade(colour, jobs.orbits.fresh), 1.0)
            canvas.corner_text("exponent per step; above 0 is chaos")
        elif cycles := self._cycles:
            curves = [(cycle.parameter, cycle.period, cycle.stability) for cycle in cycles.branches]
            stroke_by_stability(canvas, curves, shade(theme.CYCLE_BRANCH, jobs.cycles.fresh), 2.0)
            canvas.corner_text(f"period of the cycles, in {time_unit(self.document.setup)}")

    def paint_overlay(self, canvas: Canvas) -> None:
        self.paint_cursor(canvas, grip=False)
        orbits = self.jobs.orbits.result
        if orbits and self.hover is not None and self.jobs.orbits.fresh:
            nearest = np.abs(orbits.parameters - canvas.frame.data(self.hover.x(), 0)[0]).argmin()
            text = f"{printed(self.names[0])} = {readable(orbits.parameters[nearest], 6)}: "
            canvas.note([(text + readable(orbits.exponents[nearest], 3), theme.INK)], self.hover)

    def numbers(self) -> Iterator[Rows]:
        jobs, (varied,) = self.jobs, self.names
        if orbits := jobs.orbits.result:
            yield Rows(numbers={varied: orbits.parameters, "Lyapunov exponent": orbits.exponents})
        elif cycles := self._cycles:
            for number, cycle in enumerate(cycles.branches, 1):
                words = stability_words(f"cycles {number}", cycle.stability)
                yield Rows(words, {varied: cycle.parameter, "period of the cycle": cycle.period})
