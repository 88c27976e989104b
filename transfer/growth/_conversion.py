"""The conversion time: the column at which the mean circular similarity first falls to 1/e.

It is interpolated linearly between two columns.
"""

import math
from dataclasses import dataclass

import numpy as np

from transfer._types import Array

LEVEL = 1 / math.e
STARTS_BELOW = "the circular similarity is below 1/e from the start"
_STANDARD_ERRORS = 2  # standard errors by which a sampled curve must pass the level
_WIDEST_BAND = 0.2  # over 1/e ± 0.2, the mean slope of an exponential is within 12% of that at 1/e


@dataclass(frozen=True)
class Conversion:
    """A conversion time in columns with its error, or else a note that says why there is none."""

    time: float | None = None
    error: float | None = None
    note: str = ""


def crossing(curve: Array, level: float = LEVEL) -> float | None:
    """Where the curve, interpolated linearly, is first at or below the level. None if it never is.

    >>> crossing(np.array([1.0, 0.75, 0.25]), 0.5)
    1.5
    """
    n = int(np.argmax(curve <= level))
    if curve[n] > level:
        return None
    return float(n - (level - curve[n]) / (curve[n - 1] - curve[n])) if n else 0.0


def not_reached(curve: Array) -> Conversion:
    """No conversion time, because this curve ends too soon."""
    state = f"the circular similarity is {curve[-1]:.2f} at column {len(curve) - 1:,}"
    # At t = 0 it never falls, however many steps are taken.
    advice = "raise `t` or `steps`" if curve[-1] == 1 else "raise `steps`"
    return Conversion(note=f"{state}, and has not clearly fallen to 1/e; {advice}")


def sampled_conversion(curve: Array, errors: Array) -> Conversion:
    """From a sampled circular similarity and its standard errors, both of shape (steps + 1,).

    The standard error is that of the curve over its slope. Two neighbouring columns give a noisy
    slope, so it is taken across two standard errors on either side of the level. This is Woodruff's
    interval for a quantile (J. Am. Stat. Assoc. 47, 635, 1952).
    """
    if (time := crossing(curve)) is None:
        return not_reached(curve)
    if time == 0:
        return Conversion(note=STARTS_BELOW)
    if not np.isfinite(errors).all():  # a single trajectory
        return Conversion(time, math.inf)
    if (curve + _STANDARD_ERRORS * errors).min() > LEVEL:  # noise on a plateau could have crossed
        return not_reached(curve)
    noise = float(np.interp(time, np.arange(len(curve)), errors))
    if noise == 0:  # at t = 0 all trajectories may agree
        return Conversion(time, 0.0)
    band = min(_STANDARD_ERRORS * noise, _WIDEST_BAND)
    high, low = min(LEVEL + band, curve[0]), max(LEVEL - band, curve.min())
    columns = (crossing(curve, low) or 0) - (crossing(curve, high) or 0)
    return Conversion(time, float(noise * columns / (high - low)))
