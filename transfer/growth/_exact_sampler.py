"""The exact sampler: the tables from which the compiled draw works."""

import numpy as np

from transfer._core.ring._arithmetic import Arithmetic
from transfer._types import Array
from transfer.growth._draw import draw_rings, tabulate_words
from transfer.model._integers import IntegerBonds
from transfer.model._model import Model


class ExactSampler:
    """Draws each next column with exactly the probability T[new, old] of Eq. (5), at any t ≥ 0."""

    def __init__(self, model: Model, t: float) -> None:
        self.arithmetic = arithmetic = Arithmetic.of(model, t)
        # NO_PARENT, which follows the cones, has only the bond within the column.
        energies = np.concatenate([IntegerBonds.of(model).sites(), arithmetic.vertical[None]])
        energies -= energies.max(axis=(1, 2), keepdims=True)  # N(old) cancels such a factor
        sites = arithmetic.weights(energies, arithmetic.pool)
        self._row, inverse_temperature = arithmetic.row(), arithmetic.inverse_temperature
        self._words = tabulate_words(self._row, arithmetic.identity(), sites, inverse_temperature)

    def advance(self, columns: Array, random: np.random.Generator) -> None:
        """Replace each of the uint8 columns, of shape (n, w), by a next one.

        Where a column holds `NO_PARENT`, the new cone has no horizontal bond.
        """
        uniforms = random.random(columns.shape)
        draw_rings(self._row, self._words, self.arithmetic.inverse_temperature, columns, uniforms)
