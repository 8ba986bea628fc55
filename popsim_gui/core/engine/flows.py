"""Run the adaptive solver, and explain why it stopped."""

import math

import numpy as np

from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.diagnosis import undefined_rate
from popsim_gui.core.engine.kernels.adaptive import integrate
from popsim_gui.core.engine.kernels.layout import (
    DELAY,
    HUGE,
    POLYNOMIALS,
    RUN,
    TERMS,
    Solver,
    Status,
    Workspace,
)
from popsim_gui.core.engine.outcomes import (
    Ending,
    Outcome,
    cancelled_at,
    out_of_budget,
    overflowed,
)
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.program import Program, compile_flow
from popsim_gui.core.language.model import Model

_FIRST_ROOM = 1024
_MAX_KINKS = 2048
# Where rates depend on time, flatness so far says nothing of what is to come.
_FEWEST_FORCED_STEPS = 64
# The time of a blow-up is known to about this many tolerances of the elapsed time.
_BLOW_UP_DOUBT = 100
# A bad rate within this part of the span of the stop is what caused it.
_RECENT = 1e-9
_STUCK = (Status.STEP_VANISHED, Status.STALLED, Status.NOT_FINITE)


def solve_flow(problem: Problem, rtol: float) -> tuple[SmoothCurve, Ending]:
    program = compile_flow(problem.model, tuple(value > 0 for value in problem.initial))
    solver, status = _integrate(problem, program, rtol)
    if status in _STUCK and any(program.per_capita) and _lost_population(solver):
        # A logarithm cannot reach zero, which a rate such as N (r - h/N) does in finite time.
        program = compile_flow(problem.model, (False,) * len(problem.initial))
        solver, status = _integrate(problem, program, rtol)
    run, size = solver.run[0], len(problem.initial)
    curve = SmoothCurve(
        problem.start,
        float(run["direction"]),
        float(run["elapsed"]),
        solver.history[: run["steps"]],
        run["initial"][:size].copy(),
        np.array(program.per_capita),
    )
    return curve, _ending(problem, program, solver, status, curve)


def _integrate(problem: Problem, program: Program, rtol: float) -> tuple[Solver, Status]:
    model, size = problem.model, len(problem.initial)
    span = abs(problem.until - problem.start)
    runs = np.zeros(1, dtype=RUN)
    run = runs[0]
    run["size"] = size
    run["constants_end"] = program.constants_end
    run["rates_end"] = program.rates_end
    run["first_delayed"] = 1 + size + len(problem.parameters)
    run["outputs"][:size] = program.outputs
    run["logarithmic"][:size] = program.per_capita
    run["initial"][:size] = problem.initial
    run["start"] = problem.start
    run["direction"] = math.copysign(1.0, problem.until - problem.start)
    run["span"] = span
    run["rtol"] = rtol
    run["longest_step"] = span / _FEWEST_FORCED_STEPS if model.depends_on_time else span
    run["work_left"] = problem.budget.work

    delays = [(delay.state, lag, 0) for delay, lag in zip(model.delays, problem.lags, strict=True)]
    width = POLYNOMIALS + TERMS * size
    most_steps = max(1, problem.budget.numbers // width)
    solver = Solver(
        runs,
        program.code,
        program.loaded(problem.parameters),
        np.full(len(program.registers), math.inf),
        program.switches.copy(),
        np.array(delays, dtype=DELAY),
        np.empty((min(_FIRST_ROOM, most_steps), width)),
    )
    workspace = Workspace(
        rounding=np.zeros(len(program.registers)),
        jacobian=np.empty((size, size)),
        matrix=np.empty((3 * size, 3 * size)),
        kinks=np.empty((_MAX_KINKS if delays else 0, 2)),
        cancel=problem.cancellation.flag,
    )
    while (status := integrate(solver, workspace)) == Status.NEEDS_ROOM:
        steps = len(solver.history)
        if steps == most_steps:
            break
        history = np.empty((min(4 * steps, most_steps), width))
        history[:steps] = solver.history
        solver = solver._replace(history=history)
    return solver, Status(status)


def _lost_population(solver: Solver) -> bool:
    run = solver.run[0]
    return bool(np.any(run["logarithmic"] & (run["y"] < 0)))


def _ending(
    problem: Problem, program: Program, solver: Solver, status: Status, curve: SmoothCurve
) -> Ending:
    model, run = problem.model, solver.run[0]
    time = curve.start + curve.direction * curve.elapsed
    if status is Status.CANCELLED:
        return cancelled_at(time)
    if status in (Status.NEEDS_ROOM, Status.OUT_OF_WORK):
        return out_of_budget(
            time, len(curve.history), "Shorten the time span, or slow the fastest rates."
        )
    doubt = min(_BLOW_UP_DOUBT * float(run["rtol"]), 0.01) * curve.elapsed
    if status is Status.FINISHED:
        # Next to a blow-up, the solver may arrive a hair before the infinity it should meet.
        fastest = float(np.abs(run["slopes"][0]).max())
        if fastest * doubt > 1 and (ending := _blow_up(model, curve, doubt, at_pole=False)):
            return ending
        return Ending(Outcome.DONE, problem.until)

    last = np.abs(curve.at(time)[0])
    if last.max() > 1e-20 * HUGE:
        return overflowed(model.states[last.argmax()], time)
    if ending := _blow_up(model, curve, doubt, at_pole=True):
        return ending
    faulted = abs(solver.fault[0] - time) <= max(doubt, _RECENT * float(run["span"]))
    if faulted and (ending := undefined_rate(model, program, solver.fault, time)):
        return ending
    if faulted:
        cause = "a number in the equations grows too large to compute"
    elif status is Status.STALLED and len(program.switches):
        cause = "a switch flips back and forth without end, or a rate becomes infinite"
    else:
        cause = "a rate becomes infinite there. Look for a division by something that reaches zero"
    return Ending(Outcome.UNDEFINED, time, f"The run cannot pass t = {time:.7g}: {cause}.")


def _blow_up(model: Model, curve: SmoothCurve, doubt: float, *, at_pole: bool) -> Ending | None:
    """Tell an infinite value from a merely infinite slope: only the first keeps on gaining as
    much, each time the distance to the end shrinks by the same factor."""
    gaps = curve.elapsed * np.array([1e-4, 1e-7, 1e-10]) if at_pole else doubt * np.array([9, 2, 0])
    times = curve.start + curve.direction * (curve.elapsed - gaps)
    far, near, nearest = np.abs(curve.at(times))
    first_gain, second_gain = near - far, nearest - near
    if at_pole:
        growing = (first_gain > 1e-3 * far) & (second_gain > 0.7 * first_gain)
    else:
        growing = (first_gain > far) & (second_gain > 5 * first_gain)
    if not growing.any():
        return None
    name = model.states[int(np.argmax(np.where(growing, nearest, 0)))]
    time = curve.start + curve.direction * curve.elapsed
    return Ending(
        Outcome.BLOW_UP,
        time - curve.direction * doubt,
        f"{name} blows up: it becomes infinite at t = {time:.7g}, so the run stops there.",
    )
