"""Every long-term outcome that is open to a model with one set of parameters.

Linearisation names the stable equilibria, exactly, where a simulation would take for ever.
Simulation adds whatever else there is: from the user's starts, and from beside the unstable
equilibria, which is where basins meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from popsim_gui.core.analysis.equilibria.linearisation import Lineariser
from popsim_gui.core.analysis.equilibria.spectra import spectra_of
from popsim_gui.core.analysis.long_term.behaviour import SETTLED, Behaviour, Tail, perturbed
from popsim_gui.core.analysis.long_term.classifier import Classifier, KnownEquilibrium, Start
from popsim_gui.core.analysis.long_term.tallies import populations
from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.language.model import Model

# Growth below this part of the largest eigenvalue may be the error in the equilibrium.
_NEUTRAL = 1e-10
# A probe starts this far from an equilibrium, in the logarithms of the states.
_BESIDE = 0.02
# A species that a start leaves out is added at this part of the rarest one present.
_RARE = 1e-3


class Attractor(NamedTuple):
    behaviour: Behaviour
    persisting: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class IsolatedEquilibrium(KnownEquilibrium):
    escape: Floats | None
    """For a saddle or a threshold, the direction away from it, in the logarithms of the states."""
    outward: Floats | None = None
    """The same in the states themselves, where some are zero or negative."""


@dataclass(frozen=True, eq=False)
class ParameterPoint:
    """One set of parameters, with its starts and its equilibria."""

    parameters: Floats
    starts: list[Floats]
    equilibria: list[IsolatedEquilibrium]

    @property
    def attractors(self) -> list[IsolatedEquilibrium]:
        return [equilibrium for equilibrium in self.equilibria if equilibrium.stable]

    def probes(self) -> list[Floats]:
        return [
            perturbed(equilibrium.state * np.exp(side * _BESIDE * equilibrium.escape))
            for equilibrium in self.equilibria
            if equilibrium.escape is not None
            for side in (1, -1)
        ]

    def signed_probes(self) -> list[Floats]:
        """Either side of a saddle with a state at or below zero."""
        step = _BESIDE * np.abs(self.starts[0]).min()
        return [
            perturbed(equilibrium.state + side * step * equilibrium.outward)
            for equilibrium in self.equilibria
            if equilibrium.outward is not None
            for side in (1, -1)
        ]


def with_all_species_present(start: Floats) -> Floats:
    """The map says who can persist, so every species is given a chance."""
    present = np.abs(start[start != 0])
    return perturbed(np.where(start == 0, _RARE * (present.min() if len(present) else 1.0), start))


def isolated_equilibria(
    model: Model, parameters: Floats, states: Sequence[Floats], signed: bool = False
) -> list[IsolatedEquilibrium]:
    """Leaves out corners, and points on a line of equilibria: only a run can judge those."""
    if not len(states):
        return []
    lineariser, is_map, equilibria = Lineariser(model, parameters.tolist()), model.is_discrete, []
    smooth = [(state, linear) for state in states if (linear := lineariser.at(state))]
    spectra = spectra_of([linear for _, linear in smooth], is_map=is_map)
    for (state, linear), found in zip(smooth, spectra, strict=True):
        values, complete = found.values.tolist(), found.complete
        slack = _NEUTRAL * max(map(abs, values), default=0.0)
        if not values or any(abs(value - is_map) <= slack for value in values):
            continue
        leading = values[0]
        growth = abs(leading) - 1 if is_map else leading.real
        if growth <= slack and not complete:
            continue
        escape = outward = None
        if growth > slack and not leading.imag and leading.real > 0 and (signed or state.all()):
            matrix = linear.present - leading.real * np.eye(len(state))
            for lag, block in linear.delayed:
                matrix += block * (leading.real**-lag if is_map else np.exp(-lag * leading.real))
            if state.min() > 0:
                escape = np.linalg.svd(matrix * state / state[:, None])[2][-1]
            else:
                outward = np.linalg.svd(matrix)[2][-1]
        stable = None if abs(growth) <= slack else growth < 0
        equilibria.append(IsolatedEquilibrium(state, stable, leading, escape, outward))
    return equilibria


def _present(flags: Flags) -> tuple[int, ...]:
    return tuple(i for i, flag in enumerate(flags.tolist()) if flag)


def _attractor(model: Model, tail: Tail, point: ParameterPoint) -> Attractor | None:
    """None for a run that ends at one of the stable equilibria."""
    if tail.equilibrium is not None and point.equilibria[tail.equilibrium].stable:
        return None
    if tail.behaviour is Behaviour.UNSTABLE_REST:
        return Attractor(Behaviour.CANNOT_TELL)  # its start was perturbed, so it is only slow
    return Attractor(
        tail.behaviour,
        _present(populations(model) & ~tail.dying) if tail.behaviour in SETTLED else (),
    )


def _gather(
    point: ParameterPoint, own: list[Attractor | None], probed: list[Attractor | None]
) -> tuple[Attractor, ...]:
    """A probe that did not settle says nothing; a start of the user's that did not leaves doubt."""
    unknown = Attractor(Behaviour.CANNOT_TELL)
    attractors = [
        Attractor(Behaviour.STEADY, _present(equilibrium.state != 0))
        for equilibrium in point.attractors
    ]
    attractors += {attractor for attractor in own + probed if attractor and attractor != unknown}
    if Attractor(Behaviour.UNDEFINED) in own and not any(
        e.behaviour in SETTLED for e in attractors
    ):
        return (Attractor(Behaviour.UNDEFINED),)
    if not attractors or (unknown in own and len(attractors) < 2):
        return (unknown,)
    return tuple(sorted(attractors))


def attractors_at(
    classifier: Classifier, points: Sequence[ParameterPoint]
) -> list[tuple[Attractor, ...]]:
    groups = [(point.starts, point.probes(), point.signed_probes()) for point in points]
    starts = [
        Start(point.parameters, initial, point.equilibria)
        for point, group in zip(points, groups, strict=True)
        for initial in chain(*group)
    ]
    tails, found = iter(classifier.classify(starts)), []
    for point, group in zip(points, groups, strict=True):
        own, probed, mirrored = (
            [_attractor(classifier.model, next(tails), point) for _ in kind] for kind in group
        )
        # A population that is started below zero mostly runs away, which is of no interest.
        probed += [each for each in mirrored if each and each.behaviour in SETTLED]
        found.append(_gather(point, own, probed))
    return found
