"""Find the block of cones in a table: the rectangle in which they outnumber text the most."""

import numpy as np

from transfer._types import Array
from transfer.fit._cells import EMPTY, TEXT, is_known
from transfer.model._labels import ANY


def find_block(table: Array) -> tuple[slice, slice]:
    """Its rows and columns. The names of cones in a legend count as text."""
    table = table.copy()
    while True:
        row, column = _seed(table)
        columns = slice(column, column + 1)
        for reach in (1, 0, 0):  # first across empty lines, in case the cones are sparse
            rows = _best_lines(table[:, columns], row, reach)
            columns = _best_lines(table[rows].T, column, reach)
        for lines, along, across in ((table.T, columns, rows), (table, rows, columns)):
            from_end = slice(len(lines) - along.stop, len(lines) - along.start)
            if _erase_legend(lines, along, across) or _erase_legend(lines[::-1], from_end, across):
                break
        else:
            return rows, columns


def _seed(table: Array) -> tuple[int, int]:
    """A cone that has many others in its row and its column, and no caption after it."""
    is_cone = is_known(table)
    crowding = np.minimum.outer(is_cone.sum(1, np.int32), is_cone.sum(0, np.int32))
    crowding[(np.roll(table, -1, axis=0) == TEXT) | (np.roll(table, -1, axis=1) == TEXT)] = 1
    return divmod(int((is_cone * crowding).argmax()), len(table[0]))


def _best_lines(lines: Array, seed: int, reach: int) -> slice:
    """The run around `seed` with the highest score. Text wins a tie, and ? breaks one."""
    unknown, text = (lines == ANY).any(axis=1), (lines == TEXT).sum(axis=1)
    scores = 100 * is_known(lines).sum(axis=1) - 103 * text + unknown + reach
    before, after = (int(side.cumsum().argmax()) for side in (scores[seed::-1], scores[seed:]))
    return slice(seed - before, seed + after + 1)


def _erase_legend(lines: Array, along: slice, across: slice) -> bool:
    """Turn the block's first lines into text if they are a legend, and say whether they were.

    A legend is short, has captions, and lists each kind once. Past a gap, two of these suffice.
    """
    block = lines[along, across]
    is_cone = is_known(block)
    counts = is_cone.sum(axis=1)
    is_short = 2 * counts < counts.max()
    is_gap = (counts == 0) & ~(block == TEXT).any(axis=1)
    for depth, signs in ((is_gap.argmax(), 2), (is_short.argmin(), 3)):
        names = block[:depth][is_cone[:depth]]
        if not 0 < len(names) < counts[depth:].sum():
            continue
        # Beside a sparse mosaic, or touching any, a few labelled cones may be its ragged edge.
        is_apart = int(is_gap[depth] and is_cone[depth:].mean() > 0.5)
        stop = along.start + depth
        wider = slice(max(across.start - is_apart, 0), across.stop + is_apart)
        text = (lines[max(along.start - 1, 0) : stop, wider] == TEXT).sum(axis=1)
        captions = text[text < max(block.shape[1] / 2, len(names) + 3)].sum()  # and not headers
        is_list = len(set(names)) >= max(1 if is_apart else 4, len(names) - 1)  # U may say "UV"
        if sum((is_short[:depth].all(), 3 * captions >= len(names), is_list)) >= signs:
            legend = lines[along.start : stop + is_gap[depth], across]
            legend[legend > EMPTY] = TEXT
            return True
    return False
