"""Profile-likelihood intervals: hold one value ever further from its best, and refit the rest.

A refit that sticks makes an interval too narrow, never too wide. So an end is believed only
after refits from other starts have failed to get past it.
"""

import copy
import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.fitting.problem.predictions import FINE
from popsim_gui.core.fitting.search.estimation import Fit
from popsim_gui.core.fitting.search.levenberg_marquardt import levenberg_marquardt
from popsim_gui.core.fitting.uncertainty.residual_variance import residual_variance
from popsim_gui.core.fitting.uncertainty.wald_errors import StandardErrors
from popsim_gui.core.sharing import shared_map

# A value that fits as well at 10,000 times, or a 10,000th of, its likely size has no limit.
OPEN = math.log(1e4)
# A step aims to climb this part of the way to the end, which gives a smooth plot.
_RISE_A_STEP = 0.3
_LONGEST_STEP, _MOST_STEPS = 1.5, 60
# An end is located to this part of its height.
_PRECISION = 2e-3
# Refits converge to this part of the rise that ends an interval.
_CONVERGED = 1e-4
_RESTARTS = 4
# A value that is as good as zero begins to show where it raises the fit to this height.
_FIRST_EFFECT = 0.2
# An end usually takes 100 runs for each free value. Far out, the equations may be so stiff that
# the walk is given up, in the solver's operations, and the end is left open.
_RUNS_A_VALUE, _LEAST_WORK = 800, 3e8
# A run may take about twenty times the steps that the optimum's does.
_WORK_A_STEP, _FEWEST_STEPS = 25, 2000
# A walk begins without what so many before it have found, so that threads need seldom wait for
# one another, and the result is the same with one. They pay where a run costs so many operations.
_OVERLAPPING, _WORTH_A_THREAD = 2, 1e5

_Visit = tuple[Floats, float]


@dataclass(frozen=True, eq=False)
class Profile:
    low: float | None
    high: float | None
    """None where the data set no limit. Where a bound comes first, that is the end."""
    closed: tuple[bool, bool]
    """Whether the data, and not a bound, set each end."""
    complete: bool
    """False if an end is open only because it could not be followed."""
    values: Floats
    deviance: Floats
    """For each of `values`, the rise in the least sum of squares, in variances."""
    threshold: float
    """The deviance at the ends."""


@dataclass(eq=False)
class _Walk:
    """To one end, by a copy of the profiler that keeps what it meets to itself."""

    profiler: "Profiler"
    index: int
    side: int
    start: _Visit
    known: int
    """How many of its visits it was given."""
    path: list[_Visit] = field(default_factory=list)
    end: float | None = None
    ended: threading.Event = field(default_factory=threading.Event)


