"""Mosaics from the positions of cells, by way of their lattice."""

import os
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from transfer import lattice
from transfer._errors import InputError
from transfer._types import Progress
from transfer.fit._mosaic import Mosaic


class Positions(NamedTuple):
    """A source that lists cells, as `find_lattice` takes it."""

    name: str
    cells: Any


def lattice_mosaic(name: str, found: "lattice.Lattice") -> Mosaic:
    """The sites of a lattice as a patch."""
    labels, parents = found.labels[None], found.parents[None]
    widths = np.full(labels.shape[1], labels.shape[2])
    return Mosaic(
        name=name, labels=labels, parents=parents, widths=widths, ring=False, lattice=found
    )


def position_mosaics(
    sources: Sequence[Positions],
    direction: float | None,
    centre: Any,
    types: Any,
    progress: Progress,
) -> list[Mosaic]:
    """One mosaic for each source, or one for files that each hold other types of one image."""
    is_by_file = isinstance(types, list | tuple) and len(types) == len(sources) > 1
    own_types = [[name] for name in types] if is_by_file else [types] * len(sources)
    if _are_one_image(sources, own_types):
        names, files = zip(*sources, strict=True)
        sources, own_types = [Positions(" + ".join(names), list(files))], [types]
    options = {"direction": direction, "centre": centre, "progress": progress}
    mosaics = []
    for (name, cells), meanings in zip(sources, own_types, strict=True):
        try:
            mosaics.append(
                lattice_mosaic(name, lattice.find_lattice(cells, types=meanings, **options))
            )
        except InputError as error:
            cause = str(error).removeprefix(f"{name!r}: ")
            raise type(error)(f"the list of positions {name!r}: {cause}") from None
    return mosaics


def _are_one_image(sources: Sequence[Positions], own_types: Sequence[Any]) -> bool:
    if len(sources) < 2 or not all(isinstance(cells, os.PathLike) for _, cells in sources):
        return False
    pairs = zip(sources, own_types, strict=True)
    held = [set(lattice.read_cells(cells, types).types) - {""} for (_, cells), types in pairs]
    are_apart = [first.isdisjoint(second) for first, second in combinations(held, 2)]
    if any(are_apart) and not all(are_apart):
        raise InputError(
            "the files of positions seem to be single types from several images; save each image "
            "with python -m transfer.lattice --cones, and fit those tables"
        )
    return all(are_apart)
