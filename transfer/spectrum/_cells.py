"""Gaps and lifetimes as the cells of a table."""

import math

from transfer._core._modes import lifetime_of
from transfer._io._digits import at_least, at_most, concise

WAIT = "mean wait for the first radial domain"
_SYMMETRIC = 0.2  # the relative error of a lifetime up to which its two sides are about equal


def gap_text(gap: float, error: float, unresolved: bool) -> str:
    """1 − |λ|, or its upper limit if `gap` is `unresolved` and only that."""
    if error >= 1:
        return "?"
    if unresolved:
        return f"< {at_most(gap)}"
    return "0" if gap == 0 else concise(gap, error)


def lifetime_text(gap: float, error: float, unresolved: bool) -> str:
    """−1/ln(1 − gap), with the error that follows from that of the gap."""
    if error >= 1:
        return "?"
    if unresolved:
        return f"> {at_least(lifetime_of(gap))}"
    if gap == 0:
        return "∞"
    error += math.ulp(gap)
    return _between(*(lifetime_of(gap + side * error) for side in (1, 0, -1)))


def short_lifetime_text(modulus: float, error: float) -> str:
    """−1/ln(modulus), for a small eigenvalue, whose digits 1 − gap would lose."""

    def lifetime(size: float) -> float:
        return 0.0 if size <= 0 else math.inf if size >= 1 else -1 / math.log(size)

    return _between(*(lifetime(modulus + side * error) for side in (-1, 0, 1)))


def lifetime_with_error_text(lifetime: float, error: float) -> str:
    """A lifetime 1/x, given its `error` toward longer times. That toward shorter ones is less."""
    if math.isinf(lifetime):
        return "∞"
    decay_error = 1 / lifetime - 1 / (lifetime + error)
    return _between(1 / (1 / lifetime + decay_error), lifetime, lifetime + error)


def _between(shortest: float, lifetime: float, longest: float) -> str:
    """A lifetime within these limits: as "2.9(1)" if they are close, or else as a range."""
    if longest == 0:
        return "0"
    if math.isinf(longest):
        return f"> {at_least(min(shortest, 1e308))}" if shortest else "?"
    if shortest == 0:
        return f"< {at_most(longest, 2)}"
    error = max(longest - lifetime, lifetime - shortest) + 4 * math.ulp(lifetime)
    if error > _SYMMETRIC * lifetime:
        return f"{at_least(shortest, 2)} to {at_most(longest, 2)}"
    return concise(lifetime, error)
