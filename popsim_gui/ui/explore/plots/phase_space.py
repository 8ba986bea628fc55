"""Three species in a box that turns with the mouse."""

import itertools
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.projection import Box, turned
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Display, Layer, Setup
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.explore.axis_ranges import Range
from popsim_gui.results.explore.runs import Trajectory
from popsim_gui.ui.explore.plots.event_marks import jump_keys
from popsim_gui.ui.explore.plots.plane_layers import paint_cycle
from popsim_gui.ui.explore.plots.run_numbers import (
    cycle_rows,
    equilibrium_rows,
    path_rows,
    pinned_rows,
)
from popsim_gui.ui.explore.plots.run_plot import RunPlot, species_text
from popsim_gui.ui.explore.plots.strokes import paint_paths
from popsim_gui.ui.plots.canvas import DOTS, Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.theme import theme

_DEGREES_PER_PIXEL, _DEGREES_PER_KEY = 0.5, 3.0
# Pixels that are kept for the numbers and names, beside the box and under it.
_LABEL_ROOM = np.array([48.0, 14.0])
# However it is turned, a cube of side 1 reaches no further across and up from its centre.
_REACH = np.sqrt([2, 3]) / 2
_LABEL_GAP = 5
_LONGEST_NAME = 24
_USUAL_ANGLES = Display().view_angles


def space_axes(setup: Setup) -> tuple[int, ...]:
    """Across, in depth, and up."""
    states, chosen = setup.model.states, setup.display.space_axes
    if len(chosen) == len({*chosen} & {*states}) == 3:
        return tuple(map(states.index, chosen))
    return 0, 1, 2


