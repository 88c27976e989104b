"""The compiled draw of a new column from T itself, Eq. (5), in O(w).

Given the old column, the new one is a ring with the weight Π_i M[old_i][new_(i−1), new_i], where
each M is a 6×6 matrix. The method is that of forward filtering and backward sampling in a hidden
Markov model: multiply the M from the bottom up, and then draw the cones from the top down.

The products of the M are tabulated for every *word*, or run of up to four old cones, so the ring
is a product of w/4 matrices. Its diagonal gives the last cone. Then, from the top, each word's last
cone is drawn given the cone above the word, and then the cones between.

`_core/ring/_walk.py` has the same recursion one site at a time, since it lists columns by their
exact deficit; a draw needs only totals, and so can take four sites at once. `row` is
`Arithmetic.row()`.
"""

from typing import Any

import numpy as np

from transfer._core.ring._arithmetic import between, choose, diagonal, multiply
from transfer._runtime._compile import compiled
from transfer._types import Array
from transfer.model._cones import CONE_COUNT

NO_PARENT = CONE_COUNT  # stands for the old cone of a site that has no horizontal bond
_LETTERS = CONE_COUNT + 1
_WORD_LENGTH = 4  # the longest whose table, under 1 MB, stays in a core's cache
# The empty word is number 0, and a letter put on top of word k makes word 7·k + letter + 1.
_WORD_COUNT = sum(_LETTERS**length for length in range(_WORD_LENGTH + 1))


@compiled
def tabulate_words(row: Any, identity: Array, sites: Array, inverse_temperature: float) -> Array:
    """[word, cone above it, its last new cone], from `sites`[old cone, cone above, new cone]."""
    words = np.empty((_WORD_COUNT, CONE_COUNT, CONE_COUNT), sites.dtype)
    for upper in range(CONE_COUNT):
        for lower in range(CONE_COUNT):
            words[0, upper, lower] = identity[upper, lower]
    for word in range(1, _WORD_COUNT):
        rest, letter = divmod(word - 1, _LETTERS)
        multiply(row, sites, letter, words, rest, word, inverse_temperature)
    return words


@compiled
def draw_rings(
    row: Any, words: Array, inverse_temperature: float, columns: Array, uniforms: Array
) -> None:
    """Replace each of the columns, of shape (n, w), by a next one, using a uniform a site."""
    w = columns.shape[1]
    count = (w + _WORD_LENGTH - 1) // _WORD_LENGTH
    spelled = np.empty(w, np.int64)  # [site] → the old word from there to the end of its four
    tails = np.empty((count + 1, CONE_COUNT, CONE_COUNT), words.dtype)  # [k] → words k, k + 1, …
    for upper in range(CONE_COUNT):
        for lower in range(CONE_COUNT):
            tails[count, upper, lower] = words[0, upper, lower]
    for ring in range(len(columns)):
        for part in range(count - 1, -1, -1):
            top, word = part * _WORD_LENGTH, 0
            for site in range(min(top + _WORD_LENGTH, w) - 1, top - 1, -1):
                spelled[site] = word = _LETTERS * word + columns[ring, site] + 1
            multiply(row, words, word, tails, part + 1, part, inverse_temperature)
        above = last = choose(diagonal(row, tails, 0), inverse_temperature, uniforms[ring, w - 1])
        for part in range(count):
            top = part * _WORD_LENGTH
            bottom = min(top + _WORD_LENGTH, w) - 1
            # The last word is followed by the unit matrix, so there `end` can only be `last`.
            weights = between(row, words, spelled[top], above, tails, part + 1, last)
            end = choose(weights, inverse_temperature, uniforms[ring, bottom])
            for site in range(top, bottom):
                single = columns[ring, site] + 1
                weights = between(row, words, single, above, words, spelled[site + 1], end)
                above = choose(weights, inverse_temperature, uniforms[ring, site])
                columns[ring, site] = above
            columns[ring, bottom] = above = end
