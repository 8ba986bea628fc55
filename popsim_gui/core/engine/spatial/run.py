"""A run in space, which is carried forward a frame at a time."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.layout import HUGE
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.spatial.cell_events import CellEvents
from popsim_gui.core.engine.spatial.kernels.schemes import NEXT_VALUES
from popsim_gui.core.engine.spatial.kernels.stages import PRESENT, TALLY
from popsim_gui.core.engine.spatial.mesh import Mesh
from popsim_gui.core.engine.spatial.state import RunState, Stopped
from popsim_gui.core.engine.spatial.stepping.flow import Flow
from popsim_gui.core.engine.spatial.stepping.machine import Machine
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.graph import DRAWS, Op, needed
from popsim_gui.core.notes import Note

# A landscape is thousands of models, so each frame may take this many of the budget for one.
_BUDGETS = 20
_START, _STEP = 0, 1


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A frame: all that is needed to go on from it."""

    time: float
    field: Floats
    """Indexed by state and x, or by state, y and x."""
    changed: Mapping[str, ArrayLike] = dataclasses.field(default_factory=dict)
    """The parameters that events have set."""


class Settings(Protocol):
    """Those of `Spatial`."""

    seed: int | None
    rtol: float
    resume: Snapshot | None
    even: tuple[str, ...]


class SpatialRun:
    """For a problem whose method is `Spatial`. It begins at the start, or at the method's `resume`.

    Whatever carries it forward raises `Cancelled` once the problem's cancellation is used.
    """

    def __init__(self, problem: Problem) -> None:
        method, model = cast(Settings, problem.method), problem.model
        self.problem, self._state = problem, (state := RunState(problem, method.seed))
        self.failure: Termination | None = None
        """Set once it can go no further."""
        if resume := method.resume:
            state.time, state.field = resume.time, np.array(resume.field, dtype=float)
            pairs = zip(model.parameters, state.parameters, strict=True)
            state.parameters = [resume.changed.get(name, value) for name, value in pairs]
        else:
            state.field = _starting_field(state, method.even)
        state.is_population &= state.extremes()[0] >= 0
        self._events = events = CellEvents(state, resume.changed if resume else None)
        try:
            events.apply()
        except Stopped as stopped:
            self.failure = stopped.ending
        state.watch(*state.extremes())
        turned = events.turned if events.has_tests else None
        self._flow = None if model.is_discrete else Flow(state, method.rtol, turned)
        ops = [state.system.nodes[i].op for i in needed(state.system.nodes, state.system.rates)]
        self._step_work = 10_000 + state.mesh.size * len(ops)
        self._needs_numpy = not {*DRAWS, Op.SPREAD}.isdisjoint(ops)
        self._machine: Machine | None = None
        self._made_for: object = None

    @property
    def mesh(self) -> Mesh:
        return self._state.mesh

    @property
    def time(self) -> float:
        return self._state.time

    @property
    def work(self) -> float:
        return self._state.work

    @property
    def negative(self) -> Note | None:
        """Where and when a population first fell below zero."""
        return self._state.negative

    @property
    def ending(self) -> Termination:
        return self.failure or Termination(Outcome.DONE, self.time)

    def snapshot(self) -> Snapshot:
        """A copy, with the values after any event at this time."""
        return Snapshot(self.time, self._state.field.copy(), dict(self._events.changed))

    def values(self, names: Sequence[str]) -> Floats:
        """These helpers and parameters now, each as a field. A map's draws are those of its next
        step, and noise is at its mean."""
        state, model, system = self._state, self._state.model, self._state.system
        result = np.empty((len(names), *self.mesh.shape))
        helpers = {each.statement.name: each.written for each in model.equations}
        for row, name in zip(result, names, strict=True):
            if name in model.parameters:
                row[...] = state.parameters[list(model.parameters).index(name)]
            else:
                fields = state.fields(_STEP if model.is_discrete else None)
                row[...] = fields.of(system.nodes, [system.in_cells[helpers[name]]])[0]
        return result

    def frames(self, times: Iterable[float]) -> Iterator[Snapshot]:
        """One for each of these rising times that is reached and is not past already."""
        for time in times:
            if time >= self.time:
                self.advance(float(time))
                if self.time < time:
                    return
                yield self.snapshot()

    def advance(self, until: float) -> None:
        """To that time, even beyond the problem's end, or as far as it can go."""
        state, events = self._state, self._events
        most_work = state.work + _BUDGETS * self.problem.budget.work
        events.plan(until)
        try:
            while not self.failure and state.time < until:
                self.problem.cancellation.check()
                if self._flow:
                    self._flow.advance(min(until, events.next_time), most_work)
                else:
                    self._iterate(most_work)
                if events.apply():
                    state.watch(*state.extremes())
                    if self._flow:
                        self._flow.restart()
        except Stopped as stopped:
            self.failure = stopped.ending

    def _iterate(self, most_work: float) -> None:
        state, system = self._state, self._state.system
        if state.work > most_work:
            raise Stopped(Outcome.BUDGET, state.time, Note("space.budget", time=state.time))
        state.work += self._step_work
        new = self._next_field()
        rows = new.reshape(len(new), -1)
        lows, highs = rows.min(axis=1), rows.max(axis=1)
        if not np.maximum(highs, -lows).max() < HUGE:
            found = state.undefined(system, state.fields(_STEP), system.rates, state.model.states)
            worst = np.nan_to_num(np.abs(rows), nan=math.inf).argmax()
            raise found or state.blow_up(*divmod(int(worst), state.mesh.size))
        steps = round(state.time - self.problem.start) + 1
        state.field, state.time = new, self.problem.start + steps
        state.watch(lows, highs)

    def _next_field(self) -> Floats:
        state, system = self._state, self._state.system
        if self._needs_numpy:
            return state.fields(_STEP).stacked(system.nodes, system.rates)
        if self._machine is None or self._made_for is not state.parameters:
            self._machine = Machine(system.nodes, system.rates, state.fields())
            self._made_for = state.parameters
        self._machine.vectors[PRESENT] = state.field
        self._machine.run(NEXT_VALUES, state.time, 1.0, self.problem.cancellation)
        return self._machine.vectors[TALLY].copy()


def _starting_field(state: RunState, even: tuple[str, ...]) -> Floats:
    """A start that was given a value other than its formula's is that value everywhere."""
    problem, model = state.problem, state.model
    assert model.space is not None
    own = model.resolve(dict(zip(model.parameters, problem.parameters, strict=True)))[1]
    starts = model.space.starts
    values = dict(
        zip(starts, state.fields(_START).of(model.nodes, [*starts.values()]), strict=True)
    )
    result = np.empty((len(model.states), *state.mesh.shape))
    for row, name, given, usual in zip(result, model.states, problem.initial, own, strict=True):
        row[...] = values[name] if name in starts and given == usual and name not in even else given
        if not np.isfinite(row).all():
            place = zip("xy", state.mesh.place_of(int(np.isfinite(row).argmin())), strict=False)
            where = ", ".join(f"{axis} = {at:.6g}" for axis, at in place)
            raise InputError(f"{name}(0) is undefined at {where}. Check the values that it uses.")
    return result
