"""The storage that Python sets up and the solver kernels work in.

Kernels count `elapsed` time from the start, always upward, whichever way the clock runs.
They solve for *coordinates*: ln(N / N(0)) for a state with a per-capita rate, else N itself.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.language.limits import MAX_STATES

Records = NDArray[Any]

EPSILON = float(np.finfo(float).eps)
HUGE = 1e300
"""A larger value counts as infinite; the margin keeps sums of such values finite."""
TINY = 1e-290
"""Below this, numbers lose digits to underflow and no relative accuracy is asked for."""
MAX_SLIDING = MAX_STATES
"""How many thresholds can hold the solution at once."""

# A row of history is one step: its start, its length, then a polynomial for each coordinate in
# the fraction of the step. A step cut short by a switch ends where the next row starts.
START, LENGTH, POLYNOMIALS = 0, 1, 2
TERMS = 5

# Rows of `slopes`: at the start of the step, at its end, and for passing use. Stages lie between.
OPENING, CLOSING, SPARE = 0, 6, 7


class Status(IntEnum):
    FINISHED = 0
    NEEDS_ROOM = 1
    CANCELLED = 2
    OUT_OF_WORK = 3
    STEP_VANISHED = 4
    STALLED = 5
    NOT_FINITE = 6
    PLAIN = 7
    """It can go on by plain steps: explicit ones, with no delay or switch to mind."""
    NOT_PLAIN = 8


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


_VECTOR = (float, (MAX_STATES,))

SWITCH = _record(
    is_floor=bool,
    lands=bool,  # whether a step must be taken afresh to end on it, not merely be cut there
    guard=int,  # the register of the value whose sign or floor is taken
    mode=int,  # the register of the result that is held through a step
    guard_rate=int,  # the register of the guard's rate of change, or -1
    slack=float,  # how far past its edge the guard may be without counting as a crossing
    sliding=bool,
    other_mode=float,  # the mode on the other side of the threshold
    weight=float,  # while sliding, the share of time spent in `other_mode`
    pull=float,  # while sliding, how much faster the guard moves in `other_mode`
    crossed=bool,
    guard_before=float,
    margin=float,  # where the guards were last evaluated
    margins=(float, (3,)),  # at the last three samples
)

DELAY = _record(state=int, lag=float, cursor=int)

# One record, so that kernels pass a single pointer for all of it.
RUN = _record(
    size=int,
    constants_end=int,
    shared_end=int,
    rates_end=int,
    guards_end=int,
    guards_read_states=bool,
    first_delayed=int,
    outputs=(np.uint32, (MAX_STATES,)),
    logarithmic=(np.uint8, (MAX_STATES,)),
    is_plain=bool,  # whether `integrate` is to hand it back whenever plain steps will do
    # What is asked, from `start` to `room`, then all that begins at zero, and then `initial`:
    # Python begins a run by writing this stretch in one go.
    start=float,
    direction=float,
    span=float,
    rtol=float,
    longest_step=float,
    work_left=float,
    status=int,
    room=int,  # how many rows of history plain steps may fill
    steps=int,
    elapsed=float,
    lowest=float,  # no state that is solved as itself has been below this
    vanished=bool,  # whether such a state has fallen below TINY
    started=bool,
    shortest_lag=float,
    step=float,
    attempts=int,
    elapsed_at_check=float,
    rejected=bool,
    implicit=bool,
    votes=int,  # recent steps that spoke for changing between the two methods
    next_trial=int,
    stiffness=float,  # the last step's length over the fastest time scale
    breakpoint_count=int,
    appointment=float,  # the time of a switch that a step must land on
    largest=float,  # the greatest size any state has had
    linear=bool,  # whether any state is solved as itself, not as a logarithm
    reference=float,  # the size of the largest initial value
    sliding_count=int,
    end=float,  # of the step that is being tried
    lands=bool,  # whether that is the end of the span
    initial=_VECTOR,
    log_initial=_VECTOR,
    y=_VECTOR,
    y_new=_VECTOR,
    trial=_VECTOR,
    scratch=_VECTOR,
    noise=_VECTOR,
    tolerance=_VECTOR,
    slopes=(float, (SPARE + 1, MAX_STATES)),
    previous_end=_VECTOR,
    sliders=(int, (MAX_SLIDING,)),
    slide_changes=(float, (MAX_SLIDING, MAX_STATES)),
    slide_matrix=(float, (MAX_SLIDING, MAX_SLIDING)),
    slide_weights=(float, (MAX_SLIDING,)),
    slide_probe=(float, (MAX_SLIDING,)),
    slide_pivots=(int, (MAX_SLIDING,)),
    increments=(float, (3, MAX_STATES)),
    residual=(float, (3 * MAX_STATES,)),
    pivots=(int, (3 * MAX_STATES,)),
)


class Solver(NamedTuple):
    run: Any
    code: NDArray[np.uint32]
    registers: Floats
    fault: Floats
    """The registers as they were when a good state last gave a bad rate."""
    switches: Records
    delays: Records
    history: Floats


class Workspace(NamedTuple):
    """What is needed now and then, kept apart so that hot calls carry less."""

    rounding: Floats
    jacobian: Floats
    matrix: Floats
    breakpoints: Floats
    cancel: Flags
    exchange: Floats
    native: int
    """The address of the native code for a step, or zero."""
