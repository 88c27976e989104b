"""The exact likelihood of labels on a narrow ring, by filtering over all q^w columns.

The chance of each true column, given the labels so far, is carried from step to step by
T = D · K^(⊗w) · N⁻¹ of Eq. (5), and multiplied by the chance of the next labels. The first column
comes from the pool, and ln L is conditional on its labels.
"""

import math
from functools import reduce

import numpy as np

from transfer._types import Array
from transfer.fit._chains import separated
from transfer.fit._misreading import reading_chances
from transfer.fit._mosaic import INSERTED, Mosaic
from transfer.model._labels import NO_SITE

WIDEST = 8  # 1.7 million columns of six kinds, and a tenth of a second for each step


def is_narrow(mosaic: Mosaic, widest: int = WIDEST) -> bool:
    """Whether it is a ring of one width, with straight rows, that can be filtered."""
    w = mosaic.labels.shape[2]
    is_whole = (mosaic.labels != NO_SITE).all() and (mosaic.parents[:, 1:] == np.arange(w)).all()
    return mosaic.ring and w <= widest and bool(is_whole)


def filtered_log_likelihood(mosaic: Mosaic, log_weights: Array, rate: float) -> float:
    """ln P(the labels | those of the first column), at this site table and rate of misreading."""
    vertical, field = (np.exp(table - table.max()) for table in separated(log_weights))
    w = mosaic.labels.shape[2]
    cells = np.indices([len(vertical)] * w, sparse=True)
    within = reduce(np.multiply, (vertical[cells[site - 1], cells[site]] for site in range(w)))
    normalisation = _on_each_site(field[:INSERTED].T, within)
    total = 0.0
    for labels in mosaic.labels:
        first, *others = reading_chances(labels, rate)
        belief = reduce(np.multiply.outer, first * field[INSERTED] / field[INSERTED].max())
        for chances in others:
            if not belief.any():
                return -math.inf
            belief = within * _on_each_site(field[:INSERTED], belief / belief.sum() / normalisation)
            belief *= reduce(np.multiply.outer, chances)
            total += math.log(belief.sum()) if belief.any() else -math.inf
    return total


def _on_each_site(matrix: Array, tensor: Array) -> Array:
    """tensor · matrix^(⊗w). Each product moves its axis to the end, so all end up in order."""
    for _ in range(tensor.ndim):
        tensor = np.tensordot(tensor, matrix, (0, 0))
    return tensor
