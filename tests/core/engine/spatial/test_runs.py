"""Frames, going on from one, events, endings and limits."""

import math
import threading

import numpy as np
import pytest

from popsim_gui.core import InputError, Outcome, parse_model
from popsim_gui.core.cancellation import Cancellation, Cancelled
from popsim_gui.core.engine.problem import Budget
from popsim_gui.core.engine.solving import make_problem, solve
from popsim_gui.core.engine.spatial.discretisation.fields import Fields
from popsim_gui.core.engine.spatial.discretisation.system import discretise
from popsim_gui.core.engine.spatial.kernels import schemes
from popsim_gui.core.engine.spatial.kernels.marching import take_steps
from popsim_gui.core.engine.spatial.kernels.stages import BAND, NEXT, PRESENT, TALLY, run_stages
from popsim_gui.core.engine.spatial.mesh import mesh_of
from popsim_gui.core.engine.spatial.method import Spatial
from popsim_gui.core.engine.spatial.run import Snapshot, SpatialRun
from popsim_gui.core.engine.spatial.stepping import flow
from popsim_gui.core.engine.spatial.stepping.breaks import Breaks
from popsim_gui.core.engine.spatial.stepping.machine import Machine, _native_stage
from popsim_gui.core.sentences.rendering import sentence

LOGISTIC = "space: line 10, cells 8 | N' = 0.5 N (1 - N/100) + ∇²N"


def problem_of(text, until, method=None, **more):
    model = parse_model(text.replace("|", "\n"))
    return make_problem(model, until, method=method or Spatial(), **more)


@pytest.mark.parametrize("edges", ["closed", "deadly", "joined"])
@pytest.mark.parametrize("space", ["line 9, cells 601", "square 9, cells 37", "grid 3", "row 2"])
def test_numpy_the_interpreter_and_native_code_agree(space, edges, monkeypatch):
    across = "u_yy - y v_y + u_xy" if space[0] in "sg" else "0"
    text = f"""space: {space}, edges {edges} | u(0) = 1 | v(0) = 1
        u' = ∇·(v ∇u) - (x - 4) du/dx + t^2 max(u, v)/(1 + v) + {across}
        v' = ∇²(v + t) - abs(u_x) - ∇²(∇²v) + exp(-u) floor(3 v) - sqrt(u^2 + 1)^0.3"""
    model = parse_model(text.replace("|", "\n"))
    system, mesh = discretise(model), mesh_of(model, [])
    field = np.random.default_rng(1).uniform(size=(2, *mesh.shape))
    results = []
    for is_native in (False, True):
        machine = Machine(system.nodes, system.rates, Fields(mesh, []))
        if is_native:
            assert machine.fuse()
        else:
            monkeypatch.setattr(machine, "_native", None)
        machine.vectors[[PRESENT, NEXT]] = field
        for stages, h in ((schemes.RATES, 1.0), (schemes.SSP, 1e-9), (schemes.gegenbauer(5), 1e-9)):
            machine.run(stages, 2.0, h, Cancellation())
            results.append(machine.vectors[[NEXT, TALLY]])
    wanted = Fields(mesh, [], field, 2.0).stacked(system.nodes, system.rates)
    assert results[0][1] == pytest.approx(wanted, rel=1e-9)
    assert np.array_equal(results[:3], results[3:])


@pytest.mark.parametrize("edges", ["closed", "deadly"])
def test_stages_that_follow_one_another_band_by_band_give_the_same_digits(edges):
    text = f"""space: square 99, cells 141, edges {edges} | u(0) = 1 | v(0) = 1
        u' = ∇²u + t y v/99 - u v | v' = u - v + v_yy"""
    model = parse_model(text.replace("|", "\n"))
    system, mesh = discretise(model), mesh_of(model, [])
    machine, results = Machine(system.nodes, system.rates, Fields(mesh, [])), []
    assert machine.fuse() and 0 < machine.program.sizes[BAND] < 50
    machine.vectors[PRESENT] = np.random.default_rng(1).uniform(size=(2, *mesh.shape))
    for native in (0, machine.native):
        for stages in (schemes.SSP, schemes.gegenbauer(23)):
            run_stages(machine.program, native, stages, 2.0, 0.1, Cancellation().flag)
            results.append(machine.vectors[[NEXT, TALLY]])
    assert np.array_equal(results[:2], results[2:])


MARCHED = [
    # Stabilised steps, with rejections; a state that starts from nothing; a dip; a change of sign.
    "space: line 4, cells 100, edges deadly | N' = N (1 - N/100) + ∇²N | N(0) = 10",
    "space: square 9, cells 20 | u' = u (1 - u - v) + ∇²u | v' = u - v | u(0) = x < 2 | v(0) = 0",
    "space: line 10, cells 50 | N' = -1 + ∇²N | N(0) = 5 + x",
    "space: row 9 | u' = v + ∇²u | v' = -u | u(0) = 1 + x/9 | v(0) = -1",
]


