"""Search for every state at which nothing changes.

Each *face* (a choice of which states are zero) is searched on its own, from starts spread over
24 decades and then from around each point found, which is what separates close pairs.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from popsim_gui.core.analysis.equilibria.kernels.log_newton import ROOT_TOLERANCE
from popsim_gui.core.analysis.equilibria.residuals import TermEvaluator, residual_program
from popsim_gui.core.analysis.equilibria.simulated_guess import simulated_guess
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.language.graph import Op
from popsim_gui.core.language.model import Model

_DECADES = 12
_STARTS, _FEWEST_STARTS = 128, 12
# Operations that the first starts of all faces together may cost, a round each.
_WORK = 3e7
# Up to so many states every face is searched; beyond, only those that the equations never leave.
_ALL_FACES, _MOST_FACES = 8, 200
# Fewer are searched where they would cost more than this, about a second, at so many starts each.
_FACES_WORK, _STARTS_A_FACE = 5e8, 50
_MOST_ON_A_FACE, _MOST_ORTHANTS = 40, 8
_RADII = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 2])
_RADII = np.concatenate((_RADII, -_RADII))
_ONLY_DIRECTION = np.ones((1, 1))
# A double root can be placed only to the square root of rounding, and is about this flat there.
_FLAT = 3e-7
_SAME, _NEAR = 1e-10, 0.02
_PROBE = 0.05
_CURVED = 1e-9
# Far along a straight line, the error in its direction leaves an imbalance well below this.
_OFF_LINE = 1e-6
# Slopes by differences are good to about a tenth of this.
_FAINTEST_SLOPE = 1e-9


@dataclass(frozen=True, eq=False)
class Root:
    state: Floats
    flat: int = 0
    """In how many directions the rates do not change, to first order."""
    extended: bool = False
    """Whether it stands for a line, or more, of such points."""


@dataclass
class RootSearch:
    points: list[Root] = field(default_factory=list)
    complete: bool = True
    """False where the search ran out of room."""
    undefined: list[Flags] = field(default_factory=list)
    """The faces, as their zero states, on which the equations give no number."""
    work: float = 0.0
    """Roughly what it cost, in the solver's operations."""


def search_roots(
    model: Model,
    parameters: Sequence[float],
    cancellation: Cancellation | None = None,
    share: slice = slice(None),
    signed: bool = False,
) -> RootSearch:
    """Searches at neighbouring parameters can each take a `share` of the starts. Unless
    `signed`, only where no state is negative."""
    program, size, result = residual_program(model), len(model.states), RootSearch()
    evaluator, cancellation = (
        TermEvaluator(model, program, parameters),
        cancellation or Cancellation(),
    )
    starts = _starts(model, parameters)[share]
    faces = _faces(evaluator, starts[:8], result)
    faces = [
        zero
        for zero in faces
        if not any(t.states and zero[list(t.states)].all() for t in model.totals)
    ]
    if not result.complete:
        faces = _with_survivors(faces, end := simulated_guess(model, parameters, cancellation))
        starts = np.vstack([np.where(end > 0, end, starts[0]), starts])
    round_cost = size * (len(program.code) + size * size)
    count = int(min(max(_WORK / (len(faces) * round_cost), _FEWEST_STARTS), len(starts)))
    filled: list[Flags] = []
    for zero in faces:
        cancellation.check()
        if any((zero >= wider).all() for wider in filled):
            continue
        # One free state gets no more starts than it would in a model of its own.
        most = {0: 1, 1: min(count, _STARTS + 1)}.get(int(np.count_nonzero(~zero)), count)
        on_face = np.where(zero, 0.0, starts[:most])
        if signed:
            on_face = _in_every_orthant(on_face, ~zero)
        gaps = evaluator.scaled_residual(on_face)
        if np.isnan(gaps).all():
            result.undefined.append(zero)
        elif (gaps <= ROOT_TOLERANCE).all():
            filled.append(zero)
            free = int(np.count_nonzero(~zero))
            result.points.append(Root(on_face[0], free, extended=free > 0))
        elif not zero.all() and (gaps < 1).any():
            search = _FaceSearch(evaluator, ~zero, model.has_switches, cancellation)
            result.complete &= search.run(on_face)
            result.points += search.points
    result.work = evaluator.work + len(faces) * evaluator.cost(count)
    return result


