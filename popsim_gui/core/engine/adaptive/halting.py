"""The adaptive solver with events: one run, halted at each and resumed from the new values.

A timed event is the end of the kernel's span. A condition is watched as switches are, so a step
ends just where it turns, and there the conditions' alarm serves as the kernel's flag to stop.
"""

import heapq
import math
import sys
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Flags
from popsim_gui.core.engine.adaptive.endings import STUCK, ending_of, lost_population
from popsim_gui.core.engine.adaptive.integration import curve_of, load
from popsim_gui.core.engine.adaptive.lanes import Lanes
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.events.conditions import conditions_of
from popsim_gui.core.engine.events.firing import HALT_WORK, Drawing, Firing, Interrupted, targets_of
from popsim_gui.core.engine.events.kernels.resuming import NOT_FINITE, halt, resume, settle
from popsim_gui.core.engine.events.schedule import schedule
from popsim_gui.core.engine.jumps import blur
from popsim_gui.core.engine.kernels.flows.adaptive import integrate
from popsim_gui.core.engine.kernels.layout import Status
from popsim_gui.core.engine.kernels.registers import FIRST_STATE
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.program import compile_flow
from popsim_gui.core.language.graph import Node, Op
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

# A cancellation is looked for after so many steps, since the kernel's own flag is taken.
_STEPS_A_CALL = 4096
# Each echo of a jump is one derivative smoother. Error control copes with later ones, and with
# those that do not fit in the list.
_GENERATIONS, _MOST_ECHOES = 4, 2048
_LEAST = sys.float_info.min


class _NoLongerPositive(Exception):
    """An event has given zero or less to a state that is solved as a logarithm."""

    def __init__(self, state: int) -> None:
        super().__init__()
        self.state = state


def solve_with_events(
    problem: Problem, drawing: Drawing | None = None
) -> tuple[SmoothCurve, Termination]:
    tallies = _tallies(problem.model)
    positive = [value > 0 and i not in tallies for i, value in enumerate(problem.initial)]
    while True:
        run = _HaltingRun(problem, tuple(positive), drawing)
        try:
            status = run.finish()
        except _NoLongerPositive as lost:
            positive[lost.state] = False
            continue
        except Interrupted as interrupted:
            return run.curve(), interrupted.ending
        if status in STUCK and any(run.program.per_capita) and lost_population(run.solver):
            positive = [False] * len(positive)
            continue
        curve = run.curve()
        return curve, ending_of(problem, run.program, run.solver, status, curve)


def _tallies(model: Model) -> set[int]:
    """The states that only events change. They are counts, which a logarithm would round."""
    changed = {at - FIRST_STATE for k in range(len(model.events)) for at in targets_of(model, k)}
    still = Node(Op.CONSTANT, (), 0.0)
    return {i for i, rate in enumerate(model.rates) if i in changed and model.nodes[rate] == still}


