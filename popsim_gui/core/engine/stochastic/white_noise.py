"""Runs of a flow with white noise."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from popsim_gui.core.arrays import Flags, Floats, Integers, even_times
from popsim_gui.core.engine.diagnosis import undefined_rate
from popsim_gui.core.engine.kernels.layout import Records
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.stochastic.assembly import Assembly, Units, apart, assemble
from popsim_gui.core.engine.stochastic.curves import RandomCurve
from popsim_gui.core.engine.stochastic.forcing import STEPS, forcing_stops
from popsim_gui.core.engine.stochastic.kernels.course import (
    MAIN,
    SPARE,
    Course,
    Happenings,
    Log,
    Record,
)
from popsim_gui.core.engine.stochastic.kernels.diffusion import (
    Diffusion,
    NoiseScratch,
    run_diffusion,
)
from popsim_gui.core.engine.stochastic.runs import CompiledRuns, private
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.calculus import partials, per_capita
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op, depending_on, needed
from popsim_gui.core.language.model import Model
from popsim_gui.core.notes import Note

ACCURACY = 0.05
"""The most that a step may be, times the fastest rate: a cycle's phase is then right to 0.04%."""
_STEP_WORK, _SOURCE_WORK = 60, 20
_PROBES = 20


@dataclass(frozen=True, eq=False)
class _Equations:
    assembly: Assembly
    noises: Integers
    sources: int
    is_logarithmic: Flags
    bounds: Floats


@functools.lru_cache(maxsize=16)
def _compiled(model: Model) -> _Equations:
    g, count = Graph(model.nodes, model.node_lines), len(model.states)
    states = [g.leaf(Op.STATE, i) for i in range(count)]
    sources = [i for i in needed(g.nodes, model.written_rates) if g.nodes[i].op is Op.NOISE]
    found = partials(g, model.written_rates, sources)
    sizes = tuple(
        {k: n for k, n in enumerate(found[i::count]) if n != g.zero} for i in range(count)
    )

    drifts, terms, is_logarithmic = list(model.rates), list(sizes), np.zeros(count, bool)
    shares = [
        {k: per_capita(g, n, x) for k, n in own.items()}
        for own, x in zip(sizes, states, strict=True)
    ]
    if not _has_transfers(g, shares):
        for i, own in enumerate(shares):
            growth, parts = (
                per_capita(g, drifts[i], states[i]),
                {k: n for k, n in own.items() if n is not None},
            )
            if growth is not None and len(parts) == len(own):
                # Itô's formula for the logarithm.
                correction = g.multiply(g.constant(0.5), _squares(g, [*parts.values()]))
                drifts[i], terms[i], is_logarithmic[i] = g.subtract(growth, correction), parts, True

    scales = [x if flag else g.one for x, flag in zip(states, is_logarithmic, strict=True)]
    growing = [drift for drift, flag in zip(drifts, is_logarithmic, strict=True) if flag]
    # Steady growth is exact in logarithms, but what it drives is not.
    of_drift = g.add(
        _speed(g, drifts, scales), g.multiply(g.constant(1 / 16), _squares(g, growing))
    )
    of_noise = _squares(g, [n for i in np.flatnonzero(is_logarithmic) for n in terms[i].values()])
    for k in range(len(sources)):
        of_noise = g.add(of_noise, _speed(g, [own.get(k, g.zero) for own in terms], scales))
    roots = [apart(g, node) for node in (*drifts, *(n for own in terms for n in own.values()))]
    assembly = assemble(model, g, Units(), roots, [of_drift, g.multiply(g.constant(2), of_noise)])
    places = [(i, k) for i, own in enumerate(terms) for k in own]
    noises = np.column_stack((np.array(places, int).reshape(-1, 2), assembly.outputs(MAIN)[count:]))
    return _Equations(assembly, noises, len(sources), is_logarithmic, _bounds(model, g, sizes))


def _has_transfers(g: Graph, shares: Sequence[dict[int, int | None]]) -> bool:
    """Whether one noise moves individuals between states. Their total is then kept exactly by
    steps in the states themselves, and not by steps in their logarithms."""
    of_states = depending_on(g.nodes, [Op.STATE])
    for source in {k for own in shares for k in own}:
        sizes = [own[source] for own in shares if source in own]
        if len(sizes) > 1 and any(size is None or size in of_states for size in sizes):
            return True
    return False


