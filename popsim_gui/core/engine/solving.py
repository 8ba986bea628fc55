"""`solve`: the one way from a problem to its solution, whatever the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.adaptive.lanes import Storage
from popsim_gui.core.engine.adaptive.method import DEFAULT_RTOL, Adaptive
from popsim_gui.core.engine.curves import Curve
from popsim_gui.core.engine.events.schedule import schedule
from popsim_gui.core.engine.grazing import grazing_warning
from popsim_gui.core.engine.histories import history_written_in, with_history
from popsim_gui.core.engine.invariants.boundaries import (
    Boundary,
    at_risk,
    with_distances,
    without_distances,
)
from popsim_gui.core.engine.invariants.sums import kept_on, sums_at
from popsim_gui.core.engine.iteration import Iteration
from popsim_gui.core.engine.negatives import ZeroCrossing, first_crossing
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Batch, Budget, Method, Problem
from popsim_gui.core.engine.spatial.method import FieldCurve, Spatial
from popsim_gui.core.engine.stochastic.curves import RandomCurve
from popsim_gui.core.engine.underflow import boundary_warning, underflow_warning
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

LARGEST_TIME = 1e15
"""Beyond this, whole steps and differences of times are no longer exact."""
# Steps within a shorter span would underflow.
_SHORTEST_SPAN = 1e-250
_USUAL_BUDGET = Budget()


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    curve: Curve
    ending: Termination
    crossing: ZeroCrossing | None

    @property
    def warning(self) -> Note | None:
        """That a population falls below zero, unless the ending says so, or loses its digits."""
        if isinstance(self.curve, FieldCurve):
            return self.curve.negative
        if isinstance(self.curve, RandomCurve) and self.crossing is None:
            return self.curve.warning
        if self.crossing is None:
            problem, curve = self.problem, self.curve
            return (
                grazing_warning(problem, curve)
                or underflow_warning(problem, curve)
                or boundary_warning(problem, curve)
            )
        if self.ending.outcome is Outcome.NEGATIVE:
            return None
        code = "run.negative-by-euler" if self.problem.method.is_rough else "run.negative"
        return Note(
            code,
            state=self.problem.model.states[self.crossing.state],
            time=self.crossing.negative_time,
        )


def accurate_method(model: Model, rtol: float = DEFAULT_RTOL, step: float = 1.0) -> Method:
    """`rtol` is for continuous time, and `step` for discrete time."""
    return Iteration(step) if model.is_discrete else Adaptive(rtol)


def make_problem(
    model: Model,
    until: float,
    *,
    start: float = 0.0,
    values: Mapping[str, float] | None = None,
    method: Method | None = None,
    budget: Budget | None = None,
    cancellation: Cancellation | None = None,
    signed: bool = False,
) -> Problem:
    """Raises `InputError` for one that cannot be run."""
    start, until = float(start), float(until)
    if not (abs(start) <= LARGEST_TIME >= abs(until)):
        name, time = ("end", until) if abs(start) <= LARGEST_TIME else ("start", start)
        raise InputError(f"The {name} time must be between -1e15 and 1e15, not {time:g}.")
    if 0 < abs(until - start) < _SHORTEST_SPAN:
        raise InputError(f"The time span is too short: the least is {_SHORTEST_SPAN:g}.")
    if until < start and not model.can_run_backward:
        what = "A map" if model.is_discrete else "A delay equation"
        if model.is_ode and model.events:
            what = "A model with events"
        raise InputError(f"{what} cannot run backward. Make the end time later than the start.")
    parameters, initial = model.resolve(values or {})
    limits = budget or _USUAL_BUDGET, cancellation or Cancellation(), signed
    method = method or accurate_method(model)
    problem = Problem(
        model, parameters, initial, model.lags(parameters), start, until, method, *limits
    )
    if model.events:
        schedule(model, parameters, start, until)
    method.check(problem)
    return problem


def solve(problem: Problem) -> Solution:
    if type(problem.method) is Spatial:
        return Solution(problem, *problem.method.run(problem), None)
    posed, levels = _on_invariants(with_history(problem))
    return _solution(problem, levels, *problem.method.run(posed))


def solve_together(problems: Sequence[Problem], storage: Storage | None = None) -> list[Solution]:
    """What `solve` gives for each, to the last bit. Runs of one flow go side by side, several
    times as fast if they are of about one length. They must share their `cancellation`.

    Fresh memory costs as much as the steps that fill it, so a thread with many long runs to make
    gives the same `storage` each time, empty at first.
    """
    if not all(type(problem.method) is Adaptive for problem in problems):
        return [solve(problem) for problem in problems]
    posed = [_on_invariants(with_history(problem)) for problem in problems]
    runs = Adaptive.run_together([problem for problem, _ in posed], storage)
    return [
        _solution(problem, levels, *run)
        for problem, (_, levels), run in zip(problems, posed, runs, strict=True)
    ]


def _on_invariants(problem: Problem) -> tuple[Problem, dict[Boundary, float]]:
    """The problem that the method is given, and the boundaries whose distances it has added."""
    model, method = problem.model, problem.method
    if model.is_derived or not method.is_deterministic(model):
        return problem, {}
    if sums := sums_at(model, problem.parameters, problem.initial):
        kept = kept_on(model, sums)
        added = [*kept.parameters.values()][len(model.parameters) :]
        return replace(problem, model=kept, parameters=[*problem.parameters, *added]), {}
    # Euler's steps are meant to be seen to overshoot.
    if method.is_rough or not (levels := at_risk(problem)):
        return problem, {}
    levels = {boundary: level for boundary, level in levels.items() if boundary.has_difference}
    return with_distances(problem, levels) if levels else problem, levels


def _solution(
    problem: Problem, levels: dict[Boundary, float], curve: Curve, ending: Termination
) -> Solution:
    if levels:
        curve = without_distances(curve, problem, levels)
    crossing = None if problem.signed else first_crossing(curve, problem.method.rtol)
    if crossing and ending.outcome in (Outcome.BLOW_UP, Outcome.UNDEFINED):
        code = "run.breakdown-by-euler" if problem.method.is_rough else "run.breakdown"
        name = problem.model.states[crossing.state]
        note = Note(code, state=name, time=crossing.negative_time, breakdown=ending.time)
        ending = Termination(Outcome.NEGATIVE, crossing.time, note)
    return Solution(problem, curve, ending, crossing)


def solve_many(
    model: Model, times: Floats, method: Method, most_steps: int, cancellation: Cancellation
) -> Batch:
    """For a search, which runs one model from the first of `times` for many sets of values."""
    model = history_written_in(model, float(times[0]), method)
    values = (
        [*model.parameters.values()],
        [*model.initial_values.values()],
        [0.0] * len(model.delays),
    )
    span, budget = (float(times[0]), float(times[-1])), Budget(steps=most_steps)
    return method.batch(Problem(model, *values, *span, method, budget, cancellation), times)
