"""What a run with events settles into, read from its states just after each of them.

As for flows, the run is repeated over ever longer spans, and only its second half is judged.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from popsim_gui.core.analysis.extrema import between
from popsim_gui.core.analysis.long_term.behaviour import (
    Behaviour,
    Effort,
    Tail,
    failed,
    perturbed,
)
from popsim_gui.core.analysis.long_term.flows import FlowRuns, failure_of
from popsim_gui.core.analysis.long_term.periodic_states import FLAT, PeriodReader
from popsim_gui.core.analysis.long_term.stroboscopic import NEUTRAL, FixedPoint, StroboscopicMap
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.drawing.sampling import drawing_times
from popsim_gui.core.engine.events.schedule import MOST_EVENTS, timing
from popsim_gui.core.engine.kernels.layout import TINY
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.problem import Budget, Problem
from popsim_gui.core.engine.solving import Solution, accurate_method, solve
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.extensions.events import Trigger
from popsim_gui.core.language.model import Model

# The first run lasts so many of the longest interval, or steps of a map, or delays.
_FEWEST_REPEATS = 24
_GROWTH, _ROUNDS = 4, 12
# An event costs as much as so many of the steps that an `Effort` counts.
_STEPS_AN_EVENT, _WORK_A_STEP = 16, 2e4
# A state that has fallen to this part of its greatest size, and goes on falling, is dying out.
_GONE, _FALLING = 1e-7, 0.01
# Growth by this factor, still under way when time runs out, has no limit.
_BOUNDLESS = 1e9
# A run that closes in on a stable periodic state is caught by it within this part of its size.
_CAUGHT = 0.05
# A twin starts this many perturbations away. It has parted beyond the first share of the swing,
# and kept close within the second.
_TWIN, _PARTED, _CLOSE = 3e-3, 0.1, 0.01
# Two halves of a tail that is going nowhere agree in range to this part; if it is regular, to that.
_WANDERS, _FILLS = 0.3, 0.01


@dataclass(frozen=True, eq=False)
class _Samples:
    """The tail's instants: its events, or the steps of a map in which they have ceased."""

    times: Floats
    states: Floats
    marks: Floats
    """All else that must repeat: the parameters, the time since the last, and which fired."""

    @classmethod
    def of(cls, solution: Solution) -> "_Samples":
        curve, middle = solution.curve, (solution.problem.start + solution.ending.time) / 2
        jumps = curve.jumps
        if jumps is None or jumps.times[-1] <= middle:
            times = curve.knots[curve.knots > middle]
            return cls(times, curve.at(times), np.empty((len(times), 0)))
        late, kinds = jumps.times > middle, list(set(jumps.events))
        gaps = np.diff(jumps.times, prepend=solution.problem.start)
        marks = np.column_stack((jumps.parameters, gaps, list(map(kinds.index, jumps.events))))
        return cls(jumps.times[late], jumps.after[late], marks[late])

    def period(self, states: Flags, tolerance: float) -> int:
        """How many instants make one, or 0. It must hold all through the tail."""
        rows = np.column_stack((self.states[:, states], self.marks))
        alike = (np.abs(rows - rows[-1]) <= tolerance * np.abs(rows[-1])).all(axis=1)
        for count in np.flatnonzero(alike[::-1][1 : len(rows) // 3 + 1]) + 1:
            table = rows[len(rows) % count :].reshape(len(rows) // count, count, rows.shape[1])
            if (np.abs(table - table[-1]) <= tolerance * np.abs(table[-1])).all():
                return int(count)
        return 0


@dataclass(frozen=True, eq=False)
class EventRuns:
    """Runs of one model with one set of parameters."""

    model: Model
    parameters: list[float]
    times: tuple[float, float]
    cancellation: Cancellation
    effort: Effort
    signed: bool

    def tail(self, initial: Floats) -> Tail:
        try:
            if np.isfinite(initial).all():
                return self._follow(initial)
        except InputError:
            pass  # a delay or an interval that cannot be run
        return failed(Behaviour.UNDEFINED, initial)

    def _timings(self, trigger: Trigger) -> list[list[float]]:
        events = (event for event in self.model.events if event.trigger is trigger)
        return [timing(self.model, event, self.parameters) for event in events]

    def _solve(self, initial: Floats, span: float) -> Solution:
        model, start, effort = self.model, self.times[0], self.effort
        span = math.ceil(span) if model.is_discrete else span
        given = self.parameters, initial.tolist(), model.lags(self.parameters), start, start + span
        budget = Budget(3_000_000, effort.most_steps * _WORK_A_STEP, 4 * effort.most_steps)
        method = accurate_method(model, effort.rtol)
        return solve(Problem(model, *given, method, budget, self.cancellation, self.signed))

    def _follow(self, initial: Floats) -> Tail:
        start, every = self.times[0], self._timings(Trigger.EVERY)
        intervals = [interval for interval, *_ in every]
        firsts = [
            time for each in (*self._timings(Trigger.AT), *(e[1:] for e in every)) for time in each
        ]
        waits = [*intervals, *self.model.lags(self.parameters), float(self.model.is_discrete)]
        # The tail must come after every event that happens only once.
        least = max(_FEWEST_REPEATS * max(waits), 4 * (max(firsts, default=start) - start))
        span = abs(self.times[1] - start)
        if intervals and not self.model.depends_on_time:
            span = 0.0
        span = max(least, span * (_GROWTH if self.model.depends_on_time else 1)) or 1.0
        rate = sum(1 / interval for interval in intervals if interval > 0)
        if span * rate > MOST_EVENTS:
            return failed(Behaviour.CANNOT_TELL, initial)
        ceased: Tail | None = None
        for remaining in reversed(range(_ROUNDS)):
            solution = self._solve(initial, span)
            if failure := failure_of(solution):
                return failure
            jumps, curve = solution.curve.jumps, solution.curve
            count = len(jumps.times) if jumps else 0
            has_ceased = not jumps or jumps.times[-1] <= (start + solution.ending.time) / 2
            if solution.ending.outcome is Outcome.BUDGET and (
                solution.ending.time - start < least or _is_stuck(solution)
            ):
                end = curve.at(solution.ending.time)[0]
                return failed(Behaviour.CANNOT_TELL, end, solution.ending.time - start)
            if has_ceased and not self.model.is_discrete:
                # Its verdict holds if a run as long as its own has no later event.
                if ceased:
                    return ceased
                given = self.times, self.cancellation, self.effort, self.signed
                ceased = FlowRuns(self.model, self.parameters, *given).tail(initial, span)
                span = max(span, ceased.time)
                continue
            cost = max(count * _STEPS_AN_EVENT, len(curve.knots) / _GROWTH) * _GROWTH
            last = not remaining or cost > self.effort.most_steps
            tail, ceased = self._judge(solution, last=last), None
            if last or tail.behaviour is not Behaviour.CANNOT_TELL:
                return tail
            span *= _GROWTH
        return failed(Behaviour.CANNOT_TELL, initial, span)

    @property
    def _reader(self) -> PeriodReader:
        return PeriodReader(self.model, self.effort.measures)

    def _judge(self, solution: Solution, *, last: bool) -> Tail:
        samples, counted, curve = _Samples.of(solution), self._reader.counted, solution.curve
        time, end = solution.ending.time - self.times[0], samples.states[-1]
        unknown = failed(Behaviour.CANNOT_TELL, end, time)
        if len(samples.times) < _FEWEST_REPEATS // 3 or solution.warning:
            return unknown
        # Over the whole of the tail, since a population may be absent at every event.
        times = between(drawing_times(curve, solution.ending.time), *samples.times[[0, -1]])
        rows = curve.at(times)
        parts = np.array_split(
            np.abs(rows), np.searchsorted(times, np.linspace(times[0], times[-1], 5)[1:-1])
        )
        sizes = np.log([part.max(axis=0, initial=TINY) for part in parts])
        greatest = np.log(np.abs(curve.at(curve.knots)).max(axis=0) + TINY)
        drops = -np.diff(sizes, axis=0)
        is_even = (drops.min(axis=0) > _FALLING) & (drops[-1] > 0.6 * drops[0])
        is_lost = sizes[-1] <= math.log(TINY)
        dying = counted & (is_lost | (is_even & (sizes[-1] < greatest + math.log(_GONE))))
        alive = counted & ~dying

        if count := samples.period(alive, self.effort.repeats):
            found = (
                self._fixed_point(solution, samples, count, dying) if self.effort.measures else None
            )
            if found is None:
                return self._reader.periodic(
                    curve, samples.times[-1 - count], samples.times[-1], dying, time
                )
            if found.multiplier > 1 + NEUTRAL and end[dying].any():
                return unknown  # a deep crash, from which it will return
            return self._reader.at_fixed_point(found, time)
        if caught := self._closing_in(solution, samples, time):
            return caught
        first = math.log(np.abs(solution.problem.initial).max() or 1.0)
        rises = (drops.max(axis=0) < -_FALLING) & (sizes[-1] > first + math.log(_BOUNDLESS))
        if last and (rises & alive).any():
            return failed(Behaviour.UNBOUNDED, end, time)
        behaviour = self._irregular(solution, times, rows, alive, last=last)
        low, high = np.where(counted, (rows.min(axis=0), rows.max(axis=0)), np.nan)
        tail = Tail(behaviour, end, low, high, dying, time, self._reader.turns(rows, alive))
        if behaviour is not Behaviour.CANNOT_TELL or last:
            tail = replace(tail, unstable=self._unstable(solution, samples))
        return tail

    def _irregular(
        self, solution: Solution, times: Floats, rows: Floats, alive: Flags, *, last: bool
    ) -> Behaviour:
        curve, rows = solution.curve, rows[:, alive]
        instants = len(_Samples.of(solution).times)
        if not alive.any() or not (last or instants >= 2 * self.effort.fewest_turns):
            return Behaviour.CANNOT_TELL
        early, late = (np.array([a.min(axis=0), a.max(axis=0)]) for a in np.array_split(rows, 2))
        swing = np.ptp(rows, axis=0) + FLAT * np.abs(rows).max(axis=0)
        if (drift := (np.abs(late - early) / swing).max()) > _WANDERS:
            return Behaviour.CANNOT_TELL
        initial = perturbed(np.array(solution.problem.initial), _TWIN)
        twin = solve(replace(solution.problem, initial=initial.tolist()))
        # Between the instants, so that an event a hair later in the twin is not a difference.
        times = (times[:-1] + times[1:])[np.diff(times) > FLAT * np.ptp(times)] / 2
        times = np.round(times - self.times[0]) + self.times[0] if self.model.is_discrete else times
        gaps = np.abs(twin.curve.at(times) - curve.at(times))[:, alive] / swing
        if twin.ending.outcome is not Outcome.DONE or not len(gaps):
            return Behaviour.CANNOT_TELL
        if (gap := np.quantile(gaps.max(axis=1), 0.9)) > _PARTED:
            return Behaviour.CHAOS
        # Values that only rise or only fall from one event to the next are still on their way.
        steps = np.diff(_Samples.of(solution).states[:, alive], axis=0)
        turns = ((steps > 0).any(axis=0) & (steps < 0).any(axis=0)).any()
        is_regular = last and turns and gap < _CLOSE and drift < _FILLS
        return Behaviour.CYCLES if is_regular else Behaviour.CANNOT_TELL

    def _map(
        self, solution: Solution, samples: _Samples, count: int
    ) -> tuple[StroboscopicMap, Floats]:
        """Over `count` instants, with the times at which the tail passes through it."""
        times = samples.times[-1 - count :]
        widest = int(np.diff(times).argmax())
        time, period = (times[widest] + times[widest + 1]) / 2, times[-1] - times[0]
        if self.model.is_discrete:
            time = times[0]
        rtol = self.effort.rtol / (10 if self.effort.measures else 1)
        passes = time - period * np.arange(len(samples.times) // count)[::-1]
        return StroboscopicMap(solution, float(time), float(period), rtol), passes

    def _fixed_point(
        self, solution: Solution, samples: _Samples, count: int, dying: Flags
    ) -> FixedPoint | None:
        """The one that the tail already repeats."""
        strobe, passes = self._map(solution, samples, count)
        guess = strobe.points(passes[-1:])[0]
        guess[: len(strobe.states)][dying[strobe.states]] = 0.0
        found = strobe.fixed_point(guess)
        is_same = found and np.allclose(found.point, guess, rtol=_CAUGHT, atol=0)
        return found if is_same else None

    def _clocked_map(
        self, solution: Solution, samples: _Samples
    ) -> tuple[StroboscopicMap, Floats] | None:
        """Over the period of the events alone, if the clock sets one."""
        if not self._timings(Trigger.EVERY) or self.model.depends_on_time or self.model.delays:
            return None
        timing_only = replace(samples, marks=samples.marks[:, -2:])
        count = timing_only.period(np.zeros(len(self.model.states), bool), FLAT)
        return self._map(solution, samples, count) if count else None

    def _closing_in(self, solution: Solution, samples: _Samples, time: float) -> Tail | None:
        """A slow approach need not be waited for."""
        if not (made := self._clocked_map(solution, samples)):
            return None
        strobe, passes = made
        points = strobe.points(passes)
        moves = np.abs(np.diff(points, axis=0) / strobe.sizes).max(axis=1)
        if len(moves) < 8 or not _shrinks(moves) or not (found := strobe.fixed_point(points[-1])):
            return None
        scale = np.where(found.point != 0, np.abs(found.point), strobe.sizes)
        gaps = (np.abs(points - found.point) / scale).max(axis=1)
        is_caught = found.multiplier < 1 - NEUTRAL and gaps[-1] < _CAUGHT and _shrinks(gaps)
        return self._reader.at_fixed_point(found, time) if is_caught else None

    def _unstable(self, solution: Solution, samples: _Samples) -> Tail | None:
        """The state that would repeat with the events, which the run keeps moving around."""
        if not self.effort.measures or not (made := self._clocked_map(solution, samples)):
            return None
        strobe, passes = made
        points = strobe.points(passes)
        nearest = np.abs(np.diff(points, axis=0) / (np.abs(points[1:]) + TINY)).max(axis=1).argmin()
        for guess in (points.mean(axis=0), points[nearest]):
            found = strobe.fixed_point(guess)
            if found and found.multiplier > 1 + NEUTRAL and (found.point != 0)[guess != 0].all():
                return self._reader.at_fixed_point(found, 0.0)
        return None


def _shrinks(values: Floats) -> bool:
    return bool((np.diff([part.max() for part in np.array_split(values, 4)]) < 0).all())


def _is_stuck(solution: Solution) -> bool:
    return solution.ending.note is not None and solution.ending.note.code == "events.endless"
