"""From the cells of an image to a mosaic, step by step."""

import cmath
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from transfer._errors import InputError, ModelWarning
from transfer._runtime._resources import require_memory, serial_blas
from transfer._types import Array, Progress, no_progress
from transfer.lattice._basis import find_seed
from transfer.lattice._cells import IGNORED, finite_number, read_cells, usable_cells
from transfer.lattice._graphs import components
from transfer.lattice._links import UNKNOWN, Links, link_sites
from transfer.lattice._marks import BLUE, UV, Marks, read_marks
from transfer.lattice._pairs import nearness, pair_members, uneven_shifts
from transfer.lattice._placement import Placement, are_surrounded, place_cones
from transfer.lattice._result import Junction, Lattice
from transfer.lattice._sites import Sites, find_sites
from transfer.lattice._waves import (
    Field,
    demodulate,
    dot,
    has_junctions,
    plane,
    search_again,
    site_steps,
    track_lattice,
)
from transfer.model._arguments import check_progress, listed, shown
from transfer.model._labels import NO_SITE, label_name, read_label

_LEAST_CELLS = 24
_BYTES_PER_SITE = 2500
_SAMPLED_CELLS, _NEIGHBOURS = 3000, 8
_WIDEST_GAP = 4  # mean distances between cones; what lies beyond is another field
SM=3.5
_LOST = 0.6
_LEAST_AGREEMENT, _CHANCE_AGREEMENT = 0.3, 1.7
_STAGE, _STEPS = "indexing", 4


class _Frame(NamedTuple):
    """The point z of the calculation lies at origin + unit · z in the image."""

    origin: complex
    unit: complex


class _Indexed(NamedTuple):
    """A mosaic in the frame of the calculation. `steps` are those of `site_steps` at each site."""

    frame: _Frame
    sites: Sites
    placement: Placement
    links: Links
    steps: Array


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
    used = used[_main_field(read.points[used])]
    marks = read_marks(read.points[used], read.types[used])
    size = _BYTES_PER_SITE * len(used) / marks.share
    require_memory(size, f"indexing {len(used):,} cells", "cut the field into parts")
    with serial_blas():
        frame, sites, placement, links, steps = _index(marks, direction, middle, progress)

    columns = sites.columns - sites.columns.min()
    places, shape = (columns, links.rows), (columns.max() + 1, links.rows.max() + 1)
    labels, mirrored = _with_red_toward_blue(placement.labels, marks)
    parents = np.where(links.parents < 0, links.parents, links.rows[links.parents.clip(0)])
    points = plane(frame.origin + frame.unit * sites.points)
    placed, cell_sites = placement.sites >= 0, np.full((len(read.types), 2), -1)
    cell_sites[used[placement.cones.cells[:, placed]]] = np.transpose(places)[
        placement.sites[placed]
    ]
    errors = placement.cones.points[placed] - sites.points[placement.sites[placed]]
    spacings = abs(frame.unit) * np.median(np.abs(steps), axis=1)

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
            Junction(*points[site].tolist(), int(columns[site]), int(links.rows[site]), begins)
            for begins, found in ((True, links.beginnings), (False, links.endings))
            for site in found
        ),
        growth_direction=math.degrees(
            cmath.phase(steps[0].mean() * (frame.unit if middle is None else 1))
        ),
        spacings=(float(spacings[0]), float(spacings[1])),
        angle=math.degrees(np.median(np.angle(steps[1] / steps[0]))),
        residual=abs(frame.unit) * math.sqrt(np.mean(np.abs(errors) ** 2)),
        unmarked=label_name(marks.unmarked),
        mirrored=mirrored,
    )


def _read_centre(centre: object) -> complex:
    coordinates = listed(centre, "centre", "a pair of numbers, x and y")
    if len(coordinates) != 2:
        raise InputError(f"centre = {shown(centre)} is not a pair of numbers, x and y")
    return complex(*(finite_number(value, "centre") for value in coordinates))


def _mean_distance(points: Array) -> float:
    """The side of the square that holds one cell, from Delaunay triangles that span no gap."""
    middle = complex(*np.median(plane(points), axis=0))
    points = points[np.argsort(np.abs(points - middle))[:_SAMPLED_CELLS]] - middle
    try:
        corners = points[Delaunay(plane(points / (np.abs(points).max() or 1))).simplices]
    except QhullError:
        raise _no_lattice("they lie on one line") from None
    sides = corners - np.roll(corners, 1, axis=1)
    areas = np.abs(dot(1j * sides[:, 0], sides[:, 1])) / 2
    curvatures = 4 * areas / np.abs(sides).prod(axis=1)  # of the circles through the corners
    return math.sqrt(2 * areas[curvatures >= np.median(curvatures) / 2].mean())


def _main_field(points: Array) -> Array:
    """Whether each cell is in the largest group that no wide gap divides."""
    if len(points) < _LEAST_CELLS:
        raise InputError(
            f"{len(points)} cells are too few to show a lattice; mark {_LEAST_CELLS} or more"
        )
    reach = _WIDEST_GAP * _mean_distance(points)
    distances, near = KDTree(plane(points)).query(plane(points), _NEIGHBOURS + 1)
    parts = components(len(points), np.nonzero(distances < reach)[0], near[distances < reach])
    is_main = parts == np.bincount(parts).argmax()
    if is_main.sum() < _LEAST_CELLS:
        raise _no_lattice("they lie in small, separate groups")
    if not is_main.all():
        message = f"left out {(~is_main).sum():,} of the cells, which lie apart from the main field"
        warnings.warn(message, ModelWarning, stacklevel=3)
    return np.asarray(is_main)


