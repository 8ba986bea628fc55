"""The stages of an explicit Runge-Kutta step over every cell, and the size of its error.

A vector holds one field for each state. With f the rates at the vector `source`, a stage makes

    tally = kept * tally + tallied * h f
    target = source + rate * h f + by_first * (first - source) + by_second * (second - source)
             + by_tally * tally

in which a state that does not change stays exactly as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.engine.spatial.kernels.blocks import U, elementwise, second_difference, shift
from popsim_gui.core.engine.spatial.kernels.operations import FieldOp
from popsim_gui.core.native.calls import call_native
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import FLAGS, INTEGERS, MATRIX, VECTOR, array_of

SOURCE, TARGET, FIRST, SECOND, MOMENT, RATE, BY_FIRST, BY_SECOND, BY_TALLY, KEPT, TALLIED = range(
    11
)
"""The columns of a table of stages. A stage with no target has -1."""
NOW, STEP, HEADER = range(TALLIED + 1, TALLIED + 4)
"""Native code finds its stage at the start of the memory, and then the stage's time and h."""
PRESENT, NEXT, A, B, TALLY = range(5)
"""The vectors: the state, the result of a step, two more for its stages, and its tally."""
CELLS, WIDTH, BLOCK, BAND, STATES, CLOCK, VECTORS, STRIDE = range(8)
"""The entries of `sizes`. A band is so many rows, or zero where each stage must have all the rows
before the next begins. The last three are offsets: of the time's register, of the first vector,
and from one field to the next."""
REGISTER, FIELD, STATE = range(3)
"""An operand's offset is that of one block, of a whole field, or of a field within a vector."""

# Arithmetic on subnormal numbers is slow. Cutting a front's tail here slows it by 1 in 100,000.
# Only stages that pull do so, which are at least one in five.
SMALLEST = 1e-290
# A cell's error is measured against its own value, or against these parts of its state's present
# peak, of its greatest peak so far, and of the greatest of any state, if those are more.
_OF_PRESENT, _OF_PAST, _OF_ANY = 1e-3, 1e-30, 1e-40
_UNSIGNED = 2**63 - 1
# So many stages pass over a band while it is in the cache. Each lags a row behind the last for its
# neighbours, and another because native code writes a little past the end of a row.
_TOGETHER, _LAG = 10, 2


class CellProgram(NamedTuple):
    memory: Floats
    code: Integers
    """A row is (operation, result, three operands, axis, side, ghost)."""
    operands: Integers
    passes: Integers
    """The first row of each pass over the cells, and the end. The first pass is of one block only:
    it computes what depends on time alone."""
    outputs: Integers
    sizes: Integers


class Magnitudes(NamedTuple):
    """Each state's greatest magnitude now and so far, and its extremes after the step tried."""

    sizes: Floats
    peaks: Floats
    lows: Floats
    highs: Floats


_TABLE = array_of(np.int64, 2)
CELL_PROGRAM = CellProgram(VECTOR, _TABLE, _TABLE, INTEGERS, INTEGERS, INTEGERS)
MAGNITUDES = Magnitudes(VECTOR, VECTOR, VECTOR, VECTOR)


@inlined
def start_of(sizes: Integers, vector: int, state: int) -> int:
    return sizes[VECTORS] + (vector * sizes[STATES] + state) * sizes[STRIDE]


@inlined
def _offset(operands: Integers, operand: int, first: int, source: int) -> int:
    kind, offset = operands[U(operand), 0], operands[U(operand), 1]
    return offset + (first if kind != REGISTER else 0) + (source if kind == STATE else 0)


@subroutine
def _combine(m: Floats, stage: Floats, h: float, f: U, cell: int, sizes: Integers, n: U) -> None:
    base, length = sizes[VECTORS] + cell, sizes[STRIDE] * sizes[STATES]
    tally, source = U(base + TALLY * length), U(base + int(stage[SOURCE]) * length)
    weight = stage[TALLIED] * h
    if weight and stage[KEPT]:
        for i in range(n):
            m[tally + i] += weight * m[f + i]
    elif weight:
        for i in range(n):
            m[tally + i] = weight * m[f + i]
    if stage[TARGET] < 0:
        return
    target, rate = U(base + int(stage[TARGET]) * length), stage[RATE] * h
    a, b, c = stage[BY_FIRST], stage[BY_SECOND], stage[BY_TALLY]
    if a == 0 and b == 0 and c == 0:
        for i in range(n):
            m[target + i] = m[source + i] + rate * m[f + i]
        return
    first, second = U(base + int(stage[FIRST]) * length), U(base + int(stage[SECOND]) * length)
    for i in range(n):
        x = m[source + i]
        x += rate * m[f + i] + a * (m[first + i] - x) + b * (m[second + i] - x) + c * m[tally + i]
        m[target + i] = 0.0 if abs(x) < SMALLEST else x


