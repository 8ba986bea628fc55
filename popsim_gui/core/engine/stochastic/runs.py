"""Numbered runs of one problem, each of which depends only on the seed and its number."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popsim_gui.core.arrays import Floats, even_times
from popsim_gui.core.engine.curves import Curve
from popsim_gui.core.engine.events.schedule import MOST_EVENTS, schedule
from popsim_gui.core.engine.jumps import Jumps, blur
from popsim_gui.core.engine.kernels.layout import Records
from popsim_gui.core.engine.kernels.registers import FIRST_STATE
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.stochastic.assembly import Assembly
from popsim_gui.core.engine.stochastic.drawing import impossible_draw
from popsim_gui.core.engine.stochastic.kernels.course import (
    FIRST_EVENT,
    LOG,
    MAIN,
    TESTS,
    Course,
    Happenings,
    Log,
    Record,
    Trouble,
)
from popsim_gui.core.notes import Note

# A longer path is given at this many even times, which no screen can tell from the whole.
_MOST_KNOTS, _THINNED = 200_000, 10_001


@dataclass(frozen=True)
class Threshold:
    """A run reaches it when the sum of these states is first at or below `level`. At a level of
    0 that is extinction, which a state that has never been present has not met."""

    states: tuple[int, ...]
    level: float = 0.0


@dataclass(frozen=True, eq=False)
class RunBlock:
    """Runs that follow one another."""

    first: int
    values: Floats
    """By run, time and column. NaN from where a run stopped."""
    passages: Floats
    """By run and threshold: when it was reached, or infinity."""
    work: float
    failure: tuple[int, Termination] | None = None
    """The number of the run that stopped earliest, and why."""
    warning: tuple[int, Note] | None = None
    has_leaps: bool = False


class Runs(ABC):
    """Any thread may ask for any of them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.blur: float = blur(problem.start, problem.until) or math.ulp(0)
        self.grain = np.zeros(len(problem.initial))
        """For each column, the value of one individual; or 0, if it may take any value."""
        self.together = 1
        """So many are best made at once."""

    @abstractmethod
    def block(
        self, first: int, count: int, times: Floats, thresholds: Sequence[Threshold] = ()
    ) -> RunBlock: ...

    @abstractmethod
    def curve(self, number: int, times: Floats | None = None) -> tuple[Curve, Termination]:
        """One that has too many knots to keep is exact only at `times`."""


