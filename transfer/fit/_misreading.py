"""How labels arise from true cells, and the tests of whether and how cells were misread.

A cell is read rightly with the chance 1 − ε, and else as any of the other q − 1 kinds alike. Its
label is a set of kinds that holds what was read.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, log_softmax, logsumexp, xlogy

from transfer._errors import InputError
from transfer._types import Array
from transfer.fit._chains import END
from transfer.fit._mosaic import Mosaic
from transfer.model._labels import HOLDS
from transfer.model._numbers import non_negative

_LEAST_RATE = 1e-9  # below one cell in the largest mosaic


def read_rate(misread: object) -> float:
    """A user's rate of misreading."""
    rate = non_negative(misread, "misread")
    if rate >= 0.5:
        raise InputError(f"misread = {rate:g} is not below 1/2; write 2% as 0.02")
    return rate


def reading_chances(labels: Array, rate: float) -> Array:
    """P(label | cell) = (1 − ε) [cell in label] + ε (its other kinds)/(q − 1), as [label, cell]."""
    holds = HOLDS[labels]
    others = holds.sum(axis=-1, keepdims=True) - holds
    return np.asarray((1 - rate) * holds + rate * others / (holds.shape[-1] - 1))


def reading_slopes(labels: Array, rate: float) -> Array:
    """u = ∂ ln P(label | cell)/∂ ln ε. The second derivative is u − u², as P is linear in ε."""
    chances = reading_chances(labels, rate)
    return np.asarray((chances - HOLDS[labels]) / np.where(chances > 0, chances, 1))


def neighbour_log_chances(log_weights: Array) -> Array:
    """ln P(cell | its three neighbours), as [left, above, below, cell]."""
    return np.asarray(log_softmax(log_weights[:END, :, None, :] + log_weights[END].T, axis=-1))


def screen(mosaics: Sequence[Mosaic], log_weights: Array) -> float:
    """The evidence of misread cells in whole labels, as 2 Δ ln of a pseudo-likelihood.

    A cell with the chance p between its neighbours would be read so with the chance
    (1 − ε) p + ε (1 − p)/(q − 1). This is the highest gain over ε in the product of these.
    Without misreading each factor has the mean 1, so a large gain is rare whatever its tail.
    """
    logs = neighbour_log_chances(log_weights)
    counts = np.zeros(logs.size)
    for mosaic in mosaics:
        cone, above, below, left = mosaic.free_neighbourhoods()
        entries = np.ravel_multi_index((left, above, below, cone), logs.shape)
        counts += np.bincount(entries, minlength=logs.size)
    own, counts = logs.ravel()[counts > 0], counts[counts > 0]
    others = -np.expm1(own) / (logs.shape[-1] - 1)

    def loss(log_rate: float) -> float:
        rate = math.exp(log_rate)
        shares = [np.full_like(own, 1 - rate), rate * others]
        return -float(counts @ logsumexp([np.zeros_like(own), -own], b=shares, axis=0))

    return max(-2 * float(minimize_scalar(loss, bounds=np.log([_LEAST_RATE, 0.5])).fun), 0.0)


def uniformity_p_value(labels: Array, readings: Array) -> float:
    """The G-test of whether the cells that got a wrong label are of all other kinds alike.

    `readings` [label, cell] are posterior mean counts. They vary less than observed counts would,
    so the test is conservative.
    """
    outside = ~HOLDS[labels]
    wrong, eligible = readings * outside, readings.sum(axis=0) * outside
    expected = (
        wrong.sum(1, keepdims=True) * eligible / np.maximum(eligible.sum(1, keepdims=True), 1)
    )
    freedom = np.maximum((expected > 0).sum(axis=1) - 1, 0).sum()
    statistic = 2 * (xlogy(wrong, wrong) - xlogy(wrong, expected))[expected > 0].sum()
    return float(chdtrc(freedom, max(statistic, 0))) if freedom else 1.0
