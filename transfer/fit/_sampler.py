"""Markov chain Monte Carlo over the true cells of a mosaic, given their labels.

By Eq. (5), the true cells of a column c have the conditional weight

    Π_i P(label_i | c_i) · W(c | the column before) · W(the column after | c) / N(c),

where W is the product of the pool and the bonds. All but 1/N is a chain of nearest neighbours. So
a window of up to eight sites is proposed at once, by backward filtering and forward sampling,
with N replaced by the product of each child's own normaliser between its two neighbours. The
Metropolis–Hastings rule then corrects for the true N, from the products of the site matrices
above and below the window. A sweep costs O(sites).

The number of kinds q is the length of the tuple `kinds`, so that each q gets its own unrolled
code. A missing neighbour is the last site of the state, whose kind is q and which has no bonds.
"""

from typing import NamedTuple

import numpy as np

from transfer._runtime._compile import compiled, inlined
from transfer._types import Array

_LONGEST_WINDOW = 8
_LEAST_WEIGHT = 1e-250  # a window that is about to underflow is left to shorter ones


class Graph(NamedTuple):
    """Who is bound to whom. The arrays hold indices of sites, but for `label` and `*_closed`.

    Attributes:
        label: Each site's first index into `Weights.single`.
        above, below, parent: Each site's neighbours.
        updated, children: The sites in the order of a sweep, and the child of each. The children
            form chains, each of which has one N. An inserted child has no site to update.
        chain_starts, chain_closed: Where each chain begins in that order, and whether it is a ring.
        row_places, row_chains, row_starts: Each row, or line of parents and children, as places
            in that order, with the chain of each place.
        scored, run_starts, run_closed: The same for the runs whose probabilities make up ln L.
    """

    label: Array
    above: Array
    below: Array
    parent: Array
    updated: Array
    children: Array
    chain_starts: Array
    chain_closed: Array
    row_places: Array
    row_chains: Array
    row_starts: Array
    scored: Array
    run_starts: Array
    run_closed: Array


class Weights(NamedTuple):
    """The model at one point. An index q stands for no neighbour.

    Attributes:
        kinds: 0 … q − 1.
        vertical: [above, cell], of shape (q + 1, q + 1).
        field: [left, cell]: the pool and the horizontal bond.
        single: [label, left, cell]: the same, times the chance of the label.
        normaliser: [above, below, left]: the total weight of one site between its neighbours.
        pull: [cell, above, below, left]: the chance of that site's cell, or 1 for no cell.
    """

    kinds: tuple[int, ...]
    vertical: Array
    field: Array
    reading: Array
    single: Array
    normaliser: Array
    pull: Array

    @classmethod
    def from_logarithms(cls, vertical: Array, field: Array, reading: Array) -> "Weights":
        """From the logarithms of vertical[above, cell] and field[left, cell], and P(label | cell)."""
        q = len(vertical)
        padded = np.ones((q + 1, q + 1))
        padded[:q, :q] = np.exp(vertical - vertical.max())
        field = np.exp(field - field.max(axis=1, keepdims=True))
        joint = np.einsum("ac,cb,lc->cabl", padded[:, :q], padded[:q], field[:q])
        pull = np.ones((q + 1, *joint.shape[1:]))
        normaliser = np.ascontiguousarray(joint.sum(axis=0))
        pull[:q] = joint / normaliser
        return cls(
            tuple(range(q)), padded, field, reading, reading[:, None] * field, normaliser, pull
        )


