"""Native code, lanes and tables are only quicker: each gives the interpreter's bits."""

import ctypes
import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from llvmlite import binding, ir
from numpy.testing import assert_allclose, assert_array_equal

from popsim_gui.core import parse_model, simulate
from popsim_gui.core.arrays import even_times
from popsim_gui.core.cancellation import Cancellation, Cancelled
from popsim_gui.core.engine import curves
from popsim_gui.core.engine.adaptive import lanes
from popsim_gui.core.engine.adaptive.method import Adaptive
from popsim_gui.core.engine.emitting.arithmetic import EMITTED, REAL, Arithmetic
from popsim_gui.core.engine.kernels.fixed import Stepper, iterate
from popsim_gui.core.engine.problem import Budget
from popsim_gui.core.engine.solving import make_problem, solve, solve_many, solve_together
from popsim_gui.core.engine.tabulating import tabulated
from popsim_gui.core.library import entries
from popsim_gui.core.native.assembling import Deferred, assembled


def lines(text):
    return parse_model(text.replace("; ", "\n") if "\n" not in text else text)


HARD = {
    "a crash too deep to hold": ("N' = N (t - 60); N(0) = 1", 125),
    "from zero": ("a' = 1 - a; b' = a^1.5 - b; c' = b - c; a(0) = 0; b(0) = 0; c(0) = 0", 30),
    "backward": ("N' = N (1 - N/100); N(0) = 1", -20),
    "stiff in turns": ("x' = v; v' = 200 (1 - x^2) v - x; x(0) = 2; v(0) = 0", 400),
    "a blow-up": ("N' = N^2; N(0) = 1", 2),
    "undefined": ("N' = -sqrt(N) - 1; N(0) = 1", 5),
    "undefined at once": ("N' = log(-N); N(0) = 1", 5),
    "a logarithm that reaches zero": ("N' = N (1 - 5/N); N(0) = 4", 5),
    "long": ("H' = H (1 - L); L' = L (H - 1); H(0) = 3; L(0) = 1", 900),
    "ratios": ("N' = N (1 - 3 P/(N + P)); P' = P (N/(N + P) - 0.9); N(0) = 1; P(0) = 3", 3000),
    "a factorial": ("N' = factorial(3 + 0 N) - N; N(0) = 1", 5),
    "a switch": ("N' = N - if(N > 2, 3, 0); N(0) = 1", 5),
    "seasons": ("N' = N (if(mod(t, 12) < 5, 1, -0.5) - N) + floor(sin(t))^2; N(0) = 1", 40),
    "past an edge": ("N' = if(N > 0, -sqrt(N), 0); M' = min(N, M); N(0) = 1; M(0) = 0.1", 5),
    "events": ("N' = r N; r = 1; N(0) = 1; when N > 9: N = 2; every 3: r = r/2", 20),
    "a delay": ("N' = N (1 - N(t - 1)); N(0) = 0.5", 20),
    "a sum": ("x' = x (x - x^2 - y^2); y' = y (y - x^2 - y^2); x(0) = 0.4; y(0) = 0.6", 20),
    "a boundary": ("p' = (t - 40) p (p - 1); p(0) = 0.5", 80),
    "underflow": ("N' = exp(-900 t) + N (t - 50); N(0) = 0", 100),
}
FLOWS = [entry for entry in entries().values() if entry.model.is_ode and not entry.model.space]
CASES = [
    *(pytest.param(*case, id=name) for name, case in HARD.items()),
    *(
        pytest.param(e.equations, e.presets[0].until, id=e.id, marks=pytest.mark.lengthy)
        for e in FLOWS
    ),
]


def forget_native_code():
    for cache in (lanes._native_step, lanes.spare_lanes, lanes.spare_sets, curves.native_sampling):
        cache.cache_clear()


@pytest.fixture
def use(monkeypatch):
    """`use(True)` has all native code made before it is first wanted, and `use(False)` none."""
    made, build = [], Deferred.__init__

    def choose(is_native):
        def built(self, write, function, cost):
            build(self, write, function, cost if is_native else math.inf)
            if is_native and cost < math.inf:
                self.wait()
                made.append(self.address)

        forget_native_code()
        monkeypatch.setattr(Deferred, "__init__", built)
        return made

    yield choose
    forget_native_code()


def varied(model, until, count):
    starts = model.resolve({})[1]
    return [
        make_problem(
            model,
            until * (1 - k / 30),
            values=dict(zip(model.states, np.multiply(starts, 1 + k / 50), strict=True)),
            method=Adaptive(10.0 ** -(9 - k % 3)),
            budget=Budget(steps=20_000 if k != 4 else 40),
        )
        for k in range(count)
    ]


def told(solution):
    curve, span = solution.curve, (solution.problem.start, solution.ending.time)
    rows = curve.at(np.linspace(*span, max(99, len(curve.history))))
    numbers = curve.history.tobytes(), np.nan_to_num(rows).tobytes()
    return numbers, curve.work, repr(solution.ending), repr(solution.warning)


@pytest.mark.parametrize(("text", "until"), CASES)
def test_a_run_is_the_same_however_it_is_made(use, text, until):
    problems = varied(lines(text), until, 11)
    use(False)
    expected = [told(solve(problem)) for problem in problems]
    assert [told(each) for each in solve_together(problems[::-1])] == expected[::-1]
    made = use(True)
    assert [told(each) for each in solve_together(problems)] == expected
    assert told(solve(problems[0])) == expected[0]
    assert made
    assert all(made)


