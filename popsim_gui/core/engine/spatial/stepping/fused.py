"""One stage of a program as native code, in which a cell's values never leave the registers.

It does the interpreter's operations in the same order, so a run may change over at any step and
give the same digits. Only numbers from the program's tables reach LLVM, never any text.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from popsim_gui.core.engine.emitting.arithmetic import REAL, WHOLE, Arithmetic
from popsim_gui.core.engine.spatial.kernels import stages as kernel
from popsim_gui.core.engine.spatial.kernels.operations import BOTH_AXES, FieldOp, Ghost
from popsim_gui.core.language.graph import Op

_LANES = 8
_VECTOR, _BITS = ir.VectorType(REAL, _LANES), ir.IntType(_LANES)

Row = Sequence[int]
Rows = Sequence[Row]


def fused(code: Rows, operands: Rows, passes: Row, outputs: Row, sizes: Row) -> str:
    """From a `CellProgram`'s tables, a module whose function `stage` takes the memory, and the
    first and end rows of cells."""
    return str(_Emitter(code, operands, sizes).module(passes, outputs))


class _Emitter:
    def __init__(self, code: Rows, operands: Rows, sizes: Row) -> None:
        self._code, self._operands, self._sizes = code, operands, sizes
        self._width, self._module = sizes[kernel.WIDTH], ir.Module()
        signature = ir.FunctionType(WHOLE, [REAL.as_pointer(), WHOLE, WHOLE])
        function = ir.Function(self._module, signature, "stage")
        self._memory, *self._band = function.args
        self._b = ir.IRBuilder(function.append_basic_block())
        self._arithmetic = Arithmetic(self._b, _LANES)
        self._every, self._spread = self._arithmetic.constant, self._arithmetic.spread
        self._values: dict[int, Any] = {}

    def module(self, passes: Row, outputs: Row) -> Any:
        b, sizes = self._b, self._sizes
        stage = [b.load(self._at(self._memory, k)) for k in range(kernel.HEADER)]
        length = WHOLE(sizes[kernel.STRIDE] * sizes[kernel.STATES])
        numbers = [*(b.fptosi(each, WHOLE) for each in stage[: kernel.MOMENT]), WHOLE(kernel.TALLY)]
        self._vectors = [
            self._at(self._memory, sizes[kernel.VECTORS], b.mul(each, length)) for each in numbers
        ]
        written = {row[1] for row in self._code}
        self._values = {
            index: self._spread(
                stage[kernel.NOW]
                if offset == sizes[kernel.CLOCK]
                else b.load(self._at(self._memory, offset))
            )
            for index, (kind, offset) in enumerate(self._operands)
            if kind == kernel.REGISTER and index not in written
        }
        for row in self._code[: passes[1]]:
            self._values[row[1]] = self._operation(row)
        for p in range(1, len(passes) - 1):
            rows, is_last = self._code[passes[p] : passes[p + 1]], p == len(passes) - 2
            self._pass(rows, self._combiner(stage, outputs) if is_last else None)
        b.ret(WHOLE(0))
        return self._module

    def _pass(self, rows: Rows, combine: Callable[[], None] | None) -> None:
        """A row's two ends have code of their own, so that the rest need not look for edges.
        Its last lanes may run into the next row, which then writes over them."""
        b, last = self._b, (self._width - 1) // _LANES * _LANES
        spans = [(True, 0, min(last, 1)), (False, _LANES, last), (True, last, last + 1)]
        with cgutils.for_range_slice(b, *self._band, WHOLE(1)) as (self._row, _):
            self._start = b.mul(self._row, WHOLE(self._width))
            for self._is_at_end, first, end in (span for span in spans if span[1] < span[2]):
                before, span = dict(self._values), (first, end, _LANES)
                with cgutils.for_range_slice(b, *map(WHOLE, span)) as (self._column, _):
                    self._cell = b.add(self._start, self._column)
                    for row in rows:
                        self._values[row[1]] = value = self._operation(row)
                        if self._operands[row[1]][0] == kernel.FIELD:
                            self._store(value, self._field(row[1]))
                    if combine:
                        combine()
                self._values = before

    def _combiner(self, stage: list[Any], outputs: Row) -> Callable[[], None]:
        b, h = self._b, stage[kernel.STEP]
        weight = b.fmul(stage[kernel.TALLIED], h)
        pulls = stage[kernel.BY_FIRST : kernel.KEPT]
        # LLVM moves these tests into the loop, where one of integers costs far less.
        used = [b.shl(b.bitcast(x, WHOLE), WHOLE(1)) for x in (weight, stage[kernel.KEPT], *pulls)]
        is_tallied, is_kept, is_pulled = (
            b.icmp_signed("!=", bits, WHOLE(0))
            for bits in (*used[:2], b.or_(used[2], b.or_(used[3], used[4])))
        )
        has_target = b.icmp_signed(">=", b.fptosi(stage[kernel.TARGET], WHOLE), WHOLE(0))
        weight, rate, *by = map(self._spread, (weight, b.fmul(stage[kernel.RATE], h), *pulls))
        places = [
            [self._at(vector, state * self._sizes[kernel.STRIDE]) for vector in self._vectors]
            for state in range(len(outputs))
        ]

        def add_to_tally(f: Any, tally: Any) -> None:
            old, rise = self._load(tally), b.fmul(weight, f)
            new = b.select(is_kept, b.fadd(old, rise), rise)
            if self._is_at_end and (over := -self._width % _LANES):
                is_outside = self._lanes_at(self._width - 1, 2**_LANES - 2 ** (_LANES - over))
                new = b.select(is_outside, old, new)
            self._store(new, tally)

        def pull(f: Any, source: Any, target: Any, first: Any, second: Any, tally: Any) -> None:
            x = self._load(source)
            more = b.fadd(b.fmul(rate, f), b.fmul(by[0], b.fsub(self._load(first), x)))
            more = b.fadd(more, b.fmul(by[1], b.fsub(self._load(second), x)))
            x = b.fadd(x, b.fadd(more, b.fmul(by[2], self._load(tally))))
            is_tiny = b.fcmp_ordered("<", self._magnitude(x), self._every(kernel.SMALLEST))
            self._store(b.select(is_tiny, self._every(0.0), x), target)

        def combine() -> None:
            each = list(zip(map(self._value, outputs), places, strict=True))
            with b.if_then(is_tallied):
                for f, vectors in each:
                    add_to_tally(f, vectors[-1])
            with b.if_then(has_target), b.if_else(is_pulled) as (then, otherwise):
                with then:
                    for f, vectors in each:
                        pull(f, *vectors)
                with otherwise:
                    for f, (source, target, *_) in each:
                        self._store(b.fadd(self._load(source), b.fmul(rate, f)), target)

        return combine

    def _operation(self, row: Row) -> Any:
        b, every, zero = self._b, self._every, self._every(0.0)
        op, _, first, second, third, axis, side, ghost = row
        if op == FieldOp.SHIFT:
            return self._beside(first, axis, side, ghost)
        x, y = self._value(first), self._value(second)
        match op:
            case FieldOp.SECOND_DIFFERENCE:
                sums = [
                    b.fadd(*(self._beside(first, along, s, ghost) for s in (-1, 1)))
                    for along in ((0, 1) if axis == BOTH_AXES else (axis,))
                ]
                around = b.fadd(*sums) if axis == BOTH_AXES else sums[0]
                return b.fmul(y, b.fsub(around, b.fmul(every(2 * len(sums)), x)))
            case FieldOp.FINITE:
                return b.select(b.fcmp_ordered("<", self._magnitude(x), every(math.inf)), x, zero)
            case FieldOp.LIMITED:
                slope = b.fmul(b.fadd(x, b.fmul(every(2.0), y)), every(1 / 6))
                least, most = (self._extreme(s, self._extreme(s, x, y), slope) for s in "<>")
                is_rising = b.fcmp_ordered(">", least, zero)
                return b.select(is_rising, least, self._extreme("<", zero, most))
        others = (y, self._value(third)) if op == Op.SELECT else (y,)
        return self._arithmetic.operation(Op(op), x, *others)

    def _beside(self, operand: int, axis: int, side: int, ghost: int) -> Any:
        b, field, last = self._b, self._field(operand), self._width - 1
        is_wrapped, end = ghost == Ghost.WRAPPED, last if side > 0 else 0
        if not (axis or self._is_at_end):
            return self._load(self._at(field, side))
        if axis:
            is_edge = b.icmp_signed("==", self._row, WHOLE(end))
            rows = b.select(is_edge, WHOLE(-side * last if is_wrapped else 0), WHOLE(side))
            inner = outer = self._load(self._at(field, 0, b.mul(rows, WHOLE(self._width))))
        else:
            is_edge = self._lanes_at(end, 1 << end % _LANES)
            inner = self._load(self._at(field, side))
            outer = (
                self._load(field)
                if not is_wrapped
                else self._spread(b.load(self._at(field, last - end, self._start)))
            )
        if ghost in (Ghost.ZERO, Ghost.OPPOSITE):
            outer = b.fneg(outer) if ghost else self._every(0.0)
        return inner if outer is inner else b.select(is_edge, outer, inner)

    def _lanes_at(self, column: int, lanes: int) -> Any:
        """The lanes with these bits, while that column is among the present cells; else none."""
        b = self._b
        is_here = b.icmp_signed("==", self._column, WHOLE(column - column % _LANES))
        bits = b.select(is_here, _BITS(lanes), _BITS(0))
        return b.bitcast(bits, ir.VectorType(ir.IntType(1), _LANES))

    def _extreme(self, sign: str, x: Any, y: Any) -> Any:
        return self._b.select(self._b.fcmp_ordered(sign, y, x), y, x)

    def _magnitude(self, x: Any) -> Any:
        return self._arithmetic.intrinsic("fabs", x)

    def _at(self, pointer: Any, offset: int, more: Any = None) -> Any:
        pointer = self._b.gep(pointer, [WHOLE(offset)])
        return pointer if more is None else self._b.gep(pointer, [more])

    def _field(self, operand: int) -> Any:
        kind, offset = self._operands[operand]
        return self._at(self._vectors[0] if kind == kernel.STATE else self._memory, offset)

    def _value(self, operand: int) -> Any:
        return (
            self._values[operand] if operand in self._values else self._load(self._field(operand))
        )

    def _load(self, field: Any) -> Any:
        return self._b.load(self._lanes(field), align=8)

    def _store(self, value: Any, field: Any) -> None:
        self._b.store(value, self._lanes(field), align=8)

    def _lanes(self, field: Any) -> Any:
        return self._b.bitcast(self._b.gep(field, [self._cell]), _VECTOR.as_pointer())
