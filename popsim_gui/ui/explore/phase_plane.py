"""One species against another, over the direction field."""

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF

from popsim_gui.core.analysis.fields import influences, rates_at
from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.directions import grid, unit_vectors
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.document.scales import Range, extremes, linear_range
from popsim_gui.document.setup import Setup
from popsim_gui.ui import theme
from popsim_gui.ui.explore.run_plot import RunPlot, species_title
from popsim_gui.ui.explore.strokes import path_colour, stroke
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.frame import Frame

_FIELD_SPACING = 26
# Space beyond the trajectories, in which to click the next start.
_ROOM = 0.25


def plane_axes(setup: Setup) -> tuple[int, int]:
    states, (across, up) = setup.model.states, setup.display.axes
    if across in states and up in states and across != up:
        return states.index(across), states.index(up)
    return 0, 1


class PhasePlane(RunPlot):
    def __init__(self, document: Document) -> None:
        super().__init__("Phase plane", document)

    @property
    def pair(self) -> tuple[int, int]:
        return plane_axes(self.setup)

    def subject(self) -> object:
        return self.pair

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        lows, highs = extremes(self.picture)
        for axis, index in zip((self.bottom, self.left), self.pair, strict=True):
            axis.set_title(species_title(self.setup, index), theme.species_colour(index))
        x, y = (linear_range(lows[index], highs[index], _ROOM) for index in self.pair)
        return x, y

    def _unseen(self) -> tuple[list[int], bool]:
        """The other states that the arrows depend on, and whether they depend on time."""
        states, on_time = influences(self.setup.model, self.pair)
        return sorted(states - {*self.pair}), on_time

    def follows_cursor(self) -> bool:
        return any(self._unseen())

    def _present_state(self) -> Floats:
        state = self.active.at(self.moment)
        return self.active.y[-1] if state is None else state

    def field(self, frame: Frame) -> tuple[Floats, Floats, Floats]:
        """The pixels at which arrows stand, and their directions on the screen."""
        model, (i, j) = self.setup.model, self.pair
        across, down = grid(frame.width, frame.height, _FIELD_SPACING)
        x, y = frame.data(across, down)
        states: list[ArrayLike] = list(self._present_state())
        states[i], states[j] = x, y
        dx, dy = rates_at(model, self.picture.parameters, self.pair, states, self.moment)
        with np.errstate(all="ignore"):
            if model.kind == "map":
                dx, dy = dx - x, dy - y
            return across, down, unit_vectors(dx * frame.x_scale, dy * frame.y_scale)

    @property
    def has_field(self) -> bool:
        """A field that changes along a path would seem to contradict it, except at a cursor."""
        changes = self.follows_cursor() and self.cursor_time is None
        return not changes and not any(self.picture.lags)

    def caption(self) -> str:
        """What the arrows leave out."""
        names, state = self.setup.model.states, self._present_state()
        if any(self.picture.lags):
            return "No arrows: the direction depends on the past"
        others, on_time = self._unseen()
        held = {"t": f"{self.moment:.5g}"} if on_time or len(others) > 2 else {}
        if len(others) <= 2:
            held |= {names[index]: readable(state[index], 3) for index in others}
        if not self.has_field:
            causes = "other states" if len(others) > 2 else " and ".join(held)
            return f"Arrows change with {causes}: press Play"
        values = ", ".join(f"{name} = {value}" for name, value in held.items())
        return f"Arrows are for {values}" if held else ""

    def paint_picture(self, canvas: Canvas) -> None:
        if self.has_field:
            canvas.field(*self.field(canvas.frame), heads=True)
        i, j = self.pair
        for trajectory, active in self.in_painting_order():
            stroke(
                canvas,
                trajectory,
                trajectory.y[:, i],
                trajectory.y[:, j],
                path_colour(active),
                active=active,
                is_map=self.setup.model.kind == "map",
                arrows=True,
            )
        if caption := self.caption():
            canvas.note([(caption, theme.MUTED)])

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        for trajectory in self.picture.trajectories:
            if (state := trajectory.at(time)) is not None:
                self.paint_state(canvas, *self.place_of_start(state))

    def paint_readout(self, canvas: Canvas, pixel: QPointF) -> None:
        values = self.start_at(*canvas.frame.picked(pixel.x(), pixel.y()))
        lines = [
            (f"{self.setup.model.states[i]} = {readable(value, 7)}", theme.species_colour(i))
            for i, value in values.items()
        ]
        canvas.note(lines, pixel)

    def place_of_start(self, state: Floats) -> tuple[float, float]:
        i, j = self.pair
        return state[i], state[j]

    def start_at(self, x: float, y: float) -> dict[int, float]:
        return dict(zip(self.pair, (x, y), strict=True))
