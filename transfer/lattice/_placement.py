"""Give each cone a site, and each site a label. Neither depends on the pattern of the types.

Scores are logarithms of likelihood ratios, against a cell that is spurious.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transfer._types import Array
from transfer.lattice._bending import Bending
from transfer.lattice._field import Field, dot, plane
from transfer.lattice._graphs import best_matching
from transfer.lattice._marks import Marks
from transfer.lattice._pairs import Cones, pair_members
from transfer.model._labels import read_label

_CONE_GAIN, _PAIR_GAIN = 10.0, 16.0  # for a cone that lies just on a site
_LEAST_SCATTER = 0.12  # site spacings; real errors have longer tails than a Gaussian
_MOST_SCATTER = 0.2
_DOUBT = 2.5  # a reading is kept as possible unless another beats it by this much
_CANDIDATES = 4
# From red to green, with growth along the real axis and rising rows along the imaginary one.
_AXES = {"RG": 1, "R/G": 1j, "GR": -1, "G/R": -1j}
_WIDEST_OPENING = np.radians(165)


class Placement(NamedTuple):
    """Cones on sites.

    Attributes:
        sites: The site of each cone, or −1.
        labels: Of each site, with 0 for one that no cone may belong to.
    """

    cones: Cones
    sites: Array
    labels: Array


def scatter(values: Array) -> float:
    """A standard deviation about 0 that ignores outliers."""
    return float(np.quantile(np.abs(values), 0.9) / 1.645) if len(values) else 0.0


class _Ruler:
    """Measures how far points lie from the sites around them."""

    def __init__(self, field: Field, bending: Bending, sites: Array) -> None:
        self._field, self._sites, self._tree = field, sites, KDTree(plane(sites))
        self._wavevectors = bending.at(sites) * field.growth(sites)

    def in_steps(self, offsets: Array, sites: Array) -> Array:
        """Offsets at some sites, as columns + i · rows."""
        columns, rows = dot(self._wavevectors[:, sites], offsets)
        return np.asarray(columns + 1j * rows)

    def around(self, points: Array, count: int) -> tuple[Array, Array]:
        """The nearest sites [point, count], and each point's offsets from them, in steps."""
        sites = self._tree.query(plane(points), np.arange(count) + 1)[1]
        return sites, self.in_steps(points[:, None] - self._sites[sites], sites)

    def spread(self, points: Array) -> Array:
        """The scatter of points about their sites, across the columns and along them."""
        offsets = plane(self.around(points, 1)[1][:, 0])
        offsets = offsets[(np.abs(offsets) < 0.5).all(axis=1)]
        return np.clip([scatter(part) for part in offsets.T], _LEAST_SCATTER, _MOST_SCATTER)


def _misfit(offsets: Array, spread: Array) -> Array:
    return np.asarray(0.5 * ((plane(offsets) / spread) ** 2).sum(axis=-1))


def place_cones(
    field: Field, bending: Bending, sites: Array, marks: Marks, first: Cones
) -> Placement:
    """Improve on the `first` pairing now that the sites are known, and match cones with sites."""
    points, types, labels, is_member = marks[:4]
    ruler = _Ruler(field, bending, sites)
    pair_spread = ruler.spread(first.points[first.is_pair])
    whole_spread = ruler.spread(points[~is_member])
    lengths = np.abs(first.axes[first.is_pair])
    length = float(np.median(lengths)) if len(lengths) else 0.5
    noise = max(1.2 * scatter(lengths - length), _LEAST_SCATTER / 2)
    near, offsets = ruler.around(points[~is_member], 1)
    claims = np.zeros(len(sites))
    np.maximum.at(claims, near, _CONE_GAIN - _misfit(offsets, whole_spread))

    def gain(midpoints: Array, distances: Array) -> Array:
        near, offsets = ruler.around(midpoints, 2)
        costs = (_misfit(offsets, pair_spread) + claims[near] / 2).min(axis=1)
        stretch = (distances - length) / max(noise, _LEAST_SCATTER)
        return np.asarray(_CONE_GAIN + 2 - costs - 0.5 * stretch**2)

    cones = pair_members(marks, gain)
    near, offsets = ruler.around(cones.points, _CANDIDATES)
    is_lone = is_member[cones.cells[0]] & ~cones.is_pair
    gains = _CONE_GAIN - _misfit(offsets, whole_spread)
    gains[cones.is_pair] = _PAIR_GAIN - _misfit(offsets[cones.is_pair], pair_spread)
    gains[is_lone] = 0.7 * _CONE_GAIN - _misfit(
        offsets[is_lone], np.hypot(whole_spread, length / 3)
    )
    chosen = best_matching(np.arange(near.size) // _CANDIDATES, near.ravel(), gains.ravel())
    site_of_cone, held = np.full(len(near), -1), np.zeros(len(sites))
    site_of_cone[chosen // _CANDIDATES] = near.flat[chosen]
    held[near.flat[chosen]] = gains.flat[chosen]

    readings, pairs = labels[cones.cells[0]], cones.is_pair
    is_named = (types[cones.cells[:, pairs]] != "D").any(axis=0)
    readings[pairs] = _kinds(
        ruler.in_steps(cones.axes[pairs], near[pairs, 0]), is_named, length / noise**2
    )
    site_labels = np.zeros(len(sites), np.uint8)
    site_labels[near.flat[chosen]] = readings[chosen // _CANDIDATES]
    # A cone that is left over may be the true one, in the place of the cone that was preferred.
    rivals, ranks = np.nonzero(
        (site_of_cone < 0)[:, None] & (gains > (held[near] - _DOUBT).clip(0))
    )
    np.bitwise_or.at(site_labels, near[rivals, ranks], readings[rivals])
    return Placement(cones, site_of_cone, site_labels)


def _kinds(axes: Array, is_named: Array, sharpness: float) -> Array:
    """The labels of pairs, from the offsets between their members, in steps."""
    scores = sharpness * dot(axes[:, None], np.array(list(_AXES.values())))
    scores[~is_named] = np.abs(scores[~is_named])
    possible = scores > scores.max(axis=1, keepdims=True) - _DOUBT
    return np.asarray(possible @ [read_label(kind) for kind in _AXES])


def are_surrounded(field: Field, points: Array) -> Array:
    """Whether cones lie near each point and on all sides, so that it is inside the field."""
    count = min(len(field.points), 16)
    distances, cones = field.tree.query(plane(points), count)
    angles = np.angle(field.points[cones] - points[:, None])
    angles = np.sort(np.where(distances < 2.6 * field.gap, angles, angles[:, :1]), axis=1)
    openings = np.diff(angles, axis=1, append=angles[:, :1] + 2 * np.pi)
    return np.asarray(
        (openings.max(axis=1) < _WIDEST_OPENING) & (distances[:, 0] < 1.5 * field.gap)
    )
