"""Sweep a parameter slowly up and back, and follow the populations.

A parameter that moves steadily always overshoots a fold, and a collapsed population sinks so low
that it recovers far too late. So the parameter moves in small steps and waits at each for the
populations to settle: the limit of an ever slower sweep.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.bifurcation.ensembles import ensembles
from popsim_gui.core.bifurcation.results import Progress
from popsim_gui.core.bifurcation.settling import Settler
from popsim_gui.core.bifurcation.sweeps import (
    SETTLED,
    Behaviour,
    Tail,
    axis,
    check_times,
    failed,
    nudged,
    settings,
    trouble_notes,
)
from popsim_gui.core.engine.problem import Cancellation
from popsim_gui.core.language.model import Model

UP, BACK = 0, 1

# As a part of a state's greatest size: below any threshold that a plot could show.
_TRICKLE = 1e-9
# Each wait starts close to its attractor, so it needs less patience than a fresh run.
_MOST_STEPS, _FEWEST_TURNS, _MAP_WORK = 10_000, 32, 3e6


@dataclass(frozen=True, eq=False)
class Hysteresis:
    """The path, in order. Where the populations oscillate, a parameter value has two rows: each
    state's least, then its greatest. Where there is nothing to draw, the states are NaN."""

    parameters: Floats
    states: Floats
    """A column for each state."""
    legs: Integers
    """UP or BACK."""
    behaviours: Integers
    notes: tuple[str, ...]


def sweep_up_and_back(
    model: Model,
    parameter: str,
    parameter_range: tuple[float, float],
    *,
    times: tuple[float, float],
    steps: int = 300,
    values: Mapping[str, float] | None = None,
    cancellation: Cancellation | None = None,
    progress: Progress | None = None,
) -> Hysteresis:
    """Start from the initial values at the low end. A cancelled sweep returns its path so far."""
    varied = axis(model, parameter, parameter_range, steps, ends=True)
    check_times(times)
    cancellation = cancellation or Cancellation()
    parameters, initial = settings(model, values or {}, {varied.name: varied.values})
    state, greatest = initial[0], np.nan_to_num(np.abs(initial[0]))
    rows: list[tuple[float, Floats, int, int]] = []
    behaviours = np.full((2, steps), Behaviour.STEADY)
    vanished, rescued = np.zeros((2, len(state)), bool)
    for done, column in enumerate([*range(steps), *reversed(range(steps))]):
        leg = UP if done < steps else BACK
        trickle = _TRICKLE * greatest
        start = np.where((state >= 0) & (state < trickle), trickle, state)
        # Alternate nudges cancel, so a conserved total stays what it was.
        tail = _wait(model, parameters[column], nudged(start, (-1) ** done), times, cancellation)
        if cancellation.cancelled:
            break
        behaviours[leg, column] = tail.behaviour
        rescued |= vanished
        drawn = _drawn(tail)
        rows += [(varied.values[column], point, leg, tail.behaviour) for point in drawn]
        if tail.behaviour in (Behaviour.UNBOUNDED, Behaviour.UNDEFINED):
            state = initial[column]
        else:
            state = np.where(tail.dying, 0.0, tail.end)
            vanished = (state == 0) & (greatest > 0)
        if tail.behaviour in SETTLED:
            greatest = np.maximum(greatest, drawn[-1])
        if progress:
            progress((done + 1) / (2 * steps))

    notes = [*varied.notes]
    for leg, words in ((UP, "On the way up"), (BACK, "On the way back")):
        for note in trouble_notes(varied.name, varied.values, behaviours[leg : leg + 1]):
            notes.append(f"{words}, {note[0].lower()}{note[1:]}")
    if rescued.any():
        names = " and ".join(np.array(model.states)[rescued])
        notes.append(
            f"Where {names} died out, a trickle was let in (a billionth of the greatest size), "
            "so that a population returns as soon as it can grow when rare."
        )
    return Hysteresis(
        np.array([row[0] for row in rows]),
        np.array([row[1] for row in rows]).reshape(-1, len(model.states)),
        np.array([row[2] for row in rows], dtype=np.int64),
        np.array([row[3] for row in rows], dtype=np.int64),
        tuple(notes),
    )


def _wait(
    model: Model,
    parameters: Floats,
    start: Floats,
    times: tuple[float, float],
    cancellation: Cancellation,
) -> Tail:
    if model.kind != "map":
        return Settler(
            model,
            parameters.tolist(),
            times,
            cancellation,
            most_steps=_MOST_STEPS,
            fewest_turns=_FEWEST_TURNS,
        ).settle(start)
    for _, orbit in ensembles(model, parameters[None], start[None], times[0], cancellation):
        orbit.settle(_MAP_WORK)
        return orbit.tail(0)
    return failed(Behaviour.UNDEFINED, start)


def _drawn(tail: Tail) -> list[Floats]:
    if tail.behaviour is Behaviour.NEGATIVE:
        # The population that reached zero has died out; what the others then do is unknown.
        return [np.where(tail.end == 0, 0.0, np.nan)]
    points = [tail.end] if tail.behaviour is Behaviour.STEADY else [tail.low, tail.high]
    return [np.where(tail.dying, 0.0, point) for point in points]
