"""The one classifier of long-term behaviour, for Explore, sweeps, basins and lessons.

`flows` and `maps` read what a run shows by itself. The equilibria, where they are known, then say
which one it ends on, and nearby starts whether a cycle is neutral.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from popsim_gui.core.analysis.equilibria.stability import Equilibrium
from popsim_gui.core.analysis.long_term.behaviour import (
    Behaviour,
    Cycle,
    Effort,
    Tail,
    failed,
    perturbed,
)
from popsim_gui.core.analysis.long_term.flows import FlowRuns, failure_of
from popsim_gui.core.analysis.long_term.inquiries import Inquiry, answers
from popsim_gui.core.analysis.long_term.lyapunov import lyapunov_exponent
from popsim_gui.core.analysis.long_term.maps import MapOrbits, orbits_by_lags
from popsim_gui.core.analysis.long_term.recurrence import EventRuns
from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.kernels.layout import POLYNOMIALS, TERMS
from popsim_gui.core.engine.problem import Budget, Problem
from popsim_gui.core.engine.solving import accurate_method, solve
from popsim_gui.core.language.model import Model

# The distance to an absent species' zero is measured against this part of its start.
_RARE = 1e-3
# A run is never taken for caught beyond this part of the way to another equilibrium.
_OF_GAP = 0.25
# A steady swing beside a stable spiral is a cycle only if the spiral would have shrunk by this.
_VISIBLE_DAMPING = 0.05
# So many relaxation times bring a run from afar to within 2% by its halfway point.
_RELAXATIONS = 40
# Two neighbours start 2% and 1% away. Their cycles are the same within this part of the swing.
_NEIGHBOURS, _SAME_CYCLE = (66.0, -33.0), 1e-4
# A map's period is sought up to the first, and must hold over the second, in steps.
_LONGEST_PERIOD, _HOLDS_OVER = 128, 1000
# A Lyapunov exponent is averaged over so many times the run that showed the chaos, if affordable.
_LONGER, _LYAPUNOV_RTOL = 200, 1e-7
_BUDGET = Budget(numbers=3_000_000, work=3e8)


@dataclass(frozen=True, eq=False)
class KnownEquilibrium:
    state: Floats
    stable: bool | None
    leading: complex
    """The eigenvalue that decides stability."""


def known_equilibria(points: Sequence[Equilibrium]) -> list[KnownEquilibrium]:
    return [
        KnownEquilibrium(p.point, p.stable, complex(p.eigenvalues[0]))
        for p in points
        if len(p.eigenvalues) and not p.dimension
    ]


class Start(NamedTuple):
    parameters: Floats
    initial: Floats
    equilibria: Sequence[KnownEquilibrium] = ()


@dataclass(frozen=True, eq=False)
class Classifier:
    model: Model
    times: tuple[float, float]
    """The user's start and end: only a first guess at how long a run takes to settle."""
    cancellation: Cancellation
    effort: Effort
    signed: bool = False
    """Whether states may be negative. If not, a run ends where one falls below zero."""

    def classify(self, starts: Sequence[Start]) -> list[Tail]:
        """Many at once, since a map's orbits run side by side."""
        tails = self._follow(starts) if starts else []
        if self.effort.measures and not self.model.events:
            tails = list(map(self._measured, starts, tails))
        return list(map(self._with_neighbours, starts, tails))

    def _follow(self, starts: Sequence[Start]) -> list[Tail]:
        if self.model.events:
            same = self.times, self.cancellation, self.effort, self.signed
            return [
                EventRuns(self.model, s.parameters.tolist(), *same).tail(s.initial) for s in starts
            ]
        if not self.model.is_discrete:
            numbers = self.effort.most_steps * (POLYNOMIALS + TERMS * len(self.model.states))
            return answers(map(self._follow_flow, starts), numbers)
        tails = [failed(Behaviour.UNDEFINED, start.initial) for start in starts]
        parameters, initial = (np.array([start[k] for start in starts]) for k in (0, 1))
        given = self.times[0], self.cancellation, self.signed
        for rows, orbits in orbits_by_lags(self.model, parameters, initial, *given):
            # Fewer than a hundred orbits cost little less than a hundred.
            orbits.settle(
                self.effort.map_work * max(len(rows), 100), surest=self.effort.chaos_window
            )
            for orbit, row in enumerate(rows.tolist()):
                tails[row] = self._read_orbit(starts[row], orbits, orbit)
        return tails

    def flow_runs(self, parameters: Floats) -> FlowRuns:
        return FlowRuns(
            self.model, parameters.tolist(), self.times, self.cancellation, self.effort, self.signed
        )

    def _follow_flow(self, start: Start) -> Inquiry[Tail]:
        # Without oscillation a long run takes few steps, so the first may as well be long enough.
        nodes = (e.leading for e in start.equilibria if e.stable and not e.leading.imag)
        slowest = max((1 / abs(rate) for rate in nodes), default=0.0)
        return self.flow_runs(start.parameters).inquiry(
            start.initial,
            _RELAXATIONS * slowest,
            lambda tail: self._caught(start, tail) or self._extrapolated_flow(start, tail),
        )

    def _caught(self, start: Start, tail: Tail) -> Tail | None:
        if tail.behaviour not in (Behaviour.STEADY, Behaviour.CANNOT_TELL):
            return None
        columns = [column.tolist() for column in (tail.low, tail.high, tail.dying, start.initial)]
        for index, point in enumerate(start.equilibria):
            is_near = all(
                (dying and not x)
                or max(high - x, x - low) <= self.effort.arrived * (abs(x) or _RARE * abs(first))
                for x, low, high, dying, first in zip(point.state.tolist(), *columns, strict=True)
            )
            # Beside an unstable point, a run that still moves is on its way off.
            if (
                is_near
                and (point.stable or tail.behaviour is Behaviour.STEADY)
                and _is_nearest(start, index, tail)
            ):
                return _at(start, index, tail)
        return None

    def _extrapolated_flow(self, start: Start, tail: Tail) -> Tail | None:
        if not self.effort.extrapolates or (
            tail.swings is None and tail.behaviour is not Behaviour.CYCLES
        ):
            return None
        inside = {
            index: point
            for index, point in enumerate(start.equilibria)
            if ((tail.low <= point.state) & (point.state <= tail.high) | tail.dying).all()
            and not point.state[tail.dying].any()
        }
        damping = {-point.leading.real: index for index, point in inside.items() if point.stable}
        if tail.swings is None:
            fades = bool(damping) and max(damping) * tail.time / 2 < _VISIBLE_DAMPING
        else:
            first, middle, last = tail.swings.tolist()
            if not first > middle > last:
                return None
            if not damping and any(point.stable is False for point in inside.values()):
                # It shrinks round a point that repels, so it must stop short of it.
                return replace(tail, behaviour=Behaviour.CYCLES)
            # On the way down to a point 1/swing² gains ever more, or evenly at a Hopf point;
            # on the way down to a cycle it gains ever less.
            fades = last**-2 - middle**-2 > 0.9 * (middle**-2 - first**-2)
        return _at(start, damping[max(damping)], tail) if damping and fades else None

    def _read_orbit(self, start: Start, orbits: MapOrbits, orbit: int) -> Tail:
        tail = orbits.tail(orbit)
        if orbits.too_deep[orbit] and tail.behaviour is Behaviour.CANNOT_TELL:
            return tail
        if caught := self._caught(start, tail):
            return caught
        if not (self.effort.extrapolates and tail.behaviour is Behaviour.CANNOT_TELL):
            return tail
        spread, drift = tail.high - tail.low, orbits.drift[:, orbit]
        contracts = orbits.exponents[orbit] < 0
        stable = [index for index, point in enumerate(start.equilibria) if point.stable]
        # A run that creeps on without ever turning back shows no sign of a second attractor.
        if stable and ((drift >= 0.9 * spread).all() or (contracts and orbits.shrinking[orbit])):
            nearest = min(stable, key=lambda k: np.abs(start.equilibria[k].state - tail.end).sum())
            return _at(start, nearest, tail)
        if contracts and not stable and (tail.dying | (drift < 0.1 * spread)).all():
            return replace(tail, behaviour=Behaviour.CYCLES)
        return tail

    def _with_neighbours(self, start: Start, tail: Tail) -> Tail:
        """Cycles are neutral if neighbours keep theirs, at distances in proportion to their starts.
        A sweep can afford to look only where there is a centre."""
        if tail.behaviour is not Behaviour.CYCLES or not start.initial.any():
            return tail
        if tail.pulses and tail.pulses.multiplier is not None:
            return tail
        if not (self.effort.measures or any(point.stable is None for point in start.equilibria)):
            return tail
        others = self._follow(
            [start._replace(initial=perturbed(start.initial, k)) for k in _NEIGHBOURS]
        )
        if any(other.behaviour is not Behaviour.CYCLES for other in others):
            return tail
        far, near = map(tail.distance, others)
        if max(far, near) < _SAME_CYCLE:
            return replace(tail, attracts=True)
        return (
            replace(tail, behaviour=Behaviour.NEUTRAL_CYCLES)
            if 1.2 * near < far < 6 * near
            else tail
        )

    def _problem(self, start: Start, span: float) -> Problem:
        model, parameters, first = self.model, start.parameters.tolist(), self.times[0]
        given = parameters, start.initial.tolist(), model.lags(parameters), first, first + span
        method = accurate_method(model, _LYAPUNOV_RTOL)
        return Problem(model, *given, method, _BUDGET, self.cancellation, self.signed)

    def _measured(self, start: Start, tail: Tail) -> Tail:
        if not self.model.is_discrete:
            if tail.behaviour is not Behaviour.CHAOS:
                return tail
            problem = self._problem(start, _LONGER * tail.time)
            return replace(tail, exponent=lyapunov_exponent(problem, tail.high - tail.low))
        # Orbits that run side by side are jittered off unstable points. The student's own is not.
        solution = solve(self._problem(start, tail.time + 2 * _HOLDS_OVER))
        if failure := failure_of(solution):
            return failure
        if solution.warning:  # after an underflow, what looks like extinction may be a crash
            return tail
        rows = solution.curve.at(solution.curve.knots[-_HOLDS_OVER:])
        if not np.ptp(rows, axis=0).any() and tail.state is None:
            still = Tail(Behaviour.STEADY, rows[-1], rows[-1], rows[-1], rows[-1] == 0, tail.time)
            return self._caught(start, still) or tail
        if tail.behaviour is Behaviour.CYCLES:
            return replace(tail, cycle=_repeating_part(rows, tail, self.effort.repeats))
        return tail


