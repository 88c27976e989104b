"""Markov chain Monte Carlo over the true cells of a mosaic, given their labels.

By Eq. (5), the true cells of a column c have the conditional weight

    Π_i P(label_i | c_i) · W(c | the column before) · W(the column after | c) / N(c),

where W is the product of the pool and the bonds. Two kinds of move take turns, each by backward
filtering and forward sampling, and each sweep costs O(sites):

- A whole *row*, or line of parents and children, is drawn exactly. It has one site in each
  column, so each 1/N is a factor on one site. This moves the long walls between domains.
- A *window* of up to eight sites of a column is proposed with N replaced by the product of each
  child's own normaliser between its two neighbours. The Metropolis–Hastings rule corrects for that.

N is a product of one q × q matrix for each child. The products above and below a site are kept as
upper[place, row, cell], the weight of the children before this place and of their bond to a cell
there, and lower[place, row, cell], the weight of those from this place on, below a cell. A ring has
a row for each kind of its last cell, and an open chain has one row.

The number of kinds q is the length of the tuple `kinds`, so that each q gets its own unrolled
code. A missing neighbour is the last site of the state, whose kind is q and which has no bonds.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transfer._core.product._simd import LANES
from transfer._runtime._compile import compiled, inlined
from transfer._types import Array
from transfer.fit._lanes import load, padded, store, times, total

_LONGEST_WINDOW = 8
_LEAST_WEIGHT = 1e-250  # a window that is about to underflow is left to the other moves
_SMALL = 1e-20  # a product is scaled only when it falls below this, since a division is slow


class Graph(NamedTuple):
    """Who is bound to whom.

    Attributes:
        label: For each site, its index into `Weights.reading`.
        above, below, parent: For each site, its neighbour.
        updated, children: For each *place*, a site and its child. The children form chains, each
            of which has one N. An inserted child has no site, and the last places have no child.
        chain_starts, chain_closed: The first place of each chain, and whether it is a ring.
        row_places, row_chains, row_starts: The places of each row in turn, the chain of each
            place, and where each row begins.
        scored, run_starts, run_closed: The sites whose probabilities make up ln L, run after run,
            where each run begins, and whether it is a ring.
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
    """The model at one point. Each last axis is padded to LANES, and an index q is no neighbour.

    Attributes:
        kinds: 0 … q − 1.
        under, over: The vertical bond, as [above, cell] and as [below, cell].
        field: [left, cell]: the pool and the horizontal bond.
        toward: The same as [cell, left].
        reading: [label, cell]: the chance of the label.
        normaliser: [above, below, left]: the total weight of one site between its neighbours.
        pull: [cell, above, below, left]: the chance of that site's cell, or 1 for no cell.
        unit: The unit matrix.
        unused: 1 in the lanes beyond q, to keep a quotient there 0.
    """

    kinds: tuple[int, ...]
    under: Array
    over: Array
    field: Array
    toward: Array
    reading: Array
    normaliser: Array
    pull: Array
    unit: Array
    unused: Array

    @classmethod
    def from_logarithms(cls, vertical: Array, field: Array, reading: Array) -> "Weights":
        """From ln vertical[above, cell] and ln field[left, cell], and from P(label | cell)."""
        q = len(vertical)
        vertical = np.exp(vertical - vertical.max())
        under, over = (np.vstack([each, np.ones(q)]) for each in (vertical, vertical.T))
        field = np.exp(field - field.max(axis=1, keepdims=True))
        joint = np.einsum("ac,bc,lc->cabl", under, over, field[:q])
        normaliser = joint.sum(axis=0)
        pull = np.concatenate([joint / normaliser, np.ones((1, *normaliser.shape))])
        tables = under, over, field, field[:q].T, reading, normaliser, pull, np.eye(q)
        unused = 1 - padded(np.ones((1, q)))
        return cls._make([tuple(range(q)), *map(padded, tables), unused])


def product_shape(graph: Graph, kinds: int) -> tuple[int, ...]:
    """Of `upper` and `lower` together.

    A chain needs one entry more than it has places, so its products lie at place + chain.
    """
    rows = kinds if graph.chain_closed.any() else 1
    return 2, len(graph.updated) + len(graph.chain_starts), rows, LANES


@compiled
def advance(graph: Graph, weights: Weights, state: Array, room: Array, random: Generator) -> None:
    """Sweep over the windows, the rows, and the windows again. `state` is changed in place.

    `room` has `product_shape`. Fresh memory at each call would take as long as the sweeps.
    """
    upper, lower, rows = room[0], room[1], room.shape[2]
    for chain, closed in enumerate(graph.chain_closed):
        first, last = graph.chain_starts[chain] + chain, graph.chain_starts[chain + 1] + chain
        for row in range(rows):
            free = load(weights.under, len(weights.kinds))
            store(load(weights.under, row) if closed else free, upper, first, row)
            store(load(weights.unit, row) if closed else free, lower, last, row)
    for turn in range(3):
        if turn == 1:
            _sweep_rows(graph, weights, state, upper, lower, random)
        else:
            _sweep_windows(graph, weights, state, upper, lower, random)


