"""The coarse chain: T on the few orbits where growth spends nearly all of its time.

Growth lingers in a few *taboo* orbits: patterns, and those with a lasting kink. Every slow mode
lives on them and on the defects that they reach, so a sparse matrix of those orbits gives each
sector's slow eigenvalues to two or three digits, without a product with the whole T.

Q is T without the taboo orbits. Its powers give the *survival* s[k], the largest chance over all
columns to avoid them for k steps. As Q is non-negative and bounds every sector entry by entry, a
survival that falls faster than rᵏ proves that no mode of modulus r or more lives elsewhere.
"""

import math
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._operator import FullChain
from transfer._core.ring._successors import Walker
from transfer._core.ring._transitions import OrbitTransitions, Transitions
from transfer._errors import InputError
from transfer._types import Array
from transfer.model._columns import encode
from transfer.model._tissue import fitting_columns

LEAST_MODULUS = 0.55  # the coarse chain does not see faster modes than this
_GOAL = 0.45  # orbits are made taboo until the Perron root of the rest is about this
_MOST_TABOO = 400
_SPREAD = 4  # steps in which growth reaches the likely defects
_LONGEST = 24  # steps of survival, after which a slow class must have been missed
_ATTEMPTS = 3
_SURVIVAL_RATE = 0.75  # the survival is followed until it proves this bound on the Perron root of Q
# Transitions are kept down to this share of the visits to the least likely orbit. Three times as
# many of them would save only one product in ten.
_FLUX, _LARGEST_CUTOFF = 0.3, 1e-2
_LEAST_FLUX = 1e-17

_known: "WeakKeyDictionary[FullChain, CoarseChain | None]" = WeakKeyDictionary()


def coarse_size(orbits: float) -> int:
    """How many orbits the coarse chain keeps: 900 at w = 8, and 57,000 at w = 12.

    That makes each step on it about a hundredth of a product with T, in the paper's model.
    """
    return int(min(orbits, 1.1 * orbits**0.615))


def coarse_chain(chain: FullChain, tick: Callable[[], None]) -> "CoarseChain | None":
    """The chain's coarse chain, or None if none would serve. `tick` is called before each product.

    It takes 15 to 20 products, and is kept for as long as the chain is.
    """
    if chain not in _known:
        try:
            _known[chain] = CoarseChain(chain, tick)
        except _UnsuitableError:
            _known[chain] = None
    return _known[chain]


class _UnsuitableError(Exception):
    """Growth does not linger in a few orbits, as at high t."""


