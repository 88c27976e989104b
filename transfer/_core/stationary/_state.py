"""A stationary state, as one probability for each orbit of columns."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transfer._core.chain._stripe_chain import column_weights
from transfer._runtime._resources import require_memory, state_count
from transfer._types import Array
from transfer.model._columns import encode
from transfer.model._symmetry import Symmetry

# Relative errors of a weight below which no further method is tried. The first is for narrow rings
# and for vectors. On a wider ring it would take thousands of products where the second takes none.
PRECISE, FAIR = 1e-8, 1e-4
_SMALL_WEIGHT = 1e-4  # larger weights are held to the same absolute error as this one


@dataclass(frozen=True)
class SymmetricVector:
    """A right vector that no symmetry changes. It is 0 on the orbits that are not listed.

    Attributes:
        columns: (orbits, w) a representative of each orbit.
        masses: (orbits,) the vector's sum over each orbit.
    """

    symmetry: Symmetry
    columns: Array
    masses: Array

    @cached_property
    def weights(self) -> Array:
        """Σ similarity · vector, for the radial and the circular pattern."""
        return column_weights(self.columns, self.masses)

    def on_columns(self) -> Array:
        """Its q^w values."""
        w = self.columns.shape[1]
        require_memory(8 * state_count(w), f"a vector of 6^{w} values", "use a smaller `w`")
        values = np.zeros(6**w)
        for origins, recolour in zip(*self.symmetry.actions(w), strict=True):
            images = np.array(recolour, np.uint8)[self.columns[:, origins]]
            values[encode(images)] += self.masses / self.symmetry.order(w)
        return values


@dataclass(frozen=True)
class StationaryState(SymmetricVector):
    """The stationary distribution.

    Attributes:
        rounding: An estimate of the relative error of each mass.
        error: The further error of all masses, in the 1-norm.
    """

    rounding: float
    error: float

    @property
    def weight_error(self) -> float:
        """The error of either weight."""
        larger = float(self.weights.max())
        # A weight exp(−x) is a product of factors that carry the rounding of their exponents.
        return self.error + (self.rounding + 8 * abs(math.log(larger or 1)) * math.ulp(1)) * larger

    def is_within(self, precision: float) -> bool:
        """Whether even the smaller weight has this relative error at most."""
        return bool(
            self.error <= precision * self.weights[self.weights > 0].min(initial=_SMALL_WEIGHT)
        )
