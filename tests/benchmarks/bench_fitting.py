"""Fit times beside SciPy's global search, growth with the rows, and the intervals' coverage."""

import statistics
import time
import tracemalloc
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import differential_evolution

from popsim_gui.core import fit, load_model
from popsim_gui.core.fitting.assessment import assess
from popsim_gui.core.fitting.practice_data import practice_data
from popsim_gui.core.fitting.problem.goodness_of_fit import goodness_of_fit
from popsim_gui.core.fitting.problem.specification import Specification
from popsim_gui.core.fitting.search.estimation import find_fit
from popsim_gui.core.tables.table import make_table

DATA = Path(__file__).parents[3] / "shared" / "data"
YEAST = [9.6, 18.3, 29.0, 47.2, 71.1, 119.1, 174.6, 257.3, 350.7, 441.0, 513.3, 559.7, 594.8]
YEAST += [629.4, 640.8, 651.1, 655.9, 659.6, 661.8]
HARE_AND_LYNX_RSS = 594.7446
# The standard error of a coverage of 95% is then 1.1%, for one value.
DATA_SETS = 400


def published(model, name, **options):
    table = np.genfromtxt(DATA / name, delimiter=",", names=True)
    clock, *names = table.dtype.names
    return Specification(load_model(model), table[clock], {n: table[n] for n in names}, **options)


def timed(call, *given):
    """Processor time, which other work on the machine disturbs least. A fit uses one core."""
    start = time.process_time()
    result = call(*given)
    return time.process_time() - start, result


def ten_seeds(name, specification, rss, within, target):
    runs = [timed(find_fit, replace(specification, seed=seed)) for seed in range(10)]
    seconds = statistics.median(seconds for seconds, _ in runs)
    reached = sum(found.rss <= rss * (1 + within) for _, found in runs)
    yield f"Fit {name}", f"{seconds:.2f} s", f"<= {target} s", seconds <= target
    yield "  seeds that reach the optimum", f"{reached} of 10", ">= 9", reached >= 9
    return seconds


def evolve(specification, seed):
    """SciPy's defaults, in a box that a user who knew the rough answer might give."""
    t, y = specification.t, np.column_stack(list(specification.columns.values()))

    def rates(state, _, a, b, c, d):
        hares, lynx = state
        return a * hares - b * hares * lynx, c * hares * lynx - d * lynx

    def rss(x):
        return min(1e12, np.sum((odeint(rates, x[4:], t, tuple(x[:4])) - y) ** 2))

    box = [(0, 2), (0, 0.2), (0, 0.2), (0, 2), (1, 100), (1, 100)]
    with warnings.catch_warnings(action="ignore"):
        return differential_evolution(rss, box, seed=seed).fun


def reference_fits():
    yeast = Specification(load_model("logistic"), np.arange(19.0), {"yeast": np.array(YEAST)})
    find_fit(yeast)
    seconds = statistics.median(timed(goodness_of_fit, yeast)[0] for _ in range(200))
    yield "Residuals for fitting by hand", f"{seconds * 1e3:.2f} ms", "", None
    yield from ten_seeds("yeast", yeast, 194.3254, 1e-6, 0.2)
    if not DATA.exists():
        yield "The published data sets are absent, so their fits are skipped", "", "", None
        return
    pelts = published("lotka-volterra", "hare_lynx_hudson_bay.csv")
    ours = yield from ten_seeds("hare and lynx", pelts, HARE_AND_LYNX_RSS, 1e-6, 1)
    runs = [timed(evolve, pelts, seed) for seed in range(3)]
    reached = sum(rss < 1.001 * HARE_AND_LYNX_RSS for _, rss in runs)
    theirs = statistics.median(seconds for seconds, _ in runs)
    yield (
        f"  differential_evolution over odeint, {reached} of 3 reach it",
        f"{theirs:.1f} s",
        "",
        None,
    )
    yield "  PopSim against it", f"{theirs / ours:.0f} times", ">= 20 times", theirs >= 20 * ours
    held = {"window": (0, 398), "fixed": frozenset("N"), "values": {"N": 948}}
    for model, rss in (("nicholson-blowflies", 3.88683e8), ("delayed-logistic", 5.91244e8)):
        flies = published(model, "blowflies_nicholson_1957.csv", **held)
        yield from ten_seeds(f"blowflies, {model}", flies, rss, 0.01, 5)


