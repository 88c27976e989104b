"""A stationary state, as one probability for each orbit of columns."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from transfer._core._memory import require_whole_vector
from transfer._core._modes import Mode, build_mode
from transfer._core._observables import Engine, Weights, main_pattern, observe
from transfer._types import Array
from transfer.model._columns import encode
from transfer.model._tissue import STATIONARY, Tissue

# Relative errors of a weight below which no further method is tried. The first is for narrow rings
# and for vectors. On a wider ring it would take thousands of products where the second takes none.
PRECISE, FAIR = 1e-8, 1e-4
USELESS = 0.1  # weights with a larger error are not known
NOT_KNOWN = "it can't be told apart from another slow mode; use a higher `t` or a smaller `w`"
_SMALL_WEIGHT = 1e-4  # larger weights are held to the same absolute error as this one


@dataclass(frozen=True)
class SymmetricVector:
    """A right vector that no symmetry changes. It is 0 on the orbits that are not listed.

    Attributes:
        columns: (orbits, w) a representative of each orbit.
        masses: (orbits,) the vector's sum over each orbit.
    """

    model: Tissue
    columns: Array
    masses: Array

    @cached_property
    def weights(self) -> Array:
        """Σ observable · vector, for each observable."""
        return observe(self.model, self.columns, self.masses)

    def on_columns(self) -> Array:
        """Its q^w values."""
        w, symmetry = self.columns.shape[1], self.model.symmetry
        require_whole_vector(symmetry, w, 8)
        values = np.zeros(symmetry.kinds**w)
        for origins, renaming in zip(*symmetry.actions(w), strict=True):
            images = np.array(renaming, np.uint8)[self.columns[:, origins]]
            values[encode(images, symmetry.kinds)] += self.masses / symmetry.order(w)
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
    engine: Engine

    def __call__(self, left: bool) -> Array:
        """One of λ1's two vectors, as q^w values."""
        values = self.on_columns()
        return np.ones_like(values) if left else values

    @property
    def weight_error(self) -> float:
        """The error of each weight."""
        larger = float(self.weights.max())
        # A weight exp(−x) is a product of factors that carry the rounding of their exponents.
        return self.error + (self.rounding + 8 * abs(math.log(larger or 1)) * math.ulp(1)) * larger

    def is_within(self, precision: float) -> bool:
        """Whether even the smallest weight has this relative error at most."""
        return bool(
            self.error <= precision * self.weights[self.weights > 0].min(initial=_SMALL_WEIGHT)
        )


def stationary_mode(model: Tissue, state: StationaryState | None) -> Mode:
    """λ1 with this state, or without weights and vectors if it says nothing."""
    build = partial(build_mode, 1, 0.0, model.symmetry.symmetric_sector, "exact", label=STATIONARY)
    if state is None or not state.error < USELESS:
        return build(vectors=NOT_KNOWN)
    shares = state.weights.clip(0, 1)
    weights = Weights.of(model, shares, state.weight_error, state.engine)
    return build(pattern=main_pattern(model, shares), weights=weights, vectors=state)
