"""What the sweeps share: the values that a parameter takes, and notes on where runs failed."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from popsim_gui.core.analysis.equilibria.totals import Total, totals_notes, within_totals
from popsim_gui.core.analysis.long_term.behaviour import Behaviour, Effort, perturbed
from popsim_gui.core.analysis.long_term.classifier import Classifier
from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.invariants.probing import ROUNDING, generic_parameters
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.evaluation import evaluate
from popsim_gui.core.language.model import Model
from popsim_gui.core.language.tokens import normal_name
from popsim_gui.core.notes import Note

Starts = Sequence[Mapping[str, float]]
"""Each start as the initial values in which it differs from the model's."""

# More cells along one side than any screen has pixels.
_MOST_CELLS = 10_000


_TROUBLES = {
    Behaviour.UNBOUNDED: "sweeps.unbounded",
    Behaviour.NEGATIVE: "sweeps.negative",
    Behaviour.UNDEFINED: "sweeps.undefined",
    Behaviour.CANNOT_TELL: "sweeps.unsettled",
}


def check_span(name: str, span: tuple[float, float], count: int) -> None:
    low, high = span
    if not math.isfinite(high - low):
        raise InputError(f"The range of {name} must have a finite number at each end.")
    if low >= high:
        fault = "empty" if low == high else "reversed"
        raise InputError(f"The range of {name} is {fault}: its first end must be below its second.")
    if not (isinstance(count, numbers.Integral) and 2 <= count <= _MOST_CELLS):
        raise InputError(f"{name} must be cut into 2 to {_MOST_CELLS:,} parts, not {count}.")


def index_of(name: str, names: Sequence[str], what: str) -> int:
    if normal_name(name) not in names:
        known = f"Choose from {', '.join(names)}." if names else "It has none."
        raise InputError(f"`{name}` is not a {what} of this model. {known}")
    return names.index(normal_name(name))


def check_times(times: tuple[float, float]) -> None:
    if not (math.isfinite(times[1] - times[0]) and times[0] != times[1]):
        raise InputError("The time span must have two different, finite ends.")


@dataclass(frozen=True, eq=False)
class ParameterGrid:
    """A parameter, and the values that it takes."""

    name: str
    index: int
    values: Floats
    notes: tuple[Note, ...]


def parameter_grid(
    model: Model, name: str, span: tuple[float, float], count: int, *, ends: bool
) -> ParameterGrid:
    """With `ends`, values from one end of the span to the other; without, the middles of cells."""
    index = index_of(name, list(model.parameters), "parameter")
    check_span(name, span, count)
    parts = np.arange(count) / (count - 1) if ends else (np.arange(count) + 0.5) / count
    values = span[0] + (span[1] - span[0]) * parts
    if model.is_discrete and normal_name(name) in model.lag_parameters:
        note = Note("sweeps.whole-lag", name=name)
        return ParameterGrid(normal_name(name), index, np.round(values), (note,))
    if model.is_discrete and normal_name(name) in model.timing_parameters:
        note = Note("events.whole-steps", name=name)
        return ParameterGrid(normal_name(name), index, np.round(values), (note,))
    return ParameterGrid(normal_name(name), index, values, ())


def swept_model(
    model: Model,
    values: Mapping[str, float] | None,
    starts: Starts,
    varied: Sequence[str],
    signed: bool,
) -> tuple[Model, tuple[Note, ...]]:
    """Held to the totals of the first start, which a perturbed start would otherwise leave."""
    try:
        held, totals = within_totals(
            model, {**(values or {}), **(starts[0] if starts else {})}, varied, signed
        )
    except InputError:
        return model, ()  # the start is undefined at the sliders, but may not be across the range
    if not all(_events_keep(model, total) for total in totals):
        return model, ()
    return held, tuple(totals_notes(model, totals))