@inlined
def _sweep_rows(
    graph: Graph, weights: Weights, state: Array, upper: Array, lower: Array, random: Generator
) -> None:
    q, none, updated = len(weights.kinds), len(state) - 1, graph.updated
    # The places of each chain up to which `upper` is known, and from which `lower` is. Rows come
    # from the top down, so each product is made about once, but any order is right.
    upper_end, lower_start = graph.chain_starts[:-1].copy(), graph.chain_starts[1:].copy()
    futures = np.empty((_longest(graph.row_starts), LANES))  # the weight of a row from a site on
    for line in range(len(graph.row_starts) - 1):
        first, end = graph.row_starts[line], graph.row_starts[line + 1]
        for k in range(end - first - 1, -1, -1):
            place, chain = graph.row_places[first + k], graph.row_chains[first + k]
            site = updated[place]
            weight = load(weights.under, state[graph.above[site]])
            weight = weight * load(weights.over, state[graph.below[site]])
            weight = weight * load(weights.reading, graph.label[site])
            if graph.children[place] != none:
                rows, at = q if graph.chain_closed[chain] else 1, place + chain
                for other in range(upper_end[chain], place):
                    _extend_down(weights, state[updated[other]], upper, other + chain, rows)
                for other in range(lower_start[chain] - 1, place, -1):
                    _extend_up(weights, state[updated[other]], lower, other + chain, rows)
                upper_end[chain], lower_start[chain] = place, place + 1
                around = _joined(upper, lower, at, rows)
                normalisation = times(around, weights.toward, weights.kinds) + load(
                    weights.unused, 0
                )
                future = times(load(futures, k + 1), weights.toward, weights.kinds)
                weight = weight * total(around) / normalisation * future
                if not _SMALL < total(weight) < 1 / _SMALL:
                    weight = weight / total(weight)
            store(weight, futures, k)
        left = state[graph.parent[updated[graph.row_places[first]]]]
        for k in range(end - first):
            site = updated[graph.row_places[first + k]]
            weight = load(weights.field, left) * load(futures, k)
            left = state[site] = _chosen(weight, state[site], random.random(), q)[0]


@inlined
def _sweep_windows(
    graph: Graph, weights: Weights, state: Array, upper: Array, lower: Array, random: Generator
) -> None:
    q, none, updated = len(weights.kinds), len(state) - 1, graph.updated
    futures, proposed = np.empty((_LONGEST_WINDOW, LANES)), np.empty(_LONGEST_WINDOW, np.uint8)
    for chain, closed in enumerate(graph.chain_closed):
        end, stop = graph.chain_starts[chain], graph.chain_starts[chain + 1]
        rows, upper_end, lower_start = q if closed else 1, end, stop
        while end < stop:
            first = end
            end = _window_end(graph, first, stop, 1 + int(_LONGEST_WINDOW * random.random()))
            if updated[first] == none:
                continue
            if not _propose(graph, weights, state, first, end, futures, proposed, random.random()):
                continue
            if graph.children[first] == none:  # there is no N to correct for
                _exchange(updated, state, first, end, proposed)
                continue
            # Most proposals change nothing, so the products wait until one needs them.
            for place in range(upper_end, first):
                _extend_down(weights, state[updated[place]], upper, place + chain, rows)
            for place in range(lower_start - 1, end - 1, -1):
                _extend_up(weights, state[updated[place]], lower, place + chain, rows)
            upper_end, lower_start = first, end
            before = _excess(graph, weights, state, chain, first, end, upper, lower, rows)
            _exchange(updated, state, first, end, proposed)
            after = _excess(graph, weights, state, chain, first, end, upper, lower, rows)
            if not random.random() * after < before:
                _exchange(updated, state, first, end, proposed)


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
    futures: Array,
    proposed: Array,
    uniform: float,
) -> bool:
    """Draw the window's cells into `proposed`, unless the draw is the present cells."""
    q, updated = len(weights.kinds), graph.updated
    below = state[graph.below[updated[end - 1]]]
    future, present = load(weights.over, below), 1.0  # the weight of the present cells
    for k in range(end - first - 1, -1, -1):
        site, child = updated[first + k], graph.children[first + k]
        pull = load(
            weights.pull, state[child], state[graph.above[child]], state[graph.below[child]]
        )
        own = load(weights.field, state[graph.parent[site]]) * pull
        own = own * load(weights.reading, graph.label[site])
        present *= own[state[site]] * weights.over[below, state[site]]
        store(own * future, futures, k)
        future, below = times(own * future, weights.over, weights.kinds), state[site]
    # One uniform number is inverted through all the sites, so its start means no change.
    above = state[graph.above[updated[first]]]
    whole = total(load(weights.under, above) * load(futures, 0))
    if whole < _LEAST_WEIGHT or uniform * whole < present * weights.under[above, below]:
        return False
    for k in range(end - first):
        weight = load(weights.under, above) * load(futures, k)
        above, uniform = _chosen(weight, state[updated[first + k]], uniform, q)
        proposed[k] = above
    return True


