"""Maps and Euler's method."""

import math

import pytest
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    ("text", "start", "expected"),
    [
        ("N[t+1] = N + N[t-1]; N(0) = 1", 0, [1, 2, 3, 5, 8, 13]),
        ("N[t+1] = N[t-k] + 1; k = 2; N(0) = 0", 0, [0, 1, 1, 1, 2, 2, 2, 3]),
        ("N[n+1] = n N; N(0) = 1", 3, [1, 3, 12, 60]),
        ("N[t+1] = M; M[t+1] = N; N(0) = 1; M(0) = 2", 0, [1, 2, 1, 2]),
        ("N[t+1] = if(mod(N, 2) > 0, 3N + 1, N/2); N(0) = 3", -2, [3, 10, 5, 16, 8]),
        ("N[t+1] = 2N; N(0) = 1", 7, [1]),
    ],
)
def test_maps(finish, text, start, expected):
    result = finish(text, start + len(expected) - 1, start=start, points=2)
    assert result.t.tolist() == list(range(start, start + len(expected)))
    assert result.y[:, 0].tolist() == expected


def test_an_end_time_a_hair_over_a_whole_number_adds_no_step(finish):
    assert finish("N[t+1] = N + 1; N(0) = 0", 3 + 1e-10).y[:, 0].tolist() == [0, 1, 2, 3]


def test_a_parasitoid_recovers_from_a_crash(finish):
    result = finish("P[t+1] = if(t < 50, 0.1, 10) (1 - exp(-P)); P(0) = 1e-12", 100)
    assert_allclose(result.y[[50, 100], 0], [1e-62, 1e-12], rtol=1e-10)


@pytest.mark.parametrize(
    ("rate", "start", "until", "step", "times", "values"),
    [
        ("N", 0, 1.25, 0.5, [0, 0.5, 1, 1.25], [1, 1.5, 2.25, 2.8125]),
        ("N", 0, -1, 0.5, [0, -0.5, -1], [1, 0.5, 0.25]),
        ("N", 0, 1, 5, [0, 1], [1, 2]),
        ("N", 2, 2, 1, [2], [1]),
        ("N(t - 1)", 0, 4, 1, [0, 1, 2, 3, 4], [1, 2, 3, 5, 8]),
        ("N(t - 0.5)", 0, 3, 1, [0, 1, 2, 3], [1, 2, 3.5, 6.25]),
        ("t >= 0.9", 0, 1.2, 0.3, [0, 0.3, 0.6, 0.9, 1.2], [1, 1, 1, 1, 1.3]),
        ("1", 1990, 1990.2, 0.1, [1990, 1990.1, 1990.2], [1, 1.1, 1.2]),
    ],
)
def test_euler_by_hand(finish, rate, start, until, step, times, values):
    result = finish(f"N' = {rate}; N(0) = 1", until, start=start, method="euler", step=step)
    assert result.t.tolist() == times
    assert_allclose(result.y[:, 0], values)


@pytest.mark.parametrize(("rate", "exact"), [("N", math.e**2), ("N(t - 1)", 3.5)])
def test_euler_is_of_first_order(finish, rate, exact):
    coarse, fine = (
        finish(f"N' = {rate}; N(0) = 1", 2, method="euler", step=step).y[-1, 0] - exact
        for step in (0.01, 0.001)
    )
    assert coarse / fine == pytest.approx(10, rel=0.02)


def test_rows_between_eulers_steps_lie_on_straight_lines(finish):
    result = finish("N' = N; N(0) = 1", 2, method="euler", step=1, points=5)
    assert result.y[:, 0].tolist() == [1, 1.5, 2, 3, 4]


def test_an_overshoot_points_to_the_step(finish):
    (warning,) = finish("N' = -N; N(0) = 1", 6, method="euler", step=1.5).warnings
    assert "t = 1.5, perhaps because Euler's step is too long" in warning
