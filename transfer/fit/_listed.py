"""Mosaics that name each site's parent: retinas, and tables with a row for each site."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from transfer._errors import InputError
from transfer._io._tables import HEADING_ROWS, Rows, require_few_cells
from transfer._types import Array
from transfer.fit._cells import EMPTY, TEXT, no_cone, read_cell
from transfer.fit._mosaic import NO_PARENT, UNKNOWN_PARENT, Mosaic
from transfer.model._arguments import shown
from transfer.model._labels import ANY, NO_SITE, labels_of

if TYPE_CHECKING:
    from transfer.retina import Retina

_RINGS, _PATCH = ("ring", "site", "type", "parent"), ("column", "row", "type", "parent")
_NO_NUMBER = UNKNOWN_PARENT - 1


def retina_mosaic(name: str, retinas: "Sequence[Retina]") -> Mosaic:
    """From retinas whose rings have the same widths."""
    widths = np.array(retinas[0].widths)
    require_few_cells(len(retinas) * int(widths.sum()))
    labels = labels_of(np.array([retina.all_cones for retina in retinas]))
    return _rings(name, widths, labels, np.array([retina.all_parents for retina in retinas]))


def _rings(name: str, widths: Array, cones: Array, links: Array) -> Mosaic:
    """`cones` and `links` are the labels and parents [trajectory, site of each ring in turn]."""
    labels, parents = _no_sites(len(cones), len(widths), int(widths.max()))
    present = np.arange(widths.max()) < widths[:, None]
    labels[:, present], parents[:, present] = cones, links
    return Mosaic(name=name, labels=labels, parents=parents, widths=widths, ring=True)


def _no_sites(*shape: int) -> tuple[Array, Array]:
    require_few_cells(shape[0] * shape[1] * shape[2] // 4)  # the padding is bounded
    return np.full(shape, NO_SITE, np.uint8), np.full(shape, UNKNOWN_PARENT, np.int32)


def listed_header(rows: Rows) -> tuple[int, dict[str, int]] | None:
    """The row that names the fields, and the column of each. None for another kind of table."""
    for n, row in enumerate(rows[:HEADING_ROWS]):
        names = [cell.strip().lower() for cell in row]
        for fields in (_RINGS, _PATCH):
            if set(fields) <= set(names):
                return n, {field: names.index(field) for field in fields}
    return None


def listed_mosaic(name: str, rows: Rows, top: int, fields: dict[str, int], ring: bool) -> Mosaic:
    """From a table with a row for each site, in any order, under the `listed_header`."""
    numbers = np.array([n for n in range(top + 1, len(rows)) if "".join(rows[n]).strip()])
    if not len(numbers):
        raise InputError("it lists no cones")
    first = int("row" in fields)  # from which it counts
    table = np.array([_field(rows, numbers, *field, first) for field in fields.items()])
    order = np.lexsort(table[1::-1])
    numbers, (steps, sites, labels, parents) = numbers[order] + 1, table[:, order]
    _require_once(numbers, steps, sites, "list the same site")
    is_bound = (parents >= 0) & (steps > steps[0])
    _require_once(numbers[is_bound], steps[is_bound], parents[is_bound], "have the same parent")
    if "row" in fields:
        return _patch(name, steps - 1, sites - 1, labels, parents - (parents > 0), ring)
    if sites.min() == 1:  # the sites were counted from 1, and the parents may have been
        sites, parents = sites - 1, parents - (parents > 0) * (parents != 0).all()
    return _rings(name, _checked_widths(steps, sites, parents), labels[None], parents[None])


def _field(rows: Rows, numbers: Array, field: str, column: int, first: int) -> Array:
    """The values of one field in these rows."""
    texts = [rows[n][column] if column < len(rows[n]) else "" for n in numbers.tolist()]
    values = np.array(list(map(cache(read_cell if field == "type" else _read_number), texts)))
    if field == "type":
        for k in np.flatnonzero(values == TEXT)[:1]:
            raise no_cone(numbers[k], column, texts[k])
        return np.where(values == EMPTY, ANY, values)
    is_missing = np.isin(values, (NO_PARENT, UNKNOWN_PARENT) if field == "parent" else ())
    for k in np.flatnonzero((values < first) & ~is_missing)[:1]:
        raise InputError(
            f"row {numbers[k] + 1}, column {column + 1}: the {field} {shown(texts[k])} "
            f"is not {first}, {first + 1}, {first + 2} …"
        )
    return values


def _read_number(text: str) -> int:
    """A count, or the mark of a missing parent. A column with gaps may be saved as floats."""
    plain = text.strip().removesuffix(".0")
    if plain.isascii() and plain.isdecimal() and len(plain) < 10:
        return int(plain)
    if plain == "?":
        return UNKNOWN_PARENT
    return NO_PARENT if plain.upper() in ("", "-1", "NA", "NAN", "<NA>") else _NO_NUMBER


def _require_once(numbers: Array, steps: Array, values: Array, fault: str) -> None:
    """Refuse two rows of the table that have one value in the same step."""
    order = np.lexsort((values, steps))
    for k in np.flatnonzero((np.diff(steps[order]) == 0) & (np.diff(values[order]) == 0))[:1]:
        one, other = sorted(numbers[order[k : k + 2]])
        raise InputError(f"rows {one} and {other} of the table {fault}")


def _patch(name: str, steps: Array, sites: Array, cones: Array, links: Array, ring: bool) -> Mosaic:
    """A patch of any shape, from the step, site, label and parent of each cone, counted from 0."""
    length, w = int(steps.max()) + 1, int(sites.max()) + 1
    labels, parents = _no_sites(1, length, w)
    labels[0, steps, sites] = cones
    is_listed = (steps > 0) & (links < w) & (labels[0, steps - 1, links.clip(0, w - 1)] != NO_SITE)
    parents[0, steps, sites] = np.where(is_listed | (links < 0), links, UNKNOWN_PARENT)
    ring = ring and len(cones) == length * w
    return Mosaic(name=name, labels=labels, parents=parents, widths=np.full(length, w), ring=ring)


def _checked_widths(rings: Array, sites: Array, parents: Array) -> Array:
    numbers, starts, widths = np.unique(rings, return_index=True, return_counts=True)
    for k, (ring, start, w) in enumerate(zip(numbers, starts, widths, strict=True)):
        if ring != numbers[0] + k:
            raise InputError(f"ring {numbers[0] + k} is missing")
        if not np.array_equal(sites[start : start + w], np.arange(w)):
            raise InputError(
                f"ring {ring} does not list the sites in full; give an unknown cone the type ?"
            )
        links = parents[start : start + w]
        if k and not np.array_equal(np.sort(links[links >= 0]), np.arange(widths[k - 1])):
            raise InputError(f"in ring {ring}, the sites of the ring before lack one child each")
    return np.asarray(widths)
