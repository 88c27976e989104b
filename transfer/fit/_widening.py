"""Rings that gain sites: the retinas that `grow_retina` keeps, and tables that list each site."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from transfer._errors import InputError
from transfer._types import Array
from transfer.fit._cells import OTHER, Rows, no_cone, read_cell, require_few_cells
from transfer.fit._mosaic import UNKNOWN, UNKNOWN_PARENT, Mosaic
from transfer.model._arguments import shown
from transfer.model._labels import NO_SITE, labels_of

if TYPE_CHECKING:
    from transfer.retina import Retina

_FIELDS = ("ring", "site", "type", "parent")  # those of `save_cones` that the likelihood needs
_HEADING_ROWS = 20  # in which to look for their names


def retina_mosaic(name: str, retinas: "Sequence[Retina]") -> Mosaic:
    """From retinas whose rings have the same widths."""
    widths = np.array(retinas[0].widths)
    require_few_cells(len(retinas) * int(widths.sum()))
    cones = np.array([retina.all_cones for retina in retinas])
    return _mosaic(name, widths, cones, np.array([retina.all_parents for retina in retinas]))


def _mosaic(name: str, widths: Array, cones: Array, parents: Array) -> Mosaic:
    """`cones` and `parents` are [trajectory, site of each ring in turn]. −1 is no parent."""
    require_few_cells(len(cones) * len(widths) * int(widths.max()) // 4)  # the padding is bounded
    present = np.arange(widths.max()) < widths[:, None]
    labels = np.full((len(cones), *present.shape), NO_SITE, np.uint8)
    links = np.full(labels.shape, UNKNOWN_PARENT, np.int32)
    labels[:, present], links[:, present] = labels_of(cones), parents
    return Mosaic(name=name, labels=labels, parents=links, widths=widths, ring=True)


def _header(rows: Rows) -> tuple[int, list[int]] | None:
    """The row that names the fields, and the column of each."""
    for n, row in enumerate(rows[:_HEADING_ROWS]):
        names = [cell.strip().lower() for cell in row]
        if set(_FIELDS) <= set(names):
            return n, [names.index(field) for field in _FIELDS]
    return None


def listed_mosaic(name: str, rows: Rows) -> Mosaic | None:
    """From a table with a row for each site, in any order. None if it is another kind of table."""
    if (header := _header(rows)) is None:
        return None
    top, columns = header
    numbers = [n for n in range(top + 1, len(rows)) if "".join(rows[n]).strip()]
    if not numbers:
        raise InputError("it lists no cones")
    table = np.empty((len(numbers), len(_FIELDS)), np.int64)
    for field, column, values in zip(_FIELDS, columns, table.T, strict=True):
        read = cache(read_cell if field == "type" else _read_number)
        values[:] = [read(rows[n][column] if column < len(rows[n]) else "") for n in numbers]
        wrong = (values < 0) if field in ("ring", "site") else (values == OTHER)
        for n in (numbers[k] for k in np.flatnonzero(wrong)[:1]):
            text = "".join(rows[n][column : column + 1])
            if field == "type":
                raise no_cone(n, column, text)
            raise InputError(
                f"row {n + 1}, column {column + 1}: the {field} {shown(text)} is not 0, 1, 2 …"
            )
    rings, sites, cones, parents = table[np.lexsort((table[:, 1], table[:, 0]))].T
    widths = _checked_widths(rings, sites, parents)
    return _mosaic(name, widths, np.maximum(cones, UNKNOWN)[None], parents[None])


def _read_number(text: str) -> int:
    """A count from 0, or −1 for none, or OTHER. A column with gaps may be saved as floats."""
    plain = text.strip().removesuffix(".0")
    if plain.isascii() and plain.isdecimal() and len(plain) < 10:
        return int(plain)
    return -1 if plain.upper() in ("", "-1", "NA", "NAN") else OTHER


def _checked_widths(rings: Array, sites: Array, parents: Array) -> Array:
    numbers, starts, widths = np.unique(rings, return_index=True, return_counts=True)
    for k, (ring, start, w) in enumerate(zip(numbers, starts, widths, strict=True)):
        if ring != numbers[0] + k:
            raise InputError(f"ring {numbers[0] + k} is missing")
        if not np.array_equal(sites[start : start + w], np.arange(w)):
            raise InputError(
                f"ring {ring} does not list the sites 0, 1, 2 … once each; "
                "give an unknown cone the type ?"
            )
        links = parents[start : start + w]
        if k and not np.array_equal(np.sort(links[links >= 0]), np.arange(widths[k - 1])):
            raise InputError(f"in ring {ring}, the sites of the ring before lack one child each")
    return np.asarray(widths)
