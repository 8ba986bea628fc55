"""State views for one species: the phase line of a flow, and the cobweb of a map."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF

from popsim_gui.core.analysis.fields import rates_at
from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.graphs import graph
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.document.scales import Range, extremes, linear_range
from popsim_gui.ui import theme
from popsim_gui.ui.explore.run_plot import RunPlot, species_title
from popsim_gui.ui.explore.strokes import ACTIVE_WIDTH, path_colour
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.widgets import symbol_html

_ROOM = 0.2
_ARROW_SPACING = 36
# The steep fall at high density would flatten the hump of growth.
_DEEPEST = 1.5
# More of a cobweb than this only fills in the same box.
_MOST_STEPS = 1000
# Parts of the run, spread by the golden ratio so as not to fall in step with any season.
_OTHER_TIMES = np.arange(1, 11) * 0.618034 % 1


class _RulePlot(RunPlot):
    """The right-hand side of the one equation, against the population."""

    def rule(self, sizes: Floats, time: float | None = None) -> Floats:
        time = self.moment if time is None else time
        return rates_at(self.setup.model, self.picture.parameters, [0], [sizes], time)[0]

    def rule_text(self) -> str:
        raise NotImplementedError

    def follows_cursor(self) -> bool:
        return self.setup.model.depends_on_time

    def paint_rule(self, canvas: Canvas) -> None:
        low, high = canvas.frame.x_range
        low, colour = low if self.signed else max(low, 0.0), theme.species_colour(0)
        if self.follows_cursor():
            for part in _OTHER_TIMES:
                time = self.setup.start + part * (self.setup.until - self.setup.start)
                then = partial(self.rule, time=time)
                canvas.line(*graph(then, low, high), theme.paler(colour, 0.75), 1.0)
            canvas.note([(f"At t = {self.moment:.5g}; pale at other times", theme.MUTED)])
        canvas.line(*graph(self.rule, low, high), colour, ACTIVE_WIDTH)

    def paint_readout(self, canvas: Canvas, pixel: QPointF) -> None:
        size = canvas.frame.picked(pixel.x(), pixel.y())[0]
        value = float(self.rule(np.array(size)))
        canvas.disc(size, value, theme.species_colour(0), theme.PAPER)
        name = self.setup.model.states[0]
        texts = (f"{name} = {readable(size, 7)}", f"{self.rule_text()} = {readable(value, 5)}")
        canvas.note([(text, theme.INK) for text in texts], pixel)

    def place_of_start(self, state: Floats) -> tuple[float, float]:
        return state[0], 0.0

    def start_at(self, x: float, y: float) -> dict[int, float]:
        return {0: x}


class PhaseLine(_RulePlot):
    def __init__(self, document: Document) -> None:
        super().__init__("Phase line", document)

    def rule_text(self) -> str:
        return f"d{self.setup.model.states[0]}/dt"

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        setup = self.setup
        self.bottom.set_title(species_title(setup, 0), theme.species_colour(0))
        self.left.set_title(f"growth rate, d{symbol_html(setup.model.states[0])}/d<i>t</i>")
        (low,), (high,) = extremes(self.picture)
        sizes = np.linspace(min(low, 0), high if high > low or high > 0 else 1.0, 200)
        times = np.linspace(setup.start, setup.until, 97 if self.follows_cursor() else 1)
        (rates,) = rates_at(setup.model, self.picture.parameters, [0], [sizes], times[:, None])
        rates = np.append(rates[np.isfinite(rates)], 0.0)
        least, most = np.percentile(rates, [2, 100 - 2 / len(times)])
        least, most = min(least, 0.0), max(most, 0.0)
        if most > 0:
            least = max(least, -_DEEPEST * most)
        span = most - least if most - least > 1e-280 else 1.0
        heights = min(least - 0.1 * span, -0.3 * span), max(most + 0.15 * span, 0.3 * span)
        return linear_range(low, high, _ROOM), heights

    def paint_picture(self, canvas: Canvas) -> None:
        frame = canvas.frame
        canvas.line(frame.x_range, (0, 0), theme.PATH, 1.0)
        across = np.arange(_ARROW_SPACING, frame.width - 8, _ARROW_SPACING)
        # An arrow stands only where the flow has one direction over its whole length.
        tail, head = (np.sign(self.rule(frame.data(across + d, 0)[0])) for d in (-7, 7))
        starts = frame.pixels([run.y[0, 0] for run in self.picture.trajectories], 0)[0]
        moving = (tail * head > 0) & (np.abs(across[:, None] - starts).min(axis=1) > 14)
        places = np.column_stack((across, np.full_like(across, frame.pixels(0, 0)[1])))
        canvas.arrowheads(places[moving], np.column_stack((head, 0 * head))[moving], theme.PATH)
        self.paint_rule(canvas)

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        for trajectory in self.picture.trajectories:
            if (state := trajectory.at(time)) is not None:
                size, rate = state[0], float(self.rule(state)[0])
                canvas.line((size, size), (0, rate), theme.ACCENT, 1.0, dashed=True)
                self.paint_state(canvas, size, 0)


class Cobweb(_RulePlot):
    def __init__(self, document: Document) -> None:
        super().__init__("Cobweb", document)

    def rule_text(self) -> str:
        return f"next {self.setup.model.states[0]}"

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        colour = theme.species_colour(0)
        self.bottom.set_title(species_title(self.setup, 0, "[<i>t</i>]"), colour)
        self.left.set_title(f"next step, {symbol_html(self.setup.model.states[0])}[<i>t</i>+1]")
        self.legend.show_keys(
            [Key("the rule", colour.name()), Key("no change", theme.MUTED, dashed=True)]
        )
        (low,), (high,) = extremes(self.picture)
        both = linear_range(low, high, _ROOM)
        return both, both

    def paint_picture(self, canvas: Canvas) -> None:
        span = canvas.frame.x_range
        canvas.line(span, span, theme.MUTED, 1.0, dashed=True)
        for trajectory, active in self.in_painting_order():
            sizes = trajectory.y[:_MOST_STEPS, 0]
            # Up to the rule, across to the diagonal, and again.
            x, y = np.repeat(sizes, 2)[:-1], np.append(0, np.repeat(sizes[1:], 2))
            drawn = canvas.line(x, y, path_colour(active), 1.8 if active else 1.0)
            canvas.arrows_along(drawn[:6], path_colour(active))
        self.paint_rule(canvas)
        if len(self.active.t) > _MOST_STEPS and not self.follows_cursor():
            canvas.note([(f"The first {_MOST_STEPS:,} steps", theme.MUTED)])

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        for trajectory in self.picture.trajectories:
            if (state := trajectory.at(time)) is not None:
                size, following = state[0], float(self.rule(state)[0])
                canvas.line((size, size, following), (size, following, following), theme.ACCENT)
                self.paint_state(canvas, size, following)
