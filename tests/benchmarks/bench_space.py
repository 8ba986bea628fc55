"""The built-in flows in space beside py-pde at equal error, and one at ten times the cells."""

import statistics
import timeit
import tracemalloc
from dataclasses import replace
from itertools import pairwise
from time import process_time

import numpy as np

from popsim_gui.core import parse_model
from popsim_gui.core.engine.solving import make_problem, solve
from popsim_gui.core.engine.spatial.method import Spatial
from popsim_gui.core.engine.spatial.run import SpatialRun
from popsim_gui.core.library import entries

RATES = {"N": "N*(1 - N) - N*P/(0.3 + N)", "P": "2*N*P/(0.3 + N) - 0.8*P"}
UNTIL, FRAMES = 50, 11
ERROR = 1e-4
"""The most that either may be out, in any cell of any frame, as a part of the state's peak."""
# For py-pde: the rates, its quickest solver within that error, and its fewest steps between frames.
# Also tried were its adaptive Runge-Kutta-Fehlberg, and SciPy's RK45 and banded LSODA through it.
_LOGISTIC, _EATEN = "r*N*(1 - N/K)", "a*N*P/(1 + a*h*N)"
PEERS = {
    "fisher-wave": ([f"{_LOGISTIC} + D*laplace(N)"], "RungeKuttaSolver", 163),
    "allee-invasion": ([f"{_LOGISTIC}*(N/K - A/K) + D*laplace(N)"], "RungeKuttaSolver", 549),
    "reserve-size": ([f"{_LOGISTIC} + D*laplace(N)"], "EulerSolver", 3752),
    "turing-patterns": (
        ["W*B**2 - m*B + laplace(B)", "a - W - W*B**2 + D*laplace(W)"],
        "RungeKuttaSolver",
        1140,
    ),
    "predator-prey-waves": (
        [f"{_LOGISTIC} - {_EATEN} + D_N*laplace(N)", f"e*{_EATEN} - m*P + D_P*laplace(P)"],
        "RungeKuttaSolver",
        196,
    ),
}
_EDGES = {"closed": {"derivative": 0}, "deadly": {"value": 0}, "joined": "periodic"}


def problem_of(cells, until=UNTIL, **settings):
    lines = [f"{name}' = {rate} + laplacian({name})" for name, rate in RATES.items()]
    lines += ["N(0) = 0.2 + 0.1 cos(x/10)", "P(0) = 0.4 + 0.1 cos(y/7)"]
    model = parse_model("\n".join([*lines, f"space: square {cells}, cells {cells}"]))
    return make_problem(model, until, method=Spatial(**settings))


def ours(cells, **settings):
    problem = problem_of(cells, frames=2, **settings)
    return lambda: solve(problem).curve.fields[-1]


def by_py_pde(problem, exact, rates, solver, steps):
    """A call that gives the frames. It is compiled already."""
    import pde

    mesh, model = exact.mesh, problem.model
    sides, is_joined = [[0, mesh.length]] * mesh.dimensions, mesh.edges == "joined"
    grid = pde.CartesianGrid(sides, mesh.cells, periodic=is_joined)
    fields = [pde.ScalarField(grid, field) for field in exact.fields[0]]
    first = pde.FieldCollection(fields) if len(fields) > 1 else fields[0]
    values = dict(zip(model.parameters, problem.parameters, strict=True))
    rates = dict(zip(model.states, rates, strict=True))
    equation = pde.PDE(rates, bc=_EDGES[mesh.edges], consts=values)
    solver = getattr(pde.solvers, solver)(equation, backend="numba", adaptive=False)
    stepper = solver.make_stepper(first.copy(), float(exact.knots[1] - exact.knots[0]) / steps)

    def run():
        frames, state = [first.data], first.copy()
        for start, end in pairwise(exact.knots.tolist()):
            stepper(state, start, end)
            frames.append(state.data.copy())
        return np.reshape(frames, exact.fields.shape)

    return run


def seconds(call):
    return timeit.timeit(call, number=1, timer=process_time)


def race(entry):
    """Each one's seconds and error, on the model's first preset."""
    preset = entry.presets[0]
    problem = make_problem(entry.model, preset.until, values=preset.values, method=Spatial())

    def solving(rtol):
        return lambda: solve(replace(problem, method=Spatial(frames=FRAMES, rtol=rtol))).curve

    exact = solving(1e-8)()
    axes = (0, *range(2, exact.fields.ndim))

    def error(fields):
        return (np.abs(fields - exact.fields).max(axes) / np.abs(exact.fields).max(axes)).max()

    peer = by_py_pde(problem, exact, *PEERS[entry.id])
    for rtol in np.logspace(-2, -6, 33):
        if (own_error := error((call := solving(rtol))().fields)) <= ERROR:
            break
    errors = own_error, error(peer())
    assert max(errors) <= ERROR, (entry.id, errors)
    # In turns, so that a busy moment slows both alike.
    rounds = [(seconds(call), seconds(peer)) for _ in range(21 if len(axes) == 2 else 3)]
    return np.median(rounds, axis=0), errors


def library():
    ratios = []
    for entry in entries().values():
        if entry.model.space and not entry.model.is_discrete:
            (mine, theirs), errors = race(entry)
            ratios.append(theirs / mine)
            what = f"{entry.id}: {mine * 1e3:.1f} ms, error {errors[0]:.0e}"
            what += f"; py-pde {theirs * 1e3:.1f} ms, {errors[1]:.0e}"
            yield what, f"{ratios[-1]:.1f} times", "", None
    what = f"Faster than py-pde on one core: median of the {len(ratios)} flows in space"
    yield what, f"{(median := statistics.median(ratios)):.1f} times", ">= 6", median >= 6


def growth():
    figures = []
    for cells in (160, 506):
        ours(cells, rtol=1e-4)()  # time for native code to be made
        tracemalloc.start()
        (call := ours(cells, rtol=1e-4))()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        figures.append((min(seconds(call) for _ in range(3)), memory))
    for what, few, many in zip(("time", "memory"), *figures, strict=True):
        ratio = many / few
        yield f"Ten times the cells: {what}", f"{ratio:.1f} times", "<= 13", ratio <= 13


def measure():
    solve(problem_of(8, 1))  # loads the kernels
    wait = seconds(lambda: SpatialRun(problem_of(128)).advance(0.5))
    yield "A new model, from its text to the first frame", f"{wait * 1e3:.3g} ms", "", None
    run, times = SpatialRun(problem_of(256)), np.arange(0, 100, 0.5)
    rate = len(times) / seconds(lambda: sum(1 for _ in run.frames(times)))
    yield "256 x 256: frames a second, half a time unit apart", f"{rate:.0f}", ">= 30", rate >= 30
    yield from growth()
    try:
        yield from library()
    except ImportError:
        yield "py-pde is not installed: pip install '.[peers]'", "not measured", "", False
