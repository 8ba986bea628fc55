"""What a student should be told before believing a fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.fitting.diagnostics.residual_patterns import residual_warnings
from popsim_gui.core.fitting.problem.noise import COUNT_NOISES
from popsim_gui.core.fitting.problem.parameter_roles import roles_of
from popsim_gui.core.fitting.problem.predictions import FINE
from popsim_gui.core.fitting.problem.specification import label, shared_name
from popsim_gui.core.fitting.search.estimation import Fit
from popsim_gui.core.fitting.search.period_matching import AliasingCheck
from popsim_gui.core.fitting.series.column_choice import guess_match, heading_warnings
from popsim_gui.core.fitting.series.predator_and_prey import misplaced_predator
from popsim_gui.core.fitting.uncertainty.profile_likelihood import Profile
from popsim_gui.core.fitting.uncertainty.wald_errors import StandardErrors
from popsim_gui.core.notes import Note

# Where a change of 0.1% in the start moves the curve by its whole size, optima lie thicker than
# any search can tell apart. A regular cycle needs hundreds of turns to get there.
_CHAOTIC = 1e3
# An interval whose ends are so many times apart does not even give the size of a value.
_VAGUE = 100
# A dip below zero by this part of a curve's height is the solver's.
_ROUNDING = 1e-6
# A gain is seen to turn into a loss from this part of its height.
_FALLING = 0.01
# A lower ridge between two optima, in units of deviance, is too slight to speak of.
_RIDGE = 0.5
_GRAVITY = [
    "swapped-columns try-expression needs-tally net-gain try-blank assumed-base guessed-column "
    "guessed-among-many guessed-state guessed-order",
    "exact flat flat-map no-change chaotic-map chaotic-flow rugged aliased negative-state "
    "unconfirmed",
    "second-optimum trade-off trade-off-fixing unfinished-profile unidentified unidentified-with "
    "maybe-zero at-zero at-bound negative-value no-trend",
]
_SYMPTOMS = ("fit.flat", "fit.flat-map", "fit.autocorrelated")
# By which ends of an interval the data set.
_RANGES = {
    (True, True): "fit.values-between",
    (True, False): "fit.values-above",
    (False, True): "fit.values-below",
    (False, False): "fit.values-allowed",
}


def magnifies_errors(fit: Fit, cancellation: Cancellation | None) -> bool:
    """Whether the run magnifies a change in its start as chaos does."""
    if fit.specification.one_step:
        return False
    objective = fit.objective(FINE, cancellation)
    model = fit.data.model
    starts = np.isin([shared_name(name) for name in fit.unknowns.every_name], model.states)
    shifts = np.vstack([np.zeros(len(starts)), np.eye(len(starts))[starts]])
    rows = fit.unknowns.rows(fit.point[None]) * (1 + objective.increment * shifts)
    curves = objective.runs(rows)
    # The states themselves: an expression may magnify a change without any chaos.
    width = len(fit.data.observation.outputs)
    curves = curves.reshape(len(rows), -1, width)[:, :, : len(model.states)]
    curves = curves[:, np.isfinite(fit.data.states).reshape(curves.shape[1:])]
    change = np.nan_to_num(np.abs(curves[1:] - curves[0])).max() / objective.increment
    return bool(change > _CHAOTIC * np.abs(curves[0]).max())


def fit_warnings(
    fit: Fit,
    errors: StandardErrors,
    profiles: Mapping[str, Profile],
    combinations: Mapping[tuple[str, ...], tuple[Note, ...]],
    untrusted: Note | None,
) -> tuple[Note, ...]:
    """The gravest first. `combinations` are what the data fix of each of the `loose_groups`.
    `untrusted` is why a fit that is a result has no intervals."""
    found = list(_about_the_columns(fit))
    if fit.flaw:
        # What else is amiss with such a fit would only distract from the next step.
        kept = (note for note in residual_warnings(fit) if note.code in _SYMPTOMS)
        return (fit.flaw, *found, *kept)
    if untrusted:
        found.append(untrusted)
    elif profiles:
        found += _about_the_search(fit, errors, profiles)
        found += _about_the_values(fit, errors, profiles, combinations)
    elif fit.free:
        found.append(Note("fit.no-trend"))
    found += [*residual_warnings(fit), *_about_the_setting(fit)]
    return tuple(sorted(found, key=gravity))


def gravity(note: Note) -> int:
    """0 where the wrong thing may have been fitted, 1 where the curve cannot be believed, 2 where
    a value cannot, and 3 for the intervals and for remarks."""
    return next(
        (k for k, codes in enumerate(_GRAVITY) if note.code[4:] in codes.split()), len(_GRAVITY)
    )


def _about_the_columns(fit: Fit) -> Iterator[Note]:
    given, match = fit.specification, fit.data.match
    states = {state: column for state, column in match.items() if state in given.model.states}
    if pair := misplaced_predator(given.model, states, given.t, given.columns):
        prey, predator = pair
        yield Note("fit.swapped-columns", follower=match[prey], leader=match[predator], prey=prey)
    yield from heading_warnings(given.model, match, given.columns, given.headings)
    yield from given.notes
    if given.match is None:
        yield from guess_match(given.model, given.t, given.columns, given.headings).notes


def _labels(fit: Fit, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(label(fit.specification.model, name) for name in names)


def _about_the_search(
    fit: Fit, errors: StandardErrors, profiles: Mapping[str, Profile]
) -> Iterator[Note]:
    model = fit.specification.model
    if AliasingCheck(fit.objective(FINE, None), fit.data)(fit.point[None])[0]:
        yield Note("fit.aliased")
    if not fit.confirmed:
        yield Note("fit.unconfirmed")
    for name, profile in profiles.items():
        # Along a valley that the data cannot fix, ridges are only refits that stopped short.
        trading = errors.of[name] is None and (errors.partners[name] or errors.flat.all())
        if not trading and (other := _second_optimum(profile)) is not None:
            value = fit.values[name]
            yield Note("fit.second-optimum", name=label(model, name), other=other, value=value)
            return


def _second_optimum(profile: Profile) -> float | None:
    """The best value within the interval that a ridge parts from the optimum."""
    best, depths = int(profile.deviance.argmin()), profile.deviance
    ridges = np.append(
        np.maximum.accumulate(depths[best::-1])[:0:-1], np.maximum.accumulate(depths[best:])
    )
    parted = (depths < 0.9 * profile.threshold) & (ridges > depths + _RIDGE)
    return float(profile.values[parted][depths[parted].argmin()]) if parted.any() else None


def loose_groups(
    fit: Fit, errors: StandardErrors, profiles: Mapping[str, Profile]
) -> Iterator[tuple[str, ...]]:
    """The values that the data cannot fix, with those that trade off together."""
    loose = [
        name
        for name, profile in profiles.items()
        if _is_loose(fit, name, profile, errors) and (profile.complete or errors.of[name] is None)
    ]
    while loose:
        group = [loose[0]]
        for name in group:
            group += [
                other for other in errors.partners[name] if other in loose and other not in group
            ]
        loose = [name for name in loose if name not in group]
        yield tuple(group)


def _about_the_values(
    fit: Fit,
    errors: StandardErrors,
    profiles: Mapping[str, Profile],
    combinations: Mapping[tuple[str, ...], tuple[Note, ...]],
) -> Iterator[Note]:
    model, unknowns = fit.data.model, fit.unknowns
    loose = [name for name, profile in profiles.items() if _is_loose(fit, name, profile, errors)]
    if lost := [name for name in loose if not profiles[name].complete]:
        yield Note("fit.unfinished-profile", names=_labels(fit, lost))
    for group in loose_groups(fit, errors, profiles):
        name, *others = _labels(fit, group)
        profile, partners = profiles[group[0]], _labels(fit, errors.partners[group[0]])
        if fixed := combinations.get(group):
            yield Note("fit.trade-off-fixing", names=(name, *others), combinations=fixed)
        elif others:
            yield Note("fit.trade-off", names=(name, *others))
        elif profile.closed == (False, True) and profile.low == 0:
            yield Note("fit.maybe-zero", name=name, high=profile.high)
        else:
            values = Note(_RANGES[profile.closed], low=profile.low, high=profile.high)
            code = "fit.unidentified-with" if partners else "fit.unidentified"
            yield Note(code, name=name, values=values, partners=partners)
    for name, bound in errors.at_bound.items():
        # Where any value fits as well, it is no more at the bound than elsewhere.
        if name not in profiles or any(profiles[name].closed):
            stated = bound != 0 or unknowns.stated[fit.free.index(name)]
            code = "fit.at-bound" if stated else "fit.at-zero"
            yield Note(code, name=label(model, name), bound=bound)
    for name in unknowns.names:
        turned = fit.values[name] < 0 < model.parameters.get(shared_name(name), 0)
        if turned and shared_name(name) not in roles_of(model).net_rates:
            yield Note("fit.negative-value", name=name)


def _is_loose(fit: Fit, name: str, profile: Profile, errors: StandardErrors) -> bool:
    low, high = profile.low, profile.high
    if low is None or high is None or not any(profile.closed):
        return True
    by_ratios = not (fit.unknowns.whole | fit.unknowns.signed)[fit.free.index(name)]
    return by_ratios and name not in errors.at_bound and high > _VAGUE * low


def _about_the_setting(fit: Fit) -> Iterator[Note]:
    model, data, unknowns = fit.data.model, fit.data, fit.unknowns
    yield from data.notes
    curves = np.nan_to_num(fit.comparison.predicted).reshape(-1, len(data.observation.outputs)).T
    for state, curve in zip(model.states, curves, strict=False):
        if curve.min() < -_ROUNDING * curve.max() and not data.negative.any():
            yield Note("fit.negative-state", state=state)
    for observable, curve in zip(
        data.observation.observables, curves[len(model.states) :], strict=True
    ):
        places = [each.place for each in data.series if each.observed == observable.text]
        counted = observable.gains and not (data.y[:, places] < 0).any()
        if counted and curve.min() < -_FALLING * curve.max():
            yield Note("fit.net-gain", observed=observable.text)
    if added := tuple(
        name for name in data.observation.added if name in map(shared_name, fit.free)
    ):
        yield Note("fit.added-values", names=added)
    if fit.specification.one_step and model.is_dde:
        first = data.t[np.isfinite(fit.comparison.observed).any(axis=1)][0]
        yield Note("fit.warm-up", t=float(data.t[data.t < first][-1]))
    if (
        fit.specification.noise not in COUNT_NOISES
        and fit.rss <= fit.objective(FINE, None).least_rss
    ):
        yield Note("fit.exact")
    if unknowns.unused:
        yield Note("fit.unused", names=_labels(fit, unknowns.unused))
    if unknowns.derived_initials:
        yield Note("fit.derived-initials", names=_labels(fit, unknowns.derived_initials))
    if model.is_discrete and fit.specification.step is None:
        if data.step != 1:
            yield Note("fit.step-length", step=data.step)
        elif (least := int(np.diff(data.averaged.steps).min())) > 1:
            yield Note("fit.several-steps", steps=least)
    if fit.aicc is None:
        yield Note("fit.no-aicc")
