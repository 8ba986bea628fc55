"""Eigenvalues of flows, multipliers of maps, and characteristic roots of delay equations."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.analysis.equilibria.lambert import rightmost_roots
from popsim_gui.core.analysis.equilibria.linearisation import Linearisation, reachable
from popsim_gui.core.arrays import Floats

Complexes = NDArray[np.complex128]

# An eigenvalue problem of this order takes about a tenth of a second.
_LARGEST_ORDER = 360
_FIRST_NODES, _SPARE_NODES = 24, 12
# With more states than this, there are roots enough at fewer nodes, and blocks are solved apart.
_FEW_STATES, _FEWEST_NODES = 4, 6
_ROOTS_KEPT = 8
_NEWTON_ROUNDS = 4
# A repeated real eigenvalue splits by about the square root of rounding.
_REAL = 1e-7


@dataclass(frozen=True, eq=False)
class Spectrum:
    values: Complexes
    """The one that decides stability comes first."""
    complete: bool = True
    """False where one that matters may have been missed."""


def spectrum(linear: Linearisation, *, is_map: bool) -> Spectrum:
    if not linear.delayed and len(linear.present) == 1:
        return Spectrum(linear.present[0] + 0j)
    if not is_map and len(linear.present) == len(linear.delayed) == 1:
        ((lag, matrix),) = linear.delayed
        if roots := rightmost_roots(linear.present.item(), matrix.item(), float(lag), _ROOTS_KEPT):
            return Spectrum(np.array(roots, complex))
    parts = [_unordered(block, is_map) for block in _blocks(linear)]
    values, complete = np.concatenate([v for v, _ in parts]), all(whole for _, whole in parts)
    if linear.delayed and is_map and complete:
        # A block with shorter lags than the whole lacks some multipliers of zero.
        order = len(linear.present) * (int(linear.delayed[-1][0]) + 1)
        values = np.append(values, np.zeros(order - len(values)))
    values = np.array(_leading_first(values.tolist(), is_map=is_map), complex)
    if linear.delayed and not is_map and len(values) > _ROOTS_KEPT:
        values = values[: _ROOTS_KEPT + (values[_ROOTS_KEPT - 1].imag > 0)]
    return Spectrum(values, complete)


def _leading_first(found: list[complex], *, is_map: bool) -> list[complex]:
    """In plain Python, which for so few values is several times quicker than NumPy."""
    values = [complex(v.real if abs(v.imag) <= _REAL * abs(v) else v) + 0j for v in found]
    growth = [abs(value) if is_map else value.real for value in values]
    # Rounded, so that ties (conjugates, roots of unity) fall in a fixed order.
    scale = max(map(abs, growth), default=0.0) or 1.0
    keys = [
        (round(g / scale * 1e13, 0), v.real, v.imag) for g, v in zip(growth, values, strict=True)
    ]
    return [complex(real, imaginary) for _, real, imaginary in sorted(keys, reverse=True)]


def spectra_of(linears: Sequence[Linearisation], *, is_map: bool) -> list[Spectrum]:
    """The `spectrum` of each. Those without delays share one call of LAPACK."""
    if len(linears) < 2 or len(linears[0].present) == 1 or any(each.delayed for each in linears):
        return [spectrum(each, is_map=is_map) for each in linears]
    rows = np.linalg.eigvals(np.array([each.present for each in linears])).tolist()
    return [Spectrum(np.array(_leading_first(row, is_map=is_map))) for row in rows]


def spectrum_work(linear: Linearisation, *, is_map: bool) -> float:
    """Roughly what `spectrum` costs, in the solver's operations."""
    size = len(linear.present)
    if not linear.delayed:
        return eigenvalue_work(size)
    steps = linear.delayed[-1][0] + 1 if is_map else 1.5 * _first_nodes(size)
    return 2 * eigenvalue_work(int(min(size * steps, _LARGEST_ORDER)))


def eigenvalue_work(order: int) -> float:
    return float(order**2 * (order + 150))


def _blocks(linear: Linearisation) -> list[Linearisation]:
    """Groups of states that move each other. Each absent species is one, and has no delay left."""
    if not linear.delayed or len(linear.present) <= _FEW_STATES:
        return [linear]
    reach = reachable(linear.links)
    groups = (reach & reach.T).argmax(axis=1)
    lagging = np.any([matrix for _, matrix in linear.delayed], axis=0) & reach & reach.T
    groups[~np.isin(groups, groups[lagging.any(axis=1)])] = -1
    blocks = [(group, linear.among(np.flatnonzero(groups == group))) for group in np.unique(groups)]
    return [block if group >= 0 else Linearisation(block.present) for group, block in blocks]


