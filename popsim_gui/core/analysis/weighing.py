"""Compiled expressions of a model, evaluated with the size of their terms."""

import functools
from collections.abc import Sequence

import numpy as np

from popsim_gui.core.analysis.kernels.balance import Scales, Scratch, balance, weigh
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.program import Program, compile_nodes
from popsim_gui.core.language.graph import Graph, Op
from popsim_gui.core.language.model import Model


def change_nodes(model: Model, graph: Graph) -> list[int]:
    """What is zero at an equilibrium: each rate or, in a map, the next value less the present."""
    if model.kind != "map":
        return list(model.rates)
    states = (graph.leaf(Op.STATE, index) for index in range(len(model.states)))
    return list(map(graph.subtract, model.rates, states))


@functools.lru_cache(maxsize=32)
def change_program(model: Model) -> Program:
    graph = Graph(model.nodes, model.node_lines)
    return compile_nodes(model, graph, change_nodes(model, graph))


class Weigher:
    """A program with its parameters set. It holds scratch space, so threads do not share one."""

    def __init__(self, model: Model, program: Program, parameters: Sequence[float]) -> None:
        registers, size = program.loaded(parameters), len(model.states)
        self._scales = Scales(
            program.code,
            program.constants_end,
            registers,
            np.empty_like(registers),
            np.empty_like(registers),
            np.array(program.outputs, dtype=np.int64),
            1 + size + len(parameters),
            np.array([delay.state for delay in model.delays], dtype=np.int64),
        )
        self._scratch = Scratch(np.zeros((5, size)), np.zeros((size, size)), np.zeros(size, int))

    def weigh(self, states: Floats) -> tuple[Floats, Floats]:
        """The outputs at each row of `states`, and the summed sizes of their terms."""
        values, sizes = np.empty((2, len(states), len(self._scales.outputs)))
        weigh(self._scales, np.ascontiguousarray(states), values, sizes)
        return values, sizes

    def imbalance(self, states: Floats) -> Floats:
        """For each row, the largest output as a part of its terms; NaN where undefined."""
        values, sizes = self.weigh(states)
        with np.errstate(all="ignore"):
            return np.abs(values / np.where(sizes == 0, 1, sizes)).max(axis=1)

    def balance(self, starts: Floats) -> tuple[Floats, Floats, Flags]:
        """Where each start leads with its zeros held, the slopes there, and whether it is a
        balance."""
        states = np.array(starts, order="C")
        slopes, found = np.zeros((*states.shape, states.shape[1])), np.zeros(len(states), bool)
        balance(self._scales, self._scratch, states, slopes, found)
        return states, slopes, found
