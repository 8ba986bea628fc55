"""Where one state of a plane does not change."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import contourpy
import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.analysis.equilibria.residuals import (
    TermEvaluator,
    residual_nodes,
    residual_program,
)
from popsim_gui.core.arrays import Floats
from popsim_gui.core.language.calculus import per_capita
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op, depending_on, needed
from popsim_gui.core.language.model import Model

_GRID = 90
_ROWS, _COLUMNS = np.indices((_GRID, _GRID), dtype=float)
_ACROSS = np.linspace(0, 1, _GRID)
_ALONG = np.linspace(0, 1, 33)
_GAP = np.full((1, 2), np.nan)
_MOST_FACTORS = 12
# The grid keeps this part of the view off an axis, where the equations are often undefined.
_OFF_AXIS = 1e-9
# Traced points are good to about this part of a rate's terms.
_AT_REST = 1e-5


@dataclass(frozen=True, eq=False)
class Plane:
    """Two states of a model, with time held still, and the others too unless a total fixes them."""

    model: Model
    parameters: Sequence[float]
    pair: tuple[int, int]
    held: Sequence[float]
    time: float = 0.0
    remainders: Mapping[int, Floats] = field(default_factory=dict)
    """The states that conserved totals fix, as from `totals.remainders`."""
    signed: bool = False

    def states(self, x: Floats, y: Floats) -> list[ArrayLike]:
        states: list[ArrayLike] = list(self.held)
        states[self.pair[0]], states[self.pair[1]] = x, y
        for index, (level, by_x, by_y) in self.remainders.items():
            states[index] = level + by_x * x + by_y * y
        return states

    def where_possible(self, values: Floats, x: Floats, y: Floats) -> Floats:
        """NaN where the two states come to more than a total allows."""
        for level, by_x, by_y in () if self.signed else self.remainders.values():
            left = level + by_x * x + by_y * y
            values = np.where(left < -_OFF_AXIS * abs(level), np.nan, values)
        return values

    def evaluate(self, graph: Graph, node: int, x: Floats, y: Floats) -> Floats:
        states = self.states(x, y)
        delayed = [states[delay.state] for delay in self.model.delays]
        (values,) = evaluate(graph.nodes, [node], self.parameters, states, self.time, delayed)
        shape = np.broadcast(x, y).shape
        return self.where_possible(
            values if values.shape == shape else np.full(shape, values), x, y
        )


@functools.lru_cache(maxsize=32)
def _factors(model: Model, state: int) -> tuple[Graph, int, list[int]]:
    """A state's change and its factors, other than the states themselves. Tracing each factor
    on its own keeps crossings sharp, and finds branches where the sign does not change."""
    graph = Graph(model.nodes, model.node_lines)
    change = residual_nodes(model, graph)[state]
    factors, pending, seen = [], [change], set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        op, operands, _ = graph.nodes[node]
        if op in (Op.MULTIPLY, Op.NEGATE):
            pending += operands
        elif op in (Op.DIVIDE, Op.POWER, Op.SQRT):
            pending.append(operands[0])
        elif operands and op is not Op.SIGN:
            states = (i for i in needed(graph.nodes, [node]) if graph.nodes[i].op is Op.STATE)
            quotients = (per_capita(graph, node, leaf) for leaf in states)
            quotient = next((q for q in quotients if q is not None), None)
            if quotient is None:
                factors.append(node)
            else:
                pending.append(quotient)
    varying = depending_on(graph.nodes, [Op.STATE, Op.DELAYED])
    factors = [node for node in factors if node in varying]
    return graph, change, factors if len(factors) <= _MOST_FACTORS else [change]


def nullcline(
    plane: Plane, state: int, x_range: tuple[float, float], y_range: tuple[float, float]
) -> Floats:
    """All branches within the ranges, as rows of x and y with a row of NaN after each."""
    # A slider seldom moves both nullclines, so what this one does not read is left out of the key.
    read = _leaves(plane.model, state)
    parameters = tuple(
        p if (Op.PARAMETER, i) in read else 0.0 for i, p in enumerate(plane.parameters)
    )
    held = tuple(
        float(value) if (Op.STATE, i) in read and i not in plane.pair else 0.0
        for i, value in enumerate(plane.held)
    )
    time = plane.time if (Op.TIME, 0) in read else 0.0
    remainders = tuple((index, tuple(terms)) for index, terms in plane.remainders.items())
    key = plane.model, parameters, plane.pair, held, time, remainders, plane.signed
    return _remembered(key, state, tuple(x_range), tuple(y_range)).copy()


@functools.lru_cache(maxsize=32)
def _leaves(model: Model, state: int) -> frozenset[tuple[Op, int]]:
    """What a state's change is computed from. A delayed value counts as its state."""
    graph, change, _ = _factors(model, state)
    nodes = (graph.nodes[index] for index in needed(graph.nodes, [change]))
    read = {(op, int(value)) for op, _, value in nodes if op in (Op.STATE, Op.PARAMETER, Op.TIME)}
    return frozenset(read | {(Op.STATE, delay.state) for delay in model.delays})


