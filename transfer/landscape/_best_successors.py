"""The best successors of all 6^w columns at once, by a max-plus Kronecker product.

At t = 0, Eq. (5) keeps only the new columns that bind most. Where many of them tie, T still has up
to 36^w entries. So a step of growth is split into w steps, each of which replaces one old cone by a
new one. A node of layer k is a column of k new cones above w − k old ones, and has at most six
edges out. The paths through all w layers are the entries of T that are not 0.
"""

import numpy as np

from transfer._core.product._max_plus import max_plus_at_site, max_plus_at_sites
from transfer._core.ring._successors import Walker
from transfer._core.ring._walk import IMPOSSIBLE
from transfer._runtime._resources import require_memory
from transfer._types import Array, Progress
from transfer.model._columns import decode, ring_sum
from transfer.model._cones import CONE_COUNT

_BYTES_PER_EDGE = 48  # with the copies that the search for classes makes


class BestSuccessors:
    """T at t = 0, as a layered graph. Columns are given by index, and energies in quanta.

    Attributes:
        most: (6^w,) the binding energy of each column's best successor.
    """

    def __init__(self, walker: Walker, w: int) -> None:
        vertical, self._horizontal = map(np.array, (walker.bonds.vertical, walker.bonds.horizontal))
        self.w = w
        columns = decode(np.arange(CONE_COUNT**w), w)
        allowed = (walker.pool > 0)[columns].all(axis=1)
        # B_intra of Eq. (5), for each column that the pool can supply.
        self._intra = np.where(allowed, ring_sum(vertical, columns), IMPOSSIBLE)
        # [layer][node] → a bit for each new cone that a best path from this node can take next.
        self._choices: list[Array] = []
        # Dynamic programming from the last layer back: `most` is the best energy still to come.
        self.most = self._intra
        for site in reversed(range(w)):
            after = self._by_site(self.most, site)
            self.most = max_plus_at_site(self._horizontal.T, self.most, site)  # over the new cone
            best = self._by_site(self.most, site)
            choices = np.zeros(best.shape, np.uint8)
            for cone, bonds in enumerate(self._horizontal.T):
                choices |= (after[:, cone, None] + bonds[:, None] == best).view(np.uint8) << cone
            self._choices.insert(0, choices.ravel())

    def deficits_outside(self, indices: Array) -> Array:
        """For each of these columns, the least deficit of a successor that is not among them."""
        energies = self._intra.copy()
        energies[indices] = IMPOSSIBLE
        energies = max_plus_at_sites(self._horizontal.T, energies, self.w)
        deficits: Array = self.most[indices] - energies[indices]
        return deficits

    def graph(self, progress: Progress) -> tuple[Array, Array, Array]:
        """The part of the layered graph that remains after one step of growth.

        Returns:
            The indices of the columns that are a best successor of some column, and the source and
            the target of each edge that is reached from them. Nodes are numbered layer by layer, so
            those columns come first, and the last layer's edges lead back to them.
        """
        nodes, count = np.arange(CONE_COUNT**self.w, dtype=np.int32), 0
        for site in range(self.w):
            nodes = self._distinct(self._edges_from(nodes, site)[1])
        columns, sources, targets = nodes, [], []
        for site in range(self.w):
            progress("linking the columns", site, self.w)
            origins, reached = self._edges_from(nodes, site)
            sources.append(count + origins)
            count = count + len(nodes) if site < self.w - 1 else 0
            nodes = self._distinct(reached) if site < self.w - 1 else columns
            targets.append(count + np.searchsorted(nodes, reached).astype(np.int32))
            job = f"the landscape at w = {self.w}, where so many columns tie,"
            require_memory(sum(map(len, sources)) * _BYTES_PER_EDGE, job, "use a smaller w")
        return columns, np.concatenate(sources), np.concatenate(targets)

    def _by_site(self, values: Array, site: int) -> Array:
        """A view of one value for each node, as [cones above, cone at the site, cones below]."""
        return values.reshape(CONE_COUNT**site, CONE_COUNT, -1)

    def _edges_from(self, nodes: Array, site: int) -> tuple[Array, Array]:
        """For each edge out of these nodes, the position of its origin and the node it leads to."""
        bits = np.unpackbits(self._choices[site][nodes, None], axis=1, bitorder="little")
        origins, cones = (part.astype(np.int32) for part in np.nonzero(bits))
        place = CONE_COUNT ** (self.w - 1 - site)
        return origins, (nodes - nodes // place % CONE_COUNT * place)[origins] + cones * place

    def _distinct(self, nodes: Array) -> Array:
        """The nodes, ascending and each once. Counting them is quicker than sorting them."""
        return np.flatnonzero(np.bincount(nodes)).astype(np.int32)
