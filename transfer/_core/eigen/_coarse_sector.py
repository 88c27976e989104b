"""The coarse chain in one sector: its slow modes, and a proof that T has no others."""

from collections.abc import Mapping

import numpy as np

from transfer._core.eigen._coarse import LEAST_MODULUS, CoarseChain
from transfer._core.eigen._eigenpairs import distances, groups
from transfer._core.eigen._refine import subspace_iteration
from transfer._core.eigen._subspace import small_eigenproblem
from transfer._core.orbits._basis import SectorBasis
from transfer._types import Array
from transfer.model._columns import Column

_STEPS = 16  # of subspace iteration; each halves the faster modes' share, or better
_APART = 10  # losses; a mode is refined with any nearer one, which would slow its convergence
_CHECKS = (4, 8, 16, 32, 64)  # the steps after which the proof is tried
_SPURIOUS = 0.1  # a Ritz value with a larger residual is half of a pair that the block cuts through
_ROUNDING = 1e-12


class CoarseSector:
    """The coarse matrix B, and its eigenpairs (μ, z) down to the least modulus that it sees.

    Attributes:
        places: The sector's coordinates that lie on the coarse orbits.
        matrix: B on those coordinates.
        block: Orthonormal columns that span its slow modes, and a few faster ones.
        values: The slow eigenvalues μ.
        losses: ‖Tz − μz‖₁ / ‖z‖₁ for each, which is about how far it is from T's own.
    """

    def __init__(self, coarse: CoarseChain, basis: SectorBasis) -> None:
        self._coarse, self._basis, among = coarse, basis, coarse.transitions.among
        self.places, owners = basis.places(among)
        self._taboo = np.flatnonzero(np.isin(among[owners], coarse.taboo))
        self._scale = np.sqrt(basis.orbits.sizes(among))[owners]
        self._lost = ((1 - coarse.transitions.kept[owners]).clip(0) + _ROUNDING) * self._scale
        self.values, self.losses = np.empty(0, complex), np.empty(0)
        if len(self._taboo) == 0:  # then the sector has no slow mode
            return
        self.matrix = coarse.transitions.block(basis)
        extra, random = 2, np.random.default_rng(0)
        while True:  # a cycle of p orbits has p slow modes, even if only one of them is taboo
            start = np.hstack([self._units(), random.standard_normal((len(self.places), extra))])
            self.block, small = subspace_iteration(self.matrix, start, _STEPS)
            values, self._turn, _ = small_eigenproblem(small)
            if np.abs(values).min() < LEAST_MODULUS or len(values) == len(self.places):
                break
            extra += len(values)
        vectors = self.block @ self._turn
        vectors /= self._scale @ np.abs(vectors)
        residuals = self._scale @ np.abs(self.matrix @ vectors - values * vectors)
        self._slow = (np.abs(values) >= LEAST_MODULUS) & (residuals < _SPURIOUS)
        self.values, self._vectors = values[self._slow], vectors[:, self._slow]
        self.losses = self._lost @ np.abs(self._vectors) + residuals[self._slow]

    def with_neighbours(self, chosen: Array) -> Array:
        """This mask of modes, with those too close to part from them, and with their conjugates."""
        reach = _APART * self.losses + 1e-6
        close = distances(self.values, self.values) <= reach + reach[:, None]
        if self._basis.dtype == float:
            close |= distances(self.values, self.values.conj()) <= reach + reach[:, None]
        closed = np.zeros(len(chosen), bool)
        for group in groups(close):
            closed[group] = chosen[group].any()
        return closed

    def weights(self, right: Mapping[Column, complex], left: Mapping[Column, complex]) -> Array:
        """Each slow mode's weight in left·Bⁿ·right = Σ weight · μⁿ."""
        start, end = (self._basis.project(vector)[self.places] for vector in (right, left))
        for _ in range(_STEPS):
            start = self.matrix @ start
        vectors = self.block @ self._turn
        shares = np.linalg.lstsq(vectors, start, rcond=None)[0] * (end.conj() @ vectors)
        return np.asarray(shares[self._slow] / self.values**_STEPS)

    def excludes(self, modulus: float, rows: Array, found: Array) -> bool:
        """Whether it is proven that T has no eigenvalue of this modulus or more, but those found.

        Such an eigenvalue λ would have a left vector l that is 0 on the found right vectors. Scale
        it so that its largest value on the taboo orbits is 1. Then |l| ≤ Y everywhere, where Y is
        the `amplification`. Now let e be one taboo orbit: l·e = l·Tᵏe / λᵏ. Write Tᵏe as what B
        lost on the way, plus found vectors, plus coarse modes, for which l·z = l·(Tz − μz)/(λ − μ),
        plus a rest. If these parts leave |l·e| < 1 for every e, there is no such l.

        Args:
            modulus: The least |λ| to rule out.
            rows: They span the invariant subspace of T that has been found.
            found: The mask of the coarse modes to which it corresponds.
        """
        limit = 0.95 / self._coarse.amplification(modulus) / self._basis.degree**0.5
        if len(self._taboo) == 0 or limit == 0:
            return bool(limit > 0)
        if (np.abs(self.values[~found]) >= modulus).any():
            return False
        # What each vector that is taken out adds to |l·e|, in units of Y.
        inside = rows[:, self.places].T
        tails = np.array([self._basis.mass(row) for row in rows]) - self._scale @ np.abs(inside)
        costs = self.losses[~found] / (modulus - np.abs(self.values[~found]))
        removable = np.hstack([inside, self._vectors[:, ~found][:, costs < 1]])
        costs = np.concatenate([tails + _ROUNDING, costs[costs < 1]])
        inverse = np.linalg.pinv(removable)
        masses, lost = self._units() / self._scale[self._taboo], np.zeros(len(self._taboo))
        for step in range(1, _CHECKS[-1] + 1):
            lost += self._lost @ np.abs(masses) / modulus
            masses = self.matrix @ masses / modulus
            if step in _CHECKS:
                shares = inverse @ masses
                rest = self._scale @ np.abs(masses - removable @ shares)
                still_open = ~(lost + costs @ np.abs(shares) + rest < limit)
                masses, lost = masses[:, still_open], lost[still_open]
                if len(lost) == 0 or lost.max() >= limit:
                    break
        return len(lost) == 0

    def _units(self) -> Array:
        """A column for each taboo coordinate."""
        units = np.zeros((len(self.places), len(self._taboo)), self._basis.dtype)
        units[self._taboo, np.arange(len(self._taboo))] = 1
        return units
