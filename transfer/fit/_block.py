"""Find the block of cones in a table: the rectangle in which they outnumber text the most."""

import numpy as np
from scipy import ndimage

from transfer._types import Array
from transfer.fit._cells import EMPTY, TEXT
from transfer.model._labels import ANY


def find_block(table: Array) -> tuple[slice, slice]:
    """Its rows and columns. The names of cones in a legend count as text."""
    table = table.copy()
    regions, _ = ndimage.label((table > EMPTY) & (table < ANY))
    largest = regions == 1 + np.bincount(regions.ravel())[1:].argmax()
    rows, columns = ndimage.find_objects(largest.view(np.int8))[0]
    while True:
        for reach in (1, 0, 0):  # first across empty lines, in case the cones are sparse
            rows = _best_lines(table[:, columns], reach)
            columns = _best_lines(table[rows].T, reach)
        for lines, along, across in ((table.T, columns, rows), (table, rows, columns)):
            from_end = slice(len(lines) - along.stop, len(lines) - along.start)
            if _erase_legend(lines, along, across) or _erase_legend(lines[::-1], from_end, across):
                break
        else:
            return rows, columns


def _best_lines(lines: Array, reach: int) -> slice:
    """The shortest run of lines with the highest score. Text wins a tie, and ? breaks one."""
    unknown, text = (lines == ANY).sum(axis=1), (lines == TEXT).sum(axis=1)
    scores = 100 * ((lines > EMPTY).sum(axis=1) - unknown) - 102 * text + (unknown > 0) + reach
    sums = np.append(0, scores.cumsum())
    stop = 1 + int(np.argmax(sums[1:] - np.minimum.accumulate(sums[:-1])))
    return slice(stop - 1 - int(np.argmin(sums[:stop][::-1])), stop)


def _erase_legend(lines: Array, along: slice, across: slice) -> bool:
    """Turn the block's first lines into text if they are a legend, and say whether they were.

    A legend is short, has captions, and lists each kind once. Past a gap, two of these suffice.
    """
    block = lines[along, across]
    is_cone = (block > EMPTY) & (block < ANY)
    counts = is_cone.sum(axis=1)
    is_short = 2 * counts < counts.max()
    is_gap = (counts == 0) & ~(block == TEXT).any(axis=1)
    for depth, signs in ((is_gap.argmax(), 2), (is_short.argmin(), 3)):
        names = block[:depth][is_cone[:depth]]
        if not 0 < len(names) < counts[depth:].sum():
            continue
        stop = along.start + depth
        around = lines[max(along.start - 1, 0) : stop, max(across.start - 1, 0) : across.stop + 1]
        text = (around == TEXT).sum(axis=1)
        captions = text[text < max(block.shape[1], len(names) + 3)].sum()  # and not headers
        is_list = len(set(names)) >= max(3, len(names) - 1)  # the caption UV repeats a name
        if sum((is_short[:depth].all(), 2 * captions >= len(names), is_list)) >= signs:
            legend = lines[along.start : stop + is_gap[depth], across]
            legend[legend > EMPTY] = TEXT
            return True
    return False
