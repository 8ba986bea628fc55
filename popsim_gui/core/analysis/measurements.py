"""Numbers read off one quantity of one run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popsim_gui.core.analysis.extrema import average, first_reaching, turning_points, turning_rows
from popsim_gui.core.analysis.quantities import Quantities
from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.sampling import drawing_times


@dataclass(frozen=True, eq=False)
class Measurements:
    quantities: Quantities
    name: str
    end: float

    def values(self, times: Floats) -> Floats:
        return self.quantities.at([self.name], times)[:, 0]

    @property
    def _in_steps(self) -> bool:
        return self.quantities.model.kind == "map"

    @cached_property
    def _times(self) -> Floats:
        return drawing_times(self.quantities.curve, self.end)

    @cached_property
    def turns(self) -> tuple[Floats, Floats]:
        """The times of the peaks and of the troughs."""
        samples = self.values(self._times)
        if self._in_steps:
            peaks, troughs = turning_rows(samples)
            return self._times[peaks], self._times[troughs]
        return turning_points(self.values, self._times, samples)

    @cached_property
    def _with_turns(self) -> Floats:
        """So that a level just under a peak is not missed between two samples."""
        times = np.sort(np.concatenate([self._times, *self.turns]))
        return times if self.end >= self._times[0] else times[::-1]

    @property
    def extremes(self) -> tuple[float, float] | None:
        """The times of the lowest and the highest value, unless it is undefined somewhere."""
        values = self.values(self._with_turns)
        if np.isnan(values).any():
            return None
        return float(self._with_turns[values.argmin()]), float(self._with_turns[values.argmax()])

    @property
    def peak_spacing(self) -> float | None:
        """The mean time from one peak to the next."""
        peaks = self.turns[0]
        return float(abs(peaks[-1] - peaks[0]) / (len(peaks) - 1)) if len(peaks) > 1 else None

    @property
    def mean(self) -> float:
        if self._in_steps:
            return float(self.values(self._times).mean())
        return float(average(self.values, self._times))

    def reaching(self, level: float) -> float | None:
        """When it first reaches a level; for a map, the first step at or past it."""
        if not self._in_steps:
            return first_reaching(self.values, self._with_turns, level)
        gaps = self.values(self._times) - level
        reached = np.flatnonzero(gaps * np.sign(gaps[0]) <= 0)
        return float(self._times[reached[0]]) if len(reached) else None
