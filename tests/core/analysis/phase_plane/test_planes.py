import numpy as np
import pytest
from pytest import approx

from popsim_gui.core import find_equilibria, load_model
from popsim_gui.core.analysis.long_term.basins import UNKNOWN, BasinSearch
from popsim_gui.core.analysis.long_term.behaviour import THOROUGH
from popsim_gui.core.analysis.long_term.classifier import Classifier, Start, known_equilibria
from popsim_gui.core.analysis.phase_plane.growth_terms import growth_terms
from popsim_gui.core.analysis.phase_plane.nullclines import Plane, nullcline
from popsim_gui.core.analysis.phase_plane.separatrices import separatrices
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.language.parsing import parse_model

EVEN = {"r1": 1, "r2": 1, "K1": 100, "K2": 100, "a12": 1.5, "a21": 1.5}


def traced(model, state, x_range=(0, 4), y_range=(0, 4)):
    plane = Plane(model, model.resolve({})[0], (0, 1), [0, 0])
    points = nullcline(plane, state, x_range, y_range)
    return points[~np.isnan(points[:, 0])].T


@pytest.mark.parametrize(
    ("rate", "branches"),
    [
        ("x (3 - x - y)", ["x", "3 - x - y"]),
        ("3 x - x^2 - x y", ["x", "3 - x - y"]),
        ("-x y", ["x", "y"]),
        ("(x - 1)(y - 2)", ["x - 1", "y - 2"]),
        ("(x - y)^2", ["x - y"]),
        ("(x - 2)^2 + (y - 2)^2 - 1", ["(x - 2)^2 + (y - 2)^2 - 1"]),
        ("1/(x - 1.37) - y", ["1 - y (x - 1.37)"]),
        ("(y - 1)/(x - 2.2)", ["y - 1"]),
        ("(x - 2.2)^-1", []),
        ("if(x > 2.2, 1, -1)", []),
        ("1 + x", []),
        ("0", []),
    ],
)
def test_a_nullcline_is_all_of_its_branches_and_nothing_else(model_of, rate, branches):
    x, y = traced(model_of(f"x' = {rate}; y' = 0"), 0)
    assert bool(len(x)) == bool(branches)
    on = []
    for branch in branches:
        model = model_of(f"x' = {branch}; y' = 0")
        on.append(
            np.abs(Plane(model, [], (0, 1), [0, 0]).evaluate(model, model.rates[0], x, y)) < 1e-5
        )
        assert np.hypot(np.ptp(x[on[-1]]), np.ptp(y[on[-1]])) > 1.9
    assert np.any(on, axis=0).all() or not branches


def test_mays_predator_nullcline_does_not_follow_the_pole_at_no_prey():
    x, y = traced(load_model("may-predator-prey"), 1, (-2, 10), (0, 10))
    assert ((y == 0) | np.isclose(y, 2 * x, atol=1e-3)).all()
    assert y.max() > 9.5


def test_a_maps_nullclines_are_where_a_state_keeps_its_value():
    model = load_model("nicholson-bailey")
    hosts, parasitoids = traced(model, 0, (0, 100), (0, 50))
    assert parasitoids[hosts > 0] == approx(np.log(2) / 0.05, rel=1e-6)
    hosts, parasitoids = traced(model, 1, (0, 100), (0, 50))
    assert hosts * (1 - np.exp(-0.05 * parasitoids)) == approx(parasitoids, abs=1e-4)
    assert (parasitoids == 0).any()


def test_separatrices_are_the_saddles_manifolds(model_of):
    # Shifted to (2, 2), the stable manifold of x' = -x, y' = y + x² is y = -x²/3.
    model = model_of("x' = -(x - 2); y' = y - 2 + (x - 2)^2")
    paths = separatrices(model, {}, find_equilibria(model).points, Cancellation())
    assert sorted(path.incoming for path in paths) == [False, False, True, True]
    for path in paths:
        x, y = (path.points[path.points.max(axis=1) < 10] - 2).T
        assert (y if path.incoming else x) == approx(-(x**2) / 3 * path.incoming, abs=1e-4)
        assert np.hypot(x, y).max() > 1.9


def test_even_competitors_divide_the_plane_along_the_diagonal():
    model = load_model("competition")
    points = find_equilibria(model, values=EVEN).points
    basins = BasinSearch(model, EVEN, points, [], 30, Cancellation()).over(
        (1, 0), (0, 150), (0, 150)
    )
    assert [list(end.point) for end in basins.attractors] == [approx([100, 0]), approx([0, 100])]
    rows, columns = np.indices(basins.cells.shape)
    assert (basins.cells[rows > columns] == 0).all()
    assert (basins.cells[rows < columns] == 1).all()
    assert (np.diag(basins.cells) == UNKNOWN).all()


def test_a_limit_cycle_has_a_basin():
    model = load_model("may-predator-prey")
    points = find_equilibria(model).points
    start = Start(*map(np.array, model.resolve({})), known_equilibria(points))
    cycle = Classifier(model, (0, 200), Cancellation(), THOROUGH).classify([start])[0].cycle
    basins = BasinSearch(model, {}, points, [cycle], 100, Cancellation()).over(
        (0, 1), (0, 9), (0, 9)
    )
    assert (basins.cells == 0).all()


@pytest.mark.parametrize(
    ("text", "gains", "losses", "per_head"),
    [
        ("N' = 2 N (1 - N/10) - eaten; eaten = 3 N/(N + 1)", 4.8, 2.4, 0.6),
        ("N' = 2 N (1 - N/10)", 8, 3.2, 1.2),
        ("N' = (3 - 1) N", 12, 4, 2),
        ("N' = -0.5 N + 3", 3, 2, 0.25),
        ("N' = -(N - 1)/2", 0.5, 2, -0.375),
    ],
)
def test_gains_and_losses_follow_the_signs_of_the_terms(model_of, text, gains, losses, per_head):
    terms = growth_terms(model_of(text))
    nodes = (terms.gains, terms.losses, terms.per_head)
    values = [terms.at(node, [], np.array([4.0]), 0)[0] for node in nodes]
    assert values == approx([gains, losses, per_head])


def test_a_single_term_is_not_split():
    assert not growth_terms(load_model("gompertz")).can_split


def test_a_remembered_nullcline_follows_all_that_it_reads():
    model = parse_model(
        "dx/dt = a + z + t - x\ndy/dt = b - y\ndz/dt = 0\na = 1\nb = 1\nx(0)=1\ny(0)=1\nz(0)=1"
    )
    for a, b, z, time in ((1, 1, 1, 0), (2, 1, 1, 0), (2, 3, 1, 0), (2, 3, 2, 0), (2, 3, 2, 1)):
        plane = Plane(model, [a, b], (0, 1), [7, 8, z], time)
        for state, level in enumerate((a + z + time, b)):
            points = nullcline(plane, state, (0, 9), (0, 9))
            assert np.nanmean(points[:, state]) == pytest.approx(level)
            points[:] = 0