def _in_every_orthant(starts: Floats, free: Flags) -> Floats:
    """With every pattern of signs where they are few, and else with a few patterns for each."""
    count = int(np.count_nonzero(free))
    if 2**count <= _MOST_ORTHANTS:
        patterns = np.array([*itertools.product((1.0, -1.0), repeat=count)])[:, None]
    else:
        patterns = np.random.default_rng(0).choice(
            (1.0, -1.0), (_MOST_ORTHANTS, len(starts), count)
        )
        patterns[0] = 1.0
    signed = np.tile(starts, (len(patterns), 1, 1))
    signed[..., free] *= patterns
    return signed.reshape(-1, len(free))


def _with_survivors(faces: list[Flags], end: Floats) -> list[Flags]:
    known = any((face == (end == 0)).all() for face in faces)
    return faces if known else sorted([*faces, end == 0], key=np.count_nonzero)


@functools.cache
def _draws(size: int) -> tuple[Floats, Floats, Floats]:
    """Two sets of uniform numbers, and an even ramp from -1 to 1. They are seeded, so that a model
    always gives the same answer."""
    # 49 is coprime with the count, so this shuffles, and any first few span all scales.
    order = (np.arange(_STARTS) * 49 % _STARTS)[: _STARTS * min(size, 2) // 4]
    uniform = np.random.default_rng(0).random((_STARTS, size, 2))[order]
    return uniform[..., 0], uniform[..., 1], np.linspace(-1, 1, _STARTS)[order, None]


@functools.lru_cache(maxsize=32)
def _constants(model: Model) -> list[float]:
    return [node.value for node in model.nodes if node.op is Op.CONSTANT]


def _starts(model: Model, parameters: Sequence[float]) -> Floats:
    """In turn: anywhere, within the model's own numbers, all alike, and at one of those numbers."""
    given = (*parameters, *model.initial_values.values(), *_constants(model))
    decades = np.log10([size for size in map(abs, given) if 1e-40 < size < 1e40])
    least, most = min(each := decades.tolist()), max(each)
    reach, low, high = max(_DECADES, most, -least), least - 1, max(most, -least) + 1
    a, b, ramp = _draws(len(model.states))
    ways = (
        reach * (2 * a - 1),
        low + (high - low) * b,
        reach * ramp + 0.3 * b,
        decades[(a * len(decades)).astype(int)] + 1e-3 * (b - 0.5),
    )
    own = [value if value > 0 else 1.0 for value in model.initial_values.values()]
    return np.concatenate(([own], 10 ** np.concatenate(ways, axis=1).reshape(-1, len(own))))


def _faces(evaluator: TermEvaluator, probes: Floats, result: RootSearch) -> list[Flags]:
    """Those with the fewest zeros first."""
    size = probes.shape[1]
    if size <= _ALL_FACES:
        found = set(itertools.product((False, True), repeat=size))
    else:
        found, pending = {(False,) * size, (True,) * size}, [np.ones(size, bool)]
        most = min(_MOST_FACES, _FACES_WORK / (_STARTS_A_FACE * evaluator.descent_cost(2)))
        while pending and len(found) < most:
            face = pending.pop(0)
            for index in np.flatnonzero(face):
                zero = face & (np.arange(size) != index)
                while (
                    fed := zero & (evaluator.evaluate(probes * ~zero)[0] != 0).any(axis=0)
                ).any():
                    zero &= ~fed
                if tuple(zero) not in found:
                    found.add(tuple(zero))
                    pending.append(zero)
        result.complete = not pending
    return [np.array(face) for face in sorted(found, key=lambda face: (sum(face), face))]


def _principal(slopes: Floats) -> tuple[Floats, Floats]:
    """The singular values, and the direction of each."""
    if slopes.shape[1] == 1:
        return np.array([math.hypot(*slopes[:, 0].tolist())]), _ONLY_DIRECTION
    return np.linalg.svd(slopes)[1:]


class _FaceSearch:
    def __init__(
        self, evaluator: TermEvaluator, free: Flags, has_switches: bool, cancellation: Cancellation
    ) -> None:
        self._cancellation = cancellation
        self._evaluator, self._free, self._has_switches = evaluator, free, has_switches
        self.points: list[Root] = []

    def run(self, starts: Floats) -> bool:
        """False if there are more points than can be listed."""
        while len(starts):
            states, slopes, found = self._evaluator.find_roots(starts, self._cancellation)
            fresh = self._collect(states[found], slopes[found])
            if len(self.points) > _MOST_ON_A_FACE:
                self.points = sorted(self.points, key=lambda p: np.abs(p.state).sum())[
                    :_MOST_ON_A_FACE
                ]
                return False
            starts = np.concatenate([starts[:0], *itertools.starmap(self._around, fresh)])
        return True

    def _moved(self, state: Floats, steps: Floats) -> Floats:
        """Steps are in the logarithms of the free states."""
        moved = state[None].repeat(len(steps), axis=0) if state.ndim == 1 else state.copy()
        moved[:, self._free] *= np.exp(steps)
        return moved

    def _logs(self, states: Floats) -> Floats:
        return np.log(np.abs(states[..., self._free]))

    def _around(self, state: Floats, directions: Floats) -> Floats:
        """Along the two flattest directions, and halfway to each other point."""
        steps = np.multiply.outer(_RADII, directions[-2:])
        halfway = np.sign(state) * np.sqrt(np.abs(state * [point.state for point in self.points]))
        return np.concatenate((self._moved(state, steps.reshape(-1, steps.shape[-1])), halfway))

    def _collect(self, states: Floats, slopes: Floats) -> list[tuple[Floats, Floats]]:
        """Record the points not yet known, and return them with their principal directions."""
        for point in self.points:
            if len(states) and not point.extended:
                other = ~self._same(point.state, states)
                states, slopes = states[other], slopes[other]
        fresh = []
        while len(states) and len(self.points) <= _MOST_ON_A_FACE:
            singular, directions = _principal(slopes[0][:, self._free])
            flat = int(np.count_nonzero(singular < _FLAT))
            if flat and (spreading := self._spreading(states, slopes))[0]:
                self._record_line(states[spreading], slopes[spreading])
                states, slopes = states[~spreading], slopes[~spreading]
                continue
            if flat == 1 and self._is_simple(states[0], singular[-1], directions[-1]):
                flat = 0
            same = self._same(states[0], states)
            # A multiple root comes as a small cloud, of which the middle is the best guess.
            state = (states[same].min(axis=0) + states[same].max(axis=0)) / 2 if flat else states[0]
            self.points.append(Root(state, flat))
            fresh.append((state, directions))
            states, slopes = states[~same], slopes[~same]
        return fresh

    def _is_simple(self, state: Floats, slope: float, direction: Floats) -> bool:
        """A faint slope is real if it still holds well outside the blur that rounding leaves."""
        if slope < _FAINTEST_SLOPE:
            return False
        steps = np.outer((1, -1), 100 * ROOT_TOLERANCE / slope * direction)
        return bool(
            self._evaluator.scaled_residual(self._moved(state, steps)).max() < 100 * ROOT_TOLERANCE
        )

    def _same(self, state: Floats, states: Floats) -> Flags:
        """Two points are one unless the residual measurably rises between them."""
        gaps = np.abs(states[:, self._free] / state[self._free] - 1).max(axis=1)
        same = gaps <= _SAME
        (doubtful,) = ((gaps < _NEAR) != same).nonzero()
        if len(doubtful):
            between = [state + part * (states[doubtful] - state) for part in (0.38, 0.62)]
            lost = self._evaluator.scaled_residual(np.vstack(between)).reshape(2, -1).max(axis=0)
            same[doubtful] = lost <= 2 * ROOT_TOLERANCE
        return same

    def _flattest(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The singular values, and the flattest direction, at each point."""
        _, singular, directions = np.linalg.svd(slopes[:, :, self._free])
        return singular, directions[:, -1]

    def _spreading(self, states: Floats, slopes: Floats) -> Flags:
        """Which points have other roots right beside them."""
        singular, directions = self._flattest(slopes)
        spreading = np.zeros(len(states), bool)
        for side in (_PROBE, -_PROBE):
            moved = self._moved(states, side * directions)
            landed, _, found = self._evaluator.find_roots(moved, self._cancellation)
            progress = ((self._logs(landed) - self._logs(states)) * directions).sum(axis=1) / side
            spreading |= found & (np.abs(progress - 1) < 0.1)
        return spreading & (singular[:, -1] < _FLAT)

    def _record_line(self, states: Floats, slopes: Floats) -> None:
        """Unless it is a mirage: where the imbalance only tends to zero, as a state tends to zero
        or infinity, it drops below rounding along a straight stretch of the logarithms."""
        if any(point.extended for point in self.points):
            return
        singular, directions = self._flattest(slopes)
        bend = self._evaluator.scaled_residual(self._moved(states, _PROBE * directions))
        best = int(np.nan_to_num(bend).argmax())
        if not bend[best] > _CURVED:
            best = int(np.abs(self._logs(states)).max(axis=1).argmin())
            for side in (1, -1):
                steps = np.outer(side * np.arange(0.25, 50, 0.25), directions[best])
                gaps = self._evaluator.scaled_residual(self._moved(states[best], steps))
                lost = gaps[gaps > _OFF_LINE]
                if len(lost) and not (self._has_switches and lost[0] > 1e-3):
                    return
        flat = int(np.count_nonzero(singular[best] < _FLAT))
        self.points.append(Root(states[best], flat, extended=True))
