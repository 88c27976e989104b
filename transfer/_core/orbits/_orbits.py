"""The orbits of all q^w columns under the symmetry group, tabulated by half rings.

T commutes with the group, so a vector of one symmetry sector is known from its values on one
*representative* column of each orbit. An orbit is *free* if it has a different column for each
element. Otherwise some element fixes its representative, and it is *short*; these are rare.
Exact diagonalisation of spin chains uses the same basis (Sandvik 2010, Sec. 4). `_split.py` defines
the terms word, element, member, class, least word and place.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from transfer._core.orbits._split import Split
from transfer._runtime._compile import compiled
from transfer._runtime._resources import blocks
from transfer._types import Array
from transfer.model._columns import Column, decode, encode
from transfer.model._symmetry import Symmetry

_LARGEST_KEPT = 2**28  # bytes of tables that may outlive the call that needed them


class Orbits:
    """The representative of each orbit, and tables that give any column's orbit.

    A table over all q^w columns would be too large. But for any column, some member of the split's
    stabiliser makes its second word the least of its class. The tables hold only such columns.

    Orbits are numbered by the class of their representative's first word and then of its second,
    so columns with words of the same two classes have their orbits side by side in memory.

    Attributes:
        order: The number of elements of the group.
        free_count: The number of free orbits. They come first, and the short ones follow in the
            reverse of the order above.
        first_words, second_words: [orbit] → the words of its representative.
        orbit_table: [class of the second word, place of the first word] → the column's orbit.
        element_table: Likewise, an element that takes the orbit's representative to the column.
    """

    def __init__(self, symmetry: Symmetry, w: int) -> None:
        self.symmetry, self.w, self.order = symmetry, w, symmetry.order(w)
        self.split = split = Split(symmetry, w)
        first, second, count = split.first, split.second, symmetry.orbit_count(w)
        shape = len(second.least_words), first.size
        self.orbit_table = np.full(shape, -1, np.int32 if count < 2**31 else np.int64)
        self.element_table = np.zeros(shape, np.uint8)
        word = np.promote_types(np.min_scalar_type(second.size), np.uint16)
        self.first_words, self.second_words = np.empty((2, count), word)

        # [class, member] → whether the member fixes the class's least second word.
        fixing = second.least_words[:, None] == second.images[:, second.least_words].T
        members = split.stabiliser
        self.free_count = _number_orbits(
            (first.least_words, np.ascontiguousarray(first.place[first.images].T)),
            (second.by_class, second.rank, second.to_least),
            (np.argsort(~fixing, axis=1, kind="stable"), fixing.sum(axis=1)),
            np.searchsorted(members, split.products[np.ix_(members, members)]),
            np.ascontiguousarray(split.products[np.ix_(members, split.shifts)]),
            split.shifted,
            self.orbit_table,
            self.element_table,
            self.first_words,
            self.second_words,
        )

    def __len__(self) -> int:
        return len(self.first_words)

    @property
    def representatives(self) -> Array:
        """The index of each orbit's representative."""
        return self.split.indices(self.first_words, self.second_words)

    def columns(self, orbits: Array | slice = slice(None)) -> Array:
        """The representatives of these orbits, by default of all, of shape (orbits, w)."""
        indices = self.split.indices(self.first_words[orbits], self.second_words[orbits])
        return decode(indices, self.w, self.symmetry.kinds)

    @cached_property
    def used_first_words(self) -> Array:
        """The first words of the representatives, ascending and each once."""
        used = np.zeros(self.split.first.size, bool)
        for block in blocks(len(self)):
            used[self.first_words[block]] = True
        return np.flatnonzero(used).astype(self.first_words.dtype)

    @cached_property
    def stabilisers(self) -> Array:
        """[short orbit, element] → whether the element fixes that orbit's representative."""
        words = self.first_words[self.free_count :], self.second_words[self.free_count :]
        images = np.array([self.split.indices(*words, element) for element in range(self.order)])
        return np.asarray(images == images[0]).T

    @cached_property
    def short_sizes(self) -> Array:
        """The number of columns in each short orbit."""
        sizes: Array = self.order // self.stabilisers.sum(axis=1)
        return sizes

    def sizes(self, orbits: Array) -> Array:
        """The number of columns in each of these orbits."""
        sizes = np.full(len(orbits), self.order)
        short = orbits >= self.free_count
        sizes[short] = self.short_sizes[orbits[short] - self.free_count]
        return sizes

    def locate(self, columns: Array) -> tuple[Array, Array]:
        """For each column index, its orbit and an element that takes the representative to it."""
        split = self.split
        first, second = split.words(columns)
        member = split.second.to_least[second]  # takes the column to one that the tables hold
        slots = split.second.rank[second], split.first.place[split.first.images[member, first]]
        back = split.stabiliser[split.inverses][member]
        return self.orbit_table[slots], split.products[back, self.element_table[slots]]

    def find(self, columns: Array | Iterable[Column]) -> tuple[Array, Array]:
        """`locate` for columns that are given by their cells."""
        cells = columns if isinstance(columns, np.ndarray) else np.array(list(columns), np.uint8)
        return self.locate(encode(cells.reshape(-1, self.w), self.symmetry.kinds))

    def ring_sums(self, table: Array) -> Array:
        """[orbit] → Σ table[upper cell, lower cell] over its representative's w pairs.

        With the vertical bonds as the table, this is B_intra of Eq. (5).
        """
        first, second = (
            (half.sites, decode(np.arange(half.size), len(half.sites), self.symmetry.kinds))
            for half in (self.split.first, self.split.second)
        )
        sums = np.zeros(len(self), table.dtype)
        _add_pairs(table, *first, *second, self.first_words, self.second_words, sums)
        return sums


