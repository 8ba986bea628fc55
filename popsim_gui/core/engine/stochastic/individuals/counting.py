"""Whether a model's initial values can be taken as numbers of individuals."""

import math
from collections.abc import Sequence

from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.stochastic.individuals.offspring import Recruitment, life_cycle
from popsim_gui.core.engine.stochastic.individuals.processes import Transitions, transitions_of
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

# Rounding changes a smaller number by more than 5%.
_ROUNDS_WELL = 10
_SUGGESTED_LARGEST, _SUGGESTED_SMALLEST = 100, 5


class NeedsSize(InputError):
    """The model is in densities, and no population size was given."""


def _reading(model: Model, parameters: tuple[float, ...]) -> Recruitment | Transitions:
    # With the size spelled out, as a run asks for it, so that the two share a cached result.
    return (
        life_cycle(model, parameters)
        if model.is_discrete
        else transitions_of(model, parameters, 1.0)
    )


def _starts(
    model: Model, parameters: Sequence[float], initial: Sequence[float]
) -> dict[str, float]:
    found = _reading(model, tuple(parameters))
    return {model.states[state]: initial[state] for state in found.counted}


def _frequencies(model: Model, parameters: Sequence[float]) -> list[str]:
    found = _reading(model, tuple(parameters))
    return [model.states[state] for state in sorted(found.frequencies)]


def _is_whole(count: float) -> bool:
    return math.isclose(count, round(count), rel_tol=1e-12, abs_tol=1e-9 * (count > 0.5))


def suggested_size(
    model: Model, parameters: Sequence[float], initial: Sequence[float]
) -> float | None:
    """A power of ten, for a model that is in densities; None for one that may be in individuals."""
    named = _starts(model, parameters, initial)
    starts = [start for start in named.values() if start > 0]
    if all(start >= _ROUNDS_WELL or _is_whole(start) for start in starts):
        has_frequency = any(named.get(name, 2) <= 1 for name in _frequencies(model, parameters))
        return float(_SUGGESTED_LARGEST) if has_frequency else None
    least = max(_SUGGESTED_LARGEST / max(starts), _SUGGESTED_SMALLEST / min(starts))
    return 10.0 ** math.ceil(min(math.log10(least) - 1e-9, 15))


def check_counts(problem: Problem, size: float | None) -> None:
    values = problem.model, problem.parameters, problem.initial
    frequencies = _frequencies(problem.model, problem.parameters)
    for name, start in _starts(*values).items():
        if name in frequencies and start > 1 and problem.model.is_discrete:
            raise InputError(f"{name}(0) is {start:g}, and a frequency cannot be above 1.")
        if name in frequencies and size is None and start in (0, 1):
            raise NeedsSize(
                f"{name} is a frequency, which does not say how many individuals there are. Give "
                f"a population size, such as {suggested_size(*values):g}: the number that "
                f"{name} = 1 stands for."
            )
        if start < 0:
            raise InputError(f"{name}(0) is {start:g}, and individuals cannot be fewer than none.")
        if not start * (size or 1) < 1e290:
            raise InputError(f"{name}(0) is {start:g}, which is too many individuals to compute.")
        if size is None and start < _ROUNDS_WELL and not _is_whole(start):
            raise NeedsSize(
                f"{name}(0) is {start:g}, which is not a whole number of individuals. Give a "
                f"population size, such as {suggested_size(*values):g}: the number of "
                f"individuals that {name} = 1 stands for."
            )
        if size is not None and 0 < start * size < 0.5:
            raise InputError(
                f"With a population size of {size:g}, {name}(0) = {start:g} is less than half an "
                "individual. Give a larger size."
            )


def rounding_note(problem: Problem, size: float | None) -> Note | None:
    for name, start in _starts(problem.model, problem.parameters, problem.initial).items():
        if not _is_whole(count := start * (size or 1)):
            return Note("chance.rounded", state=name, value=start, count=math.floor(count + 0.5))
    return None
