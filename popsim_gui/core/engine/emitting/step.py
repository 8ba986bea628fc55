"""One explicit step of a program as native code, for one lane or several.

It follows `_attempt` of `kernels/flows/plain.py` operation for operation, and a test holds the
two to the same bits. The slopes never leave the processor's registers.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from llvmlite import ir

from popsim_gui.core.engine.emitting.arithmetic import REAL, WHOLE, Arithmetic
from popsim_gui.core.engine.kernels.flows import exchange
from popsim_gui.core.engine.kernels.flows.control import SAFETY
from popsim_gui.core.engine.kernels.flows.error_control import LOG_HUGE, LOG_TINY, WIDEST_SWING
from popsim_gui.core.engine.kernels.flows.runge_kutta import ERROR, NODES, QUARTIC, WEIGHTS
from popsim_gui.core.engine.kernels.layout import HUGE, TINY
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME

Rows = Sequence[Sequence[int]]


def step_module(rows: Rows, outputs: Sequence[int], logarithmic: Sequence[bool], lanes: int) -> str:
    """Its function `step` takes the exchange. `rows` are those of the rates that change."""
    module = ir.Module()
    rates = _Body(module, "rates", lanes, len(outputs) + 1, len(outputs))
    _write_rates(rates, rows, outputs, logarithmic)
    step = _Body(module, "step", lanes, 0, 0)
    _write_step(step, rates.function, logarithmic)
    return str(module)


def _binary(instruction: str) -> Callable[["_Real", "_Real | float"], "_Real"]:
    return lambda a, b: a.body.real(getattr(a.body.builder, instruction)(a.value, a.body.raw(b)))


class _Real:
    """A value of the emitted code, so that formulas can be written as formulas."""

    def __init__(self, body: "_Body", value: Any) -> None:
        self.body, self.value = body, value

    __add__, __sub__ = _binary("fadd"), _binary("fsub")
    __mul__ = __rmul__ = _binary("fmul")
    __truediv__ = _binary("fdiv")

    def __abs__(self) -> "_Real":
        return self.body.real(self.body.intrinsic("fabs", self.value))

    def root(self) -> "_Real":
        return self.body.real(self.body.intrinsic("sqrt", self.value))

    def below(self, other: "_Real | float") -> Any:
        return self.body.builder.fcmp_ordered("<", self.value, self.body.raw(other))


class _Body(Arithmetic):
    """A function of the exchange and of so many `given` values."""

    def __init__(self, module: Any, name: str, lanes: int, given: int, results: int) -> None:
        super().__init__(ir.IRBuilder(), lanes)
        result = ir.ArrayType(self.type, results) if results else WHOLE
        signature = ir.FunctionType(result, [REAL.as_pointer(), *[self.type] * given])
        self.function = ir.Function(module, signature, name)
        self.builder.position_at_end(self.function.append_basic_block())
        self.exchange, *values = self.function.args
        self.given = [self.real(value) for value in values]

    def real(self, value: Any) -> _Real:
        return _Real(self, value)

    def raw(self, value: _Real | float) -> Any:
        return value.value if isinstance(value, _Real) else self.constant(value)

    def choose(self, test: Any, yes: _Real | float, no: _Real | float) -> _Real:
        return self.real(self.builder.select(test, self.raw(yes), self.raw(no)))

    def greater(self, a: _Real, b: _Real | float) -> _Real:
        return self.choose(a.below(b), b, a)

    def _place(self, row: int, state: int | None) -> Any:
        row += 0 if state is None else exchange.FIRST_OF_STATES + exchange.EACH_STATE * state
        first = self.builder.gep(self.exchange, [WHOLE(row * self.lanes)])
        return self.builder.bitcast(first, self.type.as_pointer())

    def read(self, row: int, state: int | None = None) -> _Real:
        return self.real(self.builder.load(self._place(row, state), align=8))

    def write(self, value: _Real, row: int, state: int | None = None) -> None:
        self.builder.store(value.value, self._place(row, state), align=8)


def _sum(terms: Iterable[_Real]) -> _Real:
    return functools.reduce(operator.add, terms)


def _write_rates(f: _Body, rows: Rows, outputs: Sequence[int], logarithmic: Sequence[bool]) -> None:
    f.function.linkage, f.function.calling_convention = "internal", "fastcc"
    (elapsed, *coordinates), direction = f.given, f.read(exchange.DIRECTION)
    values = {TIME: (f.read(exchange.CLOCK) + direction * elapsed).value}
    for i, y in enumerate(coordinates):
        initial = f.read(exchange.INITIAL, i).value
        values[FIRST_STATE + i] = f.from_logarithm(initial, y.value) if logarithmic[i] else y.value
    read = {*outputs, *(at for row in rows for at in row[2:])}
    for at in sorted(read - {*values, *(row[1] for row in rows)}):
        values[at] = f.read(at, len(outputs)).value
    f.execute(rows, values, hold=True)
    result = f.function.return_value.type(ir.Undefined)
    for i, at in enumerate(outputs):
        result = f.builder.insert_value(result, (direction * f.real(values[at])).value, i)
    f.builder.ret(result)


def _write_step(f: _Body, rates: Any, logarithmic: Sequence[bool]) -> None:
    b, states = f.builder, range(len(logarithmic))
    elapsed, h, rtol = f.read(exchange.ELAPSED), f.read(exchange.STEP), f.read(exchange.RTOL)
    y, opening = ([f.read(row, i) for i in states] for row in (exchange.Y, exchange.SLOPE))
    points, slopes, changes = [y], [opening], list[list[_Real]]()
    for stage in range(1, 7):
        weights = [NODES[stage], *WEIGHTS[stage, 1:stage]]
        columns = zip(opening, *changes, strict=True)
        totals = (_sum(map(operator.mul, column, weights)) for column in columns)
        points.append([each + h * total for each, total in zip(y, totals, strict=True)])
        given = [each.value for each in (elapsed + h * NODES[stage], *points[-1])]
        found = b.call(rates, [f.exchange, *given])
        slopes.append([f.real(b.extract_value(found, i)) for i in states])
        changes.append([slopes[-1][i] - opening[i] for i in states])

    worst = swing = slope_gap = value_gap = zero = f.real(f.constant(0))
    musts = []
    for i in states:
        error, quartic = (
            _sum([zero, *(change[i] * w for change, w in zip(changes, weights[1:], strict=True))])
            for weights in (ERROR, QUARTIC)
        )
        y_new, closing = points[6][i], slopes[6][i]
        terms = _terms(y_new - y[i], opening[i], closing, quartic, h)
        for row, value in enumerate((y_new, closing, *terms), start=exchange.Y_NEW):
            f.write(value, row, i)
        if logarithmic[i]:
            tolerance, log_initial = rtol, f.read(exchange.LOG_INITIAL, i)
            depth = f.greater(zero, f.real(f.constant(LOG_TINY)) - y[i] - log_initial)
            swing = f.greater(swing, _sum(map(abs, terms)) / (depth + WIDEST_SWING))
            musts.append((y_new + log_initial).below(LOG_HUGE))
        else:
            size = f.greater(abs(y[i]), abs(y_new)) + f.read(exchange.EXCUSED)
            noise, most = h * f.read(exchange.NOISE, i), rtol * f.read(exchange.LARGEST)
            tolerance = rtol * size + f.choose(most.below(noise), most, noise) + TINY
            musts.append(abs(y_new).below(HUGE))
        ratio, weight = abs(h * error) / tolerance, f.real(f.constant(1)) / tolerance
        worst = f.greater(worst, ratio)
        musts.append(ratio.below(math.inf))
        gaps = weight * (closing - slopes[5][i]), weight * (y_new - points[5][i])
        slope_gap, value_gap = slope_gap + gaps[0] * gaps[0], value_gap + gaps[1] * gaps[1]

    stiffness = h * (slope_gap / value_gap).root()
    f.write(f.choose(zero.below(value_gap), stiffness, 0), exchange.STIFFNESS)
    square, is_within = swing * swing, b.fcmp_ordered("<=", worst.value, f.constant(1))
    worst = f.choose(is_within, f.greater(worst, square * square), worst)
    f.write(f.choose(functools.reduce(b.and_, musts), worst, math.inf), exchange.ERROR)
    f.write(f.real(f.constant(SAFETY)) / worst.root().root(), exchange.SCALE)
    b.ret(WHOLE(0))


def _terms(rise: _Real, first: _Real, last: _Real, quartic: _Real, h: _Real) -> list[_Real]:
    opening, closing = h * first, h * last
    return [
        opening,
        3 * rise - 2 * opening - closing + h * quartic,
        -2 * rise + opening + closing - 2 * h * quartic,
        h * quartic,
    ]