@compiled
def _number_orbits(
    first: tuple[Array, Array],
    second: tuple[Array, Array, Array],
    fixing: tuple[Array, Array],
    member_products: Array,
    elements: Array,
    shifted: Array,
    orbit_table: Array,
    element_table: Array,
    first_words: Array,
    second_words: Array,
) -> int:
    """Fill the last four arguments, as `Orbits` describes them. Returns `free_count`.

    This is a sieve. Columns are visited in the order in which orbits are numbered. One that has no
    orbit yet becomes a representative, and each of its images that the tables hold is marked. Those
    are found by applying each shift, and then each member that makes the second word a least one.

    Args:
        first: The least first words, and [first word, member] → the place of the word's image.
        second: `by_class`, `rank` and `to_least` of the second half.
        fixing: [class] → the members that fix its least second word, listed first, and their count.
        member_products: [g, h] → the member that does h and then g.
        elements: [member, shift] → the element that does the shift and then the member.
        shifted: As in `Split`.
    """
    least_words, places = first
    by_class, rank, to_least = second
    fixers, fixer_counts = fixing
    images = np.empty((elements.size, 3), np.uint32)  # [image] → class, place, element
    free, short = 0, len(first_words)
    for first_word in least_words:
        for second_word in by_class:
            if orbit_table[rank[second_word], places[first_word, to_least[second_word]]] >= 0:
                continue
            count, repeats = 0, 0
            for shift in range(len(shifted)):
                new_first = shifted[shift, 0, 0, first_word] + shifted[shift, 1, 0, second_word]
                new_second = shifted[shift, 0, 1, first_word] + shifted[shift, 1, 1, second_word]
                row = rank[new_second]
                for fixer in range(fixer_counts[row]):
                    member = member_products[fixers[row, fixer], to_least[new_second]]
                    images[count, 0], images[count, 1] = row, places[new_first, member]
                    images[count, 2] = elements[member, shift]
                    repeats += row == images[0, 0] and images[count, 1] == images[0, 1]
                    count += 1
            if repeats == 1:  # only one element gives the first image, so the orbit is free
                orbit, free = free, free + 1
            else:
                orbit = short = short - 1
            first_words[orbit], second_words[orbit] = first_word, second_word
            for image in range(count):
                orbit_table[images[image, 0], images[image, 1]] = orbit
                element_table[images[image, 0], images[image, 1]] = images[image, 2]
    return free


@compiled
def _add_pairs(
    table: Array,
    first_sites: Array,
    first_cells: Array,
    second_sites: Array,
    second_cells: Array,
    first_words: Array,
    second_words: Array,
    sums: Array,
) -> None:
    """Add `Orbits.ring_sums` to `sums`. A half's `cells` are [word, digit] → the cell."""
    column = np.empty(len(first_sites) + len(second_sites), np.uint8)
    for orbit in range(len(sums)):
        if orbit == 0 or first_words[orbit] != first_words[orbit - 1]:
            for digit in range(len(first_sites)):
                column[first_sites[digit]] = first_cells[first_words[orbit], digit]
        for digit in range(len(second_sites)):
            column[second_sites[digit]] = second_cells[second_words[orbit], digit]
        total, upper = sums[orbit], column[-1]
        for lower in column:
            total, upper = total + table[upper, lower], lower
        sums[orbit] = total


_latest: list[Orbits] = []  # a cache of at most one entry


def shared_orbits(symmetry: Symmetry, w: int) -> Orbits:
    """The orbits, which are reused if the previous call had the same symmetry and w.

    They depend on neither the couplings nor t, so a sweep builds them once.
    """
    for orbits in _latest[:]:  # a copy, since another thread may replace the entry
        if (orbits.symmetry, orbits.w) == (symmetry, w):
            return orbits
    _latest.clear()  # frees the old tables before the new ones are built
    orbits = Orbits(symmetry, w)
    _latest[:] = [orbits] if orbits.orbit_table.nbytes < _LARGEST_KEPT else []
    return orbits
