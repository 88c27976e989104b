"""The slow modes of a large sector, by way of the coarse chain."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from transfer._core._memory import refinement_memory
from transfer._core.eigen._coarse import LEAST_MODULUS, CoarseChain
from transfer._core.eigen._coarse_sector import CoarseSector
from transfer._core.eigen._eigenpairs import Eigenpairs, Vectors, assess
from transfer._core.eigen._iterative import ArnoldiSolver
from transfer._core.eigen._probe import SINGLE_PRECISION_FROM
from transfer._core.eigen._refine import Approximation, refine, subspace_iteration
from transfer._core.eigen._sector_solver import TIE
from transfer._core.eigen._subspace import small_eigenproblem
from transfer._types import Array
from transfer.model._tissue import PatternMode

_MARGINS = (6, 40)  # in losses: how far below the threshold a mode is refined, at each attempt
_ROUGH = 0.05  # for a left vector that only serves the error bound, which has a factor 2 to spare
_PRODUCTS = 14  # for each mode: about ten for its right vector and four for its left one


class TwoLevelSolver(ArnoldiSolver):
    """Refines the coarse modes and proves that there are no others. Else Arnoldi takes over."""

    def __init__(self, coarse: CoarseChain, *setting: Any) -> None:
        super().__init__(*setting)
        self._coarse = coarse

    def survey(self, threshold: float) -> None:
        self._sector = CoarseSector(self._coarse, self.basis)
        self._refined = np.zeros(len(self._sector.values), bool)
        self._found, self._ceiling, self._probing = self._new_subspace(0), 1.0, False
        self._proven_from = np.inf

    def moduli(self) -> Array:
        if self._probing:
            return super().moduli()
        estimates = self._sector.values[~self._refined]
        return np.asarray(np.abs(np.concatenate([self._found.values, estimates])))

    def is_proven(self, threshold: float) -> bool:
        return bool(self._proven_from <= threshold * (1 - TIE))

    def is_complete(self, threshold: float, enough: int) -> bool:
        return self.is_proven(threshold) or (
            self._probing and super().is_complete(threshold, enough)
        )

    def expected_products(self, threshold: float) -> float:
        if self._probing or threshold < LEAST_MODULUS:
            return super().expected_products(threshold)
        return float(_PRODUCTS * self.basis.degree * self._near(threshold, _MARGINS[0]).sum())

    def advance(self, threshold: float) -> None:
        if self._probing:
            super().advance(threshold)
            return
        sector, floor = self._sector, threshold * (1 - 2 * TIE)
        for margin in _MARGINS:
            if not self._refine(self._near(threshold, margin)) or floor < LEAST_MODULUS:
                break
            # A lower modulus first, in case the threshold falls as other sectors are solved.
            next_modulus = np.abs(sector.values[~self._refined]).max(initial=0.9 * floor)
            for modulus in (min(floor, (floor + next_modulus) / 2), floor):
                if sector.excludes(modulus, self._found.rows, self._refined):
                    self._proven_from = modulus
                    return
        self._probing, self._probe = True, self._look(threshold)

    def follow(self, references: Collection[PatternMode], stationary: bool) -> bool:
        """Refine just these labelled modes, and λ1 if asked. False if they don't stand out.

        They stand out if the coarse weights meet the rule for labels with room to spare.
        """
        sector, values = self._sector, self._sector.values
        if len(values) == 0:
            return False
        chosen = (np.arange(len(values)) == values.real.argmax()) & stationary
        for reference in references:
            weights = sector.weights(reference.right, reference.wave)
            own = sector.with_neighbours(np.abs(weights) == np.abs(weights).max())
            slower = ~own & (np.abs(values) > np.abs(values[own]).min())
            if not (abs(weights[own].sum() - 1) < 0.3 and np.abs(weights[slower]).sum() < 0.2):
                return False
            chosen |= own
        return self._refine(sector.with_neighbours(chosen))

    def _eigenpairs(self, threshold: float, exact_left: bool) -> Eigenpairs:
        only_refined = len(self._found.values) == self._refined.sum()
        if only_refined and (threshold >= SINGLE_PRECISION_FROM or not self._probing):
            with suppress(np.linalg.LinAlgError):
                return self._refined_pairs(exact_left)
        if not self._probing:
            self._probing, self._probe = True, self._look(threshold)
        return super()._eigenpairs(threshold, exact_left)

    def _near(self, threshold: float, margin: float) -> Array:
        """The coarse modes that are refined already, or that may reach the threshold."""
        reach = np.abs(self._sector.values) + margin * self._sector.losses
        return self._sector.with_neighbours(self._refined | (reach >= threshold * (1 - 3 * TIE)))

    def _refine(self, chosen: Array) -> bool:
        """Make these coarse modes the found ones. False if that fails."""
        if (chosen == self._refined).all():
            return True
        sector, basis, rounding = self._sector, self.basis, self.chain.rounding
        self._found, self._refined = self._new_subspace(0), np.zeros_like(chosen)
        self._work.reserve(refinement_memory(self._vector_bytes, int(chosen.sum())))
        coarse = Approximation(sector.places, sector.matrix, sector.block)
        try:
            rows, matrix, residuals = refine(
                self._forward,
                basis.dimension,
                coarse,
                sector.values[chosen],
                basis.mass,
                rounding / 2,
                self._threads,
            )
        except np.linalg.LinAlgError:
            return False
        residuals += rounding * np.array([basis.mass(row) for row in rows])
        self._found.adopt(rows, matrix, residuals)
        self._refined = chosen
        return True

    def _refined_pairs(self, exact_left: bool) -> Eigenpairs:
        found, sector, basis = self._found, self._sector, self.basis
        values, coefficients, _ = small_eigenproblem(found.matrix)
        right = adjoint = Vectors(coefficients.T, found.rows)
        if len(values):
            matrix = sector.matrix.conj().T.tocsr()
            coarse = Approximation(
                sector.places, matrix, subspace_iteration(matrix, sector.block, 16)[0]
            )
            tolerance = self.chain.rounding if exact_left else _ROUGH
            rows = refine(
                self._backward,
                basis.dimension,
                coarse,
                values.conj(),
                basis.peak,
                tolerance,
                self._threads,
            ).rows
            adjoint = Vectors(
                np.linalg.inv(Vectors(np.eye(len(rows)), rows).overlaps(right)).conj(), rows
            )
        self.release()
        # A mode that the coarse chain does not see may lie anywhere within the least modulus.
        unseen = 0.9 * LEAST_MODULUS * np.exp(1j * np.angle(values))
        others = np.concatenate([sector.values[~self._refined], unseen])
        return assess(
            basis, values, right, adjoint, np.abs(coefficients.T) @ found.residuals, others
        )
