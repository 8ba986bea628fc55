"""The peaks and troughs of a flow's or a delay equation's attractor, against a parameter. A map
with events, which has no orbit diagram, gives all its values here."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from popsim_gui.core.analysis.long_term.behaviour import SETTLED, Behaviour, Effort, Tail, perturbed
from popsim_gui.core.analysis.long_term.classifier import Classifier, Start
from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.cancellation import Cancellation, Progress
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note
from popsim_gui.core.sharing import shared_map
from popsim_gui.core.sweeps.grid import (
    Starts,
    affordable,
    check_times,
    grid_values,
    parameter_grid,
    swept_model,
    trouble_notes,
)

# Some two thousand cycles, which settles all but the columns right beside a bifurcation.
_MOST_STEPS = 60_000
# Enough peaks and troughs to show a chaotic band; more would only slow the painting.
_FEWEST_TURNS, _MOST_TURNS = 80, 300
# So many runs are classified together, unless that leaves too few batches to share and to report.
_SIDE_BY_SIDE, _FEWEST_BATCHES = 24, 8


@dataclass(frozen=True, eq=False)
class Extrema:
    """Points of the diagram for one state."""

    parameters: Floats
    values: Floats
    kinds: Integers
    """1 for a peak, -1 for a trough and 0 for a steady value."""
    behaviours: Integers
    """The `Behaviour` of each point's run. CANNOT_TELL marks a swing that was still changing."""


@dataclass(frozen=True, eq=False)
class ExtremaDiagram:
    parameters: Floats
    behaviours: Integers
    """A `Behaviour` for each start (rows) and each parameter value."""
    marks: Mapping[str, Extrema]
    """By the name of the state."""
    notes: tuple[Note, ...]


def extrema_diagram(
    model: Model,
    parameter: str,
    parameter_range: tuple[float, float],
    *,
    times: tuple[float, float],
    columns: int = 200,
    values: Mapping[str, float] | None = None,
    starts: Starts = (),
    signed: bool = False,
    cancellation: Cancellation | None = None,
    progress: Progress | None = None,
) -> ExtremaDiagram:
    """Simulate from each start at each value of `parameter`. `times`, the user's start and end,
    is only a first guess at how long that takes. If `signed`, states may be negative."""
    if model.is_discrete and not model.events:
        raise InputError("A map has an orbit diagram in place of peaks and troughs.")
    varied = parameter_grid(model, parameter, parameter_range, columns, ends=True)
    check_times(times)
    model, totals = swept_model(model, values, starts, [varied.name], signed)
    stop = cancellation or Cancellation()
    varied = affordable(model, varied, values or {}, times, stop, len(starts) or 1)
    columns = len(varied.values)
    setups = [
        grid_values(model, {**(values or {}), **start}, {varied.name: varied.values})
        for start in starts or ({},)
    ]

    classifier = Classifier(model, times, stop, Effort(_MOST_STEPS, _FEWEST_TURNS), signed)

    runs = [Start(given[k], perturbed(y[k])) for k in range(columns) for given, y in setups]
    size = min(_SIDE_BY_SIDE, math.ceil(len(runs) / _FEWEST_BATCHES))
    batches = [runs[first : first + size] for first in range(0, len(runs), size)]
    report = progress or (lambda _: None)
    tails = shared_map(classifier.classify, batches, report=lambda n: report(n / len(batches)))
    report(1.0)

    behaviours = np.full((len(setups), columns), Behaviour.CANNOT_TELL)
    points: list[list[Floats]] = [[np.empty((4, 0))] for _ in model.states]
    for place, tail in enumerate(itertools.chain.from_iterable(tails)):
        column, number = divmod(place, len(setups))
        behaviours[number, column] = tail.behaviour
        for state, found in enumerate(points):
            found.append(_points(tail, state, varied.values[column], model.is_discrete))
    marks = {}
    for name, found in zip(model.states, points, strict=True):
        where, heights, kinds, told = np.hstack(found)
        marks[name] = Extrema(where, heights, kinds.astype(np.int64), told.astype(np.int64))
    notes = totals + varied.notes + trouble_notes(varied.name, varied.values, behaviours, signed)
    return ExtremaDiagram(varied.values, behaviours, marks, notes)


def _points(tail: Tail, state: int, parameter: float, is_map: bool) -> Floats:
    """The fields of `Extrema`, as rows."""
    heights = tail.turns[state][-_MOST_TURNS:] if tail.turns else np.empty(0)
    if is_map and len(heights):
        kinds = np.where(heights > heights.mean(), 1.0, -1.0)
    elif len(heights) >= 2:
        # Peaks and troughs alternate; summing over all of them survives troughs that underflow.
        signs = (-1.0) ** np.arange(len(heights))
        pairs = len(heights) // 2 * 2
        kinds = signs * np.sign(signs[:pairs] @ heights[:pairs])
    elif tail.behaviour in SETTLED and not np.isnan(tail.low[state]):
        heights, kinds = np.array([0.0 if tail.dying[state] else tail.end[state]]), np.zeros(1)
    else:
        return np.empty((4, 0))
    same = np.ones(len(heights))
    return np.array([parameter * same, heights, kinds, tail.behaviour * same])
