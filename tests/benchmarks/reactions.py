"""A built-in flow's births and deaths, at a size that gives many events, and as rebop has them."""

from dataclasses import replace

import numpy as np

from popsim_gui.core import Outcome
from popsim_gui.core.engine.solving import make_problem, solve
from popsim_gui.core.engine.stochastic.individuals.counting import suggested_size
from popsim_gui.core.engine.stochastic.individuals.processes import fixed_values, transitions_of
from popsim_gui.core.engine.stochastic.method import Stochastic
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.graph import Graph, Op

# In a run: so many that rebop's cost of starting one does not count.
EVENTS = 100_000
# Of each kind at the start. Predators that died out by chance would leave prey to grow without end.
FEWEST = 100
_SIGNS = {Op.ADD: "+", Op.SUBTRACT: "-", Op.MULTIPLY: "*", Op.DIVIDE: "/", Op.POWER: "^"}


class Inexpressible(Exception):
    """It says what rebop lacks."""


class Reactions:
    """Of a model's first preset."""

    def __init__(self, entry):
        model, preset = entry.model, entry.presets[0]
        problem = make_problem(model, preset.until, start=preset.start, values=preset.values)
        if (ending := solve(problem).ending).outcome is not Outcome.DONE:
            problem = replace(problem, until=problem.start + 0.9 * (ending.time - problem.start))
        self._model, self._parameters = model, tuple(problem.parameters)
        least = suggested_size(model, problem.parameters, problem.initial) or 1.0
        least = max(
            [least, *(float(np.ceil(FEWEST / start)) for start in problem.initial if start)]
        )
        curve, span = solve(problem).curve, problem.until - problem.start
        # Where even the least size gives far too many events, only the first part is run.
        while True:
            self.times = np.linspace(problem.start, problem.start + span, 101)
            self._course = np.maximum(curve.at(self.times), 0).T
            rates = self._rates(transitions_of(model, self._parameters, least), self._course)
            if (events := np.abs(rates).sum(axis=0).mean() * span) * least < 2 * EVENTS:
                break
            span /= 2
        problem = replace(problem, until=float(self.times[-1]))
        self.size = max(least, float(f"{EVENTS / events:.1g}"))
        self.events = events * self.size
        """About so many in a run."""
        self.problem = replace(problem, method=Stochastic(size=self.size, exact=True))
        self._found = transitions_of(model, self._parameters, self.size)
        self._names = [f"x{state}" for state in range(len(model.states))]

    def _rates(self, found, states):
        roots = [each.rate for each in found.each]
        values = evaluate(found.nodes, roots, self._parameters, list(states), self.times)
        return np.array([np.broadcast_to(value, self.times.shape) for value in values])

    def by_rebop(self, sparse):
        """A call that gives a run's states, with a row for each time."""
        from rebop._lib import Gillespie  # its loop in Rust, without the table that Python adds

        if self._model.events:
            raise Inexpressible("events")
        if (self._rates(self._found, self._course) < -1e-9 * self.events / self.size).any():
            raise Inexpressible("a process that runs backward")
        system, names = Gillespie(), self._names
        for number, each in enumerate(self._found.each):
            changes = np.zeros(len(names), int)
            changes[[state for state, _ in each.changes]] = [change for _, change in each.changes]
            rate, taken = self._mass_action(number, changes) or (
                self._formula(each.rate),
                np.maximum(-changes, 0),
            )
            system.add_reaction(
                rate, *(np.repeat(names, n).tolist() for n in (taken, taken + changes))
            )
        counts = np.floor(self.size * np.array(self.problem.initial) + 0.5).astype(int).tolist()
        span = float(self.times[-1] - self.times[0])

        def run(seed):
            system.set_init(dict(zip(names, counts, strict=True)))
            return system.run(span, len(self.times) - 1, {}, seed, sparse)[1]

        return run

    def _mass_action(self, number, changes):
        """The constant and the reactants, if the rate is a product of counts: rebop's faster form.
        It takes N (N - 1) for N², which at these sizes is the same."""
        logs = np.random.default_rng(0).uniform(-3, 3, (len(changes), len(self.times)))
        rates = self.size * self._rates(self._found, np.exp(logs))[number]
        if not (rates > 0).all():
            return None if rates.any() else (0.0, np.maximum(-changes, 0))
        terms = np.column_stack((*(logs + np.log(self.size)), np.ones(len(rates))))
        *powers, constant = fitted = np.linalg.lstsq(terms, np.log(rates))[0]
        whole = np.round(powers).astype(int)
        is_product = np.allclose(terms @ fitted, np.log(rates), atol=1e-9, rtol=0)
        if is_product and np.allclose(powers, whole) and (whole >= np.maximum(-changes, 0)).all():
            return float(np.exp(constant)), whole
        return None

    def _formula(self, root):
        nodes = self._found.nodes
        fixed = fixed_values(Graph(nodes), self._parameters)

        def text(index):
            op, operands, value = nodes[index]
            if index in fixed:
                return f"({fixed[index]!r})"
            if op is Op.STATE:
                return f"({self._names[int(value)]} / {self.size!r})"
            if op in _SIGNS:
                return f"({text(operands[0])} {_SIGNS[op]} {text(operands[1])})"
            if op in (Op.NEGATE, Op.EXP):
                return f"{'(0 - ' if op is Op.NEGATE else 'exp('}{text(operands[0])})"
            raise Inexpressible("time" if self._model.depends_on_time else "a function or a switch")

        return f"{self.size!r} * {text(root)}"
