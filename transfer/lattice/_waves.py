"""A lattice as two waves, whose crests are its columns and its rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from transfer._runtime._resources import blocks
from transfer._types import Array
from transfer.lattice._bending import Bending
from transfer.lattice._field import WINDOWS_AT_ONCE, Field, Grid, dot, phasor, plane
from transfer.lattice._graphs import integrate

_PHASE_WINDOWS = (1.0, 1.4, 2.0, 2.8)
_TESTED_CONES = 1500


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
    for block in blocks(len(covered), WINDOWS_AT_ONCE):
        nodes = covered[block]
        offsets, weights = field.windows(grid.nodes.flat[nodes], width)
        terms = weights * phasor(-dot(wavevectors.flat[nodes][:, None], offsets))
        amplitudes.flat[nodes] = terms.sum(axis=1)
    return Wave(field, grid, wavevectors, amplitudes, agreements[width])
