"""Eigenvalues of flows, multipliers of maps, and characteristic roots of delay equations."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.analysis.linearisation import Linearisation
from popsim_gui.core.arrays import Floats

Complexes = NDArray[np.complex128]

# An eigenvalue problem of this order takes about a tenth of a second.
_LARGEST_ORDER = 360
_FIRST_NODES, _SPARE_NODES = 24, 12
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
    complete = True
    if not linear.delayed:
        values = np.linalg.eigvals(linear.present)
    elif is_map:
        steps = int(linear.delayed[-1][0]) + 1
        if steps * len(linear.present) > _LARGEST_ORDER:
            return Spectrum(np.empty(0, complex), complete=False)
        values = np.linalg.eigvals(_companion(linear, steps))
    else:
        values, complete = _characteristic_roots(linear)
    values = np.where(np.abs(values.imag) <= _REAL * np.abs(values), values.real, values) + 0j
    growth = np.abs(values) if is_map else values.real
    # Rounded, so that ties (conjugates, roots of unity) fall in a fixed order.
    tied = np.round(growth / (np.abs(growth).max(initial=0) or 1), 13)
    values = values[np.lexsort((-values.imag, -values.real, -tied))]
    if linear.delayed and not is_map and len(values) > _ROOTS_KEPT:
        values = values[: _ROOTS_KEPT + (values[_ROOTS_KEPT - 1].imag > 0)]
    return Spectrum(values, complete)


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
    longest, most = linear.delayed[-1][0], max(6, _LARGEST_ORDER // len(linear.present) - 1)
    degree = min(_FIRST_NODES, most)
    roots = _collocated_roots(linear, degree)
    # No root to the right of `edge` oscillates faster than `fastest` (Gershgorin).
    edge = roots.real.max(initial=0.0)
    coupling = np.abs(linear.present - np.diag(np.diag(linear.present)))
    coupling += sum(np.abs(matrix) * math.exp(-edge * lag) for lag, matrix in linear.delayed)
    fastest = np.abs(np.linalg.eigvals(coupling)).max()
    wanted = _SPARE_NODES + math.ceil(min(0.7 * fastest * longest, 1e6))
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
