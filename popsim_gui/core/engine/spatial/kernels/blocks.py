"""Interpret a program a block of cells at a time, so that each operation is one vectorised loop.

Everything lies in one array, `m`. Offsets are unsigned, which spares each index a test of its sign.
"""

import math

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.interpreter import _function
from popsim_gui.core.engine.spatial.kernels.operations import BOTH_AXES, FieldOp, Ghost
from popsim_gui.core.language.graph import Op
from popsim_gui.core.native.jit import inlined, subroutine

U = np.uint64
ONE = U(1)


@inlined
def elementwise(m: Floats, op: int, out: U, a: U, b: U, c: U, n: U) -> None:
    if op == Op.MULTIPLY.value:
        for i in range(n):
            m[out + i] = m[a + i] * m[b + i]
    elif op == Op.ADD.value:
        for i in range(n):
            m[out + i] = m[a + i] + m[b + i]
    elif op == Op.SUBTRACT.value:
        for i in range(n):
            m[out + i] = m[a + i] - m[b + i]
    elif op == Op.DIVIDE.value:
        for i in range(n):
            m[out + i] = m[a + i] / m[b + i]
    elif op == Op.NEGATE.value:
        for i in range(n):
            m[out + i] = -m[a + i]
    else:
        _rarer(m, op, out, a, b, c, n)


@subroutine
def _rarer(m: Floats, op: int, out: U, a: U, b: U, c: U, n: U) -> None:
    if op == Op.SELECT.value:
        for i in range(n):
            test, yes, no = m[a + i], m[b + i], m[c + i]
            m[out + i] = test if test != test else yes if test != 0 else no
    elif op == Op.POSITIVE.value or op == Op.SIGN.value:
        is_sign = op == Op.SIGN.value
        for i in range(n):
            x = m[a + i]
            rest = (-1.0 if x < 0 else x) if is_sign else 0.0 if x <= 0 else x
            m[out + i] = 1.0 if x > 0 else rest
    elif op == FieldOp.LIMITED.value:
        for i in range(n):
            up, down = m[a + i], m[b + i]
            third_order = (up + 2 * down) * (1 / 6)
            least, most = min(min(up, down), third_order), max(max(up, down), third_order)
            m[out + i] = least if least > 0 else most if most < 0 else 0.0
    elif op == FieldOp.FINITE.value:
        for i in range(n):
            m[out + i] = m[a + i] if abs(m[a + i]) < math.inf else 0.0
    else:
        for i in range(n):
            m[out + i] = _function(op, m[a + i], m[b + i], 0.0, False)


@inlined
def _beside(at: int, side: int, count: int, ghost: int) -> tuple[int, float]:
    """How many places away the next of `count` places is found, and its factor."""
    if 0 <= at + side < count:
        return side, 1.0
    if ghost == Ghost.WRAPPED.value:
        return side * (1 - count), 1.0
    return 0, float(ghost)


@subroutine
def shift(
    m: Floats, out: int, a: int, first: int, n: int, width: int, axis: int, side: int, ghost: int
) -> None:
    """For `n` cells from `first`: whole rows of a square, or a stretch of a line."""
    length = min(n, width)
    for done in range(0, n, length):
        row, column = divmod(first + done, width)
        to, here = out + done, a + done
        rows, factor = _beside(row, side, width, ghost) if axis else (0, 1.0)
        target, source = U(to), U(here + (rows * width if axis else side))
        for i in range(U(length)):
            m[target + i] = factor * m[source + i] if factor else 0.0
        if not axis:
            end = length - 1 if side > 0 else 0
            away, factor = _beside(column + end, side, width, ghost)
            m[U(to + end)] = factor * m[U(here + end + away)] if factor else 0.0


@subroutine
def second_difference(
    m: Floats, out: int, a: int, scale: float, first: int, n: int, width: int, axis: int, ghost: int
) -> None:
    """Neighbours are added in pairs, so that an even field gives exactly zero."""
    length, along = min(n, width), 1.0 if axis != 1 else 0.0
    across = 1.0 if axis == 1 or axis == BOTH_AXES else 0.0
    sides = 2 * (along + across)
    for done in range(0, n, length):
        row, column = divmod(first + done, width)
        to, here = U(out + done), U(a + done)
        down, by_down = _beside(row, -1, width, ghost) if across else (0, 1.0)
        up, by_up = _beside(row, 1, width, ghost) if across else (0, 1.0)
        below, above = U(a + done + down * width), U(a + done + up * width)
        for i in range(U(length)):
            in_row = m[here + i - ONE] + m[here + i + ONE]
            in_column = by_down * m[below + i] + by_up * m[above + i]
            m[to + i] = scale * (along * in_row + across * in_column - sides * m[here + i])
        # That loop read past the row's ends, which are now put right.
        for end in (0, length - 1):
            at, k = a + done + end, U(end)
            left, by_left = _beside(column + end, -1, width, ghost)
            right, by_right = _beside(column + end, 1, width, ghost)
            in_row = by_left * m[U(at + left)] + by_right * m[U(at + right)]
            in_column = by_down * m[below + k] + by_up * m[above + k]
            m[to + k] = scale * (along * in_row + across * in_column - sides * m[here + k])
