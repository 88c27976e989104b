"""The truncated chain: the orbits that some columns reach within a budget of deficit.

An orbit's *depth* is the least total deficit of a path to it, in the model's energy quantum, so
its probability is of order x^depth with x = g^(2·quantum). A transition is kept if
depth + deficit is within the budget. What leaves by the others is *lost*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transfer._core._memory import BYTES_PER_TRANSITION
from transfer._core.chain._register import Register
from transfer._core.ring._successors import NO_BUDGET, Successors, Walker
from transfer._runtime._resources import available_memory, blocks, parallel_map, require_memory
from transfer._types import Array, Progress, no_progress
from transfer.model._columns import Column
from transfer.model._symmetry import Symmetry
from transfer.model._tissue import Tissue

_WALKED_AT_A_TIME = 4096
_MOST_LEVELS = 60
_OVERSHOOT = 2  # a level that passes the chain's limit may go on to this many times the limit
_ORBIT_COST = 8  # walking from one more orbit takes about as long as this many transitions
_FIRST_BATCH = 16  # orbits; each batch is twice the last, so that few are needed


class Edges(NamedTuple):
    """Transitions from the representative of `sources` to element · representative of `targets`."""

    sources: Array
    targets: Array
    elements: Array
    deficits: Array
    probabilities: Array


class TruncatedChain:
    """The chain around some starting columns, the `seeds`. It grows on request.

    Orbits are numbered as they are met, so orbit 0 is that of the first seed.

    Args:
        limit: About the most transitions that it may ever have. In a wide ring one level can
            multiply them by w, so a level may be broken off. The chain stays valid, since an orbit
            that has not been walked counts as losing all its mass.

    Attributes:
        inverse_temperature: −ln x.
        level: The budget that `deepen` adds: a third of the range of the bonds.
        depths: (orbits,) as above, or less after `raise_up`.
        lost: (orbits,) the probability of the transitions that are not kept.
    """

    def __init__(
        self,
        model: Tissue,
        w: int,
        t: float,
        seeds: Sequence[Column],
        *,
        symmetry: Symmetry | None = None,
        limit: int | None = None,
        threads: int = 1,
        progress: Progress = no_progress,
    ) -> None:
        self.model, self.w, self.t, self.symmetry = model, w, t, symmetry or model.symmetry
        self._walker, self._register = Walker(model, w, t), Register(self.symmetry, w)
        self.quantum, self.inverse_temperature, self.budget = (
            self._walker.quantum,
            self._walker.inverse_temperature,
            0,
        )
        self._threads, self._progress, self._limit = threads, progress, limit
        columns = np.array(seeds, np.uint8)
        self._register.reduce(columns)
        self._register.enter(columns)
        self.depths, self.lost = np.zeros(len(self), np.int64), np.ones(len(self))
        self._walked = np.full(len(self), -1)  # the largest deficit listed so far
        self._parts: list[Edges] = []
        self.transitions, self._growth = 0, 1.0
        bonds = self._walker.bonds
        self.level = max(1, round(max(np.ptp(bonds.vertical), np.ptp(bonds.horizontal)) / 3))
        self.grow(0)

    def __len__(self) -> int:
        return len(self._register)

    @property
    def columns(self) -> Array:
        """The representative of each orbit, shape (orbits, w)."""
        return self._register.columns

    @property
    def edges(self) -> Edges:
        """All transitions that are kept."""
        if len(self._parts) > 1:
            self._parts = [Edges(*map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    def find(self, column: Column) -> int | None:
        """The number of a column's orbit, if the chain holds it."""
        least = np.array([column], np.uint8)
        self._register.reduce(least)
        matches = np.flatnonzero((self.columns == least).all(axis=1))
        return int(matches[0]) if len(matches) else None

    def raise_up(self, orbits: Sequence[int], amounts: Sequence[int]) -> None:
        """Reduce these depths, and grow to match. An orbit left at the rate x^a gains x^−a."""
        self.depths[list(orbits)] -= amounts
        self.grow(self.budget)

    def deepen(self, most: int) -> bool:
        """Grow by a whole level, unless nothing is lost, or that may pass `most` transitions."""
        before = self.transitions
        most = min(most, self._limit or most, available_memory() // BYTES_PER_TRANSITION)
        complete = not self.lost.any() and self.t > 0
        if complete or before * self._growth > most or self.budget >= _MOST_LEVELS * self.level:
            return False
        finished = self.grow(self.budget + self.level)
        self._growth = self.transitions / before
        return finished

    def grow(self, budget: int) -> bool:
        """Keep every transition within the budget, shallowest orbits first. False at the limit."""
        self.budget = max(budget, self.budget)
        while len(behind := np.flatnonzero(self.budget - self.depths > self._walked)):
            depth = int(self.depths[behind].min())
            behind, done = behind[self.depths[behind] == depth], 0
            self._progress(f"growing the chain to budget {self.budget}", len(self), None)
            while done < len(behind):
                work = self.transitions + _ORBIT_COST * len(self)
                if self._limit and work > _OVERSHOOT * self._limit:
                    return False
                batch = behind[done : 2 * done + _FIRST_BATCH] if self._limit else behind
                self._extend(batch, depth)
                done += len(batch)
        return True

    def _extend(self, orbits: Array, depth: int) -> None:
        columns = self.columns[orbits]

        def walk(part: slice) -> tuple[Successors, Array]:
            found = self._walker.successors(columns[part], budget=self.budget - depth)
            return found, self._register.reduce(found.columns)

        # Shallow orbits have many more transitions each, so fewer are taken at a time.
        size = max(16, _WALKED_AT_A_TIME // (1 + self.budget - depth) ** 2)
        parts = blocks(len(orbits), size)
        threads = min(self._threads, len(parts))
        reached = []
        for part, (found, elements) in zip(parts, parallel_map(walk, parts, threads), strict=True):
            sources = orbits[part][found.sources].astype(np.int32)
            targets = self._register.enter(found.columns)
            reached.append((targets, depth + found.deficits))
            new = found.deficits > self._walked[sources]
            edges = sources, targets, elements, found.deficits, found.probabilities
            self._parts.append(Edges(*(values[new] for values in edges)))
            self.lost[orbits[part]] = found.lost
            self._count_transitions(int(new.sum()))
        self._walked[orbits] = self.budget - depth
        if more := len(self) - len(self.depths):
            self.depths = np.append(self.depths, np.full(more, NO_BUDGET))
            self._walked = np.append(self._walked, np.full(more, -1))
            self.lost = np.append(self.lost, np.ones(more))
        for targets, depths in reached:
            np.minimum.at(self.depths, targets, depths)

    def _count_transitions(self, more: int) -> None:
        if (self.transitions + more) >> 20 > self.transitions >> 20:
            job = f"the truncated chain at w = {self.w}, budget {self.budget},"
            size = (self.transitions + more) * BYTES_PER_TRANSITION + 3 * len(self) * self.w
            require_memory(size, job, "use a smaller `w`, or ask for less")
        self.transitions += more