def growth():
    model, figures = load_model("logistic"), []
    for rows in (20_000, 200_000):
        specification = Specification(model, *practice_data(model, 10, points=rows, noise="normal"))
        seconds, _ = timed(find_fit, specification)
        tracemalloc.start()
        find_fit(specification)
        figures.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        yield f"Fit {rows:,} rows", "{:.2f} s, {:.0f} MB".format(*figures[-1]), "", None
    for what, small, large in zip(("time", "memory"), *figures, strict=True):
        ratio = large / small
        yield f"  {what} at ten times the rows", f"{ratio:.1f} times", "<= 12 times", ratio <= 12


def coverage():
    cases = [
        ("logistic", {"r": 0.5, "K": 660, "N": 10}, 18, 12, "normal", DATA_SETS),
        ("logistic", {"r": 0.5, "K": 60, "N": 3}, 18, 19, "poisson", DATA_SETS),
        ("beverton-holt", {"R0": 1.5, "a": 0.005, "N": 5}, 20, 21, "lognormal", DATA_SETS),
        ("lotka-volterra", {}, 200, 21, "lognormal", DATA_SETS // 4),
    ]
    for name, values, until, points, noise, count in cases:
        model, covered = load_model(name), []
        truth = {**model.parameters, **model.initial_values, **values}
        for seed in range(count):
            data = practice_data(model, until, values=truth, points=points, noise=noise, seed=seed)
            for key, e in assess(
                find_fit(Specification(model, *data, noise=noise))
            ).estimates.items():
                above = e.low is None or e.low <= truth[key]
                covered.append(above and (e.high is None or truth[key] <= e.high))
        share = 100 * np.mean(covered)
        what = f"95% intervals that cover the truth: {name}, {noise}, {count} data sets"
        yield what, f"{share:.1f}%", "92-98%", 92 <= share <= 98


def nine_intervals(data_sets=10):
    """By the clock, since they use both cores. The cycle is the food chain's preset, counted as
    the window's practice data are. No fit follows its chaos for so long, and the optimum that is
    found lies on a rugged surface, which is the slowest case."""
    model = load_model("food-chain")

    def assessed(values, until, points, seed, level=0.05):
        data = practice_data(model, until, values=values, points=points, level=level, seed=seed)
        found = find_fit(Specification(model, *data, noise="lognormal", values=values))
        start = time.perf_counter()
        estimates = assess(found).estimates
        assert len(found.free) == 9
        return time.perf_counter() - start, estimates

    cycle = {"b1": 2.25}
    truth = {**model.parameters, **model.initial_values, **cycle}
    times, results = zip(*(assessed(cycle, 700, 36, k) for k in range(data_sets)), strict=True)
    what = f"Intervals of nine values, the food chain's cycle, slowest of {data_sets} data sets"
    yield what, f"{max(times):.1f} s", "<= 30 s", max(times) <= 30
    covered = [
        None not in (e.low, e.high) and e.low <= truth[key] <= e.high
        for estimates in results
        for key, e in estimates.items()
    ]
    # A data set's nine intervals tend to miss together, so the share is only roughly known.
    share = 100 * np.mean(covered)
    yield "  those that are closed and cover the truth", f"{share:.0f}%", ">= 85%", share >= 85
    seconds = max(assessed({}, 1500, 31, 1)[0], assessed({}, 1500, 25, 0, 0.1)[0])
    what = "  the same for its chaos, or the finding that there can be none, slower of 2"
    yield what, f"{seconds:.1f} s", "<= 30 s", seconds <= 30


def plate():
    random, t = np.random.default_rng(0), np.linspace(0, 24, 200)
    wells = {}
    for name in (f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)):
        r, capacity = random.uniform(0.4, 0.9), random.uniform(0.6, 1.2)
        wells[name] = logistic(t, r, capacity, 0.01) + random.normal(0, 0.01, len(t))
    empty = {name: random.normal(0.04, 0.01, len(t)) for name in list(wells)[::12]}
    model = load_model("logistic")
    fit(model, make_table("hours", t, wells))
    for what, columns, target in (("", wells, 3), (", 8 of them empty", wells | empty, None)):
        seconds, reports = timed(partial(fit, each=True), model, make_table("hours", t, columns))
        errors = sum(report.estimates["r"].se is not None for report in reports)
        figure = f"{seconds:.2f} s, {errors} with errors"
        met = target and seconds <= target and errors == 96
        yield f"Fit 96 wells of 200 points{what}", figure, f"<= {target} s" if target else "", met


