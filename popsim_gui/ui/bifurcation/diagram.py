"""A state against one parameter: branches, cycles, simulated attractors and special points."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor

from popsim_gui.core.analysis.long_term.behaviour import Behaviour
from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.continuation.cycles.results import CycleBranch, CyclePoint
from popsim_gui.core.continuation.results import (
    STABLE,
    UNSTABLE,
    VERDICTS,
    Bifurcation,
    stability_segments,
)
from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.core.numbers import readable
from popsim_gui.core.sweeps.hysteresis import BACK, UP
from popsim_gui.core.sweeps.orbit_diagram import OrbitDiagram
from popsim_gui.document.setup import Setup, Sweep
from popsim_gui.results.bifurcation.listing import (
    listed_points,
    numbered_points,
    point_title,
    readings_at,
)
from popsim_gui.results.explore.axis_ranges import Range, linear_range
from popsim_gui.ui.bifurcation.cursor_plot import CursorPlot, parameter_title
from popsim_gui.ui.explore.plots.run_plot import species_title
from popsim_gui.ui.plots.canvas import DASHES, DOTS, PAPER_FINENESS, Canvas
from popsim_gui.ui.plots.labels import PointLabels
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import STABILITY, Rows
from popsim_gui.ui.theme import theme

_DASHES = {True: None, False: DASHES, None: DOTS}
_STALE = 0.75
_MARKS = {1: "peak", -1: "trough", 0: "steady value"}
# With more points than this, each kind is named once. The list names them all.
_MOST_NAMED = 6
_ORBIT_WIDTH = 1.3
_MOST_READINGS = 8
# Cycles and chaos may stretch the axis so far beyond the equilibria; some grow without end.
_ATTRACTOR_REACH = 12
_UNSTABLE_REACH = 2.5
# A column of an orbit diagram is lines, not a band, if each value in it has this share.
_FEW_VALUES = 1 / 40


def stroke_by_stability(
    canvas: Canvas, curves: list[tuple[Floats, Floats, Integers]], colour: QColor, width: float
) -> None:
    """Stable stretches last, since branches may coincide in the state that is shown."""
    pieces = [
        (x[rows], y[rows], stable) for x, y, s in curves for rows, stable in stability_segments(s)
    ]
    for x, y, stable in sorted(pieces, key=lambda piece: bool(piece[2])):
        canvas.line(x, y, colour, width if stable else 0.7 * width, dashes=_DASHES[stable])


def _stabilities(curves: Iterable[Integers]) -> set[bool | None]:
    return {stable for curve in curves for _, stable in stability_segments(curve)}


def _cycle_heights(cycle: CycleBranch, state: int) -> dict[str, Floats]:
    """The lines that stand for a branch: a flow's two extremes, or each point of a map's cycle."""
    if cycle.orbit is None:
        return {"least": cycle.minimum[:, state], "greatest": cycle.maximum[:, state]}
    return {f"point {k}": each for k, each in enumerate(cycle.orbit[:, :, state].T, start=1)}


def shade(colour: QColor | str, fresh: bool) -> QColor:
    return theme.paler(QColor(colour), 0 if fresh else _STALE)


class DiagramPlot(CursorPlot):
    name = "Bifurcation diagram"
    setup: Setup
    state = 0

    def show_sweep(self, setup: Setup, sweep: Sweep) -> None:
        self.setup, self.names = setup, (sweep.first.name,)
        self.state = setup.model.states.index(sweep.state_in(setup.model))
        name, low, high = sweep.first
        self.bottom.set_title(parameter_title(setup, name))
        self.left.set_title(species_title(setup, self.state), self.state)
        heights = self._heights()
        afresh = self.is_new(setup.key, setup.scene, sweep.first, self.state, heights is None)
        still = self.document.dragging and not afresh
        if low < high and not still:
            room = 0.015 * (high - low)
            self.fit((low - room, high + room), heights or (0, 1), afresh=afresh)
        self.show_keys(keep_height=still)
        self.redraw()

    def _attractor_heights(self) -> Iterator[Floats]:
        jobs, name = self.jobs, self.setup.model.states[self.state]
        for cycle in jobs.cycles.result.branches if jobs.cycles.result else ():
            yield from (cycle.minimum[:, self.state], cycle.maximum[:, self.state])
        if jobs.attractors.result:
            yield jobs.attractors.result.marks[name].values
        if jobs.heights.result:
            yield np.array(jobs.heights.result) / 1.05

    def _heights(self) -> Range | None:
        diagram = self.jobs.diagram.result
        values = np.concatenate([[], *self._attractor_heights()])
        values = values[np.isfinite(values)]
        if not diagram and not len(values):
            return None
        high, depth = (self._reach(values, side) for side in (1, -1))
        return linear_range(-depth if self.setup.signed else 0, high, 0.08)

    def _reach(self, attractors: Floats, side: int) -> float:
        """How far the view should go above zero, or with a side of -1 below it."""
        top, furthest = 0.0, (side * attractors).max(initial=0)
        if diagram := self.jobs.diagram.result:
            # An unstable branch far beyond all that can be seen in a run may leave the view.
            heights = [(b.y[:, self.state], b.stability == STABLE) for b in diagram.branches]
            telling = [np.abs(y[stable]).max(initial=0) for y, stable in heights]
            telling += [abs(point.point[self.state]) for point in diagram.points]
            reach = _UNSTABLE_REACH * max([*telling, furthest]) or np.inf
            if any((side * y > 0).any() for y, _ in heights):
                ends = diagram.tops if side > 0 else -diagram.bottoms
                top = min(float(ends[self.state]), reach)
        # Cycles of a signed state swing about zero, however small its equilibria are.
        limit = np.inf if self.setup.signed else _ATTRACTOR_REACH * top or np.inf
        return float(max(top, min(furthest, limit)))

    def keys(self) -> Iterator[Key]:
        jobs, colour = self.jobs, theme.species_colour(self.state).name()
        model = self.setup.model
        unless = " without events" if model.events else ""
        if diagram := jobs.diagram.result:
            drawn = _stabilities(branch.stability for branch in diagram.branches)
            for stable, text in STABILITY.items():
                if stable in drawn:
                    yield Key(text + unless, colour, dashes=_DASHES[stable])
        if jobs.cycles.result and not self.setup.model.is_discrete:
            drawn = _stabilities(cycle.stability for cycle in jobs.cycles.result.branches)
            for stable, text in ((True, "stable cycle"), (False, "unstable cycle")):
                if stable in drawn:
                    yield Key(
                        text + (unless or ", least and greatest"),
                        theme.CYCLE_BRANCH,
                        dashes=_DASHES[stable],
                    )
        if jobs.orbits.result:
            yield Key("where the orbit goes (simulated)", theme.PATH, mark="block")
        if attractors := jobs.attractors.result:
            what = "values" if model.is_discrete else "peaks and troughs"
            yield Key(
                f"{what} {'with events' if unless else '(simulated)'}", theme.PATH, dashes=DOTS
            )
            if (attractors.behaviours == Behaviour.CANNOT_TELL).any():
                yield Key("not yet settled", theme.FAINT, dashes=DOTS)
        if jobs.hysteresis.result:
            yield Key("sweeping up", theme.SWEEP_UP, mark="block")
            yield Key("sweeping back", theme.SWEEP_BACK, mark="block")

    def finding(self) -> str:
        jobs = self.jobs
        if not self.names or not jobs.diagram.current:
            return "The diagram is not ready yet."
        found = "The equilibria could not be followed."
        if diagram := jobs.diagram.result:
            marks = listed_points(
                self.setup, diagram, jobs.cycles.result if jobs.cycles.fresh else None
            )
            found = " ".join(f"{mark.title}: {mark.text}" for mark in marks[:_MOST_READINGS])
            found = found or "No bifurcation of an equilibrium was found in this range."
        return f"{self.cursor_sentence()} {found}"

    def paint_data(self, canvas: Canvas) -> None:
        if not self.names:
            return
        jobs, i = self.jobs, self.state
        # Through a drag the branches are a moment behind, but moving; dimming would hide that.
        moving = self.document.dragging and jobs.diagram.queue.busy
        if path := jobs.hysteresis.result:
            for leg, tone, width in ((UP, theme.SWEEP_UP, 11.0), (BACK, theme.SWEEP_BACK, 6.0)):
                on_leg, colour = path.legs == leg, shade(tone, jobs.hysteresis.fresh)
                x, y = path.parameters[on_leg], path.states[on_leg, i]
                if len(np.unique(x)) > 0.9 * len(x):
                    drawn = canvas.line(x, y, colour, width, keep_width=True)
                    canvas.arrows_along(drawn, theme.stronger(colour, 0.5), most=8)
                else:
                    canvas.line(x, y, colour, 1.0)
        if orbits := jobs.orbits.result:
            if canvas.paper and jobs.orbits.current:
                orbits = jobs.orbits_for(canvas.frame, PAPER_FINENESS) or orbits
            strength = 1.0 if jobs.orbits.fresh or self.document.dragging else 0.5
            pixels = _ink(orbits, strength, round(len(orbits.density) / canvas.frame.height))
            canvas.image(pixels, orbits.parameter_range, orbits.state_range)
        if attractors := jobs.attractors.result:
            marks = attractors.marks[self.setup.model.states[i]]
            doubtful = marks.behaviours == Behaviour.CANNOT_TELL
            for rows, tone in ((doubtful, theme.FAINT), (~doubtful, theme.PATH)):
                ink = shade(tone, jobs.attractors.fresh)
                canvas.dots(marks.parameters[rows], marks.values[rows], ink, 2.0)
        if cycles := jobs.cycles.result:
            curves = [
                (cycle.parameter, heights, cycle.stability)
                for cycle in cycles.branches
                for heights in _cycle_heights(cycle, i).values()
            ]
            tone, width = theme.CYCLE_BRANCH, 2.4
            if self.setup.model.is_discrete:
                # The unstable ones would hatch the whole of the chaos.
                curves = [(x, np.where(s == UNSTABLE, np.nan, y), s) for x, y, s in curves]
                tone, width = theme.species_colour(i).name(), _ORBIT_WIDTH
            stroke_by_stability(canvas, curves, shade(tone, jobs.cycles.fresh), width)
        if diagram := jobs.diagram.result:
            colour = shade(theme.species_colour(i), jobs.diagram.fresh or moving)
            for branches, width in ((diagram.orbits, _ORBIT_WIDTH), (diagram.branches, 2.6)):
                curves = [(b.parameter, b.y[:, i], b.stability) for b in branches]
                stroke_by_stability(canvas, curves, colour, width)
            self._paint_points(canvas, jobs.diagram.fresh or moving)

    def _points(self) -> dict[int, Bifurcation | CyclePoint]:
        jobs = self.jobs
        cycles = jobs.cycles.result if jobs.cycles.fresh else None
        return numbered_points(jobs.diagram.result, cycles) if jobs.diagram.result else {}

    def _place(self, point: Bifurcation | CyclePoint) -> tuple[float, float]:
        """That of a cycle is on its greatest value."""
        state = point.maximum if isinstance(point, CyclePoint) else point.point
        return point.parameter, state[self.state]

    def _paint_points(self, canvas: Canvas, fresh: bool) -> None:
        # One among unstable states changes nothing that a run would show, and gives way.
        points = sorted(self._points().items(), key=lambda pair: not pair[1].stable_side)
        for _, point in reversed(points):
            tone = theme.PROBLEM if point.stable_side else theme.OTHER_PATH
            canvas.disc(*self._place(point), shade(tone, fresh), theme.PAPER, 5)
        labels = PointLabels(canvas, (self._place(point) for _, point in points))
        named = set[str]()
        for number, point in points:
            texts = [f"{number}. {point_title(point, self.setup.model)}", str(number)]
            if len(points) > _MOST_NAMED and point.kind in named:
                del texts[0]
            named.add(point.kind)
            labels.write(*self._place(point), texts, shade(theme.INK, fresh))

    def paint_overlay(self, canvas: Canvas) -> None:
        self.paint_cursor(canvas)
        if self.names and self.hover is not None and not self.dimmed:
            value, jobs = canvas.frame.picked(self.hover.x(), 0)[0], self.jobs
            diagram = jobs.diagram.result if jobs.diagram.fresh else None
            cycles = jobs.cycles.result if jobs.cycles.fresh else None
            lines = readings_at(self.setup, value, self.state, diagram, cycles)[:_MOST_READINGS]
            canvas.upright(value, theme.FAINT)
            heading = f"{printed(self.names[0])} = {readable(value, 7)}"
            canvas.note([(line, theme.INK) for line in (heading, *lines)], self.hover)

    def numbers(self) -> Iterator[Rows]:
        jobs, i, (varied,) = self.jobs, self.state, self.names
        name = self.setup.model.states[i]
        if diagram := jobs.diagram.result:
            for point in self._points().values():
                numbers = dict(zip((varied, name), self._place(point), strict=True))
                yield Rows({"what": point_title(point, self.setup.model)}, numbers)
            for number, branch in enumerate((*diagram.branches, *diagram.orbits), 1):
                kind = "equilibria" if branch.period == 1 else f"period {branch.period}"
                words = stability_words(f"branch {number}, {kind}", branch.stability)
                yield Rows(words, {varied: branch.parameter, name: branch.y[:, i]})
        for number, cycle in enumerate(
            jobs.cycles.result.branches if jobs.cycles.result else (), 1
        ):
            for end, values in _cycle_heights(cycle, i).items():
                words = stability_words(f"cycles {number}, {end}", cycle.stability)
                yield Rows(words, {varied: cycle.parameter, name: values})
        if path := jobs.hysteresis.result:
            for leg, what in ((UP, "sweeping up"), (BACK, "sweeping back")):
                rows = path.legs == leg
                yield Rows(
                    {"what": what}, {varied: path.parameters[rows], name: path.states[rows, i]}
                )
        if attractors := jobs.attractors.result:
            marks, unsettled = attractors.marks[name], {Behaviour.CANNOT_TELL: ", not yet settled"}
            kinds = [
                f"simulated {_MARKS[kind]}{unsettled.get(end, '')}"
                for kind, end in zip(marks.kinds.tolist(), marks.behaviours.tolist(), strict=True)
            ]
            yield Rows({"what": kinds}, {varied: marks.parameters, name: marks.values})
        if orbits := jobs.orbits.result:
            columns, cells = np.nonzero(orbits.density.T)
            heights = np.interp(cells + 0.5, (0, len(orbits.density)), orbits.state_range)
            share = orbits.density[cells, columns].astype(float).round(7)
            yield Rows(
                {"what": "orbit, to the nearest pixel"},
                {varied: orbits.parameters[columns], name: heights, "share of the time": share},
            )


def _ink(orbits: OrbitDiagram, strength: float, grain: int) -> NDArray[np.uint32]:
    """Darkness follows density within each column, so that thin chaos shows beside cycles.
    Where there are several rows to a pixel, `grain`, a line is kept a whole pixel thick."""
    density = orbits.density
    is_visited = density > 0
    typical = 1 / np.maximum(is_visited.sum(axis=0, dtype=np.float32), 1)
    alpha = np.sqrt(density * (0.55**2 / typical))
    alpha += is_visited * (8 * typical)
    np.minimum(alpha, 1, out=alpha)
    if grain > 1:
        lines = np.pad(np.where(typical > _FEW_VALUES, alpha, 0), ((grain, grain), (0, 0)))
        for first in range(grain - grain // 2, 2 * grain - grain // 2):
            alpha = np.maximum(alpha, lines[first : first + len(alpha)])
    return (255 * strength * alpha).astype(np.int32).view(np.uint32) << 24 | np.uint32(
        QColor(theme.PATH).rgb() & 0xFFFFFF
    )


def stability_words(what: str, stability: Integers) -> dict[str, str | list[str]]:
    return {"what": what, "stability": [STABILITY[VERDICTS[int(s)]] for s in np.sign(stability)]}
