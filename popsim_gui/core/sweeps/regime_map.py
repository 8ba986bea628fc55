"""A map of the long-term outcome over two parameters."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from popsim_gui.core.analysis.equilibria.residuals import TermEvaluator, residual_program
from popsim_gui.core.analysis.equilibria.root_search import search_roots
from popsim_gui.core.analysis.long_term.basins import on_edge
from popsim_gui.core.analysis.long_term.behaviour import SETTLED, Behaviour, Effort
from popsim_gui.core.analysis.long_term.classifier import Classifier
from popsim_gui.core.analysis.long_term.tallies import populations
from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.cancellation import Cancellation, Progress
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note
from popsim_gui.core.sharing import shared_map
from popsim_gui.core.sweeps.attractors import (
    Attractor,
    ParameterPoint,
    attractors_at,
    isolated_equilibria,
    with_all_species_present,
)
from popsim_gui.core.sweeps.grid import (
    ParameterGrid,
    Starts,
    check_times,
    grid_values,
    parameter_grid,
    swept_model,
)

Cell = tuple[int, int]

# So many cells along each side are judged for the first picture, and so many whatever they show.
_FIRST_LOOK, _ALWAYS = 3, 12
# Equilibria closer than this in their logarithms are one.
_SAME = 1e-6
# Of the equilibria met on a face so far, so many, from small to large, start every search.
_SEEDS = 3
# Cells whose runs go side by side. A map's orbits share themselves between threads.
_FLOW_BATCH, _MAP_BATCH = 96, 500
# Seconds for a cell. In shorter runs Python's share is so large that threads only queue.
_WORTH_A_THREAD = 0.001
# Each report of progress may repaint a bar, so the next waits for this part of a stage.
_NOTICEABLE = 0.05
# In a periodic window an orbit may wander for a thousand steps before it is caught.
_EFFORT = Effort(chaos_window=2048, extrapolates=True)

_CODES = {
    Behaviour.STEADY: "regimes.steady",
    Behaviour.CYCLES: "regimes.cycles",
    Behaviour.NEUTRAL_CYCLES: "regimes.neutral",
    Behaviour.CHAOS: "regimes.chaos",
    Behaviour.UNBOUNDED: "regimes.unbounded",
    Behaviour.NEGATIVE: "regimes.negative",
    Behaviour.UNDEFINED: "regimes.undefined",
    Behaviour.CANNOT_TELL: "regimes.cannot-tell",
}


@dataclass(frozen=True)
class Regime:
    behaviour: Behaviour
    """BISTABLE where there is more than one attractor."""
    persisting: tuple[str, ...]
    """Those that persist on any of the attractors."""
    attractors: tuple[Attractor, ...]
    label: Note


@dataclass(frozen=True, eq=False)
class RegimeMap:
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    """With `x_range`, the outer edges of the grid."""
    x: Floats
    y: Floats
    """The parameters' values in each column and each row."""
    grid: Integers
    """Indices into `legend`; row 0 is the lowest. Always of the full size."""
    legend: tuple[Regime, ...]
    """It only grows from one map to the next, so an index keeps its meaning."""
    judged: Flags
    """The cells that were worked out. The others copy the nearest of those."""
    final: bool
    notes: tuple[Note, ...]


def regime_maps(
    model: Model,
    x: str,
    x_range: tuple[float, float],
    y: str,
    y_range: tuple[float, float],
    *,
    times: tuple[float, float],
    columns: int = 100,
    rows: int = 100,
    values: Mapping[str, float] | None = None,
    starts: Starts = (),
    signed: bool = False,
    naming: Callable[[str], str] = str,
    cancellation: Cancellation | None = None,
    progress: Progress | None = None,
) -> Iterator[RegimeMap]:
    """Ever finer maps. Bad input is refused by the call itself.

    `naming` gives the word for a state in the labels. `times`, the user's start and end, is only
    a first guess at how long a run takes to settle. If `signed`, states may be negative.
    """
    across = parameter_grid(model, x, x_range, columns, ends=False)
    up = parameter_grid(model, y, y_range, rows, ends=False)
    if across.name == up.name:
        raise InputError(f"Choose two different parameters: both are {across.name}.")
    check_times(times)
    model, totals = swept_model(model, values, starts, [across.name, up.name], signed)
    stop = cancellation or Cancellation()
    chart = _Chart(
        model, across, up, times, [{**(values or {}), **s} for s in starts or ({},)], stop, signed
    )

    def maps() -> Iterator[RegimeMap]:
        for final in chart.refine(progress or (lambda _: None)):
            legend = tuple(_regime(model, attractors, naming, signed) for attractors in chart.kinds)
            notes = totals + across.notes + up.notes + _notes(legend)
            grid, judged = chart.filled(chart.labels), chart.labels >= 0
            yield RegimeMap(
                x_range, y_range, across.values, up.values, grid, legend, judged, final, notes
            )

    return maps()


