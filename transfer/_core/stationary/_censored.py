"""The censored chain: growth, watched only when it is in one of a few states.

Growth is cut at each visit to a few *renewal states*: orbits chosen on all q^w columns so that any
column soon leads to one. No slow class can hide, since it would have to hold such a state. The
chain censored to them is small, and the stationary distribution is the mean occupation during an
excursion. Nothing is subtracted, so a chance of 1e-200 to leave a pattern keeps its digits.

The same gives the vectors of a decay mode that is too near 1 for an eigensolver. Censoring T/λ
leaves a small matrix F with the eigenvalue 1. Its rows sum to 1 + (1/λ − 1) · length, so with the
gap 1 − λ known, 1 − F is formed without subtracting from 1.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse

from transfer._core._memory import operator_memory
from transfer._core._observables import Weights
from transfer._core.chain._truncated import TruncatedChain
from transfer._core.orbits._basis import SectorBasis
from transfer._core.orbits._orbits import shared_orbits
from transfer._core.product._operator import FullChain
from transfer._core.stationary._elimination import FLOOR, balance, fundamental_matrix
from transfer._core.stationary._state import PRECISE, StationaryState, SymmetricVector
from transfer._errors import CalculationError, InputError
from transfer._runtime._resources import blocks, require_memory
from transfer._types import Array, Progress
from transfer.model._tissue import PatternMode

_MOST_STATES = 128  # each costs an excursion; the paper's model needs under ten at w = 8
_BYTES_PER_ORBIT = 96  # eight vectors of masses, and the representatives
_PATIENCE = 6  # steps in which the mass that has met no renewal state must halve
_TOGETHER = 16  # excursions on a sparse chain, which then is read once for all of them
_UNDERFLOW = 1e-28  # the most probability that `FullChain` may lose in a step
_MOST_TRANSITIONS = 400_000  # a larger truncated chain is slower than the operator at w = 8
# Inverse iteration is shifted by this share of the gap. Each step then gains four digits, and a
# small pivot costs four at most.
_OFFSET = 1e-4
_INVERSE_STEPS = 8
_ROUNDING = 1e-11


class Steps(NamedTuple):
    """Growth on some orbits.

    Attributes:
        advance: Takes masses of shape (orbits, k) one column on.
        lost: (orbits,) the probability that a step from each is not followed.
        states: The numbers of the renewal states among these orbits.
        columns: (orbits, w) their representatives.
        together: How many excursions are best followed at once.
    """

    advance: Callable[[Array], Array]
    lost: Array
    states: Array
    columns: Array
    together: int


class Censored(NamedTuple):
    """The chain on the renewal states, in the order of the arguments of `balance`."""

    flows: Array
    lengths: Array
    lost: Array


@dataclass(frozen=True)
class DecayVectors:
    """A decay mode's vectors. The right one has the mass 1 on the mode's pattern.

    Attributes:
        left: Its value on each orbit of all q^w columns.
        error: An estimate of the relative error of either: of `right` in the 1-norm, and of `left`
            in the largest entry.
    """

    right: SymmetricVector
    left: Array
    error: float

    @property
    def weights(self) -> Weights:
        """Those of the right vector."""
        error = self.error * float(np.abs(self.right.masses).sum())
        return Weights.of(self.right.model, self.right.weights, error, "censored chain")

    def __call__(self, left: bool) -> Array:
        """One of the two vectors, as q^w values."""
        if not left:
            return self.right.on_columns()
        symmetry, w = self.right.model.symmetry, self.right.columns.shape[1]
        values: Array = self.left[
            shared_orbits(symmetry, w).locate(np.arange(symmetry.kinds**w))[0]
        ]
        return values


class CensoredChain:
    """The renewal states of one chain, and the vectors that follow from them.

    Attributes:
        states: Their orbits.
        wait: A bound on the mean number of steps from any column to one of them.

    Raises:
        CalculationError: Growth does not keep returning to a few orbits, as at high t.
    """

    def __init__(self, chain: FullChain, progress: Progress) -> None:
        self.chain, self._progress = chain, progress
        size = operator_memory(chain.model.symmetry, chain.w, chain.model.symmetry.symmetric_sector)
        size += _BYTES_PER_ORBIT * len(chain.orbits)
        require_memory(size, f"the stationary state at w = {chain.w}", "use a smaller `w`")
        basis = SectorBasis(chain.orbits, chain.model.symmetry.symmetric_sector)
        self._operator, self._scale = chain.operator(basis), basis.constant()
        states: list[int] = []
        masses, steps = self._scale[:, None] ** 2, 0  # one walker on every column
        while (before := masses.sum()) > 0.5:
            for _ in range(_PATIENCE):
                masses = self._advance(masses)
                masses[states] = 0
            steps += _PATIENCE
            if masses.sum() > before / 2:
                states.append(int(masses.argmax()))
            if len(states) > _MOST_STATES:
                raise CalculationError(f"growth lingers in more than {_MOST_STATES} patterns")
            progress("finding where growth lingers", len(states), None)
        # Under half a walker is left, so any column meets a state in `steps` more often than not.
        self.states, self.wait = np.array(states), 2 * steps

    def stationary_state(
        self, precision: float = PRECISE, most: int = _MOST_TRANSITIONS
    ) -> StationaryState:
        """The first result of `ways` that has this relative precision, or else the best."""
        results = []
        for steps in self.ways(most):
            censored = self.censor(steps)
            found = balance(*censored, wait=self.wait)
            masses = occupation(steps, found.rates)
            # A rate is a ratio of products of flows, each of which has been through a few steps.
            rounding = 4 * censored.lengths.max() * (self.chain.rounding - self.chain.dropped)
            vector = self.chain.model, steps.columns, masses / masses.sum()
            errors = float(found.rounding + rounding), found.error
            results.append(StationaryState(*vector, *errors, "censored chain"))
            if results[-1].is_within(precision):
                break
        return min(results, key=lambda state: state.error)

    def decay_vectors(self, mode: PatternMode, gap: float, precision: float) -> DecayVectors | None:
        """The vectors of the eigenvalue 1 − gap. None if that is not slow, or is not found."""
        chain, value = self.chain, 1 - gap
        if gap * self.wait > 0.5:  # excursions of T/λ might not die out
            return None
        results = []
        for steps in self.ways():
            censored = self.censor(steps, value)
            error = 3 * float((censored.lost / censored.lengths).max()) / gap
            results.append((error, steps, censored))
            if error < _OFFSET * precision:
                break
        error, steps, censored = min(results, key=lambda result: result[0])
        rates, values, change = _null_vectors(censored, gap / value)
        masses, orbits = occupation(steps, rates, value), chain.orbits.find(steps.columns)[0]
        on_pattern = masses[np.isin(orbits, chain.orbits.find(mode.wave)[0])].sum()
        if not (error := error + change + _ROUNDING) < _OFFSET or on_pattern == 0:
            return None

        def back(left: Array) -> Array:
            return np.asarray(self._operator.rmatvec(left * self._scale) / (self._scale * value))

        left = np.zeros(len(self._scale))
        left[self.states] = values
        # So many steps are enough for what is left out to halve 60 times.
        left = extend(back, left, self.states, chain.rounding, 30 * self.wait)
        masses = masses / on_pattern
        left /= left[orbits] @ masses
        # The condition number: both normalisations divide by a part of the whole.
        error *= float(np.abs(masses).sum() * max(1, np.abs(left).max()))
        return DecayVectors(SymmetricVector(chain.model, steps.columns, masses), left, error)

    def _advance(self, masses: Array) -> Array:
        advanced: Array = self._operator.matvec(masses[:, 0] / self._scale) * self._scale
        return advanced[:, None]

    def ways(self, most: int = _MOST_TRANSITIONS) -> Iterator[Steps]:
        """Ever larger truncated chains of up to `most` transitions, which suit low t; then T."""
        full = self.chain
        seeds = list(map(tuple, full.orbits.columns(self.states).tolist()))
        with suppress(InputError):  # the couplings have too many digits, or too many columns tie
            chain = TruncatedChain(full.model, full.w, full.t, seeds, threads=full.threads)
            while chain.deepen(most):
                edges, size = chain.edges, len(chain)
                entries = edges.probabilities, (edges.targets, edges.sources)
                matrix = scipy.sparse.csr_array(entries, shape=(size, size))
                states = np.arange(len(seeds))
                yield Steps(matrix.dot, chain.lost + FLOOR, states, chain.columns, _TOGETHER)
                if chain.lost[: len(seeds)].max() < FLOOR:
                    break
        lost = np.broadcast_to(_UNDERFLOW + full.dropped, len(full.orbits))
        yield Steps(self._advance, lost, self.states, full.orbits.columns(), 1)

    def censor(self, steps: Steps, eigenvalue: float = 1.0) -> Censored:
        """Follow an excursion of T / eigenvalue from each renewal state."""
        count = len(steps.states)
        flows, lengths, lost = np.empty((count, count)), np.empty(count), np.empty(count)
        for part in blocks(count, steps.together):
            self._progress("following excursions", part.start, count)
            times, arrived, lost[part] = _excursions(steps, np.eye(count)[:, part], eigenvalue)
            flows[part], lengths[part] = arrived.T, times.sum(axis=0)
        return Censored(flows, lengths, lost)


def extend(
    apply: Callable[[Array], Array], vector: Array, places: Array, rounding: float, steps: int
) -> Array:
    """The fixed point of `apply` among the vectors that agree with this one at `places`.

    With the renewal states for places, this converges as fast as excursions end.
    """
    known = vector[places]
    for _ in range(steps):
        earlier, vector = vector, apply(vector)
        vector[places] = known
        if np.abs(vector - earlier).max() <= rounding * np.abs(known).max():
            break
    return vector


def occupation(steps: Steps, start: Array, eigenvalue: float = 1.0) -> Array:
    """The mean time spent in each orbit by masses on the renewal states, until they meet one."""
    return _excursions(steps, start[:, None], eigenvalue)[0][:, 0]


def _excursions(steps: Steps, starts: Array, eigenvalue: float) -> tuple[Array, Array, Array]:
    """Follow k sets of masses, of shape (states, k), until they meet a renewal state again.

    Returns:
        The mean time spent in each orbit, (orbits, k); the mass that ends in each renewal state,
        (states, k); and the mass that was not followed, (k,).
    """
    masses, times = np.zeros((2, len(steps.lost), starts.shape[1]))
    masses[steps.states] = starts
    arrived, lost = np.zeros(starts.shape), np.zeros(starts.shape[1])
    # Once less is left than has been lost, more steps gain little.
    while ((unfollowed := np.einsum("ok->k", sizes := np.abs(masses))) > lost).any():
        times += masses
        lost += steps.lost @ sizes
        masses = steps.advance(masses)
        masses /= eigenvalue
        arrived += masses[steps.states]
        masses[steps.states] = 0
    return times, arrived, lost + unfollowed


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
