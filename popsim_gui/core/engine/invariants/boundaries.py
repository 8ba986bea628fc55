"""Values other than zero that a state can approach but never cross, such as 1 or K.

Near 1, a double holds a gene frequency's distance from 1 to no digits at all, and so loses the time
at which it comes back. So the distance is solved as a further state. Its rate is the difference of
the equation at the state and at the boundary, which is carried through the graph term by term, so
that nothing cancels.
"""

import functools
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popsim_gui.core.engine.curves import Curve, SmoothCurve, SteppedCurve, from_distances
from popsim_gui.core.engine.invariants.probing import ROUNDING, changes_at, generic_parameters
from popsim_gui.core.engine.kernels.layout import POLYNOMIALS, TERMS
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.language.calculus import differentiate, per_capita, substituted
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import CHANGING, Graph, Node, Op, depending_on, needed
from popsim_gui.core.language.model import Model

# Boundaries are sought in models of up to so many states, among the ratios of so many constants.
_MOST_STATES, _MOST_CONSTANTS, _PROBES = 12, 12, 4
# A start within this part of a boundary has lost three digits of its distance.
_CLOSE = 1e-3
# Over less than this part of its operand, a function's slope at the midpoint is good to 12 digits,
# and over more, its difference is good to 10.
_SHORT = 1e-6
_RELATIVE = (Op.POWER, Op.SQRT, Op.LOG, Op.LOG10)


class Boundary(NamedTuple):
    state: int
    ratio: tuple[int, int | None]
    """The nodes of its value: a constant, and perhaps another that divides it."""
    can_return: bool
    """Whether anything but the state itself can turn it back. If not, only the start matters."""
    has_difference: bool
    """False where a switch, or an exponent, depends on the state."""

    def level(self, problem: Problem) -> float:
        top, bottom = self.ratio
        if bottom is None:
            return _value(problem, top)
        divisor = _value(problem, bottom)
        return _value(problem, top) / divisor if divisor else math.nan


def _value(problem: Problem, node: int) -> float:
    """Most are a number or a parameter, and `evaluate` takes longer than a short run."""
    op, operands, value = problem.model.nodes[node]
    if operands:
        return float(evaluate(problem.model.nodes, [node], problem.parameters)[0])
    return float(problem.parameters[int(value)]) if op is Op.PARAMETER else value


@functools.lru_cache(maxsize=32)
def boundaries_of(model: Model) -> tuple[Boundary, ...]:
    size, nodes, found = len(model.states), model.nodes, list[Boundary]()
    changing, parameters = depending_on(nodes, CHANGING), generic_parameters(model)
    one = nodes.index(Node(Op.CONSTANT, (), 1.0))
    for state in range(size if size <= _MOST_STATES else 0):
        used = needed(nodes, [model.rates[state]])
        moved = {i for i in used if (nodes[i].op, nodes[i].value) == (Op.STATE, state)}
        for index in used:
            if not moved.isdisjoint(nodes[index].operands):
                moved.add(index)
        constants = sorted(
            {one, *(at for i in moved for at in nodes[i].operands if at not in changing)}
        )
        ratios = [(c, None) for c in constants] + [
            *itertools.permutations(constants[:_MOST_CONSTANTS], 2)
        ]
        with np.errstate(all="ignore"):
            values = dict(zip(constants, evaluate(nodes, constants, parameters), strict=True))
            levels = np.array([values[a] / (1.0 if b is None else values[b]) for a, b in ratios])
            states = np.tile(
                np.random.default_rng(0).uniform(0.1, 0.9, (size, 1, 2 * _PROBES)),
                (1, len(levels), 1),
            )
            states *= np.abs(levels)[:, None]
            states[state, :, :_PROBES] = levels[:, None]
            on, off = np.split(np.abs(changes_at(model, parameters, states)[state]), 2, axis=1)
            holds = (
                (on.max(axis=1) < ROUNDING * off.max(axis=1)) & (levels != 0) & np.isfinite(levels)
            )
        can_return = sum(nodes[i].op in CHANGING for i in used) > 1
        can_return |= not model.set_by_events.isdisjoint(model.parameters_in([model.rates[state]]))
        smooth = not any(
            nodes[i].op in (Op.SIGN, Op.FLOOR)
            or (nodes[i].op is Op.POWER and moved.issuperset(nodes[i].operands))
            for i in moved
        )
        distinct = {f"{levels[k]:.9g}": ratios[k] for k in np.flatnonzero(holds)[::-1]}
        found += (
            Boundary(state, ratio, can_return, smooth)
            for ratio in distinct.values()
            if _stays(model, ratio)
        )
    return tuple(found)


def _stays(model: Model, ratio: tuple[int, int | None]) -> bool:
    """Whether no event moves a boundary."""
    roots = [node for node in ratio if node is not None]
    return not model.events or model.set_by_events.isdisjoint(model.parameters_in(roots))


def at_risk(problem: Problem) -> dict[Boundary, float]:
    """For each state, the nearest boundary that it might have to leave again, with its value."""
    if problem.model.is_derived or not (boundaries := boundaries_of(problem.model)):
        return {}
    nearest: dict[int, tuple[float, Boundary, float]] = {}
    for boundary in boundaries:
        level, start = boundary.level(problem), problem.initial[boundary.state]
        gap = abs(start / level - 1) if level else 0.0
        matters = 0 < gap < (math.inf if boundary.can_return else _CLOSE) and abs(level) < math.inf
        if matters and gap < nearest.get(boundary.state, (math.inf,))[0]:
            nearest[boundary.state] = gap, boundary, level
    return {boundary: level for _, boundary, level in nearest.values()}


