import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popsim_gui.core.drawing.graphs import graph
from popsim_gui.core.drawing.lines import arrow_places, thinned

BOX = (0, 0, 500, 500)


def distances(points, line):
    a, b = line[:-1], line[1:]
    whole = ~np.isnan(a[:, 0] + b[:, 0])
    a, along = a[whole], (b - a)[whole]
    offsets = points[:, None] - a
    part = np.clip((offsets * along).sum(2) / np.maximum((along**2).sum(1), 1e-300), 0, 1)
    return np.hypot(*(offsets - part[..., None] * along).T).min(axis=0)


@settings(max_examples=40)
@given(st.integers(0, 1000), st.sampled_from([0.05, 1, 30]))
def test_a_thinned_line_passes_close_to_every_visible_point(seed, stride):
    points = 250 + np.random.default_rng(seed).normal(0, stride, (400, 2)).cumsum(axis=0)
    line = thinned(*points.T, BOX, 0.2)
    visible = points[((points > 0) & (points < 500)).all(axis=1)]
    assert distances(visible, line).max() < 0.6


def test_a_smooth_curve_needs_few_points_and_a_spike_survives():
    x = np.linspace(0, 500, 100_000)
    y = 250 + 100 * np.sin(x / 40)
    y[50_000] = 3
    line = thinned(x, y, BOX, 0.2)
    assert len(line) < 120
    assert line[:, 1].min() == 3


def test_a_line_that_turns_back_on_itself_keeps_its_far_end():
    x = np.r_[np.linspace(10, 400, 500), np.linspace(400, 200, 500)]
    assert thinned(x, 0 * x + 5, BOX, 0.2)[:, 0].tolist() == pytest.approx([10, 400, 200], abs=0.5)


def test_lines_are_cut_at_the_edge_and_at_undefined_points():
    line = thinned(np.array([100.0, 200, 300, 400]), np.array([100, -1e200, np.nan, 5]), BOX, 0.2)
    assert line[:2].tolist() == [[100, 100], [100, 0]]
    assert np.isnan(line[2:]).all()


def test_arrows_lie_on_a_cycle_point_along_it_and_do_not_pile_up():
    angle = np.linspace(0, 40 * np.pi, 4000)
    places, directions = arrow_places(60 * np.c_[np.cos(angle), np.sin(angle)], 150, most=20)
    assert 2 < len(places) < 8
    assert directions == pytest.approx(places[:, ::-1] * (-1, 1) / 60, abs=0.03)


@pytest.mark.parametrize(
    ("function", "gaps"),
    [
        (lambda x: 1 / (x - 1.2345), [1.2345]),
        (lambda x: np.floor(x + 0.3), [0.7, 1.7, 2.7]),
        (lambda x: x - 0.5 * (x > 2), [2]),
        (lambda x: np.tanh(3000 * (x - 1)), []),
        (np.sqrt, []),
    ],
)
def test_a_graph_has_gaps_at_jumps_and_poles_only(function, gaps):
    x, y = graph(function, 0, 3)
    assert x[np.isnan(y)] == pytest.approx(gaps, abs=1e-6)
