"""Linear conservation laws, such as S + I + R, and the model that is held to them.

With a conserved total, equilibria are never isolated and the Jacobian is singular. So a term is
added that is zero at the start's total and draws any other back to it. The equilibria and cycles of
that model are exactly those within the total, with one more eigenvalue, which is stable. The root
search, continuation and the sweeps then need to know nothing of totals.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from popsim_gui.core.analysis.equilibria.residuals import TermEvaluator, residual_program
from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.engine.invariants.probing import ROUNDING, changes_at
from popsim_gui.core.engine.invariants.sums import InvariantSum, kept_on, sums_at
from popsim_gui.core.language.calculus import substituted
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op
from popsim_gui.core.language.model import HeldTotal, Model
from popsim_gui.core.notes import Note
from popsim_gui.core.numbers import readable

# A law is tested at sizes over so many decades around the model's own start.
_DECADES, _SPARE_PROBES = 3, 40
# A weight below this, beside columns of one size, is rounding.
_NO_WEIGHT = 1e-8
# Weights that follow a varied parameter are solved for in the graph, which grows as their cube.
_MOST_VARYING = 6
# Orders of the states that are tried for a basis with no negative weight.
_ORDERS = 24


class _Form(NamedTuple):
    """All that the held model's equations depend on. The numbers are further parameters."""

    states: tuple[int, ...]
    """The first has the weight 1, and is in no other total."""
    invariant: InvariantSum | None = None
    weights_vary: bool = False
    derived: tuple[int, ...] = ()
    """States whose initial values follow the varied parameters."""
    is_zero: bool = False


@dataclass(frozen=True)
class Total:
    weights: tuple[float, ...]
    """One for every state of the model."""
    level: float
    initial: tuple[float, ...] = field(compare=False)
    form: _Form

    def formula(self, names: Sequence[str]) -> str:
        """Such as N + 2.5 P."""
        terms = []
        for weight, name in zip(self.weights, names, strict=True):
            if weight:
                factor = "" if abs(weight) == 1 else f"{readable(abs(weight))} "
                terms.append(f"{'−' if weight < 0 else '+'} {factor}{name}")
        return " ".join(terms).removeprefix("+ ")


def totals_notes(model: Model, totals: Sequence[Total]) -> list[Note]:
    varying = any(total.form.weights_vary or total.form.derived for total in totals)
    each = tuple(
        Note("equilibria.sum", formula=t.formula(model.states), level=t.level) for t in totals
    )
    return (
        [Note("equilibria.varying-totals" if varying else "equilibria.totals", totals=each)]
        if totals
        else []
    )


def totals_of(
    model: Model, parameters: Sequence[float], initial: Sequence[float], varied: Iterable[str] = ()
) -> tuple[Total, ...]:
    """The totals that a run from `initial` keeps, at any values of the `varied` parameters."""
    names, size, varied = list(model.parameters), len(initial), set(varied)
    laws = here = _laws(model, tuple(parameters))
    if varied and size > 1:
        # Away from the sliders' values, which may be special.
        laws, other = (
            _laws(
                model,
                tuple(
                    (p or 1) * k * (1 - 0.01 * i) if names[i] in varied else p
                    for i, p in enumerate(parameters)
                ),
            )
            for k in (0.83, 0.61)
        )
        here = other if len(other) == len(laws) else laws
    found = []
    for weights, others in zip(laws, here, strict=True):
        pivot = next(
            i for i in range(size) if weights[i] == 1 and np.count_nonzero(laws[:, i]) == 1
        )
        states = (pivot, *(i for i in np.flatnonzero(weights).tolist() if i != pivot))
        vary, level = not np.allclose(weights, others, rtol=_NO_WEIGHT), float(weights @ initial)
        if (level or weights.min() < 0 or min(initial) < 0) and not (
            vary and len(states) > _MOST_VARYING
        ):
            derived = tuple(i for i in states if _follows(model, parameters, i, initial[i], varied))
            form = _Form(states, None, vary, derived, not level)
            found.append(Total(tuple(weights.tolist()), level, tuple(initial), form))
    for each in sums_at(model, parameters, initial):
        if all(set(each.states).isdisjoint(total.form.states) for total in found):
            ones = tuple(float(i in each.states) for i in range(size))
            found.append(
                Total(ones, each.level(parameters), tuple(initial), _Form(each.states, each))
            )
    return tuple(found)


def _follows(
    model: Model, parameters: Sequence[float], state: int, value: float, varied: set[str]
) -> bool:
    node = model.derived_initials.get(model.states[state])
    if node is None or varied.isdisjoint(model.parameters_in([node])):
        return False
    return bool(evaluate(model.nodes, [node], parameters)[0] == value)


@functools.lru_cache(maxsize=16)
def _probes(model: Model, decades: float, count: int) -> Floats:
    own = np.abs(list(model.initial_values.values()))
    random, scale = np.random.default_rng(0), own.max() or 1.0
    # Each probe has its own size, and states that differ by up to a hundredfold around it.
    powers = random.uniform(-decades, decades, count) + random.uniform(
        -1, 1, (len(own), count)
    ) * min(decades, 1)
    return scale * 10**powers


