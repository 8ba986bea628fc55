"""The times at which `at` and `every` fall due."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.jumps import blur
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.extensions.events import Event, Trigger
from popsim_gui.core.language.model import Model

MOST_EVENTS = 100_000
"""In one run: a few seconds' work."""
EXACT = 2**53
"""Whole numbers up to this are exact as floats."""
# An event within this part of a map's step falls on it.
_ON_THE_STEP = 1e-9


@dataclass(frozen=True, eq=False)
class Schedule:
    times: Floats
    """Rising, from the start to the end of the run, both included. One that is either of those but
    for rounding is exactly that."""
    due: tuple[tuple[int, ...], ...]
    """For each time, the indices of its events in `Model.events`, in the order written."""


def schedule(model: Model, parameters: Sequence[float], start: float, until: float) -> Schedule:
    """Raises `ModelError`, which gives the line, for events that cannot be run."""
    return _schedule(model, tuple(parameters), start, until)


@functools.lru_cache(maxsize=2)
def _schedule(model: Model, parameters: tuple[float, ...], start: float, until: float) -> Schedule:
    """Every start of a picture asks for it, twice."""
    _refuse_moving_times(model)
    entries = sorted(
        (time, index)
        for index, event in enumerate(model.events)
        if event.trigger is not Trigger.WHEN
        for time in _times_of(event, timing(model, event, parameters), start, until).tolist()
    )
    times: list[float] = []
    due: list[tuple[int, ...]] = []
    for time, index in entries:
        if times and time - times[-1] <= blur(start, time):
            due[-1] = tuple(sorted({*due[-1], index}))
        else:
            times.append(time)
            due.append((index,))
    if len(times) > MOST_EVENTS:
        raise _too_many(model.events[due[MOST_EVENTS][0]], times[MOST_EVENTS])
    (shared := np.array(times)).flags.writeable = False
    return Schedule(shared, tuple(due))


def steps_of(model: Model, plan: Schedule, start: float, step: float) -> list[int]:
    """How many of a map's steps come before each time. Refuses one between two steps."""
    steps = (plan.times - start) / step
    for at in np.flatnonzero(np.abs(steps - steps.round()) > _ON_THE_STEP)[:1]:
        raise model.events[plan.due[at][0]].statement.head.error(
            f"A map moves in whole steps, and this event falls between two of them, at "
            f"t = {plan.times[at]:g}."
        )
    return [round(count) for count in steps.tolist()]


def timing(model: Model, event: Event, parameters: Sequence[float]) -> list[float]:
    """The times of `at`; or the interval of `every`, and then any first time."""
    values = [float(value) for value in evaluate(model.nodes, event.nodes, parameters)]
    for tree, value in zip(event.trees, values, strict=True):
        if not math.isfinite(value):
            raise tree.token.error(
                "The time of this event is undefined. Check what it is made from."
            )
    return values


def decimal_times(first: float, step: float, counts: Floats) -> Floats:
    """As decimals where that is exact: 3 * 0.3 falls short of 0.9, and would fail t >= 0.9."""
    origin, stride = Fraction(repr(float(first))), Fraction(repr(float(step)))
    unit, most = math.lcm(origin.denominator, stride.denominator), int(counts.max(initial=0))
    if unit * (1 + abs(origin) + most * abs(stride)) < EXACT:
        return (float(origin * unit) + float(stride * unit) * counts) / unit
    return first + step * counts


def _times_of(event: Event, values: list[float], start: float, until: float) -> Floats:
    times = np.array(values) if event.trigger is Trigger.AT else _every(event, values, start, until)
    for end in (until, start):
        times[np.abs(times - end) <= blur(start, end)] = end
    return times[(times >= start) & (times <= until)]


def _every(event: Event, values: list[float], start: float, until: float) -> Floats:
    interval, first, least = (values[0], start, 1) if len(values) == 1 else (*values, 0)
    if interval <= 0:
        raise event.statement.head.error(
            f"The interval of this event is {interval:g}, so the run could never leave "
            f"t = {max(first, start):g}. It must be above zero."
        )
    if first > until + blur(start, until):
        return np.empty(0)
    begin = max(first, start)
    if (until - begin) / interval > MOST_EVENTS + 1:
        raise _too_many(event, begin + MOST_EVENTS * interval)
    if interval <= 2 * blur(first, until):
        raise event.statement.head.error(
            f"The interval of this event, {interval:g}, is lost in rounding beside t = {begin:g}."
        )
    low, high = math.floor((start - first) / interval), math.ceil((until - first) / interval)
    return decimal_times(first, interval, np.arange(max(least, low), high + 1, dtype=float))


def _too_many(event: Event, time: float) -> Exception:
    return event.statement.head.error(
        f"By t = {time:g} this would pass the limit of {MOST_EVENTS:,} events in a run. "
        "Lengthen the interval, or shorten the time span."
    )


@functools.lru_cache(maxsize=32)
def _refuse_moving_times(model: Model) -> None:
    for event in model.events:
        for name in (change.name for change in event.assignments):
            if name in model.lag_parameters:
                raise event.statement.head.error(
                    f"This event sets `{name}`, but a delay cannot change during a run."
                )
            if name in model.timing_parameters:
                raise event.statement.head.error(
                    f"This event sets `{name}`, which the time of an event is made from. "
                    f"For a time that moves, write a condition, as in `when t >= {name}: ...`."
                )