@pytest.mark.parametrize(("text", "until"), CASES)
def test_a_table_is_what_solve_would_give(text, until):
    model = lines(text)
    times = even_times(0, until, 33)
    for values in (None, {model.states[0]: 0.3}, {model.states[0]: 0}):
        table = tabulated(model, 0, until, 33, values, 1e-7)
        solution = solve(make_problem(model, until, values=values, method=Adaptive(1e-7)))
        if table:
            assert (solution.ending.outcome, solution.warning) == ("done", None)
            assert_array_equal(table[0], times)
            assert_array_equal(table[1], solution.curve.at(times))


def test_ordinary_flows_have_tables_which_the_caller_may_change():
    model = lines("N' = r N (1 - N/100); r = 1; N(0) = 1")
    for r in (1, 2, 1):
        times, rows = tabulated(model, 0, 10, 11, {"r": r}, 1e-9)
        assert_allclose(rows[:, 0], 100 / (1 + 99 * np.exp(-r * np.arange(11))), rtol=1e-7)
        assert_array_equal(times, np.arange(11))
        times[:], rows[:] = 0, 0


def test_threads_never_share_storage():
    model = lines("H' = H (a - L); L' = L (H - 1); a = 1; H(0) = 3; L(0) = 1")

    def last(a):
        return simulate(model, 50, values={"a": a}).y[-1].tolist()

    values = np.linspace(1, 2, 200).tolist()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(last, values)) == list(map(last, values))


def test_a_batch_side_by_side_follows_the_closed_form(use):
    use(True)
    model, times = lines("N' = r N^2; r = 1; N(0) = 1"), np.linspace(0, 1, 20)
    rows = np.array([[r, start] for r in np.linspace(-2, 2.1, 7) for start in (-0.2, 0, 0.7)])
    found = solve_many(model, times, Adaptive(1e-10), 10_000, Cancellation())(rows)[..., 0]
    left = 1 - rows.prod(axis=1)[:, None] * times
    assert_allclose(found, np.where(left > 0, rows[:, 1:] / left, np.nan), rtol=1e-6)


def test_runs_side_by_side_can_be_cancelled():
    (cancellation := Cancellation()).cancel()
    problem = make_problem(lines(HARD["long"][0]), 900, cancellation=cancellation)
    with pytest.raises(Cancelled):
        solve_together([problem] * 3)


def test_times_may_come_in_any_order(use):
    problem = make_problem(lines(HARD["from zero"][0]), 30)
    rising = np.linspace(-1, 31, 403)
    knots = solve(problem).curve.knots
    orders = rising, rising[::-1], np.tile(rising, 2), np.random.default_rng(0).permutation(rising)
    found = []
    for is_native in (False, True):
        use(is_native)
        found.append(np.vstack([solve(problem).curve.at(times) for times in (*orders, knots)]))
    assert_array_equal(*found)


@pytest.mark.parametrize("width", [1, 4])
def test_every_operation_is_the_interpreters(width):
    special = [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 710.0, 1e-310, math.inf, -math.inf, math.nan]
    operations = sorted(EMITTED)
    rows = [(op, 4 + k, 1, 2, 3) for k, op in enumerate(operations)]
    module = ir.Module()
    f = Arithmetic(b := ir.IRBuilder(), width)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [REAL.as_pointer()]), "f")
    b.position_at_end(function.append_basic_block())
    places = [b.gep(function.args[0], [ir.IntType(64)(k)]) for k in range(4 + len(rows))]
    f.execute(rows, values := {k: f.spread(b.load(places[k])) for k in (1, 2, 3)})
    for _, at, *_ in rows:
        b.store(f._apart(values[at])[-1], places[at])
    b.ret_void()
    iterate.load()
    native = assembled(str(module), "f")
    none = np.empty(0, int)
    for a, second in itertools.product(special, repeat=2):
        ours, theirs = (np.array([0, a, second, 7, *[0] * len(rows)]) for _ in range(2))
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(native.address)(ours.ctypes.data)
        code, cancel = np.array(rows, np.uint32), Cancellation().flag
        stepper = Stepper(code, len(rows), theirs, none, 0, none, np.empty(0), True, cancel)
        iterate(stepper, np.zeros(1), np.zeros((1, 0)))
        assert list(map(repr, ours)) == list(map(repr, theirs))


def refuse():
    raise OSError("cannot allocate executable memory")


@pytest.mark.parametrize("cause", ["the system", "the user"])
def test_where_native_code_is_forbidden_the_interpreter_goes_on(use, monkeypatch, cause):
    if cause == "the user":
        monkeypatch.setenv("POPSIM_NO_NATIVE", "1")
    else:
        monkeypatch.setattr(binding, "check_jit_execution", refuse)
    made = use(True)
    run = simulate(lines("N' = -N; N(0) = 1"), 3)
    assert_allclose(run.y[:, 0], np.exp(-run.t), rtol=1e-9)
    assert made == [0, 0]


def test_a_missing_function_does_not_end_the_process():
    module = "declare void @no_such()\ndefine void @f() {\ncall void @no_such()\nret void\n}"
    assert assembled(module, "f") is None


def test_native_code_is_made_only_after_enough_work():
    deferred = Deferred(lambda: "define void @f() {\nret void\n}", "f", 10)
    deferred.charge(9)
    assert (deferred.address, deferred._making) == (0, None)
    deferred.charge(1)
    deferred._making.result()
    assert deferred.address
