"""The compiled exponential, read through a curve whose logarithm is the time."""

from decimal import Decimal

import numpy as np

from popsim_gui.core.engine.curves import SmoothCurve


def exponentials(exponents):
    found = []
    for x in exponents:
        history = np.array([[0.0, 1.0, x, 0, 0, 0, 0]])
        curve = SmoothCurve(0.0, 1.0, 1.0, history, np.ones(1), np.ones(1, bool), np.inf)
        found.append(curve.at(1.0)[0, 0])
    return np.array(found)


def test_it_is_right_to_the_last_place():
    random = np.random.default_rng(0)
    exponents = np.r_[random.uniform(-709, 709, 2000), random.normal(0, 0.01, 500), 700, -700]
    exact = np.array([float(Decimal(x).exp()) for x in exponents])
    assert (np.abs(exponentials(exponents) - exact) <= np.spacing(exact)).all()


def test_its_edges():
    assert exponentials([0.0, -800.0, 800.0]).tolist() == [1.0, 0.0, np.inf]
    assert np.isnan(exponentials([np.nan])).all()
