"""A ring split into two halves, and how the symmetry group acts on them.

These terms are used throughout `orbits/` and `product/`:

- A *word* is the cells of one half, read as a base-q number. A column is a pair of words, the
  first and the second, so a vector of q^w numbers is a matrix [second word, first word].
- An *element* is any element of the symmetry group, numbered as in `Symmetry.actions`.
- The *stabiliser* of the split is the subgroup that maps each half to itself. Its elements are
  called *members*, and are numbered by their position in `Split.stabiliser`. A member acts on each
  word by itself, whereas another element mixes the cells of the two.
- A *class* is an orbit of words under the stabiliser, and is known by its *least word*. "Orbit"
  and "representative" are kept for whole columns under the whole group.
- A word's *place* is its position when all words are sorted by class.

The half-ring product saves work in proportion to the size of the stabiliser, so the split is
chosen to make that large. An even ring is split into its even and its odd sites, which half of the
group's elements preserve. An odd ring is cut into two arcs, which only the swap and one mirror
preserve.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from transfer._types import Array
from transfer.model._symmetry import Symmetry


def word_sums(terms: Array) -> Array:
    """[word] → Σ terms[site, the word's cell at that site], over the sites of `terms`."""
    sums: Array = reduce(np.add.outer, terms, np.zeros((), terms.dtype))
    return sums.ravel()


@dataclass(frozen=True)
class Half:
    """The words of one half, and their classes.

    Attributes:
        sites: Its sites, the one of the most significant digit first.
        images: [member, word] → the word that the member makes of it.
        least_words: The least word of each class, ascending.
        rank: [word] → the number of its class, which is a position in `least_words`.
        to_least: [word] → a member that takes it to the least word of its class.
        by_class: All words, sorted by class.
        place: [word] → its position in `by_class`.
    """

    sites: Array
    images: Array
    least_words: Array
    rank: Array
    to_least: Array
    by_class: Array
    place: Array

    @classmethod
    def of(cls, sites: Array, images: Array) -> "Half":
        """Sort the words into classes by their `images`. The kernels need unsigned tables."""
        least_words, rank = np.unique(images.min(axis=0), return_inverse=True)
        by_class = np.argsort(rank, kind="stable")
        tables = images, least_words, rank, images.argmin(axis=0), by_class, np.argsort(by_class)
        return cls(sites, *(table.astype(np.uint32) for table in tables))

    @property
    def size(self) -> int:
        """The number of words."""
        return len(self.rank)


class Split:
    """The two halves of a ring. In an odd ring the second has one site more.

    Attributes:
        first, second: The halves.
        products: [g, h] → the element that does h and then g.
        stabiliser: [member] → its number as an element.
        inverses: [member] → the member that undoes it.
        shifts: One shift from each coset of the stabiliser, as elements. So every element is, in
            just one way, one of these shifts followed by a member.
        shifted: [shift, from half, to half, word] → the part of the new word in the "to" half
            that the shift brings from this word in the "from" half. The two parts add up.
    """

    def __init__(self, symmetry: Symmetry, w: int) -> None:
        self.w, self.products = w, np.array(symmetry.products(w), np.uint8)
        self._kinds = symmetry.kinds
        self._origins, self._renamings = map(np.array, symmetry.actions(w))
        in_second = np.arange(w) >= w // 2 if w % 2 else np.arange(w) % 2 == 1
        self._sites = np.flatnonzero(~in_second), np.flatnonzero(in_second)
        self._digits = np.zeros((2, w), np.int64)  # [half, site] → the site's place value
        for digits, sites in zip(self._digits, self._sites, strict=True):
            digits[sites] = self._kinds ** np.arange(len(sites))[::-1]

        self.stabiliser = np.flatnonzero((in_second[self._origins] == in_second).all(axis=1))
        # The identity is element 0, so a member's inverse is where its row of products is least.
        self.inverses = self.products[np.ix_(self.stabiliser, self.stabiliser)].argmin(axis=1)
        self.first, self.second = (
            Half.of(sites, np.array([self._moved(g, side, side) for g in self.stabiliser.tolist()]))
            for side, sites in enumerate(self._sites)
        )
        self.shifts = np.arange(len(self.products) // len(self.stabiliser)) * len(symmetry.flips)
        self.shifted = np.zeros((len(self.shifts), 2, 2, self.second.size), np.uint32)
        for shift, source, target in np.ndindex(self.shifted.shape[:3]):
            moved = self._moved(int(self.shifts[shift]), source, target)
            self.shifted[shift, source, target, : len(moved)] = moved

    def indices(self, first: Array, second: Array, element: int = 0) -> Array:
        """The indices of the columns that have these words, after applying a group element."""
        values = self._kinds ** np.arange(self.w)[::-1]
        parts = (self._sums(element, side, values) for side in range(2))
        indices: Array = next(parts).take(first) + next(parts).take(second)
        return indices

    def words(self, indices: Array) -> tuple[Array, Array]:
        """The two words of the columns that have these indices."""
        # Cut each index in two, so that the tables have about q^(w/2) entries and not q^w.
        top = indices // self.first.size
        bottom = indices - top * self.first.size
        first, second = (
            word_sums(terms[: len(self.second.sites)]).take(top)
            + word_sums(terms[len(self.second.sites) :]).take(bottom)
            for terms in self._digits[:, :, None] * np.arange(self._kinds)
        )
        return first, second

    def _moved(self, element: int, source: int, target: int) -> Array:
        """[word of the source half] → its contribution to the target half's word in the image."""
        return self._sums(element, source, self._digits[target])

    def _sums(self, element: int, side: int, values: Array) -> Array:
        """[word of one half] → Σ values[new site] · new cell, over the word's cells.

        The new site and the new cell are those to which `element` takes each cell of the word.
        """
        destinations = np.argsort(self._origins[element])[self._sites[side]]
        return word_sums(np.outer(values[destinations], self._renamings[element]))
