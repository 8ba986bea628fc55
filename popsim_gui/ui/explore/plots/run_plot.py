"""A plot of the live runs, on which their starts can be clicked and dragged."""

import html
import math
from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import ClassVar

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHideEvent, QMouseEvent

from popsim_gui.core.analysis.equilibria.stability import Equilibrium
from popsim_gui.core.analysis.long_term.behaviour import Cycle
from popsim_gui.core.arrays import Floats
from popsim_gui.core.errors import InputError
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Layer, Setup
from popsim_gui.lessons.catalogue import awaits_prediction
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.explore.axis_ranges import Range, extremes, with_nearby
from popsim_gui.results.explore.chance.findings import chance_cautions
from popsim_gui.results.explore.findings import Finding, findings
from popsim_gui.results.explore.runs import RunResults, Trajectory
from popsim_gui.results.wording import state_text
from popsim_gui.ui.plots.canvas import HANDLE_RADIUS, Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.pixels import KeptPixels
from popsim_gui.ui.plots.plot import DocumentPlot
from popsim_gui.ui.plots.rows import STABILITY
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.basic import symbol_html

_MARK_RADIUS = 6
_LONGEST_TITLE = 40
_MOST_FINDINGS = 2
# A start that is added by keyboard lies so many steps from the last.
_APART = 5
# Zero on a log scale is further off than this many pixels, and no view could show it.
_FURTHEST_PAN = 1e5


def time_text(setup: Setup) -> str:
    unit = setup.preset.time_unit or ("steps" if setup.model.is_discrete else "")
    return f"time ({unit})" if unit else "time"


def species_text(setup: Setup, index: int) -> str:
    name = setup.series[index]
    meaning = setup.symbol(name).meaning
    return f"{meaning}, {name}" if meaning and meaning != name else name


def species_title(setup: Setup, index: int, suffix: str = "") -> str:
    """Markup for an axis; `suffix` is markup too, and follows the symbol."""
    name = setup.series[index]
    symbol = setup.symbol(name)
    title = symbol_html(name) + suffix
    if symbol.meaning and symbol.meaning != name:
        title = f"{html.escape(symbol.meaning[:_LONGEST_TITLE])}, {title}"
    with_unit = symbol.unit and symbol.unit != symbol.meaning
    return f"{title} ({html.escape(symbol.unit)})" if with_unit else title


def early_ending(runs: Sequence[Trajectory], index: int) -> str:
    """Why that run ends early, and how many others do."""
    if len(runs) == 1:
        return runs[0].message
    words, others = (
        f"Start {index + 1}: {runs[index].message}",
        sum(bool(r.message) for r in runs) - 1,
    )
    return f"{words} ({others} more also end early.)" if others else words


