"""The rate per site of one ring, −ln(λ5)/w, as a power series.

A ring that has lost its circular stripes is taken never to regain them. That is no part of the
rate at which they are lost, and without it most columns on the way out need not be solved for.
"""

import numpy as np

from perturbation.series._newton import RootFinder, UnresolvedError
from perturbation.series._power_series import PowerSeries
from transfer import Model
from transfer._face import Array, PatternChains, Progress, similarity_pairs, stripe_modes

# The way back from radial stripes costs more the wider the ring. These rings keep it, so that no
# term is said to hold at a width at which it still shows in λ5. Wider ones would take too long.
_WITH_WAY_BACK = (4, 8, 12)
_WORK_PER_ORBIT = 500  # eliminating one takes as long as finding so many transitions, as timed
_STRETCH = 4  # vertical pairs. A kink in radial stripes can hold three circular ones in a row.


class RingRate:
    """Follows the rate of a ring with stable circular stripes up through the orders.

    Attributes:
        rate: The terms that are known so far.
        unresolved: Why there can be no more, or None.
    """

    def __init__(self, model: Model, w: int, threads: int, progress: Progress) -> None:
        mode = stripe_modes(model, w)["lambda5"]
        self.w, self.chain = w, PatternChains(model, w, 0, threads, progress).around(mode)
        absorbing = None if w in _WITH_WAY_BACK else _has_lost_the_stripes
        self.finder = RootFinder(self.chain, mode, progress, absorbing)
        self.rate = PowerSeries.of([], [], 1)
        self.unresolved: str | None = None

    @property
    def work(self) -> int:
        """A measure of the time that the last step took, which is the same on any machine."""
        return self.chain.transitions + _WORK_PER_ORBIT * self.finder.orbits

    def advance(self, terms: int) -> None:
        """Work out `rate` modulo x^terms at least, or as far as that can be done."""
        if self.rate.terms >= terms or self.unresolved:
            return
        try:
            self.finder.advance(terms)
        except UnresolvedError as reason:
            self.unresolved = str(reason)
        self.rate = self.finder.value.logarithm().scaled(-1, self.w)


def _has_lost_the_stripes(columns: Array) -> Array:
    """For columns of shape (n, w), whether no stretch of circular stripes is left."""
    is_striped = similarity_pairs("circular")[columns, np.roll(columns, -1, axis=1)] > 0
    stretches = np.all([np.roll(is_striped, -k, axis=1) for k in range(_STRETCH)], axis=0)
    return np.asarray(~stretches.any(axis=1))
