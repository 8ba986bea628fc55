"""The runs by chance of the active start. Computing them is a worker thread's job.

Every window imports this module, so the engine for chance is imported only where it is called.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from popsim_gui.core.analysis.risk.curves import RiskCurve
from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.drawing.sampling import drawing_times
from popsim_gui.core.engine.problem import Budget
from popsim_gui.core.engine.solving import make_problem
from popsim_gui.core.engine.stochastic.curves import RandomCurve
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note
from popsim_gui.core.numbers import readable, round_step
from popsim_gui.core.sentences.rendering import sentence
from popsim_gui.document.setup import Setup, Values
from popsim_gui.results.explore.chance.subjects import Subject, at_risk, may_die_out
from popsim_gui.results.explore.runs import BUDGET

if TYPE_CHECKING:
    from popsim_gui.core.analysis.risk.growth import StochasticGrowth
    from popsim_gui.core.engine.ensembles.summary import Ensemble, Passage
    from popsim_gui.core.engine.stochastic.method import Stochastic
    from popsim_gui.core.engine.stochastic.runs import Runs

Watched = tuple[int, ...]
"""The states whose sum is watched."""

_MOST_INTERVALS, _MOST_STEPS = 300, 1000
_SINGLE_RUNS = 5
# A longer path is drawn from so many even times, as its every step would slow each repaint.
_MOST_KNOTS = 6000


def size_to_suggest(setup: Setup) -> float | None:
    """For a model that is run as individuals, but is in densities and has no size yet."""
    if not setup.in_individuals or setup.chance.size or setup.model.delays:
        return None
    from popsim_gui.core.engine.stochastic.individuals.counting import suggested_size

    try:
        parameters, initial = setup.model.resolve(setup.values(setup.active))
    except InputError:
        return None  # the run reports it
    return suggested_size(setup.model, parameters, initial)


@dataclass(frozen=True)
class ChanceInputs:
    """All that the runs are computed from."""

    model: Model
    values: Values
    start: float
    until: float
    signed: bool
    seed: int
    size: float | None
    in_individuals: bool
    runs: int
    watched: Watched
    threshold: float
    may_die_out: tuple[Watched, ...]

    @classmethod
    def of(cls, setup: Setup) -> "ChanceInputs":
        def indices(subject: Subject) -> Watched:
            return tuple(map(setup.model.states.index, subject))

        chance = setup.chance
        return cls(
            setup.model,
            setup.values(setup.active),
            setup.start,
            setup.until,
            setup.signed,
            chance.seed,
            chance.size if setup.in_individuals else None,
            setup.in_individuals,
            chance.runs,
            indices(at_risk(setup)),
            chance.threshold,
            tuple(map(indices, may_die_out(setup))),
        )

    def method(self) -> "Stochastic":
        """With no size, the engine gives a model that has draws only those."""
        from popsim_gui.core.engine.stochastic.individuals.counting import suggested_size
        from popsim_gui.core.engine.stochastic.method import Stochastic

        model = self.model
        if self.size or not (self.in_individuals and model.has_chance):
            return Stochastic(self.seed, self.size)
        if not model.delays and (size := suggested_size(model, *model.resolve(self.values))):
            raise InputError(sentence(Note("risk.densities", size=size)))
        return Stochastic(self.seed, 1.0)

    def times(self) -> Floats:
        """Round ones from the start, and the end."""
        from popsim_gui.core.engine.ensembles.distributions import MOST_QUANTITIES

        span, rows = self.until - self.start, MOST_QUANTITIES // len(self.model.states) - 2
        if self.model.is_discrete:
            # An even stride would show only one side of a two-point cycle.
            span, step = round(span), float(math.ceil(span / min(_MOST_STEPS, rows)) | 1)
        else:
            step = round_step(span / min(_MOST_INTERVALS, rows)) if span else 1.0
        elapsed = [float(f"{k * step:.12g}") for k in range(math.ceil(span / step - 1e-9))]
        end = self.start + span if self.model.is_discrete else self.until
        return np.append(self.start + np.array(elapsed), end)


@dataclass(frozen=True, eq=False)
class ChanceRuns:
    inputs: ChanceInputs
    ensemble: "Ensemble"
    singles: tuple[tuple[Floats, Floats], ...]
    """The times and states of the first few runs, in full detail."""
    growth: "StochasticGrowth | None"

    @property
    def runs(self) -> int:
        return self.ensemble.runs

    @property
    def t(self) -> Floats:
        return self.ensemble.times

    @property
    def kept(self) -> Floats:
        """The first runs, up to 2,000, by run, time and state."""
        return self.ensemble.sample

    def _curve(self, passage: "Passage") -> RiskCurve:
        return RiskCurve(self.t, passage.chance, *passage.interval)

    @cached_property
    def risk(self) -> RiskCurve:
        """That which the user asks about."""
        return self._curve(self.ensemble.passages[0])

    @cached_property
    def extinctions(self) -> Mapping[Watched, RiskCurve]:
        return {
            each.threshold.states: self._curve(each)
            for each in self.ensemble.passages
            if not each.threshold.level and each.threshold.states in self.inputs.may_die_out
        }

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Of each state in the band and the single runs. One lucky run may leave the plot."""
        low, high = self.ensemble.low.min(axis=0), self.ensemble.high.max(axis=0)
        rows, room = np.concatenate([y for _, y in self.singles]), (high - low) / 4
        if self.runs == 1:
            return rows.min(axis=0), rows.max(axis=0)
        return (
            np.clip(rows.min(axis=0), low - room, low),
            np.clip(rows.max(axis=0), high, high + room),
        )

    def sums(self, watched: Watched) -> Floats:
        """By kept run and time."""
        return reduce(np.add, (self.kept[:, :, state] for state in watched))

    def summary_of(self, watched: Watched, at: int) -> tuple[float, float, float, float]:
        """The 2.5% point, median, 97.5% point and mean of that sum, at the time with that index."""
        found = self.ensemble
        low, median, high = (each[at, watched[0]] for each in (found.low, found.median, found.high))
        if len(watched) > 1:
            sums = self.kept[:, at, list(watched)].sum(axis=1)
            low, median, high = np.quantile(sums, (0.025, 0.5, 0.975))
        if not (self.kept[:, at, list(watched)] % 1).any():
            low, high = np.round((low, high))
        return float(low), float(median), float(high), float(found.mean[at, list(watched)].sum())

    def spread_text(self, state: int, at: int) -> str:
        low, median, high, _ = map(readable, self.summary_of((state,), at))
        return f"{median} ({low} to {high})"


