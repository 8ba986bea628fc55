"""Compiled expressions of a model, evaluated with the size of their terms."""

import functools
from collections.abc import Sequence

import numpy as np

from popsim_gui.core.analysis.equilibria.kernels.log_newton import (
    GainLossProgram,
    Scratch,
    evaluate_terms,
    log_newton,
)
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.program import Program, compile_nodes
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op
from popsim_gui.core.language.model import Model

# A start that is bound for one of the last so many roots found is spared the rest of the way.
_REMEMBERED = 4
# In the solver's operations: evaluating one row of code, and Python's share of a call.
_ROW_WORK, _CALL_WORK = 3, 40_000
_USUAL_ROUNDS = 12
# A root this part of a total away from it is an artefact of the term that holds the total.
_OFF_TOTAL = 1e-6
# Between two looks at whether the work was cancelled: a few hundredths of a second.
_BATCH_WORK = 1e7


def residual_nodes(model: Model, graph: Graph) -> list[int]:
    """What is zero at an equilibrium: each rate or, in a map, the next value less the present."""
    if not model.is_discrete:
        return list(model.rates)
    states = (graph.leaf(Op.STATE, index) for index in range(len(model.states)))
    return list(map(graph.subtract, model.rates, states))


@functools.lru_cache(maxsize=32)
def residual_program(model: Model) -> Program:
    graph = Graph(model.nodes, model.node_lines)
    return compile_nodes(model, graph, residual_nodes(model, graph))


class TermEvaluator:
    """A program with its parameters set. It holds scratch space, so threads do not share one."""

    def __init__(self, model: Model, program: Program, parameters: Sequence[float]) -> None:
        registers = program.loaded(parameters)
        self._model, self._parameters, self.work = model, parameters, 0.0
        """Roughly what `log_newton` has cost so far."""
        self.program = GainLossProgram(
            program.code,
            program.constants_end,
            registers,
            np.empty_like(registers),
            np.empty_like(registers),
            np.array(program.outputs, dtype=np.int64),
            program.layout.delayed.start,
            np.array([delay.state for delay in model.delays], dtype=np.int64),
        )

    def cost(self, rows: int) -> float:
        """Of evaluating so many, in the solver's operations."""
        return _CALL_WORK + _ROW_WORK * rows * len(self.program.code)

    def descent_cost(self, free: int) -> float:
        """Of one start of `log_newton`, with so many states above zero."""
        size = len(self.program.outputs)
        evaluations = (free + 2) * _ROW_WORK * (len(self.program.code) + 2 * size)
        return _USUAL_ROUNDS * (evaluations + size * (size + free * free))

    def evaluate(self, states: Floats) -> tuple[Floats, Floats]:
        """The outputs at each row of `states`, and the summed sizes of their terms."""
        values, sizes = np.empty((2, len(states), len(self.program.outputs)))
        evaluate_terms(self.program, np.ascontiguousarray(states), values, sizes)
        return values, sizes

    def scaled_residual(self, states: Floats) -> Floats:
        """For each row, the largest output as a part of its terms; NaN where undefined."""
        values, sizes = self.evaluate(states)
        with np.errstate(all="ignore"):
            return np.abs(values / np.where(sizes == 0, 1, sizes)).max(axis=1)

    def find_roots(
        self, starts: Floats, cancellation: Cancellation | None = None
    ) -> tuple[Floats, Floats, Flags]:
        """Where each start leads with its zeros held, the slopes there, and whether it is a
        root."""
        states = np.array(starts, order="C")
        count, size = states.shape
        slopes, found = np.zeros((count, size, size)), np.zeros(count, bool)
        pivots, known = np.zeros(size, np.int64), np.zeros(_REMEMBERED, np.int64)
        scratch = Scratch(np.zeros((5, size)), np.zeros((size, size)), pivots, known)
        each = self.descent_cost(int(np.count_nonzero(states)) // max(count, 1))
        batch = max(1, int(_BATCH_WORK / each))
        for first in range(0, count, batch):
            if cancellation:
                cancellation.check()
            rows = slice(first, first + batch)
            log_newton(self.program, scratch, states[rows], slopes[rows], found[rows])
        if gaps := [total.gap for total in self._model.totals]:
            gaps_at = evaluate(self._model.nodes, gaps, self._parameters, list(states.T))
            found &= (np.abs(gaps_at) < _OFF_TOTAL).all(axis=0)
        self.work += _CALL_WORK + count * each
        return states, slopes, found
