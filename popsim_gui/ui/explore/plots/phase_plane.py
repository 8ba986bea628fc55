"""One species against another, over the direction field."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QHideEvent

from popsim_gui.core.analysis.equilibria.stability import Equilibrium
from popsim_gui.core.analysis.equilibria.totals import remainders, start_within
from popsim_gui.core.analysis.long_term.basins import Basins, BasinSearch
from popsim_gui.core.analysis.phase_plane.nullclines import Plane, nullcline, resting_line
from popsim_gui.core.analysis.phase_plane.separatrices import Separatrix
from popsim_gui.core.analysis.phase_plane.vector_field import influences, rates_at
from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.directions import grid, unit_vectors
from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Layer, Setup
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.explore.axis_ranges import Range, linear_range
from popsim_gui.results.explore.runs import Trajectory
from popsim_gui.results.wording import state_text
from popsim_gui.ui.explore.plots.chance_layers import (
    cloud_keys,
    cloud_rows,
    paint_cloud,
    paint_cloud_at,
)
from popsim_gui.ui.explore.plots.event_marks import jump_keys
from popsim_gui.ui.explore.plots.plane_layers import (
    basin_colour,
    paint_basins,
    paint_cycle,
    paint_nullclines,
    paint_resting_line,
    paint_separatrices,
)
from popsim_gui.ui.explore.plots.run_numbers import (
    cycle_rows,
    equilibrium_rows,
    path_rows,
    pinned_rows,
)
from popsim_gui.ui.explore.plots.run_plot import RunPlot, species_title
from popsim_gui.ui.explore.plots.strokes import paint_paths
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.plots.canvas import DASHES, DOTS, Canvas
from popsim_gui.ui.plots.frame import Frame
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.theme import theme

_FIELD_SPACING = 26
# Space beyond the trajectories, in which to click the next start.
_ROOM = 0.25


def plane_axes(setup: Setup) -> tuple[int, int]:
    states, (across, up) = setup.model.states, setup.display.axes
    if across in states and up in states and across != up:
        return states.index(across), states.index(up)
    return 0, 1


class PhasePlane(RunPlot):
    key, name = "phase-plane", "Phase plane"
    draws_chance = True

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.room = (_ROOM, _ROOM)
        self._basin_inputs: object = None
        self.basins = BackgroundResult[Basins](self)
        self.basins.changed.connect(lambda: self.show_results(self.results))
        self.box.sigRangeChanged.connect(self._seek_basins)

    @property
    def pair(self) -> tuple[int, int]:
        return plane_axes(self.setup)

    def subject(self) -> object:
        return self.pair

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        lows, highs = self.extremes()
        for axis, index in zip((self.bottom, self.left), self.pair, strict=True):
            axis.set_title(species_title(self.setup, index), index)
        x, y = (linear_range(lows[index], highs[index], _ROOM) for index in self.pair)
        return x, y

    def show_results(self, results: ModelResults) -> None:
        if self.ready and results.setup.model is not self.setup.model:
            self.basins.forget()
        super().show_results(results)
        self._seek_basins()

    def hideEvent(self, event: QHideEvent) -> None:
        self.basins.interrupt()
        super().hideEvent(event)

    def layers(self) -> list[Layer]:
        model = self.setup.model
        offered = [] if model.delays else [Layer.FIELD, Layer.NULLCLINES]
        if not model.depends_on_time:
            offered += [Layer.EQUILIBRIA, Layer.CYCLES]
            if len(model.states) == 2 and not (self.runs.totals or model.events):
                offered += [Layer.SEPARATRICES, Layer.OUTGOING] if model.is_ode else []
                offered.append(Layer.BASINS)
        return offered

    def has(self, layer: Layer) -> bool:
        return super().has(layer) and layer in self.layers()

    def quadrant(self) -> tuple[Range, Range]:
        """The part of the view in which states mean something."""
        frame, least = self.frame, -np.inf if self.setup.signed else 0.0
        x, y = ((max(low, least), high) for low, high in (frame.x_range, frame.y_range))
        return x, y

    def _seek_basins(self) -> None:
        if not self.ready or not self.has(Layer.BASINS):
            self.basins.forget()
            return
        setup, results, view = self.setup, self.results, (self.pair, *self.quadrant())
        cycles = results.limit_cycles if results.current else []
        inputs = (setup.model, setup.parameters, setup.signed, view, results.equilibria_current)
        if not results.current and inputs == self._basin_inputs:
            return  # only a start has moved
        self._basin_inputs = inputs
        span = abs(setup.until - setup.start)
        self.basins.want(
            (inputs, [f"{cycle.period:.3g}" for cycle in cycles]),
            lambda cancellation: BasinSearch(
                setup.model,
                setup.parameters,
                results.points,
                cycles,
                span,
                cancellation,
                setup.signed,
            ).over(*view),
        )

    def separatrices(self) -> list[Separatrix]:
        return [
            path
            for path in self.runs.separatrices
            if self.has(Layer.SEPARATRICES if path.incoming else Layer.OUTGOING)
        ]

    def has_resting_line(self) -> bool:
        is_line = any(point.dimension == 1 for point in self.results.points)
        is_whole = len(self.setup.model.states) == 2 + len(self._remainders())
        return is_line and is_whole and self.has(Layer.EQUILIBRIA)

    def keys(self) -> list[Key]:
        setup, keys = self.setup, cloud_keys() if self.results.chance else []
        for index in self.pair if self.has(Layer.NULLCLINES) and self.has_field else ():
            name = printed(setup.model.states[index])
            text = f"{name} unchanged" if setup.model.is_discrete else f"{name}′ = 0"
            keys.append(Key(text, theme.species_colour(index).name()))
        path = "without chance" if setup.by_chance else "start, path"
        keys += [Key(path, theme.PATH, mark="path"), *jump_keys(setup.model)]
        keys += self.equilibrium_keys()
        unless = " without events" if setup.model.events else ""
        keys += [Key(f"line of equilibria{unless}", theme.MUTED)] if self.has_resting_line() else []
        for incoming in sorted({path.incoming for path in self.separatrices()}, reverse=True):
            text, dashes = ("separatrix", DASHES) if incoming else ("out of a saddle", DOTS)
            keys.append(Key(text, theme.SEPARATRIX, dashes=dashes))
        keys += self.cycle_keys()
        basins = self.basins.result if self.has(Layer.BASINS) else None
        for index, end in enumerate(basins.attractors if basins else ()):
            text = "the cycle"
            if isinstance(end, Equilibrium):
                text = "({}; {})".format(*(readable(end.point[i], 3) for i in self.pair))
            colour, is_stale = basin_colour(index).name(), self.is_still and not self.basins.current
            keys.append(Key(f"goes to {text}", colour, shown=not is_stale, mark="block"))
        return keys

    def _remainders(self) -> dict[int, Floats]:
        return remainders(self.runs.totals, self.pair)

    def _unseen(self) -> tuple[list[int], bool]:
        """The other states that the arrows depend on and that no total fixes, and whether they
        depend on time."""
        states, on_time = influences(self.setup.model, self.pair)
        return sorted(states - {*self.pair, *self._remainders()}), on_time

    def follows_cursor(self) -> bool:
        return any(self._unseen())

    def _present_state(self) -> Floats:
        state = self.active.at(self.moment)
        return self.active.y[-1] if state is None else state

    def plane(self) -> Plane:
        setup, held = self.setup, list(self._present_state())
        return Plane(
            setup.model,
            self.runs.parameters,
            self.pair,
            held,
            self.moment,
            self._remainders(),
            setup.signed,
        )

    def field(self, frame: Frame) -> tuple[Floats, Floats, Floats]:
        """The pixels at which arrows stand, and their directions on the screen."""
        model, plane = self.setup.model, self.plane()
        across, down = grid(frame.width, frame.height, _FIELD_SPACING)
        x, y = frame.data(across, down)
        rates = rates_at(model, plane.parameters, self.pair, plane.states(x, y), self.moment)
        dx, dy = (plane.where_possible(rate, x, y) for rate in rates)
        with np.errstate(all="ignore"):
            if model.is_discrete:
                dx, dy = dx - x, dy - y
            return across, down, unit_vectors(dx * frame.x_scale, dy * frame.y_scale)

    @property
    def has_field(self) -> bool:
        """A field that changes along a path would seem to contradict it, except at a cursor."""
        changes = self.follows_cursor() and self.cursor_time is None
        return not changes and not self.setup.model.delays

    def caption(self, *, paper: bool = False) -> str:
        """What the arrows leave out."""
        names, state = self.setup.model.states, self._present_state()
        if self.setup.model.delays:
            return "No arrows: the direction depends on the past"
        others, on_time = self._unseen()
        held = {"t": f"{self.moment:.5g}"} if on_time or len(others) > 2 else {}
        if len(others) <= 2:
            held |= {names[index]: readable(state[index], 3) for index in others}
        if not self.has_field:
            causes = "other states" if len(others) > 2 else " and ".join(held)
            words = f"Arrows change with {causes}"
            return f"{words}: press Play" if self.can_play and not paper else words
        if fixed := self._remainders():
            totals = (each for each in self.runs.totals if any(each.weights[i] for i in fixed))
            held = {each.formula(names): readable(each.level) for each in totals} | held
        model = self.setup.model
        for name, value in zip(model.parameters, self.runs.parameters, strict=False):
            if name in model.set_by_events:
                held[name] = f"{readable(value)} (as at the start)"
        values = ", ".join(f"{name} = {value}" for name, value in held.items())
        return f"Arrows are for {values}" if held else ""

    def paint_runs(self, canvas: Canvas) -> None:
        self._paint_layers(canvas)
        if self.results.chance:
            paint_cloud(canvas, self.results.chance, self.pair)
        paint_paths(canvas, self.runs, self.document.pinned_runs, self.pair)
        if caption := self.caption(paper=canvas.paper):
            canvas.note([(caption, theme.MUTED)])

    def _paint_layers(self, canvas: Canvas) -> None:
        results, model, pair = self.results, self.setup.model, self.pair
        if self.has(Layer.BASINS) and self.basins.result:
            paint_basins(canvas, self.basins.result, current=self.basins.current)
        for cycle in self.drawn_cycles:
            paint_cycle(
                canvas, *cycle.orbit[:, pair].T, is_map=model.is_discrete, current=results.current
            )
        if self.has_field and self.has(Layer.FIELD):
            canvas.field(*self.field(canvas.frame), heads=True)
        plane = self.plane()
        if self.has_field and self.has(Layer.NULLCLINES):
            paint_nullclines(canvas, plane, self.quadrant())
        if self.has_resting_line():
            paint_resting_line(canvas, plane, self.quadrant())
        paint_separatrices(canvas, self.separatrices(), pair)

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        if self.results.chance:
            paint_cloud_at(canvas, self.results.chance, self.pair, time)
        super().paint_moment(canvas, time)

    def paint_state_at(self, canvas: Canvas, run: Trajectory, state: Floats, time: float) -> None:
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
        return start_within(self.runs.totals, self.pair, x, y, self.setup.signed)

    def numbers(self) -> Iterator[Rows]:
        setup, pair = self.setup, self.pair
        names = [setup.model.states[index] for index in pair]

        def curve(what: str, points: Floats) -> Rows:
            return Rows({"what": what}, dict(zip(names, points.T, strict=True)))

        yield from path_rows(self, names)
        if self.results.chance:
            yield from cloud_rows(self.results.chance, pair)
        yield from pinned_rows(self, names, unmatched=False)
        yield from equilibrium_rows(self, names)
        for path in self.separatrices():
            what = "separatrix" if path.incoming else "out of a saddle"
            yield curve(what, np.vstack((path.points[:, pair], [np.nan, np.nan])))
        yield from cycle_rows(self, names)

        plane, (x, y) = self.plane(), self.quadrant()
        if x[0] < x[1] and y[0] < y[1]:
            for index in pair if self.has_field and self.has(Layer.NULLCLINES) else ():
                yield curve(
                    f"nullcline of {setup.model.states[index]}", nullcline(plane, index, x, y)
                )
            if self.has_resting_line():
                yield curve("line of equilibria", resting_line(plane, x, y))
        if self.has(Layer.BASINS) and (basins := self.basins.result):
            ends = np.array([basins.x_range, basins.y_range])
            for index, end in enumerate(basins.attractors):
                cells = np.argwhere(basins.cells == index)[:, ::-1]
                centres = ends[:, 0] + (cells + 0.5) / basins.cells.shape[::-1] * np.diff(ends).T
                goal = state_text(setup, end.point) if isinstance(end, Equilibrium) else "the cycle"
                yield curve(f"goes to {goal}", centres)
