"""The compiled recursion for a ring whose k inserted sites may lie anywhere, in O(w·k).

This extends Eq. (5), and is not in the paper. Let V[cone above, cone] hold the pool and the
vertical bond, and let the diagonal H_i hold the horizontal bond to old site i. The *tail* Z[i, j]
is the weight of the rest of the ring, summed over its cones and placements, when the children of
old sites i, i + 1, … and j inserted sites are still to come. It is a 6×6 matrix [cone above, last
cone of the ring]. The next site is a child or an inserted one, so

    Z[i, j] = V · (H_i · Z[i + 1, j] + Z[i, j − 1]),    Z[w, 0] = 1,    N = trace Z[0, k].

A ring begins with a child, so the second term is absent at i = 0.

The tails span far more than the range of a float, both along i and along j. So each is stored
divided by a scale s[i, j] of its own, and only ratios of neighbouring scales are ever formed.
"""

from typing import Any

import numpy as np

from transfer._core.ring._arithmetic import (
    between,
    choose,
    diagonal,
    inverse,
    multiply,
    plus,
    share,
    times,
    total,
)
from transfer._runtime._compile import compiled, inlined
from transfer._types import Array
from transfer.model._cones import CONE_COUNT

_INSERTED = CONE_COUNT  # the place of V in `sites`, after the six V·H
_ZERO, _BRACKET, _FIRST_TAIL = range(3)  # places in `tails`


def tail_bytes(w: int, k: int) -> int:
    """The memory of the recursion, in the larger of the two arithmetics."""
    return 16 * (CONE_COUNT**2 + 2) * (w + 1) * (k + 1)


@inlined
def _places(i: int, j: int, w: int, k: int) -> tuple[int, int, int]:
    """Where `tails` has Z[i, j], the tail after a child, and the tail after an inserted site."""
    here = _FIRST_TAIL + i * (k + 1) + j
    return here, here + k + 1 if i < w else _ZERO, here - 1 if i > 0 and j > 0 else _ZERO


@compiled
def _allocate(identity: Array, w: int, k: int) -> tuple[Array, Array, Array]:
    """The `tails`, with the two that no old ring changes, and room for `odds` and `steps`."""
    tails = np.empty((_FIRST_TAIL + (w + 1) * (k + 1), CONE_COUNT, CONE_COUNT), identity.dtype)
    for upper in range(CONE_COUNT):
        for lower in range(CONE_COUNT):
            tails[_ZERO, upper, lower] = identity[0, 1]
            tails[_places(w, 0, w, k)[0], upper, lower] = identity[upper, lower]
    odds, steps = np.empty(len(tails), identity.dtype), np.empty(len(tails), identity.dtype)
    for place in range(len(tails)):
        odds[place] = steps[place] = identity[0, 0]
    return tails, odds, steps


@compiled
def _fill(
    row: Any,
    sites: Array,
    horizontal: Array,
    inverse_temperature: float,
    old: Array,
    k: int,
    tables: Any,
) -> None:
    """Run the recursion for one old ring. The three `tables` share their places:

    - tails: Z[i, j] / s[i, j].
    - odds: s[i, j − 1] / s[i + 1, j], which puts the two terms on one scale.
    - steps: s[i, j] / s[i + 1, j], or s[w, j] / s[w, j − 1] once no child is left.
    """
    tails, odds, steps = tables
    w = len(old)
    for i in range(w, -1, -1):
        parent = old[min(i, w - 1)]  # at i = w its bond multiplies the zero matrix
        for j in range(1 if i == w else 0, k + 1):
            here, child, inserted = _places(i, j, w, k)
            if i < w and j > 0:
                widening = times(steps[child], inverse(odds[child]))  # s[i + 1, j]/s[i + 1, j − 1]
                odds[here] = times(steps[here - 1], inverse(widening))
            ratio = odds[here]
            for cone in range(CONE_COUNT):
                bond = horizontal[parent, cone]
                for last in range(CONE_COUNT):
                    tails[_BRACKET, cone, last] = plus(
                        times(bond, tails[child, cone, last]),
                        times(ratio, tails[inserted, cone, last]),
                        inverse_temperature,
                    )
            steps[here] = multiply(
                row, sites, _INSERTED, tails, _BRACKET, here, inverse_temperature
            )


def site_matrices(vertical: Array, horizontal: Array) -> Array:
    """V·H for each of the six old cones, and then V. Shape (7, 6, 6)."""
    return np.concatenate([times(vertical[None], horizontal[:, None, :]), vertical[None]])


@compiled
def draw_widened(
    row: Any,
    identity: Array,
    sites: Array,
    horizontal: Array,
    inverse_temperature: float,
    old: Array,
    uniforms: Array,
    new: Array,
    parents: Array,
) -> None:
    """Draw the cones `new` and their `parents`, both (n, w + k), after the rings `old`, (n, w).

    The `uniforms` have the shape (n, w + k, 2): one for a site's cone, and one for its kind.
    """
    w, k = old.shape[1], new.shape[1] - old.shape[1]
    tables = _allocate(identity, w, k)
    tails, odds, _ = tables
    for ring in range(len(old)):
        _fill(row, sites, horizontal, inverse_temperature, old[ring], k, tables)
        whole_ring = diagonal(row, tails, _places(0, k, w, k)[0])
        # Site 0 is always a child, so the uniform for its kind is free for the last cone.
        above = last = choose(whole_ring, inverse_temperature, uniforms[ring, 0, 1])
        i, j = 0, k
        for site in range(w + k):
            here, child, inserted = _places(i, j, w, k)
            as_child = between(row, sites, old[ring, min(i, w - 1)], above, tails, child, last)
            as_inserted = between(row, sites, _INSERTED, above, tails, inserted, last)
            first = total(as_child, inverse_temperature)
            second = times(odds[here], total(as_inserted, inverse_temperature))
            if _is_first(first, second, inverse_temperature, uniforms[ring, site, 1]):
                weights, parents[ring, site] = as_child, i
                i += 1
            else:
                weights, parents[ring, site] = as_inserted, -1
                j -= 1
            new[ring, site] = above = choose(weights, inverse_temperature, uniforms[ring, site, 0])


@inlined
def _is_first(first: Any, second: Any, inverse_temperature: float, uniform: float) -> bool:
    """Choose between two weights. Never one of weight 0."""
    both = plus(first, second, inverse_temperature)
    part: float = share(first, both, inverse_temperature)
    rest: float = share(second, both, inverse_temperature)
    return uniform * (part + rest) < part
