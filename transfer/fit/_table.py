"""Find the mosaic in a table, among a title, headers and labels, and turn it to grow rightward."""

import re
import warnings
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from transfer._errors import InputError, ModelWarning
from transfer._types import Array
from transfer.fit._cells import (
    CONE_NAMES,
    EMPTY,
    OTHER,
    Rows,
    no_cone,
    read_cell,
    require_few_cells,
)
from transfer.fit._mosaic import UNKNOWN, Mosaic, turned
from transfer.model._labels import labels_of

DIRECTIONS = ("right", "down", "left", "up")  # each needs one more quarter turn anticlockwise
_LEAST_BLOCK = 4  # rows; fewer are hardly a mosaic of their own


def table_mosaic(name: str, rows: Rows, ring: bool, direction: str) -> Mosaic:
    """The mosaic in these rows. A refusal counts rows and columns from 1, as a spreadsheet does."""
    read = cache(read_cell)
    lines = {n: np.fromiter(map(read, row), np.int8) for n, row in enumerate(rows) if any(row)}
    numbers = _rows_of_cones(rows, {n: line for n, line in lines.items() if (line != EMPTY).any()})
    width = max(len(rows[n]) for n in numbers)
    require_few_cells(width * len(numbers))
    table = np.full((len(numbers), width), EMPTY, np.int8)
    for line, n in zip(table, numbers, strict=True):
        line[: len(lines[n])] = lines[n]
    columns = _columns_of_cones([rows[n] for n in numbers], table)
    cones = table[:, columns]
    for row, column in np.argwhere(cones == OTHER)[:1]:
        n, place = numbers[row], columns[column]
        raise no_cone(n, place, rows[n][place])
    _require_even_rows(numbers, np.array([len(rows[n]) for n in numbers]), table, columns)
    is_labelled = (table[:, : columns[0]] != EMPTY).any(axis=1).all()
    if not is_labelled:  # labels would tell a row from a gap
        _require_no_gap(rows, numbers)
        _warn_of_blocks(name, numbers)
    axes = (np.array(places, np.int32) + 1 for places in (numbers, columns))
    cells = np.stack(np.meshgrid(*axes, indexing="ij"), axis=2)
    turns = DIRECTIONS.index(direction)
    cones, cells = turned(labels_of(np.maximum(cones, UNKNOWN)), turns), np.rot90(cells, turns)
    return replace(Mosaic.rectangular(name, cones.T, ring), cells=cells.swapaxes(0, 1), turns=turns)


def _rows_of_cones(rows: Rows, lines: dict[int, Array]) -> list[int]:
    """The numbers of the rows between any headings above and any notes below."""
    known = {n: int((line >= UNKNOWN).sum()) for n, line in lines.items()}
    if not any((line >= 0).any() for line in lines.values()):
        raise InputError(f"it holds no cones; a cell is {CONE_NAMES}")
    usual = len(rows[max(known, key=known.__getitem__)])

    def is_text(n: int) -> bool:
        """A title may have a word such as B, but a row of cones with a slip must not be lost."""
        words = int((lines[n] == OTHER).sum())
        if not known[n] or _is_alphabet(rows[n]):
            return True
        if words == 1 and rows[n][0].strip().isdecimal():  # a numbered row that is cut short
            return False
        if len(rows[n]) == usual:
            return known[n] == 1 and words > 1
        return words >= known[n] and (usual > len(rows[n]) + 1 or words > 1 or known[n] == 1)

    numbers = list(lines)
    first, last = (
        next((n for n in ns if not is_text(n)), ns[0]) for ns in (numbers, numbers[::-1])
    )
    # A row that is empty but for its label is a row of unknown cones, and stays if it is inside.
    return [n for n in numbers if first <= n <= last]


def _columns_of_cones(rows: Rows, table: Array) -> range:
    """The columns between any labels or empty margins on either side."""

    def is_margin(column: int) -> bool:
        cells = table[:, column]
        if (cells >= 0).any():
            return _is_alphabet([row[column] for row in rows if column < len(row)])
        return bool((cells == EMPTY).all() or 2 * (cells == OTHER).sum() > len(cells))

    places = range(table.shape[1])
    first, last = (
        next((p for p in ps if not is_margin(p)), ps[0]) for ps in (places, places[::-1])
    )
    return range(first, last + 1)


def _is_alphabet(cells: list[str]) -> bool:
    """Whether these are labels A, B, C …, some of which are also the names of cones."""
    labels = [cell.strip().upper() for cell in cells[:30]]
    letters = [label for label in labels if re.fullmatch("[A-Z]", label)]
    in_order = all(ord(second) == ord(first) + 1 for first, second in pairwise(letters))
    return letters[:2] == ["A", "B"] and in_order


def _require_even_rows(numbers: list[int], lengths: Array, table: Array, columns: range) -> None:
    """Refuse a row with a cell too few or too many, since all after that cell may be shifted."""
    usual = Counter(lengths.tolist()).most_common(1)[0][0]
    ends = ((table != EMPTY) * np.arange(1, table.shape[1] + 1)).max(axis=1)
    end = min(ends[lengths == usual].max(), columns.stop)
    ends = np.minimum(ends, columns.stop)
    # A row may differ from the others in the delimiters that trail it.
    short = (lengths < usual) & (ends < end)
    for row in np.flatnonzero(short | (ends > end))[:1]:
        raise InputError(
            f"row {numbers[row] + 1} ends at column {ends[row]}, and the others at column {end}; "
            "give all rows the same length, with ? for an unknown cone"
        )


def _require_no_gap(rows: Rows, numbers: list[int]) -> None:
    """Refuse a row of empty cells inside the mosaic: it may be a gap, or unknown cones."""
    steps = list(pairwise(numbers))
    if all(after - before > 1 for before, after in steps):  # the table is double-spaced
        return
    for n in (n for before, after in steps for n in range(before + 1, after)):
        if len(rows[n]) > 1:
            raise InputError(
                f"row {n + 1} has only empty cells; delete it if the rows around it are "
                "neighbours, or write ? in it if its cones are unknown"
            )


def _warn_of_blocks(name: str, numbers: list[int]) -> None:
    """Empty lines are skipped, but those between two solid blocks may part two mosaics."""
    blocks = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    if len(blocks) > 1 and min(map(len, blocks)) >= _LEAST_BLOCK:
        warnings.warn(
            f"{name!r}: rows {blocks[0][-1] + 1} and {blocks[1][0] + 1} are read as neighbours, "
            "across the empty lines; if they belong to two mosaics, give each its own file",
            ModelWarning,
            stacklevel=2,
        )
