"""The product of K^(⊗w) with a vector of one sector, without ever holding all q^w numbers.

K^(⊗w) is the only factor of T = D · K^(⊗w) · N⁻¹ that is not diagonal (`model/_definition.py`).
Seen as a matrix [second word, first word], the vector is multiplied by a Kronecker power of K from
each side. Each power is applied one site at a time, which is the shuffle algorithm (Davio 1981).
`orbits/_split.py` defines the terms, and ρ is the sector's representation (`orbits/_basis.py`).

1. A member of the stabiliser takes one row to another, permuting its entries and multiplying them
   by ρ. So one row of each class is enough. Gather those rows from the amplitudes, and apply K to
   the first half's sites.
2. Only the representatives' values are wanted, so keep only the first words that they have. For
   each of these, rebuild the values at all second words from those rows, apply K to the second
   half's sites, and read off the representatives.

Each step works on a *tile* of a few rows, or a few first words, at a time (`_kernels.py`). On an
even ring, a step handles only about twice as many numbers as the sector has amplitudes.
"""

import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._kernels import along_first, along_second
from transfer._core.product._simd import LANES, new_rows
from transfer._runtime._resources import blocks, parallel_map
from transfer._types import Array

_LEAST_RUN = 20_000  # words; less work than this does not repay handing it to another thread


class HalfRingProduct:
    """Applies the w-th Kronecker power of a real q×q matrix that commutes with the symmetries."""

    def __init__(self, basis: SectorBasis, threads: int) -> None:
        orbits, split = basis.orbits, basis.orbits.split
        first, second = split.first, split.second
        matrices = basis.representation
        if basis.dtype != float:  # a complex amplitude is a real pair, and a phase a rotation
            matrices = np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
        self._basis, self._orbits, self._threads = basis, orbits, threads
        self._matrices = np.ascontiguousarray(matrices)
        per_tile = LANES // matrices.shape[1]

        # Step 2 takes `per_tile` first words at a time. The orbits whose representatives have one
        # first word are two runs of consecutive numbers: free ones, and short ones in reverse.
        used, count = orbits.used_first_words, orbits.free_count
        free, short = (
            np.stack([np.searchsorted(run, used, side) for side in ("left", "right")], axis=1)
            for run in (orbits.first_words[:count], orbits.first_words[count:][::-1])
        )
        runs = np.stack([free, len(orbits) - short[:, ::-1]], axis=1)
        padding = -len(used) % per_tile  # empty runs that fill up the last tile
        self._runs = np.pad(runs, ((0, padding), (0, 0), (0, 0))).reshape(-1, per_tile, 2, 2)

        # For a member k, value(word, k·least) = ρ(k) · value(k⁻¹·word, least). So for each used
        # first word and each k, step 1 keeps its result at k⁻¹·word and multiplies it by ρ(k).
        words = np.pad(used, (0, padding)).reshape(-1, per_tile)
        self._kept = np.ascontiguousarray(first.images[split.inverses][:, words].swapaxes(0, 1))
        self._rotations = np.tile(matrices[split.stabiliser].swapaxes(1, 2), per_tile).copy()
        # Step 2 finds the second word k·least in the row (class of least, k) of what step 1 kept.
        unfold = second.rank * len(split.stabiliser) + split.inverses[second.to_least]
        self._unfold = unfold[second.by_class].astype(np.uint32)
        self._first_tiles = -(-len(second.least_words) // per_tile)  # those of step 1, rounded up
        shape = len(words), self._first_tiles * per_tile, len(split.stabiliser), LANES
        # What step 1 hands to step 2: [tile of step 2, class of second words, member, lane].
        self._middle = new_rows(int(np.prod(shape[:3]))).reshape(shape)
        self._lock = threading.Lock()  # for `_middle`, which is too costly to allocate each time

    def __reduce__(self) -> tuple[type, tuple[SectorBasis, int]]:
        """Pickle it without its lock and its work space."""
        return HalfRingProduct, (self._basis, self._threads)

    def __call__(self, last: Array, factor: Array, amplitudes: Array) -> Array:
        """Multiply amplitudes, shape (orbits, degree), by diag(last) · factor^(⊗w), in place.

        For T, `last` is D and `factor` is K. For its transpose, they are N⁻¹ and Kᵀ.
        """
        orbits, split, middle = self._orbits, self._orbits.split, self._middle
        entries, values = tuple(factor.ravel().tolist()), amplitudes.view(float)
        gathered = values, self._matrices, orbits.orbit_table, orbits.element_table
        kept = self._kept, self._rotations, middle
        first = partial(along_first, entries, *gathered, split.first.by_class, *kept)
        unfolded = middle, split.second.by_class, self._unfold
        read = self._runs, orbits.second_words, last, values
        second = partial(along_second, entries, *unfolded, *read)
        with self._lock:
            self._run_in_threads(first, self._first_tiles, split.first.size)
            self._run_in_threads(second, len(middle), split.second.size)
        return amplitudes

    def _run_in_threads(
        self, kernel: Callable[[Array, int, int], None], tiles: int, words: int
    ) -> None:
        """Run the kernel over all tiles, in a few runs for each thread, to even out their loads."""
        length = max(-(-tiles // (4 * self._threads)), _LEAST_RUN // words, 1)
        runs = blocks(tiles, length if self._threads > 1 else tiles)
        threads = min(self._threads, len(runs))
        list(parallel_map(lambda run: kernel(new_rows(words), run.start, run.stop), runs, threads))