@pytest.mark.parametrize("text", MARCHED)
def test_steps_taken_together_are_those_taken_one_by_one(text, monkeypatch):
    problem, tries = problem_of(text, 12, Spatial(frames=3)), []
    monkeypatch.setattr(flow, "take_steps", lambda *a: tries.append(r := take_steps(*a)) or r)
    together = solve(problem).curve
    assert max(steps for _, _, _, steps, _, _ in tries) > 5
    monkeypatch.setattr(Breaks, "__bool__", lambda _: True)
    tries.clear()
    singly = solve(problem).curve
    assert not tries
    assert np.array_equal(together.fields, singly.fields)
    assert together.negative == singly.negative


def test_a_system_that_forbids_native_code_gets_the_same_run(monkeypatch):
    fields = []
    for forbids in ("1", ""):
        monkeypatch.setenv("POPSIM_NO_NATIVE", forbids)
        _native_stage.cache_clear()
        run = SpatialRun(problem_of(MARCHED[1], 3))
        assert run._flow._machine.fuse() is not bool(forbids)
        run.advance(3)
        fields.append(run.snapshot().field)
    assert np.array_equal(*fields)


@pytest.mark.parametrize(("stages", "order"), [(schemes.SSP, 4), (schemes.gegenbauer(7), 2)])
def test_order_in_time(stages, order):
    model = parse_model("space: row 2\nu' = u^2 cos(t)\nu(0) = 0.5")
    system, errors = discretise(model), []
    for steps in (16, 32):
        machine = Machine(system.nodes, system.rates, Fields(mesh_of(model, []), []))
        machine.vectors[NEXT] = 0.5
        for step in range(steps):
            machine.vectors[PRESENT] = machine.vectors[NEXT]
            machine.run(stages, step / steps, 1 / steps, Cancellation())
        errors.append(machine.vectors[NEXT, 0, 0] - 1 / (2 - math.sin(1)))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(
    "text",
    [
        "space: row 9 | N[t+1] = poisson(neighbours(r N, 1)) | every 3: r = uniform(1, 2) | r = 1",
        "space: line 9, cells 9 | N' = r + ∇²N | every 3: N = uniform(0, N); r = r + x | r = 1",
    ],
)
def test_going_on_from_a_frame_changes_nothing(text):
    run = SpatialRun(problem_of(f"{text} | N(0) = 5 x", 10))
    middle, last = run.frames([6, 14])
    resumed = SpatialRun(problem_of(f"{text} | N(0) = 5 x", 10, Spatial(resume=middle)))
    assert [frame.time for frame in resumed.frames([0, 6, 14])] == [6, 14]
    assert resumed.snapshot().field == pytest.approx(last.field, rel=1e-5)


def test_going_on_from_a_painted_field(in_space):
    painted = Snapshot(5.0, np.array([[0.0, 8.0]]))
    curve = in_space("space: row 2 | u' = ∇²u | u(0) = 1", 6, resume=painted, frames=3).curve
    assert curve.knots.tolist() == [5, 5.5, 6]
    assert curve.series(0)[:, 0] == pytest.approx(4 - 4 * np.exp([0, -1, -2]), rel=1e-5)


def test_a_run_is_cancelled_from_another_thread():
    cancellation = Cancellation()
    text = "space: square 9, cells 64 | u' = ∇²u + sin(t) | u(0) = x"
    problem = problem_of(text, 1e9, cancellation=cancellation)
    threading.Timer(0.05, cancellation.cancel).start()
    with pytest.raises(Cancelled):
        solve(problem)


def test_frames_are_thinned_to_fit_the_budget():
    text = "space: grid 10 | u[t+1] = u + 1 | u(0) = 0"
    curve = solve(problem_of(text, 1001, budget=Budget(numbers=1200))).curve
    assert curve.fields.size <= 1200
    assert curve.knots[[0, -1]].tolist() == [0, 1001]
    assert curve.values[:, 0].tolist() == curve.knots.tolist()
    largest = problem_of(
        "space: square 9, cells 512 | u' = 0 | u(0) = 0", 10, Spatial(frames=10**6)
    )
    assert len(largest.method.frame_times(largest)) * 512**2 * 8 < 200e6


def test_a_harvest_in_every_cell(in_space):
    curve = in_space(f"{LOGISTIC} | N(0) = 20 | every 1: N = 0.7 N", 10, frames=11).curve
    assert curve.values[[1, 10], 0] == pytest.approx([20.43126, 22.73687], rel=1e-5)


