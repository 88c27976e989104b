"""Compute one point, in this process or on a worker."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from transfer._core._limits import WIDEST_IN_FULL
from transfer._core._modes import Mode, lifetime_of
from transfer._errors import CalculationError, InputError, NoLabelError, TooLargeError
from transfer._types import Array, BlockMap, Progress, no_progress
from transfer.growth import (
    Conversion,
    conversion_by_sampling,
    exact_conversion,
    growth_curves,
    read_width,
)
from transfer.model._columns import PATTERNS, pattern_columns
from transfer.model._stripes import why_unstable
from transfer.rates import Forecast, decay_rates
from transfer.spectrum import NoRateError, leading_modes
from transfer.sweep._result import SweepPoint, Task

_VAGUE = 0.1  # shares with a larger error than this are not given
_LIFETIMES = 8  # the wait for stationarity, after which 0.03% of a start is left
_LEAST_STEPS, _USUAL_STEPS, _MOST_STEPS = 40, 100, 500  # columns; the usual if λ5 is not known
_WIDEST_CURVE = 10  # an exact curve takes seconds up to here
_NEEDS_SAMPLING = 'in a wide ring it takes sampling, which the method "auto" does'
_OUTLASTS = (
    f"the stripes outlast {_MOST_STEPS} sampled columns; python -m transfer.nucleation predicts it "
    "for a wide ring"
)


def compute_point(
    task: Task, threads: int, map_blocks: BlockMap | None = None, progress: Progress = no_progress
) -> SweepPoint:
    """The task's point. A fault is recorded in it, so that the other points can go on."""
    try:
        if task.trajectories is None:
            return _solved(task, threads, progress)
        if task.method == "auto" and (point := _too_slow_to_sample(task, threads, progress)):
            return point
        return _sampled(task, threads, map_blocks, progress)
    except (CalculationError, InputError) as error:
        return SweepPoint.blank(task, str(error))
    except Exception as error:
        return SweepPoint.blank(task, f"{type(error).__name__}: {error}")


def _why_no_decay(task: Task) -> str | None:
    reason = why_unstable(task.model, task.w, "circular")
    return reason and f"no λ5: {reason}"


def _why_no_conversion(task: Task, lifetime: float | None) -> str:
    """For a ring that is too wide for an exact curve, and is not sampled."""
    if reason := why_unstable(task.model, task.w, "circular"):
        return reason
    if task.t == 0:
        return "at t = 0 circular stripes last for ever"
    return _OUTLASTS if (lifetime or 0) > _MOST_STEPS else _NEEDS_SAMPLING


def _solved(task: Task, threads: int, progress: Progress) -> SweepPoint:
    """The point from `leading_modes`: λ5 is the decay, and λ1 holds the stationary shares."""
    method = "auto" if task.method == "exact" else task.method
    solve = partial(
        leading_modes,
        task.model,
        w=task.w,
        t=task.t,
        method=method,
        threads=threads,
        progress=progress,
    )
    reason = _why_no_decay(task)
    always = [] if method == "scaling" else ["lambda1"]  # scaling gives no stationary state
    spectrum = None
    try:
        spectrum = None if reason else solve(only=[*always, "lambda5"])
    except NoLabelError as error:
        reason, spectrum = "no λ5: it has mixed with other modes", error.spectrum
    except NoRateError:
        reason = "no λ5: the narrow rings don't converge at this t"
    if not spectrum and always:
        spectrum = solve(only=always)
    modes = {mode.label: mode for mode in spectrum or ()}
    stationary, decay = modes.get("lambda1"), modes.get("lambda5")
    method = spectrum.method if spectrum else method
    point = replace(SweepPoint.blank(task), method=method, note=reason or "")
    point = _with_decay(point, decay, method) if decay else point

    in_full = spectrum and spectrum.plan and spectrum.plan.engine == "full ring"
    if stationary and (in_full or task.w <= _WIDEST_CURVE):
        setting = task.model, task.w, task.t
        options: dict[str, Any] = {"threads": threads, "progress": progress}
        find = partial(exact_conversion, *setting, stationary=stationary, decay=decay, **options)
        point = _with_conversion(point, find)
    else:
        point = replace(point, conversion_note=_why_no_conversion(task, point.lifetime))

    if stationary is None:
        return _noted(point, "no shares: scaling gives λ5 alone")
    if task.t == 0:
        return _noted(point, "no shares: at t = 0 they depend on the start")
    if stationary.radial is None or stationary.circular is None or stationary.weight_error is None:
        return _with_shares(point, 0, 0, math.inf)
    return _with_shares(
        point, stationary.radial.real, stationary.circular.real, stationary.weight_error
    )


def _with_decay(point: SweepPoint, decay: Mode, method: str) -> SweepPoint:
    return replace(
        point,
        lambda5=decay.value.real,
        lambda5_method=method,
        error=decay.error,
        error_is_bound=decay.error_is_bound,
        gap=decay.gap,
        gap_error=decay.gap_error,
        gap_is_bound=decay.gap_is_bound,
        lifetime=decay.lifetime,
        lifetime_error=decay.lifetime_error if decay.gap else 0.0,
    )