@functools.lru_cache(maxsize=8)
def _remembered(key: tuple[Any, ...], state: int, *ranges: tuple[float, float]) -> Floats:
    model, parameters, pair, held, time, remainders, signed = key
    plane = Plane(model, parameters, pair, held, time, dict(remainders), signed)
    return _traced(plane, state, *ranges)


def _traced(
    plane: Plane, state: int, x_range: tuple[float, float], y_range: tuple[float, float]
) -> Floats:
    graph, change, factors = _factors(plane.model, state)
    ends = ((low or _OFF_AXIS * high, high or _OFF_AXIS * low) for low, high in (x_range, y_range))
    x, y = (first + (last - first) * _ACROSS for first, last in ends)
    # Along each axis, and across the view.
    probes = np.array([(x, 0 * x), (0 * y, y), (x, y[::-1]), (x, y)]).transpose(1, 0, 2)
    still = plane.evaluate(graph, change, *probes) == 0
    if still[2:].all():
        return np.empty((0, 2))  # nothing changes anywhere, so there is no line to draw
    branches = [np.empty((0, 2))]
    for axis in (0, 1):
        if np.count_nonzero(still[axis]) > _GRID / 5:
            branches += [np.where(still[axis], probes[:, axis], np.nan).T, _GAP]
    beside = np.array([(0, 0), (x[1] - x[0], 0), (0, y[1] - y[0])])
    for factor in factors:
        points = _zeros(plane, graph, factor, x, y)
        # The factor may be zero where another is infinite, or be the base of a negative power.
        size, right, above = np.abs(plane.evaluate(graph, change, *(points[:, None] + beside).T))
        points[~(np.isfinite(size) & (size <= 0.5 * np.fmax(right, above)))] = np.nan
        branches += [points, _GAP]
    return np.concatenate(branches)


def resting_line(
    plane: Plane, x_range: tuple[float, float], y_range: tuple[float, float]
) -> Floats:
    """The stretches on which both nullclines run together, where the plane fixes every state."""
    points = np.vstack([nullcline(plane, state, x_range, y_range) for state in plane.pair])
    evaluator = TermEvaluator(plane.model, residual_program(plane.model), plane.parameters)
    states = np.column_stack(np.broadcast_arrays(*plane.states(*points.T)))
    points[~(evaluator.scaled_residual(states) < _AT_REST)] = np.nan
    return points


def _zeros(plane: Plane, graph: Graph, node: int, x: Floats, y: Floats) -> Floats:
    values = plane.evaluate(graph, node, x, y[:, None])
    # `contour_generator` takes three times as long to prepare these arguments as to trace.
    tracer = contourpy.SerialContourGenerator(
        _COLUMNS,
        _ROWS,
        values,
        ~np.isfinite(values),
        corner_mask=False,
        line_type=contourpy.LineType.ChunkCombinedNan,
        fill_type=contourpy.FillType.OuterOffset,
        quad_as_tri=False,
        z_interp=contourpy.ZInterp.Linear,
    )
    if (cells := tracer.lines(0.0)[0][0]) is None:
        return np.empty((0, 2))
    # Each point lies on an edge of the grid across which the sign changes. Look closer along it.
    cells = np.asarray(cells, dtype=float)
    origin, spacing = np.array([x[0], y[0]]), np.array([x[1] - x[0], y[1] - y[0]])
    a, b = (origin + spacing * edge for edge in (np.floor(cells + 1e-9), np.ceil(cells - 1e-9)))
    along = plane.evaluate(graph, node, *(a.T[..., None] + (b - a).T[..., None] * _ALONG))
    piece = (np.sign(along[:, 1:]) != np.sign(along[:, :1])).argmax(axis=1)
    before, after = (along[np.arange(len(along)), piece + side] for side in (0, 1))
    with np.errstate(all="ignore"):
        # Toward a zero the gap closes; at a jump it stays, and at a pole it grows.
        genuine = np.abs(after - before) <= 0.6 * np.abs(along[:, -1] - along[:, 0])
        part = np.where(before == after, 0, (before / (before - after)).clip(0, 1))
    return np.where(genuine[:, None], a + ((piece + part) * _ALONG[1])[:, None] * (b - a), np.nan)