def test_each_cell_is_culled_at_its_own_time(in_space):
    text = "space: row 3 | N' = 0.5 N (1 - N/100) | N(0) = 10 + 20 x | when N > 80: N = 40; T = t"
    field = in_space(f"{text} | T(0) = 0", 12, frames=2).curve.fields[-1]
    first = 2 * np.log(4 * (100 / np.array([10, 30, 50]) - 1))
    period = 2 * math.log(6)
    assert field[1] == pytest.approx(first + (12 - first) // period * period, abs=1e-4)


def test_a_parameter_is_drawn_once_for_the_whole_landscape(in_space):
    text = "space: row 5 | u[t+1] = r | v[t+1] = v | u(0) = 0 | v(0) = 0 | r = 0"
    fields = in_space(f"{text} | every 1: r = uniform(1, 2); v = uniform(1, 2)", 3).curve.fields
    assert [len(set(row)) for row in fields[2]] == [1, 5]
    assert fields[2, 0, 0] != fields[3, 0, 0]


def test_an_event_may_change_the_rate_of_diffusion(in_space):
    text = "space: row 2 | u' = D ∇²u | D = 0 | u(0) = 2 x | at t = 1: D = 1"
    series = in_space(text, 2, frames=3).curve.series(0)[:, 0]
    assert series == pytest.approx([0, 0, 1 - math.exp(-2)], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "outcome", "said"),
    [
        ("u' = u^2 | u(0) = 1 + (x == 2)", Outcome.BLOW_UP, "u blows up at x = 2, at t = 0.5"),
        ("u[t+1] = u^9 | u(0) = 1 + (x == 2)", Outcome.BLOW_UP, "x = 2, at t = 3:"),
        ("u' = 1/u | u(0) = x - 1", Outcome.UNDEFINED, "x = 1, at t = 0: line 2 divides by zero"),
        (
            "u' = ∇²log(u) | u(0) = x != 3",
            Outcome.UNDEFINED,
            "x = 3, at t = 0: line 2 takes the log",
        ),
        ("u' = sqrt(2 - t) | u(0) = 0", Outcome.UNDEFINED, "t = 2: line 2 takes the square root"),
        ("u[t+1] = poisson(1.5 - x) | u(0) = 0", Outcome.UNDEFINED, "x = 2, at t = 0: line 2 asks"),
        ("u' = 0 | u(0) = x | at t = 1: u = 1/u", Outcome.UNDEFINED, "no value, or one too large"),
        (
            "u' = 1 | u(0) = 0 | when u > 1: u = -2 | when u < -1: u = 2",
            Outcome.BUDGET,
            "without end",
        ),
    ],
)
def test_endings_give_their_place_and_time(in_space, text, outcome, said):
    solution = in_space(f"space: row 4 | {text}", 9)
    assert solution.ending.outcome is outcome
    assert said in sentence(solution.ending.note)
    assert np.isfinite(solution.curve.fields).all()


@pytest.mark.parametrize(("rate", "time"), [("u' = -1 - u", 0.693147), ("u[t+1] = u - 0.4", 3)])
def test_a_negative_density_is_reported(in_space, rate, time):
    note = in_space(
        f"space: grid 3 | {rate} | u(0) = 1 + (x - 1)^2 + (y - 2)^2", 4, frames=2
    ).warning
    assert "u falls below zero at x = 1, y = 2" in sentence(note)
    assert dict(note.values)["time"] == pytest.approx(time, abs=1e-5)


def test_diffusion_below_zero_ends_in_a_blow_up(in_space):
    solution = in_space("space: line 100 | u' = u (1 - u) - ∇²u | u(0) = exp(-x^2/4)", 10)
    assert solution.ending.outcome is Outcome.BLOW_UP
    assert solution.warning.code == "space.negative"


def test_a_state_that_starts_negative_or_dies_out_is_not_reported(in_space):
    assert in_space("space: row 3 | u' = -1 | u(0) = x - 1", 4).warning is None
    solution = in_space("space: row 3 | u' = -sqrt(u) | u(0) = 1 + x", 4)
    assert (solution.warning, solution.curve.fields[-1].max()) == (None, 0)


@pytest.mark.parametrize(
    ("text", "until", "message"),
    [
        ("space: square 9, cells 513 | u' = 0", 1, "limit for a square is 512"),
        ("space: line 9 | u' = -u(t - 1)", 1, "cannot look back in time"),
        ("space: row 9 | u[t+1] = u[t-1]", 1, "cannot look back in time"),
        ("space: line 9 | u' = ∇²u", -1, "cannot run backward"),
        ("space: row 9 | u[t+1] = u", 1.5, "whole steps"),
        ("space: line L | L = 1 | u' = 0 | at t = 1: L = 2", 2, "an event cannot change"),
        ("space: row 9 | u' = 0 | v' = 0 | v(0) = log(x)", 1, r"v\(0\) is undefined at x = 0"),
        (
            "space: grid 512 | u' = 0 |" + "|".join(f"a{k}' = 0 | a{k}(0) = 0" for k in range(8)),
            1,
            "482",
        ),
    ],
    ids=range(8),
)
def test_refusals(in_space, text, until, message):
    with pytest.raises(InputError, match=message):
        in_space(f"{text} | u(0) = 1", until)
