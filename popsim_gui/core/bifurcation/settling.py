"""Run a flow or a delay equation for as long as it takes to see what it settles into.

No unit of time or of population is assumed. The run is repeated over ever longer spans, and each
time only its second half, the *tail*, is judged.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from popsim_gui.core.analysis.weighing import Weigher, change_program
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.bifurcation.kernels.outline import PARTS, outline
from popsim_gui.core.bifurcation.sweeps import Behaviour, Tail, failed
from popsim_gui.core.engine.curves import SmoothCurve
from popsim_gui.core.engine.flows import solve_flow
from popsim_gui.core.engine.kernels.layout import POLYNOMIALS, TERMS, TINY
from popsim_gui.core.engine.negatives import first_crossing
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.problem import Budget, Cancellation, Problem
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.graph import Op
from popsim_gui.core.language.model import Model

_RTOL = 1e-7
# Movement by less than this part of a state's size may be the solver's ripple.
_RIPPLE = 100 * _RTOL
# The first run lasts between so many turnovers of the fastest state, and at least so many delays.
_FEWEST_TURNOVERS, _MOST_TURNOVERS, _FEWEST_DELAYS = 30, 3000, 24
# A run of fewer steps than this costs less than setting it up, so the next is far longer.
_CHEAP_STEPS, _LEAST_GROWTH, _MOST_GROWTH, _ROUNDS = 1000, 3.0, 30.0, 12
# Operations allowed for each step; the implicit method on a large model needs thousands.
_WORK_PER_STEP = 2e4
# A state that has fallen to this part of its greatest size, and goes on falling, is dying out.
_GONE = 1e-7
_ROUNDING = 1e-14
# Gains and losses differ by less than this part at a steady state.
_BALANCED = 1e-4
# Turning points repeat if they agree to this part of the whole swing, all through the tail.
_REPEATS, _LONGEST_PERIOD = 1e-3, 32
# A twin starts this part away. It has parted beyond the first share of the swing, and kept close
# within the second.
_TWIN, _PARTED, _CLOSE = 1e-6, 0.1, 0.01
# Growth by this factor, still under way when time runs out, has no limit.
_BOUNDLESS = 1e9
_HALF = PARTS // 2


class Settler:
    """Runs of one model with one set of parameters.

    A run may take `most_steps`, and is called irregular only with `fewest_turns` in its tail.
    """

    def __init__(
        self,
        model: Model,
        parameters: list[float],
        times: tuple[float, float],
        cancellation: Cancellation,
        *,
        most_steps: int,
        fewest_turns: int,
    ) -> None:
        self._model, self._parameters, self._times = model, parameters, times
        self._cancellation, self._fewest_turns = cancellation, fewest_turns
        self._weigher = Weigher(model, change_program(model), parameters)
        width = POLYNOMIALS + TERMS * len(model.states)
        self._budget = Budget(most_steps * width, most_steps * _WORK_PER_STEP)

    def settle(self, initial: Floats) -> Tail:
        *_, last = self.tails(initial)
        return last

    def tails(self, initial: Floats) -> Iterator[Tail]:
        """The tails of ever longer runs, until one is told or there is no more time."""
        try:
            lags = self._model.lags(self._parameters)
        except InputError:
            lags = [math.nan]
        if not np.isfinite([*initial, *lags]).all():
            yield failed(Behaviour.UNDEFINED, initial)
            return
        span = self._first_span(initial, lags)
        start = self._times[0] if self._model.depends_on_time else 0.0
        for remaining in reversed(range(_ROUNDS)):
            problem = Problem(
                self._model,
                self._parameters,
                initial.tolist(),
                lags,
                start,
                start + span,
                self._budget,
                self._cancellation,
            )
            curve, ending = solve_flow(problem, _RTOL)
            last = not remaining or ending.outcome is Outcome.BUDGET
            tail = self._judge(problem, curve, ending.outcome, last)
            yield tail
            if last or tail.behaviour is not Behaviour.CANNOT_TELL:
                return
            span *= min(max(_CHEAP_STEPS / len(curve.history), _LEAST_GROWTH), _MOST_GROWTH)

    def _first_span(self, initial: Floats, lags: list[float]) -> float:
        span = abs(self._times[1] - self._times[0])
        if self._model.depends_on_time:
            # The rates now say nothing of the seasons to come; the user's span is the only hint.
            span *= 4
        else:
            sizes = self._weigher.weigh(initial[None])[1][0].tolist()
            pairs = zip(sizes, initial.tolist(), strict=True)
            turnover = min((abs(x) / size for size, x in pairs if x and size > 0), default=0.0)
            if 0 < turnover < math.inf:
                span = min(max(span, _FEWEST_TURNOVERS * turnover), _MOST_TURNOVERS * turnover)
        return max(span, _FEWEST_DELAYS * max(lags, default=0.0))

    def _judge(self, problem: Problem, curve: SmoothCurve, outcome: Outcome, last: bool) -> Tail:
        if outcome is Outcome.CANCELLED or not len(curve.history):
            cancelled = outcome is Outcome.CANCELLED
            return failed(Behaviour.NOT_RUN if cancelled else Behaviour.UNDEFINED, curve.initial)
        shape = _Outline(curve)
        end = curve.at(curve.start + curve.elapsed)[0]
        if shape.dips and (crossing := first_crossing(curve, _RTOL)):
            end = curve.at(crossing.time)[0]
            end[crossing.state] = 0.0
            return failed(Behaviour.NEGATIVE, end)
        if outcome is Outcome.BLOW_UP:
            return failed(Behaviour.UNBOUNDED, end)
        if outcome is Outcome.UNDEFINED:
            return failed(Behaviour.UNDEFINED, end)

        states = range(len(end))
        dying = np.array([shape.is_dying(i) for i in states])
        moving = [i for i in states if not (dying[i] or shape.is_flat(i))]
        turns = [shape.turns[i][:, 1] if i in moving else np.empty(0) for i in states]
        behaviour, swings = Behaviour.CANNOT_TELL, None
        if not moving:
            if last or self._at_rest(end, dying):
                behaviour = Behaviour.STEADY if outcome is Outcome.DONE else behaviour
        elif last and any(shape.is_boundless(i) for i in moving):
            return failed(Behaviour.UNBOUNDED, end)
        elif all(shape.oscillates(i) for i in moving):
            periods = {i: _period(turns[i]) for i in moving}
            fewest = min(len(turns[i]) for i in moving)
            if all(periods.values()):
                behaviour = Behaviour.CYCLES
                turns = [turns[i][-periods.get(i, 0) :] for i in states]
            elif (swings := _trend(turns[moving[0]])) is None and (
                fewest >= self._fewest_turns or (last and fewest >= _LONGEST_PERIOD)
            ):
                gap = self._twin_gap(problem, curve, moving)
                if all(shape.is_stationary(i) for i in moving):
                    if gap > _PARTED:
                        behaviour = Behaviour.CHAOS
                    elif last and gap < _CLOSE:
                        behaviour = Behaviour.CYCLES
        low, high = shape.bounds()
        values = tuple(shape.values(i, turns[i]) for i in states)
        return Tail(behaviour, end, low, high, dying, curve.elapsed / 2, values, swings)

    def _at_rest(self, state: Floats, dying: Flags) -> bool:
        """A state that hardly moved may only be slow, unless its gains match its losses. Where
        a threshold or a season can hold it, they need not."""
        model = self._model
        if model.depends_on_time or any(node.op in (Op.SIGN, Op.FLOOR) for node in model.nodes):
            return True
        (rates,), (sizes,) = self._weigher.weigh(np.where(dying, 0.0, state)[None])
        return not (np.abs(rates) > _BALANCED * sizes)[~dying].any()

    def _twin_gap(self, problem: Problem, curve: SmoothCurve, moving: list[int]) -> float:
        """How far a run from almost the same state ends up, as a share of the swing."""
        middle, end = curve.start + curve.elapsed / 2, curve.start + curve.elapsed
        start, state = middle, curve.at(middle)[0]
        # A delay equation cannot be taken up midway, nor a population too small to hold.
        if self._model.delays or (np.abs(state[moving]) < TINY).any():
            start, state = curve.start, curve.initial
        state = state * (1 + _TWIN * np.cos(2.4 * np.arange(len(state))))
        twin, _ = solve_flow(replace(problem, initial=state.tolist(), start=start, until=end), _RTOL)
        times = np.linspace(middle, min(end, twin.start + twin.elapsed), 512)
        ours, theirs = curve.at(times)[:, moving], twin.at(times)[:, moving]
        return float((np.abs(ours - theirs).max(axis=0) / (np.ptp(ours, axis=0) + TINY)).max())


class _Outline:
    """A run in the solver's coordinates, where a crash to 1e-500 can still be seen to end."""

    def __init__(self, curve: SmoothCurve) -> None:
        size = len(curve.initial)
        envelope, counts = np.empty((size, 2, PARTS)), np.empty(size, dtype=np.int64)
        turns = np.empty((size, len(curve.history), 2))
        outline(curve.history, curve.elapsed, curve.logarithmic, _RIPPLE, envelope, turns, counts)
        self.turns = [turns[i, :count] for i, count in enumerate(counts.tolist())]
        self._lows: list[list[float]] = envelope[:, 0].tolist()
        self._highs: list[list[float]] = envelope[:, 1].tolist()
        self._logarithmic, self._initial = curve.logarithmic.tolist(), curve.initial.tolist()
        self._elapsed = curve.elapsed
        self.dips = any(
            min(lows) < 0 for lows, log in zip(self._lows, self._logarithmic, strict=True) if not log
        )

    def values(self, i: int, coordinates: Floats) -> Floats:
        if self._logarithmic[i] and len(coordinates):
            return np.exp(coordinates + math.log(self._initial[i]))
        return coordinates

    def bounds(self) -> tuple[Floats, Floats]:
        pairs = [
            self.values(i, np.array([min(lows[_HALF:]), max(highs[_HALF:])]))
            for i, (lows, highs) in enumerate(zip(self._lows, self._highs, strict=True))
        ]
        low, high = np.array(pairs).T
        return low, high

    def _log_sizes(self, i: int) -> list[float]:
        if self._logarithmic[i]:
            return self._highs[i]
        pairs = zip(self._lows[i], self._highs[i], strict=True)
        return [math.log(max(high, -low, TINY)) for low, high in pairs]

    def is_flat(self, i: int) -> bool:
        low, high = min(self._lows[i][_HALF:]), max(self._highs[i][_HALF:])
        return high - low <= _RIPPLE * (1.0 if self._logarithmic[i] else abs(high))

    def is_dying(self, i: int) -> bool:
        """A crash slows and then turns, however deep it is; an extinction does neither."""
        sizes = self._log_sizes(i)
        a, b, c, d = sizes[_HALF:]
        if not self._logarithmic[i] and max(a, b, c, d) <= math.log(TINY) + 10:
            return True
        if not self._logarithmic[i] and min(self._lows[i][-2:]) <= 0:
            return max(c, d) < max(sizes) + math.log(_ROUNDING)
        return d < max(sizes) + math.log(_GONE) and a > b > c > d and b - d > 0.6 * (a - c)

    def is_boundless(self, i: int) -> bool:
        a, b, c, d = self._log_sizes(i)[_HALF:]
        first = 0.0 if self._logarithmic[i] else math.log(max(map(abs, self._initial)) or 1.0)
        return a < b < c < d and d - a > 0.1 and d - first > math.log(_BOUNDLESS)

    def oscillates(self, i: int) -> bool:
        """Whether it turns all through the tail."""
        times = self.turns[i][:, 0]
        if len(times) < 6:
            return False
        edges = max(times[0] - self._elapsed / 2, self._elapsed - times[-1])
        return bool(edges <= 2 * (times[1:] - times[:-1]).max())

    def is_stationary(self, i: int) -> bool:
        """Whether the two halves of the tail cover much the same range."""
        early, late = (
            self.values(i, np.array([min(self._lows[i][part]), max(self._highs[i][part])]))
            for part in (slice(_HALF, -2), slice(-2, None))
        )
        return bool(np.abs(late - early).max() < 0.5 * (late[1] - late[0]))


def _strides(turns: Floats) -> Iterator[Floats]:
    """The turning points as a table with a row for each period, for each possible period."""
    for period in range(2, min(2 * _LONGEST_PERIOD, len(turns) // 3) + 1, 2):
        yield turns[len(turns) % period :].reshape(-1, period)


def _period(turns: Floats) -> int:
    """How many turning points make one period, or 0."""
    slack = _REPEATS * (turns.max() - turns.min())
    for table in _strides(turns):
        if abs(table[0, -1] - table[-1, -1]) <= slack and np.abs(table - table[-1]).max() <= slack:
            return table.shape[1]
    return 0


def _trend(turns: Floats) -> Floats | None:
    """The swing at three even stages, where each turning point moves one way period by period."""
    slack = _REPEATS * (turns.max() - turns.min()) / len(turns)
    for table in _strides(turns):
        if len(table) < 5 or table.shape[1] > _LONGEST_PERIOD // 2:
            break
        changes = table[1:] - table[:-1]
        if ((changes.min(axis=0) >= -slack) | (changes.max(axis=0) <= slack)).all():
            half = (len(table) - 1) // 2
            return np.ptp(table[[-1 - 2 * half, -1 - half, -1]], axis=1)
    return None