class PhaseSpace(RunPlot):
    key, name = "phase-space", "3-D view"
    has_read_out = zoomable = False

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.left.fixed = {}
        for axis in (self.left, self.bottom):
            axis.hide()
        self.limits = Box(np.zeros(3), np.ones(3))
        self._held_at = QPointF()

    @property
    def shown(self) -> tuple[int, ...]:
        return space_axes(self.setup)

    @property
    def angles(self) -> tuple[float, float]:
        return self.setup.display.view_angles

    def subject(self) -> object:
        return self.shown

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        self.limits = Box.around(*(ends[list(self.shown)] for ends in self.extremes()))
        return (0, 1), (0, 1)

    def show_results(self, results: ModelResults) -> None:
        super().show_results(results)
        self.zoomed = self.angles != _USUAL_ANGLES
        self.zoom_changed.emit(self.zoomed)

    def layers(self) -> list[Layer]:
        return [] if self.setup.model.depends_on_time else [Layer.EQUILIBRIA, Layer.CYCLES]

    def keys(self) -> list[Key]:
        keys = [*jump_keys(self.setup.model), *self.equilibrium_keys(), *self.cycle_keys()]
        return [*keys, Key("shadow on the floor", theme.RULE)]

    # Painting

    def _pixels(self, points: Floats) -> Floats:
        middle = np.array([self.frame.width, self.frame.height]) / 2
        side = max(((middle - _LABEL_ROOM) / _REACH).min(), 1.0)
        # Raised a little, since the numbers are under the box.
        return middle - (0, _LABEL_ROOM[1]) + self.limits.seen(points, *self.angles) * (side, -side)

    def projected(self, points: Floats) -> tuple[Floats, Floats]:
        """The frame's coordinates, for rows of the three species that are shown."""
        return self.frame.data(*self._pixels(points).T)

    def place_of_equilibrium(self, state: Floats) -> tuple[float, float] | None:
        point = state[list(self.shown)]
        return self._place(point) if self.limits.holds(point) else None

    def _place(self, point: Floats) -> tuple[float, float]:
        x, y = self.projected(point)
        return float(x), float(y)

    def _on_floor(self, points: Floats) -> Floats:
        return np.where((True, True, False), points, self.limits.lows)

    def paint_runs(self, canvas: Canvas) -> None:
        shown, results = list(self.shown), self.results
        for line in self.limits.wall_lines(self.angles[0]):
            canvas.line(*self.projected(line), theme.GRID, 1.0)
        shadow = self.projected(self._on_floor(self.active.y[:, shown]))
        if self.setup.model.is_discrete:
            canvas.dots(*shadow, theme.RULE, 3)
        else:
            canvas.line(*shadow, theme.RULE, 1.0)
        self._paint_axes(canvas)
        for cycle in self.drawn_cycles:
            x, y = self.projected(cycle.orbit[:, shown])
            paint_cycle(canvas, x, y, is_map=self.setup.model.is_discrete, current=results.current)
        paint_paths(canvas, self.runs, self.document.pinned_runs, shown, self.projected)
        several = len(self.runs.trajectories) > 1
        for number, run in enumerate(self.runs.trajectories, 1):
            label = str(number) if several else ""
            canvas.handle(*self._place(run.y[0, shown]), label, active=run is self.active)

    def _paint_axes(self, canvas: Canvas) -> None:
        """A name or number that would overprint another is left out."""
        taken: list[QRectF] = []
        metrics, area = canvas.painter.fontMetrics(), canvas.area

        def beside(pixel: Floats, way: Floats, text: str, gap: float) -> QRectF:
            size = np.array([metrics.horizontalAdvance(text), metrics.height()])
            corner = pixel + way * (gap + np.abs(way) @ size / 2) - size / 2
            corner = np.clip(corner, 0, np.array([area.width(), area.height()]) - size)
            return QRectF(*corner, *size)

        def write(box: QRectF, text: str, colour: str) -> None:
            if not any(box.adjusted(-2, 0, 2, 0).intersects(other) for other in taken):
                taken.append(box)
                canvas.text(box, text, colour)

        centre, numbers = self._pixels((self.limits.lows + self.limits.highs) / 2), []
        for axis, edge in enumerate(self.limits.axis_edges(self.angles[0])):
            index, (first, last) = self.shown[axis], self._pixels(edge)
            colour, along = theme.species_colour(index).name(), last - first
            canvas.line(*self.projected(edge), colour, 1.5)
            way = np.array([-along[1], along[0]]) / (np.hypot(*along) or 1.0)
            way *= np.sign(way @ (first + last - 2 * centre)) or 1.0
            ticks = self.limits.ticks(axis)
            points = np.where(np.arange(3) == axis, ticks[:, None], edge[0])
            labels = [
                (beside(pixel, way, text, _LABEL_GAP), text)
                for pixel, text in zip(self._pixels(points), map(readable, ticks), strict=True)
            ]
            if np.hypot(*along) > metrics.height():
                numbers.append(labels)
            name = species_text(self.setup, index)
            name = name if len(name) <= _LONGEST_NAME else self.setup.model.states[index]
            if axis == 2:
                write(beside(last, np.array([0.0, -1.0]), name, 2 * _LABEL_GAP), name, colour)
            else:
                depth = max(np.abs(way) @ (box.width(), box.height()) for box, _ in labels)
                write(beside((first + last) / 2, way, name, 2 * _LABEL_GAP + depth), name, colour)
        for box, text in itertools.chain(*numbers):
            write(box, text, theme.MUTED)

    def paint_state_at(self, canvas: Canvas, run: Trajectory, state: Floats, time: float) -> None:
        point = state[list(self.shown)]
        plumb = self.projected(np.array([point, self._on_floor(point)]))
        canvas.line(*plumb, theme.ACCENT, 1.0, dashes=DOTS)
        self.paint_state(canvas, *self._place(point))

    # Turning

    def _turn(self, around: float, over: float) -> None:
        angles = turned(*self.document.setup.display.view_angles, around, over)
        self.document.change_display(view_angles=angles)

    def pointer_at(self, pixel: QPointF) -> Qt.CursorShape:
        on_mark = self.equilibrium_under(pixel)
        return Qt.CursorShape.PointingHandCursor if on_mark else Qt.CursorShape.OpenHandCursor

    def take_hold(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> bool:
        if point := self.equilibrium_under(pixel):
            self.equilibrium_clicked.emit(self.results.points.index(point))
        self._held_at = pixel
        self.document.set_dragging(True)
        return True

    def drag_to(self, pixel: QPointF) -> None:
        way, self._held_at = (pixel - self._held_at) * _DEGREES_PER_PIXEL, pixel
        self._turn(way.x(), way.y())

    def handled_point(self) -> tuple[float, float]:
        return 0.5, 0.5

    def nudge(self, across: int, up: int) -> None:
        with self.document.together(burst="turn"):
            self._turn(_DEGREES_PER_KEY * across, -_DEGREES_PER_KEY * up)

    def reset_view(self) -> None:
        self.document.change_display(view_angles=_USUAL_ANGLES)

    def key_hints(self) -> list[str]:
        return ["Arrows: turn (Shift: faster)", "Home: turn back", *super().key_hints()]

    # In words and numbers

    def sentences(self) -> list[str]:
        across, deep, up = (species_text(self.setup, index) for index in self.shown)
        return [
            f"A box with {across} and {deep} on its floor, and {up} upward.",
            *super().sentences(),
        ]

    def numbers(self) -> Iterator[Rows]:
        names = [self.setup.model.states[index] for index in self.shown]
        yield from path_rows(self, names)
        yield from pinned_rows(self, names, unmatched=False)
        yield from equilibrium_rows(self, names)
        yield from cycle_rows(self, names)
