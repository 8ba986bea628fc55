"""Run the adaptive solver to its end, for one problem or for several side by side."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.adaptive.endings import (
    BLOW_UP_TOLERANCES,
    STUCK,
    ending_of,
    ends_steeply,
    lost_population,
    time_uncertainty,
)
from popsim_gui.core.engine.adaptive.lanes import (
    FIRST_ROOM,
    LANES,
    Lanes,
    Reached,
    Storage,
    spare_lanes,
    spare_sets,
)
from popsim_gui.core.engine.adaptive.rescaling import Rescaling
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.kernels.layout import LENGTH, Status
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.program import compile_flow
from popsim_gui.core.language.model import Model

Run = tuple[SmoothCurve, Termination]


def solve_flow(problem: Problem, run: Callable[[Problem], Run] | None = None) -> Run:
    """`run` is for a problem that needs more than the kernel, as one with events does."""
    run = run or _solve
    return _checked_at_its_end(problem, run, *run(problem))


def solve_side_by_side(problems: Sequence[Problem], storage: Storage | None) -> dict[int, Run]:
    """By their places, those that are plain and have others like them."""
    alike, found = defaultdict(list), {}
    for k, problem in enumerate(problems):
        if problem.model.is_ode and not problem.model.events:
            alike[problem.model, signs_of(problem)].append(k)
    for (model, positive), places in alike.items():
        if len(compile_flow(model, positive).switches):
            continue
        key = model, positive
        spares = spare_sets(*key) if storage is None else storage.setdefault(key, [])
        # A last one alone is quicker by itself.
        for first in range(0, len(places) - 1, LANES):
            group = {k: problems[k] for k in places[first : first + LANES]}
            runs = _in_lanes(spares, positive, [*group.values()], may_grow=storage is not None)
            for (k, problem), run in zip(group.items(), runs, strict=True):
                found[k] = _checked_at_its_end(problem, _solve, *run)
    return found


def _checked_at_its_end(
    problem: Problem, run: Callable[[Problem], Run], curve: SmoothCurve, ending: Termination
) -> Run:
    doubt = time_uncertainty(problem.method.rtol, curve)
    if ends_steeply(curve, doubt) and ending.outcome is Outcome.DONE:
        # The solver may arrive a hair before an infinity that it should meet, so look beyond.
        further = replace(problem, until=problem.until + curve.direction * doubt)
        longer_curve, longer = run(further)
        if longer.outcome is Outcome.BLOW_UP and abs(longer.time - curve.start) < curve.elapsed:
            return longer_curve, longer
    return curve, ending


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
    spares: list[Lanes],
    positive: tuple[bool, ...],
    problems: list[Problem],
    *,
    may_grow: bool = False,
) -> list[Run]:
    model, cancellation = problems[0].model, problems[0].cancellation
    lanes = _borrowed(spares, model, positive, LANES if problems[1:] else 1)
    for lane, problem in enumerate(problems):
        load(lanes, lane, problem)
    if lanes.advance(cancellation.flag):
        _finish(lanes, problems)
    cancellation.check()
    runs = [_result(lanes, lane, problem) for lane, problem in enumerate(problems)]
    if not may_grow:
        lanes.shed()
    spares.append(lanes)
    return runs


def ordinary_rows(problem: Problem, positive: tuple[bool, ...], elapsed: Floats) -> Floats | None:
    """The values at these times; or None if the run is long, or comes near zero or infinity."""
    spares, rows = spare_lanes(problem.model, positive), None
    lanes = _borrowed(spares, problem.model, positive, 1)
    # After a long run the next is likely to be long too, and its first steps would be wasted.
    if lanes.steps(0) < FIRST_ROOM:
        load(lanes, 0, problem)
        lanes.advance(problem.cancellation.flag)
        _, status, _, steps, span, lowest, has_vanished = lanes.reached(0)
        doubt = BLOW_UP_TOLERANCES * problem.method.rtol * span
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
