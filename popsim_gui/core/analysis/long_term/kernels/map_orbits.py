"""Iterate many orbits of a map side by side, so that each operation is decoded once for all."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.engine.kernels.interpreter import _function
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME
from popsim_gui.core.language.graph import Op
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import CODE, FLAGS, INTEGERS, MATRIX, VECTOR, array_of

FLOOR = 1e-200
"""A falling population is held here, so that underflow never passes for extinction."""
RUNNING, ESCAPED, BELOW_ZERO, NO_NUMBER = range(4)

# A population that climbs past the first is recovering; no map jumps from there past the second.
_REVIVAL, _ORDINARY = 1e-180, 1e-120

# The product of two values below this is still a number.
_CEILING = 1e150
# A fall below zero by this part of the value before is rounding.
_ROUNDING = 1e-13
# Rounding can land an orbit exactly on an unstable point, and always does in the tent map.
# Shaving a few units off the last place at each step frees it.
_JITTER = 1e-15
_GOLDEN = 0.6180339887498949
# The tangent is rescaled after so many steps: logarithms are dear, and it seldom overflows sooner.
STRIDE = 8
# Orbits run in blocks of this many, whose registers stay in the processor's first cache.
_BLOCK = 64


class OrbitBlock(NamedTuple):
    """A column for each orbit. The registers of the states hold their tangent after them."""

    code: NDArray[np.uint32]
    constants_end: int
    outputs: Integers
    """Never a state's own register, which may have been overwritten by the time it is read."""
    signed: Flags
    """Which states may be negative."""
    registers: Floats
    endings: Integers
    revived: Flags
    """Whether a population has climbed back from near the floor."""
    low: Floats
    high: Floats
    stretch: Floats
    """The logarithm of the tangent's growth."""
    depends_on_time: bool
    cancel: Flags


class VisitHistogram(NamedTuple):
    """How often one state of each orbit has visited each of a window's rows, and all of them."""

    state: int
    bottom: float
    rows_per_unit: float
    counts: NDArray[np.float32]
    visits: Integers


@inlined
def _execute(
    code: NDArray[np.uint32],
    first: int | np.int64,
    end: int,
    r: Floats,
    left: np.uint64,
    right: np.uint64,
) -> None:
    for row in range(first, end):
        op, out, a, b = code[row, 0], r[code[row, 1]], r[code[row, 2]], r[code[row, 3]]
        if op == Op.MULTIPLY.value:
            for k in range(left, right):
                out[k] = a[k] * b[k]
        elif op == Op.SUBTRACT.value:
            for k in range(left, right):
                out[k] = a[k] - b[k]
        elif op == Op.ADD.value:
            for k in range(left, right):
                out[k] = a[k] + b[k]
        elif op == Op.DIVIDE.value:
            for k in range(left, right):
                out[k] = a[k] / b[k]
        elif op == Op.NEGATE.value:
            for k in range(left, right):
                out[k] = -a[k]
        # The commonest functions, and the choice in a power's derivative, are spared the call.
        elif op == Op.POWER.value:
            for k in range(left, right):
                out[k] = a[k] if math.isnan(a[k]) else a[k] ** b[k]
        elif op == Op.EXP.value:
            for k in range(left, right):
                out[k] = math.exp(a[k])
        elif op == Op.SELECT.value:
            c = r[code[row, 4]]
            for k in range(left, right):
                out[k] = a[k] if math.isnan(a[k]) else b[k] if a[k] != 0 else c[k]
        else:
            for k in range(left, right):
                out[k] = _function(op, a[k], b[k], r[code[row, 4], k], False)


@subroutine
def _held_in_range(
    value: float, before: float, signed: bool, endings: Integers, revived: Flags, k: int
) -> float:
    """What stands for a value outside the ordinary range. An orbit that has ended stays put,
    or at zero if it fell through it."""
    if FLOOR <= value < _ORDINARY:
        revived[k] |= 0 < before <= _REVIVAL < value
        return value
    if signed and abs(value) < _CEILING and not (before > 0 and 0 <= value < FLOOR):
        return value
    if -_ROUNDING * before <= value < FLOOR:
        return FLOOR if before > 0 or value > 0 else 0.0
    negative = value < 0 and not signed
    if endings[k] == RUNNING:
        endings[k] = NO_NUMBER if math.isnan(value) else BELOW_ZERO if negative else ESCAPED
    return 0.0 if negative else before


@inlined
def _rescale(r: Floats, size: int, k: int) -> float:
    norm = 0.0
    for i in range(size):
        norm += abs(r[FIRST_STATE + size + i, k])
    if FLOOR < norm < math.inf:
        for i in range(size):
            r[FIRST_STATE + size + i, k] /= norm
        return math.log(norm)
    for i in range(size):
        r[FIRST_STATE + size + i, k] = (r[FIRST_STATE + i, k] != 0) / (1.0 + i)
    return math.log(FLOOR) if norm <= FLOOR else math.nan


@kernel(
    OrbitBlock(
        CODE, 0, INTEGERS, FLAGS, MATRIX, INTEGERS, FLAGS, MATRIX, MATRIX, VECTOR, False, FLAGS
    ),
    0,
    VisitHistogram(0, 0.0, 0.0, array_of(np.float32, 2), INTEGERS),
    INTEGERS,
    vectorised=True,
)
def advance_orbits(s: OrbitBlock, steps: int, histogram: VisitHistogram, homes: Integers) -> None:
    """Take `steps` steps. `homes` gives each orbit's place in the histogram."""
    r, size, rows = s.registers, len(s.signed), histogram.counts.shape[1]
    for first in range(0, r.shape[1], _BLOCK):
        left, right = np.uint64(first), np.uint64(min(first + _BLOCK, r.shape[1]))
        _execute(s.code, np.int64(0), s.constants_end, r, left, right)
        phase = 0.0
        for step in range(steps):
            if s.cancel[0]:
                return
            _execute(s.code, s.constants_end, len(s.code), r, left, right)
            for i in range(size):
                phase += _GOLDEN
                phase -= phase >= 1
                shave, following, state = 1 - _JITTER * phase, r[s.outputs[i]], r[FIRST_STATE + i]
                low, high = s.low[i], s.high[i]
                tangent, next_tangent = r[FIRST_STATE + size + i], r[s.outputs[size + i]]
                for k in range(left, right):
                    value = following[k] * shave
                    if not _ORDINARY <= value < _CEILING:
                        value = _held_in_range(
                            value, state[k], s.signed[i], s.endings, s.revived, k
                        )
                    state[k], tangent[k] = value, next_tangent[k]
                    if value < low[k]:
                        low[k] = value
                    if value > high[k]:
                        high[k] = value
            if s.depends_on_time:
                for k in range(left, right):
                    r[TIME, k] += 1
            if rows:
                watched = r[FIRST_STATE + histogram.state]
                for k in range(left, right):
                    height = (watched[k] - histogram.bottom) * histogram.rows_per_unit
                    if 0 <= height < rows:
                        home = np.uint64(homes[k])
                        histogram.counts[home, np.uint32(height)] += 1
                        histogram.visits[home] += 1
            if step % STRIDE == STRIDE - 1:
                for k in range(left, right):
                    s.stretch[k] += _rescale(r, size, k)
