"""Equilibria with a given set of states at zero, (a *face*), as a problem for continuation.

The unknowns are the logarithms of the other states, then the parameters' coordinates. A branch
therefore cannot slip onto one with more zeros; it approaches it in a long straight *tail*.
Where states may be negative, asinh(state / scale) takes the logarithm's place and passes through
zero.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from popsim_gui.core.analysis.equilibria.spectra import (
    Complexes,
    eigenvalue_work,
    spectrum,
    spectrum_work,
)
from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.continuation.arclength import ContinuationProblem, CurvePoint
from popsim_gui.core.continuation.family import NEGLIGIBLE, ModelFamily
from popsim_gui.core.continuation.kernels.correction import (
    CORRECTED,
    ROUNDED_ZERO,
    UNDEFINED,
    BranchSystem,
)
from popsim_gui.core.continuation.results import STABLE, UNDECIDED, UNSTABLE

# As for single equilibria: growth below this part of an eigenvalue's own size, or that part of
# the largest, is rounding.
_NEUTRAL, _LOST_BESIDE_LARGEST = 1e-11, 1e-14
# A step changes no unknown by more than a factor of 12, or far down a tail by a part of its depth.
_LONGEST_STEP, _PART_OF_DEPTH = 2.5, 0.12
# States slower than the first are nearing a limit, which a step over the second may overshoot.
_CLOSING, _CLOSING_STEP = 0.2, 0.8
# A characteristic root below this part of the derivatives that make it is rounding.
_LOST_IN_DELAYS = 1e-13
# How far to look, in the unknowns, to see how the equations behave beside a point.
_BESIDE = 0.01
# Parts of a scale: far above rounding, and too little to leave where the model is defined.
_NUDGES = (1e-4, 1e-3)
# With more unknowns than this, NumPy's solver is faster than the kernel's.
_MOST_FOR_KERNEL = 60
ON_ZERO = 1e-9
"""A signed state below this part of its scale cannot be told from a branch on which it is zero."""
# No honest step takes a state from above this to there.
_OFF_ZERO = 1e-6
MOST_WITH_DELAYS = 25
"""With more states present, the roots at one point take over a tenth of a second."""
ROOTS_WATCHED = 8
"""Of a delay equation's infinitely many."""


class Spectra(NamedTuple):
    """A row for each point. Within each block of states, the fastest growth comes first."""

    values: Complexes
    """Eigenvalues; for a map, the multipliers less one."""
    growth: Floats
    signs: Floats
    """Of the growth: zero within rounding, NaN where unknown."""

    @property
    def stability(self) -> Integers:
        stable = np.where((self.signs < 0).all(axis=1), STABLE, UNDECIDED)
        return np.where((self.signs > 0).any(axis=1), UNSTABLE, stable)


