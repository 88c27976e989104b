"""The leading modes of a large sector, a few at a time."""

from functools import partial

import numpy as np

from transfer._core._memory import PROBE_STEPS, probe_memory
from transfer._core.eigen._eigenpairs import Eigenpairs, Vectors, assess, distances, nearest
from transfer._core.eigen._graded import is_lost
from transfer._core.eigen._probe import SINGLE_PRECISION_FROM, Probe, probe, radius_estimate
from transfer._core.eigen._sector_solver import NEGLIGIBLE, TIE, SectorSolver, wanted
from transfer._core.eigen._subspace import FULL_ACCURACY, Subspace, small_eigenproblem
from transfer._core.orbits._basis import SectorBasis
from transfer._types import Array

_ROUGH = 1e-5  # enough for a left vector that only serves the error bound and the labels
_CROWDED = 1e-3  # modes this close would be mixed up in a rough left vector
_ROUNDS = 12
_PRODUCTS = 90  # for a sector: Arnoldi's method on either side, and one more probe


class ArnoldiSolver(SectorSolver):
    """Alternates between Arnoldi's method and a probe of the deflated operator."""

    def survey(self, threshold: float) -> None:
        self._found = self._new_subspace(0)
        self._ceiling = 1.0  # no eigenvalue that is still unfound exceeds this
        self._probe = self._look(threshold)

    def moduli(self) -> Array:
        estimates = np.minimum(np.abs(self._probe.ritz_values), self._ceiling * (1 - 3 * TIE))
        return np.concatenate([np.abs(self._found.values), estimates])

    def is_complete(self, threshold: float, enough: int) -> bool:
        floor = max(threshold * (1 - TIE), NEGLIGIBLE)
        if self._ceiling < floor or self._probe.excludes(floor):
            return True
        held = np.count_nonzero(np.abs(self._found.values) >= floor)
        return bool(held >= enough and self._ceiling <= threshold * (1 + TIE))

    def found_moduli(self) -> Array:
        return np.abs(self._found.values)

    def is_proven(self, threshold: float) -> bool:
        return False

    def expected_products(self, threshold: float) -> float:
        return float(_PRODUCTS * self.basis.degree)

    def advance(self, threshold: float) -> None:
        if self._probe.log_norm == np.inf or max(threshold, NEGLIGIBLE) < self._probe.least:
            self._probe = self._look(threshold, final=True)  # there may be only zeros left
            return
        moduli = np.abs(self._probe.ritz_values)
        count = max(1, int(np.count_nonzero(moduli >= 0.97 * min(threshold, moduli.max()))))
        if (crowd := int(np.count_nonzero(moduli >= 0.9))) >= 4:
            count = max(count, 2 * crowd)  # the probe's estimates each stand for a whole cluster
        if 3 * count > PROBE_STEPS:  # the probe is saturated, so there may be many more
            count = max(count, len(self._found.rows))
        values = self._found.extend(self._forward, count, self._probe.guess, FULL_ACCURACY)
        self._ceiling = min(self._ceiling, np.abs(values).max())
        self._probe = self._look(threshold, final=True)

    def _eigenpairs(self, threshold: float, exact_left: bool) -> Eigenpairs:
        values, coefficients, _ = small_eigenproblem(self._found.matrix)
        chosen = wanted(values, max(threshold, NEGLIGIBLE))
        others, values = np.concatenate([values[~chosen], self._probe.ritz_values]), values[chosen]
        right = Vectors(coefficients.T[chosen], self._found.rows)
        close = distances(values, np.concatenate([values, others])) < _CROWDED
        adjoint = self._adjoint_vectors(values, right, exact_left or close.sum() > len(close))
        self.release()
        residuals = np.abs(right.coefficients) @ self._found.residuals
        pairs = assess(self.basis, values, right, adjoint, residuals, others)
        if threshold >= SINGLE_PRECISION_FROM and not is_lost(pairs.values, pairs.errors).any():
            return pairs
        return self._with_zeros(pairs, threshold)

    def _with_zeros(self, pairs: Eigenpairs, threshold: float) -> Eigenpairs:
        """Give as 0, with an error, the modes that rounding has scattered or may have hidden."""
        kept = ~is_lost(pairs.values, pairs.errors)
        known = self._new_subspace(2)
        known.span(
            np.reshape([pairs.right[k] for k in np.flatnonzero(kept)], (-1, self.basis.dimension)).T
        )
        start, rounding = known.random_vector(), self.chain.rounding
        radius = radius_estimate(self._forward, known.rows, start, rounding)
        # The estimate overshoots the next eigenvalue a little, even where nothing is hidden.
        hidden = radius > 2 * threshold or not kept.all()
        count = min(self.basis.dimension - int(kept.sum()), self.count) * hidden
        # The hidden modes may lie anywhere within that radius, so also close to a found one.
        moduli = np.abs(pairs.values)
        pairs.separations = np.minimum(pairs.separations, np.maximum(moduli - radius, moduli / 50))
        return pairs.only(kept, [(0j, max(radius, NEGLIGIBLE))] * count)

    def _new_subspace(self, side: int) -> Subspace:
        sector = self.basis.sector
        seed = [side, sector.momentum, 1 + (sector.mirror or 0), 1 + (sector.swap or 0)]
        measure = partial(_size, self.basis, self.chain.rounding)
        dimension, dtype = self.basis.dimension, self.basis.dtype
        return Subspace(dimension, dtype, seed, self._threads, measure, self._work)

    def _look(self, threshold: float, final: bool = False) -> Probe:
        floor = max(threshold * (1 - TIE), NEGLIGIBLE)
        if self._ceiling < floor:
            return Probe(np.array([self._ceiling * (1 - TIE)]), np.inf)
        deflated, start = self._found.deflated(self._forward), self._found.random_vector()
        double = final and floor < SINGLE_PRECISION_FROM
        self._work.reserve(probe_memory(self._vector_bytes) * (1 + double))
        return probe(deflated, start, floor, PROBE_STEPS, self._threads, double=double)

    def _adjoint_vectors(self, values: Array, right: Vectors, exact: bool) -> Vectors:
        """Vectors dual to `right`. An eigenvalue that the adjoint does not confirm gets zeros."""
        if len(values) == 0:
            return right
        if exact or not (found := self._match(values, _ROUGH))[0].all():
            found = self._match(values, FULL_ACCURACY)
        matched, duals = found
        coefficients = np.zeros((len(values), len(duals.rows)), complex)
        pairing = np.linalg.pinv(duals.overlaps(right)[:, matched], 0).conj()
        coefficients[matched] = pairing @ duals.coefficients
        return Vectors(coefficients, duals.rows)

    def _match(self, values: Array, tolerance: float) -> tuple[Array, Vectors]:
        """Which of these eigenvalues the adjoint has too, by value, and its vectors for them."""
        space, sure = self._new_subspace(1), np.zeros(len(values), bool)
        for _ in range(_ROUNDS + len(values)):
            latest = space.extend(self._backward, int((~sure).sum()), None, tolerance)
            partners, coefficients, _ = small_eigenproblem(space.matrix)
            chosen, misses = nearest(values.conj(), partners)
            # A near miss may be a neighbour, standing in for a copy that is still to be found.
            sure = misses <= 10 * tolerance + 1e-12
            if sure.all() or np.abs(latest).max() < 0.9 * np.abs(values[~sure]).min():
                break
            if len(partners) > 3 * len(values) + _ROUNDS:
                break
        matched = misses <= 1e-3 * np.abs(values) + NEGLIGIBLE
        return matched, Vectors(coefficients.T[chosen[matched]], space.rows)


def _size(basis: SectorBasis, rounding: float, row: Array, residual: Array) -> float:
    """‖residual‖₁ over columns, with the rounding of the product that it comes from."""
    return basis.mass(residual) + rounding * basis.mass(row)
