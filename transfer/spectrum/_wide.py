"""The paper's modes without a solve on all columns: from truncated chains, by scaling, or both."""

import math
from contextlib import suppress
from dataclasses import replace

from transfer._core._limits import WIDEST_CHEAP
from transfer._core._modes import Mode, leading, with_better_weights, without_vectors
from transfer._core.chain._chain_spectrum import ChainSpectrum
from transfer._core.stationary._state import stationary_mode
from transfer._core.stationary._wide import wide_state
from transfer._errors import CalculationError
from transfer._runtime._resources import serial_blas
from transfer._types import Progress
from transfer.spectrum._full_solve import solve_in_full
from transfer.spectrum._plan import CIRCULAR, Request, make_plan
from transfer.spectrum._rate_per_site import LARGEST_ERROR, NoRateError, chain_error_forecast
from transfer.spectrum._result import Plan, ScaledMode, Spectrum
from transfer.spectrum._rings import NarrowRings
from transfer.spectrum._scaling import scaled_modes

_UNBEATEN = 1e-7  # if a chain has this relative error, scaling would hardly improve on it
_COLD = 1e-12  # below this `chain_error_forecast` the chain is usually unbeaten, and goes first
_HOPELESS = 0.25  # above this one it gives no digit of λ5, nor any stationary state
_UNDERFLOW = 1e-200  # near the end of the range of floats, no method resolves a gap


def solve_wide(request: Request, plan: Plan, progress: Progress) -> Spectrum:
    """Run a plan whose engine is not the full ring."""
    if plan.engine == "scaling":
        modes, method = _by_scaling(request, plan.labels, progress), "scaling"
    elif plan.engine == "truncated chain":
        modes, method = _from_chains(request, plan.labels, progress), "truncated"
    else:
        modes = _best_of_both(request, plan, progress)
        methods = sorted({mode.method for mode in modes if mode.label != "lambda1"})
        method = "+".join(methods) or "truncated"
    found = leading([[mode] for mode in modes], len(modes))
    model, w, t = request.model, request.w, request.t
    return Spectrum(model=model, w=w, t=t, method=method, modes=found, plan=plan)


def _from_chains(request: Request, labels: tuple[str, ...], progress: Progress) -> list[Mode]:
    """From chains that grow until they are precise, or very large."""
    model, w, t = request.model, request.w, request.t
    with serial_blas():
        chains = ChainSpectrum(model, w, t, request.threads, progress, request.limits)
        others = tuple(label for label in labels if label != "lambda1")
        modes = list(chains.modes(others, extrapolate=True).values())
        if "lambda1" in labels:
            modes.append(_stationary(request, chains, progress))
    return modes


def _by_scaling(request: Request, labels: tuple[str, ...], progress: Progress) -> list[Mode]:
    """λ5 … λ8 from the rate per site, which says nothing of λ1's weights."""
    modes = [_unknown_stationary(request)] if "lambda1" in labels else []
    if circular := tuple(label for label in labels if label in CIRCULAR):
        modes += scaled_modes(request, circular, progress).values()
    return modes


def _best_of_both(request: Request, plan: Plan, progress: Progress) -> list[Mode]:
    """Each mode by scaling or from a small chain, whichever has the smaller error."""
    model, w, t, labels = request.model, request.w, request.t, plan.labels
    circular = tuple(label for label in labels if label in CIRCULAR)
    radial = tuple(label for label in labels if label not in (*CIRCULAR, "lambda1"))
    with serial_blas():
        limits = replace(request.limits, chain_transitions=plan.transitions)
        chains = ChainSpectrum(model, w, t, request.threads, progress, limits)
        modes = _circular_modes(request, circular, chains, progress) if circular else []
        found = chains.modes(radial, extrapolate=True).values()
        modes += [mode for mode in found if mode.gap_error < 1 or request.labels]
        rates = [mode.per_site.rate for mode in modes if isinstance(mode, ScaledMode)]
        if "lambda1" in labels and chain_error_forecast(w, max(rates, default=0)) > _HOPELESS:
            modes.append(_unknown_stationary(request))
        elif "lambda1" in labels:
            modes.append(_stationary(request, chains, progress))
    return modes


def _circular_modes(
    request: Request, labels: tuple[str, ...], chains: ChainSpectrum, progress: Progress
) -> list[Mode]:
    """λ5 … λ8 from scaling or the chain. A method is not tried where it is forecast to lose."""
    chained: dict[str, Mode] = {}
    if request.t == 0 or _narrow_forecast(request, (4,), progress) < _COLD:
        chained = chains.modes(labels, extrapolate=True)
        if _worst_error(chained, labels) <= _UNBEATEN:
            return list(chained.values())
    try:
        scaled = scaled_modes(request, labels, progress)
    except NoRateError:
        if not _narrow_forecast(request, (4, 6), progress) > _HOPELESS:
            chained = chained or chains.modes(labels, extrapolate=True)
        # Radial modes that were asked for by name are not withheld for the sake of the others.
        nothing_else = set(request.labels) <= {*labels, "lambda1"}
        if nothing_else and _worst_error(chained, labels) > LARGEST_ERROR:
            raise
        return list(chained.values())
    mode = scaled[labels[0]]
    if chain_error_forecast(request.w, mode.per_site.rate) * mode.decay < mode.decay_error:
        with suppress(CalculationError):
            chained = chained or chains.modes(labels, extrapolate=True)
    return [_better(mode, chained.get(label)) for label, mode in scaled.items()]


def _narrow_forecast(request: Request, widths: tuple[int, ...], progress: Progress) -> float:
    """`chain_error_forecast` by the most hopeful of these rings, or NaN if one has no rate."""
    rings = NarrowRings(request.model, request.t, request.threads, progress)
    with suppress(CalculationError):
        return chain_error_forecast(request.w, min(rings.full(w).rate for w in widths))
    return math.nan


def _worst_error(modes: dict[str, Mode], labels: tuple[str, ...]) -> float:
    """The largest relative error of a gap, which is 1 for a label that is missing."""
    errors = [mode.gap_error / mode.gap for mode in modes.values() if mode.gap > _UNDERFLOW]
    return max(errors, default=0.0) if len(modes) == len(labels) else 1.0


def _better(scaled: Mode, chained: Mode | None) -> Mode:
    """The mode with the smaller error, and the chain's weights if it has any."""
    if chained is None or chained.gap_is_bound:
        return scaled
    if chained.gap_error < scaled.gap_error:
        return chained
    return with_better_weights(scaled, chained)


def _stationary(request: Request, chains: ChainSpectrum, progress: Progress) -> Mode:
    """λ1, from all columns wherever that is cheap, and else from the chains."""
    model, w, t = request.model, request.w, request.t
    if t > 0 and w <= WIDEST_CHEAP:
        alone = replace(request, modes=None, labels=("lambda1",), method="auto", checkpoint=None)
        return solve_in_full(alone, make_plan(alone), progress)[0]
    mode = without_vectors(stationary_mode(model, wide_state(model, w, t, chains)))
    return replace(mode, method="truncated")


def _unknown_stationary(request: Request) -> Mode:
    """λ1 = 1, without its weights."""
    return replace(without_vectors(stationary_mode(request.model, None)), method="scaling")
