"""The characteristic roots of one state with one delay, x' = a x + b x(t - lag).

Each is a + w / lag, where w is on a branch of Lambert's W at b lag exp(-a lag). That argument may
overflow, so what is solved is w + log w = its logarithm, which has a value for each branch.
"""

import cmath
import math

# From the starts below, Newton's method needs five at most.
_ROUNDS = 12
_LAST_STEP = 1e-9
# Within this of the logarithm at which two real roots meet, the series there is the better start,
# and within the second it is exact.
_NEAR_MEETING, _AT_MEETING = 1.5, 1e-10


def rightmost_roots(a: float, b: float, lag: float, least: int) -> list[complex]:
    """At least so many, from the right, with the upper of each pair first. None are given where
    the numbers are beyond its reach."""
    if not (0 < abs(b * lag) < math.inf and abs(a * lag) < 1e100):
        return []
    size = math.log(abs(b * lag))
    level, roots = size - a * lag, list[complex]()

    def add(w: complex, angle: float) -> None:
        # The first form would lose the digits of a small root beside a large a.
        root = a + w / lag if abs(w) < 2 else (complex(size, angle) - cmath.log(w)) / lag
        roots.extend((root, root.conjugate()) if w.imag else (root.real,))

    if b > 0:
        add(_real(level, 1.0, math.log(level) if level > 1 else min(level, 0.0)), 0.0)
    else:
        near = cmath.sqrt(-2 * (level + 1))
        upper, lower = (-1 + way - way * way / 3 for way in (near, -near))
        if abs(level + 1) < _AT_MEETING:
            for w in (upper,) if upper.imag else (upper.real, lower.real):
                add(complex(w.real, abs(w.imag)), math.pi)
        elif level < -1:
            is_near = level > -1 - _NEAR_MEETING
            for start in (-near.real, near.real) if is_near else (level, math.log(-2 * level)):
                add(_real(level, -1.0, start), math.pi)
        else:
            guess = complex(upper.real, abs(upper.imag)) if level + 1 < _NEAR_MEETING else None
            add(_complex(complex(level, math.pi), guess), math.pi)
    angle = math.pi * (b < 0)
    while len(roots) < least:
        angle += 2 * math.pi
        add(_complex(complex(level, angle), None), angle)
    return roots


def _real(level: float, sign: float, v: float) -> float:
    """The w of that sign with w + log |w| = level, by Newton's method from v = log |w|."""
    for _ in range(_ROUNDS):
        w = sign * math.exp(v)
        step = (w + v - level) / (w + 1)
        v -= step
        if abs(step) < _LAST_STEP * min(abs(w + 1), 1):
            break
    return sign * math.exp(v)


def _complex(level: complex, start: complex | None) -> complex:
    """The w above the real axis with w + log w = level."""
    w = level - cmath.log(level) if start is None else start
    for _ in range(_ROUNDS):
        step = (w + cmath.log(w) - level) * w / (w + 1)
        w -= step
        if abs(step) < _LAST_STEP * min(abs(w + 1), 1):
            break
    return w
