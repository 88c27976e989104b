"""The eigenvalues of one sector that lie next to a root of unity ω, from the excursions.

An excursion of k steps and probability P, from the renewal state i to g·(state j), adds
P · conj ρ(g) · λ^−k to F(λ)[i, j], where ρ is the sector's representation. Then λ is a slow
eigenvalue of T if F(λ) has the eigenvalue 1: F is the Schur complement of T on the renewal states.
With λ = ω / (1 + u) and u small, that is the matrix pencil

    (A − u·L) l = 0,    A = 1 − F(ω),    L = dF/du.

A is nearly singular, and doubles would lose u in forming it. So it is formed in FLINT's high
precision, with each 1 replaced by the exact sum of its row's probabilities. Their rounding then
moves u by a relative amount only, as in the elimination of Grassmann, Taksar and Heyman. The
shifted inverse s·(A + s·L)⁻¹ is of order 1, and in doubles it gives every u near the shift s.
"""

import math
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq

from transfer._core.stationary._excursions import LEAST_CUTOFF, Excursions
from transfer._types import Array

_WINDOW = 1e4  # a shift serves the u within this factor of it, at a cost of four digits
FASTEST = 1e-4  # the largest |u| that is looked for; an eigensolver resolves larger ones
_GUARD_BITS = 96  # beyond those that tell the least lost probability from 0
_SAFETY = 2  # for the terms beyond first-order perturbation theory
_ROUNDING = 1e-12  # relative: exp(−x) carries the rounding of x < 700, and a few multiply
_EIGENSOLVER = 2e-15  # LAPACK's backward error on a matrix of order 1
_PRECISION_LOCK = threading.Lock()  # FLINT's precision is shared by all threads


class Roots(NamedTuple):
    """m eigenvalues λ = ω / (1 + u), by ascending |u|, with vectors on the n renewal states.

    Attributes:
        deviations: (m,) u.
        errors: (m,) an estimate of the error of u.
        right, left: (m, n, degree) each orbit's mass and value. Extended to all columns, the
            vectors are biorthonormal.
        losses: (m, n) the part of the error that is due to each state's lost excursions.
        vector_errors: (m,) an estimate of the relative error of `right`, in the 1-norm.
    """

    deviations: Array
    errors: Array
    right: Array
    left: Array
    losses: Array
    vector_errors: Array


def slow_roots(excursions: Excursions, representation: Array, turn: Fraction) -> Roots:
    """Every u up to `FASTEST`, for ρ of shape (order, degree, degree) and ω = exp(2πi·turn)."""
    pencil = _Pencil(excursions, representation.conj(), turn)
    with _PRECISION_LOCK, ctx.workprec(_GUARD_BITS - int(math.log2(excursions.lost.min()))):
        found = list(pencil.windows())
    deviations, noise, right, left = (
        np.concatenate(part)[::-1] for part in zip(*found, strict=True)
    )
    curvature = np.einsum("mi,ij,mj->m", right, pencil.derivative(2), left)
    right, left = pencil.on_states(right), pencil.on_states(left)

    # To first order, mass that is lost would have moved u by its amount times the left vector
    # where it lands. That vector is no larger anywhere than on the renewal states.
    masses, peaks = amplitudes(right), amplitudes(left).max(axis=1)
    losses = _SAFETY * peaks[:, None] * masses * excursions.lost
    conditions, sizes = peaks * (masses @ pencil.moment(1)), np.abs(deviations)
    errors = losses.sum(axis=1) + conditions * (_ROUNDING * sizes + noise)

    # The term u²·F″/2 is added by perturbation theory too, which fails beside a close neighbour.
    nonlinear = _SAFETY * peaks * (masses @ pencil.moment(2)) * sizes
    distances = np.abs(deviations[:, None] - deviations) + np.diag(np.full(len(sizes), np.inf))
    closeness = (conditions / distances.clip(LEAST_CUTOFF)).sum(axis=1) + 1 / FASTEST
    with np.errstate(over="ignore"):
        mixing = np.minimum(1, (errors + nonlinear * sizes) / conditions * closeness + nonlinear)
    errors += nonlinear * sizes * np.minimum(1, conditions * mixing)
    deviations = deviations - deviations**2 * curvature
    return Roots(deviations, errors, right, left, losses, mixing + _ROUNDING)


def amplitudes(vectors: Array) -> Array:
    """The 2-norm along the last axis. Squares would turn a mass under 1e-162 into 0."""
    return np.asarray(np.hypot.reduce(np.abs(vectors), axis=-1))


