"""A simulated mosaic as a microscope would show it."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transfer._errors import InputError
from transfer._runtime._resources import require_memory
from transfer._types import Array
from transfer.growth import read_seed
from transfer.lattice._cells import finite_number
from transfer.lattice._field import plane
from transfer.model._arguments import one_of, shown
from transfer.model._cones import CONE_COUNT, CONES
from transfer.model._numbers import non_negative
from transfer.retina import Retina

_MARKS = ("members", "unnamed", "kinds", "singles", "uv")
_RED_TO_GREEN = np.array([0, 0, -1, 1, 1j, -1j])  # of each cone, as columns + i · rows
_MEMBER_DISTANCE = 0.5  # site spacings
_BEND_WAVELENGTH = 60  # site spacings
_FIELDS = [("x", float), ("y", float), ("type", "U3"), ("column", int), ("row", int)]
_BYTES_PER_CONE = 500


def simulate_cells(
    mosaic: ArrayLike | Retina,
    *,
    direction: float = 0,
    angle: float = 103,
    stretch: float = 1.06,
    bend: float = 0.1,
    uneven: float = 0.2,
    jitter: float = 0.1,
    missing: float = 0.03,
    spurious: float = 0.01,
    marks: str = "members",
    seed: int | None = None,
) -> Array:
    """Turn a mosaic into the distorted positions of its cells, to try `find_lattice` on.

    Lengths are in site spacings. The defaults resemble an image of an adult zebrafish.

    Args:
        mosaic: Cones 0 … 5 of the shape (columns, rows), or a flat `Retina`, whose centre is put
            at (0, 0).
        direction: Of growth, in degrees from +x toward +y.
        angle: Between the rows and the columns, in degrees.
        stretch: The spacing of the columns, over that of the rows.
        bend: The greatest slope of the slow waves that bend the rows and the columns.
        uneven: How far a double cone between a UV and a blue cone lies toward the blue one.
        jitter: The standard deviation of each coordinate of each cell.
        missing: The probability that a cell is left out.
        spurious: The number of cells that are added at random places, as a share of all.
        marks: "members" gives B, U, R and G, and "unnamed" gives D for both R and G. "kinds" gives
            one point for a double cone, such as R/G. "singles" gives B and U, and "uv" only U.
        seed: By default a new one.

    Returns:
        A structured array with the fields x, y, type, column and row. The last two are the true
        site, counted from 1, and are 0 for a spurious cell.

    Raises:
        InputError: An argument can't be used or, as TooLargeError, the mosaic is too large.

    Example:
        >>> cells = simulate_cells([[0, 4, 1, 5]], missing=0, spurious=0, seed=1)
        >>> cells["type"].tolist(), cells["row"].tolist()
        (['B', 'R', 'G', 'U', 'R', 'G'], [1, 2, 2, 3, 4, 4])
    """
    turn, angle = finite_number(direction, "direction"), finite_number(angle, "angle")
    stretch, bend = non_negative(stretch, "stretch"), non_negative(bend, "bend")
    uneven, jitter = non_negative(uneven, "uneven"), non_negative(jitter, "jitter")
    missing, spurious = _share(missing, "missing"), _share(spurious, "spurious")
    marks, random = one_of(marks, "marks", _MARKS), np.random.default_rng(read_seed(seed))
    cones, columns, rows, points, growth = _sites(mosaic)

    # A double cone has its red member toward the blue cone in either pattern of stripes.
    axes = _RED_TO_GREEN[cones] * growth
    points = points - uneven * axes
    if marks in ("members", "unnamed"):
        sites = np.repeat(np.arange(len(cones)), 1 + (axes != 0))
        is_green = np.diff(sites, prepend=-1) == 0
        points = points[sites] + _MEMBER_DISTANCE * (is_green - 0.5) * axes[sites]
        members = np.where(is_green, "G", "R") if marks == "members" else "D"
        types = np.where(axes[sites] != 0, members, np.take(CONES, cones[sites]))
    else:
        marked = {"kinds": CONES, "singles": ("B", "U"), "uv": ("U",)}[marks]
        sites = np.flatnonzero(np.isin(np.take(CONES, cones), marked))
        points, types = points[sites], np.take(CONES, cones[sites])

    kept = np.flatnonzero(random.random(len(sites)) >= missing)
    copied = random.choice(len(sites), round(spurious * len(sites)))
    strays = points[copied] + random.uniform(-1, 1, (len(copied), 2)) @ [1, 1j]
    points = np.append(points[kept], strays)
    points += random.normal(0, jitter, (len(points), 2)) @ [1, 1j]
    phases = math.tau * random.random(2)
    waves = np.sin(math.tau * plane(points) / _BEND_WAVELENGTH + phases) - np.sin(phases)
    points += bend * _BEND_WAVELENGTH / math.tau * (waves @ [1j, 1])
    points = stretch * points.real + cmath.rect(1, math.radians(angle)) * points.imag
    points *= cmath.rect(1, math.radians(turn))

    cells = np.zeros(len(points), _FIELDS)
    cells["x"], cells["y"] = points.real, points.imag
    cells["type"] = np.append(types[kept], random.choice(types, len(copied)))
    cells["column"][: len(kept)] = 1 + columns[sites[kept]]
    cells["row"][: len(kept)] = 1 + rows[sites[kept]]
    return cells


def _share(value: object, name: str) -> float:
    if (share := non_negative(value, name)) > 1:
        raise InputError(f"{name} = {share:g} is no share; use a number from 0 to 1")
    return share


def _sites(mosaic: Any) -> tuple[Array, Array, Array, Array, Array]:
    """Each site's cone, column, row, position and direction of growth."""
    if isinstance(mosaic, Retina) and mosaic.radius is None:
        cones, widths = mosaic.all_cones, mosaic.widths
    else:
        try:
            table = np.asarray(mosaic)
        except ValueError:
            table = np.zeros(0)
        is_table = table.ndim == 2 and table.size and table.dtype.kind in "iu"
        if not is_table or table.min() < 0 or table.max() >= CONE_COUNT:
            wanted = "a table of the cones 0 … 5 nor a flat Retina"
            raise InputError(f"mosaic = {shown(mosaic)} is neither {wanted}")
        cones, widths = table.ravel(), (table.shape[1],) * len(table)
    require_memory(_BYTES_PER_CONE * len(cones), "simulating the cells", "use a smaller `mosaic`")
    columns = np.repeat(np.arange(len(widths)), widths)
    rows = np.concatenate([np.arange(w) for w in widths])
    if not isinstance(mosaic, Retina):
        return cones, columns, rows, columns + 1j * rows, np.ones(len(cones))
    growth = np.exp(1j * np.concatenate(mosaic.angles))
    return cones, columns, rows, mosaic.distances[columns] * growth, growth
