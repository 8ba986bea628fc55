"""Run all of a setup's trajectories. This is the worker thread's job."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.compiling import on_compiling
from popsim_gui.core.drawing.lines import length_of, thinned
from popsim_gui.core.drawing.sampling import drawing_times
from popsim_gui.core.engine.curves import Curve
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.problem import Budget, Cancellation
from popsim_gui.core.engine.solving import solve
from popsim_gui.core.language.parsing import parse_model
from popsim_gui.core.numbers import readable
from popsim_gui.document.setup import Setup

# Read-outs show five digits, which must hold after many cycles.
_RTOL = 1e-8
# For all trajectories together: 24 MB, and a few seconds.
_BUDGET = Budget(numbers=3_000_000, work=1e9)
# More steps than this cannot be told apart on a screen, and would slow every repaint.
_MOST_FIXED_STEPS = 300_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    curve: Curve
    t: Floats
    y: Floats
    outcome: Outcome
    message: str
    """Why it ends early, or empty."""
    cut_at_zero: bool

    def at(self, time: float) -> Floats | None:
        """The state, or None at a time that the run did not reach."""
        low, high = sorted((self.t[0], self.t[-1]))
        return self.curve.at(time)[0] if low <= time <= high else None


@dataclass(frozen=True, eq=False)
class Picture:
    setup: Setup
    parameters: list[float]
    lags: list[float]
    trajectories: tuple[Trajectory, ...]


def run_inputs(setup: Setup) -> object:
    """All that `compute_picture` depends on; equal inputs need no new run."""
    return (
        setup.model,
        setup.parameters,
        setup.starts,
        setup.start,
        setup.until,
        setup.euler_step,
        setup.below_zero,
    )


def compute_picture(setup: Setup, cancellation: Cancellation) -> Picture:
    parameters, _ = setup.model.resolve(setup.values(0))
    trajectories = [_trajectory(setup, index, cancellation) for index in range(len(setup.starts))]
    return Picture(setup, parameters, setup.model.lags(parameters), tuple(trajectories))


def _trajectory(setup: Setup, index: int, cancellation: Cancellation) -> Trajectory:
    model, share = setup.model, len(setup.starts)
    euler_step = None if model.kind == "map" else setup.euler_step
    numbers = _BUDGET.numbers
    if model.kind == "map" or euler_step:
        numbers = min(numbers, _MOST_FIXED_STEPS * (len(model.states) + 1))
    solution = solve(
        model,
        setup.until,
        start=setup.start,
        values=setup.values(index),
        rtol=_RTOL,
        euler_step=euler_step,
        budget=Budget(numbers // share, _BUDGET.work / share),
        cancellation=cancellation,
    )
    ending, crossing = solution.ending, solution.crossing
    end, outcome, message = ending.time, ending.outcome, ending.message
    cut = crossing is not None and outcome is not Outcome.NEGATIVE and not setup.below_zero
    if crossing and cut:
        end, outcome = crossing.time, Outcome.NEGATIVE
        cause = ", perhaps because Euler's step is too long" if euler_step else ""
        message = (
            f"{model.states[crossing.state]} falls below zero at "
            f"t = {readable(crossing.negative_time, 5)}{cause}. "
            "A population cannot, so the curve stops there."
        )
    times = drawing_times(solution.curve, end)
    return Trajectory(solution.curve, times, solution.curve.at(times), outcome, message, cut)


def prepare_kernels(report_compiling: Callable[[], None]) -> None:
    """Load every kernel, or compile it on first use, so that none is compiled while painting."""
    with on_compiling(report_compiling):
        for equation in ("N' = N", "N[t+1] = N"):
            solve(parse_model(f"{equation}\nN(0) = 1"), 1).curve.at(1)
        length_of(thinned(np.zeros(2), np.zeros(2), (0, 0, 1, 1), 1))
