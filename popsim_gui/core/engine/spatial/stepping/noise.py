"""White noise in space, added before each step by the Euler-Maruyama rule.

Every cell has noise of its own. On a line or a square it is white in space too: its variance in a
cell is inversely as the cell's size, so that totals vary alike however fine the cells.
"""

import math
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.spatial.discretisation.fields import drawn
from popsim_gui.core.engine.spatial.discretisation.system import CellSystem
from popsim_gui.core.engine.spatial.kernels.explicit import Stiffness
from popsim_gui.core.engine.spatial.state import RunState
from popsim_gui.core.language.graph import Op

# In one step, the most that noise may add to the variance of log u, and a reaction may change it.
_VARIANCE, _CHANGE = 0.01, 0.01
_FEWEST_STEPS = 1000
_PURPOSE = 1


class WhiteNoise:
    """Made at the start of a step, which is where Itô reads the factors."""

    def __init__(self, state: RunState, system: CellSystem) -> None:
        self._state, self._fields = state, state.fields(_PURPOSE)
        scale, empty = 1 / math.sqrt(state.mesh.cell_size), np.zeros(len(state.field))
        self._factors = [scale * self._fields.stacked(system.nodes, row) for row in system.noise]
        at_zero = replace(self._fields, states=empty)
        self._at_zero = [scale * at_zero.stacked(system.nodes, row) for row in system.noise]
        state.work += 40 * state.field.size * len(system.noise)

    def longest(self, sizes: Floats, bound: Stiffness) -> float:
        variances = np.zeros(len(sizes))
        with np.errstate(all="ignore"):
            for factors, at_zero in zip(self._factors, self._at_zero, strict=True):
                own = np.abs(factors - at_zero).reshape(len(sizes), -1).max(axis=1)
                # Noise that is not in proportion to a dwindling state must not shorten every step.
                variances += (own / np.maximum(sizes, 1e-3 * self._state.peaks)) ** 2
        variance = np.max(variances, where=np.isfinite(variances), initial=0.0)
        # Between patches every wave matters, but on a line the shortest are the grid's own.
        problem, is_lattice = self._state.problem, self._state.mesh.landscape.is_lattice
        rate = max(bound.reaction, bound.whole / 4 if is_lattice else 0.0)
        by_span = _FEWEST_STEPS / (problem.until - problem.start or 1.0)
        return 1 / max(float(variance) / _VARIANCE, rate / _CHANGE, by_span)

    def undo(self) -> None:
        self._state.field[...] = self._before

    def add(self, h: float) -> None:
        """A population whose noise vanishes with it stops at zero."""
        stream, shape = self._fields.stream, self._state.mesh.shape
        assert stream is not None
        field, self._before = self._state.field, self._state.field.copy()
        can_cross = field < 0
        with np.errstate(all="ignore"):
            for factors, at_zero in zip(self._factors, self._at_zero, strict=True):
                field += factors * drawn(Op.NORMAL, 0.0, math.sqrt(h), stream, shape)
                can_cross |= np.abs(at_zero) > 0
        can_cross[~self._state.is_population] = True
        field[(field < 0) & ~can_cross] = 0.0
