"""Find the mode that a given vector mostly consists of, wherever it ranks.

A truncated chain has spurious modes ahead of the wanted one, so ARPACK's choice by modulus is of no
use. Here the Ritz values of each Arnoldi step are judged by the rule for labels instead, with the
mode's right vector at t = 0 for the start, and its left vector at t = 0 for the dual.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from transfer._core._label_rule import LEEWAY, label_misses
from transfer._core.eigen._krylov import orthogonalise
from transfer._types import Array

_STEPS, _RESTARTS = 40, 8  # the size of the Krylov basis, and the most runs
# A chain that loses under this share of the gap has weights good enough to decide a label.
_TELLING_LOSS = 0.01
_CLOSE_CALL = LEEWAY / 2  # a miss within this of the best one leaves the choice open


class Followed(NamedTuple):
    """An eigenvalue, its vector with the first entry 1, and an estimate of the value's error.

    Attributes:
        labelled: Whether it meets the rule. If no mode does, it is the one that comes nearest.
        ambiguity: How far off those eigenvalues lie that meet the rule nearly as well.
    """

    value: complex
    vector: Array
    error: float
    labelled: bool
    ambiguity: float

    def judged(self, loss: float, gap: float) -> tuple[float, bool]:
        """The error, and whether the label is ruled out, on a chain that loses `loss` a step."""
        if loss < _TELLING_LOSS * gap:
            return self.error, not self.labelled
        return self.error + self.ambiguity, False


def follow(
    apply: Callable[[Array], Array], start: Array, dual: Array, tolerance: float
) -> Followed:
    """Arnoldi's method, restarted from the chosen vector until the residual meets the tolerance.

    A restart forgets the other modes' weights, so only the first run can judge the label.
    """
    support, verdicts = np.flatnonzero(dual), []
    basis = np.empty((_STEPS + 1, len(start)), start.dtype)
    for _ in range(_RESTARTS):
        basis[0] = start / np.linalg.norm(start)
        hessenberg = np.zeros((_STEPS + 1, _STEPS), start.dtype)
        for size in range(1, _STEPS + 1):
            vector = apply(basis[size - 1])
            hessenberg[:size, size - 1], norm = orthogonalise(basis[:size], vector)
            values, ritz_vectors = np.linalg.eig(hessenberg[:size, :size])
            firsts = basis[:size, 0] @ ritz_vectors
            overlaps = dual[support] @ basis[:size, support].T
            duals = np.linalg.pinv(ritz_vectors)
            weights = overlaps @ ritz_vectors * duals[:, 0] / overlaps[0]
            slower = np.abs(values)[:, None] * (1 + 1e-6) < np.abs(values)
            misses = label_misses(weights, values, slower)
            chosen = misses.argmin()
            coefficients = ritz_vectors[:, chosen] / firsts[chosen]
            residual = float(abs(coefficients[-1]) * np.abs(vector).sum())
            if residual <= tolerance or norm < 1e-15:
                break
            hessenberg[size, size - 1], basis[size] = norm, vector / norm
        verdicts.append(bool(misses[chosen] < LEEWAY))
        start = (coefficients if np.iscomplexobj(basis) else coefficients.real) @ basis[:size]
        rivals = misses <= misses[chosen] + _CLOSE_CALL
        ambiguity = float(np.abs(values[rivals] - values[chosen]).max())
        if size < _STEPS:
            break
    # The eigenvalue moves by the residual, and by rounding, times its condition number.
    error = (residual + sys.float_info.epsilon) * float(np.linalg.norm(duals[chosen]))
    return Followed(complex(values[chosen]), start, error, verdicts[0], ambiguity)
