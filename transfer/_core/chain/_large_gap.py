"""A mode of a metastable pattern whose gap is not small, extrapolated in the budget.

Here much probability is lost, so each column of the chain is renormalised. The eigenvalue then
converges about geometrically, level by level, and Aitken's formula gives its limit. The error is
an estimate, not a bound, and is never less than the whole of that correction.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse

from transfer._core.chain._follow import follow
from transfer._core.chain._pattern_chain import Estimate, pattern_dual, pattern_masses, phase_turns
from transfer._core.chain._truncated import TruncatedChain
from transfer._core.orbits._basis import root_of_unity
from transfer._types import Array
from transfer.model._tissue import PatternMode

_WARM_START = 50_000  # orbits, from which one level's vector is a safe start for the next
_WATCHED = 16  # steps of growth over which the loss is averaged: several periods of a pattern
_SLOWEST = 0.75  # a sequence that converges more slowly than this says nothing about its limit


class LargeGaps:
    """Follows one pattern's modes from level to level, on a chain around its decay mode."""

    def __init__(self, chain: TruncatedChain, modes: Sequence[PatternMode]) -> None:
        self._chain, self._modes = chain, modes
        self._deviations: dict[str, list[complex]] = {mode.label: [] for mode in modes}
        self._masses: dict[str, Array] = {}
        self._labelled: dict[str, bool] = {}
        self._losses: list[float] = []

    def estimates(self) -> list[Estimate]:
        """The limits, as far as the chain's present level and the earlier ones show them."""
        chain, edges = self._chain, self._chain.edges
        totals = np.bincount(edges.sources, edges.probabilities, len(chain))
        shares = edges.probabilities / totals[edges.sources]
        plain = self._matrix(shares)

        # The loss is measured on growth from all seeds. The modes' own vectors would
        # not do: orbits whose way out lies beyond the budget collect mass in them, erratically.
        masses, returns, loss = (chain.depths == 0) * 1.0, np.zeros(len(chain)), 0.0
        for column in self._modes[0].wave:
            returns[chain.find(column)] = 1
        masses, scale = masses / returns.sum(), returns + 1e-100
        for _ in range(_WATCHED):
            masses, returns = plain @ masses, returns @ plain
            loss, scale = loss + masses @ chain.lost / _WATCHED, np.maximum(scale, returns)
        self._losses.append(loss)

        # A diagonal similarity keeps the eigenvalues. This one scales each orbit by its chance to
        # return to the pattern, so the many other slow modes hardly enter the Krylov space.
        shares *= scale[edges.targets]
        shares /= scale[edges.sources]
        found = []
        for mode in self._modes:
            phases = root_of_unity(phase_turns(chain, mode), mode.period)
            phases = (phases if mode.value.imag else phases.real)[edges.elements]
            found.append(self._follow(mode, self._matrix(shares * phases).dot, scale))
        return found

    def _matrix(self, entries: Array) -> scipy.sparse.coo_array:
        edges, size = self._chain.edges, len(self._chain)
        return scipy.sparse.coo_array((entries, (edges.targets, edges.sources)), (size, size))

    def _follow(self, mode: PatternMode, apply: Callable[[Array], Array], scale: Array) -> Estimate:
        deviations, earlier = self._deviations[mode.label], self._masses.get(mode.label, ())
        if len(earlier) < _WARM_START:
            start = pattern_masses(self._chain, mode)
        else:
            start = np.pad(earlier, (0, len(self._chain) - len(earlier)))
        step = np.abs(np.diff(deviations[-2:])).min(initial=1)
        tolerance = float(np.clip(1e-4 * step, 1e-13, 1e-7))
        start = (start if mode.value.imag else start.real) * scale
        dual = pattern_dual(self._chain, mode) / scale
        found = follow(apply, start, dual, tolerance)
        if len(earlier) < _WARM_START:  # only a start from the pattern gives the weights
            self._labelled[mode.label] = found.labelled
        found = found._replace(labelled=self._labelled[mode.label])
        self._masses[mode.label] = found.vector / scale
        deviations.append(1 - found.value)
        deviation, error = extrapolate(deviations, self._losses)
        own_error, unlabelled = found.judged(self._losses[-1], abs(deviation))
        return Estimate(deviation, error + 3 * own_error + 1e-13, None, unlabelled)


def extrapolate(values: Sequence[complex], losses: Sequence[float]) -> tuple[complex, float]:
    """The limit of the levels' values and its error, given the share of mass that each lost.

    This is Aitken's Δ² process. The steps between levels fall at about the same rate as the losses.
    If the last four do so steadily, the error is the tail of the slowest geometric series that fits
    them. If not, the last value stands. Its error is then three times that tail, and no less than
    the loss or the last steps, because a deeper level may still reveal a long-lived state.
    """
    if losses[-1] == 0:
        return values[-1], 0.0
    if len(values) < 5:
        return values[-1], math.inf
    steps = np.diff(values[-5:])
    sizes = np.abs(steps) + 1e-300
    rate = max(losses[-1] / losses[-2], math.sqrt(losses[-1] / losses[-3]))
    ratios = (steps[1:] * steps[:-1].conj()).real / np.maximum(sizes[:-1] ** 2, 1e-300)
    slowest = max(rate, min(ratios[-1], _SLOWEST))
    if slowest > _SLOWEST:
        return values[-1], math.inf
    if 0.6 * rate < ratios.min() and ratios.max() < min(1.15 * rate, _SLOWEST):
        correction = steps[-1] * ratios[-1] / (1 - ratios[-1])
        tail = sizes[-1] * ratios.max() / (1 - ratios.max())
        return values[-1] + correction, float(max(1.1 * tail, losses[-1] / 20))
    tail = max(sizes[-1], rate * sizes[-2], rate**2 * sizes[-3]) * slowest / (1 - slowest)
    return values[-1], float(max(3 * tail, 2 * losses[-1], 2 * sizes[-1], sizes[-2] / 2))
