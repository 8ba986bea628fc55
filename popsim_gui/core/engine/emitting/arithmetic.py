"""The interpreter's arithmetic as LLVM instructions, for one value or several side by side.

Nothing is reordered or fused, so the results are the interpreter's to the last bit. Only a
program's integers reach LLVM, and never a user's text.
"""

import math
from collections.abc import Iterable, MutableMapping, Sequence
from typing import Any

from llvmlite import ir

from popsim_gui.core.engine.kernels import exponential as tang
from popsim_gui.core.engine.kernels.interpreter import OPERATIONS
from popsim_gui.core.language.graph import Op

REAL, WHOLE = ir.DoubleType(), ir.IntType(64)
EMITTED = OPERATIONS - {Op.FACTORIAL}
"""The operations that `Arithmetic.operation` knows."""

_INSTRUCTIONS = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
_LANE = ir.IntType(32)


class Arithmetic:
    """Its values are LLVM's own: a double, or a vector of `lanes` of them."""

    def __init__(self, builder: Any, lanes: int = 1) -> None:
        self.builder, self.lanes = builder, lanes
        self.type = self._wide(REAL)

    def _wide(self, element: Any) -> Any:
        return element if self.lanes == 1 else ir.VectorType(element, self.lanes)

    def constant(self, value: float, element: Any = REAL) -> Any:
        value = float(value) if element is REAL else value
        return self._wide(element)(value if self.lanes == 1 else [value] * self.lanes)

    def execute(
        self, rows: Iterable[Sequence[int]], values: MutableMapping[int, Any], *, hold: bool = False
    ) -> None:
        """`values` gives each register's. With `hold`, switches keep their modes."""
        for op, result, *operands in rows:
            if hold and op in (Op.SIGN, Op.FLOOR):
                values[result] = self._unless_undefined(values[operands[0]], values[operands[1]])
                continue
            count = 3 if op == Op.SELECT else 2 if op in (*_INSTRUCTIONS, Op.POWER) else 1
            values[result] = self.operation(Op(op), *(values[at] for at in operands[:count]))

    def _unless_undefined(self, operand: Any, value: Any) -> Any:
        b = self.builder
        return b.select(b.fcmp_unordered("uno", operand, operand), operand, value)

    def operation(self, op: Op, a: Any, *others: Any) -> Any:
        b, zero, one = self.builder, self.constant(0), self.constant(1)
        if op in _INSTRUCTIONS:
            return getattr(b, _INSTRUCTIONS[op])(a, others[0])
        if op is Op.NEGATE:
            return b.fneg(a)
        if op in (Op.SQRT, Op.FLOOR):
            return self.intrinsic(op.name.lower(), a)
        if op is Op.SIGN:
            rest = b.select(b.fcmp_ordered("<", a, zero), self.constant(-1), b.fmul(a, zero))
            return b.select(b.fcmp_ordered(">", a, zero), one, rest)
        if op is Op.SELECT:
            value = b.select(b.fcmp_ordered("!=", a, zero), *others)
        elif op is Op.POSITIVE:
            value = b.select(b.fcmp_ordered(">", a, zero), one, zero)
        elif op is Op.POWER:
            value = self.call("pow", a, others[0])
        else:
            return self.call(op.name.lower(), a)
        return self._unless_undefined(a, value)

    def intrinsic(self, name: str, a: Any) -> Any:
        suffix = "f64" if self.lanes == 1 else f"v{self.lanes}f64"
        return self.builder.call(self._declared(f"llvm.{name}.{suffix}", self.type, 1), [a])

    def call(self, name: str, *operands: Any) -> Any:
        """A function of the C library, for each lane in turn."""
        function = self._declared(name, REAL, len(operands))
        each = zip(*map(self._apart, operands), strict=True)
        return self._together([self.builder.call(function, arguments) for arguments in each])

    def any(self, tests: Any) -> Any:
        bits = ir.IntType(self.lanes)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(tests, bits), bits(0))

    def spread(self, value: Any) -> Any:
        """One double, in every lane."""
        return self._together([value] * self.lanes)

    def from_logarithm(self, initial: Any, x: Any) -> Any:
        """That of `kernels/dense_output.py`."""
        b, usual = self.builder, self.builder.fmul(initial, self._exponential(x))
        is_wide = b.fcmp_ordered(">", self.intrinsic("fabs", x), self.constant(tang.WIDEST))
        before = b.block
        with b.if_then(self.any(is_wide), likely=False):
            wide = self.call("exp", b.fadd(x, self.call("log", initial)))
            either, inside = b.select(is_wide, wide, usual), b.block
        value = b.phi(self.type)
        value.add_incoming(usual, before)
        value.add_incoming(either, inside)
        return value

    def _exponential(self, x: Any) -> Any:
        """That of `kernels/exponential.py`."""
        b, number = self.builder, self.constant
        shifted = b.fadd(b.fmul(x, number(tang.PER_UNIT)), number(tang.ROUNDER))
        count, bits = b.fsub(shifted, number(tang.ROUNDER)), b.bitcast(shifted, self._wide(WHOLE))
        doublings = b.ashr(bits, number(tang.TABLE_BITS, WHOLE))
        doublings = b.shl(doublings, number(tang.MANTISSA_BITS, WHOLE))
        places = self._apart(b.and_(bits, number(len(tang.POWERS) - 1, WHOLE)))
        table = self._together([b.load(b.gep(self._powers(), [WHOLE(0), at])) for at in places])
        power = b.bitcast(b.add(table, doublings), self.type)
        r = b.fsub(x, b.fmul(count, number(tang.COARSE)))
        r = b.fsub(r, b.fmul(count, number(tang.FINE)))
        square = b.fmul(r, r)
        low, high = (
            b.fadd(number(1 / math.factorial(n)), b.fmul(r, number(1 / math.factorial(n + 1))))
            for n in (2, 4)
        )
        series = b.fadd(b.fadd(r, b.fmul(square, low)), b.fmul(b.fmul(square, square), high))
        return b.fadd(power, b.fmul(power, series))

    def _powers(self) -> Any:
        module = self.builder.module
        if "powers" not in module.globals:
            kind = ir.ArrayType(WHOLE, len(tang.POWERS))
            table = ir.GlobalVariable(module, kind, "powers")
            table.initializer, table.linkage = kind(tang.POWERS.tolist()), "internal"
            table.global_constant = True
        return module.globals["powers"]

    def _declared(self, name: str, kind: Any, count: int) -> Any:
        module = self.builder.module
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(kind, [kind] * count), name)
        return module.globals[name]

    def _apart(self, value: Any) -> list[Any]:
        if self.lanes == 1:
            return [value]
        return [self.builder.extract_element(value, _LANE(k)) for k in range(self.lanes)]

    def _together(self, parts: list[Any]) -> Any:
        if self.lanes == 1:
            return parts[0]
        value = self._wide(parts[0].type)(ir.Undefined)
        for k, part in enumerate(parts):
            value = self.builder.insert_element(value, part, _LANE(k))
        return value
