"""A map's cycles as a problem for continuation, with every point of the cycle as unknowns."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.continuation.arclength import CurvePoint, correct
from popsim_gui.core.continuation.equilibria.equilibrium_problem import EquilibriumProblem
from popsim_gui.core.continuation.family import ModelFamily
from popsim_gui.core.continuation.kernels.correction import ROUNDED_ZERO, BranchSystem

FIRST_SPLIT = 1e-3
"""How far apart, in the unknowns, the two halves of a newborn cycle start."""


class PeriodicOrbitProblem(EquilibriumProblem):
    """The unknowns are the coordinates of the states present at each step, then the parameter's.

    Which are present may change from step to step, as when a biennial's one cohort is young and
    old by turns. What is inherited describes the first step, a fixed point of the whole turn.
    """

    def __init__(self, family: ModelFamily, orbit: Floats, value: float) -> None:
        """For cycles with the zeros of `orbit`, which has a row for each step."""
        self.pattern: Flags = (orbit > 0) | family.signed
        super().__init__(family, np.r_[orbit[0], value], self.pattern[0])
        self.period, self.invariant = len(orbit), True
        self.blocks = [block for block in (self.free, self.absent) if len(block)]
        self._units = np.broadcast_to(family.scales, orbit.shape) if family.signed else None

    def orbit_unknowns(self, orbit: Floats, value: float) -> Floats:
        states = np.log(orbit) if self._units is None else np.arcsinh(orbit / self._units)
        return np.r_[states[self.pattern], self.axis.coordinate(value)]

    def orbits(self, us: Floats) -> Floats:
        """Indexed by row of `us`, step and state."""
        orbits, coordinates = np.zeros((len(us), *self.pattern.shape)), us[:, :-1]
        if self._units is None:
            orbits[:, self.pattern] = np.exp(coordinates)
            return orbits
        orbits[:, self.pattern] = np.sinh(coordinates) * (np.abs(coordinates) > ROUNDED_ZERO)
        return orbits * self._units

    def steps_of(self, us: Floats) -> Floats:
        """A place for each step of each cycle."""
        values = np.repeat(self.axis.values(us[:, -1]), self.period)
        return np.column_stack([self.orbits(us).reshape(len(values), -1), values])

    def equations(self, u: Floats) -> tuple[Floats, Floats]:
        places, n, steps = self.steps_of(u[None]), self.family.size, np.arange(self.period)
        changes, _, slopes = self.family.changes(places)
        states, after = places[:, :-1], (steps + 1) % self.period
        stretch = states if self._units is None else np.hypot(states, self._units)
        by_states = np.zeros((self.period, n, self.period, n))
        by_states[steps, :, steps] = (slopes[:, :, :-1] + np.eye(n)) * stretch[:, None]
        by_states[steps, :, after] -= np.eye(n) * stretch[after][:, None]
        by_parameter = slopes[:, :, -1] * self.axis.slope(places[0, -1])
        rows = self.pattern[after]
        jacobian = np.column_stack([by_states[rows][:, self.pattern], by_parameter[rows]])
        sizes = stretch[after][rows]
        return (changes + states - states[after])[rows] / sizes, jacobian / sizes[:, None]

    @cached_property
    def system(self) -> BranchSystem:
        unknowns, equations = map(np.flatnonzero, (self.pattern, np.roll(self.pattern, -1, axis=0)))
        return self.family.branch_system(unknowns, equations, self.precision, self.period)

    def matrices(self, us: Floats, *, raw: bool = False) -> Floats:
        identity = np.eye(self.family.size)
        steps = self.family.slopes(self.steps_of(us), raw=raw)[0] + identity
        product = steps[:: self.period]
        for k in range(1, self.period):
            product = steps[k :: self.period] @ product
        return product - identity

    def keeps_zeros(self, u: Floats) -> bool:
        """Whether the map leaves at zero what is taken for zero, as it may not past a threshold."""
        if self.pattern.all():
            return True
        places = self.steps_of(u[None])
        following = self.family.changes(places)[0] + places[:, :-1]
        return not following[~np.roll(self.pattern, -1, axis=0)].any()

    def split(self, u: Floats) -> Floats | None:
        """How the second half of the cycle differs from the first, if the two could be one."""
        half = self.period // 2
        if self.period % 2 or (self.pattern[:half] != self.pattern[half:]).any():
            return None
        first, second = u[:-1].reshape(2, -1)
        return np.asarray(first - second)

    def has_merged(self, point: CurvePoint) -> bool:
        split = self.split(point.u)
        return split is not None and self.length(split) < FIRST_SPLIT / 4

    def stride(self, point: CurvePoint) -> float:
        # Short steps as the halves merge, so as to stop just before they do.
        split, change = self.split(point.u), self.split(point.tangent)
        if split is not None and change is not None and split @ change < 0:
            return min(super().stride(point), self.length(split) / 3)
        return super().stride(point)

    def rotations(self, orbit: Floats, value: float) -> Iterator[Floats]:
        """The unknowns of `orbit`, begun at each step at which it has this problem's zeros."""
        for step in range(self.period) if len(orbit) == self.period else ():
            rotated = np.roll(orbit, step, axis=0)
            if (((rotated > 0) | self.family.signed) == self.pattern).all():
                yield self.orbit_unknowns(rotated, value)


def beside_flip(
    family: ModelFamily, orbit: Floats, value: float
) -> tuple[PeriodicOrbitProblem, CurvePoint | None]:
    """The first cycle of twice the period, at a flip of `orbit`."""
    problem = PeriodicOrbitProblem(family, twice := np.tile(orbit, (2, 1)), value)
    u = problem.orbit_unknowns(twice, value)
    jacobian = problem.equations(u)[1][:, :-1]
    if not np.isfinite(jacobian).all():
        return problem, None
    # The neutral direction in which the two halves move oppositely.
    half = len(jacobian) // 2
    part = np.linalg.svd(jacobian[:, :half] - jacobian[:, half:])[2][-1]
    direction = np.r_[part, -part, 0.0] / np.sqrt(2)
    return problem, correct(problem, u + FIRST_SPLIT * direction, direction)
