"""The rule that decides which mode of T keeps the label of a `PatternMode`.

At t = 0 such a mode has the eigenvalue λ₀, and a right vector y and a left vector x
on a pattern's columns, with x·y = 1. At any t, x·Tⁿy = Σ (x·r)(l·y) λⁿ over all modes, and these
weights (x·r)(l·y) sum to 1. A mode keeps the label while its weight is within 1/2 of 1 and its
eigenvalue lies in the quarter of the plane around λ₀. Rank plays no part. But once slower modes
carry half of the weight, a faster one does not tell the pattern's fate, and a weight near 1 there
is an accident. That counts the sum over all slower modes, and the sum of the moduli in the quarter.
"""

import numpy as np

from transfer._types import Array

LEEWAY = 0.5  # a mode deserves the label if its miss is less than this
_OVERTAKEN = 9  # added to a miss; finite, so that the mode that comes nearest can still be chosen


def in_quarter(ratios: Array) -> Array:
    """Which of the ratios λ/λ₀ lie in the quarter of the plane around the positive axis."""
    return np.asarray(ratios.real > np.abs(ratios.imag))


def label_misses(
    weights: Array, ratios: Array, slower: Array, copies: Array | None = None
) -> Array:
    """For each of n modes its *miss*: |weight − 1|, or much more if it is out on other grounds.

    Args:
        weights: (n,) their weights (x·r)(l·y).
        ratios: (n,) λ/λ₀.
        slower: (n, n) whether the mode of the column is certainly slower than that of the row.
        copies: (n, n) whether two modes can't be told apart. Such modes pool their weights.
    """
    # Weights outside the quarter are shrunk and not erased, so that they can still break a tie.
    own = weights * np.where(in_quarter(ratios), 1, 1e-9)
    carried = np.maximum(np.abs(slower @ weights), slower @ np.abs(own))
    pooled = own if copies is None else copies @ own
    return np.asarray(np.abs(pooled - 1) + _OVERTAKEN * (carried >= LEEWAY))
