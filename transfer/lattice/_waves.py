"""A bent lattice as two waves, whose crests are its columns and its rows.

A point is a complex number, in units of about one site spacing. So is a wavevector k, in cycles
for each unit, and the phase at an offset d is Re(k̄ d). Offsets and wavevectors are given in the
local frame, whose real axis is the nominal direction of growth.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from transfer._runtime._resources import blocks, require_memory
from transfer._types import Array
from transfer.lattice._graphs import integrate

# Windows are Gaussian. Their widths are in units of the mean distance between marked cones.
_TRACKING_WINDOW = 2.0
_PHASE_WINDOWS = (1.0, 1.4, 2.0, 2.8)
_WINDOW_REACH = 2.4  # widths
_RESTORING = 0.3  # of the rows' departure from the seed's shape, undone at each step outward
_SEARCH_WINDOW = 1.4
_GS=1
_USUAL_WIDTH = 4
_DEPARTURES = np.linspace(-0.3, 0.3, 5)
_NUDGES = np.linspace(-0.1, 0.1, 3)
_DEPARTURE_COST = 1.0
_TESTED_CONES = 1500
_BYTES_PER_NODE = 500
_WINDOWS_AT_ONCE = 4096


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
    return np.stack([-1j * wavevectors[1], 1j * wavevectors[0]]) / np.maximum(area, 0.1)


@dataclass(frozen=True)
class Field:
    """The cones of an image.

    Attributes:
        polar: Whether growth is away from the point 0. Otherwise it is along the real axis.
        gap: The mean distance between the cones, which is 2 if one site in four is marked.
    """

    points: Array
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
        """The offsets [origin, cone] of the nearest cones, and their weights, which sum to 1."""
        count = min(len(self.points), round(math.pi * (_WINDOW_REACH * width) ** 2))
        distances, cones = self.tree.query(plane(origins), count)
        weights = np.exp((distances[:, :1] ** 2 - distances**2) / (2 * (width * self.gap) ** 2))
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


@dataclass(frozen=True)
class Bending:
    """The local lattice at each node of a grid.

    Attributes:
        wavevectors: [2, x, y], of the columns and of the rows.
        coherence: [2, x, y]: 1 if all nearby cones lie on that wave's crests, and 0 if not reached.
    """

    grid: Grid
    wavevectors: Array
    coherence: Array

    def at(self, points: Array) -> Array:
        """The two wavevectors [2, ...] at these points."""
        return np.stack([self.grid.interpolate(values, points) for values in self.wavevectors])

    def smoothed(self, width: float) -> "Bending":
        """With the wavevectors averaged over about this many nodes, trusting the coherent ones."""
        trust, widths = self.coherence**3 + 1e-9, (0, width, width)
        sums, totals = (ndimage.gaussian_filter(a, widths) for a in (trust * self.wavevectors, trust))
        return Bending(self.grid, sums / totals, self.coherence)


def track_lattice(field: Field, seed: complex, basis: Array) -> Bending:
    """Follow the lattice outward from a point at which it has the two wavevectors `basis`."""
    grid = Grid.over(field, _GS * _TRACKING_WINDOW * field.gap)
    nodes, waiting = grid.nodes.ravel(), grid.covered.flatten()
    wavevectors, coherence = np.zeros((2, len(nodes)), complex), np.zeros((2, len(nodes)))
    height = grid.nodes.shape[1]
    around = (height * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
    front, guess = np.abs(nodes - seed).argmin(keepdims=True), basis[:, None]
    while len(front):
        window = field.windows(nodes[front], _TRACKING_WINDOW)
        guess[1] += _RESTORING * (guess[0] * basis[1] / basis[0] - guess[1])
        for axis in range(2):
            wavevectors[axis, front], coherence[axis, front] = _nearest_peak(
                guess[axis], *window, _NUDGES / field.gap
            )
        waiting[front] = False
        front = np.unique(np.clip(front[:, None] + around, 0, len(nodes) - 1))
        front = front[waiting[front]]
        neighbours = np.clip(front[:, None] + around, 0, len(nodes) - 1)
        trust = coherence[:, neighbours] ** 3
        guess = (trust * wavevectors[:, neighbours]).sum(axis=2) / trust.sum(axis=2)

    wavevectors, coherence = (a.reshape(2, *grid.nodes.shape) for a in (wavevectors, coherence))
    wavevectors = np.where(coherence > 0, wavevectors, basis[:, None, None])
    return Bending(grid, wavevectors, coherence).smoothed(1)


def search_again(field: Field, bending: Bending, axis: int, where: Array) -> Bending:
    """Seek one wavevector anew at some nodes, in a smaller window and over a wider range."""
    wavevectors, coherence = bending.wavevectors.copy(), bending.coherence.copy()
    usual = bending.smoothed(_USUAL_WIDTH).wavevectors[axis].ravel()
    chosen = np.flatnonzero(where & (coherence[axis] > 0))
    for block in blocks(len(chosen), _WINDOWS_AT_ONCE):
        nodes = chosen[block]
        window = field.windows(bending.grid.nodes.flat[nodes], _SEARCH_WINDOW)
        found = _nearest_peak(usual[nodes], *window, _DEPARTURES)
        wavevectors[axis].flat[nodes], coherence[axis].flat[nodes] = found
    wavevectors[axis] = Bending(bending.grid, wavevectors, coherence).smoothed(0.8).wavevectors[axis]
    return Bending(bending.grid, wavevectors, coherence)


def _nearest_peak(
    guesses: Array, offsets: Array, weights: Array, departures: Array
) -> tuple[Array, Array]:
    """The wavevector of a peak in each window's spectrum, near its guess, and its height over noise.

    Both parts of the guess are varied by all `departures`, and a step of Newton's method does the rest.
    """
    terms = weights * phasor(dot(guesses[:, None], offsets))
    along, across = (phasor(part[..., None] * departures) for part in (offsets.real, offsets.imag))
    spectra = np.abs((terms[..., None] * along).transpose(0, 2, 1) @ across)
    changes = (departures[:, None] + 1j * departures).ravel()
    scores = spectra.reshape(len(guesses), -1) - _DEPARTURE_COST * np.abs(changes) ** 2
    wavevectors = guesses + changes[scores.argmax(axis=1)]

    offsets = offsets - (weights * offsets).sum(axis=1, keepdims=True)
    # The covariance of the offsets maps k to (size · k + skew · k̄)/2. The 1 keeps it regular.
    size = 1 + (weights * np.abs(offsets) ** 2).sum(axis=1)
    skew = (weights * offsets**2).sum(axis=1)
    noise = (weights**2).sum(axis=1)
    terms = weights * phasor(dot(wavevectors[:, None], offsets))
    mean = terms.sum(axis=1)
    slope = ((terms * mean.conj()[:, None]).imag * offsets).sum(axis=1)
    slope /= math.pi * (np.abs(mean) ** 2 + 2 * noise)  # a weak peak moves little
    step = (size * slope - skew * slope.conj()) / (size**2 - np.abs(skew) ** 2)
    return wavevectors - step, np.sqrt(np.maximum(np.abs(mean) ** 2 - 2 * noise, 1e-4))


@dataclass(frozen=True)
class Wave:
    """One of the two waves. Its complex amplitude at each node has the phase 0 on a crest.

    Attributes:
        agreement: The mean cosine of a cone's phase, as the other cones predict it.
    """

    field: Field
    grid: Grid
    wavevectors: Array
    amplitudes: Array
    agreement: float

    def advance(self, nodes: Array, points: Array) -> Array:
        """The cycles from some nodes, given by flat indices, to points near them."""
        offsets = self.field.offsets(self.grid.nodes.ravel()[nodes], points)
        return dot(self.wavevectors.ravel()[nodes], offsets)

    def at(self, points: Array) -> Array:
        """The complex amplitude at these points."""
        values = np.zeros(len(points), complex)
        for nodes, weights in self.grid.corners(points):
            values += weights * self.amplitudes.ravel()[nodes] * phasor(self.advance(nodes, points))
        return values

    def unwrapped(self, nodes: Array) -> tuple[Array, Array]:
        """The phase in cycles, counted through the flat mask `nodes`, and where that count tears.

        It tears along a line from each place where a crest ends.
        """
        index = np.arange(len(nodes)).reshape(self.grid.nodes.shape)
        first, second = np.append(index[:-1], index[:, :-1]), np.append(index[1:], index[:, 1:])
        first, second = (ends[nodes[first] & nodes[second]] for ends in (first, second))
        points, amplitudes = self.grid.nodes.ravel(), self.amplitudes.ravel()
        phases = np.angle(amplitudes) / math.tau
        advance = (self.advance(first, points[second]) - self.advance(second, points[first])) / 2
        cycles = phases[first] + advance - phases[second]
        trust = np.abs(amplitudes[first] * amplitudes[second]) * (1 + np.cos(math.tau * cycles))
        whole = integrate(len(nodes), first, second, cycles.round(), trust)
        is_torn = whole[second] - whole[first] != cycles.round()
        return phases + whole, np.isin(index.ravel(), [first[is_torn], second[is_torn]])


def has_junctions(field: Field, bending: Bending) -> bool:
    """Whether rows begin or end among the cones. The widest window leaves no ends of noise."""
    wave = demodulate(field, bending, 1, _PHASE_WINDOWS[-1:])
    distances = field.tree.query(plane(wave.grid.nodes.ravel()))[0]
    return bool(wave.unwrapped(distances < 1.5 * field.gap)[1].any())


def demodulate(
    field: Field, bending: Bending, axis: int, widths: Sequence[float] = _PHASE_WINDOWS
) -> Wave:
    """The wave of the columns (axis 0) or the rows, in the window that predicts the cones best."""
    tested = field.points[:: 1 + len(field.points) // _TESTED_CONES]
    agreements = {}
    for width in widths:
        offsets, weights = field.windows(tested, width)
        terms = weights * phasor(-dot(bending.at(tested)[axis][:, None], offsets))
        agreements[width] = float(np.cos(np.angle(terms[:, 1:].sum(axis=1))).mean())
    width = max(agreements, key=agreements.__getitem__)

    grid = Grid.over(field, width * field.gap)
    wavevectors, amplitudes = bending.at(grid.nodes)[axis], np.zeros(grid.nodes.shape, complex)
    covered = np.flatnonzero(grid.covered)
    for block in blocks(len(covered), _WINDOWS_AT_ONCE):
        nodes = covered[block]
        offsets, weights = field.windows(grid.nodes.flat[nodes], width)
        terms = weights * phasor(-dot(wavevectors.flat[nodes][:, None], offsets))
        amplitudes.flat[nodes] = terms.sum(axis=1)
    return Wave(field, grid, wavevectors, amplitudes, agreements[width])
