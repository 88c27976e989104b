"""The sites of mosaics as one graph for the sampler, and its states as mosaics again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from transfer._errors import InputError
from transfer._types import Array
from transfer.fit._chains import Runs, runs
from transfer.fit._filtering import is_narrow
from transfer.fit._likelihood import require_free_sites
from transfer.fit._mosaic import UNKNOWN, UNKNOWN_PARENT, Mosaic
from transfer.fit._sampler import Graph
from transfer.model._cones import CONE_COUNT
from transfer.model._labels import ANY, NO_SITE, labels_of

_NONE = -1  # as an index it is the state's last site, which stands for a missing neighbour


class Sites:
    """The sites whose true cones are sampled, numbered as in the mosaics' flattened arrays.

    A column of a patch is a chain with open ends, and the first column is drawn from the pool.
    These two rules only fill in the cones at the edges. As for a table of whole labels, ln L counts
    just the sites that have all three neighbours, so that no missing bond biases it.

    Attributes:
        graph: For the sampler.
        labels: The distinct labels, to which `graph.label` points.
        present: For each site of a state, whether it is sampled.
    """

    def __init__(self, mosaics: Sequence[Mosaic]) -> None:
        self.mosaics, self._scored_parents = mosaics, list(map(_scored_parents, mosaics))
        self._starts = np.cumsum([0, *(mosaic.labels.size for mosaic in mosaics)])
        self.present = np.concatenate([*(_sampled(each).ravel() for each in mosaics), [False]])
        labels = np.concatenate([*(each.labels.ravel() for each in mosaics), [ANY]])
        self.labels, label = np.unique(np.where(self.present, labels, ANY), return_inverse=True)
        above, below, parent = np.full((3, len(label)), _NONE, np.int32)
        chains, scored = [], []
        any_state = np.zeros_like(label)
        versions = self.completed(any_state), self.scored(any_state)
        for start, mosaic, counted in zip(self._starts, *versions, strict=False):
            grown = mosaic.labels != NO_SITE
            grown[:, 0] = False
            chains.append(_shifted(runs(mosaic, grown), start))
            scored.append(_shifted(runs(mosaic, counted.free), start))
            k, n, site = np.nonzero(grown & (mosaic.parents >= 0) & (mosaic.left != UNKNOWN))
            sites = np.ravel_multi_index((k, n, site), grown.shape) + start
            parent[sites] = sites - site - grown.shape[2] + mosaic.parents[k, n, site]
        children, lengths, closed = map(np.concatenate, zip(*chains, strict=True))
        if (closed & (lengths == 1)).any():
            raise InputError("a ring of one site is too narrow for misread or partial labels")
        ends = np.cumsum(lengths)
        following = np.roll(children, -1)
        following[ends - 1] = np.where(closed, children[ends - lengths], _NONE)
        below[children], above[following] = following, children
        above[_NONE] = _NONE
        childless = np.setdiff1d(np.flatnonzero(self.present), parent)
        sites, sizes, rings = map(np.concatenate, zip(*scored, strict=True))
        none = len(label) - 1
        updated = np.concatenate([parent[children], childless])
        chain_starts = np.concatenate([[0], ends, [len(updated)]])
        row_places, row_starts = _rows(parent, updated, self._heights())
        self.graph = Graph(
            label=label.astype(np.uint8),
            above=_indices(above, none),
            below=_indices(below, none),
            parent=_indices(parent, none),
            updated=_indices(updated, none),
            children=_indices(np.concatenate([children, np.full_like(childless, _NONE)]), none),
            chain_starts=chain_starts,
            row_places=row_places,
            row_chains=np.searchsorted(chain_starts, row_places, side="right") - 1,
            row_starts=row_starts,
            chain_closed=np.append(closed, False),
            scored=_indices(sites, none),
            run_starts=np.cumsum([0, *sizes]),
            run_closed=rings,
        )

    def _heights(self) -> Array:
        """How far down its column each site lies, from 0 to 1."""
        shares = (np.indices(each.labels.shape)[2] / each.widths[:, None] for each in self.mosaics)
        return np.concatenate([share.ravel() for share in shares])

    def split(self, values: Array) -> list[Array]:
        """An array with an entry for each site of a state, in the shapes of the mosaics."""
        parts = zip(np.split(values, self._starts[1:]), self.mosaics, strict=False)
        return [part.reshape(mosaic.labels.shape + part.shape[1:]) for part, mosaic in parts]

    def completed(self, state: Array) -> list[Mosaic]:
        """The mosaics with the cones of this state in place of their labels."""
        labels = np.where(self.present, labels_of(state % CONE_COUNT), np.uint8(NO_SITE))
        parts = zip(self.mosaics, self.split(labels), strict=True)
        return [replace(mosaic, labels=part, places=None) for mosaic, part in parts]

    def scored(self, state: Array) -> list[Mosaic]:
        """The same, with just those sites free that ln L counts."""
        pairs = zip(self.completed(state), self._scored_parents, strict=True)
        return [replace(mosaic, parents=parents) for mosaic, parents in pairs]


def _scored_parents(mosaic: Mosaic) -> Array:
    """The parents, without those in the first column if its labels are partial.

    That column is filled in as if it were disordered. In an old retina it is not, and its bonds to
    the second would hold defects that were never there. A narrow ring keeps the exact likelihood.
    """
    if not mosaic.is_partial or is_narrow(mosaic) or len(mosaic.widths) < 3:
        return mosaic.parents
    parents = mosaic.parents.copy()
    parents[:, 1] = UNKNOWN_PARENT
    return parents


def _sampled(mosaic: Mosaic) -> Array:
    """The sites with a label, and the unknown ones that have two such neighbours.

    A wider hole is left out, as if it lay beyond the edge. It would tell little, and mix slowly.
    """
    known = (mosaic.labels != ANY) & (mosaic.labels != NO_SITE)
    marked = replace(mosaic, labels=known.astype(np.uint8))  # cone 0 wherever there is a label
    require_free_sites(marked)
    _, above, below, left = marked.neighbourhoods
    count = (above == 0).astype(np.int8) + (below == 0) + (left == 0)
    k, n, site = np.nonzero(known[:, 1:] & (mosaic.parents[:, 1:] >= 0))
    count[k, n, mosaic.parents[k, n + 1, site]] += 1
    return np.asarray(known | ((mosaic.labels == ANY) & (count >= 2)))


def _rows(parent: Array, updated: Array, heights: Array) -> tuple[Array, Array]:
    """The places in `updated` of each row's sites, and where each row begins among them."""
    places = np.flatnonzero(updated != _NONE)
    sites = updated[places]
    last = np.arange(len(parent))  # of each site's row, found by pointer jumping
    last[parent[parent != _NONE]] = np.flatnonzero(parent != _NONE)
    while not np.array_equal(last, further := last[last]):
        last = further
    order = np.lexsort((sites, last[sites], heights[last[sites]]))
    return places[order], np.flatnonzero(np.diff(last[sites][order], prepend=-1, append=-1))


def _shifted(found: Runs, start: int) -> Runs:
    return found._replace(sites=found.sites + start)


def _indices(sites: Array, none: int) -> Array:
    """Unsigned, which spares the kernels a test for negative indices."""
    return np.where(sites == _NONE, none, sites).astype(np.uint32)
