"""Gillespie's method beside rebop on the built-in flows, and COPASI on one, with 101 rows a run."""

import statistics
import timeit
from collections import Counter
from time import perf_counter, process_time

import numpy as np
from reactions import Inexpressible, Reactions

from popsim_gui.core import parse_model
from popsim_gui.core.engine.ensembles.running import runs_of
from popsim_gui.core.engine.ensembles.summary import summarise
from popsim_gui.core.engine.solving import make_problem
from popsim_gui.core.engine.stochastic.method import Stochastic
from popsim_gui.core.library import entries

ROUNDS, UNTIL, RUNS = 7, 400, 16
TIMES = np.linspace(0, UNTIL, 101)
# So many that no peer's cost of starting a run counts.
PEOPLE, CASES = 1_000_000, 1000
INFECTION, RECOVERY = 0.3 / PEOPLE, 0.1
SIR = parse_model(
    f"S + I -> 2 I at b S I\nI -> R at g I\nb = {INFECTION}\ng = {RECOVERY}\n"
    f"S(0) = {PEOPLE - CASES}\nI(0) = {CASES}\nR(0) = 0"
)


# Each way gives a call that returns the number of its events.


def events(susceptible, recovered):
    return PEOPLE - CASES - susceptible + recovered


def ours(runs, threads):
    def run():
        problem = make_problem(SIR, UNTIL, method=Stochastic(exact=True))
        last = summarise(problem, runs, TIMES, threads=threads).mean[-1]
        return runs * events(last[0], last[2])

    return run


def by_copasi():
    import COPASI

    document = COPASI.CRootContainer.addDatamodel()
    model = document.getModel()
    model.setQuantityUnit("#")
    model.setModelType(COPASI.CModel.ModelType_stochastic)
    model.createCompartment("town", 1.0)
    species = [
        model.createMetabolite(name, "town", float(count))
        for name, count in zip("SIR", (PEOPLE - CASES, CASES, 0), strict=True)
    ]
    for scheme, rate in (("S + I -> 2 * I", INFECTION), ("I -> R", RECOVERY)):
        reaction = model.createReaction(scheme)
        reaction.setReactionScheme(scheme)
        reaction.setFunction("Mass action (irreversible)")
        reaction.setParameterValue("k1", rate)
    model.compileIfNecessary()
    model.updateInitialValues(COPASI.CCore.Framework_Concentration)
    task = document.getTask("Time-Course")
    task.setMethodType(COPASI.CTaskEnum.Method_directMethod)
    task.getMethod().getParameter("Max Internal Steps").setIntValue(10**9)
    task.getProblem().setDuration(UNTIL)
    task.getProblem().setStepNumber(len(TIMES) - 1)

    def run():
        assert task.process(True)
        return events(species[0].getValue(), species[2].getValue())

    return run


def speeds(ways, clock):
    """Millions of events a second. In turns, so that a busy moment slows all alike."""
    found = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, call in ways.items():
            begun = clock()
            count = call()
            found[name].append(count / (clock() - begun) / 1e6)
    return {name: statistics.median(each) for name, each in found.items()}


def race(reactions):
    """How many times as fast as the faster of rebop's two forms, dense and sparse."""
    peers = [reactions.by_rebop(sparse) for sparse in (False, True)]
    runs_of(reactions.problem).go_native()
    ways = [lambda: summarise(reactions.problem, RUNS, reactions.times, threads=1)]
    ways += [lambda peer=peer: [peer(seed) for seed in range(RUNS)] for peer in peers]
    # Neither may gain by doing less, as by dying out early.
    mine, theirs = ways[0](), [list(map(run.get, sorted(run))) for run in ways[1]()]
    totals = mine.sample.sum(axis=(1, 2)) * reactions.size, np.sum(theirs, axis=(1, 2))
    error = np.hypot(*(each.std(ddof=1) for each in totals)) / np.sqrt(RUNS)
    assert abs(totals[0].mean() - totals[1].mean()) <= 4 * error + 0.01 * totals[1].mean()
    rounds = [[timeit.timeit(way, number=1, timer=process_time) for way in ways] for _ in range(3)]
    mine, *theirs = np.median(rounds, axis=0)
    return min(theirs) / mine


def library():
    ratios, lacking = {}, Counter()
    for entry in entries().values():
        model = entry.model
        if not (model.is_discrete or model.has_noise or Stochastic(size=1).refusal(model)):
            try:
                ratios[entry.id] = race(Reactions(entry))
            except Inexpressible as cause:
                lacking[str(cause)] += 1
    flows, median = len(ratios) + lacking.total(), statistics.median(ratios.values())
    for what, count in lacking.items():
        yield f"Left out, since rebop cannot express {what}", f"{count} of {flows}", "", None
    what = f"Faster than rebop on one core: median of {len(ratios)} of the {flows} flows"
    yield what, f"{median:.2f} times", ">= 1.3", median >= 1.3
    for word, model in (
        ("least", min(ratios, key=ratios.get)),
        ("most", max(ratios, key=ratios.get)),
    ):
        yield f"  {word}: {model}", f"{ratios[model]:.2f} times", "", None


def measure():
    try:
        yield from library()
    except ImportError as cause:
        yield f"rebop cannot be loaded: {cause}", "not measured", "", False
    runs_of(make_problem(SIR, UNTIL, method=Stochastic())).go_native()
    ways = {"PopSim": ours(RUNS, 1), "PopSim, a single run": ours(1, 1)}
    try:
        ways["COPASI"] = by_copasi()
    except ImportError:
        yield "COPASI is not installed", "", "", None
    one = speeds(ways, process_time)
    for name, speed in one.items():
        what = f"SIR with a million people, events a second: {name}"
        yield what, f"{speed:.3g} million", "", None
    if "COPASI" in one:
        ratio = one["PopSim"] / one["COPASI"]
        yield "  PopSim is faster by", f"{ratio:.1f} times", ">= 4", ratio >= 4
    both = speeds({threads: ours(128, threads) for threads in (1, 2)}, perf_counter)
    gain = both[2] / both[1]
    yield "Two cores over one", f"{gain:.2f} times", ">= 1.8", gain >= 1.8

    small, times = {"b": 0.0003, "S": 995, "I": 5}, []
    for _ in range(ROUNDS):
        small["b"] *= 1.01
        begun = perf_counter()
        summarise(make_problem(SIR, UNTIL, values=small, method=Stochastic()), 1000, TIMES)
        times.append(1e3 * (perf_counter() - begun))
    taken = statistics.median(times)
    yield (
        "1,000 runs of SIR with 1,000 people, summarised",
        f"{taken:.0f} ms",
        "<= 100",
        taken <= 100,
    )