class CoarseChain:
    """The taboo orbits of one chain, and the transitions around them.

    Attributes:
        taboo: Orbit numbers, ascending.
        survival: s[0] = 1, s[1], … as far as it was followed.
        transitions: Among the likely orbits, which include the taboo ones.
    """

    def __init__(self, chain: FullChain, tick: Callable[[], None]) -> None:
        self._chain, self._tick = chain, tick
        self._basis = SectorBasis(chain.orbits, chain.model.symmetry.symmetric_sector)
        try:
            self._walker = Walker(chain.model, chain.w, chain.t)
        except InputError as error:  # the couplings have too many digits for integer energies
            raise _UnsuitableError from error
        self._operator, self._scale = chain.operator(self._basis), self._basis.constant()
        seeds = chain.orbits.find(fitting_columns(chain.model, chain.w))[0]
        start = self._scale / (self._scale @ self._scale)  # a uniformly random column
        start[seeds] += 0.1 / self._scale[seeds]
        self.taboo = np.empty(0, int)
        for _ in range(_ATTEMPTS):
            if len(traps := self._traps(start)) == 0:
                raise _UnsuitableError
            self.taboo = np.union1d(self.taboo, traps)
            if self._is_soon_taboo(start):
                break
        else:
            raise _UnsuitableError
        del start
        self.transitions = self._around_taboo()
        del self._chain, self._tick, self._operator, self._scale

    def amplification(self, modulus: float) -> float:
        """How many times a left vector can exceed its size on the taboo orbits, if |λ| ≥ modulus.

        With τ the steps until a taboo orbit, l(column) is the mean of λ^−τ times its value there.
        The mean of r^−τ is 1 + (1/r − 1) Σ P(τ > k) r^−k, and P(τ > k + n) ≤ s[k] s[n].
        """
        terms = self.survival / modulus ** np.arange(len(self.survival))
        if terms[-1] >= 1:
            return math.inf
        return float(1 + (1 / modulus - 1) * terms[:-1].sum() / (1 - terms[-1]))

    def _advance(self, vector: Array) -> Array:
        self._tick()
        return np.asarray(self._operator.matvec(vector))

    def _traps(self, vector: Array) -> Array:
        """Orbits in which this distribution lingers, if it avoids those that are taboo already."""
        for _ in range(_SPREAD):
            vector = self._advance(vector)
            vector[self.taboo] = 0
        vector *= self._scale
        among = _largest(vector, coarse_size(len(vector)) // 2)
        matrix = self._listed(among, np.full(len(among), 4e-3)).block(self._basis)
        transposed, free = matrix.T.tocsr(), np.ones(len(among))
        while (free == 0).sum() <= _MOST_TABOO:
            # The power method. The lag of half a step evens the vectors out around a cycle.
            right, left = free, free
            for _ in range(16):
                before = right.sum()
                right, left = (
                    free * (matrix @ right + right / 2),
                    free * (transposed @ left + left / 2),
                )
            if right.sum() <= (_GOAL + 0.5) * before:
                return np.asarray(among[free == 0])
            visits = right * left
            free = free * (visits < 0.4 * visits.max())
        raise _UnsuitableError

    def _is_soon_taboo(self, slowest: Array) -> bool:
        """Find the survival. If it falls too slowly, put the columns to blame into `slowest`."""
        vector, survival = self._scale.copy(), [1.0]
        vector[self.taboo] = 0
        while len(survival) <= _LONGEST:
            self._tick()
            vector = self._operator.rmatvec(vector)
            vector[self.taboo] = 0
            largest = self._basis.peak(vector)
            survival.append(largest + len(survival) * self._chain.rounding)
            if survival[-1] <= 0.3 * _SURVIVAL_RATE ** (len(survival) - 1):
                self.survival = np.array(survival)
                return True
            if len(survival) > 10 and survival[-1] > _SURVIVAL_RATE**4 * survival[-5]:
                break
        np.multiply(vector, vector > 0.1 * survival[-1] * self._scale, out=slowest)
        return False

    def _around_taboo(self) -> OrbitTransitions:
        """The orbits that the taboo ones reach most, and the transitions that carry most flux."""
        vector, visits = np.zeros(len(self._scale)), np.zeros(len(self._scale))
        vector[self.taboo] = visits[self.taboo] = 1 / self._scale[self.taboo]
        for _ in range(_SPREAD - 1):
            vector = self._advance(vector)
            visits += vector
        del vector
        visits *= self._scale
        among = np.union1d(_largest(visits, coarse_size(len(visits))), self.taboo)
        least = max(_FLUX * visits[among].min(), _LEAST_FLUX)
        return self._listed(among, np.minimum(least / visits[among], _LARGEST_CUTOFF))

    def _listed(self, among: Array, cutoffs: Array) -> OrbitTransitions:
        """The transitions among these orbits, each down to about its own least probability."""
        orbits = self._chain.orbits
        if len(among) == 0:
            raise _UnsuitableError
        rounded = 4.0 ** np.floor(np.log2(cutoffs) / 2)
        found = self._walker.successors(orbits.columns(among), cutoff=rounded)
        targets = encode(found.columns, orbits.symmetry.kinds)
        listed = Transitions(np.append(0, found.counts.cumsum()), targets, found.probabilities, 0.0)
        return OrbitTransitions(orbits, listed, among)


def _largest(values: Array, count: int) -> Array:
    """The places, ascending, of the `count` largest values, but of none that is negligible."""
    sample = np.sort(values[::16])  # it gives a limit that spares sorting them all
    limit = max(_LEAST_FLUX * values.max(), sample[-min(len(sample), count // 4 + 1)] / 2)
    places = np.flatnonzero(values > limit)
    return np.sort(places[np.argsort(-values[places], kind="stable")[:count]])
