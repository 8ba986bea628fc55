"""Continue a curve both ways from a seed, say how each end came about, and refine it to draw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.continuation.arclength import (
    ContinuationProblem,
    CurvePoint,
    between,
    correct,
    follow,
    interpolate,
    locate,
)
from popsim_gui.core.continuation.parameter_axis import ParameterAxis

# Some fifty times what a branch usually takes; one that needs more is wandering.
_MOST_STEPS = 2000
# A curve is in a tail once its parameters move this little while a state changes by a factor e.
_SETTLED = 1e-9
# About 1e100: squares of such states, and of their inverses, can still be held.
_DEEPEST = 230.0
# Points nearer than this, in the unknowns, are one.
_SAME = 1e-6
# A polyline is smooth once it strays from the curve by less than this part of the picture.
_STRAY, _REFINEMENTS = 6e-4, 6
# A chord wider than about a pixel may change no state by more than about a sixth.
_VISIBLE, _STEEP = 1.2e-3, 0.16


class CurveEnd(Enum):
    RANGE = auto()
    """It left a parameter's range."""
    LOOP = auto()
    """It came back to its seed."""
    TAIL = auto()
    """States tend to zero or infinity as the parameters settle."""
    EXTREME = auto()
    """States became too small or large to hold while the parameters still moved."""
    LOST = auto()
    """Newton's method failed however short the step."""
    STOPPED = auto()
    """By the caller's own test."""


@dataclass
class TracedCurve:
    points: list[CurvePoint]
    ends: tuple[CurveEnd, CurveEnd]
    seed: int = 0
    """Which point it was traced from, until more are inserted."""

    @property
    def us(self) -> Floats:
        return np.array([point.u for point in self.points])

    def outward(self) -> list[tuple[CurveEnd, list[CurvePoint]]]:
        """Each end, with the points that lead to it."""
        backward = [point.reversed() for point in reversed(self.points)]
        return [(self.ends[0], backward), (self.ends[1], self.points)]


def start_at(problem: ContinuationProblem, u: Floats) -> CurvePoint | None:
    """The point of the curve at `u`, which must be all but on it."""
    try:
        jacobian = problem.equations(u)[1]
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(jacobian).all():
        return None
    rows = jacobian / (np.abs(jacobian).max(axis=1, keepdims=True, initial=0) + 1e-300)
    tangent = np.linalg.svd(np.vstack([rows, 0 * u]))[2][-1]
    return correct(problem, u, tangent if tangent[-1] >= 0 else -tangent)


def trace(
    problem: ContinuationProblem,
    start: CurvePoint,
    axes: Sequence[ParameterAxis],
    cancellation: Cancellation,
    stop: Callable[[CurvePoint], bool] | None = None,
) -> TracedCurve:
    """The curve through `start`, continued in both directions."""
    onward, last = walk(problem, start, axes, cancellation, stop)
    if last is CurveEnd.LOOP:
        return TracedCurve(onward, (last, last))
    back, first = walk(problem, problem.rebase(start.reversed()), axes, cancellation, stop)
    return TracedCurve(
        [point.reversed() for point in back[:0:-1]] + onward, (first, last), len(back) - 1
    )


def walk(
    problem: ContinuationProblem,
    start: CurvePoint,
    axes: Sequence[ParameterAxis],
    cancellation: Cancellation,
    stop: Callable[[CurvePoint], bool] | None = None,
) -> tuple[list[CurvePoint], CurveEnd]:
    """Continue in the direction of the tangent. The last unknowns are the coordinates of `axes`.
    The curve ends before the first point for which `stop` is true."""
    points, first, settled_at = [start], -len(axes), None
    for a, b in follow(problem, start):
        if stop and stop(b):
            return points, CurveEnd.STOPPED
        if len(points) > 3 and _passes(problem, a, b, start.u):
            return [*points, start], CurveEnd.LOOP
        points.append(b)
        u = b.u.tolist()
        if not all(x.limits[0] < q < x.limits[1] for x, q in zip(axes, u[first:], strict=True)):
            return points, CurveEnd.RANGE
        if max(map(abs, b.tangent[first:].tolist())) >= _SETTLED:
            settled_at = None
        elif settled_at is None:
            settled_at = len(points)
        elif problem.length(b.u - points[settled_at - 1].u) > 0.5:
            # Not a fold, then. Further down, stability would be lost in rounding.
            return points[:settled_at], CurveEnd.TAIL
        if max(map(abs, u[:first]), default=0) > _DEEPEST:
            return points, CurveEnd.EXTREME
        cancellation.check()
        if len(points) > _MOST_STEPS:
            return points, CurveEnd.LOST
    last = points[-1]
    if any(axis.at_edge(q) for axis, q in zip(axes, last.u[first:], strict=True)):
        return points, CurveEnd.RANGE
    # Rounding can end a tail a little early.
    in_tail = len(points) > 1 and max(map(abs, last.tangent[first:])) < _SAME
    return points, CurveEnd.TAIL if in_tail else CurveEnd.LOST