def _regime(
    model: Model, attractors: tuple[Attractor, ...], naming: Callable[[str], str], signed: bool
) -> Regime:
    size, labels = int(populations(model).sum()), []
    for (behaviour, who), same in itertools.groupby(attractors):
        runs_off = signed and behaviour is Behaviour.UNBOUNDED
        label = Note("regimes.runs-off" if runs_off else _CODES[behaviour])
        if (count := len(list(same))) > 1:
            label = Note("regimes.levels", behaviour=label, count=count)
        if behaviour in SETTLED and not who:
            label = Note(
                "regimes.zero"
                if signed
                else "regimes.dies-out"
                if size == 1
                else "regimes.all-die-out"
            )
        elif behaviour in SETTLED and size > 1:
            code = (
                "regimes.only" if len(who) < size else "regimes.all" if size > 2 else "regimes.both"
            )
            label = Note(code, behaviour=label, names=tuple(naming(model.states[i]) for i in who))
        labels.append(label)
    persisting = tuple(
        s for i, s in enumerate(model.states) if any(i in a.persisting for a in attractors)
    )
    if len(attractors) == 1:
        return Regime(attractors[0].behaviour, persisting, attractors, labels[0])
    code = "regimes.bistable" if len(attractors) == 2 else "regimes.multistable"
    return Regime(
        Behaviour.BISTABLE,
        persisting,
        attractors,
        Note(code, count=len(attractors), each=tuple(labels)),
    )


def _notes(legend: tuple[Regime, ...]) -> tuple[Note, ...]:
    met = {regime.behaviour for regime in legend}
    applies = {
        "regimes.start-decides": Behaviour.BISTABLE in met,
        "regimes.unsettled": Behaviour.CANNOT_TELL in met,
    }
    return tuple(Note(code) for code in applies if applies[code])


def _within(progress: Progress, opens: float, closes: float, is_first: bool) -> Progress:
    """For one pass of a stage. Only the first is of a known length, and is most of the work."""
    told = 0.0

    def report(part: float) -> None:
        nonlocal told
        if is_first and part >= min(told + _NOTICEABLE, 1.0):
            told = part
            progress(float(opens + 0.8 * part * (closes - opens)))

    return report