@functools.lru_cache(maxsize=64)
def _laws(model: Model, parameters: tuple[float, ...]) -> Floats:
    """A row of weights for each: the left null space of the rates, at many states."""
    size = len(model.states)
    none = np.empty((0, size))
    if size == 1:
        return none
    with np.errstate(all="ignore"):
        rates = changes_at(model, parameters, _probes(model, _DECADES, 2 * size + _SPARE_PROBES)).T
        rates = rates / np.abs(rates).max(axis=1, keepdims=True)
    rates = rates[np.isfinite(rates).all(axis=1)]
    # A state that never changes is left to the search, which finds a line.
    moving = np.flatnonzero(rates.any(axis=0))
    if len(rates) < size + _SPARE_PROBES / 4:
        return none
    scales = np.linalg.norm(rates[:, moving], axis=0)
    _, singular, vectors = np.linalg.svd(rates[:, moving] / scales, full_matrices=False)
    if not len(basis := vectors[singular < ROUNDING * singular[0]]):
        return none
    random = np.random.default_rng(0)
    orders = [np.arange(len(moving)), *(random.permutation(len(moving)) for _ in range(_ORDERS))]
    echelons = (_echelon(basis, order, scales) for order in orders)
    laws = np.zeros((len(basis), size))
    laws[:, moving] = next(
        (e for e in echelons if e.min() >= 0), _echelon(basis, orders[0], scales)
    )
    return laws


def _echelon(basis: Floats, order: Integers, scales: Floats) -> Floats:
    """The reduced row echelon form with the columns taken in this order, in the states' units."""
    rows = basis.copy()
    pivots: list[int] = []
    for column in map(int, order):
        if (done := len(pivots)) < len(rows) and np.abs(rows[done:, column]).max() > _NO_WEIGHT:
            best = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, best]] = rows[[best, done]]
            row = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], row)
            rows[done] = row
            pivots.append(column)
    rows = np.where(np.abs(rows) < _NO_WEIGHT, 0.0, rows) / scales * scales[pivots][:, None]
    # Weights such as 1 and 0.5 are then exact.
    rounded = np.array([[float(f"{weight:.8g}") for weight in row] for row in rows])
    return np.where(np.abs(rows - rounded) < 10 * ROUNDING * np.abs(rows), rounded, rows)


def held_to(
    model: Model, parameters: Sequence[float], totals: Sequence[Total], signed: bool = False
) -> tuple[Model, list[float]]:
    """The held model and its parameters, of which the model's own come first."""
    if not totals:
        return model, list(parameters)
    numbers = list(parameters)
    for total in totals:
        states, weights = list(total.form.states), np.array(total.weights)
        size = float(np.abs(weights * total.initial).sum()) or 1.0
        rate = 1 / len(totals)  # a map undoes a departure in one step, and never overshoots
        if not model.is_discrete:
            # As fast as the states turn over, so that neither term drowns the other in rounding.
            typical = np.where(
                weights != 0, size / len(states) / np.abs(weights + (weights == 0)), total.initial
            )
            terms = TermEvaluator(model, residual_program(model), parameters).evaluate(
                typical[None]
            )[1][0]
            rate = float(np.median(terms[states] / typical[states]))
        numbers += [rate if 0 < rate < np.inf else 1.0, total.level, size]
        numbers += [number for i in states for number in (total.weights[i], total.initial[i])]
    return _held(model, tuple(total.form for total in totals), signed), numbers


def within_totals(
    model: Model, values: Mapping[str, float], varied: Iterable[str] = (), signed: bool = False
) -> tuple[Model, tuple[Total, ...]]:
    """For work that sets parameters by name: the held model, with its numbers as its own values."""
    parameters, initial = model.resolve(values)
    if not (totals := totals_of(model, parameters, initial, varied)):
        return model, ()
    held, numbers = held_to(model, parameters, totals, signed)
    return replace(held, parameters=dict(zip(held.parameters, numbers, strict=True))), totals


