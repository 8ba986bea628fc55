import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from popsim_gui.core import load_model
from popsim_gui.core.fitting import assessment
from popsim_gui.core.fitting.assessment import assess
from popsim_gui.core.fitting.practice_data import practice_data
from popsim_gui.core.fitting.problem.predictions import FINEST
from popsim_gui.core.fitting.problem.specification import Specification
from popsim_gui.core.fitting.search.estimation import find_fit, fit_at
from popsim_gui.core.fitting.uncertainty import profile_likelihood
from popsim_gui.core.sentences.rendering import sentence


@pytest.fixture(scope="module")
def fit():
    model, truth = load_model("logistic"), {"r": 0.5, "K": 660, "N": 10}
    data = practice_data(model, 18, values=truth, points=12, noise="normal", seed=3)
    return find_fit(Specification(model, *data))


def test_two_threads_meet_the_same_points_as_one(fit, monkeypatch):
    found = []
    for worth in (math.inf, 0):
        monkeypatch.setattr(profile_likelihood, "_WORTH_A_THREAD", worth)
        found.append(assess(fit))
    alone, shared = found
    assert alone.estimates == shared.estimates and len(alone.plausible) > 20
    assert np.array_equal(alone.plausible, shared.plausible)


@pytest.fixture(scope="module")
def poor(fit):
    values = {**fit.values, "K": 0.93 * fit.values["K"]}
    return replace(fit_at(fit.objective(FINEST, None), values, (), True), flaw=None)


def test_a_better_optimum_is_taken_up_before_every_end_is_traced(fit, poor):
    reported = []
    found = assess(poor, report=reported.append)
    assert found.fit.rss == approx(fit.rss, rel=1e-6) and poor.rss > 1.2 * fit.rss
    for name, right in assess(fit).estimates.items():
        ends = found.estimates[name].low, found.estimates[name].high
        assert ends == approx((right.low, right.high), rel=1e-3)
    first_round = reported[: int(np.argmax(np.diff(reported) < 0)) + 1]
    assert max(first_round) < 1 == reported[-1]


def test_where_better_optima_never_cease_there_are_no_intervals(poor, monkeypatch):
    monkeypatch.setattr(assessment, "_GAINS", (0.01,))
    found = assess(poor)
    assert found.fit.rss < poor.rss and not found.profiles
    assert {(e.se, e.low, e.high) for e in found.estimates.values()} == {(None, None, None)}
    assert "no intervals are given" in sentence(found.warnings[0])
