"""An exact curve that is grown for as long as it is needed.

Its first columns take one product with T each. A conversion time may lie thousands of columns
further on. Those come from `observed_powers`, which needs far fewer products once the fast modes
have died away, but adds a few times more rounding.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from transfer._core.eigen._powers import ROUNDINGS_A_STEP, observed_powers
from transfer._types import Array
from transfer.growth._curves import SymmetricChain, krylov_memory
from transfer.growth._start import Start

_PLAIN_COLUMNS = 48  # most curves cross, or can be extrapolated, before a Krylov space would pay
_MOST_WORK = 1e8  # orbits × products: a few seconds
_LEAST_PRODUCTS, _MOST_COLUMNS = 200, 5000  # whatever that work allows


class ExactCurve:
    """For n = 0, 1, 2, …: the radial and the circular I(n), and the probability of E…H.

    Args:
        sector: The chain.
        start: The distribution of column 0.
        plain: At least this many columns are grown by plain products.

    Attributes:
        most_columns: The length beyond which the curve is not worth growing.
    """

    def __init__(self, sector: SymmetricChain, start: Start, plain: int = 0) -> None:
        self.sector, chain, basis = sector, sector.chain, sector.basis
        self._operator, self._products = chain.operator(basis), 0
        self._stripes = np.flatnonzero(chain.pair_counts["circular"] == chain.w)
        self._scale = basis.constant()[self._stripes]
        work = _MOST_WORK / basis.dimension
        self._most_products = int(np.clip(work, _LEAST_PRODUCTS, _MOST_COLUMNS))
        # At t = 0 the curve soon repeats itself, and that is recognised from exact equalities.
        krylov = chain.t > 0 and krylov_memory(basis.dimension) > 0
        self._plain = max(plain, _PLAIN_COLUMNS) if krylov else None
        self.most_columns = _MOST_COLUMNS if krylov else self._most_products
        self._rows: list[Array] = []
        self._rest = self._grow(start.coordinates(basis))

    def __len__(self) -> int:
        return len(self._rows)

    def extend(self, count: int) -> None:
        """Grow this many more columns."""
        self._rows += islice(self._rest, count)

    def values(self) -> Array:
        """All so far, of shape (3, columns)."""
        return np.array(self._rows).reshape(-1, 3).T

    @property
    def rounding(self) -> float:
        """The most that any step so far has added to the error."""
        is_plain = self._plain is None or len(self) <= self._plain
        return self.sector.chain.rounding * (1 if is_plain else ROUNDINGS_A_STEP)

    @property
    def is_exhausted(self) -> bool:
        """Whether more columns would take too long."""
        return len(self) > self.most_columns or self._products > self._most_products

    def _grow(self, vector: Array) -> Iterator[Array]:
        while self._plain is None or self._products < self._plain:
            yield self._observe(vector)
            vector = self._apply(vector)
        norm, rounding = self.sector.basis.mass, self.sector.chain.rounding
        yield from observed_powers(self._apply, vector, self._observe, norm, rounding)

    def _apply(self, vector: Array) -> Array:
        self._products += 1
        product: Array = self._operator.matvec(vector)
        return product

    def _observe(self, vector: Array) -> Array:
        return np.append(self.sector.similarities(vector), vector[self._stripes] @ self._scale)