def _passes(problem: ContinuationProblem, a: CurvePoint, b: CurvePoint, u: Floats) -> bool:
    """Whether the curve goes through `u` on its way from `a` to `b`."""
    chord, offset = b.u - a.u, u - a.u
    if offset.dot(offset) > 1.2 * (square := chord.dot(chord)) or not square:
        return False
    part = float(offset @ chord / square)
    if not -1e-6 <= part <= 1 + 1e-6:
        return False
    guess = interpolate(problem, a, b, part)
    guess += chord * ((u - guess) @ chord) / square
    if problem.length(guess - u) < _SAME:
        return True
    found = correct(problem, guess, chord / problem.length(chord))
    return bool(found and problem.length(found.u - u) < _SAME)


def lies_on(problem: ContinuationProblem, path: TracedCurve, u: Floats) -> bool:
    us = path.us
    distances, lengths = (np.sqrt((v * v).sum(axis=1)) for v in (us - u, us[1:] - us[:-1]))
    near = np.flatnonzero(distances[:-1] + distances[1:] <= 1.1 * lengths)
    return distances.min() < _SAME or any(
        _passes(problem, path.points[k], path.points[k + 1], u) for k in near
    )


def clipped(
    problem: ContinuationProblem, points: list[CurvePoint], axes: Sequence[ParameterAxis]
) -> list[list[CurvePoint]]:
    """The runs that are within the ranges, each cut exactly at their ends."""
    runs = [points]
    for k, axis in enumerate(axes, -len(axes)):
        uncut, runs = runs, []
        for run in uncut:
            runs.append([run[0]] if axis.holds(run[0].u[k]) else [])
            for a, b in pairwise(run):
                if axis.holds(a.u[k]) != axis.holds(b.u[k]):
                    outside = b if axis.holds(a.u[k]) else a
                    end = axis.ends[int(outside.u[k] > axis.ends[1])]
                    cut = point_where(problem, a, b, k, end)
                    if outside is a:
                        runs.append([])
                    if cut is not a and cut is not b:
                        runs[-1].append(cut)
                if axis.holds(b.u[k]):
                    runs[-1].append(b)
        runs = [run for run in runs if len(run) > 1]
    return runs


def point_where(
    problem: ContinuationProblem, a: CurvePoint, b: CurvePoint, index: int, value: float
) -> CurvePoint:
    """Where one unknown has a given value."""
    if abs(a.u[index] - value) < 1e-10 or abs(b.u[index] - value) < 1e-10:
        return min(a, b, key=lambda point: abs(point.u[index] - value))
    point = locate(problem, a, b, lambda point: point.u[index] - value)[1]
    if pace := point.tangent[index]:
        # Slide the last of the way, which is below the problem's precision.
        slide = np.clip(
            (value - point.u[index]) / pace, -10 * problem.precision, 10 * problem.precision
        )
        return point._replace(u=point.u + slide * point.tangent)
    return point


def smoothed(
    problem: ContinuationProblem, points: list[CurvePoint], picture: Callable[[Floats], Floats]
) -> list[CurvePoint]:
    """With more points where chords would show. `picture` maps rows of unknowns to a unit
    box, whose last side is a parameter's."""
    for _ in range(_REFINEMENTS):
        us, tangents = np.array([p.u for p in points]), np.array([p.tangent for p in points])
        lengths = np.linalg.norm(np.diff(us, axis=0), axis=1, keepdims=True)
        middles = (us[:-1] + us[1:]) / 2 - lengths * np.diff(tangents, axis=0) / 8
        drawn = picture(us)
        chords, offsets = np.diff(drawn, axis=0), picture(middles) - drawn[:-1]
        along = (chords * offsets).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
        stray = np.linalg.norm(offsets - along[:, None] * chords, axis=1)
        # Above the picture, the same accuracy in proportion will do.
        heights = np.maximum(1, np.abs(drawn[1:]).max(axis=1))
        # A steep stretch looks right as a chord, but not on a log scale or when read off.
        rises = np.abs(np.diff(us[:, :-1], axis=0)).max(axis=1, initial=0)
        is_steep = (np.abs(chords[:, -1]) > _VISIBLE) & (rises > _STEEP)
        coarse = np.flatnonzero((stray > _STRAY * heights) | is_steep)
        if not len(coarse):
            break
        points = points.copy()
        for k in coarse[::-1]:
            if middle := between(problem, points[k], points[k + 1], 0.5):
                points.insert(k + 1, middle)
    return points
