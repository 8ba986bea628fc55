"""Rates as rows of code for `run_stages`, and the places in memory that those refer to."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from popsim_gui.core.engine.spatial.kernels.operations import FieldOp, Ghost
from popsim_gui.core.engine.spatial.kernels.stages import FIELD, HEADER, REGISTER, STATE
from popsim_gui.core.language.graph import Node, Op, depending_on, needed

# A block's registers should stay in the first-level cache, and yet outlast an operation's set-up.
BLOCK = 256
# Fields start on a cache line, a little over a power of two apart so that they share no cache set.
LINE, _GAP = 8, 72
# A band has about so many numbers in each vector, and fewer than eight bands are not worth making.
_IN_BAND, _FEWEST_BANDS = 4096, 8
_STENCILS = (FieldOp.SHIFT, FieldOp.SECOND_DIFFERENCE)


def _inputs(nodes: Sequence[Node], index: int) -> tuple[int, ...]:
    """Its operands, less a stencil's settings."""
    op, operands, _ = nodes[index]
    counts: dict[int, int] = {FieldOp.SHIFT: 1, FieldOp.SECOND_DIFFERENCE: 2}
    return operands[: counts.get(op)]


@functools.lru_cache(maxsize=16)
def fixed_inputs(nodes: tuple[Node, ...], rates: tuple[int, ...]) -> tuple[int, ...]:
    """The values that the rates take from parameters and place alone."""
    changing = depending_on(nodes, (Op.STATE, Op.TIME))
    users = changing.intersection(needed(nodes, rates))
    return (*sorted({*rates, *(at for i in users for at in _inputs(nodes, i))} - changing),)


class CellLayout:
    """It holds for any parameters. `is_field` says which of the `fixed_inputs` differ by place."""

    def __init__(
        self,
        nodes: tuple[Node, ...],
        rates: tuple[int, ...],
        shape: tuple[int, ...],
        is_field: tuple[bool, ...],
    ) -> None:
        self._nodes, self._rates, used = nodes, rates, needed(nodes, rates)
        self._changing = depending_on(nodes, (Op.STATE, Op.TIME))
        cells, width = math.prod(shape), shape[0]
        self._block = min(cells, BLOCK)
        if len(shape) == 2:
            self._block = width * max(1, self._block // width)
        self._stride, self._end = _aligned(cells) + _GAP, _aligned(HEADER)
        self._operands: list[tuple[int, int]] = []
        self._code: list[list[int]] = []
        clock = self._allocate(REGISTER)
        self._held = {
            index: self._allocate(FIELD if differs else REGISTER)
            for index, differs in zip(fixed_inputs(nodes, rates), is_field, strict=True)
        }
        self.offsets = [self._operands[operand][1] for operand in self._held.values()]
        """Of the fixed inputs."""
        for index in used:
            if nodes[index].op is Op.TIME:
                self._held[index] = clock
            elif nodes[index].op is Op.STATE:
                self._held[index] = len(self._operands)
                self._operands.append((STATE, int(nodes[index].value) * self._stride))
        # A convolution is not done a block at a time, so such a model is stepped with NumPy.
        self.is_compiled = not any(nodes[i].op is Op.SPREAD and i in self._changing for i in used)
        passes, outputs = self._assemble(used) if self.is_compiled else ([], [])
        sizes = [
            cells,
            width,
            self._block,
            self._band(shape, passes),
            len(rates),
            self._operands[clock][1],
        ]
        sizes += [self._end + _GAP, self._stride]
        self.tables = (
            np.array(self._code, np.int64).reshape(-1, 8),
            *(np.array(each, np.int64) for each in (self._operands, passes, outputs, sizes)),
        )
        """All of a `CellProgram` but its memory."""
        self.operations = len(used) + 2 * len(rates)

    def _band(self, shape: tuple[int, ...], passes: list[int]) -> int:
        """Zero if a row depends on any but its two neighbours, as by joined edges or a stencil of
        a stencil."""
        rows = max(2, _IN_BAND // (shape[0] * len(self._rates)))
        is_wrapped = any(row[0] in _STENCILS and row[-1] == Ghost.WRAPPED for row in self._code)
        is_local = len(shape) == 2 and len(passes) == 3 and not is_wrapped
        return rows if is_local and shape[0] >= _FEWEST_BANDS * rows else 0

    def _allocate(self, kind: int) -> int:
        self._operands.append((kind, self._end))
        self._end += self._stride if kind == FIELD else _aligned(self._block)
        return len(self._operands) - 1

    def _assemble(self, used: list[int]) -> tuple[list[int], list[int]]:
        """A stencil reads other blocks, so its operand is stored whole by an earlier pass."""
        nodes, held = self._nodes, self._held
        stored = {nodes[i].operands[0] for i in used if i not in held and self._is_stencil(i)}
        stored = {i for i in stored if i not in held or self._is_register(i)}
        for index in used:
            is_timed = index in self._changing and index not in held and not self._is_stencil(index)
            if is_timed and all(map(self._is_register, nodes[index].operands)):
                held[index] = self._emit(index, self._allocate(REGISTER), held)
        depth: dict[int, int] = {}
        for index in used:
            operands = _inputs(self._nodes, index) if index in self._changing else ()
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
        return index in self._held and self._operands[self._held[index]][0] == REGISTER

    def _pass(self, roots: list[int], free: list[int], stores: bool) -> list[int]:
        places, wanted, pending = dict(self._held), set(), list(roots)
        while pending:
            if (index := pending.pop()) not in places and index not in wanted:
                wanted.add(index)
                pending += _inputs(self._nodes, index)
        last_use = {at: index for index in sorted(wanted) for at in _inputs(self._nodes, index)}
        for index in sorted(wanted):
            if stores and index in roots:
                result = self._held[index] = self._allocate(FIELD)
            else:
                result = free.pop() if free else self._allocate(REGISTER)
            places[index] = self._emit(index, result, places)
            # Only now: a loop that wrote over its own operand would not be vectorised.
            spent = wanted.intersection(_inputs(self._nodes, index)).difference(roots)
            free += [places[at] for at in sorted(spent) if last_use[at] == index]
        for index in filter(self._is_register, roots if stores else ()):
            self._held[index] = self._allocate(FIELD)
            self._code.append([FieldOp.FINITE, self._held[index], *[places[index]] * 3, 0, 0, 0])
        return [places[root] for root in roots]

    def _emit(self, index: int, result: int, places: dict[int, int]) -> int:
        op, operands, _ = self._nodes[index]
        inputs = [places[at] for at in _inputs(self._nodes, index)]
        settings = [int(self._nodes[at].value) for at in operands[len(inputs) :]] or [0]
        axis_side_ghost = settings[0], settings[len(settings) // 2], settings[-1]
        self._code.append([op, result, *(inputs * 3)[:3], *axis_side_ghost])
        return result


def _aligned(count: int) -> int:
    return LINE * math.ceil(count / LINE)


cell_layout = functools.lru_cache(maxsize=16)(CellLayout)