@functools.lru_cache(maxsize=32)
def _held(model: Model, forms: tuple[_Form, ...], signed: bool) -> Model:
    neutral = kept_on(model, tuple(form.invariant for form in forms if form.invariant))
    g, rates, names = (
        Graph(neutral.nodes, neutral.node_lines),
        list(neutral.rates),
        [*model.parameters],
    )

    held = []

    def parameter() -> int:
        names.append(f"#{len(names)}")
        return g.leaf(Op.PARAMETER, len(names) - 1)

    def dot(a: Iterable[int], b: Iterable[int]) -> int:
        return functools.reduce(g.add, map(g.multiply, a, b))

    for form in forms:
        rate, level, size = parameter(), parameter(), parameter()
        weights, initial = map(
            list, zip(*((parameter(), parameter()) for _ in form.states), strict=True)
        )
        if form.weights_vary:
            weights = _solved_weights(g, model, form.states)
        if form.invariant and form.invariant.parameter is not None:
            level = g.leaf(Op.PARAMETER, form.invariant.parameter)
        elif form.weights_vary or form.derived:
            for i in form.derived:
                initial[form.states.index(i)] = model.derived_initials[model.states[i]]
            level = dot(weights, initial)
        states = [g.leaf(Op.STATE, i) for i in form.states]
        # In proportion to each population, so that one that is absent stays so.
        shares = weights if signed else list(map(g.multiply, weights, states))
        floor = g.zero if signed else g.multiply(g.constant(ROUNDING), size)
        if signed and not form.is_zero:
            shares = [g.multiply(w, g.multiply(x, x)) for w, x in zip(weights, states, strict=True)]
            floor = g.multiply(g.constant(ROUNDING), g.multiply(size, size))
        norm = g.add(dot(weights, shares), floor)
        gap = g.subtract(level, dot(weights, states))
        held.append(HeldTotal(() if form.is_zero else form.states, g.divide(gap, size)))
        pull = g.divide(g.multiply(rate, gap), norm)
        for i, share in zip(form.states, shares, strict=True):
            rates[i] = g.add(rates[i], g.multiply(share, pull))
    parameters = dict.fromkeys(names, 1.0) | dict(model.parameters)
    return model.with_graph(g, rates=tuple(rates), parameters=parameters, totals=tuple(held))


def _solved_weights(g: Graph, model: Model, states: tuple[int, ...]) -> list[int]:
    """As nodes: the weights under which the changes cancel at a few points, by Gauss-Jordan."""
    rows = []
    for point in _probes(model, 0.3, len(states) - 1).T.tolist():
        swaps = {g.leaf(Op.STATE, i): g.constant(x) for i, x in enumerate(point)}
        swaps |= {
            g.leaf(Op.DELAYED, k): g.constant(0.9 * point[d.state])
            for k, d in enumerate(model.delays)
        }
        changes = substituted(g, [model.rates[i] for i in states], swaps)
        if model.is_discrete:
            changes = [
                g.subtract(new, g.constant(point[i]))
                for new, i in zip(changes, states, strict=True)
            ]
        rows.append(changes)
    for k, row in enumerate(rows):
        for other in (other for other in rows if other is not row):
            factor = g.divide(other[k + 1], row[k + 1])
            other[:] = [
                g.subtract(a, g.multiply(factor, b)) for a, b in zip(other, row, strict=True)
            ]
    return [g.one, *(g.negate(g.divide(row[0], row[k + 1])) for k, row in enumerate(rows))]


def reduction(totals: Sequence[Total], size: int) -> tuple[list[int], Floats]:
    """The states that are free within the totals, and how every state moves with each of those."""
    pivots = [total.form.states[0] for total in totals]
    free = [i for i in range(size) if i not in pivots]
    basis = np.eye(size)[:, free]
    for pivot, total in zip(pivots, totals, strict=True):
        basis[pivot] = -np.array(total.weights)[free]
    return free, basis


def remainders(totals: Sequence[Total], pair: tuple[int, int]) -> dict[int, Floats]:
    """The other states that the totals fix, given these two: each is a + b x + c y."""
    if not totals:
        return {}
    weights = np.array([total.weights for total in totals])
    others = [i for i in range(weights.shape[1]) if i not in pair]
    known = np.column_stack(([total.level for total in totals], -weights[:, pair]))
    inverse = np.linalg.pinv(weights[:, others])
    is_fixed = np.abs(np.diag(inverse @ weights[:, others]) - 1) < _NO_WEIGHT
    rows = (np.array([float(f"{x:.14g}") for x in row]) for row in inverse @ known)
    return {i: row for i, row, fixed in zip(others, rows, is_fixed, strict=True) if fixed}


def start_within(
    totals: Sequence[Total], pair: tuple[int, int], x: float, y: float, signed: bool
) -> dict[int, float]:
    """A point of the plane as initial values that keep the totals: the remainder goes to the other
    states, and a point beyond a total is drawn back to it. A total of the pair alone is free to
    change, unless it is a sum such as x + y = 1 that holds at one level only."""
    point, fixed = np.array([1.0, x, y]), remainders(totals, pair)
    if not signed:
        point = point.clip(0)
    for row in () if signed else fixed.values():
        if row @ point < 0 < row[0]:
            point[1:] *= -row[0] / (row[1:] @ point[1:])
    for total in totals:
        if total.form.invariant and {*total.form.states} == {*pair} and point[1:].sum() > 0:
            point[1:] *= total.level / point[1:].sum()
    values = dict(zip(pair, point[1:], strict=True))
    for index, row in fixed.items():
        values[index] = row @ point if abs(row @ point) > ROUNDING * abs(row[0]) else 0.0
    return {index: float(f"{value:.14g}") for index, value in values.items()}
