"""Trajectories on disk, as .npz archives that say how they were grown."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from transfer._errors import InputError
from transfer._io._archive import add_arrays, open_archive
from transfer._io._files import atomic_write, check_destination
from transfer._io._report import Report
from transfer._types import Array
from transfer.growth._averages import averages, moments
from transfer.growth._conversion import sampled_conversion
from transfer.growth._growth import require_room
from transfer.growth._report import growth_report
from transfer.growth._result import Growth
from transfer.model._arguments import instance_of, user_path
from transfer.model._cones import CONE_COUNT, CONES
from transfer.model._model import Model
from transfer.model._numbers import check_integer, non_negative


def save_trajectories(path: str | os.PathLike[str], growth: Growth) -> None:
    """Write the kept trajectories, `growth.mosaics`, and their parameters to an .npz archive.

    Args:
        path: The file, whose name ends in .npz. An old one is replaced only by a complete new one.
        growth: A result of `growth_curves` with `keep` set.

    Raises:
        InputError: No trajectory was kept, or the path can't be written to.

    Example:
        >>> growth = growth_curves(Model(), w=16, trajectories=5, keep="all", seed=1)
        >>> save_trajectories("run.npz", growth)
    """
    path = user_path(path)
    instance_of(growth, "growth", Growth, "a result of growth_curves")
    check_destination(path, [".npz"])
    if len(growth.mosaics) == 0:
        raise InputError('no trajectory was kept; pass `keep="all"` to growth_curves')
    write_trajectories(path, growth, growth_report(growth))


def write_trajectories(path: Path, growth: Growth, report: Report) -> None:
    """`save_trajectories`, with the header of this report."""
    with atomic_write(path) as file:
        add_arrays(file, report, [("trajectories", growth.mosaics), ("cones", CONES)])


def write_cones(path: Path, mosaic: Array) -> None:
    """Write a mosaic [n, site] as CSV with no header: a row for each site, oldest cone first."""
    names = np.array(CONES)
    with atomic_write(path) as file:
        file.writelines(f"{','.join(names[row])}\n".encode() for row in mosaic.T)


def load_trajectories(path: str | os.PathLike[str]) -> Growth:
    """Read trajectories that `save_trajectories` or `growth --output FILE.npz` wrote.

    Args:
        path: The .npz archive.

    Returns:
        The trajectories as `mosaics`, with their parameters. The curves and the conversion time are
        the averages over these trajectories alone, even if the run that saved them had more.

    Raises:
        InputError: The file is missing, damaged or of another kind or, as TooLargeError, would not
            fit in memory.

    Example:
        >>> growth = growth_curves(Model(), w=16, steps=30, trajectories=5, keep=2, seed=1)
        >>> save_trajectories("run.npz", growth)
        >>> load_trajectories("run.npz").mosaics.shape
        (2, 31, 16)
    """
    with open_archive(user_path(path), "trajectories") as (parameters, member):
        return _growth(parameters, member("trajectories"))


def _growth(parameters: dict[str, Any], mosaics: Array) -> Growth:
    """Check what an archive holds, and average its trajectories."""
    if mosaics.ndim != 3 or mosaics.size == 0 or mosaics.shape[2] != parameters["w"]:
        raise InputError(f"its trajectories have the shape {mosaics.shape}, not (count, length, w)")
    if mosaics.dtype.kind not in "iu" or mosaics.min() < 0 or mosaics.max() >= CONE_COUNT:
        raise InputError("its trajectories hold something else than the cones 0 … 5")
    count, length, w = mosaics.shape
    require_room(w, length - 1, 0)
    mosaics, t = mosaics.astype(np.uint8, copy=False), non_negative(parameters["t"], "t")
    sweeps = parameters["sweeps"] and check_integer(parameters["sweeps"], "sweeps")
    columns = map(np.ascontiguousarray, mosaics.swapaxes(0, 1))
    means, errors = averages(moments(columns, length - 1), count, w, t)
    conversion = sampled_conversion(means[1], errors[1])
    return Growth(
        model=Model(**parameters["model"]),
        w=w,
        t=t,
        start=str(parameters["start"]),
        steps=length - 1,
        method="metropolis" if sweeps else "sample",
        trajectories=count,
        sweeps=sweeps,
        seed=check_integer(parameters["seed"], "seed", least=0),
        radial=means[0],
        circular=means[1],
        radial_error=errors[0],
        circular_error=errors[1],
        conversion=conversion.time,
        conversion_error=conversion.error,
        conversion_note=conversion.note,
        mosaics=mosaics,
    )