def with_distances(problem: Problem, levels: dict[Boundary, float]) -> Problem:
    gaps = [level - problem.initial[boundary.state] for boundary, level in levels.items()]
    model = _extended(problem.model, tuple(levels), tuple(gap > 0 for gap in gaps))
    return replace(problem, model=model, initial=[*problem.initial, *map(abs, gaps)])


def without_distances(curve: Curve, problem: Problem, levels: dict[Boundary, float]) -> Curve:
    size, jumps = len(problem.initial), curve.jumps
    sides = tuple((b.state, level, problem.initial[b.state] < level) for b, level in levels.items())
    if jumps:
        before, after = (from_distances(rows, sides) for rows in (jumps.before, jumps.after))
        jumps = replace(jumps, before=before, after=after)
    if isinstance(curve, SteppedCurve):
        return replace(curve, values=curve.values[:, :size], jumps=jumps)
    own = curve.history[:, : POLYNOMIALS + TERMS * size].copy()
    parts = own, curve.initial[:size], curve.logarithmic[:size]
    return SmoothCurve(
        curve.start,
        curve.direction,
        curve.elapsed,
        *parts,
        curve.lowest,
        curve.work,
        (curve, sides),
        jumps,
    )


@functools.lru_cache(maxsize=32)
def _extended(model: Model, boundaries: tuple[Boundary, ...], below: tuple[bool, ...]) -> Model:
    g, rates = Graph(model.nodes, model.node_lines), list(model.rates)
    events = list(model.events)
    for boundary, is_below in zip(boundaries, below, strict=True):
        (top, bottom), rate = boundary.ratio, model.rates[boundary.state]
        level = top if bottom is None else g.divide(top, bottom)
        state, distance = g.leaf(Op.STATE, boundary.state), g.leaf(Op.STATE, len(rates))
        turn = g.negate if is_below else int
        for k, event in enumerate(model.events):
            for each in event.assignments:
                if each.name == model.states[boundary.state]:
                    gaps = (turn(g.subtract(new, level)) for new in (each.node, each.written))
                    events[k] = events[k].also_setting(each.name, *gaps)
        if model.is_discrete:
            offset = _difference(g, rate, state, level, turn(distance))
            # Of the state and its distance, the smaller has the digits, and sets the other.
            half = g.multiply(g.constant(0.5), level)
            is_near = g.apply(
                Op.POSITIVE, g.subtract(g.multiply(half, half), g.multiply(offset, offset))
            )
            rates[boundary.state] = g.select(is_near, g.add(level, offset), rate)
            rates.append(turn(g.select(is_near, offset, g.subtract(rate, level))))
        else:
            # The state stays a factor of its rate, so that it keeps its digits near zero too.
            quotient = per_capita(g, rate, state)
            change = _difference(
                g, rate if quotient is None else quotient, state, level, turn(distance)
            )
            rates[boundary.state] = change if quotient is None else g.multiply(state, change)
            rates.append(turn(rates[boundary.state]))
    names = (*model.states, *(model.states[boundary.state] for boundary in boundaries))
    return model.with_graph(g, states=names, rates=tuple(rates), events=tuple(events))


def _difference(g: Graph, root: int, state: int, level: int, offset: int) -> int:
    """`root` less its value where `state` is at `level`, given the `offset` between those two."""
    order = needed(g.nodes, [root])
    there = dict(zip(order, substituted(g, order, {state: level}), strict=True))
    changes = {state: offset}
    for index in order:
        op, operands, _ = g.nodes[index]
        parts, g.line = [changes.get(at, g.zero) for at in operands], g.lines[index]
        if all(part == g.zero for part in parts):
            continue
        a, b = operands[0], operands[-1]
        if op is Op.MULTIPLY:
            change = g.add(g.multiply(parts[0], b), g.multiply(there[a], parts[1]))
        elif op is Op.DIVIDE:
            change = g.divide(g.subtract(parts[0], g.multiply(there[index], parts[1])), b)
        elif op is Op.SELECT:
            change = g.select(a, parts[1], parts[2])
        elif op in (Op.ADD, Op.SUBTRACT, Op.NEGATE):
            change = g.apply(op, *parts)
        else:
            inner, step = (a, parts[0]) if parts[0] != g.zero else (b, parts[1])
            change = g.multiply(step, _secant(g, index, there[index], inner, there[inner], step))
        changes[index] = change
    return changes.get(root, g.zero)


def _secant(g: Graph, node: int, node_there: int, inner: int, inner_there: int, step: int) -> int:
    """The slope of a function between two values of its operand, which are `step` apart."""
    here = g.add(inner_there, step)
    stand_in = g.leaf(Op.PARAMETER, -1)
    (function,) = substituted(g, [node], {inner: stand_in})
    (slope,) = differentiate(g, [function], {stand_in: g.one})
    middle = g.add(inner_there, g.multiply(g.constant(0.5), step))
    (tangent,), (value,) = (
        substituted(g, [slope], {stand_in: middle}),
        substituted(g, [function], {stand_in: here}),
    )
    # A power of zero, as in (1 - p)^1.5, has no slope there, but nothing cancels in it either.
    scale = g.multiply(g.constant(_SHORT), inner_there if g.nodes[node].op in _RELATIVE else g.one)
    is_short = g.apply(Op.POSITIVE, g.subtract(g.multiply(scale, scale), g.multiply(step, step)))
    return g.select(
        is_short, tangent, g.select(step, g.divide(g.subtract(value, node_there), step), g.zero)
    )
