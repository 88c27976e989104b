"""From marked cells to sites with labels and parents, step by step."""

import cmath
import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from transfer._errors import InputError, ModelWarning
from transfer._types import Array, Progress
from transfer.lattice._basis import find_seed
from transfer.lattice._bending import Bending, recovered, search_again, track_lattice
from transfer.lattice._field import Field, dot, plane, site_steps
from transfer.lattice._graphs import components
from transfer.lattice._links import Links, link_sites
from transfer.lattice._marks import Marks, single_signs
from transfer.lattice._pairs import nearness, pair_members, uneven_shifts
from transfer.lattice._placement import Placement, are_surrounded, place_cones
from transfer.lattice._sites import Sites, find_sites
from transfer.lattice._waves import demodulate, has_junctions
from transfer.model._labels import NO_SITE

_LEAST_CELLS = 24
_SAMPLED_CELLS, _NEIGHBOURS = 3000, 8
_WIDEST_GAP = 4  # mean distances between cells; what lies beyond is another field
_FARTHEST_CENTRE = 1e9  # site spacings
_DOUBLE_WEIGHT = 0.3  # double cones may lie off their sites, or be paired wrongly at first
_SMOOTHING = 3.5  # site spacings
# Among n random points, the best lattice has an agreement of about 0.2 + 1.5/√n.
_LEAST_AGREEMENT, _CHANCE_AGREEMENT = 0.3, 1.7
_ROW_ALLOWANCE = 0.7  # junctions lower the agreement of the rows
_STAGE, _STEPS = "indexing", 3


class Indexed(NamedTuple):
    """A mosaic in the frame of the calculation, whose z lies at origin + unit · z in the image.

    Attributes:
        steps: [2, site]: the offsets to the next column and to the next row, in the local frame.
    """

    origin: complex
    unit: complex
    sites: Sites
    placement: Placement
    links: Links
    steps: Array


def index_cells(
    marks: Marks, direction: float | None, centre: complex | None, progress: Progress
) -> Indexed:
    """Find the sites, and put the cones on them. One of `direction` and `centre` is given."""
    progress(_STAGE, 0, _STEPS)
    origin, unit = _first_frame(marks, direction, centre)
    marks = marks._replace(points=(marks.points - origin) / unit)
    cones = pair_members(marks, nearness)
    signs = single_signs(marks.labels[cones.cells[0]])
    weights = np.where(signs == 0, _DOUBLE_WEIGHT, 1)
    field = Field(cones.points, weights, polar=centre is not None, gap=marks.share**-0.5)
    seed = find_seed(field, signs)
    if seed is None:
        raise _no_lattice("they line up in no two directions that are nearly at right angles")

    # Turn the frame, so that lines along its real axis meet the columns squarely.
    normal = 1 if field.polar else seed.mean[0] / abs(seed.mean[0])
    marks = marks._replace(points=marks.points / normal)
    cones = cones._replace(points=cones.points / normal, axes=cones.axes / normal)
    field = replace(field, points=cones.points)
    bending = track_lattice(field, seed.point / normal, seed.basis / normal)
    progress(_STAGE, 1, _STEPS)
    field = replace(field, points=field.points - uneven_shifts(field, bending, signs))
    bending, sites = _sites_of(field, recovered(field, bending))
    if seed.has_rival:
        message = (
            "another lattice, with its rows in another direction, holds these cones nearly as "
            "well; check the rows in the picture, or mark a further type of cone"
        )
        warnings.warn(message, ModelWarning, stacklevel=3)

    progress(_STAGE, 2, _STEPS)
    cones, places, labels = place_cones(field, bending, sites.points, marks, cones)
    empty = np.flatnonzero(labels == NO_SITE)
    labels[empty[are_surrounded(field, sites.points[empty])]] = marks.unmarked
    links, inside = link_sites(field, bending, sites, labels), labels != NO_SITE
    places = np.where(places < 0, -1, np.cumsum(inside)[places] - 1)
    sites = Sites(*(values[inside] for values in sites))
    steps = site_steps(bending.at(sites.points))
    progress(_STAGE, _STEPS, _STEPS)
    return Indexed(
        origin, unit * normal, sites, Placement(cones, places, labels[inside]), links, steps
    )


def _sites_of(field: Field, bending: Bending) -> tuple[Bending, Sites]:
    """The sites, and the bending that they follow. It is smooth unless there are junctions."""
    smooth = bending.smoothed(_SMOOTHING)
    is_regular = not has_junctions(field, smooth)
    bending = smooth if is_regular else search_again(field, bending, 1, bending.grid.covered)
    columns, rows = demodulate(field, bending, 0), demodulate(field, bending, 1)
    least = _LEAST_AGREEMENT + _CHANCE_AGREEMENT / math.sqrt(len(field.points))
    if columns.agreement < least or rows.agreement < _ROW_ALLOWANCE * least:
        raise _no_lattice("the neighbours of a cone don't tell where it lies")
    sites = find_sites(field, bending, columns, rows, is_regular)
    if len(sites.points) < _LEAST_CELLS:
        raise _no_lattice("no columns run through them")
    return bending, sites


def _first_frame(
    marks: Marks, direction: float | None, centre: complex | None
) -> tuple[complex, complex]:
    """An origin and a unit of about one spacing. The widest gap around a centre lies at 180°."""
    cells_per_site = marks.share / (1 - marks.is_member.mean() / 2)
    spacing = _mean_distance(marks.points) * math.sqrt(cells_per_site)
    if centre is None:
        return marks.points.mean(), cmath.rect(spacing, math.radians(direction or 0))
    if abs(marks.points[0] - centre) > _FARTHEST_CENTRE * spacing:
        raise InputError("the `centre` is too far from the cells; give the `direction` instead")
    angles = np.sort(np.angle(marks.points - centre))
    gaps = np.diff(angles, append=angles[0] + math.tau)
    return centre, -cmath.rect(spacing, (angles + gaps / 2)[gaps.argmax()])


def main_field(points: Array) -> Array:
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


def _no_lattice(cause: str) -> InputError:
    return InputError(
        f"the cells form no lattice of columns and rows: {cause}; check their types, "
        "and the `direction` or `centre`"
    )