class _HaltingRun:
    def __init__(
        self, problem: Problem, positive: tuple[bool, ...], drawing: Drawing | None
    ) -> None:
        conditions = conditions_of(problem.model)
        self._problem = problem
        self.program = program = compile_flow(conditions.model, positive, conditions.roots)
        parameters = [*problem.parameters, *[0.0] * len(conditions.watched)]
        watching = replace(problem, model=conditions.model, parameters=parameters)
        self._lanes = lanes = Lanes(conditions.model, program)
        load(lanes, 0, watching)
        self.solver, self._workspace = (
            lanes.solver(0),
            lanes.workspace(0, problem.cancellation.flag),
        )
        self._storage, self._run = self.solver.history, self.solver.run[0]
        self._most_steps = problem.budget.most_steps(self._storage.shape[1])
        if conditions.events:
            self._workspace = self._workspace._replace(cancel=self._alarm())
        self._firing = Firing(
            problem, conditions, program, self.solver.registers, self._settle, drawing
        )
        self._echoes = _Echoes(problem)

    def _alarm(self) -> Flags:
        """The byte of the alarm that holds its exponent, which is clear only for zero."""
        register = self.solver.registers[self.program.extras[-1] :][:1].view(np.bool_)
        return register[-1:] if sys.byteorder == "little" else register[:1]

    def _settle(self) -> None:
        settle(self.solver)

    def curve(self) -> SmoothCurve:
        lanes, history = self._lanes, self._storage[: self._run["steps"]]
        if not self._problem.lags:
            lanes.native.charge(len(history))
        curve = curve_of(self._problem, lanes, lanes.reached(0), history)
        return replace(curve, jumps=self._firing.jumps())

    def finish(self) -> Status:
        problem, start = self._problem, self._problem.start
        plan = schedule(problem.model, problem.parameters, start, problem.until)
        stops = dict(zip(plan.times.tolist(), plan.due, strict=True))
        # With no room for a step, the kernel only begins.
        integrate(self.solver._replace(history=self._storage[:0]), self._workspace)
        halt(self.solver, start, True)
        self._firing.begin()
        status = self._fire(start, stops.pop(start, ()), afresh=True)
        if problem.until > start:
            stops.setdefault(problem.until, ())
        for time, due in stops.items():
            if status := status or self._reach(time - start):
                return Status(status)
            status = self._fire(time, due, afresh=True)
        # What the rates are after the last instant is of no account.
        return Status.FINISHED

    def _reach(self, end: float) -> int:
        run, echoes, start = self._run, self._echoes, self._problem.start
        while True:
            stop, is_jump = echoes.next_stop(end)
            if is_jump:
                # Steps up to the echo of a jump must read the past from before that jump.
                if status := self._integrate((float(run["elapsed"]) + stop) / 2):
                    return status
                if echoes.next_stop(end)[0] < stop:
                    continue
                self.solver.delays["lag"] = echoes.longer_lags
            if status := self._integrate(stop):
                return status
            if run["elapsed"] < stop:
                continue
            echoes.pass_by(stop)
            if stop == end:
                return Status.FINISHED
            if is_jump and (status := self._fire(start + stop, (), afresh=True)):
                return status

    def _integrate(self, stop: float) -> int:
        """Go on to `stop`, or to an event on the way that has echoes."""
        run = self._run
        run["span"] = stop
        while status := integrate(self.solver, self._workspace):
            self._problem.cancellation.check()
            if status == Status.CANCELLED:
                time, echoes = self._problem.start + float(run["elapsed"]), self._echoes.count
                if (status := self._fire(time, (), afresh=False)) or self._echoes.count > echoes:
                    return status
            elif status != Status.NEEDS_ROOM or run["steps"] >= self._most_steps:
                return status
            else:
                self._make_room()
        return status

    def _make_room(self) -> None:
        steps, storage = int(self._run["steps"]), self._storage
        wanted = min(steps + _STEPS_A_CALL, max(self._most_steps, steps + 1))
        if wanted > len(storage):
            rows = max(wanted, min(4 * steps, self._most_steps))
            self._storage = np.empty((rows, storage.shape[1]))
            self._storage[:steps] = storage[:steps]
        self.solver = self.solver._replace(history=self._storage[:wanted])

    def _fire(self, time: float, due: tuple[int, ...], *, afresh: bool) -> int:
        run = self._run
        self._problem.cancellation.check()
        run["work_left"] = work = run["work_left"] - HALT_WORK
        if work < 0:
            raise Interrupted(Termination(Outcome.BUDGET, time, Note("events.budget", time=time)))
        if run["steps"] == len(self.solver.history):
            self._make_room()
        if self._problem.lags and afresh:
            self.solver.delays["lag"] = self._echoes.shorter_lags
        halt(self.solver, time, afresh)
        if self._firing.fire(time, due):
            self._echoes.add(float(run["elapsed"]), 0)
            self._check_underflow()
        elif not afresh:
            return Status.FINISHED
        result = resume(self.solver, self._workspace.rounding)
        if result >= 0:
            raise _NoLongerPositive(result)
        return Status.NOT_FINITE if result == NOT_FINITE else Status.FINISHED

    def _check_underflow(self) -> None:
        """A value that has underflowed counts as zero, since an event cannot tell the two apart."""
        per_capita, changed = self.program.per_capita, self._firing.changed
        while changed:
            state = (register := changed.pop()) - FIRST_STATE
            if (
                state < len(per_capita)
                and per_capita[state]
                and abs(self.solver.registers.item(register)) < _LEAST
            ):
                raise _NoLongerPositive(state)


class _Echoes:
    """The elapsed times to which delays carry a jump. At the first echo the rates jump, so the
    run halts there; at later ones they only bend, and a step ends."""

    def __init__(self, problem: Problem) -> None:
        self._near = 2 * float(blur(problem.start, problem.until))
        lags = np.array(problem.lags, dtype=float)
        nudge = np.where(lags > 4 * self._near, 2 * self._near, 0.0)
        self.longer_lags, self.shorter_lags = lags + nudge, lags - nudge
        """Off by more than rounding, so as to read from one side of a jump or the other."""
        self._lags = sorted(set(lags[nudge > 0].tolist()))
        self._heap: list[tuple[float, int]] = []
        self.count = 0
        self.add(0.0, 1)

    def add(self, elapsed: float, generation: int) -> None:
        if generation == 0 or (generation < _GENERATIONS and len(self._heap) < _MOST_ECHOES):
            for lag in self._lags:
                heapq.heappush(self._heap, (elapsed + lag, generation))
                self.count += 1

    def next_stop(self, end: float) -> tuple[float, bool]:
        """The next echo or `end`, and whether the rates jump there."""
        if not self._heap or self._heap[0][0] > end + self._near:
            return end, False
        time, generation = self._merged(self._heap[0][0])
        heapq.heappush(self._heap, (time, generation))
        return end if time >= end - self._near else time, generation == 0

    def pass_by(self, elapsed: float) -> None:
        if self._heap and self._heap[0][0] <= elapsed + self._near:
            self.add(elapsed, self._merged(elapsed)[1] + 1)

    def _merged(self, time: float) -> tuple[float, int]:
        """Take out all that are at this time, and give the sharpest."""
        generation = math.inf
        while self._heap and self._heap[0][0] <= time + self._near:
            generation = min(generation, heapq.heappop(self._heap)[1])
        return time, int(generation)
