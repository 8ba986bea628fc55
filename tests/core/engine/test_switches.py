"""Switches, pulses and sliding."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

ROOT_PI = math.sqrt(math.pi)


@pytest.mark.parametrize(
    ("rate", "until", "area"),
    [
        ("if(1000 < t < 1000.01, 100, 0)", 1e5, 1),
        ("if(abs(t - 500) < 0.001, 500, 0)", 1e5, 1),
        ("if(clock > 500 and clock < 500.001, 1000, 0)", 1e5, 1),
        ("if(500 < clock(t - 7) < 500.01, 100, 0)", 1e5, 1),
        ("max(0, 1 - abs(t - 700))", 1e5, 1),
        ("(t - 1)(t - 2)(t - 3)(t - 4) < 0", 1e5, 2),
        ("t t - 1000 t + 249999.99 < 0", 1e4, 0.2),
        ("1/(t - 5) > 100", 1000, 0.01),
        ("sin(t) > 0.9999", 100, 32 * math.acos(0.9999)),
        ("tan(t) > 1", 100 * math.pi, 25 * math.pi),
        ("mod(t, 1) < 0.001", 1000, 1),
        ("mod(t, 0.1) < 0.05", 100, 50),
        ("floor(t)", -3, 6),
        ("exp(-(t - 500)^2)", 1e5, ROOT_PI),
        ("exp(-(clock - 500)^2)", 1e5, ROOT_PI),
        ("exp(-100 abs(t - 500))", 1e5, 0.02),
        ("(t - 500)^2 exp(-(t - 500)^2)", 1e5, ROOT_PI / 2),
        ("exp(-1e4 (mod(t, 10) - 5)^2)", 1000, ROOT_PI),
        ("1/(1 + 1e4 (clock - 500)^2)", 1e5, math.pi / 100),
        ("tanh(100 (t - 500)) - tanh(100 (t - 501))", 1e5, 2),
        ("1/(1 + exp(50 (500 - t))) - 1/(1 + exp(50 (501 - t)))", 1e4, 1),
    ],
)
@pytest.mark.parametrize("initial", [0, 1])
def test_nothing_is_stepped_over(finish, rate, until, area, initial):
    result = finish(f"N' = {rate}; clock' = 1; N(0) = {initial}; clock(0) = 0", until)
    assert result.y[-1, 0] - initial == pytest.approx(area, rel=2e-5)
    assert not any(warning.startswith("N") for warning in result.warnings)


def test_a_brief_passage_of_a_growing_population_is_felt(finish):
    result = finish("y' = x/(1 + x^2); x' = x; x(0) = 1e-120; y(0) = 1", 340)
    assert result.y[-1, 0] == pytest.approx(1 + math.pi / 2)


@pytest.mark.parametrize(
    ("text", "until", "exact"),
    [
        ("x' = if(x > 1, -1, 1); x(0) = 0", 5, lambda t: np.minimum(t, 1)),
        ("x' = if(x > 1, -1, 1); x(0) = 1", 5, np.ones_like),
        ("x' = if(x > 1, 1, -1); x(0) = 3", -5, lambda t: np.maximum(3 + t, 1)),
        ("x' = if(x >= 1, 1, 0); x(0) = 1", 5, lambda t: 1 + t),
        ("x' = if(x > 1, 1, 0); x(0) = 1", 5, np.ones_like),
        ("x' = 1 - 0.7 (x > 1) - 0.7 (2x > 2); x(0) = 0", 5, lambda t: np.minimum(t, 1)),
        ("x' = if(x < t, 2, 0); x(0) = 1", 5, lambda t: np.maximum(t, 1)),
        ("x' = if(x < 2 + sin(t), 2, -2); x(0) = 2", 50, lambda t: 2 + np.sin(t)),
        (
            "x' = if(x > 1, t - 3, 1); x(0) = 0",
            5,
            lambda t: t.clip(0, 1) + (t - 3).clip(0) ** 2 / 2,
        ),
        ("x' = if(x > 1, -1, 3 - t); x(0) = 1", 4, lambda t: 1 - (t - 3).clip(0) ** 2 / 2),
        ("x' = x - if(x > 0, 2, 0); x(0) = 1", 5, lambda t: np.maximum(2 - np.exp(t), 0)),
        ("x' = if(x > 0, -sqrt(x), 0); x(0) = 1", 5, lambda t: (1 - t / 2).clip(0) ** 2),
    ],
)
def test_reaching_holding_and_leaving_a_threshold(finish, text, until, exact):
    result = finish(text, until)
    assert_allclose(result.y[:, 0], exact(result.t), atol=1e-7)
    assert not result.warnings


@pytest.mark.parametrize("spacing", [0, 0.01])
def test_many_thresholds_hold_at_once(finish, spacing):
    starts = spacing * np.arange(20)
    text = ";".join(f"x{i}' = if(x{i} > 1, -1, 1); x{i}(0) = {x}" for i, x in enumerate(starts))
    result = finish(text, 3)
    assert_allclose(result.y, np.minimum(starts + result.t[:, None], 1), atol=1e-9)


def test_a_threshold_can_be_held_through_another(finish):
    result = finish("x' = if(y > 2, -1, 0.5); y' = if(x > y, 1, -1); x(0) = 1; y(0) = 1", 9)
    assert_allclose(result.y.T, [np.minimum(1 + result.t / 2, 2)] * 2, atol=1e-9)


def test_a_threshold_harvest_takes_just_the_surplus(finish):
    text = "N' = N (1 - N/100) - h; C' = h; h = if(N > 50, 40, 0); N(0) = 10; C(0) = 0"
    assert finish(text, 100).y[-1] == pytest.approx([50, 25 * (100 - math.log(9))])


def test_stiff_with_switches(finish):
    result = finish("x' = 1e8 (1 + (mod(t, 2) < 1) - x); x(0) = 1", 50.25, start=0.25)
    assert_allclose(result.y[1:, 0], 1 + (result.t[1:] % 2 < 1), rtol=1e-7)
