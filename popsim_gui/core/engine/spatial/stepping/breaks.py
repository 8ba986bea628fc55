"""The times at which a rate jumps or peaks by the clock alone, so that no step strides over one."""

import functools

import numpy as np

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.spatial.state import RunState
from popsim_gui.core.engine.stop_times import stop_switches
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import BEYOND_PLAIN, Graph, Op, depending_on, needed
from popsim_gui.core.language.model import Model

_SAMPLES = np.linspace(0.0, 1.0, 65)
# Each round narrows the search 64 times.
_ROUNDS = 10


class Breaks:
    def __init__(self, model: Model, local: frozenset[str]) -> None:
        graph = Graph(model.nodes, model.node_lines)
        tests = [node for event in model.events for node in event.nodes]
        timed = depending_on(graph.nodes, [Op.TIME])
        timed -= depending_on(graph.nodes, [Op.STATE, *BEYOND_PLAIN])
        used = [i for i in needed(graph.nodes, [*model.written_rates, *tests]) if i in timed]
        used = [i for i in used if not (local and local & model.parameters_in([i]))]
        switches = [i for i in used if graph.nodes[i].op in (Op.SIGN, Op.FLOOR)]
        self._roots = [*switches, *stop_switches(graph, used, switches)]
        self._nodes = tuple(graph.nodes)

    def __bool__(self) -> bool:
        return bool(self._roots)

    def first(self, state: RunState, high: float) -> tuple[float, float] | None:
        """The last time before the first break up to `high`, and the first time after it."""
        low = state.time
        if not self._roots or not self._differs(state, np.array([low, high])).any():
            return None
        for _ in range(_ROUNDS):
            times = low + (high - low) * _SAMPLES
            times[-1] = high
            after = int(self._differs(state, times).argmax())
            low, high = float(times[after - 1]), float(times[after])
        return low, high

    def _differs(self, state: RunState, times: Floats) -> Flags:
        values = np.nan_to_num(evaluate(self._nodes, self._roots, state.parameters, time=times))
        return np.any(values != values[:, :1], axis=0)


breaks_of = functools.lru_cache(maxsize=16)(Breaks)
