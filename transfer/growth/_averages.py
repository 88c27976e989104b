"""The mean similarity I(n) of Section IV as an average over trajectories, with its standard error.

The index `pattern` is 0 for radial stripes and 1 for circular ones.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from transfer._types import Array
from transfer.growth._ensemble import Ensemble, Workers, pair_counts
from transfer.growth._start import Start

_PAIRS_IN_DEFECT = 4  # about how many vertical pairs the smallest defect changes


def sample_moments(
    ensemble: Ensemble, start: Start, steps: int, keep: int, workers: Workers
) -> tuple[Array, Array]:
    """The `moments` of all trajectories, and the first `keep` of them: (keep, steps + 1, w)."""
    total = np.zeros((2, 2, steps + 1), np.int64)
    kept = np.empty((keep, steps + 1, ensemble.w), np.uint8)
    work = partial(_grow_block, ensemble, start, steps, keep)
    for block, (sums, mosaics) in enumerate(workers.map(work, ensemble, steps * ensemble.w)):
        total += sums
        kept[block * ensemble.block_size :][: len(mosaics)] = mosaics
    return total, kept


def _grow_block(
    ensemble: Ensemble, start: Start, steps: int, keep: int, block: int
) -> tuple[Array, Array]:
    """One block's part of `sample_moments`."""
    members = ensemble.members(block)
    count = len(range(members.start, min(members.stop, keep)))
    kept = np.empty((count, steps + 1, ensemble.w), np.uint8)

    def keeping() -> Iterable[Array]:
        for step, columns in enumerate(ensemble.grow(start, steps, block)):
            kept[:, step] = columns[:count]
            yield columns

    return moments(keeping(), steps), kept


def moments(growth: Iterable[Array], steps: int) -> Array:
    """The sums over trajectories of k and of k², where k counts a column's pairs in a pattern.

    `growth` yields the columns (trajectories, w) of each step. The result holds integers, and is
    indexed [power − 1, pattern, step].
    """
    sums = np.empty((2, 2, steps + 1), np.int64)
    for step, columns in enumerate(growth):
        counts = pair_counts(columns)
        sums[0, :, step], sums[1, :, step] = counts.sum(axis=1), np.vecdot(counts, counts)
    return sums


def averages(sums: Array, count: int, w: int | Array, t: float) -> tuple[Array, Array]:
    """The mean similarities and their standard errors, both (2, steps + 1), from `moments`.

    `count` is the number of trajectories, and `w` the width, or one width for each step.

    One trajectory has no spread, so its errors are infinite. If t > 0, no error after column 0 is
    less than one defect in one trajectory would make, since rare defects may all have been missed.
    """
    means = sums[0] / count / w
    if count == 1:
        return means, np.full(means.shape, np.inf)
    first, second = sums.astype(object)  # Python's integers, so that the variance is exact
    errors = np.sqrt((count * second - first**2).astype(float) / (count - 1)) / count / w
    if t > 0:
        errors[:, 1:] = np.maximum(errors, np.minimum(_PAIRS_IN_DEFECT, w) / count / w)[:, 1:]
    return means, errors