class _Pencil:
    """A and L, on the renewal states that have an amplitude in the sector."""

    def __init__(self, excursions: Excursions, representation: Array, turn: Fraction) -> None:
        self._excursions, self._representation, self._turn = excursions, representation, turn
        self._count, self._degree = len(excursions.states), representation.shape[1]
        self._is_real = representation.dtype == float and turn.denominator <= 2
        # The mean of ρ over a stabiliser projects on the amplitudes that the state can have.
        self._shares = excursions.stabilisers / excursions.stabilisers.sum(axis=1, keepdims=True)
        projectors = np.tensordot(self._shares, representation, 1)
        self._kept = np.flatnonzero(np.trace(projectors, axis1=1, axis2=2).real > 0.5)
        self._projector = scipy.linalg.block_diag(*projectors[self._kept])
        self._size = len(self._kept) * self._degree

    def moment(self, power: int) -> Array:
        """The mean of length^power for each state's excursions."""
        flows = self._excursions.arrivals
        return np.bincount(flows["start"], flows["mass"] * flows["step"] ** power, self._count)

    def derivative(self, order: int) -> Array:
        """The coefficient of u or u² in F."""
        flows, degree = self._excursions.arrivals, self._degree
        steps = flows["step"]
        factors = flows["mass"] * (steps if order == 1 else steps * (steps - 1) / 2)
        factors = factors * np.exp(-2j * np.pi * float(self._turn) * steps)
        blocks = np.zeros((self._count, self._count, degree, degree), complex)
        terms = factors[:, None, None] * self._representation[flows["element"]]
        np.add.at(blocks, (flows["start"], flows["orbit"]), terms)
        matrix = blocks[np.ix_(self._kept, self._kept)].swapaxes(1, 2).reshape(self._size, -1)
        matrix = self._projector @ matrix @ self._projector
        return np.asarray(matrix.real if self._is_real else matrix)

    def on_states(self, vectors: Array) -> Array:
        """Vectors of shape (m, size) as (m, states, degree)."""
        spread = np.zeros((len(vectors), self._count, self._degree), complex)
        spread[:, self._kept] = vectors.reshape(len(vectors), len(self._kept), self._degree)
        return spread

    def windows(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """u, the error of LAPACK in it, and its two vectors, for ever smaller shifts."""
        kind = arb_mat if self._is_real else acb_mat
        slope, identity = self.derivative(1), np.eye(self._size)
        exact, exact_slope, ones = self._exact(), kind(slope.tolist()), kind(identity.tolist())
        shift, pending = FASTEST / _WINDOW, self._size
        while pending:
            entries = (
                (exact + exact_slope * shift).solve(ones * shift, algorithm="approx").entries()
            )
            inverse = np.array(list(map(float if self._is_real else complex, entries)))
            inverse = inverse.reshape(identity.shape)
            # As a generalised problem, so that LAPACK does not balance it and spoil the vectors.
            values, duals, left = scipy.linalg.eig(inverse @ slope, identity, left=True)
            deviations = shift * (1 / np.where(np.abs(values) < 1e-30, 1e-30, values) - 1)
            sizes = np.abs(deviations)
            order = np.argsort(sizes)[: min(pending, np.count_nonzero(sizes < FASTEST))]
            pending = np.count_nonzero(sizes[order] < shift / _WINDOW) * (
                shift > LEAST_CUTOFF / 1e9
            )
            chosen = order[pending:][::-1]
            # The product with the inverse gives small masses their relative precision.
            right, left = duals[:, chosen].conj().T @ inverse, left[:, chosen].T
            right = np.linalg.solve(right @ slope @ left.T, right)
            yield (
                deviations[chosen],
                _EIGENSOLVER * shift / np.abs(values[chosen]) ** 2,
                right,
                left,
            )
            shift = max(sizes[order[:pending]].max(initial=0), 1e-14 * shift) / math.sqrt(_WINDOW)

    def _exact(self) -> Any:
        """A in high precision."""
        flows, count, degree = self._excursions.arrivals, self._count, self._degree
        period, representation = self._turn.denominator, self._exact_representation()
        # Flows with the same factor are added up first, which doubles do without harm.
        rounded = self._representation.reshape(-1, degree**2).round(9) + 0.0
        _, elements, classes = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        kinds = classes.ravel()[flows["element"]] * period + flows["step"] % period
        kinds, columns = np.unique(kinds, return_inverse=True)
        pairs, rows = np.unique(flows["start"] * count + flows["orbit"], return_inverse=True)
        masses = np.zeros((len(pairs), len(kinds)))
        np.add.at(masses, (rows, columns), flows["mass"])
        factors = []
        for element, step in zip(elements[kinds // period], (kinds % period).tolist(), strict=True):
            phase = acb(fmpq(-2 * step * self._turn.numerator, period)).exp_pi_i()
            phase = phase.real if self._is_real else phase
            factors.append([1, *(representation[element].ravel() * phase)])
        kind = arb_mat if self._is_real else acb_mat
        sums = np.array((kind(masses.tolist()) * kind(factors)).entries()).reshape(len(pairs), -1)

        totals = np.array([arb(lost) for lost in self._excursions.lost.tolist()])
        np.add.at(totals, pairs // count, sums[:, 0])
        blocks = np.zeros((count, count, degree, degree), object)
        blocks[pairs // count, pairs % count] = sums[:, 1:].reshape(-1, degree, degree)
        blocks = blocks[np.ix_(self._kept, self._kept)].swapaxes(1, 2)
        matrix = kind(blocks.reshape(self._size, -1).tolist())
        if degree > 1:  # else the projectors of the states that are kept are 1
            own = self._excursions.stabilisers[self._kept]
            means = [representation[fixing].sum(axis=0) / int(fixing.sum()) for fixing in own]
            projector = kind(scipy.linalg.block_diag(*means).tolist())
            matrix = projector * matrix * projector
        return (kind(np.diag(totals[self._kept].repeat(degree)).tolist()) - matrix).mid()

    def _exact_representation(self) -> Array:
        """ρ in high precision. Its real and imaginary parts are cosines of multiples of π/2w."""
        parts = 2 * self._excursions.chain.w
        cosines = np.array([arb.cos_pi_fmpq(fmpq(turn, parts)) for turn in range(parts + 1)])

        def exact(values: Array) -> Array:
            turns = np.arccos(values.clip(-1, 1)) * parts / np.pi
            return np.asarray(cosines[turns.round().astype(int)])

        real = exact(self._representation.real)
        if self._representation.dtype == float:
            return real
        return np.asarray(real + exact(self._representation.imag) * acb(1j))
