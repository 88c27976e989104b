"""Cut mosaics into chains of sites whose probabilities multiply, and count their bonds.

All that is summed over sites is written as a *site table* [left, above, cone] of shape (8, 6, 6).
Its first index is the left neighbour's cone, or INSERTED if there is none, or END for the fixed
cone below an open chain, of which only the bond to the cone above counts.
"""

from typing import NamedTuple

import numpy as np

from transfer._types import Array
from transfer.fit._mosaic import INSERTED, UNKNOWN, Mosaic
from transfer.model._cones import CONE_COUNT

END = INSERTED + 1
TABLE_SHAPE = (END + 1, CONE_COUNT, CONE_COUNT)


class Chains(NamedTuple):
    """Whole rings, and open chains between two fixed cones.

    Attributes:
        symbols: The first index into a site table, for each site of each chain in turn.
        lengths: The number of symbols of each chain. An open one has END as its last.
        top, bottom: The fixed cones at its ends, or UNKNOWN for a ring.
        insertions: How many more sites a ring has, at places that are summed over.
    """

    symbols: Array
    lengths: Array
    top: Array
    bottom: Array
    insertions: Array

    def chosen(self, mask: Array) -> "Chains":
        """The chains that the mask marks."""
        symbols = self.symbols[np.repeat(mask, self.lengths)]
        return Chains(symbols, *(each[mask] for each in self[1:]))


def site_table(vertical: Array, horizontal: Array, single: Array) -> Array:
    """The site table of vertical[above, cone] + horizontal[left, cone] + single[cone]."""
    table = np.zeros(TABLE_SHAPE) + vertical
    table[:END] += single
    table[:INSERTED] += horizontal[:, None, :]
    return table


def separated(table: Array) -> tuple[Array, Array]:
    """The two parts of a site table: vertical[above, cone], and field[left or INSERTED, cone]."""
    return table[END], table[:END, 0] - table[END, 0]


class Runs(NamedTuple):
    """Sites that follow each other down a column.

    Attributes:
        sites: Indices into the flattened mosaic, run after run.
        lengths: The number of sites in each run.
        closed: Whether each run is a whole ring.
    """

    sites: Array
    lengths: Array
    closed: Array


def runs(mosaic: Mosaic, chosen: Array) -> Runs:
    """The longest runs of the sites that `chosen` marks, with the whole rings first."""
    whole = (chosen.sum(axis=2) == mosaic.widths) & mosaic.ring
    broken = chosen.any(axis=2) & ~whole
    marks, w = chosen[broken], chosen.shape[2]
    places, widths = np.arange(w), np.broadcast_to(mosaic.widths, whole.shape)
    order = np.broadcast_to(places, marks.shape)
    if mosaic.ring:  # begin each ring at a site that is not chosen, so that no run wraps around
        width = widths[broken][:, None]
        order = np.where(places < width, (places + marks.argmin(axis=1)[:, None]) % width, places)
        marks = np.take_along_axis(marks, order, axis=1)
    edges = np.flatnonzero(np.diff(marks, axis=1, prepend=False, append=False))
    sites = (np.flatnonzero(broken)[:, None] * w + order)[marks]
    lengths = np.concatenate([widths[whole], edges[1::2] - edges[::2]])
    sites = np.concatenate([np.flatnonzero(chosen & whole[:, :, None]), sites])
    return Runs(sites, lengths, np.arange(len(lengths)) < whole.sum())


def cut(mosaic: Mosaic) -> tuple[Chains, Array]:
    """The chains of the free sites, and their observed counts as a site table."""
    sites, lengths, closed = runs(mosaic, mosaic.free)
    cone, above, below, left = (cones.ravel()[sites] for cones in mosaic.neighbourhoods)
    ends = np.cumsum(lengths)
    first, last = ends - lengths, ends - 1
    counts = _count(left, above, cone)
    counts += _count(np.full((~closed).sum(), END), cone[last[~closed]], below[last[~closed]])
    top, bottom = np.where(closed, UNKNOWN, above[first]), np.where(closed, UNKNOWN, below[last])
    insertions, summed = np.zeros_like(lengths), np.zeros(len(left), bool)
    if mosaic.places == "energy":  # N sums over the places, so it knows only the old ring
        summed = (left == INSERTED) & np.repeat(closed, lengths)
        insertions = np.add.reduceat(summed, first, dtype=lengths.dtype)
    lengths = lengths - insertions
    symbols = np.insert(left[~summed], np.cumsum(lengths)[~closed], END)
    return Chains(symbols, lengths + ~closed, top, bottom, insertions), counts


def _count(left: Array, above: Array, cone: Array) -> Array:
    entries = np.ravel_multi_index((left, above, cone), TABLE_SHAPE)
    return np.bincount(entries, minlength=np.prod(TABLE_SHAPE)).reshape(TABLE_SHAPE)
