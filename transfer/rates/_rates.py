"""The public entry to Monte Carlo rates: estimate λ5, and set the exact value beside it."""

import math
from collections import Counter
from dataclasses import replace
from decimal import ROUND_CEILING, Context

from transfer._core._modes import Mode
from transfer._errors import CalculationError, InputError, NoLabelError, TooLargeError
from transfer._types import BlockMap, Progress, counted, no_progress
from transfer.growth import (
    MOST_TRAJECTORIES,
    SAMPLERS,
    Ensemble,
    Workers,
    read_seed,
    read_sweeps,
    read_trajectories,
    read_width,
    read_workers,
)
from transfer.model._arguments import one_of, shown, true_or_false
from transfer.model._lists import Values, read_temperatures
from transfer.model._model import Model, check_model
from transfer.model._numbers import check_integer, non_negative
from transfer.model._stripes import why_unstable
from transfer.rates._estimator import PAPER_COLUMNS, measure
from transfer.rates._result import Rate, Rates, fit_rates
from transfer.rates._window import LEAST_EVENTS, NARROW, Forecast
from transfer.spectrum import leading_modes

_TRAJECTORIES = {"sample": 16384, "metropolis": 256}
_MOST_STEPS = 10**6  # a block's sums of squares must fit in 64 bits
_USEFUL_ERROR = 0.05  # of the gap; an exact value that is vaguer than this would test nothing
_LEAST_SEEN = 20  # decays; four standard deviations below the `LEAST_EVENTS` that were forecast

_SKIPPED = "the exact value was skipped, so the estimate stands alone"
_UNREACHED = "no exact value is within reach, so the estimate stands alone"
_FROZEN = "circular stripes last for ever, so no number of trajectories is enough; use a higher t"
_MIXED = (
    "circular stripes have no single rate of decay, since λ5 can't be told from other modes here"
)
_IF_MIXED = "use another t or w, or transfer.growth for the whole curve"


def decay_rates(
    model: Model,
    *,
    w: int,
    t: Values = 0.4,
    method: str = "sample",
    trajectories: int | None = None,
    sweeps: int | None = None,
    steps: int = 500,
    seed: int | None = None,
    exact: bool = True,
    threshold: float = 4.0,
    threads: int | None = None,
    progress: Progress = no_progress,
    map_blocks: BlockMap | None = None,
) -> Rates:
    """Monte Carlo estimates of λ5, the decay of circular stripes, beside the exact values.

    The estimate follows the share of trajectories whose column is exactly E, F, G or H, less
    the share among as many trajectories from radial stripes. A temperature at which too few
    decay, or too few survive, gets no estimate; its `note` says how many are needed.

    `Mode.lifetime` says what λ5 measures, which is not how long the stripes last.

    Args:
        model: The couplings and the pool.
        w: The number of sites in a column, which must be even.
        t: A number, a list, or a range "start:stop:count" that includes both ends. Each
            temperature has random numbers of its own.
        method: "sample" draws each column from T, and "metropolis" is the paper's method.
        trajectories: For each temperature. By default 16,384, or 256 for "metropolis".
        sweeps: Metropolis sweeps for each column. By default 2^17, as in the paper.
        steps: The most columns that a trajectory may grow. It stops after a few lifetimes.
        seed: By default a new one, which the result records.
        exact: Whether to find λ5 by `leading_modes` too. That takes minutes and gigabytes at
            w = 12, and seconds at any other width. Above 12 it has an error, which enters z.
        threshold: The largest |z| that counts as agreement.
        threads: By default, one for each core. The result does not depend on it.
        progress: Called as progress(stage, done, total) during the work.
        map_blocks: Replaces the threads, with the same result. It is called like the built-in
            `map`, with a function that can be pickled and a range of block numbers.

    Returns:
        One `Rate` for each temperature, the verdict on them, and the paper's fit.

    Raises:
        InputError: The request makes no sense, or the model has no circular stripes at this w.

    Example:
        >>> rates = decay_rates(Model(), w=4, t=0.4, trajectories=1000, seed=1)
        >>> round(rates[0].exact, 4), rates.agrees
        (0.949, True)
    """
    model, exact = check_model(model), true_or_false(exact, "exact")
    workers = read_workers(threads, progress, map_blocks)
    w, temperatures = read_width(w, workers.threads), _read_temperatures(t)
    method = one_of(method, "method", SAMPLERS)
    count = read_trajectories(trajectories, _TRAJECTORIES[method])
    sweeps, seed = read_sweeps(sweeps, method), read_seed(seed)
    if (steps := check_integer(steps, "steps", least=PAPER_COLUMNS.stop)) > _MOST_STEPS:
        raise InputError(
            f"steps = {shown(steps)} is too large; use `steps={_MOST_STEPS}` or less, "
            "and more `trajectories`"
        )
    if (threshold := non_negative(threshold, "threshold")) == 0:
        raise InputError("threshold = 0 can never be met; use a positive number such as 4")
    if reason := why_unstable(model, w, "circular"):
        advice = "use an even `w`" if w % 2 else "python -m transfer.growth takes any model"
        raise InputError(f"there is no λ5 to estimate: {reason}; {advice}")

    rates = []
    for value in counted(temperatures, "going through the temperatures", workers.progress):
        ensemble = Ensemble(model=model, w=w, t=value, trajectories=count, sweeps=sweeps, seed=seed)
        rates.append(check_ensemble(ensemble, value, steps, exact, workers))
    return Rates(
        model=model,
        w=w,
        method=method,
        trajectories=count,
        sweeps=sweeps,
        steps=steps,
        seed=seed,
        threshold=threshold,
        rates=tuple(rates),
        fit=fit_rates(rates),
    )


