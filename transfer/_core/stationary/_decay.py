"""λ5's vectors where it is too near 1 for an eigensolver to part it from the other slow modes.

Censoring T/λ to the renewal states leaves a small matrix F with the eigenvalue 1. Its rows sum to
1 + (1/λ − 1) · length, so with the gap 1 − λ known, 1 − F is formed without subtracting from 1.
"""

from dataclasses import dataclass

import numpy as np

from transfer._core.orbits._orbits import shared_orbits
from transfer._core.stationary._elimination import fundamental_matrix
from transfer._core.stationary._renewal import Censored, Renewal, occupation
from transfer._core.stationary._state import SymmetricVector
from transfer._types import Array
from transfer.model._columns import encode, pattern_columns

# Inverse iteration is shifted by this share of the gap. Each step then gains four digits, and a
# small pivot costs four at most.
_OFFSET = 1e-4
_INVERSE_STEPS = 8
_ROUNDING = 1e-11


@dataclass(frozen=True)
class DecayVectors:
    """λ5's vectors, normalised as in docs/theory/model.md.

    Attributes:
        left: Its value on each orbit of all q^w columns.
        error: An estimate of the relative error of either: of `right` in the 1-norm, and of `left`
            in the largest entry.
    """

    right: SymmetricVector
    left: Array
    error: float

    @property
    def weight_error(self) -> float:
        """The error of either weight."""
        return self.error * float(np.abs(self.right.masses).sum())

    def on_columns(self, left: bool) -> Array:
        """One of the two vectors, as q^w values."""
        if not left:
            return self.right.on_columns()
        w = self.right.columns.shape[1]
        orbits = shared_orbits(self.right.symmetry, w).locate(np.arange(6**w))[0]
        values: Array = self.left[orbits]
        return values


def decay_vectors(renewal: Renewal, gap: float, precision: float) -> DecayVectors | None:
    """The vectors of the eigenvalue 1 − gap. None if that is not slow, or is not found."""
    chain, value = renewal.chain, 1 - gap
    if gap * renewal.wait > 0.5:  # excursions of T/λ might not die out
        return None
    results = []
    for steps in renewal.ways():
        censored = renewal.censor(steps, value)
        results.append((3 * float((censored.lost / censored.lengths).max()) / gap, steps, censored))
        if results[-1][0] < _OFFSET * precision:
            break
    error, steps, censored = min(results, key=lambda result: result[0])
    rates, values, change = _null_vectors(censored, gap / value)
    masses = occupation(steps, rates, value)
    orbits = chain.orbits.locate(encode(steps.columns))[0]
    stripes = encode(np.array(list(pattern_columns("circular", chain.w).values())))
    on_stripes = masses[np.isin(orbits, chain.orbits.locate(stripes)[0])].sum()
    if not (error := error + change + _ROUNDING) < _OFFSET or on_stripes == 0:
        return None
    left, masses = renewal.extend(values, value), masses / on_stripes
    left /= left[orbits] @ masses
    # The condition number: both normalisations divide by a part of the whole.
    error *= float(np.abs(masses).sum() * max(1, np.abs(left).max()))
    return DecayVectors(SymmetricVector(chain.model.symmetry, steps.columns, masses), left, error)


def _null_vectors(censored: Censored, growth: float) -> tuple[Array, Array, float]:
    """The vectors that F keeps, on either side, and how far they are from having converged."""
    flows, lengths, _ = censored
    rates = values = np.cos(np.arange(len(lengths)))  # any start that has no pattern will do
    with np.errstate(all="ignore"):  # a pivot of 0 gives NaN, which the caller refuses
        shift = growth * _OFFSET
        inverse = fundamental_matrix(flows, (shift - growth) * lengths) * shift
        for _ in range(_INVERSE_STEPS):
            earlier = np.concatenate([rates, values])
            rates, values = (rates * lengths) @ inverse, inverse @ (lengths * values)
            # The factor is 1 if the gap is right. Any other mode's is about `_OFFSET`.
            factor = values[np.abs(values).argmax()]
            rates, values = rates / rates[np.abs(rates).argmax()], values / factor
    change = float(np.abs(np.abs(np.concatenate([rates, values])) - np.abs(earlier)).max())
    return rates, values, change if abs(factor) > 0.1 else np.inf
