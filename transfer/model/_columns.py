"""Columns: their names, their place in the matrix, and their similarity to the stripe patterns.

A column is a tuple of cones from top to bottom. Its index reads them as the digits of a base-6
number, the top cone first.
"""

from fractions import Fraction
from typing import TypeAlias

import numpy as np

from transfer._errors import InputError
from transfer._types import Array
from transfer.model._arguments import instance_of, shown
from transfer.model._cones import CONE_COUNT, CONES, read_cone
from transfer.model._numbers import check_integer

Column: TypeAlias = tuple[int, ...]

# The stripe columns of the paper's Sec. III, top to bottom, as Eq. (9) draws them.
_NAMED = {
    "A": "U G/R B R/G",
    "B": "B R/G U G/R",
    "C": "G/R B R/G U",
    "D": "R/G U G/R B",
    "E": "B U",
    "F": "RG GR",
    "G": "U B",
    "H": "GR RG",
}
PATTERNS = {"radial": "ABCD", "circular": "EFGH"}


def read_column(text: str, w: int, argument: str = "column") -> Column:
    """A named column A…H, or cones with spaces or commas between, repeated around w sites.

    "B" alone is the named column; a ring of blue cones is "B B" or "B,".
    """
    w = check_integer(w, "w")
    instance_of(text, argument, str, "a name A…H, nor cones as text such as 'B U'")
    name = text.strip().upper()
    cones = _read_cones("B," if (name, w) == ("B", 1) else _NAMED.get(name, text))
    if not cones:
        raise InputError("the column is empty; give a name A…H, or cones such as 'B U B U'")
    if w % len(cones):
        raise InputError(
            f"column {text!r} repeats every {len(cones)} sites, which doesn't divide w = {w}; "
            f"use a multiple of {len(cones)}"
        )
    return cones * (w // len(cones))


def _read_cones(text: str) -> Column:
    """The cones that are named in a text, with spaces or commas between them."""
    return tuple(map(read_cone, text.replace(",", " ").split()))


def column_text(column: Column | Array) -> str:
    """The cones' names, top to bottom."""
    return " ".join(CONES[cone] for cone in column)


def pattern_columns(pattern: str, w: int) -> dict[str, Column]:
    """The four named columns of a pattern, or none if it doesn't fit a ring of w sites."""
    names = PATTERNS[pattern]
    fits = w % len(_NAMED[names[0]].split()) == 0
    return {name: read_column(name, w) for name in names} if fits else {}


def column_index(column: str, *, w: int) -> int:
    """The row of T that belongs to a column.

    Args:
        column: A name from "A" to "H", or cones such as "B U", which are repeated around the ring.
        w: The number of sites in a column.

    Returns:
        The cones as the digits of a base-6 number, top first, with B, U, GR, RG, R/G, G/R = 0 … 5.

    Raises:
        InputError: The column can't be read, or its length doesn't divide w.

    Example:
        >>> column_index("U GR", w=2)
        8
    """
    return int("".join(map(str, read_column(column, w))), CONE_COUNT)


def column_at(index: int, *, w: int) -> str:
    """The column that has this row of T. It is the inverse of `column_index`.

    Args:
        index: From 0 to 6^w − 1.
        w: The number of sites in a column.

    Returns:
        The names of its cones, top to bottom.

    Raises:
        InputError: The index is out of range, or w is not a positive integer.

    Example:
        >>> column_at(8, w=2)
        'U GR'
    """
    index, w = check_integer(index, "index", least=0), check_integer(w, "w")
    if index >= CONE_COUNT**w:
        raise InputError(f"index = {shown(index)} is out of range; at w = {w} use 0 to 6^{w} − 1")
    return column_text(tuple(map(int, np.base_repr(index, CONE_COUNT).zfill(w))))


def encode(columns: Array, kinds: int = CONE_COUNT) -> Array:
    """The int64 indices, shape (n,), of columns of shape (n, w). Cones fit up to w = 24."""
    indices = np.zeros(len(columns), np.int64)
    for cones in columns.T:
        indices = indices * kinds + cones
    return indices


def decode(indices: Array, w: int, kinds: int = CONE_COUNT) -> Array:
    """The uint8 columns, shape (n, w), that have these indices."""
    columns = np.empty((len(indices), w), np.uint8)
    for site in reversed(range(w)):
        rest = indices // kinds
        columns[:, site] = indices - rest * kinds
        indices = rest
    return columns


def similarity_pairs(pattern: str) -> Array:
    """A 6×6 table [upper, lower]: 1 for the vertical pairs that occur in the pattern, else 0."""
    table = np.zeros((CONE_COUNT, CONE_COUNT), np.int64)
    for column in pattern_columns(pattern, 4).values():
        table[column[0], column[1]] = 1
    return table


def ring_sum(table: Array, columns: Array) -> Array:
    """Σ table[upper, lower] over the w vertical pairs of each column. Shape (…, w) to (…)."""
    total: Array = table[columns, np.roll(columns, -1, axis=-1)].sum(axis=-1)
    return total


def similarity(column: str, *, w: int) -> dict[str, Fraction]:
    """How like each stripe pattern a column is: the I_R^(j) of the paper's Eq. (10).

    Args:
        column: A name from "A" to "H", or cones such as "B U", which are repeated around the ring.
        w: The number of sites in a column.

    Returns:
        For "radial" and "circular", the share of the w vertical pairs that occur in that pattern.

    Raises:
        InputError: The column can't be read, or its length doesn't divide w.

    Example:
        >>> similarity("B U G/R GR", w=4)
        {'radial': Fraction(1, 4), 'circular': Fraction(1, 4)}
    """
    cones = np.array(read_column(column, w))
    return {name: Fraction(int(ring_sum(similarity_pairs(name), cones)), w) for name in PATTERNS}
