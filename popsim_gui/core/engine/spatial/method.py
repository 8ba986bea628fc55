"""The method for a model in space, and the frames that it keeps."""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.curves import SteppedCurve
from popsim_gui.core.engine.iteration import Iteration
from popsim_gui.core.engine.outcomes import Termination
from popsim_gui.core.engine.problem import Method, Problem
from popsim_gui.core.engine.spatial.mesh import Mesh, mesh_of
from popsim_gui.core.errors import InputError
from popsim_gui.core.notes import Note

if TYPE_CHECKING:
    from popsim_gui.core.engine.spatial.run import Snapshot

DEFAULT_FRAMES = 201
MOST_NUMBERS = 8 * 512 * 512
"""In one frame, and so in each of a step's five vectors."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldCurve(SteppedCurve):
    """The frames of a run. As a curve, it is each state's mean over the landscape."""

    mesh: Mesh
    fields: Floats
    """Indexed by frame, and then as a `Snapshot`'s field."""
    negative: Note | None = None

    @classmethod
    def of(
        cls, mesh: Mesh, times: Floats, fields: Floats, negative: Note | None = None
    ) -> "FieldCurve":
        means = fields.reshape(*fields.shape[:2], -1).mean(axis=2)
        return cls(times, means, mesh=mesh, fields=fields, negative=negative)

    @property
    def totals(self) -> Floats:
        """A row for each frame: each state's integral, or its sum over the patches."""
        return self.values * (self.mesh.size * self.mesh.cell_size)

    def series(self, *place: float) -> Floats:
        """A row for each frame: the states in the cell nearest to x, or to x and y."""
        return self.fields.reshape(*self.values.shape, -1)[
            :, :, np.ravel_multi_index(self.mesh.cell_at(*place), self.mesh.shape)
        ]


@dataclass(frozen=True)
class Spatial(Method):
    """`solve` gives a `FieldCurve`. `SpatialRun` gives the same frames one at a time."""

    seed: int | None = 0
    """With None, every draw is at its mean and there is no noise."""
    frames: int | None = None
    """How many are wanted, both ends included: by default 201, or one for each step of a map."""
    rtol: float = 1e-6
    resume: "Snapshot | None" = None
    """Go on from this field and time. Events still count from the problem's start."""
    even: tuple[str, ...] = ()
    """States that start at the problem's initial value everywhere, whatever their formula."""
    has_fixed_steps = True

    def check(self, problem: Problem) -> None:
        model = problem.model
        mesh = mesh_of(model, problem.parameters)
        assert model.space is not None
        if model.delays:
            raise model.delays[0].token.error(
                "A model in space cannot look back in time. Remove the delay, or the `space:` "
                "line. In a map, a second state can hold the value from the step before."
            )
        if problem.until < problem.start:
            raise InputError(
                "A model in space cannot run backward, since spreading cannot be undone. "
                "Make the end time later than the start."
            )
        if len(model.states) * mesh.size > MOST_NUMBERS:
            most = int((MOST_NUMBERS // len(model.states)) ** (1 / mesh.dimensions) + 1e-9)
            raise model.space.line.head.error(
                f"Too many cells for {len(model.states)} states: the limit is {most:,} a side."
            )
        sizing = model.parameters_in([model.space.length])
        for event in model.events:
            if names := [change.name for change in event.assignments if change.name in sizing]:
                raise event.statement.head.error(
                    f"`{names[0]}` gives the size of the landscape, which an event cannot change."
                )
        if self.seed and not (isinstance(self.seed, numbers.Integral) and 0 < self.seed < 2**64):
            raise InputError(
                f"The seed must be a whole number from 0 to 2^64 - 1, not {self.seed}."
            )
        if not 1e-12 <= self.rtol <= 0.1:
            raise InputError(
                f"In space the tolerance must be from 1e-12 to 0.1, not {self.rtol:g}."
            )
        if self.resume and (
            np.shape(self.resume.field) != (len(model.states), *mesh.shape)
            or not np.isfinite(self.resume.field).all()
        ):
            raise InputError("The field to go on from must have a number for each state and cell.")
        if model.is_discrete:
            Iteration().check(problem)

    def frame_count(self, problem: Problem) -> int:
        """How many frames are wanted, before any thinning."""
        steps = round(problem.until - self._first(problem)) + 1
        if problem.model.is_discrete:
            return max(1, min(steps, self.frames or steps))
        return (self.frames or DEFAULT_FRAMES) if problem.until > self._first(problem) else 1

    def frame_times(self, problem: Problem, most: int | None = None) -> Floats:
        """Evenly spaced, and by default thinned until their fields fit the problem's budget."""
        each = len(problem.model.states) * mesh_of(problem.model, problem.parameters).size
        wanted, first = self.frame_count(problem), self._first(problem)
        span, most = problem.until - first, most or max(2, problem.budget.most_steps(each + 1))
        if wanted == 1:
            return np.array([first])
        if problem.model.is_discrete:
            stride = math.ceil(round(span) / (min(wanted, most) - 1))
            steps = np.append(np.arange(0, round(span), stride), round(span))
            return problem.start + (round(first - problem.start) + steps)
        # Where few are lost by it, those that are kept are among those that were wanted.
        fitting = range(min(wanted, most) - 1, 0, -1)
        gaps = next((n for n in fitting[: most // 2] if (wanted - 1) % n == 0), fitting[0])
        times = first + np.arange(gaps + 1.0) * span / gaps
        times[-1] = problem.until
        return times

    def _first(self, problem: Problem) -> float:
        return self.resume.time if self.resume else problem.start

    def run(self, problem: Problem) -> tuple[FieldCurve, Termination]:
        from popsim_gui.core.engine.spatial.run import SpatialRun  # `solve` imports this module

        run, times = SpatialRun(problem), self.frame_times(problem)
        fields, count = np.empty((len(times), len(problem.initial), *run.mesh.shape)), 0
        for count, frame in enumerate(run.frames(times), start=1):
            fields[count - 1] = frame.field
        return FieldCurve.of(run.mesh, times[:count], fields[:count], run.negative), run.ending
