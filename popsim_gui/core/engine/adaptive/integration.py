"""Run the adaptive solver, and explain why it stopped."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.adaptive.lanes import (
    FIRST_ROOM,
    LANES,
    Lanes,
    Reached,
    spare_lanes,
    spare_sets,
)
from popsim_gui.core.engine.adaptive.rescaling import Rescaling, fails_at_zero
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.diagnosis import undefined_rate
from popsim_gui.core.engine.kernels.layout import HUGE, LENGTH, Solver, Status
from popsim_gui.core.engine.kernels.registers import TIME
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.program import Program, compile_flow
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

# The time of a blow-up is known to about this many tolerances of the elapsed time.
_BLOW_UP_TOLERANCES, _MOST_UNCERTAINTY = 100, 0.01
# A bad rate within this part of the span of the stop is what caused it.
_RECENT = 1e-9
# A state that changes by more than this part within that doubt may be about to blow up.
_STEEP = 1e-3
# The square of a value this small underflows.
_VANISHING = 1e-150
STUCK = (Status.STEP_VANISHED, Status.STALLED, Status.NOT_FINITE)


Run = tuple[SmoothCurve, Termination]


def solve_flow(problem: Problem, run: Callable[[Problem], Run] | None = None) -> Run:
    """`run` is for a problem that needs more than the kernel, as one with events does."""
    run = run or _solve
    return _checked_at_its_end(problem, run, *run(problem))


def solve_side_by_side(problems: Sequence[Problem]) -> dict[int, Run]:
    """By their places, those that are plain and have others like them."""
    alike, found = defaultdict(list), {}
    for k, problem in enumerate(problems):
        if problem.model.is_ode and not problem.model.events:
            alike[problem.model, signs_of(problem)].append(k)
    for (model, positive), places in alike.items():
        if len(compile_flow(model, positive).switches):
            continue
        # A last one alone is quicker by itself.
        for first in range(0, len(places) - 1, LANES):
            group = {k: problems[k] for k in places[first : first + LANES]}
            runs = _in_lanes(spare_sets(model, positive), positive, [*group.values()])
            for (k, problem), run in zip(group.items(), runs, strict=True):
                found[k] = _checked_at_its_end(problem, _solve, *run)
    return found


def _checked_at_its_end(
    problem: Problem, run: Callable[[Problem], Run], curve: SmoothCurve, ending: Termination
) -> Run:
    doubt = _time_uncertainty(problem.method.rtol, curve)
    if _ends_steeply(curve, doubt) and ending.outcome is Outcome.DONE:
        # The solver may arrive a hair before an infinity that it should meet, so look beyond.
        further = replace(problem, until=problem.until + curve.direction * doubt)
        longer_curve, longer = run(further)
        if longer.outcome is Outcome.BLOW_UP and abs(longer.time - curve.start) < curve.elapsed:
            return longer_curve, longer
    return curve, ending


def _time_uncertainty(rtol: float, curve: SmoothCurve) -> float:
    return min(_BLOW_UP_TOLERANCES * rtol, _MOST_UNCERTAINTY) * curve.elapsed


def _ends_steeply(curve: SmoothCurve, doubt: float) -> bool:
    if not len(curve.history) or curve.history.item(-1, LENGTH) > doubt:
        return False
    end = curve.start + curve.direction * curve.elapsed
    if curve.jumps and curve.jumps.times[-1] >= end - doubt:
        return False
    before, last = curve.at((end - curve.direction * doubt, end)).tolist()
    return any(abs(b) > (1 + _STEEP) * abs(a) for a, b in zip(before, last, strict=True))


def signs_of(problem: Problem) -> tuple[bool, ...]:
    return tuple([value > 0 for value in problem.initial])


def _solve(problem: Problem, positive: tuple[bool, ...] | None = None) -> Run:
    positive = positive or signs_of(problem)
    return _in_lanes(spare_lanes(problem.model, positive), positive, [problem])[0]


def _borrowed(spares: list[Lanes], model: Model, positive: tuple[bool, ...], count: int) -> Lanes:
    try:
        return spares.pop()
    except IndexError:
        return Lanes(model, compile_flow(model, positive), count)


def _in_lanes(
    spares: list[Lanes], positive: tuple[bool, ...], problems: list[Problem]
) -> list[Run]:
    model, cancellation = problems[0].model, problems[0].cancellation
    lanes = _borrowed(spares, model, positive, LANES if problems[1:] else 1)
    for lane, problem in enumerate(problems):
        load(lanes, lane, problem)
    if lanes.advance(cancellation.flag):
        _finish(lanes, problems)
    cancellation.check()
    runs = [_result(lanes, lane, problem) for lane, problem in enumerate(problems)]
    lanes.shed()
    spares.append(lanes)
    return runs


def ordinary_rows(problem: Problem, positive: tuple[bool, ...], elapsed: Floats) -> Floats | None:
    """The values at these times; or None if the run is long, or comes near zero or infinity."""
    spares, rows = spare_lanes(problem.model, positive), None
    lanes = _borrowed(spares, problem.model, positive, 1)
    # After a long run the next is likely to be long too, and its first steps would be wasted.
    if lanes.reached(0)[3] < FIRST_ROOM:
        load(lanes, 0, problem)
        lanes.advance(problem.cancellation.flag)
        _, status, _, steps, span, lowest, has_vanished = lanes.reached(0)
        doubt = _BLOW_UP_TOLERANCES * problem.method.rtol * span
        is_clear = steps and not (status or has_vanished or lowest < 0)
        if is_clear and lanes.history.item(0, steps - 1, LENGTH) > doubt:
            lanes.sample(0, steps, elapsed, rows := np.empty((len(elapsed), len(positive))))
    spares.append(lanes)
    return rows


def load(lanes: Lanes, lane: int, problem: Problem) -> None:
    budget, values = problem.budget, (problem.parameters, problem.initial, problem.lags)
    room = min(FIRST_ROOM, budget.most_steps(lanes.width))
    lanes.load(lane, values, problem.start, problem.until, problem.method.rtol, budget.work, room)


def _finish(lanes: Lanes, problems: Sequence[Problem]) -> None:
    """Take up again the runs that have stopped for room, or for a change of scale."""
    cancellation, going = problems[0].cancellation, dict(enumerate(map(Rescaling, problems)))
    while going:
        cancellation.check()
        for lane, rescaling in [*going.items()]:
            solver, (_, status, room, *_) = lanes.solver(lane), lanes.reached(lane)
            most = problems[lane].budget.most_steps(lanes.width)
            if status != Status.OUT_OF_WORK and rescaling.rewinds(solver, finished=not status):
                lanes.go_on(lane)
            elif status == Status.NEEDS_ROOM and room < most:
                lanes.go_on(lane, min(4 * room, most))
            else:
                going.pop(lane).restore(solver)
        if going:
            lanes.advance(cancellation.flag)


def _result(lanes: Lanes, lane: int, problem: Problem) -> Run:
    _, status, _, steps, *_ = reached = lanes.reached(lane)
    history = lanes.history[lane, :steps]
    is_own = len(lanes.runs) == 1 and lanes.history.shape[1] > FIRST_ROOM  # it will be shed
    curve = curve_of(problem, lanes, reached, history if is_own else history.copy())
    if not status:
        return curve, Termination(Outcome.DONE, problem.until)
    program, solver = lanes.program, lanes.solver(lane)
    if status in STUCK and any(program.per_capita) and lost_population(solver):
        # A logarithm cannot reach zero, which a rate such as N (r - h/N) does in finite time.
        return _solve(problem, (False,) * len(problem.initial))
    return curve, ending_of(problem, program, solver, Status(status), curve)


def curve_of(problem: Problem, lanes: Lanes, reached: Reached, history: Floats) -> SmoothCurve:
    work_left, _, _, _, elapsed, lowest, has_vanished = reached
    return SmoothCurve(
        problem.start,
        math.copysign(1.0, problem.until - problem.start),
        elapsed,
        history,
        np.array(problem.initial, dtype=float),
        lanes.logarithmic,
        lowest,
        problem.budget.work - work_left,
        may_have_vanished=has_vanished or bool(problem.model.events),
    )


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
    doubt = _time_uncertainty(problem.method.rtol, curve)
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
