"""The exact draw of a ring that is wider than the one before it."""

import numpy as np

from transfer._types import Array
from transfer.growth import NO_PARENT, ExactSampler
from transfer.model._model import Model
from transfer.retina._insertion import draw_widened, site_matrices

PLACES = ("energy", "random")


class WideningSampler:
    """Draws the next ring and its parents, with the inserted sites placed as `places` says.

    By "energy", the placement is drawn together with the cones, so N sums over both. At "random",
    one of the C(w + k − 1, k) placements is drawn first, and N is that placement's own. Without
    insertions both are T, Eq. (5), and use the same random numbers as `growth_curves`.
    """

    def __init__(self, model: Model, t: float, places: str) -> None:
        self._places, self._fixed = places, ExactSampler(model, t)
        arithmetic = self._fixed.arithmetic
        horizontal = arithmetic.horizontal_weights()
        sites = site_matrices(arithmetic.vertical_weights(), horizontal)
        tables = arithmetic.row(), arithmetic.identity(), sites, horizontal
        self._weights = *tables, arithmetic.inverse_temperature

    def widen(self, old: Array, width: int, random: np.random.Generator) -> tuple[Array, Array]:
        """The uint8 cones and the int32 parents, both (n, width), after the rings `old`, (n, w)."""
        count, w = old.shape
        new = np.full((count, width), NO_PARENT, np.uint8)
        parents = np.full((count, width), -1, np.int32)
        if width > w and self._places == "energy":
            draw_widened(*self._weights, old, random.random((count, width, 2)), new, parents)
            return new, parents
        is_child = np.tile(np.arange(width) < w, (count, 1))
        if width > w:
            is_child[:, 1:] = random.permuted(is_child[:, 1:], axis=1)
        new[is_child], parents[is_child] = old.ravel(), np.tile(np.arange(w), count)
        self._fixed.advance(new, random)
        return new, parents
