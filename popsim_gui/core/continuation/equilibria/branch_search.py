"""Find every branch of equilibria over a range, by continuation from seeds at several values."""

import math
from itertools import islice, pairwise

import numpy as np

from popsim_gui.core.analysis.equilibria.kernels.log_newton import ROOT_TOLERANCE
from popsim_gui.core.analysis.equilibria.residuals import TermEvaluator, residual_program
from popsim_gui.core.analysis.equilibria.simulated_guess import GUESS_WORK, simulated_guess
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.cancellation import Progress
from popsim_gui.core.continuation.arclength import CurvePoint
from popsim_gui.core.continuation.equilibria.branch_limits import branch_limits
from popsim_gui.core.continuation.equilibria.branch_notes import SearchRecord, search_notes
from popsim_gui.core.continuation.equilibria.branches import TracedBranch, analyse_branch
from popsim_gui.core.continuation.equilibria.equilibrium_problem import (
    ON_ZERO,
    EquilibriumProblem,
    moving_states,
)
from popsim_gui.core.continuation.equilibria.extent import extent_of
from popsim_gui.core.continuation.equilibria.isolas import isola_seeds
from popsim_gui.core.continuation.equilibria.point_list import PointLister
from popsim_gui.core.continuation.family import ModelFamily
from popsim_gui.core.continuation.results import UNDECIDED, Bifurcation, Branch
from popsim_gui.core.continuation.tracing import CurveEnd, TracedCurve, lies_on, start_at, trace
from popsim_gui.core.errors import InputError
from popsim_gui.core.notes import Note

_SEEDS, _MOST_ISOLAS = 7, 4
# Each round searches the gaps between the special points that the last one found.
_ROUNDS, _MOST_SEEDS, _MOST_BRANCHES = 3, 60, 24
# Nearer than this to a special point, equilibria are too close together to seed from.
_NARROWEST_GAP = 1e-6
# A branch whose parameter moves less than this from end to end is upright.
_STILL = 1e-8
# A seed that correction moves further than this may have missed its branch.
_ROUGH_SEED = 1e-8
# With so few states the starts are ample, and neighbouring seeds split them three ways.
_FEW_STATES, _SHARES, _ALL = 2, 3, slice(None)
# With more states than this the allowance may run out, so the branches that runs reach come first.
_MANY_STATES = 5
# As a part of the range; any nearer to a bifurcation, a run would take too long to show a change.
_JUST_PAST = 0.004
# Slopes flatter than this may be those of a line of equilibria.
_FLAT = 1e-5
# A triple root is placed only to the cube root of rounding.
_MULTIPLE = 1e-4
# An eigenvalue below this part of the largest is zero.
_SINGULAR = 1e-12


