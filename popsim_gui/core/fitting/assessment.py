"""Estimates with their intervals and warnings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.cancellation import Cancellation, Progress
from popsim_gui.core.fitting.diagnostics.fit_warnings import (
    fit_warnings,
    loose_groups,
    magnifies_errors,
)
from popsim_gui.core.fitting.diagnostics.residual_patterns import explains_nothing
from popsim_gui.core.fitting.problem.predictions import FINE
from popsim_gui.core.fitting.problem.specification import label
from popsim_gui.core.fitting.search.estimation import Fit, Optimum, polished
from popsim_gui.core.fitting.uncertainty.combinations import fixed_combinations
from popsim_gui.core.fitting.uncertainty.derived_values import derived_values, profile_interval
from popsim_gui.core.fitting.uncertainty.local_profiles import local_profiles
from popsim_gui.core.fitting.uncertainty.profile_likelihood import Profile, Profiler
from popsim_gui.core.fitting.uncertainty.wald_errors import (
    StandardErrors,
    standard_errors,
)
from popsim_gui.core.notes import Note

# When the profiles stumble on an optimum that is better by so much of the rise that ends an
# interval, they begin again from it at once. On a rugged surface small gains never cease, so later
# rounds pass over those, which leaves an interval too wide by 5% at most. If large ones never
# cease either, there is no optimum for intervals to be about.
_GAINS = (0.01, 0.01, 0.1, 0.1, 0.1, 0.1)


@dataclass(frozen=True)
class Estimate:
    """A fitted value, its standard error and its 95% interval. None means that there is no such
    figure, or no limit on that side."""

    value: float
    se: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, eq=False)
class Uncertainty:
    fit: Fit
    """The fit that was given, unless the profiles found a better one. Show this one."""
    estimates: Mapping[str, Estimate]
    """For the free values, and the initial values that follow them."""
    profiles: Mapping[str, Profile]
    """Empty where no interval can be trusted: the fit is no result, chaotic, or not settled."""
    warnings: tuple[Note, ...]
    """The gravest first."""
    plausible: Floats
    """Points that fit nearly as well, the optimum first."""
    errors: StandardErrors
    combinations: Mapping[str, Estimate] = field(default_factory=dict)
    """What the data do fix of values that trade off, such as "b - d"."""


def assess(
    fit: Fit,
    cancellation: Cancellation | None = None,
    report: Progress = lambda _: None,
    *,
    quick: bool = False,
) -> Uncertainty:
    """Wald standard errors and profile-likelihood intervals. With `quick`, a profile that is
    nearly quadratic has only its ends, and a trendless series has none. Raises `Cancelled`."""
    for least_gain in _GAINS:
        errors = standard_errors(fit, cancellation)
        chaos = _chaos(fit, cancellation)
        if fit.flaw or chaos or (quick and explains_nothing(fit)):
            return _without_intervals(fit, errors, chaos)
        if quick and (local := local_profiles(fit, errors, cancellation)):
            profiles, plausible = local, fit.point[None]
            break
        profiler = Profiler(fit, errors, cancellation, least_gain)
        profiles = profiler.profiles(report)
        if (better := profiler.better()) is None:
            plausible = np.array([point for point, _ in profiler.plausible()])
            break
        other_optima = (Optimum(fit.values, fit.rss), *fit.other_optima)
        fit = polished(fit.objective(FINE, cancellation), better, other_optima, confirmed=False)
    else:
        reason = _chaos(fit, cancellation) or Note("fit.rugged")
        return _without_intervals(fit, standard_errors(fit, cancellation), reason)

    found, estimates = Uncertainty(fit, {}, profiles, (), plausible, errors), {}
    for name, error in errors.of.items():
        if profile := profiles.get(name):
            # A standard error describes the optimum's surroundings, so it belies an open profile.
            error = error if any(profile.closed) else None
            estimates[name] = Estimate(fit.values[name], error, profile.low, profile.high)
        else:
            estimates[name], *_ = derive(
                found, [label(fit.data.model, name)], cancellation
            ).values()
    fixed = {
        group: derive(found, fixed_combinations(fit, group, errors, plausible), cancellation)
        for group in loose_groups(fit, errors, profiles)
        if len(group) > 1
    }
    notes = {group: tuple(map(_combination, each.items())) for group, each in fixed.items()}
    return replace(
        found,
        estimates=estimates,
        warnings=fit_warnings(fit, errors, profiles, notes, None),
        combinations={text: e for each in fixed.values() for text, e in each.items()},
    )


def _chaos(fit: Fit, cancellation: Cancellation | None) -> Note | None:
    if fit.flaw or not magnifies_errors(fit, cancellation):
        return None
    return Note("fit.chaotic-map" if fit.data.model.is_discrete else "fit.chaotic-flow")


def _without_intervals(fit: Fit, errors: StandardErrors, reason: Note | None) -> Uncertainty:
    bare = {name: Estimate(fit.values[name], None, None, None) for name in errors.of}
    warnings = fit_warnings(fit, errors, {}, {}, reason)
    return Uncertainty(fit, bare, {}, warnings, fit.point[None][:0], errors)


def _combination(item: tuple[str, Estimate]) -> Note:
    text, estimate = item
    return Note("fit.combination", text=text, value=estimate.value)


def derive(
    uncertainty: Uncertainty, texts: Iterable[str], cancellation: Cancellation | None = None
) -> dict[str, Estimate]:
    """Expressions in the values, with delta-method errors and profile-likelihood intervals. One
    that is undefined at the fit has the value NaN. Raises `InputError` or `Cancelled`."""
    fit, plausible, found = uncertainty.fit, uncertainty.plausible, {}
    for text in texts:
        for key, derived in derived_values(fit.data, fit.unknowns, text).items():
            value = derived.at(np.array([list(fit.values.values())]))[0].item()
            if not len(plausible) or math.isnan(value):
                found[key] = Estimate(value, None, None, None)
                continue
            ends = profile_interval(fit, derived, uncertainty.profiles, plausible, cancellation)
            error = uncertainty.errors.along(uncertainty.errors.gradient(derived))
            found[key] = Estimate(value, None if ends == (None, None) else error, *ends)
    return found