def one_step():
    if DATA.exists():
        options = {"window": (0, 398), "noise": "lognormal", "one_step": True}
        flies = published("nicholson-blowflies", "blowflies_nicholson_1957.csv", **options)
        yield from ten_seeds("blowflies, one step ahead", flies, 22.239, 1e-4, 2)


def logistic(t, r, capacity, start):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * t))


def treatments(random):
    t, truth = np.arange(12.0), {"r": 0.9, "K[A]": 200, "K[B]": 120, "N(0)": 5, "K[A] - K[B]": 80}
    columns = {n: logistic(t, 0.9, truth[f"K[{n}]"], 5) + random.normal(0, 6, 12) for n in "AB"}
    return "logistic", t, columns, {"separate": "K", "derive": "K[A] - K[B]"}, truth


def wells_with_a_blank(random):
    t, truth = np.arange(25.0), {"r": 0.8, "K": 0.9, "blank": 0.1, "N(0)": 0.002}
    y = logistic(t, 0.8, 0.9, 0.002) + 0.1 + random.normal(0, 0.01, 25)
    return "logistic", t, {"A1": y}, {"match": {"N + blank": "*"}, "each": True}, truth


def dispersed_gains(random):
    t, truth = np.arange(31.0), {"r": 0.3, "K": 5000, "N(0)": 50, "doubling time": np.log(2) / 0.3}
    means = np.diff(logistic(t, 0.3, 5000, 50))
    y = np.append(np.nan, random.negative_binomial(8, 8 / (8 + means)))
    options = {"match": {"new(N)": "y"}, "noise": "negative-binomial", "derive": "doubling time"}
    return "logistic", t, {"y": y}, options, truth


def noisy_cycles(random):
    """The delayed logistic by the midpoint rule, with a shock at every count."""
    t, y, parts = np.arange(60.0), [80.0], (np.arange(100) + 0.5) / 100
    for now in t[:-1]:
        past = np.interp(now + parts - 2.4, t[: len(y)], y)
        y.append(y[-1] * np.exp(np.mean(0.65 * (1 - past / 100)) + random.normal(0, 0.1)))
    options = {"one_step": True, "noise": "lognormal"}
    return "delayed-logistic", t, {"y": np.array(y)}, options, {"r": 0.65, "K": 100, "tau": 2.4}


def coverage_of_other_fits(counts=(100, 100, 100, 100)):
    """A fit that is declared no result counts as a miss."""
    cases = (treatments, wells_with_a_blank, dispersed_gains, noisy_cycles)
    for case, count in zip(cases, counts, strict=True):
        covered = []
        for seed in range(count):
            name, t, columns, options, truth = case(np.random.default_rng(seed))
            report = fit(load_model(name), make_table("t", t, columns), **options)
            report = report[0] if isinstance(report, list) else report
            for key, e in {**report.estimates, **report.derived}.items():
                inside = (e.low is None or e.low <= truth[key]) and truth[key] <= (e.high or np.inf)
                covered.append(inside and report.is_result)
        if count:
            share, title = 100 * np.mean(covered), case.__name__.replace("_", " ")
            what = f"95% intervals that cover the truth: {title}, {count} data sets"
            yield what, f"{share:.1f}%", "92-98%", 92 <= share <= 98


def measure():
    yield from reference_fits()
    yield from growth()
    yield from nine_intervals()
    yield from plate()
    yield from one_step()
    yield from coverage()
    yield from coverage_of_other_fits()
