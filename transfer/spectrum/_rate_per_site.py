"""The rate per site f at which radial domains nucleate in circular stripes: λ5 = exp(−w·f).

This file chooses the rings and refuses what they can't tell. `_rings.py` solves each ring, and
`_extrapolation.py` takes the limit.
"""

import math
from contextlib import suppress
from dataclasses import replace

from transfer._core._limits import WIDEST_NARROW_RING
from transfer._core.eigen._coarse import LEAST_MODULUS
from transfer._errors import CalculationError, InputError, TooLargeError
from transfer._runtime._resources import thread_count
from transfer._types import Progress, no_progress
from transfer.model._arguments import check_progress
from transfer.model._model import Model, check_model
from transfer.model._numbers import non_negative
from transfer.model._stripes import why_unstable
from transfer.spectrum._extrapolation import FIRST_STEP_SHARE, Extrapolation, extrapolate
from transfer.spectrum._plan import SAMPLE_CURVES, check_widest
from transfer.spectrum._result import RatePerSite, Ring
from transfer.spectrum._rings import MOST_TRANSITIONS, NarrowRings

_WIDEST_TRUNCATED = 14  # a small chain is too rough at w = 16 to add anything
# A further ring is used only if its own error is below this share of the limit's error so far.
# A rougher one would add more noise to the steps than it takes from the extrapolation.
WORTHWHILE = 0.2

# Thresholds on the relative error of f:
_FINE = 1e-6  # below it no further ring is sought, and a chain stands in for a solve on all columns
_PROMISING = 0.1  # below it with three rings, a temperature is safe to advise
LARGEST_ERROR = 0.25  # above it the rate is refused, since not even its first digit is known
_HOPELESS = 0.5  # above it the next ring would not help, so the refusal need not wait for it

# Thresholds on `chain_error_forecast`:
_QUICK_CHAIN = 1e-10  # below it, as at t ≤ 0.15, a chain takes less time than all columns do
LATE_START = 1e-3  # below it the rings may start from w = 8, since a chain can supply w = 12

_ADVISED = (0.4, 0.25, 0.1)  # a refusal tries these temperatures, and names one that works


class NoRateError(InputError, CalculationError):
    """The narrow rings give no rate per site. The input is at fault, but only solving shows it."""


