"""A solution as a function of time."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.jumps import Jumps
from popsim_gui.core.engine.kernels.layout import START
from popsim_gui.core.engine.kernels.sampling import sample
from popsim_gui.core.native.assembling import Deferred

# Reading so many values takes about a quarter as long as making native code for it.
_WORTH_MAKING = 1e6
_MOST_STATES = 8


@dataclass(frozen=True, eq=False)
class SmoothCurve:
    """The adaptive solver's step polynomials, as accurate between the steps as at them."""

    start: float
    direction: float
    elapsed: float
    history: Floats
    initial: Floats
    logarithmic: Flags
    lowest: float
    """No state but a logarithmic one is ever below this, to rounding."""
    work: float = 0.0
    """What it cost, in operations."""
    distances: "tuple[SmoothCurve, tuple[tuple[int, float, bool], ...]] | None" = None
    """A curve whose further columns are distances from boundaries; and for each of those the
    state, the boundary, and whether the state is below it."""
    jumps: Jumps | None = None
    may_have_vanished: bool = True
    """False if no state but a logarithmic one ever fell from a size that has digits to below."""

    @property
    def knots(self) -> Floats:
        """The times at which steps meet, both ends included."""
        elapsed = np.concatenate((self.history[:, START], (self.elapsed,)))
        return self.start + self.direction * elapsed

    def at(self, times: ArrayLike) -> Floats:
        """A row for each time. Before the start it is the initial state, and at an event it is
        the state after it."""
        if self.distances:
            wider, sides = self.distances
            return from_distances(wider.at(times), sides)
        elapsed = times = np.array(times, dtype=float, ndmin=1)
        if self.start or self.direction < 0:
            elapsed = self.direction * (elapsed - self.start)
        rows = np.empty((len(elapsed), len(self.initial)))
        read_steps(self.history, self.initial, self.logarithmic, elapsed, rows)
        if self.jumps:
            index, is_at = self.jumps.latest(times)
            rows[is_at] = self.jumps.after[index[is_at]]
        return rows


@functools.lru_cache(maxsize=32)
def native_sampling(logarithmic: bytes) -> Deferred:
    def write() -> str:
        from popsim_gui.core.engine.emitting.sampling import sampling_module

        return sampling_module([*map(bool, logarithmic)])

    cost = _WORTH_MAKING if len(logarithmic) <= _MOST_STATES else math.inf
    return Deferred(write, "sample", cost)


def read_steps(
    history: Floats, initial: Floats, logarithmic: Flags, elapsed: Floats, out: Floats
) -> None:
    native = native_sampling(logarithmic.tobytes())
    if not native.address:
        native.charge(out.size)
    sample(history, initial, logarithmic, elapsed, out, native.address)


def from_distances(rows: Floats, sides: tuple[tuple[int, float, bool], ...]) -> Floats:
    """The states, from rows that end with their distances from boundaries."""
    size = rows.shape[1] - len(sides)
    states = rows[:, :size].copy()
    for gap, (state, level, is_below) in zip(rows.T[size:], sides, strict=True):
        near = np.abs(gap) < abs(level) / 2
        states[near, state] = level - gap[near] if is_below else level + gap[near]
    return states


@dataclass(frozen=True, eq=False)
class SteppedCurve:
    """The values of a map or of Euler's method, joined by straight lines."""

    knots: Floats
    values: Floats
    """After any event there."""
    jumps: Jumps | None = None
    has_path: bool = True
    """Whether the lines are part of the solution, and so lead to the values before an event."""
    grid: Floats | None = field(default=None, kw_only=True)
    """The knots without those at which events cut a step short, if there may be such."""

    @property
    def step_ends(self) -> Floats:
        return self.knots if self.grid is None else self.grid

    def at(self, times: ArrayLike) -> Floats:
        """A row for each time. Before the start it is the initial state, and at an event it is
        the state after it."""
        knots, values = self.knots, self.values
        if self.jumps:
            shown = slice(None) if self.has_path else self.jumps.times == knots[0]
            before = self.jumps.just_before()[shown]
            places = np.searchsorted(knots, before)
            knots = np.insert(knots, places, before)
            values = np.insert(values, places, self.jumps.before[shown], axis=0)
        order = slice(None, None, 1 if knots[-1] >= knots[0] else -1)
        times = np.array(times, dtype=float, ndmin=1)
        rows = np.column_stack([np.interp(times, knots[order], each[order]) for each in values.T])
        if self.jumps:
            index, is_at = self.jumps.latest(times)
            rows[is_at] = self.jumps.after[index[is_at]]
        return rows


Curve = SmoothCurve | SteppedCurve


def parameters_along(curve: Curve, first: Sequence[float], times: Floats) -> Sequence[ArrayLike]:
    """Each parameter at these times, since events may set it."""
    return list(curve.jumps.parameters_at(first, times).T) if curve.jumps else first


def with_jumps(curve: Curve, times: Floats) -> Floats:
    """Rising `times`, with both sides of each jump that lies among them."""
    if curve.jumps is None or not len(times):
        return times
    sides = np.concatenate((curve.jumps.just_before(), curve.jumps.times))
    return np.union1d(times, sides[(sides >= times[0]) & (sides <= times[-1])])
