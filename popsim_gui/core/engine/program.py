"""Compile a model's graph to a register program: an integer array that kernels interpret.

A row of code is (operation, result, operand, operand, operand).
"""

import functools
import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.interpreter import OPERATIONS
from popsim_gui.core.engine.kernels.layout import SWITCH, Records
from popsim_gui.core.engine.kernels.registers import TIME, RegisterLayout, register_layout
from popsim_gui.core.engine.stop_times import stop_switches
from popsim_gui.core.language.calculus import differentiate, per_capita
from popsim_gui.core.language.graph import CHANGING, Graph, Op, depending_on, needed
from popsim_gui.core.language.model import Model

_SWITCHES = (Op.SIGN, Op.FLOOR)


@dataclass(frozen=True, eq=False)
class Program:
    code: NDArray[np.uint32]
    constants_end: int
    """Rows before this depend on parameters alone, and run once."""
    shared_end: int
    """Rows from there to this serve both the rates and the switches' guards."""
    rates_end: int
    guards_end: int
    """Rows from the rates' end to this serve the guards and extras alone; later ones, sliding."""
    guards_read_states: bool
    registers: Floats
    layout: RegisterLayout
    outputs: tuple[int, ...]
    per_capita: tuple[bool, ...]
    """Which outputs are per-capita rates, for states that are solved as logarithms."""
    switches: Records
    lines: tuple[int, ...]
    """For each row of code, the line of text it came from."""
    extras: tuple[int, ...] = ()
    """The registers of values that are computed beside the outputs, such as events' conditions."""

    def loaded(self, parameters: Sequence[float]) -> Floats:
        """Fresh registers that hold these parameters."""
        registers = self.registers.copy()
        registers[self.layout.parameters] = parameters
        return registers


@functools.lru_cache(maxsize=32)
def compile_steps(model: Model) -> Program:
    """The program for a map or for Euler's method, in which switches need no watching."""
    return compile_nodes(model, Graph(model.nodes, model.node_lines), model.rates)


def compile_nodes(
    model: Model, graph: Graph, roots: Sequence[int], further: Collection[Op] = ()
) -> Program:
    """A program for any nodes of a graph that extends the model's. `further` are operations that
    the caller's kernel adds to the interpreter's."""
    return _assemble(model, graph, roots, (False,) * len(model.states), {}, set(), further)


def with_extras(program: Program, outputs: int, extras: int) -> Program:
    """So many of its first outputs stay such, and so many of its last are extras."""
    return replace(program, outputs=program.outputs[:outputs], extras=program.outputs[-extras:])


@functools.lru_cache(maxsize=64)
def compile_flow(model: Model, positive: tuple[bool, ...], extras: tuple[int, ...] = ()) -> Program:
    """The program for the adaptive solver, with per-capita rates for `positive` states that
    have one. The switches in `extras` are watched too."""
    graph = Graph(model.nodes, model.node_lines)
    states = [graph.leaf(Op.STATE, index) for index in range(len(model.states))]
    quotients = [
        per_capita(graph, rate, state) if allowed else None
        for rate, state, allowed in zip(model.rates, states, positive, strict=True)
    ]
    outputs = [r if q is None else q for r, q in zip(model.rates, quotients, strict=True)]

    graph.line = 0
    changing = depending_on(graph.nodes, CHANGING)
    delayed = depending_on(graph.nodes, [Op.DELAYED])
    of_state = depending_on(graph.nodes, [Op.STATE])
    used = [index for index in needed(graph.nodes, [*model.rates, *extras]) if index in changing]
    switches = [index for index in used if graph.nodes[index].op in _SWITCHES]
    marks = stop_switches(graph, used, switches)
    watched: dict[int, int | None] = dict.fromkeys([*switches, *marks])

    steering = of_state.intersection(needed(graph.nodes, model.rates)) - delayed
    can_slide = [index for index in switches if index in steering]
    seeds = {graph.leaf(Op.TIME): graph.one, **dict(zip(states, model.rates, strict=True))}
    guards = [graph.nodes[index].operands[0] for index in can_slide]
    watched.update(zip(can_slide, differentiate(graph, guards, seeds), strict=True))
    logarithmic = tuple(q is not None for q in quotients)
    return _assemble(model, graph, outputs, logarithmic, watched, set(marks), extras=extras)


def _assemble(
    model: Model,
    graph: Graph,
    outputs: Sequence[int],
    per_capita: tuple[bool, ...],
    watched: dict[int, int | None],
    marks: set[int],
    further: Collection[Op] = (),
    extras: Sequence[int] = (),
) -> Program:
    """`watched` maps each switch to the rate of its guard, where the solution may slide on it."""
    nodes = graph.nodes
    layout = register_layout(len(model.states), len(model.parameters), len(model.delays))
    first = {Op.TIME: TIME, Op.STATE: layout.states.start}
    first |= {Op.PARAMETER: layout.parameters.start, Op.DELAYED: layout.delayed.start}
    registers = [0.0] * layout.delayed.stop

    def allocate(value: float) -> int:
        registers.append(value)
        return len(registers) - 1

    guard_rates = (node for node in watched.values() if node is not None)
    used = needed(nodes, [*outputs, *extras, *watched, *guard_rates])
    register: dict[int, int] = {}
    for index in used:
        op, _, value = nodes[index]
        register[index] = first[op] + int(value) if op in first else allocate(value)
    modes = {index: allocate(math.nan) for index in sorted(watched)}

    changing, for_rates = depending_on(nodes, CHANGING), set(needed(nodes, outputs))
    for_guards = set(needed(nodes, [*extras, *(nodes[index].operands[0] for index in watched)]))
    sections: tuple[list[int], ...] = ([], [], [], [], [])
    for index in used:
        if nodes[index].operands:
            use = (1 if index in for_rates else 3) + (index not in for_guards)
            sections[use if index in changing else 0].append(index)
    ends = [*itertools.accumulate(map(len, sections))]
    order = [index for section in sections for index in section]
    code = np.zeros((len(order), 5), dtype=np.uint32)
    for row, index in zip(code, order, strict=True):
        op, operands, _ = nodes[index]
        if op not in OPERATIONS and op not in further:
            raise NotImplementedError(f"The interpreter has no operation {op!r}.")
        row[: 2 + len(operands)] = (op, register[index], *(register[at] for at in operands))
        if index in modes:
            row[3] = modes[index]

    of_states = depending_on(nodes, [Op.STATE, Op.DELAYED])
    switches = np.zeros(len(modes), dtype=SWITCH)
    for switch, index in zip(switches, modes, strict=True):
        guard_rate = watched[index]
        switch["is_floor"] = nodes[index].op is Op.FLOOR
        switch["lands"] = index in marks or index not in of_states
        switch["guard"] = register[nodes[index].operands[0]]
        switch["mode"] = modes[index]
        switch["guard_rate"] = -1 if guard_rate is None else register[guard_rate]
    return Program(
        code=code,
        constants_end=ends[0],
        shared_end=ends[1],
        rates_end=ends[2],
        guards_end=ends[3],
        guards_read_states=not for_guards.isdisjoint(of_states),
        registers=np.array(registers),
        layout=layout,
        outputs=tuple(register[index] for index in outputs),
        per_capita=per_capita,
        switches=switches,
        lines=tuple(graph.lines[index] for index in order),
        extras=tuple(register[index] for index in extras),
    )
