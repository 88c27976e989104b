"""Two problems on sparse graphs: the best matching, and values from their differences."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from transfer._types import Array

_ROUNDS = 3
_BATCH = 1000  # edges; SciPy's matching takes a time that grows faster than their number
_GAIN_STEPS = 1000  # whole numbers spare that solver the trouble of rounding


def components(count: int, first: Array, second: Array) -> Array:
    """The number of the connected component of each node, given the two ends of each edge."""
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def best_matching(left: Array, right: Array, gains: Array) -> Array:
    """The edges of a bipartite graph that share no node and have the greatest total gain.

    Edge k joins the nodes left[k] and right[k]. Returns the numbers of the chosen edges.
    """
    edges, certain = np.flatnonzero(gains > 0), []
    # An edge that outweighs its best rivals at both ends together is in the best matching. Taking
    # those first breaks the graph into small parts.
    for _ in range(_ROUNDS):
        rivals = sum(_best_rivals(nodes[edges], gains[edges]) for nodes in (left, right))
        certain.append(taken := edges[gains[edges] > rivals])
        edges = edges[~np.isin(left[edges], left[taken]) & ~np.isin(right[edges], right[taken])]
    if not len(edges):
        return np.concatenate(certain)
    shift = left.max() + 1
    part = components(shift + right.max() + 1, left[edges], shift + right[edges])[left[edges]]
    edges, part = edges[np.argsort(part, kind="stable")], np.sort(part)
    cuts = np.unique(np.searchsorted(part, part[::_BATCH]))[1:]
    certain += [k[_is_matched(left[k], right[k], gains[k])] for k in np.split(edges, cuts)]
    return np.concatenate(certain)


def _best_rivals(nodes: Array, gains: Array) -> Array:
    """For each edge, the greatest gain of another edge at the same node, or 0."""
    best, second = np.zeros((2, nodes.max(initial=0) + 1))
    np.maximum.at(best, nodes, gains)
    is_best = gains == best[nodes]
    np.maximum.at(second, nodes[~is_best], gains[~is_best])
    is_tied = np.bincount(nodes[is_best], minlength=len(best)) > 1
    return np.asarray(np.where(is_best & ~is_tied[nodes], second[nodes], best[nodes]))


def _is_matched(left: Array, right: Array, gains: Array) -> Array:
    left, right = (np.unique(nodes, return_inverse=True)[1] for nodes in (left, right))
    # Each left node gets a partner of its own that gains nothing, so that it may stay single.
    alone = np.arange(left.max() + 1)
    ends = np.append(left, alone), np.append(right, right.max() + 1 + alone)
    weights = np.append(np.ceil(_GAIN_STEPS * gains), np.zeros(len(alone))) + 1
    graph = coo_array((weights, ends)).tocsr()
    partners = csgraph.min_weight_full_bipartite_matching(graph, maximize=True)[1]
    return np.asarray(partners[left] == right)


def integrate(count: int, first: Array, second: Array, steps: Array, trust: Array) -> Array:
    """Values with value[second] − value[first] = steps along the most trusted spanning tree.

    No two edges may join the same nodes. One node of each connected component gets 0.
    """
    # A further node is tied weakly to every component, and is the root of the tree.
    roots = np.unique(components(count, first, second), return_index=True)[1]
    ends = np.append(first, np.full(len(roots), count)), np.append(second, roots)
    shape = (count + 1, count + 1)
    lengths = coo_array((np.append(1 / (1 + trust), np.ones(len(roots))), ends), shape=shape)
    tree = csgraph.minimum_spanning_tree(lengths)
    above = csgraph.breadth_first_order(tree, count, directed=False)[1]
    above[count] = count
    differences = coo_array((steps, (first, second)), shape=shape).tocsr()
    values = (differences - differences.T)[above, np.arange(count + 1)]
    while (above != count).any():  # each round doubles the part of the path that is summed
        values, above = values + values[above], above[above]
    return np.asarray(values[:count])