@inlined
def _chosen(weight: Array, present: int, uniform: float, q: int) -> tuple[int, float]:
    """A cell drawn by inversion, with the present one first, and the uniform number left over."""
    cell, rest = int(present), uniform * total(weight)
    for _ in range(q - 1):
        if rest < weight[cell]:
            break
        rest -= weight[cell]
        cell = (cell + 1) % q
    return cell, rest / weight[cell]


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
    chain: int,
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
            factor = _extend_up(weights, left, lower, place + chain, rows)
        else:
            factor = total(load(weights.field, left) * _joined(upper, lower, place + chain, rows))
        above, below = state[graph.above[child]], state[graph.below[child]]
        excess *= factor / weights.normaliser[above, below, left]
    return excess


@compiled
def count_residuals(
    graph: Graph, weights: Weights, state: Array, residuals: Array, readings: Array
) -> None:
    """Add up the scored sites of one state, by the forward–backward algorithm.

    Args:
        residuals: A site table, padded to LANES, of observed less expected counts. Its product
            with a statistic is the derivative of ln L that the state would have if observed.
        readings: [label, cell]: how often each cell has each label.
    """
    q, starts = len(weights.kinds), graph.run_starts
    lower = np.empty((_longest(starts) + 1, q, LANES))
    # [row, cell]: the weight down to the cell above this site, and down to this site's own.
    before, after = np.empty((q, LANES)), np.empty((q, LANES))
    for run, closed in enumerate(graph.run_closed):
        sites, rows = graph.scored[starts[run] : starts[run + 1]], q if closed else 1
        top, bottom = state[graph.above[sites[0]]], state[graph.below[sites[-1]]]
        for row in range(rows):
            store(load(weights.unit, row if closed else top), before, row)
            last = load(weights.unit, row) if closed else load(weights.over, bottom)
            store(last, lower, len(sites), row)
        for k in range(len(sites) - 1, 0, -1):
            _extend_up(weights, state[graph.parent[sites[k]]], lower, k, rows)
        for k, site in enumerate(sites):
            left, whole = state[graph.parent[site]], 0.0
            field = load(weights.field, left)
            for row in range(rows):
                weight = times(load(before, row), weights.under, weights.kinds) * field
                store(weight, after, row)
                whole += total(weight * load(lower, k + 1, row))
            for row in range(rows):
                rest = field * load(lower, k + 1, row) / whole
                for above in range(q):
                    expected = load(weights.under, above) * rest * before[row, above]
                    store(load(residuals, left, above) - expected, residuals, left, above)
                store(load(after, row) / whole, before, row)
            above = state[graph.above[site]]
            observed = load(residuals, left, above) + load(weights.unit, state[site])
            store(observed, residuals, left, above)
            readings[graph.label[site], state[site]] += 1
        if not closed:  # the bond to the fixed cell below the run
            residuals[q + 1, state[sites[-1]], bottom] += 1
            for cell in range(q):
                residuals[q + 1, cell, bottom] -= before[0, cell] * weights.over[bottom, cell]


@inlined
def _longest(starts: Array) -> int:
    longest = 0
    for k in range(len(starts) - 1):
        longest = max(longest, starts[k + 1] - starts[k])
    return longest


@inlined
def _joined(upper: Array, lower: Array, at: int, rows: int) -> Array:
    """For each cell of one child, the weight of the rest of its chain and of its bonds to that."""
    result = load(upper, at, 0) * load(lower, at + 1, 0)
    for row in range(1, rows):
        result = result + load(upper, at, row) * load(lower, at + 1, row)
    return result


@inlined
def _extend_up(weights: Weights, left: int, lower: Array, at: int, rows: int) -> float:
    """Find lower[at] from lower[at + 1]. Returns the factor that it was then divided by."""
    return _extend(weights.over, load(weights.field, left), lower, at + 1, at, rows, weights.kinds)


@inlined
def _extend_down(weights: Weights, left: int, upper: Array, at: int, rows: int) -> None:
    """Find upper[at + 1] from upper[at]."""
    _extend(weights.under, load(weights.field, left), upper, at, at + 1, rows, weights.kinds)


@inlined
def _extend(
    bonds: Array,
    field: Array,
    products: Array,
    old: int,
    new: int,
    rows: int,
    kinds: tuple[int, ...],
) -> float:
    size = 0.0
    for row in range(rows):
        product = times(load(products, old, row) * field, bonds, kinds)
        store(product, products, new, row)
        size += total(product)
    if _SMALL < size < 1 / _SMALL:
        return 1.0
    for row in range(rows):
        store(load(products, new, row) / size, products, new, row)
    return size
