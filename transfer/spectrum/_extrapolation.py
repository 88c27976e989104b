"""The limit of the rings' rates as w grows, and an estimate of its error.

A ring's rate f_w differs from the limit f through the defects that reach all the way round it.
Their weight falls exponentially with w, but radial stripes fit only when 4 divides w, so the steps
from one even width to the next shrink unevenly. Every second width follows one geometric series:

    f_(w + 4) − f ≈ Q · (f_w − f).

Four rings in a row give Q, and with it the rest of the series. This is Aitken's Δ² process, taken
over steps of four sites. The constants were chosen so that the error covers wider rings in
results/scaling/calibrate.py. docs/theory/scaling.md reports how often it does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from transfer.spectrum._result import Ring

_SAFETY = 3.5  # the stated error over the remainder of the geometric series
_SLOWEST = 0.5  # with a larger Q, so few terms say nothing about the limit
# The second step may vanish by chance, so three rings have an error of this share of the first
# step at least.
FIRST_STEP_SHARE = 1 / 20
# A first ring that is far off makes Q look too small, so more rings have an error of this share of
# the last step at least. In the calibration the limit lay up to a tenth of that step further on.
_LAST_STEP_SHARE = 1 / 4
_SPLITTING_SAFETY = 3  # the stated splitting of λ5 … λ8 over its geometric extrapolation


@dataclass(frozen=True)
class Extrapolation:
    """The limit f of some rings' rates.

    Attributes:
        rings: Three or more, of consecutive even widths. Four divides the first.
        rate, error: The limit. The error is infinite if the rings don't converge. It also covers
            the rate of every ring that is wider than these.
        decay: Q, the factor by which four more sites shrink the distance from the limit.
    """

    rings: tuple[Ring, ...]
    rate: float
    error: float
    decay: float

    @property
    def relative_error(self) -> float:
        """Infinite if the limit is not positive."""
        return self.error / self.rate if self.rate > 0 else math.inf

    def error_at(self, w: int) -> float:
        """The error of `rate` as −ln(λ/λ₀) / w, for each of λ5 … λ8 in a ring of even width."""
        if w < self.rings[0].w:
            return math.inf
        if w > self.rings[-1].w:
            return self.error + _splitting(self.rings, self.decay, w)
        ring = self.rings[(w - self.rings[0].w) // 2]
        own = _splitting(self.rings, self.decay, w) if ring.splitting is None else ring.splitting
        return self.error + abs(ring.rate - self.rate) + ring.error + own


def extrapolate(rings: Sequence[Ring]) -> Extrapolation:
    """The limit of the rates of three or more rings, whose widths are such as 4, 6, 8, 10."""
    last, rate = rings[-1], rings[-1].rate
    steps = [_distance(*pair) for pair in pairwise(rings)]
    if len(rings) == 3:  # too few for Q, so there is no correction and the error is generous
        decay = _share(steps[1], steps[0])
        error = max(steps[1], FIRST_STEP_SHARE * steps[0])
    elif (decay := _decay(rings, steps)) > _SLOWEST:
        error = math.inf
    else:
        rest = decay / (1 - decay)
        rate += rest * (last.rate - rings[-3].rate)
        remainder = rest * max(_distance(last, rings[-3]), steps[-1])
        error = max(_SAFETY * remainder, _LAST_STEP_SHARE * steps[-1])
    # Unless λ5 … λ8 draw together, λ6 is no guide to the others.
    error += last.error + _splitting(rings, decay, last.w + 4)
    return Extrapolation(tuple(rings), rate, error, decay)


def _decay(rings: Sequence[Ring], steps: Sequence[float]) -> float:
    """Q, from the last step and that of four sites earlier.

    Either may be small by chance. So the step between them stands in for the earlier one if it is
    larger, and a second estimate that does not rest on the last step is a lower limit.
    """
    latest = _share(steps[-1], max(steps[-3], steps[-2]))
    if len(rings) > 4:
        return max(latest, _share(steps[-2], max(steps[-4], steps[-3])))
    return max(latest, _share(_distance(rings[1], rings[3]), _distance(rings[0], rings[3])) ** 2)


def _splitting(rings: Sequence[Ring], decay: float, w: int) -> float:
    """An upper estimate of `Ring.splitting` in a wider ring, from those of the first three."""
    first, second, third = (ring.splitting or 0.0 for ring in rings[:3])
    factor = min(1.0, max(decay, _share(third, max(first, second, rings[2].error))))
    largest: float = max(
        second * factor ** ((w - rings[1].w) / 4), third * factor ** ((w - rings[2].w) / 4)
    )
    return _SPLITTING_SAFETY * largest


def _distance(first: Ring, second: Ring) -> float:
    """The most by which the two rates may differ."""
    return abs(first.rate - second.rate) + first.error + second.error


def _share(part: float, whole: float) -> float:
    """part / whole, taking 0/0 as 0, and any other quotient by 0 as 1, which means no decay."""
    return part / whole if whole else float(part > 0)
