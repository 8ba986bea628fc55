"""Where one state of a plane does not change."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import contourpy
import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.analysis.weighing import Weigher, change_nodes, change_program
from popsim_gui.core.arrays import Floats
from popsim_gui.core.language.calculus import per_capita
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op, depending_on, needed
from popsim_gui.core.language.model import Model

_GRID = 90
_HALVINGS = 7
_MOST_FACTORS = 12
# The grid keeps this part of the view off an axis, where the equations are often undefined.
_OFF_AXIS = 1e-9
# Traced points are good to about this part of a rate's terms.
_AT_REST = 1e-6


@dataclass(frozen=True, eq=False)
class Plane:
    """Two states of a model, with the others and time held still."""

    model: Model
    parameters: Sequence[float]
    pair: tuple[int, int]
    held: Sequence[float]
    time: float = 0.0

    def evaluate(self, graph: Graph, node: int, x: Floats, y: Floats) -> Floats:
        states: list[ArrayLike] = list(self.held)
        states[self.pair[0]], states[self.pair[1]] = x, y
        delayed = [states[delay.state] for delay in self.model.delays]
        (values,) = evaluate(graph.nodes, [node], self.parameters, states, self.time, delayed)
        return np.broadcast_to(values, np.broadcast_shapes(x.shape, y.shape))


@functools.lru_cache(maxsize=32)
def _factors(model: Model, state: int) -> tuple[Graph, int, list[int]]:
    """A state's change and its factors, other than the states themselves. Tracing each factor
    on its own keeps crossings sharp, and finds branches where the sign does not change."""
    graph = Graph(model.nodes, model.node_lines)
    change = change_nodes(model, graph)[state]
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
    graph, change, factors = _factors(plane.model, state)
    x, y = (
        np.linspace(low or _OFF_AXIS * high, high or _OFF_AXIS * low, _GRID)
        for low, high in (x_range, y_range)
    )
    if not plane.evaluate(graph, change, x[::7], y[::7, None]).any():
        return np.empty((0, 2))  # nothing changes anywhere, so there is no line to draw
    branches = [np.empty((0, 2))]
    for axis in (np.column_stack((x, 0 * x)), np.column_stack((0 * y, y))):
        still = plane.evaluate(graph, change, *axis.T) == 0
        if still.mean() > 0.2:
            branches += [np.where(still[:, None], axis, np.nan), np.full((1, 2), np.nan)]
    for factor in factors:
        points = _zeros(plane, graph, factor, x, y)
        # The factor may be zero where another is infinite, or be the base of a negative power.
        size = np.abs(plane.evaluate(graph, change, *points.T))
        beside = [
            np.abs(plane.evaluate(graph, change, *(points + step).T))
            for step in ((x[1] - x[0], 0), (0, y[1] - y[0]))
        ]
        points[~(np.isfinite(size) & (size <= 0.5 * np.fmax(*beside)))] = np.nan
        branches += [points, np.full((1, 2), np.nan)]
    return np.vstack(branches)


def resting_line(
    plane: Plane, x_range: tuple[float, float], y_range: tuple[float, float]
) -> Floats:
    """The stretches on which both nullclines of a model of two states run together."""
    points = np.vstack([nullcline(plane, state, x_range, y_range) for state in plane.pair])
    weigher = Weigher(plane.model, change_program(plane.model), plane.parameters)
    points[~(weigher.imbalance(points[:, np.argsort(plane.pair)]) < _AT_REST)] = np.nan
    return points


def _zeros(plane: Plane, graph: Graph, node: int, x: Floats, y: Floats) -> Floats:
    values = np.ma.masked_invalid(plane.evaluate(graph, node, x, y[:, None]))
    tracer = contourpy.contour_generator(z=values, line_type="ChunkCombinedNan", corner_mask=False)
    if (cells := tracer.lines(0.0)[0][0]) is None:
        return np.empty((0, 2))
    # Each point lies on an edge of the grid, across which the sign changes.
    cells = np.asarray(cells, dtype=float)
    origin, spacing = np.array([x[0], y[0]]), np.array([x[1] - x[0], y[1] - y[0]])
    a, b = (origin + spacing * edge for edge in (np.floor(cells + 1e-9), np.ceil(cells - 1e-9)))
    at_a, at_b = (plane.evaluate(graph, node, *end.T) for end in (a, b))
    with np.errstate(all="ignore"):
        first_gap = np.abs(at_b - at_a)
        for _ in range(_HALVINGS):
            middle = (a + b) / 2
            there = plane.evaluate(graph, node, *middle.T)
            left = np.sign(there) != np.sign(at_a)
            a, at_a = np.where(left[:, None], a, middle), np.where(left, at_a, there)
            b, at_b = np.where(left[:, None], middle, b), np.where(left, there, at_b)
        # Toward a zero the gap closes; at a jump it stays, and at a pole it grows.
        genuine = np.abs(at_b - at_a) <= 0.6 * first_gap
        part = np.nan_to_num(at_a / (at_a - at_b), posinf=0, neginf=0)
    return np.where(genuine[:, None], a + np.clip(part, 0, 1)[:, None] * (b - a), np.nan)
