"""Machine code for a batch of Gillespie's events in each lane, made from a program's rows.

It does to the last bit what `_run_plainly` does with the interpreter. Its loop has no branch that
depends on an event: a lane that has met one that needs care goes on, but is no longer counted.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from popsim_gui.core.engine.emitting.arithmetic import REAL, WHOLE, Arithmetic
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME
from popsim_gui.core.engine.stochastic.kernels.lanes import BATCH
from popsim_gui.core.engine.stochastic.kernels.random_numbers import INCREMENT, MULTIPLIERS

_BITS_OF_ONE = 1023 << 52


def batch_module(
    rows: Sequence[Sequence[int]],
    rates: Sequence[int],
    tests: Sequence[int],
    changes: Sequence[Sequence[float]],
    lanes: int,
) -> str:
    """Its function `batch` takes the arrays of `LaneRuns`, from `registers` on. `rows` give the
    `rates` and `tests`, and `changes` has what each process adds to each state."""
    module, size, pointer = ir.Module(), len(changes[0]), REAL.as_pointer()
    function = ir.Function(module, ir.FunctionType(WHOLE, [pointer] * 7), "batch")
    registers, floors, held, counters, waits, trace, counts = function.args
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    b = ir.IRBuilder(entry)
    f = _Lanes(b, lanes)

    states = range(FIRST_STATE, FIRST_STATE + size)
    read = {*rates, *tests, *(at for row in rows for at in row[2:])}
    values = {at: f.load(registers, at) for at in sorted(read - {row[1] for row in rows})}
    horizon = f.load(registers, TIME)
    firsts = [WHOLE(0), f.constant(1, ir.IntType(1)), f.whole(0)]
    firsts += [b.bitcast(f.load(counters, 0), f.whole(0).type)]
    firsts += [f.load(trace, at) for at in (TIME, *states)]
    b.branch(loop)

    b.position_at_end(loop)
    k, is_ordinary, count, counter, t, *befores = carried = [b.phi(each.type) for each in firsts]
    values.update(zip(states, befores, strict=True))
    f.execute(rows, values)
    *sums, total = itertools.accumulate((values[at] for at in rates), b.fadd)
    later = b.fadd(t, b.fdiv(f.load(waits, 0, k), total))
    musts = [b.fcmp_ordered(">=", values[at], f.constant(0)) for at in rates]
    musts += [b.fcmp_ordered("==", values[at], f.load(held, i)) for i, at in enumerate(tests)]
    musts += [b.fcmp_ordered("<", total, f.constant(math.inf)), b.fcmp_ordered("<", later, horizon)]

    following = b.add(counter, f.whole(2 * int(INCREMENT) % 2**64))
    target = b.fmul(f.uniform(following), total)
    passed, afters = [b.fcmp_ordered("<=", each, target) for each in sums], []
    for i, (before, amounts) in enumerate(zip(befores, zip(*changes, strict=True), strict=True)):
        afters.append(after := b.fadd(before, f.chosen(amounts, passed)))
        if min(amounts) < 0:
            is_clear = b.fcmp_ordered(">", after, f.load(floors, i))
            musts.append(b.or_(is_clear, b.fcmp_ordered(">=", after, before)))

    taken, still = b.add(k, WHOLE(1)), functools.reduce(b.and_, musts, is_ordinary)
    for at, value in enumerate((later, *afters)):
        f.store(value, trace, at, b.mul(taken, WHOLE(1 + size)))
    counted = b.add(count, b.zext(still, count.type))
    nexts = [taken, still, counted, following, later, *afters]
    for value, first, then in zip(carried, firsts, nexts, strict=True):
        value.add_incoming(first, entry)
        value.add_incoming(then, b.block)
    b.cbranch(b.and_(f.any(still), b.icmp_signed("<", taken, WHOLE(BATCH))), loop, done)

    b.position_at_end(done)
    f.store(b.bitcast(counted, f.type), counts, 0)
    b.ret(WHOLE(0))
    return str(module)


class _Lanes(Arithmetic):
    def whole(self, value: int) -> Any:
        return self.constant(value, WHOLE)

    def _place(self, array: Any, row: int, more: Any) -> Any:
        b = self.builder
        index = WHOLE(row) if more is None else b.add(more, WHOLE(row))
        return b.bitcast(b.gep(array, [b.mul(index, WHOLE(self.lanes))]), self.type.as_pointer())

    def load(self, array: Any, row: int, more: Any = None) -> Any:
        return self.builder.load(self._place(array, row, more), align=8)

    def store(self, value: Any, array: Any, row: int, more: Any = None) -> None:
        self.builder.store(value, self._place(array, row, more), align=8)

    def uniform(self, z: Any) -> Any:
        """`fraction(mixed(z))`, with no conversion of integers, which many processors cannot do
        side by side."""
        b, whole = self.builder, self.whole
        for shift, multiplier in zip((30, 27), MULTIPLIERS, strict=True):
            z = b.mul(b.xor(z, b.lshr(z, whole(shift))), whole(int(multiplier)))
        top = b.lshr(b.xor(z, b.lshr(z, whole(31))), whole(12))
        from_one = b.bitcast(b.or_(top, whole(_BITS_OF_ONE)), self.type)
        return b.fsub(from_one, self.constant(1 - 2.0**-53))

    def chosen(self, amounts: Sequence[float], passed: Sequence[Any]) -> Any:
        """The amount of the first process whose share the target has not `passed`."""
        amount = self.constant(amounts[0])
        for is_passed, (last, this) in zip(passed, itertools.pairwise(amounts), strict=True):
            if this != last:
                amount = self.builder.select(is_passed, self.constant(this), amount)
        return amount