@subroutine
def _interpret(program: CellProgram, stage: Floats, now: float, h: float) -> None:
    m, code, operands, passes, outputs, sizes = program
    cells, width, block, last = sizes[CELLS], sizes[WIDTH], sizes[BLOCK], len(passes) - 2
    source, clock = start_of(sizes, int(stage[SOURCE]), 0), U(sizes[CLOCK])
    for i in range(U(block)):
        m[clock + i] = now
    for p in range(last + 1):
        for first in range(0, cells if p else 1, block):
            n = min(block, cells - first)
            for row in range(U(passes[p]), U(passes[p + 1])):
                op, axis, ghost = code[row, 0], code[row, 5], code[row, 7]
                out = _offset(operands, code[row, 1], first, source)
                a = _offset(operands, code[row, 2], first, source)
                b = _offset(operands, code[row, 3], first, source)
                if op == FieldOp.SECOND_DIFFERENCE.value:
                    second_difference(m, out, a, m[U(b)], first, n, width, axis, ghost)
                elif op == FieldOp.SHIFT.value:
                    shift(m, out, a, first, n, width, axis, code[row, 6], ghost)
                else:
                    c = _offset(operands, code[row, 4], first, source)
                    elementwise(m, op, U(out), U(a), U(b), U(c), U(n))
            for state in range(len(outputs) if p == last else 0):
                f = U(_offset(operands, outputs[state], first, source))
                _combine(m, stage, h, f, state * sizes[STRIDE] + first, sizes, U(n))


@inlined
def do_stages(
    program: CellProgram, native: int, stages: Floats, time: float, h: float, cancel: Flags
) -> None:
    """`native` is the address of code that does one stage, or zero."""
    m, sizes = program.memory, program.sizes
    rows = sizes[CELLS] // sizes[WIDTH]
    together, band = (_TOGETHER, sizes[BAND]) if native and sizes[BAND] else (1, rows)
    for first in range(0, len(stages), together):
        if cancel[0]:
            return
        count, top = min(together, len(stages) - first), 0
        while top < rows + _LAG * (count - 1):
            for k in range(count):
                stage, low = stages[first + k], top - _LAG * k
                now = time + stage[MOMENT] * h
                if native:
                    for column in range(NOW):
                        m[column] = stage[column]
                    m[NOW], m[STEP] = now, h
                    call_native(native, (m, max(low, 0), min(low + band, rows)))
                else:
                    _interpret(program, stage, now, h)
            top += band


@kernel(CELL_PROGRAM, 0, MATRIX, 0.0, 0.0, FLAGS, vectorised=True)
def run_stages(
    program: CellProgram, native: int, stages: Floats, time: float, h: float, cancel: Flags
) -> None:
    do_stages(program, native, stages, time, h, cancel)


@inlined
def _rank(x: float) -> np.int64:
    """Integers in the order of the numbers. LLVM vectorises a running maximum only of those."""
    bits = np.float64(x).view(np.int64)
    return bits ^ (bits >> 63 & _UNSIGNED)


@inlined
def _number(rank: np.int64) -> float:
    return np.int64(rank ^ (rank >> 63 & _UNSIGNED)).view(np.float64)


@subroutine
def _compare(m: Floats, sizes: Integers, state: int, floor: float) -> tuple[float, float, float]:
    """The greatest of |new - old - tally| relative to the size of the cell plus the floor, or
    infinity if that is no number; and the least and greatest new values."""
    before, after = U(start_of(sizes, PRESENT, state)), U(start_of(sizes, NEXT, state))
    tally = U(start_of(sizes, TALLY, state))
    worst, low, high = _rank(0.0), _rank(math.inf), _rank(-math.inf)
    for i in range(U(sizes[CELLS])):
        a, b = m[before + i], m[after + i]
        error = (b - a - m[tally + i]) / ((abs(a) if abs(a) > abs(b) else abs(b)) + floor)
        worst = max(worst, np.float64(error).view(np.int64) & _UNSIGNED)
        low, high = min(low, _rank(b)), max(high, _rank(b))
    return _number(min(worst, _rank(math.inf))), _number(low), _number(high)


@subroutine
def step_error(program: CellProgram, seen: Magnitudes, rtol: float) -> float:
    """In tolerances. It also fills in the lows and highs."""
    m, sizes, greatest, worst = program.memory, program.sizes, 0.0, 0.0
    for peak in seen.peaks:
        greatest = max(greatest, peak)
    for state in range(sizes[STATES]):
        floor = _OF_PRESENT * seen.sizes[state] + _OF_PAST * seen.peaks[state]
        floor += _OF_ANY * greatest + 1e-280
        error, low, high = _compare(m, sizes, state, floor)
        if not seen.sizes[state] and (low or high):
            # A state that starts from nothing has no size of its own yet.
            error = _compare(m, sizes, state, floor + max(high, -low) * (_OF_PRESENT / rtol))[0]
        worst, seen.lows[state], seen.highs[state] = max(worst, error), low, high
    return worst / rtol


@kernel(CELL_PROGRAM, MAGNITUDES, 0.0, vectorised=True)
def measure_step(program: CellProgram, seen: Magnitudes, rtol: float) -> float:
    return step_error(program, seen, rtol)