def _unordered(linear: Linearisation, is_map: bool) -> tuple[NDArray[Any], bool]:
    if not linear.delayed:
        return np.linalg.eigvals(linear.present), True
    if not is_map:
        return _characteristic_roots(linear)
    steps = int(linear.delayed[-1][0]) + 1
    if steps * len(linear.present) > _LARGEST_ORDER:
        return np.empty(0, complex), False
    return np.linalg.eigvals(_companion(linear, steps)), True


def _first_nodes(size: int) -> int:
    return _FIRST_NODES if size <= _FEW_STATES else max(_FEWEST_NODES + 2, 80 // size)


def _companion(linear: Linearisation, steps: int) -> Floats:
    size = len(linear.present)
    matrix = np.eye(steps * size, k=-size)
    for lag, block in ((0.0, linear.present), *linear.delayed):
        matrix[:size, int(lag) * size : (int(lag) + 1) * size] = block
    return matrix


@functools.lru_cache(maxsize=16)
def _chebyshev(degree: int) -> tuple[Floats, Floats]:
    """The coefficients of each Lagrange polynomial on Chebyshev's points from 1 down to -1, and
    the matrix that differentiates on those points."""
    points = np.cos(np.pi * np.arange(degree + 1) / degree)
    basis = np.linalg.inv(np.polynomial.chebyshev.chebvander(points, degree))
    slopes = np.polynomial.chebyshev.chebval(points, np.polynomial.chebyshev.chebder(basis))
    return np.asarray(basis, float), np.asarray(slopes.T, float)


def _characteristic_roots(linear: Linearisation) -> tuple[Complexes, bool]:
    """The rightmost roots, and whether it is certain that none lies further right."""
    longest, most = (
        linear.delayed[-1][0],
        max(_FEWEST_NODES, _LARGEST_ORDER // len(linear.present) - 1),
    )
    degree = min(_first_nodes(len(linear.present)), most)
    roots = _collocated_roots(linear, degree)
    # No root to the right of `edge` oscillates faster than `fastest` (Gershgorin).
    edge = roots.real.max(initial=0.0)
    coupling = np.abs(linear.present - np.diag(np.diag(linear.present)))
    coupling += sum(np.abs(matrix) * math.exp(-edge * lag) for lag, matrix in linear.delayed)
    fastest = np.abs(np.linalg.eigvals(coupling)).max()
    spare = _SPARE_NODES if len(linear.present) <= _FEW_STATES else _FEWEST_NODES
    wanted = spare + math.ceil(min(0.7 * fastest * longest, 1e6))
    if wanted > degree:
        roots = _collocated_roots(linear, degree := min(wanted, most))
    return roots, degree >= wanted and len(roots) > 0


def _collocated_roots(linear: Linearisation, degree: int) -> Complexes:
    """Collocate the history on Chebyshev's points (Breda, Maset and Vermiglio 2005), then keep
    the eigenvalues that Newton's method confirms as roots of the characteristic equation."""
    size, longest = len(linear.present), linear.delayed[-1][0]
    basis, derivative = _chebyshev(degree)
    generator = np.kron(2 * derivative, np.eye(size))
    generator[:size] = 0
    for lag, matrix in ((0.0, linear.present), *linear.delayed):
        weights = np.polynomial.chebyshev.chebval(1 - 2 * lag / longest, basis)
        generator[:size] += np.kron(weights, longest * matrix)
    guesses = np.linalg.eigvals(generator) / longest + 0j
    guesses = guesses[np.argsort(-guesses.real)][: 2 * (_ROOTS_KEPT + size)]

    roots, step, identity = guesses, np.zeros_like(guesses), np.eye(size)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_ROUNDS):
            value, slope = roots[:, None, None] * identity - linear.present, identity
            for lag, matrix in linear.delayed:
                term = np.exp(-lag * roots)[:, None, None] * matrix
                value, slope = value - term, slope + lag * term
            usable = np.asarray(np.isfinite(value).all(axis=(1, 2)))
            exact = usable & (np.linalg.det(np.where(usable[:, None, None], value, 1)) == 0)
            value[~usable | exact] = identity
            step = 1 / np.trace(np.linalg.solve(value, slope), axis1=1, axis2=2)
            step = np.where(exact, 0, np.where(usable, step, np.nan))
            roots = roots - step
        scale = np.abs(roots) + 1 / longest
        confirmed = (np.abs(step) < 1e-7 * scale) & (np.abs(roots - guesses) < 1e-2 * scale)
    return roots[confirmed]
