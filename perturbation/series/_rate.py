"""The rate per site f of wide rings, with λ5 = exp(−w·f), as an exact series in g."""

import warnings
from fractions import Fraction
from functools import partial

from perturbation.series._expressions import expression
from perturbation.series._rate_result import RateSeries
from perturbation.series._reach import read_order, require_reach
from perturbation.series._ring_rate import RingRate
from perturbation.series._rings import SuccessiveRings
from perturbation.series._stage_progress import StageProgress, share_of_work
from transfer import InputError, Model, ModelWarning
from transfer._face import (
    Number,
    Progress,
    check_model,
    check_progress,
    no_progress,
    thread_count,
    why_unstable,
)

DEFAULT_ORDER = Fraction(5)
_FINEST_STEP = Fraction(1, 100)  # between powers; a finer one comes of couplings with many decimals
_WIDE = 48  # a ring that fits every other pattern with a period of 2, 3, 4, 6 or 8 sites


def rate_series(
    model: Model,
    *,
    order: Number | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> RateSeries:
    """The rate f at which circular stripes are lost, per site and column, through g^order.

    In a wide ring λ5 = exp(−w·f). Each term is that on which three rings of successive even
    widths agree exactly. That it then holds at every larger width is observed, not proven.

    Args:
        model: Any model in which circular stripes are stable at t = 0.
        order: The highest power of g = exp(−1/t), such as 4 or "7/2". By default it is 5, or as
            much of that as takes about a minute.
        threads: For growing the truncated chains. By default, one for each core.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The series, with the width from which each term holds.

    Raises:
        InputError: Circular stripes are not stable or, as TooLargeError, the order would not fit
            in memory even in a narrow ring.

    Warns:
        ModelWarning: The series stops early, because a term differs at every width, needs rings
            that would not fit in memory, or takes long and no `order` was given. `limits` may
            then hold estimates of the later terms. Or the couplings have so many digits that the
            series will be very long.

    Example:
        >>> import perturbation, transfer
        >>> series = perturbation.rate_series(transfer.Model(), order=3)
        >>> series.rate.coeff(perturbation.g, 2), series.from_width[3]
        (29/40, 8)
    """
    model, power = check_model(model), DEFAULT_ORDER if order is None else read_order(order)
    _require_stripes(model, _WIDE)
    stages = StageProgress(check_progress(progress))
    rings = SuccessiveRings(partial(_ring, model, thread_count(threads), stages))
    step = 2 * rings.widest.chain.quantum
    terms = int(power / step) + 1
    share = share_of_work(require_reach(rings.widest.finder, terms - 1, extra=0), terms)
    if step < _FINEST_STEP:
        warnings.warn(
            f"with these couplings the powers of g go in steps of {step}, so the series is long "
            "and slow; round them to simple fractions such as 3/2",
            ModelWarning,
            stacklevel=2,
        )
    # The step that passes the limit on the work takes about as long as all before it.
    stages.begin("expanding the rate", lambda: max(share(rings.known), rings.effort / 2))
    unresolved = rings.converge(terms, at_any_cost=order is not None)
    stable = rings.widest.rate.cut(min(terms, rings.agreed))
    series = RateSeries(
        model=model,
        rate=expression(stable, step),
        order=(stable.terms - 1) * step,
        step=step,
        from_width={k * step: rings.from_width(k) for k in range(stable.terms) if stable.real[k]},
        limits={k * step: limit for k, limit in rings.limits(terms)},
        widest=rings.widest.w,
        unresolved=unresolved,
    )
    for shortfall in series._shortfalls():
        warnings.warn(shortfall, ModelWarning, stacklevel=2)
    return series


def _require_stripes(model: Model, w: int) -> None:
    if reason := why_unstable(model, w, "circular"):
        raise InputError(
            f"there is no rate per site, as {reason}; in the paper's model use 1 < σ/σ′ < 2"
        )


def _ring(model: Model, threads: int, progress: Progress, w: int) -> RingRate:
    _require_stripes(model, w)
    return RingRate(model, w, threads, progress)
