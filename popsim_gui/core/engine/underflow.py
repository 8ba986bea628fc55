"""Notice a state that came too close to zero or a boundary, where that changes what follows."""

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.curves import Curve, SmoothCurve, parameters_along
from popsim_gui.core.engine.histories import states_at
from popsim_gui.core.engine.invariants.boundaries import at_risk
from popsim_gui.core.engine.kernels.layout import TINY
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.language.calculus import differentiate
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op, needed
from popsim_gui.core.notes import Note

# A product of two values this small underflows, so a zero that follows one is not a true zero.
_VANISHING = 1e-145
# This part of a boundary away from it, the solver's error is a thousandth of the distance.
_UNRESOLVED = 1e-6
_GROWTH_SAMPLES = 200


def underflow_warning(problem: Problem, curve: Curve) -> Note | None:
    """None unless a state was lost to underflow at a time after which it would grow again."""
    if isinstance(curve, SmoothCurve) and (curve.lowest >= TINY or not curve.may_have_vanished):
        return None
    times = curve.knots
    values = curve.at(times) if isinstance(curve, SmoothCurve) else curve.values
    lost = (np.abs(values) < TINY) & np.logical_or.accumulate(values > 0)
    if isinstance(curve, SmoothCurve):
        # A state that rises from zero passes through tiny values on its way up, and loses nothing.
        fell = np.logical_or.accumulate(values >= TINY) | (values[0] > 0)
        lost &= fell & ~curve.logarithmic
    for state in map(int, np.flatnonzero(lost.any(axis=0))):
        rows = np.flatnonzero(lost[:, state])
        before = max(0, int(rows[0]) - 1)
        gradual = np.any((values[before] > 0) & (values[before] < _VANISHING))
        if not (gradual or _exponential_vanishes(problem, curve, state, times[before])):
            continue
        picks = np.linspace(0, len(rows) - 1, _GROWTH_SAMPLES).astype(int)
        if _would_grow(problem, curve, state, times[rows[picks]]):
            return Note("run.underflow", state=problem.model.states[state], time=times[rows[0]])
    return None


def boundary_warning(problem: Problem, curve: Curve) -> Note | None:
    """For a boundary whose distance cannot be solved for, and which comes to repel the state."""
    for boundary, level in at_risk(problem).items():
        if not boundary.has_difference:
            times = curve.knots
            times = times[np.abs(curve.at(times)[:, boundary.state] / level - 1) < _UNRESOLVED]
            later = np.linspace(times[0], times[-1], _GROWTH_SAMPLES) if len(times) else times
            if len(times) and _would_grow(problem, curve, boundary.state, later):
                name = problem.model.states[boundary.state]
                return Note("run.boundary", state=name, level=level, time=times[0])
    return None


def evaluate_along(
    problem: Problem, curve: Curve, graph: Graph, roots: list[int], times: Floats
) -> list[Floats]:
    delayed = [
        states_at(problem.model, problem.parameters, curve, times - lag)[:, delay.state]
        for delay, lag in zip(problem.model.delays, problem.lags, strict=True)
    ]
    parameters = parameters_along(curve, problem.parameters, times)
    return evaluate(graph.nodes, roots, parameters, list(curve.at(times).T), times, delayed)


def _exponential_vanishes(problem: Problem, curve: Curve, state: int, time: float) -> bool:
    """A map such as Ricker's can fall from any size to nothing in one step."""
    model = problem.model
    if not model.is_discrete:
        return False
    roots = [i for i in needed(model.nodes, [model.rates[state]]) if model.nodes[i].op is Op.EXP]
    found = evaluate_along(problem, curve, Graph(model.nodes), roots, np.array([time]))
    return any(np.any(value < _VANISHING) for value in found)


def _would_grow(problem: Problem, curve: Curve, state: int, times: Floats) -> bool:
    model = problem.model
    graph = Graph(model.nodes)
    echoes = [graph.leaf(Op.DELAYED, k) for k, d in enumerate(model.delays) if d.state == state]
    seeds = dict.fromkeys([graph.leaf(Op.STATE, state), *echoes], graph.one)
    roots = differentiate(graph, [model.rates[state]], seeds)
    (slope,) = evaluate_along(problem, curve, graph, roots, times)
    if model.is_discrete:
        return bool(np.any(slope > 1))
    return bool(np.any(slope > 0 if problem.until > problem.start else slope < 0))