def _with_conversion(point: SweepPoint, find: Callable[[], Conversion]) -> SweepPoint:
    """The point with its conversion time or, if `find` fails, with the reason."""
    try:
        found = find()
    except TooLargeError:  # its advice names arguments that a sweep does not have
        found = Conversion(note="the curve would not fit in memory")
    except (CalculationError, InputError) as error:
        found = Conversion(note=str(error))
    return replace(
        point, conversion=found.time, conversion_error=found.error, conversion_note=found.note
    )


def _too_slow_to_sample(task: Task, threads: int, progress: Progress) -> SweepPoint | None:
    """The point from the solver, if circular stripes would outlast every trajectory."""
    if _why_no_decay(task):
        return None
    with suppress(CalculationError, InputError):  # then sampling says what it can
        if task.t == 0 or Forecast.of(task.model, task.w, task.t, threads).gap * _MOST_STEPS < 1:
            # At w = 12 "exact" would solve on all columns, for minutes.
            method = "truncated" if task.w == WIDEST_IN_FULL else "exact"
            return _solved(replace(task, method=method), threads, progress)
    return None


def _sampled(
    task: Task, threads: int, map_blocks: BlockMap | None, progress: Progress
) -> SweepPoint:
    """The point by sampling. With the method "auto", λ5 is from scaling if that is better."""
    options: dict[str, Any] = {
        "w": read_width(task.w, threads),
        "t": task.t,
        "trajectories": task.trajectories,
        "seed": task.seed,
        "threads": threads,
        "progress": progress,
        "map_blocks": map_blocks,
    }
    point = _with_best_decay(replace(SweepPoint.blank(task), method="sample"), task, options)
    point = _with_conversion(
        point, partial(conversion_by_sampling, task.model, most_steps=_MOST_STEPS, **options)
    )
    if task.t == 0:
        return _noted(point, "no shares: at t = 0 they depend on the start")

    steps = _USUAL_STEPS
    if point.lifetime is not None:
        steps = math.ceil(min(max(_LEAST_STEPS, _LIFETIMES * point.lifetime), _MOST_STEPS))
    shares, noise, spread = _grown_shares(task, steps, options)
    if spread > 2 * noise and steps < _MOST_STEPS:  # some start is slower to fade than the stripes
        shares, noise, spread = _grown_shares(task, min(4 * steps, _MOST_STEPS), options)
    return _with_shares(point, shares[0], shares[1], math.hypot(noise, spread))


def _with_best_decay(point: SweepPoint, task: Task, options: dict[str, Any]) -> SweepPoint:
    """The sampled point with λ5, from scaling or from sampling, whichever has the smaller error."""
    if reason := _why_no_decay(task):
        return _noted(point, reason)
    scaled = None
    if task.method == "auto":
        setting = {name: options[name] for name in ("w", "t", "threads", "progress")}
        with suppress(CalculationError, InputError):
            (decay,) = leading_modes(task.model, only="lambda5", method="scaling", **setting)
            scaled = _with_decay(point, decay, "scaling")
            least_sampling_error = (decay.lifetime or 0) / math.sqrt(options["trajectories"])
            if (decay.lifetime_error or 0) <= least_sampling_error:
                return scaled
    rate = decay_rates(task.model, exact=False, **options)[0]
    if rate.estimate is None:
        needed = rate.trajectories_needed
        advice = f"it needs {needed:,} trajectories" if needed else rate.cause
        return scaled or _noted(point, f"no λ5: {advice}")
    gap, error = 1 - rate.estimate, rate.error or 0.0
    if scaled and (scaled.error or 0) < error:
        return scaled
    lifetime = lifetime_of(gap)
    spread = max(abs(lifetime_of(gap + side * error) - lifetime) for side in (-1, 1))
    point = replace(point, lambda5=rate.estimate, error=error, gap=gap, gap_error=error)
    return replace(point, lambda5_method="sample", lifetime=lifetime, lifetime_error=spread)


def _grown_shares(task: Task, steps: int, options: dict[str, Any]) -> tuple[Array, float, float]:
    """The stationary similarities, Eq. (7) at a large n, by growth from several starts.

    Where no stripes fit, the only start is random, and its middle column is compared with its last.

    Returns:
        The radial and circular similarity, each the midpoint over the starts; the largest
        standard error; and half of the largest range over the starts.
    """
    starts = [*(name for name in PATTERNS if pattern_columns(name, 4 + task.w % 4)), "random"]
    curves = [
        growth_curves(task.model, start=start, steps=steps, method="sample", **options)
        for start in starts
    ]
    columns = [steps] if len(starts) > 1 else [steps // 2, steps]
    ends = np.hstack([[curve.radial[columns], curve.circular[columns]] for curve in curves])
    noise = max(max(curve.radial_error[-1], curve.circular_error[-1]) for curve in curves)
    return (ends.max(axis=1) + ends.min(axis=1)) / 2, noise, np.ptp(ends, axis=1).max() / 2


def _with_shares(point: SweepPoint, radial: float, circular: float, error: float) -> SweepPoint:
    if error > _VAGUE:
        if point.method == "sample":
            return _noted(point, "no shares: growth has not forgotten its start")
        return _noted(point, "no shares: the stationary mode can't be resolved")
    radial, circular = np.clip([radial, circular], 0, 1).tolist()
    return replace(point, radial=radial, circular=circular, share_error=float(error))


def _noted(point: SweepPoint, note: str) -> SweepPoint:
    return replace(point, note=f"{point.note}; {note}" if point.note else note)
