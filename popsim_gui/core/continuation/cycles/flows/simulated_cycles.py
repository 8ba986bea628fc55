"""Cycles that runs of a flow settle on, as starts for branches that no Hopf point leads to."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from popsim_gui.core.analysis.long_term.behaviour import Behaviour, Effort, Tail
from popsim_gui.core.analysis.long_term.flows import FlowRuns
from popsim_gui.core.arrays import Floats
from popsim_gui.core.continuation.cycles.flows.coordinates import ScaledFlow
from popsim_gui.core.continuation.cycles.flows.cycle_tracer import CycleSetting
from popsim_gui.core.continuation.cycles.flows.starts import FIRST_SIZE, FirstCycle, from_run
from popsim_gui.core.continuation.cycles.results import CycleRow
from popsim_gui.core.continuation.family import ModelFamily
from popsim_gui.core.continuation.results import UNDECIDED, BifurcationDiagram
from popsim_gui.core.engine.adaptive.method import Adaptive
from popsim_gui.core.engine.curves import Curve
from popsim_gui.core.engine.problem import Budget, Problem
from popsim_gui.core.engine.solving import solve

_EFFORT = Effort(most_steps=6000, measures=True)
_SAMPLES, _MOST_VALUES = 5, 12
# A gap between bifurcations that is a smaller part of the range gets no run of its own.
_NARROWEST_GAP = 1e-3
# Runs start this part of the states' sizes beside at most so many unstable equilibria, and at so
# many times those sizes, outside any cycle around them.
_BESIDE, _MOST_EQUILIBRIA, _FAR = 0.05, 3, 3.0
# Of the one turn that is sampled.
_TURN_RTOL = 1e-8
# A run that has not settled is watched for so many more turns, at so many times. It has come back
# if it is within this part of its furthest.
_TURNS_WATCHED, _RETURN_SAMPLES, _NEAR_RETURN = 3, 3000, 0.03
_UNSETTLED = Behaviour.CANNOT_TELL, Behaviour.CYCLES


class SimulatedCycle(NamedTuple):
    row: CycleRow
    state: Floats
    peaks: int
    """In one period, of the state that has the fewest."""
    has_settled: bool
    """If not, the run only came back near to where it had been, and there may be no cycle."""


def simulated_cycles(
    setting: CycleSetting, diagram: BifurcationDiagram, initial: Floats, marks: list[float]
) -> Iterator[SimulatedCycle]:
    """At values across the range, and in each gap between the bifurcations at `marks`."""
    family = setting.family
    for value in _values(setting, marks):
        given = family.parameters_at(value), (0.0, 1.0), family.budget.cancellation
        for start in _starts(setting, diagram, initial, value):
            runs = FlowRuns(family.model, *given, _EFFORT, family.signed)
            tail = runs.tail(start)
            family.budget.add(runs.work)
            if cycle := tail.cycle:
                peaks = min(len(turns) // 2 for turns in tail.turns if len(turns))
                low, high, end = np.where(tail.dying, 0.0, [tail.low, tail.high, tail.end])
                row = CycleRow(value, low, high, cycle.period, UNDECIDED)
                yield SimulatedCycle(row, end, peaks, has_settled=True)
            elif tail.behaviour in _UNSETTLED and (found := _near_return(setting, value, tail)):
                yield found


def _run(family: ModelFamily, value: float, start: Floats, duration: float) -> Curve:
    limits = Budget(steps=_EFFORT.most_steps), family.budget.cancellation, family.signed
    parameters, method = family.parameters_at(value), Adaptive(_TURN_RTOL)
    problem = Problem(family.model, parameters, start.tolist(), [], 0.0, duration, method, *limits)
    return solve(problem).curve


def _near_return(setting: CycleSetting, value: float, tail: Tail) -> SimulatedCycle | None:
    """A run may close in on a cycle slowly, or with a state that is constant on the cycle still
    ringing. Newton's method needs only a turn that all but closes."""
    if not (turns := max(map(len, tail.turns), default=0)):
        return None
    start = np.where(tail.dying, 0.0, tail.end)
    # The tail is half the run, and has a peak and a trough for each turn.
    curve = _run(setting.family, value, start, _TURNS_WATCHED * tail.time / turns)
    times = np.linspace(0, curve.knots[-1], _RETURN_SAMPLES)
    states, sizes = curve.at(times), np.maximum(np.abs(tail.high), setting.sizes)
    gaps = np.linalg.norm((states - start) / sizes, axis=1)
    is_least = (gaps[1:-1] <= gaps[:-2]) & (gaps[1:-1] < gaps[2:])
    returns = np.flatnonzero(is_least & (gaps[1:-1] < _NEAR_RETURN * gaps.max())) + 1
    if not len(returns) or gaps.max() < FIRST_SIZE:
        return None
    turn = states[: returns[0] + 1]
    row = CycleRow(value, turn.min(axis=0), turn.max(axis=0), times[returns[0]], UNDECIDED)
    return SimulatedCycle(row, start, 1, has_settled=False)


def _values(setting: CycleSetting, marks: list[float]) -> list[float]:
    axis = setting.family.axes[0]
    values, own = axis.samples(_SAMPLES), setting.family.parameters[axis.index]
    if axis.low < own < axis.high:
        values.insert(0, own)
    for low, high in pairwise(sorted({axis.low, axis.high, *filter(setting.shows, marks)})):
        is_wide = high - low > _NARROWEST_GAP * (axis.high - axis.low)
        if is_wide and not any(low < value < high for value in values):
            values.append((low + high) / 2)
    return values[:_MOST_VALUES]


def _starts(
    setting: CycleSetting, diagram: BifurcationDiagram, initial: Floats, value: float
) -> Iterator[Floats]:
    yield initial
    # Uneven, so as to leave any line of symmetry.
    uneven = np.cos(1.0 + 2.4 * np.arange(len(initial)))
    for state in islice(_unstable_equilibria(diagram, value), _MOST_EQUILIBRIA):
        yield state + _BESIDE * uneven * (setting.sizes if diagram.signed else state)
    yield _FAR * setting.sizes * (1 + _BESIDE * uneven)


def _unstable_equilibria(diagram: BifurcationDiagram, value: float) -> Iterator[Floats]:
    """Roughly, and only those with enough states present to cycle."""
    for branch in diagram.branches:
        values = branch.parameter
        for k in np.flatnonzero((values[:-1] <= value) != (values[1:] <= value)):
            part = (value - values[k]) / (values[k + 1] - values[k])
            state = branch.y[k] + part * (branch.y[k + 1] - branch.y[k])
            if branch.stability[k] < 0 and (diagram.signed or np.count_nonzero(state) > 1):
                yield state


def guess_from(setting: CycleSetting, found: SimulatedCycle) -> FirstCycle | None:
    """Run one more turn, and lay a mesh on it."""
    family, row = setting.family, found.row
    curve = _run(family, row.parameter, found.state, row.period)
    # A state is taken for positive only if it is so all the way round.
    typical = np.where(row.minimum < 0, row.minimum, row.maximum)
    flow = ScaledFlow(family, family.axes[0], row.parameter, typical, setting.sizes)
    return from_run(flow, row.parameter, curve.knots, curve.at) if len(curve.knots) > 2 else None
