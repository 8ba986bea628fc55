"""The storage for runs of one program, and the kernels that advance them."""

import functools
import math
import struct
from collections.abc import Sequence

import numpy as np

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.curves import read_steps
from popsim_gui.core.engine.kernels.flows.adaptive import integrate
from popsim_gui.core.engine.kernels.flows.exchange import EACH_STATE, FIRST_OF_STATES
from popsim_gui.core.engine.kernels.flows.plain import advance
from popsim_gui.core.engine.kernels.layout import (
    DELAY,
    POLYNOMIALS,
    RUN,
    TERMS,
    Solver,
    Status,
    Workspace,
)
from popsim_gui.core.engine.program import Program
from popsim_gui.core.language.graph import Op
from popsim_gui.core.language.model import Model
from popsim_gui.core.native.assembling import Deferred

LANES = 8
"""How many runs go side by side, where not just one does."""
FIRST_ROOM = 1024
# Bytes of history in a spare set.
_MOST_KEPT = 5e6
_MOST_BREAKPOINTS = 2048
# Where rates depend on time, flatness so far says nothing of what is to come.
_FEWEST_FORCED_STEPS = 64
# Native code takes as long to make as a few times so many steps, whatever the model's size.
_WORTH_MAKING = 20_000
_PLAIN, _NOT_PLAIN = int(Status.PLAIN), int(Status.NOT_PLAIN)


def _offset(field: str) -> int:
    assert RUN.fields
    return int(RUN.fields[field][1])


_ASKED = f"6d2q{_offset('initial') - _offset('steps')}x"
_FIRST_ASKED, _FIRST_TOLD, _SIZE = _offset("start"), _offset("work_left"), RUN.itemsize
_TOLD = struct.Struct("d3q2d?")

Reached = tuple[float, int, int, int, float, float, bool]
"""A run's work left, status, room, steps, elapsed time, lowest value, and whether one vanished."""


@functools.lru_cache(maxsize=32)
def _native_step(code: bytes, outputs: tuple[int, ...], logs: tuple[bool, ...], n: int) -> Deferred:
    """Models that differ only in their numbers share one."""
    rows = np.frombuffer(code, np.uint32).reshape(-1, 5).tolist()

    def write() -> str:
        from popsim_gui.core.engine.emitting.step import step_module

        return step_module(rows, outputs, logs, n)

    is_emitted = all(row[0] != Op.FACTORIAL for row in rows)
    return Deferred(write, "step", _WORTH_MAKING if is_emitted else math.inf)


