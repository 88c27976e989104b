"""The cones of an image as points in a plane, with windows and grids to look at them through.

A point is a complex number, in units of about one site spacing. So is a wavevector k, in cycles
for each unit, and the phase at an offset d is Re(k̄ d). Offsets and wavevectors are given in the
local frame, whose real axis is the nominal direction of growth.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from transfer._runtime._resources import require_memory
from transfer._types import Array

WINDOWS_AT_ONCE = 4096
_WINDOW_REACH = 2.4  # widths
_BYTES_PER_NODE = 1000


def plane(points: Array) -> Array:
    """Complex points as pairs [..., 2]."""
    return np.stack([points.real, points.imag], axis=-1)


def dot(first: Array, second: Array) -> Array:
    """The scalar products of vectors that are written as complex numbers."""
    return np.asarray(first.real * second.real + first.imag * second.imag)


def phasor(cycles: Array) -> Array:
    """exp(2πi · cycles), in single precision, which is several times faster."""
    angles = (math.tau * cycles).astype(np.float32)
    return np.asarray(np.cos(angles) + 1j * np.sin(angles))


def site_steps(wavevectors: Array) -> Array:
    """From wavevectors [2, ...], the offsets to the next column and to the next row."""
    area = dot(1j * wavevectors[0], wavevectors[1])
    return np.asarray(np.stack([-1j * wavevectors[1], 1j * wavevectors[0]]) / np.maximum(area, 0.1))


@dataclass(frozen=True)
class Field:
    """The cones of an image.

    Attributes:
        weights: How far each point can be trusted to mark a site.
        polar: Whether growth is away from the point 0. Otherwise it is along the real axis.
        gap: The mean distance between the cones, which is 2 if one site in four is marked.
    """

    points: Array
    weights: Array
    polar: bool
    gap: float

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(plane(self.points))

    def offsets(self, origins: Array, points: Array) -> Array:
        """From origins to points, in the local frame. There, rings about 0 are straight."""
        if not self.polar:
            return np.asarray(points - origins)
        inner, outer = np.abs(origins), np.abs(points)
        return np.asarray(
            outer - inner + 0.5j * (inner + outer) * np.angle(points * origins.conj())
        )

    def growth(self, points: Array) -> Array:
        """The real axis of the local frame at these points."""
        return np.asarray(np.exp(1j * self.polar * np.angle(points)))

    def windows(self, origins: Array, width: float) -> tuple[Array, Array]:
        """The offsets [origin, cone] of the nearest cones, and their weights, which sum to 1.

        The weights are Gaussian, with a width in units of `gap`.
        """
        count = min(len(self.points), round(math.pi * (_WINDOW_REACH * width) ** 2))
        distances, cones = self.tree.query(plane(origins), count)
        weights = np.exp((distances[:, :1] ** 2 - distances**2) / (2 * (width * self.gap) ** 2))
        weights *= self.weights[cones]
        offsets = self.offsets(origins[:, None], self.points[cones])
        return offsets, weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Grid:
    """Nodes [x, y] of a square grid over a field, and which of them have a cone nearby."""

    nodes: Array
    step: float
    covered: Array

    @classmethod
    def over(cls, field: Field, step: float) -> "Grid":
        margin, corners = step + field.gap, plane(field.points)
        low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin + step
        size = _BYTES_PER_NODE * np.prod((high - low) / step)
        require_memory(size, "indexing this field", "cut it into smaller parts")
        x, y = map(np.arange, low, high, (step, step))
        nodes = x[:, None] + 1j * y
        distances = field.tree.query(plane(nodes), distance_upper_bound=margin + field.gap / 2)[0]
        return cls(nodes, step, np.isfinite(distances))

    def coordinates(self, points: Array) -> Array:
        """[2, ...]: where the points lie, in steps from the first node."""
        return np.moveaxis(plane((points - self.nodes[0, 0]) / self.step), -1, 0)

    def interpolate(self, values: Array, points: Array, order: int = 1) -> Array:
        """Values at the nodes, read at other points."""
        where = self.coordinates(points)
        return np.asarray(ndimage.map_coordinates(values, where, order=order, mode="nearest"))

    def corners(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """The flat indices of the four nodes around each point, with their bilinear weights."""
        x, y = self.coordinates(points)
        width, height = self.nodes.shape
        left, low = np.clip(x.astype(int), 0, width - 2), np.clip(y.astype(int), 0, height - 2)
        for i in (left, left + 1):
            for j in (low, low + 1):
                yield i * height + j, np.maximum(1 - abs(x - i), 0) * np.maximum(1 - abs(y - j), 0)
