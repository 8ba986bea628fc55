"""The shape of a run: its envelope, its turning points, and the patterns in them."""

import math

import numpy as np

from popsim_gui.core.analysis.long_term.kernels.envelope import PARTS, read_envelope
from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.kernels.layout import TINY

_HALF = PARTS // 2
# A state that only jitters, below this part of its greatest size, is zero but for rounding.
_ROUNDING = 1e-12
# Even the slowest extinction, like 1/t, loses more than this part in each part of the tail.
_FALLING = 0.01
# Over the whole tail, a steady drift may turn back by this part of the swing.
_WOBBLE = 1e-3
# In peaks. Longer periods fill too narrow a range of any parameter to be seen.
_LONGEST_PERIOD = 32
# Growth by this factor, still under way when time runs out, has no limit.
_BOUNDLESS = 1e9


class Envelope:
    """A run in the solver's coordinates, where a crash to 1e-500 can still be seen to end."""

    def __init__(self, curve: SmoothCurve, ripple: float) -> None:
        self._ripple = ripple
        size = len(curve.initial)
        envelope, counts = np.empty((size, 2, PARTS)), np.empty(size, dtype=np.int64)
        turns = np.empty((size, len(curve.history), 2))
        read_envelope(
            curve.history, curve.elapsed, curve.logarithmic, self._ripple, envelope, turns, counts
        )
        self.turns = [turns[i, :count] for i, count in enumerate(counts.tolist())]
        self._lows: list[list[float]] = envelope[:, 0].tolist()
        self._highs: list[list[float]] = envelope[:, 1].tolist()
        self._logarithmic, self._initial = curve.logarithmic.tolist(), curve.initial.tolist()
        self._elapsed = curve.elapsed

    def values(self, i: int, coordinates: Floats) -> Floats:
        if self._logarithmic[i] and len(coordinates):
            return np.exp(coordinates + math.log(self._initial[i]))
        return coordinates

    def bounds(self) -> tuple[Floats, Floats]:
        ends = np.array(
            [[min(e[_HALF:]) for e in self._lows], [max(e[_HALF:]) for e in self._highs]]
        )
        logs = np.array(
            [
                math.log(x) if log else 0.0
                for x, log in zip(self._initial, self._logarithmic, strict=True)
            ]
        )
        low, high = np.exp(ends + logs, out=ends, where=self._logarithmic)
        return low, high

    def _log_sizes(self, i: int) -> list[float]:
        if self._logarithmic[i]:
            return self._highs[i]
        pairs = zip(self._lows[i], self._highs[i], strict=True)
        return [math.log(max(high, -low, TINY)) for low, high in pairs]

    def is_flat(self, i: int) -> bool:
        low, high = min(self._lows[i][_HALF:]), max(self._highs[i][_HALF:])
        return high - low <= self._ripple * (1.0 if self._logarithmic[i] else abs(high))

    def is_dying(self, i: int, depth: float, *, last: bool = False) -> bool:
        """A crash slows and then turns, however deep it is; an extinction does neither.
        It must have fallen to the part `depth` of its greatest size."""
        sizes = self._log_sizes(i)
        a, b, c, d = sizes[_HALF:]
        if not self._logarithmic[i] and max(a, b, c, d) <= math.log(TINY) + 10:
            return True
        turns = len(self.turns[i])
        jitters = not self._logarithmic[i] and (turns or min(self._lows[i][-2:]) <= 0)
        if jitters and max(c, d) < max(sizes) + math.log(_ROUNDING):
            return True
        # Between rare outbreaks the greatest values also fall, but not evenly and not for long.
        drops = a - b, b - c, c - d
        if turns and (turns < 2 * _HALF or min(drops) < 0.2 * max(drops)):
            return False
        # A decline like 1/t may be a mere return from far above, so only the `last` run trusts it.
        even = b - d > (0.6 if last else 0.9) * (a - c)
        return d < max(sizes) + math.log(depth) and min(drops) > _FALLING and even

    def is_boundless(self, i: int) -> bool:
        a, b, c, d = self._log_sizes(i)[_HALF:]
        first = 0.0 if self._logarithmic[i] else math.log(max(map(abs, self._initial)) or 1.0)
        return (
            a < b < c < d and d - a > 0.1 and d - c > _FALLING and d - first > math.log(_BOUNDLESS)
        )

    def oscillates(self, i: int) -> bool:
        """Whether it turns all through the tail."""
        times = self.turns[i][:, 0]
        if len(times) < 6:
            return False
        edges = max(times[0] - self._elapsed / 2, self._elapsed - times[-1])
        return bool(edges <= 2 * (times[1:] - times[:-1]).max())

    def is_stationary(self, i: int) -> bool:
        """Whether the two halves of the tail cover much the same range."""
        early, late = (
            self.values(i, np.array([min(self._lows[i][part]), max(self._highs[i][part])]))
            for part in (slice(_HALF, -2), slice(-2, None))
        )
        return bool(np.abs(late - early).max() < 0.5 * (late[1] - late[0]))


def _table(turns: Floats, length: int) -> Floats:
    """The turning points with a row for each period of this length."""
    return turns[len(turns) % length :].reshape(-1, length)


def period(turns: Floats, tolerance: float) -> int:
    """How many turning points make one period, to that part of the swing; or 0."""
    values = turns.tolist()
    slack, count = tolerance * (max(values) - min(values)), len(values)
    for length in range(2, min(2 * _LONGEST_PERIOD, count // 3) + 1, 2):
        if not abs(values[count % length + length - 1] - values[-1]) <= slack:
            continue
        table = _table(turns, length)
        if np.abs(table - table[-1]).max() <= slack:
            # The table lacks the earliest turns, which may be all that spoilt a shorter period.
            last = table[-1]
            repeats = (
                n
                for n in range(2, length, 2)
                if not length % n and np.ptp(last.reshape(-1, n), axis=0).max() <= slack
            )
            return next(repeats, length)
    return 0


def trend(turns: Floats) -> Floats | None:
    """The swing at three even stages, where each turning point moves one way period by period."""
    slack = _WOBBLE * (turns.max() - turns.min()) / len(turns)
    for length in range(2, min(_LONGEST_PERIOD // 2, len(turns) // 5) + 1, 2):
        table = _table(turns, length)
        changes = table[1:] - table[:-1]
        if ((changes.min(axis=0) >= -slack) | (changes.max(axis=0) <= slack)).all():
            half = (len(table) - 1) // 2
            return np.ptp(table[[-1 - 2 * half, -1 - half, -1]], axis=1)
    return None
