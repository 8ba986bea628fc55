"""A model in which one or two parameters vary, evaluated at many points at once."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from popsim_gui.core.analysis.equilibria.linearisation import Linearisation, Lineariser
from popsim_gui.core.analysis.equilibria.residuals import (
    TermEvaluator,
    residual_nodes,
    residual_program,
)
from popsim_gui.core.analysis.equilibria.root_search import Root, RootSearch, search_roots
from popsim_gui.core.analysis.equilibria.totals import Total, held_to, totals_of
from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.continuation.arclength import CurvePoint
from popsim_gui.core.continuation.budget import WorkBudget
from popsim_gui.core.continuation.kernels.correction import UNDEFINED, BranchSystem, correct_point
from popsim_gui.core.continuation.parameter_axis import ParameterAxis
from popsim_gui.core.engine.program import Program, compile_nodes
from popsim_gui.core.language.calculus import partials
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Node, Op
from popsim_gui.core.language.model import Model

# A derivative whose terms cancel to this part of their size is zero.
_CANCELLED = 2e-13
# Stands for zero where a derivative has only a limit there, or a switch has two sides.
_ALMOST_ZERO = 1e-280
NEGLIGIBLE = 1e-140
"""A derivative this small is only the trace of that stand-in."""
# A limit is read at these sizes, if the second change is under this part of the first.
_TOWARD_ZERO, _CONVERGES = (1e-80, 1e-180, _ALMOST_ZERO), 0.2
# Where in the ranges the states' scales are read: spread out, and off round numbers.
_SCALES_READ_AT = (0.13, 0.53, 0.91)
# A scale is no less than this part of the state's largest equilibrium, or a branch would seem to
# stand upright as it crosses zero.
_LEAST_SCALE = 1e-3
# In sizes of a conserved total. Cubic terms then cancel to a thousandth of it.
_FAR_BEYOND = 2e4
# Seeds keep more than one step of continuation within that, so that none is past a branch's end.
_SEED_MARGIN = 15
# Where one or two states have too many equilibria, those within so many initial values (or units)
# of zero are sought, from so many starts. That is about a turn each way for an angle.
_FEW_STATES, _NEAR, _NEAR_STARTS = 2, 7.0, 128


@functools.lru_cache(maxsize=32)
def with_parameters_as_states(model: Model, indices: tuple[int, ...]) -> Model:
    """With these parameters as further states, so that they can differ from row to row."""
    swaps = {
        Node(Op.PARAMETER, (), index): Node(Op.STATE, (), len(model.states) + k)
        for k, index in enumerate(indices)
    }
    names = list(model.parameters)
    return dataclasses.replace(
        model,
        states=(*model.states, *(names[index] for index in indices)),
        nodes=tuple(swaps.get(node, node) for node in model.nodes),
    )


@functools.lru_cache(maxsize=32)
def _program(wide: Model) -> Program:
    graph = Graph(wide.nodes, wide.node_lines)
    changes = residual_nodes(wide, graph)
    leaves = [graph.leaf(Op.STATE, index) for index in range(len(wide.states))]
    leaves += [graph.leaf(Op.DELAYED, index) for index in range(len(wide.delays))]
    slopes = partials(graph, changes, leaves)
    return compile_nodes(wide, graph, [*changes, *slopes, *(delay.lag for delay in wide.delays)])


class ModelFamily:
    """A *place* is a row of the states and then the varied parameters. Threads do not share one."""

    def __init__(
        self,
        model: Model,
        parameters: Sequence[float],
        axes: Sequence[ParameterAxis],
        budget: WorkBudget,
        signed: bool = False,
    ) -> None:
        self.budget, self.signed = budget, signed
        """Whether states may be negative."""
        self.model, self.axes, self.size = model, tuple(axes), len(model.states)
        self.is_map = model.is_discrete
        self.has_switches = model.has_switches
        self.parameters = list(parameters)
        wide = with_parameters_as_states(model, tuple(axis.index for axis in axes))
        self._evaluator = TermEvaluator(wide, _program(wide), parameters)
        self._width = len(wide.states)
        self._slopes_end = self.size * (1 + self._width + len(model.delays))

    @functools.cached_property
    def scales(self) -> Floats:
        """For each state, the size of its smaller equilibria. A signed state is followed on a
        linear scale below that size, and on a logarithmic one above it."""
        smallest, largest = np.full((2, len(_SCALES_READ_AT), self.size), np.nan)
        for k, part in enumerate(_SCALES_READ_AT):
            values = (axis.low + part * (axis.high - axis.low) for axis in self.axes)
            found = self.roots_at(*values, share=slice(k, None, len(_SCALES_READ_AT)))
            if roots := [np.abs(root.state) for root in found.points if not root.extended]:
                sizes = np.where(np.equal(roots, 0), np.nan, roots)
                smallest[k], largest[k] = np.fmin.reduce(sizes), np.fmax.reduce(sizes)
        each = np.maximum(smallest, _LEAST_SCALE * largest).T
        scales = np.array([np.nanmedian(row) if (row > 0).any() else 0.0 for row in each])
        initial = np.abs(list(self.model.initial_values.values()))
        return np.where(scales > 0, scales, scales.max() or initial.max() or 1.0)

    def roots_at(self, *values: float, share: slice = slice(None)) -> RootSearch:
        """The equilibria at these values of the varied parameters, from a share of the starts."""
        parameters, cancellation = self.parameters_at(*values), self.budget.cancellation
        found = search_roots(self.model, parameters, cancellation, share, self.signed)
        self.budget.add(found.work)
        found.points = [
            root for root in found.points if not self.is_out_of_reach(_SEED_MARGIN * root.state)
        ]
        if not found.complete and self.size <= _FEW_STATES:
            found.points = self._nearest_roots(parameters, found.points)
        return found

    def is_out_of_reach(self, state: Floats) -> bool:
        """Whether states of opposite signs are so large that rounding spoils their total."""
        return self.signed and bool((self._shares_of_totals @ np.abs(state) > _FAR_BEYOND).any())

    @functools.cached_property
    def _shares_of_totals(self) -> Floats:
        """A row for each total: how much of it a unit of each state is."""
        gaps, units = [total.gap for total in self.model.totals], np.eye(self.size, self.size + 1)
        at_units = evaluate(self.model.nodes, gaps, self.parameters, list(units))
        values = np.reshape(at_units, (len(gaps), self.size + 1))
        return np.abs(values[:, :-1] - values[:, -1:])

    def _nearest_roots(self, parameters: list[float], found: list[Root]) -> list[Root]:
        """Of endlessly many, as sin(x) has, those near zero: without gaps, unlike a sample."""
        reach = _NEAR * np.maximum(np.abs(list(self.model.initial_values.values())), 1.0)
        random = np.random.default_rng(0)
        starts = reach * random.uniform(-1.0 * self.signed, 1.0, (_NEAR_STARTS, self.size))
        # Every other start shares the zeros of a root that was found.
        zeros = np.unique([root.state == 0 for root in found], axis=0)
        starts[::2] *= ~zeros[np.arange(_NEAR_STARTS // 2) % len(zeros)]
        evaluator = TermEvaluator(self.model, residual_program(self.model), parameters)
        states, _, is_root = evaluator.find_roots(starts, self.budget.cancellation)
        self.budget.add(evaluator.work)
        near = [root for root in found if root.extended or (np.abs(root.state) <= reach).all()]
        for state in states[is_root & (np.abs(states) <= reach).all(axis=1)]:
            if not any(np.allclose(state, root.state, atol=0) for root in near):
                near.append(Root(state))
        return sorted(near or found, key=lambda root: np.abs(root.state).sum())

    def states_agree(self, a: Floats, b: Floats, tolerance: float) -> bool:
        """To a part of their size, or of their scale if they may pass through zero."""
        floor = self.scales if self.signed else 0.0
        return bool((np.abs(a - b) <= tolerance * (np.abs(b) + floor)).all())

    def parameters_at(self, *values: float) -> list[float]:
        parameters = self.parameters.copy()
        for axis, value in zip(self.axes, values, strict=True):
            parameters[axis.index] = float(value)
        return parameters

    def _evaluate(self, places: Floats) -> tuple[Floats, Floats]:
        self.budget.add(self._evaluator.cost(len(places)))
        if self.has_switches:
            places = self._nudged(places)
        return self._evaluator.evaluate(places)

    def branch_system(
        self, unknowns: Integers, equations: Integers, precision: float, cycle: int = 0
    ) -> BranchSystem:
        """For `corrected`, along one axis. `cycle` is the period, or 0 for equilibria."""
        (axis,), count = self.axes, len(unknowns) + 1
        return BranchSystem(
            unknowns.astype(np.int64),
            equations.astype(np.int64),
            cycle > 0,
            self.scales if self.signed else np.empty(0),
            float(axis.sign),
            float(axis.size),
            _ALMOST_ZERO if self.has_switches else 0.0,
            precision,
            np.empty((max(cycle, 1), self._width)),
            np.empty((count, count)),
            np.empty((2, count)),
            np.empty(count, np.int64),
        )

    def corrected(
        self, system: BranchSystem, guess: Floats, direction: Floats
    ) -> tuple[int, CurvePoint]:
        """The outcome of `correct_point`, and where it ended."""
        u, tangent, evaluator = np.empty(len(guess)), np.empty(len(guess)), self._evaluator
        outcome, rounds, orientation = correct_point(
            evaluator.program, system, guess, direction, u, tangent
        )
        if outcome != UNDEFINED and len(u) > 1:
            self.budget.add(rounds * evaluator.cost(len(system.places)))
        return outcome, CurvePoint(u, tangent, orientation)

    def _nudged(self, places: Floats) -> Floats:
        is_state = np.arange(self._width) < self.size
        return np.where((places == 0) & is_state, _ALMOST_ZERO, places)

    def _columns(self, outputs: Floats) -> Floats:
        slopes = outputs[:, self.size : self._slopes_end]
        return slopes.reshape(len(outputs), -1, self.size).transpose(0, 2, 1)

    def changes(self, places: Floats) -> tuple[Floats, Floats, Floats]:
        """What is zero at an equilibrium, the size of its terms, and its derivatives by each
        column of a place when the past moves with the present."""
        values, sizes = self._evaluate(places)
        if not np.isfinite(values).all():
            limits = self._evaluator.evaluate(self._nudged(places))[0]
            limits[:, : self.size] = values[:, : self.size]
            values = np.where(np.isfinite(values), values, limits)
        columns = self._columns(values)
        for k, delay in enumerate(self.model.delays):
            columns[:, :, delay.state] += columns[:, :, self._width + k]
        return values[:, : self.size], sizes[:, : self.size], columns[:, :, : self._width]

    def slopes(self, places: Floats, *, raw: bool = False) -> tuple[Floats, Floats, Floats]:
        """The changes' derivatives by the present states and by each delayed value; the lags.
        Unless `raw`, a derivative that is mere rounding is zero."""
        values, sizes = self._evaluate(places)
        lags = values[:, self._slopes_end :].copy()
        values[np.abs(values) <= _CANCELLED * (not raw) * sizes + NEGLIGIBLE] = 0.0
        columns = self._columns(values)
        present, delayed = columns[:, :, : self.size], columns[:, :, self._width :]
        if not np.isfinite(values).all():
            finite = np.isfinite(present).all(axis=(1, 2)) & np.isfinite(delayed).all(axis=(1, 2))
            for k in np.flatnonzero(~finite & (np.isfinite(lags) & (lags >= 0)).all(axis=1)):
                self._take_limits(places[k], present[k], delayed[k])
        return present, delayed, lags

    def _take_limits(self, place: Floats, present: Floats, delayed: Floats) -> None:
        """A derivative that is undefined at zero may still have a limit there."""
        parameters = self.parameters_at(*place[self.size :])
        if linear := Lineariser(self.model, parameters).at(place[: self.size]):
            present[:], delayed[:] = linear.present - self.is_map * np.eye(self.size), 0.0
            matrices = dict(linear.delayed)
            for k, lag in enumerate(self.model.lags(parameters)):
                if lag in matrices:
                    # Two delays of one length and state share a column; the first takes it.
                    column = matrices[lag][:, self.model.delays[k].state]
                    delayed[:, k], column[:] = column, 0.0
        elif not self.has_switches:
            limits = self._slow_limits(place)
            np.copyto(present, limits[:, : self.size], where=~np.isfinite(present))
            np.copyto(delayed, limits[:, self._width :], where=~np.isfinite(delayed))

    def _slow_limits(self, place: Floats) -> Floats:
        """A low power, such as x^0.05, is not yet zero at the least x that can be held. It falls
        geometrically, so the rest of the way can be summed."""
        is_zero = (place == 0) & (np.arange(self._width) < self.size)
        places = np.array([np.where(is_zero, tiny, place) for tiny in _TOWARD_ZERO])
        far, middle, near = self._columns(self._evaluator.evaluate(places)[0])
        first, second = middle - far, near - middle
        rest = np.where(
            np.abs(second) < _CONVERGES * np.abs(first), second**2 / (first - second), np.nan
        )
        return np.where(second == 0, near, near + rest)

    def linearisation(self, present: Floats, delayed: Floats, lags: Floats) -> Linearisation:
        """From one row of `slopes`."""
        matrices = {0.0: present + self.is_map * np.eye(self.size)}
        for delay, lag, column in zip(self.model.delays, lags, delayed.T, strict=True):
            if column.any():
                key = float(round(lag) if self.is_map else lag)
                matrices.setdefault(key, np.zeros_like(present))[:, delay.state] += column
        return Linearisation(matrices.pop(0.0), tuple(sorted(matrices.items())))


def own_start(model: Model, parameters: Sequence[float]) -> list[float]:
    """The model's initial values, of which some may follow the parameters."""
    return model.resolve(dict(zip(model.parameters, parameters, strict=True)))[1]


def family_within_totals(
    model: Model,
    parameters: Sequence[float],
    axes: Sequence[ParameterAxis],
    budget: WorkBudget,
    initial: Sequence[float] | None = None,
    signed: bool = False,
) -> tuple[ModelFamily, tuple[Total, ...]]:
    """The family held to the totals that a run from `initial` conserves, and those totals.
    `initial` defaults to the model's own start."""
    if initial is None:
        initial = own_start(model, parameters)
    totals = totals_of(model, parameters, initial, [axis.name for axis in axes])
    return ModelFamily(*held_to(model, parameters, totals, signed), axes, budget, signed), totals