class _Chart:
    """Judges a lattice of cells, then finer ones where neighbours differ, and at last follows
    every boundary cell by cell, which finds the thin end of a region from its thick one."""

    def __init__(
        self,
        model: Model,
        across: ParameterGrid,
        up: ParameterGrid,
        times: tuple[float, float],
        starts: list[dict[str, float]],
        cancellation: Cancellation,
        signed: bool,
    ) -> None:
        self._signed = signed
        self._model, self._cancellation = model, cancellation
        self._classifier = Classifier(model, times, cancellation, _EFFORT, signed)
        shape = len(up.values), len(across.values)
        xs, ys = np.meshgrid(across.values, up.values)
        varied = {across.name: xs.ravel(), up.name: ys.ravel()}
        setups = [grid_values(model, start, varied) for start in starts]
        self._parameters = setups[0][0].reshape(*shape, -1)
        self._starts = [initial.reshape(*shape, -1) for _, initial in setups]
        self.kinds: dict[tuple[Attractor, ...], int] = {}
        self.labels = np.full(shape, -1)
        # Cells also differ by their equilibria, since a thin region often lies where those change.
        self._portraits: dict[object, int] = {}
        self._marks = np.full(shape, -1)
        # The same, with chaos as cycles. Those two interleave at every scale, and are a flow's
        # dearest cells, so the last stage does not follow the line between them.
        self._outlines = np.full(shape, -1)
        self._known: dict[Cell, list[Floats]] = {}
        self._faces: dict[bytes, list[Floats]] = {}
        self._cost = 0.0
        self._seeds: list[Floats] = []
        self._nearest = np.zeros((2, *shape), dtype=np.int64)

    def filled(self, grid: Integers) -> Integers:
        return grid[self._nearest[0], self._nearest[1]]

    def refine(self, progress: Progress) -> Iterator[bool]:
        """Yields after each stage, whether it was the last."""
        shortest = min(self.labels.shape)
        stride = 1 << (max(shortest // _FIRST_LOOK, 1).bit_length() - 1)
        strides = [stride >> k for k in range(stride.bit_length())]
        # Each stage along the boundaries judges about twice as many cells as the one before.
        shares = np.cumsum([1 / s for s in strides])
        shares = np.r_[0, shares / shares[-1]]
        for stage, stride in enumerate(strides):
            lines = [np.unique([*range(0, n, stride), n - 1]) for n in self.labels.shape]
            lattice, everywhere = np.ix_(*lines), stage == 0 or 2 * stride * _ALWAYS > shortest
            is_first = True
            while True:
                wanted = self.labels[lattice] < 0
                if not everywhere:
                    marks = (
                        self._outlines
                        if stride == 1 and not self._model.is_discrete
                        else self._marks
                    )
                    wanted &= on_edge(self.filled(marks)[lattice])
                at = np.nonzero(wanted)
                cells = list(zip(lines[0][at[0]].tolist(), lines[1][at[1]].tolist(), strict=True))
                if not cells:
                    break
                report = _within(progress, shares[stage], shares[stage + 1], is_first)
                self._judge(cells, stride, report, afresh=stage == 0)
                is_first = False
                self._spread(cells, stride)
            progress(float(shares[stage + 1]))
            yield stride == 1

    def _spread(self, cells: list[Cell], stride: int) -> None:
        """Let the cells around each newly judged one copy it, if none is nearer."""
        here = np.indices(self.labels.shape)
        distances = ((self._nearest - here) ** 2).sum(axis=0).astype(float)
        distances[self.filled(self.labels) < 0] = np.inf
        for row, column in cells:
            box = tuple(slice(max(0, i - stride + 1), i + stride) for i in (row, column))
            new = (here[0][box] - row) ** 2 + (here[1][box] - column) ** 2
            closer = new < distances[box]
            distances[box][closer] = new[closer]
            self._nearest[0][box][closer], self._nearest[1][box][closer] = row, column

    def _judge(self, cells: list[Cell], stride: int, progress: Progress, *, afresh: bool) -> None:
        points: list[ParameterPoint] = []
        is_map = self._model.is_discrete
        size = _MAP_BATCH if is_map else math.ceil(len(cells) / (2 + len(cells) // _FLOW_BATCH))

        def batches() -> Iterator[list[ParameterPoint]]:
            for first in range(0, len(cells), size):
                for cell in cells[first : first + size]:
                    self._cancellation.check()
                    points.append(self._point_at(cell, stride, afresh))
                yield points[first:]

        judged = shared_map(
            self._attractors,
            batches(),
            is_worth_sharing=lambda: not is_map and self._cost > _WORTH_A_THREAD,
            report=lambda count: progress(min(count * size / len(cells), 1.0)),
        )
        found = itertools.chain.from_iterable(judged)
        for cell, point, attractors in zip(cells, points, found, strict=True):
            self.labels[cell] = self.kinds.setdefault(attractors, len(self.kinds))
            stable = sorted(
                (equilibrium.state != 0).tobytes()
                for equilibrium in point.equilibria
                if equilibrium.stable
            )
            blurred = {
                (Behaviour.CYCLES if b is Behaviour.CHAOS else b, who) for b, who in attractors
            }
            for marks, seen in ((self._marks, attractors), (self._outlines, frozenset(blurred))):
                portrait = seen, len(point.equilibria), *stable
                marks[cell] = self._portraits.setdefault(portrait, len(self._portraits))
        if afresh:
            self._seeds = [
                sorted(states, key=np.sum)[at]
                for states in self._faces.values()
                for at in {round(k * (len(states) - 1) / (_SEEDS - 1)) for k in range(_SEEDS)}
            ]

    def _attractors(self, points: list[ParameterPoint]) -> list[tuple[Attractor, ...]]:
        before = time.thread_time()
        found = attractors_at(self._classifier, points)
        self._cost = (self._cost + (time.thread_time() - before) / len(points)) / 2
        return found

    def _point_at(self, cell: Cell, stride: int, afresh: bool) -> ParameterPoint:
        parameters = self._parameters[cell]
        starts = [with_all_species_present(initial[cell]) for initial in self._starts]
        try:
            states = self._equilibria(cell, stride, afresh, starts)
            equilibria = isolated_equilibria(self._model, parameters, states, self._signed)
        except InputError:
            equilibria = []  # A delay that cannot be run, as the run will find.
        self._known[cell] = [equilibrium.state for equilibrium in equilibria]
        if afresh:
            for state in self._known[cell]:
                self._faces.setdefault((state != 0).tobytes(), []).append(state)
        return ParameterPoint(parameters, starts, equilibria)

    def _equilibria(self, cell: Cell, stride: int, afresh: bool, own: list[Floats]) -> list[Floats]:
        model, parameters = self._model, self._parameters[cell].tolist()
        if not model.is_self_contained:
            return []
        if afresh:
            points = search_roots(model, parameters, self._cancellation, signed=self._signed).points
            return [point.state for point in points if not point.extended]
        # The neighbour with the most equilibria knows of those that are about to be born.
        around = itertools.product(*((i - stride, i, i + stride) for i in cell))
        known = [self._known.get((row, column), []) for row, column in around]
        nearest = self._known[tuple(self._nearest[:, cell[0], cell[1]].tolist())]
        guesses = [
            *max(nearest, *known, key=len),
            *self._seeds,
            own[0] if self._signed else np.abs(own[0]),
        ]
        if self._signed:  # the search keeps each state's sign, but an equilibrium may cross zero
            flips = 1 - 2 * np.eye(len(own[0]))
            guesses += [guess * flip for guess in guesses for flip in (*flips, -1)]
        evaluator = TermEvaluator(model, residual_program(model), parameters)
        states, _, found = evaluator.find_roots(np.array(guesses))
        states = states[found]
        same = (np.abs(states[:, None] - states) <= _SAME * np.abs(states)).all(axis=2)
        return [states[i] for i in sorted(set(same.argmax(axis=1).tolist()))] if len(states) else []
