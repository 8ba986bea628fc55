import cmath
import math

import numpy as np
import pytest
from scipy.special import lambertw

from popsim_gui.core.analysis.equilibria.lambert import rightmost_roots


def test_the_roots_are_the_rightmost_branches_of_lamberts_function():
    random = np.random.default_rng(0)
    for _ in range(600):
        a, b = random.choice((-1, 1), 2) * 10 ** random.uniform(-3, 1.3, 2)
        lag = 10 ** random.uniform(-3, 1.3)
        every = a + lambertw(b * lag * math.exp(-a * lag), np.arange(-6, 7), tol=1e-15) / lag
        wanted = sorted(every, key=lambda root: (-float(f"{root.real:.11g}"), -root.imag))
        found = rightmost_roots(float(a), float(b), lag, 8)
        assert len(found) == 8 + (b > 0)
        assert found == pytest.approx(wanted[: len(found)], rel=1e-11, abs=1e-13)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-11, 1e-9, 1e-5, 0.1, 1.4, 1.6])
@pytest.mark.parametrize("side", [1, -1])
def test_two_real_roots_meet_and_become_a_pair(gap, side):
    b = -math.exp(-1 + side * gap)
    first, second = rightmost_roots(0.0, b, 1.0, 2)
    for root in (first, second):
        assert root == pytest.approx(b * cmath.exp(-root), rel=1e-13)
    if gap > 1e-14:
        assert first.imag > 0 > second.imag if side > 0 else first.real > -1 > second.real


@pytest.mark.parametrize(("a", "b"), [(-1e6, 1e6), (-1e6, -2e6), (1e4, 1), (1e4, -1), (1, 1e-300)])
def test_an_argument_that_would_overflow_still_gives_roots(a, b):
    for root in rightmost_roots(a, b, 1.0, 8):
        assert root - a == pytest.approx(cmath.exp(cmath.log(b) - root), rel=1e-9, abs=1e-12)
