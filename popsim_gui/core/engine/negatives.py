"""Find where the equations drive a population below zero."""

from dataclasses import dataclass

import numpy as np

from popsim_gui.core.engine.curves import Curve, SmoothCurve, SteppedCurve
from popsim_gui.core.engine.kernels.accuracy import NEGLIGIBLE

# A dip counts once it is this many tolerances of the state's greatest size so far.
_REAL_DIP = 10
_SAMPLES_A_STEP = 4
_REFINEMENTS, _REFINEMENT_POINTS = 6, 256


@dataclass(frozen=True)
class Crossing:
    state: int
    time: float
    """The last time at which no state is negative."""
    negative_time: float
    """When the state is first negative: for a map, one step later."""


def first_crossing(curve: Curve, rtol: float) -> Crossing | None:
    """None also where a state starts below zero, since then the states are not populations."""
    if isinstance(curve, SteppedCurve):
        times, values = curve.knots, curve.values
    elif curve.logarithmic.all():
        return None
    else:
        knots = curve.knots
        positions = np.arange(_SAMPLES_A_STEP * (len(knots) - 1) + 1) / _SAMPLES_A_STEP
        times = np.interp(positions, np.arange(len(knots)), knots)
        values = curve.at(times)
    if values.min() >= 0 or values[0].min() < 0:
        return None
    floor = NEGLIGIBLE * (values[0].max() or 1.0)
    dips = values < -_REAL_DIP * (rtol * np.maximum.accumulate(values) + rtol * floor)
    found = []
    for state in np.flatnonzero(dips.any(axis=0)):
        row = np.flatnonzero(values[: dips[:, state].argmax(), state] >= 0)[-1]
        low, high = times[row], times[row + 1]
        if isinstance(curve, SmoothCurve):
            low = high = _narrow(curve, int(state), low, high)
        found.append(Crossing(int(state), float(low), float(high)))
    return min(found, key=lambda crossing: abs(crossing.time - times[0]), default=None)


def _narrow(curve: SmoothCurve, state: int, low: float, high: float) -> float:
    for _ in range(_REFINEMENTS):
        times = np.linspace(low, high, _REFINEMENT_POINTS)
        first = max(1, int(np.argmax(curve.at(times)[:, state] < 0)))
        low, high = times[first - 1], times[first]
    return low
