"""Refuse an order that would outgrow the memory, from how fast a small chain grows."""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from perturbation.series._newton import RootFinder, UnresolvedError, stride
from transfer import InputError, TooLargeError
from transfer._face import (
    Number,
    TruncatedChain,
    available_memory,
    exact_number,
    size_text,
    state_count,
)

# The trial chain is grown to so many entries or strides, and solved to so many entries. Each takes
# a fraction of a second.
_TRIAL_ENTRIES, _SOLVED_ENTRIES = 50_000, 1_000
_TRIAL_STRIDES = 40
# The peak memory for each entry of λ − T, its fill-in included, and for each term of that entry.
# Both are fitted to runs of 20 to 300 MiB, at w = 4 to 32 and ratios from 11/10 to 7/4.
_BYTES_PER_ENTRY, _BYTES_PER_TERM = 1600, 140


def read_order(order: Number) -> Fraction:
    """Check the highest power of g that is asked for."""
    if (power := exact_number(order, "order")) < 0:
        raise InputError(f"order = {power} is negative; use a power of g such as 7/2")
    return power


def require_reach(finder: RootFinder, budget: int, extra: int) -> Callable[[int], float]:
    """Check that the series fit through x^(budget + extra), and else name the order that does.

    Returns the estimate that was used: the bytes that are needed, as a function of the budget.
    """
    growth, available = _Growth(finder, budget + extra), available_memory()

    def too_large(power: int) -> bool:
        return growth.memory(power + extra) > available

    # Long-lived classes make the chain larger, by a factor that only solving a low order shows.
    if not too_large(growth.solvable):
        with suppress(UnresolvedError):
            finder.advance(growth.solvable + 1)
        growth.deepening = _entries(finder.chain) / growth.entries(finder.chain.budget)
    if not too_large(budget):
        return growth.memory
    step = 2 * finder.chain.quantum
    fits = bisect_left(range(min(budget, 2**62)), True, key=too_large) - 1
    raise TooLargeError(
        f"order {budget * step} at w = {finder.chain.w} needs about "
        f"{size_text(growth.memory(budget + extra))} of memory, "
        f"and {size_text(available)} is available; "
        + (f"the highest order that fits is {fits * step}" if fits >= 0 else "lower `w`")
        + ("; a ratio with a smaller denominator goes further" if step < 1 / 100 else "")
    )


class _Growth:
    """The size of the chain by budget: counted while that is cheap, and geometric beyond.

    Attributes:
        solvable: A budget that is so small that solving it takes no time.
        deepening: The factor by which long-lived classes enlarge the chain.
    """

    def __init__(self, finder: RootFinder, budget: int) -> None:
        model, w = finder.chain.model, finder.chain.w
        chain = TruncatedChain(model, w, 0, list(finder.mode.wave))
        self._stride = stride(chain)
        self._budgets, self._counts = [0], [_entries(chain)]
        last = min(budget, _TRIAL_STRIDES * self._stride)
        while chain.budget < last and self._counts[-1] < _TRIAL_ENTRIES:
            chain.grow(min(last, chain.budget + max(1, self._stride // 4)))
            self._budgets.append(chain.budget)
            self._counts.append(_entries(chain))
        span = max(1, min(2 * self._stride, chain.budget))
        earlier = np.interp(chain.budget - span, self._budgets, self._counts)
        self._rate = math.log(self._counts[-1] / earlier) / span
        self._most = (min(state_count(w), 1e100) / model.symmetry.order(w) + 100) ** 2
        self.solvable = self._budgets[max(0, bisect_left(self._counts, _SOLVED_ENTRIES) - 1)]
        self.deepening = 1.0

    def entries(self, budget: int) -> float:
        """The entries of λ − T, before the chain is deepened."""
        beyond = min(max(0, budget - self._budgets[-1]) * self._rate, 300)
        return float(np.interp(float(budget), self._budgets, self._counts)) * math.exp(beyond)

    def memory(self, budget: int) -> float:
        """The peak, in bytes."""
        entries = min(self.entries(budget) * max(1, self.deepening), self._most)
        digits = budget / self._stride  # the coefficients get longer with the order
        return entries * (_BYTES_PER_ENTRY + (_BYTES_PER_TERM + 2 * digits) * (budget + 1))


def _entries(chain: TruncatedChain) -> int:
    return len(np.unique(chain.edges.sources.astype(np.int64) * len(chain) + chain.edges.targets))
