"""`solve` for many runs: blocks of them, made on every core and given in order."""

import numbers
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.curves import Curve, SmoothCurve, with_jumps
from popsim_gui.core.engine.histories import with_history
from popsim_gui.core.engine.outcomes import Outcome, Termination
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.solving import solve
from popsim_gui.core.engine.stochastic.curves import RandomCurve
from popsim_gui.core.engine.stochastic.method import Stochastic
from popsim_gui.core.engine.stochastic.runs import RunBlock, Runs, Threshold
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.notes import Note
from popsim_gui.core.roots import bracket_root

MOST_RUNS = 1_000_000
# All the runs together may take this many times the work that one may: some minutes.
_BUDGETS = 40
# The numbers in a block: 1 MB.
_BLOCK_NUMBERS = 2**17
_SOLVE_WORK = 300_000
# Each step of a smooth run is searched for a dip at so many points.
_LOOKS = 8

Reader = Callable[[Curve, Floats], Floats]
"""Gives a run's columns, with a row for each time."""


def runs_of(problem: Problem) -> Runs:
    method = problem.method
    if not isinstance(method, Stochastic):
        raise TypeError("Only the stochastic method has more than one run.")
    if method.is_deterministic(problem.model):
        return _SmoothRuns(problem, method)
    return method.runs(with_history(problem))


def check_count(count: int) -> None:
    if not (isinstance(count, numbers.Integral) and 1 <= count <= MOST_RUNS):
        raise InputError(f"The number of runs must be from 1 to {MOST_RUNS:,}, not {count}.")


def blocks(
    runs: Runs,
    count: int,
    times: Floats,
    thresholds: Sequence[Threshold] = (),
    threads: int | None = None,
) -> Iterator[RunBlock]:
    """The first are small, so that something can soon be shown. No size depends on `threads`."""
    check_count(count)
    threads = threads or _cores()
    largest = max(1, min(_BLOCK_NUMBERS // (len(times) * len(runs.grain)), max(8, count // 16)))
    waiting: deque[Future[RunBlock]] = deque()
    asked, work, allowed = 0, 0.0, _BUDGETS * runs.problem.budget.work
    pool = ThreadPoolExecutor(threads)
    try:
        while waiting or asked < count:
            while asked < count and len(waiting) <= threads:
                # The last are small too, so that no thread is left to finish alone.
                left = count - asked
                size = min(max(asked, 1), largest, max(left // 4, count // 64, 1))
                if asked:
                    size = -(-size // runs.together) * runs.together
                size = min(size, left)
                waiting.append(pool.submit(runs.block, asked, size, times, thresholds))
                asked += size
            block = waiting.popleft().result()
            work, done = work + block.work, block.first + len(block.values)
            if work / done * count > allowed and done < count:
                raise InputError(
                    f"{count:,} runs of this model would take too long: about "
                    f"{float(f'{allowed * done / work:.1g}'):,.0f} can be made. Ask for fewer, "
                    "or shorten the time span."
                )
            yield block
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


class _OneByOne(Runs):
    """Blocks that are read from whole curves."""

    def _read(self, curve: Curve, times: Floats) -> Floats:
        return curve.at(times)

    def block(
        self, first: int, count: int, times: Floats, thresholds: Sequence[Threshold] = ()
    ) -> RunBlock:
        values = np.full((count, len(times), len(self.grain)), np.nan)
        passages, work, has_leaps = np.empty((count, len(thresholds))), 0.0, False
        failures, warnings = [], []
        for run, number in enumerate(range(first, first + count)):
            curve, ending, warning = self._solved(number, times)
            reached = times <= ending.time
            values[run, reached] = self._read(curve, times[reached])
            passages[run] = [_passage(curve, threshold) for threshold in thresholds]
            work += _SOLVE_WORK + (curve.work if isinstance(curve, SmoothCurve) else 0)
            has_leaps |= isinstance(curve, RandomCurve) and curve.has_leaps
            if ending.outcome is not Outcome.DONE:
                failures.append((number, ending))
            if warning:
                warnings.append((number, warning))
        failure = min(failures, key=lambda each: each[1].time, default=None)
        return RunBlock(
            first, values, passages, work, failure, next(iter(warnings), None), has_leaps
        )

    def _solved(self, number: int, times: Floats) -> tuple[Curve, Termination, Note | None]:
        curve, ending = self.curve(number, times)
        return curve, ending, curve.warning if isinstance(curve, RandomCurve) else None


class _SmoothRuns(_OneByOne):
    def __init__(self, problem: Problem, method: Stochastic) -> None:
        super().__init__(problem)
        self._method = method

    def _solved(self, number: int, times: Floats | None) -> tuple[Curve, Termination, Note | None]:
        solution = solve(replace(self.problem, method=replace(self._method, number=number)))
        return solution.curve, solution.ending, solution.warning

    def curve(self, number: int, times: Floats | None = None) -> tuple[Curve, Termination]:
        return self._solved(number, times)[:2]


class WiderRuns(_OneByOne):
    """The same runs, with a further column for each of `nodes`. `reader` gives those from a whole
    curve, which is needed only where they depend on more than the present states."""

    def __init__(self, runs: Runs, nodes: Sequence[int], reader: Reader) -> None:
        super().__init__(runs.problem)
        self._runs, self._nodes, self._reader = runs, nodes, reader
        self.grain, self.together = np.pad(runs.grain, (0, len(nodes))), runs.together

    def block(
        self, first: int, count: int, times: Floats, thresholds: Sequence[Threshold] = ()
    ) -> RunBlock:
        model = self.problem.model
        changed = {change.name for event in model.events for change in event.assignments}
        if model.delays or changed & model.parameters_in([*self._nodes]):
            return super().block(first, count, times, thresholds)
        block = self._runs.block(first, count, times, thresholds)
        states = list(np.moveaxis(block.values, -1, 0))
        further = evaluate(model.nodes, self._nodes, self.problem.parameters, states, times)
        further = [np.where(np.isnan(states[0]), np.nan, column) for column in further]
        return replace(block, values=np.stack([*states, *further], axis=-1))

    def _read(self, curve: Curve, times: Floats) -> Floats:
        return np.hstack((curve.at(times), self._reader(curve, times)))

    def curve(self, number: int, times: Floats | None = None) -> tuple[Curve, Termination]:
        return self._runs.curve(number, times)


def _passage(curve: Curve, threshold: Threshold) -> float:
    def gap(times: Floats | float) -> Floats:
        return curve.at(times)[:, [*threshold.states]].sum(axis=1) - threshold.level

    knots = curve.knots
    places = np.arange((len(knots) - 1) * _LOOKS + 1) / _LOOKS
    times = with_jumps(curve, np.interp(places, np.arange(len(knots)), knots))
    is_above = gap(times) > 0
    is_reached = ~is_above & (np.logical_or.accumulate(is_above) | bool(threshold.level))
    if not is_reached.any():
        return np.inf
    if not (at := int(is_reached.argmax())):
        return float(times[0])
    return max(bracket_root(lambda t: gap(t)[0] or -1.0, times[at - 1], times[at]))
