"""The global search: rounds of local descents, until the best optimum has proved itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.fitting.descent import descend
from popsim_gui.core.fitting.matching import Mismatch
from popsim_gui.core.fitting.objective import ROUGH, Objective

# A few seconds, in the solver's operations.
_MOST_WORK = 1.3e9
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 40
# A round draws so many points for each free value, and descends from so many of each kind.
_DRAWS, _STARTS = 24, 6
# Rough descents to one optimum end within this part of each other's sum of squares.
_SAME = 2e-3
# The best is believed when so many fresh starts reach it, and at least this part of them all.
_AGREEING, _AGREEING_PART = 6, 0.25
# A stretch of data is so many times longer than the one before.
_GROWTH = 1.6
# The best distinct optima, around which later rounds look.
_ELITE = 8
# Gradient matching solves nothing, so its differences can be this fine.
_MATCHING_NUDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Optima:
    points: Floats
    """Distinct, and the best first."""
    rss: Floats
    visits: int
    """How many descents reached the best."""


class Search:
    def __init__(self, objective: Objective, report: Callable[[float, Floats], None]) -> None:
        self._objective, self._unknowns, self._report = objective, objective.unknowns, report
        self._random = np.random.default_rng(objective.specification.seed)
        self._size = len(self._unknowns.names)
        self._points, self._rss = np.empty((0, self._size)), np.empty(0)
        self._fresh_rss = np.empty(0)
        self._stretches = _stretches(objective)

    def run(self) -> Optima:
        for number in range(_MOST_ROUNDS):
            self._explore(number)
            self._tell(number)
            agreeing = np.count_nonzero(self._as_good(self._fresh_rss))
            settled = agreeing >= max(_AGREEING, _AGREEING_PART * len(self._fresh_rss))
            if number + 1 >= _FEWEST_ROUNDS and (settled or self._progress(number) >= 1):
                break
            if number:
                self._hop()
                self._tell(number)
        best = self._distinct()
        visits = int(np.count_nonzero(self._as_good(self._rss)))
        return Optima(self._points[best], self._rss[best], visits)

    def _progress(self, number: int) -> float:
        work = sum(objective.runs.work for objective in (self._objective, *self._stretches))
        return max(work / _MOST_WORK, (number + 1) / _MOST_ROUNDS)

    def _tell(self, number: int) -> None:
        self._report(min(self._progress(number), 1.0), self._points[self._rss.argmin()])

    def _margin(self, rss: float) -> float:
        """Sums of squares closer than this are not told apart by rough runs."""
        objective = self._objective
        return _SAME * rss + len(objective.observed) * (ROUGH.rtol * objective.size) ** 2

    def _as_good(self, rss: Floats) -> Floats:
        best = self._rss.min()
        return (rss <= best + self._margin(best)) * (not self._objective.fails(best))

    def _distinct(self) -> list[int]:
        kept: list[int] = []
        for index in np.argsort(self._rss).tolist():
            if not kept or self._rss[index] > self._rss[kept[-1]] + self._margin(self._rss[index]):
                kept.append(index)
            if len(kept) == _ELITE:
                break
        return kept

    def _explore(self, number: int) -> None:
        """Descend from fresh points: the best as drawn, after gradient matching, and after
        fitting ever longer stretches of the data."""
        objective, unknowns = self._objective, self._unknowns
        drawn = unknowns.draw(self._random, _DRAWS * self._size)
        starts = [_best(objective, drawn, _STARTS)]
        if number == 0:
            starts.append(unknowns.given()[None])
        model, data = objective.specification.model, objective.data
        if len(data.match) == len(model.states) and not objective.specification.one_step:
            stride = max(1, len(data.averaged.t) // (60, 20, 8)[number % 3])
            mismatch = Mismatch(model, data, unknowns, stride, relative=number % 2 == 0)
            matched, _ = descend(
                mismatch, unknowns, drawn[: 2 * _STARTS], _MATCHING_NUDGE, 15, 1e-2
            )
            starts.append(_best(objective, matched, _STARTS // 2))
            drawn = np.vstack([matched[: _STARTS // 2], drawn])
        if self._stretches:
            first = self._random.integers(len(self._stretches)) if number else 0
            grown = _best(self._stretches[first], drawn, _STARTS)
            for stretch in self._stretches[first:]:
                grown, _ = descend(stretch, unknowns, grown, stretch.nudge, 4, 1e-2)
            starts.append(grown)
        self._fresh_rss = np.append(self._fresh_rss, self._settle(np.vstack(starts)))

    def _hop(self) -> None:
        """Descend from the best of many points around the best optima so far."""
        random, unknowns, count = self._random, self._unknowns, 2 * _DRAWS * self._size
        elite = self._points[self._distinct()]
        ranks = np.minimum(random.geometric(0.35, count), len(elite)) - 1
        spread = random.choice([0.03, 0.1, 0.3, 1.0], (count, 1))
        points = elite[ranks] + spread * random.normal(size=(count, self._size))
        # Drawing a value afresh also brings it back from a plateau.
        afresh = random.random(points.shape) < 0.5 / self._size
        points = unknowns.clip(np.where(afresh, unknowns.draw(random, count), points))
        parts = np.array_split(points, 2 * _STARTS)
        self._settle(np.vstack([_best(self._objective, part, 1) for part in parts]))

    def _settle(self, starts: Floats) -> Floats:
        """Descend a little from all, and to the bottom from those that then look best."""
        objective, unknowns = self._objective, self._unknowns
        points, rss = descend(objective, unknowns, starts, objective.nudge, 10, 1e-3)
        ahead = np.argsort(rss)[: max(2, len(rss) // 3)]
        points[ahead], rss[ahead] = descend(objective, unknowns, points[ahead], objective.nudge, 40)
        self._points, self._rss = np.vstack([self._points, points]), np.append(self._rss, rss)
        return rss


def _best(objective: Objective, points: Floats, count: int) -> Floats:
    return points[np.argsort(objective.rss(points))[:count]]


def _stretches(objective: Objective) -> list[Objective]:
    """Ever longer beginnings of the data. Over a short one, a wrong period has not yet put the
    model out of step."""
    data, unknowns, found = objective.data, objective.unknowns, []
    rows = len(data.t) / _GROWTH
    fewest = max(len(data.t) / 30, (len(unknowns.names) + 2) / len(data.match))
    while rows >= fewest and not objective.specification.one_step:
        part = data.rows(slice(round(rows)))
        if part.span > 0:
            cancellation = objective.cancellation
            found.append(Objective(objective.specification, part, unknowns, ROUGH, cancellation))
        rows /= _GROWTH
    return found[::-1]