class EquilibriumProblem(ContinuationProblem):
    period = 1

    def __init__(self, family: ModelFamily, place: Floats, present: Flags | None = None) -> None:
        """Only the states that are `present` move. By default those are the ones above zero at
        `place`, or all of them if states may be negative."""
        self.family, self.axis = family, family.axes[0]
        if present is None:
            present = (place[: family.size] > 0) | family.signed
        self.present = present
        self.free, self.absent = np.flatnonzero(self.present), np.flatnonzero(~self.present)
        self.count = len(self.free)
        self.is_judged = not family.model.delays or self.count <= MOST_WITH_DELAYS
        self._columns = np.r_[self.free, family.size : len(place)]
        slopes = family.changes(place[None])[2][0]
        self.invariant = not (np.abs(slopes[np.ix_(self.absent, self.free)]) > NEGLIGIBLE).any()
        self.rows = self.free if self.invariant else _independent(slopes[:, self.free])
        blocks = (self.free, self.absent) if self.invariant else (np.arange(family.size),)
        self.blocks = [block for block in blocks if len(block)]
        self._block = np.ix_(self.rows, self._columns)
        self._scales = family.scales[self.free] if family.signed else None

    def coordinates_of(self, states: Floats) -> Floats:
        """The unknowns that stand for the free states, which lie along the last axis."""
        return np.log(states) if self._scales is None else np.arcsinh(states / self._scales)

    def states_of(self, coordinates: Floats) -> Floats:
        """The inverse of `coordinates_of`."""
        if self._scales is None:
            return np.exp(coordinates)
        is_zero = np.abs(coordinates) < ROUNDED_ZERO
        return np.where(is_zero, 0.0, self._scales * np.sinh(coordinates))

    def state_slopes(self, places: Floats) -> Floats:
        """d(state)/d(unknown) for each free state, at one place or at rows of them."""
        states = places[..., self.free]
        return states if self._scales is None else np.hypot(states, self._scales)

    def term_sizes(self, places: Floats, sizes: Floats, slopes: Floats) -> Floats:
        """What to measure each change against, given `family.changes(places)`. All the terms of
        a signed state's equation may vanish at once, so what a unit step would add counts too."""
        if self._scales is None:
            return sizes + 1e-300
        steps = np.abs(slopes[:, :, self.free]) * self.state_slopes(places)[:, None]
        sizes = sizes + steps.sum(axis=2)
        return np.where(sizes > 0, sizes, 1.0)

    def unknowns(self, place: Floats) -> Floats:
        values = zip(self.family.axes, place[self.family.size :].tolist(), strict=True)
        return np.array(
            [*self.coordinates_of(place[self.free]).tolist(), *(a.coordinate(v) for a, v in values)]
        )

    def places(self, us: Floats) -> Floats:
        places = np.zeros((len(us), self.family.size + len(self.family.axes)))
        places[:, self.free] = self.states_of(us[:, : self.count])
        for k in range(-len(self.family.axes), 0):
            places[:, k] = self.family.axes[k].values(us[:, k])
        return places

    def state_at(self, u: Floats) -> Floats:
        return self.places(u[None])[0, : self.family.size]

    def covers(self, states: Floats) -> Flags:
        """Whether the unknowns can stand for a state, or for each row of them."""
        if self.family.signed:
            return np.asarray(~states[..., self.absent].any(axis=-1))
        return np.asarray(((states > 0) == self.present).all(axis=-1))

    def equations(self, u: Floats) -> tuple[Floats, Floats]:
        if not self.count:
            return np.empty(0), np.empty((0, len(u)))
        place, scales = np.zeros(self.family.size + len(self.family.axes)), np.empty(len(u))
        place[self.free] = self.states_of(u[: self.count])
        scales[: self.count] = self.state_slopes(place)
        for k in range(-len(self.family.axes), 0):
            place[k] = value = self.family.axes[k].value(u[k])
            scales[k] = self.family.axes[k].slope(value)
        changes, sizes, slopes = self.family.changes(place[None])
        sizes = self.term_sizes(place[None], sizes, slopes)[0][self.rows]
        return changes[0][self.rows] / sizes, slopes[0][self._block] * scales / sizes[:, None]

    @cached_property
    def system(self) -> BranchSystem:
        """The same `equations`, as the kernel takes them."""
        return self.family.branch_system(self.free, self.rows, self.precision)

    def corrected(self, guess: Floats, direction: Floats) -> CurvePoint | None:
        if len(guess) <= _MOST_FOR_KERNEL:
            outcome, point = self.family.corrected(self.system, guess, direction)
            if outcome != UNDEFINED:
                return point if outcome == CORRECTED else None
        return super().corrected(guess, direction)

    def length(self, vector: Floats) -> float:
        return math.sqrt(vector.dot(vector))

    def stride(self, point: CurvePoint) -> float:
        u, tangent = point.u.tolist(), point.tangent.tolist()
        longest = max(_LONGEST_STEP, _PART_OF_DEPTH * max(map(abs, u)))
        for k in range(-len(self.family.axes), 0):
            longest = min(longest, self.family.axes[k].stride(u[k], tangent[k]))
        # Branches that close in on each other as a root of the parameter, toward an end at zero.
        pace = max(map(abs, tangent[: self.count]), default=0)
        if not self.axis.low * self.axis.high and 3 * math.exp(-abs(u[-1])) < pace < _CLOSING:
            return min(longest, _CLOSING_STEP)
        return longest

    def may_have_switched(self, a: CurvePoint, b: CurvePoint) -> bool:
        if self._scales is not None:
            before, after = np.abs(a.u[: self.count]), np.abs(b.u[: self.count])
            if ((after < ON_ZERO) & (before > _OFF_ZERO)).any():
                return True
        return super().may_have_switched(a, b)

    def scaled_residual(self, places: Floats) -> Floats:
        """The largest change as a part of its terms, in all the equations; NaN where undefined."""
        changes, sizes, _ = self.family.changes(places)
        if self._scales is not None:
            # All the terms may vanish with the states, so those just beside count too.
            beside = places.copy()
            beside[:, self.free] += _BESIDE * self._scales
            sizes = sizes + np.nan_to_num(self.family.changes(beside)[1], posinf=0.0)
        gaps = (np.abs(changes) / (sizes + 1e-200)).max(axis=1)
        if self.family.model.delays:
            gaps[~(self.family.slopes(places)[2] >= 0).all(axis=1)] = math.nan
        return gaps

    def is_multiple_root(self, u: Floats) -> bool:
        """Whether the equations are far flatter here than just beside, so that no branch is
        determined."""
        jacobian = self.equations(u)[1][:, : self.count]
        if not (self.count and np.isfinite(jacobian).all()):
            return False
        _, singular, directions = np.linalg.svd(jacobian)
        beside = self.equations(u + _BESIDE * np.r_[directions[-1], 0.0])[1][:, : self.count]
        return bool(singular[-1] < _BESIDE * np.linalg.svd(np.nan_to_num(beside))[1][-1])

    def width(self, block: Integers) -> int:
        """How many columns of the spectra belong to a block."""
        return ROOTS_WATCHED if self.family.model.delays else len(block)

    def matrices(self, us: Floats, *, raw: bool = False) -> Floats:
        """Without delays: the matrices whose eigenvalues `spectra` gives."""
        return self.family.slopes(self.places(us), raw=raw)[0]

    def spectra(self, us: Floats, *, raw: bool = False) -> Spectra:
        if self.family.model.delays:
            slopes = list(zip(*self.family.slopes(self.places(us), raw=raw), strict=True))
            parts = [np.array([self._roots(*s, block) for s in slopes]) for block in self.blocks]
        else:
            matrices = self.matrices(us, raw=raw)
            self.family.budget.add(len(us) * sum(eigenvalue_work(len(b)) for b in self.blocks))
            parts = [_eigenvalues(matrices[:, block][:, :, block]) for block in self.blocks]
        judged = [self._judged(part) for part in parts]
        if len(judged) == 1:
            return judged[0]
        return Spectra(*(np.hstack(arrays) for arrays in zip(*judged, strict=True)))

    def _judged(self, values: Complexes) -> Spectra:
        sizes = np.where(np.isinf(values), 0.0, np.abs(values))
        growth = values.real + (sizes**2 / 2 if self.family.is_map else 0.0)
        slack = _NEUTRAL * sizes
        if not self.family.model.is_dde:
            slack += _LOST_BESIDE_LARGEST * sizes.max(axis=1, keepdims=True)
        signs = np.where(np.abs(growth) <= slack, 0.0, np.sign(growth))
        if values.shape[1] == 1:
            return Spectra(values, growth, signs)
        order = np.arange(len(values))[:, None], np.argsort(-growth, axis=1)
        return Spectra(values[order], growth[order], signs[order])

    def _roots(self, present: Floats, delayed: Floats, lags: Floats, block: Integers) -> Complexes:
        roots = np.full(ROOTS_WATCHED, math.nan, complex)
        is_defined = np.isfinite(present).all() and np.isfinite(delayed).all() and (lags >= 0).all()
        if is_defined and self.is_judged:
            linear = self.family.linearisation(present, delayed, lags).among(block)
            self.family.budget.add(spectrum_work(linear, is_map=self.family.is_map))
            found = spectrum(linear, is_map=self.family.is_map)
            values = found.values[:ROOTS_WATCHED] - self.family.is_map
            size = np.abs(present[block[:, None], block]).max()
            values = np.where(np.abs(values) < _LOST_IN_DELAYS * size, 0.0, values)
            if found.complete:
                roots[:] = -math.inf
            elif self.family.is_map or not (values.real > 0).any():
                return roots
            else:
                values = values[values.real > 0]
            roots[: len(values)] = values
        return roots


