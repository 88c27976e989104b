"""The likely successors of given columns, with their entries of T, at any w and any t ≥ 0.

A *successor* is a column that can follow another. `_walk.py` has the search that finds them.
"""

import math
from dataclasses import dataclass

import numpy as np

from transfer._core.ring._walk import IMPOSSIBLE, boltzmann_factors, walk
from transfer._errors import InputError, TooLargeError
from transfer._runtime._resources import require_memory
from transfer._types import Array
from transfer.model._integers import IntegerBonds
from transfer.model._tissue import Tissue, float_pool

NO_BUDGET = -IMPOSSIBLE  # above every deficit, so as a budget it excludes nothing
_EXTRA_BYTES = 2**21  # of room for new columns, so that a few old ones seldom need a second search
_MOST_AT_ONCE = 100_000_000  # successors; they would take over 6 GB, so the search stops there


@dataclass(frozen=True)
class Successors:
    """Transitions out of n old columns, grouped by old column.

    Attributes:
        counts: (n,) the number of transitions from each old column.
        columns: (transitions, w) the new columns.
        deficits: (transitions,) energy below the best next column, in energy quanta.
        probabilities: (transitions,) T[new, old], Eq. (5).
        lost: (n,) the probability of the transitions left out.
        least_lost: (n,) their least deficit, or NO_BUDGET if there is none.
    """

    counts: Array
    columns: Array
    deficits: Array
    probabilities: Array
    lost: Array
    least_lost: Array

    @property
    def sources(self) -> Array:
        """The old column of each transition."""
        return np.repeat(np.arange(len(self.counts)), self.counts)


class Walker:
    """Lists the successors, or next columns, of old columns, for one model, width and temperature.

    Attributes:
        quantum: The energy in which bonds, deficits and budgets are counted.
        inverse_temperature: β · quantum = 2 · quantum / t, so that a deficit of n quanta has the
            weight exp(−inverse_temperature · n). It is infinite at t = 0.
        bonds, pool: The model's bonds as integers, and its pool with the largest share as 1.
        tables: The site table; the kinds as a tuple, whose length the compiler knows and unrolls
            the loops by; the pool; and the `boltzmann_factors`.
    """

    def __init__(self, model: Tissue, w: int, t: float) -> None:
        bonds = IntegerBonds.of(model)
        if 4 * w * bonds.largest >= NO_BUDGET:
            raise InputError(
                f"the couplings have too many digits for exact energies at w = {w}; "
                "round them, or give them as fractions such as 4/3"
            )
        pool = float_pool(model)
        pool /= pool.max()
        if w * (rarity := -math.log10(pool[pool > 0].min())) > 290:
            raise InputError(
                f"at w = {w} a ring of the rarest cone has a weight below 1e-290; "
                f"use `w={int(290 / rarity)}` or less, or a more even pool"
            )
        self.bonds, self.pool, self.quantum = bonds, pool, bonds.quantum
        self.inverse_temperature = 2 * float(bonds.quantum) / t if t else math.inf
        factors = boltzmann_factors(self.inverse_temperature)
        self.tables = bonds.sites(np.int64), tuple(range(len(pool))), pool, factors

    def count(self, old: Array, *, cutoff: float) -> Array:
        """The number of successors of each old column, without storing them."""
        return self._walk(old, NO_BUDGET, cutoff, room=0, limit=NO_BUDGET).counts

    def first_few(self, old: Array, *, budget: int, limit: int) -> Successors:
        """The first `limit` successors that have a deficit ≤ budget. `old` is (n, w).

        If there are more, the search stops early, and `lost` and `least_lost` are incomplete.
        """
        return self._walk(old, budget, 0.0, room=limit, limit=limit)

    def successors(
        self, old: Array, *, budget: int = NO_BUDGET, cutoff: Array | float = 0.0
    ) -> Successors:
        """The next columns with deficit ≤ budget and probability ≥ cutoff.

        `old` is (n, w), and each of its columns may have a cutoff of its own.
        """
        # Pages that are never written cost nothing, whereas too little room costs a second search.
        room = 32 * len(old) + _EXTRA_BYTES // old.shape[1]
        found = self._walk(old, budget, cutoff, room, limit=_MOST_AT_ONCE)
        if (total := int(found.counts.sum())) == _MOST_AT_ONCE:
            raise TooLargeError(
                f"more than {_MOST_AT_ONCE:,} next columns are about equally good; "
                "use a smaller w, or couplings that favour fewer patterns"
            )
        if total > len(found.deficits):
            job = f"listing {total:,} next columns"
            require_memory(total * (2 * old.shape[1] + 64), job, "use a smaller w")
            return self._walk(old, budget, cutoff, room=total, limit=NO_BUDGET)
        return found

    def _walk(
        self, old: Array, budget: int, cutoff: Array | float, room: int, limit: int
    ) -> Successors:
        """Run the search. It stores the first `room` successors, and stops counting at `limit`."""
        columns = np.empty((room, old.shape[1]), np.uint8)
        deficits, probabilities = np.empty(room, np.int64), np.empty(room)
        olds, cutoffs = np.array(old, np.uint8, order="C"), np.full(len(old), cutoff, float)
        counts, lost, least_lost = walk(
            *self.tables, olds, int(budget), cutoffs, limit, columns, deficits, probabilities
        )
        kept = slice(counts.sum())
        return Successors(
            counts, columns[kept], deficits[kept], probabilities[kept], lost, least_lost
        )
