"""How fast a flow in space can change: bounds on the spectral radius of its Jacobian.

Each movement has a known norm. The chain rule, in absolute values at their greatest over the cells,
gives a small matrix whose leading eigenvalue bounds the whole Jacobian's, in any units.
"""

import functools
import math

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.spatial.discretisation.fields import Fields
from popsim_gui.core.engine.spatial.discretisation.system import Discretiser, without_noise
from popsim_gui.core.engine.spatial.discretisation.transport import outermost_movements, stand_in
from popsim_gui.core.engine.spatial.kernels.explicit import Stiffness
from popsim_gui.core.engine.spatial.mesh import Mesh
from popsim_gui.core.language.calculus import partials, substituted
from popsim_gui.core.language.extensions.averaging import Averaging
from popsim_gui.core.language.graph import MOVEMENTS, Op, needed
from popsim_gui.core.language.model import Model

# Slopes are read no nearer to zero than this part of a state's peak: that of sqrt(u) has no limit.
_NEAREST = 1e-3
_SAMPLE = 1000


class StiffnessBound:
    def __init__(self, model: Model, omitted: frozenset[int] = frozenset()) -> None:
        """The `omitted` movements are left out."""
        spell = Discretiser(model)
        graph, self._count = spell.graph, len(model.states)
        rates = without_noise(graph, model.written_rates)[0]
        rates = substituted(graph, rates, dict.fromkeys(omitted, graph.zero))
        moves = [i for i in needed(graph.nodes, rates) if graph.nodes[i].op in MOVEMENTS]
        states = [graph.leaf(Op.STATE, state) for state in range(self._count)]
        places = {at: at for at in (graph.leaf(Op.POSITION, 0), graph.leaf(Op.POSITION, 1))}
        reactions = list(map(Averaging(graph, places), rates))
        columns = {index: column for column, index in enumerate([*states, *moves])}
        entries: dict[tuple[int, int], int] = {}
        for row, root in enumerate(
            [*rates, *(graph.nodes[i].operands[0] for i in moves), *reactions]
        ):
            leaves = {at: stand_in(graph, at) for at in outermost_movements(graph, root)}
            found = partials(graph, substituted(graph, [root], leaves), [*states, *leaves.values()])
            found = substituted(graph, found, {leaf: at for at, leaf in leaves.items()})
            for by, node in zip([*states, *leaves], found, strict=True):
                if node != graph.zero:
                    entries[row, columns[by]] = spell(node)
        self._moves = [graph.nodes[index] for index in moves]
        inner = needed(graph.nodes, [m.operands[0] for m in self._moves if m.op is Op.PARTIAL])
        self._is_inner = [index in inner for index in moves]
        self._entries = tuple(np.array(list(entries), dtype=int).reshape(-1, 2).T)
        settings = [spell(move.operands[-1]) for move in self._moves]
        self._roots = [*entries.values(), *settings, *map(spell, reactions)]
        self._nodes = nodes = tuple(graph.nodes)
        of_moves = [
            n
            for (row, by), n in entries.items()
            if by >= self._count or row in range(self._count, self._count + len(moves))
        ]
        self._may_sample = not (
            spell.local
            or any(nodes[i].op >= Op.POSITION for i in needed(nodes, self._roots))
            or any(nodes[i].op is Op.STATE for i in needed(nodes, [*of_moves, *settings]))
        )

    def __call__(self, fields: Fields, sizes: Floats, *, roughly: bool = False) -> Stiffness:
        """`sizes` holds each state's greatest magnitude. Where movement does not depend on the
        states, `roughly` reads the reactions in a sample of the cells."""
        n, moves, cells = self._count, len(self._moves), np.asarray(fields.states)
        if roughly and self._may_sample:
            cells = cells.reshape(n, -1)[:, :: fields.mesh.size // _SAMPLE | 1]
        nearest = _NEAREST * sizes.reshape(n, *[1] * (cells.ndim - 1))
        states = np.where(np.abs(cells) < nearest, nearest, cells)
        values = Fields(fields.mesh, fields.parameters, states, fields.time).of(
            self._nodes, self._roots
        )
        peaks = np.array([_peak(value) for value in values])
        slopes = np.zeros((2 * n + moves, n + moves))
        slopes[self._entries] = peaks[: -n - moves]
        settings = peaks[len(peaks) - n - moves : -n]
        norms = [self._norms(k, setting, fields.mesh) for k, setting in enumerate(settings)]

        def radius(which: int) -> float:
            gains = np.eye(n + moves, n)
            for k, norm in enumerate(norms):
                gains[n + k] = norm[which] * (slopes[n + k] @ gains)
            gains[:n] *= which == 0
            return _leading(slopes[:n] @ gains)

        with np.errstate(all="ignore"):
            reaction = _leading(slopes[-n:, :n])
            pace = np.fmax.reduce(peaks[-n:] / sizes, initial=reaction)
            return Stiffness(
                radius(0),
                radius(1) if any(norm[1] for norm in norms) else 0.0,
                reaction,
                float(pace),
            )

    def _norms(self, k: int, setting: float, mesh: Mesh) -> tuple[float, float]:
        """In all, and as a current. `setting` is the size of the last operand."""
        match self._moves[k].op:
            case Op.LAPLACIAN:
                return 4 * mesh.dimensions / mesh.spacing**2, 0.0
            case Op.PARTIAL if setting == 2:
                return 4 / mesh.spacing**2, 0.0
            case Op.PARTIAL:
                # A limited slope halves the step that a current allows. Of a derivative inside
                # another, the two norms make up that of a second derivative.
                if self._is_inner[k]:
                    return 1 / mesh.spacing, 0.0
                return 4 / mesh.spacing, 4 / mesh.spacing
            case Op.NEIGHBOURS:
                return max(1.0, 2 * setting), 0.0
        return 1.0, 0.0


def _peak(value: Floats) -> float:
    peak = np.fmax.reduce(np.abs(value), axis=None) if np.ndim(value) else abs(float(value))
    return peak if math.isfinite(peak) else 0.0


def _leading(matrix: Floats) -> float:
    """No entry is negative."""
    entries = matrix.ravel().tolist()
    if not all(map(math.isfinite, entries)):
        return math.inf
    match entries:
        case [only]:
            return float(only)
        case [a, b, c, d]:
            return float(a / 2 + d / 2 + math.hypot(a / 2 - d / 2, math.sqrt(b) * math.sqrt(c)))
    return float(np.abs(np.linalg.eigvals(matrix)).max())


stiffness_bound = functools.lru_cache(maxsize=16)(StiffnessBound)
