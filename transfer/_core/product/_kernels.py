"""The compiled inner loops of the half-ring product. `_half_ring.py` explains its two steps.

They work on a *tile*: an array [word, lane] that holds LANES independent half-ring vectors, so
that each word's values fill one cache line and one SIMD register. Where an orbit has two real
amplitudes or one complex one, a vector takes two lanes, and `degree` is 2. Indices in the inner
loops are unsigned, which spares Numba its test for negative ones.
"""

import numpy as np

from transfer._core.product._simd import (
    LANES,
    copy_row,
    multiply,
    prefetch,
    transpose_pairs,
    transpose_singles,
)
from transfer._runtime._compile import compiled, inlined
from transfer._types import Array

_CACHED_SITES = 3  # with six kinds their words take 14 kB, and so fit the first-level cache


@inlined
def _sizes(factor: tuple[float, ...]) -> tuple[int, int]:
    """q, and the words in a block. A tuple's length is part of its type, so both are constants."""
    kinds = int(np.sqrt(len(factor)))
    return kinds, kinds**_CACHED_SITES


@compiled
def _apply_to_sites(tile: Array, factor: tuple[float, ...]) -> None:
    """Multiply each lane of the tile by the Kronecker power of the q×q factor, in place.

    At one site it mixes q words that differ only there, and so lie `stride` apart. The sites of
    small stride are done block by block, while the block is in the cache. A site of larger stride
    is done as soon as the blocks that it spans are finished.
    """
    kinds, block = _sizes(factor)
    step = min(len(tile), block)
    for stop in range(step, len(tile) + 1, step):
        stride = 1
        while stop % (kinds * stride) == 0:
            span = kinds * stride
            for group in range(stop - max(step, span), stop, span):
                for first in range(group, group + stride):
                    multiply(tile, first, stride, factor)
            stride = span


@compiled
def along_first(
    factor: tuple[float, ...],
    amplitudes: Array,
    matrices: Array,
    orbit_table: Array,
    element_table: Array,
    by_class: Array,
    kept: Array,
    rotations: Array,
    middle: Array,
    tile: Array,
    first: int,
    last: int,
) -> None:
    """Step 1: apply K to the first half's sites, in the tiles numbered first … last − 1.

    A tile holds a few rows, and there is a row for each class of second words.

    Args:
        factor: The q² entries of K, row by row.
        amplitudes, matrices: A column's value is matrices[element] @ amplitudes[orbit].
        orbit_table, element_table: That orbit and element, as in `Orbits`.
        by_class: [place] → the first word.
        kept: [tile of step 2, member] → the first words whose results are kept.
        rotations: [member] → its ρ, by which they are multiplied, laid out for the transposes.
        middle: Receives them, as [tile of step 2, class, member, lane].
        tile: Work space.
    """
    (classes, words), degree = orbit_table.shape, amplitudes.shape[1]
    source, entries = amplitudes.reshape(amplitudes.size), matrices.reshape(matrices.size)
    kinds, block = _sizes(factor)
    step, one, two = min(words, block), np.uint64(1), np.uint64(2)
    members, rows = len(rotations), LANES // degree
    for number in range(first, last):
        for start in range(0, words, step):
            # The gather jumps about in memory, so fetch what the next block of words will need.
            # A vector of only a few blocks is cached whole, and prefetching would only cost.
            horizon = min(start + 2 * step, words) if words > kinds * block else 0
            for row in range(rows):
                # The last tile is filled up with copies of the last row.
                rank = np.uint64(min(number * rows + row, classes - 1))
                lane = np.uint64(row * degree)
                for ahead in range(start + step, horizon, rows // 2):
                    prefetch(source, degree * orbit_table[rank, ahead])
                for ahead in range(start + step + row, horizon, rows):
                    prefetch(tile, LANES * by_class[ahead])
                for place in range(np.uint64(start), np.uint64(start + step)):
                    orbit, word = np.uint64(orbit_table[rank, place]), by_class[place]
                    element = np.uint64(element_table[rank, place])
                    if degree == 1:
                        tile[word, lane] = entries[element] * source[orbit]
                        continue
                    # A 2×2 matrix, whose entries begin at 4·element, times two amplitudes.
                    x, y, at = source[two * orbit], source[two * orbit + one], element << two
                    tile[word, lane] = entries[at] * x + entries[at + one] * y
                    tile[word, lane + one] = entries[at + two] * x + entries[at + two + one] * y
        _apply_to_sites(tile, factor)
        for group in range(len(kept)):
            top = (group * middle.shape[1] + number * rows) * members
            for member in range(members):
                parts = tile, kept[group, member], rotations[member], middle, top + member, members
                if degree == 1:
                    transpose_singles(*parts)
                else:
                    transpose_pairs(*parts)


@compiled
def along_second(
    factor: tuple[float, ...],
    middle: Array,
    by_class: Array,
    unfold: Array,
    runs: Array,
    second_words: Array,
    factors: Array,
    amplitudes: Array,
    tile: Array,
    first: int,
    last: int,
) -> None:
    """Step 2: apply K to the second half's sites, in the tiles numbered first … last − 1.

    A tile holds a few of the first words that representatives have.

    Args:
        factor: The q² entries of K, row by row.
        middle: The result of step 1.
        by_class, unfold: The second word by_class[n] has its values in row unfold[n] of
            middle[tile], where the class and the member count as one axis.
        runs: [tile, first word, free or short] → the start and stop of that word's orbits.
        second_words: [orbit] → the second word of its representative.
        factors: [orbit] → the diagonal factor that is applied last, which for T is D.
        amplitudes: Receives the result.
        tile: Work space.
    """
    degree, size = amplitudes.shape[1], middle.shape[1] * middle.shape[2]
    _, block = _sizes(factor)
    for number in range(first, last):
        for place in range(len(tile)):
            copy_row(middle, number * size + unfold[place], tile, by_class[place])
        _apply_to_sites(tile, factor)
        # The runs of a tile read much the same second words in the same order. Advancing them
        # together, a block at a time, keeps those words in the cache.
        for offset in range(0, len(tile), block):
            for word in range(LANES // degree):
                lane = np.uint64(word * degree)
                for run in range(2):
                    start = runs[number, word, run, 0] + offset
                    stop = min(start + block, runs[number, word, run, 1])
                    for orbit in range(np.uint64(start), np.uint64(stop)):
                        row, scale = second_words[orbit], factors[orbit]
                        amplitudes[orbit, 0] = scale * tile[row, lane]
                        if degree == 2:
                            amplitudes[orbit, 1] = scale * tile[row, lane + np.uint64(1)]
