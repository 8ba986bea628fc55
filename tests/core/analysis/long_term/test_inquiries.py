import numpy as np
import pytest

from popsim_gui.core import load_model
from popsim_gui.core.analysis.long_term.behaviour import Behaviour, Effort
from popsim_gui.core.analysis.long_term.classifier import Classifier, Start
from popsim_gui.core.analysis.long_term.inquiries import answers
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.solving import make_problem


def test_starts_that_are_classified_together_get_the_verdicts_that_each_would_alone():
    model = load_model("food-chain")
    classifier = Classifier(model, (0, 1500), Cancellation(), Effort())
    values = [{"b1": b1, "d2": d2} for b1 in (1.5, 2, 2.25, 3) for d2 in (0.01, 0.02, 0.04)]
    starts = [Start(*map(np.array, model.resolve(each))) for each in values]
    together = classifier.classify(starts)
    assert {Behaviour.STEADY, Behaviour.CYCLES, Behaviour.CHAOS} <= {t.behaviour for t in together}
    for start, tail in zip(starts, together, strict=True):
        (alone,) = classifier.classify([start])
        assert (alone.behaviour, alone.time) == (tail.behaviour, tail.time)
        assert np.array_equal([alone.end, alone.low, alone.high], [tail.end, tail.low, tail.high])


@pytest.mark.parametrize(("numbers_each", "most_open"), [(0, 32), (1.9e6, 4), (1e9, 1)])
def test_few_inquiries_are_open_at_once_if_their_runs_are_large(numbers_each, most_open):
    model, stop, open_now, counts = load_model("exponential"), Cancellation(), set(), []

    def inquiry(until):
        open_now.add(until)
        counts.append(len(open_now))
        solution = yield make_problem(model, until, cancellation=stop)
        open_now.remove(until)
        return solution.ending.time

    assert answers(map(inquiry, range(50, 0, -1)), numbers_each) == [*range(50, 0, -1)]
    assert max(counts) == most_open
