"""Run a flow or a delay equation for as long as it takes to see what it settles into.

No unit of time or of population is assumed. The run is repeated over ever longer spans, and each
time only its second half, the *tail*, is judged.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from popsim_gui.core.analysis.equilibria.residuals import TermEvaluator, residual_program
from popsim_gui.core.analysis.extrema import average, between
from popsim_gui.core.analysis.long_term.behaviour import (
    SETTLED,
    Behaviour,
    Cycle,
    Effort,
    Tail,
    failed,
)
from popsim_gui.core.analysis.long_term.envelope import Envelope, period, trend
from popsim_gui.core.analysis.long_term.inquiries import Inquiry, answers
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.drawing.sampling import drawing_times
from popsim_gui.core.engine.adaptive.method import Adaptive
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.kernels.layout import TINY
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.problem import Budget, Problem
from popsim_gui.core.engine.solving import Solution
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model

# Beside a Hopf point the solver's error keeps up a swing of its own, so one that is fainter than
# this part of the state is run again more finely.
_FAINT, _FINE_RTOL = 3e-3, 1e-10
# Movement by less than so many tolerances may be the solver's ripple.
_RIPPLE = 100
# The first run lasts between so many turnovers of the fastest state, and at least so many delays.
_FEWEST_TURNOVERS, _MOST_TURNOVERS, _FEWEST_DELAYS = 30, 3000, 24
# A run of fewer steps than this costs less than setting it up, so the next is far longer.
_CHEAP_STEPS, _LEAST_GROWTH, _MOST_GROWTH, _ROUNDS = 1000, 3.0, 30.0, 20
# Beyond so many steps, a short cut is worth a run of its own.
_DEAR_STEPS = 3000
# Operations allowed for each step; the implicit method on a large model needs thousands.
_WORK_PER_STEP = 2e4
# A state that has fallen to this part of its greatest size, and goes on falling, is dying out.
_GONE = 1e-7
# A decline that has come this far hardly affects the other states any more.
_FADED = 0.03
# Gains and losses differ by less than this part at a steady state.
_BALANCED = 1e-4
# A twin starts this part away. It has parted beyond the first share of the swing, and kept close
# within the second.
_TWIN, _PARTED, _CLOSE = 1e-6, 0.1, 0.01


class FlowRuns:
    """Runs of one model with one set of parameters."""

    def __init__(
        self,
        model: Model,
        parameters: list[float],
        times: tuple[float, float],
        cancellation: Cancellation,
        effort: Effort,
        signed: bool,
    ) -> None:
        self._model, self._parameters, self._times = model, parameters, times
        self._cancellation, self._effort, self._signed = cancellation, effort, signed
        self._evaluator = TermEvaluator(model, residual_program(model), parameters)
        self._budget = Budget(work=effort.most_steps * _WORK_PER_STEP, steps=effort.most_steps)
        self.work = 0.0
        """What the runs have cost, in operations."""

    def tail(self, initial: Floats, least_span: float = 0.0) -> Tail:
        return answers([self.inquiry(initial, least_span)])[0]

    def inquiry(
        self,
        initial: Floats,
        least_span: float = 0.0,
        foresee: Callable[[Tail], Tail | None] = lambda _: None,
    ) -> Inquiry[Tail]:
        """Ever longer runs, until one is told, or `foresee` tells from its tail where it is
        heading, or there is no more time."""
        try:
            lags = self._model.lags(self._parameters)
        except InputError:
            lags = [math.nan]
        if not np.isfinite([*initial, *lags]).all():
            return failed(Behaviour.UNDEFINED, initial)
        span, rtol, spent = max(self._first_span(initial, lags), least_span), self._effort.rtol, 0
        work_before = self.work
        model = self._model
        start = self._times[0] if model.depends_on_time or model.histories or model.events else 0.0
        for remaining in reversed(range(_ROUNDS)):
            problem = Problem(
                self._model,
                self._parameters,
                initial.tolist(),
                lags,
                start,
                start + span,
                Adaptive(rtol),
                self._budget,
                self._cancellation,
                self._signed,
            )
            curve, solution = yield from _solved(problem)
            steps = len(curve.history)
            spent, self.work = spent + steps, self.work + curve.work
            is_spent = spent > self._budget.steps or self.work - work_before > self._budget.work / 2
            last = not remaining or solution.ending.outcome is Outcome.BUDGET or is_spent
            if failure := failure_of(solution):
                return failure
            shape = Envelope(curve, _RIPPLE * self._effort.rtol)
            tail = yield from self._judge(curve, solution, shape, last=last)
            del curve, solution  # it may be long before the next is solved
            if tail.behaviour is Behaviour.CANNOT_TELL and steps > _DEAR_STEPS:
                tail = yield from self._hasten_decline(problem, shape, tail)
            if foreseen := foresee(tail):
                return foreseen
            if last or tail.behaviour is not Behaviour.CANNOT_TELL:
                break
            if _is_faint(tail.low, tail.high, tail.dying) and any(map(len, tail.turns)):
                rtol = _FINE_RTOL
            span *= min(max(_CHEAP_STEPS / max(steps, 1), _LEAST_GROWTH), _MOST_GROWTH)
        return tail

    @property
    def _can_resume(self) -> bool:
        """Whether the state alone lets a run be taken up midway."""
        return not (self._model.delays or self._model.events)

    def _hasten_decline(self, problem: Problem, shape: Envelope, tail: Tail) -> Inquiry[Tail]:
        """Skip ahead in a slow, even decline, and see whether it goes on once the state is rare."""
        fading = np.array([shape.is_dying(i, _FADED) for i in range(len(tail.end))])
        if not self._can_resume or self._model.depends_on_time or not (fading & ~tail.dying).any():
            return tail
        state = np.where(fading, np.maximum(tail.end * _GONE, TINY), tail.end)
        ahead = replace(problem, initial=state.tolist(), until=problem.start + tail.time / 2)
        curve, solution = yield from _solved(ahead)
        if failure_of(solution):
            return tail
        shape = Envelope(curve, _RIPPLE * self._effort.rtol)
        found = yield from self._judge(curve, solution, shape, last=False, rare=fading)
        return found if found.behaviour in SETTLED and found.dying[fading].all() else tail

    def _first_span(self, initial: Floats, lags: list[float]) -> float:
        span = abs(self._times[1] - self._times[0])
        if self._model.depends_on_time:
            # The rates now say nothing of the seasons to come; the user's span is the only hint.
            span *= 4
        else:
            sizes = self._evaluator.evaluate(initial[None])[1][0].tolist()
            pairs = zip(sizes, initial.tolist(), strict=True)
            turnover = min((abs(x) / size for size, x in pairs if x and size > 0), default=0.0)
            if 0 < turnover < math.inf:
                span = min(max(span, _FEWEST_TURNOVERS * turnover), _MOST_TURNOVERS * turnover)
        return max(span, _FEWEST_DELAYS * max(lags, default=0.0))

    def _judge(
        self,
        curve: SmoothCurve,
        solution: Solution,
        shape: Envelope,
        *,
        last: bool,
        rare: Flags | None = None,
    ) -> Inquiry[Tail]:
        problem, outcome, effort = solution.problem, solution.ending.outcome, self._effort
        end = curve.at(curve.start + curve.elapsed)[0]
        states = range(len(end))
        dying = np.array(
            [
                shape.is_dying(i, 1.0 if rare is not None and rare[i] else _GONE, last=last)
                for i in states
            ]
        )
        moving = [i for i in states if not (dying[i] or shape.is_flat(i))]
        turns = [shape.turns[i][:, 1] if i in moving else np.empty(0) for i in states]
        behaviour, swings, cycle = Behaviour.CANNOT_TELL, None, None
        low, high = shape.bounds()
        if (dying & (high < TINY) & ~curve.logarithmic).any() and solution.warning:
            # A population that would have recovered was lost, and no longer run can mend that.
            dying[:] = False
        elif not moving:
            if outcome is Outcome.DONE and self._at_rest(end, dying, curve):
                behaviour = Behaviour.STEADY
        elif last and any(shape.is_boundless(i) for i in moving):
            return failed(Behaviour.UNBOUNDED, end, curve.elapsed)
        elif all(shape.oscillates(i) for i in moving):
            found = itertools.takewhile(bool, (period(turns[i], effort.repeats) for i in moving))
            periods = dict(zip(moving, found, strict=False))
            fewest = min(len(turns[i]) for i in moving)
            if problem.method.rtol > _FINE_RTOL and _is_faint(low, high, dying):
                swings = trend(turns[moving[0]])
            elif len(periods) == len(moving):
                behaviour = Behaviour.CYCLES
                turns = [turns[i][-periods.get(i, 0) :] for i in states]
                if effort.measures:
                    spans = (shape.turns[i][[-1 - n, -1], 0] for i, n in periods.items())
                    cycle = _last_turn(curve, max(b - a for a, b in spans), low, high)
            elif (swings := trend(turns[moving[0]])) is None and (
                fewest >= effort.fewest_turns or (last and 2 * fewest >= effort.fewest_turns)
            ):
                gap = yield from self._twin_gap(problem, curve, moving)
                if all(shape.is_stationary(i) for i in moving):
                    if gap > _PARTED:
                        behaviour = Behaviour.CHAOS
                    elif last and gap < _CLOSE:
                        behaviour = Behaviour.CYCLES
        values = tuple(shape.values(i, turns[i]) for i in states)
        return Tail(behaviour, end, low, high, dying, curve.elapsed, values, swings, cycle=cycle)

    def _at_rest(self, state: Floats, dying: Flags, curve: SmoothCurve) -> bool:
        """A state that hardly moved may only be slow, unless its gains match its losses. Where
        a threshold or a season can hold it, they need not."""
        model = self._model
        if model.depends_on_time or model.has_switches:
            return True
        evaluator = self._evaluator
        if curve.jumps:
            parameters = curve.jumps.parameters[-1, : len(self._parameters)].tolist()
            evaluator = TermEvaluator(model, residual_program(model), parameters)
        (rates,), (sizes,) = evaluator.evaluate(np.where(dying, 0.0, state)[None])
        return not (np.abs(rates) > _BALANCED * sizes)[~dying].any()

    def _twin_gap(self, problem: Problem, curve: SmoothCurve, moving: list[int]) -> Inquiry[float]:
        """How far a run from almost the same state ends up, as a share of the swing."""
        middle, end = curve.start + curve.elapsed / 2, curve.start + curve.elapsed
        start, state = middle, curve.at(middle)[0]
        # A population that is too small to hold cannot be taken up midway.
        if not self._can_resume or (np.abs(state[moving]) < TINY).any():
            start, state = curve.start, curve.initial
        state = state * (1 + _TWIN * np.cos(2.4 * np.arange(len(state))))
        twin, _ = yield from _solved(
            replace(problem, initial=state.tolist(), start=start, until=end)
        )
        times = np.linspace(middle, min(end, twin.start + twin.elapsed), 512)
        ours, theirs = curve.at(times)[:, moving], twin.at(times)[:, moving]
        return float((np.abs(ours - theirs).max(axis=0) / (np.ptp(ours, axis=0) + TINY)).max())


def _solved(problem: Problem) -> Inquiry[tuple[SmoothCurve, Solution]]:
    solution = yield problem
    return cast(SmoothCurve, solution.curve), solution


def failure_of(solution: Solution) -> Tail | None:
    """Where the equations end a run."""
    curve, start, ending = solution.curve, solution.problem.start, solution.ending
    if crossing := solution.crossing:
        end = curve.at(crossing.time)[0]
        end[crossing.state] = 0.0
        return failed(Behaviour.NEGATIVE, end, crossing.negative_time - start)
    if ending.outcome in (Outcome.DONE, Outcome.BUDGET) and ending.time != start:
        return None
    first, end = curve.at((start, ending.time))
    if ending.outcome is Outcome.BLOW_UP:
        return failed(Behaviour.UNBOUNDED, end, ending.time - start)
    emptied = np.abs(end) < _GONE * np.abs(first)
    return replace(failed(Behaviour.UNDEFINED, end, ending.time - start), dying=emptied)


def _last_turn(curve: SmoothCurve, period: float, low: Floats, high: Floats) -> Cycle:
    end = curve.start + curve.elapsed
    times = between(drawing_times(curve, end), end - period, end)
    mean = average(curve.at, times)
    mean[np.abs(mean) < _BALANCED * np.minimum(-low, high)] = 0.0  # a swing about zero
    return Cycle(period, low, high, mean, curve.at(times))


def _is_faint(low: Floats, high: Floats, dying: Flags) -> bool:
    return bool((dying | (high - low < _FAINT * np.abs(high))).all())
