"""The mosaic in a table, checked for all that may be misread, and turned to grow rightward."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from transfer._errors import InputError
from transfer._io._tables import Rows, require_few_cells
from transfer._types import Array
from transfer.fit._block import find_block
from transfer.fit._cells import EMPTY, LABEL_NAMES, TEXT, is_known, no_cone, read_cell, warn
from transfer.fit._mosaic import DIRECTIONS, Mosaic, turned
from transfer.model._labels import ANY, DOUBLE

_LEAST_BLOCK = 4  # lines; fewer are hardly a mosaic of their own
# One sign, the letters of cones, a row of them with another delimiter, or a spreadsheet's error.
_LIKE_CONES = re.compile(r"\D|(\d+[,;|\s])?[BUVGRD/+?,;|\s\"]+|#[A-Z/0]+[!?]", re.IGNORECASE)


def table_mosaic(name: str, rows: Rows, ring: bool, direction: str) -> Mosaic:
    """The mosaic in these rows. A message counts rows and columns from 1, as a spreadsheet does."""
    read, width = cache(read_cell), max(map(len, rows), default=0)
    require_few_cells(width * len(rows))
    table = np.full((len(rows), width), EMPTY, np.int8)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = np.fromiter(map(read, row), np.int8)
    _erase_headings(rows, table)
    if not is_known(table).any():
        raise InputError(f"it holds no cones; a cell is {LABEL_NAMES}")
    block = find_block(table)
    numbers, columns = np.arange(len(rows))[block[0]], np.arange(width)[block[1]]
    for n, column in np.argwhere(table[block] == TEXT)[:1]:
        raise no_cone(numbers[n], columns[column], rows[numbers[n]][columns[column]])
    numbers = numbers[table[numbers].any(axis=1)]  # a row with only a label is of unknown cones
    _require_even_rows(rows, table[numbers], numbers, columns[-1] + 1)
    _check_border(name, rows, table, numbers, columns)
    _check_gaps(name, rows, table, numbers, columns)
    _warn_of_cones_outside(name, table, block)
    labels, turns = table[numbers, block[1]], DIRECTIONS.index(direction)
    labels = turned(np.where(labels == EMPTY, ANY, labels), turns)
    axes = (places.astype(np.int32) + 1 for places in (numbers, columns))
    cells = np.rot90(np.stack(np.meshgrid(*axes, indexing="ij"), axis=2), turns).swapaxes(0, 1)
    return replace(Mosaic.rectangular(name, labels.T, ring), cells=cells, turns=turns)


def _erase_headings(rows: Rows, table: Array) -> None:
    """The B and D in lettered headers, and in short titles such as "Fish,B", are text."""
    counts, words = is_known(table).sum(axis=1), (table == TEXT).sum(axis=1)
    most = counts.max(initial=0)
    has_doubles = most == 1 or (table[counts > 1] == DOUBLE).any()
    for n in np.flatnonzero((counts > 0) & (counts <= words + 1)):
        is_short = len(rows[n]) < min(most, 2 * words[n] + 1)
        is_title = is_short and not rows[n][0].strip().isdecimal()
        is_lone_letter = not has_doubles and table[n, table[n] > EMPTY].tolist() == [DOUBLE]
        if is_title or is_lone_letter or _is_alphabet(rows[n]):
            table[n, table[n] > EMPTY] = TEXT


def _require_even_rows(rows: Rows, lines: Array, numbers: Array, stop: int) -> None:
    """Refuse a row with a cell too few or too many, since all after that cell may be shifted."""
    lengths = np.array([len(rows[n]) for n in numbers])
    usual = Counter(lengths.tolist()).most_common(1)[0][0]
    ends = ((lines[:, :stop] != EMPTY) * np.arange(1, stop + 1, dtype=np.int32)).max(axis=1)
    end = ends[lengths == usual].max()
    # A row may differ from the others in the delimiters and the notes that trail it.
    short = (lengths < (min(usual, stop) if lines[:, stop:].any() else usual)) & (ends < end)
    for row in np.flatnonzero(short | (ends > end))[:1]:
        raise InputError(
            f"row {numbers[row] + 1} ends at column {ends[row]}, and the others at column {end}; "
            "give all rows the same length, with ? for an unknown cone"
        )


def _check_border(name: str, rows: Rows, table: Array, numbers: Array, columns: Array) -> None:
    """A line that touches the block may be one of its own, with many slips."""
    border = [[(n, k) for k in columns] for n in (numbers[0] - 1, numbers[-1] + 1)]
    sides = (k for k in (columns[0] - 1, columns[-1] + 1) if 0 <= k < table.shape[1])
    border += [[(n, k) for n in numbers] for k in sides]
    for line in border:
        inside = ((n, k) for n, k in line if 0 <= n < len(rows) and k < len(rows[n]))
        texts = {(n, k): rows[n][k].strip() for n, k in inside if table[n, k] != EMPTY}
        slips = [place for place in texts if table[place] == TEXT]
        if not slips or _is_alphabet(list(texts.values())):
            continue
        (n, k), cones = slips[0], sum(EMPTY < table[place] < ANY for place in texts)
        if len(texts) == len(line) and cones >= min(2, len(slips)):
            raise no_cone(n, k, texts[n, k])
        alike = [texts[place] for place in slips if _LIKE_CONES.fullmatch(texts[place])]
        is_alike = 2 * len(alike) > len(slips) and len("".join(texts.values())) > 1
        if is_alike or (cones and len(texts) > 2):  # "Fish,B" and "B,30" are plainly notes
            warn(name, f"the line with row {n + 1}, column {k + 1} is left out, but may hold cones")
        elif line is border[0] and _is_list_of_cells(list(texts.values()), len(numbers)):
            warn(name, f"row {n + 1} is read as naming steps of growth; is it a list of cells?")


def _is_alphabet(cells: list[str]) -> bool:
    """Whether these are labels A, B, C …, some of which are also the names of cones."""
    letters = "".join(re.findall(r"(?m)^\W*([A-Z])\W*$", "\n".join(cells[:26]).upper()))
    return letters in ascii_uppercase and (letters.startswith("AB") or len(letters) > 2)


def _is_list_of_cells(header: list[str], height: int) -> bool:
    """Whether a few long columns have names such as auto and manual, and no numbers."""
    return 1 < len(header) <= 3 and height >= 50 and not re.search(r"\d", "".join(header))


def _check_gaps(name: str, rows: Rows, table: Array, numbers: Array, columns: Array) -> None:
    """An empty line inside the block may be nothing, unknown cones, or the end of one mosaic."""
    advice = "if they belong to two mosaics, give each its own file"
    is_labelled = table[numbers, : columns[0]].any(axis=1).all()  # labels tell a row from a gap
    if not is_labelled and (np.diff(numbers) == 1).any():  # or else it is double-spaced
        for n in np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers):
            if len(rows[n]) > 1:
                raise InputError(
                    f"row {n + 1} has only empty cells; delete it if the rows around it are "
                    "neighbours, or write ? in it if its cones are unknown"
                )
    gap = _gap(numbers, _LEAST_BLOCK)
    if gap and len({tuple(rows[n][: columns[0]]) for n in numbers}) < len(numbers):  # no labels
        warn(name, f"rows {gap} are read as neighbours, across the empty lines; {advice}")
    if gap := _gap(columns[table[np.ix_(numbers, columns)].any(axis=0)], 1):
        warn(name, f"the empty cells between columns {gap} are read as unknown cones; {advice}")


def _gap(numbers: Array, least: int) -> str | None:
    """The lines around the first gap between a solid block and one of `least` lines or more."""
    for before, after in pairwise(np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)):
        if min(len(before), len(after)) >= least and len(before) + len(after) > _LEAST_BLOCK:
            return f"{before[-1] + 1} and {after[0] + 1}"
    return None


def _warn_of_cones_outside(name: str, table: Array, block: tuple[slice, slice]) -> None:
    """No title or legend has the same cone four times in a line."""
    is_outside = is_known(table)
    is_outside[block] = False
    places = np.argwhere(is_outside)
    for lines in places.T:
        pairs = lines * ANY + table[is_outside]
        _, first, counts = np.unique(pairs, return_index=True, return_counts=True)
        for n, k in places[np.sort(first[counts > 3])[:1]] + 1:
            warn(name, f"the cones from row {n}, column {k} on lie apart, and are left out")
            return
