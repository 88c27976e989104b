"""The mosaic that binds most on an endless strip of w sites, with a proof that none binds more.

Columns are the nodes of a graph, in which the edge old → new has the weight
B_intra(old)/2 + B_inter(old, new) + B_intra(new)/2. A periodic mosaic is a cycle, so the ground
state is the cycle of the largest mean weight λ. That is the max-plus eigenvalue of the matrix of
weights (Baccelli et al. 1992). The work is done on orbits of columns.

Take any cycle, subtract its mean from every edge, and find the heaviest walk into each node by the
Bellman–Ford algorithm. If such a walk meets an orbit twice, it contains a better cycle (Cherkassky
and Goldberg 1999), and the search starts again from that. Once no walk improves, their weights f
satisfy f(old) + edge − λ ≤ f(new). Summed around any cycle, this proves that its mean is at most λ.
Unlike the max-plus power method, this does not slow down when two mosaics nearly tie.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from transfer._core.orbits._orbits import Orbits
from transfer._core.product._max_plus import MaxPlusProduct, integer_type
from transfer._runtime._resources import blocks
from transfer._types import Array, Progress
from transfer.model._binding import mosaic_energy, possible_stripes
from transfer.model._columns import Column, decode, ring_sum
from transfer.model._cones import CONE_COUNT
from transfer.model._integers import IntegerBonds
from transfer.model._model import Model
from transfer.model._tissue import in_pool

Mosaic = tuple[Column, ...]


class Strip:
    """The ground state of a strip.

    Bonds are integer multiples of `quantum`. The strongest vertical bond is subtracted from the
    vertical ones, and the strongest horizontal bond from the horizontal ones, so none is positive.

    Attributes:
        mosaic: One period of a ground state: the stripes, if they are one.
        energy: Its binding energy per site.
        mean: λ, its energy per column, in those shifted bonds.
        horizontal: [old cone, new cone] → the shifted bond.
        vertical: [orbit] → B_intra, in the shifted bonds.
        allowed: [orbit] → whether all its cones are in the pool.
    """

    def __init__(self, model: Model, orbits: Orbits, threads: int, progress: Progress) -> None:
        self.model, self.orbits, self._progress = model, orbits, progress
        self._product, self._steps = MaxPlusProduct(orbits, threads), 0
        bonds, w = IntegerBonds.of(model), orbits.w
        present = in_pool(model)
        pairs = np.outer(present, present)
        tables = [np.array(table, object) for table in (bonds.vertical, bonds.horizontal)]
        strongest = [table[pairs].max() for table in tables]
        vertical, self.horizontal = (
            np.where(pairs, table - most, 0) for table, most in zip(tables, strongest, strict=True)
        )
        self.quantum, self._offset = bonds.quantum, sum(strongest)
        # More than any two edges differ by.
        self._span = -w * (vertical.min() + self.horizontal.min()) + 1
        self._columns = decode(orbits.representatives, w)
        # Not `Orbits.ring_sums`, which is compiled and so can't take integers of any size.
        kind = integer_type(self._span)
        self.vertical = np.empty(len(orbits), kind)
        for block in blocks(len(orbits)):
            self.vertical[block] = ring_sum(vertical.astype(kind), self._columns[block])
        self.allowed = present[self._columns].all(axis=1)

        uniform = [((cone,) * w,) for cone in range(CONE_COUNT) if present[cone]]
        guesses = [*possible_stripes(model, w).values(), *uniform]
        better: Mosaic | None = max(guesses, key=lambda mosaic: mosaic_energy(model, mosaic))
        while better:
            self.mosaic, self.energy = better, mosaic_energy(model, better)
            self.mean: Fraction = w * (self.energy / self.quantum - self._offset)
            better = self._better_mosaic()

    def potential(self) -> Array:
        """[orbit] → φ, such that edge − λ + φ(old) − φ(new) ≤ 0 on every edge.

        The weight of the heaviest walk into a node is one such potential, and minus that of the
        heaviest walk out of it is another. φ is their mean, for which equality needs both, and so
        holds on few edges beyond the ground states. Its unit is quantum / (4 · mean.denominator).
        """
        *_, backward = self._bellman_ford(self.horizontal.T)
        difference: Array = self._forward - backward
        return difference

    def _better_mosaic(self) -> Mosaic | None:
        """A mosaic that binds more than the present one, or None if there is none."""
        history: list[Array] = []
        for walks in self._bellman_ford(self.horizontal):
            history.append(walks)
            if len(history) > 1 and (cycle := self._better_cycle(history)):
                return self._mosaic_along(cycle)
        self._forward = history[-1]
        return None

    def _bellman_ford(self, horizontal: Array) -> Iterator[Array]:
        """The heaviest walk into each orbit, of at most 0, 1, 2 … edges, until none changes.

        λ is subtracted from each edge, and weights are multiplied by 2 · mean.denominator, which
        makes them integers. With the transpose of the horizontal bonds, the walks run backwards.
        """
        scale = self.mean.denominator
        depth = 2 * scale * self._span  # a walk that starts this low can never be the heaviest
        walks: Array = np.zeros(len(self.orbits), np.int16)
        while True:
            yield walks
            self._steps += 1
            self._progress("finding the ground state", self._steps, None)
            kind = integer_type(int(walks.max()) + 3 * depth)
            walks, halves = walks.astype(kind), scale * self.vertical.astype(kind)
            starts = np.where(self.allowed, walks + halves, np.array(-depth, kind))
            longer = self._product((2 * scale * horizontal).astype(kind), starts)
            longer += halves - 2 * self.mean.numerator
            gains = self.allowed & (longer > walks)
            if not gains.any():
                return
            walks = np.where(gains, longer, walks)

    def _better_cycle(self, history: Sequence[Array]) -> list[int]:
        """The orbits of a cycle whose mean exceeds λ, from left to right, or [] if none is found.

        `history` holds the walks' weights after each round of Bellman–Ford. The heaviest walk that
        improved in the last round is traced back. A walk that improved in one round extends one
        that improved in the round before. So if it meets an orbit twice, it gained weight in
        between, and that part of it is such a cycle.
        """
        scale, kind = self.mean.denominator, history[-1].dtype
        bonds = (2 * scale * self.horizontal).astype(kind)
        gained = np.flatnonzero(history[-1] > history[-2])
        walk = [int(gained[history[-1][gained].argmax()])]
        for step in range(len(history) - 2, 0, -1):
            olds = np.flatnonzero(history[step] > history[step - 1])
            starts = history[step][olds] + scale * self.vertical[olds].astype(kind)
            images = self._images(walk[-1])
            # Skip the orbits that would fall short even with the best bond at every site.
            end = int(history[step + 1][walk[-1]]) - scale * int(self.vertical[walk[-1]])
            end += 2 * self.mean.numerator - int(bonds.max(axis=0)[images[0]].sum())
            olds, starts = olds[starts >= end], starts[starts >= end]
            columns = self._columns[olds]
            # The edge between two orbits is the best one to any column of the new orbit.
            edges = reduce(np.maximum, (bonds[columns, image].sum(axis=1) for image in images))
            old = int(olds[(starts + edges).argmax()])
            if old in walk:
                return walk[walk.index(old) :][::-1]
            walk.append(old)
        return []

    def _mosaic_along(self, cycle: Sequence[int]) -> Mosaic:
        """One period of a mosaic whose columns follow a cycle of orbits.

        Each column is the one of its orbit that binds best to the column before. One round may end
        on another column of the first orbit, so it continues until a column repeats.
        """
        images = [self._images(orbit) for orbit in cycle]
        columns: list[Column] = []
        column = images[0][0]
        while tuple(column) not in columns:
            columns.append(tuple(column.tolist()))
            choices = images[len(columns) % len(cycle)]
            column = choices[self.horizontal[column, choices].sum(axis=1).argmax()]
        return tuple(columns[columns.index(tuple(column)) :])

    def _images(self, orbit: int) -> Array:
        """The columns of an orbit, shape (order, w), with repeats if the orbit is short."""
        return np.array(self.orbits.symmetry.images(tuple(self._columns[orbit].tolist())))
