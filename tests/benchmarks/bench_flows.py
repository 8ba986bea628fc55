"""`simulate` beside `odeint` and libRoadRunner, on every flow of the library.

Each runs a model's own values over its opening span, at the loosest tolerance that keeps the worst
relative error under 1e-6. Values below a millionth of a state's greatest count as that. The peers
are given several settings, and the best counts.
Nothing that is done once for a model is timed, here or there.
"""

import math
import statistics
import sys
import timeit
import warnings
from time import process_time

import numpy as np
from scipy.integrate import odeint

from popsim_gui.core import simulate
from popsim_gui.core.formats.draft import Setting
from popsim_gui.core.formats.sbml.writing import _ids, sbml_text
from popsim_gui.core.language.graph import Op, needed
from popsim_gui.core.library import entries

ALLOWED_ERROR, TARGET = 1e-6, 15
TOLERANCES = np.logspace(-4, -13, 37)
POINTS, ROUNDS = (1001, 101), 5
WARMING = 0.1
"""Seconds of use, after which a model has its native code."""

_SIGNS = {Op.ADD: "+", Op.SUBTRACT: "-", Op.MULTIPLY: "*", Op.DIVIDE: "/", Op.POWER: "**"}
_FORMS = {op: f"({{}} {sign} {{}})" for op, sign in _SIGNS.items()}
_FORMS |= {Op.NEGATE: "(-{})", Op.SELECT: "({1} if {0} else {2})", Op.POSITIVE: "({} > 0)"}
_FORMS |= {Op.SIGN: "copysign(1.0, {})"}


def python_rates(model):
    """As a careful person would write them: in Python's floats, with the values written in."""
    used = needed(model.nodes, model.rates)
    reads = [at for index in used for at in model.nodes[index].operands] + [*model.rates]
    parameters, text = list(model.parameters.values()), {}
    lines = ["".join(f"y{i}, " for i in range(len(model.states))) + "= y.tolist()"]
    for index in used:
        op, operands, value = model.nodes[index]
        if op in (Op.CONSTANT, Op.PARAMETER):
            text[index] = f"({value if op is Op.CONSTANT else parameters[int(value)]!r})"
        elif not operands:
            text[index] = "t" if op is Op.TIME else f"y{int(value)}"
        else:
            text[index] = _FORMS.get(op, op.name.lower() + "({})").format(*map(text.get, operands))
            if reads.count(index) > 1:
                lines.append(f"v{index} = {text[index]}")
                text[index] = f"v{index}"
    lines.append(f"return [{', '.join(map(text.get, model.rates))}]")
    names = dict(vars(math))
    exec("def rates(y, t):\n " + "\n ".join(lines), names)  # noqa: S102 - numbers and operators
    return names["rates"]


def ours(model, times, _):
    span = {"start": times[0], "points": len(times), "method": "adaptive"}
    yield lambda rtol: lambda: simulate(model, times[-1], rtol=rtol, **span).y


def by_odeint(model, times, sizes):
    rates, start = python_rates(model), model.resolve({})[1]

    def way(rtol, part):
        atol = part * rtol * sizes
        return lambda: odeint(rates, start, times, rtol=rtol, atol=atol, mxstep=50_000)

    for part in (1, 1e-3, 1e-6):
        yield lambda rtol, part=part: way(rtol, part)


def by_roadrunner(model, times, sizes):
    import roadrunner

    if model.has_chance or times[0]:  # SBML has neither
        return
    roadrunner.Logger.disableLogging()
    for is_stiff, part in ((False, 1), (False, 1e-6), (True, 1e-3)):
        runner = roadrunner.RoadRunner(sbml_text(model, Setting()))
        runner.timeCourseSelections = list(_ids(model.value_names).values())[-len(sizes) :]
        runner.integrator.stiff = is_stiff

        def run(runner=runner):
            runner.reset()
            return np.asarray(runner.simulate(0, times[-1], len(times)))

        def way(rtol, runner=runner, part=part, run=run):
            runner.integrator.relative_tolerance = rtol
            runner.integrator.absolute_tolerance = part * rtol * min(sizes.min(), 1)
            return run

        yield way


def accurate_call(way, exact, sizes):
    allowed = ALLOWED_ERROR * np.maximum(np.abs(exact), 1e-6 * sizes)
    for rtol in TOLERANCES:
        try:
            rows = (call := way(rtol))()
        except (ArithmeticError, ValueError, TypeError, RuntimeError):  # a peer overshot zero
            continue
        if rows.shape == exact.shape and (np.abs(rows - exact) <= allowed).all():
            return call
    return None


def race(model, times, solvers):
    """Seconds for each solver that can reach the error."""
    exact = next(ours(model, times, None))(1e-14)()
    if len(exact) < len(times):
        return {}
    sizes = np.abs(exact).max(axis=0) + 1e-300
    tighter = next(ours(model, times, None))(1e-11)
    began = process_time()
    while process_time() - began < WARMING:
        tighter()
    calls = [
        (name, call)
        for name, ways in solvers.items()
        for way in ways(model, times, sizes)
        if (call := accurate_call(way, exact, sizes))
    ]
    rounds = [[] for _ in calls]
    # In turns, so that a busy moment slows all alike.
    for _ in range(ROUNDS):
        for (name, call), found in zip(calls, rounds, strict=True):
            count = 30 if name == "PopSim" else 3
            found.append(timeit.timeit(call, number=count, timer=process_time) / count)
    medians = sorted(zip(map(statistics.median, rounds), dict(enumerate(calls)), strict=True))
    return {calls[k][0]: seconds for seconds, k in reversed(medians)}


def measure(is_listed=False):
    warnings.simplefilter("ignore")
    solvers = {"PopSim": ours, "odeint": by_odeint, "libRoadRunner": by_roadrunner}
    try:
        import roadrunner  # noqa: F401
    except ImportError:
        del solvers["libRoadRunner"]
        yield "libRoadRunner is not installed: pip install '.[peers]'", "not measured", "", False
    flows = [e for e in entries().values() if e.model.is_ode and not e.model.space]
    flows = [entry for entry in flows if not entry.model.events]  # odeint has none
    for points in POINTS:
        ratios, own = {}, []
        for entry in flows:
            times = np.linspace(entry.presets[0].start, entry.presets[0].until, points)
            seconds = race(entry.model, times, solvers)
            if is_listed:
                print(entry.id, {name: round(each * 1e6) for name, each in seconds.items()})
            if len(seconds) > 1 and "PopSim" in seconds:
                own.append(seconds.pop("PopSim"))
                ratios[entry.id] = min(seconds.values()) / own[-1]
        median, worst = statistics.median(ratios.values()), min(ratios, key=ratios.get)
        what = f"{len(ratios)} of {len(flows)} flows, {points} rows"
        yield f"{what}: simulate, median", f"{statistics.median(own) * 1e6:.0f} µs", "", None
        yield "  against the faster peer", f"{median:.1f} times", f">= {TARGET}", median >= TARGET
        yield f"  the least, {worst}", f"{ratios[worst]:.1f} times", "", None
        yield "  the greatest", f"{max(ratios.values()):.1f} times", "", None


if __name__ == "__main__":
    for row in measure(is_listed=True):
        print(*row, file=sys.stdout)
