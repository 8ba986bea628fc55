"""The accurate method, which chooses its own steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.adaptive.batch import AdaptiveBatch
from popsim_gui.core.engine.adaptive.halting import solve_with_events
from popsim_gui.core.engine.adaptive.integration import solve_flow, solve_side_by_side
from popsim_gui.core.engine.adaptive.lanes import Storage
from popsim_gui.core.engine.curves import Curve
from popsim_gui.core.engine.events.batch import EventBatch
from popsim_gui.core.engine.outcomes import Termination
from popsim_gui.core.engine.problem import Batch, Method, Problem
from popsim_gui.core.errors import InputError

DEFAULT_RTOL = 1e-9
# Tighter than this is lost in rounding; looser draws visibly wrong curves.
_TIGHTEST, _LOOSEST = 1e-14, 1e-2


@dataclass(frozen=True)
class Adaptive(Method):
    rtol: float = DEFAULT_RTOL
    has_fixed_steps = False

    def __post_init__(self) -> None:
        if not _TIGHTEST <= self.rtol <= _LOOSEST:
            raise InputError(
                f"rtol must be between {_TIGHTEST:g} and {_LOOSEST:g}, not {self.rtol:g}."
            )

    def check(self, problem: Problem) -> None:
        if problem.model.is_discrete:
            raise InputError("The adaptive method is for rates (dN/dt). A map moves in steps.")

    def run(self, problem: Problem) -> tuple[Curve, Termination]:
        return solve_flow(problem, solve_with_events if problem.model.events else None)

    @staticmethod
    def run_together(
        problems: Sequence[Problem], storage: Storage | None
    ) -> list[tuple[Curve, Termination]]:
        found = solve_side_by_side(problems, storage)
        return [found.get(k) or each.method.run(each) for k, each in enumerate(problems)]

    def batch(self, problem: Problem, times: Floats) -> Batch:
        return (EventBatch if problem.model.events else AdaptiveBatch)(problem, times)