@compiled
def sweep(graph: Graph, weights: Weights, state: Array, random: np.random.Generator) -> None:
    """Propose new cells once for each site of `state`, which is changed in place."""
    q, none = len(weights.kinds), len(state) - 1
    updated, starts = graph.updated, graph.chain_starts
    longest = np.max(starts[1:] - starts[:-1])
    upper, lower = np.empty((longest + 1, q, q)), np.empty((longest + 1, q, q))
    messages, own = np.empty((_LONGEST_WINDOW + 1, q)), np.empty((_LONGEST_WINDOW, q))
    proposed = np.empty(_LONGEST_WINDOW, np.uint8)
    for chain in range(len(starts) - 1):
        start, stop, closed = starts[chain], starts[chain + 1], graph.chain_closed[chain]
        rows = q if closed else 1
        reached = -1  # how far `upper` is known; the products wait until a proposal needs them
        end = start
        while end < stop:
            first = end
            end = _window_end(graph, first, stop, 1 + int(_LONGEST_WINDOW * random.random()))
            if updated[first] == none:
                continue
            if not _propose(graph, weights, state, first, end, messages, own, proposed, random):
                continue
            if graph.children[first] == none:  # no N, so the proposal is the conditional itself
                _exchange(updated, state, first, end, proposed)
                continue
            if reached < 0:
                reached = 0
                for row in range(rows):
                    for cell in range(q):
                        upper[0, row, cell] = weights.vertical[row if closed else q, cell]
                        lower[stop - start, row, cell] = row == cell or not closed
                for place in range(stop - 1, end - 1, -1):
                    _extend_upward(weights, state[updated[place]], lower, place - start, rows)
            for k in range(reached, first - start):
                _extend_downward(weights, state[updated[start + k]], upper, k, rows)
            reached = first - start
            before = _excess(graph, weights, state, start, first, end, upper, lower, rows)
            _exchange(updated, state, first, end, proposed)
            after = _excess(graph, weights, state, start, first, end, upper, lower, rows)
            if not random.random() * after < before:
                _exchange(updated, state, first, end, proposed)


@compiled
def sweep_rows(graph: Graph, weights: Weights, state: Array, random: np.random.Generator) -> None:
    """Draw each row afresh, given all the others."""
    q, none, vertical = len(weights.kinds), len(state) - 1, weights.vertical
    updated, starts = graph.updated, graph.chain_starts
    shape = (len(updated) + len(starts), q if graph.chain_closed.any() else 1, q)
    upper, lower = np.empty(shape), np.empty(shape)  # a chain's entry for a place: place + chain
    upper_end, lower_start = starts[:-1].copy(), starts[1:].copy()  # how far they are up to date
    for chain, closed in enumerate(graph.chain_closed):
        for row in range(q if closed else 1):
            for cell in range(q):
                upper[starts[chain] + chain, row, cell] = vertical[row if closed else q, cell]
                lower[starts[chain + 1] + chain, row, cell] = row == cell or not closed
    messages = np.empty((np.max(graph.row_starts[1:] - graph.row_starts[:-1]), q))
    around = np.empty(q)
    for line in range(len(graph.row_starts) - 1):
        first, end = graph.row_starts[line], graph.row_starts[line + 1]
        for k in range(end - first - 1, -1, -1):
            place, chain = graph.row_places[first + k], graph.row_chains[first + k]
            site = updated[place]
            above, below = state[graph.above[site]], state[graph.below[site]]
            for cell in range(q):
                own = weights.reading[graph.label[site], cell]
                messages[k, cell] = own * vertical[above, cell] * vertical[cell, below]
            if graph.children[place] == none:
                continue
            rows = q if graph.chain_closed[chain] else 1
            for other in range(upper_end[chain], place):
                _extend_downward(weights, state[updated[other]], upper, other + chain, rows)
            for other in range(lower_start[chain] - 1, place, -1):
                _extend_upward(weights, state[updated[other]], lower, other + chain, rows)
            upper_end[chain], lower_start[chain] = place, place + 1
            total = 0.0
            for cell in range(q):
                weight = 0.0
                for row in range(rows):
                    weight += upper[place + chain, row, cell] * lower[place + chain + 1, row, cell]
                around[cell] = weight
            for cell in range(q):
                future = normalisation = 0.0
                for child in range(q):
                    future += weights.field[cell, child] * messages[k + 1, child]
                    normalisation += weights.field[cell, child] * around[child]
                messages[k, cell] *= future / normalisation
                total += messages[k, cell]
            for cell in range(q):
                messages[k, cell] *= 1 / total
        left = state[graph.parent[updated[graph.row_places[first]]]]
        for k in range(end - first):
            total = 0.0
            for cell in range(q):
                total += weights.field[left, cell] * messages[k, cell]
                messages[k, cell] = total
            threshold, left = total * random.random(), 0
            for cell in range(q - 1):
                left += messages[k, cell] <= threshold
            state[updated[graph.row_places[first + k]]] = left