def rate_per_site(
    model: Model,
    t: float = 0.4,
    *,
    widest: int = WIDEST_NARROW_RING,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> RatePerSite:
    """The nucleation rate f of radial domains in circular stripes, per site and column.

    It is the limit of −ln|λ6| / w over rings of even width, where λ6 is the mode of Eq. (A6) that
    is i at t = 0. In a wide ring λ5 … λ8 all have the modulus exp(−w·f).

    Args:
        model: The couplings and the pool.
        t: The temperature, 0 or more.
        widest: The widest ring to solve on all its columns: 8, 10 or 12. Up to 10 takes seconds,
            and 12 takes gigabytes. At low t, truncated chains add wider rings in any case.
        threads: By default, one for each core. The result does not depend on it.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The rate, an estimate of its error, and the rings that it rests on.

    Raises:
        InputError: The request makes no sense, the model has no stable circular stripes or, as
            TooLargeError, the widest ring would not fit in memory.
        CalculationError: The rings don't converge, as at high t or near σ/σ′ = 1. This error is
            an InputError too.

    Example:
        >>> found = rate_per_site(Model(), 0.4)
        >>> print(f"{found.rate:.6f} ± {found.error:.0e}")
        0.010716 ± 8e-06
    """
    model, progress = check_model(model), check_progress(progress)
    t, widest, threads = non_negative(t, "t"), check_widest(widest), thread_count(threads)
    require_circular_stripes(model)
    if t == 0:
        return RatePerSite(model=model, t=t, rate=0.0, error=0.0)
    limit = limit_of(NarrowRings(model, t, threads, progress), widest)
    return RatePerSite(model=model, t=t, rate=limit.rate, error=limit.error, rings=limit.rings)


def require_circular_stripes(model: Model) -> None:
    """Refuse a model in which there is nothing for radial domains to nucleate in."""
    for w in (10**6, 4, 6):  # in a wide ring, and in the narrow ones that stand for it
        if why := why_unstable(model, w, "circular"):
            raise InputError(
                f"there is no rate per site, since {why}; {SAMPLE_CURVES}, from a random start"
            )


def limit_of(rings: NarrowRings, widest: int, quick: bool = False) -> Extrapolation:
    """The rate per site at t > 0. Raises NoRateError, with a way out, if there is none.

    With `quick`, three rings that give a rate are enough where the fourth would be slow to solve.
    """
    rings.progress("solving narrow rings", 0, None)
    try:
        three = _from_three_rings(rings, _HOPELESS)
        # The coarse chain does not see so fast a λ6, and w = 10 then takes five times as long.
        is_slow = math.exp(-WIDEST_NARROW_RING * three.rate) < LEAST_MODULUS
        if quick and is_slow and three.relative_error <= LARGEST_ERROR:
            return three
        return _extended(rings, three, widest)
    except CalculationError as error:
        cause = str(error)
    with suppress(CalculationError):
        if limit := _without_narrowest(rings, widest):
            return limit
    raise NoRateError(f"there is no rate per site at t = {rings.t:g}: {cause}; {_way_out(rings)}")


def _is_promising(rings: NarrowRings, tolerance: float) -> bool:
    """Whether w = 4 and 6, which take milliseconds, leave hope of this relative error."""
    four, six = rings.full(4), rings.full(6)
    least_error = max(six.splitting or 0, FIRST_STEP_SHARE * abs(four.rate - six.rate))
    return least_error <= tolerance * six.rate


def _from_three_rings(rings: NarrowRings, tolerance: float) -> Extrapolation:
    """The limit of w = 4, 6 and 8. Raises CalculationError above this relative error."""
    if not _is_promising(rings, tolerance):
        raise CalculationError("the rings don't converge (λ5 … λ8 are far apart at w = 4 and 6)")
    four, six = rings.full(4), rings.full(6)
    _require(limit := extrapolate([four, six, _exact_ring(rings, 8, six.rate)]), tolerance)
    return limit


def _without_narrowest(rings: NarrowRings, widest: int) -> Extrapolation | None:
    """The limit from w = 8 on, if t is low enough for truncated chains to reach w = 12.

    At low t a defect that wraps round a ring of 4 or 6 sites can be far likelier than any local
    one, so that those rings say nothing about wide ones.
    """
    if chain_error_forecast(12, rate := rings.full(4).rate) > LATE_START:
        return None
    rings, found = replace(rings, first=8), []
    for w in (8, 10, 12):
        if not (ring := _ring(rings, w, widest, rate, _PROMISING)):
            return None
        found.append(ring)
        rate = ring.rate
    _require(limit := extrapolate(found), _HOPELESS)
    return _extended(rings, limit, widest)


def _extended(rings: NarrowRings, limit: Extrapolation, widest: int) -> Extrapolation:
    """The limit with every further ring that helps. Raises CalculationError if it stays rough."""
    for w in range(limit.rings[-1].w + 2, _WIDEST_TRUNCATED + 1, 2):
        if limit.relative_error <= _FINE:
            break
        if not (ring := _ring(rings, w, widest, limit.rate, WORTHWHILE * limit.relative_error)):
            break
        _require(limit := extrapolate([*limit.rings, ring]), _HOPELESS)
    _require(limit, LARGEST_ERROR)
    return limit


def _ring(rings: NarrowRings, w: int, widest: int, rate: float, tolerance: float) -> Ring | None:
    """The ring of w sites. Above `widest` it is None unless a chain reaches this relative error."""
    if w > widest:
        # A ring that only refines the limit gets less time than one that a late start depends on.
        most = MOST_TRANSITIONS // 4 if w > rings.first + 4 else MOST_TRANSITIONS
        return _from_chain(rings, w, rate, tolerance, most)
    return _exact_ring(rings, w, rate)


def _exact_ring(rings: NarrowRings, w: int, rate: float) -> Ring:
    """The ring on all its columns, unless a chain is quicker and precise. `rate` is about f."""
    quicker = w > WIDEST_NARROW_RING or chain_error_forecast(w, rate) < _QUICK_CHAIN
    try:
        return (quicker and _from_chain(rings, w, rate, _FINE)) or rings.full(w)
    except TooLargeError:
        advice = f"use `widest={w - 2}`" if w > 8 else "free some memory"
        raise TooLargeError(f"the ring of w = {w} would not fit in memory; {advice}") from None


def _from_chain(
    rings: NarrowRings, w: int, rate: float, tolerance: float, most: int = MOST_TRANSITIONS
) -> Ring | None:
    """The ring from a small truncated chain, if that has this relative error or less."""
    if chain_error_forecast(w, rate) <= tolerance:
        with suppress(CalculationError, TooLargeError):
            ring = rings.truncated(w, most)
            return ring if ring.error <= tolerance * ring.rate else None
    return None


def chain_error_forecast(w: int, rate: float) -> float:
    """Roughly the least relative error that a small truncated chain reaches, where f is `rate`.

    The chain leaves out columns with several defects, whose weight grows as a power of w·f. The
    square and the factor fit the best cases at w = 10 and 12 and t from 0.25 to 0.4.
    """
    return (w * rate) ** 2 / 10


def _require(limit: Extrapolation, tolerance: float) -> None:
    if not limit.relative_error <= tolerance:
        rates = ", ".join(f"{ring.rate:.3g}" for ring in limit.rings)
        raise CalculationError(
            f"the rings don't converge (w = {limit.rings[0].w} to {limit.rings[-1].w} give {rates})"
        )


def _way_out(rings: NarrowRings) -> str:
    """Advice for a refusal: a temperature at which the rings are seen to converge, or sampling."""
    for t in sorted(set(_ADVISED) - {rings.t}, key=lambda t: abs(t - rings.t)):
        with suppress(CalculationError):
            if _is_promising(other := replace(rings, t=t), _PROMISING):
                with suppress(CalculationError):
                    _from_three_rings(other, _PROMISING)
                    return f"use `t={t}`, or {SAMPLE_CURVES}"
                break  # a second ring of 8 sites would keep the user waiting
    if rings.model.ratio not in (None, paper := Model().ratio):
        return f"they converge at a low t and a σ/σ′ near {paper}; or {SAMPLE_CURVES}"
    return SAMPLE_CURVES