def moving_states(family: ModelFamily, place: Floats) -> Flags:
    """Those that are not zero all along the branch through `place`. A signed state may be only
    passing through zero, so it counts as staying there only if nothing else can move it."""
    moving = place[: family.size] != 0
    if not family.signed or moving.all():
        return moving
    nudges = np.random.default_rng(0).uniform(*_NUDGES, len(place))
    values = zip(family.axes, place[family.size :], strict=True)
    beside = place + nudges * np.r_[family.scales, [axis.slope(v) for axis, v in values]]
    while True:
        probe = np.where(np.r_[moving, [True] * len(family.axes)], beside, 0.0)
        pushed = ~moving & (np.abs(family.changes(probe[None])[0][0]) > NEGLIGIBLE)
        if not pushed.any():
            return moving
        moving |= pushed


def _eigenvalues(matrices: Floats) -> Complexes:
    if matrices.shape[1] == 1:
        return np.where(np.isfinite(matrices[:, 0]), matrices[:, 0], math.nan) + 0j
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values = np.full(matrices.shape[:2], math.nan, complex)
    values[finite] = np.linalg.eigvals(matrices[finite])
    return values


def _independent(slopes: Floats) -> Integers:
    """As many rows as there are columns, by pivoting. In x' = y, it is y' that fixes x."""
    rest, rows = np.nan_to_num(slopes), []
    for column in range(rest.shape[1]):
        rows.append(row := int(np.abs(rest[:, column]).argmax()))
        rest = rest - np.outer(rest[:, column], rest[row]) / (rest[row, column] or 1.0)
    return np.array(rows)
