"""The public function: from the cells of an image to a mosaic."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from transfer._errors import InputError
from transfer._runtime._resources import require_memory, serial_blas
from transfer._types import Array, Progress, no_progress
from transfer.lattice._cells import finite_number, read_cells, usable_cells
from transfer.lattice._field import plane
from transfer.lattice._indexing import index_cells, main_field
from transfer.lattice._links import UNKNOWN
from transfer.lattice._marks import Marks, read_marks, single_signs
from transfer.lattice._result import Junction, Lattice
from transfer.model._arguments import check_progress, listed, shown
from transfer.model._labels import label_name, read_label

_BYTES_PER_SITE = 4000


def find_lattice(
    cells: Any,
    *,
    direction: float | None = None,
    centre: Sequence[float] | None = None,
    types: Mapping[Any, str] | Sequence[str] | None = None,
    progress: Progress = no_progress,
) -> Lattice:
    """Find the columns and rows of a cone mosaic from the positions of its cells.

    The members of double cones are paired, and each cone gets the site that it lies on. The field
    may be sheared and bent, and have Y-junctions. No cone is moved or dropped for breaking the
    pattern.

    Args:
        cells: The path of a table or of Cell Counter's XML, or a list of paths from one image. Or
            a data frame or a structured array with the columns x, y and type, an array with rows
            (x, y) or (x, y, type), or a mapping from each type to its positions (count, 2).
        direction: Of growth, toward the margin, in degrees from +x toward +y. It may be off by 30°.
        centre: Instead, the x and y of the point from which the retina grew.
        types: What the names of types or of files mean, as in {1: "B", "rods": "ignore"}. Or a
            list, with a type for each file or for each cell of an array. A type is B, U, a member
            R, G or D of a double cone, or a whole one such as R/G. Plain names such as "blue" and
            "UV" are understood as they are.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The label and the parent of each site, and the site of each cell.

    Raises:
        InputError: The cells can't be read, are too few, or form no lattice. As TooLargeError,
            they are over a million, or would not fit in memory.

    Example:
        >>> from transfer import Model, growth_curves, simulate_cells
        >>> grown = growth_curves(Model(), w=20, steps=14, trajectories=1, keep=1, seed=1)
        >>> cells = simulate_cells(grown.mosaics[0], direction=40, spurious=0, seed=1)
        >>> lattice = find_lattice(cells, direction=30)
        >>> lattice.labels.shape, lattice.junctions
        ((15, 20), ())
        >>> bool((lattice.sites[:, 1] + 1 == cells["row"]).all())
        True
    """
    progress = check_progress(progress)
    direction = None if direction is None else finite_number(direction, "direction")
    middle = None if centre is None else _read_centre(centre)
    read = read_cells(cells, types)
    if (direction is None) == (middle is None):
        raise InputError(
            "give either the `direction` of growth in degrees, or the `centre` of the retina; "
            "the pattern alone can't tell which way it grew"
        )
    used = usable_cells(read)
    used = used[main_field(read.points[used])]
    marks = read_marks(read.points[used], read.types[used])
    size = _BYTES_PER_SITE * len(used) / marks.share
    require_memory(size, f"indexing {len(used):,} cells", "cut the field into parts")
    with serial_blas():
        origin, unit, sites, placement, links, steps = index_cells(
            marks, direction, middle, progress
        )

    columns = sites.columns - sites.columns.min()
    places, shape = (columns, links.rows), (columns.max() + 1, links.rows.max() + 1)
    labels, mirrored = _with_red_toward_blue(placement.labels, marks)
    parents = np.where(links.parents < 0, links.parents, links.rows[links.parents.clip(0)])
    points = plane(origin + unit * sites.points)
    placed, cell_sites = placement.sites >= 0, np.full((len(read.types), 2), -1)
    held = placement.sites[placed]
    cell_sites[used[placement.cones.cells[:, placed]]] = np.transpose(places)[held]
    errors = placement.cones.points[placed] - sites.points[held]
    spacings = abs(unit) * np.median(np.abs(steps), axis=1)

    def table(values: Array, outside: float, dtype: type) -> Array:
        filled: Array = np.full(shape + values.shape[1:], outside, dtype)
        filled[places] = values
        return filled

    return Lattice(
        files=tuple(map(str, read.files)),
        direction=direction,
        centre=None if middle is None else (middle.real, middle.imag),
        positions=plane(read.points),
        types=read.types,
        sites=cell_sites,
        labels=table(labels, 0, np.uint8),
        parents=table(parents, UNKNOWN, np.int32),
        doubtful=table(links.doubtful, False, bool),
        site_positions=table(points, math.nan, float),
        junctions=tuple(
            Junction(
                float(points[site, 0]),
                float(points[site, 1]),
                int(columns[site]),
                int(links.rows[site]),
                begins,
            )
            for begins, found in ((True, links.beginnings), (False, links.endings))
            for site in found
        ),
        growth_direction=math.degrees(
            cmath.phase(steps[0].mean() * (unit if middle is None else 1))
        ),
        spacings=(float(spacings[0]), float(spacings[1])),
        angle=math.degrees(np.median(np.angle(steps[1] / steps[0]))),
        residual=abs(unit) * math.sqrt(np.mean(np.abs(errors) ** 2)),
        unmarked=label_name(marks.unmarked),
        mirrored=mirrored,
    )


def _read_centre(centre: object) -> complex:
    coordinates = listed(centre, "centre", "a pair of numbers, x and y")
    if len(coordinates) != 2:
        raise InputError(f"centre = {shown(centre)} is not a pair of numbers, x and y")
    return complex(*(finite_number(value, "centre") for value in coordinates))


def _with_red_toward_blue(labels: Array, marks: Marks) -> tuple[Array, bool]:
    """The labels along the columns, and whether R/G and G/R had to be exchanged in them.

    A name such as R/G does not say from which side the retina was seen, as two members do.
    """
    red_first, green_first = read_label("R/G"), read_label("G/R")
    if marks.is_member.any():
        return labels, False
    singles = -single_signs(labels)
    doubles = (labels == red_first).astype(int) - (labels == green_first)
    bonds = np.append(singles[:-1] * doubles[1:], -doubles[:-1] * singles[1:])
    if np.sum(bonds < 0) <= 2 * np.sum(bonds > 0):
        return labels, False
    is_one_of_them = (labels & red_first > 0) != (labels & green_first > 0)
    return np.where(is_one_of_them, labels ^ (red_first | green_first), labels), True