class CompiledRuns(Runs):
    """Those that a kernel makes."""

    def __init__(self, problem: Problem, seed: int, assembly: Assembly) -> None:
        super().__init__(problem)
        self.seed, self.assembly, size = seed, assembly, len(problem.initial)
        self._counted = assembly.units.is_counted(size)
        self.scales = np.where(self._counted, assembly.units.size, 1.0)
        self.grain = self._counted / self.scales
        initial, layout = self.scales * problem.initial, assembly.programs[MAIN].layout
        self._fresh = assembly.registers.copy()
        self._fresh[layout.states] = np.where(self._counted, np.floor(initial + 0.5), initial)
        self._fresh[layout.parameters] = problem.parameters
        plan = schedule(problem.model, problem.parameters, problem.start, problem.until)
        self.event_times = np.append(np.repeat(plan.times, [*map(len, plan.due)]), math.inf)
        self._due = np.array([event for due in plan.due for event in due], dtype=np.int64)

    @abstractmethod
    def _advance(self, c: Course, h: Happenings, record: Record, first: int, logs: Records) -> None:
        """Call the kernel, with working storage of its own."""

    @abstractmethod
    def _explain(self, log: Log, registers: Floats) -> Termination:
        """An ending that only this kind of run has."""

    def _run(
        self, first: int, count: int, times: Floats, thresholds: Sequence[Threshold], knots: int = 0
    ) -> tuple[Record, Records, Floats]:
        problem, assembly, size = self.problem, self.assembly, len(self.scales)
        tests, events = assembly.outputs(TESTS), len(problem.model.events)
        course = Course(
            *(assembly.code, assembly.sections, private(len(self._fresh)), self._fresh, tests),
            *(problem.start, problem.until, float(problem.budget.work)),
            *(self.seed, private(1, np.uint64), problem.cancellation.flag),
        )
        happenings = Happenings(
            times=self.event_times,
            due=self._due,
            conditional=assembly.conditional,
            held=private(len(tests)),
            pending=private(events, bool),
            assignments=assembly.assignments,
            counted=self._counted,
            most_fired=MOST_EVENTS,
            stream=private(1, np.uint64),
        )
        weights, levels = np.zeros((len(thresholds), size)), np.zeros(len(thresholds))
        for k, threshold in enumerate(thresholds):
            weights[k, [*threshold.states]] = assembly.units.size / self.scales[[*threshold.states]]
            # 0.29 of 100 is 29 individuals, though it multiplies to a hair under.
            levels[k] = float(f"{threshold.level * assembly.units.size:.14g}")
        width = 2 + 2 * (size + len(problem.parameters))
        firings = min(
            len(self._due) + MOST_EVENTS * bool(len(tests)), problem.budget.most_steps(width)
        )
        record = Record(
            *(times, self.blur, np.full((count, len(times), size), np.nan)),
            *(np.empty((knots, 1 + size)), np.empty((firings if knots else 0, width))),
            *(weights, levels, np.empty((count, len(thresholds)))),
        )
        logs = np.zeros(count, LOG)
        self._advance(course, happenings, record, first, logs)
        problem.cancellation.check()
        if assembly.units.size != 1:
            np.divide(record.values, self.scales, out=record.values)
        return record, logs, course.registers

    def block(
        self, first: int, count: int, times: Floats, thresholds: Sequence[Threshold] = ()
    ) -> RunBlock:
        record, logs, registers = self._run(first, count, times, thresholds)
        failure = warning = None
        if logs["trouble"].any():
            run = int(np.argmin(np.where(logs["trouble"], logs["time"], math.inf)))
            if count > 1:  # the registers that explain it may have been used again
                registers = self._run(first + run, 1, times, ())[2]
            failure = first + run, self._ending(logs[run], registers)
        if logs["warning"].any():
            run = int(np.argmax(logs["warning"] > 0))
            warning = first + run, self._warning(logs[run])
        passages = np.where(np.isnan(record.passages), math.inf, record.passages)
        work, has_leaps = float(logs["work"].sum()), bool(logs["leaps"].any())
        return RunBlock(first, record.values, passages, work, failure, warning, has_leaps)

    def _traced(
        self, number: int, times: Floats | None, most_knots: int = _MOST_KNOTS
    ) -> tuple[Floats, Floats, Jumps | None, Log, Termination]:
        """The knots and values of a run, with what its events did."""
        problem = self.problem
        room = min(most_knots, problem.budget.most_steps(len(self.scales) + 1))
        if times is None:
            times = even_times(problem.start, problem.until, max(2, min(_THINNED, room)))
        record, (log,), registers = self._run(number, 1, times, (), room)
        if log["knots"] < room:
            knots, values = record.path[: log["knots"], 0], record.path[: log["knots"], 1:]
            knots, values = knots.copy(), values / self.scales
        else:
            knots, values = times[: log["row"]], record.values[0, : log["row"]]
        jumps = self._jumps(record.firings[: log["firings"]])
        return knots, values, jumps, log, self._ending(log, registers)

    def _jumps(self, firings: Floats) -> Jumps | None:
        if not len(firings):
            return None
        size, (before, after) = len(self.scales), np.hsplit(firings[:, 2:], 2)
        times, firsts = np.unique(firings[:, 0], return_index=True)
        lasts = np.append(firsts[1:], len(firings)) - 1
        fired = np.split(firings[:, 1].astype(int), firsts[1:])
        sides = before[firsts, :size] / self.scales, after[lasts, :size] / self.scales
        events = tuple(tuple(each.tolist()) for each in fired)
        return Jumps(self.problem.start, times, *sides, after[lasts, size:], events)

    def _ending(self, log: Log, registers: Floats) -> Termination:
        trouble, time, model = Trouble(int(log["trouble"])), float(log["time"]), self.problem.model
        if trouble is Trouble.NONE:
            return Termination(Outcome.DONE, time)
        if trouble is Trouble.BUDGET:
            return Termination(Outcome.BUDGET, time, Note("chance.budget", time=time))
        if trouble is Trouble.OVERFLOW and log["culprit"] < 0:
            state = np.argmax(np.abs(registers[FIRST_STATE:][: len(model.states)] / self.scales))
            note = Note("run.blow-up", state=model.states[state], time=time)
            return Termination(Outcome.BLOW_UP, time, note)
        if trouble < Trouble.ASSIGNMENT:
            return self._explain(log, registers)
        event, outcome = model.events[log["culprit"]], Outcome.UNDEFINED
        line = event.statement.head.line
        if trouble is Trouble.ASSIGNMENT:
            program = self.assembly.programs[FIRST_EVENT + log["culprit"]]
            if ending := impossible_draw(program, registers, time):
                return ending
            values = np.nan_to_num(
                np.abs(registers[[*program.outputs]]), nan=math.inf, posinf=math.inf
            )
            name = event.assignments[values.argmax()].name
            outcome = Outcome.BLOW_UP if values.max() < math.inf else outcome
            code = "events.overflow" if values.max() < math.inf else "events.undefined"
            note = Note(code, name=name, line=line, time=time)
        elif trouble is Trouble.CONDITION:
            note = Note("events.undefined-condition", line=line, time=time)
        elif trouble is Trouble.ENDLESS:
            outcome, note = Outcome.BUDGET, Note("events.endless", line=line, time=time)
        else:
            outcome = Outcome.BUDGET
            note = Note("events.too-many", line=line, time=time, most=MOST_EVENTS)
        return Termination(outcome, time, note)

    def _warning(self, log: Log) -> Note:
        model, time, suspect = self.problem.model, float(log["warned"]), int(log["suspect"])
        if log["warning"] == Trouble.NEGATIVE:
            return Note("run.negative", state=model.states[suspect], time=time)
        event, register, _ = self.assembly.assignments[suspect]
        line, state = model.events[event].statement.head.line, model.states[register - FIRST_STATE]
        return Note("chance.emptied", line=line, state=state, time=time)


def private(length: int, dtype: type = float) -> np.ndarray:
    """Zeros that start a line of the processor's cache, and share none with another thread."""
    margin = 128 // np.dtype(dtype).itemsize
    zeros: np.ndarray = np.zeros(length + 2 * margin, dtype)
    first = -zeros.ctypes.data % 128 // zeros.itemsize
    return zeros[first : first + length]
