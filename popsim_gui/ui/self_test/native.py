"""Native code can be made on this system, and gives the interpreter's numbers."""

import os

import numpy as np

from popsim_gui.core import parse_model
from popsim_gui.core.engine.adaptive.lanes import LANES, Lanes
from popsim_gui.core.engine.curves import native_sampling
from popsim_gui.core.engine.program import compile_flow
from popsim_gui.core.engine.solving import make_problem, solve, solve_together
from popsim_gui.ui.self_test.driving import expect

# It calls on the mathematics library, which is found in a different way on each system.
_TEXT = """
dN/dt = N (tanh(P) - N^0.7 + log(1 + P) + erf(N)/9)
dP/dt = exp(-N) - atan(P) + cos(N)/9
N(0) = 1
P(0) = 0
"""


def expect_made(is_made: bool) -> None:
    is_off = bool(os.environ.get("POPSIM_NO_NATIVE"))
    expect(is_made != is_off, "no native code" if is_off else "native code")


def check_flows() -> None:
    model, times = parse_model(_TEXT), np.linspace(0, 9, 99)
    problem, program = make_problem(model, 9), compile_flow(model, (True, False))
    interpreted = solve(problem).curve.at(times)
    made = [Lanes(model, program, count).native for count in (1, LANES)]
    made.append(native_sampling(bytes(program.per_capita)))
    for each in made:
        each.wait()
    expect_made(all(each.address for each in made))
    runs = solve(problem), *solve_together([problem] * 2)
    expect(all(np.array_equal(run.curve.at(times), interpreted) for run in runs), "equal numbers")
