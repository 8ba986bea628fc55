"""What a text means."""

import math

import pytest

from popsim_gui.core import InputError, parse_model
from popsim_gui.core.language.evaluation import evaluate

N, PAST, A, B, T = 2.0, 7.0, 3.0, 4.0, 5.0


def parse(text):
    return parse_model(text.replace(";", "\n"))


def first_rate(model):
    parameters = list(model.parameters.values())
    return float(evaluate(model.nodes, model.rates, parameters, [N], T, [PAST] * 2)[0])


def value(expression):
    return first_rate(parse(f"N' = {expression}; a = {A}; b = {B}; N(0) = 1"))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a - b - N", -3),
        ("a + b * N", 11),
        ("a / b / N", 0.375),
        ("a / b N", 1.5),
        ("1/2N", 1),
        ("2N a", 12),
        ("(a)(b)[N + 1]", 36),
        ("a -N", 1),
        ("a - -N", 5),
        ("+N", 2),
        ("-N^2", -4),
        ("N^-1", 0.5),
        ("N^a^2", 512),
        ("N**a", 8),
        ("N^2a", 12),
        ("e^-N t", 5 * math.exp(-2)),
        ("2e-1", 0.2),
        ("2e - 1", 2 * math.e - 1),
        (".5 + 1. + 1E2", 101.5),
        ("N(1 - N/b)", 1),
        ("N(a - t)", -4),
        ("a(t - 1)", 12),
        ("N(t)", 2),
        ("N(t - a)", PAST),
        ("N (t - a - 1)(2)", 2 * PAST),
        ("pi + π", 2 * math.pi),
        ("exp(N)", math.exp(2)),
        ("log(N) + ln(a)", math.log(6)),
        ("log10(1000)", 3),
        ("sqrt(b)", 2),
        ("abs(N - t)", 3),
        ("sin(t)^2", math.sin(5) ** 2),
        ("cos(t) + tan(N) + tanh(a)", math.cos(5) + math.tan(2) + math.tanh(3)),
        ("floor(-0.5)", -1),
        ("mod(t, a)", 2),
        ("mod(-t, a)", 1),
        ("min(t, N, a) + 10 max(a, t, b)", 52),
        ("if(N < 2, a, b)", 4),
        ("if(N <= 2, a, b)", 3),
        ("if(N > 2, a, b)", 4),
        ("if(N >= 2, a, b)", 3),
        ("if(N - 2, a, b)", 4),
        ("if(N > 0, 1, log(-1))", 1),
        ("1 < N < a", 1),
        ("1 < t < a", 0),
        ("N + 1 > a - 1", 1),
        ("N > 1 or N > 5 and N > 9", 1),
        ("(N > 1 or N > 5) and N > 9", 0),
        ("a − N – 4 — 1", -4),
        ("a × N · b ÷ 2", 12),
        ("N² + N⁻¹ + 10⁻³", 4.501),
        ("Nˆ3", 8),
        ("1e−1", 0.1),
        ("(N ≤ 2) + (N ≥ 3)", 1),
        ("a\u00a0𝑁\u200b # a note", 6),
    ],
)
def test_expression(expression, expected):
    assert value(expression) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 - exp(-1e-30 N)", 2e-30),
        ("e^(1e-30 N) - 1", 2e-30),
        ("log(1 + 1e-30 N)", 2e-30),
        ("ln(1 - 1e-30 N)", -2e-30),
        ("1 - (1 + 1e-30 N)^-a", 6e-30),
        ("(1 - b)^a - 1", -28),
    ],
)
def test_textbook_forms_keep_their_digits_near_zero(expression, expected):
    assert value(expression) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("head", ["dN/dt", "dN / dt", "dN(t)/dt", "d(N)/dt", "N'", "N′(t)", "Nʼ"])
def test_ways_to_write_a_rate(head):
    model = parse(f"{head} = 3 N; N(0) = 1")
    assert (model.kind, model.states, first_rate(model)) == ("flow", ("N",), 6)


@pytest.mark.parametrize(
    "text", ["N[t+1] = N[t] + N[t-1]", "N[n+1] = N + N[n-1]", "N(t+1) = N(t) + N(t-1)"]
)
def test_ways_to_write_a_map(text):
    model = parse(f"{text}; N[0] = 1")
    assert (model.kind, first_rate(model), model.lags([])) == ("map", N + PAST, [1])


@pytest.mark.parametrize("name", ["lambda", "gamma", "E", "I", "S", "e", "n", "β", "r_max", "d"])
def test_ordinary_names(name):
    assert first_rate(parse(f"dN/dt = {name} N; {name} = 10; N(0) = 1")) == 20


def test_look_alike_names_are_one_name():
    assert first_rate(parse("N₁' = \u00b5 N1; \u03bc = 4; N1(0) = 1")) == 8


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\v", "\u2028"])
@pytest.mark.parametrize("order", [1, -1])
def test_whole_model_in_any_order(ending, order):
    lines = [
        "# a comment",
        "dN/dt = r N (1 - N/K) - catch  # a flow",
        "catch = h N(t - tau)",
        "r = 1/2",
        "K = 100 in [1, 500]",
        "",
        "h = 0.1",
        "tau = 2",
        "N(0) = 20",
    ]
    model = parse_model(ending.join(lines[::order]))
    assert model.kind == "delay"
    assert model.parameters == {"r": 0.5, "K": 100, "h": 0.1, "tau": 2}
    assert (model.initial_values, model.ranges) == ({"N": 20}, {"K": (1, 500)})
    assert first_rate(model) == pytest.approx(0.98 - 0.7)


def test_states_keep_the_order_of_their_equations():
    assert parse("a(0) = 1; z(0) = 2; z' = a; a' = z").states == ("z", "a")


def test_an_unused_delay_leaves_a_flow():
    assert parse("N' = N; old = N(t - 1); N(0) = 1").kind == "flow"


def test_a_helper_can_be_written_with_time_and_be_a_factor():
    assert first_rate(parse("N' = k(t) + k(1 - N); k(t) = 2t; N(0) = 1")) == 0


def test_an_initial_value_follows_its_parameters_until_it_is_set():
    model = parse("N' = K - N; K = 10; N(0) = K/2")
    assert model.resolve({"K": 30}) == ([30], [15])
    assert model.resolve({"K": 30, "N": 1}) == model.resolve({"K": 30, "N(0)": 1}) == ([30], [1])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"q": 1}, "not in this model. These can be set: K, N"),
        ({"h": 1}, "computed from other values"),
        ({"K": math.nan}, "finite"),
        ({"K": 0}, r"N\(0\) is undefined"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(InputError, match=message):
        parse("N' = h; h = K N; K = 1; N(0) = 1/K").resolve(values)
