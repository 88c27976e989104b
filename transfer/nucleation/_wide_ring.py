"""The conversion time of a ring so wide that its width no longer matters.

Domains appear at the rate f per site, and each covers 2·v·a sites at the age a. A site is still
circular if none has reached it, which has the chance exp(−f·v·n²) (Kolmogorov, Johnson, Mehl and
Avrami). So the similarity should reach 1/e after 1/√(f·v) columns.
"""

import math
from contextlib import suppress

from transfer._errors import CalculationError
from transfer.growth import Conversion, Growth, Workers, exact_conversion, growth_curves
from transfer.model._model import Model
from transfer.nucleation._fronts import FrontSpeed, WarmStart, front_speed
from transfer.spectrum import RatePerSite, leading_modes

LONGEST_SAMPLED = 256  # columns; the work for a given precision grows as the square of the time
_WORK, _LEAST_RINGS, _MOST_RINGS = 2e8, 64, 16_384  # by default; 2e8 sites take a few seconds
_REACH = 1.6  # conversion times that are sampled, after which exp(−1.6²) = 8% is left
_NARROW = 8  # sites in the ring that is solved exactly for the delay
_RESOLVED_RATE = 1e-12  # above it, the two times of a narrow ring are known to a tenth of a column
_TREND_RATE = 1e-9  # a second, warmer point, which shows how the delay changes as t falls
_WARM_RATE, _WARM_STEPS = 3e-5, 32  # fronts are shaken up, and yet few other domains appear
_LARGEST_ERROR = 0.25  # a prediction with a larger relative error is not given
_STUCK = 0.03  # the share of stuck fronts above which it may well grow as t falls


def sample_wide_ring(
    model: Model,
    t: float,
    expected: float,
    speed: float,
    trajectories: int | None,
    seed: int,
    workers: Workers,
) -> Growth:
    """The curves of a ring too wide for fronts of this speed to go around it.

    They end well past the `expected` conversion time. If the stripes outlast that, the expected
    time is doubled, up to twice `LONGEST_SAMPLED`.
    """
    while True:
        steps = math.ceil(_REACH * expected) + 6
        # Only domains within v·n on either side can reach a site. Add a margin for lucky fronts.
        w = 4 * math.ceil((2.4 * speed * steps + 32) / 4)
        count = min(max(_LEAST_RINGS, round(_WORK / (w * steps))), _MOST_RINGS)
        growth = growth_curves(
            model,
            w=w,
            t=t,
            steps=steps,
            trajectories=trajectories or count,
            seed=seed,
            threads=workers.threads,
            progress=workers.progress,
            map_blocks=workers.map_blocks,
        )
        if growth.conversion is not None or expected > LONGEST_SAMPLED:
            return growth
        expected *= 2


def predict(
    model: Model,
    t: float,
    rate: RatePerSite,
    fronts: FrontSpeed,
    trajectories: int | None,
    seed: int,
    workers: Workers,
) -> Conversion:
    """1/√(f·v), with an error that takes in two checks of what the law assumes.

    The law needs a domain to spread as soon as it appears, and its fronts to keep their speed for
    longer than they were followed.
    """
    time = 1 / math.sqrt(rate.rate * fronts.speed)
    delay = _relative_delay(model, t, rate.rate, fronts.speed, workers)
    if not delay < _LARGEST_ERROR:
        return _unpredictable("a new domain does not spread at once")

    # A front that can get stuck does so too rarely to be seen at low t, but then stays stuck for
    # long. It is caught by starting it warm, and measuring its speed after a quench to t.
    warm = WarmStart(_warmed(t, rate.rate, _WARM_RATE), _WARM_STEPS)
    quenched = front_speed(model, t, rate.rate, trajectories, seed, workers, warm)
    change, noise = abs(quenched.speed - fronts.speed), math.hypot(quenched.error, fronts.error)
    if change > max(4 * noise, _STUCK * fronts.speed):
        return _unpredictable("fronts can get stuck")
    error = delay + (rate.error / rate.rate + (change + noise) / fronts.speed) / 2
    if not error < _LARGEST_ERROR:
        return Conversion(note="the prediction is too vague; raise `trajectories` or `widest`")
    return Conversion(time, error * time)


def _unpredictable(cause: str) -> Conversion:
    return Conversion(note=f"it is too long to sample, and the law fails, since {cause}; raise `t`")


def _warmed(t: float, rate: float, least: float) -> float:
    """The temperature, t or more, at which the rate is about `least`, if ln f ∝ 1/t."""
    return t * max(1, math.log(rate) / math.log(least))


def _relative_delay(model: Model, t: float, rate: float, speed: float, workers: Workers) -> float:
    """A generous estimate of the time that a new domain waits before it spreads, over 1/√(f·v).

    At very low t it is lost in the rounding, and is taken from the lowest t at which it is not. If
    it is growing there as t falls, that growth is continued, with its logarithm linear in 1/t.
    """
    resolved = _warmed(t, rate, _RESOLVED_RATE)
    delay, error = _narrow_ring_delay(model, resolved, speed, workers)
    if resolved == t or not delay + error < _LARGEST_ERROR:
        return delay + error
    # The trend leaves out the errors, which differ by the engine that solved each point.
    warmer = _warmed(t, rate, _TREND_RATE)
    slope = math.log(max(1, delay / _narrow_ring_delay(model, warmer, speed, workers)[0]))
    rise = slope * (1 / t - 1 / resolved) / (1 / resolved - 1 / warmer)
    return math.exp(min(math.log(delay + error) + rise, 0))


def _narrow_ring_delay(
    model: Model, t: float, speed: float, workers: Workers
) -> tuple[float, float]:
    """The relative delay at this t, or infinity if it can't be found, and its numerical error.

    A domain fills a narrow ring as soon as it spreads. So there the delay is the difference between
    the exact conversion time and the lifetime of λ5. It is doubled, since it is only an estimate.
    """
    threads, progress = workers.threads, workers.progress
    with suppress(CalculationError):
        stationary, decay = leading_modes(
            model, w=_NARROW, t=t, only=["lambda1", "lambda5"], threads=threads, progress=progress
        )
        found = exact_conversion(
            model, _NARROW, t, stationary=stationary, decay=decay, threads=threads
        )
        if found.time and decay.lifetime:
            errors = (found.error or 0) + (decay.lifetime_error or 0)
            # Two more columns stand for the size at which a domain is born.
            delay = 2 * abs(found.time - decay.lifetime) + 2
            scale = math.sqrt(speed / (_NARROW * decay.lifetime))
            return delay * scale, 2 * errors * scale
    return math.inf, 0.0
