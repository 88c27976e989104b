"""The conversion time of an exact curve, however far away it is.

T is applied until the curve crosses 1/e, or until only the slowest terms of Eq. (10) are left:

    circular(n + 2k) = limit + (circular(n) − limit) · λ5^(2k).

Going two columns at a time takes in the term of λ8 ≈ −λ5 as well.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from transfer._core._modes import Mode
from transfer._errors import CalculationError, InputError
from transfer._runtime._resources import serial_blas
from transfer._types import Array, Progress, no_progress
from transfer.growth._conversion import LEVEL, STARTS_BELOW, Conversion, crossing
from transfer.growth._curves import SymmetricChain
from transfer.growth._exact_curve import ExactCurve
from transfer.growth._result import Stationary, Term
from transfer.growth._start import Start
from transfer.model._model import Model
from transfer.model._stripes import why_unstable

_DIRECT_COLUMNS = 24  # so many cost less to grow than λ5 costs to find
# Relative errors of an extrapolated time: the aim at first, the aim once `patience` has run out,
# and the most that is accepted when no more columns can be grown.
_TIGHT, _LOOSE, _LOOSEST = 1e-9, 1e-3, 0.1
_UNRESOLVED = "it is too far off to grow to, and the slowest modes can't be resolved; raise `t`"


@dataclass(frozen=True)
class Tail:
    """What is known of a curve at large n, where I(n) ≈ limit + c5 · weight · λ5ⁿ.

    Attributes:
        limit: The stationary similarities.
        decay: λ5.
        term: λ5's term in the expansion for this start.
    """

    limit: Stationary | None = None
    decay: Mode | None = None
    term: Term | None = None


def exact_conversion(
    model: Model,
    w: int,
    t: float,
    *,
    stationary: Mode | None = None,
    decay: Mode | None = None,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Conversion:
    """The conversion time from circular stripes, from a few dozen products with T on all columns.

    `stationary` and `decay` are the modes λ1 and λ5, if the caller has them. If neither is given,
    they are found when they are needed.

    Raises:
        TooLargeError: The ring is too wide for all its columns to fit in memory.
    """
    if w % 2:
        return Conversion(note=why_unstable(model, w, "circular") or "")
    with serial_blas():
        sector = SymmetricChain.of(model, w, t, threads, progress)
        start = Start.read("circular", model, w)

        def tail() -> Tail:
            if stationary or decay:
                return Tail(Stationary.of(stationary), decay)
            return find_tail(sector)

        return grow_to_conversion(ExactCurve(sector, start), tail, patience=_DIRECT_COLUMNS + 8)


def find_tail(sector: SymmetricChain) -> Tail:
    """The tail from λ1 and λ5. What does not exist, or can't be resolved, is left None."""
    from transfer.spectrum import leading_modes

    chain = sector.chain
    if chain.t == 0:
        return Tail()
    solve = partial(
        leading_modes,
        sector.model,
        w=chain.w,
        t=chain.t,
        threads=chain.threads,
        progress=sector.progress,
    )
    with suppress(CalculationError, InputError):  # there is no λ5, or it has mixed with others
        modes = solve(only=["lambda1", "lambda5"])
        return Tail(Stationary.of(modes["lambda1"]), modes["lambda5"])
    with suppress(CalculationError, InputError):
        return Tail(Stationary.of(solve(only="lambda1")["lambda1"]))
    return Tail()


