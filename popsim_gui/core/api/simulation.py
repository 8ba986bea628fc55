"""`simulate`: a solution as a table."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from popsim_gui.core.analysis.quantities import Quantities, shown_names
from popsim_gui.core.api.chance import RandomRuns
from popsim_gui.core.api.space import CellRows, spatial_method
from popsim_gui.core.arrays import Floats, even_times
from popsim_gui.core.engine.adaptive.method import DEFAULT_RTOL, Adaptive
from popsim_gui.core.engine.curves import SteppedCurve
from popsim_gui.core.engine.euler import Euler
from popsim_gui.core.engine.iteration import Iteration
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.problem import Budget
from popsim_gui.core.engine.solving import make_problem, solve
from popsim_gui.core.engine.stochastic.method import Stochastic
from popsim_gui.core.engine.tabulating import tabulated
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.sentences.rendering import sentence, sentences

DEFAULT_POINTS = 101


@dataclass(frozen=True, eq=False)
class Simulation:
    t: Floats
    """The times. A run that stopped early has only those it reached."""
    y: Floats
    """A row for each time and a column for each state. With `runs` there is one such table for
    each run, which is NaN from where that run stopped; with `summary` it is their mean."""
    states: tuple[str, ...]
    outcome: Outcome
    message: str
    """Why the run stopped early, or empty."""
    warnings: tuple[str, ...]
    shown: Mapping[str, Floats] = field(default_factory=dict)
    """The helpers and parameters that `show` asked for, each with a value for each time."""
    summary: Mapping[str, Floats] = field(default_factory=dict)
    """For each state N: N_mean, N_sd, N_low, N_median, N_high and N_zero."""
    places: Mapping[str, Floats] = field(default_factory=dict)
    """In space there is a row for each time and cell, and these are each row's x, and y."""


def simulate(
    model: Model,
    until: float,
    *,
    start: float = 0.0,
    points: int | None = None,
    values: Mapping[str, float] | None = None,
    rtol: float = DEFAULT_RTOL,
    method: Literal["adaptive", "euler", "stochastic"] | None = None,
    step: float | None = None,
    show: Sequence[str] = (),
    seed: int | None = None,
    runs: int | None = None,
    summary: bool = False,
    size: float | None = None,
    exact: bool = False,
) -> Simulation:
    """Run `model` from `start` to `until`, backward if `until` is earlier.

    The result has `points` evenly spaced rows, both ends included: by default 101, or one for
    each of Euler's steps. A map always has a row for each step. `values` replaces parameters and,
    under a state's name, initial values. `method="euler"` needs a `step`. `show` names helpers
    and parameters to follow as well. A row at the time of an event has the values after it.

    The method is "stochastic" by default for a model with draws or noise, and when any of the
    last five arguments is given; otherwise it is "adaptive", which takes each draw at its mean.
    `seed` is 0 by default. `summary` gives the spread of the `runs` in place of each. `size` is
    the number of individuals in one unit of a state, and `exact` forbids tau-leaping.

    Raises `InputError` for a request that cannot be run. A run that fails part way does not
    raise: it returns its rows so far, and `outcome` says why.
    """
    by_chance = chosen_chance(model, method, step, seed, runs, summary, size, exact)
    check_rows(model, start, until, points)
    is_plain = not (by_chance or show) and step is None
    if is_plain and (
        table := tabulated(model, start, until, points or DEFAULT_POINTS, values, rtol)
    ):
        return Simulation(
            *table, model.states, Outcome.DONE, "", model.cautions and sentences(model.cautions)
        )
    names = shown_names(model, show)
    adaptive = Adaptive(rtol)  # a tolerance is checked even where it is not used
    if model.space:
        given, frames = values or {}, points or DEFAULT_POINTS
        tolerance = () if rtol == DEFAULT_RTOL else (rtol,)
        in_space = spatial_method(model, by_chance, method, runs, frames, given, *tolerance)
        cells = model.space.cells ** len(model.space.landscape.axes)
        most = 2 * Budget.numbers // (cells * (len(model.states) + len(names) + 3))
        return _in_space(model, CellRows(model, until, start, given, in_space, names, max(2, most)))
    if by_chance:
        problem = make_problem(model, until, start=start, values=values, method=by_chance)
        made = RandomRuns(problem, points or DEFAULT_POINTS, 1 if runs is None else runs, names)
        return _by_chance(model, made, runs, summary=summary)
    chosen = Euler(step) if step is not None else Iteration() if model.is_discrete else adaptive
    solution = solve(make_problem(model, until, start=start, values=values, method=chosen))
    ending = solution.ending
    if model.is_discrete or (step and points is None):
        assert isinstance(solution.curve, SteppedCurve)
        times = solution.curve.step_ends
    else:
        times = even_times(start, until, points or DEFAULT_POINTS)
    if ending.outcome is not Outcome.DONE:
        times = times[np.abs(times - start) <= abs(ending.time - start)]
    warnings, rows = sentences((*model.cautions, solution.warning)), solution.curve.at(times)
    problem, message, shown = solution.problem, sentence(ending.note), {}
    if names:
        quantities = Quantities(model, problem.parameters, problem.lags, solution.curve)
        shown = dict(zip(names, quantities.at(names, times, keep_infinite=True).T, strict=True))
    return Simulation(times, rows, model.states, ending.outcome, message, warnings, shown)


