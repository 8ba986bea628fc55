"""The right-hand sides over a grid of states."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.arrays import Floats
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Op, needed
from popsim_gui.core.language.model import Model


def rates_at(
    model: Model,
    parameters: Sequence[float],
    which: Sequence[int],
    states: Sequence[ArrayLike],
    time: ArrayLike = 0.0,
) -> list[Floats]:
    """The rates (of a map, the next values) of the states `which`, with the past taken to have
    been like the present."""
    delayed = [states[delay.state] for delay in model.delays]
    roots = [model.rates[index] for index in which]
    shape = np.broadcast_shapes(np.shape(time), *map(np.shape, states))
    return [
        np.broadcast_to(rate, shape)
        for rate in evaluate(model.nodes, roots, parameters, states, time, delayed)
    ]


@functools.lru_cache(maxsize=16)
def influences(model: Model, which: tuple[int, ...]) -> tuple[frozenset[int], bool]:
    """The states that the rates of `which` depend on, and whether they depend on time."""
    roots = [model.rates[index] for index in which]
    nodes = [model.nodes[index] for index in needed(model.nodes, roots)]
    states = frozenset(int(node.value) for node in nodes if node.op is Op.STATE)
    return states, any(node.op is Op.TIME for node in nodes)
