"""All modes of a small sector at once, by LAPACK."""

import sys
from collections.abc import Callable

import numpy as np

from transfer._core.eigen._eigenpairs import Eigenpairs, Vectors, assess, nearest
from transfer._core.eigen._graded import graded_eigenvalues, is_lost
from transfer._core.eigen._sector_solver import NEGLIGIBLE, SectorSolver, reaches, wanted
from transfer._core.eigen._subspace import small_eigenproblem
from transfer._core.orbits._basis import SectorBasis
from transfer._types import Array
from transfer.model._tissue import in_pool

_SMALL = 0.5  # rounding scatters zero eigenvalues, but never as far out as this
_UNDERFLOW = 1e-28  # the most probability that a product may lose, beside `FullChain.dropped`


class DenseSolver(SectorSolver):
    """Writes out the sector's matrix, on the columns whose cells are all in the pool.

    No other column is ever grown, so the rest of the eigenvalues are exactly 0.
    """

    def survey(self, threshold: float) -> None:
        absent = 1 - in_pool(self.chain.model)
        counts = self.chain.orbits.ring_sums(absent[:, None].repeat(len(absent), axis=1))
        self._places = np.flatnonzero(self.basis.per_coordinate(counts) == 0)
        self._matrix = _written_out(self._forward, self.basis.dimension, self._places)
        # An exactly defective eigenvalue has no finite condition number; a nudged one has.
        nudge = 1e-17 * np.random.default_rng(0).standard_normal(self._matrix.shape)
        self._values, self._right, self._adjoint = small_eigenproblem(self._matrix + nudge)
        self._graded: tuple[Array, Array, float] | None = None

    def moduli(self) -> Array:
        if self._graded is None:
            return np.abs(self._values)
        values, errors, radius = self._graded
        return np.where(is_lost(values, errors), _zero_errors(values, errors, radius), abs(values))

    def is_complete(self, threshold: float, enough: int) -> bool:
        return threshold >= _SMALL or self._graded is not None or len(self._places) == 0

    def is_proven(self, threshold: float) -> bool:
        return threshold >= _SMALL or self._graded is None or self._graded[2] < threshold

    def expected_products(self, threshold: float) -> float:
        return 0.0

    def advance(self, threshold: float) -> None:
        """Solve again, with care for the small eigenvalues."""
        # Signs and phases can cancel in this sector, but its rounding is that of the symmetric one.
        chain, orbits = self.chain, self.chain.orbits
        symmetric = chain.operator(SectorBasis(orbits, orbits.symmetry.symmetric_sector), 1)
        own = self.basis.per_coordinate(np.arange(len(orbits)))[self._places]
        sizes = _written_out(symmetric.matvec, len(orbits), own) + _UNDERFLOW
        relative = chain.rounding + sys.float_info.epsilon * np.abs(np.log(sizes))
        floor = orbits.order * (_UNDERFLOW + chain.dropped)
        self._graded = graded_eigenvalues(self._matrix, relative * sizes + floor)

    def _eigenpairs(self, threshold: float, exact_left: bool) -> Eigenpairs:
        pairs = self._with_vectors(wanted(self._values, threshold))
        never_grown = min(self.basis.dimension - len(self._places), self.count)
        zeros = [(0j, NEGLIGIBLE)] * (never_grown if threshold <= NEGLIGIBLE else 0)
        if self._graded is None:
            return pairs.only(np.ones(len(pairs.values), bool), zeros)
        moduli = np.abs(pairs.values)
        kept = (moduli >= _SMALL) | (pairs.errors <= np.minimum(1e-6, 1e-3 * moduli))
        values, errors, radius = self._graded
        rest = reaches(self.moduli(), threshold)
        rest[nearest(pairs.values[kept], values)[0]] = False
        lost = is_lost(values, errors)
        errors = np.where(lost, _zero_errors(values, errors, radius), errors)
        values = np.where(lost, 0, values)
        return pairs.only(kept, [*zip(values[rest], errors[rest], strict=True), *zeros])

    def _with_vectors(self, chosen: Array) -> Eigenpairs:
        values, places = self._values[chosen], self._places
        right, adjoint = np.zeros((2, len(values), self.basis.dimension), self._right.dtype)
        right[:, places], adjoint[:, places] = self._right.T[chosen], self._adjoint.T[chosen]
        if len(places) < self.basis.dimension:  # a left vector has values on the other columns too
            others = np.setdiff1d(np.arange(self.basis.dimension), places)
            for row, value in zip(
                adjoint, values if adjoint.dtype == complex else values.real, strict=True
            ):
                row[others] = self._backward(row)[others] / (value.conjugate() or 1)
        own = right[:, places]
        residuals = np.abs(own @ self._matrix.T - values[:, None] * own)
        residuals = (residuals + self.chain.rounding * np.abs(own)) @ self.basis.constant()[places]
        vectors = (Vectors(np.eye(len(values)), rows) for rows in (right, adjoint))
        return assess(
            self.basis, values, next(vectors), next(vectors), residuals, self._values[~chosen]
        )


def _zero_errors(values: Array, errors: Array, radius: float) -> Array:
    """How far from 0 each lost eigenvalue may be."""
    return np.asarray(np.minimum(np.abs(values) + errors, radius).clip(NEGLIGIBLE))


def _written_out(apply: Callable[[Array], Array], dimension: int, places: Array) -> Array:
    """An operator's matrix, on these rows and columns."""
    columns = [apply(np.eye(1, dimension, place)[0])[places] for place in places]
    return np.array(columns).reshape(len(places), len(places)).T