def _read_temperatures(t: Values) -> list[float]:
    values = read_temperatures(t)
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"t = {value:g} is given twice; give it once, and more `trajectories`")
    return values


def check_ensemble(ensemble: Ensemble, t: float, steps: int, exact: bool, workers: Workers) -> Rate:
    """Estimate λ5 from trajectories that should follow T at the temperature t, and compare it."""
    if t == 0:
        return Rate(t=t, cause="too few decays", note=f"too few decays: {_FROZEN}")
    try:
        forecast = Forecast.of(ensemble.model, ensemble.w, t, workers.threads)
    except NoLabelError:
        return Rate(t=t, cause=_MIXED, note=f"{_MIXED}; {_IF_MIXED}")
    except CalculationError as error:
        cause = "the columns to measure could not be chosen"
        return Rate(t=t, cause=cause, note=f"{cause}: {error}")
    rate, count = Rate(t=t, note="" if exact else _SKIPPED), ensemble.trajectories
    if exact and ensemble.w <= NARROW:
        rate = _with_exact(rate, forecast.mode)
    if forecast.mode.gap_is_bound:
        most = forecast.gap * steps
        return _too_few(rate, count, most, decays=True, bound=True)
    if (window := forecast.best_window(steps, count)) is None:
        events = max(window.events for window in forecast.windows(steps))
        return _too_few(rate, count, events, decays=forecast.gap < 0.5)

    (decay, first_step), paper = measure(ensemble, [window, forecast.window(0, 1, 1)], workers)
    if not decay.has_survivors:  # the stripes died far sooner than they should have
        decay = first_step
    if exact and ensemble.w > NARROW:
        rate = _with_exact(rate, _wide_mode(ensemble.model, ensemble.w, t, workers))
    # A sampler that shows no decays where the exact λ5 calls for many must fail, not be excused.
    due = 0 if rate.exact is None else (1 - rate.exact) * decay.exposure
    if max(decay.decays, due) < _LEAST_SEEN:
        return _too_few(rate, count, max(decay.decays, due, 1) / count, decays=True)
    return replace(
        rate,
        estimate=1 - decay.gap,
        standard_error=decay.standard_error,
        bias=decay.window.bias,
        window=(decay.window.first, decay.window.last),
        lag=decay.window.lag,
        paper_estimate=paper,
    )


def _wide_mode(model: Model, w: int, t: float, workers: Workers) -> Mode | None:
    """λ5 from the solver, which is by scaling or a chain above w = 12, or None if it has none."""
    try:
        return leading_modes(
            model, w=w, t=t, only="lambda5", threads=workers.threads, progress=workers.progress
        )[0]
    except (TooLargeError, CalculationError):
        return None


def _with_exact(rate: Rate, mode: Mode | None) -> Rate:
    if mode is None or mode.gap_is_bound or mode.gap_error > _USEFUL_ERROR * mode.gap:
        return replace(rate, note=_UNREACHED)
    return replace(rate, exact=mode.value.real, exact_error=mode.error, exact_method=mode.method)


def _too_few(rate: Rate, count: int, events: float, decays: bool, bound: bool = False) -> Rate:
    """The rate with a note on how many trajectories an estimate needs.

    `events` counts the decays (if `decays`) or the survivors for each trajectory. With `bound` it
    is only an upper bound.
    """
    lacking = "decays" if decays else "survivors"
    cause = f"too few {lacking} among {count:,} trajectories to estimate a rate"
    other = "a higher t or more steps" if decays else "a lower t or a smaller w"
    least = LEAST_EVENTS / max(events, 1e-300)
    if bound or least > MOST_TRAJECTORIES:
        need = f"more than 10^{math.floor(math.log10(least))} trajectories are needed"
        return replace(rate, cause=cause, note=f"{cause}; {need}, so use {other}")
    needed = int(Context(2, ROUND_CEILING).create_decimal(math.floor(least) + 1))
    note = f"{cause}; at least {needed:,} trajectories are needed, or {other}"
    return replace(rate, trajectories_needed=needed, cause=cause, note=note)