def chance_runs(
    inputs: ChanceInputs,
    cancellation: Cancellation,
    report: Callable[[ChanceRuns], None] | None = None,
) -> ChanceRuns:
    """`report` is given the runs so far, some ten times a second."""
    from popsim_gui.core.analysis.risk.growth import stochastic_growth
    from popsim_gui.core.engine.ensembles.summary import summarise
    from popsim_gui.core.engine.stochastic.runs import Threshold

    runs, times = _runs(inputs, BUDGET, cancellation), inputs.times()
    singles: list[tuple[Floats, Floats]] = []
    growth = stochastic_growth(inputs.model, runs.problem.parameters, cancellation)
    asked = Threshold(inputs.watched, inputs.threshold)
    thresholds = list(dict.fromkeys((asked, *map(Threshold, inputs.may_die_out))))

    def with_singles(so_far: "Ensemble") -> ChanceRuns:
        """They come as the runs do, or a slow model would show nothing for five runs' time."""
        numbers = range(len(singles), min(so_far.runs, _SINGLE_RUNS))
        singles.extend(_single(runs, number) for number in numbers)
        return ChanceRuns(inputs, so_far, tuple(singles), growth)

    def tell(so_far: "Ensemble") -> None:
        if report and len(so_far.times):
            report(with_singles(so_far))

    ensemble = summarise(runs, inputs.runs, times, thresholds, report=tell)
    if len(ensemble.times) < min(2, len(times)):
        raise InputError(sentence(ensemble.ending.note))
    return with_singles(ensemble)


def single_runs(
    inputs: ChanceInputs, budget: Budget, cancellation: Cancellation
) -> list[tuple[Floats, Floats]]:
    """The times and values of those that are drawn one by one, without the rest."""
    runs = _runs(inputs, budget, cancellation)
    return [_single(runs, number) for number in range(_SINGLE_RUNS)]


def _runs(inputs: ChanceInputs, budget: Budget, cancellation: Cancellation) -> "Runs":
    from popsim_gui.core.engine.ensembles.running import runs_of

    problem = make_problem(
        inputs.model,
        inputs.until,
        start=inputs.start,
        values=inputs.values,
        method=inputs.method(),
        budget=budget,
        cancellation=cancellation,
        signed=inputs.signed,
    )
    return runs_of(problem)


def _single(runs: "Runs", number: int) -> tuple[Floats, Floats]:
    curve, ending = runs.curve(number)
    if not isinstance(curve, RandomCurve):
        times = drawing_times(curve, ending.time)
    elif len(curve.knots) <= _MOST_KNOTS or runs.problem.model.is_discrete:
        return curve.knots, curve.values
    else:
        times = np.linspace(curve.knots[0], curve.knots[-1], _MOST_KNOTS)
    return times, curve.at(times)
