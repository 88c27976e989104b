"""The exact mean similarity I(n) of a growing retina, and its expansion over the leading modes.

With P(n) = Tⁿ·P(0) the distribution of column n, Eqs. (7) and (10) give

    I(n) = Σ_j I_j · P_j(n) = Σ_l c_l · I(λ_l) · λ_lⁿ.

No symmetry changes a similarity, so only the fully symmetric part of P(0) counts. Vectors here are
in the orthonormal basis of that sector. Their product with `basis.constant()`, entry by entry, is
the probability of each orbit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from transfer._core._memory import operator_memory, sector_dimension
from transfer._core._modes import Mode, leading, vectors_of, weight_error, without_vectors
from transfer._core.eigen._describe import SectorVectors
from transfer._core.eigen._powers import KRYLOV_ROWS
from transfer._core.eigen._search import search_memory
from transfer._core.eigen._work import Work
from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._operator import FullChain
from transfer._core.stationary._censored import DecayVectors
from transfer._core.stationary._slow_modes import SlowModes
from transfer._errors import CalculationError
from transfer._runtime._resources import require_memory
from transfer._types import Array, Progress
from transfer.growth._result import Stationary, Term
from transfer.growth._start import Start
from transfer.model._model import Model
from transfer.model._tissue import STATIONARY
from transfer.spectrum import FullSpectrum

_LONGEST_TRANSIENT = 20_000  # columns that growth at t = 0 may take to reach its cycles
_NEGLIGIBLE_EIGENVALUE = 1e-3  # the term of a smaller eigenvalue is below 1e-12 after four columns
_LARGEST_VECTOR_ERROR = 0.1  # an eigenvector with a larger error gives no term
_LARGEST_KRYLOV = 2**27  # bytes; w = 8 fits in any model, and w = 10 is spared another 300 MB


def krylov_memory(dimension: float) -> float:
    """The bytes of the Krylov space in which a long curve goes on, or 0 if it goes without one."""
    size = 8 * KRYLOV_ROWS * dimension
    return size if size <= _LARGEST_KRYLOV else 0


@dataclass(frozen=True)
class SymmetricChain:
    """T on the fully symmetric sector, with the similarities of its orbits.

    Attributes:
        chain: T on all columns.
        basis: The basis of the sector, with one vector for each orbit.
    """

    model: Model
    chain: FullChain
    basis: SectorBasis
    progress: Progress

    @classmethod
    def of(
        cls, model: Model, w: int, t: float, threads: int, progress: Progress
    ) -> "SymmetricChain":
        """Build the chain, or raise TooLargeError if it would not fit in memory."""
        sector = model.symmetry.symmetric_sector
        size = operator_memory(model.symmetry, w, sector)
        size += krylov_memory(sector_dimension(model.symmetry, w, sector))
        require_memory(size, f"an exact curve at w = {w}", 'use `method="sample"`')
        chain = FullChain(model, w, t, threads, progress)
        basis = SectorBasis(chain.orbits, sector)
        return cls(model, chain, basis, progress)

    def similarities(self, vector: Array) -> Array:
        """Σ_j I_j · vector_j over the columns j, radial and circular: the first sum of Eq. (10)."""
        mass = vector * self.basis.constant()
        counts = self.chain.pair_counts.values()
        return np.array([(mass * pairs).sum() / self.chain.w for pairs in counts])

    def distributions(self, vector: Array) -> Iterator[Array]:
        """Tⁿ · vector for n = 0, 1, 2, …"""
        operator = self.chain.operator(self.basis)
        while True:
            yield vector
            vector = operator.matvec(vector)

    def frozen_limit(self, start: Start) -> Stationary:
        """At t = 0, the long-run means from this start, averaged over the cycles that it enters."""
        operator, scale = self.chain.operator(self.basis), self.basis.constant()
        vector, previous = start.coordinates(self.basis), np.inf
        for step in range(1, _LONGEST_TRANSIENT):
            change = (operator.matvec(vector) - vector) / 2  # (1 + T)/2 damps every cycle
            vector, size = vector + change, np.abs(change) @ scale
            if size <= self.chain.rounding and size < previous:
                still_to_come = size / (1 - size / previous)  # as a geometric series
                radial, circular = self.similarities(vector).clip(0, 1).tolist()
                error = float(step * self.chain.rounding + 2 * still_to_come)
                return Stationary(radial=radial, circular=circular, error=error)
            previous = size
        raise CalculationError(f"the chain has not settled after {_LONGEST_TRANSIENT:,} columns")

    def expansion(self, start: Start, count: int, slow: SlowModes) -> tuple[list[Term], int]:
        """The terms of Eq. (10) for the sector's `count` leading modes, and how many are left out.

        The list ends before the first term that can't be resolved, so it has no holes. Modes whose
        eigenvalue is all but 0 don't count as left out. At low t the eigensolver mixes the vectors
        of λ1 and λ5, so these come from `slow`.
        """
        model, w, sectors = self.chain.model, self.chain.w, {self.basis.sector: 1}
        count = min(count, self.basis.dimension)
        size = search_memory(model.symmetry, w, sectors, count, "auto")
        require_memory(size, f"finding {count} modes at w = {w}", "lower `modes`")
        solver = FullSpectrum(self.chain, Work(self.progress), vectors=True)
        groups = solver.leading(sectors, count)  # each is a real mode, or a conjugate pair
        solved = {mode.label: mode for group in groups for mode in group}
        modes = leading([list(map(slow.improve, group)) for group in groups], count)
        modes = tuple(mode for mode in modes if abs(mode.value) > mode.error)  # zeros add nothing
        initial, terms = start.coordinates(self.basis), list[Term]()
        for place, mode in enumerate(modes):
            found = self._coefficient(mode, solved[mode.label] if mode.label else mode, initial)
            if found is None:
                rest = modes[place:]
                return terms, sum(abs(each.value) > _NEGLIGIBLE_EIGENVALUE for each in rest)
            weight = np.linalg.norm(list((mode.weights or {}).values()))
            if mode.label or weight > self.chain.rounding:  # or else it adds to neither similarity
                terms.append(Term(mode=without_vectors(mode), coefficient=found[0], error=found[1]))
        return terms, 0

    def _coefficient(
        self, mode: Mode, solved: Mode, initial: Array
    ) -> tuple[complex, float] | None:
        """c = left · initial, Eq. (7), and its error. `solved` is the eigensolver's own mode."""
        if mode.weights is None:
            return None
        if mode.label == STATIONARY:  # its left vector is all ones
            return 1 + 0j, 0.0
        scale = self.basis.constant()
        if isinstance(decay := vectors_of(mode), DecayVectors):
            return complex(decay.left * scale @ initial), decay.error
        vectors, error = vectors_of(solved), weight_error(solved)
        if not isinstance(vectors, SectorVectors) or error > _LARGEST_VECTOR_ERROR:
            return None
        coefficient = complex(vectors.adjoint.conj() @ initial)
        # The left vector is as uncertain as the right one, in proportion to its largest entry.
        error = (error + self.chain.rounding) * float(np.abs(vectors.adjoint / scale).max())
        return coefficient if mode.value.imag else complex(coefficient.real), error