def grow_to_conversion(
    grown: ExactCurve, get_tail: Callable[[], Tail], patience: int
) -> Conversion:
    """Grow the curve further, until its conversion time is known.

    Args:
        grown: The curve so far, which may be empty.
        get_tail: Called at most once, if the curve does not cross soon.
        patience: After this many columns, an extrapolation to 0.1% is good enough.
    """
    frozen, tail = grown.sector.chain.t == 0, None
    while True:
        (_, curve, stripes), rounding = grown.values(), grown.rounding
        if len(grown) and (found := conversion_within(curve, rounding)):
            return found
        if len(grown) > _DIRECT_COLUMNS:
            tail = tail or get_tail()
            if frozen and np.abs(curve[-4:] - curve[-8:-4]).max() <= rounding:
                return Conversion(note="at t = 0 the circular similarity stays above 1/e")
            goal = _LOOSEST if grown.is_exhausted else _LOOSE if len(grown) > patience else _TIGHT
            if found := _extrapolate(curve, stripes, tail, rounding, goal):
                return found
            # At its present slope, would the curve get anywhere near 1/e before it has to end?
            reach = np.ptp(curve[-8:]) * grown.most_columns
            hopeless = not frozen and reach < _LOOSE * (curve[-1] - LEVEL)
            if grown.is_exhausted or (hopeless and not (tail.decay and tail.limit)):
                return Conversion(note=_UNRESOLVED)
        grown.sector.progress("following the stripes", len(grown), None)
        grown.extend(2 + len(grown) // 16)


def conversion_within(curve: Array, rounding: float) -> Conversion | None:
    """The conversion time if this exact curve reaches 1/e. Each step has added `rounding` to it."""
    if (time := crossing(curve)) is None:
        return None
    if time == 0:
        return Conversion(note=STARTS_BELOW)
    n = math.ceil(time)
    return Conversion(time, float(rounding * (n + 1) / (curve[n - 1] - curve[n])))


def _extrapolate(
    curve: Array, stripes: Array, tail: Tail, rounding: float, goal: float
) -> Conversion | None:
    """The conversion time from the tail, or None if the curve has to be grown further.

    That is so while the faster modes could still change the time by more than the share `goal`.
    `curve` and `stripes` hold the circular similarity and the probability of E…H so far. Below,
    `excess` is the height of the last four columns above the limit, and `margin` that of 1/e.
    """
    if not (limit := tail.limit):
        return None
    last, excess = len(curve) - 1, curve[-4:] - limit.circular
    noise, margin = rounding * len(curve) + limit.error, LEVEL - limit.circular
    never = f"the circular similarity tends to {limit.circular:.3f}, and never falls to 1/e"
    if np.abs(excess).max() + noise < -_LOOSE * margin:
        return Conversion(note=never)
    if not (decay := tail.decay):
        return None
    if decay.gap_is_bound or not 0 < decay.gap < 1:
        return Conversion(note=_UNRESOLVED) if goal > _TIGHT else None
    rate = -math.log1p(-decay.gap)

    # What the other modes still add, by the smaller of two estimates. The first sums the drift of
    # the curve away from λ5ⁿ over all later columns. At low t that drift is lost in the rounding,
    # so the second compares the curve with λ5's own term.
    drift = np.abs(excess[2:] - excess[:2] * math.exp(-2 * rate)).max() + 2 * rounding
    others = min(drift / rate + noise, 2 * _unexplained(excess, stripes, last, rate, tail) + noise)
    if margin <= 0:
        return Conversion(note=never) if min(excess.min(), 0) - others > margin else None
    if (lowest := excess[2:].min()) <= margin:
        return None
    # Jump ahead by an even number of columns, to just before the crossing. Then continue the even
    # and the odd columns separately for eight more, and interpolate as on a grown curve.
    ahead = math.log(lowest / margin) / rate
    rest = min(ahead, 2 + ahead % 2)
    logarithms = np.log(excess[2:] / lowest) + rate * (rest - np.arange(0, 8, 2)[:, None])
    heights = np.expm1(logarithms).ravel()  # above the level, in units of the margin
    time = last - 1 + (ahead - rest) + (crossing(heights, 0) or 0)
    left_out = float(others / lowest / rate)
    error = float((time - last) * decay.gap_error / decay.gap + noise / margin / rate)
    if left_out > max(goal * time, min(4 * error, _LOOSEST * time)):
        return None
    error += left_out
    # Where even and odd columns differ, the first crossing can move further than the mean curve.
    moved = [crossing(heights, side * rate * min(error, 1)) or 0 for side in (-1, 0, 1)]
    jump = max(moved[0] - moved[1], moved[1] - moved[2])
    return Conversion(time, max(error, jump + max(error - 1, 0)) + 4 * math.ulp(time))


def _unexplained(excess: Array, stripes: Array, last: int, rate: float, tail: Tail) -> float:
    """How far the last columns' excess over the limit may be from c · weight · λ5ⁿ."""
    if not (tail.decay and tail.limit) or tail.decay.weight_error is None:
        return math.inf
    # The weights 1, 2, 1 cancel a term that alternates, and leave λ5's as at the middle column.
    smooth = np.array([math.exp(-rate), 2, math.exp(rate)]) / 4
    if tail.term:
        fall = math.exp(-rate * (last - 1))
        amplitude, error = tail.term.coefficient.real * fall, tail.term.error * fall
    else:  # λ5's right vector has the mass 1 on the stripes, and λ1's has at most its similarity
        amplitude, error = smooth @ stripes[-3:], tail.limit.circular
    weight = complex(tail.decay.circular or 0).real
    miss = abs(smooth @ excess[-3:] - amplitude * weight)
    miss += abs(smooth @ excess[-3:] - excess[-2])  # λ8's term, which may fall at another rate
    return float(miss + error * abs(weight) + abs(amplitude) * tail.decay.weight_error)
