"""Runs of a flow as whole individuals."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Floats, Integers, even_times
from popsim_gui.core.engine.diagnosis import undefined_rate
from popsim_gui.core.engine.kernels.layout import Records
from popsim_gui.core.engine.kernels.registers import FIRST_STATE
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.stochastic.assembly import Assembly, Units, assemble
from popsim_gui.core.engine.stochastic.curves import CountCurve
from popsim_gui.core.engine.stochastic.forcing import STEPS, forcing_stops, forcings
from popsim_gui.core.engine.stochastic.individuals.processes import Transitions, transitions_of
from popsim_gui.core.engine.stochastic.kernels.course import (
    MAIN,
    Course,
    Happenings,
    Log,
    Record,
    Trouble,
)
from popsim_gui.core.engine.stochastic.kernels.gillespie import NO_LOOP, Pace, run_individuals
from popsim_gui.core.engine.stochastic.kernels.leaping import LeapScratch
from popsim_gui.core.engine.stochastic.kernels.propensities import Network
from popsim_gui.core.engine.stochastic.native_loop import native_loop
from popsim_gui.core.engine.stochastic.runs import CompiledRuns, private
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op, needed
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note
from popsim_gui.core.roots import bracket_root

# A shorter program is quicker run whole, since the processor then foresees its every turn.
_SHORT_PROGRAM = 16
_EVENT_WORK = 4


@functools.lru_cache(maxsize=16)
def _compiled(model: Model, found: Transitions, size: float) -> tuple[Assembly, Network, Integers]:
    graph, each = Graph(found.nodes, found.lines), found.each
    units = Units(found.counted, size)
    assembly = assemble(model, graph, units, units.as_counts(graph, [t.rate for t in each]))
    spare = len(assembly.registers) - 1
    network = Network(
        assembly.outputs(MAIN),
        _filled_out([[FIRST_STATE + state for state, _ in t.changes] for t in each], spare),
        _filled_out([[amount for _, amount in t.changes] for t in each], 0.0),
        _filled_out([[FIRST_STATE + state for state in t.needs] for t in each], spare),
        np.array([t.is_assumed for t in each], dtype=bool),
    )
    code, updates = _with_updates(assembly, network.moved)
    return replace(assembly, code=code), network, updates


def _filled_out(rows: Sequence[Sequence[float]], filler: float) -> np.ndarray:
    table = np.full((len(rows), max([1, *map(len, rows)])), filler)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


def _with_updates(assembly: Assembly, moved: Integers) -> tuple[NDArray[np.uint32], Integers]:
    """The code, followed by a copy for each set of moved states of the rows that they affect."""
    _, first, end = assembly.sections[MAIN]
    updates, parts = np.tile([first, end], (len(moved), 1)), [assembly.code]
    if end - first <= _SHORT_PROGRAM:
        return assembly.code, updates
    affected = {int(register): 1 << int(register) for register in np.unique(moved)}
    for _, result, *operands in assembly.code[first:end].tolist():
        affected[result] = functools.reduce(int.__or__, (affected.get(at, 0) for at in operands))
    masks = [affected[result] for result in assembly.code[first:end, 1].tolist()]
    places, length = dict[int, tuple[int, int]](), len(assembly.code)
    for k, registers in enumerate(moved.tolist()):
        if (mask := sum(1 << register for register in set(registers))) not in places:
            parts.append(assembly.code[first:end][[bool(mask & own) for own in masks]])
            places[mask] = length, (length := length + len(parts[-1]))
        updates[k] = places[mask]
    return np.concatenate(parts), updates


class IndividualRuns(CompiledRuns):
    def __init__(
        self, problem: Problem, seed: int, size: float, *, exact: bool, native: bool = True
    ) -> None:
        """The runs are the same with `native` code as without."""
        model = problem.model
        self._found = transitions_of(model, tuple(problem.parameters), size)
        assembly, self._network, updates = _compiled(model, self._found, size)
        super().__init__(problem, seed, assembly)
        stops = None if exact else forcing_stops(problem)
        grid = np.append(even_times(problem.start, problem.until, STEPS + 1), math.inf)
        rows = np.diff(updates).mean() if len(updates) else 0.0
        self._pace = Pace(
            is_timed=bool(forcings(model)[0]),
            may_leap=stops is not None,
            stops=grid if stops is None or len(stops) == 1 else np.union1d(grid, stops),
            event_work=float(_EVENT_WORK + rows + len(updates) / 2),
            updates=updates,
            is_native=False,
            changes=np.zeros((len(updates), len(model.states))),
            clock=np.zeros(2),
        )
        for row, each in zip(self._pace.changes, self._found.each, strict=True):
            row[[state for state, _ in each.changes]] = [change for _, change in each.changes]
        self._native = NO_LOOP
        if native and not (self._pace.is_timed or len(assembly.conditional)):
            _, first, end = assembly.sections[MAIN]
            code = tuple(map(tuple, assembly.code[first:end].tolist()))
            self._native = native_loop(code, assembly.programs[MAIN].outputs, len(model.states))
        self._is_felt = np.zeros(len(assembly.registers), bool)
        self._is_felt[assembly.programs[MAIN].code[:, 2:]] = True
        self._is_felt[self._network.rates] = True

    @property
    def is_native(self) -> bool:
        return self._native is not NO_LOOP

    def _advance(self, c: Course, h: Happenings, record: Record, first: int, logs: Records) -> None:
        processes = len(self._network.rates)
        scratch = LeapScratch(
            *(private(processes), private(processes), private(processes)),
            *(private(processes, bool), self._is_felt),
            *(private(len(c.registers)) for _ in range(6)),
        )
        pace = self._pace._replace(is_native=self.is_native, clock=private(2))
        run_individuals(c, h, record, self._network, pace, scratch, self._native, first, logs)

    def curve(self, number: int, times: Floats | None = None) -> tuple[CountCurve, Termination]:
        knots, values, jumps, log, ending = self._traced(number, times)
        remarks = self._warning(log) if log["warning"] else None, bool(log["leaps"])
        return CountCurve(knots, values, jumps, True, *remarks, self.blur), ending

    def _warning(self, log: Log) -> Note:
        if log["warning"] != Trouble.WAITED:
            return super()._warning(log)
        process = self._found.each[log["suspect"]]
        state = self.problem.model.states[min(process.changes, key=lambda move: move[1])[0]]
        return Note("chance.waited", line=process.line, state=state, time=float(log["warned"]))

    def _explain(self, log: Log, registers: Floats) -> Termination:
        model, time, process = (
            self.problem.model,
            float(log["time"]),
            self._found.each[log["culprit"]],
        )
        register, line = int(self._network.rates[log["culprit"]]), process.line
        if log["trouble"] == Trouble.NOBODY_LEFT:
            short = next(i for i, change in process.changes if registers[FIRST_STATE + i] < -change)
            note = Note("chance.nobody-left", line=line, state=model.states[short], time=time)
            return Termination(Outcome.NEGATIVE, time, note)
        if registers[register] < 0 and not process.is_assumed:
            time = self._turned_negative(process.rate, registers, float(log["earlier"]), time)
            note = Note("chance.negative-rate", line=line, time=time)
            return Termination(Outcome.UNDEFINED, time, note)
        state = process.changes[0][0] if process.changes else 0
        outputs = tuple(register if i == state else 0 for i in range(len(model.states)))
        program = replace(self.assembly.programs[MAIN], outputs=outputs)
        return undefined_rate(model, program, registers, time) or Termination(
            Outcome.BLOW_UP, time, Note("run.overflow-inside", state=model.states[state], time=time)
        )

    def _turned_negative(self, rate: int, registers: Floats, earlier: float, time: float) -> float:
        """A rate that depends on time did so between two looks at it."""
        nodes, layout = self._found.nodes, self.assembly.programs[MAIN].layout
        values = [*registers[layout.parameters]], [*registers[layout.states] / self.scales]

        def value(t: float) -> float:
            return float(evaluate(nodes, [rate], *values, t)[0]) or math.ulp(0)

        is_timed = any(nodes[index].op is Op.TIME for index in needed(nodes, [rate]))
        is_between = is_timed and value(earlier) > 0 > value(time)
        return bracket_root(value, earlier, time)[0] if is_between else time
