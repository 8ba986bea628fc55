"""Choose each step's length and method, and decide when a run must stop."""

import math
from typing import Any

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.kernels.dense_output import lower_bound
from popsim_gui.core.engine.kernels.layout import CLOSING, EPSILON, OPENING, TINY, Status
from popsim_gui.core.native.jit import inlined

# The usual step controller: aim a little under the tolerance, and change length gradually.
SAFETY, _MOST_SHRINK, _MOST_GROWTH = 0.8, 0.2, 5.0
# A step of so few units in the last place of the clock has vanished.
_SHORTEST = 16 * EPSILON
# So many attempts that advance the clock by so small a part mean the run is stuck.
_STALL_ATTEMPTS, _STALL_PROGRESS = 20_000, 1e-7
# The method changes after so many steps beyond (or within) the fastest time scale.
_VOTES = 15
# With fewer steps than this to go, the explicit method finishes sooner anyway.
_WORTH_CHANGING = 300
# Mild stiffness escapes that test, so a long run also tries the implicit method now and then.
_FIRST_TRIAL = 4000
# Rounding noise follows the size of the states, which changes little in so many steps.
NOISE_INTERVAL = 8
# What a step costs beside its evaluations, in operations.
_STEP_WORK = 200


@inlined
def begin(run: Any) -> None:
    run.started = True
    run.next_trial = _FIRST_TRIAL
    run.shortest_lag = run.lowest = math.inf
    for i in range(run.size):
        size = abs(run.initial[i])
        run.y[i] = 0.0 if run.logarithmic[i] else run.initial[i]
        run.linear |= not run.logarithmic[i]
        run.vanished |= 0 < abs(run.y[i]) < TINY
        run.log_initial[i] = math.log(size)
        run.reference = max(run.reference, size)
    run.largest = run.reference = run.reference if run.reference > 0 else 1.0


@inlined
def choose_first_step(run: Any) -> bool:
    """Well inside the fastest time scale; the controller recovers in a few steps. False if a
    slope is not finite."""
    run.step = 1e-3 * run.span
    for i in range(run.size):
        slope, size = run.slopes[OPENING, i], 1.0 if run.logarithmic[i] else abs(run.y[i])
        if not math.isfinite(slope):
            return False
        if size > 0:
            run.step = min(run.step, max(0.01 * size / abs(slope), 1e-12 * run.span))
    return True


@inlined
def obstacle(run: Any, room: int, cancel: Flags) -> int:
    """The status to stop with; or zero, and then one more attempt is counted."""
    if cancel[0]:
        return Status.CANCELLED.value
    if run.steps == room:
        return Status.NEEDS_ROOM.value
    if run.step < max(_SHORTEST * run.elapsed, TINY):
        return Status.STEP_VANISHED.value
    run.attempts += 1
    run.work_left -= _STEP_WORK
    if run.attempts % _STALL_ATTEMPTS == 0:
        if run.elapsed - run.elapsed_at_check <= _STALL_PROGRESS * run.elapsed:
            return Status.STALLED.value
        run.elapsed_at_check = run.elapsed
    return 0


@inlined
def reaches(run: Any, limit: float) -> bool:
    """Whether the next step ends on the limit, even if it must stretch a little."""
    result: bool = run.elapsed + 1.01 * run.step >= limit
    return result


@inlined
def step_scale(error: float) -> float:
    # The fourth root is exact for the implicit method, near enough for the explicit one, and
    # far quicker than a general power.
    return SAFETY / math.sqrt(math.sqrt(error))


@inlined
def reject(run: Any, h: float, scale: float) -> None:
    run.step = min(h, run.step) * max(_MOST_SHRINK, scale)
    run.rejected = True


@inlined
def choose_next_step(run: Any, h: float, scale: float, lands: bool) -> None:
    proposal = h * min(scale, 1.0 if run.rejected else _MOST_GROWTH)
    run.step = min(max(proposal, run.step) if lands else proposal, run.longest_step)
    run.rejected = False
    far_to_go = run.span - run.elapsed > _WORTH_CHANGING * run.step
    for_change = run.stiffness < 1 if run.implicit else run.stiffness > 1 and far_to_go
    run.votes = run.votes + 1 if for_change else max(0, run.votes - 1)
    if run.steps >= run.next_trial:
        run.next_trial *= 2
        run.implicit, run.votes = True, 0
    elif run.votes >= _VOTES:
        run.implicit, run.votes = not run.implicit, 0


@inlined
def accept(run: Any, step: Floats, end: float) -> None:
    for i in range(run.size):
        if not run.logarithmic[i]:
            run.lowest = min(run.lowest, min(lower_bound(step, i), run.y_new[i]))
            run.vanished |= abs(run.y_new[i]) < TINY <= abs(run.y[i])
        run.y[i], run.slopes[OPENING, i] = run.y_new[i], run.slopes[CLOSING, i]
    run.elapsed = end
    run.steps += 1