class RunPlot(DocumentPlot):
    refused = Signal(str)
    equilibrium_clicked = Signal(int)

    key: ClassVar[str]
    """What saved files and lessons call it. Unlike its name, it never changes."""
    draws_runs = True
    draws_chance = False
    """Whether it draws runs by chance, and tells the model without chance from them."""
    is_still = False
    """Whether it is following a drag, in which its axes and its controls stay as they are."""
    results: ModelResults

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.can_play = self._is_bare = False
        self.cursor_time: float | None = None
        self.selected: Equilibrium | None = None
        self._starts = KeptPixels()
        self._held_by = QPointF()
        """While a start is dragged, the way from the mouse to its centre."""

    # For subclasses

    def subject(self) -> object:
        """What the axes stand for. When it changes they are fitted afresh."""
        return None

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        """Set the titles, and return the ranges that suit the runs."""
        raise NotImplementedError

    def layers(self) -> list[Layer]:
        """Those that can be switched on and off for this plot and model."""
        return []

    def paint_runs(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        """Mark the time cursor."""
        for trajectory in self.runs.trajectories:
            if (state := trajectory.at(time)) is not None:
                self.paint_state_at(canvas, trajectory, state, time)

    def paint_state_at(self, canvas: Canvas, run: Trajectory, state: Floats, time: float) -> None:
        """Mark where one run is at the time cursor."""

    def paint_readout(self, canvas: Canvas, pixel: QPointF) -> None:
        """Give the values under the mouse."""

    def place_of_start(self, state: Floats) -> tuple[float, float] | None:
        """Where a start is drawn, or None if this plot cannot set starts."""
        return None

    def place_of_equilibrium(self, state: Floats) -> tuple[float, float] | None:
        return self.place_of_start(state)

    def start_at(self, x: float, y: float) -> dict[int, float]:
        """The initial values, by state, that a click here asks for."""
        return {}

    def follows_cursor(self) -> bool:
        """Whether `paint_runs` depends on the time cursor."""
        return False

    # Showing

    @property
    def ready(self) -> bool:
        return self._subject is not None

    @property
    def runs(self) -> RunResults:
        return self.results.runs

    @property
    def setup(self) -> Setup:
        return self.runs.setup

    @property
    def active(self) -> Trajectory:
        return self.runs.active

    def has(self, layer: Layer) -> bool:
        return layer in self.setup.display.layers and not self._is_bare

    def set_bare(self, is_bare: bool) -> None:
        """The runs alone, without the arrows and equilibria that tell where others would go."""
        if is_bare != self._is_bare:
            self._is_bare = is_bare
            if self.ready:
                self.show_results(self.results)

    @property
    def marked_equilibria(self) -> list[Equilibrium]:
        """One point of a line of them would pass for the only one."""
        points = self.results.points if self.has(Layer.EQUILIBRIA) else ()
        return [point for point in points if not point.dimension]

    def equilibrium_keys(self) -> list[Key]:
        verdicts = {point.stable for point in self.marked_equilibria}
        words = (word for stable, word in STABILITY.items() if stable in verdicts)
        unless = " without events" if self.setup.model.events else ""
        return [Key(word + unless, theme.INK, mark=word) for word in words]

    @property
    def drawn_cycles(self) -> list[Cycle]:
        return self.results.limit_cycles if self.has(Layer.CYCLES) else []

    def cycle_keys(self) -> list[Key]:
        text = "periodic state" if self.setup.model.events else "limit cycle"
        return [Key(text, theme.CYCLE, mark="block")] if self.drawn_cycles else []

    def extremes(self, *, with_equilibria: bool = True) -> tuple[Floats, Floats]:
        lows, highs = extremes(self.runs)
        if self.draws_chance and (chance := self.results.chance):
            own = slice(len(self.setup.model.states))
            lows[own] = np.fmin(lows[own], chance.extremes[0])
            highs[own] = np.fmax(highs[own], chance.extremes[1])
        found = self.runs.equilibria
        points = found.points if found and with_equilibria else ()
        return with_nearby(lows, highs, (point.point for point in points if not point.dimension))

    @property
    def moment(self) -> float:
        return self.setup.start if self.cursor_time is None else self.cursor_time

    def show_results(self, results: ModelResults) -> None:
        moved = self.ready and results.runs.trajectories is not self.runs.trajectories
        self.results = results
        afresh = self.is_new(self.setup.key, self.setup.scene, self.subject())
        self.is_still = self.document.dragging and not afresh
        if not self.is_still:
            self.fit(*self.prepare(afresh=afresh), afresh=afresh)
        self.show_keys(keep_height=self.is_still)
        if moved and not afresh:
            self.hurry()
        self.redraw()

    def select(self, point: Equilibrium | None) -> None:
        self.selected = point
        self.redraw_overlay()

    def set_cursor_time(self, time: float | None) -> None:
        self.cursor_time = time
        if self.ready and self.follows_cursor():
            self.hurry()
            self.redraw()
        else:
            self.redraw_overlay()

    def paint_data(self, canvas: Canvas) -> None:
        if self.ready:
            self.paint_runs(canvas)

    def paint_overlay(self, canvas: Canvas) -> None:
        if not self.ready:
            return
        for point in self.marked_equilibria:
            if place := self.place_of_equilibrium(point.point):
                if point is self.selected and not canvas.paper:
                    canvas.disc(*place, theme.ACCENT_WASH, theme.ACCENT, 10)
                canvas.equilibrium(*place, point.stable, current=self.results.equilibria_current)
        if self.setup.by_chance and not self.draws_chance:
            canvas.corner_text("without chance")
        self._paint_starts(canvas)
        if self.cursor_time is not None:
            self.paint_moment(canvas, self.cursor_time)
        if self.hover is None or self.dimmed:
            return
        if under := self.equilibrium_under(self.hover):
            lines = (
                under.kind + (" without events" if self.setup.model.events else ""),
                state_text(self.setup, under.point),
            )
            canvas.note([(line, theme.INK) for line in lines], self.hover)
        else:
            self.paint_readout(canvas, self.hover)

    def hideEvent(self, event: QHideEvent) -> None:
        self._starts.release()
        super().hideEvent(event)

    def _paint_starts(self, canvas: Canvas) -> None:
        places, frame, active = self._places(), canvas.frame, self.setup.active

        def paint(on: Canvas) -> None:
            for index, place in places.items():
                on.handle(*place, str(index + 1) if len(places) > 1 else "", active=index == active)

        if canvas.paper or len(places) < 2:
            paint(canvas)
            return
        # Their numbers are slow to write, and they stay put while a parameter moves.
        spots, room = np.array(frame.pixels(*np.transpose([*places.values()]))), 2 * HANDLE_RADIUS
        corners = frame.nearest(*np.fmin.reduce(spots, 1)), frame.nearest(*np.fmax.reduce(spots, 1))
        bounds = QRectF(*starmap(QPointF, corners)).adjusted(-room, -room, room, room)
        shown = frame, [*places.items()], active
        self._starts.paint(canvas.painter, bounds, lambda on: paint(Canvas(on, frame)), shown)

    def equilibrium_under(self, pixel: QPointF) -> Equilibrium | None:
        for point in self.marked_equilibria if self.ready else ():
            if place := self.place_of_equilibrium(point.point):
                across, down = self.frame.pixels(*place)
                if math.hypot(across - pixel.x(), down - pixel.y()) <= _MARK_RADIUS:
                    return point
        return None

    def paint_state(self, canvas: Canvas, x: float, y: float) -> None:
        canvas.disc(x, y, theme.ACCENT, theme.PAPER, 6)

    def _places(self) -> dict[int, tuple[float, float]]:
        """Each start's place, the active one last so that it lies on top."""
        trajectories = self.runs.trajectories
        order = sorted(range(len(trajectories)), key=lambda index: index == self.setup.active)
        places = {index: self.place_of_start(trajectories[index].first) for index in order}
        return {index: place for index, place in places.items() if place is not None}

    # Setting starts

    def _can_edit(self) -> bool:
        """Not while the runs are of other equations than the document's."""
        current = self.document.setup
        return self.ready and self.setup.model is current.model and bool(self._places())

    def _start_under(self, pixel: QPointF) -> tuple[int, QPointF] | None:
        if not self._can_edit() or len(self.setup.starts) != len(self.document.setup.starts):
            return None
        for index, place in reversed(self._places().items()):
            across, down = self.frame.pixels(*place)
            way = QPointF(float(across), float(down)) - pixel
            if max(abs(way.x()), abs(way.y())) <= HANDLE_RADIUS + 1:
                return index, way
        return None

    def _values_at(self, pixel: QPointF) -> dict[str, float]:
        frame = self.frame
        across, down = frame.nearest(pixel.x(), pixel.y())
        return self._named(self.start_at(*frame.picked(across, down)))

    def _named(self, values: dict[int, float]) -> dict[str, float]:
        """A slip past an axis means zero."""
        return {
            self.setup.model.states[index]: value if self.setup.signed else max(value, 0.0)
            for index, value in values.items()
        }

    def pointer_at(self, pixel: QPointF) -> Qt.CursorShape:
        if self._start_under(pixel):
            return Qt.CursorShape.SizeAllCursor
        if self.equilibrium_under(pixel):
            return Qt.CursorShape.PointingHandCursor
        return Qt.CursorShape.CrossCursor if self._can_edit() else Qt.CursorShape.ArrowCursor

    def take_hold(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> bool:
        if modifiers & Qt.KeyboardModifier.ShiftModifier or not (under := self._start_under(pixel)):
            return False
        index, self._held_by = under
        self.document.set_dragging(True)
        self.document.change(active=index)
        return True

    def drag_to(self, pixel: QPointF) -> None:
        if self._can_edit():
            self.document.set_values(self._values_at(pixel + self._held_by))

    def _add_start(self, values: dict[str, float]) -> None:
        try:
            self.document.add_start(values)
        except InputError as error:
            self.refused.emit(str(error))

    def click(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        if not self._can_edit():
            return
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            self._add_start(self._values_at(pixel))
        elif point := self.equilibrium_under(pixel):
            self.equilibrium_clicked.emit(self.results.points.index(point))
        else:
            self.document.set_values(self._values_at(pixel))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        under = self._start_under(self.pixel_of(event))
        if under and event.button() == Qt.MouseButton.RightButton:
            self.right_click_used = True
            self.document.remove_start(under[0])
        else:
            super().mousePressEvent(event)

    # The keyboard

    def handled_point(self) -> tuple[float, float] | None:
        """From the document, since the runs are a moment behind a key that is held."""
        if not self._can_edit():
            return None
        setup = self.document.setup
        return self.place_of_start(np.array([setup.value(name) for name in setup.model.states]))

    def _values_beside(self, across: int, up: int) -> dict[str, float]:
        """Only those that the steps change. Where there is one to set, any arrow sets it."""
        if (point := self.handled_point()) is None:
            return {}
        old = self.start_at(*point)
        if len(old) == 1:
            across = up = across or up
        new = self.start_at(*self.frame.stepped(*point, across, up))
        return self._named({i: float(value) for i, value in new.items() if value != old[i]})

    def nudge(self, across: int, up: int) -> None:
        with self.document.together(burst=f"start {self.document.setup.active}"):
            self.document.set_values(self._values_beside(across, up))
        if self.zoomed and (point := self.handled_point()):
            x, y = map(float, self.frame.pixels(*point))
            inside = self.frame.nearest(x, y)
            if inside != (x, y) and max(abs(x), abs(y)) < _FURTHEST_PAN:
                self.pan(x - inside[0], y - inside[1])

    def use_key(self, key: Qt.Key, shifted: bool) -> bool:
        setup, keys = self.document.setup, Qt.Key
        way = -1 if shifted or key == keys.Key_PageUp else 1
        if key in (keys.Key_Delete, keys.Key_Backspace):
            self.document.remove_start(setup.active)
        elif key in (keys.Key_A, keys.Key_Insert) and self._can_edit():
            self._add_start(self._values_beside(_APART, _APART))
        elif key in (keys.Key_N, keys.Key_PageDown, keys.Key_PageUp):
            self.document.change(active=(setup.active + way) % len(setup.starts))
        elif key == keys.Key_E and (points := self._equilibria_drawn()):
            known = [point is self.selected for point in points]
            place = known.index(True) + way if any(known) else min(way, 0)
            self.equilibrium_clicked.emit(self.results.points.index(points[place % len(points)]))
        else:
            return False
        return True

    def _equilibria_drawn(self) -> list[Equilibrium]:
        points = self.marked_equilibria if self.ready else ()
        return [point for point in points if self.place_of_equilibrium(point.point)]

    def key_hints(self) -> list[str]:
        hints = ["Arrows: move the start (Shift: faster)", "A: add one"] if self._can_edit() else []
        if len(self.document.setup.starts) > 1:
            hints += ["N: next start", "Delete: remove it"]
        return [*hints, "E: next equilibrium"] if self._equilibria_drawn() else hints

    # In words

    def cautions(self) -> Iterator[str]:
        if not self.draws_runs:
            return
        runs, analysis = self.runs.trajectories, self.results.analysis
        if self.setup.method.is_rough:
            yield f"By Euler's method with a step of {self.setup.euler_step:g}, an approximation."
        if self.draws_chance and (chance := self.results.chance):
            yield from chance_cautions(self.setup, chance)
        elif self.setup.by_chance:
            yield "This is the model without chance."
        if troubled := [index for index, run in enumerate(runs) if run.message]:
            yield early_ending(runs, troubled[0])
        elif analysis and analysis.doubt:
            yield analysis.doubt

    def finding(self) -> str:
        return " ".join(filter(None, self.sentences())) if self.ready else "Nothing is drawn yet."

    def findings_to_tell(self) -> list[Finding]:
        return [] if awaits_prediction(self.document.coursework) else [*findings(self.results)]

    def sentences(self) -> list[str]:
        count, run = len(self.runs.trajectories), self.active
        which = f"Start {self.setup.active + 1} of {count}" if count > 1 else "The start"
        found = [each.text for each in self.findings_to_tell() if each.current]
        found = found or [f"The run ends at {state_text(self.setup, run.y[-1])}."]
        start = f"{which} is at {state_text(self.setup, run.first)}."
        return [start, run.message, *found[:_MOST_FINDINGS]]
