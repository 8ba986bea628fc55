"""Smooth flows against closed forms and SciPy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import expit

from popsim_gui.core import parse_model
from popsim_gui.core.engine.kernels.flows import runge_kutta
from popsim_gui.core.engine.solving import accurate_method, make_problem, solve


@pytest.mark.parametrize(
    ("text", "start", "until", "exact"),
    [
        ("N' = N(1 - N/100); N(0) = 1", 0, 20, lambda t: 100 / (1 + 99 * np.exp(-t))),
        ("N' = N(1 - N/100); N(0) = 1", 0, -20, lambda t: 100 / (1 + 99 * np.exp(-t))),
        ("N' = N log(5/N); N(0) = 1", 0, 9, lambda t: 5 ** (1 - np.exp(-t))),
        ("N' = 3 - N; N(0) = 0", 0, 9, lambda t: -3 * np.expm1(-t)),
        ("N' = cos(t) N; N(0) = 1", 1990, 1950, lambda t: np.exp(np.sin(t) - np.sin(1990))),
        ("N' = N(1 - N); N(0) = 0", 0, 900, np.zeros_like),
        ("N' = N(1 - N); N(0) = 1e-320", 0, 900, lambda t: expit(t + np.log(1e-320))),
        ("N' = -N; N(0) = 1e290", 0, 800, lambda t: np.exp(np.log(1e290) - t)),
        ("N' = 1e200 - N; N(0) = 2e200", 0, 9, lambda t: 1e200 * (1 + np.exp(-t))),
        ("N' = 1e-200 - N; N(0) = 2e-200", 0, 9, lambda t: 1e-200 * (1 + np.exp(-t))),
        ("N' = 1e200 (1 - N); N(0) = 2", 0, 1e-199, lambda t: 1 + np.exp(-1e200 * t)),
        ("N' = 1e-14 (1 - N); N(0) = 2", 0, 1e15, lambda t: 1 + np.exp(-1e-14 * t)),
        ("N' = N; N(0) = 2", 5, 5, lambda t: np.full_like(t, 2)),
    ],
)
def test_closed_forms_between_the_steps(finish, text, start, until, exact):
    result = finish(text, until, start=start, points=997)
    assert (result.t[0], result.t[-1], result.y.shape) == (start, until, (997, 1))
    assert_allclose(result.y[:, 0], exact(result.t), rtol=2e-7, atol=1e-300)
    assert not result.warnings


def test_the_tableau_meets_the_order_conditions():
    c, a = runge_kutta.NODES, np.pad(runge_kutta.WEIGHTS, ((0, 0), (0, 1)))
    up_to_four = [(c**0, 1), (c, 2), (c**2, 3), (a @ c, 6), (c**3, 4), (c * (a @ c), 8)]
    up_to_four += [(a @ c**2, 12), (a @ a @ c, 24)]
    fifth = [(c**4, 5), (c**2 * (a @ c), 10), (c * (a @ c**2), 15), (c * (a @ a @ c), 30)]
    fifth += [((a @ c) ** 2, 20), (a @ c**3, 20), (a @ (c * (a @ c)), 40), (a @ a @ c**2, 60)]
    fifth += [(a @ a @ a @ c, 120)]
    assert_allclose(a.sum(axis=1), c, atol=1e-14)
    assert_allclose([n * a[6] @ tree for tree, n in up_to_four + fifth], 1, atol=1e-12)
    assert_allclose([runge_kutta.ERROR @ tree for tree, _ in up_to_four], 0, atol=1e-14)
    quartic = [0] * 4 + [1 / n for _, n in up_to_four[4:]]
    assert_allclose([runge_kutta.QUARTIC @ tree for tree, _ in up_to_four], quartic, atol=1e-13)


def test_error_falls_with_the_fifth_power_of_the_steps():
    model = parse_model("x' = v\nv' = -x\nx(0) = 1\nv(0) = 0")
    curves = [
        solve(make_problem(model, 200, method=accurate_method(model, rtol))).curve
        for rtol in (1e-7, 1e-11)
    ]
    errors = [np.abs(c.at(c.knots)[:, 0] - np.cos(c.knots)).max() for c in curves]
    order = math.log(errors[0] / errors[1]) / math.log(len(curves[1].knots) / len(curves[0].knots))
    assert 4.6 < order < 5.8


def test_lotka_volterra_against_scipy(finish):
    text = "H' = 0.1 H - 0.005 H L; L' = 4e-5 H L - 0.04 L; H(0) = 2000; L(0) = 10"
    result = finish(text, 1000, points=1001, rtol=1e-8)

    def rates(_, y):
        return y * [0.1 - 0.005 * y[1], 4e-5 * y[0] - 0.04]

    peer = solve_ivp(rates, (0, 1000), [2000, 10], "DOP853", result.t, rtol=1e-13, atol=0)
    assert_allclose(result.y, peer.y.T, rtol=3e-7)


def robertson(_, y):
    slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [-slow, slow - fast, fast]


@pytest.mark.parametrize(
    ("text", "rates", "until"),
    [
        (
            "a' = -s; b' = s - f; c' = f; s = 0.04a - 1e4 b c; f = 3e7 b^2; a(0)=1; b(0)=0; c(0)=0",
            robertson,
            1e7,
        ),
        (
            "x' = v; v' = 1000 (1 - x^2) v - x; x(0) = 2; v(0) = 0",
            lambda _, y: [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]],
            3000,
        ),
    ],
    ids=["Robertson", "van der Pol"],
)
def test_stiff_problems_against_scipy(text, rates, until):
    model = parse_model(text.replace(";", "\n"))
    curve, times = solve(make_problem(model, until)).curve, until * np.geomspace(1e-8, 1, 60)
    initial = list(model.initial_values.values())
    peer = solve_ivp(rates, (0, until), initial, "LSODA", times, rtol=1e-12, atol=1e-20)
    assert_allclose(curve.at(times), peer.y.T, rtol=1e-5)
    assert len(curve.knots) < 5000


@pytest.mark.parametrize(
    "rate", ["k N", "k N + 0 t", "k sin(N)", "k (exp(N) - 1)", "k (1 - e^-N)", "k log(1 + N)"]
)
def test_a_crash_and_its_mirror_image(finish, rate):
    result = finish(f"N' = {rate}; k = if(t < 100, -1, 1); N(0) = 0.1", 200)
    assert 0 < result.y[50, 0] < 1e-44
    assert_allclose(result.y, result.y[::-1], rtol=1e-6)
    assert not result.warnings


def test_predators_and_prey_keep_their_invariant_through_crashes(finish):
    result = finish("x' = x (1 - y); y' = y (x - 1); x(0) = 60; y(0) = 1", 300, points=3000)
    assert 0 < result.y.min() < 1e-20
    assert_allclose((result.y - np.log(result.y)).sum(axis=1), 61 - math.log(60), rtol=1e-7)


def test_a_population_with_a_per_capita_rate_returns_from_below_the_smallest_number(finish):
    result = finish("N' = if(t < 5000, -N, N); N(0) = 3", 10_000)
    assert result.y[-1, 0] == pytest.approx(3)
    assert not result.warnings


@pytest.mark.parametrize(
    ("text", "until"),
    [
        ("N' = if(t < 1000, -1, 1) sin(N); N(0) = 0.1", 2000),
        ("N[t+1] = N exp(8 (1 - N)); N(0) = 0.1", 30),
        ("N[t+1] = if(t < 400, 0.1, 10) N; N(0) = 1", 800),
    ],
)
def test_any_other_says_that_it_was_lost(finish, text, until):
    assert "N is too small to compute" in finish(text, until).warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "N' = -sin(N); N(0) = 0.1",
        "N[t+1] = 0.1 N; N(0) = 1",
        "N[t+1] = 4 N (1 - N); N(0) = 0.5",
        "N' = N - if(N > 0, 5, 0); N(0) = 1",
    ],
)
def test_true_extinction_needs_no_warning(finish, text):
    result = finish(text, 1000)
    assert abs(result.y[-1, 0]) < 1e-280
    assert not result.warnings
