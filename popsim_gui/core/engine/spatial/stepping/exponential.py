"""Steps for diffusion so fast that it stirs the whole landscape: their cost does not grow with it.

Such diffusion is solved exactly, wave by wave, and all else by Cox and Matthews's (2002)
exponential Runge-Kutta method of third order. The transforms leave rounding errors of 1e-16 in
every cell, which is why slower states, whose fronts have tails far below that, are kept out.
"""

import functools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.spatial.discretisation.fields import Fields
from popsim_gui.core.engine.spatial.discretisation.system import Discretiser, without_noise
from popsim_gui.core.engine.spatial.discretisation.transport import outermost_movements, slope
from popsim_gui.core.engine.spatial.kernels.explicit import Stiffness
from popsim_gui.core.engine.spatial.kernels.stages import NEXT, PRESENT, TALLY
from popsim_gui.core.engine.spatial.mesh import Mesh
from popsim_gui.core.engine.spatial.stepping.machine import Machine
from popsim_gui.core.engine.spatial.stepping.stiffness import stiffness_bound
from popsim_gui.core.language.calculus import substituted
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.extensions.space import Edges
from popsim_gui.core.language.graph import CHANGING, Graph, Node, Op, depending_on, needed
from popsim_gui.core.language.model import Model

# A state is stirred if its front would be wider than this part of the landscape. Its tail then
# passes 1e-16 everywhere before rounding errors have had time to grow.
_STIRRED = 1 / 30
# A step costs about as much as this many explicit stages.
STAGES = 150
# The step, times the spectral radius of all else, up to which it is stable.
_REACH = 2.0
_SERIES = [1 / math.factorial(k + 3) for k in range(12)][::-1]


@functools.lru_cache(maxsize=16)
def _plain_diffusion(
    model: Model,
) -> tuple[tuple[Node, ...], list[tuple[int, int, int, list[int]]]]:
    """The nodes; and for each term D ∇²u with a constant D, in u's rate alone: the state, the nodes
    of the movement and of D, and the axes."""
    assert model.space is not None
    graph, found = Graph(model.nodes, model.node_lines), []
    rates = without_noise(graph, model.written_rates)[0]
    for state, rate in enumerate(rates):
        moves = outermost_movements(graph, rate)
        others = [*rates[:state], *rates[state + 1 :], *(graph.nodes[i].operands[0] for i in moves)]
        for index in set(moves).difference(needed(graph.nodes, others)):
            op, (operand, *settings), _ = graph.nodes[index]
            values = [int(graph.nodes[at].value) for at in settings]
            is_second = op is Op.LAPLACIAN or (op is Op.PARTIAL and values[1] == 2)
            if is_second and operand == graph.leaf(Op.STATE, state):
                factor = slope(graph, rate, index)
                if factor not in depending_on(graph.nodes, CHANGING):
                    axes = values[:1] or list(range(len(model.space.landscape.axes)))
                    found.append((state, index, factor, axes))
    return tuple(graph.nodes), found


@functools.lru_cache(maxsize=16)
def _remainder(
    model: Model, omitted: frozenset[int], floored: frozenset[int]
) -> tuple[tuple[Node, ...], list[int]]:
    spell = Discretiser(model, floored)
    rates = without_noise(spell.graph, model.written_rates)[0]
    rates = substituted(spell.graph, rates, dict.fromkeys(omitted, spell.graph.zero))
    roots = [spell.rate(rate, state) for state, rate in enumerate(rates)]
    return tuple(spell.graph.nodes), roots