@inlined
def _window_end(graph: Graph, first: int, stop: int, length: int) -> int:
    """The end of a window of neighbours, which never fills a whole ring."""
    updated, below, none = graph.updated, graph.below, len(graph.below) - 1
    end = first + 1
    while end < min(first + length, stop):
        site = updated[end]
        if site == none or below[updated[end - 1]] != site or below[site] == updated[first]:
            break
        end += 1
    return end


@inlined
def _propose(
    graph: Graph,
    weights: Weights,
    state: Array,
    first: int,
    end: int,
    messages: Array,
    own: Array,
    proposed: Array,
    random: np.random.Generator,
) -> bool:
    """Draw the window's cells into `proposed`, unless the draw is the present cells."""
    q, vertical, updated = len(weights.kinds), weights.vertical, graph.updated
    size = end - first
    below = state[graph.below[updated[end - 1]]]
    for cell in range(q):
        messages[size, cell] = vertical[cell, below]
    # own[k, cell] becomes the weight of site k and of all below it in the window.
    present = 1.0  # the weight of the present cells
    for k in range(size - 1, -1, -1):
        site, child = updated[first + k], graph.children[first + k]
        left, label, now = state[graph.parent[site]], graph.label[site], state[site]
        right, over, under = state[child], state[graph.above[child]], state[graph.below[child]]
        for cell in range(q):
            own[k, cell] = (
                weights.single[label, left, cell] * weights.pull[right, over, under, cell]
            )
        present *= own[k, now] * vertical[now, below]
        below = now
        for cell in range(q):
            own[k, cell] *= messages[k + 1, cell]
        if k:
            for above in range(q):
                total = 0.0
                for cell in range(q):
                    total += vertical[above, cell] * own[k, cell]
                messages[k, above] = total
    above, total = state[graph.above[updated[first]]], 0.0
    for cell in range(q):
        total += vertical[above, cell] * own[0, cell]
    # One uniform number is inverted through all the sites, each with its present cell first.
    uniform = random.random()
    if total < _LEAST_WEIGHT or uniform * total < present * vertical[above, below]:
        return False
    for k in range(size):
        now, total = state[updated[first + k]], 0.0
        for cell in range(q):
            total += vertical[above, cell] * own[k, cell]
        uniform *= total
        for step in range(q):
            cell = (now + step) % q
            weight = vertical[above, cell] * own[k, cell]
            if uniform < weight:
                break
            uniform -= weight
        proposed[k], above, uniform = cell, cell, uniform / weight
    return True


@inlined
def _exchange(updated: Array, state: Array, first: int, end: int, proposed: Array) -> None:
    for k in range(end - first):
        site = updated[first + k]
        state[site], proposed[k] = proposed[k], state[site]


@inlined
def _excess(
    graph: Graph,
    weights: Weights,
    state: Array,
    start: int,
    first: int,
    end: int,
    upper: Array,
    lower: Array,
    rows: int,
) -> float:
    """N over the product of normalisers that stood for it, up to a factor from outside the window.

    It overwrites the window's part of `lower`, which no later window of this chain reads.
    """
    excess = 1.0
    for place in range(end - 1, first - 1, -1):
        left, child = state[graph.updated[place]], graph.children[place]
        if place > first:
            factor = _extend_upward(weights, left, lower, place - start, rows)
        else:
            factor, k = 0.0, first - start
            for row in range(rows):
                for cell in range(len(weights.kinds)):
                    factor += (
                        upper[k, row, cell] * weights.field[left, cell] * lower[k + 1, row, cell]
                    )
        over, under = state[graph.above[child]], state[graph.below[child]]
        excess *= factor / weights.normaliser[over, under, left]
    return excess


