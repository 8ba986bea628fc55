"""The length of each step, and the choice between the two explicit methods.

Python and `marching.py` both call these functions, so that either takes the same steps.
"""

import math
from typing import NamedTuple

from popsim_gui.core.engine.spatial.kernels.schemes import (
    MOST_STAGES,
    SSP,
    SSP_REACH,
    gegenbauer_reach,
    gegenbauer_stages,
)
from popsim_gui.core.native.jit import inlined, subroutine

# The bound on the spectral radius is not renewed at every step.
_MARGIN = 1.1
# The second-order method is the less accurate, so it must be this much cheaper.
_WORTH = 2.5
# Where accuracy sets both, a fourth-order step is about this many times as long.
_LONGER = 10.0
# A current may cross one cell in a step of it.
_CURRENT_REACH = 4.0
# And a reaction may do this much, even where all is so near a steady state that no error shows.
_REACTION_REACH = 0.5
_SAFETY, _SHRINK, _GROW = 0.85, 0.1, 4.0
_SSP_STAGES = len(SSP)


class Stiffness(NamedTuple):
    """All are rates."""

    whole: float
    current: float
    """From first derivatives alone."""
    reaction: float
    """With no movement."""
    pace: float
    """The greater of that, and the reactions' rates over the sizes of their states."""


class Explicit(NamedTuple):
    """Steps are of fourth order until stability holds them far below what accuracy would allow.
    The stabilised method is then tried for as long as it is cheaper."""

    is_stabilised: bool = False
    patience: int = 8
    waited: int = 0


@inlined
def order_of(method: Explicit) -> int:
    """Of a step's error estimate."""
    return 3 if method.is_stabilised else 4


@inlined
def stages_of(method: Explicit, h: float, bound: Stiffness) -> int:
    return gegenbauer_stages(h * _MARGIN * bound.whole) if method.is_stabilised else _SSP_STAGES


@inlined
def _over(reach: float, rate: float) -> float:
    return reach / rate if rate else math.inf


@subroutine
def choose_step(
    last: Explicit, wanted: float, left: float, bound: Stiffness
) -> tuple[Explicit, float]:
    """The method and its step, where accuracy allows `wanted` and the next stop is `left` away."""
    radius, reaction = _MARGIN * bound.whole, bound.reaction
    plain = wanted * (_LONGER if last.is_stabilised else 1.0)
    plain = min(plain, left, _over(SSP_REACH, radius))
    long = min(
        wanted,
        left,
        _over(_CURRENT_REACH, bound.current),
        _over(gegenbauer_reach(MOST_STAGES), radius),
        _over(_REACTION_REACH, reaction if bound.whole > 10 * reaction else 0.0),
    )
    stages = gegenbauer_stages(long * radius) + 1 if long else math.inf
    is_cheaper = _WORTH * stages * plain < _SSP_STAGES * long
    patience, waited = last.patience, last.waited + 1
    if last.is_stabilised and not is_cheaper and left > wanted:
        patience, waited = min(2 * patience, 256), 0
    is_stabilised = is_cheaper and (last.is_stabilised or waited > patience)
    return Explicit(is_stabilised, patience, waited), long if is_stabilised else plain


@subroutine
def judge_step(
    error: float, rtol: float, h: float, order: int, wanted: float, finest: float
) -> tuple[bool, float]:
    """Whether a step of `h` is accepted, and the step that is wanted next. One no longer than
    `finest` is accepted with any error short of the values themselves."""
    is_held_back, finest = h < 0.99 * wanted, finest if error * rtol < 1 else 0.0
    factor = _SAFETY * max(error, 1e-30) ** (-1 / order)
    fitting = h * min(max(factor, _SHRINK), math.inf if is_held_back else _GROW)
    if error > 1 and h > 1.01 * finest:
        return False, max(finest, fitting)
    # The error of a step that was cut very short is all rounding, and says nothing.
    kept = wanted if is_held_back and error < 1e-4 else 0.0
    return True, max(finest, min(fitting, _GROW * wanted), kept)


@inlined
def evenly(time: float, stop: float, longest: float) -> float:
    """The end of the first of equal steps to `stop`."""
    steps = (stop - time) / longest if longest else math.inf
    if steps <= 1 + 1e-9:
        return stop
    return time + ((stop - time) / math.ceil(steps - 1e-9) if steps < 1e6 else longest)
