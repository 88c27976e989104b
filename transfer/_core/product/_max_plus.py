"""The half-ring product in the max-plus algebra, where sums become maxima and products sums.

It takes the same two steps as `_half_ring.py`, but in NumPy and not in compiled kernels. That way
it works in integers of any type, Python's unbounded ones included, and is exact. Baccelli et al.
(1992) describe the algebra.
"""

import numpy as np

from transfer._core.orbits._orbits import Orbits
from transfer._runtime._resources import blocks, parallel_map
from transfer._types import Array

_TILE = 1 << 19  # numbers handled at a time: enough to hide the cost of a NumPy call


def integer_type(largest: int) -> np.dtype[np.generic]:
    """The narrowest, and so the fastest, type that holds ±largest."""
    kinds = (kind for kind in (np.int16, np.int32, np.int64) if largest <= np.iinfo(kind).max)
    return np.dtype(next(kinds, object))


class MaxPlusProduct:
    """result[new] = max over all old columns of values[old] + Σ bonds[old cell, new cell].

    Both vectors hold one number an orbit, so the bonds must have the orbits' symmetry.
    """

    def __init__(self, orbits: Orbits, threads: int) -> None:
        self._orbits, self._threads = orbits, threads
        # The representatives' distinct first words. An orbit's is `_kept[_position[orbit]]`, and
        # word number n has the orbits `_by_word[_bounds[n] : _bounds[n + 1]]`.
        self._kept, self._position = np.unique(orbits.first_words, return_inverse=True)
        self._by_word = np.argsort(self._position, kind="stable")
        self._bounds = np.append(0, np.bincount(self._position).cumsum())

    def __call__(self, bonds: Array, values: Array) -> Array:
        """The product, for bonds [old cell, new cell] and values [orbit] of one integer type."""
        orbits = self._orbits
        first, second = orbits.split.first, orbits.split.second
        images = first.images[:, self._kept]
        middle = np.empty((len(second.least_words), *images.shape), values.dtype)
        result = np.empty_like(values)

        def along_first(rows: slice) -> None:
            tile = values[orbits.orbit_table[rows].T[first.place]]
            tile = max_plus_at_sites(bonds, tile, len(first.sites))
            middle[rows] = tile[images].transpose(2, 0, 1)

        def along_second(kept: slice) -> None:
            tile = middle[second.rank, second.to_least, kept]
            tile = max_plus_at_sites(bonds, tile, len(second.sites))
            filled = self._by_word[self._bounds[kept.start] : self._bounds[kept.stop]]
            result[filled] = tile[orbits.second_words[filled], self._position[filled] - kept.start]

        for step, count, half in (
            (along_first, len(second.least_words), first),
            (along_second, len(self._kept), second),
        ):
            list(parallel_map(step, blocks(count, max(32, _TILE // half.size)), self._threads))
        return result


def max_plus_at_site(bonds: Array, values: Array, site: int) -> Array:
    """result[… b …] = max over a of values[… a …] + bonds[a, b], for the cells a, b at one site.

    The first axis of `values` is a word or a column's index. Taking each a in turn, unlike the
    q×q product in `model/_ring.py`, needs no array q times the size of `values`.
    """
    kinds = len(bonds)
    old = np.ascontiguousarray(values).reshape(kinds**site, kinds, 1, -1)
    new: Array = old[:, 0] + bonds[0, :, None]
    for cell in range(1, kinds):
        np.maximum(new, old[:, cell] + bonds[cell, :, None], out=new)
    return new.reshape(values.shape)


def max_plus_at_sites(bonds: Array, values: Array, count: int) -> Array:
    """`max_plus_at_site` at each of `count` sites: the max-plus Kronecker power of `bonds`."""
    for site in range(count):
        values = max_plus_at_site(bonds, values, site)
    return values
