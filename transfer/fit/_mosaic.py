"""Observed cones, laid out so that they grow to the right, and each site's neighbours."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from transfer._types import Array
from transfer.model._cones import CONE_COUNT
from transfer.model._labels import HOLDS, label_name, turned_labels

if TYPE_CHECKING:
    from transfer.lattice import Lattice

UNKNOWN = -1
INSERTED = CONE_COUNT  # stands for the left neighbour of an inserted site, which has none
NO_PARENT, UNKNOWN_PARENT = -1, -2
DIRECTIONS = ("right", "down", "left", "up")  # each needs one more quarter turn anticlockwise
_CONE_OF_LABEL = np.where(HOLDS.sum(axis=1) == 1, HOLDS.argmax(axis=1), UNKNOWN).astype(np.int8)
_IS_PARTIAL = (HOLDS.sum(axis=1) > 1) & ~HOLDS.all(axis=1)


class Neighbourhoods(NamedTuple):
    """The cones at and around some sites. Each array has one entry for each site."""

    cone: Array
    above: Array
    below: Array
    left: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Mosaic:
    """One or several trajectories of the same shape.

    Attributes:
        labels: uint8 [trajectory, n, site]: the set of kinds that holds each cone. It is NO_SITE
            where a ring that widens is still narrow, and outside a patch of irregular shape.
        parents: The same shape: the site in the column before that each site is bound to, or
            NO_PARENT for an inserted site, or UNKNOWN_PARENT.
        widths: The number of sites in each column.
        ring: Whether the first and the last site of a column are neighbours.
        places: The rule that placed the inserted sites, "energy" or "random", if there are any.
        cells: [n, site, 2]: the row and the column in the user's table, counted from 1.
        turns: The quarter turns anticlockwise that brought that table to grow to the right.
        lattice: What it was found from, if the user gave the positions of cells.
    """

    name: str
    labels: Array
    parents: Array
    widths: Array
    ring: bool
    places: str | None = None
    cells: Array | None = None
    turns: int = 0
    lattice: "Lattice | None" = None

    @classmethod
    def rectangular(cls, name: str, labels: Array, ring: bool) -> "Mosaic":
        """From labels [n, site] or [trajectory, n, site], with no inserted sites."""
        length, w = labels.shape[-2:]
        labels = labels.astype(np.uint8).reshape(-1, length, w)
        parents = np.broadcast_to(np.arange(w, dtype=np.int32), labels.shape)
        return cls(name=name, labels=labels, parents=parents, widths=np.full(length, w), ring=ring)

    @cached_property
    def cones(self) -> Array:
        """int8, in the shape of `labels`: the cone where a label names just one, else UNKNOWN."""
        return cones_of(self.labels)

    @cached_property
    def left(self) -> Array:
        """The cone that each site is bound to in the column before, or INSERTED, or UNKNOWN."""
        left, parents = np.full_like(self.cones, UNKNOWN), self.parents[:, 1:]
        left[:, 1:] = np.take_along_axis(self.cones[:, :-1], np.maximum(parents, 0), axis=2)
        left[:, 1:][parents == NO_PARENT] = INSERTED
        left[:, 1:][parents == UNKNOWN_PARENT] = UNKNOWN
        return left

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        """Of every site, in the shape of `cones`."""
        above, below = np.roll(self.cones, 1, axis=2), np.roll(self.cones, -1, axis=2)
        columns, last = np.arange(len(self.widths)), self.widths - 1
        above[:, :, 0] = self.cones[:, columns, last] if self.ring else UNKNOWN
        below[:, columns, last] = self.cones[:, :, 0] if self.ring else UNKNOWN
        return Neighbourhoods(self.cones, above, below, self.left)

    @cached_property
    def free(self) -> Array:
        """The sites whose cones the likelihood predicts: known, and with known neighbours."""
        return np.asarray(np.min(self.neighbourhoods, axis=0) != UNKNOWN)

    @property
    def is_partial(self) -> bool:
        """Whether a label holds several kinds, but not all."""
        return bool(_IS_PARTIAL[self.labels].any())

    @property
    def is_straight(self) -> bool:
        """Whether each site's parent, if it is known, is in the same row."""
        parents = self.parents[:, 1:]
        return bool(((parents == np.arange(parents.shape[2])) | (parents == UNKNOWN_PARENT)).all())

    def free_neighbourhoods(self) -> Neighbourhoods:
        """Of the free sites, in the order of `np.argwhere(free)`."""
        return Neighbourhoods(*(cones[self.free] for cones in self.neighbourhoods))

    def cell(self, n: int, site: int) -> tuple[int, int]:
        """A site's row and column, counted from 1, as the user's table or our pictures have it."""
        row, column = (site + 1, n + 1) if self.cells is None else self.cells[n, site]
        return int(row), int(column)

    def as_written(self, label: int) -> str:
        """What the user's table calls this label."""
        return label_name(int(turned_labels(label, -self.turns)))


def cones_of(labels: Array) -> Array:
    """The int8 cone where a label names just one, and else UNKNOWN."""
    return np.asarray(_CONE_OF_LABEL[labels])


def turned(labels: Array, turns: int) -> Array:
    """Labels [row, column] after quarter turns anticlockwise. The double cones turn with them."""
    return turned_labels(np.rot90(labels, turns), turns)
