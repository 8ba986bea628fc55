"""Times at which steps must end, so that none strides over a season, a pulse or a switch."""

import functools
import math

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.program import Program, compile_nodes
from popsim_gui.core.engine.stochastic.assembly import conditions
from popsim_gui.core.engine.stochastic.kernels.intervals import follow_forcing
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import CHANCE, Graph, Op, depending_on, needed
from popsim_gui.core.language.model import Model

STEPS = 1000
"""The least number in a run. The usual rows, of which there are 101, fall on their ends."""
MOST_STOPS = 500_000
# A jump in time is located to this part of the span.
_SHARPNESS = 1e-10
# The size taken for a function in which no change is seen.
_UNSEEN = 1e-9


@functools.lru_cache(maxsize=16)
def forcings(model: Model) -> tuple[tuple[int, ...], Program]:
    """The largest parts of the rates and conditions that depend on time alone."""
    nodes = model.nodes
    roots = [*model.written_rates, *(p.rate for p in model.processes), *conditions(model).values()]
    pure = depending_on(nodes, [Op.TIME]) - depending_on(nodes, [Op.STATE, *CHANCE])
    users = (index for index in needed(nodes, roots) if index not in pure)
    found = pure.intersection([*roots, *(at for index in users for at in nodes[index].operands)])
    return (*sorted(found),), compile_nodes(model, Graph(nodes, model.node_lines), sorted(found))


def forcing_stops(problem: Problem) -> Floats | None:
    """They end in infinity. None if there are too many."""
    roots, program = forcings(problem.model)
    start, span = problem.start, problem.until - problem.start
    if not (roots and span):
        return np.array([math.inf])
    times = start + span * np.random.default_rng(0).uniform(size=STEPS)
    samples = evaluate(problem.model.nodes, roots, problem.parameters, time=times)
    finite = (sample[np.isfinite(sample)] for sample in samples)
    sizes = [(np.ptp(sample) if len(sample) else 0) or _UNSEEN for sample in finite]
    least = max(_SHARPNESS * span, 8 * math.ulp(abs(start) + abs(problem.until)))
    low, high = program.loaded(problem.parameters), program.loaded(problem.parameters)
    outputs, stops = np.array(program.outputs), np.empty(MOST_STOPS)
    scales = np.array([*sizes, span / STEPS])
    count = follow_forcing(
        program.code, low, high, outputs, scales, start, problem.until, least, stops
    )
    return np.append(stops[:count], math.inf) if count < MOST_STOPS else None