def _no_lattice(cause: str) -> InputError:
    return InputError(
        f"the cells form no lattice of columns and rows: {cause}; check their types, "
        "and the `direction` or `centre`"
    )


def _first_frame(marks: Marks, direction: float | None, centre: complex | None) -> _Frame:
    """A frame in which sites are about 1 apart, and the widest gap around a centre is at 180°."""
    spacing = _mean_distance(marks.points) * math.sqrt(
        marks.share / (1 - marks.is_member.mean() / 2)
    )
    if centre is None:
        return _Frame(marks.points.mean(), cmath.rect(spacing, math.radians(direction or 0)))
    angles = np.sort(np.angle(marks.points - centre))
    gaps = np.diff(angles, append=angles[0] + math.tau)
    return _Frame(centre, -cmath.rect(spacing, (angles + gaps / 2)[gaps.argmax()]))


def _index(
    marks: Marks, direction: float | None, centre: complex | None, progress: Progress
) -> _Indexed:
    progress(_STAGE, 0, _STEPS)
    frame = _first_frame(marks, direction, centre)
    marks = marks._replace(points=(marks.points - frame.origin) / frame.unit)
    cones = pair_members(marks, nearness)
    field = Field(cones.points, polar=centre is not None, gap=marks.share**-0.5)
    labels = marks.labels[cones.cells[0]]
    signs = (labels == UV).astype(int) - (labels == BLUE)
    seed = find_seed(field, signs)
    if seed is None:
        raise _no_lattice("they line up in no two directions that are nearly at right angles")
    if (
        not field.polar
    ):  # turn the frame, so that rays along its real axis meet the columns squarely
        normal = seed.mean[0] / abs(seed.mean[0])
        frame = frame._replace(unit=frame.unit * normal)
        marks = marks._replace(points=marks.points / normal)
        field = replace(field, points=field.points / normal)
        cones = cones._replace(points=field.points)
        seed = seed._replace(point=seed.point / normal, basis=seed.basis / normal)

    progress(_STAGE, 1, _STEPS)
    bending = track_lattice(field, seed.point, seed.basis)
    shifts = uneven_shifts(field, bending, signs)
    field = replace(field, points=field.points - shifts)
    for axis, coherence in enumerate(bending.coherence):
        is_lost = coherence < _LOST * np.median(coherence[coherence > 0])
        bending = search_again(field, bending, axis, is_lost)
    progress(_STAGE, 2, _STEPS)
    smooth = bending.smoothed(SM / bending.grid.step)
    is_regular = not has_junctions(field, smooth)
    bending = smooth if is_regular else search_again(field, bending, 1, bending.grid.covered)
    waves = demodulate(field, bending, 0), demodulate(field, bending, 1)
    least = _LEAST_AGREEMENT + _CHANCE_AGREEMENT / math.sqrt(len(field.points))
    if waves[0].agreement < least or waves[1].agreement < 0.7 * least:
        raise _no_lattice("the neighbours of a cone don't tell where it lies")
    sites = find_sites(field, bending, *waves, is_regular)
    if len(sites.points) < _LEAST_CELLS:
        raise _no_lattice("no columns run through them")

    if seed.has_rival:
        message = (
            "another lattice, with its rows in another direction, holds these cones nearly as "
            "well; check the rows in the picture, or mark a further type of cone"
        )
        warnings.warn(message, ModelWarning, stacklevel=3)

    progress(_STAGE, 3, _STEPS)
    placement = place_cones(field, bending, sites.points, marks, cones)
    labels, empty = placement.labels, np.flatnonzero(placement.labels == NO_SITE)
    labels[empty[are_surrounded(field, sites.points[empty])]] = marks.unmarked
    links, inside = link_sites(field, bending, sites, labels), labels != NO_SITE
    numbers = np.where(placement.sites < 0, -1, np.cumsum(inside)[placement.sites] - 1)
    placement = Placement(placement.cones, numbers, labels[inside])
    sites = Sites(*(values[inside] for values in sites))
    progress(_STAGE, _STEPS, _STEPS)
    return _Indexed(frame, sites, placement, links, site_steps(bending.at(sites.points)))


def _with_red_toward_blue(labels: Array, marks: Marks) -> tuple[Array, bool]:
    """The labels along the columns, and whether R/G and G/R had to be exchanged in them.

    A name such as R/G does not say from which side the retina was seen, as two members do.
    """
    red_first, green_first = read_label("R/G"), read_label("G/R")
    if marks.is_member.any():
        return labels, False
    singles = (labels == BLUE).astype(int) - (labels == UV)
    doubles = (labels == red_first).astype(int) - (labels == green_first)
    bonds = np.append(singles[:-1] * doubles[1:], -doubles[:-1] * singles[1:])
    if np.sum(bonds < 0) <= 2 * np.sum(bonds > 0):
        return labels, False
    is_one_of_them = (labels & red_first > 0) != (labels & green_first > 0)
    return np.where(is_one_of_them, labels ^ (red_first | green_first), labels), True