class Profiler:
    def __init__(
        self, fit: Fit, errors: StandardErrors, cancellation: Cancellation | None, least_gain: float
    ) -> None:
        """A point is `better` by `least_gain`, as a part of the rise that ends an interval."""
        self._least_gain = least_gain
        self._fit, self._errors, self._unknowns = fit, errors, fit.unknowns
        self._objective, self._variance = fit.objective(FINE, cancellation), residual_variance(fit)
        self._random = np.random.default_rng(fit.specification.seed)
        self._best = fit.point
        # At the same accuracy as the refits, so that the solver's error cancels.
        self._rss = float(self._objective.rss(self._best[None])[0])
        run = self._objective.runs.work
        self._most_work = max(_LEAST_WORK, _RUNS_A_VALUE * len(self._best) * run)
        steps = min(FINE.most_steps, max(_FEWEST_STEPS, round(run / _WORK_A_STEP)))
        self._objective = fit.objective(replace(FINE, most_steps=steps), cancellation)
        self._is_slow, self._spare_objectives = run > _WORTH_A_THREAD, [self._objective]
        self._abandoned: set[int] = set()
        self._tolerance = (
            _CONVERGED * self._variance.critical_rise / (self._rss + self._variance.critical_rise)
        )
        self.visited = [(self._best, self._rss)]
        """Every point met, with its sum of squares."""
        self.visited += [(self._unknowns.point(r.values), r.rss) for r in fit.other_optima]
        self._plateau_ends = {
            index: self._plateau_end(index)
            for index, name in enumerate(fit.free)
            if errors.at_bound.get(name) == 0 and errors.flat[index]
        }
        """For each value at zero, the coordinate below which a descent cannot feel it."""

    def profiles(self, report: Callable[[float], None]) -> dict[str, Profile]:
        """There are none once a `better` point is met."""
        names = self._unknowns.names
        paths: list[list[_Visit]] = [[(self._best, self._rss)] for _ in names]
        ends: dict[tuple[int, int], float | None] = {}
        under_way: deque[_Walk] = deque()

        def take_in(*, but: int) -> bool:
            """Whether to go on."""
            while len(under_way) > but:
                (walk := under_way.popleft()).ended.wait()
                self.visited += walk.profiler.visited[walk.known :]
                paths[walk.index] += walk.path
                ends[walk.index, walk.side] = walk.end
                report(len(ends) / (2 * len(names)))
            return self.better() is None

        def walks(again: bool) -> Iterator[_Walk]:
            for index, side in itertools.product(range(len(names)), (-1, 1)):
                if not take_in(but=_OVERLAPPING):
                    return
                starts = self.plausible() if again else paths[index][:1]
                start = max(starts, key=lambda visit: side * visit[0][index])
                end = ends.get((index, side), -side * math.inf)
                if end is not None and side * start[0][index] > side * end:
                    under_way.append(_Walk(self._copy(), index, side, start, len(self.visited)))
                    yield under_way[-1]

        # Another optimum or profile may fit well beyond an end. The trace goes on from there.
        for again in (False, True, True):
            shared_map(
                self._walk,
                walks(again),
                is_worth_sharing=lambda: self._is_slow,
            )
            if not take_in(but=0):
                return {}
        return {
            name: self._profile(i, ends[i, -1], ends[i, 1], paths[i])
            for i, name in enumerate(names)
        }

    def _copy(self) -> "Profiler":
        other = copy.copy(self)
        other.visited, (other._random,) = self.visited.copy(), self._random.spawn(1)
        return other

    def _walk(self, walk: _Walk) -> None:
        own = walk.profiler
        try:
            try:
                own._objective = self._spare_objectives.pop()
            except IndexError:  # an objective's storage serves one thread at a time
                own._objective = self._objective.at(self._objective.accuracy)
            walk.end = own._trace(walk.index, walk.side, walk.start, walk.path)
            self._spare_objectives.append(own._objective)
        finally:
            walk.ended.set()

    def plausible(self) -> list[_Visit]:
        return [(point, rss) for point, rss in self.visited if self._root_deviance(rss) <= 1]

    def better(self) -> Floats | None:
        """A point that fits clearly better than the fit itself, if one was met."""
        point, rss = min(self.visited, key=lambda visit: visit[1])
        return point if self._rss - rss > self._least_gain * self._variance.critical_rise else None

    def _root_deviance(self, rss: float) -> float:
        """0 at the optimum and 1 at an end, and nearly straight between."""
        return math.sqrt(max(rss - self._rss, 0) / self._variance.critical_rise)

    def _plateau_end(self, index: int) -> float:
        point = self._best.copy()
        point[index] = min(0.0, self._unknowns.high[index])
        while point[index] - 1 > self._best[index]:
            if self._root_deviance(float(self._objective.rss(point[None])[0])) < _FIRST_EFFECT:
                break
            point[index] -= 1
        return float(point[index])

    def _distance(self, index: int, where: float) -> float:
        """How far `where` is from the optimum. From zero that is the value's own size."""
        return 1.0 if index in self._plateau_ends else float(abs(where - self._best[index]))

    def _refit(self, index: int, where: float, starts: Floats) -> _Visit:
        # Held elsewhere, this value may need one that the optimum does without.
        lifted = starts[:1].copy()
        for other in self._plateau_ends.keys() - {index}:
            lifted[0, other] = max(lifted[0, other], self._plateau_ends[other])
        starts = np.vstack([starts, lifted]) if (lifted != starts[:1]).any() else starts.copy()
        starts[:, index] = where
        starts = self._unknowns.clip(starts)
        points, rss = levenberg_marquardt(self._objective, starts, 40, self._tolerance, index)
        self.visited.append((points[rss.argmin()], float(rss.min())))
        return self.visited[-1]

    def _trace(self, index: int, side: int, start: _Visit, path: list[_Visit]) -> float | None:
        """The coordinate of one end, or None if the data set none."""
        unknowns, covariance = self._unknowns, self._errors.covariance
        limit = side * (max(side * self._best[index], 0) + OPEN)
        limit = float(np.clip(limit, unknowns.low[index], unknowns.high[index]))
        if unknowns.whole[index]:
            return self._scan_lags(index, side, path)
        spread = math.sqrt(covariance[index, index])
        step = min(_RISE_A_STEP * self._variance.quantile * spread, 0.3) or 0.3
        heading = covariance[index] / spread**2 if spread else np.zeros(len(covariance))
        # An optimum lies on every profile, but another profile's point is not on this one.
        point, rss = (
            start if start[0] is self._best else self._refit(index, start[0][index], start[0][None])
        )
        path.append((point, rss))
        beyond: _Visit | None = None
        most_work = self._objective.runs.work + self._most_work
        for _ in range(_MOST_STEPS):
            if side * point[index] >= side * limit:
                return None
            if self._objective.runs.work > most_work or self.better() is not None:
                break
            height = self._root_deviance(rss)
            if beyond:
                part = (1 - height) / (self._root_deviance(beyond[1]) - height)
                step = abs(beyond[0][index] - point[index]) * min(max(part, 0.05), 0.95)
            where = side * min(side * point[index] + step, side * limit)
            if side > 0 and not beyond:
                where = max(where, self._plateau_ends.get(index, where))
            ahead = point + np.clip(heading * (where - point[index]), -2, 2) * ~unknowns.whole
            found = self._refit(index, where, ahead[None])
            reached = self._root_deviance(found[1])
            tight = beyond is not None and step < _PRECISION * self._distance(index, where) / 4
            if abs(reached - 1) < _PRECISION or tight:
                second = self._refit_from_other_starts(index, where, point)
                if self._root_deviance(second[1]) > min(reached, 1) - 5 * _PRECISION:
                    if self._objective.fails(max(found[1], (beyond or found)[1])) and tight:
                        break  # the solver gave out, which says nothing about the data
                    path.append(found)
                    self._overshoot(index, found[0], heading, path)
                    return float(where)
                found, reached, beyond = second, self._root_deviance(second[1]), None
                heading, step = heading * 0, max(self._distance(index, where) / 8, step)
                point, rss = found
                path.append(found)
            elif reached > 1:
                beyond = found
            else:
                if where != point[index]:
                    heading = (found[0] - point) / (where - point[index])
                step = min(
                    step * min(_RISE_A_STEP / max(reached - height, 1e-9), 2.5), _LONGEST_STEP
                )
                point, rss = found
                path.append(found)
                # The point beyond may have been a refit that stuck, so it is tried again from here.
                if beyond and reached - height < (1 - height) / 4:
                    again = self._refit(index, beyond[0][index], point[None])
                    beyond = min(beyond, again, key=lambda visit: visit[1])
                    beyond = beyond if self._root_deviance(beyond[1]) > 1 else None
        self._abandoned.add(index)
        return None

    def _refit_from_other_starts(self, index: int, where: float, inside: Floats) -> _Visit:
        """Refit from the last good point, from other values' profiles, and with any value that
        is as good as zero or infinite brought back to where it has an effect."""
        good = np.array([point for point, _ in self.plausible()])
        starts = [inside, *good[self._random.integers(len(good), size=_RESTARTS // 2)]]
        for k in np.flatnonzero(self._errors.flat | (np.abs(inside) > OPEN / 2)):
            starts += [
                np.where(np.arange(len(inside)) == k, x, inside)
                for x in np.sign(inside[k]) * np.array([0, 3])
            ]
        for k in np.flatnonzero(self._unknowns.whole):
            starts += [inside + side * np.eye(len(inside))[k] for side in (-1, 1)]
        return self._refit(index, where, np.array(starts))

    def _overshoot(self, index: int, end: Floats, heading: Floats, path: list[_Visit]) -> None:
        """One more point, so that the plotted curve is seen to cross the threshold."""
        further = math.copysign(
            0.15 * self._distance(index, end[index]), end[index] - self._best[index]
        )
        ahead = end + np.clip(heading * further, -2, 2)
        path.append(self._refit(index, end[index] + further, ahead[None]))

    def _scan_lags(self, index: int, side: int, path: list[_Visit]) -> float | None:
        """Every whole step is tried, since neighbouring lags need not fit alike."""
        unknowns, end = self._unknowns, float(self._best[index])
        last = (unknowns.high if side > 0 else unknowns.low)[index]
        for where in np.arange(end + side, last + side / 2, side).tolist():
            starts = np.vstack([self._best, unknowns.draw(self._random, 2 * _RESTARTS)])
            path.append(self._refit(index, where, starts))
            end = where if self._root_deviance(path[-1][1]) <= 1 else end
        return None if end == last else end

    def _profile(
        self, index: int, low: float | None, high: float | None, path: list[_Visit]
    ) -> Profile:
        unknowns = self._unknowns
        path = sorted(path, key=lambda visit: (visit[0][index], visit[1]))
        points, rss = np.array([point for point, _ in path]), np.array([rss for _, rss in path])
        kept = np.diff(points[:, index], prepend=-np.inf) > 0
        kept &= [not self._objective.fails(total) for total in rss]

        def value(end: float | None, bound: float) -> float | None:
            if end is None:
                return bound if math.isfinite(bound) else None
            return float(unknowns.free_values(np.full(len(self._best), end))[index])

        return Profile(
            value(low, float(unknowns.bounds[index, 0])),
            value(high, float(unknowns.bounds[index, 1])),
            (low is not None, high is not None),
            index not in self._abandoned,
            unknowns.free_values(points[kept])[:, index],
            np.maximum(rss[kept] - self._rss, 0) / self._variance.variance,
            self._variance.quantile**2,
        )
