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
from transfer.spectrum._rate_per_site import LARGEST_ERROR, NoRateError, chain_error_forecast
from transfer.spectrum._request import CIRCULAR, WIDEST_CHAIN, Request
from transfer.spectrum._result import ScaledMode, Spectrum
from transfer.spectrum._rings import Rings
from transfer.spectrum._scaling import scaled_modes

# A chain costs in proportion to its transitions times w. This much takes a second or two.
_CHAIN_WORK = 6_000_000
_UNBEATEN = 1e-7  # if a chain has this relative error, scaling would hardly improve on it
_COLD = 1e-12  # below this `chain_error_forecast` the chain is usually unbeaten, and goes first
_HOPELESS = 0.25  # above this one it gives no digit of λ5, nor any stationary state
_UNDERFLOW = 1e-200  # near the end of the range of floats, no method resolves a gap


def from_chains(request: Request, progress: Progress) -> Spectrum:
    """`method="truncated"`: chains that grow until they are precise, or very large."""
    labels = request.chain_labels()
    with serial_blas():
        chains = ChainSpectrum(
            request.model, request.w, request.t, request.threads, progress, request.limits
        )
        others = tuple(label for label in labels if label != "lambda1")
        modes = list(chains.modes(others, extrapolate=True).values())
        if "lambda1" in labels:
            modes.append(_stationary(request, chains, progress))
    return _spectrum(request, modes, "truncated")


def by_scaling(request: Request, progress: Progress) -> Spectrum:
    """`method="scaling"`: λ5 … λ8 from the rate per site."""
    modes = scaled_modes(request, request.scaling_labels(), progress)
    return _spectrum(request, list(modes.values()), "scaling")


def best_for_wide_ring(request: Request, progress: Progress) -> Spectrum:
    """`method="auto"` above w = 12: each mode by the quick method with the smaller error."""
    model, w, t = request.model, request.w, request.t
    labels = request.wide_labels()
    circular = tuple(label for label in labels if label in CIRCULAR)
    radial = tuple(label for label in labels if label not in (*CIRCULAR, "lambda1"))
    modes: list[Mode] = []
    if w > WIDEST_CHAIN:
        modes += scaled_modes(request, circular, progress).values() if circular else ()
        modes += [_unknown_stationary(request)] * ("lambda1" in labels)
        return _spectrum(request, modes, "scaling")
    with serial_blas():
        limits = replace(request.limits, chain_transitions=_CHAIN_WORK // w)
        chains = ChainSpectrum(model, w, t, request.threads, progress, limits)
        modes += _circular_modes(request, circular, chains, progress) if circular else []
        found = chains.modes(radial, extrapolate=True).values()
        modes += [mode for mode in found if mode.gap_error < 1 or request.labels]
        rates = [mode.per_site.rate for mode in modes if isinstance(mode, ScaledMode)]
        if "lambda1" in labels and chain_error_forecast(w, max(rates, default=0)) > _HOPELESS:
            modes.append(_unknown_stationary(request))
        elif "lambda1" in labels:
            modes.append(_stationary(request, chains, progress))
    methods = sorted({mode.method for mode in modes if mode.label != "lambda1"})
    return _spectrum(request, modes, "+".join(methods) or "truncated")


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
        if _worst_error(chained, labels) > LARGEST_ERROR and set(request.labels) <= {
            *labels,
            "lambda1",
        }:
            raise
        return list(chained.values())
    mode = scaled[labels[0]]
    if chain_error_forecast(request.w, mode.per_site.rate) * mode.decay < mode.decay_error:
        with suppress(CalculationError):
            chained = chained or chains.modes(labels, extrapolate=True)
    return [_better(mode, chained.get(label)) for label, mode in scaled.items()]


def _narrow_forecast(request: Request, widths: tuple[int, ...], progress: Progress) -> float:
    """`chain_error_forecast` by the most hopeful of these rings, or NaN if one has no rate."""
    rings = Rings(request.model, request.t, request.threads, progress)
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
        return solve_in_full(alone, progress)[0]
    mode = without_vectors(stationary_mode(model, wide_state(model, w, t, chains)))
    return replace(mode, method="truncated")


def _unknown_stationary(request: Request) -> Mode:
    """λ1 = 1, without its weights."""
    return replace(without_vectors(stationary_mode(request.model, None)), method="scaling")


def _spectrum(request: Request, modes: list[Mode], method: str) -> Spectrum:
    found = leading([[mode] for mode in modes], len(modes))
    return Spectrum(model=request.model, w=request.w, t=request.t, method=method, modes=found)
