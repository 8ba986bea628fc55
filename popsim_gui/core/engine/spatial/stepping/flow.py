"""Carry a flow in space forward, with each step as long as accuracy and stability allow."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.layout import HUGE
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.spatial.discretisation.system import discretise
from popsim_gui.core.engine.spatial.kernels.explicit import (
    Explicit,
    Stiffness,
    choose_step,
    evenly,
    judge_step,
    order_of,
    stages_of,
)
from popsim_gui.core.engine.spatial.kernels.marching import Leeway, Trial, take_steps
from popsim_gui.core.engine.spatial.kernels.schemes import (
    MOST_STAGES,
    RATES,
    SSP,
    gegenbauer,
    gegenbauer_reach,
)
from popsim_gui.core.engine.spatial.kernels.stages import (
    NEXT,
    NOW,
    PRESENT,
    TALLY,
    Magnitudes,
    measure_step,
)
from popsim_gui.core.engine.spatial.state import REAL_DIP, RunState, Stopped
from popsim_gui.core.engine.spatial.stepping.breaks import breaks_of
from popsim_gui.core.engine.spatial.stepping.exponential import STAGES, Exponential
from popsim_gui.core.engine.spatial.stepping.machine import Machine
from popsim_gui.core.engine.spatial.stepping.noise import WhiteNoise
from popsim_gui.core.engine.spatial.stepping.stiffness import stiffness_bound
from popsim_gui.core.language.graph import Op, depending_on, needed
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

# The stiffness is found again after so many steps, or when a state's peak changes so many times.
_STEPS_BETWEEN, _RISE, _FALL = 60, 1.5, 10.0
# Each time that it has changed by less than this part, the wait is doubled, up to so many steps.
_SETTLED, _MOST_BETWEEN = 0.02, 1000
# It is also found again after a rejected step, unless it is at most so many steps old.
_FRESH = 3
# Cells pass a switch one by one. A step in which reactions change them by no more than this part
# is taken whatever its error, as is the time of an event that each cell has for itself.
_FINEST = 2e-3
_BISECTIONS = 24
# Beyond this step, times the spectral radius, the exponential method may be the cheaper.
_EXPLICIT_REACH = gegenbauer_reach(STAGES)
# The shortest step, in units of the time's last place; and the part of its peak below which a state
# that needs a shorter one is taken to have died out.
_SHORTEST, _GONE = 64, 1e-9

Turned = Callable[[Floats, float], bool]
"""Whether something has happened by this field and time."""


class Flow:
    def __init__(self, state: RunState, rtol: float, turned: Turned | None) -> None:
        """A step ends just after `turned` becomes true."""
        self._state, self._turned, model = state, turned, state.model
        self._rtol = rtol
        self._bound, self._breaks = stiffness_bound(model), breaks_of(model, state.system.local)
        self._explicit, self._table = Explicit(), np.empty((MOST_STAGES + 3, NOW))
        self._stiffness, self._steps_between = Stiffness(0.0, 0.0, 0.0, 0.0), _STEPS_BETWEEN
        self._has_switches = _has_switches(model)
        self._h = self._next_turn = math.inf
        self._parameters: object = None
        self._floored = frozenset[int]()
        self.restart()

    def restart(self) -> None:
        """Take up a field or parameters that were changed from outside."""
        lows, highs = self._state.extremes()
        self._sizes = np.maximum(highs, -lows)
        if self._state.parameters is self._parameters:
            self._hold_field()
            self._take_up(lows, highs)
        else:
            self._load(lows)
            self._renew_stiffness()

    def _load(self, lows: Floats) -> None:
        state = self._state
        floored = frozenset(at for at, low in enumerate(lows.tolist()) if low >= 0)
        if floored != self._floored or state.parameters is not self._parameters:
            self._floored, self._parameters = floored, state.parameters
            self._system = system = discretise(state.model, floored)
            self._machine = Machine(system.nodes, system.rates, state.fields())
            self._hold_field()

    def _hold_field(self) -> None:
        self._machine.vectors[PRESENT] = self._state.field
        self._state.field = self._machine.vectors[PRESENT]

    def _renew_stiffness(self, *, roughly: bool = False) -> None:
        self._sizes_then, self._steps_since = self._sizes.tolist(), 0
        old, new = self._stiffness, self._bound(self._state.fields(), self._sizes, roughly=roughly)
        is_settled = all(abs(a - b) <= _SETTLED * a for a, b in zip(old[:3], new, strict=False))
        if is_settled and not self._state.model.depends_on_time:
            self._steps_between = min(2 * self._steps_between, _MOST_BETWEEN)
        else:
            self._steps_between = _STEPS_BETWEEN
        self._stiffness = new
        self._exponential: Exponential | None = None

    def advance(self, stop: float, most_work: float) -> None:
        """To `stop`; but by one step only if there are conditions, which must then be read."""
        state = self._state
        while state.time < stop:
            if state.work > most_work:
                raise Stopped(Outcome.BUDGET, state.time, Note("space.budget", time=state.time))
            try:
                if self._system.noise and state.has_chance:
                    self._noisy_step(stop)
                else:
                    self._step(stop, most_work)
            except Stopped:
                # Dying out in a finite time, as under -sqrt(u), takes ever shorter steps.
                is_gone = (self._sizes > 0) & (self._sizes < _GONE * state.peaks)
                if not is_gone.any():
                    raise
                state.field[is_gone], self._h = 0.0, math.inf
                self.restart()
            if self._turned:
                return

    def _planned(self, wanted: float, stop: float) -> tuple[Exponential | None, float, float]:
        """The method, unless it is explicit; where its step ends; and the time after, which is
        past any break there."""
        state, bound, left, method = self._state, self._stiffness, stop - self._state.time, None
        self._explicit, h = choose_step(self._explicit, wanted, left, bound)
        if (free := min(wanted, left)) * bound.whole > _EXPLICIT_REACH:
            if self._exponential is None:
                parts = state.fields(), self._floored, self._sizes, bound
                self._exponential = Exponential(state.model, *parts)
            long = min(free, self._exponential.longest)
            if STAGES * h < stages_of(self._explicit, h, bound) * long:
                method, h = self._exponential, long
        if h < min(left, _SHORTEST * math.ulp(state.time)):
            raise self._failure()
        end = evenly(state.time, stop, h)
        return method, *(self._breaks.first(state, end) or (end, end))

    def _step(self, stop: float, most_work: float) -> None:
        """At least one."""
        state = self._state
        stop = self._next_turn if state.time < self._next_turn < stop else stop
        may_march = self._machine.is_compiled and not (self._turned or self._breaks)
        while True:
            method, end, after = self._planned(self._h, stop)
            if end == state.time:
                state.time = after
                return
            seen = self._magnitudes()
            if may_march and not method:
                error, end = self._march(end, stop, most_work, seen)
                after = end
            else:
                error = self._attempt(method, end - state.time, seen)
            order = method.order if method else order_of(self._explicit)
            is_accepted, self._h = judge_step(
                error, self._rtol, end - state.time, order, self._h, self._finest
            )
            if not is_accepted:
                if self._steps_since > _FRESH:
                    self._renew_stiffness()
                continue
            self._without_dips(seen.lows, seen.highs, end)
            if (sooner := self._sooner(end, seen.lows)) is None:
                break
            stop = sooner
        state.field[...], state.time = self._machine.vectors[NEXT], after
        self._take_up(seen.lows, seen.highs)

    def _noisy_step(self, stop: float) -> None:
        """Noise roughens the field at every step, so an estimate of the error means nothing."""
        state, time, system = self._state, self._state.time, self._system
        noise = WhiteNoise(state, system)
        method, end, after = self._planned(noise.longest(self._sizes, self._stiffness), stop)
        noise.add(end - time)
        if not np.isfinite(state.field).all():
            noise.undo()
            roots = [root for row in system.noise for root in row]
            names = state.model.states * len(system.noise)
            raise state.undefined(system, state.fields(), roots, names) or self._failure()
        self._take_up(*state.extremes())
        if self._attempt(method, end - time, seen := self._magnitudes()) == math.inf:
            raise self._failure()
        self._without_dips(seen.lows, seen.highs, end)
        state.field[...], state.time = self._machine.vectors[NEXT], after
        self._take_up(seen.lows, seen.highs)

    def _magnitudes(self) -> Magnitudes:
        count = len(self._sizes)
        return Magnitudes(self._sizes, self._state.peaks, np.empty(count), np.empty(count))

    @property
    def _finest(self) -> float:
        pace = self._stiffness.pace
        return _FINEST / pace if self._has_switches and pace else 0.0

    def _attempt(self, method: Exponential | None, h: float, seen: Magnitudes) -> float:
        """The step's error, in tolerances."""
        state, machine, explicit = self._state, self._machine, self._explicit
        before = machine.work
        if method:
            method.attempt(machine, state.time, h)
        else:
            count = stages_of(explicit, h, self._stiffness)
            stages = gegenbauer(count) if explicit.is_stabilised else SSP
            machine.run(stages, state.time, h, state.problem.cancellation)
        state.work += machine.work - before
        return measure_step(machine.program, seen, self._rtol)

    def _march(
        self, end: float, stop: float, most_work: float, seen: Magnitudes
    ) -> tuple[float, float]:
        """Take the steps that leave nothing to do here, and try one more: its error and its end."""
        state, machine, cancellation = self._state, self._machine, self._state.problem.cancellation
        stages = machine.stages_within(most_work - state.work)
        steps, retries = self._steps_between - self._steps_since, _FRESH - self._steps_since
        (state.time, end, self._h), method, error, steps, tries, stages = take_steps(
            machine.program,
            machine.native,
            self._table,
            seen,
            self._explicit,
            self._stiffness,
            Trial(float(state.time), float(end), float(self._h), self._finest, self._rtol),
            Leeway(float(stop), steps, retries, stages, _EXPLICIT_REACH, self._ordinary_ranges()),
            cancellation.flag,
        )
        cancellation.check()
        before, self._explicit = machine.work, Explicit(*method)
        machine.charge(stages, tries)
        state.work += machine.work - before
        self._steps_since += steps
        return error, end

    def _ordinary_ranges(self) -> Floats:
        """Within them no state changes its sign, truly dips, or calls for a new stiffness."""
        state, rows = self._state, []
        for at, then in enumerate(self._sizes_then):
            is_watched = state.is_population[at] and not state.negative
            least = -REAL_DIP * state.peaks[at] if is_watched else -math.inf
            lows = (0.0, math.inf) if at in self._floored else (least, -math.ulp(0))
            rows.append((*lows, then / _FALL, min(_RISE * then, HUGE / 2)))
        return np.array(rows)

    def _without_dips(self, lows: Floats, highs: Floats, time: float) -> None:
        """Where the equations keep a state from falling below zero, a step that strays a hair
        below is put back, with its total unchanged. The extremes are put right too."""
        strays = [state for state in self._floored if lows[state] < 0]
        if not strays:
            return
        vectors = self._machine.vectors
        found = vectors[NEXT, strays]
        vectors[NEXT, strays], vectors[TALLY] = np.maximum(found, 0.0), 0.0
        self._machine.run(RATES, time, 1.0, self._state.problem.cancellation)
        for state, field in zip(strays, found, strict=True):
            if (vectors[TALLY, state][field < 0] < 0).any():
                vectors[NEXT, state] = field
            else:
                total = field.sum()
                vectors[NEXT, state] *= total / vectors[NEXT, state].sum() if total > 0 else 0.0
                lows[state], highs[state] = 0.0, max(highs[state], 0.0)

    def _sooner(self, end: float, lows: Floats) -> float | None:
        """An earlier end for the step just tried, if an event or a first dip is well inside it."""
        state, time = self._state, self._state.time
        old, new, turned = state.field, self._machine.vectors[NEXT], self._turned
        dips = [] if state.negative else state.dips(lows)
        if not (dips or turned):
            return None
        scale = min(1 / max(self._stiffness.pace, 1e-300), 10 * max(self._h, end - time))
        scale = min(scale, state.problem.until - state.problem.start)
        if dips:
            depth = REAL_DIP * state.peaks[dips].reshape(-1, *[1] * state.mesh.dimensions)
            before, after = old[dips] + depth, new[dips] + depth
            with np.errstate(all="ignore"):
                part = np.min(before / (before - after), where=after < 0, initial=1.0)
            if (sooner := _just_after(time, end, max(part, 0.0), 1e-6 * scale)) is not None:
                return sooner
        self._next_turn = math.inf
        if not (turned and turned(new, end)):
            return None
        resolution = scale * min(_FINEST, 1e-7 * state.mesh.size)
        if end - time <= 1.01 * resolution:
            # Cells are turning one after another, so a longer step would only be cut back.
            self._next_turn = end + resolution
            return None
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            if (high - low) * (end - time) < resolution / 4:
                break
            part = (low + high) / 2
            has_turned = turned(old + part * (new - old), time + part * (end - time))
            low, high = (low, part) if has_turned else (part, high)
        return _just_after(time, end, high, resolution)

    def _take_up(self, lows: Floats, highs: Floats) -> None:
        self._sizes = np.maximum(highs, -lows)
        self._state.watch(lows, highs)
        sizes = self._sizes.tolist()
        if max(sizes) >= HUGE:
            raise self._failure()
        self._load(lows)
        self._steps_since += 1
        pairs = zip(sizes, self._sizes_then, strict=True)
        has_changed = any(not then / _FALL <= now <= _RISE * then for now, then in pairs)
        if has_changed or self._steps_since > self._steps_between:
            self._renew_stiffness(roughly=True)

    def _failure(self) -> Stopped:
        """Why no step, however short, will do."""
        state, system, names = self._state, self._system, self._state.model.states
        fields = state.fields()
        rates = fields.stacked(system.nodes, system.rates).reshape(len(names), -1)
        nudge = 1e-12 * max(abs(state.time), 1e-100)
        with np.errstate(all="ignore"):
            ahead = state.field + nudge * rates.reshape(state.field.shape)
            for each in (fields, replace(fields, states=ahead, time=state.time + nudge)):
                if found := state.undefined(system, each, system.rates, names):
                    return found
            relative = np.nan_to_num(np.abs(rates) / (state.peaks[:, None] + 1e-300), nan=math.inf)
        return state.blow_up(*divmod(int(relative.argmax()), state.mesh.size))


@functools.lru_cache(maxsize=16)
def _has_switches(model: Model) -> bool:
    """That cells pass at different times."""
    uneven = depending_on(model.nodes, (Op.STATE, Op.POSITION))
    moving = depending_on(model.nodes, (Op.STATE, Op.TIME))
    return any(
        model.nodes[index].op in (Op.SIGN, Op.FLOOR) and index in uneven and index in moving
        for index in needed(model.nodes, model.written_rates)
    )


def _just_after(time: float, end: float, part: float, resolution: float) -> float | None:
    sooner = time + part * (end - time) + resolution / 2
    return sooner if time < sooner < end - resolution / 2 else None
