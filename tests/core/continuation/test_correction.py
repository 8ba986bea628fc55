import numpy as np
import pytest

from popsim_gui.core.continuation.arclength import ContinuationProblem
from popsim_gui.core.continuation.budget import WorkBudget
from popsim_gui.core.continuation.cycles.maps.periodic_orbits import PeriodicOrbitProblem
from popsim_gui.core.continuation.equilibria.equilibrium_problem import EquilibriumProblem
from popsim_gui.core.continuation.family import ModelFamily
from popsim_gui.core.continuation.parameter_axis import checked_axis
from popsim_gui.core.language.parsing import parse_model

PREY = "dN/dt = N*(1 - N/a) - N*P/(1 + N)\ndP/dt = P*(N/(1 + N) - 0.5)\nP(0) = 1"
BIENNIAL = "N[t+1] = a*A*exp(-A)\nA[t+1] = 0.5*N\nA(0) = 1"
CASES = {
    "two species": (PREY, (0, 5), [1, 1, 2], False),
    "one absent": (PREY, (0, 5), [2, 0, 2], False),
    "none present": (PREY, (0, 5), [0, 0, 2], False),
    "signed, across zero": ("dN/dt = a - N^3 - N", (-3, 3), [-1, -2], True),
    "a negative range": ("dN/dt = a + N^2", (-9, -1), [2, -4], False),
    "a delay": ("dN/dt = a*N(t - 2)*exp(-N(t - 1)) - N", (0, 9), [1, 2.718], False),
    "a switch": ("dN/dt = N*(a - min(N, 5))", (0, 4), [2, 2], False),
    "a cycle": ("N[t+1] = a*N*(1 - N)", (0, 4), [[0.513], [0.799], 3.2], False),
    "a signed cycle": ("N[t+1] = a - N^2", (-1, 2), [[0.092], [0.908], 0.9165], True),
    "zeros by turns": (BIENNIAL, (0, 9), [[2, 0], [0, 1], 5.44], False),
}


@pytest.mark.parametrize("case", CASES)
def test_the_kernel_finds_the_point_and_does_the_work_of_the_general_method(case):
    text, ends, place, signed = CASES[case]
    model, budget = parse_model(f"{text}\na = 1\nN(0) = 1"), WorkBudget()
    family = ModelFamily(model, [1.0], [checked_axis(model, "a", *ends)], budget, signed)
    if isinstance(place[0], list):
        problem = PeriodicOrbitProblem(family, np.array(place[:-1], float), place[-1])
        u = problem.orbit_unknowns(np.array(place[:-1], float) + 1e-300, place[-1])
    else:
        problem = EquilibriumProblem(family, np.array(place, float))
        u = problem.unknowns(np.array(place, float))
    for sense in (1, -1):
        guess, across = u + 0.01, sense * np.r_[np.full(len(u) - 1, 0.1), 1.0]
        before = budget.work
        wanted = ContinuationProblem.corrected(problem, guess, across)
        between = budget.work
        found = family.corrected(problem.system, guess, across)[1]
        assert found.u == pytest.approx(wanted.u, abs=1e-12)
        assert found.tangent == pytest.approx(wanted.tangent, abs=1e-9)
        assert found.orientation == wanted.orientation != 0
        assert budget.work - between == pytest.approx(between - before)
