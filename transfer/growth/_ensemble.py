"""A set of trajectories, cut into blocks that can be grown anywhere and in any order.

A block's random numbers depend only on the seed, the temperature and the block's number, and its
statistics are integers. So their sum is the same however the blocks are spread.
"""

import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from transfer._errors import InputError
from transfer._runtime._compile import compiled
from transfer._runtime._resources import parallel_map, require_memory, thread_count
from transfer._types import Array, BlockMap, Progress
from transfer.growth._exact_sampler import ExactSampler
from transfer.growth._metropolis import PAPER_SWEEPS, MetropolisSampler
from transfer.growth._start import Start
from transfer.model._arguments import check_progress, shown
from transfer.model._columns import similarity_pairs
from transfer.model._model import Model
from transfer.model._numbers import check_integer

Result = TypeVar("Result")

SAMPLERS = ("sample", "metropolis")
# These two fix the size of a block, so a change in them changes what a seed gives.
_BLOCK_SITES = 2**15  # enough to hide Python's share of a step, and few enough for the cache
_BLOCK_UPDATES = 2**20  # Metropolis updates in one step, so that small runs have several blocks too
MOST_TRAJECTORIES = 10**12
_BATCH = 64  # blocks for each thread that are handed out at a time
_REPORT_SECONDS = 0.1  # between reports from within a block
_BYTES_PER_SITE = 400  # for a thread's matrix products in `draw_rings`, and the start columns
# [upper, lower] → 1 for a radial pair and 2^32 for a circular one, so that one sum counts both.
_PAIRS = similarity_pairs("radial") + (similarity_pairs("circular") << 32)
_tally: "ContextVar[_Tally | None]" = ContextVar("tally", default=None)  # of the running block


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """Independent trajectories, drawn by the Metropolis method if `sweeps` is set, else from T."""

    model: Model
    w: int
    t: float
    trajectories: int
    sweeps: int | None
    seed: int

    @property
    def block_size(self) -> int:
        """The trajectories in each block but the last."""
        sites = min(_BLOCK_SITES, _BLOCK_UPDATES // (self.sweeps or 1))
        return max(1, sites // self.w)

    @property
    def blocks(self) -> range:
        """The numbers of the blocks."""
        return range(-(-self.trajectories // self.block_size))

    def members(self, block: int) -> range:
        """The numbers of a block's trajectories."""
        return range(self.trajectories)[block * self.block_size : (block + 1) * self.block_size]

    def generator(self, block: int, stream: int = 0) -> np.random.Generator:
        """The block's random numbers. Ensembles that must be independent use different streams."""
        temperature = np.array([self.t], "<f8").view("<u4").tolist()
        key = np.random.SeedSequence(self.seed, spawn_key=(*temperature, stream, block))
        return np.random.Generator(np.random.PCG64(key))

    def advance(self, columns: Array, random: np.random.Generator) -> None:
        """Replace each of the uint8 columns, of shape (n, w), by a successor."""
        _sampler(self.model, self.w, self.t, self.sweeps).advance(columns, random)
        count_drawn(columns)

    def grow(self, start: Start, steps: int, block: int, stream: int = 0) -> Iterator[Array]:
        """The block's columns 0 … steps in turn, each overwriting the last. Shape (n, w), uint8."""
        random = self.generator(block, stream)
        columns = start.draw(len(self.members(block)), random)
        yield columns
        for _ in range(steps):
            self.advance(columns, random)
            yield columns


@lru_cache(maxsize=8)
def _sampler(
    model: Model, w: int, t: float, sweeps: int | None
) -> ExactSampler | MetropolisSampler:
    """The sampler, whose tables are built once in each process and not sent with each block."""
    return ExactSampler(model, t) if sweeps is None else MetropolisSampler(model, w, t, sweeps)


class _Tally:
    """Reports the cones drawn so far, also within a block, since one block can take hours."""

    def __init__(self, progress: Progress, stage: str, total: int) -> None:
        self._progress, self._stage, self._total = progress, stage, total
        self._lock, self._drawn, self._due = threading.Lock(), 0, 0.0

    def watching(self, work: Callable[[int], Result], block: int) -> Result:
        """`work(block)`, with the cones that it draws counted here."""
        token = _tally.set(self)
        try:
            return work(block)
        finally:
            _tally.reset(token)

    def add(self, cones: int) -> None:
        with self._lock:
            self._drawn += cones
        if time.monotonic() >= self._due:
            self.report()

    def report(self, finished: int = 0) -> None:
        """`finished` counts the cones of whole blocks, which other processes may have drawn."""
        self._due = time.monotonic() + _REPORT_SECONDS
        self._progress(self._stage, max(self._drawn, finished), self._total)


def count_drawn(columns: Array) -> None:
    """Count these new columns toward the progress of the block that this thread is growing."""
    if tally := _tally.get():
        tally.add(columns.size)


@dataclass(frozen=True)
class Workers:
    """Where the blocks are grown: on this process's threads, or by the caller's `map_blocks`."""

    threads: int
    progress: Progress
    map_blocks: BlockMap | None = None

    def map(
        self, work: Callable[[int], Result], ensemble: Ensemble, cones: int, stage: str = "sampling"
    ) -> Iterator[Result]:
        """The result of each block, in order. `work` draws so many `cones` for each trajectory."""
        stage, blocks = f"{stage} at t = {ensemble.t:g}", ensemble.blocks
        tally = _Tally(self.progress, stage, cones * ensemble.trajectories)
        if blocks:
            tally.report()
        if self.map_blocks:
            results = self.map_blocks(work, blocks)
        else:
            results = self._map(partial(tally.watching, work), blocks)
        for block, result in zip(blocks, results, strict=True):
            tally.report(cones * ensemble.members(block).stop)
            yield result

    def _map(self, work: Callable[[int], Result], blocks: Sequence[int]) -> Iterator[Result]:
        # In batches, since a thread pool keeps a record of every item that it has been given.
        size = _BATCH * self.threads
        for first in range(0, len(blocks), size):
            yield from parallel_map(work, blocks[first : first + size], self.threads)


def read_workers(threads: int | None, progress: Progress, map_blocks: BlockMap | None) -> Workers:
    """Check the arguments that say who does the work."""
    if map_blocks is not None and not callable(map_blocks):
        raise InputError(f"map_blocks = {shown(map_blocks)} is not a function like `map`")
    return Workers(thread_count(threads), check_progress(progress), map_blocks)


def read_width(w: int, threads: int) -> int:
    """Check that w is a width at which each thread can hold a ring."""
    w = check_integer(w, "w")
    size = _BYTES_PER_SITE * threads * min(w, 2**200)
    require_memory(size, f"a ring of w = {w} sites", "use a smaller `w`, such as `w=1000`")
    return w


def read_trajectories(trajectories: int | None, default: int) -> int:
    """Check the number of trajectories."""
    count = default if trajectories is None else check_integer(trajectories, "trajectories")
    if count > MOST_TRAJECTORIES:
        raise InputError(f"trajectories = {shown(count)} would never finish; use 10^12 or fewer")
    return count


def read_sweeps(sweeps: int | None, method: str) -> int | None:
    """The Metropolis sweeps, by default the paper's, or None for another method."""
    if method == "metropolis":
        return PAPER_SWEEPS if sweeps is None else check_integer(sweeps, "sweeps")
    if sweeps is not None:
        raise InputError(
            f"sweeps = {shown(sweeps)} has no meaning for the method {method!r}; "
            'leave it out, or use `method="metropolis"`'
        )
    return None


def read_seed(seed: int | None) -> int:
    """Check the seed, or make one up that is short enough to type."""
    return secrets.randbits(32) if seed is None else check_integer(seed, "seed", least=0)


def pair_counts(columns: Array) -> Array:
    """The numbers of radial and of circular vertical pairs, shape (2, n), in columns (n, w)."""
    counts = np.empty((2, len(columns)), np.int64)
    _count(_PAIRS, columns, counts)
    return counts


@compiled
def _count(pairs: Array, columns: Array, counts: Array) -> None:
    for ring in range(len(columns)):
        total, above = 0, columns[ring, -1]
        for site in range(columns.shape[1]):
            total += pairs[above, columns[ring, site]]
            above = columns[ring, site]
        counts[0, ring], counts[1, ring] = total & 0xFFFFFFFF, total >> 32
