"""λ5 … λ8 at any even width, as λ₀ · exp(−w·f), where λ₀ is the value at t = 0."""

import math
from dataclasses import replace

from transfer._core._limits import WIDEST_NARROW_RING
from transfer._core._modes import Route, with_weights
from transfer._core._observables import Weights
from transfer._errors import InputError
from transfer._types import Progress
from transfer.model._stripes import stripe_modes
from transfer.model._tissue import PatternMode
from transfer.spectrum._plan import Request
from transfer.spectrum._rate_per_site import limit_of, require_circular_stripes
from transfer.spectrum._result import RatePerSite, ScaledMode
from transfer.spectrum._rings import NarrowRings


def scaled_modes(
    request: Request, labels: tuple[str, ...], progress: Progress
) -> dict[str, ScaledMode]:
    """These labels, from λ5 … λ8. Raises NoRateError if the narrow rings don't converge."""
    model, w, t = request.model, request.w, request.t
    require_circular_stripes(model)
    per_site, error = RatePerSite(model=model, t=t, rate=0.0, error=0.0), 0.0
    if t > 0:
        quick = request.method == "auto" and request.widest == WIDEST_NARROW_RING
        limit = limit_of(NarrowRings(model, t, request.threads, progress), request.widest, quick)
        per_site = replace(per_site, rate=limit.rate, error=limit.error, rings=limit.rings)
        if math.isinf(error := limit.error_at(w)):
            raise InputError(f'w = {w} is too narrow for scaling at t = {t:g}; use `method="auto"`')
    stripes = stripe_modes(model, 4)  # only the momentum depends on the width
    return {label: _scaled(stripes[label], w, per_site, w * error) for label in labels}


def _scaled(stripe: PatternMode, w: int, per_site: RatePerSite, decay_error: float) -> ScaledMode:
    """The mode λ₀·exp(−w·f), where `stripe` holds λ₀ and `decay_error` is the error of w·f."""
    decay = w * per_site.rate
    modulus, gap = math.exp(-decay), -math.expm1(-decay)
    # |λ₀ exp(−decay)| · (exp(decay_error) − 1), in a form that neither overflows nor cancels
    error = math.exp(min(decay_error - decay, 1.0)) * -math.expm1(-decay_error)
    # A similarity does not change under a shift, so it gives no weight to a mode with momentum.
    moving = stripe.sector.momentum > 0
    mode = ScaledMode(
        label=stripe.label,
        value=stripe.value * modulus + 0j,
        error=error + (math.ulp(modulus) if decay else 0.0),
        gap=gap,
        gap_error=error + (math.ulp(gap) if decay else 0.0),
        gap_is_bound=False,
        sector=replace(stripe.sector, momentum=w // 2 * moving),
        pattern="circular",
        method="scaling",
        route=Route("scaling"),
        error_is_bound=False,
        decay=decay,
        decay_error=decay_error,
        per_site=per_site,
    )
    return with_weights(mode, Weights.zero(per_site.model) if moving else None)
