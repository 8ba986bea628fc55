"""Look for branches that lie wholly between the seed values, such as small closed loops.

With the parameter free as well as the states, Newton's method goes to the nearest point of any
branch, however short the range of the parameter over which that branch exists.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from popsim_gui.core.analysis.equilibria.residuals import TermEvaluator, residual_nodes
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.continuation.equilibria.branches import TracedBranch
from popsim_gui.core.continuation.family import ModelFamily, with_parameters_as_states
from popsim_gui.core.engine.program import Program, compile_nodes
from popsim_gui.core.language.graph import Graph
from popsim_gui.core.language.model import Model

_STARTS = 96
# Decades below and above the diagram's height over which the starts are spread.
_BELOW, _ABOVE = 2.5, 1.5
# A step turns by at most 0.3 radians, so a curve stays well within this part of it from the chord.
_OFF_CHORD = 0.06


@functools.lru_cache(maxsize=32)
def _program(wide: Model) -> Program:
    """The parameter's own equation is 0 = 0."""
    graph = Graph(wide.nodes, wide.node_lines)
    return compile_nodes(wide, graph, [*residual_nodes(wide, graph), graph.zero])


def isola_seeds(
    family: ModelFamily, traced: Sequence[TracedBranch], bottoms: Floats, tops: Floats
) -> Iterator[float]:
    """Values of the parameter at which there is an equilibrium on no traced branch. `traced` may
    grow between one and the next."""
    axis = family.axes[0]
    wide, random = with_parameters_as_states(family.model, (axis.index,)), np.random.default_rng(0)
    starts = np.column_stack(
        [
            np.maximum(tops, -bottoms)
            * 10 ** random.uniform(-_BELOW, _ABOVE, (_STARTS, family.size)),
            np.linspace(axis.low, axis.high, 2 * _STARTS + 1)[1::2],
        ]
    )
    if family.signed:
        starts[:, :-1] *= random.choice((-1.0, 1.0), (_STARTS, family.size))
    # Every other start is on a face that has a branch already.
    faces = [t.problem.present for t in traced if 0 < t.problem.count < family.size]
    if faces:
        starts[::2, :-1] *= np.array(faces)[np.arange(_STARTS // 2) % len(faces)]
    evaluator = TermEvaluator(wide, _program(wide), family.parameters)
    places, _, found = evaluator.find_roots(starts, family.budget.cancellation)
    family.budget.add(evaluator.work)
    places = places[found]
    places = places[[not axis.at_edge(axis.coordinate(value)) for value in places[:, -1].tolist()]]
    checked = 0
    while len(places):
        for known in traced[checked:]:
            places = places[~_near(known, places)]
        checked = len(traced)
        if len(places):
            yield float(places[0, -1])
            places = places[1:]


def _near(traced: TracedBranch, places: Floats) -> Flags:
    problem, path = traced.problem, traced.path.us
    near = problem.covers(places[:, :-1])
    if near.any():
        coordinates = [*map(problem.axis.coordinate, places[near, -1].tolist())]
        us = np.column_stack((problem.coordinates_of(places[near][:, problem.free]), coordinates))
        chords, offsets = np.diff(path, axis=0), us[:, None] - path[:-1]
        squares = (chords**2).sum(axis=1) + 1e-300
        along = np.clip((offsets * chords).sum(axis=2) / squares, 0, 1)
        gaps = ((offsets - along[:, :, None] * chords) ** 2).sum(axis=2)
        near[near] = (gaps <= _OFF_CHORD**2 * squares).any(axis=1)
    return near
