"""Explain why the adaptive solver stopped."""

import math
from itertools import compress

import numpy as np

from popsim_gui.core.engine.adaptive.rescaling import fails_at_zero
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.diagnosis import undefined_rate
from popsim_gui.core.engine.kernels.layout import HUGE, LENGTH, Solver, Status
from popsim_gui.core.engine.kernels.registers import TIME
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.program import Program
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

# The time of a blow-up is known to about this many tolerances of the elapsed time.
BLOW_UP_TOLERANCES, _MOST_UNCERTAINTY = 100, 0.01
# A bad rate within this part of the span of the stop is what caused it.
_RECENT = 1e-9
# A state that changes by more than this part within that doubt may be about to blow up.
_STEEP = 1e-3
# The square of a value this small underflows.
_VANISHING = 1e-150
STUCK = (Status.STEP_VANISHED, Status.STALLED, Status.NOT_FINITE)


def time_uncertainty(rtol: float, curve: SmoothCurve) -> float:
    return min(BLOW_UP_TOLERANCES * rtol, _MOST_UNCERTAINTY) * curve.elapsed


def ends_steeply(curve: SmoothCurve, doubt: float) -> bool:
    if not len(curve.history) or curve.history.item(-1, LENGTH) > doubt:
        return False
    end = curve.start + curve.direction * curve.elapsed
    if curve.jumps and curve.jumps.times[-1] >= end - doubt:
        return False
    before, last = curve.at((end - curve.direction * doubt, end)).tolist()
    return any(abs(b) > (1 + _STEEP) * abs(a) for a, b in zip(before, last, strict=True))


def lost_population(solver: Solver) -> bool:
    run = solver.run[0]
    # One that has underflowed is only very small.
    falling = run["logarithmic"].astype(bool) & (run["y"] < 0)
    return bool(np.any(falling & (run["y"] + run["log_initial"] > math.log(_VANISHING))))


def ending_of(
    problem: Problem, program: Program, solver: Solver, status: Status, curve: SmoothCurve
) -> Termination:
    if status is Status.FINISHED:
        return Termination(Outcome.DONE, problem.until)
    model, run = problem.model, solver.run[0]
    time = curve.start + curve.direction * curve.elapsed
    last = np.abs(curve.at(time)[0])
    tiny = (last < _VANISHING) & ((curve.jumps.after[-1] if curve.jumps else curve.initial) != 0)
    if fails_at_zero(problem, last, tiny, time):
        names = tuple(compress(model.states, tiny))
        return Termination(
            Outcome.UNDEFINED, time, Note("run.underflow-stop", states=names, time=time)
        )
    if status in (Status.NEEDS_ROOM, Status.OUT_OF_WORK):
        code = "run.budget-with-switch" if len(program.switches) else "run.budget"
        return Termination(Outcome.BUDGET, time, Note(code, time=time, steps=len(curve.history)))
    doubt = time_uncertainty(problem.method.rtol, curve)
    if last.max() > 1e-20 * HUGE:
        return Termination(
            Outcome.BLOW_UP,
            time,
            Note("run.overflow", state=model.states[last.argmax()], time=time),
        )
    has_just_jumped = curve.jumps and curve.jumps.times[-1] >= time - doubt
    if not has_just_jumped and (ending := _blow_up(model, curve, doubt)):
        return ending
    faulted = abs(solver.fault[TIME] - time) <= max(doubt, _RECENT * float(run["span"]))
    if faulted and (ending := undefined_rate(model, program, solver.fault, time)):
        return ending
    code = "run.infinite-rate"
    if faulted:
        code = "run.overflow-in-rate"
    elif status is Status.STALLED and len(program.switches):
        code = "run.chattering"
    return Termination(Outcome.UNDEFINED, time, Note(code, time=time))


def _blow_up(model: Model, curve: SmoothCurve, doubt: float) -> Termination | None:
    """Tell an infinite value from a merely infinite slope: only the first keeps on gaining as
    much, each time the distance to the end shrinks by the same factor."""
    gaps = curve.elapsed * np.array([1e-4, 1e-7, 1e-10])
    times = curve.start + curve.direction * (curve.elapsed - gaps)
    far, near, nearest = np.abs(curve.at(times))
    first_gain, second_gain = near - far, nearest - near
    growing = (first_gain > 1e-3 * far) & (second_gain > 0.7 * first_gain)
    if not growing.any():
        return None
    name = model.states[int(np.argmax(np.where(growing, nearest, 0)))]
    time = curve.start + curve.direction * curve.elapsed
    note = Note("run.blow-up", state=name, time=time)
    return Termination(Outcome.BLOW_UP, time - curve.direction * doubt, note)
