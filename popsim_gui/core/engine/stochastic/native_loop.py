"""Machine code for the innermost loop of Gillespie's method, made from a program's rows.

It does to the last bit what `_run_plainly` does with the interpreter, at twice the speed, since
the counts stay in the processor's registers. It stops at any event that needs more than
arithmetic. Only numbers of registers reach it, and never a user's text.
"""

import functools
import itertools
from typing import Any

from popsim_gui.core.engine.kernels.registers import FIRST_STATE
from popsim_gui.core.engine.stochastic.kernels.gillespie import NO_LOOP, NativeLoop
from popsim_gui.core.engine.stochastic.kernels.random_numbers import INCREMENT, MULTIPLIERS
from popsim_gui.core.language.graph import Op
from popsim_gui.core.native.assembling import assembled

_INSTRUCTIONS = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
# A longer program is slow to compile, and gains more from updating only the rates that change.
_LONGEST = 400


@functools.lru_cache(maxsize=32)
def native_loop(rows: tuple[tuple[int, ...], ...], rates: tuple[int, ...], states: int) -> Any:
    """For the rows that change during a run, and the registers of the rates. `NO_LOOP` where
    the interpreter must serve."""
    is_arithmetic = all(row[0] in (*_INSTRUCTIONS, Op.NEGATE) for row in rows)
    if not (is_arithmetic and rates and len(rows) + len(rates) <= _LONGEST):
        return NO_LOOP
    native = assembled(_Writer(rows, rates, states).text, "loop")
    if native is None:
        return NO_LOOP
    loop = NativeLoop(native.address)
    vars(loop)["engine"] = native.engine
    return loop


class _Writer:
    """The arguments are the registers, each state's floor, each process's change to each state,
    the ziggurat's layers, the time and then its limit, the stream, and the most events."""

    def __init__(
        self, rows: tuple[tuple[int, ...], ...], rates: tuple[int, ...], size: int
    ) -> None:
        from llvmlite import ir

        self._real, self._whole = real, whole = ir.DoubleType(), ir.IntType(64)
        module = ir.Module()
        signature = ir.FunctionType(whole, [*[real.as_pointer()] * 5, whole.as_pointer(), whole])
        function = ir.Function(module, signature, "loop")
        registers, floors, changes, layers, clock, stream, most = function.args
        entry, loop, accept, done = (function.append_basic_block() for _ in range(4))
        b = self._b = ir.IRBuilder(entry)

        states = range(FIRST_STATE, FIRST_STATE + size)
        inputs = {*rates, *states, *(at for row in rows for at in row[2:4])}
        values = {at: self._load(registers, whole(at)) for at in sorted(inputs)}
        lowest = [self._load(floors, whole(at)) for at in states]
        firsts = [b.load(clock), b.load(stream), whole(0), *(values[at] for at in states)]
        limit = self._load(clock, whole(1))
        b.branch(loop)

        b.position_at_end(loop)
        t, counter, count, *counts = carried = [b.phi(first.type) for first in firsts]
        values.update(zip(states, counts, strict=True))
        for op, result, x, y, _ in rows:
            if op == Op.NEGATE:
                values[result] = b.fneg(values[x])
            else:
                values[result] = getattr(b, _INSTRUCTIONS[Op(op)])(values[x], values[y])
        *sums, total = itertools.accumulate((values[at] for at in rates), b.fadd)
        musts = [b.fcmp_ordered(">=", values[at], real(0)) for at in rates]
        musts += [b.fcmp_ordered("<", total, real(float("inf"))), b.icmp_signed("<", count, most)]

        word = self._mixed(halfway := b.add(counter, whole(int(INCREMENT))))
        layer = b.and_(word, whole(255))
        wait = b.fmul(self._fraction(word), self._load(layers, layer))
        later = b.fadd(t, b.fdiv(wait, total))
        musts.append(b.fcmp_ordered("<", wait, self._load(layers, b.add(layer, whole(1)))))
        musts.append(b.fcmp_ordered("<", later, limit))

        following = b.add(halfway, whole(int(INCREMENT)))
        target = b.fmul(self._fraction(self._mixed(following)), total)
        passed = (b.zext(b.fcmp_ordered("<=", each, target), whole) for each in sums)
        row = b.mul(functools.reduce(b.add, passed, whole(0)), whole(size))
        moved = [b.fadd(x, self._load(changes, b.add(row, whole(i)))) for i, x in enumerate(counts)]
        for before, after, floor in zip(counts, moved, lowest, strict=True):
            musts.append(
                b.or_(b.fcmp_ordered(">", after, floor), b.fcmp_ordered(">=", after, before))
            )
        b.cbranch(functools.reduce(b.and_, musts), accept, done).set_weights([100, 1])

        b.position_at_end(accept)
        nexts = [later, following, b.add(count, whole(1)), *moved]
        for value, first, then in zip(carried, firsts, nexts, strict=True):
            value.add_incoming(first, entry)
            value.add_incoming(then, accept)
        b.branch(loop)

        b.position_at_end(done)
        b.store(t, clock)
        b.store(counter, stream)
        for at, value in zip(states, counts, strict=True):
            b.store(value, b.gep(registers, [whole(at)]))
        b.ret(count)
        self.text = str(module)

    def _load(self, array: Any, index: Any) -> Any:
        return self._b.load(self._b.gep(array, [index]))

    def _mixed(self, z: Any) -> Any:
        b, whole = self._b, self._whole
        for shift, multiplier in zip((30, 27), MULTIPLIERS, strict=True):
            z = b.mul(b.xor(z, b.lshr(z, whole(shift))), whole(int(multiplier)))
        return b.xor(z, b.lshr(z, whole(31)))

    def _fraction(self, word: Any) -> Any:
        b, real = self._b, self._real
        top = b.sitofp(b.lshr(word, self._whole(12)), real)
        return b.fmul(b.fadd(top, real(0.5)), real(2.0**-52))
