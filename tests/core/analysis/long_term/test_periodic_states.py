"""The long run with events, against closed forms."""

import math

import numpy as np
import pytest

from popsim_gui.core import bifurcate, find_equilibria, parse_model
from popsim_gui.core.analysis.long_term.behaviour import THOROUGH, Behaviour
from popsim_gui.core.analysis.long_term.classifier import Classifier, Start
from popsim_gui.core.analysis.measurements import Measurements
from popsim_gui.core.analysis.quantities import Quantities
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.solving import make_problem, solve
from popsim_gui.core.sweeps.extrema_diagram import extrema_diagram
from popsim_gui.core.sweeps.hysteresis import sweep_up_and_back
from popsim_gui.core.sweeps.regime_map import regime_maps

LOGISTIC = "dN/dt = r N (1 - N/100)\nr = 0.5\n"
HARVEST = LOGISTIC + "every 1: N = (1 - h) N; C = C + h N\nh = 0.3\nN(0) = 20\nC(0) = 0"
CULL = LOGISTIC + "when N > 80: N = 40\nN(0) = 10"
TOO_MUCH = 0.3934693
RICKER = "dN/dt = 0\nevery 1: N = N exp(r (1 - N))\nr = 1\nN(0) = 0.3"


def fate(text, **values):
    model = parse_model(text)
    start = Start(*map(np.array, model.resolve(values)))
    return Classifier(model, (0.0, 20.0), Cancellation(), THOROUGH).classify([start])[0]


def after_harvest(h):
    return np.maximum(0, 100 * ((1 - h) * math.exp(0.5) - 1) / math.expm1(0.5))


def test_a_yearly_harvest_has_the_reference_periodic_state():
    tail = fate(HARVEST)
    assert (tail.behaviour, tail.attracts) == (Behaviour.CYCLES, True)
    pulses = tail.pulses
    found = pulses.after[0, 0], pulses.before[0, 0], pulses.gains[1], tail.cycle.mean[0]
    assert found == pytest.approx([23.75518, 33.93597, 10.18079, 28.66501], abs=6e-6)
    assert tail.cycle.period == pytest.approx(1)
    assert pulses.multiplier == pytest.approx(math.exp(-0.5) / 0.7, rel=1e-5)


def test_the_stock_dies_out_above_the_reference_share():
    assert fate(HARVEST, h=TOO_MUCH - 0.003).pulses.after[0, 0] == pytest.approx(
        after_harvest(TOO_MUCH - 0.003), rel=1e-5
    )
    tail = fate(HARVEST, h=TOO_MUCH + 0.003)
    assert (tail.behaviour, tail.dying[0]) == (Behaviour.STEADY, True)
    assert tail.pulses.multiplier == pytest.approx(1 - 0.003 * math.exp(0.5), rel=1e-6)


def test_a_map_may_die_out_after_its_last_event():
    tail = fate("N[t+1] = R N\nat t = 10, 25: R = R/2\nR = 1.2\nN(0) = 5")
    assert (tail.behaviour, tail.dying[0]) == (Behaviour.STEADY, True)


def test_culls_recur_with_the_reference_period():
    tail = fate(CULL)
    assert tail.cycle.period == pytest.approx(2 * math.log(6), rel=1e-8)
    assert (tail.low[0], tail.high[0]) == pytest.approx((40, 80))
    assert tail.attracts


def test_a_cycle_that_doubles_leaves_an_unstable_state_behind():
    assert fate(RICKER, r=2.3).cycle.period == pytest.approx(2)
    tail = fate(RICKER, r=3.0)
    assert tail.behaviour is Behaviour.CHAOS
    assert tail.unstable.pulses.after[0, 0] == pytest.approx(1)
    assert tail.unstable.pulses.multiplier == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("dN/dt = N (1 - N/K)\nK = 100\nN(0) = 1\nat t = 500: K = 30", 30),
        ("dN/dt = N (N/20 - 1) (1 - N/100)\nN(0) = 50\nat t = 300: N = 10", 0),
        ("dN/dt = 0.1 N (1 - N(t - 1)/K)\nK = 9\nN(0) = 1\nwhen N > 8: K = 5", 5),
        ("N[t+1] = 2 N/(1 + N/K)\nK = 100\nN(0) = 1\nat t = 500: K = 30", 30),
        (LOGISTIC + "N(0) = 1\nwhen N > 200: N = 1", 100),
    ],
)
def test_where_events_cease_the_run_settles_after_the_last(text, level):
    assert fate(text).state == pytest.approx([level], rel=1e-5)