def chosen_chance(
    model: Model,
    method: str | None,
    step: float | None,
    seed: int | None,
    runs: int | None,
    summary: bool,
    size: float | None,
    exact: bool,
) -> Stochastic | None:
    """The stochastic method, if that is what these choices come to."""
    if method not in (None, "adaptive", "euler", "stochastic"):
        raise InputError(f"The method must be adaptive, euler or stochastic, not {method}.")
    if (method == "euler") != (step is not None):
        raise InputError("Euler's method and a step go together: give both, or neither.")
    is_asked = summary or exact or not (seed is runs is size is None)
    if is_asked and method not in (None, "stochastic"):
        raise InputError(
            f"The {method} method has no chance in it. A seed, runs, a summary, a population size "
            "and exact runs are for the stochastic method."
        )
    if summary and runs is None:
        raise InputError("A summary is of many runs. Give their number too, such as 1000.")
    if method == "stochastic" or (method is None and (is_asked or model.has_chance)):
        return Stochastic(0 if seed is None else seed, size, exact)
    return None


def check_rows(model: Model, start: float, until: float, points: int | None) -> None:
    most = Budget.numbers // (len(model.states) + 1)
    if points is not None and not (
        isinstance(points, int | numbers.Integral) and 2 <= points <= most
    ):
        raise InputError(f"The number of points must be from 2 to {most:,}, not {points}.")
    if model.is_discrete and until - start > most:
        raise InputError(
            f"A map gives a row for each step, and the limit for this one is {most:,} steps. "
            "Shorten the time span."
        )


def _in_space(model: Model, made: CellRows) -> Simulation:
    size, cells, count = len(model.states), len(made.places["x"]), 0
    table = np.empty((len(made.times), cells, size + len(made.shown)))
    for count, (_, rows) in enumerate(made, start=1):
        table[count - 1] = rows
    rows = table[:count].reshape(count * cells, -1)
    shown = dict(zip(made.shown, rows.T[size:], strict=True))
    places = {axis: np.tile(column, count) for axis, column in made.places.items()}
    said = (
        made.ending.outcome,
        sentence(made.ending.note),
        sentences((*model.cautions, *made.notes())),
    )
    times = np.repeat(made.times[:count], cells)
    return Simulation(times, rows[:, :size], model.states, *said, shown, places=places)


def _by_chance(model: Model, made: RandomRuns, runs: int | None, *, summary: bool) -> Simulation:
    figures, shape = made.summary() if summary else {}, (len(made.times), len(made.columns))
    if summary:
        rows = np.column_stack([figures[f"{name}_mean"] for name in made.columns])
    elif runs is None:
        (rows,) = made
        rows = rows[~np.isnan(rows[:, 0])]
    elif runs > (most := Budget.numbers // (shape[0] * shape[1])):
        raise InputError(f"At most {most:,} such runs can be kept. Ask for their summary instead.")
    else:
        rows = np.fromiter(made, (float, shape), runs)
    size, ending = len(model.states), made.ending
    shown = dict(zip(made.columns[size:], np.moveaxis(rows[..., size:], -1, 0), strict=True))
    said = ending.outcome, sentence(ending.note), sentences((*model.cautions, *made.notes))
    times = made.times[: rows.shape[-2]]
    return Simulation(times, rows[..., :size], model.states, *said, shown, figures)
