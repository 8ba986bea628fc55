"""Lotka-Volterra over 1,000 months with 1,001 outputs, at equal achieved error."""

import statistics
import timeit

import numpy as np
from scipy.integrate import solve_ivp

from popsim_gui.core import load_model, simulate

TIMES = np.linspace(0, 1000, 1001)
ALLOWED_ERROR = 1e-6
ROUNDS = 15


def rates(_, y):
    hares, lynx = y
    return 0.1 * hares - 0.005 * hares * lynx, 0.00004 * hares * lynx - 0.04 * lynx


def scipy_way(method):
    return lambda rtol: (
        solve_ivp(rates, (0, 1000), (2000, 10), method, TIMES, rtol=rtol, atol=rtol).y.T
    )


def measure():
    model, exact = load_model("lotka-volterra"), scipy_way("DOP853")(3e-14)
    ways = {
        "PopSim simulate": lambda rtol: simulate(model, 1000, points=1001, rtol=rtol).y,
        "solve_ivp RK45": scipy_way("RK45"),
        "solve_ivp DOP853": scipy_way("DOP853"),
    }
    tolerances, errors = {}, {}
    for name, way in ways.items():
        for tolerances[name] in np.logspace(-6, -11, 41):
            errors[name] = np.abs(way(tolerances[name]) / exact - 1).max()
            if errors[name] <= ALLOWED_ERROR:
                break

    # In turns, so that a busy moment slows all alike.
    times = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, way in ways.items():
            count = 100 if name.startswith("PopSim") else 1
            call = timeit.Timer(lambda way=way, rtol=tolerances[name]: way(rtol))
            times[name].append(call.timeit(count) / count)
    medians = {name: statistics.median(found) for name, found in times.items()}
    ours = medians["PopSim simulate"]
    for name, seconds in medians.items():
        yield f"{name}, worst error {errors[name]:.1e}", f"{seconds * 1e3:.3g} ms", "", None
        if seconds != ours:
            ratio = seconds / ours
            yield f"  PopSim against {name}", f"{ratio:.0f} times", ">= 100 times", ratio >= 100