def _squares(g: Graph, nodes: Sequence[int]) -> int:
    return functools.reduce(g.add, (g.multiply(node, node) for node in nodes), g.zero)


def _speed(g: Graph, rates: Sequence[int], scales: Sequence[int]) -> int:
    """The sum of |J_ij J_ji| over the Jacobian: near the square of its largest eigenvalue, and the
    same in any units."""
    count, total = len(rates), g.zero
    slopes = partials(g, rates, [g.leaf(Op.STATE, i) for i in range(count)])
    for i in range(count):
        for j in range(i + 1):
            a, b = slopes[j * count + i], slopes[i * count + j]
            loop = g.multiply(g.multiply(a, scales[j]), g.multiply(b, scales[i]))
            if i != j and loop != g.zero:
                loop = g.multiply(g.add(loop, loop), g.apply(Op.SIGN, loop))
            total = g.add(total, loop)
    return total


def _bounds(model: Model, graph: Graph, sizes: Sequence[dict[int, int]]) -> Floats:
    """Noise that vanishes at 0, or at 1, cannot carry a state past it, as a finite step could."""
    count, chance = len(sizes), np.random.default_rng(0)
    bounds = np.tile([-math.inf, math.inf], (count, 1))
    parameters, others = (
        list(chance.uniform(size=(n, _PROBES))) for n in (len(model.parameters), count)
    )
    for i, own in enumerate(sizes):
        for edge in (0, 1) if own else ():
            states = [*others[:i], np.full(_PROBES, float(edge)), *others[i + 1 :]]
            found = evaluate(graph.nodes, [*own.values()], parameters, states, others[i])
            if not any(np.any(size) for size in found):
                bounds[i, edge] = edge
    return bounds


class NoiseRuns(CompiledRuns):
    def __init__(self, problem: Problem, seed: int, accuracy: float = ACCURACY) -> None:
        equations = self._equations = _compiled(problem.model)
        assembly = equations.assembly
        super().__init__(problem, seed, assembly)
        if (stops := forcing_stops(problem)) is None:
            raise InputError(
                "The rates change too often in this time span for a run with noise to follow "
                "them. Shorten the span."
            )
        rows = sum(len(program.code) for program in assembly.programs[: SPARE + 1])
        self._diffusion = Diffusion(
            drifts=assembly.outputs(MAIN)[: len(problem.initial)],
            noises=equations.noises,
            is_logarithmic=equations.is_logarithmic,
            bounds=equations.bounds,
            speeds=assembly.outputs(SPARE),
            accuracy=accuracy,
            grid=even_times(problem.start, problem.until, STEPS + 1),
            stops=stops,
            step_work=float(_STEP_WORK + _SOURCE_WORK * equations.sources + 2 * rows),
        )

    def _advance(self, c: Course, h: Happenings, record: Record, first: int, logs: Records) -> None:
        states, sources, registers = len(self.scales), self._equations.sources, len(c.registers)
        workspace = NoiseScratch(
            *(private(sources), private(sources), private(states), private(states)),
            private(states * sources).reshape(states, sources),
            *(private(registers), private(registers), private(registers)),
            *(private(1, np.uint64), private(1, np.uint64)),
        )
        run_diffusion(c, h, record, self._diffusion, workspace, first, logs)

    def curve(self, number: int, times: Floats | None = None) -> tuple[RandomCurve, Termination]:
        knots, values, jumps, log, ending = self._traced(number, times)
        warning = self._warning(log) if log["warning"] else None
        return RandomCurve(knots, values, jumps, True, warning), ending

    def _explain(self, log: Log, registers: Floats) -> Termination:
        model, time, state = self.problem.model, float(log["time"]), int(log["culprit"])
        noises = self._equations.noises
        for register in (self._diffusion.drifts[state], *noises[noises[:, 0] == state, 2]):
            outputs = tuple(int(register) if i == state else 0 for i in range(len(model.states)))
            program = replace(self.assembly.programs[MAIN], outputs=outputs)
            if ending := undefined_rate(model, program, registers, time):
                return ending
        note = Note("run.overflow", state=model.states[state], time=time)
        return Termination(Outcome.BLOW_UP, time, note)
