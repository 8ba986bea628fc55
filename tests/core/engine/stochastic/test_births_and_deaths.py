"""Gillespie's method against closed forms and the master equation."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg

from popsim_gui.core.engine.ensembles.running import runs_of
from popsim_gui.core.engine.problem import Budget
from popsim_gui.core.engine.solving import solve
from popsim_gui.core.engine.stochastic.births_and_deaths import IndividualRuns, _native_batch
from popsim_gui.core.engine.stochastic.individuals.processes import transitions_of
from popsim_gui.core.engine.stochastic.runs import Threshold
from popsim_gui.core.language.evaluation import evaluate

EXTINCTION = [Threshold((0,))]
LINEAR = "dN/dt = (b - d) N | b = 1 | d = {} | N(0) = {}"
CROWDED = "dN/dt = N - 0.5 N - {} N^2 | N(0) = {}"
SIR = (
    "S + I -> 2 I at 0.3 S I/N | I -> R at 0.1 I | N = S + I + R | S(0) = {} | I(0) = {} | R(0) = 0"
)


@pytest.mark.parametrize(
    ("deaths", "start", "extinct", "mean", "variance"),
    [
        (0.8, 5, 0.1889556, 13.59141, 210.1848),
        (0.8, 1, 0.7165920, 2.718282, 42.03697),
        (1, 5, 0.4018776, 5, 50),
    ],
)
def test_linear_births_and_deaths(sample, agrees, deaths, start, extinct, mean, variance):
    values, _ = sample(LINEAR.format(deaths, start), [5], 40_000)
    agrees(values.ravel() == 0, extinct)
    agrees(values.ravel(), mean)
    agrees((values.ravel() - mean) ** 2, variance)


def test_the_chance_of_ever_dying_out(sample, agrees):
    # From 60, the chance is 1.5e-6: such a run has escaped, and is stopped.
    text = LINEAR.format(0.8, 5) + " | when N >= 60: b = 0; d = 0"
    agrees(np.isfinite(sample(text, [1000], 10_000, EXTINCTION)[1].ravel()), 0.32768)


@pytest.mark.parametrize(
    ("crowding", "start", "lifetime", "mean", "sd"),
    [
        (0.05, 10, 51.39279, 8.172939, 4.285217),
        (0.05, 1, 22.67429, 8.172939, 4.285217),
        (0.025, 20, 673.5199, 17.61593, 6.561620),
        (0.01, 50, 3_570_387, 47.85244, 10.13742),
    ],
)
def test_the_master_equation_of_the_assumed_processes(
    problem_of, crowding, start, lifetime, mean, sd
):
    found = transitions_of(problem_of(CROWDED.format(crowding, start), 1).model, ())
    counts, generator = np.arange(1.0, 251), np.zeros((250, 250))
    for each in found.each:
        (rates,), step = evaluate(found.nodes, [each.rate], (), [counts]), int(each.changes[0][1])
        rates = np.where(counts + step > 250, 0, rates)
        generator += rates[:, None] * (np.eye(250, k=step) - np.eye(250))
    assert linalg.solve(-generator, np.ones(250))[start - 1] == pytest.approx(lifetime, rel=1e-6)
    settled = np.ones(250)
    for _ in range(12):
        settled = linalg.solve(-generator.T, settled)
        settled /= settled.sum()
    assert settled @ counts == pytest.approx(mean, rel=1e-6)
    assert math.sqrt(settled @ (counts - mean) ** 2) == pytest.approx(sd, rel=1e-6)


def test_time_to_extinction_and_the_quasi_stationary_state(sample, agrees):
    values, passages = sample(CROWDED.format(0.05, 10), [30, 2000], 8000, EXTINCTION)
    times, alive = passages.ravel(), values[:, 0, 0] > 0
    agrees(times, 51.39279)
    agrees(times <= 50, 0.6207095)
    agrees(values[alive, 0, 0], 8.172939)
    agrees((values[alive, 0, 0] - 8.172939) ** 2, 4.285217**2)
    agrees(times[alive] - 30, 47.64693)
    agrees(sample(CROWDED.format(0.05, 1), [2000], 8000, EXTINCTION)[1].ravel(), 22.67429)
    agrees(sample(CROWDED.format(0.025, 20), [20_000], 500, EXTINCTION)[1].ravel(), 673.5199)


def test_minor_and_major_outbreaks(sample, agrees):
    size = sample(SIR.format(99, 1), [1000], 40_000)[0][:, 0, 2]
    agrees(size <= 20, 0.3415694)
    agrees(size == 1, 0.2518892)
    agrees(size, 62.08024)
    agrees((size - 62.08024) ** 2, 43.72016**2)
    agrees(size[size > 20], 93.46761)


def test_an_outbreak_among_a_thousand(sample, agrees):
    size = sample(SIR.format(995, 5), [1000], 8000)[0][:, 0, 2]
    agrees(size <= 200, 0.004268861)
    agrees(size, 936.1352)
    agrees((size - 936.1352) ** 2, 61.85039**2)
    agrees(2 * size - 5, 1867.270)


def test_typed_equations_run_as_their_written_processes(sample):
    typed = "S' = -0.3 S I/N | I' = 0.3 S I/N - 0.1 I | R' = 0.1 I | " + SIR.split(" | ", 2)[2]
    runs = [sample(text.format(99, 1), [20, 50], 50)[0] for text in (typed, SIR)]
    assert np.array_equal(*runs) and runs[0].std() > 10


@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("1 + sin(20 t)", lambda t: 1 + math.sin(20 * t)),
        ("300 exp(-((t - 6)/0.01)^2)", lambda t: 300 * math.exp(-(((t - 6) / 0.01) ** 2))),
        ("if(6 < t < 6.001, 4000, 0)", lambda t: 4000 * (6 < t < 6.001)),
        ("mod(t, 3)", lambda t: t % 3),
        ("max(0, 3 cos(t))", lambda t: max(0, 3 * math.cos(t))),
        ("5/(1 + (t - 2)^4) + sqrt(t)", lambda t: 5 / (1 + (t - 2) ** 4) + t**0.5),
    ],
)
def test_arrivals_at_a_rate_that_changes_with_time_are_poisson(sample, agrees, rate, function):
    breaks = [3, 5.9, 6, 6.001, 6.1, 9]
    mean = integrate.quad(function, 0, 10, points=breaks, limit=500)[0]
    counts = sample(f"0 -> N at {rate} | N(0) = 0", [10], 3000)[0].ravel()
    agrees(counts, mean)
    agrees((counts - mean) ** 2, mean)


def test_deaths_at_a_rate_that_changes_with_time(sample, agrees):
    lives = sample("N -> 0 at 2 t N | N(0) = 1", [9], 10_000, EXTINCTION)[1].ravel()
    agrees(lives**2, 1)
    agrees(lives > 1.5, math.exp(-2.25))


def test_a_model_in_densities_has_the_variance_of_its_size(sample, agrees):
    values = sample("dx/dt = 2 - x | x(0) = 0.5", [20], 5000, size=30)[0].ravel()
    assert np.allclose(values * 30, np.round(values * 30), rtol=0, atol=1e-12)
    agrees(values, 2)
    agrees((values - 2) ** 2, 2 / 30)


def test_a_part_of_an_individual_is_a_chance_of_one(sample, agrees):
    values = sample("H -> 0.2 L + 0.8 W at H | H(0) = 50 | L(0) = 0 | W(0) = 0", [50], 4000)[0]
    assert (values.sum(axis=2) == 50).all()
    agrees((values[:, 0, 1] - 10) ** 2, 50 * 0.2 * 0.8)


def test_a_rate_that_turns_negative_in_an_equation_runs_backward(sample, agrees):
    agrees(sample("dN/dt = N cos(t) | N(0) = 20", [4], 3000)[0].ravel(), 20 * math.exp(math.sin(4)))


def test_nothing_happens_to_those_who_are_gone(sample):
    assert not sample("dN/dt = N log(5/N) - 3 N | N(0) = 2", [50], 20)[0].any()
    text = "dx/dt = -x | dy/dt = y (1 - y/x) | x(0) = 1 | y(0) = 3"
    values = sample(text, np.linspace(0, 20, 50), 100)[0]
    assert not values[values[..., 0] == 0].any()


def test_thresholds_are_met_between_the_rows(sample, problem_of):
    text = "A -> B at A | B -> A at B | A -> 0 at 0.05 A | 0 -> A at 0.6 | A(0) = 14 | B(0) = 0"
    thresholds = [Threshold((0, 1), 11), Threshold((1,)), Threshold((0,), 14)]
    passages = sample(text, [30], 40, thresholds)[1]
    runs = runs_of(problem_of(text, 30))
    for number, (total, gone, at_once) in enumerate(passages):
        curve = runs.curve(number)[0]
        lasting = curve.values[:, 1] > 0
        assert total == curve.knots[curve.values.sum(axis=1) <= 11].min(initial=math.inf)
        assert gone == curve.knots[~lasting & (lasting.cumsum() > 0)].min(initial=math.inf)
        assert at_once == 0
    assert 5 < np.isfinite(passages[:, 0]).sum() < 35


def chain(length):
    lines = [f"A{i} -> A{(i + 1) % length} at A{i}/(1 + 0.01 A{i})" for i in range(length)]
    return " | ".join([*lines, *(f"A{i}(0) = 20" for i in range(length))])


NATIVE = [
    SIR.format(995, 5),
    CROWDED.format(0.05, 10),
    chain(9),
    "N -> 2 N at N^0.9 exp(-N/90) + max(sin(N), 0) | N -> 0 at log(1 + N) sqrt(N)/4 | N(0) = 9",
    "N -> 2 N at if(N < 30, N, floor(N/2)) | N -> 0 at min(N^3/900, N) tanh(N) | N(0) = 6",
    # Events that draw, set a parameter, and turn on a count.
    "N -> 2 N at r N | N -> 0 at N^2/80 | r = 1 | N(0) = 20 | every 3: r = uniform(0.5, 2)",
    "N -> 2 N at N | N -> 0 at N/2 | N(0) = 20 | when N > 90: N = binomial(N, 0.3)",
    # A process that runs backward, one that waits for someone to take, and one that fails.
    "N' = 40 - N log(N/9 + 0.1) | N(0) = 3",
    "N' = N (1 - N/60) - 14 | N(0) = 30",
    "N -> 2 N at N (70 - N)/20 + 5 | N -> 0 at N/2 | N(0) = 9",
]


@pytest.mark.parametrize("text", NATIVE)
def test_machine_code_the_interpreter_and_single_steps_give_one_run(problem_of, text):
    problem, times = problem_of(text, 40), np.linspace(0, 40, 111)
    fast, plain = (IndividualRuns(problem, 0, 1.0, exact=True, native=n) for n in (True, False))
    assert fast.go_native() and not plain.go_native()
    watched = [Threshold((0,), 4), Threshold(tuple(range(len(problem.initial))), 18)]
    for count in (2, 30):
        made, expected = (runs.block(0, count, times, watched) for runs in (fast, plain))
        assert np.array_equal(made.values, expected.values, equal_nan=True)
        assert np.array_equal(made.passages, expected.passages)
        assert (made.work, made.failure) == (expected.work, expected.failure)
        assert made.warning == expected.warning
    solution = solve(problem)
    reached = times <= solution.ending.time
    assert np.array_equal(solution.curve.at(times[reached]), made.values[0, reached])


@pytest.mark.parametrize("exact", [True, False], ids=["to the budget", "into leaps"])
def test_lanes_leave_a_growing_run_where_the_interpreter_does(problem_of, exact):
    problem = problem_of("N -> 2 N at N | N(0) = 900", 9, budget=Budget(work=3e5 if exact else 1e8))
    fast, plain = (IndividualRuns(problem, 0, 1.0, exact=exact, native=n) for n in (True, False))
    assert fast.go_native()
    made, expected = (runs.block(0, 9, np.arange(10.0)) for runs in (fast, plain))
    assert np.array_equal(made.values, expected.values, equal_nan=True)
    assert made.failure == expected.failure
    assert made.failure if exact else made.has_leaps


def test_a_system_that_forbids_native_code_gets_the_same_runs(problem_of, monkeypatch):
    blocks = []
    for forbids in ("1", ""):
        monkeypatch.setenv("POPSIM_NO_NATIVE", forbids)
        _native_batch.cache_clear()
        runs = IndividualRuns(problem_of(SIR.format(995, 5), 40), 0, 1.0, exact=True)
        assert runs.go_native() is not bool(forbids)
        blocks.append(runs.block(0, 9, np.arange(41.0)).values)
    assert np.array_equal(*blocks)
