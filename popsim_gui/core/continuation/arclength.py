"""Pseudo-arclength continuation: follow the curve on which m equations in m + 1 unknowns hold.

Problems choose unknowns without units, mostly logarithms, so one set of tolerances serves all.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.continuation.kernels.correction import CONVERGED, NEWTON_ROUNDS, STALLED
from popsim_gui.core.roots import bracket_root

_FIRST_STEP, _SHORTEST_STEP = 0.05, 1e-10
# A step that turns further, in radians, may have landed on another curve.
_SHARPEST_TURN = 0.3
# Curves that pass closer than this are taken to cross.
_CROSSING_STEP = 1e-4
# Far enough past a corner to be clear of rounding, and too near to be seen.
_PAST_CORNER = 1e-7


class CurvePoint(NamedTuple):
    u: Floats
    tangent: Floats
    orientation: float = 0.0
    """Changes sign where another curve crosses; zero if not known."""

    def reversed(self) -> "CurvePoint":
        return CurvePoint(self.u, -self.tangent, -self.orientation)


class ContinuationProblem:
    """What to follow. A subclass gives `equations`, or `solve` if it has structure to use."""

    weights: Floats | float = 1.0
    """Of the squared unknowns, in the length of a step."""
    precision = 1e-13
    """The length to which it is worth locating a point."""

    def equations(self, u: Floats) -> tuple[Floats, Floats]:
        """The residuals and their Jacobian."""
        raise NotImplementedError

    def solve(self, u: Floats, row: Floats) -> tuple[Floats, Floats, Floats | None]:
        """Newton's step at right angles to `row`, a tangent, and the matrix that orients it."""
        residuals, jacobian = self.equations(u)
        matrix, sides = np.empty((len(u), len(u))), np.zeros((len(u), 2))
        matrix[:-1], matrix[-1], sides[:-1, 0], sides[-1, 1] = jacobian, row, -residuals, 1.0
        solution = np.linalg.solve(matrix, sides).astype(float, copy=False)
        return solution[:, 0], solution[:, 1], matrix

    def corrected(self, guess: Floats, direction: Floats) -> CurvePoint | None:
        """See `correct`. A subclass may have a faster way to the same point."""
        return _newton(self, guess, direction)

    def stride(self, point: CurvePoint) -> float:
        """The longest step to take from here."""
        raise NotImplementedError

    def may_have_switched(self, a: CurvePoint, b: CurvePoint) -> bool:
        """Whether a step may have passed, or landed on, a curve that crosses this one."""
        return a.orientation * b.orientation < 0

    def rebase(self, point: CurvePoint) -> CurvePoint:
        """Adapt to a point that was accepted, and return it in the new terms."""
        return point

    def length(self, vector: Floats) -> float:
        return math.sqrt((self.weights * vector) @ vector)


def correct(problem: ContinuationProblem, guess: Floats, direction: Floats) -> CurvePoint | None:
    """Where the curve meets the plane through `guess` at right angles to `direction`."""
    return problem.corrected(guess, direction)


def _newton(problem: ContinuationProblem, guess: Floats, direction: Floats) -> CurvePoint | None:
    u, row, previous = guess, problem.weights * direction, math.inf
    for _ in range(NEWTON_ROUNDS):
        try:
            step, tangent, matrix = problem.solve(u, row)
        except np.linalg.LinAlgError:
            return None
        u, size = u + step, problem.length(step)
        if not 0 < (length := problem.length(tangent)) < math.inf:
            return None
        # The tangent is from before this step, and its last entry must be right even when tiny.
        needed = max(problem.precision, 1e-3 * abs(tangent[-1]) / length)
        is_at_rounding = size > previous / 4 and size < STALLED * needed
        if size < CONVERGED and (size < needed or is_at_rounding):
            orientation = 0.0 if matrix is None else float(np.sign(np.linalg.det(matrix)))
            return CurvePoint(u, tangent / length, orientation)
        if not size < previous:
            return None
        previous = size
    return None


def follow(
    problem: ContinuationProblem, point: CurvePoint
) -> Iterator[tuple[CurvePoint, CurvePoint]]:
    """Predict along the tangent and correct by Newton's method, with steps sized by the curvature.

    Yields both ends of each step, for as long as the caller asks. Stops if the curve is lost.
    """
    step = _FIRST_STEP
    while True:
        step = min(step, problem.stride(point))
        guess = point.u + step * point.tangent
        found, turn = correct(problem, guess, point.tangent), math.inf
        if found:
            bend = problem.length(found.tangent - point.tangent)
            turn = max(bend, 2 * problem.length(found.u - guess) / step)
            if step > _CROSSING_STEP and problem.may_have_switched(point, found):
                turn = math.inf
        if not (found and turn <= _SHARPEST_TURN):
            step /= 3
            if step > _SHORTEST_STEP:
                continue
            if not (found := _round_corner(problem, point)):
                return
            step, turn = 100 * _PAST_CORNER, 0.0
        yield point, found
        point = problem.rebase(found)
        step *= min(2.5, 0.7 * _SHARPEST_TURN / max(turn, 1e-3))


def _round_corner(problem: ContinuationProblem, point: CurvePoint) -> CurvePoint | None:
    """min, max and abs put corners in a curve, at which it may even turn back."""
    try:
        _, tangent, matrix = problem.solve(point.u + _PAST_CORNER * point.tangent, point.tangent)
    except np.linalg.LinAlgError:
        return None
    if matrix is None:
        return None
    tangent = tangent * np.sign(np.linalg.det(matrix)) * point.orientation / problem.length(tangent)
    if not problem.length(tangent - point.tangent) > _SHARPEST_TURN / 2:
        return None
    found = correct(problem, point.u + _PAST_CORNER * tangent, tangent)
    return found if found and problem.length(found.u - point.u) < 3 * _PAST_CORNER else None


def interpolate(problem: ContinuationProblem, a: CurvePoint, b: CurvePoint, part: float) -> Floats:
    """Hermite's cubic through two points."""
    chord = b.u - a.u
    length, rest = problem.length(chord), 1 - part
    bow = rest * (length * a.tangent - chord) - part * (length * b.tangent - chord)
    return a.u + part * chord + part * rest * bow


def between(
    problem: ContinuationProblem, a: CurvePoint, b: CurvePoint, part: float
) -> CurvePoint | None:
    """The point of the curve that is `part` of the way from `a` to `b`."""
    chord = b.u - a.u
    return correct(problem, interpolate(problem, a, b, part), chord / (problem.length(chord) or 1))


def locate(
    problem: ContinuationProblem, a: CurvePoint, b: CurvePoint, test: Callable[[CurvePoint], float]
) -> tuple[float, CurvePoint]:
    """Where `test` changes sign between two points: the part of the way, and the point. At a
    singular point, where correction fails, that is the interpolated one."""
    points, values = {0.0: a, 1.0: b}, {}

    def test_at(part: float) -> float:
        found = points.get(part) or between(problem, a, b, part)
        points[part] = found or CurvePoint(interpolate(problem, a, b, part), a.tangent)
        values[part] = float(test(found)) if found else 0.0
        return values[part]

    ends = bracket_root(test_at, 0.0, 1.0, problem.precision / (problem.length(b.u - a.u) or 1))
    part = min(ends, key=lambda end: abs(values[end]))
    return part, points[part]
