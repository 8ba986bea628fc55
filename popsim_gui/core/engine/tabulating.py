"""A flow's values at even times, for a program that asks again and again.

Most flows are solved in a few microseconds, and `solve` spends several times that on records and
checks. Here all that can stay the same from one call to the next is kept. Only a run on which
`solve` would have nothing to remark gives a table, which is then `solve`'s to the last bit.
"""

import functools
from collections.abc import Mapping

import numpy as np

from popsim_gui.core.arrays import Floats, even_times
from popsim_gui.core.engine.adaptive.integration import ordinary_rows, signs_of
from popsim_gui.core.engine.adaptive.method import Adaptive
from popsim_gui.core.engine.invariants.boundaries import at_risk
from popsim_gui.core.engine.invariants.sums import sums_at
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.solving import make_problem
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model

# More times than this are not worth their room.
_MOST_POINTS = 4096


def tabulated(
    model: Model,
    start: float,
    until: float,
    points: int,
    values: Mapping[str, float] | None,
    rtol: float,
) -> tuple[Floats, Floats] | None:
    """The times, and a row for each; or None, and then ask `solve`."""
    if (plan := _plan(model, float(start), float(until), points, float(rtol))) is None:
        return None
    problem, positive, times, elapsed = plan
    if values:
        parameters, initial = model.resolve(values)
        span, limits = (problem.start, problem.until), (problem.budget, problem.cancellation)
        problem = Problem(model, parameters, initial, [], *span, problem.method, *limits)
        positive = _signs_if_free(problem)
    rows = ordinary_rows(problem, positive, elapsed) if positive else None
    return None if rows is None else (times.copy(), rows)


@functools.lru_cache(maxsize=64)
def _plan(
    model: Model, start: float, until: float, points: int, rtol: float
) -> tuple[Problem, tuple[bool, ...], Floats, Floats] | None:
    if not model.is_ode or model.space or model.events or model.histories or points > _MOST_POINTS:
        return None
    try:
        problem = make_problem(model, until, start=start, method=Adaptive(rtol))
    except InputError:  # other values may mend it
        return None
    times = even_times(start, until, points)
    return problem, _signs_if_free(problem), times, np.abs(times - start)


def _signs_if_free(problem: Problem) -> tuple[bool, ...]:
    """Empty if a sum or a boundary needs care."""
    is_held = sums_at(problem.model, problem.parameters, problem.initial) or at_risk(problem)
    return () if is_held else signs_of(problem)