def _is_nearest(start: Start, index: int, tail: Tail) -> bool:
    """Whether the run keeps far closer to this equilibrium than any other is."""
    here = start.equilibria[index].state
    reach = np.where(tail.dying, 0.0, np.maximum(tail.high - here, here - tail.low))
    others = (point.state for k, point in enumerate(start.equilibria) if k != index)
    return all((reach < _OF_GAP * np.abs(other - here)).any() for other in others)


def _at(start: Start, index: int, tail: Tail) -> Tail:
    point = start.equilibria[index]
    behaviour = Behaviour.UNSTABLE_REST if point.stable is False else Behaviour.STEADY
    return replace(
        tail, behaviour=behaviour, end=point.state, dying=point.state == 0, equilibrium=index
    )


def _repeating_part(rows: Floats, tail: Tail, tolerance: float) -> Cycle | None:
    """None for motion that is quasi-periodic, or has a very long period."""
    moving = rows[:, ~tail.dying]
    slack = tolerance * np.maximum(np.ptp(moving, axis=0), tolerance * np.abs(moving[-1]))
    for steps in range(2, _LONGEST_PERIOD + 1):
        if (np.abs(moving[steps:] - moving[:-steps]) <= slack).all():
            orbit = rows[-steps:]
            return Cycle(steps, orbit.min(axis=0), orbit.max(axis=0), orbit.mean(axis=0), orbit)
    return None
