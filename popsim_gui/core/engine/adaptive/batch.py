"""Many adaptive runs of one model, side by side and in storage that is used again."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.adaptive.lanes import FIRST_ROOM, LANES, Lanes
from popsim_gui.core.engine.kernels.layout import Status
from popsim_gui.core.engine.problem import Batch, Problem
from popsim_gui.core.engine.program import compile_flow

# Starting a run from Python costs so many operations.
_CALL_WORK = 10_000
# A step's own cost, and its seven evaluations of the rates, with room for as many rejections.
_STEP_WORK, _EVALUATIONS = 500, 14
# Runs are shared with a second thread where each costs so much, and all together so much. In
# shorter ones Python's share is so large that threads only queue.
_LONG_RUN, _WORTH_A_THREAD = 1e5, 8e5

_Signs = tuple[bool, ...]
_Values = tuple[list[float], list[float], list[float]]


class AdaptiveBatch(Batch):
    def __init__(self, problem: Problem, times: Floats) -> None:
        super().__init__(problem, times)
        self._elapsed, self._last_run = times - problem.start, 0.0
        self._lanes: dict[tuple[int, _Signs, int], Lanes] = {}

    def _fill(
        self, out: Floats, which: list[int], parameters: Floats, initial: Floats, lags: Floats
    ) -> None:
        values = list(zip(parameters.tolist(), initial.tolist(), lags.tolist(), strict=True))
        alike, signs = defaultdict(list), (initial > 0).tolist()
        for k in which:
            alike[tuple(signs[k])].append(k)
        groups = [
            (positive, rows[first : first + count])
            for positive, rows in alike.items()
            for count in [LANES if self._storage(0, positive, 1).is_plain else 1]
            for first in range(0, len(rows), count)
        ]
        # Whichever thread is free takes the next, since some runs take far longer than others.
        pending = iter(groups)

        def run_pending(thread: int) -> float:
            work = 0.0
            for positive, rows in pending:
                lanes = self._storage(thread, positive, LANES if len(rows) > 1 else 1)
                work += self._run(lanes, [values[k] for k in rows], [out[k] for k in rows])
            return work

        if len(groups) > 1 and self._last_run > max(_LONG_RUN, _WORTH_A_THREAD / len(out)):
            with ThreadPoolExecutor(1) as pool:
                theirs = pool.submit(run_pending, 1)
                work = run_pending(0) + theirs.result()
        else:
            work = run_pending(0)
        self.work, self._last_run = self.work + work, work / max(len(which), 1)

    def _storage(self, thread: int, positive: _Signs, count: int) -> Lanes:
        if (key := (thread, positive, count)) not in self._lanes:
            model = self.problem.model
            self._lanes[key] = Lanes(model, compile_flow(model, positive), count)
        return self._lanes[key]

    def _run(self, lanes: Lanes, values: list[_Values], outs: list[Floats]) -> float:
        """Fill each of `outs`, and return the work that it took."""
        problem, most = self.problem, self.problem.budget.most_steps(lanes.width)
        allowed = float(most * (_STEP_WORK + _EVALUATIONS * len(lanes.program.code)))
        room = min(most, FIRST_ROOM)
        for lane, each in enumerate(values):
            lanes.load(lane, each, problem.start, problem.until, problem.method.rtol, allowed, room)
        while lanes.advance(problem.cancellation.flag) and room < most:
            room = min(4 * room, most)
            full = np.flatnonzero(lanes.runs["status"][: len(values)] == Status.NEEDS_ROOM).tolist()
            for lane in full:
                lanes.go_on(lane, room)
        work = 0.0
        for lane, out in enumerate(outs):
            work_left, status, _, steps, reached, _, _ = lanes.reached(lane)
            count = np.searchsorted(self._elapsed, reached, side="right") if status else None
            lanes.sample(lane, steps, self._elapsed[:count], out)
            work += _CALL_WORK + allowed - work_left + 20 * out.size
        return work
