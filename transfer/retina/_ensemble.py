"""Many retinas, in blocks that can be grown anywhere and in any order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from transfer._types import Array
from transfer.growth import Ensemble, Start, Workers, count_drawn, moments
from transfer.retina._result import by_ring
from transfer.retina._sampler import WideningSampler

_sampler = lru_cache(maxsize=8)(WideningSampler)


@dataclass(frozen=True, kw_only=True)
class RetinaEnsemble(Ensemble):
    """Independent retinas, of which the first `keep` are kept. `w` is the widest ring."""

    widths: tuple[int, ...]
    places: str
    start: Start
    keep: int

    @property
    def block_size(self) -> int:
        """Smaller than without insertions, since k insertions cost about k + 1 times as much."""
        gained = -(-(self.widths[-1] - self.widths[0]) // len(self.widths))
        return max(1, super().block_size // (1 + gained))


def sample_retinas(ensemble: RetinaEnsemble, workers: Workers) -> tuple[Array, Array, Array]:
    """The `moments` of all retinas, and the cones and parents [retina, site] of those kept."""
    total = np.zeros((2, 2, len(ensemble.widths)), np.int64)
    cones, parents = _room_for(ensemble.keep, ensemble.widths)
    first = 0
    work = partial(_grow_block, ensemble)
    for sums, new_cones, new_parents in workers.map(work, ensemble, sum(ensemble.widths[1:])):
        total += sums
        kept = slice(first, first := first + len(new_cones))
        cones[kept], parents[kept] = new_cones, new_parents
    return total, cones, parents


def _room_for(count: int, widths: tuple[int, ...]) -> tuple[Array, Array]:
    return np.empty((count, sum(widths)), np.uint8), np.empty((count, sum(widths)), np.int32)


def _grow_block(ensemble: RetinaEnsemble, block: int) -> tuple[Array, Array, Array]:
    """`sample_retinas` for one block. Of a retina that is not kept, only two rings are held."""
    members, widths = ensemble.members(block), ensemble.widths
    count = len(range(members.start, min(members.stop, ensemble.keep)))
    cones, parents = _room_for(count, widths)
    sampler = _sampler(ensemble.model, ensemble.t, ensemble.places)

    def grown() -> Iterator[Array]:
        random = ensemble.generator(block)
        rings = ensemble.start.draw(len(members), random)
        links = np.full(rings.shape, -1)
        places = zip(by_ring(cones, widths), by_ring(parents, widths), strict=True)
        for n, (kept_cones, kept_parents) in enumerate(places):
            if n:
                rings, links = sampler.widen(rings, widths[n], random)
                count_drawn(rings)
            kept_cones[:], kept_parents[:] = rings[:count], links[:count]
            yield rings

    return moments(grown(), len(widths) - 1), cones, parents
