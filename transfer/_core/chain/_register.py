"""Number the orbits of columns as they are met, at any w."""

import numpy as np

from transfer._runtime._compile import compiled
from transfer._types import Array
from transfer.model._symmetry import Symmetry


class Register:
    """A hash table of orbit representatives, each the lexicographically least column of its orbit.

    Group elements are numbered as in `Symmetry.images`.
    """

    def __init__(self, symmetry: Symmetry, w: int) -> None:
        self._reverses = np.array([mirror for mirror, _ in symmetry.flips])
        self._renamings = np.array(symmetry.actions(1)[1], np.uint8)  # one site has only the flips
        self._columns, self._slots = np.empty((0, w), np.uint8), np.empty(0, np.int32)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def columns(self) -> Array:
        """The representative of each orbit, shape (orbits, w)."""
        return self._columns[: self._count]

    def reduce(self, columns: Array) -> Array:
        """Overwrite each column by its representative; return the elements that undo this."""
        return _reduce(columns, self._reverses, self._renamings)

    def enter(self, representatives: Array) -> Array:
        """The number of each representative's orbit, which is the next one if it is new."""
        if (needed := self._count + len(representatives)) > len(self._columns):
            known, room = self.columns, 1 << needed.bit_length()
            self._columns = np.empty((room, known.shape[1]), np.uint8)
            self._slots = np.full(2 * room, -1, np.int32)
            _enter(known, self._columns, self._slots, 0)
        numbers, self._count = _enter(representatives, self._columns, self._slots, self._count)
        return numbers


@compiled
def _reduce(columns: Array, reverses: Array, renamings: Array) -> Array:
    count, w = columns.shape
    elements = np.empty(count, np.int32)
    twice, least = np.empty(2 * w, np.uint8), np.empty(w, np.uint8)
    for number in range(count):
        for flip in range(len(reverses)):
            for site in range(w):
                cell = columns[number, w - 1 - site if reverses[flip] else site]
                twice[site] = twice[site + w] = renamings[flip, cell]
            # The least rotation in O(w) steps. Two starts are compared site by site, and at a
            # mismatch the larger one is ruled out, with every start in the part that matched.
            start, other, matched = 0, 1, 0
            while other < w and matched < w:
                if twice[start + matched] == twice[other + matched]:
                    matched += 1
                    continue
                if twice[start + matched] > twice[other + matched]:
                    start = max(start + matched + 1, other)
                    other = start + 1
                else:
                    other += matched + 1
                matched = 0
            site = 0
            while flip > 0 and site < w and twice[start + site] == least[site]:
                site += 1
            if flip == 0 or (site < w and twice[start + site] < least[site]):
                for site in range(w):
                    least[site] = twice[start + site]
                elements[number] = start * len(reverses) + flip
        for site in range(w):
            columns[number, site] = least[site]
    return elements


@compiled
def _enter(new: Array, columns: Array, slots: Array, count: int) -> tuple[Array, int]:
    """Look up or insert by linear probing. The multiplier is 2^64 over the golden ratio."""
    numbers, w = np.empty(len(new), np.int32), new.shape[1]
    for position in range(len(new)):
        code = np.uint64(0)
        for site in range(w):
            code = (code + np.uint64(new[position, site] + 1)) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(code >> np.uint64(32)) & (len(slots) - 1)
        while slots[slot] >= 0:
            site = 0
            while site < w and columns[slots[slot], site] == new[position, site]:
                site += 1
            if site == w:
                break
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            for site in range(w):
                columns[count, site] = new[position, site]
            slots[slot] = count
            count += 1
        numbers[position] = slots[slot]
    return numbers, count
