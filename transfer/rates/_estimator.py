"""The rate estimator: λ5 from sampled trajectories, with its standard error.

The signal d(n) is the chance that column n is exactly E, F, G or H from a circular start, less the
same chance from a radial start. By Eq. (7) the stationary term cancels, so d(n) tends to a multiple
of λ5ⁿ. Over a window of columns first … last, for which see `gap_of` in `_window.py`,

    λ5^lag ≈ (d(first + lag) + … + d(last)) / (d(first) + … + d(last − lag)).

A lag of 2 is blind to λ8 ≈ −λ5, and a lag of 1 is less noisy where few survive a step. This is a
ratio estimator, and its standard error comes from the delta method (Cochran, Sampling Techniques).

The paper's estimator, Eq. (B6), is the ratio I(n + 1)/I(n) of the circular similarity. It is given
for comparison. It is biased, because I has a plateau and half-converted columns count toward it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from transfer._types import Array
from transfer.growth import Ensemble, Start, Workers, pair_counts
from transfer.rates._window import Window, gap_of, starts, weights

PAPER_COLUMNS = range(10, 31)  # the n of the paper's ratios I(n + 1)/I(n)


@dataclass(frozen=True)
class Decay:
    """Sums over trajectories, each being a circular start less its radial companion.

    Attributes:
        exposure: The denominator of the ratio: the columns spent in circular stripes.
        loss: The denominator less the numerator: about `lag` times the number of decays.
        products: The 2×2 sums of squares and products of each trajectory's loss and exposure.
    """

    window: Window
    trajectories: int
    loss: int
    exposure: int
    products: Array

    @property
    def decays(self) -> float:
        """About how many trajectories decayed in the window."""
        return self.loss / self.window.lag

    @property
    def gap(self) -> float:
        """The estimate of 1 − λ5."""
        return gap_of(self.loss, self.exposure, self.window.lag)

    @property
    def standard_error(self) -> float:
        """By the delta method, but never less than one decay would make."""
        squares = self._squares(self.exposure, -self.loss) / self.exposure**2
        squares *= self.trajectories / max(1, self.trajectories - 1)
        lag = self.window.lag
        slope = lag * (1 - self.gap) ** (lag - 1)  # of λ^lag
        return max(math.sqrt(squares), lag) / self.exposure / slope

    @property
    def has_survivors(self) -> bool:
        """Whether the ratio's numerator stands clear of its own noise."""
        numerator = self.exposure - self.loss
        return min(numerator, self.exposure) > 2 * math.sqrt(self._squares(-1, 1))

    def _squares(self, of_loss: int, of_exposure: int) -> int:
        """Σ (of_loss · loss + of_exposure · exposure)², in integers, since its terms cancel."""
        factors = np.array([of_loss, of_exposure], object)
        return int(factors @ self.products @ factors)


def measure(
    ensemble: Ensemble, windows: Sequence[Window], workers: Workers
) -> tuple[list[Decay], float | None]:
    """The decay over each window, and the paper's estimate, Eq. (B6), unless it divides by 0."""
    totals = np.zeros((len(windows), 3, 2), object)
    pairs = np.zeros(PAPER_COLUMNS.stop + 1, object)
    work = partial(_grow_block, ensemble, tuple(windows))
    cones = ensemble.w * sum(steps for _, steps in _runs(ensemble.w, windows))
    for sums, counts in workers.map(work, ensemble, cones):
        totals += sums
        pairs += counts.astype(object)
    decays = [
        Decay(window, ensemble.trajectories, total[0, 0], total[0, 1], total[1:])
        for window, total in zip(windows, totals, strict=True)
    ]
    if not pairs[PAPER_COLUMNS].all():
        return decays, None
    return decays, float(np.mean([pairs[n + 1] / pairs[n] for n in PAPER_COLUMNS]))


def _runs(w: int, windows: Sequence[Window]) -> list[tuple[Start, int]]:
    """Each start, with the columns to grow from it. The first also serves the paper's estimate."""
    last = max(window.last for window in windows)
    first, *others = starts(w)
    return [(first, max(last, PAPER_COLUMNS.stop)), *((start, last) for start in others)]


def _grow_block(ensemble: Ensemble, windows: Sequence[Window], block: int) -> tuple[Array, Array]:
    """Grow one block of trajectories from both starts, and sum what the estimators need.

    Returns:
        Shape (windows, 3, 2): the loss and the exposure, then the two rows of `Decay.products`.
        And for each column n up to 31, the number of circular pairs from the circular start.
    """
    factors = [weights(window.first, window.last, window.lag) for window in windows]
    tallies = np.zeros((len(windows), 2, len(ensemble.members(block))), np.int64)
    pairs = np.zeros(PAPER_COLUMNS.stop + 1, np.int64)
    for stream, (start, steps) in enumerate(_runs(ensemble.w, windows)):
        sign = -1 if stream else 1
        for step, columns in enumerate(ensemble.grow(start, steps, block, stream)):
            circular = pair_counts(columns)[1]
            if stream == 0 and step < len(pairs):
                pairs[step] = circular.sum()
            signal = sign * (circular == ensemble.w)  # only E, F, G and H have no other pair
            for window, factor, tally in zip(windows, factors, tallies, strict=True):
                if window.first <= step <= window.last:
                    tally += factor[:, step - window.first, None] * signal
    sums = [np.vstack([tally.sum(axis=1), tally @ tally.T]) for tally in tallies]
    return np.array(sums).astype(object), pairs
