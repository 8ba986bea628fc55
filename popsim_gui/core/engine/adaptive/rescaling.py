"""Follow populations that die out together, while their rates depend on their ratios.

Their logarithms never underflow, but the registers that N/(N + P) is computed from do. So that
group is scaled up for as long as it is negligible beside all else, which leaves its ratios alone.
"""

import math

import numpy as np

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.kernels.layout import (
    LENGTH,
    OPENING,
    POLYNOMIALS,
    START,
    TERMS,
    Solver,
)
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.language.evaluation import evaluate

# The group's largest member is kept between the outer two, and put back to the middle one. Even
# the product of three such values can be held.
_LOWEST, _MIDDLE, _HIGHEST = math.log(1e-100), math.log(1e-45), math.log(1e-30)


def fails_at_zero(problem: Problem, state: Floats, group: Flags, time: float) -> bool:
    """Whether a rate is undefined once these states underflow."""
    model, zeroed = problem.model, list(np.where(group, 0.0, state))
    delayed = [zeroed[delay.state] for delay in model.delays]
    rates = evaluate(model.nodes, model.rates, problem.parameters, zeroed, time, delayed)
    return bool(group.any() and not np.isfinite(rates).all())


class Rescaling:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._first_row, self._shift = problem, 0, 0.0
        self._group = np.zeros(len(problem.initial), bool)

    def rewinds(self, solver: Solver, *, finished: bool) -> bool:
        """Take the run back to where the group left its range, if it did, and scale it there."""
        run, size, model = solver.run[0], len(self._group), self._problem.model
        if (finished and not self._shift) or not model.is_ode or model.has_switches:
            return False
        rows = solver.history[self._first_row : run["steps"]]
        coordinates, log_initial = rows[:, POLYNOMIALS::TERMS], run["log_initial"][:size]
        if not self._shift:
            is_low = (coordinates[-1:] + log_initial < _LOWEST).any(axis=0)
            self._group = run["logarithmic"][:size].astype(bool) & is_low
            if not (self._group.any() and self._depends_on_ratios_alone(solver)):
                return False
        top = (coordinates + log_initial)[:, self._group].max(axis=1)
        outside = (top < _LOWEST) | ((top > _HIGHEST) & bool(self._shift))
        if not outside.any():
            return False
        row = int(outside.argmax())
        step, shift = rows[row].copy(), max(0.0, self._shift + _MIDDLE - top[row])
        run["steps"] = self._first_row + row
        self.restore(solver)
        run["y"][:size] = step[POLYNOMIALS::TERMS] + (shift - self._shift) * self._group
        run["slopes"][OPENING, :size] = step[POLYNOMIALS + 1 :: TERMS] / step[LENGTH]
        run["elapsed"], run["step"], run["elapsed_at_check"] = step[START], step[LENGTH], 0.0
        self._shift = shift
        return True

    def restore(self, solver: Solver) -> None:
        """Take the scale out of the steps so far."""
        last = int(solver.run[0]["steps"])
        if self._shift:
            solver.history[self._first_row : last, POLYNOMIALS::TERMS] -= self._shift * self._group
        self._first_row = last

    def _depends_on_ratios_alone(self, solver: Solver) -> bool:
        problem, group, run = self._problem, self._group, solver.run[0]
        state = np.where(run["logarithmic"][: len(group)], 1.0, run["y"][: len(group)])
        time = problem.start + run["direction"] * run["elapsed"]
        probes = np.where(
            group, np.exp([[_MIDDLE], [_HIGHEST]]) * (1 + np.arange(len(group))), state
        )
        rates = evaluate(
            problem.model.nodes, problem.model.rates, problem.parameters, list(probes.T), time
        )
        low, high = np.array([rate * np.ones(2) for rate in rates]).T / np.where(group, probes, 1.0)
        return fails_at_zero(problem, state, group, time) and np.allclose(
            low, high, rtol=1e-9, atol=1e-20
        )