def _events_keep(model: Model, total: Total) -> bool:
    """Tried at one arbitrary state. Which totals are conserved may change with a parameter."""
    if not model.set_by_events.issubset(model.states):
        return False
    state = np.random.default_rng(0).uniform(0.1, 0.9, len(model.states))
    given = generic_parameters(model), list(state), 1.0, [0.5] * len(model.delays)
    for event in model.events:
        places = [model.states.index(change.name) for change in event.assignments]
        new = evaluate(model.nodes, [change.node for change in event.assignments], *given)
        changes = np.array(total.weights)[places] * (np.array(new) - state[places])
        if not abs(changes.sum()) <= ROUNDING * np.abs(changes).sum():
            return False
    return True


def grid_values(
    model: Model, values: Mapping[str, float], varied: Mapping[str, Floats]
) -> tuple[Floats, Floats]:
    """The parameters and the initial state, a row for each entry of the `varied` parameters.
    An initial state that is undefined is NaN."""
    count, names = len(next(iter(varied.values()))), list(model.parameters)
    # Initial values that follow the parameters are found below, row by row.
    fixed, initial = model.resolve({**dict.fromkeys(model.derived_initials, 1.0), **values})
    parameters, states = np.tile(fixed, (count, 1)), np.tile(initial, (count, 1))
    for name, column in varied.items():
        parameters[:, names.index(name)] = column
    if model.derived_initials:
        for row in range(count):
            try:
                here = dict(zip(names, parameters[row].tolist(), strict=True))
                states[row] = model.resolve({**values, **here})[1]
            except InputError:
                states[row] = np.nan
    return parameters, states


def places(name: str, values: Floats, met: Flags) -> Note:
    """Where something happened. `met` has a row for each start."""
    columns = np.flatnonzero(met.any(axis=0))
    first, last = values[columns[[0, -1]]].tolist()
    code = "sweeps.range" if (np.diff(columns) == 1).all() else "sweeps.parts"
    where = Note(
        "sweeps.value" if f"{first:.4g}" == f"{last:.4g}" else code,
        name=name,
        first=first,
        last=last,
    )
    return where if met[:, columns].all() else Note("sweeps.some-starts", where=where)


def trouble_notes(
    name: str, values: Floats, behaviours: Integers, signed: bool
) -> tuple[Note, ...]:
    """Where runs gave no attractor."""
    troubles = _TROUBLES | ({Behaviour.UNBOUNDED: "sweeps.runs-off"} if signed else {})
    return tuple(
        Note(code, where=places(name, values, behaviours == behaviour))
        for behaviour, code in troubles.items()
        if (behaviours == behaviour).any()
    )


# A sweep of a model with more than a few states may cost some ten seconds, in operations.
_FEW_STATES, _SWEEP_WORK = 5, 2e9
_TRIAL_STEPS, _FEWEST_LEVELS = 30_000, 9


def affordable(
    model: Model,
    varied: ParameterGrid,
    values: Mapping[str, float],
    times: tuple[float, float],
    cancellation: Cancellation,
    runs_each: int,
) -> ParameterGrid:
    """Fewer levels over the same span, if a trial shows that a large model would take minutes."""
    if len(model.states) <= _FEW_STATES or model.is_discrete:
        return varied
    count = len(varied.values)
    middle = {varied.name: varied.values[[count // 2]]}
    (parameters,), (initial,) = grid_values(model, values, middle)
    trial = Classifier(
        model.without_events, times, cancellation, Effort(_TRIAL_STEPS, 1)
    ).flow_runs(parameters)
    trial.tail(perturbed(initial))
    most = max(_FEWEST_LEVELS, int(_SWEEP_WORK / (runs_each * trial.work + 1)))
    if most >= count:
        return varied
    note = Note("sweeps.slow", count=most, name=varied.name)
    levels = np.linspace(varied.values[0], varied.values[-1], most)
    return replace(varied, values=levels, notes=(*varied.notes, note))
