"""The entries of T above a cutoff, Eq. (5), and the sparse block that they make in a sector."""

import sys
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from transfer._core.orbits._basis import SectorBasis
from transfer._core.orbits._orbits import Orbits
from transfer._core.ring._successors import Walker
from transfer._runtime._resources import blocks, parallel_map, require_memory
from transfer._types import Array, Progress
from transfer.model._columns import decode, encode
from transfer.model._tissue import Tissue

# The number of entries is first estimated from a sample, so that a job too large fails at once.
_SAMPLED_COLUMNS = 512
_SAMPLED_ENTRIES = 2_000_000  # the sample ends early once it has this many
_ENTRIES_AT_A_TIME = 1_000_000  # for each thread, which keeps its work space to tens of MB


@dataclass(frozen=True)
class Transitions:
    """Some columns of T, in compressed sparse column (CSC) form.

    Attributes:
        starts: Column j has the entries starts[j]:starts[j + 1].
        targets: The index of each entry's new column.
        probabilities: Each entry's T[new, old].
        dropped: The most probability that the cutoff took from one column of T.
    """

    starts: Array
    targets: Array
    probabilities: Array
    dropped: float


def list_transitions(
    model: Tissue,
    w: int,
    t: float,
    olds: Array,
    *,
    cutoff: float,
    bytes_per_entry: int,
    instead: str,
    threads: int,
    progress: Progress,
) -> Transitions:
    """The entries ≥ cutoff in the columns of T that have the indices `olds`.

    One pass counts the entries, and a second stores them. If they would not fit in memory at the
    caller's `bytes_per_entry`, it raises TooLargeError with the advice `instead`.
    """
    walker, kinds = Walker(model, w, t), model.symmetry.kinds
    cutoff = max(cutoff, sys.float_info.min)  # store no zeros

    def require(entries: float) -> None:
        job = f"T at w = {w}, with about {entries:.2g} entries,"
        require_memory(entries * bytes_per_entry + 16 * len(olds), job, instead)

    sampled: list[int] = []
    for old in np.random.default_rng(0).choice(olds, (_SAMPLED_COLUMNS, 1)):
        sampled.append(int(walker.count(decode(old, w, kinds), cutoff=cutoff)[0]))
        if sum(sampled) > _SAMPLED_ENTRIES:
            break
    mean = sum(sampled) / len(sampled)
    require(mean * len(olds))
    parts = blocks(len(olds), max(1, int(_ENTRIES_AT_A_TIME / (mean + 16))))

    def count(part: slice) -> Array:
        return walker.count(decode(olds[part], w, kinds), cutoff=cutoff)

    counts = [np.zeros(1, np.int64)]
    for found in parallel_map(count, parts, threads):
        counts.append(found)
        progress("counting entries", len(counts) - 1, len(parts))
    starts = np.concatenate(counts).cumsum()
    require(starts[-1])
    index_type = np.int32 if max(starts[-1], kinds**w) < 2**31 else np.int64
    targets, probabilities = np.empty(starts[-1], index_type), np.empty(starts[-1])

    def fill(part: slice) -> float:
        found = walker.successors(decode(olds[part], w, kinds), cutoff=cutoff)
        entries = slice(starts[part.start], starts[part.stop])
        targets[entries], probabilities[entries] = encode(found.columns, kinds), found.probabilities
        return float(found.lost.max())

    dropped = 0.0
    for done, lost in enumerate(parallel_map(fill, parts, threads), 1):
        dropped = max(dropped, lost)
        progress("listing entries", done, len(parts))
    return Transitions(starts.astype(index_type), targets, probabilities, dropped)


class OrbitTransitions:
    """The transitions out of orbit representatives, from which each sector's block of T follows.

    Attributes:
        among: The orbits whose representatives are the old columns, ascending; by default all.
            Transitions that lead to other orbits are left out.
        kept: For each of these orbits, the total probability of the transitions that remain.
    """

    BYTES_PER_ENTRY = 160  # at the peak, with the copies that `block` makes

    def __init__(
        self, orbits: Orbits, transitions: Transitions, among: Array | None = None
    ) -> None:
        starts, probabilities = transitions.starts, transitions.probabilities
        targets, elements = orbits.locate(transitions.targets.astype(np.int64))
        self.among = np.arange(len(orbits)) if among is None else among
        if among is not None:
            places = np.searchsorted(among, targets).clip(max=len(among) - 1)
            inside = among[places] == targets
            starts = np.append(0, inside.cumsum())[starts]
            targets, elements = places[inside], elements[inside]
            probabilities = probabilities[inside]
        sources = np.repeat(np.arange(len(self.among)), np.diff(starts))
        sizes = orbits.sizes(self.among)
        self.kept = np.bincount(sources, probabilities, len(self.among))
        self._starts, self._targets, self._elements = starts, targets, elements
        self._flows = probabilities * sizes[sources] / sizes[targets]

    def block(self, basis: SectorBasis) -> scipy.sparse.csr_array:
        """T in the sector's coordinates.

        Let a transition lead from the representative r to the column g·s, where s is a
        representative too. It adds T[g·s, r] · |orbit of r| / |orbit of s| · ρ(g)^H to the map from
        r's amplitudes to those of s. `orbits/_basis.py` defines amplitudes and ρ.
        """
        # Built as the transpose, whose rows are the old orbits, in order.
        entries = basis.representation.conj()[self._elements] * self._flows[:, None, None]
        size = len(self.among) * basis.degree
        transposed = scipy.sparse.bsr_array((entries, self._targets, self._starts), (size, size))
        return basis.between_coordinates(transposed.tocsr().T, self.among)
