"""`run_stages` for one program as native code, in which a cell's values never leave the registers.

It does the same operations in the same order, so a run may change over from the interpreter at any
step and give the same digits. Only numbers from the program's tables reach LLVM, never any text.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from popsim_gui.core.engine.spatial.kernels import stages as kernel
from popsim_gui.core.engine.spatial.kernels.operations import BOTH_AXES, FieldOp, Ghost
from popsim_gui.core.language.graph import Op
from popsim_gui.core.native.assembling import assembled

_LANES = 8
_REAL, _WHOLE, _BYTE = ir.DoubleType(), ir.IntType(64), ir.IntType(8)
_VECTOR = ir.VectorType(_REAL, _LANES)
_ARITHMETIC = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
OPERATIONS = {*_ARITHMETIC, *FieldOp, Op.NEGATE, Op.SELECT, Op.SIGN, Op.POSITIVE}
"""With any other, the time goes to the mathematics library and there is little to gain."""

_ADDRESS, _DOUBLE = ctypes.c_void_p, ctypes.c_double
_SIGNATURE = ctypes.CFUNCTYPE(None, _ADDRESS, _ADDRESS, ctypes.c_int64, _DOUBLE, _DOUBLE, _ADDRESS)

Rows = Sequence[Sequence[int]]


def fused(
    code: Rows, operands: Rows, passes: Sequence[int], outputs: Sequence[int], sizes: Sequence[int]
) -> Callable[[int, int, int, float, float, int], None] | None:
    """It takes the addresses of the memory and the stages, their count, the time, the step, and
    the address of the flag that cancels it."""
    module = _Emitter(code, operands, sizes).module(passes, outputs)
    native = assembled(str(module), "run")
    if native is None:
        return None
    function: Any = _SIGNATURE(native.address)
    function.engine = native.engine
    return function


def _whole(value: int) -> Any:
    return ir.Constant(_WHOLE, value)


def _every(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * _LANES)


class _Emitter:
    def __init__(self, code: Rows, operands: Rows, sizes: Sequence[int]) -> None:
        self._code, self._operands, self._sizes = code, operands, sizes
        self._width, self._rows = sizes[kernel.WIDTH], sizes[kernel.CELLS] // sizes[kernel.WIDTH]
        self._module = ir.Module()
        pointer = _REAL.as_pointer()
        types = [pointer, pointer, _WHOLE, _REAL, _REAL, _BYTE.as_pointer()]
        function = ir.Function(self._module, ir.FunctionType(ir.VoidType(), types), "run")
        self._arguments, self._b = function.args, ir.IRBuilder(function.append_basic_block())
        self._memory = function.args[0]
        self._values: dict[int, Any] = {}

    def module(self, passes: Sequence[int], outputs: Sequence[int]) -> Any:
        b, sizes = self._b, self._sizes
        _, stages, count, time, h, cancel = self._arguments
        with cgutils.for_range(b, count) as loop:
            with b.if_then(b.icmp_unsigned("!=", b.load(cancel), _BYTE(0))):
                b.ret_void()
            first = b.mul(loop.index, _whole(kernel.TALLIED + 1))
            stage = [
                b.load(b.gep(stages, [b.add(first, _whole(k))])) for k in range(kernel.TALLIED + 1)
            ]
            length = _whole(sizes[kernel.STRIDE] * sizes[kernel.STATES])
            self._vectors = [
                self._at(self._memory, sizes[kernel.VECTORS], b.mul(b.fptosi(each, _WHOLE), length))
                for each in stage[: kernel.MOMENT]
            ]
            now = self._spread(b.fadd(time, b.fmul(stage[kernel.MOMENT], h)))
            written = {row[1] for row in self._code}
            self._values = {
                index: now
                if offset == sizes[kernel.CLOCK]
                else self._spread(b.load(self._at(self._memory, offset)))
                for index, (kind, offset) in enumerate(self._operands)
                if kind == kernel.REGISTER and index not in written
            }
            for row in self._code[: passes[1]]:
                self._values[row[1]] = self._operation(row)
            for p in range(1, len(passes) - 1):
                rows, is_last = self._code[passes[p] : passes[p + 1]], p == len(passes) - 2
                self._pass(rows, self._combiner(stage, h, outputs) if is_last else None)
        b.ret_void()
        return self._module

    def _pass(self, rows: Rows, combine: Callable[[], None] | None) -> None:
        """The last lanes of a row may run into the next, which then writes over them."""
        b, before = self._b, dict(self._values)
        with cgutils.for_range(b, _whole(self._rows)) as line:
            self._row, self._start = line.index, b.mul(line.index, _whole(self._width))
            span = _whole(0), _whole(self._width), _whole(_LANES)
            with cgutils.for_range_slice(b, *span) as (column, _):
                self._cell = b.add(self._start, column)
                lanes = ir.Constant(_VECTOR, [float(lane) for lane in range(_LANES)])
                self._columns = b.fadd(self._spread(b.sitofp(column, _REAL)), lanes)
                for row in rows:
                    self._values[row[1]] = value = self._operation(row)
                    if self._operands[row[1]][0] == kernel.FIELD:
                        self._store(value, self._field(row[1]))
                if combine:
                    combine()
        self._values = before

    def _combiner(self, stage: list[Any], h: Any, outputs: Sequence[int]) -> Callable[[], None]:
        b, zero = self._b, _REAL(0.0)
        weight = b.fmul(stage[kernel.TALLIED], h)
        pulls = stage[kernel.BY_FIRST : kernel.KEPT]
        is_tallied, is_kept, *pulled = (
            b.fcmp_unordered("!=", each, zero) for each in (weight, stage[kernel.KEPT], *pulls)
        )
        is_pulled = b.or_(pulled[0], b.or_(pulled[1], pulled[2]))
        has_target = b.fcmp_ordered(">=", stage[kernel.TARGET], zero)
        weight, rate, *by = map(self._spread, (weight, b.fmul(stage[kernel.RATE], h), *pulls))

        def finish(x: Any, target: Any) -> None:
            is_tiny = b.fcmp_ordered("<", self._magnitude(x), _every(kernel.SMALLEST))
            self._store(b.select(is_tiny, _every(0.0), x), target)

        def combine() -> None:
            for state, f in enumerate([self._value(output) for output in outputs]):
                offset = state * self._sizes[kernel.STRIDE]
                source, target, first, second = (self._at(v, offset) for v in self._vectors)
                tally = self._at(self._memory, self._sizes[kernel.TALLY] + offset)
                with b.if_then(is_tallied):
                    old, rise = self._load(tally), b.fmul(weight, f)
                    new = b.select(is_kept, b.fadd(old, rise), rise)
                    is_inside = b.fcmp_ordered("<", self._columns, _every(self._width))
                    self._store(b.select(is_inside, new, old), tally)
                with b.if_then(has_target):
                    x, rise = self._load(source), b.fmul(rate, f)
                    with b.if_else(is_pulled) as (then, otherwise):
                        with then:
                            more = b.fadd(rise, b.fmul(by[0], b.fsub(self._load(first), x)))
                            more = b.fadd(more, b.fmul(by[1], b.fsub(self._load(second), x)))
                            finish(
                                b.fadd(x, b.fadd(more, b.fmul(by[2], self._load(tally)))), target
                            )
                        with otherwise:
                            finish(b.fadd(x, rise), target)

        return combine

    def _operation(self, row: Sequence[int]) -> Any:
        b, zero = self._b, _every(0.0)
        op, _, first, second, third, axis, side, ghost = row
        if op == FieldOp.SHIFT:
            return self._beside(first, axis, side, ghost)
        x, y = self._value(first), self._value(second)
        if op in _ARITHMETIC:
            return getattr(b, _ARITHMETIC[Op(op)])(x, y)
        match op:
            case FieldOp.SECOND_DIFFERENCE:
                sums = [
                    b.fadd(*(b.fsub(self._beside(first, along, s, ghost), x) for s in (-1, 1)))
                    for along in ((0, 1) if axis == BOTH_AXES else (axis,))
                ]
                return b.fmul(y, b.fadd(*sums) if axis == BOTH_AXES else sums[0])
            case Op.NEGATE:
                return b.fneg(x)
            case Op.SELECT:
                chosen = b.select(b.fcmp_ordered("!=", x, zero), y, self._value(third))
                return b.select(b.fcmp_unordered("uno", x, x), x, chosen)
            case Op.SIGN | Op.POSITIVE:
                below = b.select(
                    b.fcmp_ordered("<", x, zero), _every(-1.0) if op == Op.SIGN else zero, x
                )
                return b.select(b.fcmp_ordered(">", x, zero), _every(1.0), below)
            case FieldOp.FINITE:
                return b.select(b.fcmp_ordered("<", self._magnitude(x), _every(math.inf)), x, zero)
        slope = b.fmul(b.fadd(x, b.fmul(_every(2.0), y)), _every(1 / 6))
        least, most = (self._extreme(s, self._extreme(s, x, y), slope) for s in "<>")
        return b.select(b.fcmp_ordered(">", least, zero), least, self._extreme("<", zero, most))

    def _beside(self, operand: int, axis: int, side: int, ghost: int) -> Any:
        b, field, last = self._b, self._field(operand), self._width - 1
        is_wrapped, end = ghost == Ghost.WRAPPED, last if side > 0 else 0
        if axis:
            is_edge = b.icmp_signed("==", self._row, _whole(end))
            rows = b.select(is_edge, _whole(-side * last if is_wrapped else 0), _whole(side))
            inner = outer = self._load(self._at(field, 0, b.mul(rows, _whole(self._width))))
        else:
            is_edge = b.fcmp_ordered("==", self._columns, _every(end))
            inner = self._load(self._at(field, side))
            outer = (
                self._load(field)
                if not is_wrapped
                else self._spread(b.load(self._at(field, last - end, self._start)))
            )
        if ghost in (Ghost.ZERO, Ghost.OPPOSITE):
            outer = b.fneg(outer) if ghost else _every(0.0)
        return inner if outer is inner else b.select(is_edge, outer, inner)

    def _extreme(self, sign: str, x: Any, y: Any) -> Any:
        return self._b.select(self._b.fcmp_ordered(sign, y, x), y, x)

    def _magnitude(self, x: Any) -> Any:
        bits = ir.VectorType(_WHOLE, _LANES)
        kept = self._b.and_(self._b.bitcast(x, bits), ir.Constant(bits, [2**63 - 1] * _LANES))
        return self._b.bitcast(kept, _VECTOR)

    def _spread(self, scalar: Any) -> Any:
        b, index = self._b, ir.IntType(32)
        one = b.insert_element(ir.Constant(_VECTOR, ir.Undefined), scalar, index(0))
        return b.shuffle_vector(one, one, ir.Constant(ir.VectorType(index, _LANES), [0] * _LANES))

    def _at(self, pointer: Any, offset: int, more: Any = None) -> Any:
        pointer = self._b.gep(pointer, [_whole(offset)])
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
