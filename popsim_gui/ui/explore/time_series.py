"""The populations against time."""

import html
import math

import numpy as np
from PySide6.QtCore import QPointF

from popsim_gui.core.analysis.fields import rates_at
from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.directions import grid, unit_vectors
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.document.picture import Trajectory
from popsim_gui.document.scales import (
    Range,
    extremes,
    linear_range,
    log_range,
    rare_species,
    worth_fitting,
)
from popsim_gui.ui import theme
from popsim_gui.ui.explore.run_plot import RunPlot, species_text, species_title, time_text
from popsim_gui.ui.explore.strokes import stroke
from popsim_gui.ui.plots.axes import Axis
from popsim_gui.ui.plots.canvas import Canvas, Colour
from popsim_gui.ui.plots.legend import Key

_FIELD_SPACING = 28
_MOST_READ_OUT = 10
# The rare species peak a little lower than the common ones, so that like curves do not coincide.
_SECOND_HEIGHT = 0.8


class TimeSeries(RunPlot):
    def __init__(self, document: Document) -> None:
        super().__init__("Time series", document)
        self.rare: frozenset[int] = frozenset()
        """The states on the right-hand axis."""
        self.bottom.is_time = True
        self.legend.clicked.connect(self._toggle)

    @property
    def shown(self) -> list[int]:
        states, hidden = self.setup.model.states, self.setup.display.hidden
        return [i for i, name in enumerate(states) if name not in hidden] or [*range(len(states))]

    def _toggle(self, index: int) -> None:
        states = self.setup.model.states
        hidden = self.setup.display.hidden ^ {states[index]}
        if not hidden.issuperset(states):
            self.document.change_display(hidden=hidden)

    def plotted(self, index: int, values: Floats) -> Floats:
        """A state's values on the left-hand scale."""
        with np.errstate(over="ignore"):
            return values * self.right.factor if index in self.rare else values

    def subject(self) -> object:
        setup, display = self.setup, self.setup.display
        return setup.start, setup.until, display.log_scale, display.second_axis, display.hidden

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        setup, shown, log = self.setup, self.shown, self.setup.display.log_scale
        if log != self.left.log:
            self.left.log = log
            self.left.refresh()
        lows, highs = extremes(self.picture)
        if afresh or not self.zoomed:
            self._share_axes({i: max(highs[i], -lows[i]) for i in shown}, afresh=afresh)

        self.bottom.whole = setup.model.kind == "map"
        self.bottom.set_title(html.escape(time_text(setup)))
        self._entitle(self.left, [index for index in shown if index not in self.rare])
        self.legend.show_keys(
            [
                Key(
                    species_text(setup, index) + " (right axis)" * (index in self.rare),
                    theme.species_colour(index).name(),
                    shown=index in shown,
                )
                for index in range(len(setup.model.states))
            ]
        )

        first, last = sorted((setup.start, setup.until))
        room = 0.02 * (last - first) or 1.0
        if log:
            rows = [worth_fitting(trajectory, log=True) for trajectory in self.picture.trajectories]
            heights = log_range(y[:, index] for y in rows for index in shown)
        else:
            heights = linear_range(
                min(float(self.plotted(index, lows[index])) for index in shown),
                max(float(self.plotted(index, highs[index])) for index in shown),
                room=0.2 if len(setup.model.states) == 1 else 0.06,
            )
        return (first - room, last + room), heights

    def _share_axes(self, sizes: dict[int, float], *, afresh: bool) -> None:
        display = self.setup.display
        rare = frozenset[int]()
        if not display.log_scale and display.second_axis is not False:
            rare = rare_species(sizes, always=bool(display.second_axis))
        if rare:
            common = max(size for index, size in sizes.items() if index not in rare)
            factor = min(_SECOND_HEIGHT * float(common) / float(max(sizes[i] for i in rare)), 1e300)
            if afresh or rare != self.rare or not 0.7 < self.right.factor / factor < 1.4:
                self.right.factor = factor
                self.right.refresh()
            self._entitle(self.right, sorted(rare))
        self.rare = rare
        if bool(rare) != self.right.isVisible():
            self.getPlotItem().showAxis("right", bool(rare))

    def _entitle(self, axis: Axis, states: list[int]) -> None:
        setup = self.setup
        if len(states) == 1:
            axis.set_title(species_title(setup, states[0]), theme.species_colour(states[0]))
            return
        units = {setup.symbol(setup.model.states[index]).unit for index in states}
        unit = units.pop() if len(units) == 1 else ""
        axis.set_title(html.escape(f"population ({unit})" if unit else "population"))

    def paint_picture(self, canvas: Canvas) -> None:
        model = self.setup.model
        if len(model.states) == 1 and model.kind == "flow":
            self._paint_slopes(canvas)
        for trajectory, active in self.in_painting_order():
            for index in self.shown:
                colour = theme.species_colour(index)
                stroke(
                    canvas,
                    trajectory,
                    trajectory.t,
                    self.plotted(index, trajectory.y[:, index]),
                    colour if active else theme.paler(colour, 0.25),
                    active=active,
                    is_map=model.kind == "map",
                )

    def _paint_slopes(self, canvas: Canvas) -> None:
        frame = canvas.frame
        across, down = grid(frame.width, frame.height, _FIELD_SPACING)
        times, sizes = frame.data(across, down)
        (rates,) = rates_at(self.setup.model, self.picture.parameters, [0], [sizes], times)
        with np.errstate(all="ignore"):
            rise = (rates / (sizes * math.log(10)) if frame.log_y else rates) * frame.y_scale
        directions = unit_vectors(np.full_like(rise, frame.x_scale), rise)
        canvas.field(across, down, directions, heads=False)

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        canvas.upright(time, theme.ACCENT, 1.5)
        if (state := self.active.at(time)) is not None:
            self._mark(canvas, time, state)

    def _mark(self, canvas: Canvas, time: float, state: Floats) -> None:
        for index in self.shown:
            height = float(self.plotted(index, state[index]))
            canvas.disc(time, height, theme.species_colour(index), theme.PAPER)

    def reading(self, pixel: QPointF) -> tuple[Trajectory, float, Floats] | None:
        """The trajectory nearest the mouse, the time there, and its state."""
        frame = self.frame
        time = frame.picked(pixel.x(), pixel.y())[0]
        if self.setup.model.kind == "map":
            time = self.setup.start + round(time - self.setup.start)

        def distance(state: Floats) -> float:
            heights = [self.plotted(index, state[index]) for index in self.shown]
            gaps = np.abs(frame.pixels(time, heights)[1] - pixel.y())
            return float(np.nan_to_num(gaps, nan=math.inf).min())

        states = [(t, t.at(time)) for t in (self.active, *self.picture.trajectories)]
        found = [(trajectory, time, state) for trajectory, state in states if state is not None]
        return min(found, key=lambda reading: distance(reading[2]), default=None)

    def paint_readout(self, canvas: Canvas, pixel: QPointF) -> None:
        if (reading := self.reading(pixel)) is None:
            return
        trajectory, time, state = reading
        canvas.upright(time, theme.FAINT)
        self._mark(canvas, time, state)
        heading = f"t = {time:.12g} {self.setup.preset.time_unit}".strip()
        if len(self.picture.trajectories) > 1:
            heading += f", start {self.picture.trajectories.index(trajectory) + 1}"
        lines: list[tuple[str, Colour]] = [(heading, theme.INK)]
        lines += [
            (f"{self.setup.model.states[i]} = {readable(state[i], 5)}", theme.species_colour(i))
            for i in self.shown[:_MOST_READ_OUT]
        ]
        canvas.note(lines, pixel)

    def place_of_start(self, state: Floats) -> tuple[float, float] | None:
        return (self.setup.start, state[0]) if len(state) == 1 else None

    def start_at(self, x: float, y: float) -> dict[int, float]:
        return {0: y}
