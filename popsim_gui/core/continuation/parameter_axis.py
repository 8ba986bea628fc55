"""A parameter's range, and the coordinate in which it is followed."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.language.tokens import normal_name
from popsim_gui.core.notes import Note

# An end at zero is approached to this part of the range and never reached, since a model with a
# rate of exactly zero is degenerate. Within the second part, rounding may stop a curve early.
_NEAREST_ZERO, _ALMOST_ZERO = 1e-10, 1e-5
# Curves are followed this part of the range past its ends, to find points exactly on them.
_MARGIN = 1e-3
# Points are located this well, so one this near an end is on it.
_ON_END = 1e-10
# The end of a branch is located no better than this, so one this near zero is said to be at it.
_ROUGHLY = 1e-6
_NARROWEST, _LARGEST = 1e-9, 1e100
_STEPS_ACROSS, _STEP_NEAR_ZERO = 24, 0.3
# Cycles are sought from as far as a factor of 20 outside the range.
_OVERRUN = 3.0


@dataclass(frozen=True)
class ParameterAxis:
    """The coordinate is the logarithm of the parameter, unless zero is inside the range."""

    name: str
    index: int
    low: float
    high: float
    overrun: float = 0.0
    """How far past the ends to follow curves that may come back, in the coordinate."""

    @cached_property
    def sign(self) -> int:
        """That of every value in the range, or zero."""
        return 1 if self.low >= 0 else -1 if self.high <= 0 else 0

    @cached_property
    def size(self) -> float:
        return max(-self.low, self.high)

    def coordinate(self, value: float) -> float:
        if not self.sign:
            return value / self.size
        return self.sign * math.log(abs(value) / self.size or _NEAREST_ZERO)

    def value(self, coordinate: float) -> float:
        if not self.sign:
            return float(coordinate) * self.size
        return self.sign * self.size * math.exp(min(self.sign * coordinate, 100.0))

    def values(self, coordinates: Floats) -> Floats:
        if not self.sign:
            return coordinates * self.size
        return self.sign * self.size * np.exp(self.sign * coordinates)

    def slope(self, value: float) -> float:
        """Of the value, by the coordinate."""
        return abs(value) if self.sign else self.size

    @cached_property
    def ends(self) -> tuple[float, float]:
        return self.coordinate(self.low), self.coordinate(self.high)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The ends with their margins."""
        margin = _MARGIN * min(1.0, self.ends[1] - self.ends[0])
        below, above = (margin + self.overrun * bool(end) for end in (self.low, self.high))
        return self.ends[0] - below, self.ends[1] + above

    def widened(self) -> "ParameterAxis":
        return replace(self, overrun=_OVERRUN)

    def across_zero(self) -> "ParameterAxis":
        """With an end at zero moved just past it, so that zero itself has a coordinate."""
        past = _MARGIN * self.size
        return replace(self, low=self.low or -past, high=self.high or past, overrun=0.0)

    def distance(self, coordinate: float) -> float:
        """From the range; negative within it."""
        return max(self.ends[0] - coordinate, coordinate - self.ends[1])

    def holds(self, coordinate: float) -> bool:
        return bool(self.ends[0] - _ON_END <= coordinate <= self.ends[1] + _ON_END)

    def snapped(self, coordinate: float, rounding: float = 1e-13) -> float:
        """The value, without the rounding that would take it off an end or off zero."""
        for end, value in zip(self.ends, (self.low, self.high), strict=True):
            if abs(coordinate - end) <= _ON_END and value:
                return value
        return self.value(coordinate) if self.sign or abs(coordinate) > rounding else 0.0

    def reported(self, coordinate: float, error: float) -> tuple[float, float]:
        """The value of a point whose coordinate has this error, and the value's own error."""
        value, exact = self.snapped(coordinate, error), self.value(coordinate)
        return value, float(error * self.slope(exact) + abs(value - exact))

    def quoted(self, coordinate: float) -> float:
        """The value to give in a note, where it is only roughly known."""
        is_zero = self.is_near_zero(coordinate) and self.at_edge(coordinate)
        return 0.0 if is_zero else self.snapped(coordinate, _ROUGHLY)

    def note(self, code: str, coordinate: float, **values: Hashable) -> Note:
        return Note(code, name=self.name, value=self.quoted(coordinate), **values)

    def at_edge(self, coordinate: float) -> bool:
        """Whether a curve that stops here leaves nothing out that could be seen."""
        value, width = self.value(coordinate), self.high - self.low
        if self.low > 0 or self.high < 0:
            span = min(1.0, self.ends[1] - self.ends[0])
            return bool(-self.distance(coordinate) < _ALMOST_ZERO * span)
        return min(value - self.low, self.high - value) < _ALMOST_ZERO * width

    def is_near_zero(self, coordinate: float) -> bool:
        """Whether an end at zero is too near to be told apart in a picture."""
        return not self.low * self.high and abs(self.value(coordinate)) < _MARGIN * self.size

    def stride(self, coordinate: float, speed: float) -> float:
        """The longest step for a curve on which the coordinate changes at `speed`."""
        room = (self.high - self.low) / _STEPS_ACROSS / self.slope(self.value(coordinate))
        room = max(math.log1p(room) if self.sign else room, self.distance(coordinate) / 3)
        speed = max(abs(speed), 1e-12)
        if self.sign:
            return room / speed
        # A curve may creep up on zero, where the equations often have a pole.
        return min(room / speed, max(_STEP_NEAR_ZERO, abs(coordinate) / 2 / speed))

    def samples(self, count: int) -> list[float]:
        """Values spread evenly but off round numbers, where bifurcations tend to be; and in a
        range of many decades, some more among the small ones."""
        parts = (np.arange(count) + 0.5 * math.sqrt(1.1)) / count
        values = list(self.low + (self.high - self.low) * parts)
        if self.sign:
            nearest = min(map(abs, values))
            least = min(abs(self.low), abs(self.high)) or _ALMOST_ZERO * self.size
            extra = min(count, int(math.log10(nearest / least) / 1.3))
            values += list(self.sign * np.geomspace(nearest, least * 1.7, extra + 1)[1:])
        return [float(value) for value in values]


def checked_axis(model: Model, written: str, low: float, high: float) -> ParameterAxis:
    name = normal_name(written)
    if model.depends_on_time:
        raise InputError("This model depends on time (t), so equilibria are not sought.")
    if name not in model.parameters:
        is_state = name.removesuffix("(0)") in model.states
        cause = "is a state, not a parameter" if is_state else "is not a parameter of this model"
        known = ", ".join(model.parameters)
        remedy = f"These can be varied: {known}." if known else "It has none to vary."
        raise InputError(f"`{written}` {cause}. {remedy}")
    index = list(model.parameters).index(name)
    if model.is_discrete and name in model.lag_parameters:
        raise InputError(f"A map looks back by whole steps, so `{name}` cannot be varied smoothly.")
    if not (abs(low) < _LARGEST and abs(high) < _LARGEST):
        raise InputError(f"The range of `{name}` must be finite numbers, below 1e100.")
    if low > high:
        raise InputError(f"The range of `{name}` is reversed: give {high:g} first, then {low:g}.")
    if high - low <= max(_NARROWEST * max(-low, high), 1 / _LARGEST):
        cause = "empty" if low == high else "too narrow"
        raise InputError(f"The range of `{name}` is {cause}. Move its ends apart.")
    return ParameterAxis(name, index, float(low), float(high))
