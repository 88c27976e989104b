"""The compiled search for the likely next columns of a ring, with their entries of T, Eq. (5).

A next column's *deficit* is its binding energy below that of the best next column, an integer
number of energy quanta. Its weight is pool · exp(−inverse_temperature · deficit). Every sum of
weights is held as (highest energy, weight relative to that energy), so that nothing underflows at
any t, and t = 0 is simply an infinite inverse temperature.

`sum_paths` is the forward algorithm of hidden Markov models, and the highest energies that it keeps
are Viterbi's algorithm (Rabiner 1989). `walk` is a depth-first branch and bound, whose bounds are
those exact sums. `model/_ring.py` has the same recursion for a single column, in integers of any
size, which compiled code can't hold.
"""

import numpy as np

from transfer._runtime._compile import compiled
from transfer._types import Array

IMPOSSIBLE = -(2**61)  # the energy of a path that the pool does not allow
_KNOWN_FACTORS = 256  # deficits whose factor is looked up; any number gives the same results


@compiled
def boltzmann_factors(inverse_temperature: float) -> Array:
    """A table for `boltzmann`: the factors of the small deficits, then the inverse temperature."""
    factors = np.ones(_KNOWN_FACTORS + 1)
    for deficit in range(1, _KNOWN_FACTORS):
        factors[deficit] = np.exp(-inverse_temperature * deficit)
    factors[_KNOWN_FACTORS] = inverse_temperature
    return factors


@compiled
def boltzmann(factors: Array, deficit: int) -> float:
    """exp(−inverse_temperature · deficit), which is 1 for no deficit even at t = 0."""
    if deficit < _KNOWN_FACTORS:
        return float(factors[deficit])
    return float(np.exp(-factors[_KNOWN_FACTORS] * deficit))


@compiled
def sum_paths(
    sites: Array,
    kinds: tuple[int, ...],
    pool: Array,
    factors: Array,
    old: Array,
    known: int,
    best: Array,
    weight: Array,
) -> None:
    """Sum over the new cells above each site, given the cell there and the ring's last cell.

    A term of the sum has those cells' pool weights, and the entries of the site table from the top
    of the ring down to the site itself. So it depends on old[: site + 1] alone.

    Args:
        sites, kinds, pool, factors: As in `Walker.tables`.
        old: The old column.
        known: The number of sites, from the top, whose sums are still valid from an earlier call.
        best: Receives [site, last cell, cell] → the highest energy of a term.
        weight: Receives, likewise, the sum divided by the Boltzmann factor of that energy.
    """
    for site in range(known, len(old)):
        for last in range(len(kinds)):
            for cell in range(len(kinds)):
                if site == 0:
                    best[0, last, cell], weight[0, last, cell] = sites[old[0], last, cell], 1.0
                    continue
                most, total = IMPOSSIBLE, 0.0
                for upper in range(len(kinds)):
                    if pool[upper] == 0:
                        continue
                    energy = best[site - 1, last, upper] + sites[old[site], upper, cell]
                    if energy > most:
                        total *= boltzmann(factors, energy - most) if total > 0 else 0.0
                        most = energy
                    share = weight[site - 1, last, upper] * pool[upper]
                    total += share * boltzmann(factors, most - energy)
                best[site, last, cell], weight[site, last, cell] = most, total


@compiled
def walk(
    sites: Array,
    kinds: tuple[int, ...],
    pool: Array,
    factors: Array,
    olds: Array,
    budget: int,
    cutoffs: Array,
    limit: int,
    columns: Array,
    deficits: Array,
    probabilities: Array,
) -> tuple[Array, Array, Array]:
    """List the next columns with deficit ≤ budget and probability ≥ cutoff, for each old column.

    Cones are chosen from the bottom site up. For each partial column, `sum_paths` gives the least
    deficit and the total probability of its completions, and it is pruned if either fails. The
    probability that is left out is thus a sum of positive terms, and suffers no cancellation.

    Args:
        sites, kinds, pool, factors: As in `Walker.tables`.
        olds, cutoffs: The old columns, shape (n, w), and the least probability to list after each.
        budget: The largest deficit to list.
        limit: The search stops once it has found this many columns in all.
        columns, deficits, probabilities: Receive the next columns, as far as they have room.

    Returns:
        `counts`, `lost` and `least_lost`, as in `Successors`.
    """
    count, w = olds.shape
    best = np.empty((w, len(kinds), len(kinds)), np.int64)
    weight = np.empty((w, len(kinds), len(kinds)))
    # The column so far, and for each site the energy below it and the pool weight from it down.
    new, below, drawn = np.empty(w, np.int64), np.empty(w, np.int64), np.empty(w)
    counts, lost = np.zeros(count, np.int64), np.zeros(count)
    least_lost = np.full(count, -IMPOSSIBLE)
    filled = 0
    for number in range(count):
        old, known = olds[number], 0
        while number > 0 and known < w and old[known] == olds[number - 1, known]:
            known += 1  # neighbours in a sorted list share most of their sums
        sum_paths(sites, kinds, pool, factors, old, known, best, weight)
        # Close the ring. N(old) is `norm` times the Boltzmann factor of the energy `most`.
        most, norm = IMPOSSIBLE, 0.0
        for last in range(len(kinds)):
            if pool[last] > 0:
                most = max(most, best[w - 1, last, last])
        for last in range(len(kinds)):
            if pool[last] > 0:
                deficit = most - best[w - 1, last, last]
                norm += pool[last] * weight[w - 1, last, last] * boltzmann(factors, deficit)

        site = w - 1
        new[site] = -1
        while site < w and filled < limit:
            new[site] += 1
            cell = new[site]
            if cell == len(kinds):
                site += 1
                continue
            if pool[cell] == 0:
                continue
            below[site], drawn[site] = 0, pool[cell]
            if site < w - 1:
                below[site] = below[site + 1] + sites[old[site + 1], cell, new[site + 1]]
                drawn[site] *= drawn[site + 1]
            deficit = most - below[site] - best[site, new[w - 1], cell]
            chance = drawn[site] * weight[site, new[w - 1], cell] / norm
            chance *= boltzmann(factors, deficit)
            if deficit > budget or chance < cutoffs[number]:
                lost[number] += chance
                least_lost[number] = min(least_lost[number], deficit)
            elif site > 0:
                site -= 1
                new[site] = -1
            else:
                if filled < len(deficits):
                    for position in range(w):
                        columns[filled, position] = new[position]
                    deficits[filled], probabilities[filled] = deficit, chance
                filled += 1
                counts[number] += 1
    return counts, lost, least_lost