class Lanes:
    """It can be used again and again, by one thread at a time."""

    def __init__(self, model: Model, program: Program, count: int = 1) -> None:
        size, registers = len(model.states), len(program.registers)
        self.program, self.logarithmic = program, np.array(program.per_capita)
        self.width = POLYNOMIALS + TERMS * size
        self.is_plain = not (model.delays or model.events or len(program.switches))
        self._fewest_steps = _FEWEST_FORCED_STEPS if model.depends_on_time else 1
        self._bytes = bytearray(count * _SIZE)
        self.runs = runs = np.frombuffer(self._bytes, RUN)
        runs["size"], runs["is_plain"] = size, self.is_plain
        for field in (
            "constants_end",
            "shared_end",
            "rates_end",
            "guards_end",
            "guards_read_states",
        ):
            runs[field] = getattr(program, field)
        runs["first_delayed"] = program.layout.delayed.start
        runs["outputs"][:, :size] = program.outputs
        runs["logarithmic"][:, :size] = program.per_capita
        self._initial = list(runs["initial"][:, :size])
        self.history = np.empty((count, FIRST_ROOM, self.width))
        self._memory = np.zeros((count, 2, registers))
        self._memory[:, 0] = program.registers
        self._exchange = np.zeros((FIRST_OF_STATES + EACH_STATE * size + registers, count))
        self._faults = np.empty((count, registers))
        self._has_faults = [True] * count
        self._switches = np.tile(program.switches, (count, 1))
        self._delays = np.zeros((count, len(model.delays)), DELAY)
        self._delays["state"] = [delay.state for delay in model.delays]
        self._scratch = (
            np.empty((size, size)),
            np.empty((3 * size, 3 * size)),
            np.empty((_MOST_BREAKPOINTS if model.delays else 0, 2)),
        )
        self._ask = struct.Struct(f"{_ASKED}{size}d").pack_into
        self._set = struct.Struct(f"{len(model.parameters)}d").pack_into
        self._parameters = [each[0, program.layout.parameters].data for each in self._memory]
        changing = program.code[program.constants_end : program.rates_end].tobytes()
        self.native = _native_step(changing, program.outputs, program.per_capita, count)

    def load(
        self,
        lane: int,
        values: tuple[Sequence[float], Sequence[float], Sequence[float]],
        start: float,
        until: float,
        rtol: float,
        work: float,
        room: int,
    ) -> None:
        """Make ready for a run from these parameters, initial values and lags."""
        parameters, initial, lags = values
        span, direction = abs(until - start), math.copysign(1.0, until - start)
        longest, place = span / self._fewest_steps, lane * _SIZE + _FIRST_ASKED
        self._ask(
            self._bytes, place, start, direction, span, rtol, longest, work, _PLAIN, room, *initial
        )
        self._set(self._parameters[lane], 0, *parameters)
        if self._has_faults[lane]:
            self._faults[lane], self._has_faults[lane] = math.inf, False
            self._switches[lane] = self.program.switches
        if lags:
            self._delays["lag"][lane] = lags

    def reached(self, lane: int) -> Reached:
        return _TOLD.unpack_from(self._bytes, lane * _SIZE + _FIRST_TOLD)

    def steps(self, lane: int) -> int:
        return self.reached(lane)[3]

    def advance(self, cancel: Flags) -> int:
        """Until every run has finished, failed or filled its room. Zero if all have finished."""
        while True:
            if self.is_plain:
                code, native = self.program.code, self.native.address
                status, tried = advance(
                    self.runs, code, self._memory, self.history, self._exchange, cancel, native
                )
                if not native:
                    self.native.charge(tried)
                if status != _NOT_PLAIN:
                    return status
            statuses = self.runs["status"]
            for lane, status in enumerate(statuses.tolist()):
                if status >= _PLAIN:
                    statuses[lane] = integrate(self.solver(lane), self.workspace(lane, cancel))
            if not self.is_plain:
                if not (self.native.address or self._delays.size):
                    self.native.charge(self.steps(0))
                return int(statuses.max())

    def go_on(self, lane: int, room: int = 0) -> None:
        """Let a run that has stopped be advanced again, perhaps with more room."""
        run = self.runs[lane]
        run["status"], run["room"] = _PLAIN, max(room, run["room"])
        if room > self.history.shape[1]:
            earlier, self.history = self.history, np.empty((len(self.runs), room, self.width))
            for each, steps in enumerate(self.runs["steps"].tolist()):
                rows = earlier[each, :steps]  # an idle lane's count is of rows long gone
                self.history[each, : len(rows)] = rows

    def shed(self) -> None:
        """Let go of a history that has grown too large to keep."""
        count, room, _ = self.history.shape
        if room > FIRST_ROOM and (count == 1 or self.history.nbytes > _MOST_KEPT):
            self.history = np.empty((count, FIRST_ROOM, self.width))

    def sample(self, lane: int, steps: int, elapsed: Floats, out: Floats) -> None:
        read_steps(self.history[lane, :steps], self._initial[lane], self.logarithmic, elapsed, out)

    def solver(self, lane: int) -> Solver:
        self._has_faults[lane] = True
        return Solver(
            self.runs[lane : lane + 1],
            self.program.code,
            self._memory[lane, 0],
            self._faults[lane],
            self._switches[lane],
            self._delays[lane],
            self.history[lane, : self.reached(lane)[2]],
        )

    def workspace(self, lane: int, cancel: Flags) -> Workspace:
        """Its breakpoints are shared, so only plain runs go side by side."""
        native = self.native.address if len(self.runs) == 1 else 0
        return Workspace(self._memory[lane, 1], *self._scratch, cancel, self._exchange, native)


Storage = dict[tuple[Model, tuple[bool, ...]], list[Lanes]]


@functools.lru_cache(maxsize=64)
def spare_lanes(model: Model, positive: tuple[bool, ...]) -> list[Lanes]:
    """Single ones that no thread is using. Pop one, and put it back when done."""
    return []


@functools.lru_cache(maxsize=2)
def spare_sets(model: Model, positive: tuple[bool, ...]) -> list[Lanes]:
    """The same for sets of LANES."""
    return []
