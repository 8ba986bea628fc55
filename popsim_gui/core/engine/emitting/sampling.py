"""`sample` as native code, for eight times at once and to the same bits."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from popsim_gui.core.engine.emitting.arithmetic import REAL, WHOLE, Arithmetic
from popsim_gui.core.engine.kernels.layout import LENGTH, POLYNOMIALS, START, TERMS

_LANES = 8


def sampling_module(logarithmic: Sequence[bool]) -> str:
    """Its function `sample` takes the history, the initial state, the times, the rows to fill, and
    how many steps and times there are. It stops before a part of eight or a time that goes back,
    and returns how many it has filled."""
    module, size = ir.Module(), len(logarithmic)
    signature = ir.FunctionType(WHOLE, [*[REAL.as_pointer()] * 4, WHOLE, WHOLE])
    function = ir.Function(module, signature, "sample")
    history, initial, elapsed, out, steps, count = function.args
    entry, block, read, step, look, onward, fill, done = map(function.append_basic_block, [""] * 8)
    b = ir.IRBuilder(entry)
    f = Arithmetic(b, _LANES)

    def number(row: Any, column: int) -> Any:
        place = b.add(b.mul(row, WHOLE(POLYNOMIALS + TERMS * size)), WHOLE(column))
        return f.spread(b.load(b.gep(history, [place])))

    def coordinates(row: Any) -> list[Any]:
        x, values = b.fdiv(b.fsub(times, number(row, START)), number(row, LENGTH)), []
        for first in range(POLYNOMIALS, POLYNOMIALS + TERMS * size, TERMS):
            values.append(number(row, first + TERMS - 1))
            for term in reversed(range(TERMS - 1)):
                values[-1] = b.fadd(b.fmul(values[-1], x), number(row, first + term))
        return values

    starts = [f.spread(b.load(b.gep(initial, [WHOLE(i)]))) for i in range(size)]
    b.branch(block)

    b.position_at_end(block)
    k, opening = b.phi(WHOLE), b.phi(WHOLE)
    following = b.add(k, WHOLE(_LANES))
    b.cbranch(b.icmp_signed("<=", following, count), read, done)

    b.position_at_end(read)
    times = b.load(b.bitcast(b.gep(elapsed, [k]), f.type.as_pointer()), align=8)
    is_early = f.any(b.fcmp_ordered("<=", times, number(opening, START)))
    first_values = coordinates(opening)
    b.cbranch(b.and_(is_early, b.icmp_signed(">", opening, WHOLE(0))), done, step)

    b.position_at_end(step)
    row, values = b.phi(WHOLE), [b.phi(f.type) for _ in range(size)]
    later = b.add(row, WHOLE(1))
    b.cbranch(b.icmp_signed("<", later, steps), look, fill)

    b.position_at_end(look)
    is_later = b.fcmp_ordered("<", number(later, START), times)
    b.cbranch(f.any(is_later), onward, fill)

    b.position_at_end(onward)
    chosen = [b.select(is_later, *pair) for pair in zip(coordinates(later), values, strict=True)]
    for value, first, then in zip(
        (row, *values), (opening, *first_values), (later, *chosen), strict=True
    ):
        value.add_incoming(first, read)
        value.add_incoming(then, onward)
    b.branch(step)

    b.position_at_end(fill)
    is_before = b.fcmp_ordered("<=", times, f.constant(0))
    columns = [
        b.select(is_before, start, f.from_logarithm(start, value) if is_logarithm else value)
        for start, value, is_logarithm in zip(starts, values, logarithmic, strict=True)
    ]
    rows = _interleaved(b, columns)
    b.store(rows, b.bitcast(b.gep(out, [b.mul(k, WHOLE(size))]), rows.type.as_pointer()), align=8)
    for value, then in ((k, following), (opening, row)):
        value.add_incoming(WHOLE(0), entry)
        value.add_incoming(then, b.block)
    b.branch(block)

    b.position_at_end(done)
    b.ret(k)
    return str(module)


def _interleaved(b: Any, columns: list[Any]) -> Any:
    def picked(first: Any, second: Any, places: list[int]) -> Any:
        return b.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))

    order = [i * _LANES + lane for lane in range(_LANES) for i in range(len(columns))]
    while len(columns) > 1:
        pairs = zip(columns[::2], [*columns[1::2], columns[-1]], strict=False)
        columns = [picked(x, y, [*range(2 * x.type.count)]) for x, y in pairs]
    return picked(columns[0], columns[0], order)
