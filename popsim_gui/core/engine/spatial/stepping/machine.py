"""A flow's rates compiled for `run_stages`, with the memory that its steps work in."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.spatial.discretisation.fields import Fields
from popsim_gui.core.engine.spatial.kernels import stages as kernel
from popsim_gui.core.engine.spatial.kernels.operations import FieldOp
from popsim_gui.core.language.graph import Node, Op, depending_on, needed

PRESENT, NEXT, A, B, C, TALLY = range(6)
"""The vectors: the state, the result of a step, three for its stages, and its tally."""

# A block's registers should stay in the first-level cache, and yet outlast an operation's set-up.
_BLOCK = 256
# Fields start on a cache line, a little over a power of two apart so that they share no cache set.
_LINE, _GAP = 8, 72
_STENCILS = (FieldOp.SHIFT, FieldOp.SECOND_DIFFERENCE)
# In operations of about 2 ns: a call from Python, and one row of code in one cell.
_CALL_WORK, _CELL_WORK, _NUMPY_WORK = 10_000, 0.1, 0.6
# Native code takes some 20 ms to make, so the interpreter first does as much work. For a longer
# program it takes longer, and its values would no longer fit the processor's registers.
_WORTH_FUSING, _LONGEST_FUSED, _KEPT_FUSED = 1e7, 150, 16

_fused: dict[bytes, Callable[..., None]] = {}


class Machine:
    """Holds for one set of parameters. What depends on them and on place alone is computed once."""

    def __init__(self, nodes: Sequence[Node], rates: Sequence[int], fields: Fields) -> None:
        self._nodes, self._rates, self._fields = nodes, rates, fields
        mesh, used = fields.mesh, needed(nodes, rates)
        self._changing = depending_on(nodes, (Op.STATE, Op.TIME))
        self._block = min(mesh.size, _BLOCK)
        if mesh.dimensions == 2:
            self._block = mesh.cells * max(1, self._block // mesh.cells)
        self._stride = _aligned(mesh.size) + _GAP
        self._end = 3 * _aligned(self._block)  # for `measure_step`
        self._operands: list[tuple[int, int]] = []
        self._held: dict[int, int] = {}
        self._code: list[list[int]] = []
        clock = self._allocate(kernel.REGISTER)

        inputs = {*rates, *(at for i in used if i in self._changing for at in self._inputs(i))}
        fixed = sorted(inputs - self._changing)
        values = dict(zip(fixed, fields.of(nodes, fixed), strict=True))
        self._held = {
            index: self._allocate(kernel.FIELD if np.ndim(value) else kernel.REGISTER)
            for index, value in values.items()
        }
        for index in used:
            if nodes[index].op is Op.TIME:
                self._held[index] = clock
            elif nodes[index].op is Op.STATE:
                self._held[index] = len(self._operands)
                self._operands.append((kernel.STATE, int(nodes[index].value) * self._stride))
        # A convolution is not done a block at a time, so such a model is stepped with NumPy.
        self._is_compiled = not any(nodes[i].op is Op.SPREAD and i in self._changing for i in used)
        passes, outputs = self._assemble(used) if self._is_compiled else ([], [])

        length, first = len(rates) * self._stride, self._end + _GAP
        sizes = [mesh.size, mesh.cells, self._block, len(rates), self._operands[clock][1], first]
        self._sizes = np.array([*sizes, self._stride, first + TALLY * length])
        memory = np.zeros(first + (TALLY + 1) * length + _LINE)
        self._memory = memory = memory[-memory.ctypes.data // 8 % _LINE :]
        for index, value in values.items():
            offset = self._operands[self._held[index]][1]
            whole = np.broadcast_to(value, mesh.shape if np.ndim(value) else self._block)
            memory[offset : offset + whole.size] = whole.ravel()
        rows = memory[first : first + (TALLY + 1) * length].reshape(-1, self._stride)
        self.vectors: Floats = rows[:, : mesh.size].reshape(TALLY + 1, len(rates), *mesh.shape)
        code = np.array(self._code, dtype=np.int64).reshape(-1, 8)
        a, b, c = (np.array(each, dtype=np.int64) for each in (self._operands, passes, outputs))
        self._program = (memory, code, a, b, c, self._sizes)
        each = _CELL_WORK if self._is_compiled else _NUMPY_WORK
        self._stage_work = each * (mesh.size + _BLOCK) * (len(used) + 2 * len(rates))
        self.work = 0.0
        self._key = b"|".join(table.tobytes() for table in self._program[1:])
        self._native, self._may_fuse = _fused.get(self._key), 0 < len(code) <= _LONGEST_FUSED
        self._address = memory.ctypes.data

    def _inputs(self, index: int) -> tuple[int, ...]:
        """Its operands, less a stencil's settings."""
        op, operands, _ = self._nodes[index]
        counts: dict[int, int] = {FieldOp.SHIFT: 1, FieldOp.SECOND_DIFFERENCE: 2}
        return operands[: counts.get(op)]

    def _allocate(self, kind: int) -> int:
        self._operands.append((kind, self._end))
        self._end += self._stride if kind == kernel.FIELD else _aligned(self._block)
        return len(self._operands) - 1

    def _assemble(self, used: list[int]) -> tuple[list[int], list[int]]:
        """A stencil reads other blocks, so its operand is stored whole by an earlier pass."""
        nodes, held = self._nodes, self._held
        stored = {nodes[i].operands[0] for i in used if i not in held and self._is_stencil(i)}
        stored = {i for i in stored if i not in held or self._is_register(i)}
        for index in used:
            is_timed = index in self._changing and index not in held and not self._is_stencil(index)
            if is_timed and all(map(self._is_register, nodes[index].operands)):
                held[index] = self._emit(index, self._allocate(kernel.REGISTER), held)
        depth: dict[int, int] = {}
        for index in used:
            operands = self._inputs(index) if index in self._changing else ()
            depth[index] = max((depth[at] for at in operands), default=0)
            depth[index] += self._is_stencil(index) and operands[0] in stored
        passes = [0, len(self._code)]
        free: list[int] = []
        for level in sorted({depth[index] for index in stored}):
            self._pass([index for index in sorted(stored) if depth[index] == level], free, True)
            passes.append(len(self._code))
        outputs = self._pass(list(self._rates), free, False)
        return [*passes, len(self._code)], outputs

    def _is_stencil(self, index: int) -> bool:
        return index in self._changing and int(self._nodes[index].op) in _STENCILS

    def _is_register(self, index: int) -> bool:
        return index in self._held and self._operands[self._held[index]][0] == kernel.REGISTER

    def _pass(self, roots: list[int], free: list[int], stores: bool) -> list[int]:
        places, wanted, pending = dict(self._held), set(), list(roots)
        while pending:
            if (index := pending.pop()) not in places and index not in wanted:
                wanted.add(index)
                pending += self._inputs(index)
        last_use = {at: index for index in sorted(wanted) for at in self._inputs(index)}
        for index in sorted(wanted):
            if stores and index in roots:
                result = self._held[index] = self._allocate(kernel.FIELD)
            else:
                result = free.pop() if free else self._allocate(kernel.REGISTER)
            places[index] = self._emit(index, result, places)
            # Only now: a loop that wrote over its own operand would not be vectorised.
            spent = wanted.intersection(self._inputs(index)).difference(roots)
            free += [places[at] for at in sorted(spent) if last_use[at] == index]
        for index in filter(self._is_register, roots if stores else ()):
            self._held[index] = self._allocate(kernel.FIELD)
            self._code.append([FieldOp.FINITE, self._held[index], *[places[index]] * 3, 0, 0, 0])
        return [places[root] for root in roots]

    def _emit(self, index: int, result: int, places: dict[int, int]) -> int:
        op, operands, _ = self._nodes[index]
        inputs = [places[at] for at in self._inputs(index)]
        settings = [int(self._nodes[at].value) for at in operands[len(inputs) :]] or [0]
        axis_side_ghost = settings[0], settings[len(settings) // 2], settings[-1]
        self._code.append([op, result, *(inputs * 3)[:3], *axis_side_ghost])
        return result

    def charge(self, stages: int) -> None:
        self.work += _CALL_WORK + stages * self._stage_work

    def fuse(self) -> bool:
        """Change over to native code, if it has all of this program's operations."""
        from popsim_gui.core.engine.spatial.stepping.fused import OPERATIONS, fused

        self._may_fuse = False
        if all(row[0] in OPERATIONS for row in self._code):
            if len(_fused) >= _KEPT_FUSED:
                _fused.clear()
            self._native = fused(*(each.tolist() for each in self._program[1:]))
            if self._native:
                _fused[self._key] = self._native
            else:
                self._may_fuse = False
        return self._native is not None

    def run(self, stages: Floats, time: float, h: float, cancellation: Cancellation) -> None:
        self.charge(len(stages))
        if self._may_fuse and not self._native and self.work > _WORTH_FUSING:
            self.fuse()
        if self._native:
            flag = cancellation.flag.ctypes.data
            self._native(self._address, stages.ctypes.data, len(stages), time, h, flag)
        elif self._is_compiled:
            kernel.run_stages(*self._program, stages, time, h, cancellation.flag)
        else:
            with np.errstate(all="ignore"):
                for stage in stages.tolist():
                    cancellation.check()
                    self._stage_by_numpy(stage, time, h)
        cancellation.check()

    def _stage_by_numpy(self, stage: list[float], time: float, h: float) -> None:
        source, target, first, second = map(int, stage[: kernel.MOMENT])
        moment, rate, by_first, by_second, by_tally, kept, tallied = stage[kernel.MOMENT :]
        vectors, x = self.vectors, self.vectors[source]
        fields = replace(self._fields, states=x, time=time + moment * h)
        rise = h * fields.stacked(self._nodes, self._rates)
        if tallied:
            vectors[TALLY] = tallied * rise + (vectors[TALLY] if kept else 0.0)
        if target >= 0:
            pulls = by_first * (vectors[first] - x) + by_second * (vectors[second] - x)
            vectors[target] = x + (rate * rise + pulls + by_tally * vectors[TALLY])

    def measure(self, floors: Floats) -> Floats:
        """A row for each state: the step's greatest relative error, and its least and greatest."""
        out = np.empty((len(floors), 3))
        kernel.measure_step(self._memory, self._sizes, PRESENT, NEXT, floors, out)
        return out


def _aligned(count: int) -> int:
    return _LINE * math.ceil(count / _LINE)