class BranchSearch:
    """Seeds from all the equilibria at several values, and follows those on no known branch."""

    def __init__(self, family: ModelFamily, proportions: Flags | None = None) -> None:
        """What happens where one of the `proportions` is above 1 is not reported."""
        self.family, self._budget, self._axis = family, family.budget, family.axes[0]
        self._cancellation = family.budget.cancellation
        if proportions is None:
            proportions = np.zeros(family.size, bool)
        self._record = SearchRecord(family, proportions)
        self.traced, self.tails = self._record.traced, self._record.tails

    def run(self, progress: Progress | None = None, seeds: int = _SEEDS) -> None:
        axis, record = self._axis, self._record
        if self.family.is_map:
            self.family.model.lags(self.family.parameters)
        values = axis.samples(seeds)
        for end, limit, value in zip(axis.ends, axis.limits, (axis.low, axis.high), strict=True):
            if value:
                values.append(axis.value((end + limit) / 2))
        own = self.family.parameters[axis.index]
        if axis.low < own < axis.high:
            # The slider's own value, moved off what may well be a special one.
            size = abs(own) or -axis.low
            values.append(own + 1e-4 * math.sqrt(2) * min(size, axis.high - own))
        if self.family.size > _MANY_STATES:
            self._follow_survivors(values[::-1])
        for attempt in range(_ROUNDS):
            for done, value in enumerate(values):
                if self._must_stop() or len(record.seeded) >= _MOST_SEEDS:
                    return
                is_shared = not attempt and self.family.size <= _FEW_STATES
                self._seed(value, slice(done % _SHARES, None, _SHARES) if is_shared else _ALL)
                if progress:
                    progress(1 - 0.2**attempt * (1 - 0.8 * (done + 1) / len(values)))
            if not (attempt or record.lines or self._must_stop()):
                seeds_of_isolas = isola_seeds(self.family, self.traced, *self.extent())
                for value in islice(seeds_of_isolas, _MOST_ISOLAS):
                    self._seed(value)
                    if record.lines or self._must_stop():
                        break
            values = self._unsearched()

    def _must_stop(self) -> bool:
        self._record.too_many |= self._budget.spent
        return self._budget.spent

    def _follow_survivors(self, values: list[float]) -> None:
        """From where long runs end: at `values`, then just past where each such branch stops
        being stable."""
        model, axis = self.family.model, self._axis
        for done, value in enumerate(values):
            if self._must_stop() or done == _MOST_SEEDS:
                return
            parameters, known = self.family.parameters_at(value), len(self.traced)
            try:
                end = simulated_guess(model, parameters, self._cancellation)
            except InputError:
                continue  # a delay that cannot be run, which the search proper reports
            evaluator = TermEvaluator(model, residual_program(model), parameters)
            (state,), (slopes,), (found,) = evaluator.find_roots(end[None])
            self._budget.add(evaluator.work + GUESS_WORK)
            if found and axis.low <= value <= axis.high and _is_isolated(slopes[:, state > 0]):
                self._follow(np.r_[state, value], inside=False, is_flat=False)
            for traced in self.traced[known:]:
                for point in traced.bifurcations:
                    if past := _JUST_PAST * (axis.high - axis.low) * point.stable_side:
                        values.append(point.parameter - past)

    def _unsearched(self) -> list[float]:
        """A value in each gap between special points that has none yet."""
        marks = {c.point.u[-1] for traced in self.traced for c in traced.special_points}
        marks |= {traced.path.points[k].u[-1] for traced in self.traced for k in (0, -1)}
        marks = {mark for mark in marks if self._axis.holds(mark) and not self._axis.at_edge(mark)}
        seeded = [self._axis.coordinate(value) for value in self._record.seeded]
        return [
            self._axis.value(b - 0.1 * math.pi * min(b - a, 1.0))
            for a, b in pairwise(sorted(marks.union(self._axis.ends)))
            if b - a > _NARROWEST_GAP and not any(a < q < b for q in seeded)
        ]

    def _seed(self, value: float, share: slice = _ALL) -> None:
        record, inside = self._record, self._axis.low <= value <= self._axis.high
        record.seeded.append(value)
        try:
            self.family.model.lags(self.family.parameters_at(value))
        except InputError:
            if inside:
                record.undefined.append(value)
            return
        found = self.family.roots_at(value, share=share)
        if inside and any(not zero.any() for zero in found.undefined):
            record.undefined.append(value)
        record.too_many |= not found.complete
        lines = [root.state == 0 for root in found.points if root.extended]
        if lines and inside:
            record.lines[value] = np.all(lines, axis=0)
        for root in found.points:
            place = np.append(root.state, value)
            if not (root.extended or self._must_stop() or self._ends_a_line(place, lines)):
                self._follow(place, inside, is_flat=root.flat > 0)

    def _ends_a_line(self, place: Floats, lines: list[Flags]) -> bool:
        """Whether this is only where a line, which is zero in such states, meets a further zero."""
        if not any((place[:-1] == 0)[zero].all() for zero in lines):
            return False
        slopes = np.nan_to_num(self.family.changes(place[None])[2][0, :, :-1])
        sizes = np.abs(np.linalg.eigvals(slopes))
        return bool(sizes.min() <= _SINGULAR * sizes.max())

    def _follow(self, place: Floats, inside: bool, *, is_flat: bool) -> None:
        record, present = self._record, moving_states(self.family, place)
        alike = [t for t in self.traced if (t.problem.present == present).all()]
        problem = alike[0].problem if alike else EquilibriumProblem(self.family, place, present)
        u = problem.unknowns(place)
        if any(lies_on(problem, traced.path, u) for traced in alike):
            return
        start = None if is_flat and problem.is_multiple_root(u) else start_at(problem, u)
        has_moved = start and problem.length(start.u - u) > _ROUGH_SEED
        if start and has_moved and any(lies_on(problem, traced.path, start.u) for traced in alike):
            return
        if len(alike) == _MOST_BRANCHES:
            record.too_many = True
            return

        def has_strayed(point: CurvePoint) -> bool:
            """Too far out, or onto a branch with more zeros, which no logarithm keeps it off."""
            here = problem.places(point.u[None])[0]
            if self.family.is_out_of_reach(here[:-1]):
                return True
            here[problem.free[np.abs(point.u[:-1]) < ON_ZERO]] = 0.0
            has_new_zero = ((here == 0) & (place != 0))[:-1].any()
            return bool(has_new_zero and (moving_states(self.family, here) != present).any())

        stop = has_strayed if self.family.signed else None
        path = start and trace(problem, start, [self._axis], self._cancellation, stop)
        self._cancellation.check()
        if path and path.ends == (CurveEnd.TAIL, CurveEnd.TAIL) and np.ptp(path.us[:, -1]) < _STILL:
            # A seed far down a steep branch: nothing tells which way is which from there.
            if inside:
                record.lines[float(place[-1])] = ~present
        elif path and len(path.points) > 1:
            for earlier in alike:
                self._drop_if_retraced(earlier, path)
            self.traced.append(traced := analyse_branch(problem, path))
            self.tails.extend(branch_limits(traced.problem, traced.path))
        elif self.family.signed and self._axis.is_near_zero(u[-1]):
            return  # toward an end at zero, a signed state may be too small to resolve
        elif inside and record.shows(place[:-1], u[-1]):
            self._keep_if_constant(problem, place[:-1])

    def _drop_if_retraced(self, earlier: TracedBranch, path: TracedCurve) -> None:
        """A branch that was lost is seeded again beyond that, and followed back over itself."""
        if {CurveEnd.LOST, CurveEnd.STOPPED}.isdisjoint(earlier.path.ends):
            return
        us = earlier.path.us
        inner = us[[len(us) * quarter // 4 for quarter in (1, 2, 3)]]
        if all(lies_on(earlier.problem, path, u) for u in inner):
            self.traced.remove(earlier)
            self.tails[:] = [tail for tail in self.tails if tail.path is not earlier.path]

    def _keep_if_constant(self, problem: EquilibriumProblem, state: Floats) -> None:
        """A multiple root cannot be continued, but it can be drawn if it never moves, as where a
        dominant allele is fixed."""
        record, values = self._record, self._axis.samples(_SEEDS)
        if any(self.family.states_agree(state, known, _MULTIPLE) for known in record.constant):
            return
        rounded = np.array([float(f"{x:.5g}") for x in state])
        for each in (rounded, state):
            places = np.column_stack([np.tile(each, (len(values), 1)), values])
            if (problem.scaled_residual(places) <= ROOT_TOLERANCE).all():
                record.constant.append(each)
                return
        record.unfollowed = True

    def constant_branches(self) -> list[Branch]:
        ends, undecided = np.array([self._axis.low, self._axis.high]), np.full(2, UNDECIDED)
        return [Branch(ends, np.tile(state, (2, 1)), undecided) for state in self._record.constant]

    def points(self) -> list[Bifurcation]:
        return PointLister(self._record).points()

    def extent(self) -> tuple[Floats, Floats]:
        """For each state, the bottom and the top of a picture that shows the branches."""
        bottoms, tops = extent_of(self.family, self.traced, self._record.constant)
        return bottoms, np.where(self._record.proportions, np.minimum(tops, 1.0), tops)

    @property
    def complete(self) -> bool:
        """False if a branch was lost or the search was cut short."""
        return self._record.complete

    def notes(self) -> list[Note]:
        """Call `points` first: it finds the lines of equilibria that pass through them."""
        return search_notes(self._record)

    def caveats(self) -> list[Note]:
        """The notes in brief, for when this range is one of many cuts through a rectangle."""
        found = {
            "curves.undefined": self._record.undefined,
            "curves.lines": self._record.lines,
            "curves.incomplete": not self.complete,
        }
        return [Note(code) for code, applies in found.items() if applies]


def _is_isolated(slopes: Floats) -> bool:
    return bool((np.linalg.svd(slopes, compute_uv=False) > _FLAT).all())
