"""Find where the equations drive a population below zero."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.curves import Curve, SmoothCurve, SteppedCurve, with_jumps
from popsim_gui.core.engine.fixed_steps import ROUNDING
from popsim_gui.core.engine.kernels.flows.error_control import NEGLIGIBLE
from popsim_gui.core.engine.kernels.layout import LENGTH, POLYNOMIALS, START, TERMS, TINY
from popsim_gui.core.roots import bracket_root

# A dip counts once it is this many tolerances of the state's greatest size so far.
_REAL_DIP = 100
# The slope of a step's polynomial is searched for a zero in each of so many parts.
_PARTS, _BISECTIONS = 4, 30


@dataclass(frozen=True)
class ZeroCrossing:
    state: int
    time: float
    """The last time at which no state is negative."""
    negative_time: float
    """When the state is first negative: for a map, one step later."""


def first_crossing(curve: Curve, rtol: float) -> ZeroCrossing | None:
    """A state that starts below zero is not a population, and is left out."""
    if isinstance(curve, SteppedCurve):
        times, values = curve.knots, curve.values
        if curve.jumps and curve.has_path:
            values = curve.at(times := with_jumps(curve, times))
        step_ends = np.arange(len(times))
    elif curve.lowest >= 0:
        return None
    else:
        knots = np.append(curve.history[:, START], curve.elapsed)
        elapsed = np.sort(np.append(knots, _troughs(curve)))
        if curve.jumps:
            before = curve.jumps.just_before() - curve.start
            elapsed = np.union1d(elapsed, before[before > 0])
        step_ends = np.searchsorted(elapsed, knots[np.searchsorted(knots, elapsed)])
        times = curve.start + curve.direction * elapsed
        values = curve.at(times)
    if values.min() >= 0:
        return None
    reference = np.abs(values[0]).max() or 1.0
    # Inside a step, the error follows the size at its end too.
    sizes = np.maximum.accumulate(values)[step_ends] + NEGLIGIBLE * reference
    # On the way up to a pulse, the solver forgives errors as small as the rounding at its peak.
    noise = np.minimum(ROUNDING * values.max(axis=0), rtol * reference)
    depth = _REAL_DIP * (rtol * sizes + noise + TINY)
    if curve.jumps and curve.jumps.times[0] == times[0]:
        # An event at the start may be what takes a population below zero.
        for state in np.flatnonzero((values[0] < 0) & (curve.jumps.before[0] >= 0)):
            return ZeroCrossing(int(state), float(times[0]), float(times[0]))
    dips = (values < -depth) & (values[0] >= 0)
    found = []
    for state in np.flatnonzero(dips.any(axis=0)):
        row = np.flatnonzero(values[: dips[:, state].argmax(), state] >= 0)[-1]
        low, high = times[row], times[row + 1]
        if isinstance(curve, SmoothCurve):
            low = high = _narrow(curve, int(state), low, high)
        found.append(ZeroCrossing(int(state), float(low), float(high)))
    return min(found, key=lambda crossing: abs(crossing.time - times[0]), default=None)


def _troughs(curve: SmoothCurve) -> Floats:
    """The elapsed times of minima inside steps, where a state may dip below zero and return."""
    history = curve.history
    terms = history[:, POLYNOMIALS:].reshape(len(history), len(curve.initial), TERMS)
    near = (terms[..., 0] >= 0) & (terms[..., 0] < -np.minimum(terms[..., 1:], 0).sum(axis=-1))
    rows, states = np.nonzero(near & ~curve.logarithmic)
    slopes = (terms[rows, states, 1:] * np.arange(1, TERMS)).T
    rising = polyval(np.arange(_PARTS + 1) / _PARTS, slopes) > 0
    which, part = np.nonzero(~rising[:, :-1] & rising[:, 1:])
    if not len(which):
        return np.empty(0)
    x, width, rows, slopes = part / _PARTS, 1 / _PARTS, rows[which], slopes[:, which]
    for _ in range(_BISECTIONS):
        width /= 2
        x += width * (polyval(x + width, slopes, tensor=False) <= 0)
    return np.minimum(history[rows, START] + x * history[rows, LENGTH], curve.elapsed)


def _narrow(curve: SmoothCurve, state: int, low: float, high: float) -> float:
    # Zero itself is not yet negative.
    return bracket_root(lambda t: curve.at(t)[0, state] or math.ulp(0), low, high)[0]