class Exponential:
    order = 3
    """Of a step's error estimate."""

    def __init__(
        self, model: Model, fields: Fields, floored: frozenset[int], sizes: Floats, bound: Stiffness
    ) -> None:
        self._fields, mesh = fields, fields.mesh
        nodes, terms = _plain_diffusion(model)
        rates = np.zeros((len(sizes), mesh.dimensions))
        for state, _, factor, axes in terms:
            value = evaluate(nodes, [factor], fields.parameters)[0]
            rates[state, axes] += math.nan if np.ndim(value) else value
        least = (_STIRRED * mesh.length) ** 2 * bound.reaction
        self._stirred = {state: row for state, row in enumerate(rates) if row.min() > least}
        omitted = frozenset(index for state, index, _, _ in terms if state in self._stirred)
        self._nodes, self._rates = _remainder(model, omitted, floored)
        rest = stiffness_bound(model, omitted)(fields, sizes).whole if omitted else math.inf
        self.longest = _REACH / rest if rest else math.inf
        """Zero if no state is stirred."""

    def attempt(self, machine: Machine, time: float, h: float) -> None:
        mesh, vectors = self._fields.mesh, machine.vectors
        machine.charge(STAGES)

        def waves(field: Floats) -> list[NDArray[np.generic]]:
            return [_to_waves(f, mesh) if s in self._stirred else f for s, f in enumerate(field)]

        def combined(weights: list[list[Floats]], *parts: list[NDArray[np.generic]]) -> Floats:
            sums = (
                sum(map(np.multiply, row, terms))
                for row, *terms in zip(weights, *parts, strict=True)
            )
            return np.array(
                [_from_waves(f, mesh) if s in self._stirred else f for s, f in enumerate(sums)]
            )

        def rates(field: Floats, part: float) -> list[NDArray[np.generic]]:
            fields = replace(self._fields, states=field, time=time + part * h)
            return waves(h * fields.stacked(self._nodes, self._rates))

        with np.errstate(all="ignore"):
            exponents = [h * self._decay(state) for state in range(len(vectors[PRESENT]))]
            halves, wholes = ([_phis(z * part) for z in exponents] for part in (0.5, 1.0))
            start, first = waves(vectors[PRESENT]), rates(vectors[PRESENT], 0.0)
            second = rates(combined([[e, p / 2] for e, p, _, _ in halves], start, first), 0.5)
            third = rates(
                combined([[e, -p, 2 * p] for e, p, _, _ in wholes], start, first, second), 1.0
            )
            weights = [[e, p - 3 * q + 4 * r, 4 * q - 8 * r, 4 * r - q] for e, p, q, r in wholes]
            vectors[NEXT] = combined(weights, start, first, second, third)
            weights = [[e, p - q, q] for e, p, q, _ in wholes]
            vectors[TALLY] = combined(weights, start, first, third) - vectors[PRESENT]

    def _decay(self, state: int) -> Floats:
        """The eigenvalue of each wave, which is that of the cells and not of a continuum."""
        if state not in self._stirred:
            return np.zeros(1)
        mesh, rates = self._fields.mesh, self._stirred[state]
        period = len(_extended(np.zeros(mesh.cells), mesh))
        along = -((2 * np.sin(math.pi * np.arange(period) / period) / mesh.spacing) ** 2)
        in_x = rates[0] * along[: period // 2 + 1]
        return in_x + rates[1] * along[:, None] if mesh.dimensions == 2 else in_x


def _phis(z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """exp(z), and each next function: phi(z) - phi(0), over z. Near zero, by their series."""
    is_near, power = z > -0.3, np.exp(z)
    first = np.expm1(z) / z
    second = (first - 1) / z
    third, near = (second - 0.5) / z, z[is_near]
    third[is_near] = np.polyval(_SERIES, near)
    second[is_near] = 0.5 + near * third[is_near]
    first[is_near] = 1 + near * second[is_near]
    return power, first, second, third


def _extended(field: Floats, mesh: Mesh) -> Floats:
    """One period, of the field and its reflections in the edges."""
    for axis in range(field.ndim if mesh.edges is not Edges.JOINED else 0):
        mirrored = np.flip(field, axis) * (1 if mesh.edges is Edges.CLOSED else -1)
        has_gap = mesh.edges is Edges.DEADLY and mesh.landscape.is_lattice
        gap = np.zeros_like(np.take(field, [0] if has_gap else [], axis))
        field = np.concatenate((field, gap, mirrored, gap), axis)
    return field


def _to_waves(field: Floats, mesh: Mesh) -> NDArray[np.complex128]:
    return np.fft.rfftn(_extended(field, mesh))


def _from_waves(waves: ArrayLike, mesh: Mesh) -> Floats:
    period = len(_extended(np.zeros(mesh.cells), mesh))
    field = np.fft.irfftn(np.asarray(waves), (period,) * mesh.dimensions, range(mesh.dimensions))
    return field[(slice(mesh.cells),) * mesh.dimensions]
