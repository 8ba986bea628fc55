"""`simulate` with the stochastic method: one run, many, or their summary."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from popsim_gui.core.analysis.quantities import Quantities, helper_nodes
from popsim_gui.core.arrays import Floats, even_times
from popsim_gui.core.engine.curves import Curve
from popsim_gui.core.engine.ensembles.running import WiderRuns, blocks, check_count, runs_of
from popsim_gui.core.engine.ensembles.summary import Remarks, summarise
from popsim_gui.core.engine.outcomes import Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.graph import Graph, Op
from popsim_gui.core.notes import Note

STATISTICS = ("mean", "sd", "low", "median", "high", "zero")


class RandomRuns:
    """Their columns are the states, then the helpers and parameters in `shown`. `ending` and
    `notes` are known once they have been made."""

    def __init__(self, problem: Problem, points: int, count: int, shown: Sequence[str]) -> None:
        check_count(count)
        model, start, until = problem.model, problem.start, problem.until
        for equation in model.equations:
            if (name := equation.statement.name) in shown and equation.written != equation.node:
                raise InputError(
                    f"`{name}` holds a draw, which a run does not keep. To see its values, make "
                    "it a state, or a parameter that an event sets."
                )
        self.columns, self._count = (*model.states, *shown), count
        if model.is_discrete:
            self.times = start + np.arange(round(until - start) + 1.0)
            self.times[-1] = until
        else:
            self.times = even_times(start, until, points)
        self._runs = runs_of(problem)
        if shown:
            graph, helpers = Graph(model.nodes), helper_nodes(model)
            leaves = {name: graph.leaf(Op.PARAMETER, k) for k, name in enumerate(model.parameters)}
            nodes = [(helpers | leaves)[name] for name in shown]
            self._runs = WiderRuns(self._runs, nodes, functools.partial(_shown, problem, shown))
        self._remarks = Remarks(problem, count)
        self.ending: Termination = self._remarks.ending
        self.notes: tuple[Note, ...] = ()

    def __iter__(self) -> Iterator[Floats]:
        """Each run's rows, which are NaN from where it stopped."""
        for block in blocks(self._runs, self._count, self.times):
            self._remarks.add(block)
            self.ending, self.notes = self._remarks.ending, self._remarks.notes
            yield from block.values

    def summary(self) -> dict[str, Floats]:
        """By the names of the columns that the command line prints."""
        ensemble = summarise(self._runs, self._count, self.times)
        self.times, self.ending, self.notes = ensemble.times, ensemble.ending, ensemble.notes
        return {
            f"{name}_{statistic}": getattr(ensemble, statistic)[:, column]
            for column, name in enumerate(self.columns)
            for statistic in STATISTICS
        }


def _shown(problem: Problem, names: Sequence[str], curve: Curve, times: Floats) -> Floats:
    return Quantities(problem.model, problem.parameters, problem.lags, curve).at(names, times)
