"""All that is drawn in step with a slider. Computing it is a worker thread's job."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain

from popsim_gui.core.analysis.epidemics.disease_free import with_reproduction_numbers
from popsim_gui.core.analysis.equilibria.stability import EquilibriumSet, equilibria_for
from popsim_gui.core.analysis.equilibria.totals import Total, totals_of
from popsim_gui.core.analysis.phase_plane.separatrices import Separatrix, separatrices
from popsim_gui.core.analysis.quantities import Quantities
from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.drawing.sampling import drawing_times
from popsim_gui.core.engine.curves import Curve, SmoothCurve
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.problem import Budget, Method, Problem
from popsim_gui.core.engine.solving import Solution, make_problem, solve, solve_together
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note
from popsim_gui.core.sentences.rendering import sentence
from popsim_gui.core.sharing import SecondCore
from popsim_gui.document.setup import ACCURATE, Setup, Values

BUDGET = Budget(numbers=3_000_000, work=1e9)
"""For all the runs on show together: 24 MB, and a few seconds."""

# More steps than this cannot be told apart on a screen, and would slow every repaint.
_MOST_FIXED_STEPS = 300_000
# Up to this size, equilibria take a few milliseconds and can keep up with a drag.
_QUICK_STATES, _QUICK_NODES = 2, 300
# A shorter run, like one with events, is mostly Python, in which two threads would only take turns.
_WORTH_SHARING = 2e5


@dataclass(frozen=True, eq=False)
class Trajectory:
    quantities: Quantities
    t: Floats
    series: Floats
    """A column for each state, then each plotted helper."""
    outcome: Outcome
    message: str
    """Why it ends early or cannot be trusted, or empty."""
    cut_at_zero: bool

    @property
    def curve(self) -> Curve:
        return self.quantities.curve

    @property
    def y(self) -> Floats:
        return self.series[:, : len(self.quantities.model.states)]

    @property
    def first(self) -> Floats:
        """The start as it was given, before any event there."""
        jumps = self.curve.jumps
        return jumps.before[0] if jumps and jumps.times[0] == self.t[0] else self.y[0]

    @property
    def event_times(self) -> Floats:
        jumps = self.curve.jumps
        return jumps.times[jumps.times <= self.t[-1]] if jumps else self.t[:0]

    def reaches(self, time: float) -> bool:
        return bool(min(self.t[0], self.t[-1]) <= time <= max(self.t[0], self.t[-1]))

    def at(self, time: float) -> Floats | None:
        return self.curve.at(time)[0] if self.reaches(time) else None


@dataclass(frozen=True, eq=False)
class SolvedRuns:
    trajectories: tuple[Trajectory, ...]
    family: tuple[Trajectory, ...] = ()
    accurate: Trajectory | None = None
    """What Euler's method is trying to follow, from the active start."""
    equilibria: EquilibriumSet | None = None
    """None where they take too long for a drag, or the model depends on time."""
    separatrices: tuple[Separatrix, ...] = ()
    totals: tuple[Total, ...] = ()
    """Those that the active start conserves."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RunResults(SolvedRuns):
    setup: Setup

    @property
    def active(self) -> Trajectory:
        return self.trajectories[self.setup.active]

    @property
    def parameters(self) -> list[float]:
        return list(self.active.quantities.parameters)

    @property
    def lags(self) -> list[float]:
        return list(self.active.quantities.lags)

    def in_painting_order(self) -> Iterator[tuple[Trajectory, bool]]:
        """Each trajectory and whether it is the active one, which comes last."""
        yield from ((run, False) for run in self.trajectories if run is not self.active)
        yield self.active, True

    @property
    def all_runs(self) -> list[Trajectory]:
        return [*self.trajectories, *self.family, *filter(None, [self.accurate])]


@dataclass(frozen=True)
class RunInputs:
    """All that runs are computed from. Nothing else reaches the solver, so equal inputs give equal
    runs, and a choice that is missing here has no effect rather than a stale one."""

    model: Model
    starts: tuple[Values, ...]
    """The parameters and initial values of each trajectory."""
    start: float
    until: float
    method: Method
    signed: bool
    series: tuple[str, ...]
    family: tuple[Values, ...]
    active: Values
    """Those of the start that sets the totals, and that a rough method is compared on."""

    @classmethod
    def of(cls, setup: Setup) -> "RunInputs":
        own, family = setup.values(setup.active), setup.family
        return cls(
            setup.model,
            tuple(map(setup.values, range(len(setup.starts)))),
            setup.start,
            setup.until,
            setup.method,
            setup.signed,
            setup.series,
            tuple({**own, family.name: value} for value in family.values) if family else (),
            own,
        )


def compute_runs(setup: Setup, cancellation: Cancellation) -> RunResults:
    return RunResults(**vars(_solve_runs(RunInputs.of(setup), cancellation)), setup=setup)


def _solve_runs(inputs: RunInputs, cancellation: Cancellation) -> SolvedRuns:
    share = len(inputs.starts) + len(inputs.family) + inputs.method.is_rough

    def run(asked: Sequence[Values]) -> list[Trajectory]:
        problems = [_problem(inputs, values, cancellation, share) for values in asked]
        return [_drawn(inputs, solution) for solution in solve_together(problems)]

    # The first tells whether the rest are worth a second thread.
    first, *rest = *inputs.starts, *inputs.family
    runs, half = run([first]), len(rest) // 2
    is_long = isinstance(curve := runs[0].curve, SmoothCurve) and curve.work > _WORTH_SHARING
    if half and is_long and not inputs.model.events:
        runs += chain(*_second_core.share([partial(run, rest[:half]), partial(run, rest[half:])]))
    else:
        runs += run(rest)
    accurate, count = None, len(inputs.starts)
    if inputs.method.is_rough:
        exact = replace(inputs, method=ACCURATE)
        accurate = trajectory(exact, inputs.active, cancellation=cancellation, share=share)
    at_rest = _at_rest(inputs, cancellation)
    return SolvedRuns(tuple(runs[:count]), tuple(runs[count:]), accurate, *at_rest)


def _at_rest(
    inputs: RunInputs, cancellation: Cancellation
) -> tuple[EquilibriumSet | None, tuple[Separatrix, ...], tuple[Total, ...]]:
    model = inputs.model
    parameters, initial = model.resolve(inputs.active)
    totals = totals_of(model, parameters, initial)
    quick = len(model.states) <= _QUICK_STATES and len(model.nodes) <= _QUICK_NODES
    if not quick or model.depends_on_time:
        return None, (), totals
    found = _equilibria(model, tuple(parameters), None, totals, inputs.signed)
    found, _ = with_reproduction_numbers(model, parameters, initial, found)
    # Events carry a run across a separatrix, which then divides nothing.
    points = () if model.events else found.points
    paths = separatrices(model, inputs.active, points, cancellation, signed=inputs.signed)
    return found, paths, totals


_second_core = SecondCore()
_equilibria = lru_cache(maxsize=8)(equilibria_for)


def trajectory(
    inputs: RunInputs, values: Values, *, cancellation: Cancellation, share: int = 1
) -> Trajectory:
    """One run, on its `share` of the budget."""
    return _drawn(inputs, solve(_problem(inputs, values, cancellation, share)))


def _problem(inputs: RunInputs, values: Values, cancellation: Cancellation, share: int) -> Problem:
    model, method = inputs.model, inputs.method
    steps = _MOST_FIXED_STEPS if method.has_fixed_steps else BUDGET.steps
    return make_problem(
        model,
        inputs.until,
        start=inputs.start,
        values=values,
        method=method,
        budget=Budget(BUDGET.numbers // share, BUDGET.work / share, steps // share),
        cancellation=cancellation,
        signed=inputs.signed,
    )


def _drawn(inputs: RunInputs, solution: Solution) -> Trajectory:
    model, method, problem = inputs.model, inputs.method, solution.problem
    ending, crossing = solution.ending, solution.crossing
    end, outcome = ending.time, ending.outcome
    note = ending.note or (None if crossing else solution.warning)
    cut = crossing is not None and outcome is not Outcome.NEGATIVE
    if crossing and (cut or (outcome is Outcome.NEGATIVE and method.has_fixed_steps)):
        # A step that overshoots is drawn, since the overshoot is what there is to see.
        end, outcome = crossing.negative_time, Outcome.NEGATIVE
        code = "run.cut-by-euler" if method.is_rough else "run.cut"
        note = Note(code, state=model.states[crossing.state], time=end)
    quantities = Quantities(model, problem.parameters, problem.lags, solution.curve)
    times = drawing_times(solution.curve, end)
    return Trajectory(
        quantities, times, quantities.at(inputs.series, times), outcome, sentence(note), cut
    )
