"""Retinas on disk: an .npz archive that loads again, and a table of cones for other tools."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from transfer._errors import InputError
from transfer._io._archive import add_arrays, open_archive
from transfer._io._files import atomic_write, check_destination
from transfer._io._report import Report
from transfer._types import Array
from transfer.growth import averages, moments
from transfer.model._arguments import instance_of, one_of, user_path
from transfer.model._cones import CONE_COUNT, CONES
from transfer.model._model import Model
from transfer.model._numbers import check_integer, non_negative
from transfer.retina._report import retina_report
from transfer.retina._result import Retina, RetinaGrowth, by_ring, check_retina, retinas_of
from transfer.retina._sampler import PLACES
from transfer.retina._widths import SHAPES, Shape, read_widths


def save_retinas(path: str | os.PathLike[str], growth: RetinaGrowth) -> None:
    """Write the kept retinas, with each site's parent and how they were grown, to an .npz archive.

    Args:
        path: The file, which is replaced whole or not at all.
        growth: A result of `grow_retina`.

    Raises:
        InputError: No retina was kept, or the path can't be written.

    Example:
        >>> from transfer import Model, grow_retina
        >>> save_retinas("retina.npz", grow_retina(Model(), rings=3, trajectories=1))
    """
    path = user_path(path)
    instance_of(growth, "growth", RetinaGrowth, "a result of grow_retina")
    check_destination(path, [".npz"])
    if not growth.retinas:
        raise InputError('no retina was kept; pass `keep="all"` to grow_retina')
    write_retinas(path, growth, retina_report(growth))


def write_retinas(path: Path, growth: RetinaGrowth, report: Report) -> None:
    """`save_retinas`, with the header of this report."""
    arrays = {
        "widths": growth.widths,
        "cones": [retina.all_cones for retina in growth.retinas],
        "parents": [retina.all_parents for retina in growth.retinas],
        "cone_names": CONES,
    }
    with atomic_write(path) as file:
        add_arrays(file, report, arrays.items())


def load_retinas(path: str | os.PathLike[str]) -> RetinaGrowth:
    """Read retinas that `save_retinas` wrote.

    Args:
        path: An .npz archive.

    Returns:
        The retinas and how they were grown, with the curves that these retinas give.

    Raises:
        InputError: The file is missing, damaged, of another version, or holds something else.

    Example:
        >>> from transfer import Model, grow_retina
        >>> save_retinas("retina.npz", grow_retina(Model(), rings=3, trajectories=1))
        >>> load_retinas("retina.npz").retinas[0].widths
        (8, 14, 21)
    """
    with open_archive(user_path(path), "retinas") as (parameters, member):
        return _growth(
            parameters, read_widths(member("widths")), member("cones"), member("parents")
        )


def _growth(
    parameters: dict[str, Any], widths: tuple[int, ...], cones: Array, parents: Array
) -> RetinaGrowth:
    _check_sites(widths, cones, parents)
    cones, parents = cones.astype(np.uint8, copy=False), parents.astype(np.int32, copy=False)
    name = parameters["shape"] and one_of(parameters["shape"], "shape", SHAPES)
    radius = non_negative(parameters["radius"], "radius") if name == "sphere" else None
    if radius is not None and 2 * np.pi * radius + 1 < widths[-1]:
        raise InputError(f"its sphere of radius {radius:g} is too small for its rings")
    t, rings = non_negative(parameters["t"], "t"), map(np.ascontiguousarray, by_ring(cones, widths))
    means, errors = averages(moments(rings, len(widths) - 1), len(cones), np.array(widths), t)
    return RetinaGrowth(
        model=Model(**parameters["model"]),
        t=t,
        shape=name,
        radius=radius,
        widths=widths,
        places=one_of(parameters["places"], "places", PLACES),
        start=str(parameters["start"]),
        method="sample",
        trajectories=len(cones),
        seed=check_integer(parameters["seed"], "seed", least=0),
        radial=means[0],
        circular=means[1],
        radial_error=errors[0],
        circular_error=errors[1],
        retinas=retinas_of(Shape(name, widths, radius), cones, parents),
    )


def _check_sites(widths: tuple[int, ...], cones: Array, parents: Array) -> None:
    if cones.size == 0 or not cones.shape == parents.shape == (len(cones), sum(widths)):
        raise InputError(f"its cones and parents are not both of the shape (count, {sum(widths)})")
    if cones.dtype.kind not in "iu" or cones.min() < 0 or cones.max() >= CONE_COUNT:
        raise InputError("its retinas hold something else than the cones 0 … 5")
    for n, (w, links) in enumerate(zip((0, *widths), by_ring(parents, widths), strict=False)):
        is_child = links != -1
        in_order = (
            parents.dtype.kind == "i"
            and (is_child.sum(axis=1) == w).all()
            and (links[is_child].reshape(len(links), w) == np.arange(w)).all()
            and (n == 0 or is_child[:, 0].all())
        )
        if not in_order:
            raise InputError(f"in its ring {n}, the old sites don't have one child each, in order")


def save_cones(path: str | os.PathLike[str], retina: Retina) -> None:
    """Write a CSV table with a row for each cone of one retina.

    The columns are ring, site, x, y, z, angle, type and parent. Lengths are in site spacings, from
    the centre; z is the height above the pole of a sphere, and 0 in a flat retina. The angle is in
    degrees, clockwise from the x axis. The parent is empty for a site that has none.

    Args:
        path: The file, which is replaced whole or not at all.
        retina: One of the `retinas` of a result.

    Raises:
        InputError: The path can't be written or, as TooLargeError, the retina is too large.

    Example:
        >>> from pathlib import Path
        >>> from transfer import Model, grow_retina
        >>> save_cones("cones.csv", grow_retina(Model(), rings=3, trajectories=1).retinas[0])
        >>> Path("cones.csv").read_text().splitlines()[0]
        'ring,site,x,y,z,angle,type,parent'
    """
    path, retina = user_path(path), check_retina(retina)
    check_destination(path, [".csv"])
    rings = zip(retina.distances, retina.angles, retina.rings, retina.parents, strict=True)
    with atomic_write(path) as file:
        file.write(b"ring,site,x,y,z,angle,type,parent\n")
        for n, (distance, angles, cones, parents) in enumerate(rings):
            across, z = distance, 0.0
            if radius := retina.radius:
                latitude = distance / radius
                across, z = radius * np.sin(latitude), radius * (1 - np.cos(latitude))
            degrees = np.degrees(angles).round(5) % 360
            columns = across * np.cos(angles), -across * np.sin(angles), degrees, cones, parents
            sites = enumerate(zip(*(column.tolist() for column in columns), strict=True))
            file.writelines(
                f"{n},{site},{x:z.4f},{y:z.4f},{z:.4f},{angle:.5f},{CONES[cone]},"
                f"{'' if parent < 0 else parent}\n".encode()
                for site, (x, y, angle, cone, parent) in sites
            )
