"""Find the terms of the rate per site that no longer depend on the ring's width.

A term of −ln(λ5)/w stops depending on w once the ring is wider than the defects that contribute to
it, as in a linked-cluster expansion. So three rings of successive even widths are expanded side by
side, and wherever they disagree the narrowest gives way to a wider one. Two would not be enough,
since radial stripes fit only every other even ring.

Some terms never converge. If the ends of a domain move at random at t = 0, it can shrink away from
any length, and the ring's width cuts off that walk. The term then tends to its limit geometrically.
Still later terms can grow with the width, and have no limit.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

from perturbation.series._newton import stride
from perturbation.series._power_series import PowerSeries
from perturbation.series._ring_rate import RingRate
from transfer import TooLargeError
from transfer._face import available_memory

_FIRST_WIDTHS = (4, 6, 8)
# A defect that is longer by a period of the patterns, 4 sites, costs a higher power. So a term that
# still changes at every step after three wider rings never converges. Other changes get twice that.
_MOST_WIDENINGS = 3
_BYTES_PER_TRANSITION = 400  # of the widest ring: with the other two, and the sort of their edges
# No step follows one that took a ring this much `work`, unless an exact term was asked for by its
# order. All steps together then take up to about a minute.
_MOST_WORK = 1_200_000
_NO_MEMORY = "the rings for its next term would not fit in memory"


def _common_terms(first: PowerSeries, second: PowerSeries) -> int:
    """How many leading terms are known in both, and the same."""
    return (first - second).cut(min(first.terms, second.terms)).valuation


class SuccessiveRings:
    """Three rings of successive even widths, and the rates of the narrower ones before them."""

    def __init__(self, ring: Callable[[int], RingRate]) -> None:
        self._ring, self._rings = ring, list(map(ring, _FIRST_WIDTHS))
        self._narrower: dict[int, PowerSeries] = {}
        self._stride, self._growth = stride(self.widest.chain), 1.0
        self._most_work = math.inf

    @property
    def widest(self) -> RingRate:
        return self._rings[-1]

    @property
    def agreed(self) -> int:
        """The number of terms that the three rings have in common."""
        return min(_common_terms(ring.rate, self.widest.rate) for ring in self._rings)

    @property
    def effort(self) -> float:
        """The work of the last step, as a share of that after which the rings stop."""
        return max(ring.work for ring in self._rings) / self._most_work

    def from_width(self, power: int) -> int:
        """The width from which every ring had the agreed terms through x^power."""
        rates = self._narrower.items()
        others = [w for w, rate in rates if _common_terms(rate, self.widest.rate) <= power]
        return max(others, default=_FIRST_WIDTHS[0] - 2) + 2

    def converge(self, terms: int, *, at_any_cost: bool) -> str | None:
        """Advance and widen the rings until they agree on so many terms, or say why they don't."""
        self._most_work = math.inf if at_any_cost else _MOST_WORK
        widenings = Counter[int]()  # by the power that called for them
        while (disputed := self.agreed) < terms:
            if self.effort > 1:
                return "later terms take long, and are worked out only if an order is given"
            goal = min(terms, disputed + self._stride)
            if not self._advance(goal):
                return _NO_MEMORY
            if self.agreed > disputed:
                continue
            is_moving = all(self._changes(disputed))
            if widenings[disputed] >= _MOST_WIDENINGS * (1 if is_moving else 2):
                differs = f"its next term differs from ring to ring up to w = {self.widest.w}"
                return self.widest.unresolved or differs
            wider = self._ring(self.widest.w + 2)
            # It joins only once it is solved, so that running out of memory loses no term.
            if not _advanced(wider, goal):
                return _NO_MEMORY
            narrowest, *self._rings = *self._rings, wider
            self._narrower[narrowest.w] = narrowest.rate
            widenings[disputed] += 1
        return None

    def limits(self, terms: int) -> Iterator[tuple[int, tuple[float, float]]]:
        """Beyond the agreed terms: each power, with its limit and an error, while they converge.

        A term's second change must be at most half its first. If it goes on so, the two together
        are at least three times all the changes to come.
        """
        self._most_work = _MOST_WORK
        for power in range(self.agreed, terms):
            if self.known <= power and self.effort <= 1:
                self._advance(min(terms, power + self._stride))
            earlier, later = map(abs, self._changes(power))
            if self.known <= power or 2 * later > earlier:
                return
            value = self.widest.rate.coefficient(power)[0]
            if value or earlier:
                error = earlier + later + abs(value - Fraction(float(value)))
                yield power, (float(value), float(error))

    @property
    def known(self) -> int:
        """The number of terms that all three rings have been expanded to."""
        return min(ring.rate.terms for ring in self._rings)

    def _changes(self, power: int) -> tuple[Fraction, Fraction]:
        """The change of one coefficient from the first ring to the second, and on to the third."""
        first, second, third = (ring.rate.coefficient(power)[0] for ring in self._rings)
        return second - first, third - second

    def _advance(self, terms: int) -> bool:
        """Expand the three rings further, unless the widest would likely outgrow the memory."""
        before, most = self.widest.chain.transitions, available_memory() / _BYTES_PER_TRANSITION
        if terms > self.widest.chain.budget + 1 and before * self._growth > most:
            return False
        fitted = all(_advanced(ring, terms) for ring in self._rings)
        if self.widest.chain.transitions > before > 100:  # a chain's first steps are no guide
            self._growth = self.widest.chain.transitions / before
        return fitted


def _advanced(ring: RingRate, terms: int) -> bool:
    """Expand one ring further, and say whether the memory sufficed."""
    try:
        ring.advance(terms)
    except TooLargeError:
        return False
    return True
