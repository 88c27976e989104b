"""What a vector says about the model's observables: the weights I^(λ) of Eq. (10)."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from transfer._runtime._resources import blocks
from transfer._types import Array
from transfer.model._columns import ring_sum
from transfer.model._tissue import Tissue

# "exact" stands for what needs no calculation: λ1 = 1, and weights that a symmetry makes 0.
Engine: TypeAlias = Literal[
    "exact", "eigensolver", "elimination", "censored chain", "truncated chain", "scaling"
]

_MOSTLY = 0.6  # the mean of an observable above which a mode is said to live on its pattern


class Weights(NamedTuple):
    """A mode's weight for each observable, an estimate of their error, and who found them."""

    values: dict[str, complex]
    error: float
    engine: Engine

    @classmethod
    def of(
        cls, model: Tissue, values: Iterable[complex], error: float, engine: Engine
    ) -> "Weights":
        """From values in the order of the model's observables."""
        return cls(dict(zip(model.observables, map(complex, values), strict=True)), error, engine)

    @classmethod
    def zero(cls, model: Tissue) -> "Weights":
        """Those outside the fully symmetric sector, since no symmetry changes an observable."""
        return cls(dict.fromkeys(model.observables, 0j), 0.0, "exact")


def observe(model: Tissue, columns: Array, masses: Array) -> Array:
    """Σ observable(column) · mass for each observable, over columns (n, w) with real masses."""
    tables = model.observables.values()
    weights = np.zeros(len(tables))
    for block in blocks(len(masses)):  # a ring sum takes 8·w bytes a column
        counts = [ring_sum(table, columns[block]) for table in tables]
        weights += np.array(counts) @ masses[block] / columns.shape[1]
    return weights


def main_pattern(model: Tissue, means: Iterable[float]) -> str:
    """The pattern of a vector whose columns have these means of the observables, or "mixed"."""
    named = zip(model.observables, means, strict=True)
    return next((name for name, mean in named if mean > _MOSTLY), "mixed")
