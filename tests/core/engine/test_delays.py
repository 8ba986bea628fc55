import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw


def by_steps(time, lag):
    """The solution of y' = -y(t - lag) with a history of 1, in exact arithmetic."""
    time, lag = Fraction(time), Fraction(lag)
    terms = range(int(time / lag) + 2)
    return float(sum((-(time - (k - 1) * lag)) ** k / math.factorial(k) for k in terms))


@pytest.mark.parametrize("lag", [1 / 32, 0.25, 1, 20])
@pytest.mark.parametrize("start", [0, 1990])
def test_the_method_of_steps(finish, lag, start):
    result = finish(f"y' = -y(t - {lag}); y(0) = 1", start + 8, start=start, points=65)
    assert_allclose(result.y[:, 0], [by_steps(t - start, lag) for t in result.t], atol=2e-8)


@pytest.mark.parametrize("lag", [0, 1e-300, 1e-9, 1e-4, 0.01])
def test_a_short_delay_decays_at_its_characteristic_root(finish, lag):
    root = lambertw(-lag).real / lag if lag else -1
    y = finish(f"y' = -y(t - {lag}); y(0) = 1", 10).y[:, 0]
    assert y[100] / y[50] == pytest.approx(math.exp(5 * root), rel=1e-7)


def test_several_delays_and_their_kinks(finish):
    text = "z' = y(t - 0.7) + x(t - pi); y' = x(t - 1); x' = 1; x(0) = 0; y(0) = 0; z(0) = 0"
    result = finish(text, 10)
    exact = (result.t - 1.7).clip(0) ** 3 / 6 + (result.t - math.pi).clip(0) ** 2 / 2
    assert_allclose(result.y[:, 0], exact, atol=1e-10)


def test_a_delayed_switch_makes_a_triangle_wave(finish):
    result = finish("x' = if(x(t - 1) > 2, -1, 1); x(0) = 1", 40, points=401)
    assert_allclose(result.y[:, 0], 3 - np.abs(result.t % 4 - 2), atol=1e-9)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("x' = 100 (5 < t < 5.1) - 100 (5.1 < t < 5.2); x(0) = 0", 1),
        ("x' = -x z; x(0) = exp(-50); z' = 1; z(0) = -10", math.sqrt(2 * math.pi)),
        ("x' = -2e3 (t - 5) exp(-1e3 (t - 5)^2); x(0) = 0", math.sqrt(math.pi / 1e3)),
    ],
)
def test_a_brief_event_is_felt_long_afterwards(finish, pulse, area):
    result = finish(f"y' = x(t - 300); y(0) = 1; {pulse}", 1000)
    assert result.y[-1, 0] - 1 == pytest.approx(area, rel=1e-4)


def test_stiff_with_a_delay(finish):
    result = finish("y' = 1e7 (y(t - 1)/2 - y); y(0) = 1", 10, points=41)
    assert_allclose(result.y[2::4, 0], 0.5 ** np.arange(1, 11), rtol=1e-7)


def test_hutchinson_stays_accurate_through_its_crashes(finish):
    text = "N' = N (1 - N(t - 4.5)); N(0) = 0.5"
    usual, tight = finish(text, 100).y, finish(text, 100, rtol=1e-13).y
    assert 0 < usual.min() < 1e-20
    assert_allclose(usual, tight, rtol=1e-5)
