"""Join the members of double cones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transfer._types import Array
from transfer.lattice._bending import Bending
from transfer.lattice._field import Field, plane, site_steps
from transfer.lattice._graphs import best_matching
from transfer.lattice._marks import Marks

_FARTHEST = 1.3  # site spacings between two members
_CANDIDATES = 5
_NEIGHBOUR_REACH = 0.6  # site spacings from where a neighbour is expected
_LEAST_MEASURED = 10

Gain = Callable[[Array, Array], Array]
"""How much better two members are as a pair than alone, from their midpoint and their distance."""


class Cones(NamedTuple):
    """Cones, each of one cell or of two.

    Attributes:
        cells: [2, cone]: the numbers of its cells, red before green, or the same number twice.
        points: The midpoints, as complex numbers.
        axes: From the first cell to the second.
    """

    cells: Array
    points: Array
    axes: Array

    @property
    def is_pair(self) -> Array:
        return np.asarray(self.cells[0] != self.cells[1])


def nearness(midpoints: Array, distances: Array) -> Array:
    """The gain of a pair, while the lattice is unknown."""
    return np.asarray(1 - distances**2)


def pair_members(marks: Marks, gain: Gain) -> Cones:
    """Pair red with green, and unnamed members with any, so that the total gain is greatest."""
    points, types, members = marks.points, marks.types, np.flatnonzero(marks.is_member)
    near = KDTree(plane(points[members])).query(
        plane(points[members]), _CANDIDATES + 1, distance_upper_bound=_FARTHEST
    )[1]
    found = near < len(members)
    ends = np.sort([members[np.nonzero(found)[0]], members[near[found]]], axis=0)
    first, second = ends[:, np.unique(ends[0] * len(points) + ends[1], return_index=True)[1]]
    allowed = (first != second) & ((types[first] != types[second]) | (types[first] == "D"))
    first, second = first[allowed], second[allowed]
    swapped = (types[first] == "G") | (types[second] == "R")
    first, second = np.where(swapped, second, first), np.where(swapped, first, second)
    gains = gain((points[first] + points[second]) / 2, np.abs(points[second] - points[first]))

    if (types[members] == "D").any():
        chosen = _general_matching(first, second, gains)
    else:
        chosen = best_matching(first, second, gains)
    pairs = np.array([first[chosen], second[chosen]])
    others = np.delete(np.arange(len(points)), pairs.ravel())
    cells = np.hstack([pairs, [others, others]])
    return Cones(cells, points[cells].mean(axis=0), points[cells[1]] - points[cells[0]])


def _general_matching(first: Array, second: Array, gains: Array) -> Array:
    """A matching in a graph that is not bipartite, for which SciPy has no routine.

    Each node is matched to a copy of another. Mutual choices are pairs. The few odd cycles that
    remain are broken greedily.
    """
    both_ways = best_matching(np.append(first, second), np.append(second, first), np.tile(gains, 2))
    edges, votes = np.unique(both_ways % max(len(gains), 1), return_counts=True)
    chosen, taken = edges[votes == 2].tolist(), set[int]()
    for edge in sorted(edges[votes == 1], key=lambda edge: -gains[edge]):
        if taken.isdisjoint(ends := (first[edge], second[edge])):
            taken.update(ends)
            chosen.append(edge)
    return np.array(chosen, int)


def uneven_shifts(field: Field, bending: Bending, signs: Array) -> Array:
    """How far each cone is expected to lie from its site, given the single cones beside it.

    In the zebrafish, a double cone lies closer to its blue neighbour than to its UV one. How much
    closer is measured here, along either axis. `signs` are 1 for UV, −1 for blue, and else 0.
    """
    shifts = np.zeros(len(signs), complex)
    doubles, singles = np.flatnonzero(signs == 0), np.flatnonzero(signs)
    if not len(singles):
        return shifts
    points, tree = field.points[doubles], KDTree(plane(field.points[singles]))
    for steps in site_steps(bending.at(points)) * field.growth(points):
        distances, near = tree.query(plane(np.array([points - steps, points + steps])))
        sides = np.where(distances < _NEIGHBOUR_REACH, signs[singles[near]], 0)
        pulls = np.sign(sides[0] - sides[1])  # toward blue
        between = sides[0] * sides[1] < 0
        if between.sum() >= _LEAST_MEASURED:
            offsets = (points - field.points[singles[near]].mean(axis=0)) / steps
            shifts[doubles] += np.median((pulls * offsets.real)[between]) * pulls * steps
    return shifts
