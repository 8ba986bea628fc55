"""The solvers beside their peers, at equal achieved error and equal outputs."""

import contextlib
import statistics
import tempfile
import timeit
import warnings
from functools import partial
from time import process_time

import numba
import numpy as np
from scipy.integrate import odeint, solve_ivp

from popsim_gui.core import parse_model, simulate

ALLOWED_ERROR = 1e-6
ROUNDS = 15
OURS = "PopSim simulate"

MONTHS = np.linspace(0, 1000, 1001)
A, C, D, E, START = 0.1, 0.005, 0.00004, 0.04, (2000, 10)
LOTKA_VOLTERRA = f"""
H' = a H - c H L
L' = d H L - e L
a = {A}\nc = {C}\nd = {D}\ne = {E}\nH(0) = {START[0]}\nL(0) = {START[1]}
"""

DAYS = np.linspace(0, 360, 361)
P, SCALE, DEATHS, LAG, FLIES = 8.0, 600.0, 0.2, 15.0, 900.0
NICHOLSON = f"""
N' = P N(t - tau) exp(-N(t - tau)/A) - delta N
P = {P}\nA = {SCALE}\ndelta = {DEATHS}\ntau = {LAG}\nN(0) = {FLIES}
"""


def rates(_, y):
    hares, lynx = y.tolist()  # Python's floats are quicker than NumPy's
    return A * hares - C * hares * lynx, D * hares * lynx - E * lynx


@numba.njit
def compiled_rates(_, y):
    return A * y[0] - C * y[0] * y[1], D * y[0] * y[1] - E * y[1]


# Each way takes a tolerance, and gives the call to time: setting up is not counted.


def ours(text, times):
    model = parse_model(text)
    return lambda rtol: lambda: simulate(model, times[-1], points=len(times), rtol=rtol).y


def by_solve_ivp(method, rtol):
    return lambda: solve_ivp(rates, (0, 1000), START, method, MONTHS, rtol=rtol, atol=rtol).y.T


def by_odeint(function, rtol):
    # The error is judged relatively, so an absolute tolerance would only force a tighter rtol.
    return lambda: odeint(function, START, MONTHS, rtol=rtol, atol=1e-14, tfirst=True)


def by_roadrunner():
    import roadrunner

    def product(*factors):
        return f"<apply><times/>{''.join(factors)}</apply>"

    hares, lynx, number = "<ci>H</ci>", "<ci>L</ci>", "<cn>{:f}</cn>".format
    terms = {
        "H": product(number(A), hares) + product(number(C), hares, lynx),
        "L": product(number(D), hares, lynx) + product(number(E), lynx),
    }
    values = "".join(
        f'<parameter id="{name}" value="{value}" constant="false"/>'
        for name, value in zip(terms, START, strict=True)
    )
    rules = "".join(
        f'<rateRule variable="{name}"><math xmlns="http://www.w3.org/1998/Math/MathML">'
        f"<apply><minus/>{both}</apply></math></rateRule>"
        for name, both in terms.items()
    )
    runner = roadrunner.RoadRunner(
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        f"<listOfParameters>{values}</listOfParameters><listOfRules>{rules}</listOfRules>"
        "</model></sbml>"
    )
    runner.timeCourseSelections = list(terms)
    runner.integrator.stiff = False  # Adams's methods: a quarter less time than the default

    def run():
        runner.reset()
        return np.asarray(runner.simulate(0, 1000, len(MONTHS)))

    def way(rtol):
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = rtol
        return run

    return way


def by_jitcdde():
    import symengine
    from jitcdde import jitcdde, t, y

    past = y(0, t - LAG)
    rate = P * past * symengine.exp(-past / SCALE) - DEATHS * y(0)
    equation = jitcdde([rate], delays=[LAG], verbose=False)
    # Its build would take our pyproject.toml for its own.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        equation.compile_C(simplify=False)
    equation.constant_past([FLIES])
    # It remarks on each output that falls within a step already taken.
    warnings.filterwarnings("ignore", module="jitcdde")

    def run():
        equation.purge_past()
        equation.constant_past([FLIES])
        equation.adjust_diff(1e-9)
        return np.array([equation.integrate(day) for day in DAYS])

    def way(rtol):
        equation.set_integration_parameters(rtol=rtol, atol=rtol, first_step=0.01)
        return run

    return way


def nicholson_by_steps():
    """One delay at a time, by SciPy."""
    rows, earlier, flies = [], lambda _: [FLIES], [FLIES]
    for begin in np.arange(0, DAYS[-1], LAG):

        def rate(time, y, earlier=earlier):
            past = earlier(time - LAG)[0]
            return P * past * np.exp(-past / SCALE) - DEATHS * y

        piece = solve_ivp(
            rate, (begin, begin + LAG), flies, "DOP853", dense_output=True, rtol=3e-14, atol=1e-12
        )
        earlier, flies = piece.sol, piece.y[:, -1]
        rows.extend(earlier(np.arange(begin, begin + LAG)).T)
    return np.array([*rows, flies])


def race(title, ways, exact, targets):
    calls, errors = {}, {}
    for name, way in ways.items():
        for rtol in np.logspace(-6, -13, 57):
            calls[name] = way(rtol)
            errors[name] = np.abs(calls[name]() / exact - 1).max()
            if errors[name] <= ALLOWED_ERROR:
                break
    # In turns, so that a busy moment slows all alike.
    times = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, call in calls.items():
            count = 100 if name == OURS else 1 if name.startswith("solve_ivp") else 10
            times[name].append(timeit.timeit(call, number=count, timer=process_time) / count)
    medians = {name: statistics.median(found) for name, found in times.items()}
    for name, seconds in medians.items():
        what = f"{title}: {name}, worst error {errors[name]:.1e}"
        yield what, f"{seconds * 1e3:.3g} ms", "", None
        if target := targets.get(name):
            ratio = seconds / medians[OURS]
            yield "  PopSim is faster by", f"{ratio:.1f} times", f">= {target}", ratio >= target


def measure():
    peers = {}
    for name, make in (("libRoadRunner", by_roadrunner), ("JiTCDDE", by_jitcdde)):
        try:
            peers[name] = {name: make()}
        except ImportError:
            peers[name] = {}
            yield f"{name} is not installed: pip install '.[peers]'", "not measured", "", False
    ways = {
        OURS: ours(LOTKA_VOLTERRA, MONTHS),
        "odeint": partial(by_odeint, rates),
        "odeint, rates compiled": partial(by_odeint, compiled_rates),
        **peers["libRoadRunner"],
        "solve_ivp RK45": partial(by_solve_ivp, "RK45"),
        "solve_ivp DOP853": partial(by_solve_ivp, "DOP853"),
    }
    targets = {name: 100 if name.startswith("solve_ivp") else 10 for name in ways if name != OURS}
    yield from race("Lotka-Volterra", ways, by_solve_ivp("DOP853", 3e-14)(), targets)
    ways = {OURS: ours(NICHOLSON, DAYS), **peers["JiTCDDE"]}
    yield from race("Nicholson", ways, nicholson_by_steps(), {"JiTCDDE": 10})