def test_a_map_has_a_periodic_state():
    tail = fate("N[t+1] = N/2\nN(0) = 1\nevery 3: N = N + 7")
    assert (tail.cycle.period, tail.pulses.multiplier) == pytest.approx((3, 1 / 8), rel=1e-6)
    assert tail.cycle.mean == pytest.approx([14 / 3])


def test_pulsed_vaccination_keeps_its_total_and_ends_the_infection():
    text = (
        "dS/dt = m (S + I + R) - 2 S I - m S\ndI/dt = 2 S I - I - m I\ndR/dt = I - m R\nm = 0.1\n"
        "every 2: S = S/2; R = R + S/2\nS(0) = 0.9\nI(0) = 0.1\nR(0) = 0"
    )
    tail, decay = fate(text), math.exp(-0.2)
    assert tail.dying.tolist() == [False, True, False]
    assert tail.attracts
    assert tail.pulses.before[0, 0] == pytest.approx((1 - decay) / (1 - decay / 2), rel=1e-6)


def test_growth_without_limit_is_not_called_a_cycle():
    assert fate("dN/dt = N\nN(0) = 1\nevery 1: N = N/2").behaviour is Behaviour.UNBOUNDED
    assert fate("dN/dt = 1\nN(0) = 1\nevery 1: N = N - 0.5").cycle is None


def test_measurements_see_both_sides_of_a_jump():
    problem = make_problem(parse_model(CULL), 15)
    run = Quantities(problem.model, problem.parameters, [], solve(problem).curve)
    measured = Measurements(run, "N", 15.0)
    peaks, troughs = measured.turns
    assert measured.values(peaks) == pytest.approx([80] * 3)
    assert measured.values(troughs) == pytest.approx([40] * 3)
    assert measured.reaching(80) == pytest.approx(7.167038, abs=6e-7)


def test_equilibria_and_their_branches_say_that_they_leave_events_out():
    model = parse_model(HARVEST.replace("; C = C + h N", "").replace("C(0) = 0", ""))
    found, diagram = find_equilibria(model), bifurcate(model, "r", 0.1, 1, cycles=True)
    assert [point.state["N"] for point in found.points] == pytest.approx([0, 100])
    assert "events are left out" in found.notes[0]
    assert "events are left out" in diagram.notes[0]


def test_sweeps_run_through_events():
    model, times = parse_model(HARVEST), (0.0, 20.0)
    diagram = extrema_diagram(model, "h", (0.1, 0.6), times=times, columns=6)
    marks = diagram.marks["N"]
    lowest = [marks.values[marks.parameters == h].min() for h in diagram.parameters]
    assert lowest == pytest.approx(after_harvest(diagram.parameters), rel=3e-3)
    assert not len(diagram.marks["C"].values)

    path = sweep_up_and_back(model, "h", (0.1, 0.6), times=times, steps=3)
    assert path.states[0, 0] == pytest.approx(after_harvest(0.1), rel=3e-3)
    *_, chart = regime_maps(
        model, "h", (0.2, 0.6), "r", (0.45, 0.55), times=times, columns=2, rows=2
    )
    assert [chart.legend[k].persisting for k in chart.grid[0]] == [("N",), ()]


def test_a_map_with_events_is_swept_value_by_value():
    model = parse_model("N[t+1] = N/2\nN(0) = 1\nevery 2: N = N + s\ns = 3")
    marks = extrema_diagram(model, "s", (3, 6), times=(0.0, 20.0), columns=2).marks["N"]
    assert np.sort(marks.values[marks.parameters == 6]) == pytest.approx([4, 8], rel=1e-3)