@inlined
def _extend_upward(weights: Weights, left: int, lower: Array, k: int, rows: int) -> float:
    """Find lower[k] from lower[k + 1], and return the factor by which it was scaled down.

    lower[k, row, cell] is the weight of the sites from k on, below this cell. A ring has a row for
    each kind of its last cell, and an open chain has one row.
    """
    q, total = len(weights.kinds), 0.0
    for row in range(rows):
        for above in range(q):
            entry = 0.0
            for cell in range(q):
                weight = weights.field[left, cell] * lower[k + 1, row, cell]
                entry += weights.vertical[above, cell] * weight
            lower[k, row, above] = entry
            total += entry
    for row in range(rows):
        for above in range(q):
            lower[k, row, above] *= 1 / total
    return total


@inlined
def _extend_downward(weights: Weights, left: int, upper: Array, k: int, rows: int) -> None:
    """Find upper[k + 1]: the weight of the sites up to k, and of their bond to the next cell."""
    q, total = len(weights.kinds), 0.0
    for row in range(rows):
        for below in range(q):
            entry = 0.0
            for cell in range(q):
                weight = weights.field[left, cell] * upper[k, row, cell]
                entry += weight * weights.vertical[cell, below]
            upper[k + 1, row, below] = entry
            total += entry
    for row in range(rows):
        for below in range(q):
            upper[k + 1, row, below] *= 1 / total


@compiled
def count_residuals(
    graph: Graph, weights: Weights, state: Array, residuals: Array, readings: Array
) -> None:
    """Add up the scored sites of one state, by the forward–backward algorithm.

    Args:
        residuals: A site table of observed less expected counts. Its product with a statistic is
            the derivative of ln L that the state would have if it were observed.
        readings: [label, cell]: how often each cell has each label.
    """
    q, starts, vertical = len(weights.kinds), graph.run_starts, weights.vertical
    lower = np.empty((np.max(starts[1:] - starts[:-1]) + 1, q, q))
    upper, below = np.empty((q, q)), np.empty((q, q))  # [row, cell], before and after one site
    rest = np.empty(q)
    for run in range(len(starts) - 1):
        sites, closed = graph.scored[starts[run] : starts[run + 1]], graph.run_closed[run]
        rows = q if closed else 1
        top, bottom = state[graph.above[sites[0]]], state[graph.below[sites[-1]]]
        for row in range(rows):
            for cell in range(q):
                upper[row, cell] = cell == (row if closed else top)
                lower[len(sites), row, cell] = (cell == row) if closed else vertical[cell, bottom]
        for k in range(len(sites) - 1, 0, -1):
            _extend_upward(weights, state[graph.parent[sites[k]]], lower, k, rows)
        for k, site in enumerate(sites):
            left, total = state[graph.parent[site]], 0.0
            residuals[left, state[graph.above[site]], state[site]] += 1
            readings[graph.label[site], state[site]] += 1
            for row in range(rows):
                for cell in range(q):
                    entry = 0.0
                    for above in range(q):
                        entry += upper[row, above] * vertical[above, cell]
                    below[row, cell] = entry * weights.field[left, cell]
                    total += below[row, cell] * lower[k + 1, row, cell]
            for row in range(rows):
                for cell in range(q):
                    rest[cell] = weights.field[left, cell] * lower[k + 1, row, cell] * (1 / total)
                for above in range(q):
                    weight = upper[row, above]
                    for cell in range(q):
                        residuals[left, above, cell] -= weight * vertical[above, cell] * rest[cell]
                for cell in range(q):
                    upper[row, cell] = below[row, cell] * (1 / total)
        if not closed:
            residuals[q + 1, state[sites[-1]], bottom] += 1
            for cell in range(q):
                residuals[q + 1, cell, bottom] -= upper[0, cell] * vertical[cell, bottom]
