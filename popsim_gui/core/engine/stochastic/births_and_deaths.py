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
    TESTS,
    Course,
    Happenings,
    Log,
    Record,
    Trouble,
)
from popsim_gui.core.engine.stochastic.kernels.gillespie import Pace, run_individuals
from popsim_gui.core.engine.stochastic.kernels.lanes import BATCH, PLACE, LaneRuns
from popsim_gui.core.engine.stochastic.kernels.leaping import LeapScratch
from popsim_gui.core.engine.stochastic.kernels.propensities import Network
from popsim_gui.core.engine.stochastic.runs import CompiledRuns, private
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op, needed
from popsim_gui.core.language.model import Model
from popsim_gui.core.native.assembling import Deferred
from popsim_gui.core.notes import Note
from popsim_gui.core.roots import bracket_root

# A shorter program is quicker run whole, since the processor then foresees its every turn.
_SHORT_PROGRAM = 16
_EVENT_WORK = 4
# Runs side by side fill a vector register; but fewer than three are quicker one after another.
_LANES, _FEWEST_TOGETHER = 8, 3
# Native code is made once interpreting has taken some 10 ms. A longer program is slow to compile,
# and gains more from updating only the rates that change.
_WORTH_MAKING, _LONGEST_NATIVE = 3e6, 400
# Whole powers up to this are multiplied out, which is ten times as quick.
_HIGHEST_POWER = 4

Rows = tuple[tuple[int, ...], ...]


@functools.lru_cache(maxsize=32)
def _native_batch(
    rows: Rows, outputs: Rows, changes: tuple[tuple[float, ...], ...], lanes: int
) -> Deferred:
    """`outputs` are the registers of the rates, and those of the tests."""

    def write() -> str:
        from popsim_gui.core.engine.stochastic.native_loop import (
            batch_module,
        )  # LLVM is slow to load

        return batch_module(rows, outputs[0], outputs[1], changes, lanes)

    return Deferred(write, "batch", _WORTH_MAKING)


def _multiplied_out(graph: Graph, roots: Sequence[int]) -> list[int]:
    known: dict[int, int] = {}
    for index in needed(graph.nodes, roots):
        op, operands, _ = graph.nodes[index]
        parts, graph.line = [known[at] for at in operands], graph.lines[index]
        power = graph.nodes[parts[1]] if op is Op.POWER else None
        if power and power.op is Op.CONSTANT and power.value in range(1, _HIGHEST_POWER + 1):
            known[index] = functools.reduce(graph.multiply, parts[:1] * int(power.value))
        else:
            known[index] = graph.apply(op, *parts) if parts != [*operands] else index
    return [known[root] for root in roots]


@functools.lru_cache(maxsize=16)
def _compiled(model: Model, found: Transitions, size: float) -> tuple[Assembly, Network, Integers]:
    graph, each = Graph(found.nodes, found.lines), found.each
    units = Units(found.counted, size)
    rates = _multiplied_out(graph, [t.rate for t in each])
    assembly = assemble(model, graph, units, units.as_counts(graph, rates))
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
        """The runs are the same with `native` code, which comes when it is worth it, as without."""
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
            event_work=float(round(_EVENT_WORK + rows + len(updates) / 2)),
            updates=updates,
        )
        changes = np.zeros((len(updates), len(model.states)))
        for row, each in zip(changes, self._found.each, strict=True):
            row[[state for state, _ in each.changes]] = [change for _, change in each.changes]
        parts = assembly.sections[[MAIN, TESTS], 1:]
        code = [tuple(row) for first, end in parts for row in assembly.code[first:end].tolist()]
        outputs = assembly.programs[MAIN].outputs, assembly.programs[TESTS].outputs
        self._native: dict[int, Deferred] = {}
        is_emitted = all(row[0] != Op.FACTORIAL for row in code) and not self._pace.is_timed
        if is_emitted and len(updates) and len(code) + len(updates) <= _LONGEST_NATIVE:
            self.together, key = _LANES, (tuple(code), outputs, tuple(map(tuple, changes.tolist())))
            self._native = {width: _native_batch(*key, width) for width in (1, _LANES) if native}
        self._is_felt = np.zeros(len(assembly.registers), bool)
        self._is_felt[assembly.programs[MAIN].code[:, 2:]] = True
        self._is_felt[self._network.rates] = True

    def go_native(self) -> bool:
        """Make the native code now, if there can be any."""
        run_individuals.load()  # type: ignore[attr-defined]
        for each in self._native.values():
            each.wait()
        return any(each.address for each in self._native.values())

    def _advance(self, c: Course, h: Happenings, record: Record, first: int, logs: Records) -> None:
        processes = len(self._network.rates)
        scratch = LeapScratch(
            *(private(processes), private(processes), private(processes)),
            *(private(processes, bool), self._is_felt),
            *(private(len(c.registers)) for _ in range(6)),
        )
        width, size = _LANES if len(logs) >= _FEWEST_TOGETHER else 1, len(self.scales)
        native = self._native.get(width)

        def each_lane(*shape: int) -> Floats:
            return private(math.prod(shape) * width).reshape(*shape, width)

        lanes = LaneRuns(
            native.address if native else 0,
            np.zeros(width, PLACE),
            *(each_lane(len(c.registers)), each_lane(size), each_lane(len(c.tests))),
            *(private(width, np.uint64), each_lane(BATCH), each_lane(BATCH + 1, 1 + size)),
            private(width, np.int64),
        )
        run_individuals(c, h, record, self._network, self._pace, scratch, lanes, first, logs)
        if native and not lanes.native:
            native.charge(logs["work"].sum())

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
