"""The log-likelihood of mosaics, with its exact gradient and Hessian.

By Eq. (5), ln L = Σ counts · log_weights − Σ ln N, where both are site tables. If log_weights
is linear in parameters θ, the mosaics are an exponential family: the gradient is the observed
less the expected statistics, and the Hessian is minus their covariance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transfer._errors import InputError, TooLargeError
from transfer._runtime._resources import parallel_map, require_memory
from transfer._types import Array
from transfer.fit._chains import TABLE_SHAPE, Chains, cut, site_table
from transfer.fit._moments import moment_count
from transfer.fit._mosaic import Mosaic
from transfer.fit._normalisation import batches
from transfer.model._cones import CONE_COUNT
from transfer.model._model import Model

NO_STATISTICS = np.zeros((0, *TABLE_SHAPE))
_MOST_WORK = 3 * 10**7  # products in one evaluation, which then takes about a minute
_COPIES = 4  # of a stack of matrices: the factors, the products, and both joined or traced


class Evaluation(NamedTuple):
    """ln L, its gradient, and minus its Hessian, which is the Fisher information."""

    value: float
    gradient: Array
    information: Array


class Likelihood:
    """The likelihood of some mosaics, prepared for many evaluations.

    Attributes:
        counts: How often each entry of a site table is observed.
        sites: The number of free sites.
        work: The number of 6×6 products in one evaluation.
    """

    def __init__(self, mosaics: Sequence[Mosaic], threads: int) -> None:
        for mosaic in mosaics:
            require_free_sites(mosaic)
        chains, counts = zip(*map(cut, mosaics), strict=True)
        self.counts: Array = np.sum(counts, axis=0)
        self.sites = sum(int(mosaic.free.sum()) for mosaic in mosaics)
        self._constant = sum(map(_log_chance_of_places, mosaics))
        self._batches = list(batches(Chains(*map(np.concatenate, zip(*chains, strict=True)))))
        self._threads = min(threads, len(self._batches))
        self._checked = -1  # the most statistics for which the memory is known to suffice
        self.work = sum(batch.work for batch in self._batches)
        if self.work > _MOST_WORK and any(batch.degrees > 1 for batch in self._batches):
            raise TooLargeError(
                "the rings gain too many sites at a time to sum over all their places; "
                'use `places="given"`, which takes the places as they are'
            )

    def observed(self, tables: Array) -> Array:
        """The sum of a site table, or of each of several, over the mosaics."""
        seen = self.counts > 0  # a cone that is not in the pool has the log-weight −∞
        return np.asarray(tables[..., seen] @ self.counts[seen])

    def __call__(self, log_weights: Array, statistics: Array = NO_STATISTICS) -> Evaluation:
        """At θ = 0 in the family log_weights + θ · statistics."""
        count = len(statistics)
        self._require_room(count)
        parts = parallel_map(
            lambda batch: batch.moments(log_weights, statistics), self._batches, self._threads
        )
        moments = np.sum(list(parts), axis=0)
        information = np.zeros((count, count))
        lower = np.tri(count, dtype=bool)
        information[lower] = information.T[lower] = moments[1 + count :]
        return Evaluation(
            float(self.observed(log_weights) - moments[0] + self._constant),
            self.observed(statistics) - moments[1 : 1 + count],
            information,
        )

    def _require_room(self, statistics: int) -> None:
        if statistics > self._checked:
            matrices = max(batch.widest * batch.degrees for batch in self._batches)
            size = _COPIES * self._threads * matrices * moment_count(statistics) * CONE_COUNT**2 * 8
            require_memory(size, "the fit", "name fewer parameters in `free`, or lower `threads`")
            self._checked = statistics


def bond_table(model: Model) -> Array:
    """The site table of 2·(B_intra + B_inter), which Eq. (5) divides by t."""
    bonds = (np.array(table, float) for table in (model.vertical_bonds, model.horizontal_bonds))
    return 2 * site_table(next(bonds), next(bonds), np.zeros(CONE_COUNT))


def cone_table(values: Sequence[float] | Array) -> Array:
    """The site table of a value for each cone."""
    no_bonds = np.zeros((CONE_COUNT, CONE_COUNT))
    return site_table(no_bonds, no_bonds, np.asarray(values))


def pool_table(model: Model) -> Array:
    """The site table of ln pool."""
    return cone_table([math.log(share) if share else -math.inf for share in model.pool.values()])


def _log_chance_of_places(mosaic: Mosaic) -> float:
    """With random places, each of the C(w + k − 1, k) placements of a step is equally likely."""
    if mosaic.places != "random":
        return 0.0
    steps = zip(mosaic.widths[:-1].tolist(), mosaic.widths[1:].tolist(), strict=True)
    return -len(mosaic.cones) * sum(math.log(math.comb(new - 1, new - old)) for old, new in steps)


def require_free_sites(mosaic: Mosaic) -> None:
    """Refuse a mosaic in which the likelihood would predict nothing."""
    if not mosaic.free.any():
        least = "2 columns" if mosaic.ring else "3 rows and 2 columns"
        raise InputError(
            f"{mosaic.name!r} has no known cone with known neighbours on both sides and in the "
            f"step of growth before it; a mosaic needs at least {least}. If only some kinds "
            "are stained, label each other cone with the kinds that it may be, such as B+D"
        )
